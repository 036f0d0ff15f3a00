//! One cached type on any engine, chosen by URL. With SQLite or Redis, the second run hits.
//!
//! ```text
//! cargo run --example swap_engine -- memory://
//! cargo run --example swap_engine --features moka -- moka://?capacity=1000
//! cargo run --example swap_engine --features sqlite -- sqlite://target/forecasts.db
//! cargo run --example swap_engine --features redis -- redis://127.0.0.1:6379
//! ```

use std::process::ExitCode;
use std::time::{Duration, Instant};

use cache_api::{Error, Event, Proxy, cached_proxy};
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
struct Forecast {
    city: String,
    celsius: f32,
}

struct Weather;

#[cached_proxy(serde, ttl = "10m")]
impl Weather {
    fn forecast(&self, city: &str) -> Forecast {
        std::thread::sleep(Duration::from_millis(500));
        Forecast { city: city.to_owned(), celsius: 17.5 }
    }
}

/// A call never fails because of its engine, so this is where a dead server shows.
fn warn_of_engine_errors(event: &Event<'_>) {
    if let Some(error) = event.error {
        eprintln!("warning: {error}");
    }
}

fn run(url: &str) -> Result<(), Error> {
    // The name says which object this is, so that other processes can share its results.
    let builder = CachedWeather::wrap(Weather).name("weather").engine_url(url);
    let weather = builder.observer(warn_of_engine_errors).build()?;

    for call in ["first", "second"] {
        let hits_before = weather.cache().stats().total().hits;
        let started = Instant::now();
        let Forecast { city, celsius } = weather.forecast("Lisbon");
        let took = started.elapsed();
        let hit = weather.cache().stats().total().hits > hits_before;
        let outcome = if hit { "hit" } else { "miss" };
        println!("{call} call: {outcome} in {took:.1?} ({city}, {celsius} °C)");
    }
    Ok(())
}

fn main() -> ExitCode {
    let url = std::env::args().nth(1).unwrap_or_else(|| "memory://".to_owned());
    match run(&url) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
