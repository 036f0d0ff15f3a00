//! Paths are keyed by their bytes: their `Eq` takes `a/b/` for `a/b`, and a file system does not.

use std::borrow::Cow;
use std::collections::{BTreeSet, VecDeque};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::key::part::Serialized;

/// A path, or standard containers of nothing else.
pub trait Paths {
    /// No value's bytes are the start of another's.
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
                self.iter().for_each(|paths| paths.write(out));
            }
        }
    )*};
}

lists!(Option<T>, [T], [T; N] where N, Vec<T>, VecDeque<T>, BTreeSet<T>);
