//! One line of the report.

use std::fmt;

/// A workload, our figure, the one it is measured against, and the verdict.
pub struct Row {
    /// What was measured.
    pub workload: String,
    /// Our figure, with its unit.
    pub ours: String,
    /// The other figure, with whose it is.
    pub other: String,
    /// The two compared.
    pub result: String,
    /// The target, and whether it was met.
    pub target: Option<(String, bool)>,
}

/// A limit on the ratio of our figure to another, where less is better.
#[derive(Clone, Copy)]
pub enum Target {
    /// At least this many times faster.
    Faster(f64),
    /// At most this many times the other.
    Within(f64),
    /// Shown for comparison only.
    None,
}

impl Row {
    /// The first two lines of a Markdown table of rows.
    pub const HEADER: &str =
        "| workload | cached_proxy | beside | result | target |\n|---|---|---|---|---|";

    /// Compares two figures, each given as a number and as text.
    pub fn compare(
        workload: &str,
        ours: (f64, String),
        other: (f64, String),
        target: Target,
    ) -> Self {
        let ratio = ours.0 / other.0;
        let (result, target) = match target {
            Target::Faster(times) => {
                let wanted =
                    if times == 1.0 { "no slower".into() } else { format!("{times}× faster") };
                (format!("{:.2}× faster", 1.0 / ratio), Some((wanted, 1.0 / ratio >= times)))
            }
            Target::Within(times) => {
                (format!("{ratio:.2}×"), Some((format!("within {times}×"), ratio <= times)))
            }
            Target::None => (format!("{ratio:.2}×"), None),
        };
        Self { workload: workload.to_owned(), ours: ours.1, other: other.1, result, target }
    }
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { workload, ours, other, result, target } = self;
        let target = match target {
            Some((target, true)) => format!("{target}: met"),
            Some((target, false)) => format!("{target}: **missed**"),
            None => "none".to_owned(),
        };
        write!(f, "| {workload} | {ours} | {other} | {result} | {target} |")
    }
}
