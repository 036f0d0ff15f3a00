//! What a call's key is made of, and what the spelling of each part tells about its type.

use proc_macro2::Ident;
use syn::{Type, TypeParamBound};

use super::argument::Argument;
use super::block::Block;
use super::declared_bounds::transient_param;
use super::key_option::elements;
use super::method::{KeyElement, Method, Plan};
use crate::syntax::tokens::mentions;
use crate::syntax::types::{borrows, contents, has_impl_trait, referent, wrapped_in};

pub struct Key<'a> {
    /// The generic types that differ between calls on one proxy.
    pub types: Vec<Ident>,
    pub parts: Vec<Part<'a>>,
    /// The value of `depends_on`, which is compared as a key is.
    pub dependency: Vec<Part<'a>>,
}

/// One value in a key.
pub struct Part<'a> {
    pub value: Value<'a>,
    pub spelling: Spelling<'a>,
    /// Whether its type shows a lifetime, so that the cache cannot keep a copy of it.
    pub has_lifetime: bool,
    /// Whether it is an `impl Trait`, so that only the value tells what its type is.
    pub is_opaque: bool,
    pub has_path: bool,
    /// Whether its spelling leaves room for a type that serializes as a map.
    pub may_hold_map: bool,
}

pub enum Value<'a> {
    /// With the name by which the value is reached: the argument's own, or its mention in an
    /// option.
    Argument(&'a Argument, Ident),
    /// A const parameter.
    Const(Ident),
    /// An expression in an option. It may give another value on another thread.
    Computed(KeyElement),
}

/// The runtime's `key/route.rs` has a type for each of these, and chooses the key by it.
pub enum Spelling<'a> {
    /// The value is made of standard types, or is no argument.
    Plain,
    /// An option names the argument, which says that its value is what counts.
    NamedByOption(Lifetimes<'a>),
    /// Any other argument. It may turn out to be a cell, a lock or a `&mut`.
    MayBeWritten(Lifetimes<'a>),
}

/// What can be told about whether an argument's type is `'static`, which no probe can test.
pub enum Lifetimes<'a> {
    /// Only a lifetime that is left out could keep this type from it.
    NoneShown(&'a Type),
    /// It is a type parameter that is not declared `'static`.
    Parameter,
    /// The same in a trait's method, where no bound can be added.
    Transient,
    Other,
}

/// What the user asked of a method, which the probes for its return type are told.
pub enum Intent {
    Never,
    ByDefault,
    Asked,
    StaleIfError,
    ErrorTtl,
    ShareErrors { has_error_ttl: bool },
}

impl Method {
    pub fn intent(&self) -> Intent {
        let has_error_ttl = self.options.error_ttl.is_some();
        match self.plan {
            Plan::Forward(_) => Intent::Never,
            _ if self.options.share_errors.is_some() => Intent::ShareErrors { has_error_ttl },
            _ if has_error_ttl => Intent::ErrorTtl,
            _ if self.options.stale_if_error.is_some() => Intent::StaleIfError,
            Plan::Cache { asked: true } => Intent::Asked,
            _ => Intent::ByDefault,
        }
    }

    /// Whether its value may have a `Result` or a `()` deeper inside, which a miss must look for.
    pub fn may_nest_results(&self) -> bool {
        let value = contents(wrapped_in(&self.output, "Result").unwrap_or(&self.output));
        value.unknown || value.unit_or_result
    }
}

impl<'a> Key<'a> {
    pub fn of(block: &Block, method: &'a Method) -> Self {
        let (_, free) = block.own_and_free_params();
        let own_types = method.params.types().filter(|param| !method.is_unkeyed_param(param));
        let own_consts = method.params.consts().filter(|param| !method.is_ignored_param(param));

        let mut parts: Vec<_> = free.consts().chain(own_consts).map(Part::of_const).collect();
        parts.extend(
            method.key_elements.iter().map(|it| Part::of_element(block, method, it.clone())),
        );
        if method.is_cached() {
            for argument in method.keyed_arguments() {
                parts.push(Part::of_argument(
                    block,
                    method,
                    argument,
                    &argument.name,
                    Spelling::MayBeWritten,
                ));
            }
        }

        let dependency = method.options.depends_on.iter().flat_map(|it| elements(&it.value));
        let dependency = dependency.map(|it| KeyElement::Expression(it.clone()));
        Self {
            types: free.types().chain(own_types).cloned().collect(),
            parts,
            dependency: dependency.map(|it| Part::of_element(block, method, it)).collect(),
        }
    }

    /// Whether it holds the type that a caller chose for an argument, so that `"a"` as a `&str` and
    /// as a `String` are two entries.
    pub fn has_inferred_types(&self, method: &Method) -> bool {
        let mut own = method.params.types().filter(|param| self.types.contains(param));
        own.any(|param| method.named_arguments().any(|it| mentions(&it.ty, param)))
            || self.parts.iter().any(|part| part.is_opaque)
    }
}

impl<'a> Part<'a> {
    fn plain(value: Value<'a>) -> Self {
        Self {
            value,
            spelling: Spelling::Plain,
            has_lifetime: false,
            is_opaque: false,
            has_path: false,
            may_hold_map: false,
        }
    }

    pub fn of_const(name: &Ident) -> Self {
        Self::plain(Value::Const(name.clone()))
    }

    /// An element of `key` or `depends_on`. An argument there is keyed as it would be by itself.
    fn of_element(block: &Block, method: &'a Method, element: KeyElement) -> Self {
        if let KeyElement::Expression(syn::Expr::Path(path)) = &element
            && let Some(name) = path.path.get_ident()
            && let Some(argument) = method.arguments.iter().find(|it| it.name == *name)
        {
            return Self::of_argument(block, method, argument, name, Spelling::NamedByOption);
        }
        Self { may_hold_map: true, ..Self::plain(Value::Computed(element)) }
    }

    /// `unknown` is the spelling that the argument has unless it is made of standard types.
    fn of_argument(
        block: &Block,
        method: &Method,
        argument: &'a Argument,
        name: &Ident,
        unknown: fn(Lifetimes<'a>) -> Spelling<'a>,
    ) -> Self {
        let ty = argument.as_ref.as_ref().unwrap_or(referent(&argument.ty).0);
        let contents = contents(ty);
        Self {
            value: Value::Argument(argument, name.clone()),
            spelling: if contents.unknown {
                unknown(lifetimes(block, method, ty))
            } else {
                Spelling::Plain
            },
            has_lifetime: borrows(kept_type(ty)).any,
            is_opaque: contents.impl_trait,
            has_path: contents.path,
            may_hold_map: contents.unknown,
        }
    }
}

fn lifetimes<'a>(block: &Block, method: &Method, ty: &'a Type) -> Lifetimes<'a> {
    let kept = kept_type(ty);
    if may_be_static(block, method, kept) {
        Lifetimes::NoneShown(kept)
    } else if !holds_a_parameter(block, method, kept) {
        Lifetimes::Other
    } else if transient_param(block, method, ty).is_some() {
        Lifetimes::Transient
    } else if borrows(kept).any {
        Lifetimes::Other
    } else {
        Lifetimes::Parameter
    }
}

/// What the cache keeps a copy of: the `T` of `Option<&T>` and of `Cow<T>`, or else the whole type.
fn kept_type(ty: &Type) -> &Type {
    if let Some((referent, 1)) = wrapped_in(ty, "Option").map(referent) {
        return referent;
    }
    wrapped_in(ty, "Cow").unwrap_or(ty)
}

/// Whether nothing in the spelling keeps `ty` from being `'static`.
fn may_be_static(block: &Block, method: &Method, ty: &Type) -> bool {
    let all = [&block.params, &method.params];
    let is_static = |param: &Ident| {
        let param: Type = syn::parse_quote!(#param);
        let mut bounds = all.iter().flat_map(|params| params.bounds_of(&param));
        bounds.any(|it| matches!(it, TypeParamBound::Lifetime(it) if it.ident == "static"))
    };
    let mut params = all.iter().flat_map(|params| params.types());
    !borrows(ty).any && !has_impl_trait(ty) && params.all(|it| !mentions(ty, it) || is_static(it))
}

/// Whether `ty` is a type parameter, an associated type of one or an `impl Trait`, alone or in a
/// tuple, slice, `Vec` or `Option`.
fn holds_a_parameter(block: &Block, method: &Method, ty: &Type) -> bool {
    let mut params = block.params.types().chain(method.params.types());
    match ty {
        _ if let Some(content) = wrapped_in(ty, "Vec").or(wrapped_in(ty, "Option")) => {
            holds_a_parameter(block, method, content)
        }
        Type::Tuple(tuple) => {
            tuple.elems.iter().any(|element| holds_a_parameter(block, method, element))
        }
        Type::Slice(slice) => holds_a_parameter(block, method, &slice.elem),
        Type::Path(it) if it.qself.is_some() => params.any(|param| mentions(ty, param)),
        Type::Path(it) => params.any(|param| it.path.segments[0].ident == *param),
        _ => matches!(ty, Type::ImplTrait(_)),
    }
}
