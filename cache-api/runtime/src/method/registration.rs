//! Collects statics from the whole program before `main` starts.
//!
//! An `extend` block may stand in any module, and the block that it extends cannot name it. So each
//! registers itself, from a function that the platform runs at start.
//!
//! Three crates do the same, but their macros would expand in the user's crate, and each fails
//! there:
//! - linkme 0.3.40 does not support `wasm32-unknown-unknown`. It is also a procedural macro, so
//!   this crate could no longer compile while `syn` does.
//! - inventory 0.3.26 names an operating system that Rust 1.95 does not know. That is a warning
//!   that only the user can silence, and an error under `deny(warnings)`.
//! - ctor 1.0.15 allows `unsafe_code`, which is an error under `forbid(unsafe_code)`.
//!
//! `link_section` is an unsafe attribute. Its use here is sound while two things hold:
//! - each section named is one from which the platform calls `extern "C" fn()` pointers at start;
//! - what they run neither panics nor needs anything that `main`'s caller sets up.

use std::sync::{Mutex, OnceLock, PoisonError};

/// A linked list that is made of statics, so that adding to it needs no allocator.
pub(super) struct RegistrationList<T: 'static> {
    last: Mutex<Option<&'static Registration<T>>>,
}

/// One link of a list.
pub struct Registration<T: 'static> {
    value: T,
    previous: OnceLock<Option<&'static Self>>,
}

impl<T> Registration<T> {
    pub const fn new(value: T) -> Self {
        Self { value, previous: OnceLock::new() }
    }
}

impl<T> RegistrationList<T> {
    pub(super) const fn new() -> Self {
        Self { last: Mutex::new(None) }
    }

    /// Adding a link again does nothing, since WebAssembly may run its start functions repeatedly.
    pub(super) fn add(&self, link: &'static Registration<T>) {
        let mut last = self.last.lock().unwrap_or_else(PoisonError::into_inner);
        link.previous.get_or_init(|| last.replace(link));
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &'static T> + use<T> {
        let last = *self.last.lock().unwrap_or_else(PoisonError::into_inner);
        std::iter::successors(last, |link| *link.previous.get()?).map(|link| &link.value)
    }
}

/// Registers a `Submission` before `main` starts.
#[doc(hidden)]
#[macro_export]
macro_rules! __submit {
    ($submission:expr) => {
        const _: () = {
            static __REGISTRATION: $crate::__private::Registration<$crate::__private::Submission> =
                $crate::__private::Registration::new($submission);

            extern "C" fn __register() {
                $crate::__private::Submission::register(&__REGISTRATION);
            }

            #[used]
            #[cfg_attr(windows, unsafe(link_section = ".CRT$XCU"))]
            #[cfg_attr(
                target_vendor = "apple",
                unsafe(link_section = "__DATA,__mod_init_func,mod_init_funcs")
            )]
            #[cfg_attr(
                not(any(windows, target_vendor = "apple")),
                unsafe(link_section = ".init_array")
            )]
            static __AT_START: extern "C" fn() = __register;
        };
    };
}
