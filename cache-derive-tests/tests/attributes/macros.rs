//! Blocks that `macro_rules!` makes, with its invisible groups and its hygiene.

use cache_api::{Proxy, cached, cached_proxy};
use cache_derive_tests::{Runs, block_on};

macro_rules! from_fragments {
    ($name:ident, $owner:ty, $ttl:expr, $vis:vis $method:ident($argument:ident: $ty:ty) -> $output:ty, $key:expr, #[$meta:meta]) => {
        #[derive(Default)]
        struct $name(Runs);

        #[cached_proxy(ttl = $ttl)]
        impl $owner {
            #[cached(key = $key, depends_on = self.0.count() > 9)]
            $vis fn $method(&self, $argument: $ty) -> $output {
                let _ = $argument;
                Ok(self.0.next())
            }

            #[$meta]
            fn marked(&self) -> u32 {
                self.0.next()
            }

            #[invalidates($method($argument))]
            fn forget(&self, $argument: $ty) {
                let _ = $argument;
            }
        }
    };
}

from_fragments!(Made, Made, "1h", pub(crate) get(text: &str) -> Result<u32, std::io::Error>, text.len(), #[cached(skip)]);

#[test]
fn every_kind_of_fragment() {
    let made = CachedMade::default();
    assert_eq!(["a", "b", "cd"].map(|text| made.get(text).unwrap()), [1, 1, 2]);
    made.forget("a");
    assert_eq!([made.get("a").unwrap(), made.marked(), made.marked()], [3, 4, 5]);
}

macro_rules! from_items {
    ($name:ident { $($item:item)* } $this:ident $body:block) => {
        #[cached_proxy]
        impl $name {
            $($item)*

            #[cached(recursive)]
            fn of_block(&$this) -> u32 $body

            /// Its `n` is the macro's own, and another variable than the caller's.
            fn hygienic(&self, n: u32) -> u32 {
                self.0.with(n)
            }
        }
    };
}

#[derive(Default)]
struct Listed(Runs);

from_items! {
    Listed {
        const STEP: u32 = 10;

        /// Documented.
        #[cached(tags("n:{n}"))]
        pub async fn first(&self, n: u32) -> u32 { self.0.next() + n }

        fn second(&self) -> u32 { self.0.next() }
    }
    self { self.second() + Self::STEP }
}

#[test]
fn whole_items_and_a_self_from_the_caller() {
    let listed = CachedListed::default();
    assert_eq!([listed.second(), listed.of_block(), listed.of_block()], [1, 11, 11]);
    assert_eq!([block_on(listed.first(0)), block_on(listed.first(0))], [2, 2]);
    listed.cache().invalidate_tag("n:0").unwrap();
    assert_eq!((block_on(listed.first(0)), listed.hygienic(5)), (3, 5));
}

macro_rules! annotate {
    (#[$attribute:meta] $item:item) => {
        #[$attribute]
        $item
    };
}

#[derive(Default)]
struct Whole(Runs);

annotate!(
    #[cached_proxy]
    impl Whole {
        fn get(&self) -> u32 {
            self.0.next()
        }
    }
);
annotate!(
    #[cached(ignore(runs))]
    fn free(runs: &Runs) -> u32 {
        runs.next()
    }
);

#[test]
fn a_whole_block_or_function() {
    let (whole, runs) = (CachedWhole::default(), Runs::default());
    assert_eq!([whole.get(), whole.get(), free(&runs), free(&runs)], [1; 4]);
}

macro_rules! two_of_one_name {
    ($theirs:ident) => {
        #[cached_proxy(extend)]
        impl Whole {
            fn difference(&self, n: i8, $theirs: i8) -> i8 {
                n - $theirs
            }
        }
    };
}

two_of_one_name!(n);

#[test]
fn arguments_that_only_hygiene_tells_apart() {
    let whole = CachedWhole::default();
    assert_eq!([whole.difference(3, 1), whole.difference(4, 1), whole.difference(3, 2)], [2, 3, 1]);
}
