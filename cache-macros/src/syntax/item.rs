//! Splits an impl block or a trait into members. Bodies stay tokens, so half-typed code expands.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::buffer::Cursor;
use syn::parse::discouraged::Speculative;
use syn::parse::{ParseStream, Parser};
use syn::{Attribute, Ident, Signature, Token, TraitItemType, Type, Visibility};

use super::attributes::{Flat, flatten, handed_down, without_helpers};
use super::tokens::{is_punct, regroup};

pub enum Header {
    Impl(Box<syn::ItemImpl>),
    Trait(Box<syn::ItemTrait>),
}

pub struct Item {
    pub header: Header,
    pub members: Vec<Member>,
    head: TokenStream,
    braces: Group,
    inner_attributes: Vec<Attribute>,
}

pub struct Member {
    pub attributes: Vec<Attribute>,
    pub vis: Visibility,
    pub kind: MemberKind,
    /// All that follows the visibility.
    pub tokens: TokenStream,
}

pub enum MemberKind {
    /// The body is `None` after a `;`.
    Function(Box<Signature>, Option<TokenTree>),
    Const(Ident, Box<Type>),
    Type(Box<TraitItemType>),
    Macro,
    /// A member that does not parse. It is passed on, and the compiler reports what is wrong with
    /// it.
    Broken,
}

impl Item {
    /// `None` unless the tokens are an impl block or a trait.
    pub fn parse(tokens: &TokenStream) -> Option<Self> {
        let mut trees = without_invisible_ends(tokens.clone());
        let Some(TokenTree::Group(braces)) = trees.pop() else { return None };
        let head: TokenStream = trees.into_iter().collect();
        let header = match syn::parse2(quote!(#head {})).ok()? {
            syn::Item::Impl(header) => Header::Impl(Box::new(header)),
            syn::Item::Trait(header) => Header::Trait(Box::new(header)),
            _ => return None,
        };
        let content = |input: ParseStream<'_>| {
            let inner_attributes = input.call(Attribute::parse_inner)?;
            let mut members = Vec::new();
            while !input.is_empty() {
                members.push(Member::parse(input)?);
            }
            Ok((inner_attributes, members))
        };
        let (inner_attributes, members) = content.parse2(opened(braces.stream())).ok()?;
        Some(Self { header, members, head, braces, inner_attributes })
    }

    /// The attribute macros below ours. Any may be `#[cached_proxy]` under another name.
    pub fn lower_macros(&self) -> impl Iterator<Item = Flat> {
        let attributes = match &self.header {
            Header::Impl(header) => &header.attrs,
            Header::Trait(header) => &header.attrs,
        };
        flatten(attributes).into_iter().filter(Flat::may_be_macro)
    }

    /// The user's item without our helper attributes. `extra` may add one to a member.
    pub fn original(&self, extra: impl Fn(usize) -> Option<TokenStream>) -> TokenStream {
        let Self { head, inner_attributes, .. } = self;
        let hands_down = self.lower_macros().next().is_some();
        let members = self.members.iter().enumerate().map(|(index, member)| {
            let Member { vis, tokens, .. } = member;
            let attributes = without_helpers(&member.attributes);
            let extra = extra(index);
            let helpers = hands_down.then(|| handed_down(&member.attributes));
            quote!(#attributes #helpers #extra #vis #tokens)
        });
        let body = regroup(&self.braces, quote!(#(#inner_attributes)* #(#members)*));
        quote!(#head #body)
    }
}

impl Member {
    /// A whole free function.
    pub fn parse_function(tokens: &TokenStream) -> Option<Self> {
        Self::parse.parse2(without_invisible_ends(tokens.clone()).into_iter().collect()).ok()
    }

    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let attributes = attempt(input, Attribute::parse_outer).unwrap_or_default();
        let vis = attempt(input, |input| input.parse()).unwrap_or(Visibility::Inherited);
        let start = input.cursor();
        let kind = attempt(input, MemberKind::parse).unwrap_or(MemberKind::Broken);
        let tokens = match &kind {
            MemberKind::Function(signature, Some(body)) => quote!(#signature #body),
            MemberKind::Broken => through(input, |tree| is_end(tree) || is_braced(tree))?,
            _ => between(start, input.cursor()),
        };
        Ok(Self { attributes, vis, kind, tokens })
    }
}

impl MemberKind {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        if input.peek(Token![const]) && input.peek3(Token![:]) {
            input.parse::<Token![const]>()?;
            let name = input.parse()?;
            let _ = input.parse::<Token![:]>()?;
            let ty = input.parse()?;
            through(input, is_end)?;
            return Ok(Self::Const(name, ty));
        }
        if input.peek(Token![type]) {
            return input.parse().map(Self::Type);
        }
        if attempt(input, |input| input.parse::<syn::Macro>()).is_some() {
            input.parse::<Option<Token![;]>>()?;
            return Ok(Self::Macro);
        }
        let signature = input.parse()?;
        match input.parse()? {
            end if is_end(&end) => Ok(Self::Function(signature, None)),
            body @ TokenTree::Group(_) => Ok(Self::Function(signature, Some(body))),
            _ => Err(input.error("expected a body")),
        }
    }
}

/// Consumes nothing if `parse` fails.
pub fn attempt<T>(
    input: ParseStream<'_>,
    parse: impl FnOnce(ParseStream<'_>) -> syn::Result<T>,
) -> Option<T> {
    let fork = input.fork();
    let parsed = parse(&fork).ok()?;
    input.advance_to(&fork);
    Some(parsed)
}

/// Consumes tokens up to and including the first that `is_last`.
pub fn through(
    input: ParseStream<'_>,
    is_last: impl Fn(&TokenTree) -> bool,
) -> syn::Result<TokenStream> {
    let mut tokens = TokenStream::new();
    while !input.is_empty() {
        let tree: TokenTree = input.parse()?;
        tree.to_tokens(&mut tokens);
        if is_last(&tree) {
            break;
        }
    }
    Ok(tokens)
}

fn between(mut cursor: Cursor<'_>, end: Cursor<'_>) -> TokenStream {
    let mut tokens = TokenStream::new();
    while let Some((tree, next)) = cursor.token_tree().filter(|_| cursor < end) {
        tree.to_tokens(&mut tokens);
        cursor = next;
    }
    tokens
}

fn is_end(tree: &TokenTree) -> bool {
    is_punct(Some(tree), ';')
}

fn is_braced(tree: &TokenTree) -> bool {
    matches!(tree, TokenTree::Group(group) if group.delimiter() == Delimiter::Brace)
}

fn invisible(tree: &TokenTree) -> Option<TokenStream> {
    match tree {
        TokenTree::Group(group) if group.delimiter() == Delimiter::None => Some(group.stream()),
        _ => None,
    }
}

/// `macro_rules!` wraps an `$item` or a `$block` in an invisible group.
fn without_invisible_ends(tokens: TokenStream) -> Vec<TokenTree> {
    let mut trees: Vec<_> = tokens.into_iter().collect();
    while let Some(content) = trees.last().and_then(invisible) {
        trees.pop();
        trees.extend(content);
    }
    trees
}

/// Opens the invisible groups that hold whole members. Such a group has several tokens, and ends in
/// a `;` or in braces.
fn opened(tokens: TokenStream) -> TokenStream {
    let open = |tree: TokenTree| {
        let content = invisible(&tree).map(without_invisible_ends).unwrap_or_default();
        match content.as_slice() {
            [.., _, last] if is_end(last) || is_braced(last) => content,
            _ => vec![tree],
        }
    };
    tokens.into_iter().flat_map(open).collect()
}
