//! Values that take an entry's place whatever it holds: `set`, `#[updates]` and `reload`.

use std::sync::Arc;

use super::begin::Step;
use super::terms::{Copier, Verdict};
use super::{Call, Role};
use crate::cache::{Target, Watcher};
use crate::entry::Entry;
use crate::error::EngineError;
use crate::mode::Mode;
use crate::store::{Address, Ticket};

/// Puts a value in a blank entry, and says whether it is an error.
pub(crate) type Fill = Box<dyn FnOnce(&Entry, Option<&Copier>) -> Option<bool> + Send>;

/// A value, and the call that it is to be the result of.
pub struct Put {
    pub(crate) call: Call<'static>,
    pub(crate) verdict: Verdict,
    pub(crate) fill: Fill,
}

impl Put {
    /// Stores the value ahead of any load.
    pub(crate) async fn set(mut self, mode: Mode) -> Result<(), EngineError> {
        if !self.open()? {
            return Ok(());
        }
        self.call.take_over();
        match self.call.seize(mode).await {
            Ok(()) => self.finish(mode).await,
            Err(error) => {
                self.call.forget_near();
                self.call.fault(error.clone());
                Err(error)
            }
        }
    }

    /// Stores the value, unless `watcher` saw another write of the entry, or a store did.
    pub(crate) async fn update(
        mut self,
        mode: Mode,
        watcher: &Watcher,
        ticket: impl FnOnce(&Address) -> Option<Ticket>,
    ) {
        if !self.open().unwrap_or_else(|problem| {
            self.call.fault(problem);
            false
        }) {
            return;
        }
        let call = &mut self.call;
        let ticket = call.remote().map(|remote| ticket(&remote.address));
        let is_overlapped = |call: &mut Call<'_>| {
            let (entry, tags) = (call.entry().clone(), &call.extra().terms.tags);
            watcher.saw(|target: &Target| target.covers(&entry, tags))
        };
        if matches!(ticket, Some(None)) || is_overlapped(call) {
            return;
        }
        // Any later invalidation finds the entry listed.
        call.take_over();
        if !is_overlapped(call) {
            if let Some((ticket, load)) = ticket.flatten().and_then(|it| Some((it, call.load()?))) {
                load.set_permit(Arc::new(ticket));
            }
            let _reported = self.finish(mode).await;
        }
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

    async fn finish(self, mode: Mode) -> Result<(), EngineError> {
        let Self { mut call, verdict, fill } = self;
        if let Some(is_error) = fill(call.entry(), call.copier()) {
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
        let shard = table.lock(self.entry());
        let listed = shard.find(self.entry());
        table.list(shard, self.entry(), listed.loading.as_ref());
        (self.role, self.replaces) = (Role::Loader, true);
    }

    /// The same, for a call that goes on to run the method.
    pub(super) fn take_over_load(&mut self) {
        self.take_over();
        let (time, entry) = (self.config().timeline.time(), self.entry().clone());
        (self.time, self.extra().stale) = (time.real, None);
        entry.start_load(time.clock);
        let underway = Arc::clone(&self.config().group.underway);
        if underway.covers(&entry, &self.extra().terms.tags) {
            self.config().table.remove(&entry);
        }
    }

    #[inline]
    pub(crate) fn is_reload(&self) -> bool {
        self.extra.as_ref().is_some_and(|extra| extra.terms.reload)
    }

    /// The entry that is kept goes on answering others until the result replaces it.
    pub(super) async fn begin_reload(&mut self, mode: Mode) -> Step {
        self.take_over_load();
        super::remote::claim_all(mode, &mut [self]).await;
        Step::Load
    }
}
