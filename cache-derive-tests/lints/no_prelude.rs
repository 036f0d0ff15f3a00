//! No prelude, and the names that generated code might reach for mean something else.

#![no_implicit_prelude]

use ::cache_api::{cached, cached_proxy};

macro_rules! shadow {
    ($($name:ident)*) => {$(
        #[allow(dead_code, non_camel_case_types)]
        struct $name;
    )*};
}

shadow!(Arc Box Clone Debug Default Duration Err From Future None Ok Option Proxy Result Send Sized Some String Sync Vec bool usize);

mod cache_api {}
mod core {}
mod std {}

#[allow(unused_macros)]
macro_rules! format {
    () => {};
}

type Outcome<T> = ::std::result::Result<T, u8>;

/// Uses each option whose expansion differs.
#[derive(Debug)]
pub struct Service(u8);

#[cached_proxy(arc, serde, deref, log_args, engine = ::cache_api::NullEngine)]
impl Service {
    fn open(n: u8) -> Outcome<Self> {
        n.checked_add(1).map(Self).ok_or(n)
    }

    #[cached(tags("{n}"), bypass = n == 0, when = |v| *v > n, depends_on = self.0, error_ttl = "1s")]
    fn get(&self, n: u8) -> Outcome<u8> {
        self.0.checked_add(n).ok_or(n)
    }

    #[cached(recursive, stale_while_revalidate = "1s")]
    async fn length(&self, text: &str) -> u8 {
        ::std::future::ready(self.get(text.as_bytes()[0])).await.unwrap_or(0)
    }

    fn detached(&self) -> impl ::std::future::Future<Output = u8> + use<> {
        ::std::future::ready(self.0)
    }
}

#[cached_proxy(extend)]
impl Service {
    #[invalidates(get(n), length, tag = "{n}")]
    async fn set(&self, n: u8) -> u8 {
        ::std::future::ready(self.0 + n).await
    }

    fn later(&self) -> impl ::std::future::Future<Output = u8> + use<> {
        ::std::future::ready(self.0)
    }
}

/// A trait.
#[cached_proxy]
pub trait Source: ::std::fmt::Display {
    /// A type.
    type Row;

    /// A method.
    fn row(&self, id: u8) -> Self::Row;
}

/// A function.
#[cached]
pub async fn total(n: u8) -> u8 {
    let ::std::result::Result::Ok(service) = CachedService::open(n) else { return 0 };
    let plain = Service(n).length("a").await;
    service.set(plain).await
        + service.length("a").await
        + service.detached().await
        + service.later().await
}
