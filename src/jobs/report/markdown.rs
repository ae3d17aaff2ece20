//! A report as Markdown, in which event text can start no link, image, tag or table cell.

use super::page::{ReportPage, TimeAxis};
use crate::{
    consent::{Standing, Timeline},
    store::Histogram,
    text,
};
use std::io::{self, Write};

const CHART_WIDTH: usize = 50;

pub struct Markdown<'a>(pub &'a mut dyn Write);

fn escape(untrusted: &str) -> String {
    let (text, mut out) = (text::visible(untrusted.trim()), String::new());
    for (at, letter) in text.char_indices() {
        let (before, after) = (&text[..at], &text[at + letter.len_utf8()..]);
        let is_inside_word =
            before.ends_with(char::is_alphanumeric) && after.starts_with(char::is_alphanumeric);
        match letter {
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '&' => out.push_str("&amp;"),
            '\\' | '`' | '*' | '[' | ']' | '|' | '~' | '$' => out.extend(['\\', letter]),
            '_' if !is_inside_word => out.extend(['\\', letter]),
            '(' if before.ends_with(']') => out.extend(['\\', letter]),
            // Bare addresses become links too, and these start a list or a heading.
            ':' if after.starts_with("//") => out.extend(['\\', letter]),
            '.' if before
                .as_bytes()
                .last_chunk::<3>()
                .is_some_and(|last| last.eq_ignore_ascii_case(b"www")) =>
            {
                out.extend(['\\', letter])
            }
            '#' | '-' | '+' | '=' if at == 0 => out.extend(['\\', letter]),
            '.' | ')'
                if at < 10
                    && before.bytes().all(|byte| byte.is_ascii_digit())
                    && after.starts_with(' ') =>
            {
                out.extend(['\\', letter])
            }
            _ => out.push(letter),
        }
    }
    out
}

impl Markdown<'_> {
    /// `lines` have no line breaks of their own.
    fn fenced(&mut self, language: &str, lines: &[String]) -> io::Result<()> {
        let longest_run = lines
            .iter()
            .flat_map(|line| line.split(|letter| letter != '`'))
            .map(str::len)
            .max()
            .unwrap_or(0);
        let fence = "`".repeat(longest_run.max(2) + 1);
        writeln!(self.0, "{fence}{language}\n{}\n{fence}\n", lines.join("\n"))
    }
}

impl ReportPage for Markdown<'_> {
    fn begin(&mut self, title: &str) -> io::Result<()> {
        writeln!(self.0, "# {title}\n")
    }

    fn heading(&mut self, text: &str) -> io::Result<()> {
        writeln!(self.0, "## {}\n", escape(text))
    }

    fn list(&mut self, items: &[String]) -> io::Result<()> {
        items
            .iter()
            .try_for_each(|item| writeln!(self.0, "- {}", escape(item)))?;
        writeln!(self.0)
    }

    fn begin_fold(&mut self, summary: &str) -> io::Result<()> {
        writeln!(self.0, "<details><summary>{}</summary>\n", escape(summary))
    }

    fn end_fold(&mut self) -> io::Result<()> {
        writeln!(self.0, "</details>\n")
    }

    fn subheading(&mut self, text: &str) -> io::Result<()> {
        writeln!(self.0, "### {}\n", escape(text))
    }

    fn paragraph(&mut self, text: &str) -> io::Result<()> {
        writeln!(self.0, "{}\n", escape(text))
    }

    fn table(
        &mut self,
        titles: &[&str],
        rows: &mut dyn Iterator<Item = Vec<String>>,
    ) -> io::Result<()> {
        if !titles.is_empty() {
            writeln!(
                self.0,
                "| {} |\n|{}",
                titles.join(" | "),
                "---|".repeat(titles.len())
            )?;
        }
        for row in rows {
            let cells: Vec<String> = row.iter().map(|cell| escape(cell)).collect();
            if titles.is_empty() {
                writeln!(self.0, "- {}", cells.join(": "))?
            } else {
                writeln!(self.0, "| {} |", cells.join(" | "))?
            }
        }
        writeln!(self.0)
    }

    fn histogram(&mut self, histogram: &Histogram, axis: TimeAxis<'_>) -> io::Result<()> {
        let zone = axis.zone;
        let length = |count: usize| (count * CHART_WIDTH).div_ceil(histogram.peak());
        let busy = histogram
            .buckets
            .iter()
            .enumerate()
            .filter(|(_, bucket)| bucket.events > 0);
        let bars = busy.map(|(index, bucket)| {
            let (failed, marked) = (
                length(bucket.failures),
                length(bucket.failures + bucket.withdrawals),
            );
            let bar = [
                "✗".repeat(failed),
                "░".repeat(marked - failed),
                "█".repeat(length(bucket.events) - marked),
            ]
            .concat();
            format!(
                "{} {bar} {}",
                zone.short(histogram.edge(index)),
                text::grouped(bucket.events)
            )
        });
        let mut lines: Vec<String> = bars.collect();
        let earlier = (0..histogram.buckets.len()).filter(|&index| {
            histogram.buckets[index].events > 0 && histogram.edge(index) <= axis.asked
        });
        lines.insert(
            earlier.count(),
            format!("{} ◀ asked", zone.short(axis.asked)),
        );
        lines.push("✗ failures  ░ withdrawals  █ other events".into());
        self.fenced("text", &lines)
    }

    fn lanes(&mut self, lanes: &[(String, Timeline)], axis: TimeAxis<'_>) -> io::Result<()> {
        let (TimeAxis { span, zone, .. }, (share, asked)) = (axis, axis.mark());
        let width = lanes
            .iter()
            .map(|(label, _)| text::width(label).min(44))
            .max()
            .unwrap_or(0);
        let lane = |(label, timeline): &(String, Timeline)| {
            format!(
                "{} {}",
                text::pad(&text::one_line(label, width), width),
                timeline
                    .sampled(span, CHART_WIDTH)
                    .map(Standing::glyph)
                    .collect::<String>()
            )
        };
        let axis = format!(
            "{:width$} {}{:>rest$}",
            "",
            zone.short(span.0),
            zone.short(span.1),
            rest = CHART_WIDTH - 19
        );
        let legend = Standing::LEGEND
            .map(|(standing, name)| format!("{} {name}", standing.glyph()))
            .join("  ");
        let mark = format!(
            "{:indent$}▼ {asked}",
            "",
            indent = width + 1 + (share * (CHART_WIDTH - 1) as f64) as usize
        );
        self.fenced(
            "text",
            &[mark]
                .into_iter()
                .chain(lanes.iter().map(lane))
                .chain([axis, legend])
                .collect::<Vec<_>>(),
        )
    }

    fn code(&mut self, summary: &str, lines: &[String]) -> io::Result<()> {
        self.begin_fold(summary)?;
        self.fenced(
            "json",
            &lines
                .iter()
                .map(|line| text::visible(line).into())
                .collect::<Vec<_>>(),
        )?;
        self.end_fold()
    }

    fn end(&mut self) -> io::Result<()> {
        Ok(())
    }
}
