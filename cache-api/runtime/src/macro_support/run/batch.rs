//! The typed shell around a batch: one entry for each element, and one run for those that miss.

use std::collections::{BTreeMap, HashMap};
use std::hash::{BuildHasher, Hash};
use std::marker::PhantomData;
use std::ops::ControlFlow::{Break, Continue};
use std::pin::Pin;

use super::miss::Miss;
use crate::api::entry::Entry;
use crate::call::Shape;
use crate::call::{CallOptions, Calls, LateTags, Stage, StoreDecision};
use crate::entry::OwnedKey;
use crate::error::EngineError;
use crate::sys::mode::{Mode, complete};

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

pub enum Unsplit {
    Error,
    Length(usize),
}

macro_rules! maps {
    ($([$($generics:tt)*] $map:ty;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<V: Clone, $($generics)*> Batched<T> for $map {
            type Value = V;

            fn split(self, elements: &[T]) -> Result<Vec<Option<V>>, (Self, Unsplit)> {
                // Not `remove`: elements that the cache tells apart may be one key here.
                Ok(elements.iter().map(|element| self.get(element).cloned()).collect())
            }

            fn join(elements: &[T], values: impl Iterator<Item = Option<V>>) -> Self {
                elements.iter().zip(values).filter_map(|(it, value)| Some((it.clone(), value?))).collect()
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

pub struct Batch<'e, T, K, S: Shape> {
    all: &'e [T],
    /// By position.
    slots: Vec<Slot<S::Output>>,
    calls: Calls,
    /// By element: a result that did not go into its entry.
    unkept: Vec<Option<S::Output>>,
    /// What the method is being run for.
    missing: Vec<T>,
    /// Whether the method must be given the whole batch, and its result be returned as it is.
    is_whole: bool,
    key: PhantomData<fn() -> K>,
}

enum Slot<V> {
    Hit(V),
    Element(usize),
}

pub fn batch<T, K, S: Shape>(all: &[T]) -> Batch<'_, T, K, S> {
    let (calls, unkept, missing) = Default::default();
    let slots = Vec::with_capacity(all.len());
    Batch { all, slots, calls, unkept, missing, is_whole: false, key: PhantomData }
}

impl<T: Clone, K: OwnedKey, V: Clone, S: Shape<Output = Option<V>>> Batch<'_, T, K, S> {
    #[inline]
    pub fn hit(&mut self, _: S, value: S::Value) {
        self.slots.push(Slot::Hit(S::join(value)));
    }

    pub fn miss(&mut self, miss: &mut Miss<'_, K, S>) {
        match self.calls.add(miss.0.take_owned(), self.slots.len()) {
            Some(number) => self.slots.push(Slot::Element(number)),
            None => self.is_whole = true,
        }
    }

    /// The elements to run the method for. `None` once there is a value for each.
    pub fn missing(&mut self) -> Option<Vec<T>> {
        complete(self.missing_in(Mode::Sync))
    }

    pub fn missing_async(&mut self) -> impl Future<Output = Option<Vec<T>>> {
        self.missing_in(Mode::Async)
    }

    async fn missing_in(&mut self, mode: Mode) -> Option<Vec<T>> {
        if self.is_whole {
            self.calls.abandon(false);
            return Some(self.all.to_vec());
        }
        self.calls.advance(mode).await;
        self.missing = self.calls.loading().map(|it| self.all[it.position].clone()).collect();
        (!self.missing.is_empty()).then(|| self.missing.clone())
    }

    pub fn run<R>(&mut self, method: impl FnOnce() -> R) -> R {
        self.calls.run(method)
    }

    pub fn run_async<F: Future>(&mut self, method: Pin<Box<F>>) -> impl Future<Output = F::Output> {
        self.calls.drive(method)
    }

    /// Takes in what the method returned. `Some` is the caller's answer as it is.
    pub fn settle<R: Batched<T, Value = V>>(
        &mut self,
        output: R,
        mut judge: impl FnMut(&T, Option<&V>, &mut dyn FnMut() -> LateTags) -> StoreDecision,
    ) -> Option<R> {
        if self.is_whole {
            if let Some(call) = self.calls.uncached() {
                for (position, element) in self.all.iter().enumerate() {
                    let Some(value) = output.value(position, element) else { break };
                    let verdict = judge(element, value, &mut || call.late_tags());
                    call.report_value(verdict);
                }
            }
            return Some(output);
        }
        self.calls.share_reads();
        let values = match output.split(&self.missing) {
            Ok(values) => values,
            Err((output, Unsplit::Error)) => {
                self.calls.abandon(true);
                return Some(output);
            }
            Err((output, Unsplit::Length(len))) => return self.refuse(len).then_some(output),
        };
        self.unkept.resize_with(self.calls.elements().len(), || None);
        let elements = self.calls.elements().iter_mut().zip(&mut self.unkept);
        let loading = elements.filter(|(element, _)| matches!(element.stage, Stage::Loading));
        for ((element, unkept), value) in loading.zip(values) {
            let mut miss = Miss::<K, S>::new(element.call.take_owned());
            let verdict =
                judge(&self.all[element.position], value.as_ref(), &mut || miss.late_tags());
            (element.stage, *unkept) = match miss.settle(Mode::Async, value, verdict) {
                Break(value) => (Stage::Done, Some(value)),
                Continue(true) => (Stage::Storing, None),
                Continue(false) => (Stage::Done, None),
            };
            element.call = miss.0;
        }
        None
    }

    /// Reports a `Vec` of the wrong length. True if the method was given the whole batch.
    #[cold]
    fn refuse(&mut self, len: usize) -> bool {
        let error = EngineError::new(format!(
            "the method returned {len} values for {} elements, so none was stored; return one for \
             each, as an `Option` if it may be absent, or return a map",
            self.missing.len()
        ));
        self.calls.loading().take(1).for_each(|element| element.call.fault(error.clone()));
        self.calls.abandon(false);
        self.is_whole = true;
        self.missing.len() == self.all.len()
    }

    pub fn output<R: Batched<T, Value = V>>(&mut self) -> R {
        let elements = self.calls.elements();
        let value = |slot| match slot {
            Slot::Hit(value) => value,
            Slot::Element(number) => match self.unkept.get(number) {
                Some(Some(value)) => value.clone(),
                _ => Miss::<K, S>::output_of(elements[number].call.entry()),
            },
        };
        R::join(self.all, self.slots.drain(..).map(value))
    }
}

/// The entries of a batch method have the type of one value. One that is absent reads as none.
impl<K: OwnedKey, V, S: Shape<Output = Option<V>>> Miss<'_, K, S> {
    pub fn element(self) -> Entry<V> {
        self.element_with::<crate::api::entry::NoOptions<V>>(|_, _| StoreDecision::DEFAULT)
    }

    pub fn element_with<O>(mut self, options: O) -> Entry<V, O>
    where
        O: Fn(&mut CallOptions, Option<&V>) -> StoreDecision,
    {
        Entry::new(Some(self.0.take_owned()), options, Self::output_of, |it| {
            Self::filling(Some(it))
        })
    }
}
