use std::collections::HashSet;
use std::fmt::{self, Display};

use anyhow::Result;
use clap::Args;
use serde::Serialize;

use crate::cli::printer::Printer;
use crate::error::{Advise, Status};
use crate::link::UsbId;
use crate::link::usb::udev;
use crate::profile::Profile;
use crate::session::{self, ProfileChoice};

/// Print udev rules that give users access to the cameras; with -p, to one profile's
#[derive(Args)]
#[command(after_help = format!("Example:\n  bridgecam udev-rules | sudo tee {}", udev::RULES_FILE))]
pub struct UdevRules {}

#[derive(Serialize)]
struct UdevReport {
    rules: Vec<UdevRule>,
}

#[derive(Serialize)]
struct UdevRule {
    /// Null for the rule that covers every UVC camera.
    id: Option<UsbId>,
    profile: String,
    rule: String,
}

impl UdevRules {
    pub fn run(self, profiles: &ProfileChoice, printer: &mut Printer) -> Result<()> {
        let (mut rules, mut seen) = (Vec::new(), HashSet::new());
        let given = profiles.unmodified_bridge()?;
        let bridges = profiles.library.bridges_or(given.clone());
        let mut add = |id: Option<UsbId>, bridge: &Profile| {
            if seen.insert(id) {
                let rule = id.map_or_else(udev::rule_for_uvc, udev::rule);
                rules.push(UdevRule { id, profile: bridge.name.clone(), rule });
            }
        };
        for bridge in bridges.all() {
            for &id in bridge.links.usb.iter().flat_map(|usb| &usb.ids) {
                add(Some(id), bridge);
            }
        }
        let mut hint =
            "add `ids` under its `links: usb:`; for other links, join the group that owns the device file";
        if let Some(bridge) = given.filter(|bridge| bridge.is_for_uvc()) {
            // udev cannot see a camera's extension units.
            hint = "plug the camera in; or use `-p uvc` for every UVC camera; `-d /dev/videoN` needs no rule";
            match &bridge.links.usb {
                Some(usb) if !usb.picks_cameras() => add(None, &bridge),
                _ => session::attached_cameras(&bridges)
                    .iter()
                    .for_each(|(camera, _)| add(Some(camera.id), &bridge)),
            }
        }
        if rules.is_empty() {
            return Err(Status::Usage.error("the profile lists no USB id").hint(hint));
        }
        printer.report(&UdevReport { rules });
        Ok(())
    }
}

impl Display for UdevReport {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(
            f,
            "# From `bridgecam udev-rules`. Store it as {}, and plug the camera in again.",
            udev::RULES_FILE
        )?;
        for of_one in self.rules.chunk_by(|one, next| one.profile == next.profile) {
            // The colon keeps a backslash in the name off the end of the line, where it would continue the comment.
            writeln!(f, "\n# {:.80}:", of_one[0].profile)?;
            of_one.iter().try_for_each(|rule| writeln!(f, "{}", rule.rule))?;
        }
        Ok(())
    }
}
