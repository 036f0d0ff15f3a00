//! From the model to tokens. Nothing here can fail: the model has reported every mistake.

mod associated;
mod batch;
mod cached;
mod call;
mod docs;
mod entries;
mod forward;
mod function;
mod invalidates;
mod key;
mod names;
mod original;
mod pointers;
mod precedence;
mod proxy;
mod recursive;
mod registry;
mod signature;
mod supertraits;
#[cfg(test)]
mod tests;
mod updates;
mod warnings;

use proc_macro2::TokenStream;
use quote::quote;

use self::call::Site;
pub use self::function::cached_function;
use self::names::type_of;
use crate::errors::Errors;
use crate::model::{Model, Plan};
use crate::options::BlockOptions;
use crate::syntax::attributes::copy;
use crate::syntax::item::Item;
use crate::syntax::tokens::has_word;

/// The user's item comes first and always, so that editors keep working in it.
pub fn cached_proxy(options: TokenStream, tokens: TokenStream) -> TokenStream {
    let mut errors = Errors::default();
    let Some(item) = Item::parse(&tokens) else {
        report_misplaced(&tokens, &mut errors);
        return quote!(#tokens #errors);
    };
    let options = BlockOptions::parse(options, &mut errors);
    let is_foreign = options.foreign;
    let model = Model::of_item(&item, options, &mut errors);
    // The proxy runs a copy of a recursive body, which may leave the original unused.
    let is_copied = |member| {
        let mut methods = model.iter().flat_map(|model| &model.methods);
        methods.any(|method| method.member == member && method.is_recursive())
    };
    let original = item.original(|member| is_copied(member).then(|| quote!(#[allow(dead_code)])));
    // A lower `foreign` attribute needs the signatures too, and drops them in its turn.
    let is_stacked =
        item.lower_macros().any(|it| it.is(&["cached_proxy"]) && has_word(&it.meta, "foreign"));
    let original = (!is_foreign || is_stacked).then_some(original);
    let generated = model.as_ref().map(|model| generate(model, &item));
    quote!(#original #generated #errors)
}

fn report_misplaced(tokens: &TokenStream, errors: &mut Errors) {
    let (at, way_out) = match syn::parse2(tokens.clone()) {
        Ok(syn::Item::Struct(it)) => (it.ident.clone(), format!("move it to `impl {}`", it.ident)),
        Ok(syn::Item::Enum(it)) => (it.ident.clone(), format!("move it to `impl {}`", it.ident)),
        Ok(syn::Item::Fn(it)) => (it.sig.ident, "for a function, write `#[cached]`".to_owned()),
        _ => {
            return errors.at(
                tokens.clone().into_iter().last(),
                "`#[cached_proxy]` goes on an impl block or a trait",
            );
        }
    };
    errors.at(at, format!("`#[cached_proxy]` goes on an impl block or a trait; {way_out}"));
}

fn generate(model: &Model, item: &Item) -> TokenStream {
    let Model { block, methods } = model;
    let sites: Vec<_> = methods
        .iter()
        .enumerate()
        .map(|(number, method)| Site { model, block, method, number })
        .collect();
    let (declaration, impls) = match block.options.extend {
        true => (None, registry::extension(block, &sites)),
        false => (Some(proxy::declaration(model)), proxy::impls(block, &sites)),
    };
    let runtime = block.runtime();
    let spec = registry::block_spec(block);
    let statics = sites.iter().map(registry::method_static);
    let members = members(model, item, &sites);
    let entries = entries::impls(block, &sites);
    let bodies = sites.iter().filter(|site| site.method.is_recursive()).map(recursive::body_copy);
    let pointers = pointers::impls(block, item, &sites);
    let lints = warnings::lints(block);
    let warnings = methods.iter().map(|method| warnings::of_method(block, method));
    quote! {
        #(#warnings)*
        #declaration
        #lints
        const _: () = {
            use #runtime as __rt;
            #spec
            #(#statics)*
            #impls
            #members
            #entries
            #(#bodies)*
            #pointers
        };
    }
}

fn members(model: &Model, item: &Item, sites: &[Site<'_>]) -> TokenStream {
    let block = &model.block;
    let mirrors = item.members.iter().map(|member| associated::mirror(block, member));
    let (associated, support): (Vec<_>, Vec<_>) = mirrors.map(|it| (it.member, it.support)).unzip();
    let methods = sites.iter().map(|site| {
        let body = match site.method.plan {
            Plan::Cache { .. } => batch::cached_body(site),
            Plan::Forward(_) => forward::body(site),
            Plan::Broken => return signature::stand_in(site),
        };
        signature::method(site, body)
    });
    let (params, predicates) = (block.params.declared(), block.params.where_clause());
    let proxy = type_of(block);
    let header = block.trait_path.as_ref().map(|path| quote!(#path for));
    let async_trait = copy(&block.attributes, &["async_trait"]);
    let supertraits = supertraits::predicate(model);
    let twins = sites.iter().map(precedence::twin);
    let display = supertraits::display(block);
    quote! {
        #display
        #(#support)*
        #async_trait
        impl<#params> #header #proxy #predicates #supertraits {
            #(#associated)*
            #(#methods)*
        }
        #(#twins)*
    }
}
