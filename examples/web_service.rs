//! A cached HTTP client: a burst of calls makes one request, and answers outlive the server.
//!
//! ```text
//! cargo run --example web_service --features web
//! ```

use std::error::Error;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

use axum::extract::{Path, State};
use axum::routing::get;
use axum::{Json, Router};
use cache_api::{Proxy, cached_proxy};
use serde::{Deserialize, Serialize};
use tokio::net::TcpListener;
use tokio::sync::oneshot;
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

#[cached_proxy]
impl QuoteClient {
    fn new(server: SocketAddr) -> reqwest::Result<Self> {
        let http = reqwest::Client::builder().no_proxy().timeout(Duration::from_secs(30));
        Ok(Self { http: http.build()?, server })
    }

    #[cached(ttl = "1s", stale_if_error = "1h")]
    async fn quote(&self, symbol: &str) -> reqwest::Result<Quote> {
        let url = format!("http://{}/quotes/{symbol}", self.server);
        self.http.get(url).send().await?.error_for_status()?.json().await
    }
}

/// Asks for one quote from a hundred tasks at once.
async fn burst(client: &CachedQuoteClient) -> reqwest::Result<Vec<Quote>> {
    let mut calls = JoinSet::new();
    for _ in 0..100 {
        let client = client.clone();
        calls.spawn(async move { client.quote("MSFT").await });
    }
    calls.join_all().await.into_iter().collect()
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    let server = QuoteServer::start().await?;
    let client = CachedQuoteClient::new(server.address)?;

    let started = Instant::now();
    let answers = burst(&client).await?.len();
    let (took, requests) = (started.elapsed(), server.requests());
    println!("{answers} calls were answered in {took:.1?}; the server counted {requests} request");

    server.stop().await?;
    tokio::time::sleep(Duration::from_secs(1)).await;
    println!("\nThe server has stopped and the quote has expired.");
    println!("without the cache: {}", client.inner().quote("MSFT").await.unwrap_err());
    println!("with the cache:    {:?}", client.quote("MSFT").await?);

    println!("\n{}", client.cache().stats());
    Ok(())
}

/// A slow service on a free loopback port, which counts its requests.
struct QuoteServer {
    address: SocketAddr,
    requests: Arc<AtomicU32>,
    stop: oneshot::Sender<()>,
    serving: JoinHandle<std::io::Result<()>>,
}

impl QuoteServer {
    async fn start() -> std::io::Result<Self> {
        let listener = TcpListener::bind("127.0.0.1:0").await?;
        let (address, requests) = (listener.local_addr()?, Arc::default());
        let routes = Router::new().route("/quotes/{symbol}", get(Self::quote));
        let (stop, stopped) = oneshot::channel();
        let serve = axum::serve(listener, routes.with_state(Arc::clone(&requests)))
            .with_graceful_shutdown(async { _ = stopped.await });
        Ok(Self { address, requests, stop, serving: tokio::spawn(serve.into_future()) })
    }

    async fn quote(
        State(requests): State<Arc<AtomicU32>>,
        Path(symbol): Path<String>,
    ) -> Json<Quote> {
        requests.fetch_add(1, Ordering::Relaxed);
        tokio::time::sleep(Duration::from_millis(200)).await;
        Json(Quote { symbol, price: 415.25 })
    }

    fn requests(&self) -> u32 {
        self.requests.load(Ordering::Relaxed)
    }

    async fn stop(self) -> std::io::Result<()> {
        drop(self.stop);
        self.serving.await?
    }
}

#[tokio::test]
async fn a_burst_makes_one_request_and_its_answer_outlives_the_server() {
    let (server, clock) = (QuoteServer::start().await.unwrap(), cache_api::ManualClock::new());
    let client = CachedQuoteClient::wrap(QuoteClient::new(server.address).unwrap());
    let client = client.clock(clock.clone()).build().unwrap();
    let expected = vec![Quote { symbol: "MSFT".to_owned(), price: 415.25 }; 100];

    assert_eq!(burst(&client).await.unwrap(), expected);
    assert_eq!(server.requests(), 1);

    server.stop().await.unwrap();
    clock.advance(Duration::from_secs(1));
    assert_eq!(burst(&client).await.unwrap(), expected);
    assert_eq!(client.cache().stats().total().stale, 100);
    assert!(client.quote("AAPL").await.is_err());

    clock.advance(Duration::from_secs(3600));
    assert!(client.quote("MSFT").await.is_err());
}
