//! A call up to the moment it has an answer or must run the method.

use std::pin::pin;

use super::away::OVERDUE;
use super::driver::{Driver, Listing};
use super::remote::Remote;
use super::{Call, Role};
use crate::entry::{Conditions, EntryRef, ReloadNumber, Tag, TagName, flag};
use crate::error::EngineError;
use crate::load::{Exit, Patience};
use crate::observe::{Level, Outcome};
use crate::sys::clock::{Moment, Time};
use crate::sys::mode::{BoxFuture, Mode, complete};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Step {
    /// The call's entry is its answer.
    Answered,
    Load,
    /// The stale entry is the answer, and the call is the loader of its refresh.
    Refresh,
}

/// What a new loader finds when it makes sure that a load is needed.
pub(super) enum Lead {
    Load,
    Filled(EntryRef),
    /// Another process has stored the entry, or is refreshing it.
    LookAgain,
}

const NEEDS_LOCAL: &str = "`idle`, `tags_from` and `track` need results that stay in the process, \
    so this one is not cached; add `local` to its `#[cached(..)]`";

/// A store that keeps changing under a caller must not keep it from running the method.
const MOST_LOOKS_AGAIN: u32 = 3;

impl Call<'_> {
    /// Not inlined, so that a recursive method's stack holds nothing of it.
    #[inline(never)]
    pub(crate) fn begin_blocking(&mut self) -> Step {
        #[inline(never)]
        fn block(call: &mut Call<'_>) -> Step {
            complete(call.begin(Mode::Sync))
        }
        let step = self.begin_at_once().unwrap_or_else(|| block(self));
        if step == Step::Load {
            self.start_blocking();
        }
        step
    }

    /// Boxed, so that a method's future is small. For a call that did not begin at once.
    pub(crate) fn begin_boxed(&mut self, mode: Mode) -> BoxFuture<'_, Step> {
        Box::pin(self.begin(mode))
    }

    /// The first round of [`begin`](Self::begin), if that has nothing to wait for.
    #[inline]
    pub(crate) fn begin_at_once(&mut self) -> Option<Step> {
        if self.extra.is_none() && self.entry.as_ref().is_none_or(|entry| entry.site.is_simple) {
            return self.enter().ok();
        }
        self.prepare_or_report();
        if self.entry.as_ref().is_some_and(|entry| entry.site.stale_if_slow.is_some()) {
            self.extra().began = Some(self.config().timeline.time());
        }
        let waits = self.entry.is_some() && (self.looks_outside() || self.is_reload());
        if waits { None } else { self.enter().ok() }
    }

    pub(super) fn prepare_or_report(&mut self) {
        if let Err(problem) = self.prepare() {
            (self.entry, self.outcome) = (None, Some(Outcome::Miss));
            self.fault(problem);
        }
        self.link_reader();
    }

    /// Takes in what the method's options have said. `Err` says why the call cannot be cached.
    pub(super) fn prepare(&mut self) -> Result<(), EngineError> {
        if let Some(extra) = &mut self.extra {
            extra.terms.problem.take().map_or(Ok(()), Err)?;
            let method = self.entry.as_ref().map(|entry| entry.site.method);
            extra.remote = method.and_then(|it| Remote::new(&self.cache.0, it, extra));
        }
        let spec = &self.method().spec;
        if self.remote().is_some() && (spec.has_own_tag() || spec.idle.is_some()) {
            return Err(EngineError::new(NEEDS_LOCAL));
        }
        self.take_conditions();
        if let Some(entry) = self.entry.as_ref().filter(|_| spec.track) {
            self.config().table.listed(entry).kept.iter().for_each(EntryRef::check_clocks);
        }
        Ok(())
    }

    /// Notes what is true before the load begins, in an entry that nobody else has seen.
    fn take_conditions(&mut self) {
        let (handle, Some(entry)) = (&*self.cache.0, &mut self.entry) else { return };
        // Only conditions have room for the end of a hold, or of a TTL beside `idle`.
        let has_limit = entry.site.error_ttl > 0 && entry.site.grace > 0 || entry.site.idle > 0;
        let (spec, group) = (&entry.site.method.spec, &handle.config.group);
        if spec.tags_from {
            self.extra.get_or_insert_default().watcher = Some(group.underway.watch(None));
        }
        let flag = spec.has_own_tag().then(Tag::flag);
        let (mut names, mut witness, mut reload) = (Vec::new(), None, None);
        names.extend((!handle.is_root()).then(|| entry.call_tag()));
        if let Some(extra) = &self.extra {
            names.extend(extra.terms.tags.iter().map(|tag| TagName::Given(tag.as_str().into())));
            names.extend(extra.remote.as_ref().filter(|it| it.hears).map(Remote::tag));
            reload = extra.terms.reload.then(ReloadNumber::next);
            if extra.terms.has_map_order {
                names.push(entry.any_order_tag(reload));
                handle.make_room_for_order(entry);
            }
            witness.clone_from(&extra.terms.witness);
        }
        if !names.is_empty() || witness.is_some() || reload.is_some() || has_limit || flag.is_some()
        {
            let tags = flag.into_iter().chain(names.into_iter().map(|it| group.tags.acquire(it)));
            EntryRef::set_conditions(entry, Conditions::new(tags.collect(), witness, reload));
        }
        if let Some(remote) = self.extra.as_mut().and_then(|extra| extra.remote.as_mut()) {
            remote.note_link();
        }
    }

    /// Starts over with a blank entry.
    pub(super) fn renew(&mut self) {
        self.leave(Exit::Withdrew);
        self.entry = Some(self.entry().blank(self.handle().site(self.index as usize)));
        self.take_conditions();
    }

    /// Whether entries are somewhere that the table does not list.
    #[inline]
    fn looks_outside(&self) -> bool {
        self.remote().is_some() || self.config().plain_engine().is_some()
    }

    async fn begin(&mut self, mode: Mode) -> Step {
        let (mut patience, mut doubted, mut looks_again) = (None, None, 0);
        if self.is_reload() {
            return Box::pin(self.begin_reload(mode)).await;
        }
        loop {
            match self.look_and_enter(mode).await {
                Ok(Step::Load) => {}
                Ok(step) => return step,
                Err(loading) if self.doubts(&loading, &mut doubted) => {}
                Err(loading) => {
                    let site = &self.entry().site;
                    let new = || Patience::new(site.max_wait, site.timeline.time());
                    let patience = patience.get_or_insert_with(new);
                    if let Some(step) = self.wait(mode, loading, patience).await {
                        return step;
                    }
                }
            }
            if self.role == Role::Loader {
                let insist = looks_again == MOST_LOOKS_AGAIN
                    || patience.as_ref().is_some_and(Patience::is_spent);
                match self.lead(mode, insist).await {
                    Lead::Load => return Step::Load,
                    Lead::Filled(entry) => return self.answer(entry, Outcome::Hit(Level::L2)),
                    Lead::LookAgain => looks_again += 1,
                }
            }
            self.renew();
        }
    }

    /// `Err` is another caller's load.
    pub(super) async fn look_and_enter(&mut self, mode: Mode) -> Result<Step, EntryRef> {
        if self.looks_outside()
            && let Some((entry, level)) = self.look(mode).await
        {
            return Ok(self.answer(entry, Outcome::Hit(level)));
        }
        if self.config().plain_engine().is_some() {
            self.entry = Some(self.entry().twin());
        }
        self.enter()
    }

    pub(super) fn answer(&mut self, entry: EntryRef, outcome: Outcome) -> Step {
        if let Outcome::Hit(_) = outcome {
            entry.slide(|| entry.site.timeline.coarse_now());
        }
        self.leave(if self.role == Role::Waiter { Exit::GaveUp } else { Exit::Withdrew });
        self.entry = Some(entry);
        self.conclude(outcome);
        Step::Answered
    }

    /// Returns a fresh entry from wherever it is, or notes a stale one.
    pub(super) async fn look(&mut self, mode: Mode) -> Option<(EntryRef, Level)> {
        let epoch = self.config().table.epoch();
        (self.extra().epoch, self.extra().stale) = (epoch, None);
        let (config, call) = (self.config(), self.entry());
        let mut found = match config.plain_engine() {
            Some(engine) => {
                // The key must never get a value, so a load goes on with another entry.
                let is_loader = self.role == Role::Loader;
                let found = match config.table.turns.newest(call) {
                    Some(unwritten) => Ok(Some(unwritten)),
                    None => engine.get(if is_loader { call.twin() } else { call.clone() }),
                };
                found.map_err(|error| self.fault(error)).ok().flatten().zip(Some(Level::L2))
            }
            None => config.table.listed(call).kept.zip(Some(Level::L1)),
        };
        found.iter().for_each(|(entry, _)| entry.check_clocks());
        found = found.filter(|(entry, _)| entry.holds_for(self.entry()));
        let is_before =
            |call: &Self, deadline| call.config().timeline.coarse_now().is_before(deadline);
        let is_copy_fresh =
            |(entry, _): &(EntryRef, _)| is_before(self, entry.lifetime().fresh_until());
        if self.remote().is_some() && !found.as_ref().is_some_and(is_copy_fresh) {
            found = Box::pin(self.read_store(mode)).await.zip(Some(Level::L2));
        }
        let (entry, level) = found?;
        if is_before(self, entry.lifetime().expires) {
            return Some((entry, level));
        }
        self.extra().stale = Some(entry).filter(|it| it.site.grace > 0 && !it.is(flag::ERROR));
        None
    }

    /// Under one lock, finds the answer in the table or lists the call's entry as its load. `Err`
    /// is another caller's load to wait for.
    #[inline(always)]
    fn enter(&mut self) -> Result<Step, EntryRef> {
        let (handle, Some(entry)) = (&*self.cache.0, &self.entry) else { return Ok(Step::Load) };
        let config = &*handle.config;
        let time = config.timeline.time();
        self.time = time.real;
        entry.start_load(time.clock);
        if self.extra.is_some() || !handle.table.list_if_new(entry) {
            return self.enter_beside_others(time);
        }
        self.role = Role::Loader;
        if config.group.underway.covers(entry, &[]) {
            handle.table.remove(entry);
        }
        Ok(Step::Load)
    }

    #[inline(never)]
    fn enter_beside_others(&mut self, time: Time) -> Result<Step, EntryRef> {
        let (config, Some(entry)) = (&*self.cache.0.config, &self.entry) else {
            return Ok(Step::Load);
        };
        let (now, mut shard) = (time.clock, config.table.lock(entry));
        let listed = shard.find(entry);
        let old = listed.kept.as_ref().filter(|kept| kept.holds_for(entry));
        let fresh = old.filter(|old| now < old.lifetime().fresh_until());
        let stale = match self.looks_outside() {
            true => self.extra.as_ref().and_then(|it| it.stale.as_ref()).filter(|it| it.holds()),
            false => old.filter(|old| !old.is(flag::ERROR) && now < old.end()),
        };
        let joined = listed.loads().find(|loading| may_join(loading, entry, now));
        // While a newer value is being stored, some callers have it already.
        let stale = stale.filter(|_| !joined.is_some_and(|loading| loading.is(flag::READY)));
        let held = stale.filter(|stale| now < stale.lifetime().held_until());
        let window = entry.site.revalidation_window;
        let early = stale.filter(|stale| now < stale.lifetime().expires.plus(window));
        let answer = fresh.or(held).or(early.filter(|_| joined.is_some())).cloned();
        if let Some(answer) = answer {
            let refresh = joined.filter(|it| fresh.or(held).is_none() && !it.is(flag::READY));
            let load = refresh.and_then(|refresh| shard.load(refresh));
            drop(shard);
            if load.as_ref().is_some_and(|it| it.requeue(time, entry.site.overdue_after())) {
                (self.entry, self.role, self.replaces) = (refresh.cloned(), Role::Queued, true);
                (self.extra().stale, self.extra().load) = (Some(answer), load);
                self.fault(EngineError::new(OVERDUE));
                return Ok(Step::Refresh);
            }
            let outcome = fresh.map_or(Outcome::Stale, |_| Outcome::Hit(Level::L1));
            self.cache.0.touch(&answer);
            return Ok(self.answer(answer, outcome));
        }

        let step = if early.is_some() { Step::Refresh } else { Step::Load };
        let (stale, joined) = (stale.cloned(), joined.cloned());
        self.replaces = listed.entries().next().is_some();
        if joined.is_some() {
            drop(shard);
        } else {
            // A reload stays listed, since its caller needs it to replace the old value.
            config.table.list(shard, entry, listed.loads().filter(|load| !load.is_reloaded()));
            self.role = Role::Loader;
            let tags = self.extra.as_ref().map_or(&[][..], |extra| &extra.terms.tags);
            if config.group.underway.covers(entry, tags) {
                config.table.remove(entry);
            }
        }
        if self.replaces || self.extra.is_some() {
            // A value's `Drop` may call for this key.
            let _running = self.enter_load();
            if stale.is_some() || self.extra.is_some() {
                self.extra().stale = stale;
            }
            drop(listed);
        }
        joined.map_or(Ok(step), Err)
    }

    /// With `insist`, the answer is never [`Lead::LookAgain`].
    pub(super) async fn lead(&mut self, mode: Mode, insist: bool) -> Lead {
        if !self.looks_outside() {
            return Lead::Load;
        }
        let (cache, entry, seat) = (self.cache().clone(), self.entry().clone(), self.seat());
        let listing = Some(Listing { cache: &cache, entry: &entry, seat });
        let steps = async {
            let outdated = if self.remote().is_some() {
                if !Box::pin(self.claim(mode, insist)).await {
                    return Lead::LookAgain;
                }
                // Another process may have invalidated it between the read and the claim.
                self.extra().stale.is_some()
            } else {
                self.config().table.epoch() != self.extra().epoch
            };
            match outdated {
                true => self.look(mode).await.map_or(Lead::Load, |it| Lead::Filled(it.0)),
                false => Lead::Load,
            }
        };
        let lead = Driver { listing, watch: None, future: pin!(steps) }.await;
        self.time = self.config().timeline.time().real;
        lead
    }
}

/// A result that is still being stored is as good as a hit, and no better.
fn may_join(loading: &EntryRef, call: &EntryRef, now: Moment) -> bool {
    let held_until =
        || if call.site.idle == 0 { loading.lifetime().held_until() } else { Moment(0) };
    let is_current = || now < loading.lifetime().expires.max(held_until());
    loading.holds_for(call) && (!loading.is(flag::READY) || is_current())
}
