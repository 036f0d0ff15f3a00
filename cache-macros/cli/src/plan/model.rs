//! The result of planning. All types in it are already source text.

use rustdoc_types::Deprecation;

use crate::syntax::SignatureText;

pub struct Plan {
    /// The name and version of each crate asked for.
    pub sources: Vec<String>,
    /// What the user's code calls `cache_api`.
    pub cache_api: String,
    pub proxies: Vec<Proxy>,
    /// Types that get no proxy.
    pub left_out: Vec<LeftOut>,
}

pub struct Proxy {
    pub name: String,
    /// The public path of the type or trait.
    pub subject: Vec<String>,
    /// The first block declares the proxy.
    pub blocks: Vec<Block>,
    pub left_out: Vec<LeftOut>,
}

impl Proxy {
    pub fn methods(&self) -> impl Iterator<Item = &Method> {
        self.blocks.iter().flat_map(|block| &block.methods)
    }
}

pub struct Block {
    pub role: Role,
    /// `impl<T> dep::Type<T>`, or `pub trait Name: Send`.
    pub header: String,
    pub predicates: Vec<String>,
    /// Whether the block holds a trait's methods, which take no `pub`.
    pub is_trait: bool,
    /// An attribute that goes below ours.
    pub attribute: Option<String>,
    /// Associated types and constants.
    pub associated: Vec<String>,
    pub methods: Vec<Method>,
}

pub enum Role {
    DeclaresForType {
        arc: bool,
        deref: bool,
    },
    DeclaresForTrait {
        path: String,
    },
    /// `proxy` has its generic arguments.
    Extends {
        proxy: String,
        deref: bool,
    },
}

pub struct Method {
    pub name: String,
    /// Markdown, as the dependency wrote it.
    pub docs: Option<String>,
    pub deprecation: Option<Deprecation>,
    pub signature: SignatureText,
    pub verdict: Verdict,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Verdict {
    Cached {
        /// Why its results stay in the process, in a `serde` proxy.
        local: Option<String>,
        /// Whether the macro would forward it unless told.
        on_request: bool,
    },
    Constructor,
    /// It takes `&self` and is named like a write, so it invalidates everything.
    Write,
    Forwarded {
        reason: String,
        /// Whether the macro has to be told.
        skip: bool,
    },
}

impl Verdict {
    /// Replaces a word in the reason.
    pub(super) fn rename(&mut self, from: &str, to: &str) {
        if let Self::Forwarded { reason, .. } | Self::Cached { local: Some(reason), .. } = self {
            *reason = reason.replace(from, to);
        }
    }
}

/// A method, or a whole type or trait impl with its methods.
pub struct LeftOut {
    pub name: String,
    pub reason: String,
    pub methods: Vec<String>,
}

impl LeftOut {
    pub fn method(name: &str, reason: impl ToString) -> Self {
        Self { name: name.to_owned(), reason: reason.to_string(), methods: vec![name.to_owned()] }
    }
}
