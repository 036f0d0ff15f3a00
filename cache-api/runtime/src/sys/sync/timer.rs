//! A timer for any executor. Its thread starts on demand, and again after a `fork`.

use std::collections::BTreeMap;
use std::pin::Pin;
use std::sync::atomic::{AtomicU64, Ordering};
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use super::primitives::{Condvar, Mutex, spawn};
use crate::sys::fork::PerProcess;

const IDLE_LIMIT: Duration = Duration::from_secs(10);

static TIMER: PerProcess<Timer> = PerProcess::new();

/// A deadline, and a number that tells equal ones apart.
type Alarm = (Instant, u64);

#[derive(Default)]
struct Timer {
    state: Mutex<State>,
    earlier_alarm: Condvar,
}

#[derive(Default)]
struct State {
    alarms: BTreeMap<Alarm, Waker>,
    /// When the thread looks next, if there is one.
    next_look: Option<Instant>,
}

/// Ready once its time has passed.
pub(crate) struct Delay {
    /// `None` if that is too far off to come.
    alarm: Option<Alarm>,
    is_set: bool,
}

impl Delay {
    pub(crate) fn new(duration: Duration) -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        let number = NEXT.fetch_add(1, Ordering::Relaxed);
        Self { alarm: Instant::now().checked_add(duration).zip(Some(number)), is_set: false }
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
        if Instant::now() >= alarm.0 {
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
        if let Some(alarm) = self.alarm.filter(|_| self.is_set) {
            // A waker's `Drop` is the executor's code, so it runs after the lock is released.
            let _waker = TIMER.get_or_default().state.lock().alarms.remove(&alarm);
        }
    }
}

pub(crate) async fn sleep_async(duration: Duration) {
    Delay::new(duration).await;
}

impl Timer {
    /// False if the system gives no thread.
    fn set(&'static self, alarm: Alarm, waker: Waker) -> bool {
        let _replaced;
        let mut state = self.state.lock();
        _replaced = state.alarms.insert(alarm, waker);
        match state.next_look {
            None => state.next_look = spawn("cache-timer", || self.serve()).then(Instant::now),
            Some(next_look) if alarm.0 < next_look => self.earlier_alarm.notify_one(),
            Some(_) => {}
        }
        state.next_look.is_some()
    }

    fn serve(&self) {
        while let Some(waker) = self.next_due() {
            let _ = std::panic::catch_unwind(|| waker.wake());
        }
    }

    fn next_due(&self) -> Option<Waker> {
        let (mut state, mut was_idle) = (self.state.lock(), false);
        loop {
            let now = Instant::now();
            let next_look = match state.alarms.first_entry() {
                Some(first) if first.key().0 <= now => return Some(first.remove()),
                Some(first) => Some(first.key().0.min(now + IDLE_LIMIT)),
                None => (!was_idle).then(|| now + IDLE_LIMIT),
            };
            state.next_look = next_look;
            (state, was_idle) = self.earlier_alarm.wait_for(state, next_look? - now);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::{Arc, mpsc};
    use std::task::Wake;

    use super::*;

    struct Signal(mpsc::Sender<u64>, u64);

    impl Wake for Signal {
        fn wake(self: Arc<Self>) {
            let _ = self.0.send(self.1);
        }
    }

    #[test]
    fn a_short_delay_ends_while_longer_ones_wait_and_a_dropped_one_frees_its_waker() {
        let (sender, woken) = mpsc::channel();
        let poll = |delay: &mut Delay, name| {
            let waker = Waker::from(Arc::new(Signal(sender.clone(), name)));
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
