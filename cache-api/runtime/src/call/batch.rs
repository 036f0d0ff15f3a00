//! The calls of a batch's elements, taken through their steps together.
//!
//! A batch runs its own loads before it waits for anybody else's, so batches cannot deadlock.

use std::collections::HashMap;
use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use super::begin::{Lead, Step};
use super::tracking::Tracking;
use super::{Call, Role, remote};
use crate::entry::{EntryRef, Tag};
use crate::load::{Bundle, Patience, Watch};
use crate::observe::{Level, Outcome};
use crate::sys::mode::Mode;

/// After this many rounds of waiting, a batch loads all that is left.
const MOST_ROUNDS: u32 = 3;

#[derive(Default)]
pub(crate) struct Calls {
    elements: Vec<Element>,
    /// To find an element that was given before.
    by_hash: HashMap<u32, Vec<usize>, foldhash::fast::RandomState>,
    patience: Option<Patience>,
    rounds: u32,
    /// With `track`: what this run of the method has read.
    reads: Option<Arc<Tag>>,
    /// Inside a tracked load: an element that skips the cache. It reports for the whole batch.
    uncached: Option<Call<'static>>,
}

pub(crate) struct Element {
    pub(crate) call: Call<'static>,
    pub(crate) stage: Stage,
    /// Its first place in the batch.
    pub(crate) position: usize,
}

pub(crate) enum Stage {
    New,
    Waiting(EntryRef),
    Loading,
    Storing,
    /// The call's entry is its answer, unless the method's result was taken for it.
    Done,
}

impl Calls {
    /// Returns the element's number, or `None` if it cannot be cached.
    pub(crate) fn add(&mut self, mut call: Call<'static>, position: usize) -> Option<usize> {
        let Some(hash) = call.entry.as_ref().map(EntryRef::hash) else {
            return self.add_uncached(call);
        };
        let alike = self.by_hash.entry(hash).or_default();
        let is_same = |&number: &usize| self.elements[number].call.entry().has_key_of(call.entry());
        if let Some(number) = alike.iter().copied().find(is_same) {
            call.conclude(Outcome::Joined);
            return Some(number);
        }
        call.prepare_or_report();
        if call.entry.is_none() {
            return self.add_uncached(call);
        }
        alike.push(self.elements.len());
        self.elements.push(Element { call, stage: Stage::New, position });
        Some(self.elements.len() - 1)
    }

    fn add_uncached(&mut self, mut call: Call<'static>) -> Option<usize> {
        call.link_reader();
        if call.has_reader() {
            self.uncached = Some(call);
        }
        None
    }

    pub(crate) fn uncached(&mut self) -> Option<&mut Call<'static>> {
        self.uncached.as_mut()
    }

    pub(crate) fn elements(&mut self) -> &mut [Element] {
        &mut self.elements
    }

    pub(crate) fn loading(&mut self) -> impl Iterator<Item = &mut Element> {
        self.elements.iter_mut().filter(|element| matches!(element.stage, Stage::Loading))
    }

    fn at(&mut self, test: fn(&Stage) -> bool) -> Vec<&mut Call<'static>> {
        self.elements.iter_mut().filter(|it| test(&it.stage)).map(|it| &mut it.call).collect()
    }

    /// Goes on until some elements must be loaded, or all are done.
    pub(crate) async fn advance(&mut self, mode: Mode) {
        remote::store_all(mode, &mut self.at(|stage| matches!(stage, Stage::Storing))).await;
        for element in self.elements.iter_mut().filter(|it| matches!(it.stage, Stage::Storing)) {
            element.stage = Stage::Done;
        }
        while self.elements.iter().any(|element| !matches!(element.stage, Stage::Done)) {
            self.enter(mode).await;
            let mut loading = self.at(|stage| matches!(stage, Stage::Loading));
            if let Some(first) = loading.first() {
                let is_tracked = first.method().spec.track;
                remote::claim_all(mode, &mut loading).await;
                loading.into_iter().for_each(Call::start);
                self.reads = is_tracked.then(Tag::flag);
                return;
            }
            self.wait(mode).await;
        }
    }

    async fn enter(&mut self, mode: Mode) {
        remote::read_all(mode, &mut self.at(|stage| matches!(stage, Stage::New))).await;
        let is_impatient = self.rounds >= MOST_ROUNDS;
        for Element { call, stage, .. } in &mut self.elements {
            if !matches!(stage, Stage::New) {
                continue;
            }
            *stage = match call.look_and_enter(mode).await {
                Ok(Step::Answered) => Stage::Done,
                Ok(_) if call.remote().is_some() => Stage::Loading,
                Ok(_) => match call.lead(mode, true).await {
                    Lead::Filled(entry) => {
                        call.answer(entry, Outcome::Hit(Level::L2));
                        Stage::Done
                    }
                    Lead::Load | Lead::LookAgain => Stage::Loading,
                },
                Err(loading) if call.doubts(&loading, &mut None) => load_instead(call),
                Err(loading) if is_impatient || loading.site.max_wait.is_zero() => {
                    load_beside(call, mode, loading).await
                }
                Err(loading) => Stage::Waiting(loading),
            };
        }
    }

    /// Waits no more once it has become a loader, for whom others may be waiting.
    async fn wait(&mut self, mode: Mode) {
        self.rounds += 1;
        let mut is_loader = false;
        for Element { call, stage, .. } in &mut self.elements {
            let Stage::Waiting(loading) = stage else { continue };
            let new = || Patience::new(loading.site.max_wait, loading.site.timeline.time());
            let patience = self.patience.get_or_insert_with(new);
            let step =
                if is_loader { None } else { call.wait(mode, loading.clone(), patience).await };
            *stage = match step {
                Some(Step::Answered) => Stage::Done,
                None if call.role != Role::Loader => {
                    call.renew();
                    Stage::New
                }
                _ => {
                    (is_loader, self.rounds) = (true, MOST_ROUNDS);
                    Stage::Loading
                }
            };
        }
    }

    fn bundle(&mut self) -> Arc<Bundle> {
        Bundle::new(
            self.loading().filter_map(|it| it.call.vacancy().map(EntryRef::address)).collect(),
        )
    }

    fn tracking(&self) -> Option<Tracking> {
        self.reads.as_ref().and_then(Tracking::enter)
    }

    pub(crate) fn run<T>(&mut self, method: impl FnOnce() -> T) -> T {
        let _running = self.bundle().enter();
        let _tracking = self.tracking();
        method()
    }

    /// As [`Call::drive`], for all the loads at once.
    pub(crate) fn drive<P: Future + Unpin>(
        &mut self,
        mut method: P,
    ) -> impl Future<Output = P::Output> {
        let bundle = self.bundle();
        let mut watch = None;
        poll_fn(move |context| {
            let _running = bundle.enter();
            let _tracking = self.tracking();
            let is_first = watch.is_none();
            let watch = watch.get_or_insert_with(|| Watch::new(context.waker()));
            let polled = watch.poll(context.waker(), |context| Pin::new(&mut method).poll(context));
            if is_first && polled.is_pending() {
                for Element { call, .. } in self.loading().filter(|it| it.call.role == Role::Loader)
                {
                    call.load().inspect(|load| load.watch(call.seat(), Arc::clone(watch)));
                }
            }
            polled
        })
    }

    /// After the method has run: each element may depend on anything that it read.
    pub(crate) fn share_reads(&mut self) {
        let Some(reads) = self.reads.take() else { return };
        self.loading().filter_map(|it| it.call.entry().flag()).for_each(|flag| flag.follow(&reads));
    }

    /// Ends every load with no result, and forgets the other elements.
    pub(crate) fn abandon(&mut self, has_failed: bool) {
        for Element { call, .. } in self.loading() {
            call.loaded(has_failed, super::StoreDecision::DEFAULT);
            if has_failed { call.fail(Mode::Async) } else { call.go_alone() }
        }
        self.elements.clear();
    }
}

/// Runs the method for an element that another call is loading. The first to finish stores it.
async fn load_beside(call: &mut Call<'_>, mode: Mode, loading: EntryRef) -> Stage {
    let mut patience = Patience::new(Duration::ZERO, loading.site.timeline.time());
    match call.wait(mode, loading, &mut patience).await {
        Some(Step::Answered) => Stage::Done,
        None if call.role != Role::Loader => load_instead(call),
        _ => Stage::Loading,
    }
}

fn load_instead(call: &mut Call<'_>) -> Stage {
    call.take_over();
    call.begin_listed_load();
    Stage::Loading
}
