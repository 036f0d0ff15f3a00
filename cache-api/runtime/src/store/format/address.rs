//! The keys of entries and tokens. `docs/stored-format.md` describes them, and fixtures pin them.

use std::fmt::Write;
use std::sync::Arc;

use crate::engine::PREFIX;
use crate::invalidation::StoredEntry;
use crate::key::Key;
use crate::method::{Family, Method};
use crate::sys::sort::sorted_order;

/// The most characters of a name that a key shows. The digest covers the whole name.
const LONGEST_LABEL: usize = 48;

/// A scope's names, from the root down.
pub(crate) type ScopePath = Vec<Arc<str>>;

/// What identifies one call in a store.
#[derive(Clone, Default)]
pub(crate) struct Encoded {
    /// The canonical encoding of generic arguments and arguments. Part of the key.
    pub(crate) arguments: Vec<u8>,
    /// Digests of the arguments' `Hash` output, and the `depends_on` value. Part of the check.
    pub(crate) check: Vec<u8>,
}

/// The key of an entry, its check, and the keys of the tokens it depends on.
#[derive(Clone)]
pub(crate) struct Address {
    pub(crate) method: &'static Method,
    pub(in crate::store) key: Key,
    /// A digest of what must match for the entry to answer this call, but is not in the key.
    /// Leaving it out of the key lets one version of a program invalidate the entries of another.
    pub(in crate::store) check: blake3::Hash,
    /// The entry's own token, then those it shares with other entries. No key is here twice.
    pub(in crate::store) tokens: Vec<Key>,
}

impl Address {
    pub(crate) fn key(&self) -> &Key {
        &self.key
    }

    pub(crate) fn stored_entry(&self) -> StoredEntry {
        StoredEntry { key: self.key.clone(), token: self.own_token().clone() }
    }

    pub(in crate::store) fn own_token(&self) -> &Key {
        &self.tokens[0]
    }

    pub(in crate::store) fn shared_tokens(&self) -> &[Key] {
        &self.tokens[1..]
    }
}

/// The keys that one named proxy uses.
pub(in crate::store) struct ProxyKeys {
    family: &'static Family,
    /// The key of the token that all the proxy's entries depend on.
    pub(in crate::store) proxy: Key,
    /// The token keys of every scope that the proxy is in or below, once each, sorted.
    scopes: Vec<Key>,
    /// By method index.
    methods: Box<[MethodKeys]>,
}

struct MethodKeys {
    token: Key,
    /// An entry's key, up to its digest.
    label: String,
    /// A digest of what all the method's calls have in common in their keys.
    identity: blake3::Hash,
    /// A digest of what they have in common in their checks.
    check: blake3::Hash,
}

impl ProxyKeys {
    pub(in crate::store) fn new(family: &'static Family, name: &str, scopes: &[ScopePath]) -> Self {
        let origin = &family.origin;
        let proxy = digest(["proxy", name, origin.module_path, origin.type_path, origin.type_name]);
        let entry_prefix = format!("{PREFIX}:{}:{}", label(name), label(origin.type_name));

        let mut methods = Vec::with_capacity(family.methods().len());
        for Method { spec, .. } in family.methods() {
            let identity = digest([
                b"method",
                &proxy.as_bytes()[..],
                spec.trait_name.as_ref(),
                spec.name.as_ref(),
            ]);
            methods.push(MethodKeys {
                token: internal_key("method", &identity),
                label: format!("{entry_prefix}.{}:", label(spec.name)),
                identity,
                check: digest([
                    origin.crate_name,
                    origin.crate_version,
                    origin.version,
                    spec.version,
                    spec.returns,
                ]),
            });
        }

        let mut scope_tokens = Vec::new();
        for path in scopes {
            for end in 1..=path.len() {
                scope_tokens.push(scope_token(&path[..end]));
            }
        }
        let proxy = internal_key("proxy", &proxy);
        Self { family, proxy, scopes: sorted(scope_tokens), methods: methods.into() }
    }

    pub(in crate::store) fn address(
        &self,
        method: &'static Method,
        call: &Encoded,
        tags: &[String],
    ) -> Address {
        let names = &self.methods[method.index()];
        let call_digest = blake3::keyed_hash(names.identity.as_bytes(), &call.arguments);
        let key = with_hex(&[&names.label], call_digest.as_bytes());

        let mut tokens = Vec::with_capacity(3 + self.scopes.len());
        tokens.extend([
            internal_key("entry", &call_digest),
            names.token.clone(),
            self.proxy.clone(),
        ]);
        tokens.extend_from_slice(&self.scopes);
        if !tags.is_empty() {
            let mut tag_tokens = Vec::new();
            for owner in self.owners() {
                for tag in tags {
                    tag_tokens.push(tag_token(owner, tag));
                }
            }
            tokens.extend(sorted(tag_tokens));
        }
        let check = blake3::keyed_hash(names.check.as_bytes(), &call.check);
        Address { method, key, check, tokens }
    }

    /// The tokens of the proxy and of its scopes. Deleting any of them invalidates all the proxy's
    /// entries. Each owns a set of tags, so that a tag can be invalidated in one proxy or in a
    /// scope.
    pub(in crate::store) fn owners(&self) -> impl Iterator<Item = &Key> {
        std::iter::once(&self.proxy).chain(&self.scopes)
    }

    pub(in crate::store) fn method_token(&self, method: &Method) -> &Key {
        &self.methods[method.index()].token
    }

    pub(in crate::store) fn method_with_token(&self, token: &Key) -> Option<&'static Method> {
        self.family.cached_methods().find(|method| self.method_token(method) == token)
    }

    pub(in crate::store) fn has_entry(&self, key: &Key) -> bool {
        let key = key.text();
        self.methods.iter().any(|method| key.starts_with(&method.label))
    }
}

pub(in crate::store) fn scope_token(path: &[Arc<str>]) -> Key {
    let names = path.iter().map(|name| &**name);
    internal_key("scope", &digest(std::iter::once("scope").chain(names)))
}

pub(in crate::store) fn tag_token(owner: &Key, tag: &str) -> Key {
    internal_key("tag", &digest(["tag", &owner.text(), tag]))
}

/// The key of something other than an entry. No label holds a `~`, so no entry has such a key.
pub(in crate::store) fn internal_key(kind: &str, digest: &blake3::Hash) -> Key {
    with_hex(&[PREFIX, ":~", kind, ":"], &digest.as_bytes()[..16])
}

/// Joins `start` and the hex digits of `digest`. Every call makes two such keys, and blake3's
/// `to_hex` takes longer than the hash itself.
fn with_hex(start: &[&str], digest: &[u8]) -> Key {
    const HEX: &[u8; 16] = b"0123456789abcdef";
    let mut digits = [0; 2 * blake3::OUT_LEN];
    for (pair, &byte) in digits.as_chunks_mut().0.iter_mut().zip(digest) {
        *pair = [HEX[usize::from(byte >> 4)], HEX[usize::from(byte & 15)]];
    }
    let digits = str::from_utf8(&digits[..2 * digest.len()]).unwrap_or_default();

    let start_len: usize = start.iter().map(|part| part.len()).sum();
    let mut text = String::with_capacity(start_len + digits.len());
    for part in start {
        text.push_str(part);
    }
    text.push_str(digits);
    Key::from_text(text)
}

/// Digests a list. Each part follows its length, so that no two lists give the same input.
fn digest<P: AsRef<[u8]>>(parts: impl IntoIterator<Item = P>) -> blake3::Hash {
    let mut hasher = blake3::Hasher::new();
    for part in parts {
        let part = part.as_ref();
        hasher.update(&(part.len() as u64).to_le_bytes()).update(part);
    }
    hasher.finalize()
}

/// A name as a key shows it. It is percent-encoded, so that it holds no separator, no space, and no
/// brace, which in Redis Cluster would choose the key's shard.
fn label(name: &str) -> String {
    let mut label = String::new();
    for byte in name.bytes().take(LONGEST_LABEL) {
        if byte.is_ascii_alphanumeric() || b"_-.".contains(&byte) {
            label.push(byte.into());
        } else {
            let _ = write!(label, "%{byte:02X}");
        }
    }
    label.truncate(LONGEST_LABEL);
    label
}

/// The keys in the order of their texts, each once.
fn sorted(keys: Vec<Key>) -> Vec<Key> {
    let mut sorted: Vec<Key> = Vec::with_capacity(keys.len());
    for index in sorted_order(keys.len(), &|left, right| keys[left].text().cmp(&keys[right].text()))
    {
        if sorted.last() != Some(&keys[index]) {
            sorted.push(keys[index].clone());
        }
    }
    sorted
}
