//! What a tracked result may be made from, where no read through a proxy shows it.
//!
//! Such a result is invalidated with any entry of those methods. That may cost a miss, but never
//! gives a wrong answer.

use std::sync::Arc;

use crate::method::Method;
use crate::sharing::Handle;
use crate::sys::clock::{Moment, Timeline};
use crate::tag::{Source, SourceSet, Tag};

/// A cached method of the proxy, as something that a tracked result is made from.
pub(in crate::call) fn source_of(handle: &Handle, method: &Method) -> Source {
    source_with_ttl(handle, method, handle.site(method.index()).policy.ttl.nanos)
}

fn source_with_ttl(handle: &Handle, method: &Method, ttl_nanos: u64) -> Source {
    Source::new(&handle.config.group.tags, method.index(), ttl_nanos, handle.config.anchor.as_ref())
}

/// Inside a method's body `self` is the object itself, so a call on it meets no proxy and shows no
/// key.
#[cold]
pub(in crate::call) fn follow_calls_on_self(handle: &Handle, method: &Method, tag: &Arc<Tag>) {
    follow_all(handle, tag, &called_on_self(handle, method));
}

/// A value that is set has had no load, so it is taken to depend on all that a load might read.
pub(in crate::call) fn follow_likely_sources(
    handle: &Handle,
    method: &'static Method,
    tag: &Arc<Tag>,
) {
    follow_all(handle, tag, &likely_sources(handle, method));
}

fn follow_all(handle: &Handle, tag: &Arc<Tag>, sources: &SourceSet) {
    for source in sources.iter() {
        tag.follow_any_entry(source);
        expire_after(tag, &handle.config.timeline, source.ttl_nanos());
    }
}

/// Notes that `tag` depends on a result which lasts for `ttl_nanos` from now.
pub(super) fn expire_after(tag: &Tag, timeline: &Timeline, ttl_nanos: u64) {
    let deadline = timeline.now().plus(ttl_nanos);
    if deadline != Moment::NEVER {
        tag.expire_by(timeline, deadline);
    }
}

/// Remembers what a load of `method`, whose own tag is `tag`, has read.
pub(super) fn learn(handle: &Handle, method: &Method, tag: &Tag) {
    let read = tag.sources();
    let mut known = handle.config.group.known_sources.lock();
    if known.len() <= method.index() {
        known.resize_with(method.index() + 1, SourceSet::default);
    }
    known[method.index()].add_all(&read);
}

/// The methods that `method` names in its body or has been seen to read, and the same for each
/// method that it calls through its own proxy.
pub(in crate::call) fn likely_sources(handle: &Handle, method: &'static Method) -> SourceSet {
    let group = &handle.config.group;
    let mut sources = SourceSet::default();
    let mut callers = vec![method];
    let mut next = 0;
    while let Some(&caller) = callers.get(next) {
        next += 1;
        sources.add_all(&called_on_self(handle, caller));
        if let Some(seen) = group.known_sources.lock().get(caller.index()) {
            sources.add_all(seen);
        }
        let is_called =
            |callee: &&Method| caller.spec.calls.through_proxy.contains(&callee.spec.name);
        for callee in group.family.cached_methods().filter(is_called) {
            sources.add(&source_of(handle, callee));
            if !callers.iter().any(|&known| std::ptr::eq(known, callee)) {
                callers.push(callee);
            }
        }
    }
    sources
}

fn called_on_self(handle: &Handle, caller: &Method) -> SourceSet {
    let calls = &caller.spec.calls;
    let mut sources = SourceSet::default();
    if calls.on_self.is_empty() && !calls.are_unknown {
        return sources;
    }
    let family = handle.config.group.family;
    let has_unknown_body = |method: &&Method| calls.outside_block.contains(&method.spec.name);
    let may_call_any = calls.are_unknown || family.methods().iter().any(has_unknown_body);
    for method in family.cached_methods() {
        if calls.on_self.contains(&method.spec.name) {
            sources.add(&source_of(handle, method));
        } else if may_call_any && !std::ptr::eq(method, caller) {
            // Most of these are never called, so their TTLs do not shorten the caller's.
            sources.add(&source_with_ttl(handle, method, Moment::NEVER.0));
        }
    }
    sources
}
