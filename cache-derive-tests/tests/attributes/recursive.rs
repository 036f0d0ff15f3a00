use async_trait::async_trait;
use cache_api::{MemoryEngine, Proxy, cached_proxy};
use cache_derive_tests::{Runs, block_on_send};
use rayon::prelude::*;

const FIB_90: u64 = 2_880_067_194_370_816_120;

#[derive(Default)]
struct Maths {
    runs: Runs,
    b: u32,
}

#[cached_proxy(ttl = "never")]
impl Maths {
    #[cached(recursive)]
    fn fib(&self, n: u64) -> u64 {
        self.runs.with(if n < 2 { n } else { self.fib(n - 1) + Self::fib(self, n - 2) })
    }

    #[cached(recursive)]
    async fn fib_async(&self, n: u64) -> u64 {
        self.runs.next();
        if n < 2 {
            n
        } else {
            Box::pin(self.fib_async(n - 1)).await + Box::pin(self.fib_async(n - 2)).await
        }
    }

    fn b(&self) -> u32 {
        self.runs.next()
    }

    #[cached(recursive)]
    fn a(&self) -> String {
        format!("{} {}", self.b(), self.b)
    }

    fn a_directly(&self) -> u32 {
        self.b()
    }

    #[cached(recursive)]
    fn depth(&self, n: u32) -> u32 {
        if n == 0 { 0 } else { self.depth(n - 1) + 1 }
    }

    #[cached(recursive)]
    fn paths(&self, right: u32, down: u32) -> u64 {
        if right == 0 || down == 0 {
            return 1;
        }
        let (a, b) = rayon::join(|| self.paths(right - 1, down), || self.paths(right, down - 1));
        a + b
    }

    #[cached(recursive)]
    fn sum<T: From<u8> + std::ops::Add<Output = T>>(&self, (n, step): (u8, u8)) -> T {
        if n == 0 { T::from(0) } else { self.sum::<T>((n - step, step)) + T::from(n) }
    }
}

#[test]
fn fib_runs_once_for_each_argument() {
    let maths = CachedMaths::default();
    assert_eq!((maths.fib(90), maths.inner().runs.count()), (FIB_90, 91));
    assert_eq!((block_on_send(maths.fib_async(90)), maths.inner().runs.count()), (FIB_90, 182));
}

#[test]
fn only_a_recursive_body_uses_the_cache_of_another_method() {
    let maths = CachedMaths::default();
    assert_eq!((maths.b(), maths.a(), maths.a_directly()), (1, "1 0".into(), 2));
}

#[test]
fn the_original_stays_uncached() {
    let maths = Maths::default();
    assert_eq!((maths.fib(5), maths.runs.count()), (5, 15));
}

#[test]
fn a_generic_method_with_a_pattern() {
    let maths = CachedMaths::default();
    assert_eq!(maths.sum::<u32>((4, 1)), 10);
    assert_eq!(maths.entries().sum::<u32>((3, 1)).peek(), Some(6));
}

#[test]
fn a_thousand_levels_fit_in_the_stack_of_an_ordinary_thread() {
    let thread = std::thread::Builder::new().stack_size(2 << 20);
    assert_eq!(thread.spawn(|| CachedMaths::default().depth(1000)).unwrap().join().unwrap(), 1000);
}

#[test]
fn nested_calls_under_rayon_finish() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(4).stack_size(16 << 20).build().unwrap();
    for _ in 0..20 {
        // With no limit on waiting, a deadlock would hang rather than pass slowly.
        let builder = CachedMaths::wrap(Maths::default()).max_wait(std::time::Duration::MAX);
        let maths = builder.engine(MemoryEngine::new(1000)).build().unwrap();
        let all: Vec<_> =
            pool.install(|| (0..16).into_par_iter().map(|_| maths.paths(10, 10)).collect());
        assert_eq!(all, [184_756; 16]);
    }
}

trait Steps {
    type Count;

    fn steps(&self, n: u64) -> Self::Count;
}

#[cached_proxy(extend)]
impl Steps for Maths {
    type Count = u64;

    #[cached(recursive)]
    fn steps(&self, n: u64) -> Self::Count {
        let base: Self::Count = n;
        if n < 2 { base } else { self.steps(n - 1) + Self::steps(self, n - 2) }
    }
}

#[async_trait]
trait Climb {
    async fn climb(&self, n: u64) -> u64;
}

#[cached_proxy(extend)]
#[async_trait]
impl Climb for Maths {
    #[cached(recursive)]
    async fn climb(&self, n: u64) -> u64 {
        if n < 2 { n } else { self.climb(n - 1).await + self.climb(n - 2).await }
    }
}

#[test]
fn in_trait_impls() {
    let maths = CachedMaths::default();
    assert_eq!([maths.steps(90), block_on_send(maths.climb(90))], [FIB_90; 2]);
}
