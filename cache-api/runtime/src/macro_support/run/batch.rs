//! A call of a method with `batch`, which knows the types of its elements and values.
//!
//! Generated code looks each element up, and then runs the method for the `missing` ones until none
//! is left.

use std::marker::PhantomData;
use std::pin::Pin;

use super::batched::{Batched, Unsplit};
use super::miss::Miss;
use crate::call::general::settle::output_of;
use crate::call::options::batch::Batch;
use crate::call::options::track::own_tag::LateTags;
use crate::call::{Shape, StoreDecision};
use crate::entry::OwnedKey;
use crate::error::EngineError;
use crate::sys::mode::{Mode, complete};

pub struct TypedBatch<'e, T, K, S: Shape> {
    all: &'e [T],
    /// Where the value for each of `all` comes from.
    slots: Vec<Slot<S::Output>>,
    batch: Batch,
    /// For each element of `batch`, its result if that did not go into its entry.
    unshared: Vec<Option<S::Output>>,
    /// The elements that the method is being run for.
    missing: Vec<T>,
    /// Whether the cache has given up on this call. The method then gets all elements, and its
    /// result is returned as it is.
    is_uncached: bool,
    key: PhantomData<fn() -> K>,
}

enum Slot<V> {
    Hit(V),
    /// The number of an element of the [`Batch`].
    Missed(usize),
}

pub fn batch<T, K, S: Shape>(all: &[T]) -> TypedBatch<'_, T, K, S> {
    TypedBatch {
        all,
        slots: Vec::with_capacity(all.len()),
        batch: Batch::default(),
        unshared: Vec::new(),
        missing: Vec::new(),
        is_uncached: false,
        key: PhantomData,
    }
}

impl<T: Clone, K: OwnedKey, V: Clone, S: Shape<Output = Option<V>>> TypedBatch<'_, T, K, S> {
    #[inline]
    pub fn hit(&mut self, _: S, value: S::Value) {
        self.slots.push(Slot::Hit(S::join(value)));
    }

    pub fn miss(&mut self, miss: Miss<'_, K, S>) {
        let number = match miss.pending.into_request() {
            Ok(request) => self.batch.add(*request, self.slots.len()),
            Err(uncached) => {
                self.batch.add_uncached(uncached);
                None
            }
        };
        match number {
            Some(number) => self.slots.push(Slot::Missed(number)),
            None => self.is_uncached = true,
        }
    }

    /// The elements to run the method for. Returns `None` once there is a value for each.
    pub fn missing(&mut self) -> Option<Vec<T>> {
        complete(self.missing_in(Mode::Sync))
    }

    pub fn missing_async(&mut self) -> impl Future<Output = Option<Vec<T>>> {
        self.missing_in(Mode::Async)
    }

    async fn missing_in(&mut self, mode: Mode) -> Option<Vec<T>> {
        if self.is_uncached {
            self.batch.abandon(false);
            return Some(self.all.to_vec());
        }
        self.batch.advance(mode).await;
        let loading = self.batch.elements().iter().filter(|element| element.is_loading());
        self.missing = loading.map(|element| self.all[element.position].clone()).collect();
        (!self.missing.is_empty()).then(|| self.missing.clone())
    }

    pub fn run<R>(&mut self, method: impl FnOnce() -> R) -> R {
        self.batch.run(method)
    }

    pub fn run_async<F: Future>(&mut self, method: Pin<Box<F>>) -> impl Future<Output = F::Output> {
        self.batch.drive(method)
    }

    /// Takes in what the method returned, and hands it back if it is the caller's answer as it is.
    /// `decide` evaluates the options for one element and its value.
    pub fn settle<R: Batched<T, Value = V>>(
        &mut self,
        output: R,
        mut decide: impl FnMut(&T, Option<&V>, &mut dyn FnMut() -> LateTags) -> StoreDecision,
    ) -> Option<R> {
        if self.is_uncached {
            if let Some(call) = self.batch.uncached() {
                for (position, element) in self.all.iter().enumerate() {
                    let Some(value) = output.value(position, element) else { break };
                    call.note_value(decide(element, value, &mut LateTags::default));
                }
            }
            return Some(output);
        }
        self.batch.share_reads();
        let values = match output.split(&self.missing) {
            Ok(values) => values,
            Err((output, Unsplit::Error)) => {
                self.batch.abandon(true);
                return Some(output);
            }
            Err((output, Unsplit::Length(len))) => {
                self.refuse_length(len);
                // If some elements were hits, the method must run once more, for all of them.
                return (self.missing.len() == self.all.len()).then_some(output);
            }
        };
        self.unshared.resize_with(self.batch.elements().len(), || None);
        let elements = self.batch.elements().iter_mut().zip(&mut self.unshared);
        let loading = elements.filter(|(element, _)| element.is_loading());
        for ((element, unshared), value) in loading.zip(values) {
            let argument = &self.all[element.position];
            let decision = decide(argument, value.as_ref(), &mut || element.late_tags());
            *unshared = element.settle::<K, S>(value, decision);
        }
        None
    }

    #[cold]
    fn refuse_length(&mut self, len: usize) {
        self.batch.fault(EngineError::new(format!(
            "the method returned {len} values for {} elements, so none was stored; return one for \
             each, as an `Option` if it may be absent, or return a map",
            self.missing.len()
        )));
        self.batch.abandon(false);
        self.is_uncached = true;
    }

    pub fn output<R: Batched<T, Value = V>>(&mut self) -> R {
        let elements = self.batch.elements();
        let value = |slot| match slot {
            Slot::Hit(value) => value,
            Slot::Missed(number) => match self.unshared.get(number) {
                Some(Some(value)) => value.clone(),
                _ => output_of::<K, S>(elements[number].entry()),
            },
        };
        R::join(self.all, self.slots.drain(..).map(value))
    }
}
