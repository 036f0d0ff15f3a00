//! The hits that were read since a store last changed.
//!
//! Some engines can tell cheaply that nobody has written to the store: its [`Stamp`] is the same.
//! A read would then give what it gave last time, so it is answered from here.

use std::collections::HashMap;
use std::sync::Arc;

use crate::engine::Stamp;
use crate::key::Key;
use crate::store::format::address::Address;
use crate::store::format::reading::Reading;
use crate::sys::clock::Instant;
use crate::sys::sync::Mutex;

const MOST_BYTES: usize = 4 << 20;
/// A larger hit is not kept, so that a few large results do not push out all the others.
const LARGEST_HIT: usize = MOST_BYTES / 16;
/// What an entry's key or a token takes with its bookkeeping, roughly.
const KEY_BYTES: usize = 150;

#[derive(Default)]
pub(in crate::store) struct Memo(Mutex<MemoContents>);

#[derive(Default)]
struct MemoContents {
    /// What the store showed before any of the hits was read.
    stamp: Option<Stamp>,
    hits: HashMap<Key, Arc<KnownHit>, foldhash::fast::RandomState>,
    bytes: usize,
}

struct KnownHit {
    address: Address,
    reading: Reading,
}

impl Memo {
    /// What a read of `address` would give, now that the store shows `stamp`, if that is known.
    pub(in crate::store) fn recall(
        &self,
        stamp: &Stamp,
        address: &Address,
        began: Instant,
    ) -> Option<Reading> {
        let hit = {
            let contents = self.0.lock();
            if contents.stamp.as_ref() != Some(stamp) {
                return None;
            }
            Arc::clone(contents.hits.get(&address.key)?)
        };
        // Calls with one key may differ in their version, scopes or tags.
        let is_same = hit.address.check.as_bytes() == address.check.as_bytes()
            && hit.address.tokens == address.tokens;
        is_same.then(|| hit.reading.repeated(began))
    }

    /// Remembers `reading` if it is a hit. `stamp` must have been taken before the read began.
    pub(in crate::store) fn keep(&self, stamp: &Stamp, address: &Address, reading: &Reading) {
        let Ok(Some(record)) = &reading.record else { return };
        let bytes = record.payload.len() + KEY_BYTES * (1 + address.tokens.len());
        if bytes > LARGEST_HIT {
            return;
        }
        let hit = Arc::new(KnownHit { address: address.clone(), reading: reading.clone() });
        // Declared before the guard, so that the old contents are freed after the unlock.
        let _outdated;
        let mut contents = self.0.lock();
        if contents.stamp.as_ref() != Some(stamp) || contents.bytes + bytes > MOST_BYTES {
            _outdated = std::mem::take(&mut *contents);
            contents.stamp = Some(stamp.clone());
        }
        contents.bytes += bytes;
        contents.hits.insert(address.key.clone(), hit);
    }
}
