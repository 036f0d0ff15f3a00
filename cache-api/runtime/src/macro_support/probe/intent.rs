//! The markers by which the macro tells the probes what the user asked for.

/// The method is cached because its block is.
pub struct ByDefault;
/// The method is named in `include`, or has `#[cached]`.
pub struct Asked;
/// The method has `stale_if_error`.
pub struct AskedStale;
/// The method has `error_ttl`.
pub struct AskedErrors;
/// The method has `share_errors`, and `error_ttl` too if `STORED`.
pub struct AskedShared<const STORED: bool>;
/// The method has an effect that a hit would lose. It is forwarded, whatever it returns.
pub struct Never;

/// An intent under which an `Err` goes to its own caller and to no other.
pub trait DropsErrors {}
impl DropsErrors for ByDefault {}
impl DropsErrors for Asked {}
impl DropsErrors for AskedStale {}

/// An intent under which the error type need not be `Clone`.
pub trait KeepsNoClones {}
impl<Intent: DropsErrors> KeepsNoClones for Intent {}
impl<const STORED: bool> KeepsNoClones for AskedShared<STORED> {}

/// The method is cached, so an argument that cannot be a key is an error.
#[derive(Clone, Copy, Default)]
pub struct Required;
/// Such an argument is no error here: the method is forwarded, or another place reports it.
#[derive(Clone, Copy, Default)]
pub struct Waived;
