#[doc(hidden)]
#[allow(non_upper_case_globals)]
const __ZERO_fib: ::core::primitive::u8 = {
    #[allow(non_snake_case, unreachable_patterns, unused_variables)]
    const _: () = ::core::assert!(
        ! ::core::matches!(1, __ZERO_fib),
        "`#[cached]` cannot cache an associated function; move it out of the impl"
    );
    0
};
///
/// **Cached** until invalidated or evicted.
#[allow(clippy::used_underscore_binding)]
fn fib(n: u64) -> u64 {
    use ::cache_api::__private as __rt;
    fn __original(n: u64) -> u64 {
        if n < 2 { n } else { fib(n - 1) + fib(n - 2) }
    }
    let (__cache, __method) = __statics_of_fib();
    let __shape = __rt::returns::<u64, _>(__rt::Asked).shape::<u64>();
    let __lookup = {
        let __key = __rt::route::<__rt::Plain, _, _>(&n, __shape.need()).part::<u64>(&n);
        __rt::lookup(__cache, __method, __shape, __shape.cloning(), &__key)
    };
    __lookup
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
    __statics_of_fib().0
}
#[doc(hidden)]
#[inline]
fn __statics_of_fib() -> (
    &'static ::cache_api::Cache,
    &'static ::cache_api::__private::Method,
) {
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
    static __FAMILY: ::cache_api::__private::Declaration<10440962548895693514u64> = ::cache_api::__private::Declaration(
        ::cache_api::__private::Family::new(::cache_api::__private::Origin {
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
        }),
    );
    static __CACHE: __rt::LazyLock<::cache_api::Cache> = __rt::LazyLock::new(|| {
        enum __Marker {}
        __rt::open(
            __FAMILY.0.declare(&[&__METHOD_0]),
            ::core::any::TypeId::of::<__Marker>(),
            ::core::option::Option::None,
            ::core::option::Option::None,
        )
    });
    (&*__CACHE, &__METHOD_0)
}
/// One entry in the cache of [`fib()`].
#[allow(dead_code, unused_variables, clippy::used_underscore_binding)]
fn fib_entry(n: u64) -> ::cache_api::Entry<u64> {
    use ::cache_api::__private as __rt;
    let (__cache, __method) = __statics_of_fib();
    let __shape = __rt::returns::<u64, _>(__rt::Asked).shape::<u64>();
    __rt::name(
            __cache,
            __method.index(),
            __shape,
            __rt::route::<__rt::Plain, _, _>(&n, __rt::Waived).part::<u64>(&n),
        )
        .entry()
}
