//! The name under which a free function keeps its results in a store, unless it is given one.
//!
//! That is its module and its own name. Functions in different bodies may have both in common, and
//! only then does the name say more, so that the entries of every other function stay where they are.

use super::{Family, registration};

/// Where a function with `serde` and without a `name` stands.
#[derive(Debug)]
pub struct Place {
    pub family: &'static Family,
    /// The name of a type that is declared in a function beside it.
    pub marker: fn() -> &'static str,
    pub line: u32,
    pub column: u32,
}

impl Place {
    /// The path of the module or the body that holds the function.
    fn parent(&self) -> &'static str {
        (self.marker)().rsplitn(3, "::").nth(2).unwrap_or_default()
    }

    fn is_namesake_of(&self, other: &Self) -> bool {
        let [ours, theirs] = [self, other].map(|place| {
            let origin = &place.family.origin;
            (origin.module_path, origin.type_name, origin.crate_version)
        });
        ours == theirs && !std::ptr::eq(self, other)
    }
}

impl Family {
    /// `None` if another function stands in the very same place, as when one macro makes both.
    pub(crate) fn function_name(&'static self) -> Option<String> {
        let function = self.origin.type_name;
        let plain = format!("{}::{function}", self.origin.module_path);
        let is_ours = |place: &&Place| std::ptr::eq(place.family, self);
        let Some(ours) = registration::places().find(is_ours) else { return Some(plain) };
        let mut rivals: Vec<_> =
            registration::places().filter(|it| it.is_namesake_of(ours)).collect();
        if rivals.is_empty() {
            return Some(plain);
        }
        let parent = ours.parent();
        rivals.retain(|rival| rival.parent() == parent);
        if rivals.is_empty() {
            return Some(format!("{parent}::{function}"));
        }
        rivals.retain(|rival| (rival.line, rival.column) == (ours.line, ours.column));
        rivals.is_empty().then(|| format!("{parent}::{function}@{}:{}", ours.line, ours.column))
    }
}
