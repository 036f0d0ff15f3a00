//! `stale_while_revalidate`: answer with the old value, and load in the background.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::finish::output_of;
use super::request::{Account, Lead, Request, Step};
use super::run::Call;
use super::terms::Verdict;
use crate::background::REFRESHES;
use crate::cache::Spawner;
use crate::error::EngineError;
use crate::flight::{Loader, Running};
use crate::glue::shape::Shape;
use crate::key::part::OwnedKey;
use crate::mode::{Mode, complete};
use crate::observe::{Level, Outcome};

impl<K: OwnedKey, S: Shape + 'static> Call<K, S> {
    pub fn run_or_refresh(
        self,
        load: impl FnOnce() -> (S::Output, Verdict) + Send + 'static,
    ) -> S::Output {
        let mut request = match self.parts.into_request() {
            Ok(request) => request,
            Err(_account) => return load().0,
        };
        match request.begin_blocking() {
            Step::Answer(rule) => output_of::<K, S>(&rule),
            Step::Load => Self::load(&mut request, load),
            Step::Refresh(stale) => {
                let _account = request.detach();
                REFRESHES.run(move || {
                    if complete(request.lead_refresh(Mode::Sync)) {
                        Self::load(&mut request, load);
                    }
                });
                output_of::<K, S>(&stale)
            }
        }
    }

    pub async fn run_or_refresh_async(
        self,
        load: impl Future<Output = (S::Output, Verdict)> + Send + 'static,
    ) -> S::Output {
        let mut request = match self.parts.into_request() {
            Ok(request) => request,
            Err(_account) => return load.await.0,
        };
        let stale = match request.begin_boxed().await {
            Step::Answer(rule) => return output_of::<K, S>(&rule),
            Step::Load => return Self::load_async(&mut request, load).await,
            Step::Refresh(stale) => stale,
        };
        let Some(spawn) = request.spawner() else {
            // With no runtime to hand it to, this caller refreshes and the others get the old value.
            request.report.fault(EngineError::new(NO_SPAWNER));
            return match request.lead(Mode::Async, true).await {
                Lead::Filled(rule) => {
                    request.conclude(Outcome::Hit(Level::L2));
                    output_of::<K, S>(&rule)
                }
                Lead::Load | Lead::LookAgain => Self::load_async(&mut request, load).await,
            };
        };
        let mut account = request.detach();
        let refresh = Box::pin(async move {
            if request.lead_refresh(Mode::Async).await {
                Self::load_async(&mut request, load).await;
            }
        });
        // `tokio::spawn` and its like panic outside their runtime.
        if catch_unwind(AssertUnwindSafe(|| spawn(refresh))).is_err() {
            account.fault(EngineError::new("the spawner panicked, so the value was not refreshed"));
        }
        output_of::<K, S>(&stale)
    }
}

const NO_SPAWNER: &str = "`stale_while_revalidate` has no runtime to refresh on, so a caller waited; \
    turn on cache-api's `tokio` feature, or give the builder a `.spawner(..)`";

impl Request {
    /// Makes this request a refresh. Returns the account of the call that started it.
    fn detach(&mut self) -> Account {
        let mut account = self.report.branch();
        std::mem::swap(&mut account, &mut self.report);
        account.outcome = Some(Outcome::Stale);
        self.is_refresh = true;
        self.loader.iter_mut().for_each(Loader::queue);
        account
    }

    /// Whether the refresh is still needed.
    async fn lead_refresh(&mut self, mode: Mode) -> bool {
        if !self.loader.as_mut().is_some_and(Loader::dequeue) {
            return false;
        }
        let lead = Running::during(self.flight_id(), self.lead(mode, false)).await;
        matches!(lead, Lead::Load)
    }

    fn spawner(&self) -> Option<Spawner> {
        self.handle().profile.spawner.clone().or_else(ambient_spawner)
    }
}

#[cfg(feature = "tokio")]
fn ambient_spawner() -> Option<Spawner> {
    let runtime = tokio::runtime::Handle::try_current().ok()?;
    Some(std::sync::Arc::new(move |refresh| drop(runtime.spawn(refresh))))
}

#[cfg(not(feature = "tokio"))]
fn ambient_spawner() -> Option<Spawner> {
    None
}
