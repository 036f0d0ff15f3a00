//! One busy tenant should not empty everyone's cache: scoped invalidation beside a global flush.
//!
//! ```text
//! cargo run --example multi_tenant
//! ```

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use cache_api::{Error, MemoryEngine, Proxy, Scope, cached_proxy};

const TENANTS: usize = 20;
const ITEMS: u32 = 50;
const CHANGES: u32 = 30;

#[derive(Default)]
struct Catalog {
    markup: AtomicU32,
}

#[cached_proxy(ttl = "1h")]
impl Catalog {
    fn price(&self, item: u32) -> u32 {
        item * 100 + self.markup.load(Ordering::Relaxed)
    }
}

/// Changes one tenant's prices again and again while all tenants are read.
fn hit_rate(invalidate: impl Fn(&Scope) -> Result<(), Error>) -> Result<f64, Error> {
    // The tenants share one engine's capacity, but never each other's entries.
    let engine = Arc::new(MemoryEngine::new(10_000));
    let shop = Scope::new("shop");
    let open = |tenant| {
        CachedCatalog::wrap(Catalog::default())
            .engine(Arc::clone(&engine))
            .scope(&shop.child(format!("tenant-{tenant}")))
            .build()
    };
    let catalogs = (0..TENANTS).map(open).collect::<Result<Vec<_>, _>>()?;

    for markup in 1..=CHANGES {
        catalogs[0].inner().markup.store(markup, Ordering::Relaxed);
        invalidate(&shop)?;

        for catalog in &catalogs {
            for item in 0..ITEMS {
                assert_eq!(catalog.price(item), catalog.inner().price(item), "a stale price");
            }
        }
    }

    let totals = catalogs.iter().map(|catalog| catalog.cache().stats().total());
    let (hits, calls) = totals.fold((0, 0), |sum, it| (sum.0 + it.hits, sum.1 + it.calls));
    Ok(100.0 * hits as f64 / calls as f64)
}

fn main() -> Result<(), Error> {
    let scoped = hit_rate(|shop| shop.child("tenant-0").invalidate())?;
    let global = hit_rate(|shop| shop.invalidate())?;

    println!("One of {TENANTS} tenants changes its prices {CHANGES} times.\n");
    println!("invalidating that tenant's scope  {scoped:>5.1}% hits");
    println!("flushing everything               {global:>5.1}% hits");
    Ok(())
}
