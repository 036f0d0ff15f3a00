//! Paths are keyed by their bytes: their `Eq` takes `a/b/` for `a/b`, and a file system does not.

use std::borrow::Cow;
use std::collections::{BTreeSet, VecDeque};
use std::fmt::Debug;
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::codec;
use crate::key::serialized::Serialized;
use crate::macro_support::probe::levels::probe;

/// A path, or standard containers of nothing else.
pub trait Paths {
    /// Appends the paths with their lengths, so that no value's bytes are the start of another's.
    fn write(&self, out: &mut Vec<u8>);
}

pub(crate) fn part<T: Paths + ?Sized>(paths: &T) -> Serialized {
    Serialized::new(|out| {
        paths.write(out);
        Ok(())
    })
}

impl Paths for Path {
    fn write(&self, out: &mut Vec<u8>) {
        let bytes = self.as_os_str().as_encoded_bytes();
        out.extend_from_slice(&bytes.len().to_le_bytes());
        out.extend_from_slice(bytes);
    }
}

impl Paths for PathBuf {
    fn write(&self, out: &mut Vec<u8>) {
        self.as_path().write(out);
    }
}

macro_rules! pointers {
    ($($pointer:ty $(where $bound:ident)?),*) => {$(
        impl<T: Paths + ?Sized $(+ $bound)?> Paths for $pointer {
            fn write(&self, out: &mut Vec<u8>) {
                T::write(self, out);
            }
        }
    )*};
}

pointers!(&T, Box<T>, Arc<T>, Cow<'_, T> where ToOwned);

macro_rules! lists {
    ($($list:ty $(where $length:ident)?),*) => {$(
        impl<T: Paths $(, const $length: usize)?> Paths for $list {
            fn write(&self, out: &mut Vec<u8>) {
                out.extend_from_slice(&self.iter().len().to_le_bytes());
                for paths in self.iter() {
                    paths.write(out);
                }
            }
        }
    )*};
}

lists!(Option<T>, [T], [T; N] where N, Vec<T>, VecDeque<T>, BTreeSet<T>);

probe! {
    /// Gives one more part of the key for a type that has paths among other things, as a tuple may:
    /// its `Debug` text, which shows each path as it is spelled.
    MixedPaths: 0 => 1, 1 => 2
}

#[inline(always)]
pub fn paths_in<T: ?Sized>(_: &T) -> MixedPaths<T, (), 0> {
    MixedPaths::NEW
}

/// A type of nothing but paths is keyed by their bytes already.
impl<T: Paths + ?Sized> MixedPaths<T, (), 0> {
    #[inline(always)]
    pub fn spelling(&self, _: &T) {}
}

impl<T: Eq + Hash + Debug + ?Sized> MixedPaths<T, (), 1> {
    pub fn spelling(&self, value: &T) -> Serialized {
        Serialized::new(|bytes| codec::append_debug(value, bytes))
    }
}

impl<T: ?Sized> MixedPaths<T, (), 2> {
    #[inline(always)]
    pub fn spelling(&self, _: &T) {}
}
