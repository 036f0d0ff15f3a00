//! One attribute and one changed line keep repeated calls from reaching a slow service.
//!
//! ```text
//! cargo run --example stock_ticker
//! ```

use std::io;
use std::thread::sleep;
use std::time::{Duration, Instant};

use cache_api::{Proxy, cached_proxy};

struct StockTicker {
    latency: Duration,
}

#[cached_proxy(ttl = "2s")]
impl StockTicker {
    fn new(latency: Duration) -> Self {
        Self { latency }
    }

    fn quote(&self, symbol: &str) -> io::Result<f64> {
        sleep(self.latency);
        match symbol {
            "MSFT" => Ok(415.25),
            _ => Err(io::Error::new(io::ErrorKind::NotFound, "no such symbol")),
        }
    }
}

fn main() -> io::Result<()> {
    // This line was `StockTicker::new(..)`. Nothing else changes.
    let ticker = CachedStockTicker::new(Duration::from_millis(500));

    let timed_quote = |label: &str| {
        let started = Instant::now();
        let price = ticker.quote("MSFT")?;
        let took = started.elapsed();
        println!("{label:<13} MSFT {price}  {took:>9.1?}");
        io::Result::Ok(())
    };

    timed_quote("miss")?;
    for _ in 0..3 {
        timed_quote("hit")?;
    }
    sleep(Duration::from_secs(2));
    timed_quote("after expiry")?;

    println!("\n{}", ticker.cache().stats());
    Ok(())
}
