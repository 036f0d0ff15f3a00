//! A method's signature as rustdoc should show it.
//!
//! Some signatures of a proxy need hidden traits of the runtime, which would tell a reader nothing.
//! For rustdoc such a method has a second signature, which says the same in the user's own terms.

use super::argument::Passing;
use super::block::Block;
use super::bounds::kinds::{Bound, Projection, Requirement};
use super::method::Method;
use super::signature::Rewrap;
use crate::syntax::types::{is_self, ok_type, type_arguments};

impl Method {
    pub fn has_hidden_traits(&self) -> bool {
        let is_hidden = |requirement: &Requirement| documented(requirement) != *requirement;
        self.rewrap == Some(Rewrap::IfAlias)
            || self
                .added_bounds
                .iter()
                .any(|it| it.projection.is_some() || is_hidden(&it.requirement))
            || self.arguments.iter().any(|it| {
                takes_either(it.passing) || it.added_bound.as_ref().is_some_and(is_hidden)
            })
    }

    /// The method without them. It is fit for a signature, and not for a body.
    pub fn documented(&self, block: &Block) -> Self {
        let mut method = self.clone();
        if !self.stays_const(block) {
            method.signature.constness = None;
        }
        if self.rewrap == Some(Rewrap::IfAlias) {
            let first = type_arguments(&self.written_output).next();
            let is_object = first.is_some_and(|ty| is_self(ty) || block.is_spelled(ty));
            method.rewrap = is_object.then_some(Rewrap::Mapped);
        }
        for argument in &mut method.arguments {
            if takes_either(argument.passing) {
                argument.passing = Passing::Plain;
                argument.ty = argument.written.clone();
            }
            argument.added_bound = argument.added_bound.as_ref().map(documented);
        }
        for Bound { ty, projection, requirement } in &mut method.added_bounds {
            if let Some(Projection::CachedPart(_)) = projection.take()
                && let Some(value) = ok_type(ty)
            {
                *ty = value.clone();
            }
            *requirement = documented(requirement);
        }
        method
    }
}

/// Whether the argument may be the proxy or the inner object.
fn takes_either(passing: Passing) -> bool {
    matches!(passing, Passing::SelfShared | Passing::SelfValue)
}

fn documented(requirement: &Requirement) -> Requirement {
    match requirement {
        Requirement::UnsizedKey | Requirement::KeyIfCached(_) => Requirement::DocumentedKey,
        other => other.clone(),
    }
}
