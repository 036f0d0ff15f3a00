//! A group: the proxies that share invalidations.
//!
//! What an invalidation changes lives here, so its cost does not grow with the number of proxies.

use std::any::TypeId;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use foldhash::fast::SeedableRandomState;

use super::target::Target;
use super::underway::Underway;
use crate::background::Pool;
use crate::engine::Identity;
use crate::entry::{TagName, Tags};
use crate::error::EngineError;
use crate::memory::Table;
use crate::method::Family;
use crate::observe::{Cause, Invalidated, Journal};
use crate::roster::{Roster, unique_id};
use crate::scope::{Member, Memberships};
use crate::store::{Listener, Notice};
use crate::sync::AtomicU64;

/// What proxies that were made apart must have in common to share: engine, type and name.
pub(super) type Sharing = (Identity, TypeId, String);

static NAMED_GROUPS: Roster<Sharing, Group> = Roster::new();

pub(crate) struct Group {
    /// The namespace that an invalidation by key always looks in. An entry of any other has a tag
    /// that leads to it. Proxies on a store each have their own: the store does their sharing.
    pub(super) root: u64,
    pub(super) family: &'static Family,
    pub(super) hasher: SeedableRandomState,
    /// By method.
    pub(super) sequences: Arc<[AtomicU64]>,
    pub(crate) tags: Tags,
    pub(crate) underway: Arc<Underway>,
    pub(crate) threads: Pool,
    pub(super) journal: Arc<Journal>,
    /// By capacity. There is one, unless proxies on a store differ in their `near` setting.
    pub(super) tables: Roster<u64, Table>,
    sharing: Option<Sharing>,
    memberships: Memberships,
}

impl Group {
    pub(super) fn find_or_new(
        family: &'static Family,
        name: Option<String>,
        sharing: Option<Sharing>,
    ) -> Arc<Self> {
        let new = |sharing| {
            Arc::new(Self {
                root: unique_id(),
                family,
                hasher: SeedableRandomState::random(),
                sequences: family.methods().iter().map(|_| AtomicU64::new(0)).collect(),
                tags: Tags::new(),
                underway: Arc::default(),
                threads: Pool::for_loads(),
                journal: Arc::new(Journal::new(family, name)),
                tables: Roster::new(),
                sharing,
                memberships: Memberships::new(),
            })
        };
        match sharing {
            Some(sharing) => {
                NAMED_GROUPS.get_or_add(sharing, |_| true, |key| new(Some(key.clone())))
            }
            None => new(None),
        }
    }

    /// Whether a proxy that is made later could join.
    pub(super) fn is_named(&self) -> bool {
        self.sharing.is_some()
    }

    fn invalidate_tag(&self, name: &TagName) {
        if self.tags.invalidate(name) {
            self.suspect();
        }
    }

    fn renumber(&self, methods: RangeInclusive<usize>) {
        let sequences = methods.clone().filter_map(|method| self.sequences.get(method));
        sequences.for_each(|sequence| _ = sequence.fetch_add(1, Ordering::SeqCst));
        self.tags.invalidate_readers_of_methods(methods);
        self.suspect();
    }

    pub(super) fn apply(&self, notice: Notice<'_>) {
        match notice {
            Notice::Everything => self.renumber(0..=self.sequences.len()),
            Notice::Method(method) => self.renumber(method.index()..=method.index()),
            Notice::Tag(tag) => self.invalidate_tag(&TagName::Given(tag.into())),
            Notice::Entry(key) => self.invalidate_tag(&TagName::Stored(key.text().into())),
        }
    }

    fn suspect(&self) {
        self.tables.members().iter().for_each(|table| table.suspect());
    }
}

impl Listener for Group {
    fn notice(&self, notice: Notice<'_>) {
        // A load may turn out to have this tag. The store's tokens guard against all else.
        let _listed = match notice {
            Notice::Tag(tag) => Some(self.expect_invalidation(Some(tag))),
            _ => None,
        };
        self.apply(notice);
    }
}

impl Member for Group {
    fn memberships(&self) -> &Memberships {
        &self.memberships
    }

    fn expect_invalidation(&self, tag: Option<&str>) -> Box<dyn Send> {
        let target = tag.map_or(Target::All, |tag| Target::Tag(tag.to_owned()));
        Box::new(self.underway.list(Arc::new([target])))
    }

    fn scope_invalidated(&self, tag: Option<&str>) {
        self.apply(tag.map_or(Notice::Everything, Notice::Tag));
    }

    fn report_scope(&self, tag: Option<&str>, cause: Cause, failure: Option<&EngineError>) {
        let what = if tag.is_some() { Invalidated::Tag } else { Invalidated::Scope };
        self.journal.invalidated(what, None, tag, cause);
        failure.inspect(|error| self.journal.fault(error));
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        if let Some(sharing) = &self.sharing {
            NAMED_GROUPS.leave(sharing);
        }
    }
}
