//! Where a method returns an inner object, the proxy's method returns a proxy around it.

use std::marker::PhantomData;

/// Tells whether a constructor's `Output` holds an inner object, which an alias hides from the
/// macro. Where no inherent `OBJECT` applies, the compiler takes that of [`HoldsNoObject`].
pub struct Holds<Output, Inner>(PhantomData<(Output, Inner)>);

impl<Inner> Holds<Inner, Inner> {
    pub const OBJECT: bool = true;
}

impl<Inner> Holds<Option<Inner>, Inner> {
    pub const OBJECT: bool = true;
}

impl<Inner, E> Holds<Result<Inner, E>, Inner> {
    pub const OBJECT: bool = true;
}

pub trait HoldsNoObject {
    const OBJECT: bool = false;
}

impl<Output, Inner> HoldsNoObject for Holds<Output, Inner> {}

/// Puts a proxy `P` in the place of the inner object, if there is one.
#[diagnostic::on_unimplemented(
    message = "the proxy cannot wrap the object in a `{Self}`",
    note = "it converts `Self`, `Option<Self>` and `Result<Self, E>`; \
            implement this trait for the proxy by hand"
)]
pub trait Rewrap<Inner, P, const HOLDS: bool> {
    type Output;

    fn rewrap(self, wrap: impl FnOnce(Inner) -> P) -> Self::Output;
}

impl<T, Inner, P> Rewrap<Inner, P, false> for T {
    type Output = T;

    fn rewrap(self, _: impl FnOnce(Inner) -> P) -> T {
        self
    }
}

impl<Inner, P> Rewrap<Inner, P, true> for Inner {
    type Output = P;

    fn rewrap(self, wrap: impl FnOnce(Inner) -> P) -> P {
        wrap(self)
    }
}

impl<Inner, P> Rewrap<Inner, P, true> for Option<Inner> {
    type Output = Option<P>;

    fn rewrap(self, wrap: impl FnOnce(Inner) -> P) -> Option<P> {
        self.map(wrap)
    }
}

impl<Inner, E, P> Rewrap<Inner, P, true> for Result<Inner, E> {
    type Output = Result<P, E>;

    fn rewrap(self, wrap: impl FnOnce(Inner) -> P) -> Result<P, E> {
        self.map(wrap)
    }
}
