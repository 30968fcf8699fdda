//! Runs units in parallel, except that those on one bus run one after another.

use std::sync::Mutex;

use indexmap::IndexMap;

/// `buses` has each unit's, or `None` if it shares nothing. `run` gets a unit's index, and the results are in that order.
pub fn run_in_parallel<R: Send>(
    buses: &[Option<String>],
    jobs: Option<usize>,
    run: impl Fn(usize) -> R + Sync,
) -> Vec<R> {
    // A queue holds the units of one bus. A unit that shares nothing is keyed by its own index.
    let mut queues = IndexMap::<_, Vec<usize>>::new();
    for (index, bus) in buses.iter().enumerate() {
        queues.entry(bus.as_ref().ok_or(index)).or_default().push(index);
    }
    let workers = jobs.unwrap_or(usize::MAX).min(queues.len());
    let queues = Mutex::new(queues.into_values());
    let work = || {
        let waiting = std::iter::from_fn(|| queues.lock().ok()?.next());
        waiting.flatten().map(|index| (index, run(index))).collect::<Vec<_>>()
    };
    let mut results: Vec<_> = std::thread::scope(|scope| {
        let threads: Vec<_> = (0..workers).map(|_| scope.spawn(work)).collect();
        threads
            .into_iter()
            .flat_map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    });
    results.sort_by_key(|result| result.0);
    results.into_iter().map(|result| result.1).collect()
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;
    use std::sync::Barrier;
    use std::thread;

    use super::*;

    #[test]
    fn units_on_one_bus_take_turns_while_buses_run_together() {
        let buses = [Some("1"), Some("2"), Some("1"), None, Some("2"), None].map(|bus| bus.map(String::from));
        // The first unit of each of the four queues gets past this only if all four run at once.
        let together = Barrier::new(4);
        let threads = run_in_parallel(&buses, None, |index| {
            if ![2, 4].contains(&index) {
                together.wait();
            }
            thread::current().id()
        });
        assert_eq!((threads[0], threads[1]), (threads[2], threads[4]));

        let threads = run_in_parallel(&buses, Some(1), |index| (thread::current().id(), index));
        assert_eq!(threads.iter().map(|thread| thread.1).collect::<Vec<_>>(), [0, 1, 2, 3, 4, 5]);
        assert_eq!(threads.into_iter().collect::<HashMap<_, _>>().len(), 1);
    }
}
