//! A shop on a SQLite database: a batch read, a write-through save, and a page that tracks both.
//! It runs one script with and without the cache, and fails if any answer differs.
//!
//! ```text
//! cargo run --example storefront --features sqlite
//! ```

use std::collections::HashMap;
use std::error::Error;
use std::sync::{Arc, Mutex};

use cache_api::{Proxy, cached_proxy};
use rusqlite::trace::{TraceEvent, TraceEventCodes};
use rusqlite::{Connection, params, params_from_iter};

#[derive(Clone, Debug)]
struct Product {
    id: u32,
    name: String,
    cents: u32,
}

#[derive(Clone)]
struct Products(Arc<Mutex<Connection>>);

#[cached_proxy(ttl = "1h")]
impl Products {
    #[cached(batch = ids)]
    fn by_ids(&self, ids: &[u32]) -> rusqlite::Result<HashMap<u32, Product>> {
        let marks = vec!["?"; ids.len()].join(", ");
        let connection = self.0.lock().unwrap();
        let mut query =
            connection.prepare(&format!("SELECT * FROM products WHERE id IN ({marks})"))?;
        let rows = query.query_map(params_from_iter(ids), |row| {
            Ok((row.get(0)?, Product { id: row.get(0)?, name: row.get(1)?, cents: row.get(2)? }))
        })?;
        rows.collect()
    }

    #[updates(by_ids(product.id) = product.clone())]
    fn save(&self, product: &Product) -> rusqlite::Result<()> {
        let values = params![product.id, product.name, product.cents];
        self.0.lock().unwrap().execute("REPLACE INTO products VALUES (?, ?, ?)", values).map(drop)
    }
}

struct Pages(CachedProducts);

#[cached_proxy(ttl = "1h", track)]
impl Pages {
    /// No write names this method: a page ends when a product on it does.
    fn basket(&self, ids: &[u32]) -> rusqlite::Result<String> {
        let products = self.0.by_ids(ids)?;
        let found: Vec<_> = ids.iter().filter_map(|id| products.get(id)).collect();
        let names: Vec<_> = found.iter().map(|product| product.name.as_str()).collect();
        let cents: u32 = found.iter().map(|product| product.cents).sum();
        Ok(format!("{}: {}.{:02}", names.join(", "), cents / 100, cents % 100))
    }
}

/// What SQLite itself says that it ran.
static QUERIES: Mutex<Vec<String>> = Mutex::new(Vec::new());

fn database() -> rusqlite::Result<Products> {
    let mut connection = Connection::open_in_memory()?;
    connection.execute_batch(
        "CREATE TABLE products (id INTEGER PRIMARY KEY, name TEXT, cents INTEGER);
         INSERT INTO products VALUES (1, 'tea', 450), (2, 'jam', 320), (3, 'bread', 280);",
    )?;
    let note = |event: TraceEvent<'_>| {
        if let TraceEvent::Stmt(statement, _) = event {
            QUERIES.lock().unwrap().extend(statement.expanded_sql());
        }
    };
    connection.trace_v2(TraceEventCodes::SQLITE_TRACE_STMT, Some(note))?;
    Ok(Products(Arc::new(Mutex::new(connection))))
}

/// Returns the pages that were served, and the queries that they took.
fn run_script(is_cached: bool) -> rusqlite::Result<(Vec<String>, Vec<String>)> {
    let products = CachedProducts::from(database()?);
    let pages = CachedPages::from(Pages(products.clone()));
    products.cache().set_enabled(is_cached);
    pages.cache().set_enabled(is_cached);

    let mut served = Vec::new();
    let mut browse = || {
        let baskets = [&[1, 2][..], &[1, 2], &[1, 2, 3], &[3, 4]];
        baskets.into_iter().try_for_each(|ids| pages.basket(ids).map(|page| served.push(page)))
    };
    browse()?;
    products.save(&Product { id: 2, name: "jam".to_owned(), cents: 299 })?;
    browse()?;
    products.save(&Product { id: 4, name: "honey".to_owned(), cents: 610 })?;
    browse()?;
    Ok((served, std::mem::take(&mut QUERIES.lock().unwrap())))
}

fn main() -> Result<(), Box<dyn Error>> {
    let (plain, cached) = (run_script(false)?, run_script(true)?);
    for (label, (_, queries)) in [("without", &plain), ("with", &cached)] {
        println!("{} queries {label} the cache:\n  {}\n", queries.len(), queries.join("\n  "));
    }
    if plain.0 != cached.0 {
        return Err(format!("the pages differ: {:?} and {:?}", plain.0, cached.0).into());
    }
    println!("The same {} pages were served, the last being \"{}\".", plain.0.len(), plain.0[11]);
    Ok(())
}

#[test]
fn the_cache_serves_the_same_pages_with_fewer_queries() {
    let (plain, cached) = (run_script(false).unwrap(), run_script(true).unwrap());
    assert_eq!((&cached.0, cached.0[11].as_str()), (&plain.0, "bread, honey: 8.90"));
    assert_eq!((plain.1.len(), cached.1.len()), (14, 5));
}
