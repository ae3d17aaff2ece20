//! A report as one HTML page, with no script and nothing to fetch.

use super::page::{ReportPage, TimeAxis};
use crate::{
    consent::{Standing, Timeline},
    event::time::{self, Millis},
    store::Histogram,
    text,
};
use std::io::{self, Write};

const STYLE: &str = include_str!("../../../assets/report.css");
/// The width of a chart's own coordinates.
const WIDTH: f64 = 900.0;

pub struct Html<'a>(pub &'a mut dyn Write);

fn escape(untrusted: &str) -> String {
    text::visible(untrusted)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

fn class(standing: Standing) -> &'static str {
    ["unknown", "granted", "refused", "other", "lapsed", "unsure"][standing as usize]
}

impl Html<'_> {
    fn element(&mut self, tag: &str, text: &str) -> io::Result<()> {
        writeln!(self.0, "<{tag}>{}</{tag}>", escape(text))
    }

    fn open_chart(&mut self, height: f64, label: &str) -> io::Result<()> {
        writeln!(
            self.0,
            r#"<figure><svg viewBox="0 -18 {WIDTH} {}" role="img" aria-label="{label}">"#,
            height + 36.0
        )
    }

    fn bar(&mut self, class: &str, [x, y, width, height]: [f64; 4]) -> io::Result<()> {
        writeln!(
            self.0,
            r#"<rect class="{class}" x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}"/>"#
        )
    }

    fn mark_instant(&mut self, (left, height): (f64, f64), axis: TimeAxis<'_>) -> io::Result<()> {
        let (share, label) = axis.mark();
        let (x, anchor) = (
            left + share * (WIDTH - left - 2.0),
            if share > 0.5 { "end" } else { "start" },
        );
        self.bar("asked", [x, -4.0, 1.5, height + 4.0])?;
        writeln!(
            self.0,
            r#"<text x="{x:.1}" y="-7" text-anchor="{anchor}">{label}</text>"#
        )
    }

    fn close_chart(
        &mut self,
        (left, height): (f64, f64),
        axis: TimeAxis<'_>,
        legend: &[(&str, &str)],
        remark: &str,
    ) -> io::Result<()> {
        self.mark_instant((left, height), axis)?;
        let ([first, last], y) = (
            [axis.span.0, axis.span.1].map(|at| axis.zone.short(at)),
            height + 14.0,
        );
        writeln!(
            self.0,
            r#"<text x="{left}" y="{y}">{first}</text><text x="{WIDTH}" y="{y}" text-anchor="end">{last}</text></svg><figcaption>"#
        )?;
        for (class, name) in legend {
            write!(
                self.0,
                r#"<svg viewBox="0 0 12 12"><rect class="{class}" width="12" height="12"/></svg> {name} "#
            )?;
        }
        writeln!(self.0, "<span>{remark}</span></figcaption></figure>")
    }
}

impl ReportPage for Html<'_> {
    fn begin(&mut self, title: &str) -> io::Result<()> {
        writeln!(
            self.0,
            r#"<!DOCTYPE html><html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">"#
        )?;
        writeln!(
            self.0,
            r#"<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"#
        )?;
        self.element("title", title)?;
        writeln!(self.0, "<style>{STYLE}</style></head><body>")?;
        self.element("h1", title)
    }

    fn heading(&mut self, text: &str) -> io::Result<()> {
        self.element("h2", text)
    }

    fn list(&mut self, items: &[String]) -> io::Result<()> {
        writeln!(self.0, "<ul>")?;
        items.iter().try_for_each(|item| self.element("li", item))?;
        writeln!(self.0, "</ul>")
    }

    fn begin_fold(&mut self, summary: &str) -> io::Result<()> {
        write!(self.0, "<details>")?;
        self.element("summary", summary)
    }

    fn end_fold(&mut self) -> io::Result<()> {
        writeln!(self.0, "</details>")
    }

    fn subheading(&mut self, text: &str) -> io::Result<()> {
        self.element("h3", text)
    }

    fn paragraph(&mut self, text: &str) -> io::Result<()> {
        self.element("p", text)
    }

    fn table(
        &mut self,
        titles: &[&str],
        rows: &mut dyn Iterator<Item = Vec<String>>,
    ) -> io::Result<()> {
        write!(
            self.0,
            r#"<table class="{}"><thead><tr>"#,
            titles.first().unwrap_or(&"facts")
        )?;
        titles
            .iter()
            .try_for_each(|title| self.element("th", title))?;
        write!(self.0, "</tr></thead><tbody>")?;
        for row in rows {
            writeln!(
                self.0,
                "<tr>{}</tr>",
                row.iter()
                    .map(|cell| format!("<td>{}</td>", escape(cell)))
                    .collect::<String>()
            )?;
        }
        writeln!(self.0, "</tbody></table>")
    }

    fn histogram(&mut self, histogram: &Histogram, axis: TimeAxis<'_>) -> io::Result<()> {
        const HEIGHT: f64 = 90.0;
        self.open_chart(HEIGHT, "Events over time")?;
        let (width, unit) = (
            WIDTH / histogram.buckets.len() as f64,
            HEIGHT / histogram.peak() as f64,
        );
        for (index, bucket) in histogram.buckets.iter().enumerate() {
            // Each is drawn over the one before, from the same baseline.
            let layers = [
                ("plain", bucket.events),
                ("refused", bucket.failures + bucket.withdrawals),
                ("failed", bucket.failures),
            ];
            for (class, height) in layers
                .into_iter()
                .filter(|&(_, count)| count > 0)
                .map(|(class, count)| (class, (count as f64 * unit).max(1.0)))
            {
                self.bar(
                    class,
                    [
                        index as f64 * width,
                        HEIGHT - height,
                        (width - 1.0).min(60.0),
                        height,
                    ],
                )?;
            }
        }
        self.bar("lapsed", [0.0, HEIGHT, WIDTH, 1.0])?;

        let remark = format!(
            "A bar is {}; the tallest has {}.",
            time::show_duration(histogram.step),
            text::counted(histogram.peak(), "event")
        );
        self.close_chart(
            (0.0, HEIGHT),
            axis,
            &[
                ("failed", "failures"),
                ("refused", "withdrawals"),
                ("plain", "other events"),
            ],
            &remark,
        )
    }

    fn lanes(&mut self, lanes: &[(String, Timeline)], axis: TimeAxis<'_>) -> io::Result<()> {
        const LANE: f64 = 22.0;
        let (from, to) = axis.span;
        let left = lanes
            .iter()
            .map(|(label, _)| text::width(label).min(44))
            .max()
            .unwrap_or(0) as f64
            * 7.0
            + 12.0;
        let x = |at: Millis| {
            left + (at.clamp(from, to) - from) as f64 / (to - from) as f64 * (WIDTH - left - 2.0)
        };
        self.open_chart(lanes.len() as f64 * LANE, "Each consent over time")?;
        for (index, (label, timeline)) in lanes.iter().enumerate() {
            let top = index as f64 * LANE;
            writeln!(
                self.0,
                r#"<text y="{}">{}</text>"#,
                top + 13.0,
                escape(&text::one_line(label, 44))
            )?;
            // Each standing is drawn to the end, and the next over it.
            for (at, standing) in [(from, Standing::Unknown)]
                .into_iter()
                .chain(timeline.0.iter().copied())
                .filter(|&(at, _)| at <= to)
            {
                self.bar(class(standing), [x(at), top, WIDTH - x(at), LANE - 5.0])?;
            }
        }
        let legend = Standing::LEGEND.map(|(standing, name)| (class(standing), name));
        self.close_chart((left, lanes.len() as f64 * LANE), axis, &legend, "")
    }

    fn code(&mut self, summary: &str, lines: &[String]) -> io::Result<()> {
        write!(self.0, r#"<details class="json">"#)?;
        self.element("summary", summary)?;
        // Quotes stay, so that the JSON can be searched for in the file.
        let lines: Vec<String> = lines
            .iter()
            .map(|line| escape(line).replace("&quot;", "\""))
            .collect();
        writeln!(self.0, "<pre>{}</pre></details>", lines.join("\n"))
    }

    fn end(&mut self) -> io::Result<()> {
        writeln!(self.0, "</body></html>")
    }
}
