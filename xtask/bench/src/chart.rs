//! A bar chart of hit times, as SVG.

use std::fmt::Write;

use crate::hits::FLOOR;
use crate::rounds::{OURS, Timing};

const PANEL_WIDTH: usize = 420;
const PANEL_HEIGHT: usize = 165;
const LONGEST_BAR: f64 = 230.0;

/// One panel for each workload, each to its own scale, two to a row.
pub fn draw(workloads: &[(&str, Vec<Timing>)]) -> String {
    let (width, height) = (2 * PANEL_WIDTH, workloads.len().div_ceil(2) * PANEL_HEIGHT + 10);
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{width}' height='{height}' \
         font-family='sans-serif' font-size='12'>\n\
         <title>Nanoseconds per hit; shorter is better</title>\n\
         <rect width='100%' height='100%' fill='white'/>\n"
    );
    for (index, (workload, timings)) in workloads.iter().enumerate() {
        let (x, y) = (index % 2 * PANEL_WIDTH, index / 2 * PANEL_HEIGHT);
        writeln!(svg, "<g transform='translate({x} {y})'>\n{}</g>", panel(workload, timings))
            .unwrap();
    }
    svg + "</svg>\n"
}

fn panel(workload: &str, timings: &[Timing]) -> String {
    let title = workload.replace('`', "").replace('&', "&amp;");
    let mut svg = format!("<text x='10' y='22' font-weight='bold'>{title}: ns per hit</text>\n");
    let mut timings = timings.to_vec();
    timings.sort_by(|a, b| a.median.total_cmp(&b.median));
    let slowest = timings.last().map_or(1.0, |timing| timing.median);
    for (index, Timing { name, median, .. }) in timings.into_iter().enumerate() {
        let (y, length) = (32 + 18 * index, LONGEST_BAR * median / slowest);
        let colour = match name {
            OURS => "#d9480f",
            FLOOR => "#ced4da",
            _ => "#748ba0",
        };
        let (baseline, end) = (y + 11, 135.0 + length);
        writeln!(
            svg,
            "<text x='125' y='{baseline}' text-anchor='end'>{name}</text>\
             <rect x='130' y='{y}' width='{length:.1}' height='14' fill='{colour}'/>\
             <text x='{end:.1}' y='{baseline}'>{median:.1}</text>"
        )
        .unwrap();
    }
    svg
}
