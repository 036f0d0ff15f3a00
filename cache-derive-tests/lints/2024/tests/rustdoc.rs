//! What a reader finds on a proxy's page.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

/// Runs rustdoc once for all tests, and returns the folder of the `features` module.
///
/// Private items are documented too, as Cargo does for a binary, so that fields would show.
fn folder() -> &'static Path {
    static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| {
        let target = Path::new(env!("CARGO_TARGET_TMPDIR")).parent().unwrap();
        let output = Command::new(env!("CARGO"))
            .args(["doc", "--offline", "--no-deps", "--document-private-items"])
            .args(["--package", env!("CARGO_PKG_NAME"), "--target-dir"])
            .arg(target)
            .env("RUSTDOCFLAGS", "-D warnings")
            .output()
            .unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        target.join("doc/cache_lints_2024/features")
    });
    &FOLDER
}

/// The text of the page, without its markup.
fn page(name: &str) -> String {
    let html = std::fs::read_to_string(folder().join(name)).unwrap();
    let text: String =
        html.split('<').filter_map(|tagged| Some(tagged.split_once('>')?.1)).collect();
    text.replace("&lt;", "<").replace("&gt;", ">").replace("&#39;", "'").replace("&amp;", "&")
}

#[test]
fn each_method_has_its_own_docs_and_then_how_it_is_cached() {
    let page = page("struct.CachedTicker.html");
    for (method, docs, note) in [
        ("new", "Makes a ticker.", "Constructor:"),
        ("quote", "The latest price.", "Cached for 50s."),
        ("parse", "A generic method.", "Cached for 15m."),
        ("repeat", "Calls itself.", "Cached until invalidated or evicted."),
        ("name", "A borrow.", "Not cached, because it is const."),
        ("correct", "Corrects a price.", "Not cached. Invalidates the entries it names."),
        ("rename", "Changes the name.", "Not cached. Invalidates every entry."),
    ] {
        let is_named = |section: &&str| {
            section.strip_prefix(method).is_some_and(|rest| rest.starts_with(['(', '<']))
        };
        let section = page.split(" fn ").find(is_named).unwrap_or_else(|| panic!("no `{method}`"));
        let after_docs = section.split_once(docs).map_or("", |(_, rest)| rest);
        assert!(after_docs.contains(note), "{section}");
    }
    assert!(page.contains("FromStr for CachedTicker"), "{page}");
}

#[test]
fn the_page_lists_the_methods_of_entries() {
    for (proxy, signature) in [
        ("Ticker", "fn quote(&self, symbol: &str) -> Entry<Parsed<usize>>"),
        ("Table", "fn get(&self) -> Entry<Option<String>>"),
        ("Busy", "fn sums(&self, ids: u8) -> Entry<u8>"),
        ("Repository", "fn find(&self, id: u32) -> Entry<"),
    ] {
        let page = page(&format!("struct.Cached{proxy}.html"));
        let (_, section) = page.split_once("The methods of proxy.entries()").expect(proxy);
        assert!(section.contains(signature), "{section}");
    }
}

#[test]
fn a_signature_is_shown_in_the_users_own_terms() {
    let ticker = page("struct.CachedTicker.html");
    for text in [
        "fn numbered(number: &str) -> Parsed<Self>",
        "fn joined(&self, other: &Self) -> Self",
        "type Target = Ticker",
        "Leave out the last type parameter, __Role.",
    ] {
        assert!(ticker.contains(text), "no `{text}` in {ticker}");
    }
    let shelf = page("struct.CachedShelf.html");
    assert!(shelf.contains("Found<T>: Clone + Send + Sync + 'static"), "{shelf}");
}

#[test]
fn no_page_shows_a_hidden_item() {
    let hidden = "__private __rt __inner __cache __role __statics __ZERO Batched Cached< CachesMethod \
        Declaration Declared EntriesOf Family Hashable If< IntoOriginal Rewrap Same< StandsFor Unelided";
    let files = std::fs::read_dir(folder()).unwrap();
    let names = files.map(|file| file.unwrap().file_name().into_string().unwrap());
    let pages: Vec<_> =
        names.filter(|name| Path::new(name).extension() == Some("html".as_ref())).collect();
    assert!(pages.iter().any(|name| name == "struct.CachedShelf.html"), "{pages:?}");
    for name in pages {
        let page = page(&name);
        let shown: Vec<_> = hidden.split(' ').filter(|word| page.contains(word)).collect();
        assert!(shown.is_empty(), "{name} shows {shown:?}");
    }
}
