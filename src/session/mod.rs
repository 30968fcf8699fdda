//! From a device's name to an open camera: real, simulated or replayed, traced or not.

pub mod device;

pub use device::DeviceSpec;
