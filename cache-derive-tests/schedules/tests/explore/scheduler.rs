//! Running a scenario under many schedules.

use std::fmt::Debug;
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::pin::pin;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, Once, PoisonError};
use std::task::{Context, Poll, Wake, Waker};
use std::time::Duration;

use shuttle::scheduler::{PctScheduler, RandomScheduler};
use shuttle::{Config, Runner};

/// A priority schedule switches threads at up to this many points, less one. It finds the races
/// that need one thread to stand still for long, which a uniformly random schedule does not.
const DEPTH: usize = 3;

/// Runs `scenario` under `count` schedules for each case.
pub fn explore<C: Copy + Debug + Send + Sync + 'static>(
    count: usize,
    cases: impl IntoIterator<Item = C>,
    scenario: fn(C),
) {
    // The library's statics can belong to only one scheduler at a time.
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    static HOOK: Once = Once::new();
    HOOK.call_once(exit_on_hang);
    let count = count * setting("SCHEDULES", 1) as usize;
    let mut config = Config::new();
    config.stack_size = 1 << 20;
    for (seed, case) in (setting("SEED", 0) << 32..).zip(cases) {
        println!("{case:?}");
        let by_priority = PctScheduler::new_from_seed(seed, DEPTH, count - count / 4);
        Runner::new(by_priority, config.clone()).run(move || scenario(case));
        let at_random = RandomScheduler::new_from_seed(seed, count / 4);
        Runner::new(at_random, config.clone()).run(move || scenario(case));
    }
}

/// shuttle crashes when it unwinds threads that are stuck, and its report would be lost.
fn exit_on_hang() {
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        let message = panic.payload_as_str().unwrap_or_default();
        if message.starts_with("deadlock!") || message.starts_with("exceeded max_steps") {
            let test = std::thread::current();
            // Not `eprintln!`, which the test harness holds back.
            let _ =
                writeln!(std::io::stderr(), "{} hangs: {message}", test.name().unwrap_or("a test"));
            std::process::exit(101);
        }
        usual(panic);
    }));
}

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().expect("a whole number"))
}

/// Every pair of one from each list.
pub fn pairs<A: Copy, B: Copy>(left: &[A], right: &[B]) -> Vec<(A, B)> {
    left.iter().flat_map(|&a| right.iter().map(move |&b| (a, b))).collect()
}

/// Runs each on a thread of its own, and waits for all.
pub fn together(threads: &[&(dyn Fn() + Sync)]) {
    let failure = Mutex::new(None);
    shuttle::thread::scope(|scope| {
        for thread in threads {
            // Held back until the others have ended, since shuttle cannot unwind them.
            scope.spawn(|| {
                if let Err(panic) = catch_unwind(AssertUnwindSafe(*thread)) {
                    *failure.lock().unwrap() = Some(panic);
                }
            });
        }
    });
    if let Some(panic) = failure.into_inner().unwrap() {
        resume_unwind(panic);
    }
}

/// Lets the scheduler run another thread.
pub fn switch() {
    shuttle::thread::sleep(Duration::ZERO);
}

pub fn wait_until(done: impl Fn() -> bool) {
    while !done() {
        shuttle::thread::yield_now();
    }
}

/// Remembers a wake-up, which shuttle would lose if the task next blocked on a lock.
struct Alarm {
    rung: AtomicBool,
    thread: Waker,
}

impl Wake for Alarm {
    fn wake(self: Arc<Self>) {
        self.rung.store(true, SeqCst);
        self.thread.wake_by_ref();
    }
}

pub fn block_on<F: Future>(future: F) -> F::Output {
    let (mut future, mut alarm) = (pin!(future), None);
    shuttle::future::block_on(std::future::poll_fn(|context| {
        let alarm = alarm.get_or_insert_with(|| {
            Arc::new(Alarm { rung: AtomicBool::new(true), thread: context.waker().clone() })
        });
        let waker = Waker::from(Arc::clone(alarm));
        while alarm.rung.swap(false, SeqCst) {
            if let ready @ Poll::Ready(_) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
                return ready;
            }
        }
        Poll::Pending
    }))
}

/// Starts `future`, and drops it where it first suspends.
pub fn cancel(future: impl Future) {
    let _ = pin!(future).poll(&mut Context::from_waker(Waker::noop()));
    switch();
}
