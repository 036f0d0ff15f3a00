//! A call's key, and what else the runtime is told about the call before it loads.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::spanned::Spanned;

use super::context::MethodContext;
use crate::model::{Argument, Key, KeyElement, Lifetimes, Part, Spelling, Value};
use crate::syntax::tokens::located;
use crate::syntax::types::{has_impl_trait, referent};

/// One value in a key, as tokens.
pub struct PartTokens<'a> {
    pub part: Part<'a>,
    /// An expression that borrows the value.
    pub borrow: TokenStream,
    /// The variable that holds the borrow. A plain argument needs none, since it can be borrowed
    /// again.
    variable: Option<Ident>,
    /// A type that sits where the user wrote the value, for errors to point at.
    marker: TokenStream,
    span: Span,
}

impl<'a> PartTokens<'a> {
    fn new(cx: &MethodContext<'_>, part: Part<'a>, variable: Ident) -> Self {
        let expression = match &part.value {
            Value::Argument(argument, name) => {
                let argument = *argument;
                let name = name.clone();
                return Self::of_argument(part, argument, &name, variable);
            }
            Value::Const(name) => quote!(#name),
            Value::Computed(KeyElement::Expression(expression)) => cx.expression(expression),
            Value::Computed(KeyElement::Text(format, fields)) => {
                let fields = fields.iter().map(|(name, field)| quote!(, #name = #field));
                cx.expression(&quote!(__rt::format!(#format #(#fields)*)))
            }
        };
        let span = located(expression.span());
        let borrow = quote_spanned!(span=> &(#expression));
        Self { part, borrow, variable: Some(variable), marker: quote_spanned!(span=> ()), span }
    }

    fn of_argument(part: Part<'a>, argument: &Argument, name: &Ident, variable: Ident) -> Self {
        let (_, depth) = referent(&argument.ty);
        let stars = std::iter::repeat_n(quote!(*), depth);
        let mut borrow = quote!(&#(#stars)* #name);
        if let Some(target) = &argument.as_ref {
            borrow = quote!(::core::convert::AsRef::<#target>::as_ref(#borrow));
        }
        let written = argument.ty.to_token_stream();
        let span = located(written.span());
        let marker = if has_impl_trait(&argument.ty) { quote_spanned!(span=> ()) } else { written };
        Self { part, borrow, variable: argument.as_ref.is_some().then_some(variable), marker, span }
    }

    fn binding(&self) -> Option<TokenStream> {
        let Self { variable, borrow, span, .. } = self;
        variable.as_ref().map(|variable| quote_spanned!(*span=> let #variable = #borrow;))
    }

    /// The borrow, once [`binding`](Self::binding) has run.
    fn value(&self) -> &dyn ToTokens {
        match &self.variable {
            Some(variable) => variable,
            None => &self.borrow,
        }
    }

    /// The main part of the key for `value`, as the runtime's `Route` picks it.
    pub fn route(&self, value: &dyn ToTokens, need: &TokenStream) -> TokenStream {
        let Self { part, marker, span, .. } = self;
        let route = if part.has_lifetime { quote!(route_borrowing) } else { quote!(route) };
        let spelling = spelling(&part.spelling);
        quote_spanned!(*span=> __rt::#route::<#spelling, _, _>(#value, #need).part::<#marker>(#value))
    }

    /// The main part, with those for what it may miss: the spelling of paths and the order of maps.
    fn whole(&self, need: &TokenStream) -> TokenStream {
        let value = self.value();
        let mut whole = self.route(value, need);
        if self.part.has_path {
            whole = quote!((#whole, __rt::paths_in(#value).spelling(#value)));
        }
        if self.part.may_hold_map {
            let order = if self.part.has_lifetime { quote!(borrowed_order) } else { quote!(order) };
            whole = quote!((#whole, __rt::maps_in(#value).#order(#value)));
        }
        whole
    }

    /// A statement that passes the value to the method `encode` of `__options`.
    fn encoded(&self, encode: TokenStream) -> TokenStream {
        let Self { part: Part { may_hold_map, .. }, marker, span, .. } = self;
        let value = self.value();
        quote_spanned!(*span=> __options.#encode::<#marker, _, _>(__reach, #value, __rt::pick_digest(#value).digest::<#may_hold_map>());)
    }
}

fn spelling(spelling: &Spelling<'_>) -> TokenStream {
    let (wrapper, lifetimes) = match spelling {
        Spelling::Plain => return quote!(__rt::Plain),
        Spelling::NamedByOption(lifetimes) => (quote!(NamedByOption), lifetimes),
        Spelling::MayBeWritten(lifetimes) => (quote!(MayBeWritten), lifetimes),
    };
    let name = match lifetimes {
        Lifetimes::NoneShown(ty) => quote!(fn(__rt::Named<#ty>)),
        Lifetimes::Parameter => quote!(__rt::Parameter),
        Lifetimes::Transient => quote!(__rt::Transient),
        Lifetimes::Other => quote!(()),
    };
    quote!(__rt::#wrapper<#name>)
}

/// Whether a value that cannot be a key is an error in this copy of the key. A method's key is
/// written out more than once, and only the copy in its body reports.
#[derive(Clone, Copy)]
pub enum Mistakes {
    Reported,
    Ignored,
}

pub struct KeyTokens<'a> {
    cx: &'a MethodContext<'a>,
    types: Vec<Ident>,
    pub parts: Vec<PartTokens<'a>>,
    dependency: Vec<PartTokens<'a>>,
}

/// Statements, and then an expression that uses what they bind.
pub struct Prepared {
    pub bindings: TokenStream,
    pub value: TokenStream,
}

impl<'a> KeyTokens<'a> {
    pub fn of(cx: &'a MethodContext<'a>) -> Self {
        let Key { types, parts, dependency } = Key::of(cx.block, cx.method);
        let numbered = |stem: &str, parts: Vec<Part<'a>>| {
            let tokens = |(index, part): (usize, _)| {
                PartTokens::new(cx, part, format_ident!("__{stem}{index}"))
            };
            parts.into_iter().enumerate().map(tokens).collect()
        };
        Self {
            cx,
            types,
            parts: numbered("key", parts),
            dependency: numbered("dependency", dependency),
        }
    }

    fn may_go_to_store(&self) -> bool {
        self.cx.method.may_go_to_store(self.cx.block)
    }

    fn need(&self, mistakes: Mistakes) -> TokenStream {
        match mistakes {
            Mistakes::Ignored => quote!(__rt::Waived),
            Mistakes::Reported if self.may_go_to_store() => quote!(__reach.need(__shape.need())),
            Mistakes::Reported => quote!(__shape.need()),
        }
    }

    /// `first` are values that go before those of `parts`.
    fn prepared(
        &self,
        first: Vec<TokenStream>,
        parts: &[&PartTokens<'_>],
        mistakes: Mistakes,
    ) -> Prepared {
        let need = self.need(mistakes);
        let values = first.into_iter().chain(parts.iter().map(|part| part.whole(&need)));
        let pairs = values.rev().reduce(|rest, value| quote!((#value, #rest)));
        Prepared {
            bindings: parts.iter().filter_map(|part| part.binding()).collect(),
            value: pairs.unwrap_or_else(|| quote!(())),
        }
    }

    /// The key, as nested pairs.
    pub fn key(&self, mistakes: Mistakes) -> Prepared {
        let types = self.types.iter().map(|param| quote!(__rt::type_part::<#param>()));
        let opaque = self.opaque_values().map(|value| quote!(__rt::type_part_of(#value)));
        self.prepared(types.chain(opaque).collect(), &Vec::from_iter(&self.parts), mistakes)
    }

    /// Likewise the value of `depends_on`.
    pub fn dependency(&self, mistakes: Mistakes) -> Option<Prepared> {
        let parts = Vec::from_iter(&self.dependency);
        (!parts.is_empty()).then(|| self.prepared(Vec::new(), &parts, mistakes))
    }

    /// The parts of `key` and `depends_on` that are expressions, if the load may run on another
    /// thread. They may read a thread-local, so such a load computes them again and compares.
    pub fn computed(&self) -> Option<Prepared> {
        let all = self.parts.iter().chain(&self.dependency);
        let parts: Vec<_> = all.filter(|it| matches!(it.part.value, Value::Computed(_))).collect();
        let is_checked = self.cx.method.owns_load() && !parts.is_empty();
        is_checked.then(|| self.prepared(Vec::new(), &parts, Mistakes::Ignored))
    }

    fn opaque_values(&self) -> impl Iterator<Item = &dyn ToTokens> {
        self.parts.iter().filter(|it| it.part.is_opaque).map(PartTokens::value)
    }

    /// Statements that give a store the encoded key and the codec. `__call` is a `&mut Miss`.
    pub fn encoding(&self) -> Option<TokenStream> {
        if !self.may_go_to_store() {
            return None;
        }
        let MethodContext { block, method, .. } = self.cx;
        // Blocks for `Repo<u8>` and `Repo<u16>` may both have this method, and no parameter to tell
        // them apart by.
        let is_for_instance = block.options.extend && !block.proxy_arguments.is_empty();
        let instance = is_for_instance.then_some(&block.inner).into_iter();
        // In the process, proxies with other generic arguments have other caches. In a store they
        // would meet, so there the arguments are part of the key.
        let types = block.proxy_params.types().chain(&self.types);
        let consts = block.proxy_params.consts().map(|name| {
            let part = PartTokens::new(self.cx, Part::of_const(name), format_ident!("__part"));
            let binding = part.binding();
            let encoded = part.encoded(quote!(encode_argument));
            quote!(#binding #encoded)
        });
        let opaque = self.opaque_values();
        let parts = self.parts.iter().map(|part| part.encoded(quote!(encode_argument)));
        let output = &method.output;
        let results = quote_spanned!(located(output.span())=> __reach.encode_results::<#output, _, _, _>(__call, __rt::compare(__shape).best()););
        Some(quote! {
            #results
            if let ::core::option::Option::Some(__options) = __call.store_options() {
                #(__options.encode_type::<#instance>();)*
                #(__options.encode_type::<#types>();)*
                #(__options.encode_type_of(#opaque);)*
                #(#consts)*
                #(#parts)*
            }
        })
    }

    /// Statements on `__options` for the stored form of `depends_on`, for `tags` and for
    /// `share_errors`.
    pub fn before_load(&self) -> TokenStream {
        let MethodContext { method, .. } = self.cx;
        let dependency = self.dependency.iter().filter(|_| self.may_go_to_store());
        let dependency = dependency.map(|part| part.encoded(quote!(encode_dependency)));
        let tags = method.options.tag_formats();
        let sharing = method.options.share_errors.as_ref().map(|option| {
            let span = located(option.name.span());
            let output = &method.output;
            let copy = match &option.value {
                Some(copy) => self.cx.expression(copy),
                None => quote_spanned!(span=> |__error| __rt::ClonedError::cloned(__error)),
            };
            quote_spanned!(span=> __options.share_errors::<#output>(#copy);)
        });
        quote!(#(#dependency)* #(__options.tag(__rt::format!(#tags));)* #sharing)
    }
}
