impl History for Ticker {
    async fn history(&self, symbol: &str) -> Vec<Bar> {
        download(&self.url, symbol).await
    }
}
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
        trait_name: "History",
        ..__rt::Spec::FORWARDED
    };
    static __METHOD_0: __rt::Method = __rt::Method::new(__rt::Spec {
        name: "history",
        returns: "Vec<Bar>",
        cached: true,
        tagged: true,
        ..__BLOCK
    });
    static __METHODS: &[&__rt::Method] = &[&__METHOD_0];
    __rt::submit!(
        __rt::Submission::Extension(__rt::Extension { family : & CachedTicker.0, methods
        : __METHODS })
    );
    impl History for CachedTicker {
        ///
        /// **Cached** for 10s.
        #[inline]
        async fn history(&self, symbol: &str) -> Vec<Bar> {
            let (__call, __load) = {
                let symbol = symbol;
                let __shape = __rt::if_owned::<fn(&()) -> Vec<Bar>>()
                    .returns::<Vec<Bar>, _>(__rt::Asked)
                    .shape::<Vec<Bar>>()
                    .contents()
                    .screened();
                let __reach = __rt::reach::<
                    <CachedTicker as __rt::Declared<_>>::Reach,
                    _,
                >(__shape.need());
                let __lookup = {
                    let __key = __rt::route::<
                        __rt::Plain,
                        _,
                        _,
                    >(&*symbol, __reach.need(__shape.need()))
                        .part::<&str>(&*symbol);
                    let mut __lookup = __rt::lookup_with(
                        &self.__cache,
                        &__METHOD_0,
                        __shape,
                        __shape.cloning(),
                        &__key,
                        &(),
                        &|| {
                            CachedTicker
                                .0
                                .logs_args()
                                .then(|| {
                                    __rt::format!(
                                        "symbol: {}", __rt::logged(& symbol).show(& symbol)
                                    )
                                })
                        },
                    );
                    if let __rt::Lookup::Miss(__call) = &mut __lookup {
                        __reach
                            .encode_results::<
                                Vec<Bar>,
                                _,
                                _,
                                _,
                            >(__call, __rt::compare(__shape).best());
                        if let ::core::option::Option::Some(__options) = __call
                            .store_options()
                        {
                            __options
                                .encode_argument::<
                                    &str,
                                    _,
                                    _,
                                >(
                                    __reach,
                                    &*symbol,
                                    __rt::pick_digest(&*symbol).digest::<false>(),
                                );
                        }
                        if let ::core::option::Option::Some(__options) = __call.options()
                        {
                            __options.tag(__rt::format!("symbol:{symbol}"));
                        }
                    }
                    __lookup
                };
                let mut __call = match __lookup {
                    __rt::Lookup::Hit(__value) => return __shape.output(__value),
                    __rt::Lookup::Miss(__call) => __call,
                };
                (
                    __call,
                    __rt::Box::pin(async move {
                        let __output: Vec<Bar> = <Ticker as History>::history(
                                &self.__inner,
                                symbol,
                            )
                            .await;
                        let __decision = {
                            #[allow(unused_mut)]
                            let mut __decision = __rt::StoreDecision::DEFAULT;
                            __decision
                                .when(__shape.value(&__output), |bars| !bars.is_empty());
                            __decision
                        };
                        (__output, __decision)
                    }),
                )
            };
            __call.run_async(__load).await
        }
    }
    #[doc(hidden)]
    #[allow(unused_variables)]
    impl CachedTicker<
        dyn __rt::EntriesOf<__rt::TraitBlock<{ __rt::name_hash("History") }>>,
    > {
        pub fn history(
            &self,
            symbol: &str,
        ) -> ::cache_api::Entry<
            __rt::Unelided<fn(&()) -> Vec<Bar>>,
            impl ::cache_api::__private::Options<__rt::Unelided<fn(&()) -> Vec<Bar>>>,
        > {
            let __shape = __rt::if_owned::<fn(&()) -> Vec<Bar>>()
                .returns::<Vec<Bar>, _>(__rt::Asked)
                .shape::<Vec<Bar>>()
                .contents()
                .screened();
            let __reach = __rt::reach::<
                <CachedTicker as __rt::Declared<_>>::Reach,
                _,
            >(__shape.need());
            ({
                #[allow(unused_mut)]
                let mut __named = __rt::name(
                    &self.__cache,
                    __METHOD_0.index(),
                    __shape,
                    __rt::route::<__rt::Plain, _, _>(&*symbol, __rt::Waived)
                        .part::<&str>(&*symbol),
                );
                {
                    let __call = &mut __named;
                    __reach
                        .encode_results::<
                            Vec<Bar>,
                            _,
                            _,
                            _,
                        >(__call, __rt::compare(__shape).best());
                    if let ::core::option::Option::Some(__options) = __call
                        .store_options()
                    {
                        __options
                            .encode_argument::<
                                &str,
                                _,
                                _,
                            >(
                                __reach,
                                &*symbol,
                                __rt::pick_digest(&*symbol).digest::<false>(),
                            );
                    }
                }
                __named
            })
                .entry_with(move |__options, __output| {
                    {
                        __options.tag(__rt::format!("symbol:{symbol}"));
                    }
                    match __output {
                        ::core::option::Option::Some(__output) => {
                            #[allow(unused_mut)]
                            let mut __decision = __rt::StoreDecision::DEFAULT;
                            __decision
                                .when(__shape.value(__output), |bars| !bars.is_empty());
                            __decision
                        }
                        ::core::option::Option::None => __rt::StoreDecision::DEFAULT,
                    }
                })
        }
    }
    #[cfg(doc)]
    mod __doc {
        pub struct Entries;
    }
    #[cfg(doc)]
    /// The methods of `proxy.entries()` for `History`.
    /// Each names one entry, to peek at it, set it or invalidate it.
    #[allow(unused_variables)]
    impl CachedTicker<__doc::Entries> {
        /// The entry of `history` for these arguments.
        pub fn history(&self, symbol: &str) -> ::cache_api::Entry<Vec<Bar>> {
            ::core::unreachable!()
        }
    }
    #[doc(hidden)]
    #[automatically_derived]
    impl __rt::CachesMethod<
        14367487324487258186u64,
        __rt::TraitBlock<{ __rt::name_hash("History") }>,
    > for CachedTicker {
        fn method() -> &'static __rt::Method {
            &__METHOD_0
        }
    }
};
