//! What the benchmark's two programs share: the methods under test, and the rows of the report.

pub mod row;
pub mod subject;
