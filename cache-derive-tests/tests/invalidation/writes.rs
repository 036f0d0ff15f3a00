//! Methods that change things: `&mut self` and `#[invalidates(..)]`.

use cache_api::{Proxy, cached_proxy};
use cache_derive_tests::engines::engine;
use cache_derive_tests::{Backend, Down, Reply, Runs, Task, block_on, panics};

#[derive(Default)]
struct Shop {
    runs: Runs,
    backend: Backend,
}

#[cached_proxy(ttl = "never", engine = engine())]
impl Shop {
    #[cached(tags("item:{item}"))]
    fn price(&self, item: &str) -> u32 {
        let _ = item;
        self.runs.next()
    }

    fn total(&self) -> u32 {
        self.runs.next()
    }

    #[cached]
    fn survey(&mut self) -> u32 {
        self.runs.next()
    }

    fn reset(&mut self, then: fn() -> Reply) -> Reply {
        then()
    }

    fn runs_mut(&mut self) -> &mut Runs {
        &mut self.runs
    }

    async fn reset_later(&mut self) -> Reply {
        self.backend.load_async().await
    }

    #[invalidates(price(item))]
    fn reprice_mut(&mut self, item: &str) {
        let _ = item;
    }

    #[invalidates()]
    fn dust(&mut self) {}

    #[invalidates(price(item))]
    fn reprice(&self, item: &str, then: &dyn Fn() -> Reply) -> Reply {
        let _ = item;
        then()
    }

    #[invalidates(price(item))]
    async fn reprice_later(&self, item: &str) -> Reply {
        let _ = item;
        self.backend.load_async().await
    }

    #[invalidates(price(&item))]
    fn consume(&self, item: String) -> String {
        item
    }

    #[invalidates(price(item))]
    fn rename(&self, item: &mut String) {
        "jam".clone_into(item);
    }

    #[invalidates(price)]
    fn reprice_all(&self) -> u32 {
        self.runs.next()
    }

    #[invalidates(tag = "item:{item}")]
    fn discontinue(&self, item: &str) {
        let _ = item;
    }

    #[invalidates(price("jam"), total)]
    fn sell_jam(&self) {}

    #[invalidates(all)]
    fn restock(&self) {}
}

fn read(shop: &CachedShop) -> [u32; 3] {
    [shop.price("tea"), shop.price("jam"), shop.total()]
}

/// Which of tea, jam and the total are loaded again after `write`.
fn reloaded_by<T>(write: impl FnOnce(&mut CachedShop) -> T) -> Vec<&'static str> {
    let mut shop = CachedShop::default();
    let before = read(&shop);
    assert_eq!([read(&shop), read(&shop)], [before; 2]);
    write(&mut shop);
    let after = read(&shop);
    assert_eq!(read(&shop), after);
    (0..3).filter(|&at| before[at] != after[at]).map(|at| ALL[at]).collect()
}

const ALL: [&str; 3] = ["tea", "jam", "total"];

#[test]
fn mut_self_invalidates_everything_on_any_exit() {
    assert_eq!(reloaded_by(|shop| shop.reset(|| Ok(1))), ALL);
    assert_eq!(reloaded_by(|shop| shop.reset(|| Err(Down))), ALL);
    assert_eq!(reloaded_by(|shop| assert!(panics(|| shop.reset(|| panic!("half done"))))), ALL);
    assert_eq!(reloaded_by(|shop| shop.runs_mut().next()), ALL);
    assert_eq!(reloaded_by(|shop| shop.inner_mut().runs.next()), ALL);
}

#[test]
fn async_mut_self_invalidates_when_it_ends_or_is_cancelled() {
    let finished = reloaded_by(|shop| {
        shop.inner().backend.prepare(Ok(1));
        block_on(shop.reset_later())
    });
    assert_eq!(finished, ALL);
    assert_eq!(reloaded_by(|shop| drop(Task::start(shop.reset_later()))), ALL);
}

#[test]
fn invalidates_narrows_mut_self() {
    assert_eq!(reloaded_by(|shop| shop.reprice_mut("tea")), ["tea"]);
    assert_eq!(reloaded_by(CachedShop::dust), [""; 0]);
}

#[test]
fn cached_declares_mut_self_a_read() {
    assert_eq!(reloaded_by(|shop| assert_eq!(shop.survey(), shop.survey())), [""; 0]);
}

#[test]
fn invalidates_names_entries_methods_tags_or_all() {
    assert_eq!(reloaded_by(|shop| shop.reprice("jam", &|| Ok(1))), ["jam"]);
    assert_eq!(reloaded_by(|shop| shop.reprice_all()), ["tea", "jam"]);
    assert_eq!(reloaded_by(|shop| shop.discontinue("tea")), ["tea"]);
    assert_eq!(reloaded_by(|shop| shop.sell_jam()), ["jam", "total"]);
    assert_eq!(reloaded_by(|shop| shop.restock()), ALL);
}

#[test]
fn a_method_that_invalidates_is_never_cached() {
    let shop = CachedShop::default();
    assert_eq!([shop.reprice_all(), shop.reprice_all()], [1, 2]);
}

#[test]
fn a_write_that_fails_panics_or_is_cancelled_still_invalidates() {
    assert_eq!(reloaded_by(|shop| shop.reprice("tea", &|| Err(Down))), ["tea"]);
    let panicked = reloaded_by(|shop| panics(|| shop.reprice("tea", &|| panic!("half done"))));
    assert_eq!(panicked, ["tea"]);
    assert_eq!(reloaded_by(|shop| drop(Task::start(shop.reprice_later("tea")))), ["tea"]);
}

#[test]
fn keys_are_taken_before_the_write() {
    assert_eq!(reloaded_by(|shop| shop.consume("tea".to_owned())), ["tea"]);
    assert_eq!(reloaded_by(|shop| shop.rename(&mut "tea".to_owned())), ["tea"]);
}

#[test]
fn what_is_read_during_a_write_is_invalidated_after_it() {
    let shop = CachedShop::default();
    assert_eq!(shop.reprice("tea", &|| Ok(shop.price("tea"))), Ok(1));
    assert_eq!(shop.price("tea"), 2);

    let mut write = Task::start(shop.reprice_later("jam"));
    assert_eq!(shop.price("jam"), 3);
    shop.inner().backend.paused().reply(Ok(0));
    // The future has returned but is not dropped yet.
    write.step();
    assert!(write.is_done());
    assert_eq!(shop.price("jam"), 4);
}

cache_derive_tests::repeat_on_other_engines!();
