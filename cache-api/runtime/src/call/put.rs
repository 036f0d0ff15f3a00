//! Values that take an entry's place whatever it holds: `set` and `#[updates]`.

use std::sync::Arc;

use super::terms::{Copier, StoreDecision};
use super::{Call, Role};
use crate::entry::{EntryRef, Tag};
use crate::error::EngineError;
use crate::sharing::{Invalidation, Watcher};
use crate::store::{Address, Ticket};
use crate::sys::mode::Mode;

/// Puts a value in a blank entry, and says whether it is an error.
pub(crate) type Fill = Box<dyn FnOnce(&EntryRef, Option<&Copier>) -> Option<bool> + Send>;

/// A value, and the call that it is to be the result of.
pub struct Put {
    pub(crate) call: Call<'static>,
    pub(crate) verdict: StoreDecision,
    pub(crate) fill: Fill,
}

impl Put {
    /// Stores the value ahead of any load. `invalidation` has ended the old one in this process.
    pub(crate) async fn set(
        mut self,
        mode: Mode,
        invalidation: &mut Invalidation<'_>,
    ) -> Result<(), EngineError> {
        let is_open = self.open();
        // From here on callers wait for this value. So no load of this process can take the tokens
        // that follow the invalidation, and one invalidation of the store is enough.
        if matches!(is_open, Ok(true)) {
            self.take_over();
        }
        invalidation.deliver(mode).await?;
        if !is_open? {
            return Ok(());
        }
        if let Err(error) = self.call.claim_to_replace(mode).await {
            self.call.fault(error.clone());
            return Err(error);
        }
        self.finish(mode).await
    }

    /// For a key under which nothing can be cached. `Err` says why.
    pub(crate) fn refuse(mut self) -> Result<(), EngineError> {
        self.open().map(drop)
    }

    /// Stores the value, unless `watcher` saw another write of the entry, or a store did. `reads`
    /// follows what the write has read.
    pub(super) async fn update(
        mut self,
        mode: Mode,
        watcher: &Watcher,
        reads: Option<&Arc<Tag>>,
        ticket: impl FnOnce(&Address) -> Option<Ticket>,
    ) {
        match self.open() {
            Ok(true) => {}
            Ok(false) => return,
            Err(problem) => return self.call.fault(problem),
        }
        let ticket = self.call.remote().map(|remote| ticket(&remote.address));
        if matches!(ticket, Some(None)) || self.is_overlapped(watcher) {
            return;
        }
        // Any later invalidation finds the entry listed, and its flag linked.
        self.take_over();
        if self.is_overlapped(watcher) {
            return;
        }
        if let Some((flag, reads)) = self.tracked_flag().zip(reads) {
            flag.follow(reads);
        }
        if let Some((ticket, load)) = ticket.flatten().and_then(|it| Some((it, self.call.load()?)))
        {
            load.set_permit(Arc::new(ticket));
        }
        let _reported = self.finish(mode).await;
    }

    fn is_overlapped(&mut self, watcher: &Watcher) -> bool {
        let entry = self.call.entry().clone();
        let sources = self.tracked_flag().map(|flag| flag.sources()).unwrap_or_default();
        // The write's own invalidations would have ended a flag that followed these from the start.
        let reads_own_group = sources.iter().any(|it| it.is_in(&self.call.config().group.tags));
        reads_own_group && watcher.saw_anything()
            || watcher.saw_entry(&entry, &self.call.extra().terms.tags)
    }

    /// False for a value that is not to be stored. It must not reach callers who join either.
    fn open(&mut self) -> Result<bool, EngineError> {
        self.call.extra().is_put = true;
        self.call.prepare()?;
        if self.verdict.store {
            self.call.forget_near();
        }
        Ok(self.verdict.store)
    }

    fn take_over(&mut self) {
        self.call.take_over();
        self.tracked_flag().inspect(|flag| self.call.follow_likely_sources(flag));
    }

    fn tracked_flag(&self) -> Option<&Arc<Tag>> {
        self.call.entry().flag().filter(|_| self.call.method().spec.track)
    }

    async fn finish(self, mode: Mode) -> Result<(), EngineError> {
        let Self { mut call, verdict, fill } = self;
        call.check_flag();
        if let Some(is_error) = call.vacancy().and_then(|entry| fill(entry, call.copier())) {
            call.time = call.config().timeline.now().0;
            if call.publish(verdict, is_error) {
                call.store(mode).await;
            }
        }
        call.extra().faults.first().cloned().map_or(Ok(()), Err)
    }
}

impl Call<'_> {
    /// Becomes the loader, in place of any other.
    pub(super) fn take_over(&mut self) {
        self.renew();
        let table = &self.config().table;
        let listed;
        let shard = table.lock(self.entry());
        listed = shard.find(self.entry());
        table.list(shard, self.entry(), listed.loads());
        self.role = Role::Loader;
        self.replaces = true;
    }

    /// For a call that has listed its entry whatever else was listed, and goes on to run the method.
    pub(super) fn begin_listed_load(&mut self) {
        let time = self.config().timeline.time();
        let entry = self.entry().clone();
        self.role = Role::Loader;
        self.replaces = true;
        self.time = time.real;
        self.extra().stale = None;
        entry.start_load(time.clock);
        let underway = Arc::clone(&self.config().group.underway);
        if underway.covers(&entry, &self.extra().terms.tags) {
            self.config().table.remove(&entry);
        }
    }
}
