//! How the links that are not USB are set up. A bridge's profile states it.

use std::time::Duration;

/// The settings for each kind of link.
#[derive(Clone, Copy, Debug, Default)]
pub struct LinkSettings {
    pub parport: ParportSettings,
    pub spi: SpiSettings,
    pub serial: SerialSettings,
}

#[derive(Clone, Copy, Debug)]
pub struct ParportSettings {
    /// ECP, unless this is set.
    pub is_epp: bool,
    /// The kernel works the pins itself, even if the port could.
    #[cfg_attr(not(target_os = "linux"), allow(dead_code))]
    pub in_software: bool,
    /// The longest wait for a byte.
    pub timeout: Duration,
}

#[derive(Clone, Copy, Debug)]
pub struct SpiSettings {
    /// Clock polarity and phase, from 0 to 3.
    pub mode: u8,
    pub hertz: u32,
    /// What is sent while the device answers.
    pub filler: u8,
}

#[derive(Clone, Copy, Debug)]
pub struct SerialSettings {
    pub baud: u32,
    /// The ninth bit of a command. Data has the other level.
    pub command_bit: bool,
    /// The longest wait for a byte.
    pub timeout: Duration,
}

impl Default for ParportSettings {
    fn default() -> Self {
        Self { is_epp: false, in_software: false, timeout: Duration::from_secs(1) }
    }
}

impl Default for SpiSettings {
    fn default() -> Self {
        Self { mode: 0, hertz: 1_000_000, filler: 0xFF }
    }
}

impl Default for SerialSettings {
    fn default() -> Self {
        Self { baud: 9600, command_bit: true, timeout: Duration::from_secs(1) }
    }
}
