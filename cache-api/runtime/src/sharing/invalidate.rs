//! Carries out invalidations, in the process and in the store.
//!
//! Each takes the same steps, in an order that closes the races with loads:
//!
//! 1. It is marked as in flight, so that a load which begins meanwhile is not kept.
//! 2. It is queued for the store. Were the process emptied first, it could refill from the store.
//! 3. It invalidates the entries in the process, and then the tracked results that read them.
//! 4. It is sent to the store, and reported.

use std::panic::Location;
use std::sync::Arc;

use super::backing::Backing;
use super::config::Config;
use super::handle::Handle;
use super::scope_tree::ScopeNode;
use crate::entry::EntryRef;
use crate::error::EngineError;
use crate::invalidation::{InFlightGuard, Target, invalidate_readers_of_call};
use crate::method::Method;
use crate::observe::{Cause, Invalidated};
use crate::store::{Delivery, Store};
use crate::sys::mode::Mode;
use crate::tag::ReloadNumber;

/// An invalidation that is in force in this process. It is reported when it is dropped, and if it
/// has not been sent by then, it reaches the store in the background.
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
        let in_flight = handle.config.group.in_flight.begin(targets.into());
        let store = handle.config.backing.store().map(Arc::as_ref);
        Self::apply_in_flight(handle, store, &in_flight, location)
    }

    /// For an invalidation that has taken step 1. The caller passes no `store` if it has told that
    /// already.
    pub(crate) fn apply_in_flight(
        handle: &'a Handle,
        store: Option<&Store>,
        in_flight: &InFlightGuard,
        location: &'static Location<'static>,
    ) -> Self {
        let cause = Cause::now(location);
        let group = &handle.config.group;
        let targets = Arc::clone(&in_flight.targets);
        let deliveries = targets.iter().filter_map(|target| store?.invalidate(target)).collect();
        let mut failure = None;
        for target in targets.iter() {
            group.invalidate(target);
            if let Target::Call { call, .. } = target {
                group.invalidate_any_order(call, ReloadNumber::LAST);
                failure = remove_from_group(&handle.config, call).err().or(failure);
                invalidate_readers_of_call(&group.tags, call, &[]);
            }
        }
        Self { handle, targets, deliveries, failure, cause }
    }

    /// Tells the store. Returns the first failure of that, or else of the engine in the process.
    pub(crate) async fn send(&mut self, mode: Mode) -> Result<(), EngineError> {
        if let Err(error) = send_all(std::mem::take(&mut self.deliveries), mode).await {
            self.failure = Some(error);
        }
        self.failure.clone().map_or(Ok(()), Err)
    }
}

impl Drop for Invalidation<'_> {
    fn drop(&mut self) {
        let Config { group, reporter, .. } = &*self.handle.config;
        for target in self.targets.iter() {
            let what = match target {
                Target::All => Invalidated::All,
                Target::Method(_) => Invalidated::Method,
                Target::Tag(_) => Invalidated::Tag,
                Target::Call { .. } | Target::StoredKey(_) => Invalidated::Entry,
            };
            group.reporter.invalidated(what, target.method(), target.tag(), self.cause);
        }
        if let Some(error) = &self.failure {
            let method = self.targets.first().and_then(Target::method);
            reporter.fault(method.map(Method::index), error);
        }
    }
}

/// Invalidates all entries, or those with one tag, of every group in the scope or below it.
pub(crate) async fn invalidate_scope(
    scope: &Arc<ScopeNode>,
    target: Target,
    mode: Mode,
    location: &'static Location<'static>,
) -> Result<(), EngineError> {
    let cause = Cause::now(location);
    let groups = scope.groups_below();
    let in_flight: Vec<_> =
        groups.iter().map(|group| group.in_flight.begin(Arc::new([target.clone()]))).collect();
    let stores = scope.stores.all();
    let deliveries =
        stores.iter().map(|store| store.invalidate_scope(&scope.path(), target.tag())).collect();
    for group in &groups {
        group.invalidate(&target);
    }
    drop(in_flight);

    let sent = send_all(deliveries, mode).await;
    let what = if target.tag().is_some() { Invalidated::Tag } else { Invalidated::Scope };
    for group in &groups {
        group.reporter.invalidated(what, None, target.tag(), cause);
        if let Err(error) = &sent {
            group.reporter.fault(error);
        }
    }
    sent
}

/// Sends every delivery, whatever becomes of the others.
async fn send_all(deliveries: Vec<Delivery>, mode: Mode) -> Result<(), EngineError> {
    let mut sent = Ok(());
    for delivery in deliveries {
        sent = delivery.send(mode).await.and(sent);
    }
    sent
}

/// Removes a call's entries and loads from every namespace of the group.
fn remove_from_group(config: &Config, call: &EntryRef) -> Result<(), EngineError> {
    let others = config.group.namespaces_of(call);
    // Proxies on a store do not use the root namespace.
    let root = config.backing.store().is_none().then_some(config.group.id);
    let mut result = Ok(());
    for namespace in others.into_iter().chain(root) {
        let removed = if namespace == call.site.id.namespace() {
            remove_from_namespace(config, call)
        } else {
            remove_from_namespace(
                config,
                &call.blank(&config.new_site(namespace, call.site.id.method())),
            )
        };
        result = result.and(removed);
    }
    result
}

fn remove_from_namespace(config: &Config, call: &EntryRef) -> Result<(), EngineError> {
    match &config.backing {
        Backing::Table { .. } => {
            config.table.remove_call(call);
            Ok(())
        }
        Backing::Store(_) => {
            for table in config.group.tables.values() {
                table.remove_call(call);
            }
            Ok(())
        }
        Backing::Mirrored(engine) | Backing::Engine(engine) => {
            config.table.remove_call(call);
            config.table.engine_writes().cancel(call);
            let removed = engine.remove(call);
            if removed.is_err() {
                // The engine may still return the entry, which a new sequence number makes useless.
                config.group.invalidate(&Target::Method(call.site.method));
            }
            // A load that began meanwhile may have taken the engine's old entry as its stale value.
            config.table.remove_call(call);
            removed
        }
    }
}
