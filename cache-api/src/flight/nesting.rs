//! Finds waits that could never end, because the load waited for is itself waiting for us.

use std::cell::RefCell;
use std::pin::pin;

use crate::sync::{Mutex, thread_local};

/// A flight's address, which is unique while a loader or a waiter holds the flight.
pub(crate) type FlightId = usize;

thread_local! {
    /// The loads whose code is on this thread's stack.
    static RUNNING: RefCell<Vec<FlightId>> = const { RefCell::new(Vec::new()) };
}

/// Pairs of a load and the load it waits for. Only callers inside a load come here.
static WAITS: Mutex<Vec<(FlightId, FlightId)>> = Mutex::new(Vec::new());

/// Marks this thread as running a load. It must not be held across an `await`.
pub(crate) struct Running(bool);

impl Running {
    pub(crate) fn enter(flight: Option<FlightId>) -> Self {
        let push = |flight| RUNNING.try_with(|running| running.borrow_mut().push(flight)).is_ok();
        Self(flight.is_some_and(push))
    }

    /// Marks each poll of `future`, since a task moves between threads.
    pub(crate) async fn during<F: Future>(flight: Option<FlightId>, future: F) -> F::Output {
        let mut future = pin!(future);
        std::future::poll_fn(|context| {
            let _running = Self::enter(flight);
            future.as_mut().poll(context)
        })
        .await
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if self.0 {
            RUNNING.with(|running| running.borrow_mut().pop());
        }
    }
}

/// Records that the loads on this thread's stack wait for another.
pub(super) struct Waiting {
    holders: Vec<FlightId>,
    target: FlightId,
}

impl Waiting {
    /// `None` if the wait would close a cycle. Re-entering a key is the shortest one.
    pub(super) fn begin(target: FlightId) -> Option<Self> {
        let holders = RUNNING.try_with(|running| running.borrow().clone()).unwrap_or_default();
        if !holders.is_empty() {
            let mut waits = WAITS.lock();
            if reaches(&waits, target, &holders) {
                return None;
            }
            waits.extend(holders.iter().map(|&holder| (holder, target)));
        }
        Some(Self { holders, target })
    }
}

fn reaches(waits: &[(FlightId, FlightId)], start: FlightId, goals: &[FlightId]) -> bool {
    let mut reached = vec![start];
    let mut visited = 0;
    while let Some(&flight) = reached.get(visited) {
        if goals.contains(&flight) {
            return true;
        }
        for &(holder, target) in waits {
            if holder == flight && !reached.contains(&target) {
                reached.push(target);
            }
        }
        visited += 1;
    }
    false
}

impl Drop for Waiting {
    fn drop(&mut self) {
        for &holder in &self.holders {
            let mut waits = WAITS.lock();
            if let Some(index) = waits.iter().position(|&wait| wait == (holder, self.target)) {
                waits.swap_remove(index);
            }
        }
    }
}
