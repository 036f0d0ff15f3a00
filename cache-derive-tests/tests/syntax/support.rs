pub use cache_derive_tests::Runs;
pub use pollster::block_on;

/// [`block_on`] for a future that must be `Send`.
pub fn block_on_send<F: Future + Send>(future: F) -> F::Output {
    block_on(future)
}
