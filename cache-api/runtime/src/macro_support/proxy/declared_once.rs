//! Lets generated code find out that a second block of a type lacks `extend`.
//!
//! Both blocks then define the proxy and its static. The compiler reports that, and resolves the
//! static's name to the first definition, so the second block finds a number there that is not its
//! own.

use crate::method::Family;

/// The static that has a proxy's name. `BLOCK` is a hash of the block that defines it.
pub struct Declaration<const BLOCK: u64>(pub Family);

impl<const BLOCK: u64> Declaration<BLOCK> {
    pub const fn is_by(&self, block: u64) -> bool {
        BLOCK == block
    }
}

/// A block asserts [`Declaration::is_by`] in the argument of its impl of this trait.
///
/// The compiler evaluates that argument when it looks for overlapping impls. So the explanation
/// comes before the errors about all the other impls that the two blocks have in common.
pub trait DeclaredOnce<const CHECKED: bool> {}
