//! Tells the variant of a value whose type is not known to be an enum.

use std::hash::{Hash, Hasher};

/// A number for the variant of an enum. Unlike a `Discriminant`, it compares between `Result<A, B>`
/// and `Result<C, D>`.
pub(crate) fn variant<T>(value: &T) -> u64 {
    struct Number(u64);

    impl Hasher for Number {
        fn write(&mut self, bytes: &[u8]) {
            self.0 =
                bytes.iter().fold(self.0, |number, &byte| number.rotate_left(8) ^ u64::from(byte));
        }

        fn finish(&self) -> u64 {
            self.0
        }
    }

    let mut number = Number(0);
    std::mem::discriminant(value).hash(&mut number);
    number.finish()
}
