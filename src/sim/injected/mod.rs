//! Faults that strike a transfer by its number, as a layer around any link. No model knows of them.

mod v4l2;

use std::num::NonZeroU64;
use std::time::Duration;

use anyhow::Result;

use super::random::{Random, RandomStream};
use crate::link::{
    BulkTransfer, Identity, IsoTransfer, Link, LinkFault, LinkKind, Message, MessagePort, PacketError, Port,
    SetupPacket, UsbPort, VideoPipe, VideoTransfer,
};
use crate::sim::VIDEO_WAIT;

const MESSAGE_TIMEOUT: Duration = Duration::from_secs(1);
/// What Linux allows the requests that it makes for us.
const KERNEL_TIMEOUT: Duration = Duration::from_secs(5);

/// What can happen to one transfer. `Hang` and `Unplug` also hold for all later ones.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum InjectedFault {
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
pub struct FaultSchedule {
    planned: Vec<(NonZeroU64, InjectedFault)>,
    transfers: u64,
    /// What has struck, and holds for every transfer from now on.
    pub lasting: Option<InjectedFault>,
}

impl FaultSchedule {
    pub fn add(&mut self, transfer: NonZeroU64, fault: InjectedFault) {
        self.planned.push((transfer, fault));
    }

    /// Counts a transfer, and returns the fault that strikes it.
    pub fn count_one(&mut self) -> Option<InjectedFault> {
        self.transfers += 1;
        let due = self.planned.iter().find(|(transfer, _)| transfer.get() == self.transfers);
        let due = due.map(|&(_, fault)| fault);
        if matches!(due, Some(InjectedFault::Hang | InjectedFault::Unplug)) {
            self.lasting = due;
        }
        self.lasting.or(due)
    }

    /// Wraps `link` in the layer that injects these faults, if there are any.
    pub fn around(self, link: Box<dyn Link>, seed: u64) -> Box<dyn Link> {
        if self.planned.is_empty() {
            return link;
        }
        let random = Random::new(seed ^ self.planned[0].0.get(), RandomStream::InjectedFaults);
        Box::new(FaultyLink { link, schedule: self, random, struck_at: None })
    }
}

struct FaultyLink {
    link: Box<dyn Link>,
    schedule: FaultSchedule,
    random: Random,
    struck_at: Option<Duration>,
}

impl FaultyLink {
    fn count_one(&mut self) -> Option<InjectedFault> {
        let fault = self.schedule.count_one()?;
        self.struck_at.get_or_insert(self.link.now());
        Some(fault)
    }

    /// Passes `call` on, unless `fault` keeps it from the chip.
    fn apply<T>(
        &mut self,
        fault: Option<InjectedFault>,
        timeout: Duration,
        call: impl FnOnce(&mut dyn Link) -> Result<T>,
    ) -> Result<T> {
        match fault {
            None | Some(InjectedFault::Short) => return call(&mut *self.link),
            Some(InjectedFault::Stall) if matches!(self.identity().link, LinkKind::I2c | LinkKind::V4l2) => {
                return Err(LinkFault::NoAcknowledge.into());
            }
            Some(InjectedFault::Stall) => return Err(LinkFault::Stall.into()),
            Some(InjectedFault::Unplug) => return Err(LinkFault::Unplugged.into()),
            Some(InjectedFault::LostReply) => drop(call(&mut *self.link)),
            Some(InjectedFault::Timeout | InjectedFault::Hang) => {}
        }
        self.link.sleep(timeout);
        Err(LinkFault::Timeout.into())
    }

    /// For a call on USB that moves no data.
    fn request(&mut self, call: impl FnOnce(&mut dyn UsbPort) -> Result<()>) -> Result<()> {
        let fault = self.count_one();
        self.apply(fault, KERNEL_TIMEOUT, |link| call(link.usb()?))
    }

    /// A video transfer is not retried, so it can only be corrupt, cut, or missed without a sign.
    fn damage(&mut self, transfer: VideoTransfer, fault: InjectedFault) -> Option<VideoTransfer> {
        Some(match (transfer, fault) {
            (VideoTransfer::Isochronous(transfer), InjectedFault::Stall) => VideoTransfer::Isochronous(
                IsoTransfer::of(transfer.time, transfer.packets().map(|_| Err(PacketError::Corrupt))),
            ),
            (VideoTransfer::Isochronous(transfer), InjectedFault::Short) => {
                VideoTransfer::Isochronous(self.with_a_short_packet(&transfer))
            }
            (VideoTransfer::Bulk(transfer), InjectedFault::Stall) => {
                VideoTransfer::Bulk(BulkTransfer { is_corrupt: true, ..transfer })
            }
            (VideoTransfer::Bulk(mut transfer), InjectedFault::Short) => {
                transfer.data.truncate(self.random.below(transfer.data.len()));
                VideoTransfer::Bulk(transfer)
            }
            _ => return None,
        })
    }

    fn with_a_short_packet(&mut self, transfer: &IsoTransfer) -> IsoTransfer {
        let chosen = self.random.below(transfer.packets().len());
        let packets = transfer.packets().enumerate().map(|(index, packet)| {
            packet.map(|data| if index == chosen { &data[..self.random.below(data.len())] } else { data })
        });
        IsoTransfer::of(transfer.time, packets)
    }
}

impl Link for FaultyLink {
    fn identity(&self) -> &Identity {
        self.link.identity()
    }

    fn now(&self) -> Duration {
        self.link.now()
    }

    fn sleep(&mut self, time: Duration) {
        self.link.sleep(time);
    }

    fn lock(&mut self) -> Result<()> {
        self.link.lock()
    }

    fn unlock(&mut self) {
        self.link.unlock();
    }

    fn port(&mut self) -> Port<'_> {
        match self.identity().link {
            LinkKind::Usb => Port::Usb(self),
            LinkKind::V4l2 => Port::V4l2(self),
            _ => Port::Message(self),
        }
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

impl UsbPort for FaultyLink {
    fn control(&mut self, setup: SetupPacket, data: &mut [u8], timeout: Duration) -> Result<usize> {
        match self.count_one() {
            // A chip does not act on a part of a request.
            Some(InjectedFault::Short) if !setup.is_read() && !data.is_empty() => {
                Ok(self.random.below(data.len()))
            }
            Some(InjectedFault::Short) => {
                self.link.usb()?.control(setup, data, timeout).map(|all| self.random.below(all))
            }
            fault => self.apply(fault, timeout, |link| link.usb()?.control(setup, data, timeout)),
        }
    }

    fn claim(&mut self, interface: u8) -> Result<()> {
        self.request(|port| port.claim(interface))
    }

    fn release(&mut self, interface: u8, rebind: bool) -> Result<()> {
        self.request(|port| port.release(interface, rebind))
    }

    fn select_setting(&mut self, interface: u8, setting: u8) -> Result<()> {
        self.request(|port| port.select_setting(interface, setting))
    }

    fn start_video(&mut self, pipe: VideoPipe) -> Result<()> {
        self.request(|port| port.start_video(pipe))
    }

    fn next_transfer(&mut self) -> Result<Option<VideoTransfer>> {
        let fault = match self.count_one() {
            None => return self.link.usb()?.next_transfer(),
            Some(InjectedFault::Unplug) => return Err(LinkFault::Unplugged.into()),
            Some(InjectedFault::Hang) => {
                self.link.sleep(VIDEO_WAIT);
                return Ok(None);
            }
            Some(fault) => fault,
        };
        Ok(self.link.usb()?.next_transfer()?.and_then(|transfer| self.damage(transfer, fault)))
    }

    fn stop_video(&mut self) {
        if let Port::Usb(port) = self.link.port() {
            port.stop_video();
        }
    }

    fn clear_halt(&mut self, endpoint: u8) -> Result<()> {
        self.request(|port| port.clear_halt(endpoint))
    }

    fn drop_backlog(&mut self) {
        if let Port::Usb(port) = self.link.port() {
            port.drop_backlog();
        }
    }
}

impl MessagePort for FaultyLink {
    fn exchange(&mut self, message: &mut Message) -> Result<()> {
        let fault = self.count_one();
        if fault != Some(InjectedFault::Short) {
            return self.apply(fault, MESSAGE_TIMEOUT, |link| link.messages()?.exchange(message));
        }
        let length = self.random.below(message.data.len());
        if message.is_read {
            return self.link.messages()?.exchange(message).map(|()| message.data.truncate(length));
        }
        let mut part = Message { data: message.data[..length].into(), ..message.clone() };
        self.apply(Some(InjectedFault::LostReply), MESSAGE_TIMEOUT, |link| {
            link.messages()?.exchange(&mut part)
        })
    }

    fn exchange_combined(&mut self, messages: &mut [Message]) -> Result<()> {
        let fault = self.count_one();
        self.apply(fault, MESSAGE_TIMEOUT, |link| link.messages()?.exchange_combined(messages))
    }

    fn lock_capture(&mut self) -> Result<()> {
        self.link.messages()?.lock_capture()
    }
}
