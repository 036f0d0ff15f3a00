//! A call as generated code has described it, before the cache has been asked.

use std::sync::Arc;

use super::call_options::CallOptions;
use super::options::background::link::CallerKey;
use super::options::track::own_tag::LateTags;
use super::report::Report;
use crate::entry::EntryRef;
use crate::error::EngineError;
use crate::invalidation::Target;
use crate::method::Method;
use crate::sharing::Handle;
use crate::store::{Address, Encoded};

const NEEDS_LOCAL: &str = "`idle`, `tags_from` and `track` need results that stay in the process, \
    so this one is not cached; add `local` to its `#[cached(..)]`";

/// A call's key and options. Nobody else knows of it yet, so dropping it has no effect.
pub(crate) struct Request {
    pub(crate) handle: Arc<Handle>,
    /// A blank entry with the call's key, or the reason why the arguments cannot be a key.
    pub(crate) blank: Result<EntryRef, EngineError>,
    pub(crate) options: CallOptions,
    pub(crate) report: Report,
    pub(crate) late_tags: Option<LateTags>,
    pub(crate) caller_key: Option<CallerKey>,
}

impl Request {
    pub(crate) fn new(
        handle: &Arc<Handle>,
        blank: Result<EntryRef, EngineError>,
        report: Report,
    ) -> Self {
        let store = handle.store_of(handle.site(report.index).method);
        let options =
            CallOptions { encoded: store.map(|_| Encoded::default()), ..CallOptions::default() };
        Self {
            handle: Arc::clone(handle),
            blank,
            options,
            report,
            late_tags: None,
            caller_key: None,
        }
    }

    /// Another request with this one's key and options, for an entry that is read or set many
    /// times.
    pub(crate) fn again(&self) -> Self {
        let blank =
            self.blank.as_ref().map(|entry| entry.blank(&entry.site)).map_err(EngineError::clone);
        let report = Report::without_details(self.report.index);
        Self { options: self.options.clone(), ..Self::new(&self.handle, blank, report) }
    }

    pub(crate) fn method(&self) -> &'static Method {
        self.handle.site(self.report.index).method
    }

    /// A call without a key is not cached, so its options need not be evaluated.
    pub(crate) fn options(&mut self) -> Option<&mut CallOptions> {
        self.blank.is_ok().then_some(&mut self.options)
    }

    /// Says why the call cannot be cached, if it cannot.
    pub(super) fn check(&self) -> Result<(), EngineError> {
        if let Some(problem) = self.blank.as_ref().err().or(self.options.problem.as_ref()) {
            return Err(problem.clone());
        }
        let spec = &self.method().spec;
        if self.options.codec.is_some() && (spec.has_own_tag() || spec.idle.is_some()) {
            return Err(EngineError::new(NEEDS_LOCAL));
        }
        Ok(())
    }

    /// The call's place in a store, if it has one.
    pub(super) fn address(&self) -> Option<Address> {
        let method = self.method();
        let store = self.handle.store_of(method)?;
        Some(store.address(method, self.options.encoded.as_ref()?, &self.options.tags))
    }

    /// What invalidates this call's entry. Returns `None` if nothing can be cached under its key.
    pub(crate) fn target(&self) -> Option<Target> {
        let call = self.blank.as_ref().ok().filter(|_| self.options.problem.is_none())?;
        Some(Target::Call {
            call: call.clone(),
            stored: self.address().map(|address| address.stored_entry()),
        })
    }
}
