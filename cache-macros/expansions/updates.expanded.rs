impl Ticker {
    pub fn correct(&self, symbol: &str, price: f64) -> Result<(), Error> {
        post(&self.url, symbol, price)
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
        trait_name: "",
        ..__rt::Spec::FORWARDED
    };
    static __METHOD_0: __rt::Method = __rt::Method::new(__rt::Spec {
        name: "correct",
        ..__BLOCK
    });
    static __METHODS: &[&__rt::Method] = &[&__METHOD_0];
    __rt::submit!(
        __rt::Submission::Extension(__rt::Extension { family : & CachedTicker.0, methods
        : __METHODS })
    );
    impl CachedTicker {
        ///
        /// **Not cached.** Updates the entries it names.
        #[track_caller]
        pub fn correct(&self, symbol: &str, price: f64) -> Result<(), Error> {
            let __caller = ::core::panic::Location::caller();
            #[allow(unused_mut)]
            let mut __guard = __rt::write(
                &self.__cache,
                __METHOD_0.index(),
                &|| {
                    CachedTicker
                        .0
                        .logs_args()
                        .then(|| {
                            __rt::format!(
                                "symbol: {}, price: {}", __rt::logged(& symbol).show(&
                                symbol), __rt::logged(& price).show(& price)
                            )
                        })
                },
                __caller,
            );
            {
                let __update0_0 = symbol;
                {
                    let __entries = <CachedTicker as __rt::Declared<
                        _,
                    >>::entries_of::<_>(&self);
                    __guard
                        .expect(
                            &__entries
                                .quote({
                                    let __clone = ::core::clone::Clone::clone(&__update0_0);
                                    __clone
                                }),
                        );
                }
                let __update0 = {
                    {
                        let __tracking = __guard.track();
                        {
                            let __clone = ::core::clone::Clone::clone(&price);
                            __clone
                        }
                    }
                };
                __guard.begin();
                let __output: Result<(), Error> = {
                    let __tracking = __guard.track();
                    <Ticker>::correct(&self.__inner, symbol, price)
                };
                if let ::core::option::Option::Some(__result) = __rt::success(&__output)
                    .of::<()>(&__output)
                {
                    {
                        let __entries = <CachedTicker as __rt::Declared<
                            _,
                        >>::entries_of::<_>(&self);
                        __guard
                            .give(
                                0usize,
                                __entries
                                    .quote({
                                        let __clone = ::core::clone::Clone::clone(&__update0_0);
                                        __clone
                                    })
                                    .__put(__update0),
                            );
                    }
                }
                __guard.finish();
                __output
            }
        }
    }
    #[doc(hidden)]
    #[allow(unused_variables)]
    impl CachedTicker<dyn __rt::EntriesOf<()>> {}
};
