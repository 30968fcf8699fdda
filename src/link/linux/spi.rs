//! An SPI device through Linux's spidev, as `Documentation/spi/spidev.rst` describes it.

use anyhow::{Context, Error, Result};
use libc::{_IOR, _IOW, Ioctl};

use super::node::{DeviceNode, link_methods_of_node};
use crate::error::{Advise, Status};
use crate::link::{Link, LinkFault, Message, MessageLimits, MessagePort, SpiSettings};

const SPI: u32 = b'k' as u32;
const SPI_IOC_MESSAGE_1: Ioctl = _IOW::<SpiTransfer>(SPI, 0);
const SPI_IOC_RD_MAX_SPEED_HZ: Ioctl = _IOR::<u32>(SPI, 4);
// A write of the 8-bit mode would clear the bits above it.
const SPI_IOC_RD_MODE32: Ioctl = _IOR::<u32>(SPI, 5);
const SPI_IOC_WR_MODE32: Ioctl = _IOW::<u32>(SPI, 5);
const CLOCK_MODE: u32 = 0x03;
const LSB_FIRST: u32 = 0x08;

/// spidev refuses a longer message.
const BUFFER_SIZE: &str = "/sys/module/spidev/parameters/bufsiz";
const USUAL_BUFFER_SIZE: usize = 4096;
/// spidev first rounds the length up for DMA, to a multiple of this at most.
const ALIGNMENT: usize = 128;

/// `struct spi_ioc_transfer`
#[repr(C)]
#[derive(Default)]
struct SpiTransfer {
    /// `tx_buf`
    sent: u64,
    /// `rx_buf`
    received: u64,
    /// `len`
    length: u32,
    /// `speed_hz`
    hertz: u32,
    /// `delay_usecs`
    delay: u16,
    bits_per_word: u8,
    _defaults: [u8; 5],
}

/// The `Link` to a device on SPI.
pub struct SpiLink {
    node: DeviceNode,
    settings: SpiSettings,
}

impl SpiLink {
    pub fn new(mut node: DeviceNode, mut settings: SpiSettings) -> Result<Self> {
        let (mut mode, mut fastest) = (0_u32, 0_u32);
        // SAFETY: this request stores 32 bits.
        unsafe { node.ioctl(SPI_IOC_RD_MODE32, &raw mut mode) }
            .map_err(|_| node.wrong_kind("an SPI device"))?;
        // The other bits say how the board is wired.
        mode = mode & !(CLOCK_MODE | LSB_FIRST) | u32::from(settings.mode);
        // SAFETY: this request reads 32 bits.
        unsafe { node.ioctl(SPI_IOC_WR_MODE32, &raw mut mode) }
            .with_context(|| format!("{} cannot do SPI mode {}", node.identity.name, settings.mode))?;
        // SAFETY: this request stores 32 bits.
        unsafe { node.ioctl(SPI_IOC_RD_MAX_SPEED_HZ, &raw mut fastest) }?;
        // The kernel holds a transfer to the controller's limit, but not to the board's.
        if (1..settings.hertz).contains(&fastest) {
            log::info!("the board limits {} to {fastest} Hz", node.identity.name);
            settings.hertz = fastest;
        }
        let buffer = std::fs::read_to_string(BUFFER_SIZE).ok().and_then(|text| text.trim().parse().ok());
        let buffer = buffer.unwrap_or(USUAL_BUFFER_SIZE);
        let usable = if buffer < ALIGNMENT { buffer } else { buffer - buffer % ALIGNMENT };
        node.identity.longest = MessageLimits::both(usable.saturating_sub(1));
        Ok(Self { node, settings })
    }
}

fn explain(error: std::io::Error) -> Error {
    match error.raw_os_error() {
        Some(libc::ESHUTDOWN) => LinkFault::Unplugged.into(),
        Some(libc::ETIMEDOUT) => LinkFault::Timeout.into(),
        Some(libc::EMSGSIZE) => Status::Device
            .error("that is more than spidev or the controller takes at once")
            .hint("a smaller `chunk` under the profile's `links` may help, or a larger `bufsiz` for spidev"),
        _ => error.into(),
    }
}

impl Link for SpiLink {
    link_methods_of_node!();
}

impl MessagePort for SpiLink {
    /// In one transfer, since the chip select is released between two.
    fn exchange(&mut self, Message { head, is_read, data, .. }: &mut Message) -> Result<()> {
        if *is_read {
            data.fill(self.settings.filler);
        }
        let sent = [&[*head], &data[..]].concat();
        let mut received = vec![0_u8; sent.len()];
        let mut transfer = SpiTransfer {
            sent: sent.as_ptr().expose_provenance() as u64,
            received: received.as_mut_ptr().expose_provenance() as u64,
            length: sent.len().try_into()?,
            hertz: self.settings.hertz,
            bits_per_word: 8,
            ..SpiTransfer::default()
        };
        // SAFETY: one transfer, whose two buffers have `length` bytes and outlive the call.
        unsafe { self.node.ioctl(SPI_IOC_MESSAGE_1, &raw mut transfer) }
            .map_err(explain)
            .with_context(|| format!("the SPI transfer of {} bytes failed", sent.len()))?;
        if *is_read {
            data.copy_from_slice(&received[1..]);
        }
        Ok(())
    }

    fn exchange_combined(&mut self, _: &mut [Message]) -> Result<()> {
        Err(LinkFault::CannotCombine.into())
    }

    fn lock_capture(&mut self) -> Result<()> {
        self.node.locks.lock_capture()
    }
}
