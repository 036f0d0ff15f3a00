//! A proxy may be called from a thread-local's destructor, when its thread can have no table.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

std::thread_local! {
    static IS_EXITING: Cell<bool> = const { Cell::new(false) };
    static WATCH: Watch = const { Watch };
}

struct Watch;

impl Drop for Watch {
    fn drop(&mut self) {
        IS_EXITING.set(true);
    }
}

/// Runs `enrol`, which calls `ThreadLocal::get_or`. That panics once the `thread_local` crate has
/// taken this thread's id back, and a panic that leaves a destructor there aborts the process.
#[cold]
pub(super) fn unless_exiting<T>(enrol: impl FnOnce() -> T) -> Option<T> {
    if IS_EXITING.get() {
        return None;
    }
    // The watch is not set yet if the thread got its id through another user of that crate.
    let enrolled = catch_unwind(AssertUnwindSafe(enrol)).ok();
    // Destructors run in reverse order, so this one runs before the id is taken back.
    let _ = WATCH.try_with(|_| ());
    enrolled
}
