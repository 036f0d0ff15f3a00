use std::str::FromStr;
use std::sync::Arc;

use cache_api::{Proxy, cached_proxy};
use cache_derive_tests::{Runs, block_on_send};

#[derive(Debug, PartialEq)]
struct Refused;

type Outcome<T> = Result<T, Refused>;
type Flipped<E, T> = Result<T, E>;
type Opened = Result<Db, Refused>;

#[derive(Debug, PartialEq)]
struct Config(u8);
struct Handle<T>(T);
struct Token<'a>(&'a str);

#[derive(Default)]
struct Db(Runs);

#[cached_proxy]
impl Db {
    const PORT: u16 = 5432;

    fn new() -> Self {
        Self::default()
    }

    fn by_name() -> Db {
        Self::new()
    }

    fn by_path() -> self::Db {
        Self::new()
    }

    fn maybe(yes: bool) -> Option<Self> {
        yes.then(Self::new)
    }

    fn open() -> std::io::Result<Self> {
        Ok(Self::new())
    }

    fn by_alias(yes: bool) -> Outcome<Self> {
        Self::maybe(yes).ok_or(Refused)
    }

    fn by_flipped_alias() -> Flipped<Refused, Self> {
        Ok(Self::new())
    }

    async fn by_whole_alias(_url: impl AsRef<str>) -> Opened {
        Ok(Self::new())
    }

    #[expect(clippy::manual_async_fn)]
    fn connect() -> impl Future<Output = Outcome<Self>> + Send {
        async { Ok(Self::new()) }
    }

    fn checked(self) -> Outcome<Self> {
        Ok(self)
    }

    fn config() -> Config {
        Config(1)
    }

    fn handle() -> Handle<Self> {
        Handle(Self::new())
    }

    fn shared() -> Arc<Self> {
        Arc::new(Self::new())
    }

    #[allow(mismatched_lifetime_syntaxes)]
    fn token(text: &str) -> Token {
        Token(text)
    }

    fn read(&self) -> Outcome<u32> {
        Ok(self.0.next())
    }
}

#[cached_proxy(extend)]
impl FromStr for Db {
    type Err = Refused;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Self::by_alias(!text.is_empty())
    }
}

trait Load: Sized {
    fn load() -> Outcome<Self>;
}

#[cached_proxy(extend)]
impl Load for Db {
    fn load() -> Outcome<Self> {
        Ok(Self::new())
    }
}

#[test]
fn every_form_of_constructor_gives_a_proxy() {
    for proxy in [
        CachedDb::new(),
        CachedDb::by_name(),
        CachedDb::by_path(),
        CachedDb::maybe(true).unwrap(),
        CachedDb::open().unwrap(),
        CachedDb::by_alias(true).unwrap(),
        CachedDb::by_flipped_alias().unwrap(),
        block_on_send(CachedDb::by_whole_alias("url")).unwrap(),
        block_on_send(CachedDb::connect()).unwrap(),
        CachedDb::new().checked().unwrap(),
        CachedDb::load().unwrap(),
        "url".parse().unwrap(),
    ] {
        assert_eq!([proxy.read(), proxy.read()], [Ok(1), Ok(1)]);
    }
}

#[test]
fn a_failure_comes_back_as_it_is() {
    assert!(CachedDb::maybe(false).is_none());
    assert_eq!(CachedDb::by_alias(false).err(), Some(Refused));
    assert_eq!("".parse::<CachedDb>().err(), Some(Refused));
}

#[test]
fn other_functions_keep_their_types() {
    let (Handle(db), shared): (Handle<Db>, Arc<Db>) = (CachedDb::handle(), CachedDb::shared());
    assert_eq!([db.read(), db.read(), shared.read()], [Ok(1), Ok(2), Ok(1)]);
    assert_eq!((CachedDb::config(), CachedDb::PORT), (Config(1), 5432));
    assert_eq!(CachedDb::token(&String::from("a")).0, "a");
}

#[derive(Clone)]
struct Tariff<T> {
    rate: u32,
    notes: Vec<T>,
}

#[cached_proxy]
impl<T> Tariff<T> {
    const fn new(rate: u32) -> Self {
        Self { rate, notes: Vec::new() }
    }

    fn price(&self, amount: u32) -> u32 {
        self.rate * amount
    }

    fn set_rate(&mut self, rate: u32) {
        self.rate = rate;
    }
}

#[cached_proxy(extend)]
impl<T> Tariff<T> {
    fn with_note(mut self, note: T) -> Self {
        self.notes.push(note);
        self
    }
}

#[test]
fn a_const_constructor_makes_a_static_that_all_threads_share() {
    static TARIFF: CachedTariff<u8> = CachedTariff::new(2);
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| assert_eq!(TARIFF.price(3), 6));
        }
    });
    let total = TARIFF.cache().stats().total();
    assert_eq!((total.calls, total.misses), (4, 1));
}

#[test]
fn a_proxy_that_has_not_been_used_yet_can_be_cloned_changed_and_consumed() {
    let unused = || const { CachedTariff::<u8>::new(2) };
    let original = unused();
    assert_eq!(original.clone().price(3), 6);
    assert_eq!(original.entries().price(3).peek(), Some(6));

    let mut changed = unused();
    changed.set_rate(5);
    assert_eq!(changed.price(3), 15);
    changed.set_rate(7);
    assert_eq!((changed.price(3), unused().with_note(1).price(3)), (21, 6));
}
