//! What a method's options say about one call, before its load and after.

use std::any::TypeId;
use std::sync::Arc;
use std::time::Duration;

use crate::cache::Ttls;
use crate::codec;
use crate::error::EngineError;
use crate::glue::optional::Digest;
use crate::glue::stored::StoredArgument;
use crate::key::part::Part;
use crate::rule::Witness;
use crate::store::Encoded;

/// What is known of a call before it loads, besides its in-process key.
#[derive(Default)]
pub struct Terms {
    pub(super) witness: Witness,
    pub(super) tags: Vec<String>,
    /// `Some` if the call goes to a store.
    pub(super) encoded: Option<Encoded>,
    /// Why the call cannot be cached.
    pub(super) problem: Option<EngineError>,
}

impl Terms {
    pub(super) fn duplicate(&self) -> Self {
        let encoded = (self.encoded.as_ref())
            .map(|it| Encoded { arguments: it.arguments.clone(), check: it.check.clone() });
        let (witness, tags) = (self.witness.clone(), self.tags.clone());
        Self { witness, tags, encoded, problem: self.problem.clone() }
    }

    pub fn tag(&mut self, tag: String) {
        self.tags.push(tag);
    }

    pub fn depends_on<D: Part>(&mut self, value: &D) {
        if TypeId::of::<D::Owned>() != TypeId::of::<()>() {
            match value.own() {
                Ok(owned) => self.witness = Some(Arc::new(owned)),
                Err(error) => self.problem = Some(error),
            }
        }
    }

    pub fn encode_argument<U, T: ?Sized, R>(&mut self, _: R, value: &T, digest: Digest<T>)
    where
        U: StoredArgument<T, R> + ?Sized,
    {
        self.encode(|encoded| {
            digest(value, &mut encoded.check);
            U::encode(value, &mut encoded.arguments)
        });
    }

    pub fn encode_dependency<U, T: ?Sized, R>(&mut self, _: R, value: &T, digest: Digest<T>)
    where
        U: StoredArgument<T, R> + ?Sized,
    {
        self.encode(|encoded| {
            digest(value, &mut encoded.check);
            U::encode(value, &mut encoded.check)
        });
    }

    /// A name is all that a type has outside the process.
    pub fn encode_type<T: ?Sized>(&mut self) {
        self.encode(|it| codec::encode_argument(std::any::type_name::<T>(), &mut it.arguments));
    }

    pub fn encode_type_of<T: ?Sized>(&mut self, _: &T) {
        self.encode_type::<T>();
    }

    fn encode(&mut self, write: impl FnOnce(&mut Encoded) -> Result<(), EngineError>) {
        if let Some(Err(error)) = self.encoded.as_mut().map(write) {
            self.problem = Some(error);
        }
    }

    /// For an entry whose options read an argument that it was not given.
    pub fn lacks(&mut self, argument: &str) {
        self.problem = Some(EngineError::new(format!(
            "the entry was invalidated but not set: the method's options use `{argument}`, \
             which `ignore` leaves out; call the method to fill it"
        )));
    }
}

/// What the options say about a result.
#[derive(Clone, Copy)]
pub struct Verdict {
    pub(super) store: bool,
    pub(super) weight: u32,
    pub(super) ttls: Ttls,
}

impl Verdict {
    pub const DEFAULT: Self = Self {
        store: true,
        weight: 1,
        ttls: Ttls { of_value: None, of_method: None, of_block: None },
    };

    pub fn when<V>(&mut self, value: Option<&V>, test: impl FnOnce(&V) -> bool) {
        self.store = value.is_none_or(test);
    }

    pub fn ttl_from<V, T>(&mut self, value: Option<&V>, ttl: impl FnOnce(&V) -> T)
    where
        T: Into<Option<Duration>>,
    {
        self.ttls.of_value = value.and_then(|value| ttl(value).into());
    }

    /// At least 1, or a cache could hold entries without limit.
    pub fn weight<V, W>(&mut self, value: Option<&V>, weigh: impl FnOnce(&V) -> W)
    where
        W: TryInto<i128>,
    {
        let weight = value.map_or(1, |value| weigh(value).try_into().unwrap_or(i128::MAX));
        self.weight = u32::try_from(weight.max(1)).unwrap_or(u32::MAX);
    }

    pub fn method_ttl(&mut self, ttl: Duration) {
        self.ttls.of_method = Some(ttl);
    }

    pub fn block_ttl(&mut self, ttl: Duration) {
        self.ttls.of_block = Some(ttl);
    }
}
