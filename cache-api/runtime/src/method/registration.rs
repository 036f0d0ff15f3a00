//! Collects the `extend` blocks and the stored functions of the whole program before `main` starts.
//!
//! The inventory crate does this too, but its macro names operating systems in the user's crate,
//! and one that the user's compiler does not know is a warning that only they can silence. The
//! ctor crate's macro does not compile under `forbid(unsafe_code)`.
//!
//! `link_section` is an unsafe attribute. Its use here is sound while two things hold:
//! - each section named is one from which the platform calls `extern "C" fn()` pointers at start;
//! - what they run neither panics nor needs anything that `main`'s caller sets up.

use std::sync::{Mutex, OnceLock, PoisonError};

use super::{Extension, Place};

static LAST: Mutex<Option<&'static Registration>> = Mutex::new(None);

pub enum Submission {
    Extension(Extension),
    Function(Place),
}

/// One link of the list, which is made of statics so that it needs no allocator.
pub struct Registration {
    submission: Submission,
    previous: OnceLock<Option<&'static Self>>,
}

impl Registration {
    pub const fn new(submission: Submission) -> Self {
        Self { submission, previous: OnceLock::new() }
    }

    /// WebAssembly may run this more than once.
    pub fn enlist(&'static self) {
        let mut last = LAST.lock().unwrap_or_else(PoisonError::into_inner);
        self.previous.get_or_init(|| last.replace(self));
    }
}

fn submissions() -> impl Iterator<Item = &'static Submission> {
    let last = *LAST.lock().unwrap_or_else(PoisonError::into_inner);
    std::iter::successors(last, |link| *link.previous.get()?).map(|link| &link.submission)
}

pub(super) fn extensions() -> impl Iterator<Item = &'static Extension> {
    submissions().filter_map(|submission| match submission {
        Submission::Extension(extension) => Some(extension),
        Submission::Function(_) => None,
    })
}

pub(super) fn places() -> impl Iterator<Item = &'static Place> {
    submissions().filter_map(|submission| match submission {
        Submission::Function(place) => Some(place),
        Submission::Extension(_) => None,
    })
}

#[doc(hidden)]
#[macro_export]
macro_rules! __submit {
    ($submission:expr) => {
        const _: () = {
            static __REGISTRATION: $crate::__private::Registration =
                $crate::__private::Registration::new($submission);

            extern "C" fn __enlist() {
                __REGISTRATION.enlist();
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
            static __AT_START: extern "C" fn() = __enlist;
        };
    };
}
