//! Where a camera's frames come from.

mod port;
mod usb;

pub use usb::VideoEndpoint;
