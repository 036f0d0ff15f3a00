//! Methods that are not cached: they are counted, and writes invalidate on any exit.

use std::panic::Location;
use std::sync::Arc;

use super::entry::Entry;
use super::lookup::Describe;
use super::request::Account;
use crate::cache::{Cache, Invalidation, Target};
use crate::glue::stored::{InProcess, Stored};
use crate::method::Method;
use crate::mode::{Mode, complete};
use crate::observe::{Outcome, Report, Reporter};

/// Counts a forwarded call when dropped.
pub struct Forwarded<'a>(#[expect(dead_code, reason = "held for its drop")] Report<&'a Reporter>);

pub fn forward<'a>(cache: &'a Cache, index: usize, describe: Describe<'_>) -> Forwarded<'a> {
    let mut report = Report::begin(&*cache.0.profile.reporter, index, describe);
    report.outcome = Some(Outcome::Forwarded);
    Forwarded(report)
}

/// Invalidates when dropped, so that a panic or a cancellation invalidates too.
pub struct Write {
    cache: Cache,
    targets: Vec<Target>,
    location: &'static Location<'static>,
    /// Whether the drop may wait for a store.
    mode: Mode,
    _account: Account,
}

pub fn write(
    cache: &Cache,
    index: usize,
    describe: Describe<'_>,
    location: &'static Location<'static>,
) -> Write {
    let mut account = Report::begin(Arc::clone(&cache.0.profile.reporter), index, describe);
    account.outcome = Some(Outcome::Forwarded);
    Write {
        cache: cache.clone(),
        targets: Vec::new(),
        location,
        mode: Mode::Sync,
        _account: account,
    }
}

impl Write {
    /// For the load of a cached method, whose call is counted already.
    pub fn uncounted(mut self) -> Self {
        self._account.outcome = None;
        self
    }

    pub fn all(&mut self) {
        self.targets.push(Target::All);
    }

    pub fn method(&mut self, method: &'static Method) {
        self.targets.push(Target::Method(method));
    }

    pub fn tag(&mut self, tag: String) {
        self.targets.push(Target::Tag(tag));
    }

    pub fn entry<R, O>(&mut self, entry: &Entry<R, O>) {
        self.targets.extend(entry.target());
    }

    fn apply(&mut self) -> Invalidation<'_> {
        Invalidation::apply(&self.cache.0, std::mem::take(&mut self.targets), self.location)
    }
}

impl Drop for Write {
    fn drop(&mut self) {
        if self.targets.is_empty() {
            return;
        }
        let mode = self.mode;
        let invalidation = self.apply();
        if mode == Mode::Sync {
            // The method's result is the caller's answer; a failure here is counted and reported.
            let _reported = complete(invalidation.send(Mode::Sync));
        }
    }
}

impl InProcess {
    /// Awaits nothing after `call`, so its output need not be `Send`.
    pub fn after<F: Future>(self, mut write: Write, call: F) -> impl Future<Output = F::Output> {
        write.mode = Mode::Async;
        async move {
            let _write = write;
            call.await
        }
    }
}

impl Stored {
    pub fn after<F: Future>(self, mut write: Write, call: F) -> impl Future<Output = F::Output> {
        write.mode = Mode::Async;
        async move {
            let output = call.await;
            let _reported = write.apply().send(Mode::Async).await;
            output
        }
    }
}
