//! A link to a model in this process. Its time is virtual, so runs are quick and repeat exactly.
//!
//! It holds its caller to the rules that Linux would: claim first, then a setting, then video.

use std::collections::BTreeSet;
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use super::{BulkRead, BulkStatus, HubPort, Transport};
use crate::link::usb::QueuePlan;
use crate::link::{
    BulkTransfer, Descriptors, Identity, IsoTransfer, Link, Port, SetupPacket, StandardRequest, UsbPort,
    VideoPipe, VideoTransfer,
};
use crate::sim::VIDEO_WAIT;

const CONTROL_TIME: Duration = Duration::from_millis(1);

/// The `Link` behind `-d sim:` for a camera on USB. Its video transfers are as long as the real link's.
pub struct VirtualLink {
    identity: Identity,
    port: HubPort,
    now: Duration,
    claimed: BTreeSet<u8>,
    video: Option<RunningVideo>,
}

struct RunningVideo {
    transfers: Transfers,
    /// When the last packet arrived. Packets wait for the caller, so this can be behind the clock.
    time: Duration,
}

enum Transfers {
    Isochronous {
        packets: usize,
        packet_size: usize,
    },
    /// The one that is being filled.
    Bulk(BulkRead),
}

impl RunningVideo {
    fn next_transfer(&mut self, port: &mut HubPort) -> Option<VideoTransfer> {
        match &mut self.transfers {
            Transfers::Isochronous { packets, packet_size } => {
                let mut transfer = IsoTransfer::default();
                for _ in 0..*packets {
                    // What arrived before the plug was pulled is still delivered; the next call fails.
                    let Ok(packet) = port.next_packet(*packet_size) else { break };
                    transfer.push(packet.as_deref().map_err(|error| *error));
                    self.time = self.time.saturating_add(port.descriptors().speed.bus_frame());
                }
                transfer.time = self.time;
                Some(VideoTransfer::Isochronous(transfer))
            }
            Transfers::Bulk(read) => {
                self.time = self.time.saturating_add(port.fill_bulk(read, VIDEO_WAIT));
                if read.status == BulkStatus::Waiting {
                    return None;
                }
                let BulkRead { length, data, status } = std::mem::replace(read, BulkRead::new(read.length));
                Some(VideoTransfer::Bulk(BulkTransfer {
                    time: self.time,
                    data,
                    requested: Some(length),
                    is_corrupt: status == BulkStatus::Failed,
                    ..BulkTransfer::default()
                }))
            }
        }
    }
}

impl VirtualLink {
    pub fn new(name: String, port: HubPort) -> Self {
        let descriptors = [port.descriptors().device.as_slice(), &port.descriptors().configuration].concat();
        let identity = Identity { name, simulated: true, descriptors, ..Identity::default() };
        Self { identity, port, now: Duration::ZERO, claimed: BTreeSet::new(), video: None }
    }

    fn check_video_claimed(&self) -> Result<()> {
        self.check_claimed(self.port.video_interface().context("the device has no video interface")?)
    }

    fn check_claimed(&self, interface: u8) -> Result<()> {
        ensure!(self.claimed.contains(&interface), "interface {interface} is not claimed");
        Ok(())
    }
}

impl Link for VirtualLink {
    fn identity(&self) -> &Identity {
        &self.identity
    }

    fn now(&self) -> Duration {
        self.now
    }

    fn sleep(&mut self, time: Duration) {
        self.now = self.now.saturating_add(time);
        if self.video.is_none() {
            self.port.idle(time);
        }
    }

    fn close(&mut self) -> Result<()> {
        self.port.save_state()
    }

    fn lock(&mut self) -> Result<()> {
        Ok(())
    }

    fn unlock(&mut self) {}

    fn port(&mut self) -> Port<'_> {
        Port::Usb(self)
    }
}

impl UsbPort for VirtualLink {
    fn control(&mut self, setup: SetupPacket, data: &mut [u8], _timeout: Duration) -> Result<usize> {
        // A read is answered as its transfer begins and a write acts as it ends. So a poll straight
        // after a command finds the chip still busy, as it can on a fast host.
        let (before, after) =
            if setup.is_read() { (Duration::ZERO, CONTROL_TIME) } else { (CONTROL_TIME, Duration::ZERO) };
        self.sleep(before);
        let moved = self.port.control(self.now, setup, data);
        self.sleep(after);
        Ok(moved?)
    }

    fn claim(&mut self, interface: u8) -> Result<()> {
        self.port.check_plugged_in()?;
        ensure!(self.port.can_claim(interface), "the device has no video interface {interface}");
        self.claimed.insert(interface);
        Ok(())
    }

    fn release(&mut self, interface: u8, _rebind: bool) -> Result<()> {
        self.check_claimed(interface)?;
        self.claimed.remove(&interface);
        self.stop_video();
        self.port.select_first_setting(interface);
        Ok(self.port.check_plugged_in()?)
    }

    fn select_setting(&mut self, interface: u8, setting: u8) -> Result<()> {
        self.check_claimed(interface)?;
        self.stop_video();
        self.sleep(CONTROL_TIME);
        Ok(self.port.select_setting(interface.into(), setting.into())?)
    }

    fn start_video(&mut self, pipe: VideoPipe) -> Result<()> {
        self.check_video_claimed()?;
        self.port.check_submit()?;
        let speed = self.port.descriptors().speed;
        let plan = QueuePlan::new(pipe, speed.into(), Descriptors(&self.identity.descriptors));
        let transfers = match pipe {
            VideoPipe::Isochronous { endpoint, packet_size } => {
                let is_video = self.port.has_video_endpoint(endpoint, Transport::Isochronous);
                ensure!(is_video, "the device has no isochronous video endpoint {endpoint:#04X}");
                let largest = self.port.packet_size();
                ensure!(
                    (1..=largest).contains(&packet_size),
                    "cannot ask for packets of {packet_size} bytes in a setting whose packets hold {largest}"
                );
                Transfers::Isochronous { packets: plan.iso_packets, packet_size }
            }
            VideoPipe::Bulk { endpoint, .. } => {
                let is_video = self.port.has_video_endpoint(endpoint, Transport::Bulk);
                ensure!(is_video, "the device has no bulk video endpoint {endpoint:#04X}");
                Transfers::Bulk(BulkRead::new(plan.transfer_bytes))
            }
        };
        self.video = Some(RunningVideo { transfers, time: self.now });
        Ok(())
    }

    fn next_transfer(&mut self) -> Result<Option<VideoTransfer>> {
        self.port.check_plugged_in()?;
        let video = self.video.as_mut().context("video is not started")?;
        let transfer = video.next_transfer(&mut self.port);
        self.now = self.now.max(video.time);
        Ok(transfer)
    }

    fn stop_video(&mut self) {
        self.video = None;
    }

    fn clear_halt(&mut self, endpoint: u8) -> Result<()> {
        self.check_video_claimed()?;
        self.control(StandardRequest::ClearHalt { endpoint }.setup(0), &mut [], Duration::ZERO).map(drop)
    }

    fn drop_backlog(&mut self) {}
}
