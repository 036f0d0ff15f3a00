//! Arguments that a method can write to, though their spelling shows no `&mut`.

use std::cell::{Cell, OnceCell, RefCell, UnsafeCell};
use std::collections::{BTreeMap, HashMap, VecDeque};
use std::pin::Pin;
use std::rc::Rc;
use std::sync::{Arc, Mutex, OnceLock, RwLock, atomic};

use super::intent::Never;
use super::levels::probe;

probe! {
    /// Forwards a method that takes a [`Writable`] argument, since a hit would lose what it writes.
    IfReadOnly: 0 => 1
}

#[inline(always)]
pub fn if_read_only<T: ?Sized>(_: &T) -> IfReadOnly<T, (), 0> {
    IfReadOnly::NEW
}

impl<T: Writable + ?Sized> IfReadOnly<T, (), 0> {
    #[inline(always)]
    pub fn intent<Intent>(&self, _: Intent) -> Never {
        Never
    }
}

impl<T: ?Sized> IfReadOnly<T, (), 1> {
    #[inline(always)]
    pub fn intent<Intent>(&self, intent: Intent) -> Intent {
        intent
    }
}

/// A `&mut`, a cell, a lock or an atomic, alone or in standard containers.
pub trait Writable {}

macro_rules! writable {
    (@ [$($generics:tt)*] $type:ty) => { impl<$($generics)*> Writable for $type {} };
    ($($generics:tt $($type:ty),+;)*) => {$($(writable!(@ $generics $type);)+)*};
}

writable! {
    [T: ?Sized] &mut T, Cell<T>, RefCell<T>, UnsafeCell<T>, Mutex<T>, RwLock<T>;
    [T] OnceCell<T>, OnceLock<T>, atomic::AtomicPtr<T>;
    [] atomic::AtomicBool, atomic::AtomicUsize, atomic::AtomicIsize;
    [] atomic::AtomicU8, atomic::AtomicU16, atomic::AtomicU32;
    [] atomic::AtomicI8, atomic::AtomicI16, atomic::AtomicI32;
    [T: Writable + ?Sized] &T, Box<T>, Rc<T>, Arc<T>, std::rc::Weak<T>, std::sync::Weak<T>;
    [T: Writable] Option<T>, Pin<T>, [T], Vec<T>, VecDeque<T>;
    [T: Writable, const N: usize] [T; N];
    [K, T: Writable] BTreeMap<K, T>;
    [K, T: Writable, S] HashMap<K, T, S>;
}

#[cfg(target_has_atomic = "64")]
writable! {
    [] atomic::AtomicU64, atomic::AtomicI64;
}
