use std::time::Duration;

use cache_api::{Proxy, cached_proxy, of_trait};
use cache_derive_tests::Runs;

#[derive(Default)]
struct Shop(Runs);

#[cached_proxy]
impl Shop {
    fn stock(&self, _item: u8) -> u32 {
        self.0.next()
    }

    #[invalidates(rating(item), Retail::price)]
    fn review(&self, item: u8) {
        let _ = item;
    }
}

mod imported {
    use super::{CachedShop, Shop};

    #[cache_api::cached_proxy(extend)]
    impl Shop {
        pub fn rating(&self, _item: u8) -> u32 {
            self.0.next()
        }

        #[invalidates(stock(item))]
        pub fn sell(&self, item: u8) {
            let _ = item;
        }
    }
}

mod by_path {
    pub trait Retail {
        fn price(&self, item: u8) -> u32;
    }

    pub trait Wholesale {
        fn price(&self, item: u8) -> u32;
    }

    #[cache_api::cached_proxy(extend)]
    impl Retail for super::Shop {
        fn price(&self, _item: u8) -> u32 {
            self.0.next()
        }
    }

    #[cache_api::cached_proxy(extend)]
    impl self::Wholesale for crate::extend::Shop {
        fn price(&self, _item: u8) -> u32 {
            self.0.next()
        }
    }
}

use by_path::{Retail, Wholesale};

#[test]
fn blocks_in_other_modules_share_one_cache() {
    let shop = CachedShop::default();
    let read = || [shop.stock(1), shop.rating(1), shop.rating(2)];
    assert_eq!([read(), read()], [[1, 2, 3]; 2]);
    shop.sell(1);
    shop.review(1);
    assert_eq!(read(), [4, 5, 3]);
    shop.cache().invalidate_all().unwrap();
    assert_eq!(read(), [6, 7, 8]);
}

#[test]
fn every_block_is_known_before_its_first_call() {
    let shop =
        CachedShop::wrap(Shop::default()).method_ttl("rating", Duration::ZERO).build().unwrap();
    assert_eq!([shop.rating(1), shop.rating(1)], [1, 2]);
    let error = shop.cache().invalidate_method("nope").unwrap_err().to_string();
    assert!(
        ["stock", "rating", "Retail::price"].iter().all(|name| error.contains(name)),
        "{error}"
    );
}

#[test]
fn two_traits_with_one_method_name_keep_separate_entries() {
    let shop = CachedShop::default();
    let read = || [Retail::price(&shop, 1), Wholesale::price(&shop, 1)];
    assert_eq!([read(), read()], [[1, 2]; 2]);
    shop.review(1);
    assert_eq!(read(), [3, 2]);
    shop.entries::<of_trait!(Wholesale)>().price(1).set(9).unwrap();
    assert_eq!(read(), [3, 9]);
}

struct Pair<A, B>(A, B, Runs);

#[cached_proxy(prefix = "Memo")]
impl<B, A> Pair<A, B> {
    fn first(&self) -> A
    where
        A: Clone,
    {
        self.0.clone()
    }
}

#[cached_proxy(extend, prefix = "Memo")]
impl<X, Y: ToString> Pair<X, Y> {
    fn second(&self) -> String {
        self.2.with(self.1.to_string())
    }
}

#[cached_proxy(extend, name = MemoPair<u8, u8>)]
impl Pair<u8, u8> {
    fn sum(&self) -> u8 {
        self.2.with(self.0 + self.1)
    }
}

#[test]
fn generic_blocks_may_name_order_and_bound_their_parameters_as_they_like() {
    let mixed: MemoPair<u8, char> = Pair(1, 'b', Runs::default()).into();
    assert_eq!((mixed.first(), mixed.second(), mixed.second()), (1, "b".into(), "b".into()));
    let bytes = MemoPair::from(Pair(1, 2, Runs::default()));
    assert_eq!([bytes.sum(), bytes.sum()], [3, 3]);
    assert_eq!([mixed.inner().2.count(), bytes.inner().2.count()], [1, 1]);
}
