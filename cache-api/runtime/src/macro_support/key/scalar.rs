//! Keys of a generic type that is `Hash + Eq`, but may borrow or belong to one thread.
//!
//! The cache cannot keep a copy of such a value. Nor can it in general key by the bytes that the
//! value feeds a hasher, since two unequal values may feed the same. Integers, text and standard
//! containers of them feed their whole value, so for these types the bytes are the key. Any other
//! is refused.

use std::any::{TypeId, type_name};
use std::borrow::Cow;
use std::hash::{Hash, Hasher};
use std::rc::Rc;
use std::sync::Arc;

use crate::error::EngineError;
use crate::key::serialized::Serialized;
use crate::macro_support::probe::name_parsing::is_made_of_scalars;

pub(crate) fn part<T: Hash + ?Sized>(value: &T) -> Serialized {
    Serialized::new(|bytes| {
        if !is_scalar(typeid::of::<T>()) && !is_made_of_scalars(type_name::<T>()) {
            return Err(EngineError::new(format!(
                "the cache cannot keep a `{}` as a key; add `Clone + Send + Sync + 'static` to the \
                 bounds of this argument's type",
                type_name::<T>()
            )));
        }
        value.hash(&mut Recorder(bytes));
        Ok(())
    })
}

/// The common types are known by their ids, which is faster than reading a name.
#[inline]
fn is_scalar(id: TypeId) -> bool {
    macro_rules! any_of {
        ($($ty:ty),+) => { $(id == TypeId::of::<$ty>() || id == TypeId::of::<&$ty>())||+ };
    }
    any_of!(bool, char, u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize)
        || any_of!(str, String, Box<str>, Rc<str>, Arc<str>, Cow<'_, str>, [u8], Vec<u8>)
}

/// A hasher that keeps all that it is fed.
struct Recorder<'a>(&'a mut Vec<u8>);

impl Hasher for Recorder<'_> {
    fn write(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    fn finish(&self) -> u64 {
        0
    }
}
