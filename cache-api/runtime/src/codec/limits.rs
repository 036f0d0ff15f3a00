//! Bounds on size and nesting.

use super::fault::Fault;

pub(super) const MAX_BYTES: usize = 64 << 20;
pub(super) const MAX_DEPTH: usize = 256;
/// A level of a wide struct takes tens of kilobytes in a debug build, so counting levels alone
/// would not protect a thread with the usual 2 MiB.
pub(super) const MAX_STACK: usize = 1 << 20;

/// How far one pass has descended.
pub(super) struct Depth {
    levels: usize,
    stack_start: usize,
}

impl Depth {
    #[inline]
    pub(super) fn new() -> Self {
        Self { levels: 0, stack_start: stack_position() }
    }

    #[inline]
    pub(super) fn enter(&mut self, levels: usize) -> Result<(), Fault> {
        if self.levels + levels > MAX_DEPTH {
            return Err(Fault::TooDeep);
        }
        if self.stack_start.abs_diff(stack_position()) > MAX_STACK {
            return Err(Fault::TooMuchStack);
        }
        self.levels += levels;
        Ok(())
    }

    #[inline]
    pub(super) fn leave(&mut self, levels: usize) {
        self.levels -= levels;
    }
}

#[inline]
fn stack_position() -> usize {
    let marker = 0_u8;
    (&raw const marker).addr()
}
