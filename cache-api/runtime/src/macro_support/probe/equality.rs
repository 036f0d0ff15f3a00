//! Finds the best way to compare a result with the copy that a store would give back.
//!
//! The codec refuses to store a result that serde does not carry whole.

use std::fmt::Debug;

use super::levels::probe;
use crate::call::Shape;
use crate::codec;

/// Compares a result with its copy. It is `None` for a type that has no `PartialEq`.
pub type IsSame<V> = Option<fn(&V, &V) -> bool>;

/// An [`IsSame`] as a type, so that a codec needs no state.
pub trait Equality<V> {
    const IS_SAME: IsSame<V>;
}

probe! {
    /// Each level is the [`Equality`] for the values that its `best` takes.
    Compare: 0 => 1, 1 => 2, 2 => 3
}

pub fn compare<S: Shape>(_: S) -> Compare<S::Value, (), 0> {
    Compare::NEW
}

macro_rules! equalities {
    ($($level:literal: <$($param:ident $(: $($bound:ident)+)?),*> $value:ty => $is_same:expr;)*) => {$(
        impl<$($param $(: $($bound +)+)?),*> Compare<$value, (), $level> {
            pub fn best(&self) -> Self {
                Self::NEW
            }
        }

        impl<$($param $(: $($bound +)+)?),*> Equality<$value> for Compare<$value, (), $level> {
            const IS_SAME: IsSame<$value> = $is_same;
        }
    )*};
}

equalities! {
    0: <V: PartialEq Debug> V => Some(|value, copy| {
        value == copy || has_nan(value) && debug_text(value) == debug_text(copy)
    });
    1: <V: PartialEq> V => Some(is_equal);
    // With `error_ttl`, the value is the whole `Result`.
    2: <T: PartialEq, E> Result<T, E> => Some(|value, copy| {
        value.iter().zip(copy).all(|(value, copy)| is_equal(value, copy))
    });
    3: <V> V => None;
}

fn has_nan<V: PartialEq>(value: &V) -> bool {
    !V::eq(value, value)
}

fn is_equal<V: PartialEq>(value: &V, copy: &V) -> bool {
    value == copy || has_nan(value)
}

fn debug_text<V: Debug>(value: &V) -> Option<Vec<u8>> {
    let mut text = Vec::new();
    codec::append_debug(value, &mut text).ok().map(|()| text)
}
