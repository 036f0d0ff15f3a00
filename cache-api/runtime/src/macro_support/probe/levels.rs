//! Ways to learn about a type without asking a bound of it.
//!
//! A *probe* is a type with numbered levels, each with a method of one name. Where a level's bounds
//! fail, method resolution follows `Deref` to the next. In generic code it sees only declared bounds.

use std::hash::{Hash, Hasher};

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

/// A number for the variant of an enum. Unlike a `Discriminant`, it compares between `Result<A, B>`
/// and `Result<C, D>`.
pub(crate) fn variant<T>(value: &T) -> u64 {
    struct Number(u64);

    impl Hasher for Number {
        fn write(&mut self, bytes: &[u8]) {
            self.0 =
                bytes.iter().fold(self.0, |number, &byte| number.rotate_left(8) ^ u64::from(byte));
        }

        fn finish(&self) -> u64 {
            self.0
        }
    }

    let mut number = Number(0);
    std::mem::discriminant(value).hash(&mut number);
    number.finish()
}
