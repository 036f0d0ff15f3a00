//! One method: how the proxy spells it, or why it cannot have it.

use cargo_metadata::Edition;
use rustdoc_types::{Item, ItemEnum};

use super::filter::{self, Choice};
use super::select::Subject;
use super::{LeftOut, Method, Planner};
use crate::docs::{CrateDocs, is_hidden};
use crate::syntax::{Form, Generics, ItemRef, ParamKind, Receiver, Signature, Ty, Unnameable};

/// The block that a method is written in.
pub struct Site<'a> {
    pub subject: &'a Subject,
    pub generics: &'a Generics,
    /// The type behind the proxy, or behind its `Deref`.
    pub inner: &'a Ty,
    pub kind: SiteKind<'a>,
    /// Whether the proxy holds an `Arc`.
    pub arc: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum SiteKind<'a> {
    Inherent,
    /// With the type that the proxy holds.
    Deref(&'a Ty),
    Trait,
    StandardTrait,
}

/// A method as the dependency declares it.
pub struct Candidate {
    pub item: Item,
    pub signature: Signature,
    pub has_body: bool,
}

impl Candidate {
    pub fn new(docs: &CrateDocs, item: &Item) -> Option<Self> {
        let ItemEnum::Function(function) = &item.inner else { return None };
        let signature = docs.signature(item.name.as_ref()?, function);
        Some(Self { item: item.clone(), signature, has_body: function.has_body })
    }

    /// The methods among `ids` that the dependency's docs show.
    pub fn visible(docs: &CrateDocs, ids: &[rustdoc_types::Id]) -> Vec<Self> {
        docs.items(ids).filter(|item| !is_hidden(item)).filter_map(|i| Self::new(docs, i)).collect()
    }
}

impl Planner<'_> {
    pub(super) fn method(&self, candidate: &Candidate, site: &Site<'_>) -> Result<Method, LeftOut> {
        let name = &candidate.signature.name;
        self.try_method(candidate, site).map_err(|reason| LeftOut::method(name, reason))
    }

    fn try_method(&self, candidate: &Candidate, site: &Site<'_>) -> Result<Method, Unnameable> {
        check_receiver(&candidate.signature, site).map_err(|why| Unnameable(why.to_owned()))?;
        let written = match site.kind {
            SiteKind::Inherent => self.place_self(&self.adapt(&candidate.signature, site), site),
            SiteKind::Deref(_) => self.adapt(&candidate.signature, site),
            SiteKind::Trait | SiteKind::StandardTrait => {
                self.check_self(&candidate.signature, site)?
            }
        };
        let text = self.print.signature(&written)?;

        let concrete = written.map(&|ty| ty.with_self(site.inner));
        let compiles = match site.kind {
            SiteKind::Inherent => self.prober.can_forward(&concrete, site.generics, site.inner),
            SiteKind::Deref(holder) => self.prober.can_forward(&concrete, site.generics, holder),
            _ => self.prober.can_declare(&concrete, site.generics),
        };
        if !compiles {
            return Err(Unnameable("its signature does not compile outside its crate".to_owned()));
        }
        Ok(Method {
            name: written.name.clone(),
            docs: candidate.item.docs.clone(),
            deprecation: candidate.item.deprecation.clone(),
            signature: text,
            verdict: self.verdict(&written, &concrete, site),
        })
    }

    /// Spells `Self` only where the macro should put the proxy. A constructor or builder that
    /// names its type is treated as if it said `Self`.
    fn place_self(&self, signature: &Signature, site: &Site<'_>) -> Signature {
        let mut placed = signature.map(&|ty| ty.with_self(site.inner));
        for (placed, original) in placed.inputs.iter_mut().zip(&signature.inputs) {
            if is_self_argument(&original.1) {
                placed.clone_from(original);
            }
        }
        let builds = !matches!(signature.receiver, Receiver::Shared(_) | Receiver::Mutable(_));
        let inner = self.library.resolve_deeply(site.inner);
        let is_own = |ty: &Ty| ty.is_self() || (builds && self.library.resolve_deeply(ty) == inner);
        if let Some(output) = self.wrapped_output(&signature.output, &is_own) {
            let is_top = output.is_self();
            let parts = output.parts.iter().enumerate();
            let parts =
                parts.map(|(at, ty)| if at == 0 { ty.clone() } else { ty.with_self(site.inner) });
            placed.output =
                if is_top { output.clone() } else { Ty::new(output.form.clone(), parts) };
        }
        placed
    }

    /// The output as `Self`, `Option<Self>` or `Result<Self, ..>`, if it is one of those.
    pub(super) fn wrapped_output(&self, output: &Ty, is_own: &dyn Fn(&Ty) -> bool) -> Option<Ty> {
        if is_own(output) {
            return Some(Ty::variable("Self"));
        }
        let resolved = self.library.resolve(output);
        if !is_result(&resolved) && resolved.standard() != Some(("option", "Option")) {
            return None;
        }
        resolved.parts.first().filter(|value| is_own(value))?;
        // The macro goes by the name, so it does not see through other aliases.
        let is_recognised = output.item().is_some_and(|item| item.name().ends_with("Result"))
            && output.parts.first().is_some_and(is_own);
        let mut wrapped = if is_recognised { output.clone() } else { resolved };
        wrapped.parts[0] = Ty::variable("Self");
        Some(wrapped).filter(|wrapped| is_recognised || self.print.ty(wrapped).is_ok())
    }

    /// Whether `ty` is `inner` by name, alone or in an `Option` or a `Result`.
    pub(super) fn names_inner(&self, ty: &Ty, inner: &Ty) -> bool {
        self.wrapped_output(ty, &|found| found == inner).is_some()
    }

    /// A trait fixes where `Self` stands, and the proxy can convert it only at the top.
    fn check_self(&self, signature: &Signature, site: &Site<'_>) -> Result<Signature, Unnameable> {
        if signature.receiver == Receiver::None && self.names_inner(&signature.output, site.inner) {
            return Err(Unnameable(
                "it has to return the type itself, and not its proxy".to_owned(),
            ));
        }
        let mut checked = signature.clone();
        let in_output = match self.wrapped_output(&signature.output, &Ty::is_self) {
            Some(output) => {
                checked.output = output;
                checked.output.parts.iter().skip(1).any(holds_self)
            }
            None => holds_self(&signature.output),
        };
        let in_inputs =
            signature.inputs.iter().any(|(_, ty)| !is_self_argument(ty) && holds_self(ty));
        let is_marker = |bound: &Ty| {
            bound.variable_name().is_some() || matches!(bound.standard(), Some(("marker", _)))
        };
        let in_bounds = signature.generics.all_predicates().iter().any(|(ty, bounds)| {
            if ty.is_self() {
                return !bounds.iter().all(is_marker);
            }
            holds_self(ty) || bounds.iter().any(holds_self)
        });
        if in_output || in_inputs || in_bounds {
            return Err(Unnameable("it has `Self` in a nested type or a bound".to_owned()));
        }
        Ok(checked)
    }

    /// The changes that a method can take when no trait fixes its signature.
    fn adapt(&self, signature: &Signature, site: &Site<'_>) -> Signature {
        let mut adapted = self.with_captures(signature, site);
        if filter::choice(self.args, &site.subject.path, &signature.name) != Choice::Included {
            return adapted;
        }
        // `fn get<T: DeserializeOwned>(..) -> T` can be cached only for a narrower `T`, which
        // would reject some callers. So it takes a request.
        let standard = |module, name| Ty::leaf(Form::Item(ItemRef::in_core(module, name)));
        let needed = [
            standard("clone", "Clone"),
            standard("marker", "Send"),
            standard("marker", "Sync"),
            Ty::variable("'static"),
        ];
        for param in signature.generics.params.iter().filter(|p| p.kind == ParamKind::Type) {
            let ty = Ty::variable(&param.name);
            let declared = signature.generics.bounds_of(&ty);
            let missing: Vec<_> =
                needed.iter().filter(|b| !declared.contains(b)).cloned().collect();
            if signature.output.mentions(&param.name) && !missing.is_empty() {
                adapted.generics.predicates.push((ty, missing));
            }
        }
        adapted
    }

    /// From edition 2024 on, a returned `impl Trait` may borrow from every argument. An older
    /// crate has to say so.
    fn with_captures(&self, signature: &Signature, site: &Site<'_>) -> Signature {
        let source = self.sandbox.package(&site.subject.docs.package).edition;
        let mut changed = signature.clone();
        if source < Edition::E2024 || self.sandbox.edition() >= Edition::E2024 {
            return changed;
        }
        let generics = site.generics.join(&signature.generics);
        let elided = matches!(&signature.receiver, Receiver::Shared(of) | Receiver::Mutable(of) if of.mentions("'_"))
            || signature.inputs.iter().any(|(_, ty)| ty.mentions("'_"));
        if !elided && generics.params.iter().all(|param| param.kind != ParamKind::Lifetime) {
            return changed;
        }
        let captured = elided.then(|| Ty::variable("'_")).into_iter().chain(generics.arguments());
        let captures = Ty::new(Form::Captures, captured);
        changed.output = signature.output.rewrite(&|ty| {
            let is_open =
                ty.form == Form::Impl && !ty.parts.iter().any(|b| b.form == Form::Captures);
            is_open.then(|| Ty::new(Form::Impl, ty.parts.iter().chain([&captures]).cloned()))
        });
        changed
    }
}

fn check_receiver(signature: &Signature, site: &Site<'_>) -> Result<(), &'static str> {
    const NEEDS_OWNERSHIP: &str = "it needs the only reference, and this proxy holds an `Arc`";
    let is_exclusive = |ty: &Ty| is_self_argument(ty) && ty.shared_referent().is_none();
    match &signature.receiver {
        _ if site.arc && signature.inputs.iter().any(|(_, ty)| is_exclusive(ty)) => {
            Err(NEEDS_OWNERSHIP)
        }
        Receiver::None | Receiver::Shared(_) => Ok(()),
        _ if signature.takes_arc_self() && site.arc => Ok(()),
        _ if signature.takes_arc_self() => {
            Err("it takes `Arc<Self>`, which this proxy does not hold")
        }
        Receiver::Typed(_) if !signature.takes_boxed_self() => {
            Err("a proxy cannot pass on this kind of `self`")
        }
        _ if site.arc => Err(NEEDS_OWNERSHIP),
        _ => Ok(()),
    }
}

/// Whether a proxy of these methods should hold an `Arc`: some need it, and none forbids it.
pub fn wants_arc<'a>(candidates: impl Iterator<Item = &'a Candidate> + Clone) -> bool {
    let mut signatures = candidates.map(|candidate| &candidate.signature);
    let is_exclusive = |signature: &Signature| {
        matches!(signature.receiver, Receiver::Mutable(_) | Receiver::Owned)
            || signature.takes_boxed_self()
    };
    signatures.clone().any(Signature::takes_arc_self) && !signatures.any(is_exclusive)
}

pub fn is_result(ty: &Ty) -> bool {
    // The standard aliases, such as `io::Result`, are never expanded.
    matches!(ty.standard(), Some((_, "Result")))
}

fn is_self_argument(ty: &Ty) -> bool {
    ty.is_self() || matches!(ty.form, Form::Reference { .. }) && ty.parts[1].is_self()
}

/// Whether the type holds `Self` itself, and not only `Self::Assoc`.
fn holds_self(ty: &Ty) -> bool {
    match ty.form {
        Form::Projection { .. } if ty.parts[0].is_self() => false,
        Form::Captures => false,
        _ => ty.is_self() || ty.parts.iter().any(holds_self),
    }
}
