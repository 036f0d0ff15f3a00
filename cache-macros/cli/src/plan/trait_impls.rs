//! The traits that a type implements, which its proxy then implements too.

use rustdoc_types::{Impl, ItemEnum};

use super::inherent::Header;
use super::method::{Candidate, Site, SiteKind};
use super::select::Subject;
use super::traits::{check_implementable, comes_free, supertraits, trait_methods};
use super::{Block, LeftOut, Planner, Proxy};
use crate::docs::CrateDocs;
use crate::syntax::{Form, ItemRef, Substitution, Ty, Unnameable, identifier};

/// The standard traits worth passing on: module, name, supertraits and the methods to forward.
/// The others are conversions and operators, or the proxy has them already.
const STANDARD: &[(&str, &str, &[&str], &[&str])] = &[
    ("cmp", "Eq", &["PartialEq"], &[]),
    ("cmp", "Ord", &["Eq", "PartialOrd"], &["cmp"]),
    ("cmp", "PartialEq", &[], &["eq"]),
    ("cmp", "PartialOrd", &["PartialEq"], &["partial_cmp"]),
    ("convert", "AsRef", &[], &["as_ref"]),
    ("fmt", "Display", &[], &["fmt"]),
    ("hash", "Hash", &[], &["hash"]),
    ("io", "Read", &[], &["read"]),
    ("io", "Seek", &[], &["seek"]),
    ("io", "Write", &[], &["write", "flush"]),
    ("iter", "Iterator", &[], &["next", "size_hint"]),
    ("str", "FromStr", &[], &["from_str"]),
];

/// What an impl has to contain, in the terms of that impl.
pub struct Contract {
    pub supertraits: Vec<Ty>,
    pub candidates: Vec<Candidate>,
    kind: SiteKind<'static>,
}

struct Planned {
    of_trait: ItemRef,
    supertraits: Vec<Ty>,
    block: Block,
    left_out: Vec<LeftOut>,
}

impl Planner<'_> {
    pub(super) fn add_trait_impls(
        &self,
        proxy: &mut Proxy,
        subject: &Subject,
        impls: &[&Impl],
        arc: bool,
    ) {
        let docs = &*subject.docs;
        let mut planned = Vec::new();
        for block in impls {
            let Some(of_trait) = block.trait_.as_ref().map(|path| docs.path(path)) else {
                continue;
            };
            let Some(item) = of_trait.item().filter(|_| is_wanted(&of_trait)) else { continue };
            // The list also holds impls that only mention the type, such as those for `&Type`.
            if self.library.resolve(&docs.ty(&block.for_)).item() != Some(&subject.item) {
                continue;
            }
            match self.trait_impl(subject, block, &of_trait, arc) {
                Ok(found) => planned.push(found),
                Err(reason) => {
                    let methods = Candidate::visible(docs, &block.items);
                    let methods = methods.into_iter().map(|found| found.signature.name).collect();
                    proxy.left_out.push(whole_impl(item, reason.0, methods));
                }
            }
        }

        while let Some((position, needed)) = unmet_supertrait(&planned) {
            let Planned { of_trait, block, .. } = planned.remove(position);
            let methods = block.methods.into_iter().map(|method| method.name).collect();
            let reason = format!("the proxy does not implement `{needed}`, which it requires");
            proxy.left_out.push(whole_impl(&of_trait, reason, methods));
        }
        planned.sort_by(|a, b| a.block.header.cmp(&b.block.header));
        for found in planned {
            proxy.blocks.push(found.block);
            proxy.left_out.extend(found.left_out);
        }
    }

    fn trait_impl(
        &self,
        subject: &Subject,
        source: &Impl,
        of_trait: &Ty,
        arc: bool,
    ) -> Result<Planned, Unnameable> {
        let docs = &*subject.docs;
        let header = self.header(docs, source);
        let mut block = self.impl_block(subject, &header, Some(of_trait))?;
        let Some(item) = of_trait.item() else { return Err(refusal("it is not a trait")) };
        let Contract { supertraits, mut candidates, kind } = match item.standard() {
            Some(_) => standard_contract(docs, source, of_trait, &header)?,
            None => self.contract(item, of_trait, &header)?,
        };

        // `Self::Item` becomes the type itself, which can be judged and needs no trait in scope.
        let mut known = Substitution::new();
        for member in docs.items(&source.items) {
            let name = identifier(member.name.as_deref().unwrap_or_default());
            let concrete = |ty| docs.ty(ty).with_self(&header.inner);
            match &member.inner {
                ItemEnum::AssocType { generics, type_: Some(value), .. } => {
                    let generics = docs.generics(generics);
                    let (params, clause) =
                        (self.print.params(&generics)?, self.print.clause(&generics)?);
                    let text = self.print.ty(&concrete(value))?;
                    block.associated.push(format!("type {name}{params} = {text}{clause};"));
                    // Spelled out, the type's own name would read as `Self` to the macro.
                    let is_plain = generics.params.is_empty()
                        && !self.names_inner(&concrete(value), &header.inner);
                    known.extend(is_plain.then(|| (name, concrete(value))));
                }
                ItemEnum::AssocConst { type_, .. } => {
                    block
                        .associated
                        .push(format!("const {name}: {};", self.print.ty(&docs.ty(type_))?));
                }
                _ => {}
            }
        }
        let associated = |ty: &Ty| match &ty.form {
            Form::Projection { name, .. }
                if ty.parts[0].is_self() && ty.parts[1].item() == Some(item) =>
            {
                known.get(name).cloned()
            }
            _ => None,
        };
        for candidate in &mut candidates {
            candidate.signature = candidate.signature.map(&|ty| ty.rewrite(&associated));
        }
        block.attribute = self.restore_async(&mut candidates);

        // The trait's default would not do what the type's own version does.
        let is_written = |candidate: &Candidate| {
            docs.items(&source.items).any(|member| member.name == candidate.item.name)
        };
        let site = Site { subject, generics: &header.generics, inner: &header.inner, kind, arc };
        let left_out = self.fill_trait_block(&mut block, &candidates, &site, &is_written)?;
        Ok(Planned { of_trait: item.clone(), supertraits, block, left_out })
    }

    /// Reads the trait itself: the impl lacks the provided methods, and need not say `Self`.
    pub(super) fn contract(
        &self,
        item: &ItemRef,
        of_trait: &Ty,
        header: &Header,
    ) -> Result<Contract, Unnameable> {
        let undocumented = || refusal("its crate has no docs");
        let docs = self.library.home(item).ok_or_else(undocumented)?;
        let found = docs.definition(item).ok_or_else(undocumented)?;
        let ItemEnum::Trait(definition) = &found.inner else { return Err(undocumented()) };
        check_implementable(&docs, found, definition)?;

        let values = docs.generics(&definition.generics).bind(&of_trait.parts);
        let mut needed = Vec::new();
        for bound in supertraits(&docs, definition).iter().filter(|bound| !comes_free(bound)) {
            self.print.ty(bound)?;
            bound.item().ok_or_else(|| refusal("it has a higher-ranked supertrait"))?;
            needed.push(bound.substitute(&values));
        }
        let mut candidates = trait_methods(&docs, definition);
        for candidate in &mut candidates {
            candidate.signature = candidate.signature.transplant(&header.generics, &values);
        }
        Ok(Contract { supertraits: needed, candidates, kind: SiteKind::Trait })
    }
}

fn standard_entry(of_trait: &Ty) -> Option<(&'static [&'static str], &'static [&'static str])> {
    let wanted = of_trait.standard()?;
    let entry = STANDARD.iter().find(|(module, name, ..)| (*module, *name) == wanted)?;
    Some((entry.2, entry.3))
}

fn is_wanted(of_trait: &Ty) -> bool {
    match of_trait.standard() {
        None => true,
        // A comparison with another type is an operator.
        Some(("cmp", _)) if !of_trait.parts.is_empty() => false,
        Some(_) => standard_entry(of_trait).is_some(),
    }
}

/// The standard library has no JSON, so the signatures come from the impl.
fn standard_contract(
    docs: &CrateDocs,
    source: &Impl,
    of_trait: &Ty,
    header: &Header,
) -> Result<Contract, Unnameable> {
    let unknown = || refusal("it is a standard trait");
    let (supertraits, methods) = standard_entry(of_trait).ok_or_else(unknown)?;
    let (module, name) = of_trait.standard().ok_or_else(unknown)?;
    let mut candidates = Candidate::visible(docs, &source.items);
    candidates.retain(|candidate| methods.contains(&candidate.signature.name.as_str()));
    for signature in candidates.iter_mut().map(|candidate| &mut candidate.signature) {
        *signature = signature.map(&|ty| ty.with_self(&header.inner));
        // These say `Self` in the trait, however the impl spells it.
        let this = Ty::variable("Self");
        if module == "cmp" {
            signature.inputs[0].1 =
                Ty::new(Form::Reference { mutable: false }, [Ty::variable("'_"), this]);
        } else if name == "FromStr" {
            let error = docs.items(&source.items).find_map(|member| match &member.inner {
                ItemEnum::AssocType { type_, .. } => type_.as_ref().map(|ty| docs.ty(ty)),
                _ => None,
            });
            let result = Form::Item(ItemRef::in_core("result", "Result"));
            signature.output = Ty::new(result, [this, error.ok_or_else(unknown)?]);
        }
    }
    let in_module = |name: &&str| Ty::leaf(Form::Item(ItemRef::in_core(module, name)));
    let supertraits = supertraits.iter().map(in_module).collect();
    Ok(Contract { supertraits, candidates, kind: SiteKind::StandardTrait })
}

/// The position of an impl with a supertrait that is not among the others, and that trait's name.
fn unmet_supertrait(planned: &[Planned]) -> Option<(usize, String)> {
    let is_missing = |needed: &&ItemRef| planned.iter().all(|other| other.of_trait != **needed);
    planned.iter().enumerate().find_map(|(position, found)| {
        Some((
            position,
            found.supertraits.iter().filter_map(Ty::item).find(is_missing)?.name().to_owned(),
        ))
    })
}

fn whole_impl(of_trait: &ItemRef, reason: String, methods: Vec<String>) -> LeftOut {
    LeftOut { name: format!("impl {}", of_trait.name()), reason, methods }
}

fn refusal(reason: &str) -> Unnameable {
    Unnameable(reason.to_owned())
}
