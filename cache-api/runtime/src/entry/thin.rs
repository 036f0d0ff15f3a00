//! A counted pointer, one word wide, to a head, a key and a value that is set once.
//!
//! It does the work of `Arc<(H, dyn Any)>` around a `OnceLock`. That form finds each field through
//! a vtable and takes twice the room in a table; `docs/performance.md` has what it costs. The thin
//! pointers of triomphe and erasable do not serve, because neither hides the type of a key behind a
//! header and adds a value that is set later.
//!
//! # Invariants
//!
//! 1. A `Thin<H>` points to a live `Block<H, K, V>`, from `Box::into_raw`, whose `kind` was made
//!    for those `K` and `V`. The block starts with its `Header<H>`, since it is `repr(C)`.
//! 2. `state / ONE` is the number of `Thin`s to the block. The last one frees it.
//! 3. The value is written once, by the thread that sets `RESERVED`, and read only after `SET`.
//! 4. The head is written through `&mut` only while there is one `Thin`, and the key never.

#![allow(unsafe_code)]

use std::any::TypeId;
use std::cell::UnsafeCell;
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ops::Deref;
use std::ptr::NonNull;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU32, fence};

/// The owned arguments of a call.
pub trait OwnedKey: Clone + Eq + Send + Sync + 'static {}

impl<K: Clone + Eq + Send + Sync + 'static> OwnedKey for K {}

const RESERVED: u32 = 1;
const SET: u32 = 2;
const ONE: u32 = 4;

pub(crate) struct Thin<H: 'static>(NonNull<Header<H>>, PhantomData<Header<H>>);

// SAFETY: as for `Arc`. `new` takes only keys and values that are `Send + Sync`.
unsafe impl<H: Send + Sync> Send for Thin<H> {}
// SAFETY: as above.
unsafe impl<H: Send + Sync> Sync for Thin<H> {}

/// The fields that a hit reads come last, so that they share a cache line with the key.
#[repr(C)]
struct Header<H: 'static> {
    state: AtomicU32,
    /// This fills the padding after `state`.
    hash: u32,
    head: H,
    kind: &'static Kind<H>,
}

/// What a [`Thin`] points to, once its types have been checked.
#[repr(C)]
pub(crate) struct Block<H: 'static, K, V> {
    header: Header<H>,
    key: K,
    value: UnsafeCell<MaybeUninit<V>>,
}

/// What can be done with a block without knowing its types.
struct Kind<H: 'static> {
    types: TypeId,
    has_same_key: fn(&Thin<H>, &Thin<H>) -> bool,
    with_same_key: fn(&Thin<H>, u32, H) -> Thin<H>,
    free: unsafe fn(NonNull<Header<H>>),
}

impl<H, K: OwnedKey, V: Send + Sync + 'static> Block<H, K, V> {
    const KIND: &'static Kind<H> = &Kind {
        types: TypeId::of::<(K, V)>(),
        has_same_key: |ours, theirs| ours.key::<K, V>() == theirs.key::<K, V>(),
        with_same_key: |thin, hash, head| {
            Thin::new::<K, V>(hash, || head, thin.typed::<K, V>().key.clone())
        },
        // SAFETY: invariant 1, and the caller is the last `Thin`.
        free: |header| drop(unsafe { Box::from_raw(header.cast::<Self>().as_ptr()) }),
    };
}

impl<H, K, V> Block<H, K, V> {
    #[inline(always)]
    pub(crate) fn key(&self) -> &K {
        &self.key
    }

    /// # Panics
    /// If the block has no value.
    #[inline(always)]
    pub(crate) fn value(&self) -> &V {
        assert!(self.header.state.load(Acquire) & SET != 0, "only a ready entry answers");
        // SAFETY: invariant 3.
        unsafe { (*self.value.get()).assume_init_ref() }
    }
}

impl<H, K, V> Drop for Block<H, K, V> {
    fn drop(&mut self) {
        if *self.header.state.get_mut() & SET != 0 {
            // SAFETY: invariant 3.
            unsafe { self.value.get_mut().assume_init_drop() }
        }
    }
}

impl<H> Thin<H> {
    #[inline(always)]
    pub(super) fn new<K: OwnedKey, V: Send + Sync + 'static>(
        hash: u32,
        head: impl FnOnce() -> H,
        key: K,
    ) -> Self {
        // Allocated first, so that the head is written in place rather than copied.
        let room = Box::new_uninit();
        let header =
            Header { state: AtomicU32::new(ONE), hash, head: head(), kind: Block::<H, K, V>::KIND };
        let value = UnsafeCell::new(MaybeUninit::<V>::uninit());
        let block = Box::write(room, Block { header, key, value });
        Self(NonNull::from(Box::leak(block)).cast(), PhantomData)
    }

    #[inline(always)]
    fn header(&self) -> &Header<H> {
        // SAFETY: invariant 1.
        unsafe { self.0.as_ref() }
    }

    /// Returns `None` if the block has other types, as it may for a generic method.
    #[inline(always)]
    pub(crate) fn block<K: 'static, V: 'static>(&self) -> Option<&Block<H, K, V>> {
        // SAFETY: invariant 1, and these are the types of its kind.
        (self.header().kind.types == TypeId::of::<(K, V)>())
            .then(|| unsafe { self.0.cast().as_ref() })
    }

    #[inline(always)]
    fn typed<K: 'static, V: 'static>(&self) -> &Block<H, K, V> {
        self.block().expect("entries of one call have the same types")
    }

    #[inline(always)]
    pub(crate) fn hash(&self) -> u32 {
        self.header().hash
    }

    /// No other block has this number for as long as this one is held.
    #[inline(always)]
    pub(crate) fn address(&self) -> usize {
        self.0.addr().get()
    }

    /// Returns `None` if the block has other types.
    #[inline(always)]
    pub(crate) fn key<K: 'static, V: 'static>(&self) -> Option<&K> {
        self.block::<K, V>().map(Block::key)
    }

    pub(crate) fn has_key_of(&self, other: &Self) -> bool {
        (self.header().kind.has_same_key)(self, other)
    }

    /// A new block with a clone of this one's key, and no value.
    pub(super) fn with_same_key(&self, hash: u32, head: H) -> Self {
        (self.header().kind.with_same_key)(self, hash, head)
    }

    /// # Panics
    /// If the block has no value, or has other types.
    #[inline(always)]
    pub(crate) fn value<K: 'static, V: 'static>(&self) -> &V {
        self.typed::<K, V>().value()
    }

    /// Hands `value` back if another was first.
    #[inline(always)]
    pub(crate) fn set<K: 'static, V: 'static>(&self, value: V) -> Result<&V, V> {
        let Block { header, value: cell, .. } = self.typed::<K, V>();
        if header.state.fetch_or(RESERVED, Relaxed) & RESERVED != 0 {
            return Err(value);
        }
        // SAFETY: invariant 3: this thread has reserved it, and nobody reads it yet.
        unsafe { (*cell.get()).write(value) };
        header.state.fetch_or(SET, Release);
        // SAFETY: invariant 3: it has just been set.
        Ok(unsafe { (*cell.get()).assume_init_ref() })
    }

    /// Whether somebody has set the value, or is setting it.
    pub(crate) fn is_reserved(&self) -> bool {
        self.header().state.load(Relaxed) & RESERVED != 0
    }

    /// # Panics
    /// If there is another `Thin` to the block.
    pub(super) fn head_mut(&mut self) -> &mut H {
        assert!(self.header().state.load(Acquire) / ONE == 1, "a new entry has one owner");
        // SAFETY: invariant 4: this is the only `Thin`, and it is borrowed mutably.
        unsafe { &mut (*self.0.as_ptr()).head }
    }
}

impl<H> Deref for Thin<H> {
    type Target = H;

    #[inline(always)]
    fn deref(&self) -> &H {
        &self.header().head
    }
}

impl<H> Clone for Thin<H> {
    #[inline(always)]
    fn clone(&self) -> Self {
        // Leaked clones could make the count wrap, so this aborts as `Arc` does.
        if self.header().state.fetch_add(ONE, Relaxed) > u32::MAX / 2 {
            std::process::abort();
        }
        Self(self.0, PhantomData)
    }
}

impl<H> Drop for Thin<H> {
    #[inline(always)]
    fn drop(&mut self) {
        // Another thread may free the block as soon as the count has fallen, so no reference to
        // the whole header may be alive then.
        // SAFETY: invariant 1.
        let state = unsafe { &(*self.0.as_ptr()).state };
        if state.fetch_sub(ONE, Release) / ONE == 1 {
            fence(Acquire);
            let free = self.header().kind.free;
            // SAFETY: invariant 2: this was the last.
            unsafe { free(self.0) }
        }
    }
}
