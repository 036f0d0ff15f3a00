//! The pieces that every generated method is made of: how to reach the proxy, its cache and the
//! inner object from inside the method.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;

use super::bounds;
use super::names::{self, type_of};
use crate::model::{Argument, Block, Kind, Method, Model, Params, Passing, Receiver, Rewrap};
use crate::syntax::tokens::{has_word, is_ident, located, relocate, rewrite, starts_with_colons};
use crate::syntax::types::has_impl_trait;

/// The method that is being expanded, and its surroundings.
pub struct MethodContext<'a> {
    pub model: &'a Model,
    pub block: &'a Block,
    /// The block's generics, with the bounds that caching adds.
    pub block_params: &'a Params,
    pub method: &'a Method,
    /// The method's place among those of the model.
    pub number: usize,
}

impl MethodContext<'_> {
    pub fn static_name(&self) -> Ident {
        format_ident!("__METHOD_{}", self.number)
    }

    /// A reference to the runtime's `Method`.
    pub fn method_ref(&self) -> TokenStream {
        let name = self.static_name();
        if self.block.kind == Kind::Function { quote!(__method) } else { quote!(&#name) }
    }

    /// The method's place among those of its proxy, which is known only at run time.
    pub fn index(&self) -> TokenStream {
        let name = self.static_name();
        if self.block.kind == Kind::Function {
            quote!(__method.index())
        } else {
            quote!(#name.index())
        }
    }

    /// In a free function, binds `__cache` and `__method`.
    pub fn bind_statics(&self) -> Option<TokenStream> {
        (self.block.kind == Kind::Function).then(|| {
            let statics = names::statics_of(self.method);
            quote!(let (__cache, __method) = #statics();)
        })
    }

    /// The proxy. It is the user's own `self` token, because `macro_rules!` makes `self` hygienic.
    pub fn proxy(&self) -> TokenStream {
        match self.method.receiver {
            Receiver::Value
            | Receiver::Boxed
            | Receiver::PinnedShared
            | Receiver::PinnedMutable => quote!(__proxy),
            _ if self.method.runs_on_clone(self.block) => quote!(__proxy),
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
        let statics = self.bind_statics();
        // A load that invalidates needs the cache, and one that it owns may outlive the proxy.
        let written = (self.method.owns_load() && self.method.load_writes()).then(|| {
            let cache = self.cache();
            quote!(let __written = ::core::clone::Clone::clone(#cache);)
        });
        let unwrapped = self.method.arguments.iter().map(|argument| self.unwrap(argument));
        quote!(#statics #proxy #written #(#unwrapped)*)
    }

    /// Rebinds an argument to what the original takes, if the caller passes something else.
    pub fn unwrap(&self, argument: &Argument) -> TokenStream {
        let name = &argument.name;
        let inner = &self.block.inner;
        let value = match argument.passing {
            _ if let Some(conversion) = &argument.conversion => {
                let ty = &argument.ty;
                let condition = bounds::condition(self.block, &conversion.condition);
                quote!(__rt::IntoIf::<#ty, #condition>::__into(#name))
            }
            Passing::SelfShared => quote!(__rt::StandsFor::<#inner>::as_original(#name)),
            Passing::SelfValue => quote!(__rt::IntoOriginal::<#inner>::into_original(#name)),
            Passing::SelfMutable if self.block.is_trait() => {
                let krate = names::krate(self.block);
                quote!(#krate::Proxy::inner_mut(#name))
            }
            _ => return quote!(),
        };
        quote!(let #name = #value;)
    }

    /// A reference to the cache.
    pub fn cache(&self) -> TokenStream {
        if self.block.kind == Kind::Function {
            quote!(__cache)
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

    /// Binds all that the user's `expressions` may use, besides the plain arguments.
    pub fn bind_for(&self, expressions: &TokenStream) -> TokenStream {
        let this = self.bind_this(expressions, &self.holder());
        let patterns = Self::bind_patterns(expressions, self.method.arguments.iter());
        quote!(#this #patterns)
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

    /// The type `Stored` if the proxy has `serde`, and otherwise `InProcess`.
    pub fn proxy_reach(&self) -> TokenStream {
        let proxy = type_of(self.block);
        match (self.block.options.extend, self.block.options.serde) {
            (true, _) => quote!(<#proxy as __rt::Declared<_>>::Reach),
            (false, true) => quote!(__rt::Stored),
            (false, false) => quote!(__rt::InProcess),
        }
    }

    /// A `Stored` or an `InProcess`, which says whether an async write waits until a store has been
    /// told.
    pub fn reach_of_write(&self) -> TokenStream {
        let reach = self.proxy_reach();
        let output = &self.method.output;
        match self.method.only_inherits() || self.method.is_cached() {
            false => quote!(<#reach as ::core::default::Default>::default()),
            true if has_impl_trait(output) || matches!(output, syn::Type::Never(_)) => {
                quote!(__rt::InProcess)
            }
            true => quote!(__rt::awaiting::<#output, #reach>().reach()),
        }
    }

    /// A `&dyn Fn` that gives the arguments' `Debug` forms, unless they are surely not logged.
    pub fn describe(&self) -> Option<TokenStream> {
        let is_logged = if self.block.options.log_args {
            quote!(true)
        } else if self.block.options.extend {
            let family = names::family(self.block);
            quote!(#family.logs_args())
        } else {
            return None;
        };
        let names: Vec<_> = self.method.named_arguments().map(|argument| &argument.name).collect();
        let labels: Vec<_> = names.iter().map(|name| format!("{}: {{}}", name.unraw())).collect();
        let labels = labels.join(", ");
        Some(
            quote!(&|| #is_logged.then(|| __rt::format!(#labels, #(__rt::logged(&#names).show(&#names)),*))),
        )
    }

    pub fn describe_or_not(&self) -> TokenStream {
        self.describe().unwrap_or_else(|| quote!(&__rt::undescribed))
    }

    /// `: Output`, for a `let`, unless the method's output is a type that cannot be written there.
    pub fn output_annotation(&self) -> Option<TokenStream> {
        let output = &self.method.output;
        (!has_impl_trait(output)).then(|| quote!(: #output))
    }

    /// The place of the inner object, or of its `Arc`.
    pub fn holder(&self) -> TokenStream {
        let proxy = self.proxy();
        quote!(#proxy.__inner)
    }

    /// `output` with any inner object in it wrapped in a proxy, whose cache is `cache`.
    pub fn rewrapped(&self, output: TokenStream, cache: Option<TokenStream>) -> TokenStream {
        let Some(rewrap) = self.method.rewrap else { return output };
        let inner = &self.block.inner;
        let proxy = type_of(self.block);
        let held = quote!(<#proxy as __rt::Wraps<#inner, _>>::hold(__object));
        let wrapped = match cache {
            Some(cache) => quote!(<#proxy as __rt::Declared<_>>::assemble(#held, #cache)),
            None => quote!(__rt::wrap::<#proxy, _>(#held)),
        };
        let ty = self.output_annotation();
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
        let inner = &self.block.inner;
        let output = &self.method.output;
        quote!({
            #[allow(unused_imports)]
            use __rt::HoldsNoObject as _;
            __rt::Holds::<#output, #inner>::OBJECT
        })
    }
}
