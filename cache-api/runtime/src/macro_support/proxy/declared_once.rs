//! Explains the errors that follow when a second block of a type lacks `extend`.
//!
//! Both blocks then define the proxy and its static. The compiler reports that, and resolves the
//! static's name to the first definition, so the second block finds a number there that is not its own.

use crate::method::Family;

/// The static that has a proxy's name. `BLOCK` is a hash of the block that defines it.
pub struct Declaration<const BLOCK: u64>(pub Family);

impl<const BLOCK: u64> Declaration<BLOCK> {
    /// The family, for the block that believes it has declared the proxy.
    #[inline(always)]
    pub fn family<const ASKER: u64>(&self) -> &Family
    where
        Self: DeclaredBy<ASKER>,
    {
        &self.0
    }
}

#[diagnostic::on_unimplemented(
    message = "another `#[cached_proxy]` block has already declared this proxy",
    label = "declares it again",
    note = "add `extend` to all of the type's blocks but one, or give this one a `name` of its own"
)]
pub trait DeclaredBy<const BLOCK: u64> {}

#[diagnostic::do_not_recommend]
impl<const BLOCK: u64> DeclaredBy<BLOCK> for Declaration<BLOCK> {}
