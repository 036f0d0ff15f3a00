//! A call that is only named, for `entries()`, `#[invalidates]` and `#[updates]`.

use super::lookup::{OwnedCall, own_key};
use super::miss::{Miss, Pending};
use crate::api::cache::Cache;
use crate::api::entry::{Entry, NoOptions};
use crate::call::general::settle::{fill, output_of};
use crate::call::options::put::Fill;
use crate::call::{CallOptions, Copier, Filled, Report, Request, Shape, StoreDecision};
use crate::entry::{EntryRef, OwnedKey};
use crate::key::part::Part;

/// Generated code gives the result its stored form as it would a miss, and then turns it into an
/// [`Entry`].
pub fn name<S: Shape, K: Part>(cache: &Cache, index: usize, _: S, key: K) -> Miss<'_, K::Owned, S> {
    let site = cache.0.site(index);
    let OwnedCall { blank, has_map_order } =
        own_key::<S, K>(site, site.hash(|state| key.hash(state)), &key);
    let mut request = Box::new(Request::new(&cache.0, blank, Report::without_details(index)));
    request.options.has_map_order = has_map_order;
    Miss::new(Pending::General(request))
}

impl<K: OwnedKey, S: Shape> Miss<'_, K, S> {
    pub fn entry(self) -> Entry<S::Output> {
        self.entry_with::<NoOptions<S::Output>>(|_, _| StoreDecision::DEFAULT)
    }

    pub fn entry_with<O>(self, options: O) -> Entry<S::Output, O>
    where
        O: Fn(&mut CallOptions, Option<&S::Output>) -> StoreDecision,
    {
        let request = self.pending.into_request().ok().filter(|_| !S::IS_FORWARDED);
        Entry::new(request, options, |entry| Some(output_of::<K, S>(entry)), filling::<K, S>)
    }
}

/// The entries of a batch method have the type of one value. A value that is absent reads as no
/// entry.
impl<K: OwnedKey, V, S: Shape<Output = Option<V>>> Miss<'_, K, S> {
    pub fn element(self) -> Entry<V> {
        self.element_with::<NoOptions<V>>(|_, _| StoreDecision::DEFAULT)
    }

    pub fn element_with<O>(self, options: O) -> Entry<V, O>
    where
        O: Fn(&mut CallOptions, Option<&V>) -> StoreDecision,
    {
        let request = self.pending.into_request().ok();
        Entry::new(request, options, output_of::<K, S>, |value| filling::<K, S>(Some(value)))
    }
}

/// Returns `None` for an output that cannot be cached.
fn filling<K: OwnedKey, S: Shape>(output: S::Output) -> Option<Fill> {
    let value = S::split(output).ok()?;
    // As a pointer, the function does not make the closure depend on `S`, which need not be
    // `'static`.
    let fill: fn(&EntryRef, S::Value, Option<&Copier>) -> Filled = fill::<K, S>;
    Some(Box::new(move |entry, copier| fill(entry, value, copier)))
}
