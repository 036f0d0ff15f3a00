//! How a probe learns about a type without asking a bound of it.
//!
//! A *probe* is a type `Probe<T, X, LEVEL>` that derefs from each level to the next. Every level
//! has a method of the same name, under its own bounds on `T`. Generated code calls that method on
//! level 0, and the compiler follows `Deref` to the first level whose bounds hold:
//!
//! ```text
//! probe! { Show: 0 => 1 }
//! impl<T: Debug> Show<T, (), 0> { fn show(&self, value: &T) -> String { format!("{value:?}") } }
//! impl<T>        Show<T, (), 1> { fn show(&self, _: &T) -> String { "_".into() } }
//! ```
//!
//! - In generic code, a probe sees only the bounds that are declared.
//! - `X` carries whatever else the levels choose by, or is `()`.
//! - A last level reports a mistake by a bound on its *method*, with a trait that has
//!   `#[diagnostic::on_unimplemented]`. The bound is on a type parameter `U`, for which generated
//!   code passes the user's own tokens, so that the error points at them.

/// Declares a probe, and the level to which each one derefs.
macro_rules! probe {
    ($(#[$attribute:meta])* $probe:ident: $($level:literal => $next:literal),+ $(,)?) => {
        $(#[$attribute])*
        pub struct $probe<T: ?Sized, X, const LEVEL: u8>(std::marker::PhantomData<fn(&T) -> X>);

        impl<T: ?Sized, X, const LEVEL: u8> $probe<T, X, LEVEL> {
            const NEW: Self = Self(std::marker::PhantomData);
        }

        $crate::macro_support::probe::levels::fall_through!($probe: $($level => $next),+);
    };
}
pub(crate) use probe;

/// Makes each level of a probe type deref to the next.
macro_rules! fall_through {
    ($probe:ident: $($level:literal => $next:literal),+) => {$(
        impl<T: ?Sized, X> std::ops::Deref for $probe<T, X, $level> {
            type Target = $probe<T, X, $next>;

            #[inline(always)]
            fn deref(&self) -> &Self::Target {
                &$probe(std::marker::PhantomData)
            }
        }
    )+};
}
pub(crate) use fall_through;
