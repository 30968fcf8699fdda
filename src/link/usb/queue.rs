//! Keeps video transfers queued, on a thread that does nothing else. rusb has no calls for them.
//!
//! If the queue ever runs dry, the packets in between are lost with no error. So a completion only
//! copies the data and submits the transfer again; it never waits for the consumer.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::mem::ManuallyDrop;
use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicUsize, Ordering::SeqCst};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Context, Error, Result, anyhow};
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use rusb::UsbContext;
use rusb::constants::*;
use rusb::ffi::{self, libusb_iso_packet_descriptor, libusb_transfer};

use super::{Handle, errors};
use crate::error::Advise;
use crate::link::usb::QueuePlan;
use crate::link::{BulkTransfer, IsoTransfer, LinkFault, PacketError, VideoTransfer};

const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// How long `next` waits for a transfer. It is short, because the console handles keys only between waits.
const TRANSFER_WAIT: Duration = Duration::from_millis(20);
const CANCEL_WITHIN: Duration = Duration::from_secs(3);

/// Running video. Dropping it cancels the transfers and waits for them.
pub struct TransferQueue {
    completed: Receiver<VideoTransfer>,
    shared: Arc<QueueState>,
    pump: Option<JoinHandle<()>>,
}

/// What completions need. They run on the pump's thread, or on one that makes a control request.
struct QueueState {
    completed: Sender<VideoTransfer>,
    epoch: Instant,
    in_flight: AtomicUsize,
    stopping: AtomicBool,
    /// The backlog was full, so the next transfer must report a gap.
    overflowed: AtomicBool,
    /// The libusb error that ended the stream, or 0.
    failure: AtomicI32,
}

impl TransferQueue {
    /// Times are counted from `epoch`.
    pub fn start(handle: Handle, plan: QueuePlan, epoch: Instant) -> Result<Self> {
        let (sender, completed) = crossbeam_channel::bounded(plan.backlog);
        let shared = Arc::new(QueueState {
            completed: sender,
            epoch,
            in_flight: AtomicUsize::new(0),
            stopping: AtomicBool::new(false),
            overflowed: AtomicBool::new(false),
            failure: AtomicI32::new(0),
        });
        let mut queue = TransferPool {
            shared: ManuallyDrop::new(shared.clone()),
            handle: ManuallyDrop::new(handle),
            slots: Vec::new(),
        };
        for _ in 0..plan.transfers {
            queue.submit_another(plan)?;
        }
        let pump = thread::Builder::new().name("usb".into()).spawn(move || queue.pump())?;
        Ok(Self { completed, shared, pump: Some(pump) })
    }

    pub fn drop_backlog(&self) {
        self.completed.try_iter().for_each(drop);
    }

    pub fn next(&self) -> Result<Option<VideoTransfer>> {
        match (self.completed.recv_timeout(TRANSFER_WAIT), self.shared.failure.load(SeqCst)) {
            (Ok(transfer), _) => Ok(Some(transfer)),
            (Err(RecvTimeoutError::Timeout), 0) => Ok(None),
            (Err(_), code) => Err(submit_error(code)),
        }
    }
}

impl Drop for TransferQueue {
    fn drop(&mut self) {
        self.shared.stopping.store(true, SeqCst);
        if let Some(pump) = self.pump.take() {
            let _ = pump.join();
        }
    }
}

/// Owns the transfers and all that they point to.
struct TransferPool {
    slots: Vec<QueueSlot>,
    // Like the slots, these must outlive every transfer in flight, so `drop` frees or leaks them.
    shared: ManuallyDrop<Arc<QueueState>>,
    handle: ManuallyDrop<Handle>,
}

struct QueueSlot {
    transfer: NonNull<libusb_transfer>,
    _buffer: Vec<u8>,
}

// SAFETY: libusb lets any thread submit, cancel and free a transfer.
unsafe impl Send for QueueSlot {}

impl TransferPool {
    fn submit_another(&mut self, plan: QueuePlan) -> Result<()> {
        let (endpoint, packets) = (plan.endpoint, plan.iso_packets as c_int);
        // SAFETY: allocation has no preconditions.
        let transfer =
            NonNull::new(unsafe { ffi::libusb_alloc_transfer(packets) }).context("out of memory")?;
        let mut buffer = vec![0; plan.transfer_bytes];
        let (data, length) = (buffer.as_mut_ptr(), buffer.len() as c_int);
        self.slots.push(QueueSlot { transfer, _buffer: buffer });
        let shared = Arc::as_ptr(&self.shared).cast_mut().cast();
        self.shared.in_flight.fetch_add(1, SeqCst);
        // SAFETY: the transfer is ours until it is submitted, and has room for `packets` descriptors.
        // From then on libusb owns it and the buffer; `drop` keeps both, `shared` and the handle alive.
        let code = unsafe {
            let (transfer, handle) = (transfer.as_ptr(), self.handle.as_raw());
            if packets == 0 {
                ffi::libusb_fill_bulk_transfer(
                    transfer,
                    handle,
                    endpoint,
                    data,
                    length,
                    on_completion,
                    shared,
                    0,
                );
            } else {
                ffi::libusb_fill_iso_transfer(
                    transfer,
                    handle,
                    endpoint,
                    data,
                    length,
                    packets,
                    on_completion,
                    shared,
                    0,
                );
                ffi::libusb_set_iso_packet_lengths(transfer, (length / packets) as _);
            }
            ffi::libusb_submit_transfer(transfer)
        };
        if code != 0 {
            self.shared.in_flight.fetch_sub(1, SeqCst);
        }
        match code {
            0 => Ok(()),
            LIBUSB_ERROR_IO | LIBUSB_ERROR_OTHER if packets > 0 => {
                Err(errors::refusal(errors::RefusedCall::FirstSubmit))
            }
            _ => Err(submit_error(code)),
        }
    }

    fn pump(self) {
        while !self.shared.stopping.load(SeqCst) && self.shared.in_flight.load(SeqCst) > 0 {
            self.handle_events();
        }
    }

    fn handle_events(&self) {
        // A signal is the usual error here. Whatever else is wrong shows in the transfers.
        if self.handle.context().handle_events(Some(POLL_INTERVAL)).is_err() {
            thread::sleep(Duration::from_millis(1));
        }
    }
}

impl Drop for TransferPool {
    fn drop(&mut self) {
        self.shared.stopping.store(true, SeqCst);
        let started = Instant::now();
        // Cancelling only asks. It is repeated, since a completion may have just submitted again.
        while self.shared.in_flight.load(SeqCst) > 0 {
            if started.elapsed() > CANCEL_WITHIN {
                // The kernel may still write to the buffers, so everything is leaked.
                std::mem::forget(std::mem::take(&mut self.slots));
                return;
            }
            for slot in &self.slots {
                // SAFETY: the transfer is allocated. If it is not in flight, this only fails.
                unsafe { ffi::libusb_cancel_transfer(slot.transfer.as_ptr()) };
            }
            self.handle_events();
        }
        // SAFETY: nothing is in flight, so all is ours again, and none of it is used after this.
        unsafe {
            for slot in &self.slots {
                ffi::libusb_free_transfer(slot.transfer.as_ptr());
            }
            ManuallyDrop::drop(&mut self.shared);
            ManuallyDrop::drop(&mut self.handle);
        }
    }
}

extern "system" fn on_completion(transfer: *mut libusb_transfer) {
    // SAFETY: libusb has handed the transfer back, and `user_data` comes from the `Arc` that the queue
    // keeps while anything is in flight. Our own count keeps it alive past the last `fetch_sub`.
    let (shared, status, is_bulk) = unsafe {
        let shared = (*transfer).user_data.cast_const().cast::<QueueState>();
        Arc::increment_strong_count(shared);
        (Arc::from_raw(shared), (*transfer).status, (*transfer).num_iso_packets == 0)
    };
    let code = if status == LIBUSB_TRANSFER_NO_DEVICE {
        LIBUSB_ERROR_NO_DEVICE
    } else if status == LIBUSB_TRANSFER_CANCELLED || shared.stopping.load(SeqCst) {
        LIBUSB_ERROR_INTERRUPTED
    } else if is_bulk && status == LIBUSB_TRANSFER_STALL {
        // The endpoint is halted, and would refuse every further transfer.
        LIBUSB_ERROR_PIPE
    } else {
        // SAFETY: the transfer and its buffer are ours until they are submitted again.
        unsafe {
            shared.deliver(transfer);
            ffi::libusb_submit_transfer(transfer)
        }
    };
    if code != 0 {
        let _ = shared.failure.compare_exchange(0, code, SeqCst, SeqCst);
        shared.in_flight.fetch_sub(1, SeqCst);
    }
}

impl QueueState {
    /// Copies a completed transfer for the consumer.
    ///
    /// # Safety
    /// `transfer` is one of the pool's, and not in flight.
    unsafe fn deliver(&self, transfer: *const libusb_transfer) {
        // SAFETY: `submit_another` gave it a buffer of `length` bytes and `num_iso_packets` descriptors. They lie
        // past the end of the struct, so they are reached through the raw pointer.
        let (buffer, descriptors, status, received) = unsafe {
            let first = (&raw const (*transfer).iso_packet_desc).cast::<libusb_iso_packet_descriptor>();
            let descriptors = std::slice::from_raw_parts(first, (*transfer).num_iso_packets as usize);
            let buffer = std::slice::from_raw_parts((*transfer).buffer, (*transfer).length as usize);
            (buffer, descriptors, (*transfer).status, (*transfer).actual_length as usize)
        };
        let (time, is_good) = (self.epoch.elapsed(), status == LIBUSB_TRANSFER_COMPLETED);
        let mut copy = if descriptors.is_empty() {
            VideoTransfer::Bulk(BulkTransfer {
                time,
                data: buffer.get(..received).unwrap_or_default().to_vec(),
                requested: Some(buffer.len()),
                is_corrupt: !is_good,
                ..BulkTransfer::default()
            })
        } else {
            // Each packet has a place of the requested length, and a status of its own.
            let places = buffer.chunks((buffer.len() / descriptors.len()).max(1));
            let packets = places.zip(descriptors).map(|(place, packet)| {
                match place.get(..packet.actual_length as usize) {
                    Some(data) if is_good && packet.status == LIBUSB_TRANSFER_COMPLETED => Ok(data),
                    _ => Err(PacketError::Corrupt),
                }
            });
            VideoTransfer::Isochronous(IsoTransfer::of(time, packets))
        };
        if self.overflowed.load(SeqCst) {
            copy.mark_gap();
        }
        self.overflowed.store(self.completed.try_send(copy).is_err(), SeqCst);
    }
}

fn submit_error(code: c_int) -> Error {
    match code {
        LIBUSB_ERROR_NO_DEVICE => LinkFault::Unplugged.into(),
        LIBUSB_ERROR_PIPE => LinkFault::Stall.into(),
        LIBUSB_ERROR_INTERRUPTED => anyhow!("the video transfers were cancelled by the system"),
        LIBUSB_ERROR_NO_MEM | LIBUSB_ERROR_IO => anyhow!(
            "libusb cannot queue a video transfer (error {code})"
        )
        .hint("stop other programs that use USB, or raise /sys/module/usbcore/parameters/usbfs_memory_mb"),
        _ => anyhow!("libusb cannot queue a video transfer (error {code})"),
    }
}
