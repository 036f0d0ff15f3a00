//! A value keeps its `tags_from` and what `track` saw, whichever way it reaches the cache or a
//! caller.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use cache_api::{ManualClock, MemoryEngine, Proxy, cached_proxy};
use cache_derive_tests::engines::in_process;
use cache_derive_tests::{Backend, Down, Events, Runs, Task, block_on, secs};

#[derive(Clone, Default)]
struct Rates(Arc<AtomicU32>);

#[cached_proxy(ttl = "1h")]
impl Rates {
    #[cached(bypass = is_live, ignore(is_live), when = |rate| *rate != 13)]
    fn rate(&self, is_live: bool) -> u32 {
        let _ = is_live;
        self.0.load(SeqCst)
    }

    #[cached(batch = ids, when = |rate| *rate != 13)]
    fn rates(&self, ids: &[u32]) -> Vec<u32> {
        ids.iter().map(|_| self.0.load(SeqCst)).collect()
    }

    #[invalidates(rate(), rates(1), rates(2))]
    fn set_rate(&self, rate: u32) {
        self.0.store(rate, SeqCst);
    }
}

#[derive(Clone, Default)]
struct Shop {
    rates: CachedRates,
    backend: Backend,
    revision: Arc<AtomicU32>,
}

#[cached_proxy(arc, ttl = "1m")]
impl Shop {
    #[cached(track, tags_from = |_| ["owner"], stale_if_error = "1h", error_ttl = "10s")]
    fn held(&self) -> Result<u32, String> {
        let loaded = self.backend.load().map_err(|Down| "down")?;
        Ok(loaded + self.rates.rate(false))
    }

    #[cached(tags("shop:{shop}"), ignore(shop), stale_if_error = "1h", error_ttl = "10s")]
    fn tagged(&self, shop: u32) -> Result<u32, String> {
        let _ = shop;
        self.backend.load().map_err(|Down| "down".to_owned())
    }

    #[cached(stale_if_error = "1h", stale_if_slow = "1h")]
    fn away(&self) -> Result<u32, Down> {
        self.backend.load()
    }

    #[cached(track, recursive, ttl = "1d")]
    fn made_from_away(&self) -> Result<u32, Down> {
        self.away()
    }

    #[cached(tags_from = |_| ["owner"])]
    fn owned(&self) -> u32 {
        0
    }

    #[cached(track, recursive)]
    fn made_from_owned(&self) -> u32 {
        self.owned()
    }

    #[cached(track, ttl = "1d")]
    fn price(&self, is_live: bool) -> u32 {
        self.rates.rate(is_live)
    }

    #[cached(track, ttl = "1d")]
    fn prices(&self) -> Vec<u32> {
        self.rates.rates(&[1, 2])
    }

    #[cached(depends_on = self.revision.load(SeqCst))]
    fn page(&self) -> u32 {
        0
    }

    #[updates(owned() = value)]
    fn write_owned(&self, value: u32) {
        let _ = value;
    }

    #[updates(price(false) = self.rates.rate(false))]
    fn read_in_expression(&self) {}

    #[updates(price(false) = *result)]
    async fn read_in_body(&self) -> u32 {
        let _ = self.backend.load_async().await;
        self.rates.rate(false)
    }

    #[updates(price(false) = async { self.rates.rate(false) }.await)]
    async fn read_out_of_sight(&self) {}

    #[updates(page() = text)]
    async fn write_page(&self, text: u32) {
        let _ = (text, self.backend.load_async().await);
    }
}

fn on_each_engine(check: impl Fn(&CachedShop, &Shop, &ManualClock)) {
    let wrap = || CachedShop::wrap(Shop::default());
    in_process(wrap, |builder| {
        let clock = ManualClock::new();
        let shop = builder.clock(clock.clone()).build().unwrap();
        check(&shop, shop.inner(), &clock);
    });
}

#[test]
fn a_value_that_error_ttl_holds_ends_with_its_tag_and_its_reads() {
    let ends: [fn(&CachedShop); 2] = [
        |shop| shop.cache().invalidate_tag("owner").unwrap(),
        |shop| shop.inner().rates.set_rate(0),
    ];
    for end in ends {
        on_each_engine(|shop, inner, clock| {
            inner.backend.prepare(Ok(1));
            assert_eq!(shop.held(), Ok(1));
            clock.advance(secs(60));
            for _ in 0..10 {
                clock.advance(secs(10));
                inner.backend.prepare(Err(Down));
                assert_eq!([shop.held(), shop.held()], [Ok(1), Ok(1)]);
            }
            end(shop);
            inner.backend.prepare(Err(Down));
            assert_eq!(shop.held(), Err("down".to_owned()));
        });
    }
}

#[test]
fn a_value_is_not_held_under_the_tags_of_another_call() {
    on_each_engine(|shop, inner, clock| {
        [Ok(1), Err(Down), Err(Down)].into_iter().for_each(|it| inner.backend.prepare(it));
        assert_eq!(shop.tagged(1), Ok(1));
        clock.advance(secs(61));
        assert_eq!(shop.tagged(2), Ok(1));
        shop.cache().invalidate_tag("shop:1").unwrap();
        assert_eq!(shop.tagged(2), Err("down".to_owned()));
    });
}

#[test]
fn nothing_is_stored_that_was_made_from_the_stale_answer_of_a_background_load() {
    on_each_engine(|shop, inner, clock| {
        [Ok(1), Err(Down), Ok(2)].into_iter().for_each(|it| inner.backend.prepare(it));
        assert_eq!(shop.away(), Ok(1));
        clock.advance(secs(61));
        assert_eq!([shop.made_from_away(), shop.made_from_away()], [Ok(1), Ok(2)]);
        assert_eq!(shop.entries().made_from_away().peek(), Some(2));
    });
}

#[test]
fn a_reader_follows_the_tags_of_a_value_that_was_written_or_set() {
    let puts: [fn(&CachedShop); 2] =
        [|shop| shop.write_owned(5), |shop| shop.entries().owned().set(5).unwrap()];
    for put in puts {
        on_each_engine(|shop, _, _| {
            put(shop);
            assert_eq!(shop.made_from_owned(), 5);
            shop.cache().invalidate_tag("owner").unwrap();
            assert_eq!(shop.made_from_owned(), 0);
        });
    }
}

#[test]
fn a_tracked_value_that_was_written_or_set_ends_with_its_sources() {
    let puts: [fn(&CachedShop); 3] = [
        CachedShop::read_in_expression,
        |shop| {
            shop.inner().backend.prepare(Ok(0));
            block_on(shop.read_in_body());
        },
        |shop| {
            shop.price(true);
            shop.entries().price(false).set(0).unwrap();
        },
    ];
    for put in puts {
        on_each_engine(|shop, inner, _| {
            put(shop);
            assert_eq!(shop.entries().price(false).peek(), Some(0));
            inner.rates.set_rate(2);
            assert_eq!(shop.price(false), 2);
        });
    }
}

#[test]
fn a_written_value_whose_reads_cannot_be_seen_is_not_stored_and_that_is_reported() {
    let events = Events::default();
    let shop = CachedShop::wrap(Shop::default()).observer(events.clone()).build().unwrap();
    block_on(shop.read_out_of_sight());
    assert_eq!(shop.entries().price(false).peek(), None);
    let errors: Vec<_> = events.take().into_iter().filter_map(|event| event.error).collect();
    assert!(
        matches!(&errors[..], [error] if error.contains("take it from `result`")),
        "{errors:?}"
    );
}

#[test]
fn a_write_is_stored_only_if_depends_on_stood_still() {
    on_each_engine(|shop, inner, _| {
        for (revisions, left) in [(0, Some(7)), (1, None)] {
            let write = Task::start(shop.write_page(7));
            inner.revision.fetch_add(revisions, SeqCst);
            inner.backend.paused().reply(Ok(0));
            write.finish();
            assert_eq!(shop.entries().page().peek(), left);
        }
    });
}

#[test]
fn a_read_that_skips_the_cache_is_followed() {
    for is_switched_off in [false, true] {
        on_each_engine(|shop, inner, _| {
            inner.rates.cache().set_enabled(!is_switched_off);
            let is_live = !is_switched_off;
            let stored = || (shop.entries().price(is_live).peek(), shop.entries().prices().peek());
            for rate in [1, 2] {
                inner.rates.set_rate(rate);
                assert_eq!(stored(), (None, None));
                assert_eq!((shop.price(is_live), shop.prices()), (rate, vec![rate; 2]));
                assert_eq!(stored(), (Some(rate), Some(vec![rate; 2])));
            }
            inner.rates.set_rate(13);
            assert_eq!((shop.price(is_live), shop.prices()), (13, vec![13; 2]));
            assert_eq!(stored(), (None, None), "`when` turns 13 down");
        });
    }
}

#[test]
fn a_bypassed_read_lasts_no_longer_than_its_ttl() {
    let clock = ManualClock::new();
    let rates = CachedRates::wrap(Rates::default()).clock(clock.clone()).build().unwrap();
    let shop = CachedShop::from(Shop { rates, ..Shop::default() });
    shop.price(true);
    clock.advance(secs(3599));
    assert_eq!(shop.entries().price(true).peek(), Some(0));
    clock.advance(secs(1));
    assert_eq!(shop.entries().price(true).peek(), None);
}

#[derive(Default)]
struct Basket(Runs);

fn outside(basket: &Basket) -> u32 {
    basket.cost(1)
}

#[cached_proxy(ttl = "1h", track)]
impl Basket {
    fn cost(&self, _item: u32) -> u32 {
        self.0.next()
    }

    fn weight(&self) -> u32 {
        0
    }

    #[cached(skip)]
    fn helper(&self) -> u32 {
        self.cost(1)
    }

    fn direct(&self) -> u32 {
        self.cost(1)
    }

    fn by_path(&self) -> u32 {
        Self::cost(self, 1)
    }

    #[cached(recursive)]
    fn through_helper(&self) -> u32 {
        self.helper()
    }

    fn through_function(&self) -> u32 {
        outside(self)
    }

    fn through_other_block(&self) -> u32 {
        self.extended()
    }

    #[cached(reload = force, ignore(force))]
    fn countdown(&self, from: u32, force: bool) -> u32 {
        let _ = force;
        if from == 0 { self.0.next() } else { self.countdown(from - 1, force) }
    }
}

#[cached_proxy(extend)]
impl Basket {
    #[cached(skip)]
    fn extended(&self) -> u32 {
        self.cost(1)
    }
}

#[test]
fn a_method_that_is_called_on_self_is_followed() {
    let seen = [CachedBasket::direct, CachedBasket::by_path, CachedBasket::through_helper];
    let unseen = [CachedBasket::through_function, CachedBasket::through_other_block];
    let basket = CachedBasket::default();
    let survives = |read: fn(&CachedBasket) -> u32, change: &dyn Fn()| {
        let before = read(&basket);
        assert_eq!(read(&basket), before);
        change();
        read(&basket) == before
    };
    for read in seen.into_iter().chain(unseen) {
        assert!(!survives(read, &|| basket.entries().cost(1).invalidate().unwrap()));
        assert!(!survives(read, &|| basket.cache().invalidate_method("cost").unwrap()));
    }
    for read in seen {
        assert!(survives(read, &|| basket.entries().weight().invalidate().unwrap()));
    }
}

#[test]
fn a_method_that_calls_itself_on_self_can_be_reloaded_and_set() {
    let basket = CachedBasket::default();
    assert_eq!([false, true, false].map(|force| basket.countdown(2, force)), [1, 2, 2]);
    basket.entries().countdown(2).set(9).unwrap();
    assert_eq!(basket.countdown(2, false), 9);
    basket.entries().countdown(0).invalidate().unwrap();
    assert_eq!(basket.countdown(2, false), 3);
}

#[test]
fn a_trait_follows_what_its_implementor_may_call() {
    #[cached_proxy(ttl = "1h")]
    trait Till {
        fn cost(&self) -> u32;
        #[cached(track)]
        fn total(&self) -> u32;
    }

    impl Till for Runs {
        fn cost(&self) -> u32 {
            self.next()
        }

        fn total(&self) -> u32 {
            self.cost()
        }
    }

    let till = CachedTill::wrap(Runs::default()).build().unwrap();
    assert_eq!([till.total(), till.total()], [1, 1]);
    till.entries().cost().invalidate().unwrap();
    assert_eq!(till.total(), 2);
}

#[test]
fn a_long_chain_holds_few_keys_and_still_ends_with_its_first_link() {
    struct Ledger(CachedRates);

    #[cached_proxy(ttl = "1h")]
    impl Ledger {
        #[cached(track, recursive)]
        fn balance(&self, account: Arc<str>, day: u32) -> u32 {
            let _ = &account;
            if day == 0 { self.0.rate(false) } else { self.balance(account, day - 1) }
        }
    }

    let ends: [fn(&CachedLedger); 2] = [
        |ledger| ledger.inner().0.set_rate(1),
        |ledger| ledger.entries().balance("a".into(), 0).invalidate().unwrap(),
    ];
    for end in ends {
        let ledger = CachedLedger::wrap(Ledger(CachedRates::default()));
        let ledger = ledger.engine(MemoryEngine::new(100)).build().unwrap();
        let account = Arc::<str>::from("a");
        (0..10_000).for_each(|day| _ = ledger.balance(account.clone(), day));
        assert!(Arc::strong_count(&account) < 300, "{} keys", Arc::strong_count(&account));
        let last = ledger.entries().balance(account, 9_999);
        assert_eq!(last.peek(), Some(0));
        end(&ledger);
        assert_eq!(last.peek(), None);
    }
}

#[test]
fn an_entry_that_only_tracked_loads_read_survives_a_scan() {
    struct Rows(Runs);

    #[cached_proxy(ttl = "1h")]
    impl Rows {
        fn row(&self, _id: u32) -> u32 {
            self.0.next()
        }
    }

    struct Report(CachedRows);

    #[cached_proxy(ttl = "1h", track)]
    impl Report {
        fn line(&self, _number: u32) -> u32 {
            self.0.row(0)
        }
    }

    let rows = CachedRows::wrap(Rows(Runs::default())).engine(MemoryEngine::new(100));
    let report = CachedReport::from(Report(rows.build().unwrap()));
    (0..10).for_each(|number| assert_eq!(report.line(number), 1));
    (1..200).for_each(|id| _ = report.inner().0.row(id));
    assert_eq!(report.line(10), 1);
}
