impl Ticker {
    pub fn commit(&self) {
        self.journal.flush();
    }
    pub fn split(&self, symbol: &str) {
        self.journal.split(symbol);
        self.commit();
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
        name: "commit",
        ..__BLOCK
    });
    static __METHOD_1: __rt::Method = __rt::Method::new(__rt::Spec {
        name: "split",
        ..__BLOCK
    });
    static __WRITES_0: __rt::WriteEffects = __rt::WriteEffects::new(
        &[__rt::Effect::AnyMethod("quote"), __rt::Effect::Tag("indices")],
        &[],
    );
    static __WRITES_1: __rt::WriteEffects = __rt::WriteEffects::new(
        &[],
        &[
            __rt::CalledWrite {
                callee: &__WRITES_0,
                except: &[],
                is_redirected: false,
            },
        ],
    );
    static __METHODS: &[&__rt::Method] = &[&__METHOD_0, &__METHOD_1];
    __rt::submit!(
        __rt::Submission::Extension(__rt::Extension { family : & CachedTicker.0, methods
        : __METHODS })
    );
    impl CachedTicker {
        ///
        /// **Not cached.** Invalidates the entries it names.
        #[track_caller]
        pub fn commit(&self) {
            let __caller = ::core::panic::Location::caller();
            #[allow(unused_mut)]
            let mut __guard = __rt::write(
                &self.__cache,
                __METHOD_0.index(),
                &|| CachedTicker.0.logs_args().then(|| __rt::format!("",)),
                __caller,
            );
            {
                __guard
                    .method(
                        <CachedTicker as __rt::CachesMethod<
                            352871267402639522u64,
                            _,
                        >>::method(),
                    );
            }
            {
                __guard.tag(__rt::format!("indices"));
            }
            <Ticker>::commit(&self.__inner)
        }
        ///
        /// **Not cached.** Invalidates at least as much as the writes that it calls.
        #[track_caller]
        pub fn split(&self, symbol: &str) {
            let __caller = ::core::panic::Location::caller();
            #[allow(unused_mut)]
            let mut __guard = __rt::write(
                &self.__cache,
                __METHOD_1.index(),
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
                __caller,
            );
            __WRITES_1.tell(&CachedTicker.0, &mut __guard);
            <Ticker>::split(&self.__inner, symbol)
        }
    }
    #[doc(hidden)]
    #[allow(unused_variables)]
    impl CachedTicker<dyn __rt::EntriesOf<()>> {}
};
