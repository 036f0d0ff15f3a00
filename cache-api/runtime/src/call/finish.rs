//! What becomes of a method's result: who gets it, and where it is kept.

use super::terms::StoreDecision;
use super::tracking::Tracking;
use super::{Call, Role};
use crate::engine::LONGEST_TTL;
use crate::entry::{EntryRef, Lifetime, flag};
use crate::load::Exit;
use crate::observe::Outcome;
use crate::sys::clock::{Moment, nanos};
use crate::sys::mode::{BoxFuture, Mode, complete};

impl Call<'_> {
    /// Before the method runs. The outcome stands unless it returns.
    #[inline]
    pub(crate) fn start(&mut self) {
        let Some(entry) = &self.entry else { return };
        if let Some(flag) = entry.flag() {
            self.follow_calls_on_self(flag);
        }
        self.conclude(Outcome::Abandoned);
    }

    #[inline]
    pub(crate) fn start_blocking(&mut self) {
        self.start();
        self.running = self.enter_load();
        if self.entry.as_ref().is_some_and(|entry| entry.flag().is_some()) {
            self.start_tracking();
        }
    }

    #[cold]
    fn start_tracking(&mut self) {
        self.extra().tracking = self.vacancy().and_then(Tracking::of);
    }

    /// Counts a run of the method. Returns the stale entry that answers for it if it failed.
    #[inline]
    pub(crate) fn loaded(&mut self, failed: bool, verdict: StoreDecision) -> Option<EntryRef> {
        self.running = None;
        if !failed && self.has_reader() {
            self.report_value(verdict);
        }
        if self.entry.as_ref()?.flag().is_some() {
            self.close_links();
        }
        let now = self.config().timeline.time();
        let took = now.real.saturating_sub(std::mem::replace(&mut self.time, now.clock.0));
        self.config().reporter.loaded(self.index as usize, took, failed);
        let stale = if failed && verdict.stale { self.fallback() } else { None };
        self.conclude(match (&stale, failed) {
            (Some(_), _) => Outcome::Stale,
            (None, true) => Outcome::Error,
            (None, false) => Outcome::Miss,
        });
        stale
    }

    /// Whether `error_ttl` applies to the error that the method returned.
    pub(crate) fn remembers_error(&self, verdict: StoreDecision) -> bool {
        let remembers = |entry: &EntryRef| entry.site.error_ttl > 0 && !entry.is_reloaded();
        verdict.store && self.entry.as_ref().is_some_and(remembers)
    }

    /// The entry that the result should go into. `None` if it is neither shared nor stored.
    #[inline]
    pub(crate) fn vacancy(&self) -> Option<&EntryRef> {
        self.entry.as_ref().filter(|_| self.role == Role::Loader)
    }

    /// Ends a load whose result did not go into its entry.
    pub(crate) fn fail(&mut self, mode: Mode) {
        let ticket = self.ticket();
        self.leave(Exit::Failed);
        // An async call leaves this to the background, since its error may not be `Send`.
        if let Some(ticket) = ticket.filter(|_| mode == Mode::Sync) {
            complete(ticket.release(mode));
        }
    }

    /// Serves the waiters the value that this call has put in its entry. True if it must go on to
    /// [`store`](Self::store).
    pub(crate) fn publish(&mut self, verdict: StoreDecision, is_error: bool) -> bool {
        let (now, site) = (Moment(self.time), &self.entry().site);
        let ttl = match is_error {
            true if verdict.store => site.error_ttl,
            true => 0,
            false => verdict.ttl(site.ttl),
        };
        let expires = now.plus(jittered(ttl, site.method.spec.jitter));
        if !site.is_simple || self.extra.is_some() {
            return self.publish_with_options(verdict, is_error, expires, ttl > 0);
        }
        let flags = if is_error { flag::ERROR } else { 0 };
        self.announce(Lifetime::new(expires, Moment::NEVER), verdict.weight, flags, ttl > 0)
    }

    #[inline(never)]
    fn publish_with_options(
        &mut self,
        verdict: StoreDecision,
        is_error: bool,
        expires: Moment,
        is_kept: bool,
    ) -> bool {
        let (now, idle) = (Moment(self.time), self.entry().site.idle);
        let (inherited, flags) = self.inherited_expiry();
        let expires = expires.min(inherited);
        // A value that was made from an expired one must not be there to answer as stale.
        let is_kept = is_kept && (is_error || now < inherited);
        match is_kept {
            _ if is_error => {}
            false => self.end_older_unless_unseen(),
            true if self.entry().is_reloaded() && !self.entry().is(flag::DEAD) => {
                self.end_earlier_loads();
            }
            true => {}
        }
        let copy_deadline =
            self.remote().map_or(Moment::NEVER, |it| it.copy_deadline(self.entry(), now));
        let lifetime = match idle == 0 || is_error {
            _ if !is_kept => Lifetime::NONE,
            true => Lifetime::new(expires, copy_deadline),
            false => Lifetime::sliding(now.plus(idle), expires),
        };
        let flags = if is_error { flags | flag::ERROR } else { flags };
        self.announce(lifetime, verdict.weight, flags, is_kept)
    }

    /// With both `error_ttl` and a stale value, the error is not cached over the value. The value
    /// is, and for `error_ttl` it answers without another load.
    pub(crate) fn publish_held(&mut self, stale: &EntryRef) -> bool {
        let now = Moment(self.time);
        let held_until = now.plus(stale.site.error_ttl).min(stale.end());
        let lifetime = stale.lifetime().held(held_until);
        let flags = if stale.is(flag::OTHER_CLOCKS) { flag::OTHER_CLOCKS } else { 0 };
        self.announce(lifetime, stale.weight(), flags, now < stale.end())
    }

    #[inline(always)]
    fn announce(&mut self, lifetime: Lifetime, weight: u32, flags: u8, is_kept: bool) -> bool {
        let (handle, entry) = (&*self.cache.0, self.entry());
        // With nothing to replace and nowhere else to go, it is kept without the shard's lock.
        let is_simple = is_kept && entry.site.is_simple && !self.replaces;
        let flags = if is_simple { flags | flag::KEPT | flag::ENDED } else { flags };
        let is_shared = entry.make_ready(lifetime, weight, flags) & flag::SHARED != 0;
        if is_simple && !is_shared {
            handle.admit(entry, Moment(self.time));
            self.role = Role::Alone;
            return false;
        }
        self.hand_over(is_shared, is_kept)
    }

    fn hand_over(&mut self, is_shared: bool, is_kept: bool) -> bool {
        self.role = Role::Winner;
        if is_shared && let Some(load) = self.load() {
            load.announce();
        }
        if let Some(remote) = self.extra.as_mut().and_then(|extra| extra.remote.as_mut()) {
            remote.is_kept = is_kept;
            return true;
        }
        if is_kept && !self.entry().is(flag::DEAD) {
            self.keep(None, Moment(self.time));
        }
        self.leave(Exit::Served);
        false
    }

    /// Keeps `copy`, or else the call's own entry, in the process.
    pub(super) fn keep(&mut self, copy: Option<&EntryRef>, now: Moment) {
        if let Err(error) = self.handle().keep(copy.unwrap_or(self.entry()), now) {
            self.fault(error);
            self.note_unstored();
        }
    }

    /// Writes a published entry to the store, and ends the load.
    pub(super) async fn store(&mut self, mode: Mode) {
        if let Err(error) = self.write_store(mode).await {
            self.fault(error);
            self.note_unstored();
        }
        if let Some(ticket) = self.ticket() {
            ticket.release(mode).await;
        }
        self.leave(Exit::Served);
    }

    #[inline(never)]
    pub(crate) fn store_blocking(&mut self) {
        complete(self.store(Mode::Sync));
    }

    pub(crate) fn store_boxed(&mut self, mode: Mode) -> BoxFuture<'_, ()> {
        Box::pin(self.store(mode))
    }

    /// The call's fresh entry, if there is one. It counts as no call.
    pub(crate) async fn peek(mut self, mode: Mode) -> Option<EntryRef> {
        self.prepare().ok()?;
        self.link_reader();
        self.entry = Some(self.look(mode).await?.0);
        self.entry.clone()
    }
}

#[inline]
fn jittered(ttl: u64, jitter: f64) -> u64 {
    if jitter == 0.0 || ttl > nanos(LONGEST_TTL) {
        return ttl;
    }
    ttl.saturating_sub((ttl as f64 * jitter * fastrand::f64()) as u64)
}
