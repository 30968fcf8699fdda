//! What is sent to a USB device, and what is spared. `tests/judges/kernel` counts it beside Linux's drivers.

use crate::captures::log;
use crate::support::Bench;

const BOARD: &str = "\
format: 1
name: board
extends: ov511plus
spaces:
  bridge:
    registers:
      PIO_DATA: { is: volatile }
      DRAM_REFRESH: { width: 8, fields: { GO: { bits: 7, is: trigger } } }
  odd:
    via: { usb: { write: { type: 0xC0, request: 3, index: $address }, read: { type: 0x40, request: 2, index: $address } } }
    registers: { BYTE: 0x5E }
  long:
    via: { usb: { read: { request: 3, index: $address } } }
    registers: { MOST: { address: 0, count: 4096, is: burst }, MORE: { address: 0x2000, count: 4097, is: burst } }
sequences:
  twice: SCRATCH = 1, SCRATCH = 1, 0x23 = 0x80, 0x23 = 0x80, PIO_DATA = 2, PIO_DATA = 2
  sparing: { cached: true, steps: [do: twice, $both = SCRATCH + PIO_DATA] }
  both: [do: sparing, SCRATCH = 3, SCRATCH = 3]
";
const CAMERA: &str = "-d sim:ov511plus -p board.yaml --trace t.pcapng --trace-files";

fn with_board() -> Bench {
    let bench = Bench::new();
    bench.write("board.yaml", BOARD);
    bench
}

/// The addresses and values of one kind of access in the trace.
fn accesses(bench: &Bench, op: &str, space: &str) -> Vec<(u64, u64)> {
    let lines = log(bench, "t.pcapng").into_iter().filter(|line| line["op"] == op && line["space"] == space);
    lines.map(|line| (line["address"].as_u64().unwrap(), line["value"].as_u64().unwrap())).collect()
}

#[test]
fn a_cached_sequence_leaves_out_what_would_do_nothing() {
    let bench = with_board();
    bench.run(&format!("poke {CAMERA} --sequence both --no-verify")).succeeds();
    let values: Vec<_> = accesses(&bench, "write", "bridge").into_iter().map(|(_, value)| value).collect();
    assert_eq!(values, [1, 0x80, 0x80, 2, 2, 3, 3]);
    assert_eq!(accesses(&bench, "read", "bridge"), [(0x39, 2)]);
}

#[test]
fn the_sensors_that_are_tried_share_one_reset_and_their_readings() {
    let bench = Bench::new();
    bench.run("stream -d sim:ov511plus,sensor=ov7640 --size 320x240 --frames 1 --trace t.pcapng").succeeds();
    let resets = accesses(&bench, "write", "sensor").into_iter().filter(|&write| write == (0x12, 0x80));
    // The second opens the sensor's set-up table.
    assert_eq!(resets.count(), 2);
    let read: Vec<_> = accesses(&bench, "read", "sensor").into_iter().map(|(address, _)| address).collect();
    assert!((1..read.len()).all(|at| !read[..at].contains(&read[at])) && read.contains(&0x0B), "{read:02X?}");
}

#[test]
fn a_request_that_libusb_cannot_make_is_refused_before_it_is_sent() {
    let bench = with_board();
    bench.run(&format!("poke {CAMERA} long.MOST")).exits(4).says("stall");
    bench.run(&format!("poke {CAMERA} long.MORE")).exits(2).says("4096 bytes at most, not 4097");
    bench.run(&format!("poke {CAMERA} odd.BYTE")).exits(2).says("type 0x40 cannot read");
    bench.run(&format!("poke {CAMERA} odd.BYTE=1 --no-verify")).exits(2).says("type 0xC0 cannot write");
}
