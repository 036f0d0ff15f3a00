//! How generated code gives the values of a method's options.

use std::any::TypeId;
use std::sync::Arc;
use std::time::Duration;

use super::miss::Miss;
use crate::api::reach::{InProcess, Stored};
use crate::call::general::settle::fill;
use crate::call::{CallOptions, Codec, Shape, StoreDecision};
use crate::codec;
use crate::entry::{DependencyValue, OwnedKey, TtlSource};
use crate::error::EngineError;
use crate::key::part::Part;
use crate::macro_support::key::digest::Digest;
use crate::macro_support::probe::equality::Equality;
use crate::macro_support::probe::serde_bounds::{StoredArgument, StoredResult};
use crate::macro_support::probe::shared_errors::Fallible;
use crate::store::Encoded;

impl CallOptions {
    pub fn tag(&mut self, tag: String) {
        self.tags.push(tag);
    }

    pub fn tag_all(&mut self, tags: Vec<String>) {
        self.tags.extend(tags);
    }

    pub fn reload(&mut self, reload: bool) {
        self.reload = reload;
    }

    pub fn share_errors<R>(&mut self, copy: fn(&R::Error) -> R::Error)
    where
        R: Fallible<Error: Send + Sync + 'static>,
    {
        self.copier = Some(Arc::new(copy));
    }

    pub fn depends_on<D: Part>(&mut self, value: &D) {
        if TypeId::of::<D::Owned>() != TypeId::of::<()>() {
            match value.own() {
                Ok(owned) => self.dependency = Some(DependencyValue::new(owned)),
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

    /// Outside the process a type has no id, so a generic argument is stored by its name.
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

    /// Generated code calls this if the options of a named entry read an argument that it was not
    /// given.
    pub fn lacks(&mut self, argument: &str) {
        self.problem = Some(EngineError::new(format!(
            "the entry was invalidated but not set: the method's options use `{argument}`, \
             which `ignore` leaves out; call the method to fill it"
        )));
    }
}

#[doc(hidden)]
impl Stored {
    /// Tells a call whose results go to a store how to turn them into bytes and back.
    pub fn encode_results<
        U: StoredResult<S::Value>,
        K: OwnedKey,
        S: Shape,
        Q: Equality<S::Value>,
    >(
        self,
        miss: &mut Miss<'_, K, S>,
        _: Q,
    ) {
        let Some(options) = miss.store_options() else { return };
        options.codec = Some(Codec {
            encode: |entry| U::encode(entry.value::<K, S::Value>(), Q::IS_SAME),
            decode: |entry, bytes, copier| Ok(fill::<K, S>(entry, U::decode(bytes)?, copier)),
        });
    }
}

#[doc(hidden)]
impl InProcess {
    pub fn encode_results<U, K, S, Q>(self, _: &mut Miss<'_, K, S>, _: Q) {}
}

pub fn tags_from<'v, V, I>(value: Option<&'v V>, tags: impl FnOnce(&'v V) -> I) -> Vec<String>
where
    I: IntoIterator<Item: AsRef<str>>,
{
    value.map(tags).into_iter().flatten().map(|tag| tag.as_ref().to_owned()).collect()
}

impl StoreDecision {
    pub fn when<V>(&mut self, value: Option<&V>, test: impl FnOnce(&V) -> bool) {
        self.store &= value.is_none_or(test);
    }

    pub fn error_when<R: Fallible>(&mut self, output: &R, test: impl FnOnce(&R::Error) -> bool) {
        self.store &= output.error().is_none_or(test);
    }

    pub fn stale_when<R: Fallible>(&mut self, output: &R, test: impl FnOnce(&R::Error) -> bool) {
        self.allows_stale = output.error().is_none_or(test);
    }

    pub fn ttl_from<V, T>(&mut self, value: Option<&V>, ttl: impl FnOnce(&V) -> T)
    where
        T: Into<Option<Duration>>,
    {
        if let Some(ttl) = value.and_then(|value| ttl(value).into()) {
            self.offer_ttl(TtlSource::Value, ttl);
        }
    }

    /// A weight counts as at least 1, or a cache could hold entries without limit.
    pub fn weight<V, W>(&mut self, value: Option<&V>, weigh: impl FnOnce(&V) -> W)
    where
        W: TryInto<i128>,
    {
        let weight = value.map_or(1, |value| weigh(value).try_into().unwrap_or(i128::MAX));
        self.weight = u32::try_from(weight.max(1)).unwrap_or(u32::MAX);
    }

    pub fn method_ttl(&mut self, ttl: Duration) {
        self.offer_ttl(TtlSource::Method, ttl);
    }

    pub fn block_ttl(&mut self, ttl: Duration) {
        self.offer_ttl(TtlSource::Block, ttl);
    }
}
