//! An invalidation, as the store applies it and as other processes hear of it.

use std::sync::Arc;

use super::address::tag_token;
use super::token::Token;
use crate::key::Key;

const MAGIC: &[u8; 4] = b"CPN\x01";

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(in crate::store) struct Change {
    /// The token to delete.
    pub(in crate::store) token: Key,
    pub(in crate::store) kind: ChangeKind,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(in crate::store) enum ChangeKind {
    /// A proxy, method or scope: the token's key says which.
    Shared,
    /// A tag of the proxy or scope whose token is `owner`.
    Tag { owner: Key, tag: Arc<str> },
    /// The one entry that has this key.
    Entry(Key),
}

impl Change {
    pub(in crate::store) fn shared(token: &Key) -> Self {
        Self { token: token.clone(), kind: ChangeKind::Shared }
    }

    pub(in crate::store) fn tag(owner: &Key, tag: &str) -> Self {
        let kind = ChangeKind::Tag { owner: owner.clone(), tag: tag.into() };
        Self { token: tag_token(owner, tag), kind }
    }

    pub(in crate::store) fn entry(token: &Key, key: &Key) -> Self {
        Self { token: token.clone(), kind: ChangeKind::Entry(key.clone()) }
    }

    /// The key of the token. If the change names one entry, its key too, which only frees its room.
    pub(in crate::store) fn keys_to_delete(&self) -> impl Iterator<Item = &Key> {
        let entry = match &self.kind {
            ChangeKind::Entry(key) => Some(key),
            _ => None,
        };
        std::iter::once(&self.token).chain(entry)
    }
}

/// The notice in which the process `sender` tells others of `changes`.
pub(in crate::store) fn encode<'a>(
    sender: Token,
    changes: impl Iterator<Item = &'a Change>,
) -> Vec<u8> {
    let mut message = [&MAGIC[..], &sender.0].concat();
    for Change { token, kind } in changes {
        let (letter, texts) = match kind {
            ChangeKind::Shared => (b'g', [token.text(), "".into()]),
            ChangeKind::Tag { owner, tag } => (b't', [owner.text(), (**tag).into()]),
            ChangeKind::Entry(key) => (b'e', [token.text(), key.text()]),
        };
        message.push(letter);
        for text in texts {
            message.extend((text.len() as u64).to_le_bytes());
            message.extend(text.as_bytes());
        }
    }
    message
}

/// The sender and its changes, or `None` if this is not a message of this format.
pub(in crate::store) fn decode(message: &[u8]) -> Option<(Token, Vec<Change>)> {
    let (&sender, mut rest) = message.strip_prefix(MAGIC)?.split_first_chunk()?;
    let mut changes = Vec::new();
    while let Some(letter) = rest.split_off_first() {
        let token = Key::from_text(take_text(&mut rest)?);
        let detail = take_text(&mut rest)?;
        changes.push(match letter {
            b'g' => Change::shared(&token),
            b't' => Change::tag(&token, detail),
            b'e' => Change::entry(&token, &Key::from_text(detail)),
            _ => return None,
        });
    }
    Some((Token(sender), changes))
}

fn take_text<'a>(bytes: &mut &'a [u8]) -> Option<&'a str> {
    let (&length, rest) = bytes.split_first_chunk()?;
    let (text, rest) = rest.split_at_checked(u64::from_le_bytes(length).try_into().ok()?)?;
    *bytes = rest;
    str::from_utf8(text).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_comes_back_whole_and_a_cut_one_invents_nothing() {
        let (a, b) = (Key::from_text("a"), Key::from_text("b"));
        let changes = [Change::shared(&a), Change::tag(&a, "ü:{1} "), Change::entry(&a, &b)];
        let sender = Token::random();
        let message = encode(sender, changes.iter());
        assert_eq!(decode(&message), Some((sender, changes.to_vec())));
        for end in 0..message.len() {
            let cut = decode(&message[..end]);
            assert!(cut.is_none_or(|(_, some)| some.len() < 3 && changes.starts_with(&some)));
        }
    }

    #[test]
    fn the_format_is_the_documented_one() {
        let message = encode(Token([7; 16]), [Change::tag(&Key::from_text("k"), "t")].iter());
        let body = b"t\x01\0\0\0\0\0\0\0k\x01\0\0\0\0\0\0\0t";
        assert_eq!(message, [&b"CPN\x01"[..], &[7; 16], body].concat());
    }
}
