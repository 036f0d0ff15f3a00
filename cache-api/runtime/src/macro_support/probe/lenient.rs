//! In a `lenient` block, [probes](super::levels) that forward a method whose types cannot be cached.

use std::marker::PhantomData;

use super::levels::fall_through;
use super::shape::{Keepable, Never};

pub struct IfKept<R: ?Sized, X, const LEVEL: u8>(PhantomData<fn(&R) -> X>);

fall_through!(IfKept: 0 => 1, 1 => 2, 2 => 3);

#[inline(always)]
pub fn if_kept<R>() -> IfKept<R, (), 0> {
    IfKept(PhantomData)
}

impl<T: Keepable, E> IfKept<Result<T, E>, (), 0> {
    #[inline(always)]
    pub fn intent<Intent>(&self, intent: Intent) -> Intent {
        intent
    }
}

impl<T, E> IfKept<Result<T, E>, (), 1> {
    pub fn intent<Intent>(&self, _: Intent) -> Never {
        Never
    }
}

impl<R: Keepable> IfKept<R, (), 2> {
    #[inline(always)]
    pub fn intent<Intent>(&self, intent: Intent) -> Intent {
        intent
    }
}

impl<R> IfKept<R, (), 3> {
    pub fn intent<Intent>(&self, _: Intent) -> Never {
        Never
    }
}

pub struct IfKeyed<Part: ?Sized, X, const LEVEL: u8>(PhantomData<fn(&Part) -> X>);

fall_through!(IfKeyed: 0 => 1);

/// The closure is not run. It returns `()` if the argument has no route.
#[inline(always)]
pub fn if_keyed<Part>(_: impl FnOnce() -> Part) -> IfKeyed<Part, (), 0> {
    IfKeyed(PhantomData)
}

impl IfKeyed<(), (), 0> {
    pub fn intent<Intent>(&self, _: Intent) -> Never {
        Never
    }
}

impl<Part> IfKeyed<Part, (), 1> {
    #[inline(always)]
    pub fn intent<Intent>(&self, intent: Intent) -> Intent {
        intent
    }
}
