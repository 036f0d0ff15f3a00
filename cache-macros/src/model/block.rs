//! What a block wraps, and the proxy it belongs to.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::ext::IdentExt;
use syn::parse::Parse;
use syn::visit_mut::VisitMut;
use syn::{
    FnArg, ItemImpl, ItemTrait, Path, PathArguments, Signature, Type, Visibility, parse_quote,
};

use super::bounds::kinds::Bound;
use super::generics::Params;
use crate::errors::Errors;
use crate::options::BlockOptions;
use crate::syntax::attributes::{Flat, flatten};
use crate::syntax::item::{Header, Item, MemberKind};
use crate::syntax::tokens::{
    compact, has_word, identifiers, is_ident, is_keyword, mentions, relocate, rewrite,
    starts_with_colons,
};
use crate::syntax::types::{bare, borrows, contents, is_well_known, last_segment};
use crate::syntax::well_known::{AUTOMATIC_TRAITS, COMPARISONS, is_among};

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Inherent,
    TraitImpl,
    TraitDefinition,
    Function,
}

pub struct Block {
    pub kind: Kind,
    pub options: BlockOptions,
    pub attributes: Vec<Flat>,
    /// The wrapped type: a parameter, for a trait definition.
    pub inner: Type,
    pub trait_path: Option<Path>,
    pub supertraits: Vec<syn::TypeParamBound>,
    /// The block's generics, with `Self` replaced.
    pub params: Params,
    /// Bounds that caching needs on the whole impl, beyond those that the user wrote.
    pub added_bounds: Vec<Bound>,
    /// The generics of the proxy's struct: those that the wrapped type names.
    pub proxy_params: Params,
    /// The proxy's path, without generic arguments.
    pub proxy_path: Path,
    /// The proxy's generic arguments, each with a comma after it.
    pub proxy_arguments: TokenStream,
    pub vis: Visibility,
    /// The bare name of the wrapped type, trait or function.
    pub type_name: String,
    /// The same with its path and generic arguments.
    pub type_path: String,
    /// The associated types, with their definitions in an impl.
    pub associated: Vec<(Ident, Option<Type>)>,
    /// The associated types of a trait's definition that have no parameters, with their bounds.
    pub associated_bounds: Vec<(Ident, Vec<syn::TypeParamBound>)>,
    /// Whether an added bound may be on a [`Projection`](super::bounds::kinds::Projection). It may
    /// not if a trait's method has a bound such as `impl Into<Self::Key>`, because the compiler
    /// checks that one before it can resolve a projection in the impl's own `where` clause.
    pub takes_projections: bool,
}

impl Block {
    pub fn of_item(item: &Item, options: BlockOptions, errors: &mut Errors) -> Option<Self> {
        let (mut block, name) = match &item.header {
            Header::Impl(header) => Self::of_impl(header, options, errors)?,
            Header::Trait(header) => Self::of_trait(header, item, options, errors)?,
        };
        let types = item.members.iter().filter_map(|member| match &member.kind {
            MemberKind::Type(it) => Some((it.ident.clone(), it.default.clone().map(|(_, ty)| ty))),
            _ => None,
        });
        block.associated = types.collect();
        let bounds = item.members.iter().filter_map(|member| match &member.kind {
            MemberKind::Type(it) if it.default.is_none() && it.generics.params.is_empty() => {
                Some((it.ident.clone(), it.bounds.iter().cloned().collect()))
            }
            _ => None,
        });
        block.associated_bounds = bounds.collect();
        block.takes_projections = !item.members.iter().any(|member| {
            matches!(&member.kind, MemberKind::Function(it, _) if block.may_bound_by_associated_type(it))
        });
        block.params.predicates =
            block.params.predicates.iter().map(|it| block.unself(it)).collect();
        block.proxy_params = block.own_and_free_params().0;
        block.proxy_params.sort_as_in(&block.inner);
        if block.kind == Kind::TraitDefinition {
            block.proxy_params.predicates.clear();
        } else if let Some(option) = &block.options.no_dyn {
            errors.at(option, "`no_dyn` belongs on a trait definition; remove it");
        }
        block.name_proxy(name, errors)?;
        Some(block)
    }

    pub fn of_function(name: &Ident, options: BlockOptions) -> Self {
        Self::new(Kind::Function, options, parse_quote!(()), Some(name), name.unraw().to_string())
    }

    fn new(
        kind: Kind,
        options: BlockOptions,
        inner: Type,
        name: Option<&Ident>,
        type_path: String,
    ) -> Self {
        Self {
            kind,
            vis: options.vis.clone().unwrap_or_else(|| parse_quote!(pub)),
            options,
            attributes: Vec::new(),
            inner,
            trait_path: None,
            supertraits: Vec::new(),
            added_bounds: Vec::new(),
            params: Params::default(),
            proxy_params: Params::default(),
            proxy_path: parse_quote!(__FAMILY),
            proxy_arguments: TokenStream::new(),
            type_name: name.map_or_else(|| type_path.clone(), |name| name.unraw().to_string()),
            type_path,
            associated: Vec::new(),
            associated_bounds: Vec::new(),
            takes_projections: true,
        }
    }

    /// Also returns the default path of the proxy, before its prefix.
    fn of_impl(
        header: &ItemImpl,
        options: BlockOptions,
        errors: &mut Errors,
    ) -> Option<(Self, Option<Path>)> {
        let trait_path = header.trait_.as_ref().map(|(path, _)| path.clone());
        if let Some(path) = &options.foreign_path {
            errors.at(path, "only a trait takes a path here; write `foreign` alone");
        }
        let refusal = match trait_path.as_ref().and_then(|path| path.segments.last()) {
            _ if header.unsafety.is_some() => Some((header.unsafety.to_token_stream(), UNSAFE)),
            _ if header.modifiers.polarity.is_some() => Some((quote!(#trait_path), NEGATIVE)),
            Some(last) if is_among(&last.ident, AUTOMATIC_TRAITS) => {
                Some((quote!(#last), AUTOMATIC))
            }
            _ => None,
        };
        if let Some((tokens, message)) = refusal {
            errors.at(tokens, message);
            return None;
        }
        let mut inner = (*header.self_ty).clone();
        let mut params = Params::new(&header.generics);
        NameElided(&mut params, 0).visit_type_mut(&mut inner);
        // A proxy holds its object by value, so that must be `Sized`. For a type with a lifetime
        // the bound is left out, since stating it would need the bounds that the lifetime implies.
        if params.may_be_unsized(&inner) && !borrows(&inner).any {
            params.require(quote!(#inner: ::core::marker::Sized));
        }
        let name = last_segment(&inner).map(|last| last.ident.clone());
        // The proxy of a type in another module is looked for beside it.
        let path = match bare(&inner) {
            Type::Path(it) if options.extend && !options.foreign => Some(it.path.clone()),
            _ => name.clone().map(Path::from),
        };
        let kind = if trait_path.is_some() { Kind::TraitImpl } else { Kind::Inherent };
        let new = Self::new(kind, options, inner, name.as_ref(), compact(&header.self_ty));
        Some((Self { attributes: flatten(&header.attrs), trait_path, params, ..new }, path))
    }

    fn of_trait(
        header: &ItemTrait,
        item: &Item,
        options: BlockOptions,
        errors: &mut Errors,
    ) -> Option<(Self, Option<Path>)> {
        if header.unsafety.is_some() {
            errors.at(header.unsafety, UNSAFE);
            return None;
        }
        let taken = has_word(&item.original(|_| None), "Inner");
        let inner = Ident::new(if taken { "__Inner" } else { "Inner" }, Span::call_site());
        let mut params = Params::new(&header.generics);
        let mut path = options.foreign_path.clone().unwrap_or_else(|| header.ident.clone().into());
        let given = std::mem::take(&mut path.segments.last_mut()?.arguments);
        if !given.is_none() {
            errors.at(given, "remove these arguments; the trait below declares its parameters");
        }
        let arguments = params.arguments();
        let trait_path = match params.is_empty() {
            true => path.clone(),
            false => syn::parse2(quote!(#path<#arguments>)).ok()?,
        };
        params.add(quote!(#inner));
        params.require(quote!(#inner: #trait_path));
        let vis = options.vis.clone().unwrap_or_else(|| header.vis.clone());
        let name = Some(&header.ident);
        let block = Self {
            attributes: flatten(&header.attrs),
            trait_path: Some(trait_path),
            supertraits: header.supertraits.iter().cloned().collect(),
            params,
            vis,
            ..Self::new(Kind::TraitDefinition, options, parse_quote!(#inner), name, compact(&path))
        };
        Some((block, Some(header.ident.clone().into())))
    }

    fn name_proxy(&mut self, default: Option<Path>, errors: &mut Errors) -> Option<()> {
        let given = self.options.name.clone();
        let Some(mut path) = given.clone().or(default) else {
            errors.at(&self.inner, "this type has no name to build on; add `name = CachedThing`");
            return None;
        };
        let name = path.segments.last()?.ident.clone();
        let is_keyword = is_keyword(&name);
        if given.is_some() && (is_keyword || !self.options.extend && path.get_ident().is_none()) {
            errors.at(&path, "a new proxy takes a plain name, such as `name = CachedThing`");
            path = (!is_keyword).then_some(name)?.into();
        }
        let last = path.segments.last_mut()?;
        self.proxy_arguments = match std::mem::take(&mut last.arguments) {
            PathArguments::AngleBracketed(it) if given.is_some() => {
                let arguments = it.args.iter();
                quote!(#(#arguments,)*)
            }
            _ => self.proxy_params.arguments(),
        };
        if given.is_none() {
            let prefix =
                self.options.prefix.as_ref().map_or("Cached".into(), |it| it.unraw().to_string());
            last.ident = format_ident!("{prefix}{}", last.ident, span = last.ident.span());
        }
        self.proxy_path = path;
        Some(())
    }

    /// The generics that the wrapped type names, and those that only the trait or a bound does.
    pub fn own_and_free_params(&self) -> (Params, Params) {
        self.params.split(|param| mentions(&self.inner, param))
    }

    fn may_bound_by_associated_type(&self, signature: &Signature) -> bool {
        let opaque = signature.inputs.iter().filter(|input| has_word(input, "impl"));
        let generics = &signature.generics;
        let predicates = &signature.generics.where_clause;
        let bounds = compact(&quote!(#generics #predicates #(#opaque)*));
        match self.kind {
            Kind::TraitDefinition => bounds.contains("Self::") || bounds.contains("<Selfas"),
            // It may spell out what the trait calls `Self::Key`.
            Kind::TraitImpl => !self.associated.is_empty() && !bounds.is_empty(),
            Kind::Inherent | Kind::Function => false,
        }
    }

    pub fn is_trait(&self) -> bool {
        self.trait_path.is_some()
    }

    /// Whether the block may list methods that its type has only through its own `Deref`.
    pub fn calls_through_deref(&self) -> bool {
        self.options.foreign && self.options.deref && !self.is_trait()
    }

    pub fn async_trait(&self) -> Option<&Flat> {
        self.attributes.iter().find(|attribute| attribute.is(&["async_trait"]))
    }

    /// Whether `#[async_trait]` will make the trait's futures `Send`, as it does without `?Send`.
    pub fn has_send_async_trait(&self) -> bool {
        self.async_trait().is_some_and(|it| !has_word(&it.meta, "Send"))
    }

    /// Whether `#[trait_variant::make(Send)]` below us will make the trait's futures `Send`.
    pub fn is_made_send(&self) -> bool {
        // `make(Other: Send)` leaves this trait as it is.
        let is_in_place =
            |list: &syn::MetaList| !compact(&list.tokens).replace("::", "").contains(':');
        let mut lists = self
            .attributes
            .iter()
            .filter(|it| it.is(&["make"]))
            .filter_map(|it| it.meta.require_list().ok());
        lists.any(|list| has_word(&list.tokens, "Send") && is_in_place(list))
    }

    /// The trait without its path, as statistics name it.
    pub fn trait_name(&self) -> String {
        let last = self.trait_path.as_ref().and_then(|path| path.segments.last());
        last.map(compact).unwrap_or_default().replace(",>", ">")
    }

    /// Whether `ty` is the wrapped type, written out. `View<'_>` is not: it has another lifetime.
    pub fn is_spelled(&self, ty: &Type) -> bool {
        let name = |ty| last_segment(ty).map(|last| &last.ident);
        name(ty) == name(&self.inner) && compact(ty) == compact(&self.inner)
    }

    /// Puts `Self` back where a comparison's `other` spells out the type, since the proxy's must
    /// take a proxy.
    pub fn respell_comparison(&self, signature: &mut Signature) {
        let is_comparison = COMPARISONS.contains(&self.trait_name().as_str());
        if let Some(FnArg::Typed(other)) = signature.inputs.last_mut().filter(|_| is_comparison)
            && let Type::Reference(other) = &mut *other.ty
            && self.is_spelled(&other.elem)
        {
            *other.elem = parse_quote!(Self);
        }
    }

    /// `<Inner as Trait>`, or `<Inner>` in an inherent block.
    pub fn inner_as_trait(&self) -> TokenStream {
        let inner = &self.inner;
        let own = |rest: &[_]| is_ident(rest.first(), "Self").then(|| (quote!(#inner), 1));
        let path = self.trait_path.iter().map(|path| rewrite(path, &own));
        quote!(<#inner #(as #path)*>)
    }

    /// The tokens with `Self` meaning the inner type wherever they are put.
    pub fn unself_tokens(&self, tokens: &impl ToTokens) -> TokenStream {
        let inner = &self.inner;
        rewrite(tokens, &|rest| {
            if !is_ident(rest.first(), "Self") || self.kind == Kind::Function {
                return None;
            }
            let is_path = starts_with_colons(&rest[1..]);
            let is_own = |(name, _): &(Ident, _)| is_ident(rest.get(3), &name.to_string());
            let replacement = match is_path {
                true if self.associated.iter().any(is_own) => self.inner_as_trait(),
                true if self.kind != Kind::TraitDefinition => quote!(<#inner>),
                _ => quote!(#inner),
            };
            // An error about this type belongs where `Self` was written.
            Some((relocate(replacement, rest[0].span()), 1))
        })
    }

    pub fn unself<T: Parse + ToTokens + Clone>(&self, syntax: &T) -> T {
        if !has_word(syntax, "Self") {
            return syntax.clone();
        }
        syn::parse2(self.unself_tokens(syntax)).unwrap_or_else(|_| syntax.clone())
    }

    pub fn unself_type(&self, ty: &Type) -> Type {
        if contents(ty).may_name_self { self.unself(ty) } else { ty.clone() }
    }

    /// Whether the proxy's impl can name `ty` without exposing a private type, as far as its
    /// spelling shows: it is made of standard types and of the generic `arguments`.
    pub fn is_surely_public(ty: &TokenStream, arguments: &TokenStream) -> bool {
        identifiers(ty).iter().all(|name| is_well_known(name) || mentions(arguments, name))
    }

    /// The definition behind `Self::Name`, or else `ty`.
    pub fn resolve<'a>(&'a self, ty: &'a Type) -> &'a Type {
        let found = self.associated.iter().find(|(name, _)| compact(ty) == format!("Self::{name}"));
        found.and_then(|(_, definition)| definition.as_ref()).unwrap_or(ty)
    }
}

const UNSAFE: &str = "a proxy cannot vouch for the contract of an unsafe trait; \
    implement it for the proxy by hand";
const NEGATIVE: &str = "a negative impl has nothing to cache; remove `#[cached_proxy]`";
const AUTOMATIC: &str = "a proxy follows its inner type in `Clone`, `Debug`, `Default` and `Drop`; \
    remove `#[cached_proxy]` from this block";

/// Names the lifetimes of `impl View<'_>`, which a struct cannot leave out.
struct NameElided<'a>(&'a mut Params, usize);

impl NameElided<'_> {
    fn fresh(&mut self) -> syn::Lifetime {
        let lifetime = syn::Lifetime::new(&format!("'inner{}", self.1), Span::call_site());
        self.1 += 1;
        self.0.add(quote!(#lifetime));
        lifetime
    }
}

impl VisitMut for NameElided<'_> {
    fn visit_lifetime_mut(&mut self, lifetime: &mut syn::Lifetime) {
        if lifetime.ident == "_" {
            *lifetime = self.fresh();
        }
    }

    fn visit_type_reference_mut(&mut self, reference: &mut syn::TypeReference) {
        syn::visit_mut::visit_type_reference_mut(self, reference);
        reference.lifetime = reference.lifetime.take().or_else(|| Some(self.fresh()));
    }

    fn visit_type_fn_ptr_mut(&mut self, _: &mut syn::TypeFnPtr) {}

    fn visit_parenthesized_generic_arguments_mut(
        &mut self,
        _: &mut syn::ParenthesizedGenericArguments,
    ) {
    }
}
