impl Users {
    pub fn names(&self, ids: &[u64]) -> HashMap<u64, String> {
        self.pool.names(ids)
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
        name: "names",
        returns: "batch HashMap<u64,String>",
        cached: true,
        local: true,
        ..__BLOCK
    });
    static __METHODS: &[&__rt::Method] = &[&__METHOD_0];
    __rt::submit!(
        __rt::Submission::Extension(__rt::Extension { family : & CachedUsers.0, methods :
        __METHODS })
    );
    impl CachedUsers {
        ///
        /// **Cached** for 10s.
        #[inline]
        pub fn names(&self, ids: &[u64]) -> HashMap<u64, String> {
            let __all = &ids[..];
            let mut __batch = __rt::batch(__all);
            for ids in __all {
                let __shape = __rt::returns::<
                    ::core::option::Option<
                        <HashMap<
                            u64,
                            String,
                        > as ::cache_api::__private::Batched<u64>>::Value,
                    >,
                    _,
                >(__rt::Asked)
                    .shape::<
                        ::core::option::Option<
                            <HashMap<
                                u64,
                                String,
                            > as ::cache_api::__private::Batched<u64>>::Value,
                        >,
                    >()
                    .contents()
                    .screened();
                let __lookup = {
                    let __key = __rt::route::<__rt::Plain, _, _>(&*ids, __shape.need())
                        .part::<&u64>(&*ids);
                    __rt::lookup_with(
                        &self.__cache,
                        &__METHOD_0,
                        __shape,
                        __shape.cloning(),
                        &__key,
                        &(),
                        &|| {
                            CachedUsers
                                .0
                                .logs_args()
                                .then(|| {
                                    __rt::format!("ids: {}", __rt::logged(& ids).show(& ids))
                                })
                        },
                    )
                };
                match __lookup {
                    __rt::Lookup::Hit(__value) => __batch.hit(__shape, __value),
                    __rt::Lookup::Miss(__call) => __batch.miss(__call),
                }
            }
            loop {
                let ::core::option::Option::Some(__missing) = __batch.missing() else {
                    break __batch.output::<HashMap<u64, String>>();
                };
                let ids = &__missing;
                let __output: HashMap<u64, String> = __batch
                    .run(|| <Users>::names(&self.__inner, ids));
                #[allow(unused_variables)]
                if let ::core::option::Option::Some(__output) = __batch
                    .settle(
                        __output,
                        |ids, __value, __late| __rt::StoreDecision::DEFAULT,
                    )
                {
                    break __output;
                }
            }
        }
    }
    #[doc(hidden)]
    #[allow(unused_variables)]
    impl CachedUsers<dyn __rt::EntriesOf<()>> {
        pub fn names(
            &self,
            ids: u64,
        ) -> ::cache_api::Entry<
            <HashMap<u64, String> as ::cache_api::__private::Batched<u64>>::Value,
        > {
            let __shape = __rt::returns::<
                ::core::option::Option<
                    <HashMap<u64, String> as ::cache_api::__private::Batched<u64>>::Value,
                >,
                _,
            >(__rt::Asked)
                .shape::<
                    ::core::option::Option<
                        <HashMap<
                            u64,
                            String,
                        > as ::cache_api::__private::Batched<u64>>::Value,
                    >,
                >()
                .contents()
                .screened();
            __rt::name(
                    &self.__cache,
                    __METHOD_0.index(),
                    __shape,
                    __rt::route::<__rt::Plain, _, _>(&ids, __rt::Waived)
                        .part::<u64>(&ids),
                )
                .element()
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
    impl CachedUsers<__doc::Entries> {
        /// The entry of `names` for these arguments.
        pub fn names(&self, ids: u64) -> ::cache_api::Entry<String> {
            ::core::unreachable!()
        }
    }
    #[doc(hidden)]
    #[automatically_derived]
    impl __rt::CachesMethod<628839790513311421u64, ()> for CachedUsers {
        fn method() -> &'static __rt::Method {
            &__METHOD_0
        }
    }
};
