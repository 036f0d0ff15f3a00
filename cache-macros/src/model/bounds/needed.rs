//! The bounds that one cached method needs on generic types.
//!
//! A bound that the method could do without turns callers away. So one is added only where no
//! other way of caching is open; whatever is left, the compiler judges by the declared bounds.

use syn::{PathSegment, ReturnType, Type, TypeParamBound};

use super::kinds::{Bound, Condition, Projection, Requirement};
use super::specimen;
use crate::model::batch::element_type;
use crate::model::block::{Block, Kind};
use crate::model::declared_bounds::{self, generic_types, is_plain};
use crate::model::method::Method;
use crate::syntax::tokens::{compact, mentions};
use crate::syntax::types::{
    as_ident, bare, borrows, is_named, is_self, is_standard, last_segment, ok_type, referent,
    type_arguments, wrapped_in,
};
use crate::syntax::well_known::{CONTAINERS, is_among};

pub struct Needed {
    pub bound: Bound,
    /// Whether the bound could be wrong for another method, since it may rest on this one's `where`
    /// clause or `cfg`.
    pub is_private: bool,
}

pub fn of(block: &Block, method: &Method) -> Vec<Needed> {
    let bounds_the_block = |predicate| block.params.types().any(|param| mentions(predicate, param));
    let is_conditional =
        !method.cfg.is_empty() || method.params.predicates.iter().any(bounds_the_block);
    let mut collector = Collector { block, method, is_conditional, needed: Vec::new() };
    collector.value();
    collector.batched_element();
    collector.error();
    collector.boxed_output();
    collector.keys();
    collector.needed
}

struct Collector<'a> {
    block: &'a Block,
    method: &'a Method,
    /// Whether the method exists only under a `cfg`, or only for some arguments of the block.
    is_conditional: bool,
    needed: Vec<Needed>,
}

impl<'a> Collector<'a> {
    /// For a bound that means the same in any method of the block.
    fn need(&mut self, ty: Type, requirement: Requirement) {
        self.needed.push(Needed { bound: Bound::on(ty, requirement), is_private: false });
    }

    /// For a bound that may make sense only where this method exists.
    fn need_here(&mut self, bound: Bound) {
        self.needed.push(Needed { bound, is_private: self.is_conditional });
    }

    fn output(&self) -> &'a Type {
        self.block.resolve(&self.method.written_output)
    }

    fn generic_types(&self, ty: &Type) -> Vec<Type> {
        generic_types(self.block, self.method, ty)
    }

    fn value(&mut self) {
        let output = self.output();
        let value = self.block.resolve(ok_type(output).unwrap_or(output));
        if let Some(bound) = self.wrapper(value) {
            self.need_here(bound);
        }
        for ty in self.generic_types(value) {
            if is_held_by(value, &ty) {
                self.need(ty.clone(), Requirement::Clone);
            }
            self.need(ty, Requirement::SendSyncStatic);
        }
    }

    /// A bound on the whole value, if no bound on its parameters is sure to make it `Clone`, as
    /// with a `Page<T>`.
    fn wrapper(&self, value: &Type) -> Option<Bound> {
        let Self { block, method, .. } = *self;
        let output = self.output();
        let value = block.unself_type(value);
        let parts = self.generic_types(&value);
        if method.is_lenient(block) || parts.iter().all(|part| is_held_by(&value, part)) {
            return None;
        }
        let requirement = Requirement::CloneAndKept;
        if block.kind == Kind::Inherent && is_self(output) {
            return Some(Bound::on(value, requirement));
        }
        if !block.takes_projections {
            return is_standard(output).then(|| Bound::on(value, requirement));
        }
        let projection = Some(Projection::CachedPart(specimen::of(block, method)?));
        Some(Bound { ty: output.clone(), projection, requirement })
    }

    fn batched_element(&mut self) {
        let Some(argument) = self.method.batched_argument() else { return };
        let Some(element) = element_type(&argument.written) else { return };
        for ty in self.generic_types(self.block.resolve(element)) {
            self.need(ty, Requirement::CloneAndKept);
        }
    }

    /// An error crosses threads if callers share it, or wait for a load that runs elsewhere.
    fn error(&mut self) {
        let Self { block, method, .. } = *self;
        let is_shared = method.options.share_errors.is_some();
        if !is_shared && method.awaiting_option().is_none() || ok_type(self.output()).is_none() {
            return;
        }
        let Some(error) = type_arguments(self.output()).nth(1) else { return };
        let error = block.resolve(error);
        for ty in self.generic_types(error) {
            let is_cloned =
                is_shared && method.options.error_copy().is_none() && is_held_by(error, &ty);
            self.need(
                ty,
                if is_cloned { Requirement::CloneAndKept } else { Requirement::SendSyncStatic },
            );
        }
    }

    /// A boxed future that borrows nothing outlives the call, and holds the whole output.
    fn boxed_output(&mut self) {
        if let ReturnType::Type(_, returned) = &self.method.signature.output
            && self.method.is_boxed
            && !borrows(self.block.resolve(returned)).any
        {
            for ty in self.generic_types(self.output()) {
                self.need_here(Bound::on(ty, Requirement::Static));
            }
        }
    }

    fn keys(&mut self) {
        let Self { block, method, .. } = *self;
        for argument in method.keyed_arguments().filter(|argument| argument.as_ref.is_none()) {
            let written =
                if argument.conversion.is_some() { &argument.ty } else { &argument.written };
            let key = block.resolve(referent(written).0);
            // For an `Option<&K>` the cache keeps a `K`.
            let held = wrapped_in(key, "Option").map_or(key, |it| referent(it).0);
            for ty in self.generic_types(key) {
                let is_held = is_held_by(held, &ty);
                self.key(ty, is_held);
            }
        }
    }

    /// `ty` is a generic type in an argument, and `is_held` if the argument holds it by value.
    fn key(&mut self, ty: Type, is_held: bool) {
        let Self { block, method, .. } = *self;
        let is_hashed = (method.params.bounds_of(&ty).chain(block.params.bounds_of(&ty)))
            .any(|it| is_named(it, "Hash"));
        // A parameter without `Hash` may be keyed by its encoding, and is then never kept.
        if is_hashed || as_ident(&ty).is_none() {
            self.need(ty.clone(), Requirement::SendSyncStatic);
        }
        let is_own = method.params.types().any(|param| mentions(&ty, param));
        if !is_held || is_own && !is_hashed {
            return;
        }
        let Some(declared) = declared_bounds::bounds(block, method, &ty) else { return };
        if !declared.iter().all(is_plain) {
            return;
        }
        let requirement = key_requirement(&declared);
        let bound = match specimen::is_cached(block, method) {
            None => return,
            Some(Condition::Always) => Bound::on(ty, requirement),
            // The compiler does not see a key's `ToOwned::Owned` through a projection.
            Some(Condition::IfCached(specimen))
                if requirement == Requirement::UnsizedKey || !block.takes_projections =>
            {
                Bound::on(ty, Requirement::KeyIfCached(specimen))
            }
            Some(Condition::IfCached(specimen)) => {
                Bound { ty, projection: Some(Projection::IfCached(specimen)), requirement }
            }
        };
        self.need_here(bound);
    }
}

/// An `impl Hash + Eq` has no name for a `where` clause, so its argument carries the added bound.
pub fn complete_opaque_keys(block: &Block, method: &mut Method) {
    if block.is_trait() || method.options.key.is_some() {
        return;
    }
    for index in 0..method.arguments.len() {
        let argument = &method.arguments[index];
        let (Type::ImplTrait(opaque), 0..=1) = referent(&argument.ty) else { continue };
        let bounds = Vec::from_iter(opaque.bounds.iter().cloned());
        let is_hashed = bounds.iter().all(is_plain) && bounds.iter().any(|it| is_named(it, "Hash"));
        if argument.is_ignored || !is_hashed {
            continue;
        }
        method.arguments[index].added_bound = match specimen::is_cached(block, method) {
            Some(Condition::Always) => Some(key_requirement(&bounds)),
            Some(Condition::IfCached(specimen)) => Some(Requirement::KeyIfCached(specimen)),
            None => return,
        };
    }
}

/// What a key that is declared with `bounds` must be. A bound that names `Sized` is taken for
/// `?Sized`.
fn key_requirement(bounds: &[TypeParamBound]) -> Requirement {
    match bounds.iter().any(|it| is_named(it, "Sized")) {
        true => Requirement::UnsizedKey,
        false => Requirement::Key,
    }
}

/// Whether `whole` is `part`, or surely holds it by value.
fn is_held_by(whole: &Type, part: &Type) -> bool {
    let is_container = |last: &PathSegment| is_among(&last.ident, CONTAINERS);
    match bare(whole) {
        Type::Tuple(tuple) => tuple.elems.iter().any(|element| is_held_by(element, part)),
        Type::Array(array) => is_held_by(&array.elem, part),
        Type::Slice(slice) => is_held_by(&slice.elem, part),
        _ if last_segment(whole).is_some_and(is_container) => {
            type_arguments(whole).any(|content| is_held_by(content, part))
        }
        _ => compact(whole) == compact(part),
    }
}
