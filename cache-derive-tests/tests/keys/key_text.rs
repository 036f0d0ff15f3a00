//! A string in `key` that names an argument is a format string. The rest is in the `ui` tests.

use cache_api::{Proxy, cached, cached_proxy};
use cache_derive_tests::{Runs, on_each_engine};
use pollster::block_on;

struct User {
    id: u32,
}

#[derive(Default)]
struct Site {
    region: u8,
    runs: Runs,
}

#[cached_proxy(serde, ttl = "never")]
impl Site {
    #[cached(key = "user:{_id}")]
    fn profile(&self, _id: u32, _trace: u32) -> u32 {
        self.runs.next()
    }

    #[cached(key = ("{{{_name:?}}}", _page))]
    async fn posts(&self, _name: &str, _page: u32) -> u32 {
        self.runs.next()
    }

    #[cached(key = "{self.region}/{user.id:04}")]
    fn orders(&self, user: &User) -> (u32, u32) {
        (user.id, self.runs.next())
    }

    #[cached(key = "front page")]
    fn front(&self) -> u32 {
        self.runs.next()
    }
}

#[test]
fn each_caller_has_an_entry() {
    on_each_engine!(site = CachedSite(Site::default()) => {
        assert_eq!([site.profile(1, 0), site.profile(2, 0), site.profile(1, 9)], [1, 2, 1]);
        let posts = [("a", 1), ("b", 1), ("a", 2), ("a", 1)];
        assert_eq!(posts.map(|(name, page)| block_on(site.posts(name, page))), [3, 4, 5, 3]);
        assert_eq!([7, 8, 7].map(|id| site.orders(&User { id })), [(7, 6), (8, 7), (7, 6)]);
        assert_eq!([site.front(), site.front()], [8, 8]);

        site.entries().profile(1, 5).invalidate().unwrap();
        assert_eq!([site.profile(1, 0), site.profile(2, 0)], [9, 2]);
    });
}

#[test]
fn so_it_is_on_a_free_function() {
    #[cached(key = "{user}")]
    fn greeting(user: &str, mark: char) -> String {
        format!("{user}{mark}")
    }
    assert_eq!([greeting("a", '!'), greeting("b", '!'), greeting("a", '?')], ["a!", "b!", "a!"]);
}
