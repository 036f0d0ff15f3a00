//! Finds the methods that a body calls on its own object.

use proc_macro2::{Delimiter, Group, Ident, TokenStream, TokenTree};
use syn::ext::IdentExt;

use super::tokens::{ends_in_one_dot, is_ident, is_punct, starts_with_colons};

/// `self.put(..)`, `Self::put(self, ..)`, the same on a name or a clone of `self`, or `Self::put`.
pub struct Call {
    pub name: String,
    /// Without the receiver. `None` where the method is passed on, or may be called by a macro.
    pub arguments: Option<Vec<TokenStream>>,
    /// Whether the receiver is the word `self`.
    pub is_direct: bool,
    /// Whether it is written as `Self::put`.
    pub is_by_path: bool,
}

pub struct Finder<'a> {
    /// The variables that hold the object.
    pub objects: Vec<String>,
    /// The names of its type and its trait.
    pub owners: &'a [String],
    /// Its methods that return `Self`.
    pub derivers: &'a [String],
    pub calls: Vec<Call>,
}

/// Methods that give the same object, or a handle to it.
const SAME_OBJECT: [&str; 8] =
    ["as_mut", "as_ref", "borrow", "clone", "deref", "expect", "to_owned", "unwrap"];

impl Finder<'_> {
    pub fn scan(&mut self, tokens: TokenStream, in_macro: bool) {
        let trees: Vec<_> = tokens.into_iter().collect();
        for (at, tree) in trees.iter().enumerate() {
            let (before, rest) = trees.split_at(at);
            let known = self.calls.len();
            if is_ident(Some(tree), "let") {
                self.note_alias(&rest[1..]);
            } else if !ends_in_one_dot(before) {
                let mut calls = Vec::new();
                self.follow(rest, &mut calls);
                calls.extend(self.path_call(rest));
                self.calls.extend(calls);
            }
            self.calls[known..].iter_mut().filter(|_| in_macro).for_each(|it| it.arguments = None);
            if let TokenTree::Group(group) = tree {
                self.scan(group.stream(), in_macro || is_punct(before.last(), '!'));
            }
        }
    }

    /// `this = self.clone();`, with or without `mut` and a type.
    fn note_alias(&mut self, trees: &[TokenTree]) {
        let statement = trees.split(|tree| is_punct(Some(tree), ';')).next().unwrap_or_default();
        let mut sides = statement.splitn(2, |tree| is_punct(Some(tree), '='));
        let (Some(pattern), Some(value)) = (sides.next(), sides.next()) else { return };
        let name = pattern.iter().find(|tree| !is_ident(Some(tree), "mut"));
        if let Some(TokenTree::Ident(name)) = name.filter(|_| self.is_object(value)) {
            self.objects.push(name.to_string());
        }
    }

    fn is_object(&self, mut trees: &[TokenTree]) -> bool {
        while let [first, rest @ ..] = trees
            && (is_punct(Some(first), '&')
                || is_punct(Some(first), '*')
                || is_ident(Some(first), "mut"))
        {
            trees = rest;
        }
        self.follow(trees, &mut Vec::new()).is_some_and(<[_]>::is_empty)
    }

    fn holds_object(&self, group: &Group) -> bool {
        matches!(group.delimiter(), Delimiter::Parenthesis | Delimiter::None)
            && self.is_object(&Vec::from_iter(group.stream()))
    }

    /// Notes the calls of a chain that starts at the object. If it ends there too, gives the rest.
    fn follow<'t>(&self, trees: &'t [TokenTree], calls: &mut Vec<Call>) -> Option<&'t [TokenTree]> {
        let mut is_direct = is_ident(trees.first(), "self");
        let mut rest = match trees {
            [_, _, _, name, TokenTree::Group(group), rest @ ..]
                if starts_with_colons(&trees[1..])
                    && is_ident(Some(name), "clone")
                    && self.holds_object(group) =>
            {
                rest
            }
            [TokenTree::Ident(name), rest @ ..] if self.objects.iter().any(|it| name == it) => rest,
            [TokenTree::Group(group), rest @ ..] if self.holds_object(group) => rest,
            _ => return None,
        };
        loop {
            rest = match rest {
                [mark, rest @ ..] if is_punct(Some(mark), '?') => rest,
                [dot, TokenTree::Ident(name), rest @ ..] if is_punct(Some(dot), '.') => {
                    if name == "await" {
                        rest
                    } else {
                        let (arguments, rest) = arguments(rest)?;
                        let is_same = SAME_OBJECT.iter().any(|it| name == it);
                        calls.push(Call {
                            name: text(name),
                            arguments: Some(arguments),
                            is_direct,
                            is_by_path: false,
                        });
                        is_direct = false;
                        (is_same || self.derivers.contains(&text(name))).then_some(rest)?
                    }
                }
                rest => return Some(rest),
            };
        }
    }

    /// `Self::put(self, ..)`, or the end of `<Self as Store>::put(self, ..)`.
    fn path_call(&self, trees: &[TokenTree]) -> Option<Call> {
        let [owner, _, _, TokenTree::Ident(name), rest @ ..] = trees else { return None };
        let is_own = self.owners.iter().any(|it| is_ident(Some(owner), it));
        if !starts_with_colons(&trees[1..]) || !is_own && !is_punct(Some(owner), '>') {
            return None;
        }
        let Some((mut arguments, _)) = arguments(rest) else {
            return is_own.then(|| Call {
                name: text(name),
                arguments: None,
                is_direct: false,
                is_by_path: true,
            });
        };
        let is_object = |it: &TokenStream| self.is_object(&Vec::from_iter(it.clone()));
        let receiver = arguments.remove(arguments.iter().position(is_object)?);
        let is_direct = is_ident(Some(owner), "Self") && receiver.to_string() == "self";
        Some(Call { name: text(name), arguments: Some(arguments), is_direct, is_by_path: true })
    }
}

fn text(name: &Ident) -> String {
    name.unraw().to_string()
}

/// Reads `(a, b)` or `::<T>(a, b)`, and gives what follows too.
fn arguments(trees: &[TokenTree]) -> Option<(Vec<TokenStream>, &[TokenTree])> {
    let is_list = |tree: &TokenTree| matches!(tree, TokenTree::Group(it) if it.delimiter() == Delimiter::Parenthesis);
    let at = match starts_with_colons(trees) {
        true => {
            1 + trees.windows(2).position(|two| is_punct(two.first(), '>') && is_list(&two[1]))?
        }
        false => 0,
    };
    let TokenTree::Group(list) = trees.get(at).filter(|tree| is_list(tree))? else { return None };
    let list = Vec::from_iter(list.stream());
    let arguments = list.split(|tree| is_punct(Some(tree), ',')).filter(|it| !it.is_empty());
    Some((arguments.map(|it| it.iter().cloned().collect()).collect(), &trees[at + 1..]))
}
