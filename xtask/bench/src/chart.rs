//! A bar chart of the whole workloads, as SVG.

use std::fmt::Write;

use crate::report::Races;
use crate::rounds::{ON_MOKA, OURS, Timing};

const PANEL_WIDTH: usize = 420;
const PANEL_HEIGHT: usize = 165;
const LONGEST_BAR: f64 = 220.0;

/// One panel for each workload, each to its own scale, two to a row.
pub fn draw(workloads: &Races, credit: &str) -> String {
    let (width, height) = (2 * PANEL_WIDTH, workloads.len().div_ceil(2) * PANEL_HEIGHT + 30);
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{width}' height='{height}' \
         font-family='sans-serif' font-size='12'>\n\
         <title>Time per call, misses included; shorter is better</title>\n\
         <rect width='100%' height='100%' fill='white'/>\n"
    );
    for (index, (workload, timings)) in workloads.iter().enumerate() {
        let (x, y) = (index % 2 * PANEL_WIDTH, index / 2 * PANEL_HEIGHT);
        writeln!(svg, "<g transform='translate({x} {y})'>\n{}</g>", panel(workload, timings))
            .unwrap();
    }
    let credit = credit.replace('&', "&amp;").replace('<', "&lt;");
    format!("{svg}<text x='10' y='{}'>{credit}</text>\n</svg>\n", height - 8)
}

fn panel(workload: &str, timings: &[Timing]) -> String {
    let title = workload.replace('`', "").replace('&', "&amp;");
    let mut svg = format!("<text x='10' y='22' font-weight='bold'>{title}</text>\n");
    let mut timings = timings.to_vec();
    timings.sort_by(|a, b| a.median.total_cmp(&b.median));
    // Longer bars are cut short, or the close ones could not be told apart.
    let slowest = timings[timings.len() - 1].median.min(4.0 * timings[0].median);
    for (index, timing) in timings.into_iter().enumerate() {
        let (name, median, time) = (timing.name, timing.median.min(slowest), timing.brief());
        let (y, length) = (32 + 18 * index, LONGEST_BAR * median / slowest);
        let colour = match name {
            OURS => "#d9480f",
            ON_MOKA => "#ffc078",
            _ => "#748ba0",
        };
        let (baseline, end) = (y + 11, 135.0 + length);
        writeln!(
            svg,
            "<text x='125' y='{baseline}' text-anchor='end'>{name}</text>\
             <rect x='130' y='{y}' width='{length:.1}' height='14' fill='{colour}'/>\
             <text x='{end:.1}' y='{baseline}'>{time}</text>"
        )
        .unwrap();
    }
    svg
}
