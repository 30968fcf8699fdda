//! Faults that strike a transfer by its number, as a layer around any link. No model knows of them.

use std::num::NonZeroU64;
use std::time::Duration;

use anyhow::Result;

use super::random::{Purpose, Random};
use crate::link::{Fault, Identity, Link, LinkKind, Message, PacketError, Setup, Transfer};

const MESSAGE_TIMEOUT: Duration = Duration::from_secs(1);
/// What Linux allows the requests that it makes for us.
const KERNEL_TIMEOUT: Duration = Duration::from_secs(5);
/// How long a real link waits for video before it says that there was none.
const A_MOMENT: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Upset {
    Stall,
    Timeout,
    /// The chip acts, and the host never hears of it.
    LostReply,
    Short,
    Hang,
    Unplug,
}

/// Counts transfers from 1, and says what strikes each.
#[derive(Clone, Default)]
pub struct Schedule {
    planned: Vec<(NonZeroU64, Upset)>,
    transfers: u64,
    /// What has struck, and holds for every transfer from now on.
    pub lasting: Option<Upset>,
}

impl Schedule {
    pub fn add(&mut self, transfer: NonZeroU64, upset: Upset) {
        self.planned.push((transfer, upset));
    }

    pub fn count_one(&mut self) -> Option<Upset> {
        self.transfers += 1;
        let due = self.planned.iter().find(|(transfer, _)| transfer.get() == self.transfers);
        let due = due.map(|&(_, upset)| upset);
        self.lasting = due.filter(|upset| matches!(upset, Upset::Hang | Upset::Unplug)).or(self.lasting);
        self.lasting.or(due)
    }

    pub fn around(self, link: Box<dyn Link>, seed: u64) -> Box<dyn Link> {
        if self.planned.is_empty() {
            return link;
        }
        let random = Random::new(seed ^ self.planned[0].0.get(), Purpose::Upsets);
        Box::new(UpsetLink { link, schedule: self, random, struck_at: None })
    }
}

struct UpsetLink {
    link: Box<dyn Link>,
    schedule: Schedule,
    random: Random,
    struck_at: Option<Duration>,
}

impl UpsetLink {
    fn count_one(&mut self) -> Option<Upset> {
        let upset = self.schedule.count_one()?;
        self.struck_at.get_or_insert(self.link.now());
        Some(upset)
    }

    /// Passes `call` on, unless `upset` keeps it from the chip.
    fn suffer<T>(
        &mut self,
        upset: Option<Upset>,
        timeout: Duration,
        call: impl FnOnce(&mut dyn Link) -> Result<T>,
    ) -> Result<T> {
        match upset {
            None | Some(Upset::Short) => return call(&mut *self.link),
            Some(Upset::Stall) if self.identity().link == LinkKind::I2c => {
                return Err(Fault::NoAcknowledge.into());
            }
            Some(Upset::Stall) => return Err(Fault::Stall.into()),
            Some(Upset::Unplug) => return Err(Fault::Unplugged.into()),
            Some(Upset::LostReply) => drop(call(&mut *self.link)),
            Some(Upset::Timeout | Upset::Hang) => {}
        }
        self.link.sleep(timeout);
        Err(Fault::Timeout.into())
    }

    /// For a call on USB that moves no data.
    fn request(&mut self, call: impl FnOnce(&mut dyn Link) -> Result<()>) -> Result<()> {
        let upset = if self.identity().link == LinkKind::Usb { self.count_one() } else { None };
        self.suffer(upset, KERNEL_TIMEOUT, call)
    }

    fn with_a_short_packet(&mut self, transfer: &Transfer) -> Transfer {
        let chosen = self.random.below(transfer.packets().len());
        let packets = transfer.packets().enumerate().map(|(index, packet)| {
            packet.map(|data| if index == chosen { &data[..self.random.below(data.len())] } else { data })
        });
        Transfer::of(transfer.time, packets)
    }
}

impl Link for UpsetLink {
    fn identity(&self) -> &Identity {
        self.link.identity()
    }

    fn now(&self) -> Duration {
        self.link.now()
    }

    fn sleep(&mut self, time: Duration) {
        self.link.sleep(time);
    }

    fn control(&mut self, setup: Setup, data: &mut [u8], timeout: Duration) -> Result<usize> {
        match self.count_one() {
            // A chip does not act on a part of a request.
            Some(Upset::Short) if !setup.is_read() && !data.is_empty() => Ok(self.random.below(data.len())),
            Some(Upset::Short) => self.link.control(setup, data, timeout).map(|all| self.random.below(all)),
            upset => self.suffer(upset, timeout, |link| link.control(setup, data, timeout)),
        }
    }

    fn exchange(&mut self, message: &mut Message) -> Result<()> {
        let upset = self.count_one();
        if upset != Some(Upset::Short) {
            return self.suffer(upset, MESSAGE_TIMEOUT, |link| link.exchange(message));
        }
        let length = self.random.below(message.data.len());
        if message.is_read {
            return self.link.exchange(message).map(|()| message.data.truncate(length));
        }
        let mut part = Message { data: message.data[..length].into(), ..message.clone() };
        self.suffer(Some(Upset::LostReply), MESSAGE_TIMEOUT, |link| link.exchange(&mut part))
    }

    fn claim(&mut self, interface: u8) -> Result<()> {
        self.request(|link| link.claim(interface))
    }

    fn release(&mut self, interface: u8, rebind: bool) -> Result<()> {
        self.request(|link| link.release(interface, rebind))
    }

    fn select_setting(&mut self, interface: u8, setting: u8) -> Result<()> {
        self.request(|link| link.select_setting(interface, setting))
    }

    fn start_video(&mut self, endpoint: u8, packet_size: usize) -> Result<()> {
        self.request(|link| link.start_video(endpoint, packet_size))
    }

    fn next_transfer(&mut self) -> Result<Option<Transfer>> {
        let upset = match self.count_one() {
            None => return self.link.next_transfer(),
            Some(Upset::Unplug) => return Err(Fault::Unplugged.into()),
            Some(Upset::Hang) => {
                self.link.sleep(A_MOMENT);
                return Ok(None);
            }
            Some(upset) => upset,
        };
        // Isochronous packets have no handshake, so they can only be spoilt, cut or missed without a sign.
        Ok(self.link.next_transfer()?.and_then(|transfer| match upset {
            Upset::Stall => {
                Some(Transfer::of(transfer.time, transfer.packets().map(|_| Err(PacketError::Spoilt))))
            }
            Upset::Short => Some(self.with_a_short_packet(&transfer)),
            _ => None,
        }))
    }

    fn stop_video(&mut self) {
        self.link.stop_video();
    }

    fn close(&mut self) -> Result<()> {
        let transfers = self.schedule.transfers;
        match self.struck_at {
            Some(time) => {
                let since = (self.link.now() - time).as_secs_f64();
                log::info!("the simulated fault struck {since:.3} s before the end");
            }
            None => log::warn!("the simulated fault never struck: there were only {transfers} transfers"),
        }
        self.link.close()
    }
}
