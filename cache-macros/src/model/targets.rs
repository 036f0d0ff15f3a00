//! What a write invalidates by its own `#[invalidates]`.

use syn::Path;

use super::key::Key;
use super::method::Method;
use super::whole::{Model, method_name};
use crate::errors::nearest;
use crate::options::Invalidates;
use crate::syntax::tokens::compact;

impl Method {
    /// Whether it invalidates everything, whatever it names or calls.
    pub fn invalidates_all(&self) -> bool {
        self.renews() || self.receiver.mutates() && self.invalidates.is_none()
    }
}

impl Model {
    /// The targets of `method`, less the entries that its `#[updates]` deals with.
    pub fn own_targets(&self, method: &Method) -> Vec<Invalidates> {
        let updated: Vec<_> = method.updates.iter().map(|it| compact(&it.target())).collect();
        let targets = method.invalidates.iter().flatten().map(|it| self.for_every_type(it));
        targets.filter(|target| !updated.contains(&compact(target))).collect()
    }

    /// If callers choose the type of a key, one row may be cached as a `&str` and as a `String`.
    /// Such an entry becomes its whole method, unless the target names the type.
    fn for_every_type(&self, target: &Invalidates) -> Invalidates {
        if let Invalidates::Method(path, Some(_)) = target
            && path.segments.last().is_some_and(|last| last.arguments.is_none())
            && self.is_cached_here(path) == Some(true)
            && self
                .named(&method_name(path))
                .any(|it| Key::of(&self.block, it).has_inferred_types(it))
        {
            return Invalidates::Method(path.clone(), None);
        }
        target.clone()
    }

    /// The cached method of this block that `path` may be a typo of.
    pub fn likely_meant(&self, path: &Path) -> Option<String> {
        let name = method_name(path);
        if self.named(&name).any(|method| method.has_entries) {
            return None;
        }
        let cached = self.methods.iter().filter(|method| method.has_entries);
        let known: Vec<_> = cached.map(|method| &method.name).collect();
        nearest(&name, &known).map(str::to_owned)
    }
}
