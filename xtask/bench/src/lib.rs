//! What the benchmark's programs share: the methods under test, and the rows of the report.

pub mod quick;
pub mod row;
pub mod subject;
