//! An added bound, as data.

use syn::Type;

use crate::syntax::tokens::compact;

/// The name that a [`Specimen`] has in the place of each generic type.
pub const STAND_IN: &str = "__StandIn";

/// A return type with [`STAND_IN`] for all that is generic in it, so that a constant can ask about
/// it.
#[derive(Clone)]
pub struct Specimen(pub Box<Type>);

impl PartialEq for Specimen {
    fn eq(&self, other: &Self) -> bool {
        compact(&self.0) == compact(&other.0)
    }
}

#[derive(Clone, PartialEq)]
pub enum Condition {
    Always,
    /// Only if the compiler finds that a method which returns this is cached.
    IfCached(Specimen),
}

#[derive(Clone)]
pub struct Bound {
    pub ty: Type,
    /// With one of these, the bound is on a type that the compiler derives from `ty`.
    pub projection: Option<Projection>,
    pub requirement: Requirement,
}

#[derive(Clone, PartialEq)]
pub enum Projection {
    /// The type itself if the method is cached, and otherwise `()`.
    IfCached(Specimen),
    /// The part of a return type that an entry holds, or `()` if there is none.
    CachedPart(Specimen),
}

#[derive(Clone, PartialEq)]
pub enum Requirement {
    Clone,
    Static,
    SendSync,
    /// `Send + Sync + 'static`, as all that the cache keeps must be.
    SendSyncStatic,
    CloneAndKept,
    /// `Hash + Eq + Clone`, and kept.
    Key,
    /// The same for a type that may be `?Sized`, and so is copied by `ToOwned`.
    UnsizedKey,
    /// As [`UnsizedKey`](Self::UnsizedKey), but only if the method is cached.
    KeyIfCached(Specimen),
    /// What rustdoc shows for those two, in standard traits.
    DocumentedKey,
}

impl Bound {
    pub fn on(ty: Type, requirement: Requirement) -> Self {
        Self { ty, projection: None, requirement }
    }
}

impl PartialEq for Bound {
    fn eq(&self, other: &Self) -> bool {
        self.requirement == other.requirement
            && self.projection == other.projection
            && compact(&self.ty) == compact(&other.ty)
    }
}
