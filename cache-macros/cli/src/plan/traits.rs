//! The proxy of a trait, for any implementor.

use rustdoc_types::{Item, ItemEnum, Trait, Type};

use super::method::{Candidate, Site, SiteKind};
use super::select::Subject;
use super::{Block, LeftOut, Planner, Proxy, Role};
use crate::docs::{CrateDocs, is_hidden};
use crate::syntax::{Form, Generics, Ty, Unnameable, identifier};

/// Stands for `Self` in questions to the compiler.
const IMPLEMENTOR: &str = "Implementor__";

impl Planner<'_> {
    pub(super) fn trait_proxy(&self, subject: &Subject) -> Result<Proxy, Unnameable> {
        let docs = &*subject.docs;
        let ItemEnum::Trait(definition) = &subject.definition.inner else {
            return Err(Unnameable("it is not a trait".to_owned()));
        };
        check_implementable(docs, &subject.definition, definition)?;
        let generics = docs.generics(&definition.generics);

        let bounds = self.print.bounds(&docs.bounds(&definition.bounds))?;
        let colon = if bounds.is_empty() { "" } else { ": " };
        let name = identifier(subject.item.name());
        let mut candidates = trait_methods(docs, definition);
        let mut block = Block {
            role: Role::DeclaresForTrait {
                path: self.print.ty(&Ty::leaf(Form::Item(subject.item.clone())))?,
            },
            header: format!("pub trait {name}{}{colon}{bounds}", self.print.params(&generics)?),
            predicates: self.print.predicates(&generics)?,
            is_trait: true,
            attribute: self.restore_async(&mut candidates),
            associated: (docs.items(&definition.items))
                .filter_map(|item| self.declare_associated(docs, item).transpose())
                .collect::<Result<_, _>>()?,
            methods: Vec::new(),
        };

        let inner = Ty::variable(IMPLEMENTOR);
        let bound = Ty::new(Form::Item(subject.item.clone()), generics.arguments());
        let generics = (generics.map(&|ty| ty.with_self(&inner)))
            .join(&Generics::bounded_type(IMPLEMENTOR, bound));
        let site =
            Site { subject, generics: &generics, inner: &inner, kind: SiteKind::Trait, arc: false };
        let left_out = self.fill_trait_block(&mut block, &candidates, &site, &|c| !c.has_body)?;
        for method in &mut block.methods {
            method.verdict.rename(IMPLEMENTOR, "Self");
        }
        let (name, path) = (subject.proxy.clone(), subject.path.clone());
        let mut proxy = Proxy { name, subject: path, blocks: vec![block], left_out };
        self.add_supertraits(&mut proxy, subject, &supertraits(docs, definition))?;
        Ok(proxy)
    }

    /// Adds the methods and gives those left out. Without a required one there is no block.
    pub(super) fn fill_trait_block(
        &self,
        block: &mut Block,
        candidates: &[Candidate],
        site: &Site<'_>,
        is_required: &dyn Fn(&Candidate) -> bool,
    ) -> Result<Vec<LeftOut>, Unnameable> {
        let mut left_out = Vec::new();
        for candidate in candidates {
            match self.method(candidate, site) {
                Ok(method) => block.methods.push(method),
                Err(LeftOut { name, reason, .. }) if is_required(candidate) => {
                    return Err(Unnameable(format!("it needs the method `{name}`, but {reason}")));
                }
                Err(LeftOut { name, reason, .. }) => {
                    let reason = format!("{reason}; the trait's default runs instead");
                    left_out.push(LeftOut::method(&name, reason));
                }
            }
        }
        Ok(left_out)
    }

    pub(super) fn declare_associated(
        &self,
        docs: &CrateDocs,
        item: &Item,
    ) -> Result<Option<String>, Unnameable> {
        let name = identifier(item.name.as_deref().unwrap_or_default());
        Ok(match &item.inner {
            ItemEnum::AssocConst { type_, .. } => {
                Some(format!("const {name}: {};", self.print.ty(&docs.ty(type_))?))
            }
            ItemEnum::AssocType { generics, bounds, .. } => {
                let generics = docs.generics(generics);
                let bounds = self.print.bounds(&docs.bounds(bounds))?;
                let colon = if bounds.is_empty() { "" } else { ": " };
                let (params, clause) =
                    (self.print.params(&generics)?, self.print.clause(&generics)?);
                Some(format!("type {name}{params}{colon}{bounds}{clause};"))
            }
            _ => None,
        })
    }
}

/// A trait's methods, less the hidden ones that an implementor need not write.
pub fn trait_methods(docs: &CrateDocs, definition: &Trait) -> Vec<Candidate> {
    (docs.items(&definition.items).filter_map(|item| Candidate::new(docs, item)))
        .filter(|candidate| !(candidate.has_body && is_hidden(&candidate.item)))
        .collect()
}

/// The bounds on `Self`, after the colon or in the `where` clause.
pub fn supertraits(docs: &CrateDocs, definition: &Trait) -> Vec<Ty> {
    let generics = docs.generics(&definition.generics);
    let in_clause = generics.bounds_of(&Ty::variable("Self")).into_iter().cloned().collect();
    [docs.bounds(&definition.bounds), in_clause].concat()
}

/// Whether a proxy meets the bound whenever its inner type does.
pub fn comes_free(bound: &Ty) -> bool {
    let is_shared = |name| {
        ["Send", "Sync", "Sized", "Unpin", "Clone", "Debug", "Default", "Any"].contains(&name)
    };
    bound.variable_name().is_some()
        || bound.is_relaxation()
        || bound.standard().is_some_and(|(_, name)| is_shared(name))
}

pub fn check_implementable(
    docs: &CrateDocs,
    item: &Item,
    definition: &Trait,
) -> Result<(), Unnameable> {
    let covers_proxy = docs.impls(item).iter().any(|block| {
        let generics = docs.generics(&block.generics);
        matches!(block.for_, Type::Generic(_))
            && generics.bounds_of(&docs.ty(&block.for_)).into_iter().all(comes_free)
    });
    let reason = if definition.is_unsafe {
        "it is an `unsafe` trait"
    } else if covers_proxy {
        "its crate already implements it for types in general"
    } else {
        return Ok(());
    };
    Err(Unnameable(reason.to_owned()))
}
