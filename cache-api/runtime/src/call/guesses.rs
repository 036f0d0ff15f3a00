//! What a tracked result may be made from, where no read shows it.
//!
//! Such a result ends with any entry of those methods. That may cost a miss, and no wrong answer.

use std::sync::Arc;

use super::Call;
use crate::entry::{Source, Sources, Tag};
use crate::method::Method;
use crate::sys::clock::Moment;

impl Call<'_> {
    /// Inside the body `self` is the object, so a call on it meets no proxy and shows no key.
    #[cold]
    pub(super) fn follow_calls_on_self(&self, flag: &Arc<Tag>) {
        self.follow_all(flag, &self.called_on_self(self.method()));
    }

    /// For a value that is set, since no load has run for it.
    pub(super) fn follow_likely_sources(&self, flag: &Arc<Tag>) {
        self.follow_all(flag, &self.likely_sources());
    }

    fn follow_all(&self, flag: &Arc<Tag>, sources: &Sources) {
        for source in sources.iter() {
            flag.follow_any_entry(source);
            self.expire_after(flag, source.ttl());
        }
    }

    /// Notes what a load of this method has read.
    pub(super) fn learn_sources(&self, flag: &Tag) {
        let read = flag.sources();
        let mut known = self.config().group.sources.lock();
        known.entry(self.index as usize).or_default().add_all(&read);
    }

    /// The methods that this one names in its body or has been seen to read, and the same for the
    /// tracked methods that it calls through its proxy.
    pub(super) fn likely_sources(&self) -> Sources {
        let group = &self.config().group;
        let mut sources = Sources::default();
        let mut callers = vec![self.method()];
        let mut next = 0;
        while let Some(&caller) = callers.get(next) {
            next += 1;
            sources.add_all(&self.called_on_self(caller));
            group.sources.lock().get(&caller.index()).inspect(|seen| sources.add_all(seen));
            let is_called = |it: &&Method| caller.spec.calls.through_proxy.contains(&it.spec.name);
            for callee in group.family.cached_methods().filter(is_called) {
                sources.add(&self.source_of(callee));
                if !callers.iter().any(|&known| std::ptr::eq(known, callee)) {
                    callers.push(callee);
                }
            }
        }
        sources
    }

    fn called_on_self(&self, caller: &Method) -> Sources {
        let calls = &caller.spec.calls;
        let mut sources = Sources::default();
        if calls.on_self.is_empty() && !calls.are_unknown {
            return sources;
        }
        let family = self.config().group.family;
        let has_unknown_body = |method: &&Method| calls.outside_block.contains(&method.spec.name);
        let may_call_any = calls.are_unknown || family.methods().iter().any(has_unknown_body);
        for method in family.cached_methods() {
            if calls.on_self.contains(&method.spec.name) {
                sources.add(&self.source_of(method));
            } else if may_call_any && !std::ptr::eq(method, caller) {
                // Most of these are never called, so their TTLs do not count.
                sources.add(&self.handle().source(method.index(), Moment::NEVER.0));
            }
        }
        sources
    }

    pub(super) fn source_of(&self, method: &Method) -> Source {
        self.handle().source(method.index(), self.handle().site(method.index()).ttl.nanos)
    }
}
