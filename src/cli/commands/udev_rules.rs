use std::collections::HashSet;
use std::fmt::{self, Display};

use anyhow::Result;
use clap::Args;
use serde::Serialize;

use crate::cli::console::Console;
use crate::error::{Advise, Status};
use crate::link::UsbId;
use crate::link::usb::udev;
use crate::session::ProfileChoice;

/// Print the udev rules that let users open each camera that a profile lists; with -p, that profile's
#[derive(Args)]
#[command(after_help = format!("Example:\n  bridgecam udev-rules | sudo tee {}", udev::RULES_FILE))]
pub struct UdevRules {}

#[derive(Serialize)]
struct UdevReport {
    rules: Vec<UdevRule>,
}

#[derive(Serialize)]
struct UdevRule {
    id: UsbId,
    profile: String,
    rule: String,
}

impl UdevRules {
    pub fn run(self, profiles: &ProfileChoice, console: &mut Console) -> Result<()> {
        let (mut rules, mut seen) = (Vec::new(), HashSet::new());
        for bridge in profiles.library.bridges_or(profiles.unmodified_bridge()?).all() {
            let ids = bridge.links.usb.iter().flat_map(|usb| &usb.ids).filter(|&&id| seen.insert(id));
            rules.extend(ids.map(|&id| UdevRule { id, profile: bridge.name.clone(), rule: udev::rule(id) }));
        }
        if rules.is_empty() {
            return Err(Status::Usage
                .error("the profile lists no USB id")
                .hint("add `ids` under its `links: usb:`; for other links, join the group that owns the device file"));
        }
        console.report(&UdevReport { rules });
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
