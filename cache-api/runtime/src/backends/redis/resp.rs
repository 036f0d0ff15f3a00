//! RESP2, the protocol that every Redis, sentinel and proxy speaks.

use std::io::{self, Write};

/// `CLUSTER SLOTS` nests four lists, and nothing that we ask for nests more.
const DEEPEST: usize = 8;
const LONGEST_LINE: usize = 64 << 10;
/// A buffer that a large reply has grown past this is given back.
const KEPT_BUFFER: usize = 64 << 10;
/// How much to read from a socket at once.
pub(super) const CHUNK: usize = 16 << 10;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Value {
    Nil,
    Number(i64),
    Bytes(Vec<u8>),
    List(Vec<Value>),
    /// An error reply. It starts with its code, such as `MOVED`.
    Refusal(String),
}

impl Value {
    pub(super) fn text(&self) -> Option<&str> {
        let Self::Bytes(bytes) = self else { return None };
        str::from_utf8(bytes).ok()
    }

    /// Empty unless this is a list.
    pub(super) fn items(&self) -> &[Self] {
        if let Self::List(items) = self { items } else { &[] }
    }

    pub(super) fn refusal(&self) -> Option<&str> {
        if let Self::Refusal(text) = self { Some(text) } else { None }
    }

    /// The code of a refusal, or else nothing.
    pub(super) fn code(&self) -> &str {
        self.refusal().and_then(|text| text.split(' ').next()).unwrap_or_default()
    }

    /// Whether the server lacks the command, as servers and their hosts variously put it.
    pub(super) fn is_unknown_command(&self) -> bool {
        let phrases =
            ["unknown command", "unsupported", "not supported", "not allowed", "is disabled"];
        let text = self.refusal().unwrap_or_default().to_ascii_lowercase();
        phrases.iter().any(|phrase| text.contains(phrase))
    }

    pub(super) fn accepted(&self) -> io::Result<&Self> {
        self.refusal().map_or(Ok(self), |text| Err(io::Error::other(text)))
    }
}

/// Commands that are sent together.
#[derive(Clone, Default)]
pub(super) struct Packet {
    pub(super) bytes: Vec<u8>,
    pub(super) commands: usize,
    /// Whether the packet must not be sent again when it is unknown if it arrived.
    pub(super) once_only: bool,
}

impl Packet {
    pub(super) fn of(words: &[&str]) -> Self {
        let mut packet = Self::default();
        packet.push(words);
        packet
    }

    pub(super) fn push(&mut self, words: &[impl AsRef<[u8]>]) {
        let _ = write!(self.bytes, "*{}\r\n", words.len());
        for word in words.iter().map(AsRef::as_ref) {
            let _ = write!(self.bytes, "${}\r\n", word.len());
            self.bytes.extend(word);
            self.bytes.extend(b"\r\n");
        }
        self.commands += 1;
    }

    pub(super) fn append(&mut self, other: &Self) {
        self.bytes.extend(&other.bytes);
        self.commands += other.commands;
        self.once_only |= other.once_only;
    }
}

/// Turns bytes into replies, however they are cut.
#[derive(Default)]
pub(super) struct ReplyParser {
    buffer: Vec<u8>,
    consumed: usize,
    /// The lists that have begun, outermost first, each with its full length.
    open: Vec<(Vec<Value>, usize)>,
}

enum Piece {
    Whole(Value),
    ListOf(usize),
}

impl ReplyParser {
    /// Takes what one read gave. An empty read means that the connection has ended.
    pub(super) fn feed(&mut self, bytes: &[u8]) -> io::Result<()> {
        if bytes.is_empty() {
            return Err(closed());
        }
        self.buffer.drain(..std::mem::take(&mut self.consumed));
        self.buffer.extend(bytes);
        Ok(())
    }

    /// The next reply, if all of it has come.
    pub(super) fn reply(&mut self) -> io::Result<Option<Value>> {
        while let Some((piece, length)) = piece(&self.buffer[self.consumed..])? {
            self.consumed += length;
            if self.consumed == self.buffer.len() && self.consumed > KEPT_BUFFER {
                self.buffer = Vec::new();
                self.consumed = 0;
            }
            match piece {
                Piece::ListOf(_) if self.open.len() == DEEPEST => return Err(garbled()),
                Piece::ListOf(length) => self.open.push((Vec::new(), length)),
                Piece::Whole(value) => {
                    if let Some(reply) = self.place(value) {
                        return Ok(Some(reply));
                    }
                }
            }
        }
        Ok(None)
    }

    /// Adds `value` to the open lists, and returns the reply that this completes.
    fn place(&mut self, mut value: Value) -> Option<Value> {
        while let Some((items, length)) = self.open.last_mut() {
            items.push(value);
            if items.len() < *length {
                return None;
            }
            value = Value::List(self.open.pop()?.0);
        }
        Some(value)
    }
}

/// The piece at the start of `bytes` and its length, if all of it is there.
fn piece(bytes: &[u8]) -> io::Result<Option<(Piece, usize)>> {
    let Some(&kind) = bytes.first() else { return Ok(None) };
    if !b"+-:$*".contains(&kind) {
        return Err(garbled());
    }
    let Some(end) = bytes.windows(2).position(|pair| pair == b"\r\n") else {
        return if bytes.len() > LONGEST_LINE { Err(garbled()) } else { Ok(None) };
    };
    let line = &bytes[1..end];
    let after = end + 2;
    let number =
        || str::from_utf8(line).ok().and_then(|text| text.parse().ok()).ok_or_else(garbled);
    let value = match kind {
        b'+' => Value::Bytes(line.to_vec()),
        b'-' => Value::Refusal(readable(line)),
        b':' => Value::Number(number()?),
        _ => match (kind, usize::try_from(number()?)) {
            (_, Err(_)) => Value::Nil,
            (b'*', Ok(0)) => Value::List(Vec::new()),
            (b'*', Ok(length)) => return Ok(Some((Piece::ListOf(length), after))),
            (_, Ok(length)) => {
                let Some((body, rest)) = bytes[after..].split_at_checked(length) else {
                    return Ok(None);
                };
                match rest.first_chunk() {
                    None => return Ok(None),
                    Some(b"\r\n") => {
                        return Ok(Some((
                            Piece::Whole(Value::Bytes(body.into())),
                            after + length + 2,
                        )));
                    }
                    Some(_) => return Err(garbled()),
                }
            }
        },
    };
    Ok(Some((Piece::Whole(value), after)))
}

/// The text of an error reply. A server quotes back the arguments of a command that it lacks, which
/// are binary and may be secret, so they are cut off.
fn readable(line: &[u8]) -> String {
    let text = String::from_utf8_lossy(line);
    let text = text.split(", with args beginning with").next().unwrap_or_default();
    text.replace(char::is_control, " ")
}

pub(super) fn garbled() -> io::Error {
    io::Error::new(
        io::ErrorKind::InvalidData,
        "its answer is not Redis's; check the port and scheme",
    )
}

pub(super) fn closed() -> io::Error {
    io::Error::new(io::ErrorKind::UnexpectedEof, "it closed the connection")
}

pub(super) fn is_closed(error: &io::Error) -> bool {
    use io::ErrorKind::{BrokenPipe, ConnectionAborted, ConnectionReset, UnexpectedEof};
    matches!(error.kind(), BrokenPipe | ConnectionAborted | ConnectionReset | UnexpectedEof)
}

#[cfg(test)]
mod tests {
    use super::Value::{Bytes, List, Nil, Number, Refusal};
    use super::*;

    fn decode<'a>(chunks: impl IntoIterator<Item = &'a [u8]>) -> io::Result<Vec<Value>> {
        let (mut parser, mut replies) = (ReplyParser::default(), Vec::new());
        for chunk in chunks {
            parser.feed(chunk)?;
            while let Some(reply) = parser.reply()? {
                replies.push(reply);
            }
        }
        Ok(replies)
    }

    #[test]
    fn replies_come_out_the_same_however_they_are_cut() {
        let bytes = b"+OK\r\n*3\r\n$4\r\na\r\nb\r\n*2\r\n:-7\r\n*0\r\n$-1\r\n$0\r\n\r\n\
                      -ERR unknown command 'X', with args beginning with: '\x01\xff'\r\n*-1\r\n";
        let expected = [
            Bytes(b"OK".into()),
            List(vec![Bytes(b"a\r\nb".into()), List(vec![Number(-7), List(vec![])]), Nil]),
            Bytes(vec![]),
            Refusal("ERR unknown command 'X'".into()),
            Nil,
        ];
        for size in 1..=bytes.len() {
            assert_eq!(decode(bytes.chunks(size)).unwrap(), expected);
        }
    }

    #[test]
    fn what_is_not_redis_is_an_error_and_a_claimed_length_takes_no_memory() {
        let (deep, endless) = ("*1\r\n".repeat(100), "+".repeat(LONGEST_LINE + 1));
        for text in ["HTTP/1.1 400", ":one\r\n", "$1\r\nabc", "$\r\n", &deep, &endless] {
            assert!(decode([text.as_bytes()]).is_err());
        }
        for text in ["*9223372036854775807\r\n:1\r\n", "$9223372036854775807\r\nabc"] {
            assert_eq!(decode([text.as_bytes()]).unwrap(), []);
        }
    }
}
