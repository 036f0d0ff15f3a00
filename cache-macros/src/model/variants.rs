//! A method whose parameters or helper attributes depend on `cfg` becomes one method for each
//! combination, since only the compiler knows which applies.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{FnArg, Meta, Signature};

use crate::errors::Errors;
use crate::syntax::attributes::{Flat, copy, flatten};
use crate::syntax::item::Member;
use crate::syntax::tokens::compact;

#[derive(Clone)]
pub struct Variant {
    /// The `#[cfg]` attributes under which this variant exists.
    pub cfg: TokenStream,
    pub signature: Signature,
    pub attributes: Vec<Flat>,
    pub helpers: Vec<Flat>,
}

const MOST_CONDITIONS: usize = 4;

pub fn of(member: &Member, signature: &Signature, errors: &mut Errors) -> Vec<Variant> {
    let whole = Variant::whole(member, signature);
    let used = whole.helpers.iter().filter_map(Flat::condition);
    let mut conditions: Vec<_> =
        used.chain(signature.inputs.iter().filter_map(condition_of)).collect();
    conditions.sort_by_key(compact);
    conditions.dedup_by_key(|condition| compact(condition));
    if conditions.len() > MOST_CONDITIONS {
        let message = format!(
            "more than {MOST_CONDITIONS} `cfg` conditions apply to this method's parameters and \
             options; put `#[cfg]` on whole methods instead"
        );
        errors.at(&signature.ident, message);
        return Vec::new();
    }
    conditions.iter().fold(vec![whole], |variants, condition| {
        variants.into_iter().flat_map(|variant| variant.split(condition)).collect()
    })
}

impl Variant {
    fn whole(member: &Member, signature: &Signature) -> Self {
        let (helpers, attributes): (_, Vec<_>) =
            flatten(&member.attributes).into_iter().partition(Flat::is_helper);
        Self { cfg: copy(&attributes, &["cfg"]), signature: signature.clone(), attributes, helpers }
    }

    /// The variants in which `condition` holds, and does not.
    fn split(mut self, condition: &TokenStream) -> [Self; 2] {
        let stays =
            |own: Option<TokenStream>| own.is_none_or(|it| compact(&it) != compact(condition));
        let mut without = self.clone();
        without.helpers.retain(|helper| stays(helper.condition()));
        let inputs = without.signature.inputs.into_iter();
        without.signature.inputs = inputs.filter(|input| stays(condition_of(input))).collect();
        without.cfg.extend(quote!(#[cfg(not(#condition))]));
        self.cfg.extend(quote!(#[cfg(#condition)]));
        [self, without]
    }
}

/// The compiler has already applied the `cfg` and `cfg_attr` on a free function itself.
pub fn of_function(member: &Member, signature: &Signature, errors: &mut Errors) -> Option<Variant> {
    if let Some(input) = signature.inputs.iter().find(|input| condition_of(input).is_some()) {
        errors.at(
            input,
            "a cached function takes no `#[cfg]` on a parameter; put it on the function",
        );
        return None;
    }
    Some(Variant::whole(member, signature))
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
