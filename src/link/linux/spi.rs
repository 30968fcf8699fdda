//! An SPI device through Linux's spidev, as `Documentation/spi/spidev.rst` describes it.

use anyhow::{Context, Result};
use libc::{_IOR, _IOW, Ioctl};

use super::node::{Node, as_its_node};
use crate::link::{Link, Longest, Message, SpiSettings};

const SPI: u32 = b'k' as u32;
const SPI_IOC_MESSAGE_1: Ioctl = _IOW::<Transfer>(SPI, 0);
const SPI_IOC_RD_MODE: Ioctl = _IOR::<u8>(SPI, 1);
const SPI_IOC_WR_MODE: Ioctl = _IOW::<u8>(SPI, 1);
const CLOCK_MODE: u8 = 0x03;
const LSB_FIRST: u8 = 0x08;

/// spidev refuses a longer message.
const BUFFER_SIZE: &str = "/sys/module/spidev/parameters/bufsiz";
const USUAL_BUFFER_SIZE: usize = 4096;

/// `struct spi_ioc_transfer`
#[repr(C)]
#[derive(Default)]
struct Transfer {
    sent: u64,
    received: u64,
    length: u32,
    hertz: u32,
    delay: u16,
    bits_per_word: u8,
    defaults: [u8; 5],
}

pub struct SpiLink {
    node: Node,
    settings: SpiSettings,
}

impl SpiLink {
    pub fn new(mut node: Node, settings: SpiSettings) -> Result<Self> {
        let mut mode = 0_u8;
        // SAFETY: this request stores one byte.
        unsafe { node.ioctl(SPI_IOC_RD_MODE, &raw mut mode) }.map_err(|_| node.is_no("SPI device"))?;
        // The other bits say how the board is wired.
        mode = mode & !(CLOCK_MODE | LSB_FIRST) | settings.mode;
        // SAFETY: this request reads one byte.
        unsafe { node.ioctl(SPI_IOC_WR_MODE, &raw mut mode) }
            .with_context(|| format!("{} cannot do SPI mode {}", node.identity.name, settings.mode))?;
        let buffer = std::fs::read_to_string(BUFFER_SIZE).ok().and_then(|text| text.trim().parse().ok());
        node.identity.longest = Longest::both(buffer.unwrap_or(USUAL_BUFFER_SIZE).saturating_sub(1));
        Ok(Self { node, settings })
    }
}

impl Link for SpiLink {
    as_its_node!();

    /// In one transfer, since the chip select is released between two.
    fn exchange(&mut self, Message { head, is_read, data, .. }: &mut Message) -> Result<()> {
        if *is_read {
            data.fill(self.settings.filler);
        }
        let sent = [&[*head], &data[..]].concat();
        let mut received = vec![0_u8; sent.len()];
        let mut transfer = Transfer {
            sent: sent.as_ptr().expose_provenance() as u64,
            received: received.as_mut_ptr().expose_provenance() as u64,
            length: sent.len().try_into()?,
            hertz: self.settings.hertz,
            bits_per_word: 8,
            ..Transfer::default()
        };
        // SAFETY: one transfer, whose two buffers have `length` bytes and outlive the call.
        unsafe { self.node.ioctl(SPI_IOC_MESSAGE_1, &raw mut transfer) }
            .with_context(|| format!("the SPI transfer of {} bytes failed", sent.len()))?;
        if *is_read {
            data.copy_from_slice(&received[1..]);
        }
        Ok(())
    }
}
