//! The name under which a free function keeps its results in a store, unless it is given one.
//!
//! That is its module and its own name. Functions inside different function bodies may have both
//! in common. Only then does the name say more, first the enclosing body and then the line, so that
//! an edit elsewhere in the file does not move the entries of an ordinary function.

use super::family::{Family, Place, Submission};

impl Family {
    /// `None` if another function stands in the very same place, as when one macro makes both.
    pub(crate) fn function_name(&'static self) -> Option<String> {
        let function = self.origin.type_name;
        let plain = format!("{}::{function}", self.origin.module_path);
        let Some(ours) = places().find(|place| std::ptr::eq(place.family, self)) else {
            return Some(plain);
        };
        let mut namesakes: Vec<_> = places().filter(|other| other.is_namesake_of(ours)).collect();
        if namesakes.is_empty() {
            return Some(plain);
        }

        let parent = ours.parent();
        namesakes.retain(|other| other.parent() == parent);
        if namesakes.is_empty() {
            return Some(format!("{parent}::{function}"));
        }

        if namesakes.iter().any(|other| other.line == ours.line && other.column == ours.column) {
            return None;
        }
        Some(format!("{parent}::{function}@{}:{}", ours.line, ours.column))
    }
}

fn places() -> impl Iterator<Item = &'static Place> {
    Submission::all().filter_map(|submission| match submission {
        Submission::Function(place) => Some(place),
        Submission::Extension(_) => None,
    })
}

impl Place {
    /// The path of the module or the body that holds the function. The marker's name ends with two
    /// more segments: the function that declares it, and its own.
    fn parent(&self) -> &'static str {
        (self.marker)().rsplitn(3, "::").nth(2).unwrap_or_default()
    }

    /// Whether `other` is another function with the same module and name.
    fn is_namesake_of(&self, other: &Self) -> bool {
        let ours = &self.family.origin;
        let theirs = &other.family.origin;
        !std::ptr::eq(self, other)
            && ours.module_path == theirs.module_path
            && ours.type_name == theirs.type_name
            && ours.crate_version == theirs.crate_version
    }
}
