//! A proxy type with all its methods, and the declarations elsewhere in the program that add to it.

use std::sync::OnceLock;

use super::registration::{Registration, RegistrationList};
use super::spec::Method;
use crate::error::Error;
use crate::sys::sort::sorted_order;

static SUBMISSIONS: RegistrationList<Submission> = RegistrationList::new();

/// One declared proxy type, with the methods of all its blocks.
#[derive(Debug)]
pub struct Family {
    pub(crate) origin: Origin,
    methods: OnceLock<Box<[&'static Method]>>,
}

/// Where a proxy was declared.
#[derive(Debug)]
pub struct Origin {
    /// The bare name of the wrapped type, trait or function.
    pub type_name: &'static str,
    /// The same with its path and generic arguments: `semver::Version`, `Repo<u8>`.
    pub type_path: &'static str,
    pub module_path: &'static str,
    pub crate_name: &'static str,
    pub crate_version: &'static str,
    /// The `version` option, or empty.
    pub version: &'static str,
    pub log_args: bool,
}

/// A crate that Cargo did not build has no package name or version.
pub const fn or_empty(text: Option<&'static str>) -> &'static str {
    match text {
        Some(text) => text,
        None => "",
    }
}

/// A declaration that generated code registers before `main` starts.
pub enum Submission {
    Extension(Extension),
    Function(Place),
}

/// The methods of an `extend` block. They are registered so that a proxy knows every method
/// before any is called.
#[derive(Debug)]
pub struct Extension {
    pub family: &'static Family,
    pub methods: &'static [&'static Method],
}

/// Where a function with `serde` and without a `name` stands in the source.
#[derive(Debug)]
pub struct Place {
    pub family: &'static Family,
    /// Returns the `type_name` of a type that is declared in a function beside the cached one.
    /// Unlike `module_path!`, that shows the function bodies around them.
    pub marker: fn() -> &'static str,
    pub line: u32,
    pub column: u32,
}

impl Submission {
    /// Runs before `main`, so it must not panic or allocate.
    pub fn register(registration: &'static Registration<Self>) {
        SUBMISSIONS.add(registration);
    }

    pub(super) fn all() -> impl Iterator<Item = &'static Self> {
        SUBMISSIONS.iter()
    }
}

impl Family {
    pub const fn new(origin: Origin) -> Self {
        Self { origin, methods: OnceLock::new() }
    }

    pub fn logs_args(&self) -> bool {
        self.origin.log_args
    }

    /// Numbers the declaring block's methods and those of every `extend` block, once.
    pub fn declare(&'static self, declared: &[&'static Method]) -> &'static Self {
        self.methods.get_or_init(|| {
            let mut methods = declared.to_vec();
            for block in self.extension_blocks() {
                methods.extend_from_slice(block);
            }
            for (index, method) in methods.iter().enumerate() {
                method.set_index(index);
            }
            methods.into()
        });
        self
    }

    /// The methods of each `extend` block. The linker lists the blocks in any order, so they are
    /// sorted by their first method, and tables of statistics read the same on every run.
    fn extension_blocks(&'static self) -> Vec<&'static [&'static Method]> {
        let mut blocks = Vec::new();
        for submission in Submission::all() {
            if let Submission::Extension(extension) = submission
                && std::ptr::eq(extension.family, self)
            {
                blocks.push(extension.methods);
            }
        }
        let name = |block: usize| blocks[block].first().map(|first| first.qualified_name());
        let order = sorted_order(blocks.len(), &|left, right| name(left).cmp(&name(right)));
        order.into_iter().map(|block| blocks[block]).collect()
    }

    pub(crate) fn methods(&self) -> &[&'static Method] {
        self.methods.get().map_or(&[], |methods| methods)
    }

    pub(crate) fn cached_methods(&self) -> impl Iterator<Item = &'static Method> {
        self.methods().iter().copied().filter(|method| method.spec.cached)
    }

    /// The cached methods called `name`: several when traits share it.
    pub(crate) fn cached_methods_named(&self, name: &str) -> Result<Vec<&'static Method>, Error> {
        let found: Vec<_> =
            self.cached_methods().filter(|method| method.answers_to(name)).collect();
        if found.is_empty() {
            let known = self.cached_methods().map(Method::qualified_name).collect();
            return Err(Error::UnknownMethod { name: name.to_owned(), known });
        }
        Ok(found)
    }
}
