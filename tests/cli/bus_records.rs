//! What usbmon's records mean when transfers do not end in the order in which they began.

use crate::captures::{Record, log, reference_frames, with_capture, writes};

const EPERM: i32 = 1;
const ESHUTDOWN: i32 = 108;
const DROPPED: &str = "the capture dropped records";

impl Record {
    fn with_id(mut self, id: u64) -> Self {
        self.0[16..24].copy_from_slice(&id.to_le_bytes());
        self
    }

    /// The end of this submission: `E` if it was refused, or else `C`.
    fn failing(&self, stage: u8, errno: i32) -> Self {
        let mut end = self.clone();
        end.0[16 + 8] = stage;
        end.0[16 + 28..][..4].copy_from_slice(&(-errno).to_le_bytes());
        end
    }
}

#[test]
fn a_transfer_that_is_refused_or_shut_down_does_not_make_the_older_ones_lost() {
    for (stage, errno) in [(b'E', EPERM), (b'C', ESHUTDOWN)] {
        let mut records = Record::all();
        let is_a_submission = |&at: &usize| records[at].is_video() && !records[at].is_completion();
        let at = (0..records.len()).filter(is_a_submission).nth(8).unwrap();
        let another = records[at].clone().with_id(1);
        records.splice(at..at, [another.clone(), another.failing(stage, errno)]);
        let bench = with_capture(records);
        let said = bench.run("decode in.pcap -o out.yuv").succeeds().stderr;
        assert!(!said.contains(DROPPED) && bench.read("out.yuv") == reference_frames(), "{errno}: {said}");
    }
}

#[test]
fn a_request_whose_end_was_dropped_is_reported_and_gets_no_later_one() {
    let mut records = Record::after_enumeration();
    let expected = writes(&log(&with_capture(records.clone()), "in.pcap --raw"));
    let (request, end) = (records[0].clone().with_id(1), records[1].clone().with_id(1));
    // Its id is used again, by a request whose start is dropped.
    records.insert(40, end);
    records.insert(0, request);
    let bench = with_capture(records);
    bench.run("decode in.pcap").succeeds().says(DROPPED);
    assert_eq!(writes(&log(&bench, "in.pcap --raw")), expected);
}

#[test]
fn only_an_id_has_the_transfers_from_before_that_id_shows() {
    let (all, traffic) = (Record::all(), Record::after_enumeration());
    let enumeration = &all[..all.len() - traffic.len()];
    let after = |rounds: u32| {
        let late = enumeration.iter().filter(|record| record.is_the_cameras()).cloned();
        let early = (0..rounds).flat_map(|round| {
            traffic
                .iter()
                .filter(|record| record.is_the_cameras())
                .map(move |record| record.clone().moved(2, 60 * round))
        });
        with_capture(early.chain(late.map(|record| record.moved(2, 60 * rounds))))
    };
    let bench = after(1);
    bench.run("decode in.pcap --only 05a9:a511 -o out.yuv").succeeds();
    assert!(bench.read("out.yuv") == reference_frames());
    after(3).run("decode in.pcap --only 05a9:a511").succeeds().says("--only 1.2 has them");
}
