//! Keys of a generic type that is `Hash + Eq`, but may borrow or belong to one thread.
//!
//! The cache cannot keep such a value, and what it feeds a hasher is in general no identity. For the
//! standard types below it is: it holds the whole value.

use std::any::{TypeId, type_name};
use std::borrow::Cow;
use std::hash::{Hash, Hasher};
use std::rc::Rc;
use std::sync::Arc;

use crate::error::EngineError;
use crate::key::part::Serialized;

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

#[inline]
fn is_scalar(id: TypeId) -> bool {
    macro_rules! any_of {
        ($($ty:ty),+) => { $(id == TypeId::of::<$ty>() || id == TypeId::of::<&$ty>())||+ };
    }
    any_of!(bool, char, u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize)
        || any_of!(str, String, Box<str>, Rc<str>, Arc<str>, Cow<'_, str>, [u8], Vec<u8>)
}

/// There are too many tuples and containers to list, so these are known by their names.
fn is_made_of_scalars(name: &str) -> bool {
    const PRIMITIVES: &str = "bool char str u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize";
    const CONTAINERS: [&str; 6] = [
        "alloc::boxed::Box",
        "alloc::rc::Rc",
        "alloc::string::String",
        "alloc::sync::Arc",
        "alloc::vec::Vec",
        "core::option::Option",
    ];
    name.split(['&', '(', ')', '[', ']', '<', '>', ',', ';', ' ']).all(|word| {
        word.bytes().all(|byte| byte.is_ascii_digit())
            || CONTAINERS.contains(&word)
            || PRIMITIVES.split(' ').any(|it| it == word)
    })
}

struct Recorder<'a>(&'a mut Vec<u8>);

impl Hasher for Recorder<'_> {
    fn write(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    fn finish(&self) -> u64 {
        0
    }
}
