impl Users {
    pub async fn user(&self, id: u64) -> Result<User, Error> {
        self.pool.user(id).await
    }
}
/// A caching wrapper around `Users`.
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
pub struct CachedUsers<
    __Role: ?::core::marker::Sized = ::cache_api::__private::Ordinary,
> {
    #[doc(hidden)]
    pub(crate) __inner: Users,
    #[doc(hidden)]
    pub(crate) __cache: ::cache_api::Cache,
    #[doc(hidden)]
    pub(crate) __role: __Role,
}
#[doc(hidden)]
#[allow(non_upper_case_globals)]
pub static CachedUsers: ::cache_api::__private::Declaration<12670433219381004000u64> = ::cache_api::__private::Declaration(
    ::cache_api::__private::Family::new(::cache_api::__private::Origin {
        type_name: "Users",
        type_path: "Users",
        module_path: ::core::module_path!(),
        crate_name: ::cache_api::__private::or_empty(
            ::core::option_env!("CARGO_PKG_NAME"),
        ),
        crate_version: ::cache_api::__private::or_empty(
            ::core::option_env!("CARGO_PKG_VERSION"),
        ),
        version: "2",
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
        ..__rt::Spec::FORWARDED
    };
    static __METHOD_0: __rt::Method = __rt::Method::new(__rt::Spec {
        name: "user",
        returns: "Result<User,Error>",
        cached: true,
        tagged: true,
        ..__BLOCK
    });
    #[doc(hidden)]
    #[automatically_derived]
    impl __rt::DeclaredOnce<
        {
            ::core::assert!(
                CachedUsers.is_by(12670433219381004000u64),
                "another `#[cached_proxy]` block has already declared this proxy; add `extend` to all of the type's blocks but one, or give this one a `name` of its own"
            );
            true
        },
    > for CachedUsers {}
    #[doc(hidden)]
    #[automatically_derived]
    impl __rt::Declared<Users> for CachedUsers {
        type Reach = __rt::Stored;
        type Entries<'__e, __Block: 'static> = CachedUsersEntries<
            '__e,
            CachedUsers<dyn __rt::EntriesOf<__Block>>,
        >
        where
            Self: '__e;
        fn family() -> &'static __rt::Family {
            CachedUsers.0.declare(&[&__METHOD_0])
        }
        fn assemble(__inner: Users, __cache: ::cache_api::Cache) -> Self {
            Self {
                __inner,
                __cache: __rt::CacheField::from_cache(__cache),
                __role: __rt::Ordinary,
            }
        }
        fn inner_part(&self) -> &Users {
            &self.__inner
        }
        fn cache_part(&self) -> &::cache_api::Cache {
            &self.__cache
        }
        fn parts_mut(&mut self) -> (&mut Users, &mut ::cache_api::Cache) {
            (&mut self.__inner, &mut self.__cache)
        }
        fn into_inner_part(self) -> Users {
            self.__inner
        }
        fn entries_of<__Block: 'static>(&self) -> Self::Entries<'_, __Block> {
            CachedUsersEntries(self)
        }
    }
    #[automatically_derived]
    impl ::cache_api::Proxy<Users> for CachedUsers {}
    #[doc(hidden)]
    #[automatically_derived]
    impl __rt::StandsFor<Users> for CachedUsers {
        fn as_original(&self) -> &Users {
            &self.__inner
        }
    }
    #[doc(hidden)]
    pub struct CachedUsersEntries<'__e, __P: ?::core::marker::Sized>(&'__e __P);
    #[automatically_derived]
    impl<__P: ?::core::marker::Sized> ::core::clone::Clone
    for CachedUsersEntries<'_, __P> {
        fn clone(&self) -> Self {
            *self
        }
    }
    #[automatically_derived]
    impl<__P: ?::core::marker::Sized> ::core::marker::Copy
    for CachedUsersEntries<'_, __P> {}
    #[automatically_derived]
    impl<'__e, __P: ?::core::marker::Sized> ::core::ops::Deref
    for CachedUsersEntries<'__e, __P> {
        type Target = &'__e __P;
        fn deref(&self) -> &Self::Target {
            &self.0
        }
    }
    #[doc(hidden)]
    #[automatically_derived]
    impl __rt::Wraps<Users, Users> for CachedUsers {
        fn hold(__object: Users) -> Users {
            __object
        }
    }
    #[automatically_derived]
    impl ::core::convert::From<Users> for CachedUsers {
        fn from(__object: Users) -> Self {
            __rt::wrap::<Self, Users>(__object)
        }
    }
    #[doc(hidden)]
    #[automatically_derived]
    impl __rt::IntoOriginal<Users> for CachedUsers {
        fn into_original(self) -> Users {
            self.__inner
        }
    }
    #[automatically_derived]
    impl ::core::clone::Clone for CachedUsers
    where
        for<'__x> Users: ::core::clone::Clone,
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
    impl ::core::fmt::Debug for CachedUsers
    where
        for<'__x> Users: ::core::fmt::Debug,
    {
        fn fmt(&self, __f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
            __f.debug_tuple("CachedUsers").field(&self.__inner).finish()
        }
    }
    #[automatically_derived]
    impl ::core::default::Default for CachedUsers
    where
        for<'__x> Users: ::core::default::Default,
    {
        fn default() -> Self {
            __rt::wrap::<Self, Users>(::core::default::Default::default())
        }
    }
    impl CachedUsers {
        ///
        /// **Cached** for 10s.
        #[inline]
        pub async fn user(&self, id: u64) -> Result<User, Error> {
            let (__call, __load) = {
                let id = id;
                let __shape = __rt::if_owned::<fn(&()) -> Result<User, Error>>()
                    .returns::<Result<User, Error>, _>(__rt::Asked)
                    .shape::<Result<User, Error>>()
                    .contents()
                    .screened();
                let __reach = __rt::reach::<__rt::Stored, _>(__shape.need());
                let __lookup = {
                    let __key = __rt::route::<
                        __rt::Plain,
                        _,
                        _,
                    >(&id, __reach.need(__shape.need()))
                        .part::<u64>(&id);
                    let mut __lookup = __rt::lookup(
                        &self.__cache,
                        &__METHOD_0,
                        __shape,
                        __shape.cloning(),
                        &__key,
                    );
                    if let __rt::Lookup::Miss(__call) = &mut __lookup {
                        __reach
                            .encode_results::<
                                Result<User, Error>,
                                _,
                                _,
                                _,
                            >(__call, __rt::compare(__shape).best());
                        if let ::core::option::Option::Some(__options) = __call
                            .store_options()
                        {
                            __options
                                .encode_argument::<
                                    u64,
                                    _,
                                    _,
                                >(__reach, &id, __rt::pick_digest(&id).digest::<false>());
                        }
                        if let ::core::option::Option::Some(__options) = __call.options()
                        {
                            __options.tag(__rt::format!("user:{id}"));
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
                        let __output: Result<User, Error> = <Users>::user(
                                &self.__inner,
                                id,
                            )
                            .await;
                        (__output, __rt::StoreDecision::DEFAULT)
                    }),
                )
            };
            __call.run_async(__load).await
        }
    }
    #[doc(hidden)]
    #[allow(unused_variables)]
    impl<'__e> CachedUsersEntries<'__e, CachedUsers<dyn __rt::EntriesOf<()>>> {
        pub fn user(
            self,
            id: u64,
        ) -> ::cache_api::Entry<
            __rt::Unelided<fn(&()) -> Result<User, Error>>,
            impl ::cache_api::__private::Options<
                __rt::Unelided<fn(&()) -> Result<User, Error>>,
            >,
        > {
            let __shape = __rt::if_owned::<fn(&()) -> Result<User, Error>>()
                .returns::<Result<User, Error>, _>(__rt::Asked)
                .shape::<Result<User, Error>>()
                .contents()
                .screened();
            let __reach = __rt::reach::<__rt::Stored, _>(__shape.need());
            ({
                #[allow(unused_mut)]
                let mut __named = __rt::name(
                    &self.0.__cache,
                    __METHOD_0.index(),
                    __shape,
                    __rt::route::<__rt::Plain, _, _>(&id, __rt::Waived).part::<u64>(&id),
                );
                {
                    let __call = &mut __named;
                    __reach
                        .encode_results::<
                            Result<User, Error>,
                            _,
                            _,
                            _,
                        >(__call, __rt::compare(__shape).best());
                    if let ::core::option::Option::Some(__options) = __call
                        .store_options()
                    {
                        __options
                            .encode_argument::<
                                u64,
                                _,
                                _,
                            >(__reach, &id, __rt::pick_digest(&id).digest::<false>());
                    }
                }
                __named
            })
                .entry_with(move |__options, __output| {
                    {
                        __options.tag(__rt::format!("user:{id}"));
                    }
                    match __output {
                        ::core::option::Option::Some(__output) => {
                            __rt::StoreDecision::DEFAULT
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
    /// The methods of `proxy.entries()`.
    /// Each names one entry, to peek at it, set it or invalidate it.
    #[allow(unused_variables)]
    impl CachedUsers<__doc::Entries> {
        /// The entry of `user` for these arguments.
        pub fn user(&self, id: u64) -> ::cache_api::Entry<Result<User, Error>> {
            ::core::unreachable!()
        }
    }
    #[doc(hidden)]
    #[automatically_derived]
    impl __rt::CachesMethod<10465144470622129318u64, ()> for CachedUsers {
        fn method() -> &'static __rt::Method {
            &__METHOD_0
        }
    }
};
