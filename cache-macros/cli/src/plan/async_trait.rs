//! Undoes `#[async_trait]`, whose methods rustdoc shows as returning boxed futures.

use super::Planner;
use super::method::Candidate;
use super::verdict::future_output;
use crate::syntax::{Form, Signature, Ty};

const LIFETIME: &str = "'async_trait";

impl Planner<'_> {
    /// Turns the methods back into `async fn`, and gives the attribute that their block needs.
    /// Without that crate to hand, they stay as they are.
    pub(super) fn restore_async(&self, candidates: &mut [Candidate]) -> Option<String> {
        let name = self.sandbox.name_of("async-trait")?;
        let mut attribute = None;
        for candidate in candidates {
            if let Some((signature, is_send)) = restore(&candidate.signature) {
                candidate.signature = signature;
                let options = if is_send { "" } else { "(?Send)" };
                attribute = Some(format!("#[{name}::async_trait{options}]"));
            }
        }
        attribute
    }
}

/// The `async fn`, and whether its future is `Send`.
fn restore(boxed: &Signature) -> Option<(Signature, bool)> {
    // Pin<Box<dyn Future<Output = T> + Send + 'async_trait>>
    let object = boxed.output.parts.first()?.parts.first()?;
    if object.form != Form::Dyn || !object.mentions(LIFETIME) {
        return None;
    }
    let output = object.parts.iter().find_map(future_output)?.clone();
    let is_send = object.parts.iter().any(|bound| bound.standard() == Some(("marker", "Send")));

    let is_invented = |name: &str| {
        name == LIFETIME || name.strip_prefix("'life").is_some_and(|n| n.parse::<u32>().is_ok())
    };
    let mut signature = Signature { is_async: true, output, ..boxed.clone() };
    let generics = &mut signature.generics;
    generics.params.retain(|param| !is_invented(&param.name));
    for param in &mut generics.params {
        param.bounds.retain(|bound| !bound.mentions(LIFETIME));
    }
    for (_, bounds) in &mut generics.predicates {
        bounds.retain(|bound| !bound.mentions(LIFETIME));
    }
    generics.predicates.retain(|(_, bounds)| !bounds.is_empty());
    let elide = |ty: &Ty| ty.variable_name().is_some_and(is_invented).then(|| Ty::variable("'_"));
    Some((signature.map(&|ty| ty.rewrite(&elide)), is_send))
}
