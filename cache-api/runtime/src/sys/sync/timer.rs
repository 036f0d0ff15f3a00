//! A timer for any executor. Its thread starts on demand, and again after a `fork`.
//!
//! The futures-timer and async-io crates start their thread once for the life of the process. A
//! forked child has no such thread, so its timers would never fire.

use std::pin::Pin;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use super::primitives::{Condvar, Mutex, spawn};
use crate::sys::fork::PerProcess;
use crate::sys::id::unique_id;
use crate::sys::sorted_map::SortedMap;

/// How long the thread waits without any alarm before it ends.
const IDLE_LIMIT: Duration = Duration::from_secs(10);

static TIMER: PerProcess<Timer> = PerProcess::new();

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Alarm {
    deadline: Instant,
    /// Tells alarms with equal deadlines apart.
    id: u64,
}

#[derive(Default)]
struct Timer {
    state: Mutex<TimerState>,
    earlier_alarm: Condvar,
}

#[derive(Default)]
struct TimerState {
    alarms: SortedMap<Alarm, Waker>,
    /// When the timer's thread will next wake by itself. `None` if there is no thread.
    next_look: Option<Instant>,
}

/// Ready once its time has passed.
pub(crate) struct Delay {
    /// `None` if the deadline is too far off to come.
    alarm: Option<Alarm>,
    /// Whether the timer may hold a waker for the alarm.
    is_set: bool,
}

impl Delay {
    pub(crate) fn new(duration: Duration) -> Self {
        let deadline = Instant::now().checked_add(duration);
        Self { alarm: deadline.map(|deadline| Alarm { deadline, id: unique_id() }), is_set: false }
    }

    /// Wakes `waker` from the timer's thread, unless the result is dropped first.
    pub(crate) fn waking(duration: Duration, waker: Waker) -> Self {
        let mut delay = Self::new(duration);
        delay.is_set = true;
        if let Some(alarm) = delay.alarm {
            TIMER.get_or_default().set(alarm, waker);
        }
        delay
    }
}

impl Future for Delay {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
        let Some(alarm) = self.alarm else { return Poll::Pending };
        if Instant::now() >= alarm.deadline {
            return Poll::Ready(());
        }
        self.is_set = true;
        // Without a thread, only polling can see the time pass.
        if !TIMER.get_or_default().set(alarm, context.waker().clone()) {
            context.waker().wake_by_ref();
        }
        Poll::Pending
    }
}

impl Drop for Delay {
    fn drop(&mut self) {
        if self.is_set
            && let Some(alarm) = self.alarm
        {
            // A waker's `Drop` is the executor's code, so it runs after the lock is released.
            let _waker = TIMER.get_or_default().state.lock().alarms.remove(&alarm);
        }
    }
}

pub(crate) async fn sleep_async(duration: Duration) {
    Delay::new(duration).await;
}

impl Timer {
    /// Has `waker` woken at the alarm. Returns false if the system gives no thread for that.
    fn set(&'static self, alarm: Alarm, waker: Waker) -> bool {
        // Declared before the guard, because a waker's `Drop` must run after the unlock.
        let _replaced;
        let mut state = self.state.lock();
        _replaced = state.alarms.insert(alarm, waker);
        match state.next_look {
            None => state.next_look = spawn("cache-timer", || self.serve()).then(Instant::now),
            Some(next_look) if alarm.deadline < next_look => self.earlier_alarm.notify_one(),
            Some(_) => {}
        }
        state.next_look.is_some()
    }

    fn serve(&self) {
        while let Some(waker) = self.next_due() {
            let _ = std::panic::catch_unwind(|| waker.wake());
        }
    }

    /// Waits for the next alarm and returns its waker. `None` if the thread is to end.
    fn next_due(&self) -> Option<Waker> {
        let mut state = self.state.lock();
        let mut timed_out = false;
        loop {
            let now = Instant::now();
            let first = state.alarms.iter().next().map(|&(alarm, _)| alarm);
            let next_look = match first {
                Some(alarm) if alarm.deadline <= now => return state.alarms.remove(&alarm),
                Some(alarm) => alarm.deadline.min(now + IDLE_LIMIT),
                None if timed_out => {
                    state.next_look = None;
                    return None;
                }
                None => now + IDLE_LIMIT,
            };
            state.next_look = Some(next_look);
            (state, timed_out) = self.earlier_alarm.wait_for(state, next_look - now);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::{Arc, mpsc};
    use std::task::Wake;

    use super::*;

    struct ReportingWaker(mpsc::Sender<u64>, u64);

    impl Wake for ReportingWaker {
        fn wake(self: Arc<Self>) {
            let _ = self.0.send(self.1);
        }
    }

    #[test]
    fn a_short_delay_ends_while_longer_ones_wait_and_a_dropped_one_frees_its_waker() {
        let (sender, woken) = mpsc::channel();
        let poll = |delay: &mut Delay, name| {
            let waker = Waker::from(Arc::new(ReportingWaker(sender.clone(), name)));
            Pin::new(delay).poll(&mut Context::from_waker(&waker))
        };
        let mut long = [Duration::MAX, Duration::from_secs(3600)].map(Delay::new);
        assert!(long.iter_mut().all(|delay| poll(delay, 0).is_pending()));
        let (began, mut short) = (Instant::now(), Delay::new(Duration::from_millis(20)));
        while poll(&mut short, 1).is_pending() {
            assert_eq!(woken.recv(), Ok(1));
        }
        assert!(began.elapsed() >= Duration::from_millis(20));
        drop((long, short, sender));
        assert!(woken.iter().all(|name| name == 1));
    }
}
