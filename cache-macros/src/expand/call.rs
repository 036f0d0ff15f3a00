//! The pieces that every generated method is made of: where things are.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;

use super::names::{cache_holder, type_of};
use crate::model::{Argument, Asyncness, Block, Kind, Method, Model, Passing, Receiver, Rewrap};
use crate::syntax::tokens::{has_word, is_ident, located, relocate, rewrite, starts_with_colons};
use crate::syntax::types::has_impl_trait;

/// One method in its block.
pub struct Site<'a> {
    pub model: &'a Model,
    pub block: &'a Block,
    pub method: &'a Method,
    pub number: usize,
}

impl Site<'_> {
    pub fn static_name(&self) -> Ident {
        format_ident!("__METHOD_{}", self.number)
    }

    pub fn index(&self) -> TokenStream {
        let name = self.static_name();
        if self.block.kind == Kind::Function { quote!(0) } else { quote!(#name.index()) }
    }

    /// An inherent async method that takes `Arc<Self>` runs on a clone of the proxy.
    pub fn runs_on_clone(&self) -> bool {
        let Method { receiver, asyncness, .. } = self.method;
        *receiver == Receiver::Arc && *asyncness == Asyncness::AsyncFn && !self.block.is_trait()
    }

    /// The proxy. It is the user's own `self` token, because `macro_rules!` makes `self` hygienic.
    pub fn proxy(&self) -> TokenStream {
        match self.method.receiver {
            Receiver::Value
            | Receiver::Boxed
            | Receiver::PinnedShared
            | Receiver::PinnedMutable => quote!(__proxy),
            _ if self.runs_on_clone() => quote!(__proxy),
            _ => self.method.signature.receiver().map(|it| it.self_token).to_token_stream(),
        }
    }

    /// Binds `__proxy` where needed, and turns proxies among the arguments into inner objects.
    pub fn prologue(&self) -> TokenStream {
        let this = self.method.signature.receiver().map(|it| it.self_token);
        let proxy = match self.method.receiver {
            Receiver::Value => quote!(let __proxy = #this;),
            Receiver::Boxed => quote!(let __proxy = *#this;),
            Receiver::PinnedShared => quote!(let __proxy = ::core::pin::Pin::get_ref(#this);),
            Receiver::PinnedMutable => quote!(let __proxy = ::core::pin::Pin::get_mut(#this);),
            _ => quote!(),
        };
        let unwrapped = self.method.arguments.iter().map(|argument| self.unwrap(argument));
        // A refresh outlives the proxy.
        let written =
            (self.method.owns_load() && self.method.load_writes().next().is_some()).then(|| {
                let cache = self.cache();
                quote!(let __written = ::core::clone::Clone::clone(#cache);)
            });
        quote!(#proxy #written #(#unwrapped)*)
    }

    pub fn unwrap(&self, argument: &Argument) -> TokenStream {
        let (name, inner) = (&argument.name, &self.block.inner);
        let value = match argument.passing {
            _ if let Some(conversion) = &argument.conversion => {
                let (ty, condition) = (&argument.ty, &conversion.condition);
                quote!(__rt::IntoIf::<#ty, #condition>::__into(#name))
            }
            Passing::SelfShared => quote!(__rt::StandsFor::<#inner>::as_original(#name)),
            Passing::SelfValue => quote!(__rt::IntoOriginal::<#inner>::into_original(#name)),
            Passing::SelfMutable if self.block.is_trait() => {
                let krate = self.block.krate();
                quote!(#krate::Proxy::inner_mut(#name))
            }
            _ => return quote!(),
        };
        quote!(let #name = #value;)
    }

    pub fn cache(&self) -> TokenStream {
        if self.block.kind == Kind::Function {
            let holder = cache_holder(self.method);
            quote!(#holder())
        } else {
            let proxy = self.proxy();
            quote!(&#proxy.__cache)
        }
    }

    /// The user's expression, in which `self` and `Self` mean the inner object and its type.
    pub fn expression(&self, tokens: &impl ToTokens) -> TokenStream {
        rewrite(&self.block.unself_tokens(tokens), &|rest| {
            let is_module = starts_with_colons(&rest[1..]);
            let is_receiver =
                is_ident(rest.first(), "self") && !is_module && self.block.kind != Kind::Function;
            is_receiver.then(|| (quote_spanned!(located(rest[0].span())=> __this), 1))
        })
    }

    /// Binds `__this` to the inner object in `holder`, if `expressions` use it.
    pub fn bind_this(
        &self,
        expressions: &TokenStream,
        holder: &TokenStream,
    ) -> Option<TokenStream> {
        let inner = &self.block.inner;
        let is_used = has_word(expressions, "self") && self.block.kind != Kind::Function;
        is_used.then(|| quote!(let __this: &#inner = &#holder;))
    }

    /// Binds the names of the argument patterns that `expressions` use.
    pub fn bind_patterns<'a>(
        expressions: &TokenStream,
        arguments: impl Iterator<Item = &'a Argument>,
    ) -> TokenStream {
        let used = arguments.filter(|it| !it.bindings.is_empty() && it.is_used_in(expressions));
        let bind = |Argument { name, pattern, .. }: &Argument| {
            quote! {
                #[allow(unused_variables, unused_mut)]
                let #pattern = ::core::clone::Clone::clone(&#name);
            }
        };
        used.map(bind).collect()
    }

    /// What the proxy's declaration says about leaving the process, as a type.
    pub fn proxy_reach(&self) -> TokenStream {
        let proxy = type_of(self.block);
        match (self.block.options.extend, self.block.options.serde) {
            (true, _) => quote!(<#proxy as __rt::Declared<_>>::Reach),
            (false, true) => quote!(__rt::Stored),
            (false, false) => quote!(__rt::InProcess),
        }
    }

    /// A value that says whether an async write waits for a store.
    pub fn reach_of_write(&self) -> TokenStream {
        let (reach, output) = (self.proxy_reach(), &self.method.output);
        match self.method.only_inherits() || self.method.is_cached() {
            false => quote!(<#reach as ::core::default::Default>::default()),
            true if has_impl_trait(output) || matches!(output, syn::Type::Never(_)) => {
                quote!(__rt::InProcess)
            }
            true => quote!(__rt::awaiting::<#output, #reach>().reach()),
        }
    }

    /// A `&dyn Fn` that gives the arguments' `Debug` forms, if they are to be logged.
    pub fn describe(&self) -> TokenStream {
        let Block { options, proxy_path, .. } = self.block;
        if !options.log_args && !options.extend {
            return quote!(&__rt::undescribed);
        }
        let names: Vec<_> = self.method.named_arguments().map(|argument| &argument.name).collect();
        let labels: Vec<_> = names.iter().map(|name| format!("{}: {{}}", name.unraw())).collect();
        let labels = labels.join(", ");
        let wanted = if options.log_args { quote!(true) } else { quote!(#proxy_path.logs_args()) };
        quote!(&|| #wanted.then(|| __rt::format!(#labels, #(__rt::logged(&#names).show(&#names)),*)))
    }

    pub fn holder(&self) -> TokenStream {
        let proxy = self.proxy();
        quote!(#proxy.__inner)
    }

    /// `output` with any inner object in it wrapped in a proxy, whose cache is `cache`.
    pub fn rewrapped(&self, output: TokenStream, cache: Option<TokenStream>) -> TokenStream {
        let Some(rewrap) = self.method.rewrap else { return output };
        let (inner, proxy) = (&self.block.inner, type_of(self.block));
        let held = quote!(<#proxy as __rt::Wraps<#inner, _>>::hold(__object));
        let wrapped = match cache {
            Some(cache) => quote!(<#proxy as __rt::Declared<_>>::assemble(#held, #cache)),
            None => quote!(__rt::wrap::<#proxy, _>(#held)),
        };
        let ty = Some(&self.method.output).filter(|ty| !has_impl_trait(ty)).map(|ty| quote!(: #ty));
        let holds = match rewrap {
            Rewrap::Direct => {
                return quote!({ let __object #ty = #output; #wrapped });
            }
            Rewrap::Mapped => quote!(true),
            Rewrap::IfAlias => self.holds_object(),
        };
        let rewrap =
            quote!(__rt::Rewrap::<#inner, #proxy, #holds>::rewrap(__made, |__object| #wrapped));
        let rewrap = relocate(rewrap, self.method.written_output.span());
        quote!({ let __made #ty = #output; #rewrap })
    }

    /// A constant: whether the result turns out to hold an inner object.
    pub fn holds_object(&self) -> TokenStream {
        let (inner, output) = (&self.block.inner, &self.method.output);
        quote!({
            #[allow(unused_imports)]
            use __rt::HoldsNoObject as _;
            __rt::Holds::<#output, #inner>::OBJECT
        })
    }
}
