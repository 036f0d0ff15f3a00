//! Whether two encodings hold the same value.

use std::hash::{BuildHasher, DefaultHasher, Hasher, RandomState};

use super::fault::Fault;
use super::limits::Depth;
use super::reader::Reader;
use super::tag;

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
    let fingerprint =
        |rest| Walk { reader: Reader { rest }, depth: Depth::new(), keys: &keys }.fingerprint(1);
    Ok(fingerprint(left)? == fingerprint(right)?)
}

struct Walk<'a> {
    reader: Reader<'a>,
    depth: Depth,
    keys: &'a RandomState,
}

/// A hash under way. Bytes whose order matters are fed to it in long runs.
struct Run<'a> {
    hasher: DefaultHasher,
    unhashed: &'a [u8],
}

impl Run<'_> {
    fn hash_up_to(&mut self, reader: Reader<'_>) {
        self.hasher.write(&self.unhashed[..self.unhashed.len() - reader.rest.len()]);
    }
}

impl<'a> Walk<'a> {
    fn fingerprint(&mut self, values: usize) -> Result<u64, Fault> {
        let mut run = Run { hasher: self.keys.build_hasher(), unhashed: self.reader.rest };
        for _ in 0..values {
            self.value(&mut run)?;
        }
        run.hash_up_to(self.reader);
        Ok(run.hasher.finish())
    }

    fn value(&mut self, run: &mut Run<'a>) -> Result<(), Fault> {
        let reader = &mut self.reader;
        loop {
            return match reader.byte()? {
                tag::SOME => continue,
                tag::NEWTYPE_STRUCT => {
                    reader.bytes()?;
                    continue;
                }
                tag::VARIANT => {
                    reader.variant(&[])?;
                    continue;
                }
                tag::UNIT | tag::FALSE | tag::TRUE | tag::NONE | tag::SKIPPED => Ok(()),
                tag::U8 | tag::I8 => reader.byte().map(drop),
                tag::U16 | tag::U32 | tag::U64 | tag::I16 | tag::I32 | tag::I64 | tag::CHAR => {
                    reader.unsigned::<u64>().map(drop)
                }
                tag::F32 => reader.array::<4>().map(drop),
                tag::F64 => reader.array::<8>().map(drop),
                tag::U128 | tag::I128 => reader.array::<16>().map(drop),
                tag::STR | tag::BYTES | tag::U8_SEQ | tag::UNIT_STRUCT => reader.bytes().map(drop),
                tag::UNIT_VARIANT => reader.variant(&[]).map(drop),
                tag @ (tag::SEQ | tag::TUPLE | tag::TUPLE_STRUCT | tag::STRUCT) => {
                    self.ordered(tag, run)
                }
                tag::SET => self.unordered(1, run),
                tag::MAP => self.unordered(2, run),
                _ => Err(Fault::Malformed),
            };
        }
    }

    fn ordered(&mut self, tag: u8, run: &mut Run<'a>) -> Result<(), Fault> {
        self.depth.enter(1)?;
        if matches!(tag, tag::TUPLE_STRUCT | tag::STRUCT) {
            self.reader.bytes()?;
        }
        for _ in 0..self.reader.count()? {
            if tag == tag::STRUCT {
                self.reader.bytes()?;
            }
            self.value(run)?;
        }
        self.depth.leave(1);
        Ok(())
    }

    fn unordered(&mut self, values_per_entry: usize, run: &mut Run<'a>) -> Result<(), Fault> {
        self.depth.enter(1)?;
        let count = self.reader.count()?;
        run.hash_up_to(self.reader);
        let mut sum = 0_u64;
        for _ in 0..count {
            sum = sum.wrapping_add(self.fingerprint(values_per_entry)?);
        }
        run.hasher.write_u64(sum);
        run.unhashed = self.reader.rest;
        self.depth.leave(1);
        Ok(())
    }
}
