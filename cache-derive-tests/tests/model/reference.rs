//! What a cache may answer and what it must, with no thought for how.

use std::collections::HashMap;

use crate::source::{Answer, Method, Serial};
use crate::step::{Call, Change, Node, Side, Tag};

/// What an engine that is not at fault can be relied on to keep.
#[derive(Clone, Copy, PartialEq)]
pub enum Retention {
    Everything,
    /// Everything, and each proxy may also have a copy of an entry that the store has lost.
    #[cfg_attr(not(feature = "redis"), expect(dead_code))]
    NearCopies,
    Latest,
    Nothing,
}

/// Proxies of one `group` share invalidations; those of one `space` share entries too.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Owner {
    pub side: Side,
    pub group: u32,
    pub space: u32,
}

/// A method's options, in hours.
#[derive(Default)]
struct Options {
    ttl: u32,
    error_ttl: u32,
    stale_if_error: u32,
    revalidate: u32,
}

fn options(method: Method) -> Options {
    let ttl = |ttl| Options { ttl, ..Options::default() };
    match method {
        Method::Plain | Method::Picky | Method::Batched | Method::Forced => ttl(6),
        Method::Sliding | Method::Labelled | Method::Tracking => ttl(6),
        Method::Fetch => ttl(9),
        Method::Revised => ttl(u32::MAX / 2),
        Method::Remembered => Options { error_ttl: 2, ..ttl(6) },
        Method::Sturdy | Method::Away => Options { stale_if_error: 7, ..ttl(2) },
        Method::Held | Method::Choosy => Options { stale_if_error: 7, error_ttl: 3, ..ttl(2) },
        Method::Eager => Options { revalidate: 5, ..ttl(2) },
    }
}

/// What `error_when` and `stale_when` say of a load's answer.
fn choices(method: Method, answer: Answer) -> (bool, bool) {
    match answer {
        Err(Serial(serial)) if method == Method::Choosy => (serial % 2 == 0, serial % 3 != 0),
        _ => (true, true),
    }
}

fn has_tag(Call(method, id): Call, tag: Tag) -> bool {
    match method {
        Method::Plain => [Tag::Common, Tag::Id(id)].contains(&tag),
        Method::Fetch | Method::Held => tag == Tag::Common,
        Method::Sturdy | Method::Eager | Method::Batched => tag == Tag::Id(id),
        Method::Revised | Method::Picky | Method::Remembered => false,
        Method::Choosy | Method::Away | Method::Forced => false,
        Method::Sliding | Method::Labelled | Method::Tracking => false,
    }
}

/// Whether `change`, made through `author`, invalidates `call` of `owner`.
fn covers(author: Owner, change: Change, owner: Owner, call: Call) -> bool {
    let Call(method, id) = call;
    match change {
        Change::Hours(_) | Change::Purge => false,
        Change::Revise => method == Method::Revised,
        Change::Scope(node, tag) => {
            let leaf = if owner.side == Side::Left { Node::Left } else { Node::Right };
            [Node::Root, leaf].contains(&node) && tag.is_none_or(|tag| has_tag(call, tag))
        }
        _ if author.group != owner.group => false,
        Change::All => true,
        Change::Method(named) => named == method,
        Change::Tag(tag) => has_tag(call, tag),
        Change::Entry(named) | Change::Set(named) => named == call,
        Change::Write(written) => {
            matches!(method, Method::Sturdy | Method::Eager) && id == written
                || method == Method::Picky
                || has_tag(call, Tag::Common)
        }
    }
}

/// Whether `edit` ends an entry by what its load found out: its value's tag, or what it read.
fn reaches(edit: Edit, owner: Owner, Call(method, id): Call, entry: Entry) -> bool {
    let covers = |call| covers(edit.author, edit.change, owner, call);
    match (method, entry.answer, edit.change) {
        (Method::Labelled, Ok(serial), Change::Tag(_) | Change::Scope(..)) => {
            covers(Call(Method::Batched, (serial.0 % 3) as u8))
        }
        (Method::Tracking, _, change) if entry.is_loaded && !matches!(change, Change::Revise) => {
            covers(Call(Method::Revised, id))
        }
        _ => false,
    }
}

/// A tracked value that was set ends with any entry of what its method has been seen to read.
fn may_reach(edit: Edit, owner: Owner, Call(method, _): Call, entry: Entry) -> bool {
    let covers_source = |id| covers(edit.author, edit.change, owner, Call(Method::Revised, id));
    method == Method::Tracking && !entry.is_loaded && (0..=u8::MAX).any(covers_source)
}

/// Of `Method::Sliding`, in hours.
const IDLE: u32 = 3;

#[derive(Clone, Copy, Debug)]
struct Entry {
    answer: Answer,
    expires: u32,
    held_until: u32,
    /// The end of the TTL, up to which `expires` may slide.
    limit: u32,
    is_loaded: bool,
}

/// All that was stored for a key since its last invalidation.
#[derive(Default)]
struct Stored {
    entries: Vec<Entry>,
    /// Whether the cache must hold the last of them. Otherwise it may hold any, or none.
    is_certain: bool,
}

/// What a caller can see of a call.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Seen {
    pub answer: Answer,
    pub ran: Ran,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ran {
    No,
    Yes,
    InBackground,
}

/// What the method does if it runs.
#[derive(Clone, Copy)]
pub struct Load {
    pub answer: Answer,
    pub meanwhile: Option<Edit>,
    /// Whether `meanwhile` happens where this process cannot hear of it.
    pub is_unheard: bool,
}

#[derive(Clone, Copy)]
pub struct Edit {
    pub author: Owner,
    pub change: Change,
    /// The value of a `set`, unless its proxy is turned off.
    pub value: Option<Serial>,
}

pub struct Reference {
    retention: Retention,
    now: u32,
    revision: u32,
    stored: HashMap<(Owner, Call), Stored>,
    /// The calls that had to be hits.
    pub required_hits: usize,
}

impl Reference {
    pub fn new(retention: Retention) -> Self {
        Self { retention, now: 0, revision: 0, stored: HashMap::new(), required_hits: 0 }
    }

    /// After a fault, any entry may be gone and any write may have been lost.
    pub fn doubt_everything(&mut self) {
        self.stored.values_mut().for_each(|stored| stored.is_certain = false);
    }

    pub fn apply(&mut self, edit @ Edit { author, change, value }: Edit) {
        for (&(owner, call), Stored { entries, is_certain }) in &mut self.stored {
            let is_reached = |entry: &Entry| reaches(edit, owner, call, *entry);
            let has_ended = *is_certain && entries.last().is_some_and(is_reached);
            entries.retain(|entry| !has_ended && !is_reached(entry));
            *is_certain &= !entries.iter().any(|entry| may_reach(edit, owner, call, *entry));
        }
        self.stored.retain(|&(owner, call), _| !covers(author, change, owner, call));
        match (change, value) {
            (Change::Hours(hours), _) => self.now += hours,
            (Change::Revise, _) => self.revision += 1,
            (Change::Set(call), Some(value)) => {
                let entry = entry_for(call.0, Ok(value), self.now);
                self.store(author, call, entry.map(|it| Entry { is_loaded: false, ..it }));
            }
            _ => {}
        }
    }

    fn store(&mut self, owner: Owner, call: Call, entry: Option<Entry>) {
        let Some(entry) = entry.filter(|_| self.retention != Retention::Nothing) else { return };
        if self.retention == Retention::Latest {
            self.doubt_everything();
        }
        let stored = self.stored.entry((owner, call)).or_default();
        stored.is_certain = !matches!(self.retention, Retention::NearCopies)
            || stored.entries.iter().all(|older| older.expires <= self.now);
        stored.entries.push(entry);
    }

    /// Each thing that the cache may be holding.
    fn candidates(&self, owner: Owner, call: Call) -> Vec<Option<Entry>> {
        match self.stored.get(&(owner, call)) {
            Some(stored) if stored.is_certain => vec![stored.entries.last().copied()],
            Some(stored) => stored.entries.iter().rev().copied().map(Some).chain([None]).collect(),
            None => vec![None],
        }
    }

    pub fn peek(&self, owner: Owner, call: Call, seen: Option<Serial>) -> Result<(), String> {
        let fresh = |entry: Option<Entry>| entry.filter(|it| self.now < it.expires)?.answer.ok();
        let allowed: Vec<_> = self.candidates(owner, call).into_iter().map(fresh).collect();
        if allowed.contains(&seen) { Ok(()) } else { Err(mismatch(&allowed, &seen)) }
    }

    pub fn call(&mut self, owner: Owner, call: Call, load: Load, seen: Seen) -> Result<(), String> {
        let is_void = load.meanwhile.is_some_and(|it| {
            let loaded = entry_for(call.0, load.answer, self.now);
            covers(it.author, it.change, owner, call)
                || loaded.is_some_and(|loaded| reaches(it, owner, call, loaded))
        });
        let is_reload = call.0 == Method::Forced && self.revision % 2 == 1;
        let mut outcomes = Vec::new();
        for held in self.candidates(owner, call).into_iter().map(|held| held.filter(|_| !is_reload))
        {
            outcomes.push(self.predict(call.0, held, load, is_void));
            if load.is_unheard {
                outcomes.push(self.predict(call.0, held, load, false));
            }
        }
        let allowed: Vec<_> = outcomes.iter().map(|&(seen, _)| seen).collect();
        let Some(&(_, entry)) = outcomes.iter().find(|(allowed, _)| *allowed == seen) else {
            return Err(mismatch(&allowed, &seen));
        };
        self.required_hits += usize::from(allowed.iter().all(|seen| seen.ran == Ran::No));
        for (&(other, _), stored) in self.stored.iter_mut().filter(|(key, _)| key.1 == call) {
            // On a store, a reload ends the entries of derived proxies too.
            stored.is_certain &= !is_reload || other == owner && load.meanwhile.is_none();
            let is_used = other == owner && call.0 == Method::Sliding && seen.ran == Ran::No;
            for entry in stored.entries.iter_mut().filter(|it| is_used && it.answer == seen.answer)
            {
                entry.expires = entry.limit.min(self.now + IDLE);
            }
        }
        if let Some(edit) = load.meanwhile.filter(|_| seen.ran != Ran::No) {
            self.apply(edit);
        }
        if seen.ran != Ran::No && entry.is_none() && !choices(call.0, load.answer).1 {
            self.revoke(owner, call);
        }
        self.store(owner, call, entry.filter(|_| !is_void));
        Ok(())
    }

    /// The caller's old value has ended. If it had one, so has every entry of the call in its group.
    fn revoke(&mut self, author: Owner, call: Call) {
        let now = self.now;
        for (&(owner, _), stored) in self.stored.iter_mut().filter(|(key, _)| key.1 == call) {
            if owner == author && stored.is_certain {
                stored.entries.retain(|entry| now < entry.expires);
            }
            stored.is_certain &= owner.group != author.group;
        }
    }

    /// What a call shows and stores, given what the cache holds.
    fn predict(
        &self,
        method: Method,
        held: Option<Entry>,
        load: Load,
        is_void: bool,
    ) -> (Seen, Option<Entry>) {
        let Options { error_ttl, stale_if_error, revalidate, .. } = options(method);
        let end = match load.meanwhile {
            Some(Edit { change: Change::Hours(hours), .. }) => self.now + hours,
            _ => self.now,
        };
        let (is_remembered, may_be_stale) = choices(method, load.answer);
        let loaded = entry_for(method, load.answer, end);
        let (answer, ran, entry) = match held {
            Some(old) if self.now < old.expires.max(old.held_until) => (old.answer, Ran::No, None),
            Some(old) if self.now < old.expires + revalidate => {
                (old.answer, Ran::InBackground, loaded)
            }
            Some(old @ Entry { answer: Ok(_), expires, .. })
                if load.answer.is_err()
                    && may_be_stale
                    && !is_void
                    && end < expires + stale_if_error =>
            {
                let held_until = (end + error_ttl).min(expires + stale_if_error);
                (
                    old.answer,
                    Ran::Yes,
                    (error_ttl > 0 && is_remembered).then_some(Entry { held_until, ..old }),
                )
            }
            _ => (load.answer, Ran::Yes, loaded),
        };
        (Seen { answer, ran }, entry)
    }
}

/// `None` if this answer is not to be cached.
fn entry_for(method: Method, answer: Answer, now: u32) -> Option<Entry> {
    let ttl = match answer {
        Ok(Serial(serial)) if method == Method::Picky && serial % 3 == 0 => 0,
        Ok(_) => options(method).ttl,
        Err(_) if !choices(method, answer).0 => 0,
        Err(_) => options(method).error_ttl,
    };
    let expires = now + if method == Method::Sliding { ttl.min(IDLE) } else { ttl };
    (ttl > 0).then_some(Entry { answer, expires, held_until: 0, limit: now + ttl, is_loaded: true })
}

fn mismatch<T: std::fmt::Debug>(allowed: &[T], seen: &T) -> String {
    format!("the model expects one of {allowed:?}, but the cache gave {seen:?}")
}
