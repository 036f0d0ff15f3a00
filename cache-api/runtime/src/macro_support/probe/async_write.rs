//! Finds out whether an async write can wait until a store has been told of its invalidations.
//!
//! While it waits, its future holds the method's output. If that is not `Send`, the future would
//! not be. So a method whose author wrote no `#[invalidates]` on it then tells the store in the
//! background.

use super::levels::probe;
use crate::api::reach::InProcess;

probe! {
    /// Keeps the proxy's reach if the output is `Send`.
    Awaiting: 0 => 1
}

pub fn awaiting<T, Reach>() -> Awaiting<T, Reach, 0> {
    Awaiting::NEW
}

impl<T: Send, Reach: Default> Awaiting<T, Reach, 0> {
    pub fn reach(&self) -> Reach {
        Reach::default()
    }
}

impl<T, Reach> Awaiting<T, Reach, 1> {
    pub fn reach(&self) -> InProcess {
        InProcess
    }
}
