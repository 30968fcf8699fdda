//! What docs/reference/faults.md promises.

#[cfg(unix)]
mod files;
mod packets;
#[cfg(unix)]
mod signals;
mod transfers;

/// What an earlier run has left at an output's path.
const EARLIER: &[u8] = b"an earlier file";

/// For cases that mostly wait, or are many.
fn side_by_side<Case: Sync>(cases: &[Case], check: impl Fn(&Case) + Sync) {
    std::thread::scope(|scope| cases.iter().for_each(|case| _ = scope.spawn(|| check(case))));
}
