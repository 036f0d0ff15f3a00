//! An ordered map that is quick to compile.
//!
//! `BTreeMap` would serve, but every pair of key and value types compiles a whole B-tree, some
//! 9,000 lines of LLVM IR, and every user of the crate waits for that. A hash map has no order or
//! ranges, and keeps its memory as it empties.
//!
//! This map is a sorted vector cut into chunks, so that an insertion moves at most one chunk's
//! entries. Only when a chunk splits or empties does the list of chunks move.

use std::borrow::Borrow;

/// A chunk that grows past this is split in two.
const LARGEST_CHUNK: usize = 128;
/// A vector with less room than this is never shrunk.
const LEAST_ROOM: usize = 8;

pub(crate) struct SortedMap<K, V> {
    /// In ascending order of keys. A chunk is empty only if it is the only one: keeping that one
    /// spares a map that often holds a single entry from allocating for each.
    chunks: Vec<Vec<(K, V)>>,
}

/// Where a key is, or where it would be inserted.
struct Position {
    chunk: usize,
    index: usize,
    is_found: bool,
}

impl<K: Ord, V> SortedMap<K, V> {
    pub(crate) const fn new() -> Self {
        Self { chunks: Vec::new() }
    }

    pub(crate) fn get<Q: Ord + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        let Position { chunk, index, is_found } = self.locate(key);
        if is_found { Some(&self.chunks[chunk][index].1) } else { None }
    }

    /// Returns the value that `key` had before.
    pub(crate) fn insert(&mut self, key: K, value: V) -> Option<V> {
        if self.chunks.is_empty() {
            self.chunks = vec![vec![(key, value)]];
            return None;
        }
        let Position { chunk, index, is_found } = self.locate(&key);
        let entries = &mut self.chunks[chunk];
        if is_found {
            return Some(std::mem::replace(&mut entries[index].1, value));
        }
        entries.insert(index, (key, value));
        if entries.len() > LARGEST_CHUNK {
            let upper_half = entries.split_off(LARGEST_CHUNK / 2);
            entries.shrink_to(LARGEST_CHUNK / 2);
            self.chunks.insert(chunk + 1, upper_half);
        }
        None
    }

    pub(crate) fn remove(&mut self, key: &K) -> Option<V> {
        let Position { chunk, index, is_found } = self.locate(key);
        if !is_found {
            return None;
        }
        let (_, value) = self.chunks[chunk].remove(index);
        self.free_room(chunk);
        Some(value)
    }

    pub(crate) fn retain(&mut self, mut keep: impl FnMut(&K, &V) -> bool) {
        for chunk in (0..self.chunks.len()).rev() {
            self.chunks[chunk].retain(|(key, value)| keep(key, value));
            self.free_room(chunk);
        }
    }

    /// The entries in ascending order of their keys.
    pub(crate) fn iter(&self) -> SortedEntries<'_, K, V> {
        SortedEntries { chunks: &self.chunks, index: 0 }
    }

    /// As [`iter`](Self::iter), without the keys that are less than `first`.
    pub(crate) fn iter_from(&self, first: &K) -> SortedEntries<'_, K, V> {
        let Position { chunk, index, .. } = self.locate(first);
        SortedEntries { chunks: &self.chunks[chunk..], index }
    }

    fn locate<Q: Ord + ?Sized>(&self, key: &Q) -> Position
    where
        K: Borrow<Q>,
    {
        let Some(later) = self.chunks.get(1..) else {
            return Position { chunk: 0, index: 0, is_found: false };
        };
        // The key belongs to the last chunk that starts at or before it, or else to the first.
        let chunk = later.partition_point(|entries| entries[0].0.borrow() <= key);
        match self.chunks[chunk].binary_search_by(|(other, _)| other.borrow().cmp(key)) {
            Ok(index) => Position { chunk, index, is_found: true },
            Err(index) => Position { chunk, index, is_found: false },
        }
    }

    /// Gives memory back after entries have left `chunk`.
    fn free_room(&mut self, chunk: usize) {
        if self.chunks[chunk].is_empty() && self.chunks.len() > 1 {
            self.chunks.remove(chunk);
            shrink_if_sparse(&mut self.chunks);
        } else {
            shrink_if_sparse(&mut self.chunks[chunk]);
        }
    }
}

fn shrink_if_sparse<T>(vector: &mut Vec<T>) {
    if vector.capacity() >= LEAST_ROOM && vector.len() <= vector.capacity() / 4 {
        vector.shrink_to(2 * vector.len());
    }
}

impl<K: Ord, V> Default for SortedMap<K, V> {
    fn default() -> Self {
        Self::new()
    }
}

pub(crate) struct SortedEntries<'a, K, V> {
    chunks: &'a [Vec<(K, V)>],
    /// The next entry of the first chunk.
    index: usize,
}

impl<'a, K, V> Iterator for SortedEntries<'a, K, V> {
    type Item = &'a (K, V);

    fn next(&mut self) -> Option<Self::Item> {
        while let [chunk, later @ ..] = self.chunks {
            if self.index < chunk.len() {
                self.index += 1;
                return Some(&chunk[self.index - 1]);
            }
            self.chunks = later;
            self.index = 0;
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    fn room(map: &SortedMap<u32, u32>) -> usize {
        map.chunks.capacity() + map.chunks.iter().map(Vec::capacity).sum::<usize>()
    }

    #[test]
    fn it_agrees_with_a_b_tree_as_it_grows_and_empties() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut map = SortedMap::new();
        let mut model = BTreeMap::new();
        for inserts_in_ten in [9, 5, 0, 7, 1] {
            for step in 0..10_000 {
                let key = random.u32(..1_500);
                if random.u32(..10) < inserts_in_ten {
                    assert_eq!(map.insert(key, step), model.insert(key, step));
                } else {
                    assert_eq!(map.remove(&key), model.remove(&key));
                }
                let probe = random.u32(..1_600);
                assert_eq!(map.get(&probe), model.get(&probe));
                let expected = model.range(probe..).map(|(&key, &value)| (key, value));
                assert!(map.iter_from(&probe).copied().take(3).eq(expected.take(3)));
            }
            map.retain(|key, _| key % 700 > 300);
            model.retain(|key, _| key % 700 > 300);
            assert!(map.iter().copied().eq(model.clone()));
        }
    }

    #[test]
    fn its_room_follows_its_entries_down() {
        let mut map = SortedMap::new();
        for key in 0..100_000 {
            map.insert(key, key);
        }
        for key in (0..100_000).filter(|key| key % 100 != 0) {
            map.remove(&key);
        }
        assert!(room(&map) < 10 * 1_000, "{}", room(&map));
        for key in 0..100_000 {
            map.remove(&key);
        }
        assert!(room(&map) < 2 * LEAST_ROOM, "{}", room(&map));
    }
}
