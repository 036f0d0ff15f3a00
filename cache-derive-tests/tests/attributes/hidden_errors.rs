//! Neither an `Err` nor a `()` is stored, wherever the signature hides it.

use std::collections::BTreeMap;
use std::sync::Arc;

use cache_api::{Proxy, cached, cached_proxy};
use cache_derive_tests::{Reasons, Runs, on_each_engine};
use pollster::block_on;

type Outcome = Result<u32, String>;
type Found = Option<Outcome>;

/// Fails once.
#[derive(Default)]
struct Flaky(Runs);

impl Flaky {
    fn attempt(&self) -> Outcome {
        Some(self.0.next()).filter(|run| *run > 1).ok_or_else(|| "down".to_owned())
    }
}

#[cached_proxy(serde, ttl = "never")]
impl Flaky {
    fn optional(&self) -> Option<Result<u32, String>> {
        Some(self.attempt())
    }

    async fn aliased(&self) -> Found {
        Some(self.attempt())
    }

    #[cached(when = |found| found.is_some(), error_ttl = "1h")]
    fn nested(&self) -> Result<Found, u8> {
        Ok(Some(self.attempt()))
    }

    fn listed(&self) -> BTreeMap<u8, Vec<(u8, Outcome)>> {
        BTreeMap::from([(0, vec![(0, Ok(0)), (1, self.attempt())])])
    }
}

#[test]
fn an_error_inside_containers_is_not_stored_and_a_success_is() {
    let calls: [fn(&CachedFlaky) -> Outcome; 4] = [
        |flaky| flaky.optional().unwrap(),
        |flaky| block_on(flaky.aliased()).unwrap(),
        |flaky| flaky.nested().unwrap().unwrap(),
        |flaky| flaky.listed()[&0][1].1.clone(),
    ];
    for call in calls {
        on_each_engine!(flaky = CachedFlaky(Flaky::default()) => {
            assert_eq!([(); 3].map(|()| call(&flaky).ok()), [None, Some(2), Some(2)]);
            assert_eq!(flaky.cache().stats().total().engine_errors, 0);
        });
    }
}

#[cached_proxy(ttl = "never")]
trait Handler {
    type Output;

    fn whole(&self) -> Self::Output;

    async fn optional(&self) -> Option<Self::Output> {
        Some(self.whole())
    }

    #[cached]
    fn fallible(&self) -> Result<Self::Output, u8> {
        Ok(self.whole())
    }
}

/// Answers with `.1` of the number of the run.
struct Script<T>(Runs, fn(u32) -> T);

impl<T> Handler for Script<T> {
    type Output = T;

    fn whole(&self) -> T {
        self.1(self.0.next())
    }
}

/// How often three calls run, through each method of the trait.
fn runs<T: Clone + Send + Sync + 'static>(script: fn(u32) -> T) -> [u32; 3] {
    let calls: [fn(&CachedHandler<Script<T>>); 3] =
        [|it| drop(it.whole()), |it| drop(block_on(it.optional())), |it| drop(it.fallible())];
    calls.map(|call| {
        let handler = CachedHandler::from(Script(Runs::default(), script));
        (0..3).for_each(|_| call(&handler));
        handler.inner().0.count()
    })
}

#[test]
fn an_associated_type_is_judged_by_what_it_turns_out_to_be() {
    assert_eq!(runs(|run| run), [1; 3]);
    assert_eq!(runs(|_| None::<u8>), [1; 3]);
    assert_eq!(runs(|_| None::<Outcome>), [1; 3]);
    assert_eq!(runs(|run| if run == 1 { Err("down") } else { Ok(run) }), [2; 3]);
    // The compiler packs these variants into one niche.
    assert_eq!(runs(|run| if run == 1 { Err(()) } else { Ok(Box::new(run)) }), [2; 3]);
    assert_eq!(runs(|_| ()), [3; 3]);
    assert_eq!(runs(|_| Ok::<(), u8>(())), [3; 3]);
    assert_eq!(
        runs(|_| Arc::new(|| Outcome::Ok(1)) as Arc<dyn Fn() -> Outcome + Send + Sync>),
        [1; 3]
    );
}

#[test]
fn a_hidden_unit_counts_as_forwarded() {
    let handler = CachedHandler::from(Script(Runs::default(), |_| ()));
    handler.whole();
    assert_eq!(handler.cache().stats().total().forwarded, 1);
}

#[test]
fn a_result_that_nothing_can_reach_is_not_stored_and_is_reported() {
    let (script, reasons) =
        (Script(Runs::default(), |run| Some(Outcome::Ok(run))), Reasons::default());
    let handler = CachedHandler::wrap(script).observer(reasons.clone()).build().unwrap();
    assert_eq!([handler.whole(), handler.whole()], [Some(Ok(1)), Some(Ok(2))]);
    reasons.assert(2, "write the `Result` out in the signature");
}

#[test]
fn so_it_is_for_the_parameter_of_a_free_function() {
    #[cached(ignore(runs))]
    fn call<R: Default>(runs: &Runs) -> Result<R, String> {
        Ok(runs.with(R::default()))
    }
    let runs = Runs::default();
    for _ in 0..2 {
        assert_eq!((call::<()>(&runs), call::<u8>(&runs)), (Ok(()), Ok(0)));
    }
    assert_eq!(runs.count(), 3);
}

#[test]
fn an_error_beside_a_trait_object_or_a_function_is_not_stored() {
    type Callback = Arc<dyn Fn(u8, u8) -> Outcome + Send + Sync>;
    fn callback() -> Callback {
        Arc::new(|_, _| Ok(1))
    }
    fn down() -> Outcome {
        Err("down".to_owned())
    }
    assert_eq!(runs(|_| (callback(), down())), [3; 3]);
    assert_eq!(runs(|_| vec![(down as fn() -> Outcome, down())]), [3; 3]);
    assert_eq!(runs(|_| (callback(), down as fn() -> Outcome)), [1; 3]);
}
