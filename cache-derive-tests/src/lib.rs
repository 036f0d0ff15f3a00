//! Helpers that the test binaries of this package share.
