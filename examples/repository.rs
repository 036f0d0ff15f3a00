//! An async repository behind `Arc<dyn ..>`, with and without a cache. Its callers cannot tell.
//!
//! ```text
//! cargo run --example repository
//! ```

use std::collections::HashMap;
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

use async_trait::async_trait;
use cache_api::cached_proxy;
use tokio::sync::Mutex;

#[derive(Clone)]
struct Product {
    cents: u32,
}

// On a trait, the attribute gives `CachedProducts<T>` for any implementor `T`.
#[cached_proxy(ttl = "5m")]
#[async_trait]
trait Products: Send + Sync {
    async fn find(&self, id: u32) -> io::Result<Option<Product>>;

    #[invalidates(find(id))]
    async fn save(&self, id: u32, product: Product) -> io::Result<()>;
}

#[derive(Default)]
struct Database {
    rows: Mutex<HashMap<u32, Product>>,
    queries: AtomicU32,
}

impl Database {
    async fn round_trip(&self) {
        self.queries.fetch_add(1, Ordering::Relaxed);
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
}

#[async_trait]
impl Products for Database {
    async fn find(&self, id: u32) -> io::Result<Option<Product>> {
        self.round_trip().await;
        Ok(self.rows.lock().await.get(&id).cloned())
    }

    async fn save(&self, id: u32, product: Product) -> io::Result<()> {
        self.round_trip().await;
        self.rows.lock().await.insert(id, product);
        Ok(())
    }
}

/// The application, which knows only the trait: it sells 25 at one price and 25 at another.
async fn trade(products: Arc<dyn Products>) -> io::Result<u32> {
    let mut takings = 0;
    for cents in [400, 450] {
        products.save(1, Product { cents }).await?;
        for _ in 0..25 {
            let product = products.find(1).await?.ok_or(io::ErrorKind::NotFound)?;
            takings += product.cents;
        }
    }
    Ok(takings)
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> io::Result<()> {
    let database = Arc::new(Database::default());
    let plain: Arc<dyn Products> = database.clone();
    let cached: Arc<dyn Products> = Arc::new(CachedProducts::from(Arc::clone(&plain)));

    for (label, products) in [("plain", plain), ("cached", cached)] {
        let started = Instant::now();
        let takings = trade(products).await?;
        let (took, queries) = (started.elapsed(), database.queries.swap(0, Ordering::Relaxed));
        println!("{label:<6}  {takings} cents  {queries:>2} queries  {took:>7.1?}");
    }
    Ok(())
}
