//! A method whose parameters or helper attributes depend on `cfg` becomes one method for each
//! combination, since only the compiler knows which applies.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{FnArg, Meta, Signature};

use crate::errors::Errors;
use crate::syntax::attributes::{Flat, copy, flatten};
use crate::syntax::item::Member;
use crate::syntax::tokens::compact;

pub struct Variant {
    /// The `#[cfg]` attributes under which this variant exists.
    pub cfg: TokenStream,
    pub signature: Signature,
    pub attributes: Vec<Flat>,
    pub helpers: Vec<Flat>,
}

const MOST_CONDITIONS: usize = 4;

pub fn of(member: &Member, signature: &Signature, errors: &mut Errors) -> Vec<Variant> {
    let (helpers, attributes): (Vec<_>, Vec<_>) =
        flatten(&member.attributes).into_iter().partition(Flat::is_helper);
    let mut conditions: Vec<TokenStream> = Vec::new();
    let used = helpers.iter().filter_map(Flat::condition);
    for condition in used.chain(signature.inputs.iter().filter_map(condition_of)) {
        if conditions.iter().all(|known| compact(known) != compact(&condition)) {
            conditions.push(condition);
        }
    }
    if conditions.len() > MOST_CONDITIONS {
        let message = format!(
            "more than {MOST_CONDITIONS} `cfg` conditions apply to this method's parameters and \
             options; put `#[cfg]` on whole methods instead"
        );
        errors.at(&signature.ident, message);
        conditions.truncate(MOST_CONDITIONS);
    }
    let variant = |chosen: usize| {
        let is_chosen = |index: usize| chosen & (1 << index) != 0;
        let holds = |condition: Option<TokenStream>| {
            let index = |it: TokenStream| {
                conditions.iter().position(|known| compact(known) == compact(&it))
            };
            condition.and_then(index).is_none_or(is_chosen)
        };
        let mut cfg = copy(&attributes, &["cfg"]);
        for (index, it) in conditions.iter().enumerate() {
            cfg.extend(if is_chosen(index) {
                quote!(#[cfg(#it)])
            } else {
                quote!(#[cfg(not(#it))])
            });
        }
        let inputs = signature.inputs.iter().filter(|input| holds(condition_of(input))).cloned();
        Variant {
            cfg,
            signature: Signature { inputs: inputs.collect(), ..signature.clone() },
            attributes: attributes.clone(),
            helpers: helpers.iter().filter(|helper| holds(helper.condition())).cloned().collect(),
        }
    };
    (0..1 << conditions.len()).map(variant).collect()
}

/// The compiler has already applied the `cfg` and `cfg_attr` on a free function itself.
pub fn of_function(member: &Member, signature: &Signature, errors: &mut Errors) -> Variant {
    if let Some(input) = signature.inputs.iter().find(|input| condition_of(input).is_some()) {
        errors.at(
            input,
            "a cached function takes no `#[cfg]` on a parameter; put it on the function",
        );
    }
    let (helpers, attributes) = flatten(&member.attributes).into_iter().partition(Flat::is_helper);
    Variant { cfg: TokenStream::new(), signature: signature.clone(), attributes, helpers }
}

fn condition_of(input: &FnArg) -> Option<TokenStream> {
    let FnArg::Typed(typed) = input else { return None };
    let predicates: Vec<_> = (typed.attrs.iter())
        .filter_map(|attribute| match &attribute.meta {
            Meta::List(list) if list.path.is_ident("cfg") => Some(&list.tokens),
            _ => None,
        })
        .collect();
    (!predicates.is_empty()).then(|| quote!(all(#(#predicates),*)))
}
