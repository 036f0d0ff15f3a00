//! What the proxy does with each kind of method. Those that take `&mut self` are in `writes`.

use std::io;
use std::num::ParseIntError;

use cache_api::{ManualClock, Proxy, Scope, cached_proxy};
use cache_derive_tests::engines::engine;
use cache_derive_tests::{Runs, block_on, panics, secs};

type Done = io::Result<()>;
type Nothing = ();

#[derive(Clone, Default)]
struct Meter {
    runs: Runs,
    base: u32,
    label: String,
}

#[cached_proxy(ttl = "never", engine = engine())]
impl Meter {
    fn new(base: u32) -> Self {
        Self { base, ..Self::default() }
    }

    fn parse(base: &str) -> Result<Self, ParseIntError> {
        base.parse().map(Self::new)
    }

    fn even(base: u32) -> Option<Meter> {
        base.is_multiple_of(2).then(|| Self::new(base))
    }

    async fn connect(base: u32) -> Self {
        Self::new(base)
    }

    async fn open(base: &str) -> io::Result<Self> {
        Self::parse(base).map_err(io::Error::other)
    }

    async fn find(base: u32) -> Option<Self> {
        Self::even(base)
    }

    fn count(runs: &Runs) -> u32 {
        runs.next()
    }

    fn read(&self) -> u32 {
        self.base + self.runs.next()
    }

    async fn read_later(&self) -> u32 {
        self.read()
    }

    fn absent(&self) -> Option<String> {
        self.runs.next();
        None
    }

    fn ping(&self) {
        self.runs.next();
    }

    fn ping_by_alias(&self) -> Nothing {
        self.runs.next();
    }

    #[allow(deprecated, reason = "this tests the default for a method named like a write")]
    fn save(&self) -> Result<(), String> {
        self.runs.next();
        Ok(())
    }

    #[allow(deprecated, reason = "this tests the default for a method named like a write")]
    async fn save_by_alias(&self) -> Done {
        self.runs.next();
        Ok(())
    }

    #[cached]
    fn check(&self, is_valid: bool) -> Result<(), String> {
        self.runs.next();
        is_valid.then_some(()).ok_or_else(|| "invalid".to_owned())
    }

    fn label(&self) -> &str {
        self.runs.next();
        &self.label
    }

    fn first_word<'a>(&self, text: &'a str) -> Option<&'a str> {
        self.runs.next();
        text.split(' ').next()
    }

    fn digits(&self) -> impl Iterator<Item = u32> {
        0..self.runs.next()
    }

    fn halt(&self) -> ! {
        panic!("halted at run {}", self.runs.next())
    }

    const fn base(&self) -> u32 {
        self.base
    }

    fn fill(&self, out: &mut Vec<u32>) -> usize {
        out.push(self.runs.next());
        out.len()
    }

    fn map(&self, change: impl Fn(u32) -> u32) -> u32 {
        change(self.runs.next())
    }

    fn map_generic<F>(&self, change: F) -> u32
    where
        F: FnOnce(u32) -> u32,
    {
        change(self.runs.next())
    }

    fn map_dyn(&self, change: &dyn Fn(u32) -> u32) -> u32 {
        change(self.runs.next())
    }

    fn into_base(self) -> u32 {
        self.base
    }

    fn with_base(self, base: u32) -> Self {
        Self { base, ..self }
    }

    async fn with_parsed(self, base: &str) -> Result<Self, ParseIntError> {
        Ok(self.with_base(base.parse()?))
    }
}

/// How often two calls ran the method.
fn runs_of_two<T>(call: impl Fn(&CachedMeter) -> T) -> u32 {
    let meter = CachedMeter::new(0);
    call(&meter);
    call(&meter);
    meter.inner().runs.count()
}

#[test]
fn an_owned_value_is_cached_and_so_is_none() {
    assert_eq!(runs_of_two(CachedMeter::read), 1);
    assert_eq!(runs_of_two(|meter| block_on(meter.read_later())), 1);
    assert_eq!(runs_of_two(|meter| assert_eq!(meter.absent(), None)), 1);
}

#[test]
fn a_method_that_returns_nothing_is_forwarded() {
    assert_eq!(runs_of_two(CachedMeter::ping), 2);
    assert_eq!(runs_of_two(CachedMeter::ping_by_alias), 2);
    assert_eq!(runs_of_two(CachedMeter::save), 2);
    assert_eq!(runs_of_two(|meter| block_on(meter.save_by_alias())), 2);
    assert_eq!(runs_of_two(|meter| assert!(panics(|| meter.halt()))), 2);
}

#[test]
fn an_empty_ok_is_cached_when_asked_for() {
    assert_eq!(runs_of_two(|meter| meter.check(true).unwrap()), 1);
    assert_eq!(runs_of_two(|meter| meter.check(false).unwrap_err()), 2);
}

#[test]
fn include_asks_for_an_empty_ok_too() {
    struct Gate(Runs);

    #[cached_proxy(ttl = "never", engine = engine(), include(admit))]
    impl Gate {
        fn admit(&self) -> Done {
            self.0.next();
            Ok(())
        }
    }

    let gate = CachedGate::from(Gate(Runs::default()));
    (0..2).for_each(|_| gate.admit().unwrap());
    assert_eq!(gate.inner().0.count(), 1);
}

#[test]
fn a_borrow_or_an_opaque_type_is_forwarded() {
    assert_eq!(runs_of_two(|meter| meter.label().len()), 2);
    assert_eq!(runs_of_two(|meter| assert_eq!(meter.first_word("a b"), Some("a"))), 2);
    assert_eq!(runs_of_two(|meter| meter.digits().count()), 2);
}

#[test]
fn a_const_method_stays_const() {
    const fn base_of(meter: &CachedMeter) -> u32 {
        meter.base()
    }
    assert_eq!(base_of(&CachedMeter::new(7)), 7);
}

#[test]
fn a_method_with_a_mutable_or_closure_argument_is_forwarded() {
    let (meter, mut out) = (CachedMeter::new(0), Vec::new());
    assert_eq!([meter.fill(&mut out), meter.fill(&mut out)], [1, 2]);
    assert_eq!(runs_of_two(|meter| meter.map(|n| n)), 2);
    assert_eq!(runs_of_two(|meter| meter.map_generic(|n| n)), 2);
    assert_eq!(runs_of_two(|meter| meter.map_dyn(&|n| n)), 2);
}

#[test]
fn constructors_are_mirrored() {
    let meters: [CachedMeter; 6] = [
        CachedMeter::new(10),
        CachedMeter::parse("10").unwrap(),
        CachedMeter::even(10).unwrap(),
        block_on(CachedMeter::connect(10)),
        block_on(CachedMeter::open("10")).unwrap(),
        block_on(CachedMeter::find(10)).unwrap(),
    ];
    for meter in meters {
        assert_eq!([meter.read(), meter.read()], [11, 11]);
    }
}

#[test]
fn a_constructor_fails_as_the_original_does() {
    assert_eq!(CachedMeter::parse("x").err(), Meter::parse("x").err());
    assert!(CachedMeter::even(1).is_none());
    assert!(block_on(CachedMeter::open("x")).is_err());
    assert!(block_on(CachedMeter::find(1)).is_none());
}

#[test]
fn any_other_associated_function_is_forwarded() {
    let runs = Runs::default();
    assert_eq!([CachedMeter::count(&runs), CachedMeter::count(&runs)], [1, 2]);
}

#[test]
fn a_method_that_takes_self_is_forwarded() {
    assert_eq!(CachedMeter::new(7).into_base(), 7);
}

#[test]
fn a_returned_self_has_the_same_settings_and_no_old_entries() {
    let (clock, scope) = (ManualClock::new(), Scope::new("meters"));
    let meter = CachedMeter::wrap(Meter::new(10)).engine(engine()).ttl(secs(5));
    let meter = meter.clock(clock.clone()).scope(&scope).build().unwrap();
    assert_eq!(meter.read(), 11);

    let meter = meter.with_base(20);
    assert_eq!([meter.read(), meter.read()], [22, 22]);
    let meter = block_on(meter.with_parsed("30")).unwrap();
    assert_eq!([meter.read(), meter.read()], [33, 33]);
    clock.advance(secs(5));
    assert_eq!(meter.read(), 34);
    scope.invalidate().unwrap();
    assert_eq!(meter.read(), 35);
}

#[test]
fn a_returned_self_shares_no_entries_with_clones_of_the_old_one() {
    let old = CachedMeter::new(10);
    let new = old.clone().with_base(20);
    assert_eq!([old.read(), new.read(), old.read(), new.read()], [11, 22, 11, 22]);
}

#[test]
fn a_returned_self_shares_no_entries_by_its_name() {
    let old = CachedMeter::wrap(Meter::new(10)).name("meter").build().unwrap();
    assert_eq!(old.read(), 11);
    let new = old.clone().with_base(20);
    assert_eq!([new.read(), old.read()], [22, 13]);
}

#[test]
fn futures_are_send() {
    fn sent<F: Future + Send>(future: F) -> F::Output {
        block_on(future)
    }
    let meter = sent(CachedMeter::connect(0));
    assert_eq!(sent(meter.read_later()), 1);
    sent(meter.save_by_alias()).unwrap();
}

cache_derive_tests::repeat_on_other_engines!();
