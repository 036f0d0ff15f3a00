//! `cache()`: invalidating methods, tags or everything, and the switch.

use cache_api::{Cache, Error, Proxy, cached_proxy};
use cache_derive_tests::engines::engine;
use cache_derive_tests::{Runs, block_on};

#[derive(Clone, Default)]
struct Site(Runs);

#[cached_proxy(ttl = "never", engine = engine())]
impl Site {
    #[cached(tags("user:{id}", "people"))]
    fn profile(&self, id: u32) -> u32 {
        let _ = id;
        self.0.next()
    }

    #[cached(tags("user:{id}", "page:{page:03}"))]
    async fn posts(&self, id: u32, page: u32) -> u32 {
        let _ = (id, page);
        self.0.next()
    }

    fn motd(&self) -> u32 {
        self.0.next()
    }

    fn ping(&self) {}
}

const ALL: [&str; 4] = ["profile 7", "profile 70", "posts 7", "motd"];

fn read(site: &CachedSite) -> [u32; 4] {
    [site.profile(7), site.profile(70), block_on(site.posts(7, 1)), site.motd()]
}

/// What is loaded again after each of two rounds of `invalidate`.
fn reloaded_by(invalidate: impl Fn(&Cache) -> Result<(), Error>) -> Vec<&'static str> {
    let site = CachedSite::default();
    let [first, second] = [(); 2].map(|()| {
        let before = read(&site);
        assert_eq!([read(&site), read(&site)], [before; 2]);
        invalidate(site.cache()).unwrap();
        let after = read(&site);
        (0..4).filter(|&at| before[at] != after[at]).map(|at| ALL[at]).collect::<Vec<_>>()
    });
    assert_eq!(first, second);
    first
}

#[test]
fn invalidate_all_reaches_every_method() {
    assert_eq!(reloaded_by(Cache::invalidate_all), ALL);
    assert_eq!(reloaded_by(|cache| block_on(cache.invalidate_all_async())), ALL);
}

#[test]
fn invalidate_method_reaches_one() {
    assert_eq!(reloaded_by(|it| it.invalidate_method("profile")), ["profile 7", "profile 70"]);
    assert_eq!(reloaded_by(|it| block_on(it.invalidate_method_async("posts"))), ["posts 7"]);
}

#[test]
fn invalidate_tag_reaches_exactly_the_entries_that_carry_it() {
    assert_eq!(reloaded_by(|it| it.invalidate_tag("user:7")), ["profile 7", "posts 7"]);
    assert_eq!(reloaded_by(|it| it.invalidate_tag("people")), ["profile 7", "profile 70"]);
    assert_eq!(reloaded_by(|it| block_on(it.invalidate_tag_async("page:001"))), ["posts 7"]);
    for unused in ["", "user:", "user:{id}", "USER:7", "profile"] {
        assert_eq!(reloaded_by(|it| it.invalidate_tag(unused)), [""; 0]);
    }
}

#[test]
fn a_tag_that_is_used_again_revives_nothing() {
    let site = CachedSite::default();
    assert_eq!(read(&site), [1, 2, 3, 4]);
    site.cache().invalidate_tag("user:7").unwrap();
    assert_eq!(site.profile(7), 5);
    assert_eq!(site.entries().posts(7, 1).peek(), None);
}

#[test]
fn purge_keeps_live_entries() {
    assert_eq!(reloaded_by(Cache::purge), [""; 0]);
    assert_eq!(reloaded_by(|cache| block_on(cache.purge_async())), [""; 0]);
}

#[test]
fn an_unknown_or_uncached_method_is_an_error_that_lists_the_known() {
    let site = CachedSite::default();
    for name in ["profiles", "ping", ""] {
        let error = site.cache().invalidate_method(name).unwrap_err();
        let Error::UnknownMethod { mut known, .. } = error.clone() else { panic!("{error}") };
        known.sort();
        assert_eq!(known, ["motd", "posts", "profile"]);
        assert!(known.iter().all(|method| error.to_string().contains(method)));
    }
}

#[test]
fn a_cache_that_is_off_neither_reads_nor_stores() {
    let site = CachedSite::default();
    assert_eq!([site.motd(), site.motd(), site.motd()], [1; 3]);
    site.clone().cache().set_enabled(false);
    assert!(!site.cache().is_enabled());
    assert_eq!([read(&site), read(&site)], [[2, 3, 4, 5], [6, 7, 8, 9]]);
    site.cache().set_enabled(true);
    assert_eq!(read(&site), [10, 11, 12, 1]);
}

#[test]
fn what_is_invalidated_or_set_while_the_cache_is_off_does_not_come_back() {
    let site = CachedSite::default();
    read(&site);
    site.cache().set_enabled(false);
    site.cache().invalidate_tag("user:7").unwrap();
    site.entries().motd().set(50).unwrap();
    site.cache().set_enabled(true);
    assert_eq!(read(&site), [5, 2, 6, 7]);
}

cache_derive_tests::repeat_on_other_engines!();
