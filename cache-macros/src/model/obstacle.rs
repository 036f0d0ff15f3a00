//! What a proxy cannot have at all, cached or not.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::Type;

use super::argument::{Argument, Passing};
use super::block::{Block, Kind};
use super::method::Method;
use super::signature::{Receiver, Rewrap, names_self};
use crate::options::BlockOptions;
use crate::syntax::tokens::has_word;
use crate::syntax::types::{has_impl_trait, type_arguments};

/// The tokens at fault, and what to say.
type Obstacle = Option<(TokenStream, &'static str)>;

pub fn of_method(block: &Block, method: &Method) -> Obstacle {
    let obstacle = attribute_order(block, method).or_else(|| receiver(block, method));
    if obstacle.is_some() {
        return obstacle;
    }
    if let Some(variadic) = &method.signature.variadic {
        return Some((quote!(#variadic), VARIADIC));
    }
    match block.kind {
        Kind::TraitImpl | Kind::TraitDefinition => stray_self(block, method),
        Kind::Function if has_word(&method.signature, "Self") => {
            Some((method.signature.ident.to_token_stream(), ASSOCIATED))
        }
        Kind::Function | Kind::Inherent => None,
    }
}

/// A constant of type `Self` would have to be a proxy, and a constant cannot open a cache.
pub fn of_constant(block: &Block, ty: &Type) -> Obstacle {
    (block.is_trait() && names_self(ty)).then(|| (quote!(#ty), NESTED_SELF))
}

/// Finds that `#[async_trait]` has already rewritten the method. Every method reports that at the
/// trait's name, so the compiler shows it once.
fn attribute_order(block: &Block, method: &Method) -> Obstacle {
    let mut lifetimes = method.signature.generics.lifetimes();
    let is_desugared = lifetimes.any(|it| it.lifetime.ident == "async_trait");
    let path = block.trait_path.as_ref().filter(|_| is_desugared && !block.options.foreign)?;
    Some((path.segments.last()?.ident.to_token_stream(), ATTRIBUTE_ORDER))
}

fn receiver(block: &Block, method: &Method) -> Obstacle {
    let BlockOptions { arc, extend, .. } = block.options;
    let problem = match method.receiver {
        Receiver::Other => OTHER_RECEIVER,
        it if it.is_arc() && !arc && !extend => NEEDS_ARC,
        it if arc && (it.mutates() || it.consumes()) => SHARED_BY_ARC,
        _ => return None,
    };
    Some((method.signature.receiver().to_token_stream(), problem))
}

/// In a trait, `Self` is the proxy on one side of the call and the inner type on the other.
fn stray_self(block: &Block, method: &Method) -> Obstacle {
    let of_argument = |argument: &Argument| {
        let problem = match argument.passing {
            Passing::Plain if names_self(&argument.written) => NESTED_SELF,
            Passing::SelfValue | Passing::SelfMutable if block.options.arc => SHARED_BY_ARC,
            _ => return None,
        };
        Some((argument.written.to_token_stream(), problem))
    };
    let output = block.resolve(&method.written_output);
    let is_stray = match method.rewrap {
        None => names_self(output) && !has_impl_trait(output),
        Some(Rewrap::Mapped) => type_arguments(output).skip(1).any(names_self),
        Some(Rewrap::Direct | Rewrap::IfAlias) => false,
    };
    let of_output = || is_stray.then(|| (method.written_output.to_token_stream(), NESTED_SELF));
    method.arguments.iter().find_map(of_argument).or_else(of_output)
}

const ATTRIBUTE_ORDER: &str =
    "`#[async_trait]` ran first; swap the two, so that `#[cached_proxy]` is above it";
const OTHER_RECEIVER: &str = "a proxy cannot pass this receiver on; take `&self`, `&mut self`, \
    `self`, `Box<Self>` or `Arc<Self>`, or move the method to a block without `#[cached_proxy]`";
const NEEDS_ARC: &str = "this receiver needs the inner object in an `Arc`; \
    add `arc` to `#[cached_proxy(..)]`";
const SHARED_BY_ARC: &str = "an `arc` proxy shares its inner object, so it can only pass on `&self` \
    and `Arc<Self>`; remove `arc`, or move the method to a block without `#[cached_proxy]`";
const VARIADIC: &str = "a proxy cannot pass `...` on; move the function to a block without \
    `#[cached_proxy]`";
const NESTED_SELF: &str = "the proxy cannot convert a `Self` in this position; it converts arguments \
    of `Self` or `&Self`, and results of `Self`, `Option<Self>` or `Result<Self, E>`. \
    Implement this trait for the proxy by hand";
const ASSOCIATED: &str = "`#[cached]` cannot cache an associated function; make it a free function";
