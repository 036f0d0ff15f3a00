//! Ways for generated code to reach the object that a proxy wraps.

use std::sync::Arc;

/// The inner object or its proxy. Where a method takes a `&Self`, the proxy's method accepts both.
pub trait StandsFor<Inner> {
    fn as_original(&self) -> &Inner;
}

impl<T> StandsFor<T> for T {
    fn as_original(&self) -> &T {
        self
    }
}

/// [`StandsFor`], by value.
pub trait IntoOriginal<Inner> {
    fn into_original(self) -> Inner;
}

impl<T> IntoOriginal<T> for T {
    fn into_original(self) -> T {
        self
    }
}

/// Lets an impl name a private type. A proxy may be more visible than its inner type, and then
/// `type Target = Inner` is an error (E0446), while `where Inner: Same<Is = Target>` is not.
pub trait Same {
    type Is: ?Sized;

    fn same(&self) -> &Self::Is;
}

impl<T: ?Sized> Same for T {
    type Is = T;

    fn same(&self) -> &T {
        self
    }
}

/// The inner object of an `arc` proxy, for a load that may outlive its call.
#[diagnostic::on_unimplemented(
    message = "this needs the inner object in an `Arc`",
    note = "add `arc` to the `#[cached_proxy(..)]` that declares the proxy"
)]
pub trait SharedInner<T: ?Sized> {
    fn share(&self) -> Arc<T>;
}

#[diagnostic::do_not_recommend]
impl<T: ?Sized> SharedInner<T> for Arc<T> {
    fn share(&self) -> Self {
        Arc::clone(self)
    }
}
