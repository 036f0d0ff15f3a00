//! The names that the macro recognises by their spelling alone.
//!
//! A macro cannot resolve a name, so it takes each of these for the standard item. The words that
//! make a method sound like a write are apart, in `write_names.rs`, since the generator has a copy.

use proc_macro2::Ident;

pub type Names = &'static [&'static str];

pub fn is_among(name: &Ident, names: &[&str]) -> bool {
    let name = name.to_string();
    names.contains(&name.as_str())
}

// Types

/// Types of `std` that are surely no alias of `Result` or of a user's type.
pub const STANDARD_TYPES: Names = &[
    "bool", "char", "f32", "f64", "i8", "i16", "i32", "i64", "i128", "isize", "u8", "u16", "u32",
    "u64", "u128", "usize", "Arc", "BTreeMap", "BTreeSet", "Box", "Cow", "Duration", "HashMap",
    "HashSet", "Mutex", "Option", "PathBuf", "Rc", "Result", "RwLock", "String", "Vec", "VecDeque",
    "Weak",
];

/// Types that clone and hash their contents, as an `Arc` or a typed id need not.
pub const CONTAINERS: Names =
    &["BTreeMap", "BTreeSet", "Box", "HashMap", "HashSet", "Option", "Vec", "VecDeque"];

/// The maps that a method with `batch` may return.
pub const MAPS: Names = &["BTreeMap", "HashMap"];

/// Generic types that can be written to through a `&`. `Cell` is left to the compiler, since it may
/// well be the cell of a table.
pub const LOCKS_AND_CELLS: Names =
    &["AtomicCell", "AtomicPtr", "Mutex", "OnceCell", "OnceLock", "RefCell", "RwLock"];

/// Types of `std`, tokio and parking_lot that are often written without their lifetime.
pub const HIDE_A_LIFETIME: Names = &[
    "Cow",
    "MappedMutexGuard",
    "MappedRwLockReadGuard",
    "MappedRwLockWriteGuard",
    "MutexGuard",
    "Ref",
    "RefMut",
    "RwLockReadGuard",
    "RwLockWriteGuard",
];

/// The futures crate's aliases of `Pin<Box<dyn Future>>`.
pub const BOXED_FUTURES: Names = &["BoxFuture", "LocalBoxFuture"];

/// Its aliases of `Pin<Box<dyn Stream>>`.
pub const BOXED_STREAMS: Names = &["BoxStream", "LocalBoxStream"];

// Traits

/// Bounds beside `AsRef` or `Into` that give a method nothing else to base its result on.
pub const INERT_BOUNDS: Names = &["Clone", "Copy", "Debug", "Send", "Sized", "Sync", "Unpin"];

/// Standard traits with no supertrait but each other. The runtime's `StandIn` has them all.
pub const PLAIN_TRAITS: Names = &[
    "Clone",
    "Copy",
    "Debug",
    "Default",
    "Display",
    "Eq",
    "Hash",
    "Ord",
    "PartialEq",
    "PartialOrd",
    "Send",
    "Sized",
    "Sync",
    "ToString",
    "Unpin",
];

/// Like the plain traits, these cannot bring in `Serialize` as a supertrait.
pub const CONVERSIONS: Names = &["Borrow", "From", "FromStr", "Into", "TryFrom", "TryInto"];

/// The runtime's `StandIn` has these too.
pub const SERDE_TRAITS: Names = &["DeserializeOwned", "Serialize"];

/// Supertraits that allow `dyn`, have no associated type, and hold for pointers and proxies alike.
pub const PASSED_ON: Names =
    &["Any", "Debug", "Display", "RefUnwindSafe", "Send", "Sync", "Unpin", "UnwindSafe"];

/// Supertraits that have no associated type either, but rule out `dyn`.
pub const SIZED_TRAITS: Names = &["Clone", "Default", "Sized"];

/// Traits in which every proxy follows its inner type.
pub const AUTOMATIC_TRAITS: Names = &["Clone", "Debug", "Default", "Drop"];

/// Traits whose methods take another object of the same type.
pub const COMPARISONS: Names = &["Ord", "PartialEq", "PartialOrd"];

// Methods and macros

/// The methods of the runtime's `Proxy` trait.
pub const PROXY_METHODS: Names = &["cache", "entries", "inner", "inner_mut", "into_inner", "wrap"];

/// Methods that give the same object, or a handle to it.
pub const SAME_OBJECT: Names =
    &["as_mut", "as_ref", "borrow", "clone", "deref", "expect", "to_owned", "unwrap"];

/// Macros that hide no `.await` of their own.
pub const STANDARD_MACROS: Names =
    &["concat", "env", "format", "format_args", "matches", "stringify", "vec"];

// Attributes

pub const LINT_LEVELS: Names = &["allow", "warn", "deny", "forbid", "expect"];

/// Attributes that do not change what a body does. `skip` is that of `rustfmt`.
pub const INERT_ATTRIBUTES: Names =
    &["cfg", "cold", "deprecated", "doc", "inline", "must_use", "skip", "track_caller"];
