impl Ticker {
    pub fn new(url: &str) -> Self {
        Self { url: url.to_owned() }
    }
    /// The latest price.
    pub fn quote(&self, symbol: &str) -> Result<f64, Error> {
        fetch(&self.url, symbol)
    }
    pub fn correct(&self, symbol: &str, price: f64) {
        post(&self.url, symbol, price);
    }
}
/// A caching wrapper around `Ticker`.
///
/// Make one with `from`, or choose its settings with `wrap`. That method, `cache` and
/// `entries` come from the `cache_api::Proxy` trait.
///
/// Leave out the last type parameter, `__Role`. It only sets apart the methods of
/// `entries()`, which this page lists as those of the role `Entries`.
#[allow(
    dead_code,
    deprecated,
    clippy::used_underscore_binding,
    clippy::used_underscore_items
)]
#[allow(rustdoc::broken_intra_doc_links)]
#[allow(private_interfaces, private_bounds)]
pub struct CachedTicker<
    __Role: ?::core::marker::Sized = ::cache_api::__private::Ordinary,
> {
    #[doc(hidden)]
    pub(crate) __inner: Ticker,
    #[doc(hidden)]
    pub(crate) __cache: ::cache_api::Cache,
    #[doc(hidden)]
    pub(crate) __role: __Role,
}
#[doc(hidden)]
#[allow(non_upper_case_globals)]
pub static CachedTicker: ::cache_api::__private::Declaration<3268388671689083358u64> = ::cache_api::__private::Declaration(
    ::cache_api::__private::Family::new(::cache_api::__private::Origin {
        type_name: "Ticker",
        type_path: "Ticker",
        module_path: ::core::module_path!(),
        crate_name: ::cache_api::__private::or_empty(
            ::core::option_env!("CARGO_PKG_NAME"),
        ),
        crate_version: ::cache_api::__private::or_empty(
            ::core::option_env!("CARGO_PKG_VERSION"),
        ),
        version: "",
        log_args: false,
    }),
);
#[allow(
    dead_code,
    deprecated,
    clippy::used_underscore_binding,
    clippy::used_underscore_items
)]
#[allow(rustdoc::broken_intra_doc_links)]
#[allow(private_interfaces, private_bounds)]
const _: () = {
    use ::cache_api::__private as __rt;
    const __BLOCK: __rt::Spec = __rt::Spec {
        trait_name: "",
        block_ttl: ::core::option::Option::Some(
            ::core::time::Duration::new(900u64, 0u32),
        ),
        ..__rt::Spec::FORWARDED
    };
    static __METHOD_1: __rt::Method = __rt::Method::new(__rt::Spec {
        name: "quote",
        returns: "Result<f64,Error>",
        cached: true,
        ttl: ::core::option::Option::Some(::core::time::Duration::new(50u64, 0u32)),
        ..__BLOCK
    });
    static __METHOD_2: __rt::Method = __rt::Method::new(__rt::Spec {
        name: "correct",
        ..__BLOCK
    });
    #[doc(hidden)]
    #[automatically_derived]
    impl __rt::DeclaredOnce<
        {
            ::core::assert!(
                CachedTicker.is_by(3268388671689083358u64),
                "another `#[cached_proxy]` block has already declared this proxy; add `extend` to all of the type's blocks but one, or give this one a `name` of its own"
            );
            true
        },
    > for CachedTicker {}
    #[doc(hidden)]
    #[automatically_derived]
    impl __rt::Declared<Ticker> for CachedTicker {
        type Reach = __rt::InProcess;
        type Entries<'__e, __Block: 'static> = CachedTickerEntries<
            '__e,
            CachedTicker<dyn __rt::EntriesOf<__Block>>,
        >
        where
            Self: '__e;
        fn family() -> &'static __rt::Family {
            CachedTicker.0.declare(&[&__METHOD_1, &__METHOD_2])
        }
        fn assemble(__inner: Ticker, __cache: ::cache_api::Cache) -> Self {
            Self {
                __inner,
                __cache: __rt::CacheField::from_cache(__cache),
                __role: __rt::Ordinary,
            }
        }
        fn inner_part(&self) -> &Ticker {
            &self.__inner
        }
        fn cache_part(&self) -> &::cache_api::Cache {
            &self.__cache
        }
        fn parts_mut(&mut self) -> (&mut Ticker, &mut ::cache_api::Cache) {
            (&mut self.__inner, &mut self.__cache)
        }
        fn into_inner_part(self) -> Ticker {
            self.__inner
        }
        fn entries_of<__Block: 'static>(&self) -> Self::Entries<'_, __Block> {
            CachedTickerEntries(self)
        }
    }
    #[automatically_derived]
    impl ::cache_api::Proxy<Ticker> for CachedTicker {}
    #[doc(hidden)]
    #[automatically_derived]
    impl __rt::StandsFor<Ticker> for CachedTicker {
        fn as_original(&self) -> &Ticker {
            &self.__inner
        }
    }
    #[doc(hidden)]
    pub struct CachedTickerEntries<'__e, __P: ?::core::marker::Sized>(&'__e __P);
    #[automatically_derived]
    impl<__P: ?::core::marker::Sized> ::core::clone::Clone
    for CachedTickerEntries<'_, __P> {
        fn clone(&self) -> Self {
            *self
        }
    }
    #[automatically_derived]
    impl<__P: ?::core::marker::Sized> ::core::marker::Copy
    for CachedTickerEntries<'_, __P> {}
    #[automatically_derived]
    impl<'__e, __P: ?::core::marker::Sized> ::core::ops::Deref
    for CachedTickerEntries<'__e, __P> {
        type Target = &'__e __P;
        fn deref(&self) -> &Self::Target {
            &self.0
        }
    }
    #[doc(hidden)]
    #[automatically_derived]
    impl __rt::Wraps<Ticker, Ticker> for CachedTicker {
        fn hold(__object: Ticker) -> Ticker {
            __object
        }
    }
    #[automatically_derived]
    impl ::core::convert::From<Ticker> for CachedTicker {
        fn from(__object: Ticker) -> Self {
            __rt::wrap::<Self, Ticker>(__object)
        }
    }
    #[doc(hidden)]
    #[automatically_derived]
    impl __rt::IntoOriginal<Ticker> for CachedTicker {
        fn into_original(self) -> Ticker {
            self.__inner
        }
    }
    #[automatically_derived]
    impl ::core::clone::Clone for CachedTicker
    where
        for<'__x> Ticker: ::core::clone::Clone,
    {
        fn clone(&self) -> Self {
            let __cache = ::core::clone::Clone::clone(&self.__cache);
            Self {
                __inner: ::core::clone::Clone::clone(&self.__inner),
                __cache,
                __role: __rt::Ordinary,
            }
        }
    }
    #[automatically_derived]
    impl ::core::fmt::Debug for CachedTicker
    where
        for<'__x> Ticker: ::core::fmt::Debug,
    {
        fn fmt(&self, __f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
            __f.debug_tuple("CachedTicker").field(&self.__inner).finish()
        }
    }
    #[automatically_derived]
    impl ::core::default::Default for CachedTicker
    where
        for<'__x> Ticker: ::core::default::Default,
    {
        fn default() -> Self {
            __rt::wrap::<Self, Ticker>(::core::default::Default::default())
        }
    }
    impl CachedTicker {
        ///
        /// **Constructor:** the proxy has the default settings.
        pub fn new(url: &str) -> Self {
            {
                let __object: Ticker = <Ticker>::new(url);
                __rt::wrap::<
                    CachedTicker,
                    _,
                >(<CachedTicker as __rt::Wraps<Ticker, _>>::hold(__object))
            }
        }
        /// The latest price.
        ///
        /// **Cached** for 50s.
        #[inline]
        pub fn quote(&self, symbol: &str) -> Result<f64, Error> {
            let __shape = __rt::if_owned::<fn(&()) -> Result<f64, Error>>()
                .returns::<Result<f64, Error>, _>(__rt::Asked)
                .shape::<Result<f64, Error>>();
            let __lookup = {
                let __key = __rt::route::<__rt::Plain, _, _>(&*symbol, __shape.need())
                    .part::<&str>(&*symbol);
                __rt::lookup(
                    &self.__cache,
                    &__METHOD_1,
                    __shape,
                    __shape.cloning(),
                    &__key,
                )
            };
            __lookup
                .run(|| {
                    let __output: Result<f64, Error> = <Ticker>::quote(
                        &self.__inner,
                        symbol,
                    );
                    (__output, __rt::StoreDecision::DEFAULT)
                })
        }
        ///
        /// **Not cached.** Invalidates the entries it names.
        #[track_caller]
        pub fn correct(&self, symbol: &str, price: f64) {
            let __caller = ::core::panic::Location::caller();
            #[allow(unused_mut)]
            let mut __guard = __rt::write(
                &self.__cache,
                __METHOD_2.index(),
                &__rt::undescribed,
                __caller,
            );
            {
                let __entries = <CachedTicker as __rt::Declared<
                    _,
                >>::entries_of::<()>(&self);
                __guard.entry(&__entries.quote(symbol));
            }
            <Ticker>::correct(&self.__inner, symbol, price)
        }
    }
    #[doc(hidden)]
    #[allow(unused_variables)]
    impl<'__e> CachedTickerEntries<'__e, CachedTicker<dyn __rt::EntriesOf<()>>> {
        pub fn quote(
            self,
            symbol: &str,
        ) -> ::cache_api::Entry<__rt::Unelided<fn(&()) -> Result<f64, Error>>> {
            let __shape = __rt::if_owned::<fn(&()) -> Result<f64, Error>>()
                .returns::<Result<f64, Error>, _>(__rt::Asked)
                .shape::<Result<f64, Error>>();
            __rt::name(
                    &self.0.__cache,
                    __METHOD_1.index(),
                    __shape,
                    __rt::route::<__rt::Plain, _, _>(&*symbol, __rt::Waived)
                        .part::<&str>(&*symbol),
                )
                .entry()
        }
    }
    #[cfg(doc)]
    mod __doc {
        pub struct Entries;
    }
    #[cfg(doc)]
    /// The methods of `proxy.entries()`.
    /// Each names one entry, to peek at it, set it or invalidate it.
    #[allow(unused_variables)]
    impl CachedTicker<__doc::Entries> {
        /// The entry of `quote` for these arguments.
        pub fn quote(&self, symbol: &str) -> ::cache_api::Entry<Result<f64, Error>> {
            ::core::unreachable!()
        }
    }
    #[doc(hidden)]
    #[automatically_derived]
    impl __rt::CachesMethod<352871267402639522u64, ()> for CachedTicker {
        fn method() -> &'static __rt::Method {
            &__METHOD_1
        }
    }
};
