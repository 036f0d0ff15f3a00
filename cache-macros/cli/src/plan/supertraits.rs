//! The supertraits of a trait, which its proxy has to implement as well.

use rustdoc_types::{Item, ItemEnum};

use super::inherent::Header;
use super::method::{Site, SiteKind};
use super::select::Subject;
use super::trait_impls::Contract;
use super::traits::comes_free;
use super::{Block, Method, Planner, Proxy, Role, Verdict};
use crate::docs::CrateDocs;
use crate::syntax::{Form, Generics, ItemRef, SignatureText, Ty, Unnameable, identifier};

const INNER: &str = "Inner";

impl Planner<'_> {
    /// Adds a block for each of `bounds`, and for their supertraits in turn.
    pub(super) fn add_supertraits(
        &self,
        proxy: &mut Proxy,
        subject: &Subject,
        bounds: &[Ty],
    ) -> Result<(), Unnameable> {
        for bound in bounds.iter().filter(|bound| !comes_free(bound)) {
            let shown = self.print.ty(bound)?;
            let refusal = || {
                Unnameable(format!(
                    "the proxy would also have to implement `{shown}`; \
                     name a type that implements both, with `--derived`"
                ))
            };
            let item = bound.item().ok_or_else(refusal)?;
            let arguments = (bound.parts.iter())
                .filter(|part| !matches!(part.form, Form::Equals(_) | Form::Bounded(_)));
            let of_trait = Ty::new(bound.form.clone(), arguments.cloned());
            if of_trait.any(&|ty| matches!(ty.form, Form::Param(_))) || of_trait.borrows() {
                return Err(refusal());
            }

            let generics = Generics::bounded_type(INNER, of_trait.clone());
            let header = Header { generics, inner: Ty::variable(INNER) };
            let mut block = self.impl_block(subject, &header, Some(&of_trait))?;
            block.role = Role::Extends { proxy: format!("{}<{INNER}>", proxy.name), deref: false };
            if proxy.blocks.iter().any(|other| other.header == block.header) {
                continue;
            }
            match item.standard() {
                // The macro writes this one itself when the trait's header names it.
                Some(("fmt", "Display"))
                    if proxy.blocks[0].header.contains("std::fmt::Display") => {}
                Some(("fmt", "Display")) => {
                    block.methods.push(display_method());
                    proxy.blocks.push(block);
                }
                Some(_) => return Err(refusal()),
                None => self.add_supertrait(proxy, subject, (item, &of_trait), &header, block)?,
            }
        }
        Ok(())
    }

    fn add_supertrait(
        &self,
        proxy: &mut Proxy,
        subject: &Subject,
        (item, of_trait): (&ItemRef, &Ty),
        header: &Header,
        mut block: Block,
    ) -> Result<(), Unnameable> {
        let Contract { supertraits, mut candidates, .. } = self.contract(item, of_trait, header)?;
        if let Some(docs) = self.library.home(item)
            && let Some(Item { inner: ItemEnum::Trait(definition), .. }) = docs.definition(item)
        {
            for member in docs.items(&definition.items) {
                block.associated.extend(self.pass_on_associated(&docs, member, of_trait)?);
            }
        }
        block.attribute = self.restore_async(&mut candidates);
        // A `Send` future that borrows the proxy needs this, whether or not the trait asks for it.
        let is_send = |ty: &Ty| ty.standard() == Some(("marker", "Send"));
        if block.attribute.as_ref().is_some_and(|attribute| !attribute.contains("?Send"))
            || candidates.iter().any(|candidate| candidate.signature.output.any(&is_send))
        {
            block.predicates.push(format!("{INNER}: Send + Sync"));
        }
        let Header { generics, inner } = header;
        let site = Site { subject, generics, inner, kind: SiteKind::Trait, arc: false };
        let left_out = self.fill_trait_block(&mut block, &candidates, &site, &|c| !c.has_body)?;
        proxy.left_out.extend(left_out);
        proxy.blocks.push(block);
        self.add_supertraits(proxy, subject, &supertraits)
    }

    fn pass_on_associated(
        &self,
        docs: &CrateDocs,
        member: &Item,
        of_trait: &Ty,
    ) -> Result<Option<String>, Unnameable> {
        let ItemEnum::AssocType { generics, .. } = &member.inner else {
            return self.declare_associated(docs, member);
        };
        let name = identifier(member.name.as_deref().unwrap_or_default());
        let generics = docs.generics(generics);
        Ok(Some(format!(
            "type {name}{} = <{INNER} as {}>::{name}{}{};",
            self.print.params(&generics)?,
            self.print.ty(of_trait)?,
            self.print.arguments(&generics.arguments().collect::<Vec<_>>())?,
            self.print.clause(&generics)?,
        )))
    }
}

/// The standard library has no JSON to read this from.
fn display_method() -> Method {
    let signature = SignatureText {
        head: "fn fmt".to_owned(),
        inputs: ["&self", "f: &mut std::fmt::Formatter<'_>"].map(str::to_owned).into(),
        output: " -> std::fmt::Result".to_owned(),
        predicates: Vec::new(),
    };
    let reason = "it belongs to a standard trait".to_owned();
    let verdict = Verdict::Forwarded { reason, skip: true };
    Method { name: "fmt".to_owned(), docs: None, deprecation: None, signature, verdict }
}
