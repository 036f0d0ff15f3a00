//! Each file in `cases` holds several mistakes, and its `.stderr` is all that the user is told.
//! After a change, run with `TRYBUILD=overwrite` and read the difference.

#[test]
fn each_mistake_gets_one_error_that_says_the_fix() {
    trybuild::TestCases::new().compile_fail("tests/cases/*.rs");
}
