//! Paths are keyed by their bytes.

use std::borrow::Cow;
use std::hash::Hash;
use std::path::{Path, PathBuf};

use cache_api::{Proxy, cached, cached_proxy};
use cache_derive_tests::{Runs, on_each_engine};
use pollster::block_on;
use serde::Serialize;

type Location = PathBuf;

#[derive(Default)]
struct Files(Runs);

#[cached_proxy(serde, ttl = "never")]
impl Files {
    fn borrowed(&self, _path: &Path) -> u32 {
        self.0.next()
    }

    async fn aliased(&self, _path: Location) -> u32 {
        self.0.next()
    }

    fn any(&self, _path: impl AsRef<Path>) -> u32 {
        self.0.next()
    }

    fn optional(&self, _path: Option<&Path>) -> u32 {
        self.0.next()
    }

    fn either(&self, _path: Cow<'_, Path>) -> u32 {
        self.0.next()
    }

    fn listed(&self, _paths: &[&Path]) -> u32 {
        self.0.next()
    }

    fn paired(&self, _pairs: Vec<(PathBuf, u8)>) -> u32 {
        self.0.next()
    }

    fn generic<K: Hash + Eq + Clone + Serialize>(&self, _key: K) -> u32 {
        self.0.next()
    }

    #[cached(key = Path::new(_text))]
    fn computed(&self, _text: &str) -> u32 {
        self.0.next()
    }
}

const SPELLINGS: [&str; 4] = ["a/b", "a/b/", "a//b", "a/./b"];

#[test]
fn each_spelling_has_an_entry() {
    let calls: [fn(&CachedFiles, &Path) -> u32; 9] = [
        |files, path| files.borrowed(path),
        |files, path| block_on(files.aliased(path.into())),
        |files, path| files.any(path),
        |files, path| files.optional(Some(path)),
        |files, path| files.either(path.into()),
        |files, path| files.listed(&[path]),
        |files, path| files.paired(vec![(path.into(), 0)]),
        |files, path| files.generic(path.to_owned()),
        |files, path| files.computed(path.to_str().unwrap()),
    ];
    for (index, call) in calls.into_iter().enumerate() {
        on_each_engine!(files = CachedFiles(Files::default()) => {
            for _ in 0..2 {
                assert_eq!(SPELLINGS.map(|it| call(&files, Path::new(it))), [1, 2, 3, 4], "{index}");
            }
        });
    }
}

#[test]
fn the_border_between_paths_counts() {
    let files = CachedFiles::default();
    assert_eq!([["ab", "c"], ["a", "bc"]].map(|it| files.listed(&it.map(Path::new))), [1, 2]);
}

#[test]
fn so_it_is_on_a_free_function() {
    #[cached]
    fn text<P: AsRef<Path>>(path: P) -> String {
        path.as_ref().display().to_string()
    }
    assert_eq!(SPELLINGS.map(text), SPELLINGS);
}
