//! The key of a call, and the rest of what is said about it before it loads.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Expr, Type, TypeParamBound};

use super::call::Site;
use crate::model::{Argument, Method, Plan, transient_param};
use crate::options::ungrouped;
use crate::syntax::tokens::{located, mentions};
use crate::syntax::types::{borrows, contents, has_impl_trait, referent, wrapped_in};

/// One value in a key.
#[derive(Clone)]
struct Part {
    /// An expression that borrows the value.
    borrow: TokenStream,
    /// The variable that holds the borrow, unless that is so plain that it may be repeated.
    name: Option<Ident>,
    /// A type that sits where the user wrote the value, for errors to point at.
    marker: TokenStream,
    span: Span,
    /// Whether its type has a lifetime that no route but the encoding can shed.
    has_lifetime: bool,
    /// Whether only this value tells what its type is.
    is_opaque: bool,
    /// The `Source` that its route is told.
    source: TokenStream,
    /// Whether it is an argument that may turn out to be a cell or a `&mut`.
    may_be_writable: bool,
    /// Whether its spelling shows a path.
    has_path: bool,
    /// Whether its spelling leaves room for a type that is written as a map.
    may_hold_map: bool,
    /// Whether it is an expression in an option, and not just an argument.
    is_computed: bool,
}

impl Part {
    /// The value of `key` or `depends_on`. An argument in it is keyed as it would be by itself.
    fn of_option(site: &Site<'_>, option: Option<&Expr>) -> Vec<Self> {
        let part = |element: &Expr| {
            let is_named = |it: &&Argument| matches!(element, Expr::Path(path) if path.path.is_ident(&it.name));
            match site.method.arguments.iter().find(is_named) {
                Some(argument) => Self::of_argument(site, argument, element, false),
                None => {
                    let part = Self::of_expression(&site.expression(element));
                    Self { is_computed: true, may_hold_map: true, ..part }
                }
            }
        };
        option.into_iter().flat_map(elements).map(part).collect()
    }

    fn of_expression(expression: &TokenStream) -> Self {
        let (name, span) = (Some(format_ident!("__part")), located(expression.span()));
        let (borrow, marker) = (quote_spanned!(span=> &(#expression)), quote_spanned!(span=> ()));
        Self {
            name,
            borrow,
            marker,
            span,
            has_lifetime: false,
            is_opaque: false,
            source: quote!(__rt::Plain),
            may_be_writable: false,
            has_path: false,
            may_hold_map: false,
            is_computed: false,
        }
    }

    /// `is_lent` unless an option picks the argument, which says that its value is what counts.
    fn of_argument(
        site: &Site<'_>,
        argument: &Argument,
        value: &impl ToTokens,
        is_lent: bool,
    ) -> Self {
        let (ty, depth) = referent(&argument.ty);
        let stars = std::iter::repeat_n(quote!(*), depth);
        let borrow = quote!(&#(#stars)* #value);
        let (name, borrow, ty) = match &argument.as_ref {
            Some(target) => {
                let borrow = quote!(::core::convert::AsRef::<#target>::as_ref(#borrow));
                (Some(format_ident!("__part")), borrow, target)
            }
            None => (None, borrow, ty),
        };
        let written = argument.ty.to_token_stream();
        let (span, contents) = (located(written.span()), contents(ty));
        let kept = kept_type(ty);
        let is_transient = transient_param(site.block, site.method, ty).is_some();
        let type_name = match may_be_static(site, kept) {
            true => quote!(fn(__rt::Named<#kept>)),
            false if is_transient && holds_a_parameter(site, kept) => quote!(__rt::Transient),
            false if holds_a_parameter(site, kept) && !borrows(kept).any => quote!(__rt::Parameter),
            false => quote!(()),
        };
        Self {
            borrow,
            name,
            marker: if has_impl_trait(&argument.ty) { quote_spanned!(span=> ()) } else { written },
            span,
            has_lifetime: borrows(kept).any,
            is_opaque: contents.impl_trait,
            source: match (contents.unknown, is_lent) {
                (false, _) => quote!(__rt::Plain),
                (true, false) => quote!(__rt::Picked<#type_name>),
                (true, true) => quote!(__rt::Lent<#type_name>),
            },
            may_be_writable: is_lent && contents.unknown,
            has_path: contents.path,
            may_hold_map: contents.unknown,
            is_computed: false,
        }
    }

    fn binding(&self) -> Option<TokenStream> {
        let Self { name, borrow, span, .. } = self;
        name.as_ref().map(|name| quote_spanned!(*span=> let #name = #borrow;))
    }

    fn value(&self) -> &dyn ToTokens {
        match &self.name {
            Some(name) => name,
            None => &self.borrow,
        }
    }

    fn routed(&self, need: &TokenStream) -> TokenStream {
        let (Self { marker, span, source, .. }, value) = (self, self.value());
        let route = if self.has_lifetime { quote!(route_borrowing) } else { quote!(route) };
        let mut part = quote_spanned!(*span=> __rt::#route::<#source, _, _>(#value, #need).part::<#marker>(#value));
        if self.has_path {
            part = quote!((#part, __rt::paths_in(#value).spelling(#value)));
        }
        if self.may_hold_map {
            let order = if self.has_lifetime { quote!(borrowed_order) } else { quote!(order) };
            part = quote!((#part, __rt::maps_in(#value).#order(#value)));
        }
        part
    }

    fn encoded(&self, how: TokenStream) -> TokenStream {
        let (Self { marker, span, may_hold_map, .. }, value) = (self, self.value());
        quote_spanned!(*span=> __options.#how::<#marker, _, _>(__reach, #value, __rt::pick_digest(#value).digest::<#may_hold_map>());)
    }
}

/// What the cache keeps a copy of: the `T` of `Option<&T>` and `Cow<T>`.
fn kept_type(ty: &Type) -> &Type {
    let optional = wrapped_in(ty, "Option").map(referent).filter(|(_, depth)| *depth == 1);
    optional.map(|(ty, _)| ty).or_else(|| wrapped_in(ty, "Cow")).unwrap_or(ty)
}

/// Whether nothing in the spelling keeps `ty` from being `'static`.
fn may_be_static(site: &Site<'_>, ty: &Type) -> bool {
    let all = [&site.block.declared_params, &site.method.params];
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
fn holds_a_parameter(site: &Site<'_>, ty: &Type) -> bool {
    let mut params = site.block.params.types().chain(site.method.params.types());
    match ty {
        _ if let Some(content) = wrapped_in(ty, "Vec").or(wrapped_in(ty, "Option")) => {
            holds_a_parameter(site, content)
        }
        Type::Tuple(tuple) => tuple.elems.iter().any(|element| holds_a_parameter(site, element)),
        Type::Slice(slice) => holds_a_parameter(site, &slice.elem),
        Type::Path(it) if it.qself.is_some() => params.any(|param| mentions(ty, param)),
        Type::Path(it) => params.any(|param| it.path.segments[0].ident == *param),
        _ => matches!(ty, Type::ImplTrait(_)),
    }
}

pub struct Key<'a> {
    site: &'a Site<'a>,
    parts: Vec<Part>,
    /// Generic arguments that differ between calls on one proxy.
    types: Vec<Ident>,
    dependency: Vec<Part>,
}

/// The parts of `key` and `depends_on` that are expressions, which may give another value elsewhere.
pub struct Computed {
    pub expressions: TokenStream,
    pub bindings: TokenStream,
    /// As nested pairs.
    pub value: TokenStream,
}

impl<'a> Key<'a> {
    pub fn of(site: &'a Site<'a>) -> Self {
        let Site { block, method, .. } = site;
        let (_, free) = block.own_and_free_params();
        let own_types = method.params.types().filter(|param| !method.is_unkeyed_param(param));
        let own_consts = method.params.consts().filter(|it| !method.is_ignored_param(it));
        let consts = free.consts().chain(own_consts).map(|it| Part::of_expression(&quote!(#it)));
        let custom = Part::of_option(site, method.options.key.as_ref());
        let arguments = method.keyed_arguments().filter(|_| method.is_cached());
        let arguments = arguments.map(|it| Part::of_argument(site, it, &it.name, true));
        let dependency = Part::of_option(site, method.options.depends_on.as_ref());
        Self {
            site,
            parts: numbered("key", consts.chain(custom).chain(arguments)),
            types: free.types().chain(own_types).cloned().collect(),
            dependency: numbered("dependency", dependency),
        }
    }

    /// Whether it holds the type that a caller chose for an argument, so that `"a"` as a `&str` and as
    /// a `String` are two entries.
    pub fn has_inferred_types(&self) -> bool {
        let method = self.site.method;
        let mut own = method.params.types().filter(|param| self.types.contains(param));
        own.any(|param| method.named_arguments().any(|it| mentions(&it.ty, param)))
            || self.parts.iter().any(|part| part.is_opaque)
    }

    /// Binds `__shape`, and `__reach` if the call may go to a store.
    pub fn shape(&self) -> TokenStream {
        let Site { method, .. } = self.site;
        let intent = match method.plan {
            Plan::Forward(_) => quote!(Never),
            _ if method.options.option("share_errors").is_some() => {
                let is_stored = method.options.error_ttl.is_some();
                quote!(AskedShared::<#is_stored>)
            }
            _ if method.options.error_ttl.is_some() => quote!(AskedErrors),
            _ if method.options.stale_if_error.is_some() => quote!(AskedStale),
            Plan::Cache { asked: true } => quote!(Asked),
            _ => quote!(ByDefault),
        };
        let (output, proxy_reach) = (&method.output, self.site.proxy_reach());
        let reach = self
            .may_leave()
            .then(|| quote!(let __reach = __rt::reach::<#proxy_reach, _>(__shape.need());));
        let doubted = self.parts.iter().filter(|part| part.may_be_writable);
        let span = located(output.span());
        let intent = quote!(__rt::#intent);
        let intent = doubted.fold(
            intent,
            |intent, Part { borrow, .. }| quote!(__rt::if_read_only(#borrow).intent(#intent)),
        );
        let intent = self.unless_uncacheable(intent);
        let start = match method.may_hide_a_borrow() {
            true => quote_spanned!(span=> __rt::if_owned::<fn(&()) -> #output>().),
            false => quote_spanned!(span=> __rt::),
        };
        let mut shape =
            quote_spanned!(span=> #start returns::<#output, _>(#intent).shape::<#output>());
        let value = contents(wrapped_in(output, "Result").unwrap_or(output));
        if value.unknown || value.unit_or_result {
            shape = quote_spanned!(span=> #shape.contents().screened());
        }
        quote_spanned!(span=> let __shape = #shape; #reach)
    }

    /// In a `lenient` block, the intent becomes `Never` where there would be an error.
    fn unless_uncacheable(&self, intent: TokenStream) -> TokenStream {
        let Site { block, method, .. } = self.site;
        if !method.is_lenient(block) {
            return intent;
        }
        let output = &method.output;
        self.parts.iter().fold(
            quote!(__rt::if_kept::<#output>().intent(#intent)),
            |intent, part| {
                let bare =
                    Part { name: None, has_path: false, may_hold_map: false, ..part.clone() };
                let routed = bare.routed(&self.need(false));
                quote!(__rt::if_keyed(|| #routed).intent(#intent))
            },
        )
    }

    fn may_leave(&self) -> bool {
        let Site { block, method, .. } = self.site;
        (block.options.serde || block.options.extend) && method.options.option("local").is_none()
    }

    /// With `checked`, a value that cannot be a key is an error. One place should raise it.
    fn need(&self, checked: bool) -> TokenStream {
        match (checked, self.may_leave()) {
            (false, _) => quote!(__rt::Waived),
            (true, false) => quote!(__shape.need()),
            (true, true) => quote!(__reach.need(__shape.need())),
        }
    }

    pub fn bindings(&self) -> TokenStream {
        self.parts.iter().filter_map(Part::binding).collect()
    }

    /// The key as nested pairs.
    pub fn value(&self, checked: bool) -> TokenStream {
        let need = self.need(checked);
        let types = self.types.iter().map(|param| quote!(__rt::type_part::<#param>()));
        let opaque = self.opaque_values().map(|value| quote!(__rt::type_part_of(#value)));
        nested(types.chain(opaque).chain(self.parts.iter().map(|it| it.routed(&need))).collect())
    }

    /// `None` unless the load may run elsewhere, and there is something to compute.
    pub fn computed(&self) -> Option<Computed> {
        let all = self.parts.iter().chain(&self.dependency);
        let parts: Vec<_> = all.filter(|part| part.is_computed).collect();
        let (options, need) = (&self.site.method.options, self.need(false));
        let (key, depends_on) = (&options.key, &options.depends_on);
        (self.site.method.owns_load() && !parts.is_empty()).then(|| Computed {
            expressions: quote!(#key #depends_on),
            bindings: parts.iter().filter_map(|part| part.binding()).collect(),
            value: nested(parts.iter().map(|part| part.routed(&need)).collect()),
        })
    }

    fn opaque_values(&self) -> impl Iterator<Item = &dyn ToTokens> {
        self.parts.iter().filter(|part| part.is_opaque).map(Part::value)
    }

    /// The bindings of `depends_on`, and its value as nested pairs.
    pub fn dependency(&self, checked: bool) -> (Option<TokenStream>, TokenStream) {
        let need = self.need(checked);
        let bindings = self.dependency.iter().filter_map(Part::binding).collect();
        let value = nested(self.dependency.iter().map(|part| part.routed(&need)).collect());
        ((!self.dependency.is_empty()).then_some(bindings), value)
    }

    /// Statements on `__call` that give a store the key and the codec.
    pub fn encoding(&self) -> Option<TokenStream> {
        if !self.may_leave() {
            return None;
        }
        let Site { block, method, .. } = self.site;
        // The proxy's own generic arguments are part of its identity only inside the process.
        let types = block.proxy_params.types().chain(&self.types);
        // Blocks for `Repo<u8>` and `Repo<u16>` may both have this method, and no parameter.
        let inner =
            (block.options.extend && !block.proxy_arguments.is_empty()).then_some(&block.inner);
        let inner = inner.into_iter();
        let consts = block.proxy_params.consts().map(|name| {
            let part = Part::of_expression(&quote!(#name));
            let (binding, encoded) = (part.binding(), part.encoded(quote!(encode_argument)));
            quote!(#binding #encoded)
        });
        let opaque = self.opaque_values();
        let parts = self.parts.iter().map(|part| part.encoded(quote!(encode_argument)));
        let output: &Type = &method.output;
        let results = quote_spanned!(located(output.span())=> __reach.encode_results::<#output, _, _, _>(&mut __call, __rt::compare(__shape).best()););
        Some(quote! {
                #results
                if let ::core::option::Option::Some(__options) = __call.store_options() {
                    #(__options.encode_type::<#inner>();)*
                    #(__options.encode_type::<#types>();)*
                    #(__options.encode_type_of(#opaque);)*
                    #(#consts)*
                    #(#parts)*
                }
        })
    }

    /// Statements on `__options` for the tags and the stored form of `depends_on`.
    pub fn conditions(&self) -> TokenStream {
        let dependency = self.dependency.iter().filter(|_| self.may_leave());
        let dependency = dependency.map(|part| part.encoded(quote!(encode_dependency)));
        let Method { options, output, .. } = self.site.method;
        let sharing = options.option("share_errors").map(|option| {
            let span = located(option.span());
            let copy = match &options.error_copy {
                Some(copy) => self.site.expression(copy),
                None => quote_spanned!(span=> |__error| __rt::ClonedError::cloned(__error)),
            };
            quote_spanned!(span=> __options.share_errors::<#output>(#copy);)
        });
        let tags = &options.tags;
        quote!(#(#dependency)* #(__options.tag(__rt::format!(#tags));)* #sharing)
    }
}

fn numbered(stem: &str, parts: impl IntoIterator<Item = Part>) -> Vec<Part> {
    let name = |(index, part): (usize, Part)| Part {
        name: part.name.map(|_| format_ident!("__{stem}{index}")),
        ..part
    };
    parts.into_iter().enumerate().map(name).collect()
}

fn nested(values: Vec<TokenStream>) -> TokenStream {
    values.into_iter().rfold(quote!(()), |rest, value| quote!((#value, #rest)))
}

/// A tuple's elements are keyed one by one, so that each may be a borrow. A `&` adds nothing.
fn elements(key: &Expr) -> Vec<&Expr> {
    match ungrouped(key) {
        Expr::Tuple(tuple) => tuple.elems.iter().flat_map(elements).collect(),
        Expr::Reference(reference) => elements(&reference.expr),
        key => vec![key],
    }
}
