//! Finds an `Err` or a `()` that a result's outermost type does not show, as in
//! `Vec<Result<T, E>>`.
//!
//! A probe counts the standard containers around the innermost type, and a miss then looks into
//! each. The innermost type may be a type parameter, so it is judged by its name and by its
//! variant, which need no bound.

use std::any::type_name;
use std::collections::{BTreeMap, HashMap, VecDeque};
use std::marker::PhantomData;
use std::sync::Arc;

use super::levels::probe;
use super::name_parsing::{
    holds_results, inside_result, is_option, is_wrapped_unit, mentions_result,
};
use super::result_kinds::Of;
use super::variant::variant;
use crate::call::{Copier, Shape};
use crate::error::EngineError;

/// Why a value is not stored.
#[derive(Clone, Copy, PartialEq)]
pub enum Flaw {
    /// The value holds an `Err`.
    Error,
    /// The value holds a `Result` that no [`Look`] can reach, and which may be an `Err`.
    Unseen,
}

/// Looks for a flaw in a `T`.
pub trait Look<T> {
    fn flaw(value: &T) -> Option<Flaw>;
}

/// Knows nothing of the type but its name.
pub struct Opaque;
/// Opens a container, and looks at each item with `L`.
pub struct In<L>(PhantomData<L>);

impl<T> Look<T> for Opaque {
    fn flaw(value: &T) -> Option<Flaw> {
        let name = type_name::<T>();
        let content = match inside_result(name) {
            Some(_) if variant(value) == variant(&Err::<(), ()>(())) => {
                return Some(Flaw::Error);
            }
            Some(content) => content,
            None if is_option(name) && variant(value) == variant(&None::<()>) => {
                return None;
            }
            None => name,
        };
        holds_results(content).then_some(Flaw::Unseen)
    }
}

impl<T, E, L: Look<T>> Look<Result<T, E>> for In<L> {
    fn flaw(value: &Result<T, E>) -> Option<Flaw> {
        value.as_ref().map_or(Some(Flaw::Error), L::flaw)
    }
}

macro_rules! containers {
    ($([$($generics:tt)*] $container:ty => $items:expr;)*) => {$(
        impl<L: Look<T>, T, $($generics)*> Look<$container> for In<L> {
            fn flaw(value: &$container) -> Option<Flaw> {
                $items(value).find_map(L::flaw)
            }
        }
    )*};
}

containers! {
    [] Option<T> => Option::iter;
    [] Box<T> => std::iter::once::<&T>;
    [] Arc<T> => std::iter::once::<&T>;
    [] Vec<T> => <[T]>::iter;
    [] Box<[T]> => <[T]>::iter;
    [] Arc<[T]> => <[T]>::iter;
    [const N: usize] [T; N] => <[T]>::iter;
    [] VecDeque<T> => VecDeque::iter;
    [K] BTreeMap<K, T> => BTreeMap::values;
    [K, S] HashMap<K, T, S> => HashMap::values;
}

macro_rules! tuples {
    ($(($($field:tt $type:ident),+))*) => {$(
        impl<$($type),+> Look<($($type,)+)> for In<Opaque> {
            fn flaw(value: &($($type,)+)) -> Option<Flaw> {
                None$(.or_else(|| Opaque::flaw(&value.$field)))+
            }
        }
    )*};
}

tuples!((0 A, 1 B) (0 A, 1 B, 2 C) (0 A, 1 B, 2 C, 3 D));

/// The shape `S`, less the outputs in which `L` finds a flaw.
pub struct Screened<S, L>(PhantomData<(S, L)>);

impl<S: Shape, L: Look<S::Ok>> Screened<S, L> {
    fn flaw(output: &S::Output) -> Option<Flaw> {
        let value = S::ok(output)?;
        if mentions_result(type_name::<S::Ok>()) { L::flaw(value) } else { None }
    }
}

impl<S: Shape, L: Look<S::Ok>> Shape for Of<Screened<S, L>> {
    type Output = S::Output;
    type Value = S::Value;
    type Ok = S::Ok;
    type Need = S::Need;
    const IS_FORWARDED: bool = S::IS_FORWARDED;
    const COPIES_ERRORS: bool = S::COPIES_ERRORS;

    fn split(output: S::Output) -> Result<S::Value, S::Output> {
        let is_refused = Self::is_forwarded() || Screened::<S, L>::flaw(&output).is_some();
        if is_refused { Err(output) } else { S::split(output) }
    }

    #[inline(always)]
    fn join(value: S::Value) -> S::Output {
        S::join(value)
    }

    fn ok(output: &S::Output) -> Option<&S::Ok> {
        S::ok(output).filter(|_| Screened::<S, L>::flaw(output) != Some(Flaw::Error))
    }

    fn is_error(value: &S::Value) -> bool {
        S::is_error(value)
    }

    fn equip(value: &mut S::Value, copier: Option<&Copier>) {
        S::equip(value, copier);
    }

    fn is_forwarded() -> bool {
        S::IS_FORWARDED || is_wrapped_unit(type_name::<S::Ok>())
    }

    fn refusal(output: &S::Output) -> Option<EngineError> {
        (Screened::<S, L>::flaw(output) == Some(Flaw::Unseen)).then(|| {
            EngineError::new(format!(
                "a result of type `{}` is not stored: it may hold an `Err`, which the cache cannot \
                 see behind a type parameter or this deep; write the `Result` out in the signature, \
                 or return a type of your own",
                type_name::<S::Ok>()
            ))
        })
    }
}

probe! {
    /// Picks the deepest [`Look`] that fits the `Ok` type of a shape.
    Contents: 0 => 1, 1 => 2, 2 => 3, 3 => 4, 4 => 5
}

impl<Kind> Of<Kind> {
    #[inline(always)]
    pub fn contents(self) -> Contents<Self, (), 0> {
        Contents::NEW
    }
}

/// A shape whose `Ok` type is `()` stays as it is: either it forwards already, or the user asked
/// with `#[cached]` that a `Result<(), E>` be cached.
impl<Kind> Contents<Of<Kind>, (), 0>
where
    Of<Kind>: Shape<Ok = ()>,
{
    #[inline(always)]
    pub fn screened(&self) -> Of<Kind> {
        Of(PhantomData)
    }
}

macro_rules! depths {
    ($($level:literal: $look:ty,)*) => {$(
        impl<S: Shape> Contents<S, (), $level>
        where
            $look: Look<S::Ok>,
        {
            #[inline(always)]
            pub fn screened(&self) -> Of<Screened<S, $look>> {
                Of(PhantomData)
            }
        }
    )*};
}

depths! {
    1: In<In<In<In<Opaque>>>>,
    2: In<In<In<Opaque>>>,
    3: In<In<Opaque>>,
    4: In<Opaque>,
    5: Opaque,
}
