//! Whether two encodings hold the same value.

use std::hash::{BuildHasher, DefaultHasher, Hasher, RandomState};

use super::cursor::Cursor;
use super::depth::Depth;
use super::fault::Fault;
use super::type_tag as tag;

/// True if the bytes are equal but for the order of entries in maps and sets, which a hash table
/// does not keep.
pub(super) fn same_value(left: &[u8], right: &[u8]) -> Result<bool, Fault> {
    if left == right {
        return Ok(true);
    }
    if left.len() != right.len() {
        return Ok(false);
    }
    // The key is random for each comparison, so no input does better than a chance of 2^-64.
    let keys = RandomState::new();
    let fingerprint = |rest| {
        Fingerprinter { cursor: Cursor { rest }, depth: Depth::new(), keys: &keys }.fingerprint(1)
    };
    Ok(fingerprint(left)? == fingerprint(right)?)
}

struct Fingerprinter<'a> {
    cursor: Cursor<'a>,
    depth: Depth,
    keys: &'a RandomState,
}

/// A hash that is being computed. Bytes whose order matters are fed to it in long runs.
struct PartialHash<'a> {
    hasher: DefaultHasher,
    unhashed: &'a [u8],
}

impl PartialHash<'_> {
    fn hash_up_to(&mut self, cursor: Cursor<'_>) {
        self.hasher.write(&self.unhashed[..self.unhashed.len() - cursor.rest.len()]);
    }
}

impl<'a> Fingerprinter<'a> {
    fn fingerprint(&mut self, values: usize) -> Result<u64, Fault> {
        let mut run = PartialHash { hasher: self.keys.build_hasher(), unhashed: self.cursor.rest };
        for _ in 0..values {
            self.value(&mut run)?;
        }
        run.hash_up_to(self.cursor);
        Ok(run.hasher.finish())
    }

    fn value(&mut self, run: &mut PartialHash<'a>) -> Result<(), Fault> {
        let cursor = &mut self.cursor;
        loop {
            return match cursor.byte()? {
                tag::SOME => continue,
                tag::NEWTYPE_STRUCT => {
                    cursor.bytes()?;
                    continue;
                }
                tag::VARIANT => {
                    cursor.variant(&[])?;
                    continue;
                }
                tag::UNIT | tag::FALSE | tag::TRUE | tag::NONE | tag::SKIPPED => Ok(()),
                tag::U8 | tag::I8 => cursor.byte().map(drop),
                tag::U16 | tag::U32 | tag::U64 | tag::I16 | tag::I32 | tag::I64 | tag::CHAR => {
                    cursor.unsigned::<u64>().map(drop)
                }
                tag::F32 => cursor.array::<4>().map(drop),
                tag::F64 => cursor.array::<8>().map(drop),
                tag::U128 | tag::I128 => cursor.array::<16>().map(drop),
                tag::STR | tag::BYTES | tag::U8_SEQ | tag::UNIT_STRUCT => cursor.bytes().map(drop),
                tag::UNIT_VARIANT => cursor.variant(&[]).map(drop),
                tag @ (tag::SEQ | tag::TUPLE | tag::TUPLE_STRUCT | tag::STRUCT) => {
                    self.ordered(tag, run)
                }
                tag::SET => self.unordered(1, run),
                tag::MAP => self.unordered(2, run),
                _ => Err(Fault::Malformed),
            };
        }
    }

    fn ordered(&mut self, tag: u8, run: &mut PartialHash<'a>) -> Result<(), Fault> {
        self.depth.enter(1)?;
        if matches!(tag, tag::TUPLE_STRUCT | tag::STRUCT) {
            self.cursor.bytes()?;
        }
        for _ in 0..self.cursor.count()? {
            if tag == tag::STRUCT {
                self.cursor.bytes()?;
            }
            self.value(run)?;
        }
        self.depth.leave(1);
        Ok(())
    }

    /// Adds up the fingerprints of the entries, since a sum does not depend on their order.
    fn unordered(
        &mut self,
        values_per_entry: usize,
        run: &mut PartialHash<'a>,
    ) -> Result<(), Fault> {
        self.depth.enter(1)?;
        let count = self.cursor.count()?;
        run.hash_up_to(self.cursor);
        let mut sum = 0_u64;
        for _ in 0..count {
            sum = sum.wrapping_add(self.fingerprint(values_per_entry)?);
        }
        run.hasher.write_u64(sum);
        run.unhashed = self.cursor.rest;
        self.depth.leave(1);
        Ok(())
    }
}
