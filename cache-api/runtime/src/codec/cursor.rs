//! Takes the pieces of the format from untrusted bytes.

use super::fault::Fault;

#[derive(Clone, Copy)]
pub(super) struct Cursor<'de> {
    pub(super) rest: &'de [u8],
}

impl<'de> Cursor<'de> {
    /// Takes the next byte if it is `tag`.
    #[inline]
    pub(super) fn eat(&mut self, tag: u8) -> bool {
        let found = self.rest.first() == Some(&tag);
        if found {
            self.rest = &self.rest[1..];
        }
        found
    }

    #[inline]
    pub(super) fn byte(&mut self) -> Result<u8, Fault> {
        self.array().map(|[byte]| byte)
    }

    #[inline]
    pub(super) fn array<const N: usize>(&mut self) -> Result<[u8; N], Fault> {
        let (array, rest) = self.rest.split_first_chunk().ok_or(Fault::Malformed)?;
        self.rest = rest;
        Ok(*array)
    }

    #[inline]
    pub(super) fn unsigned<T: TryFrom<u64>>(&mut self) -> Result<T, Fault> {
        let mut number = 0;
        let mut shift = 0;
        while shift < u64::BITS {
            let byte = self.byte()?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return T::try_from(number).map_err(|_| Fault::Malformed);
            }
            shift += 7;
        }
        Err(Fault::Malformed)
    }

    #[inline]
    pub(super) fn signed<T: TryFrom<i64>>(&mut self) -> Result<T, Fault> {
        let zigzag: u64 = self.unsigned()?;
        let number = (zigzag >> 1).cast_signed() ^ -(zigzag & 1).cast_signed();
        T::try_from(number).map_err(|_| Fault::Malformed)
    }

    /// A number of bytes or parts. Each part takes a byte at least, which bounds the work.
    #[inline]
    pub(super) fn count(&mut self) -> Result<usize, Fault> {
        let count = self.unsigned()?;
        if count <= self.rest.len() { Ok(count) } else { Err(Fault::Malformed) }
    }

    #[inline]
    pub(super) fn bytes(&mut self) -> Result<&'de [u8], Fault> {
        let length = self.count()?;
        let (bytes, rest) = self.rest.split_at(length);
        self.rest = rest;
        Ok(bytes)
    }

    #[inline]
    pub(super) fn text(&mut self) -> Result<&'de str, Fault> {
        str::from_utf8(self.bytes()?).map_err(|_| Fault::Malformed)
    }

    /// As [`Self::text`], but spares the UTF-8 check when the text is the `expected` one.
    #[inline]
    pub(super) fn name(&mut self, expected: Option<&'static str>) -> Result<&'de str, Fault> {
        let bytes = self.bytes()?;
        match expected {
            Some(name) if name.as_bytes() == bytes => Ok(name),
            _ => str::from_utf8(bytes).map_err(|_| Fault::Malformed),
        }
    }

    /// Takes what follows a variant's tag, up to its content, and gives the variant's name.
    #[inline]
    pub(super) fn variant(&mut self, known: &[&'static str]) -> Result<&'de str, Fault> {
        self.bytes()?;
        let index: usize = self.unsigned()?;
        self.name(known.get(index).copied())
    }
}
