//! Keeps a deeply nested value from overflowing the stack.

use super::fault::Fault;
use super::limits::{MAX_DEPTH, MAX_STACK};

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
