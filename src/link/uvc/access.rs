//! Sends a query to a camera: as a control transfer, or through its kernel driver.

use std::time::Duration;

use anyhow::{Context, Result};

use super::{Function, Query, Refusal, functions};
use crate::error::Status;
use crate::link::v4l2::UsbParent;
use crate::link::{Descriptors, Identity, Link, LinkFault, Port, UsbPort};

/// As long as Linux waits.
const TIMEOUT: Duration = Duration::from_secs(5);

impl Identity {
    /// The video function that the link stands for: a video node's own, or else the device's first.
    pub fn uvc_function(&self) -> Option<Function> {
        match self.video_node.as_ref().and_then(|node| node.usb.as_ref()) {
            Some(usb) => usb.function(),
            None => functions(Descriptors(&self.descriptors)).into_iter().next(),
        }
    }
}

impl UsbParent {
    pub fn function(&self) -> Option<Function> {
        functions(Descriptors(&self.descriptors))
            .into_iter()
            .find(|function| function.has_interface(self.interface))
    }
}

impl Function {
    pub fn has_interface(&self, interface: u8) -> bool {
        self.interface == interface || self.streaming_interfaces.contains(&interface)
    }
}

impl dyn Link + '_ {
    /// Sends or fills `data`, and returns the bytes moved: a camera may answer with fewer than were asked for.
    ///
    /// A refusal has both [`LinkFault::Stall`] and a [`Refusal`] in its chain. A kernel driver reaches only the
    /// extension units of its node's function.
    pub fn query_unit(&mut self, query: Query, data: &mut [u8]) -> Result<usize> {
        let length = u16::try_from(data.len()).context("a control has 65535 bytes at most")?;
        let answer = match self.port() {
            Port::V4l2(port) => port.query_unit(query, data)?,
            Port::Usb(port) => match port.control(query.setup(length), data, TIMEOUT) {
                Err(error) if LinkFault::of(&error) == Some(LinkFault::Stall) => {
                    let interface = control_interface(self.identity(), query.interface);
                    Err(read_error_code(self.usb()?, interface)?)
                }
                moved => Ok(moved?),
            },
            Port::Message(_) => return Err(Status::Usage.error("the device is not a UVC camera")),
        };
        answer.map_err(|refusal| refusal.into_error(query))
    }
}

fn control_interface(identity: &Identity, interface: u8) -> u8 {
    let mut functions = functions(Descriptors(&identity.descriptors)).into_iter();
    functions
        .find(|function| function.has_interface(interface))
        .map_or(interface, |function| function.interface)
}

fn read_error_code(port: &mut dyn UsbPort, interface: u8) -> Result<Refusal> {
    let mut code = [0];
    match port.control(Refusal::query(interface).setup(1), &mut code, TIMEOUT) {
        Ok(1) => Ok(Refusal::of_code(code[0])),
        Err(error) if LinkFault::of(&error) == Some(LinkFault::Unplugged) => Err(error),
        _ => Ok(Refusal::Unexplained),
    }
}
