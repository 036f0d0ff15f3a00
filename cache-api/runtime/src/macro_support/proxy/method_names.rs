//! How `entries()` and `#[invalidates]` find a cached method, in whichever block it stands.

use crate::method::Method;

/// The last type parameter of every proxy that a user holds.
#[derive(Clone, Copy, Debug)]
pub struct Ordinary;

/// The last type parameter of the proxy that `entries()` derefs to.
///
/// An `extend` block must add methods to `entries()`, but can name no generated type except the
/// proxy. So it puts them on `CachedThing<dyn EntriesOf<Block>>`, to which a
/// `&CachedThing<Ordinary>` coerces. Each trait has its own `Block`, so that two may share a method
/// name.
pub trait EntriesOf<Block>: Send + Sync {}

impl<Block> EntriesOf<Block> for Ordinary {}

/// The `Block` of a trait, by the hash of its name.
pub struct TraitBlock<const NAME: u64>;

/// Says that the proxy caches a method, by the hash of its name, so that `#[invalidates]` in one
/// block can check a name from another.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no cached method of this name",
    label = "unknown, or not cached",
    note = "name a cached method of any of the proxy's blocks, `tag = \"..\"`, or `all`"
)]
pub trait CachesMethod<const NAME: u64, Block> {
    fn method() -> &'static Method;
}

/// FNV-1a of a trait's name. It skips spaces, because `stringify!` places them as it likes.
pub const fn name_hash(name: &str) -> u64 {
    let mut rest = name.as_bytes();
    let mut hash = 0xcbf2_9ce4_8422_2325_u64;
    while let [byte, tail @ ..] = rest {
        if !byte.is_ascii_whitespace() {
            hash = (hash ^ *byte as u64).wrapping_mul(0x0100_0000_01b3);
        }
        rest = tail;
    }
    hash
}
