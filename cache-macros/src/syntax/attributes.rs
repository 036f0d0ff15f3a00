//! Sorting a method's attributes: ours, those to copy, and those that stay on the original.

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::punctuated::Punctuated;
use syn::{Attribute, Meta, Token};

use super::well_known::{INERT_ATTRIBUTES, LINT_LEVELS, is_among};

/// An attribute, with the predicates of any `cfg_attr` around it.
#[derive(Clone)]
pub struct Flat {
    pub conditions: Vec<TokenStream>,
    pub meta: Meta,
    /// Whether a `#[cached_proxy]` above ours has read it first.
    pub is_handed_down: bool,
}

/// An item may have a second `#[cached_proxy]`, which needs the helper attributes that the first
/// must remove. So the first leaves each as `#[cfg_attr(false, for_the_next_cached_proxy(..))]`.
const HANDED_DOWN: &str = "for_the_next_cached_proxy";

impl Flat {
    /// By the last segment, so that `cache_api::cached` is `cached`.
    pub fn is(&self, names: &[&str]) -> bool {
        let last = self.meta.path().segments.last();
        last.is_some_and(|last| is_among(&last.ident, names))
    }

    /// Whether it may be an attribute macro, which could change the item.
    pub fn may_be_macro(&self) -> bool {
        !self.is(INERT_ATTRIBUTES) && !self.is(LINT_LEVELS)
    }

    /// Whether it is one of ours, which `#[cached_proxy]` reads and removes.
    pub fn is_helper(&self) -> bool {
        self.is(&["cached", "invalidates", "updates"])
    }

    pub fn condition(&self) -> Option<TokenStream> {
        let conditions = &self.conditions;
        (!conditions.is_empty()).then(|| quote!(all(#(#conditions),*)))
    }

    fn content(&self) -> TokenStream {
        let meta = &self.meta;
        match self.condition() {
            Some(condition) => quote!(cfg_attr(#condition, #meta)),
            None => quote!(#meta),
        }
    }

    fn attribute(&self) -> TokenStream {
        let content = self.content();
        quote!(#[#content])
    }
}

pub fn flatten(attributes: &[Attribute]) -> Vec<Flat> {
    let mut flat = Vec::new();
    for attribute in attributes {
        push_flat(&attribute.meta, &[], &mut flat);
    }
    flat
}

fn push_flat(meta: &Meta, outer: &[TokenStream], flat: &mut Vec<Flat>) {
    if let Meta::List(list) = meta
        && list.path.is_ident("cfg_attr")
        && let Ok((predicate, inner)) = list.parse_args_with(cfg_attr_parts)
    {
        let conditions = [outer, &[predicate]].concat();
        for meta in &inner {
            push_flat(meta, &conditions, flat);
        }
    } else if let Meta::List(list) = meta
        && list.path.is_ident(HANDED_DOWN)
        && let Ok(helper) = list.parse_args()
    {
        let known = flat.len();
        push_flat(&helper, &[], flat);
        for helper in &mut flat[known..] {
            helper.is_handed_down = true;
        }
    } else {
        flat.push(Flat { conditions: outer.to_vec(), meta: meta.clone(), is_handed_down: false });
    }
}

/// The predicate stays tokens: `true` and `false` are predicates, but no `Meta`.
fn cfg_attr_parts(
    input: syn::parse::ParseStream<'_>,
) -> syn::Result<(TokenStream, Punctuated<Meta, Token![,]>)> {
    let mut predicate = TokenStream::new();
    while !input.peek(Token![,]) {
        predicate.extend([input.parse::<proc_macro2::TokenTree>()?]);
    }
    input.parse::<Token![,]>()?;
    Ok((predicate, Punctuated::parse_terminated(input)?))
}

/// The attributes as they go back on the user's own item.
pub fn without_helpers(attributes: &[Attribute]) -> TokenStream {
    let kept = attributes.iter().map(|attribute| {
        let flat = flatten(std::slice::from_ref(attribute));
        match flat.iter().any(Flat::is_helper) {
            true => flat.iter().filter(|it| !it.is_helper()).map(Flat::attribute).collect(),
            false => quote!(#attribute),
        }
    });
    kept.collect()
}

/// The helpers in a form that the compiler drops, and that a lower `#[cached_proxy]` reads.
pub fn handed_down(attributes: &[Attribute]) -> TokenStream {
    let wrapper = Ident::new(HANDED_DOWN, proc_macro2::Span::call_site());
    let helpers = flatten(attributes).into_iter().filter(Flat::is_helper).map(|it| it.content());
    quote!(#(#[cfg_attr(false, #wrapper(#helpers))])*)
}

/// Copies of the named attributes. `expect` becomes `allow`: the copy may not trip the lint.
pub fn copy(attributes: &[Flat], names: &[&str]) -> TokenStream {
    let copies = attributes.iter().filter(|attribute| attribute.is(names)).map(|attribute| {
        let mut attribute = attribute.clone();
        if let Meta::List(list) = &mut attribute.meta
            && list.path.is_ident("expect")
        {
            list.path = Ident::new("allow", list.path.segments[0].ident.span()).into();
        }
        attribute.attribute()
    });
    copies.collect()
}
