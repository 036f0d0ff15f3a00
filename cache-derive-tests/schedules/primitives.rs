//! Stand-ins for `cache-api/runtime/src/sys/sync/primitives.rs` that let shuttle switch threads at each use.
//!
//! shuttle's own `Mutex` stops excluding once any thread unwinds, and these tests unwind on
//! purpose. No caller's timeout ever fires, so a lost wake-up shows as a deadlock.

use std::cell::Cell;
use std::fmt;
use std::ops::{Deref, DerefMut};
use std::pin::Pin;
use std::sync::{PoisonError, TryLockError, atomic};
use std::task::{Context, Poll, Waker};
use std::time::Duration;

pub(crate) use shuttle::thread_local;

fn switch() {
    shuttle::thread::sleep(Duration::ZERO);
}

pub(crate) fn sleep(_: Duration) {
    shuttle::thread::yield_now();
}

thread_local! {
    static IS_BACKGROUND: Cell<bool> = const { Cell::new(false) };
}

pub(crate) fn spawn(_: &str, work: impl FnOnce() + Send + 'static) -> bool {
    shuttle::thread::spawn(|| {
        IS_BACKGROUND.with(|is_background| is_background.set(true));
        work();
    });
    true
}

macro_rules! atomics {
    ($($name:ident($value:ty)),*) => {$(
        #[derive(Debug, Default)]
        pub(crate) struct $name(atomic::$name);

        impl $name {
            #[allow(dead_code)]
            pub(crate) const fn new(value: $value) -> Self {
                Self(atomic::$name::new(value))
            }
        }

        impl Deref for $name {
            type Target = atomic::$name;

            fn deref(&self) -> &Self::Target {
                switch();
                &self.0
            }
        }
    )*};
}

atomics!(AtomicBool(bool), AtomicU8(u8), AtomicU32(u32), AtomicU64(u64));

/// Blocked threads.
#[derive(Debug, Default)]
struct Queue(std::sync::Mutex<Vec<Waker>>);

impl Queue {
    const fn new() -> Self {
        Self(std::sync::Mutex::new(Vec::new()))
    }

    fn wakers(&self) -> std::sync::MutexGuard<'_, Vec<Waker>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn block_until<T>(&self, mut ready: impl FnMut() -> Option<T>) -> T {
        ready().unwrap_or_else(|| {
            shuttle::future::block_on(std::future::poll_fn(|context| {
                ready().map(Poll::Ready).unwrap_or_else(|| {
                    self.wakers().push(context.waker().clone());
                    Poll::Pending
                })
            }))
        })
    }

    fn wake(&self) {
        self.wakers().drain(..).for_each(Waker::wake);
    }
}

#[derive(Debug, Default)]
pub(crate) struct Mutex<T> {
    value: std::sync::Mutex<T>,
    queue: Queue,
}

pub(crate) struct MutexGuard<'a, T> {
    value: std::sync::MutexGuard<'a, T>,
    mutex: &'a Mutex<T>,
}

impl<T> Mutex<T> {
    pub(crate) const fn new(value: T) -> Self {
        Self { value: std::sync::Mutex::new(value), queue: Queue::new() }
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, T> {
        switch();
        self.queue.block_until(|| self.take())
    }

    pub(crate) fn try_lock(&self) -> Option<MutexGuard<'_, T>> {
        switch();
        self.take()
    }

    fn take(&self) -> Option<MutexGuard<'_, T>> {
        let value = match self.value.try_lock() {
            Ok(value) => value,
            Err(TryLockError::Poisoned(poisoned)) => poisoned.into_inner(),
            Err(TryLockError::WouldBlock) => return None,
        };
        Some(MutexGuard { value, mutex: self })
    }
}

impl<T> Deref for MutexGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T> DerefMut for MutexGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.value
    }
}

impl<T: fmt::Display> fmt::Display for MutexGuard<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value.fmt(f)
    }
}

impl<T> Drop for MutexGuard<'_, T> {
    fn drop(&mut self) {
        self.mutex.queue.wake();
    }
}

#[derive(Debug, Default)]
pub(crate) struct Condvar {
    notifications: atomic::AtomicU64,
    queue: Queue,
}

impl Condvar {
    pub(crate) const fn new() -> Self {
        Self { notifications: atomic::AtomicU64::new(0), queue: Queue::new() }
    }

    /// Background threads time out at once, so that they end with the schedule.
    pub(crate) fn wait_for<'a, T>(
        &self,
        guard: MutexGuard<'a, T>,
        _: Duration,
    ) -> (MutexGuard<'a, T>, bool) {
        let count = || self.notifications.load(atomic::Ordering::SeqCst);
        let (mutex, before) = (guard.mutex, count());
        drop(guard);
        let times_out = IS_BACKGROUND.with(Cell::get);
        self.queue.block_until(|| (times_out || count() != before).then_some(()));
        (mutex.lock(), times_out)
    }

    /// Wakes all, as a real one may.
    pub(crate) fn notify_one(&self) {
        switch();
        self.notifications.fetch_add(1, atomic::Ordering::SeqCst);
        self.queue.wake();
    }
}

pub(crate) struct Delay;

impl Delay {
    pub(crate) fn new(_: Duration) -> Self {
        Self
    }

    pub(crate) fn waking(_: Duration, _: Waker) -> Self {
        Self
    }
}

impl Future for Delay {
    type Output = ();

    fn poll(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<()> {
        Poll::Pending
    }
}

pub(crate) async fn sleep_async(duration: Duration) {
    sleep(duration);
}

pub(crate) struct TryLock<T>(try_lock::TryLock<T>);

impl<T> TryLock<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(try_lock::TryLock::new(value))
    }

    /// Yields on failure, so that a caller who spins lets the holder run.
    pub(crate) fn try_lock(&self) -> Option<try_lock::Locked<'_, T>> {
        switch();
        self.0.try_lock().or_else(|| {
            shuttle::thread::yield_now();
            None
        })
    }
}

pub(crate) struct OnceLock<T> {
    value: std::sync::OnceLock<T>,
    filling: Mutex<()>,
}

impl<T> OnceLock<T> {
    pub(crate) const fn new() -> Self {
        Self { value: std::sync::OnceLock::new(), filling: Mutex::new(()) }
    }

    pub(crate) fn get(&self) -> Option<&T> {
        // Once it is filled, the order of reads makes no difference.
        self.value.get().or_else(|| {
            switch();
            self.value.get()
        })
    }

    pub(crate) fn get_or_init(&self, make: impl FnOnce() -> T) -> &T {
        let _filling = self.filling.lock();
        self.value.get_or_init(make)
    }
}
