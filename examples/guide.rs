//! The service that docs/guide.md builds, with its tests.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::routing::{Router, get, put};
use cache_api::{Proxy, cached_proxy};

#[derive(Clone, Debug, PartialEq)]
struct Product {
    cents: u32,
}

#[derive(Debug, PartialEq)]
struct NotFound;

#[derive(Default)]
struct Catalog {
    rows: Mutex<HashMap<u32, Product>>,
}

async fn ask_the_database() {
    tokio::time::sleep(Duration::from_millis(200)).await;
}

#[cached_proxy(ttl = "5m")]
impl Catalog {
    async fn product(&self, id: u32) -> Result<Product, NotFound> {
        ask_the_database().await;
        self.rows.lock().unwrap().get(&id).cloned().ok_or(NotFound)
    }

    #[cached(ttl = "30s")]
    async fn count(&self) -> usize {
        ask_the_database().await;
        self.rows.lock().unwrap().len()
    }

    #[cached(skip)]
    async fn is_healthy(&self) -> bool {
        ask_the_database().await;
        !self.rows.is_poisoned()
    }

    #[invalidates(product(id), count)]
    async fn set_price(&self, id: u32, cents: u32) {
        ask_the_database().await;
        self.rows.lock().unwrap().insert(id, Product { cents });
    }
}

type Shared = State<Arc<CachedCatalog>>;

async fn price(State(catalog): Shared, Path(id): Path<u32>) -> Result<String, StatusCode> {
    let product = catalog.product(id).await.map_err(|NotFound| StatusCode::NOT_FOUND)?;
    Ok(format!("{} cents\n", product.cents))
}

async fn change_price(State(catalog): Shared, Path((id, cents)): Path<(u32, u32)>) {
    catalog.set_price(id, cents).await;
}

async fn status(State(catalog): Shared) -> String {
    let (is_healthy, count) = (catalog.is_healthy().await, catalog.count().await);
    let hits = catalog.cache().stats().total().hits;
    format!("healthy: {is_healthy}, products: {count}, hits: {hits}\n")
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let catalog = CachedCatalog::from(Catalog::default());
    let app = Router::new()
        .route("/price/{id}", get(price))
        .route("/price/{id}/{cents}", put(change_price))
        .route("/status", get(status))
        .with_state(Arc::new(catalog));
    let listener = tokio::net::TcpListener::bind("127.0.0.1:3000").await?;
    Ok(axum::serve(listener, app).await?)
}

#[tokio::test(start_paused = true)]
async fn a_price_is_kept_until_it_changes_or_expires() {
    let clock = cache_api::ManualClock::new();
    let catalog = CachedCatalog::wrap(Catalog::default()).clock(clock.clone()).build().unwrap();

    for cents in [250, 300] {
        catalog.set_price(7, cents).await;
        assert_eq!(catalog.product(7).await, Ok(Product { cents }));
    }
    assert_eq!(catalog.entries().product(7).peek(), Some(Product { cents: 300 }));

    clock.advance(Duration::from_secs(5 * 60));
    assert_eq!(catalog.entries().product(7).peek(), None);
}

#[tokio::test(start_paused = true)]
async fn the_count_expires_on_tokios_clock() {
    use std::time::SystemTime;

    struct TokioClock(SystemTime, tokio::time::Instant);

    impl cache_api::Clock for TokioClock {
        fn now(&self) -> SystemTime {
            self.0 + self.1.elapsed()
        }
    }

    let clock = TokioClock(SystemTime::now(), tokio::time::Instant::now());
    let catalog = CachedCatalog::wrap(Catalog::default()).clock(clock).build().unwrap();

    catalog.count().await;
    assert_eq!(catalog.entries().count().peek(), Some(0));
    tokio::time::advance(Duration::from_secs(30)).await;
    assert_eq!(catalog.entries().count().peek(), None);
}

#[test]
fn the_guide_shows_this_program() {
    let blocks = include_str!("../docs/guide.md").split("```rust").skip(1);
    let shown: Vec<_> = blocks.filter_map(|rest| rest.split("```").next()).collect();
    assert!(shown.len() > 1 && include_str!("guide.rs").contains(&shown.concat()));
}
