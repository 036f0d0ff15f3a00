//! A digest of a value's `Hash` output.

use std::hash::{Hash, Hasher};

const DIGEST_BYTES: usize = 16;

/// Appends a digest of all that `value` feeds to a hasher.
pub(crate) fn append_hash_digest<T: Hash + ?Sized>(value: &T, out: &mut Vec<u8>) {
    let mut digest = PortableHasher(blake3::Hasher::new());
    value.hash(&mut digest);
    out.extend_from_slice(&digest.0.finalize().as_bytes()[..DIGEST_BYTES]);
}

/// Fixes the width and byte order of integers, so that platforms agree wherever `Hash` lets them.
struct PortableHasher(blake3::Hasher);

macro_rules! little_endian {
    ($($method:ident($given:ty as $written:ty))*) => {$(
        fn $method(&mut self, number: $given) {
            self.write(&(number as $written).to_le_bytes());
        }
    )*};
}

impl Hasher for PortableHasher {
    fn write(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    // The other signed forms default to their unsigned twins.
    little_endian! {
        write_u16(u16 as u16) write_u32(u32 as u32) write_u64(u64 as u64) write_u128(u128 as u128)
        write_usize(usize as u64) write_isize(isize as i64)
    }

    fn finish(&self) -> u64 {
        let mut first = [0; 8];
        self.0.finalize_xof().fill(&mut first);
        u64::from_le_bytes(first)
    }
}
