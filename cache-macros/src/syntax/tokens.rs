//! Searching and rewriting tokens without parsing them.

use proc_macro2::{Group, Ident, Span, TokenStream, TokenTree};
use quote::ToTokens;
use syn::ext::IdentExt;

use super::well_known::{STANDARD_MACROS, is_among};

/// A span for a generated token that errors show at the user's `span`. Names still resolve, and
/// lints still apply, as for any other token of the macro.
pub fn located(span: Span) -> Span {
    Span::call_site().located_at(span)
}

/// Whether any token at any depth passes `test`, which also sees the tokens before it.
pub fn any(tokens: &impl ToTokens, test: &impl Fn(&[TokenTree], &TokenTree) -> bool) -> bool {
    let trees: Vec<_> = tokens.to_token_stream().into_iter().collect();
    trees.iter().enumerate().any(|(index, tree)| match tree {
        TokenTree::Group(group) => any(&group.stream(), test),
        _ => test(&trees[..index], tree),
    })
}

pub fn is_punct(tree: Option<&TokenTree>, character: char) -> bool {
    matches!(tree, Some(TokenTree::Punct(punct)) if punct.as_char() == character)
}

pub fn is_ident(tree: Option<&TokenTree>, name: &str) -> bool {
    matches!(tree, Some(TokenTree::Ident(ident)) if ident == name)
}

/// Whether `name` appears as an identifier or a lifetime.
pub fn mentions(tokens: &impl ToTokens, name: &Ident) -> bool {
    let name = name.unraw();
    any(tokens, &|_, tree| matches!(tree, TokenTree::Ident(ident) if ident.unraw() == name))
}

/// Whether an expression may use the variable `name`: in a format string too, but not as a field.
pub fn uses_variable(tokens: &impl ToTokens, name: &Ident) -> bool {
    let name = name.unraw();
    let in_format = [format!("{{{name}}}"), format!("{{{name}:"), format!("{name}$")];
    any(tokens, &|before, tree| match tree {
        TokenTree::Ident(ident) => ident.unraw() == name && !ends_in_one_dot(before),
        TokenTree::Literal(text) => in_format.iter().any(|it| text.to_string().contains(it)),
        _ => false,
    })
}

/// Whether what follows is a field or a method. Two dots would be a range.
pub fn ends_in_one_dot(trees: &[TokenTree]) -> bool {
    let mut backwards = trees.iter().rev();
    is_punct(backwards.next(), '.') && !is_punct(backwards.next(), '.')
}

/// Whether the tokens begin with `::`.
pub fn starts_with_colons(trees: &[TokenTree]) -> bool {
    is_punct(trees.first(), ':') && is_punct(trees.get(1), ':')
}

pub fn is_keyword(name: &Ident) -> bool {
    syn::parse2::<Ident>(name.to_token_stream()).is_err()
}

pub fn has_word(tokens: &impl ToTokens, word: &str) -> bool {
    any(tokens, &|_, tree| is_ident(Some(tree), word))
}

/// What to put in place of the first tokens of a slice, and how many it replaces.
pub type Replacement = Option<(TokenStream, usize)>;

pub fn rewrite(tokens: &impl ToTokens, rule: &impl Fn(&[TokenTree]) -> Replacement) -> TokenStream {
    let trees: Vec<_> = tokens.to_token_stream().into_iter().collect();
    let mut rest = &trees[..];
    let mut output = TokenStream::new();
    while let Some(first) = rest.first() {
        let (tokens, used) = rule(rest).unwrap_or_else(|| match first {
            TokenTree::Group(group) => (regroup(group, rewrite(&group.stream(), rule)), 1),
            _ => (first.to_token_stream(), 1),
        });
        output.extend(tokens);
        rest = &rest[used..];
    }
    output
}

/// `content` inside the delimiters of `group`.
pub fn regroup(group: &Group, content: TokenStream) -> TokenStream {
    let mut new = Group::new(group.delimiter(), content);
    new.set_span(group.span());
    new.into_token_stream()
}

/// The tokens as text without spaces, which no compiler version prints differently.
pub fn compact(tokens: &impl ToTokens) -> String {
    tokens.to_token_stream().to_string().split_whitespace().collect()
}

/// The same names, shown at `span` in errors.
pub fn relocate(tokens: TokenStream, span: Span) -> TokenStream {
    let moved = tokens.into_iter().map(|mut tree| {
        if let TokenTree::Group(group) = &tree {
            tree = Group::new(group.delimiter(), relocate(group.stream(), span)).into();
        }
        tree.set_span(tree.span().located_at(span));
        tree
    });
    moved.collect()
}

/// Every identifier at any depth, in order.
pub fn identifiers(tokens: &impl ToTokens) -> Vec<Ident> {
    let within = |tree| match tree {
        TokenTree::Group(group) => identifiers(&group.stream()),
        TokenTree::Ident(ident) => vec![ident],
        _ => Vec::new(),
    };
    tokens.to_token_stream().into_iter().flat_map(within).collect()
}

/// Whether the tokens have an `.await`, or a macro other than the standard ones, which may hide
/// one.
pub fn may_await(tokens: &TokenStream) -> bool {
    let trees: Vec<_> = tokens.clone().into_iter().collect();
    let is_other_macro = |three: &[TokenTree]| {
        matches!(three, [TokenTree::Ident(name), bang, TokenTree::Group(_)]
            if is_punct(Some(bang), '!') && !is_among(name, STANDARD_MACROS))
    };
    let has_await = |tree: &TokenTree| match tree {
        TokenTree::Group(group) => may_await(&group.stream()),
        tree => is_ident(Some(tree), "await"),
    };
    trees.windows(3).any(is_other_macro) || trees.iter().any(has_await)
}
