//! Finds the methods that a body calls on its own object.
//!
//! It reads tokens and not a syntax tree, so that it sees into the arguments of macros and copes
//! with half-typed code. The tests at the end show what it finds.

use proc_macro2::{Delimiter, Group, Ident, TokenStream, TokenTree};
use syn::ext::IdentExt;

use super::tokens::{ends_in_one_dot, is_ident, is_punct, starts_with_colons};
use super::well_known::{SAME_OBJECT, is_among};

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

/// The names by which a body may refer to its object.
pub struct ObjectNames<'a> {
    /// `self`, and the arguments whose type is `Self`.
    pub variables: Vec<String>,
    /// `Self`, and the names of the object's type and trait.
    pub owners: &'a [String],
    /// The object's methods that return `Self`.
    pub derivers: &'a [String],
}

/// The calls in `body`, in the order in which their receivers are written.
pub fn find(body: TokenStream, names: ObjectNames<'_>) -> Vec<Call> {
    let mut finder = Finder { names, calls: Vec::new() };
    finder.scan(body, false);
    finder.calls
}

struct Finder<'a> {
    names: ObjectNames<'a>,
    calls: Vec<Call>,
}

impl Finder<'_> {
    fn scan(&mut self, tokens: TokenStream, in_macro: bool) {
        let trees: Vec<_> = tokens.into_iter().collect();
        for (at, tree) in trees.iter().enumerate() {
            let (before, rest) = trees.split_at(at);
            if is_ident(Some(tree), "let") {
                self.note_alias(&rest[1..]);
            } else if !ends_in_one_dot(before) {
                let mut calls = Vec::new();
                self.follow(rest, &mut calls);
                calls.extend(self.path_call(rest));
                for mut call in calls {
                    // A macro may bind the names in its arguments to anything.
                    if in_macro {
                        call.arguments = None;
                    }
                    self.calls.push(call);
                }
            }
            if let TokenTree::Group(group) = tree {
                self.scan(group.stream(), in_macro || is_punct(before.last(), '!'));
            }
        }
    }

    /// Notes the variable of `let this = self.clone();`, with or without `mut` and a type.
    fn note_alias(&mut self, trees: &[TokenTree]) {
        let statement = trees.split(|tree| is_punct(Some(tree), ';')).next().unwrap_or_default();
        let mut sides = statement.splitn(2, |tree| is_punct(Some(tree), '='));
        let (Some(pattern), Some(value)) = (sides.next(), sides.next()) else { return };
        let name = pattern.iter().find(|tree| !is_ident(Some(tree), "mut"));
        if let Some(TokenTree::Ident(name)) = name.filter(|_| self.is_object(value)) {
            self.names.variables.push(name.to_string());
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

    /// Notes the calls in a chain such as `self.clone().put(1)`, for as long as each gives the
    /// object again. Returns the tokens after the chain if its value is still the object, and
    /// `None` otherwise.
    fn follow<'t>(&self, trees: &'t [TokenTree], calls: &mut Vec<Call>) -> Option<&'t [TokenTree]> {
        let mut is_direct = is_ident(trees.first(), "self");
        let mut rest = match trees {
            // `Arc::clone(&self)`
            [_, _, _, name, TokenTree::Group(group), rest @ ..]
                if starts_with_colons(&trees[1..])
                    && is_ident(Some(name), "clone")
                    && self.holds_object(group) =>
            {
                rest
            }
            [TokenTree::Ident(name), rest @ ..]
                if self.names.variables.iter().any(|it| name == it) =>
            {
                rest
            }
            [TokenTree::Group(group), rest @ ..] if self.holds_object(group) => rest,
            _ => return None,
        };
        loop {
            rest = match rest {
                [mark, rest @ ..] if is_punct(Some(mark), '?') => rest,
                [dot, name, rest @ ..]
                    if is_punct(Some(dot), '.') && is_ident(Some(name), "await") =>
                {
                    rest
                }
                [dot, TokenTree::Ident(method), rest @ ..] if is_punct(Some(dot), '.') => {
                    let (arguments, rest) = arguments(rest)?;
                    let name = text(method);
                    let gives_object =
                        is_among(method, SAME_OBJECT) || self.names.derivers.contains(&name);
                    calls.push(Call {
                        name,
                        arguments: Some(arguments),
                        is_direct,
                        is_by_path: false,
                    });
                    if !gives_object {
                        return None;
                    }
                    is_direct = false;
                    rest
                }
                rest => return Some(rest),
            };
        }
    }

    /// `Self::put(self, ..)`, or the end of `<Self as Store>::put(self, ..)`.
    fn path_call(&self, trees: &[TokenTree]) -> Option<Call> {
        let [owner, _, _, TokenTree::Ident(name), rest @ ..] = trees else { return None };
        let is_own = self.names.owners.iter().any(|it| is_ident(Some(owner), it));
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::syntax::tokens::compact;

    /// Each call as `receiver.name(arguments)`. The receiver is `self` if the call is direct and
    /// `_` if not, the dot is `::` for a call by path, and unknown arguments are `..`.
    fn found(body: &str) -> String {
        let names = ObjectNames {
            variables: vec!["self".to_owned(), "other".to_owned()],
            owners: &["Self".to_owned(), "Shop".to_owned()],
            derivers: &["handle".to_owned()],
        };
        let show = |call: Call| {
            let receiver = if call.is_direct { "self" } else { "_" };
            let separator = if call.is_by_path { "::" } else { "." };
            let arguments = match call.arguments {
                Some(arguments) => arguments.iter().map(compact).collect::<Vec<_>>().join(", "),
                None => "..".to_owned(),
            };
            format!("{receiver}{separator}{}({arguments})", call.name)
        };
        find(body.parse().unwrap(), names).into_iter().map(show).collect::<Vec<_>>().join(" ")
    }

    fn check(cases: &[(&str, &str)]) {
        for (body, expected) in cases {
            assert_eq!(found(body), *expected, "in `{body}`");
        }
    }

    #[test]
    fn finds_a_call_on_self() {
        check(&[
            ("self.put()", "self.put()"),
            ("self.put(a, &b,)", "self.put(a, &b)"),
            ("self.put::<Vec<u8>>(a)", "self.put(a)"),
            ("self.r#move(a)", "self.move(a)"),
            ("self.put(self.get())", "self.put(self.get()) self.get()"),
            ("for n in 0..self.len() { items.map(|n| self.put(n)) }", "self.len() self.put(n)"),
        ]);
    }

    #[test]
    fn finds_a_call_by_path() {
        check(&[
            ("Self::put(self, a)", "self::put(a)"),
            ("Shop::put::<u8>(self, a)", "_::put(a)"),
            ("<Self as Store>::put(self, a)", "_::put(a)"),
            ("Self::put(a, &*self)", "_::put(a)"),
            ("items.for_each(Self::put)", "_::put(..)"),
        ]);
    }

    #[test]
    fn follows_the_object_through_clones_and_variables() {
        check(&[
            ("other.put(a)", "_.put(a)"),
            ("(*self).put(a)", "_.put(a)"),
            ("self.clone().put(a)", "self.clone() _.put(a)"),
            ("self.handle().await?.put(a)", "self.handle() _.put(a)"),
            // The `(self)` counts as a receiver of its own too. A repeat does no harm.
            ("Arc::clone(self).put(a)", "_.put(a) _.put(a)"),
            ("let this = Arc::clone(&self); this.put(a)", "_.put(a)"),
            ("let mut this: Self = self.clone(); this.put(a)", "self.clone() _.put(a)"),
            ("let a = &self; let b = a; b.put()", "_.put()"),
        ]);
    }

    #[test]
    fn does_not_trust_the_arguments_of_a_call_in_a_macro() {
        check(&[
            ("assert!(self.put(a))", "self.put(..)"),
            ("select! { x = f(Self::put(self, a)) => () }", "self::put(..)"),
        ]);
    }

    #[test]
    fn leaves_out_calls_on_anything_else() {
        check(&[
            ("self.rows.put(a)", ""),
            ("self.put", ""),
            ("self.rows().put(a)", "self.rows()"),
            ("stranger.put(a); stranger.other.put(a)", ""),
            ("let rows = self.rows(); rows.put(a)", "self.rows()"),
            ("Self::new(a); Stranger::put(self, a)", ""),
            ("self.put::<", ""),
        ]);
    }
}
