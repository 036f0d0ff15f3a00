//! The proxy of a type, and the blocks of its own methods.

use std::cell::Cell;

use rustdoc_types::Impl;

use super::method::{Candidate, Site, SiteKind, wants_arc};
use super::probe::{Quality, Scope};
use super::select::{Subject, generics_of};
use super::{Block, LeftOut, Planner, Proxy, Role};
use crate::docs::CrateDocs;
use crate::syntax::{Form, Generics, Ty, Unnameable};

/// The top line of an impl block, without `Self` and with no default argument left out.
pub struct Header {
    pub generics: Generics,
    pub inner: Ty,
}

impl Planner<'_> {
    pub(super) fn type_proxy(&self, subject: &Subject) -> Result<Proxy, Unnameable> {
        let docs = &*subject.docs;
        let generics = subject.generics().map(|found| docs.generics(found)).unwrap_or_default();
        let inner = Ty::new(Form::Item(subject.item.clone()), generics.arguments());
        let whole = Header { generics: generics.map(&|ty| ty.with_self(&inner)), inner };
        let mut declaration = self.impl_block(subject, &whole, None)?;
        let scope = Scope { generics: whole.generics.clone(), given: Vec::new() };
        if !self.prober.is(&whole.inner, Quality::Sized, &scope) {
            return Err(Unnameable("it is not `Sized`, so a proxy cannot hold it".to_owned()));
        }

        let impls = docs.impls(&subject.definition);
        let inherent: Vec<_> = (impls.iter().filter(|block| block.trait_.is_none()))
            .map(|block| (self.header(docs, block), Candidate::visible(docs, &block.items)))
            .collect();
        let arc = wants_arc(inherent.iter().flat_map(|(_, candidates)| candidates));
        let deref = self.args.derived && self.deref_target(docs, &impls).is_some();
        declaration.role = Role::DeclaresForType { arc, deref };
        let mut proxy = Proxy {
            name: subject.proxy.clone(),
            subject: subject.path.clone(),
            blocks: vec![declaration],
            left_out: Vec::new(),
        };

        for (header, candidates) in &inherent {
            let Header { generics, inner } = header;
            let site = Site { subject, generics, inner, kind: SiteKind::Inherent, arc };
            self.add_methods(&mut proxy, self.impl_block(subject, header, None), candidates, &site);
        }
        if self.args.derived {
            self.add_trait_impls(&mut proxy, subject, &impls, arc);
            self.add_deref_methods(&mut proxy, subject, &impls);
        }
        Ok(proxy)
    }

    pub(super) fn header(&self, docs: &CrateDocs, block: &Impl) -> Header {
        // The proxy's name has to repeat the arguments, so each lifetime needs a name.
        let name = |number: usize| format!("'inner{number}");
        let elided = Cell::new(0);
        let inner = self.with_defaults(&docs.ty(&block.for_)).rewrite(&|ty| match &ty.form {
            Form::FnPointer(_) | Form::FnTrait(_) => Some(ty.clone()),
            Form::Lifetime(found) if found == "'_" => {
                Some(Ty::variable(&name(elided.replace(elided.get() + 1))))
            }
            _ => None,
        });
        let declared = docs.generics(&block.generics).map(&|ty| ty.with_self(&inner));
        let named = (0..elided.get()).map(|number| Generics::lifetime(name(number)));
        Header { generics: named.fold(declared, |all, next| all.join(&next)), inner }
    }

    /// The type behind any alias, with every generic argument written out.
    pub(super) fn with_defaults(&self, ty: &Ty) -> Ty {
        let ty = self.library.resolve(ty);
        let complete = || {
            let item = ty.item()?;
            let docs = self.library.home(item)?;
            let generics = docs.generics(generics_of(docs.definition(item)?)?);
            let values = generics.bind(&ty.parts);
            Some(Ty::new(ty.form.clone(), generics.arguments().map(|a| a.substitute(&values))))
        };
        complete().unwrap_or(ty)
    }

    /// An empty `extend` block.
    pub(super) fn impl_block(
        &self,
        subject: &Subject,
        header: &Header,
        of_trait: Option<&Ty>,
    ) -> Result<Block, Unnameable> {
        let params = self.print.params(&header.generics)?;
        let inner = self.print.ty(&header.inner)?;
        let proxy = format!("{}{}", subject.proxy, self.print.arguments(&header.inner.parts)?);
        Ok(Block {
            role: Role::Extends { proxy, deref: false },
            header: match of_trait {
                Some(of_trait) => format!("impl{params} {} for {inner}", self.print.ty(of_trait)?),
                None => format!("impl{params} {inner}"),
            },
            predicates: self.print.predicates(&header.generics)?,
            is_trait: of_trait.is_some(),
            attribute: None,
            associated: Vec::new(),
            methods: Vec::new(),
        })
    }

    /// Fills `block` and adds it, or adds the methods to an earlier block with its header.
    pub(super) fn add_methods(
        &self,
        proxy: &mut Proxy,
        block: Result<Block, Unnameable>,
        candidates: &[Candidate],
        site: &Site<'_>,
    ) {
        let mut block = match block {
            Ok(block) => block,
            Err(reason) => {
                let names = candidates.iter().map(|candidate| &candidate.signature.name);
                return proxy.left_out.extend(names.map(|name| LeftOut::method(name, &reason)));
            }
        };
        for candidate in candidates {
            match self.method(candidate, site) {
                Ok(method) => block.methods.push(method),
                Err(left_out) => proxy.left_out.push(left_out),
            }
        }
        let is_twin = |other: &&mut Block| {
            site.kind == SiteKind::Inherent
                && (&other.header, &other.predicates) == (&block.header, &block.predicates)
        };
        match proxy.blocks.iter_mut().find(is_twin) {
            Some(twin) => twin.methods.append(&mut block.methods),
            None if block.methods.is_empty() => {}
            None => proxy.blocks.push(block),
        }
    }
}
