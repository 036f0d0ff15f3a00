//! `share_errors`: the callers who waited for a failed load get copies of its error.

use std::any::Any;
use std::sync::Arc;

/// The user's `fn(&E) -> E`, which copies an error.
pub type Copier = Arc<dyn Any + Send + Sync>;

/// A copy may say less than the error did. The entry therefore gets the copy, and the loader keeps
/// the error itself here, for its own caller.
#[derive(Default)]
pub(in crate::call) struct OwnError(Option<Box<dyn Any + Send + Sync>>);

impl OwnError {
    pub(in crate::call) fn keep(&mut self, error: impl Any + Send + Sync) {
        self.0 = Some(Box::new(error));
    }

    pub(in crate::call) fn take<E: 'static>(&mut self) -> Option<E> {
        self.0.take()?.downcast().ok().map(|error| *error)
    }
}
