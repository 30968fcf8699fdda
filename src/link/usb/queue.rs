//! Keeps isochronous transfers queued, on a thread that does nothing else. rusb has no calls for them.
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
use crate::link::{IsoTransfer, LinkFault, PacketError};

/// Together 256 ms at full speed. EHCI schedules no more than about 512 ms ahead.
const TRANSFERS: usize = 8;
const PACKETS: usize = 32;
/// Completed transfers that may wait for the consumer: four seconds, or 4 MB.
const BACKLOG: usize = 128;
const POLL_INTERVAL: Duration = Duration::from_millis(100);
const CANCEL_WITHIN: Duration = Duration::from_secs(3);

/// Running video. Dropping it cancels the transfers and waits for them.
pub struct VideoQueue {
    completed: Receiver<IsoTransfer>,
    shared: Arc<QueueState>,
    pump: Option<JoinHandle<()>>,
}

/// What completions need. They run on the pump's thread, or on one that makes a control request.
struct QueueState {
    completed: Sender<IsoTransfer>,
    epoch: Instant,
    in_flight: AtomicUsize,
    stopping: AtomicBool,
    /// The backlog was full, so the next transfer must report a gap.
    overflowed: AtomicBool,
    /// The libusb error that ended the stream, or 0.
    failure: AtomicI32,
}

impl VideoQueue {
    /// Times are counted from `epoch`.
    pub fn start(handle: Handle, endpoint: u8, packet_size: usize, epoch: Instant) -> Result<Self> {
        let (sender, completed) = crossbeam_channel::bounded(BACKLOG);
        let (in_flight, stopping, overflowed, failure) = Default::default();
        let shared =
            Arc::new(QueueState { completed: sender, epoch, in_flight, stopping, overflowed, failure });
        let mut queue = TransferPool {
            shared: ManuallyDrop::new(shared.clone()),
            handle: ManuallyDrop::new(handle),
            slots: Vec::new(),
        };
        for _ in 0..TRANSFERS {
            queue.submit_another(endpoint, packet_size)?;
        }
        let pump = thread::Builder::new().name("usb".into()).spawn(move || queue.pump())?;
        Ok(Self { completed, shared, pump: Some(pump) })
    }

    pub fn drop_backlog(&self) {
        self.completed.try_iter().for_each(drop);
    }

    pub fn next(&self) -> Result<Option<IsoTransfer>> {
        match (self.completed.recv_timeout(POLL_INTERVAL), self.shared.failure.load(SeqCst)) {
            (Ok(transfer), _) => Ok(Some(transfer)),
            (Err(RecvTimeoutError::Timeout), 0) => Ok(None),
            (Err(_), code) => Err(submit_error(code)),
        }
    }
}

impl Drop for VideoQueue {
    fn drop(&mut self) {
        self.shared.stopping.store(true, SeqCst);
        let _ = self.pump.take().map(JoinHandle::join);
    }
}

/// Owns the transfers and all that they point to.
struct TransferPool {
    slots: Vec<QueueSlot>,
    // Like the slots, these must outlive every transfer in flight, so `drop` decides their fate.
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
    fn submit_another(&mut self, endpoint: u8, packet_size: usize) -> Result<()> {
        // SAFETY: allocation has no preconditions.
        let transfer =
            NonNull::new(unsafe { ffi::libusb_alloc_transfer(PACKETS as c_int) }).context("out of memory")?;
        let mut buffer = vec![0; PACKETS * packet_size];
        let (data, length) = (buffer.as_mut_ptr(), buffer.len() as c_int);
        self.slots.push(QueueSlot { transfer, _buffer: buffer });
        let shared = Arc::as_ptr(&self.shared).cast_mut().cast();
        self.shared.in_flight.fetch_add(1, SeqCst);
        // SAFETY: the transfer is ours until it is submitted, and has room for PACKETS descriptors.
        // From then on libusb owns it and the buffer; `drop` keeps both, `shared` and the handle alive.
        let code = unsafe {
            let (transfer, handle) = (transfer.as_ptr(), self.handle.as_raw());
            ffi::libusb_fill_iso_transfer(
                transfer,
                handle,
                endpoint,
                data,
                length,
                PACKETS as c_int,
                on_completion,
                shared,
                0,
            );
            ffi::libusb_set_iso_packet_lengths(transfer, packet_size as _);
            ffi::libusb_submit_transfer(transfer)
        };
        if code != 0 {
            self.shared.in_flight.fetch_sub(1, SeqCst);
        }
        match code {
            0 => Ok(()),
            LIBUSB_ERROR_IO | LIBUSB_ERROR_OTHER => Err(errors::refusal()),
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
                return std::mem::take(&mut self.slots).into_iter().for_each(std::mem::forget);
            }
            for slot in &self.slots {
                // SAFETY: the transfer is allocated. If it is not in flight, this only fails.
                unsafe { ffi::libusb_cancel_transfer(slot.transfer.as_ptr()) };
            }
            self.handle_events();
        }
        // SAFETY: nothing is in flight, so all is ours again, and none of it is used after this.
        unsafe {
            self.slots.iter().for_each(|slot| ffi::libusb_free_transfer(slot.transfer.as_ptr()));
            ManuallyDrop::drop(&mut self.shared);
            ManuallyDrop::drop(&mut self.handle);
        }
    }
}

extern "system" fn on_completion(transfer: *mut libusb_transfer) {
    // SAFETY: libusb has handed the transfer back, and `user_data` comes from the `Arc` that the queue
    // keeps while anything is in flight. Our own count keeps it alive past the last `fetch_sub`.
    let (shared, status) = unsafe {
        let shared = (*transfer).user_data.cast_const().cast::<QueueState>();
        Arc::increment_strong_count(shared);
        (Arc::from_raw(shared), (*transfer).status)
    };
    let code = if status == LIBUSB_TRANSFER_NO_DEVICE {
        LIBUSB_ERROR_NO_DEVICE
    } else if status == LIBUSB_TRANSFER_CANCELLED || shared.stopping.load(SeqCst) {
        LIBUSB_ERROR_INTERRUPTED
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
    /// # Safety
    /// `transfer` is one of the queue's, and not in flight.
    unsafe fn deliver(&self, transfer: *const libusb_transfer) {
        // SAFETY: `submit_another` gave it a buffer of `length` bytes and PACKETS descriptors. They lie
        // past the end of the struct, so they are reached through the raw pointer.
        let (buffer, descriptors, status) = unsafe {
            let descriptors = (&raw const (*transfer).iso_packet_desc).cast::<libusb_iso_packet_descriptor>();
            let buffer = std::slice::from_raw_parts((*transfer).buffer, (*transfer).length as usize);
            (buffer, std::slice::from_raw_parts(descriptors, PACKETS), (*transfer).status)
        };
        let mut copy = IsoTransfer::default();
        copy.time = self.epoch.elapsed();
        if self.overflowed.load(SeqCst) {
            copy.push(Err(PacketError::Missed));
        }
        // Each packet has a place of the requested length, and a status of its own.
        for (place, packet) in buffer.chunks(buffer.len().div_ceil(PACKETS).max(1)).zip(descriptors) {
            let good = status == LIBUSB_TRANSFER_COMPLETED && packet.status == LIBUSB_TRANSFER_COMPLETED;
            copy.push(
                place.get(..packet.actual_length as usize).filter(|_| good).ok_or(PacketError::Corrupt),
            );
        }
        self.overflowed.store(self.completed.try_send(copy).is_err(), SeqCst);
    }
}

fn submit_error(code: c_int) -> Error {
    match code {
        LIBUSB_ERROR_NO_DEVICE => LinkFault::Unplugged.into(),
        LIBUSB_ERROR_INTERRUPTED => anyhow!("the video transfers were cancelled by the system"),
        _ => anyhow!("libusb cannot queue a video transfer (error {code})"),
    }
}
