//! The collections that a method with `batch` may return, split by element and joined again.

use std::collections::{BTreeMap, HashMap};
use std::hash::{BuildHasher, Hash};

/// What a method with `batch` may return, for elements of type `T`.
#[diagnostic::on_unimplemented(
    message = "`batch` cannot split `{Self}` into a value for each `{T}`",
    label = "not a collection by element",
    note = "return a `HashMap` or `BTreeMap` whose keys are `{T}`, or a `Vec` in the elements' \
            order, in a `Result` or not; the elements and the values must be `Clone`"
)]
pub trait Batched<T>: Sized {
    type Value;

    /// A value for each of `elements`, or `None` for one that is absent.
    fn split(self, elements: &[T]) -> Result<Vec<Option<Self::Value>>, (Self, Unsplit)>;
    fn join(elements: &[T], values: impl Iterator<Item = Option<Self::Value>>) -> Self;
    /// What [`split`](Self::split) would give for one element, or `None` for an error.
    fn value(&self, position: usize, element: &T) -> Option<Option<&Self::Value>>;
}

/// Why an output has no value for each element.
pub enum Unsplit {
    Error,
    /// It is a `Vec` of this other length.
    Length(usize),
}

macro_rules! maps {
    ($([$($generics:tt)*] $map:ty;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<V: Clone, $($generics)*> Batched<T> for $map {
            type Value = V;

            fn split(self, elements: &[T]) -> Result<Vec<Option<V>>, (Self, Unsplit)> {
                // Values are cloned and not removed, because elements that the cache tells apart
                // may be one key of the map.
                Ok(elements.iter().map(|element| self.get(element).cloned()).collect())
            }

            fn join(elements: &[T], values: impl Iterator<Item = Option<V>>) -> Self {
                let pairs = elements.iter().zip(values);
                pairs.filter_map(|(element, value)| Some((element.clone(), value?))).collect()
            }

            fn value(&self, _: usize, element: &T) -> Option<Option<&V>> {
                Some(self.get(element))
            }
        }
    )*};
}

maps! {
    [T: Clone + Eq + Hash, S: BuildHasher + Default] HashMap<T, V, S>;
    [T: Clone + Ord] BTreeMap<T, V>;
}

#[diagnostic::do_not_recommend]
impl<T, V> Batched<T> for Vec<V> {
    type Value = V;

    fn split(self, elements: &[T]) -> Result<Vec<Option<V>>, (Self, Unsplit)> {
        match self.len() {
            len if len == elements.len() => Ok(self.into_iter().map(Some).collect()),
            len => Err((self, Unsplit::Length(len))),
        }
    }

    fn join(_: &[T], values: impl Iterator<Item = Option<V>>) -> Self {
        values.flatten().collect()
    }

    fn value(&self, position: usize, _: &T) -> Option<Option<&V>> {
        Some(self.get(position))
    }
}

#[diagnostic::do_not_recommend]
impl<T, B: Batched<T>, E> Batched<T> for Result<B, E> {
    type Value = B::Value;

    fn split(self, elements: &[T]) -> Result<Vec<Option<B::Value>>, (Self, Unsplit)> {
        let batch = self.map_err(|error| (Err(error), Unsplit::Error))?;
        batch.split(elements).map_err(|(batch, why)| (Ok(batch), why))
    }

    fn join(elements: &[T], values: impl Iterator<Item = Option<B::Value>>) -> Self {
        Ok(B::join(elements, values))
    }

    fn value(&self, position: usize, element: &T) -> Option<Option<&B::Value>> {
        self.as_ref().ok()?.value(position, element)
    }
}
