//! Carrying out invalidations, in the process and in the store.

use std::panic::Location;
use std::sync::Arc;

use super::handle::Handle;
use super::space::Space;
use super::target::Target;
use crate::error::EngineError;
use crate::key::CallKey;
use crate::method::Method;
use crate::mode::Mode;
use crate::observe::{Cause, Invalidated};
use crate::scope::send_all;
use crate::store::{Delivery, Listener, Notice};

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
        let cause = Cause::now(location);
        let targets: Arc<[Target]> = targets.into();
        let _listed = handle.space.group.underway.list(Arc::clone(&targets));
        handle.space.group.begin_invalidation();
        // Queued before the memory level is emptied, or it could refill with the store's old value.
        let queue = |target: &Target| Some(handle.store.as_ref()?.invalidate(target.in_store()?));
        let deliveries = targets.iter().filter_map(queue).collect();
        let mut failure = None;
        for space in handle.space.group.spaces.members() {
            for target in targets.iter() {
                match target {
                    Target::All => space.notice(Notice::Everything),
                    Target::Method(method) => space.notice(Notice::Method(method)),
                    Target::Tag(tag) => space.notice(Notice::Tag(tag)),
                    Target::Entry(key, address) => {
                        address.iter().for_each(|it| space.notice(Notice::Entry(it.key())));
                        failure = remove_entry(handle, &space, key).err().or(failure);
                    }
                }
            }
        }
        Self { handle, targets, deliveries, failure, cause }
    }

    pub(crate) async fn send(mut self, mode: Mode) -> Result<(), EngineError> {
        let sent = send_all(std::mem::take(&mut self.deliveries), mode).await;
        self.failure = sent.err().or(self.failure.take());
        self.failure.clone().map_or(Ok(()), Err)
    }
}

fn remove_entry(handle: &Handle, space: &Space, key: &CallKey) -> Result<(), EngineError> {
    let key = key.in_space(space.id);
    let slot = space.slot(key.method());
    slot.flights.void_key(&key);
    let _listed = slot.table.remove_key(&key);
    // An engine that could not remove the entry may still return it.
    let removed = handle.profile.memory.remove(&key).inspect_err(|_| slot.table.renumber());
    // A load that began meanwhile may have taken the old entry to fall back on.
    slot.flights.void_key(&key);
    slot.table.tidy_threads();
    removed
}

impl Drop for Invalidation<'_> {
    fn drop(&mut self) {
        for reporter in self.handle.space.group.reporters.members() {
            for target in self.targets.iter() {
                let (what, tag) = match target {
                    Target::All => (Invalidated::All, None),
                    Target::Method(_) => (Invalidated::Method, None),
                    Target::Tag(tag) => (Invalidated::Tag, Some(tag.as_str())),
                    Target::Entry(..) => (Invalidated::Entry, None),
                };
                reporter.invalidated(what, target.method(), tag, self.cause);
            }
        }
        if let Some(error) = &self.failure {
            let method = self.targets.first().and_then(Target::method);
            self.handle.profile.reporter.fault(method.map(Method::index), error);
        }
    }
}
