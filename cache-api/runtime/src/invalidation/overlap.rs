//! Tells whether an invalidation or a write-through overlapped some span of time.
//!
//! It keeps counts by what they name, so asking costs the same however many are running.

use std::collections::HashMap;

use super::target::Target;
use crate::entry::EntryRef;

/// The log remembers at least this many subjects. If more end while a watcher lives, the log may
/// have lost the one that it asks about, and so answers that there was an overlap.
const SHORTEST_MEMORY: usize = 4096;

/// A [`Target`] as a key of the log. An entry goes by its hash, so that no key is compared under a
/// lock. A collision of hashes only keeps one value from being stored.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Subject {
    /// Every invalidation names this too.
    Anything,
    All,
    Method(usize),
    Tag(String),
    Entry {
        method: usize,
        hash: u32,
    },
}

impl Subject {
    pub(super) fn entry(call: &EntryRef) -> Self {
        Self::Entry { method: call.site.id.method(), hash: call.call_hash() }
    }

    pub(super) fn all_of(targets: &[Target]) -> impl Iterator<Item = Self> {
        let of = |target: &Target| match target {
            Target::All => Self::All,
            Target::Method(method) => Self::Method(method.index()),
            Target::Tag(tag) => Self::Tag(tag.clone()),
            Target::Call { call, .. } => Self::entry(call),
            Target::StoredKey(_) => Self::Anything,
        };
        targets.iter().map(of).chain([Self::Anything])
    }
}

/// The log's clock, which counts the invalidations and writes that have ended.
pub(super) type Tick = u64;

type BySubject<T> = HashMap<Subject, T, foldhash::fast::RandomState>;

#[derive(Default)]
pub(super) struct OverlapLog {
    /// How many running writes name each subject.
    running: BySubject<usize>,
    most_running: usize,
    now: Tick,
    /// For each subject, when the last invalidation or write that named it ended. When this map is
    /// full it becomes `older`, and the one before is forgotten.
    recent: BySubject<Tick>,
    older: BySubject<Tick>,
    older_until: Tick,
    forgotten_until: Tick,
}

impl OverlapLog {
    pub(super) fn now(&self) -> Tick {
        self.now
    }

    pub(super) fn begin_write(&mut self, targets: &[Target]) {
        for subject in Subject::all_of(targets) {
            *self.running.entry(subject).or_default() += 1;
        }
        self.most_running = self.most_running.max(self.running.len());
    }

    pub(super) fn end_write(&mut self, targets: &[Target]) {
        for subject in Subject::all_of(targets) {
            match self.running.get_mut(&subject) {
                Some(count @ 2..) => *count -= 1,
                _ => _ = self.running.remove(&subject),
            }
        }
        self.note_ended(targets);
    }

    pub(super) fn note_ended(&mut self, targets: &[Target]) {
        if self.recent.len() >= SHORTEST_MEMORY.max(2 * self.most_running) {
            self.older = std::mem::take(&mut self.recent);
            self.forgotten_until = std::mem::replace(&mut self.older_until, self.now);
        }
        self.now += 1;
        self.recent.extend(Subject::all_of(targets).map(|subject| (subject, self.now)));
    }

    /// Whether something that names `subject` is running, or has ended after `since`. The write
    /// that asks, whose targets are `own`, does not count.
    pub(super) fn overlaps(&self, subject: &Subject, since: Tick, own: Option<&[Target]>) -> bool {
        let own = own.into_iter().flat_map(Subject::all_of).filter(|it| it == subject).count();
        let is_running = self.running.get(subject).is_some_and(|&count| count > own);
        let ended = self.recent.get(subject).or_else(|| self.older.get(subject));
        is_running || ended.copied().unwrap_or(self.forgotten_until) > since
    }
}
