//! Writes a report as one HTML page, with its styles and its SVG charts inline.
//!
//! The page has no script and fetches nothing, so it can be archived and opened offline. Its content
//! security policy forbids both, as a second defence behind the escaping of event text.

use super::page::{ChartLane, MAX_LANE_LABEL_WIDTH, ReportPage, TimeAxis, lane_label_width};
use crate::{
    consent::{Standing, StandingPeriod},
    event::time::{self, Millis},
    store::Histogram,
    text,
};
use std::io::{self, Write};

const STYLE: &str = include_str!("../../../assets/report.css");

// All lengths are in the coordinates of a chart, which the browser scales to the page.
const CHART_WIDTH: f64 = 900.0;
/// The space above and below the plot, for labels.
const VERTICAL_MARGIN: f64 = 18.0;
/// Keeps a marker at the very end of the axis inside the chart.
const RIGHT_MARGIN: f64 = 2.0;
/// The distance from the bottom of the plot to the baseline of the axis labels.
const AXIS_LABEL_OFFSET: f64 = 14.0;

const MARKER_WIDTH: f64 = 1.5;
/// How far the marker of the asked instant rises above the plot.
const MARKER_OVERHANG: f64 = 4.0;

const HISTOGRAM_HEIGHT: f64 = 90.0;
const MAX_BAR_WIDTH: f64 = 60.0;
/// Keeps a single event visible beside a tall peak.
const MIN_BAR_HEIGHT: f64 = 1.0;
const BAR_GAP: f64 = 1.0;

/// The height of a lane, with the gap below it.
const LANE_HEIGHT: f64 = 22.0;
const LANE_GAP: f64 = 5.0;
/// The distance from the top of a lane to the baseline of its label.
const LANE_LABEL_OFFSET: f64 = 13.0;
const LANE_LABEL_GAP: f64 = 12.0;
/// An estimate of the width of one character of a label.
const CHAR_WIDTH: f64 = 7.0;

struct SvgRect {
    x: f64,
    y: f64,
    width: f64,
    height: f64,
}

/// The part of a chart in which data is drawn. Its top is at zero.
#[derive(Clone, Copy)]
struct PlotArea<'z> {
    left: f64,
    height: f64,
    axis: TimeAxis<'z>,
}

impl PlotArea<'_> {
    fn x_at(&self, at: Millis) -> f64 {
        self.left + self.axis.fraction(at) * (CHART_WIDTH - self.left - RIGHT_MARGIN)
    }
}

/// Writes the blocks of a report to `out` as HTML.
pub struct HtmlPage<'a> {
    pub out: &'a mut dyn Write,
}

fn escape(untrusted: &str) -> String {
    text::escape_hidden(untrusted)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

fn css_class(standing: Standing) -> &'static str {
    match standing {
        Standing::Unknown => "unknown",
        Standing::Granted => "granted",
        Standing::Refused => "refused",
        Standing::Other => "other",
        Standing::NotInForce => "lapsed",
        Standing::Unsure => "unsure",
    }
}

impl HtmlPage<'_> {
    fn element(&mut self, tag: &str, text: &str) -> io::Result<()> {
        writeln!(self.out, "<{tag}>{}</{tag}>", escape(text))
    }

    fn rect(&mut self, class: &str, rect: &SvgRect) -> io::Result<()> {
        writeln!(
            self.out,
            r#"<rect class="{class}" x="{:.1}" y="{:.1}" width="{:.1}" height="{:.1}"/>"#,
            rect.x, rect.y, rect.width, rect.height
        )
    }

    fn begin_chart(&mut self, plot: PlotArea<'_>, label: &str) -> io::Result<()> {
        let height = plot.height + 2.0 * VERTICAL_MARGIN;
        writeln!(
            self.out,
            r#"<figure><svg viewBox="0 -{VERTICAL_MARGIN} {CHART_WIDTH} {height}" role="img" aria-label="{label}">"#
        )
    }

    /// Draws the axis and ends the chart. `legend` holds the CSS class and the name of each colour.
    fn end_chart(
        &mut self,
        plot: PlotArea<'_>,
        legend: &[(&str, &str)],
        caption: &str,
    ) -> io::Result<()> {
        self.draw_asked_marker(plot)?;

        let PlotArea { left, height, axis } = plot;
        let start = axis.zone.format_short(axis.start);
        let end = axis.zone.format_short(axis.end);
        let y = height + AXIS_LABEL_OFFSET;
        writeln!(
            self.out,
            r#"<text x="{left}" y="{y}">{start}</text><text x="{CHART_WIDTH}" y="{y}" text-anchor="end">{end}</text></svg><figcaption>"#
        )?;

        for (class, name) in legend {
            write!(
                self.out,
                r#"<svg viewBox="0 0 12 12"><rect class="{class}" width="12" height="12"/></svg> {name} "#
            )?;
        }
        writeln!(self.out, "<span>{caption}</span></figcaption></figure>")
    }

    /// Draws a vertical line at the asked instant, with its label on the side that has more room.
    fn draw_asked_marker(&mut self, plot: PlotArea<'_>) -> io::Result<()> {
        let axis = plot.axis;
        let x = plot.x_at(axis.asked);
        let marker = SvgRect {
            x,
            y: -MARKER_OVERHANG,
            width: MARKER_WIDTH,
            height: plot.height + MARKER_OVERHANG,
        };
        self.rect("asked", &marker)?;

        let is_in_right_half = axis.fraction(axis.asked) > 0.5;
        let anchor = if is_in_right_half { "end" } else { "start" };
        let label = axis.asked_label();
        writeln!(
            self.out,
            r#"<text x="{x:.1}" y="-7" text-anchor="{anchor}">{label}</text>"#
        )
    }

    fn draw_bars(&mut self, histogram: &Histogram) -> io::Result<()> {
        let bucket_width = CHART_WIDTH / histogram.buckets.len() as f64;
        let height_per_event = HISTOGRAM_HEIGHT / histogram.peak() as f64;
        for (index, bucket) in histogram.buckets.iter().enumerate() {
            // Each layer is drawn over the one before, from the same baseline.
            let layers = [
                ("plain", bucket.events),
                ("refused", bucket.failures + bucket.withdrawals),
                ("failed", bucket.failures),
            ];
            for (class, count) in layers {
                if count == 0 {
                    continue;
                }
                let height = (count as f64 * height_per_event).max(MIN_BAR_HEIGHT);
                let bar = SvgRect {
                    x: index as f64 * bucket_width,
                    y: HISTOGRAM_HEIGHT - height,
                    width: (bucket_width - BAR_GAP).min(MAX_BAR_WIDTH),
                    height,
                };
                self.rect(class, &bar)?;
            }
        }
        Ok(())
    }

    fn draw_lane(&mut self, plot: PlotArea<'_>, lane: &ChartLane, top: f64) -> io::Result<()> {
        let label = escape(&text::one_line(&lane.label, MAX_LANE_LABEL_WIDTH));
        let baseline = top + LANE_LABEL_OFFSET;
        writeln!(self.out, r#"<text y="{baseline}">{label}</text>"#)?;

        // Each standing is drawn up to the right edge, and the next one over it.
        let initial = StandingPeriod {
            start: plot.axis.start,
            standing: Standing::Unknown,
        };
        for &StandingPeriod { start, standing } in [initial].iter().chain(&lane.timeline.periods) {
            if start > plot.axis.end {
                continue;
            }
            let x = plot.x_at(start);
            let bar = SvgRect {
                x,
                y: top,
                width: CHART_WIDTH - x,
                height: LANE_HEIGHT - LANE_GAP,
            };
            self.rect(css_class(standing), &bar)?;
        }
        Ok(())
    }
}

impl ReportPage for HtmlPage<'_> {
    fn begin(&mut self, title: &str) -> io::Result<()> {
        writeln!(
            self.out,
            r#"<!DOCTYPE html><html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">"#
        )?;
        writeln!(
            self.out,
            r#"<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"#
        )?;
        self.element("title", title)?;
        writeln!(self.out, "<style>{STYLE}</style></head><body>")?;
        self.element("h1", title)
    }

    fn heading(&mut self, text: &str) -> io::Result<()> {
        self.element("h2", text)
    }

    fn subheading(&mut self, text: &str) -> io::Result<()> {
        self.element("h3", text)
    }

    fn paragraph(&mut self, text: &str) -> io::Result<()> {
        self.element("p", text)
    }

    fn list(&mut self, items: &[String]) -> io::Result<()> {
        writeln!(self.out, "<ul>")?;
        for item in items {
            self.element("li", item)?;
        }
        writeln!(self.out, "</ul>")
    }

    fn table(
        &mut self,
        titles: &[&str],
        rows: &mut dyn Iterator<Item = Vec<String>>,
    ) -> io::Result<()> {
        // The style sheet tells tables apart by their first title.
        let class = titles.first().unwrap_or(&"facts");
        write!(self.out, r#"<table class="{class}"><thead><tr>"#)?;
        for title in titles {
            self.element("th", title)?;
        }
        write!(self.out, "</tr></thead><tbody>")?;

        for row in rows {
            let cells: String = row
                .iter()
                .map(|cell| format!("<td>{}</td>", escape(cell)))
                .collect();
            writeln!(self.out, "<tr>{cells}</tr>")?;
        }
        writeln!(self.out, "</tbody></table>")
    }

    fn begin_collapsed(&mut self, summary: &str) -> io::Result<()> {
        write!(self.out, "<details>")?;
        self.element("summary", summary)
    }

    fn end_collapsed(&mut self) -> io::Result<()> {
        writeln!(self.out, "</details>")
    }

    fn histogram(&mut self, histogram: &Histogram, axis: TimeAxis<'_>) -> io::Result<()> {
        let plot = PlotArea {
            left: 0.0,
            height: HISTOGRAM_HEIGHT,
            axis,
        };
        self.begin_chart(plot, "Events over time")?;
        self.draw_bars(histogram)?;
        let baseline = SvgRect {
            x: 0.0,
            y: HISTOGRAM_HEIGHT,
            width: CHART_WIDTH,
            height: 1.0,
        };
        self.rect("lapsed", &baseline)?;

        let legend = [
            ("failed", "failures"),
            ("refused", "withdrawals"),
            ("plain", "other events"),
        ];
        let caption = format!(
            "A bar is {}; the tallest has {}.",
            time::format_duration(histogram.step),
            text::format_count(histogram.peak(), "event")
        );
        self.end_chart(plot, &legend, &caption)
    }

    fn lanes(&mut self, lanes: &[ChartLane], axis: TimeAxis<'_>) -> io::Result<()> {
        let plot = PlotArea {
            left: lane_label_width(lanes) as f64 * CHAR_WIDTH + LANE_LABEL_GAP,
            height: lanes.len() as f64 * LANE_HEIGHT,
            axis,
        };
        self.begin_chart(plot, "Each consent over time")?;
        for (index, lane) in lanes.iter().enumerate() {
            self.draw_lane(plot, lane, index as f64 * LANE_HEIGHT)?;
        }

        let legend = Standing::LEGEND.map(|(standing, name)| (css_class(standing), name));
        self.end_chart(plot, &legend, "")
    }

    fn json_block(&mut self, summary: &str, lines: &[String]) -> io::Result<()> {
        write!(self.out, r#"<details class="json">"#)?;
        self.element("summary", summary)?;
        // Quotes stay unescaped, so that the JSON can be searched for in the file.
        let lines: Vec<String> = lines
            .iter()
            .map(|line| escape(line).replace("&quot;", "\""))
            .collect();
        writeln!(self.out, "<pre>{}</pre></details>", lines.join("\n"))
    }

    fn end(&mut self) -> io::Result<()> {
        writeln!(self.out, "</body></html>")
    }
}
