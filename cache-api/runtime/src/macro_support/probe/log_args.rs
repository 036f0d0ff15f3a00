//! The text of an argument in an event, for the `log_args` option.

use std::fmt::Debug;

use super::levels::probe;

probe! {
    /// Shows an argument by `Debug` if it has that, and otherwise as `_`.
    Logged: 0 => 1
}

#[inline(always)]
pub fn logged<T: ?Sized>(_: &T) -> Logged<T, (), 0> {
    Logged::NEW
}

impl<T: Debug + ?Sized> Logged<T, (), 0> {
    pub fn show(&self, value: &T) -> String {
        format!("{value:?}")
    }
}

impl<T: ?Sized> Logged<T, (), 1> {
    pub fn show(&self, _: &T) -> String {
        "_".to_owned()
    }
}
