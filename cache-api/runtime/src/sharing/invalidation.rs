//! Carrying out invalidations, in the process and in the store.

use std::panic::Location;
use std::sync::Arc;

use super::config::Config;
use super::handle::Handle;
use super::underway::Listed;
use crate::api::scope::send_all;
use crate::entry::{EntryRef, ReloadNumber};
use crate::error::EngineError;
use crate::invalidation::Target;
use crate::method::Method;
use crate::observe::{Cause, Invalidated};
use crate::store::{Delivery, Store};
use crate::sys::mode::Mode;

/// In force for this process from the moment it exists. Dropped unsent, it reaches the store in
/// the background.
pub(crate) struct Invalidation<'a> {
    handle: &'a Handle,
    targets: Arc<[Target]>,
    deliveries: Vec<Delivery>,
    failure: Option<EngineError>,
    cause: Cause,
}

impl<'a> Invalidation<'a> {
    pub(crate) fn apply(
        handle: &'a Handle,
        targets: Vec<Target>,
        location: &'static Location<'static>,
    ) -> Self {
        let listed = handle.config.group.underway.list(targets.into());
        Self::apply_listed(handle, handle.config.store.as_deref(), &listed, location)
    }

    /// `store` is `None` if it has been told already.
    pub(crate) fn apply_listed(
        handle: &'a Handle,
        store: Option<&Store>,
        listed: &Listed,
        location: &'static Location<'static>,
    ) -> Self {
        let cause = Cause::now(location);
        let group = &handle.config.group;
        let targets = Arc::clone(&listed.targets);
        // Queued before the memory level is emptied, or it could refill with the store's old value.
        let queue = |target: &Target| store?.invalidate(target);
        let deliveries = targets.iter().filter_map(queue).collect();
        let mut failure = None;
        for target in targets.iter() {
            group.apply(target);
            if let Target::Call { call, .. } = target {
                group.invalidate_orders(call, ReloadNumber::LAST);
                failure = remove(&handle.config, call).err().or(failure);
                group.tags.end_readers_of_call(call, &[]);
            }
        }
        Self { handle, targets, deliveries, failure, cause }
    }

    pub(crate) async fn send(mut self, mode: Mode) -> Result<(), EngineError> {
        self.deliver(mode).await
    }

    /// As [`send`](Self::send), but observers hear of it only when it is dropped.
    pub(crate) async fn deliver(&mut self, mode: Mode) -> Result<(), EngineError> {
        let sent = send_all(std::mem::take(&mut self.deliveries), mode).await;
        self.failure = sent.err().or(self.failure.take());
        self.failure.clone().map_or(Ok(()), Err)
    }
}

/// Ends a call's entries in every namespace of the group.
fn remove(config: &Config, call: &EntryRef) -> Result<(), EngineError> {
    let (Config { group, store, .. }, id) = (config, call.site.id);
    let others = group.tags.namespaces(id.method(), call.call_hash());
    let all = others.into_iter().chain(store.is_none().then_some(group.root));
    let remove = |namespace| match namespace == id.namespace() {
        true => remove_from_namespace(config, call),
        false => {
            remove_from_namespace(config, &call.blank(&config.new_site(namespace, id.method())))
        }
    };
    all.map(remove).fold(Ok(()), Result::and)
}

fn remove_from_namespace(config: &Config, call: &EntryRef) -> Result<(), EngineError> {
    match config.store {
        Some(_) => config.group.tables.values().iter().for_each(|table| table.remove_call(call)),
        None => config.table.remove_call(call),
    }
    let Some(engine) = &config.objects else { return Ok(()) };
    config.table.turns.cancel(call);
    // An engine that could not remove the entry may still return it.
    let renumber = |_: &EngineError| config.group.apply(&Target::Method(call.site.method));
    let removed = engine.remove(call).inspect_err(renumber);
    // A load that began meanwhile may have taken the old entry to fall back on.
    config.table.remove_call(call);
    removed
}

impl Drop for Invalidation<'_> {
    fn drop(&mut self) {
        let Config { group, reporter, .. } = &*self.handle.config;
        for target in self.targets.iter() {
            let (what, tag) = match target {
                Target::All => (Invalidated::All, None),
                Target::Method(_) => (Invalidated::Method, None),
                Target::Tag(tag) => (Invalidated::Tag, Some(tag.as_str())),
                Target::Call { .. } | Target::StoredKey(_) => (Invalidated::Entry, None),
            };
            group.journal.invalidated(what, target.method(), tag, self.cause);
        }
        if let Some(error) = &self.failure {
            let method = self.targets.first().and_then(Target::method);
            reporter.fault(method.map(Method::index), error);
        }
    }
}
