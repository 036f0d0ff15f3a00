pub trait Quotes: Send + Sync {
    type Price;
    fn quote(&self, symbol: &str) -> Self::Price;
}
/// A caching wrapper around any implementor of `Quotes`.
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
pub struct CachedQuotes<
    Inner,
    __Role: ?::core::marker::Sized = ::cache_api::__private::Ordinary,
> {
    #[doc(hidden)]
    pub(crate) __inner: Inner,
    #[doc(hidden)]
    pub(crate) __cache: ::cache_api::Cache,
    #[doc(hidden)]
    pub(crate) __role: __Role,
}
#[doc(hidden)]
#[allow(non_upper_case_globals)]
pub static CachedQuotes: ::cache_api::__private::Declaration<18250210107929215354u64> = ::cache_api::__private::Declaration(
    ::cache_api::__private::Family::new(::cache_api::__private::Origin {
        type_name: "Quotes",
        type_path: "Quotes",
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
        trait_name: "Quotes",
        block_ttl: ::core::option::Option::Some(
            ::core::time::Duration::new(60u64, 0u32),
        ),
        ..__rt::Spec::FORWARDED
    };
    static __METHOD_0: __rt::Method = __rt::Method::new(__rt::Spec {
        name: "quote",
        returns: "Self::Price",
        cached: true,
        ..__BLOCK
    });
    #[doc(hidden)]
    #[automatically_derived]
    impl<
        Inner,
    > __rt::DeclaredOnce<
        {
            ::core::assert!(
                CachedQuotes.is_by(18250210107929215354u64),
                "another `#[cached_proxy]` block has already declared this proxy; add `extend` to all of the type's blocks but one, or give this one a `name` of its own"
            );
            true
        },
    > for CachedQuotes<Inner> {}
    #[doc(hidden)]
    #[automatically_derived]
    impl<Inner> __rt::Declared<Inner> for CachedQuotes<Inner> {
        type Reach = __rt::InProcess;
        type Entries<'__e, __Block: 'static> = CachedQuotesEntries<
            '__e,
            CachedQuotes<Inner, dyn __rt::EntriesOf<__Block>>,
        >
        where
            Self: '__e;
        fn family() -> &'static __rt::Family {
            CachedQuotes.0.declare(&[&__METHOD_0])
        }
        fn assemble(__inner: Inner, __cache: ::cache_api::Cache) -> Self {
            Self {
                __inner,
                __cache: __rt::CacheField::from_cache(__cache),
                __role: __rt::Ordinary,
            }
        }
        fn inner_part(&self) -> &Inner {
            &self.__inner
        }
        fn cache_part(&self) -> &::cache_api::Cache {
            &self.__cache
        }
        fn parts_mut(&mut self) -> (&mut Inner, &mut ::cache_api::Cache) {
            (&mut self.__inner, &mut self.__cache)
        }
        fn into_inner_part(self) -> Inner {
            self.__inner
        }
        fn entries_of<__Block: 'static>(&self) -> Self::Entries<'_, __Block> {
            CachedQuotesEntries(self)
        }
    }
    #[automatically_derived]
    impl<Inner> ::cache_api::Proxy<Inner> for CachedQuotes<Inner> {}
    #[doc(hidden)]
    #[automatically_derived]
    impl<Inner> __rt::StandsFor<Inner> for CachedQuotes<Inner> {
        fn as_original(&self) -> &Inner {
            &self.__inner
        }
    }
    #[doc(hidden)]
    pub struct CachedQuotesEntries<'__e, __P: ?::core::marker::Sized>(&'__e __P);
    #[automatically_derived]
    impl<__P: ?::core::marker::Sized> ::core::clone::Clone
    for CachedQuotesEntries<'_, __P> {
        fn clone(&self) -> Self {
            *self
        }
    }
    #[automatically_derived]
    impl<__P: ?::core::marker::Sized> ::core::marker::Copy
    for CachedQuotesEntries<'_, __P> {}
    #[automatically_derived]
    impl<'__e, __P: ?::core::marker::Sized> ::core::ops::Deref
    for CachedQuotesEntries<'__e, __P> {
        type Target = &'__e __P;
        fn deref(&self) -> &Self::Target {
            &self.0
        }
    }
    #[doc(hidden)]
    #[automatically_derived]
    impl<Inner> __rt::Wraps<Inner, Inner> for CachedQuotes<Inner> {
        fn hold(__object: Inner) -> Inner {
            __object
        }
    }
    #[automatically_derived]
    impl<Inner> ::core::convert::From<Inner> for CachedQuotes<Inner> {
        fn from(__object: Inner) -> Self {
            __rt::wrap::<Self, Inner>(__object)
        }
    }
    #[doc(hidden)]
    #[automatically_derived]
    impl<Inner> __rt::IntoOriginal<Inner> for CachedQuotes<Inner> {
        fn into_original(self) -> Inner {
            self.__inner
        }
    }
    #[automatically_derived]
    impl<Inner> ::core::clone::Clone for CachedQuotes<Inner>
    where
        for<'__x> Inner: ::core::clone::Clone,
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
    impl<Inner> ::core::fmt::Debug for CachedQuotes<Inner>
    where
        for<'__x> Inner: ::core::fmt::Debug,
    {
        fn fmt(&self, __f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
            __f.debug_tuple("CachedQuotes").field(&self.__inner).finish()
        }
    }
    #[automatically_derived]
    impl<Inner> ::core::default::Default for CachedQuotes<Inner>
    where
        for<'__x> Inner: ::core::default::Default,
    {
        fn default() -> Self {
            __rt::wrap::<Self, Inner>(::core::default::Default::default())
        }
    }
    impl<Inner> Quotes for CachedQuotes<Inner>
    where
        Inner: Quotes,
        <Inner as Quotes>::Price: ::core::clone::Clone,
        <Inner as Quotes>::Price: ::core::marker::Send + ::core::marker::Sync + 'static,
        Self: Send + Sync,
    {
        type Price = <Inner as Quotes>::Price;
        ///
        /// **Cached** for 1m.
        #[inline]
        fn quote(&self, symbol: &str) -> Self::Price {
            let __shape = __rt::if_owned::<fn(&()) -> <Inner as Quotes>::Price>()
                .returns::<<Inner as Quotes>::Price, _>(__rt::ByDefault)
                .shape::<<Inner as Quotes>::Price>()
                .contents()
                .screened();
            let __lookup = {
                let __key = __rt::route::<__rt::Plain, _, _>(&*symbol, __shape.need())
                    .part::<&str>(&*symbol);
                __rt::lookup(
                    &self.__cache,
                    &__METHOD_0,
                    __shape,
                    __shape.cloning(),
                    &__key,
                )
            };
            __lookup
                .run(|| {
                    let __output: <Inner as Quotes>::Price = <Inner as Quotes>::quote(
                        &self.__inner,
                        symbol,
                    );
                    (__output, __rt::StoreDecision::DEFAULT)
                })
        }
    }
    #[doc(hidden)]
    #[allow(unused_variables)]
    impl<
        '__e,
        Inner,
    > CachedQuotesEntries<
        '__e,
        CachedQuotes<
            Inner,
            dyn __rt::EntriesOf<__rt::TraitBlock<{ __rt::name_hash("Quotes") }>>,
        >,
    >
    where
        Inner: Quotes,
        <Inner as Quotes>::Price: ::core::clone::Clone,
        <Inner as Quotes>::Price: ::core::marker::Send + ::core::marker::Sync + 'static,
    {
        pub fn quote(
            self,
            symbol: &str,
        ) -> ::cache_api::Entry<__rt::Unelided<fn(&()) -> <Inner as Quotes>::Price>> {
            let __shape = __rt::if_owned::<fn(&()) -> <Inner as Quotes>::Price>()
                .returns::<<Inner as Quotes>::Price, _>(__rt::ByDefault)
                .shape::<<Inner as Quotes>::Price>()
                .contents()
                .screened();
            __rt::name(
                    &self.0.__cache,
                    __METHOD_0.index(),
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
    /// The methods of `proxy.entries()` for `Quotes`.
    /// Each names one entry, to peek at it, set it or invalidate it.
    #[allow(unused_variables)]
    impl<Inner> CachedQuotes<Inner, __doc::Entries>
    where
        Inner: Quotes,
    {
        /// The entry of `quote` for these arguments.
        pub fn quote(
            &self,
            symbol: &str,
        ) -> ::cache_api::Entry<<Inner as Quotes>::Price> {
            ::core::unreachable!()
        }
    }
    #[doc(hidden)]
    #[automatically_derived]
    impl<
        Inner,
    > __rt::CachesMethod<
        352871267402639522u64,
        __rt::TraitBlock<{ __rt::name_hash("Quotes") }>,
    > for CachedQuotes<Inner> {
        fn method() -> &'static __rt::Method {
            &__METHOD_0
        }
    }
    impl<'__dyn, __Price> Quotes for __rt::Box<dyn Quotes<Price = __Price> + '__dyn>
    where
        __Price:,
        Self: Send + Sync,
    {
        type Price = __Price;
        fn quote(&self, symbol: &str) -> Self::Price {
            { <dyn Quotes<Price = __Price> + '__dyn as Quotes>::quote(&**self, symbol) }
        }
    }
    impl<'__dyn, __Price> Quotes
    for __rt::Box<dyn Quotes<Price = __Price> + ::core::marker::Send + '__dyn>
    where
        __Price:,
        Self: Send + Sync,
    {
        type Price = __Price;
        fn quote(&self, symbol: &str) -> Self::Price {
            {
                <dyn Quotes<
                    Price = __Price,
                > + ::core::marker::Send + '__dyn as Quotes>::quote(&**self, symbol)
            }
        }
    }
    impl<'__dyn, __Price> Quotes
    for __rt::Box<
        dyn Quotes<
            Price = __Price,
        > + ::core::marker::Send + ::core::marker::Sync + '__dyn,
    >
    where
        __Price:,
        Self: Send + Sync,
    {
        type Price = __Price;
        fn quote(&self, symbol: &str) -> Self::Price {
            {
                <dyn Quotes<
                    Price = __Price,
                > + ::core::marker::Send + ::core::marker::Sync + '__dyn as Quotes>::quote(
                    &**self,
                    symbol,
                )
            }
        }
    }
    impl<'__dyn, __Price> Quotes for __rt::Arc<dyn Quotes<Price = __Price> + '__dyn>
    where
        __Price:,
        Self: Send + Sync,
    {
        type Price = __Price;
        fn quote(&self, symbol: &str) -> Self::Price {
            { <dyn Quotes<Price = __Price> + '__dyn as Quotes>::quote(&**self, symbol) }
        }
    }
    impl<'__dyn, __Price> Quotes
    for __rt::Arc<dyn Quotes<Price = __Price> + ::core::marker::Send + '__dyn>
    where
        __Price:,
        Self: Send + Sync,
    {
        type Price = __Price;
        fn quote(&self, symbol: &str) -> Self::Price {
            {
                <dyn Quotes<
                    Price = __Price,
                > + ::core::marker::Send + '__dyn as Quotes>::quote(&**self, symbol)
            }
        }
    }
    impl<'__dyn, __Price> Quotes
    for __rt::Arc<
        dyn Quotes<
            Price = __Price,
        > + ::core::marker::Send + ::core::marker::Sync + '__dyn,
    >
    where
        __Price:,
        Self: Send + Sync,
    {
        type Price = __Price;
        fn quote(&self, symbol: &str) -> Self::Price {
            {
                <dyn Quotes<
                    Price = __Price,
                > + ::core::marker::Send + ::core::marker::Sync + '__dyn as Quotes>::quote(
                    &**self,
                    symbol,
                )
            }
        }
    }
};
