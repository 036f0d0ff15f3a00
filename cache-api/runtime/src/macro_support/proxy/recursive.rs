//! A check for `recursive`, which sends the calls on `self` in a trait impl through the proxy.

use std::marker::PhantomData;

/// Holds if the function that `self.name()` resolves to is the trait's own.
#[diagnostic::on_unimplemented(
    message = "this calls an inherent method, which `recursive` would swap for the trait's",
    label = "the type has two methods of this name",
    note = "write `(*self).method(..)` to keep calling the inherent one, or rename one of the two"
)]
pub trait IsTraitMethod<Method> {
    fn check(&self, _: &Method) {}
}

#[diagnostic::do_not_recommend]
impl<F> IsTraitMethod<F> for F {}
// A second impl keeps the compiler from inferring the first and reporting a bare mismatch.
#[diagnostic::do_not_recommend]
impl<F> IsTraitMethod<PhantomData<F>> for F {}
