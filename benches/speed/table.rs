//! Prints the results as rows of a Markdown table: the work, its figure, and a comparison.

use crate::cost::Cost;

/// Shorter times are printed in milliseconds.
const MIN_SECONDS: f64 = 0.2;

/// Formats a time with its unit.
pub fn format_seconds(seconds: f64) -> String {
    if seconds < MIN_SECONDS {
        format!("{:.1} ms", seconds * 1000.0)
    } else {
        format!("{seconds:.2} s")
    }
}

fn format_cost(cost: Cost) -> String {
    format!(
        "{} / {}",
        format_seconds(cost.wall),
        format_seconds(cost.processor)
    )
}

/// Prints the two lines that start the table.
pub fn print_header() {
    println!("| Work | Figure | Beside |\n|---|---|---|");
}

/// Prints one row. `comparison` may be empty.
pub fn print_row(work: &str, figure: &str, comparison: &str) {
    println!("| {work} | {figure} | {comparison} |");
}

/// Prints a time without a comparison.
pub fn print_time(work: &str, seconds: f64) {
    print_row(work, &format_seconds(seconds), "");
}

/// Prints a time, and its ratio to the time of a baseline.
pub fn print_time_ratio(work: &str, seconds: f64, baseline_name: &str, baseline: f64) {
    let ratio = seconds / baseline;
    let comparison = format!(
        "{ratio:.2} × {baseline_name} ({})",
        format_seconds(baseline)
    );
    print_row(work, &format_seconds(seconds), &comparison);
}

/// Prints a cost, and its ratio to each named baseline, as wall time and then processor time.
pub fn print_cost_ratios(work: &str, cost: Cost, baselines: &[(&str, Cost)]) {
    let mut comparisons = Vec::new();
    for &(name, baseline) in baselines {
        let wall = cost.wall / baseline.wall;
        let processor = cost.processor / baseline.processor;
        comparisons.push(format!(
            "{wall:.2} / {processor:.2} × {name} ({})",
            format_cost(baseline)
        ));
    }
    print_row(work, &format_cost(cost), &comparisons.join("; "));
}
