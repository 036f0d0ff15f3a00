//! The signal by which tracked results hear that one call, which they read, was invalidated.

use std::sync::Arc;

use crate::entry::EntryRef;
use crate::sys::id::unique_id;
use crate::tag::{Anchor, Signal, Tag, TagName, TagRegistry};

/// A signal's name has only a hash, so the signal holds this in order to compare whole keys.
struct SignalledCall {
    blank: EntryRef,
    /// A reader may outlive the proxy that it read. This lets a scope, or a later proxy of the same
    /// name, still reach the signal.
    _group: Option<Anchor>,
}

/// The signal of `call`, which is made if there is none.
pub(crate) fn acquire_call_signal(
    tags: &Arc<TagRegistry>,
    call: &EntryRef,
    group: Option<&Anchor>,
) -> Arc<Tag> {
    if let Some(signal) = signals_of(tags, call).pop() {
        return signal;
    }
    let signalled: Anchor =
        Arc::new(SignalledCall { blank: call.blank(&call.site), _group: group.cloned() });
    tags.acquire_anchored(name_of(call, unique_id()), Some(&signalled))
}

/// Invalidates the tracked results that read `call`. Its own entry must have been removed first. A
/// load that has just replaced the entry passes its own tags as `spared`.
pub(crate) fn invalidate_readers_of_call(tags: &TagRegistry, call: &EntryRef, spared: &[Arc<Tag>]) {
    tags.send(spared, || signals_of(tags, call));
    tags.send(spared, || tags.find([TagName::Signal(Signal::AnyEntry(call.site.id.method()))]));
}

/// Two threads may each have made a signal for one call, since keys are compared outside any lock.
fn signals_of(tags: &TagRegistry, call: &EntryRef) -> Vec<Arc<Tag>> {
    let mut signals = tags.range(name_of(call, 0)..=name_of(call, u64::MAX));
    signals.retain(|signal| {
        let signalled = signal.anchor().and_then(|anchor| anchor.downcast_ref::<SignalledCall>());
        signalled.is_some_and(|signalled| signalled.blank.has_key_of(call))
    });
    signals
}

fn name_of(call: &EntryRef, id: u64) -> TagName {
    TagName::Signal(Signal::Call { method: call.site.id.method(), hash: call.call_hash(), id })
}
