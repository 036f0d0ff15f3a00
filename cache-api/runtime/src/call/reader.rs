//! A call that a tracked load makes, and what it tells that load about its answer.
//!
//! Every answer is reported here, whether it was a hit, a load in any place, or a bypass.

use std::sync::Arc;

use super::tracking::Tracking;
use super::{Call, StoreDecision};
use crate::entry::{Signal, Tag, TagName, flag};
use crate::observe::Outcome;

#[derive(Clone)]
pub(super) struct Reader {
    /// Follows all that could end the call's answer.
    pub(super) flag: Arc<Tag>,
    /// The tracked load's own flag, if that is another. A reload ends those who have read the old
    /// value, so what it reads itself is kept apart until then.
    outer: Option<Arc<Tag>>,
}

impl Call<'_> {
    /// Inside a tracked load, links that to all that could invalidate this call. It comes before
    /// the read, and an invalidation reaches readers after entries, so none slips between.
    pub(crate) fn link_reader(&mut self) {
        let Some(load) = Tracking::innermost().filter(|_| !self.has_reader()) else { return };
        if self.outcome == Some(Outcome::Forwarded) {
            return self.follow_calls_on_self(&load);
        }
        let reader = match self.is_reload() {
            true => Reader { flag: Tag::flag(), outer: Some(load) },
            false => Reader { flag: load, outer: None },
        };
        self.follow_call(&reader.flag);
        self.extra().reader = Some(reader);
    }

    pub(super) fn has_reader(&self) -> bool {
        self.extra.as_ref().is_some_and(|extra| extra.reader.is_some())
    }

    fn follow_call(&self, flag: &Arc<Tag>) {
        let index = self.index as usize;
        let source = self.source_of(self.method());
        let Some(entry) = &self.entry else {
            // The call skips the cache, and has no key by which an invalidation could find it.
            flag.follow_any_entry(&source);
            return self.follow_calls_on_self(flag);
        };
        let tags = &self.config().group.tags;
        flag.add_source(&source);
        flag.follow(&tags.acquire(TagName::Signal(Signal::Method(index))));
        flag.follow(&tags.acquire_call_signal(entry, self.config().anchor.as_ref()));
        entry.given_tags().for_each(|tag| flag.follow(tag));
        if let Some(remote) = self.remote() {
            flag.follow(&tags.acquire(TagName::Signal(Signal::Stored(remote.key()))));
        }
    }

    /// After the method has given a value. That may never be in an entry, so the tracked load
    /// learns here how long it would have lasted.
    pub(crate) fn report_value(&self, verdict: StoreDecision) {
        let Some(reader) = self.extra.as_ref().and_then(|it| it.reader.as_ref()) else { return };
        let site = self.handle().site(self.index as usize);
        let ttl = match site.idle {
            0 => verdict.ttl(site.ttl),
            idle => verdict.ttl(site.ttl).min(idle),
        };
        self.expire_after(&reader.flag, ttl);
    }

    /// At the end of the call: gives the tracked load the conditions of the entry that answered.
    pub(super) fn report_answer(&mut self) {
        let Some(Reader { flag, outer }) = self.extra().reader.take() else { return };
        if let Some(entry) = &self.entry {
            entry.flag().into_iter().chain(entry.given_tags()).for_each(|tag| flag.follow(tag));
            if self.outcome == Some(Outcome::Stale) {
                flag.invalidate();
            } else if entry.is(flag::READY) {
                flag.expire_by(&entry.site.timeline, entry.lifetime().expires);
            }
        }
        outer.inspect(|outer| outer.follow(&flag));
    }

    /// After a value has replaced one that may have been fresh: ends what was made from that one.
    pub(super) fn end_readers(&self) {
        let reader = self.extra.as_ref().and_then(|extra| extra.reader.as_ref());
        let apart = reader.filter(|reader| reader.outer.is_some()).map(|reader| &reader.flag);
        let spared: Vec<_> = self.entry().flag().into_iter().chain(apart).cloned().collect();
        self.config().group.tags.end_readers_of_call(self.entry(), &spared);
    }
}
