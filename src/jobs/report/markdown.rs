//! Writes a report as Markdown, with its charts drawn as text in code blocks.
//!
//! Event text is escaped so that it cannot start a link, an image, a tag or a table cell. Common
//! punctuation is escaped only where it would be syntax, so that the source stays readable.

use super::page::{ChartLane, ReportPage, TimeAxis, lane_label_width};
use crate::{
    consent::Standing,
    store::{Bucket, Histogram},
    text,
};
use std::io::{self, Write};

/// The width of a chart in characters, without its labels.
const CHART_WIDTH: usize = 50;

/// The width of a label such as `2026-10-01 14:02:11`.
const TIME_LABEL_WIDTH: usize = 19;

/// Markdown allows this many digits in the number of a list item.
const MAX_LIST_NUMBER_DIGITS: usize = 9;

const MIN_FENCE_LENGTH: usize = 3;

/// Writes the blocks of a report to `out` as Markdown.
pub struct MarkdownPage<'a> {
    pub out: &'a mut dyn Write,
}

fn escape(untrusted: &str) -> String {
    let text = text::escape_hidden(untrusted.trim());
    let mut escaped = String::new();
    for (index, ch) in text.char_indices() {
        let before = &text[..index];
        let after = &text[index + ch.len_utf8()..];
        match ch {
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '&' => escaped.push_str("&amp;"),
            ch if needs_backslash(before, ch, after) => escaped.extend(['\\', ch]),
            ch => escaped.push(ch),
        }
    }
    escaped
}

/// Returns whether `ch` could be Markdown syntax between the text `before` and `after` it.
fn needs_backslash(before: &str, ch: char, after: &str) -> bool {
    match ch {
        '\\' | '`' | '*' | '[' | ']' | '|' | '~' | '$' => true,
        '_' => !is_inside_word(before, after),
        '(' => before.ends_with(']'),
        // Bare addresses become links too.
        ':' => after.starts_with("//"),
        '.' => ends_with_www(before) || follows_list_number(before, after),
        // These start a list or a heading.
        ')' => follows_list_number(before, after),
        '#' | '-' | '+' | '=' => before.is_empty(),
        _ => false,
    }
}

fn is_inside_word(before: &str, after: &str) -> bool {
    before.ends_with(char::is_alphanumeric) && after.starts_with(char::is_alphanumeric)
}

fn ends_with_www(text: &str) -> bool {
    text.as_bytes()
        .last_chunk::<3>()
        .is_some_and(|last| last.eq_ignore_ascii_case(b"www"))
}

fn follows_list_number(before: &str, after: &str) -> bool {
    before.len() <= MAX_LIST_NUMBER_DIGITS
        && before.bytes().all(|byte| byte.is_ascii_digit())
        && after.starts_with(' ')
}

/// Draws the bar of one bucket, scaled so that `peak` events fill the chart.
fn draw_bar(bucket: &Bucket, peak: usize) -> String {
    let length = |count: usize| (count * CHART_WIDTH).div_ceil(peak);
    let failures_end = length(bucket.failures);
    let withdrawals_end = length(bucket.failures + bucket.withdrawals);
    let segments = [
        "✗".repeat(failures_end),
        "░".repeat(withdrawals_end - failures_end),
        "█".repeat(length(bucket.events) - withdrawals_end),
    ];
    segments.concat()
}

fn draw_lane(lane: &ChartLane, label_width: usize, axis: TimeAxis<'_>) -> String {
    let label = text::pad(&text::one_line(&lane.label, label_width), label_width);
    let glyphs: String = lane
        .timeline
        .sampled((axis.start, axis.end), CHART_WIDTH)
        .map(Standing::glyph)
        .collect();
    format!("{label} {glyphs}")
}

impl MarkdownPage<'_> {
    /// Writes `lines`, which must hold no line breaks, in a fence that none of them can close.
    fn code_block(&mut self, language: &str, lines: &[String]) -> io::Result<()> {
        let longest_backtick_run = lines
            .iter()
            .flat_map(|line| line.split(|ch| ch != '`'))
            .map(str::len)
            .max()
            .unwrap_or(0);
        let fence = "`".repeat(MIN_FENCE_LENGTH.max(longest_backtick_run + 1));
        let code = lines.join("\n");
        writeln!(self.out, "{fence}{language}\n{code}\n{fence}\n")
    }
}

impl ReportPage for MarkdownPage<'_> {
    fn begin(&mut self, title: &str) -> io::Result<()> {
        writeln!(self.out, "# {title}\n")
    }

    fn heading(&mut self, text: &str) -> io::Result<()> {
        writeln!(self.out, "## {}\n", escape(text))
    }

    fn subheading(&mut self, text: &str) -> io::Result<()> {
        writeln!(self.out, "### {}\n", escape(text))
    }

    fn paragraph(&mut self, text: &str) -> io::Result<()> {
        writeln!(self.out, "{}\n", escape(text))
    }

    fn list(&mut self, items: &[String]) -> io::Result<()> {
        for item in items {
            writeln!(self.out, "- {}", escape(item))?;
        }
        writeln!(self.out)
    }

    /// A Markdown table must have titles, so one without them becomes a list.
    fn table(
        &mut self,
        titles: &[&str],
        rows: &mut dyn Iterator<Item = Vec<String>>,
    ) -> io::Result<()> {
        if !titles.is_empty() {
            writeln!(self.out, "| {} |", titles.join(" | "))?;
            writeln!(self.out, "|{}", "---|".repeat(titles.len()))?;
        }
        for row in rows {
            let cells: Vec<String> = row.iter().map(|cell| escape(cell)).collect();
            if titles.is_empty() {
                writeln!(self.out, "- {}", cells.join(": "))?;
            } else {
                writeln!(self.out, "| {} |", cells.join(" | "))?;
            }
        }
        writeln!(self.out)
    }

    fn begin_collapsed(&mut self, summary: &str) -> io::Result<()> {
        let summary = escape(summary);
        writeln!(self.out, "<details><summary>{summary}</summary>\n")
    }

    fn end_collapsed(&mut self) -> io::Result<()> {
        writeln!(self.out, "</details>\n")
    }

    /// Draws a line for each bucket that has events, and one for the asked instant among them.
    fn histogram(&mut self, histogram: &Histogram, axis: TimeAxis<'_>) -> io::Result<()> {
        let mut lines = Vec::new();
        let mut lines_before_asked = 0;
        for (index, bucket) in histogram.buckets.iter().enumerate() {
            if bucket.events == 0 {
                continue;
            }
            let start = histogram.edge(index);
            if start <= axis.asked {
                lines_before_asked += 1;
            }
            let bar = draw_bar(bucket, histogram.peak());
            let count = text::format_number(bucket.events);
            lines.push(format!("{} {bar} {count}", axis.zone.format_short(start)));
        }

        let marker = format!("{} ◀ asked", axis.zone.format_short(axis.asked));
        lines.insert(lines_before_asked, marker);
        lines.push("✗ failures  ░ withdrawals  █ other events".into());
        self.code_block("text", &lines)
    }

    fn lanes(&mut self, lanes: &[ChartLane], axis: TimeAxis<'_>) -> io::Result<()> {
        let label_width = lane_label_width(lanes);
        let margin = " ".repeat(label_width + 1);

        let marker_column = (axis.fraction(axis.asked) * (CHART_WIDTH - 1) as f64) as usize;
        let indent = " ".repeat(marker_column);
        let mut lines = vec![format!("{margin}{indent}▼ {}", axis.asked_label())];

        for lane in lanes {
            lines.push(draw_lane(lane, label_width, axis));
        }

        let start = axis.zone.format_short(axis.start);
        let end = axis.zone.format_short(axis.end);
        let end_width = CHART_WIDTH - TIME_LABEL_WIDTH;
        lines.push(format!("{margin}{start}{end:>end_width$}"));

        let legend =
            Standing::LEGEND.map(|(standing, name)| format!("{} {name}", standing.glyph()));
        lines.push(legend.join("  "));
        self.code_block("text", &lines)
    }

    fn json_block(&mut self, summary: &str, lines: &[String]) -> io::Result<()> {
        let lines: Vec<String> = lines
            .iter()
            .map(|line| text::escape_hidden(line).into())
            .collect();
        self.begin_collapsed(summary)?;
        self.code_block("json", &lines)?;
        self.end_collapsed()
    }

    fn end(&mut self) -> io::Result<()> {
        Ok(())
    }
}
