///
/// **Cached** until invalidated or evicted.
#[allow(clippy::used_underscore_binding)]
fn fib(n: u64) -> u64 {
    use ::cache_api::__private as __rt;
    fn __original(n: u64) -> u64 {
        if n < 2 { n } else { fib(n - 1) + fib(n - 2) }
    }
    let __shape = __rt::returns::<u64, _>(__rt::Asked).shape::<u64>();
    let mut __call = {
        let (__key, __depends_on) = (
            (__rt::route::<__rt::Plain, _, _>(&n, __shape.need()).part::<u64>(&n), ()),
            (),
        );
        let __cloning = __shape.cloning();
        if let ::core::option::Option::Some(__value) = __rt::hit(
            fib__cached_needs_a_free_function__move_it_out_of_the_impl(),
            0,
            __shape,
            __cloning,
            &__key,
            &__depends_on,
            &__rt::undescribed,
        ) {
            return __shape.output(__value);
        }
        __rt::miss(
            fib__cached_needs_a_free_function__move_it_out_of_the_impl(),
            0,
            __shape,
            &__key,
            &__depends_on,
            &__rt::undescribed,
        )
    };
    __call
        .run(|| {
            let __output: u64 = __original(n);
            (__output, __rt::StoreDecision::DEFAULT)
        })
}
/// The cache of [`fib()`].
#[inline]
#[must_use]
#[allow(dead_code)]
fn fib_cache() -> &'static ::cache_api::Cache {
    fib__cached_needs_a_free_function__move_it_out_of_the_impl()
}
#[inline]
fn fib__cached_needs_a_free_function__move_it_out_of_the_impl() -> &'static ::cache_api::Cache {
    use ::cache_api::__private as __rt;
    const __BLOCK: __rt::Spec = __rt::Spec {
        trait_name: "",
        ..__rt::Spec::FORWARDED
    };
    static __METHOD_0: __rt::Method = __rt::Method::new(__rt::Spec {
        name: "fib",
        returns: "u64",
        cached: true,
        ttl: ::core::option::Option::Some(
            ::core::time::Duration::new(18446744073709551615u64, 999999999u32),
        ),
        ..__BLOCK
    });
    static __FAMILY: ::cache_api::__private::Family = ::cache_api::__private::Family::new(::cache_api::__private::Origin {
        type_name: "fib",
        type_path: "fib",
        module_path: ::core::module_path!(),
        crate_name: ::cache_api::__private::or_empty(
            ::core::option_env!("CARGO_PKG_NAME"),
        ),
        crate_version: ::cache_api::__private::or_empty(
            ::core::option_env!("CARGO_PKG_VERSION"),
        ),
        version: "",
        log_args: false,
    });
    static __CACHE: __rt::LazyLock<::cache_api::Cache> = __rt::LazyLock::new(|| {
        enum __Marker {}
        __rt::open(
            __FAMILY.declare(&[&__METHOD_0]),
            ::core::any::TypeId::of::<__Marker>(),
            ::core::option::Option::None,
            ::core::option::Option::None,
        )
    });
    &__CACHE
}
/// One entry in the cache of [`fib()`].
#[allow(dead_code, unused_variables, clippy::used_underscore_binding)]
fn fib_entry(n: u64) -> ::cache_api::Entry<u64> {
    use ::cache_api::__private as __rt;
    let __shape = __rt::returns::<u64, _>(__rt::Asked).shape::<u64>();
    __rt::name(
            fib__cached_needs_a_free_function__move_it_out_of_the_impl(),
            0,
            __shape,
            (__rt::route::<__rt::Plain, _, _>(&n, __rt::Waived).part::<u64>(&n), ()),
        )
        .entry()
}
