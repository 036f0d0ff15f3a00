//! The hits that were read since a store last changed, for an engine that can tell that cheaply.

use std::collections::HashMap;
use std::sync::Arc;

use super::reading::Reading;
use crate::engine::Stamp;
use crate::key::Key;
use crate::store::format::address::Address;
use crate::sys::clock::Instant;
use crate::sys::sync::Mutex;

const MOST_BYTES: usize = 4 << 20;
/// So that a few large results do not push out all the others.
const LARGEST: usize = MOST_BYTES / 16;
/// What an entry's key or a token takes with its bookkeeping, roughly.
const KEY_BYTES: usize = 150;

#[derive(Default)]
pub(crate) struct Memo(Mutex<Hits>);

#[derive(Default)]
struct Hits {
    /// What the store showed before any of them was read.
    stamp: Option<Stamp>,
    by_key: HashMap<Key, Arc<(Address, Reading)>, foldhash::fast::RandomState>,
    bytes: usize,
}

impl Memo {
    /// What a read would give, now that the store shows `stamp`.
    pub(crate) fn recall(
        &self,
        stamp: &Stamp,
        address: &Address,
        began: Instant,
    ) -> Option<Reading> {
        let hit = {
            let hits = self.0.lock();
            hits.by_key.get(&address.key).filter(|_| hits.stamp.as_ref() == Some(stamp))?.clone()
        };
        let (known, reading) = &*hit;
        let is_same =
            known.check.as_bytes() == address.check.as_bytes() && known.tokens == address.tokens;
        is_same.then(|| reading.repeated(began))
    }

    /// `stamp` must have been taken before the read began.
    pub(crate) fn keep(&self, stamp: &Stamp, address: &Address, reading: &Reading) {
        let Ok(Some(record)) = &reading.record else { return };
        let bytes = record.payload.len() + KEY_BYTES * (1 + address.tokens.len());
        if bytes > LARGEST {
            return;
        }
        let hit = Arc::new((address.clone(), reading.clone()));
        let _outdated;
        let mut hits = self.0.lock();
        if hits.stamp.as_ref() != Some(stamp) || hits.bytes + bytes > MOST_BYTES {
            _outdated = std::mem::replace(
                &mut *hits,
                Hits { stamp: Some(stamp.clone()), ..Hits::default() },
            );
        }
        hits.bytes += bytes;
        hits.by_key.insert(address.key.clone(), hit);
    }
}
