//! Methods that a type has through `Deref`.

use rustdoc_types::{Impl, ItemEnum};

use super::inherent::Header;
use super::method::{Candidate, Site, SiteKind};
use super::select::Subject;
use super::{LeftOut, Planner, Proxy, Role};
use crate::docs::CrateDocs;
use crate::syntax::{Receiver, Substitution, Ty};

/// How many `Deref` steps are followed. It also ends a cycle.
const DEPTH: usize = 8;

impl Planner<'_> {
    /// The header of the type's `Deref` impl, and its `Target`.
    pub(super) fn deref_target(&self, docs: &CrateDocs, impls: &[&Impl]) -> Option<(Header, Ty)> {
        let block = impls.iter().find(|block| {
            block
                .trait_
                .as_ref()
                .is_some_and(|of| docs.path(of).standard() == Some(("ops", "Deref")))
        })?;
        let target = docs.items(&block.items).find_map(|item| match &item.inner {
            ItemEnum::AssocType { type_, .. } => type_.as_ref(),
            _ => None,
        })?;
        Some((self.header(docs, block), docs.ty(target)))
    }

    /// Standard types have no docs to read. The proxy's own `Deref` reaches their methods.
    pub(super) fn add_deref_methods(&self, proxy: &mut Proxy, subject: &Subject, impls: &[&Impl]) {
        let Some((header, mut target)) = self.deref_target(&subject.docs, impls) else { return };
        for _ in 0..DEPTH {
            match self.add_target_methods(proxy, subject, &header, &self.with_defaults(&target)) {
                Some(next) => target = next,
                None => break,
            }
        }
    }

    /// Gives the type that `target` derefs to in turn.
    fn add_target_methods(
        &self,
        proxy: &mut Proxy,
        subject: &Subject,
        header: &Header,
        target: &Ty,
    ) -> Option<Ty> {
        if matches!(target.standard(), Some((_, "Arc" | "Box" | "Rc"))) {
            return target.parts.first().cloned();
        }
        let docs = self.library.home(target.item()?)?;
        let impls = docs.impls(docs.definition(target.item()?)?);

        let mut candidates = Vec::new();
        for block in impls.iter().filter(|block| block.trait_.is_none()) {
            let source = self.header(&docs, block);
            let Some(mut values) = values_for(&source, target) else { continue };
            values.insert("Self".to_owned(), target.clone());
            for mut candidate in Candidate::visible(&docs, &block.items) {
                let signature = &mut candidate.signature;
                if signature.receiver == Receiver::None || is_taken(proxy, &signature.name) {
                    continue;
                } else if !signature.takes_shared_self() {
                    let reason = "only `&self` methods are cached through `Deref`";
                    proxy.left_out.push(LeftOut::method(&signature.name, reason));
                    continue;
                }
                // The block's bounds now hold for this method only.
                let mut bounds = source.generics.all_predicates();
                bounds.iter_mut().for_each(|(_, of)| of.retain(|bound| !bound.is_relaxation()));
                bounds.retain(|(_, of)| !of.is_empty());
                signature.generics.predicates.extend(bounds);
                *signature = signature.transplant(&header.generics, &values);
                candidates.push(candidate);
            }
        }

        let block = self.impl_block(subject, header, None).map(|mut block| {
            if let Role::Extends { deref, .. } = &mut block.role {
                *deref = true;
            }
            block
        });
        let generics = &header.generics;
        let kind = SiteKind::Deref(&header.inner);
        let site = Site { subject, generics, inner: target, kind, arc: false };
        self.add_methods(proxy, block, &candidates, &site);

        let (source, next) = self.deref_target(&docs, &impls)?;
        Some(next.substitute(&values_for(&source, target)?))
    }
}

/// The values of a block's parameters with which it applies to `target`.
fn values_for(source: &Header, target: &Ty) -> Option<Substitution> {
    let mut values = Substitution::new();
    source.inner.unify(target, &mut values).then_some(values)
}

/// A nearer method of the same name is the one that a call finds.
fn is_taken(proxy: &Proxy, name: &str) -> bool {
    proxy.methods().any(|method| method.name == name)
        || proxy.left_out.iter().flat_map(|found| &found.methods).any(|method| method == name)
}
