//! In a `lenient` block, probes that forward a method whose types cannot be cached.

use super::intent::Never;
use super::levels::probe;
use super::result_kinds::Keepable;

probe! {
    /// Keeps the intent if an entry could hold the result, or the `Ok` value of a `Result`.
    IfCacheable: 0 => 1, 1 => 2, 2 => 3
}

#[inline(always)]
pub fn if_cacheable<R>() -> IfCacheable<R, (), 0> {
    IfCacheable::NEW
}

impl<T: Keepable, E> IfCacheable<Result<T, E>, (), 0> {
    #[inline(always)]
    pub fn intent<Intent>(&self, intent: Intent) -> Intent {
        intent
    }
}

impl<T, E> IfCacheable<Result<T, E>, (), 1> {
    pub fn intent<Intent>(&self, _: Intent) -> Never {
        Never
    }
}

impl<R: Keepable> IfCacheable<R, (), 2> {
    #[inline(always)]
    pub fn intent<Intent>(&self, intent: Intent) -> Intent {
        intent
    }
}

impl<R> IfCacheable<R, (), 3> {
    pub fn intent<Intent>(&self, _: Intent) -> Never {
        Never
    }
}

probe! {
    /// Keeps the intent if an argument can be a key.
    IfKeyed: 0 => 1
}

/// The closure is never run. Its type tells the argument's part of the key, which is `()` for an
/// argument that cannot be one.
#[inline(always)]
pub fn if_keyed<Part>(_: impl FnOnce() -> Part) -> IfKeyed<Part, (), 0> {
    IfKeyed::NEW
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
