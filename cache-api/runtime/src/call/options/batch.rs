//! `batch`: one call for each element, and one run of the method for all that must be loaded.
//!
//! The calls take the usual steps, but in rounds. A batch runs its own loads before it waits for
//! anybody else's, so two batches cannot deadlock.

use std::sync::Arc;
use std::time::Duration;

use hashbrown::HashTable;

use super::reload::begin_listed_load;
use super::track::stack;
use crate::call::call_options::StoreDecision;
use crate::call::driver::drive;
use crate::call::general::settle::{Settled, settle};
use crate::call::general::steps::Step;
use crate::call::general::store_steps::{prefetch, store_results, take_permits};
use crate::call::general::{Call, Purpose, Start};
use crate::call::options::track::own_tag::LateTags;
use crate::call::request::Request;
use crate::call::shape::Shape;
use crate::call::uncached::UncachedCall;
use crate::entry::{EntryRef, OwnedKey, widen_hash};
use crate::error::EngineError;
use crate::load::{Exit, LoadSet, PollMonitor, WaitBudget};
use crate::observe::Outcome;
use crate::sys::mode::Mode;
use crate::tag::Tag;

/// After this many rounds of waiting, a batch loads all that is left.
const MOST_ROUNDS: u32 = 3;

#[derive(Default)]
pub(crate) struct Batch {
    /// One element for each distinct key that did not hit.
    elements: Vec<Element>,
    /// The elements' numbers by their hashes, to find a key that was given before.
    by_hash: HashTable<usize>,
    budget: Option<WaitBudget>,
    rounds: u32,
    /// Under `track`, this follows what the current run of the method reads.
    reads: Option<Arc<Tag>>,
    /// If a tracked load made the batch and an element cannot be cached, that element's call tells
    /// the load about all the values.
    uncached: Option<Box<UncachedCall>>,
}

pub(crate) struct Element {
    call: Box<Call>,
    stage: Stage,
    /// Where the element first stands in the batch.
    pub(crate) position: usize,
}

/// What an element waits for while the others take their steps.
enum Stage {
    Look,
    Wait(EntryRef),
    Load,
    Store,
    Done,
}

impl Element {
    pub(crate) fn is_loading(&self) -> bool {
        matches!(self.stage, Stage::Load)
    }

    /// The entry with the element's answer, unless [`settle`](Self::settle) returned that.
    pub(crate) fn entry(&self) -> &EntryRef {
        &self.call.participant.entry
    }

    pub(crate) fn late_tags(&mut self) -> LateTags {
        self.call.own_tag.late_tags()
    }

    /// Takes the element's part of the method's output. Returns it if it did not go into the entry.
    pub(crate) fn settle<K: OwnedKey, S: Shape>(
        &mut self,
        output: S::Output,
        decision: StoreDecision,
    ) -> Option<S::Output> {
        // The elements' tickets hold no lease, so there is nothing to block for.
        let settled = settle::<K, S>(&mut self.call, Mode::Async, output, decision);
        self.stage = if self.call.must_store() { Stage::Store } else { Stage::Done };
        match settled {
            Settled::InEntry => None,
            Settled::Unshared(output) => Some(output),
        }
    }
}

/// Adding elements.
impl Batch {
    /// Returns the element's number, or `None` if it cannot be cached.
    pub(crate) fn add(&mut self, mut request: Request, position: usize) -> Option<usize> {
        if let Some(number) = request.blank.as_ref().ok().and_then(|blank| self.number_of(blank)) {
            request.report.set_outcome(Outcome::Joined);
            request.report.file(&request.handle.config.reporter);
            return Some(number);
        }
        let call = match Call::new(request, Purpose::Get) {
            Ok(call) => call,
            Err(refusal) => {
                self.add_uncached(refusal.into_uncached());
                return None;
            }
        };
        let number = self.elements.len();
        self.elements.push(Element { call, stage: Stage::Look, position });
        let hash_of = |&number: &usize| widen_hash(self.elements[number].entry().hash());
        self.by_hash.insert_unique(hash_of(&number), number, hash_of);
        Some(number)
    }

    fn number_of(&self, blank: &EntryRef) -> Option<usize> {
        let is_same = |&number: &usize| self.elements[number].entry().is_same_call(blank);
        self.by_hash.find(widen_hash(blank.hash()), is_same).copied()
    }

    pub(crate) fn add_uncached(&mut self, call: Box<UncachedCall>) {
        if call.has_reader() {
            self.uncached = Some(call);
        }
    }

    pub(crate) fn uncached(&self) -> Option<&UncachedCall> {
        self.uncached.as_deref()
    }

    pub(crate) fn elements(&mut self) -> &mut [Element] {
        &mut self.elements
    }
}

/// The steps before and after each run of the method.
impl Batch {
    fn calls_at(&mut self, is_stage: fn(&Stage) -> bool) -> Vec<&mut Call> {
        let elements = self.elements.iter_mut().filter(|element| is_stage(&element.stage));
        elements.map(|element| &mut *element.call).collect()
    }

    fn loading_calls(&mut self) -> Vec<&mut Call> {
        self.calls_at(|stage| matches!(stage, Stage::Load))
    }

    /// Stores the results of the last run. Then goes on until some elements must be loaded, or all
    /// are done.
    pub(crate) async fn advance(&mut self, mode: Mode) {
        store_results(mode, &mut self.calls_at(|stage| matches!(stage, Stage::Store))).await;
        for element in
            self.elements.iter_mut().filter(|element| matches!(element.stage, Stage::Store))
        {
            element.stage = Stage::Done;
        }
        while self.elements.iter().any(|element| !matches!(element.stage, Stage::Done)) {
            self.look(mode).await;
            let mut loading = self.loading_calls();
            if let Some(first) = loading.first() {
                let is_tracked = first.participant.method().spec.track;
                take_permits(mode, &mut loading).await;
                for call in loading {
                    call.start();
                }
                self.reads = is_tracked.then(Tag::anonymous);
                return;
            }
            self.wait(mode).await;
        }
    }

    async fn look(&mut self, mode: Mode) {
        prefetch(mode, &mut self.calls_at(|stage| matches!(stage, Stage::Look))).await;
        let may_wait = self.rounds < MOST_ROUNDS;
        for Element { call, stage, .. } in &mut self.elements {
            if matches!(stage, Stage::Look) {
                *stage = look(call, mode, may_wait).await;
            }
        }
    }

    async fn wait(&mut self, mode: Mode) {
        self.rounds += 1;
        let mut has_load = false;
        for Element { call, stage, .. } in &mut self.elements {
            let Stage::Wait(loading) = stage else { continue };
            let budget = self.budget.get_or_insert_with(|| WaitBudget::for_entry(loading));
            // Once the batch has taken a load over, others may be waiting for it, so it waits no
            // more.
            let step =
                if has_load { Step::Retry } else { call.wait(mode, loading.clone(), budget).await };
            *stage = match step {
                Step::Done(Start::Answered) => Stage::Done,
                Step::Done(Start::Load | Start::Refresh) | Step::Claim => {
                    has_load = true;
                    self.rounds = MOST_ROUNDS;
                    Stage::Load
                }
                Step::Retry | Step::Look | Step::Wait(_) => {
                    call.renew();
                    Stage::Look
                }
            };
        }
    }

    /// After a run of the method, each element may depend on anything that the run has read.
    pub(crate) fn share_reads(&mut self) {
        let Some(reads) = self.reads.take() else { return };
        for call in self.loading_calls() {
            if let Some(own_tag) = call.participant.entry.own_tag() {
                own_tag.follow(&reads);
            }
        }
    }

    /// Reports a problem of the last run, through the first element that it was for.
    pub(crate) fn fault(&mut self, error: EngineError) {
        if let Some(call) = self.loading_calls().first_mut() {
            call.report.fault(error);
        }
    }

    /// Ends every load without a result, and forgets all elements.
    pub(crate) fn abandon(&mut self, has_failed: bool) {
        for call in self.loading_calls() {
            call.end_run(has_failed, StoreDecision::DEFAULT);
            if has_failed {
                call.fail(Mode::Async);
            } else {
                call.participant.leave(Exit::Withdrew);
            }
        }
        self.elements.clear();
    }
}

/// Takes one element as far as it can go without waiting for another caller.
async fn look(call: &mut Call, mode: Mode, may_wait: bool) -> Stage {
    let mut step = Step::Look;
    loop {
        step = match step {
            Step::Look => call.look(mode).await,
            // A store is asked for the permits of all elements at once.
            Step::Claim if call.backing.store().is_some() => return Stage::Load,
            Step::Claim => call.claim(mode, true).await,
            Step::Wait(loading) if call.doubts(&loading, &mut None) => Step::Retry,
            Step::Wait(loading) if may_wait && !loading.site.policy.max_wait.is_zero() => {
                return Stage::Wait(loading);
            }
            Step::Wait(loading) => {
                // With no time to wait, the element is loaded beside the other caller's load.
                let mut no_time = WaitBudget::new(Duration::ZERO, loading.site.timeline.time());
                match call.wait(mode, loading, &mut no_time).await {
                    Step::Claim => return Stage::Load,
                    step => step,
                }
            }
            // Looking again would cost a request for this element alone, so it is simply loaded.
            Step::Retry => {
                call.replace_loads();
                begin_listed_load(call);
                return Stage::Load;
            }
            Step::Done(Start::Answered) => return Stage::Done,
            Step::Done(Start::Load | Start::Refresh) => return Stage::Load,
        };
    }
}

/// Running the method, as the load of all elements that need one.
impl Batch {
    fn load_set(&mut self) -> Arc<LoadSet> {
        let calls = self.loading_calls();
        LoadSet::new(
            calls
                .iter()
                .filter_map(|call| Some(call.participant.entry_to_fill()?.address()))
                .collect(),
        )
    }

    pub(crate) fn run<T>(&mut self, method: impl FnOnce() -> T) -> T {
        let _running = self.load_set().enter();
        let _tracking = self.reads.as_ref().and_then(stack::enter);
        method()
    }

    pub(crate) fn drive<F: Future + Unpin>(
        &mut self,
        method: F,
    ) -> impl Future<Output = F::Output> {
        let load_set = self.load_set();
        let reads = self.reads.clone();
        let enter = move || (load_set.enter(), reads.as_ref().and_then(stack::enter));
        drive(method, enter, |monitor| self.monitor_loads(monitor))
    }

    fn monitor_loads(&mut self, monitor: &Arc<PollMonitor>) {
        for call in self.loading_calls() {
            if let Some(load) = call.participant.share_load_if_loader() {
                load.monitor(call.participant.id, Arc::clone(monitor));
            }
        }
    }
}
