//! What each operating system asks of a user before libusb can work.
//!
//! The system is an argument, so that every rule is compiled and tested on all of them.

use anyhow::{Error, Result, anyhow};

use super::errors::fault;
use super::udev;
use crate::error::{Advise, Status};
use crate::link::{Descriptors, UsbId};

/// The operating system that libusb runs on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OperatingSystem {
    Linux,
    MacOs,
    Windows,
    Other,
}

impl OperatingSystem {
    pub const THIS: Self = match () {
        () if cfg!(target_os = "linux") => Self::Linux,
        () if cfg!(target_os = "macos") => Self::MacOs,
        () if cfg!(windows) => Self::Windows,
        () => Self::Other,
    };

    /// Refuses a claim that is reported to crash the system, unless the user insists.
    ///
    /// The report is of macOS 26. Which other versions share the fault is unknown, so all are treated alike.
    pub fn allow_claim(self, descriptors: Descriptors, interface: u8, force: bool) -> Result<()> {
        if force || self != Self::MacOs || !descriptors.is_isochronous_in_setting_0(interface) {
            return Ok(());
        }
        Err(Status::Usage
            .error(
                "capturing may crash this computer: recent macOS is reported to panic when libusb claims an interface \
                 whose setting 0 has an isochronous endpoint, as this camera's has (libusb issue 1762)",
            )
            .hint("save your work, then add -f; register commands such as `poke` claim nothing, and need no -f"))
    }

    pub fn explain_opening(self, error: rusb::Error, id: UsbId) -> Error {
        match (self, error) {
            (Self::Linux, rusb::Error::Access) => anyhow!("no permission").hint(format!(
                "put this udev rule in {}, or all that `bridgecam udev-rules` prints, then plug the camera in again:\n{}",
                udev::RULES_FILE,
                udev::rule(id)
            )),
            (Self::Windows, rusb::Error::Access) => {
                anyhow!("access is denied").hint("WinUSB serves one program at a time, so close any other that uses it")
            }
            _ => self.lacks_a_driver(error).unwrap_or_else(|| fault(error)),
        }
    }

    /// A camera with a microphone may open even so, and then fail at its first request.
    pub fn lacks_a_driver(self, error: rusb::Error) -> Option<Error> {
        (self == Self::Windows && matches!(error, rusb::Error::NotSupported | rusb::Error::NotFound)).then(|| {
            Status::NoDevice
                .error("the camera has no driver that libusb can use")
                .hint("install WinUSB for it, for instance with Zadig; if it has a microphone, for its interface 0")
        })
    }

    pub fn explain_detaching(self, error: rusb::Error) -> Error {
        match (self, error) {
            (Self::MacOs, rusb::Error::Access) => anyhow!("on macOS that needs root").hint("use sudo"),
            _ => fault(error),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Failure;
    use crate::link::descriptors::ENDPOINT;
    use crate::link::descriptors::INTERFACE;

    const ISOCHRONOUS: u8 = 0x01;
    const ASYNCHRONOUS: u8 = 0x04;
    const INTERRUPT: u8 = 0x03;

    /// With one endpoint, which takes no bandwidth.
    fn setting(interface: u8, number: u8, attributes: u8) -> Vec<u8> {
        vec![9, INTERFACE, interface, number, 1, 0xFF, 0, 0, 0, 7, ENDPOINT, 0x81, attributes, 0, 0, 1]
    }

    fn hint(error: Error) -> String {
        Failure::from(&error).hint.unwrap_or_default()
    }

    #[test]
    fn only_macos_needs_force_and_only_for_an_isochronous_setting_0() {
        let allows = |host: OperatingSystem, descriptors: &[u8], force| {
            host.allow_claim(Descriptors(descriptors), 0, force)
        };
        for attributes in [ISOCHRONOUS, ISOCHRONOUS | ASYNCHRONOUS] {
            let risky = setting(0, 0, attributes);
            let refusal = Failure::from(&allows(OperatingSystem::MacOs, &risky, false).unwrap_err());
            assert_eq!(refusal.status, 2);
            assert!(refusal.message.contains("panic") && refusal.hint.unwrap().contains("add -f"));
            assert!(allows(OperatingSystem::MacOs, &risky, true).is_ok());
            for host in [OperatingSystem::Linux, OperatingSystem::Windows, OperatingSystem::Other] {
                assert!(allows(host, &risky, false).is_ok(), "{host:?}");
            }
        }
        let safe = [setting(0, 0, INTERRUPT), setting(0, 1, ISOCHRONOUS), setting(1, 0, ISOCHRONOUS)];
        assert!(allows(OperatingSystem::MacOs, &safe.concat(), false).is_ok());
    }

    #[test]
    fn each_system_gets_its_own_advice() {
        let id = UsbId { vendor: 0x05A9, product: 0xA511 };
        assert!(
            hint(OperatingSystem::Linux.explain_opening(rusb::Error::Access, id)).contains(r#"=="05a9""#)
        );
        assert!(
            hint(OperatingSystem::Windows.explain_opening(rusb::Error::Access, id)).contains("one program")
        );
        assert!(
            hint(OperatingSystem::Windows.explain_opening(rusb::Error::NotSupported, id))
                .contains("install WinUSB")
        );
        assert!(hint(OperatingSystem::MacOs.explain_detaching(rusb::Error::Access)).contains("sudo"));
        assert_eq!(hint(OperatingSystem::MacOs.explain_opening(rusb::Error::Access, id)), "");
        assert_eq!(hint(OperatingSystem::Linux.explain_opening(rusb::Error::NotSupported, id)), "");
        assert_eq!(hint(OperatingSystem::Linux.explain_detaching(rusb::Error::Access)), "");
    }
}
