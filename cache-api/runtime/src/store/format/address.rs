//! The keys of entries and tokens. `docs/stored-format.md` describes them, and fixtures pin them.

use std::fmt::Write;
use std::sync::Arc;

use crate::engine::PREFIX;
use crate::invalidation::StoredEntry;
use crate::key::Key;
use crate::method::{Family, Method};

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
    pub(crate) key: Key,
    pub(crate) check: blake3::Hash,
    /// The entry's own token, then those it shares with other entries.
    pub(crate) tokens: Vec<Key>,
}

impl Address {
    pub(crate) fn key(&self) -> &Key {
        &self.key
    }

    pub(crate) fn stored_entry(&self) -> StoredEntry {
        StoredEntry { key: self.key.clone(), token: self.own_token().clone() }
    }

    pub(crate) fn own_token(&self) -> &Key {
        &self.tokens[0]
    }
}

/// The keys that one named proxy uses.
pub(crate) struct Names {
    family: &'static Family,
    pub(crate) proxy: Key,
    /// Every scope that the proxy is in or below, once each, in a fixed order.
    pub(crate) scopes: Vec<Key>,
    /// By method index.
    methods: Box<[MethodNames]>,
}

struct MethodNames {
    token: Key,
    /// An entry's key, up to its digest.
    label: String,
    /// The digests of what all calls have in common, for the key and for the check.
    identity: blake3::Hash,
    check: blake3::Hash,
}

impl Names {
    pub(crate) fn new(family: &'static Family, name: &str, scopes: &[ScopePath]) -> Self {
        let origin = &family.origin;
        let proxy = digest(["proxy", name, origin.module_path, origin.type_path, origin.type_name]);
        let (name, type_name) = (label(name), label(origin.type_name));
        let methods = family.methods().iter().map(|Method { spec, .. }| {
            let parts =
                [b"method", &proxy.as_bytes()[..], spec.trait_name.as_ref(), spec.name.as_ref()];
            let identity = digest(parts);
            let (krate, release) = (origin.crate_name, origin.crate_version);
            MethodNames {
                token: helper_key("method", &identity),
                label: format!("{PREFIX}:{name}:{type_name}.{}:", label(spec.name)),
                identity,
                check: digest([krate, release, origin.version, spec.version, spec.returns]),
            }
        });
        let ancestors = scopes.iter().flat_map(|path| (1..=path.len()).map(|end| &path[..end]));
        let scopes = sorted(ancestors.map(scope_token).collect());
        Self { family, proxy: helper_key("proxy", &proxy), scopes, methods: methods.collect() }
    }

    pub(crate) fn address(
        &self,
        method: &'static Method,
        call: &Encoded,
        tags: &[String],
    ) -> Address {
        let names = &self.methods[method.index()];
        let call_digest = blake3::keyed_hash(names.identity.as_bytes(), &call.arguments);
        let key = with_hex(&[&names.label], call_digest.as_bytes());

        let mut tokens = Vec::with_capacity(3 + self.scopes.len());
        tokens.extend([helper_key("entry", &call_digest), names.token.clone(), self.proxy.clone()]);
        tokens.extend_from_slice(&self.scopes);
        let tagged = self.owners().flat_map(|owner| tags.iter().map(|tag| tag_token(owner, tag)));
        tokens.extend(sorted(tagged.collect()));
        let check = blake3::keyed_hash(names.check.as_bytes(), &call.check);
        Address { method, key, check, tokens }
    }

    /// The tokens whose loss ends every entry of the proxy. Each has its own set of tags.
    pub(crate) fn owners(&self) -> impl Iterator<Item = &Key> {
        std::iter::once(&self.proxy).chain(&self.scopes)
    }

    pub(crate) fn method_token(&self, method: &Method) -> &Key {
        &self.methods[method.index()].token
    }

    pub(crate) fn method_with_token(&self, token: &Key) -> Option<&'static Method> {
        self.family.cached_methods().find(|method| self.method_token(method) == token)
    }

    pub(crate) fn has_entry(&self, key: &Key) -> bool {
        let key = key.text();
        self.methods.iter().any(|method| key.starts_with(&method.label))
    }
}

pub(crate) fn scope_token(path: &[Arc<str>]) -> Key {
    let names = path.iter().map(|name| &**name);
    helper_key("scope", &digest(std::iter::once("scope").chain(names)))
}

pub(crate) fn tag_token(owner: &Key, tag: &str) -> Key {
    helper_key("tag", &digest(["tag", &owner.text(), tag]))
}

/// The key of something other than an entry. No label holds a `~`, so no entry has such a key.
pub(crate) fn helper_key(kind: &str, digest: &blake3::Hash) -> Key {
    with_hex(&[PREFIX, ":~", kind, ":"], &digest.as_bytes()[..16])
}

/// Every call makes two of these, and `Hash::to_hex` takes longer than the hash.
fn with_hex(start: &[&str], digest: &[u8]) -> Key {
    let mut digits = [0; 2 * blake3::OUT_LEN];
    for (pair, byte) in digits.chunks_exact_mut(2).zip(digest) {
        pair.copy_from_slice(
            &[byte >> 4, byte & 15].map(|half| b"0123456789abcdef"[usize::from(half)]),
        );
    }
    let digits = str::from_utf8(&digits[..2 * digest.len()]).unwrap_or_default();
    let mut text =
        String::with_capacity(start.iter().map(|part| part.len()).sum::<usize>() + digits.len());
    text.extend(start.iter().copied().chain([digits]));
    Key::from_text(text)
}

/// Digests a list so that no other list has the same input.
fn digest<P: AsRef<[u8]>>(parts: impl IntoIterator<Item = P>) -> blake3::Hash {
    let mut hasher = blake3::Hasher::new();
    for part in parts {
        let part = part.as_ref();
        hasher.update(&(part.len() as u64).to_le_bytes()).update(part);
    }
    hasher.finalize()
}

/// A name as a key shows it: no separator, no space, and no brace to pick a cluster's shard.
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

fn sorted(mut keys: Vec<Key>) -> Vec<Key> {
    keys.sort_unstable_by(|left, right| left.text().cmp(&right.text()));
    keys.dedup();
    keys
}
