//! A cached HTTP client whose server turns slow and then fails, while clients keep calling.
//!
//! ```text
//! cargo run --example web_service --features web
//! ```

use std::error::Error;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::routing::get;
use axum::{Json, Router};
use cache_api::{Builder, Proxy, cached_proxy};
use serde::{Deserialize, Serialize};
use tokio::net::TcpListener;
use tokio::sync::{oneshot, watch};
use tokio::task::{JoinHandle, JoinSet};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Quote {
    symbol: String,
    price: f64,
}

#[derive(Clone)]
struct QuoteClient {
    http: reqwest::Client,
    server: SocketAddr,
}

#[cached_proxy(arc)]
impl QuoteClient {
    fn new(server: SocketAddr) -> reqwest::Result<Self> {
        let http = reqwest::Client::builder().no_proxy().timeout(Duration::from_secs(30));
        Ok(Self { http: http.build()?, server })
    }

    #[cached(
        ttl = "1s",
        stale_if_error = "1h",
        // A 404 is an answer: the symbol is gone, and its old price with it.
        stale_when = |e| e.status() != Some(StatusCode::NOT_FOUND),
        stale_if_slow = "300ms",
        detach
    )]
    async fn quote(&self, symbol: &str) -> reqwest::Result<Quote> {
        let url = format!("http://{}/quotes/{symbol}", self.server);
        self.http.get(url).send().await?.error_for_status()?.json().await
    }
}

/// Makes 40 calls at once, each of which gives up after `patience`. Returns how many were answered.
async fn traffic<F>(patience: Duration, call: impl Fn() -> F) -> usize
where
    F: Future<Output = reqwest::Result<Quote>> + Send + 'static,
{
    let calls: JoinSet<_> = (0..40).map(|_| tokio::time::timeout(patience, call())).collect();
    calls.join_all().await.iter().filter(|answer| matches!(answer, Ok(Ok(_)))).count()
}

async fn with_cache(client: &CachedQuoteClient, patience: Duration) -> usize {
    let call = |client: CachedQuoteClient| async move { client.quote("MSFT").await };
    traffic(patience, || call(client.clone())).await
}

async fn without_cache(client: &CachedQuoteClient, patience: Duration) -> usize {
    let call = |client: Arc<QuoteClient>| async move { client.quote("MSFT").await };
    traffic(patience, || call(client.inner().clone())).await
}

fn connect(server: &QuoteServer) -> reqwest::Result<Builder<CachedQuoteClient, Arc<QuoteClient>>> {
    let client = CachedQuoteClient::wrap(QuoteClient::new(server.address)?);
    // With cache-api's `tokio` feature, this is the default.
    Ok(client.spawner(|load| drop(tokio::spawn(load))))
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    let server = QuoteServer::start().await?;
    let (client, patience) = (connect(&server)?.build()?, Duration::from_millis(600));

    println!("40 clients at once, which give up after {patience:?}\n");
    println!("          without the cache       with the cache");
    println!("server    answered   requests     answered   requests");
    for health in [Health::Well, Health::Slow, Health::Failing] {
        server.set(health);
        // The quote expires.
        tokio::time::sleep(Duration::from_secs(1)).await;
        let plain = (without_cache(&client, patience).await, server.take_requests());
        let cached = (with_cache(&client, patience).await, server.take_requests());
        let health = format!("{health:?}");
        println!("{health:<7} {:>10} {:>10} {:>12} {:>10}", plain.0, plain.1, cached.0, cached.1);
    }
    println!("\n{}", client.cache().stats());
    Ok(server.stop().await?)
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Health {
    Well,
    /// It holds every request until its health changes.
    Slow,
    Failing,
}

/// A service on a free loopback port, which counts its requests.
struct QuoteServer {
    address: SocketAddr,
    state: Arc<ServerState>,
    stop: oneshot::Sender<()>,
    serving: JoinHandle<std::io::Result<()>>,
}

struct ServerState {
    health: watch::Sender<Health>,
    requests: AtomicU32,
}

impl QuoteServer {
    async fn start() -> std::io::Result<Self> {
        let listener = TcpListener::bind("127.0.0.1:0").await?;
        let (address, health) = (listener.local_addr()?, watch::Sender::new(Health::Well));
        let state = Arc::new(ServerState { health, requests: AtomicU32::new(0) });
        let routes = Router::new().route("/quotes/{symbol}", get(Self::quote));
        let (stop, stopped) = oneshot::channel();
        let serve = axum::serve(listener, routes.with_state(Arc::clone(&state)))
            .with_graceful_shutdown(async { _ = stopped.await });
        Ok(Self { address, state, stop, serving: tokio::spawn(serve.into_future()) })
    }

    async fn quote(
        State(state): State<Arc<ServerState>>,
        Path(symbol): Path<String>,
    ) -> Result<Json<Quote>, StatusCode> {
        state.requests.fetch_add(1, Ordering::Relaxed);
        tokio::time::sleep(Duration::from_millis(50)).await;
        let mut health = state.health.subscribe();
        match health.wait_for(|health| *health != Health::Slow).await.as_deref() {
            Ok(Health::Well) => Ok(Json(Quote { symbol, price: 415.25 })),
            _ => Err(StatusCode::SERVICE_UNAVAILABLE),
        }
    }

    fn set(&self, health: Health) {
        self.state.health.send_replace(health);
    }

    /// The number since the last time.
    fn take_requests(&self) -> u32 {
        self.state.requests.swap(0, Ordering::Relaxed)
    }

    async fn stop(self) -> std::io::Result<()> {
        drop(self.stop);
        self.serving.await?
    }
}

#[tokio::test]
async fn clients_are_answered_while_the_server_is_slow_and_while_it_fails() {
    let (server, clock) = (QuoteServer::start().await.unwrap(), cache_api::ManualClock::new());
    let client = connect(&server).unwrap().clock(clock.clone()).build().unwrap();
    let ample = Duration::from_secs(30);
    assert_eq!((without_cache(&client, ample).await, server.take_requests()), (40, 40));
    assert_eq!((with_cache(&client, ample).await, server.take_requests()), (40, 1));

    server.set(Health::Slow);
    clock.advance(Duration::from_secs(1));
    assert_eq!(with_cache(&client, ample).await, 40);
    assert!(server.take_requests() <= 1);
    assert_eq!(without_cache(&client, Duration::from_millis(100)).await, 0);

    server.set(Health::Failing);
    assert_eq!((with_cache(&client, ample).await, without_cache(&client, ample).await), (40, 0));
    assert_eq!(client.cache().stats().total().stale, 80);
}

/// Asks for one quote from a hundred tasks at once.
#[cfg(test)]
async fn burst(client: &CachedQuoteClient) -> reqwest::Result<Vec<Quote>> {
    let call = |client: CachedQuoteClient| async move { client.quote("MSFT").await };
    let calls: JoinSet<_> = (0..100).map(|_| call(client.clone())).collect();
    calls.join_all().await.into_iter().collect()
}

#[tokio::test]
async fn a_burst_makes_one_request_and_its_answer_outlives_the_server() {
    let (server, clock) = (QuoteServer::start().await.unwrap(), cache_api::ManualClock::new());
    let client = connect(&server).unwrap().clock(clock.clone()).build().unwrap();
    let expected = vec![Quote { symbol: "MSFT".to_owned(), price: 415.25 }; 100];

    assert_eq!(burst(&client).await.unwrap(), expected);
    assert_eq!(server.take_requests(), 1);

    server.stop().await.unwrap();
    clock.advance(Duration::from_secs(1));
    assert_eq!(burst(&client).await.unwrap(), expected);
    assert_eq!(client.cache().stats().total().stale, 100);
    assert!(client.quote("AAPL").await.is_err());

    clock.advance(Duration::from_secs(3600));
    assert!(client.quote("MSFT").await.is_err());
}
