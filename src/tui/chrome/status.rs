//! The status line at the top of the screen: the health of the sources, and the number of events.
//!
//! Its parts get their space in order of importance: the overall state, the count of new alerts, the items on the
//! right, and last the names of the sources and their activity.

use crate::{
    event::time::{self, Millis, format_duration},
    source::{Health, SourceKind, SourceStatus},
    text,
    tui::{
        questions::CountMatches,
        shared::SharedState,
        views,
        widgets::paint::{Cut, Painter},
    },
};
use ratatui::{layout::Rect, style::Style};

/// A narrower line has no margins.
const MIN_WIDTH_FOR_MARGINS: usize = 13;
/// A narrower line shows the time zone's abbreviation instead of its name.
const MIN_WIDTH_FOR_ZONE_NAME: usize = 100;
/// The names of the sources are not shortened below this to make room for their activity.
const MIN_SOURCE_NAMES_WIDTH: usize = 12;
/// The blank columns before each item on the right.
const ITEM_GAP: &str = "  ";

/// Progress never rounds up to 100% while loading goes on.
const MAX_LOADING_PERCENT: f64 = 99.0;
/// Rates from here up round to 10 or more, and are shown without a decimal.
const MIN_WHOLE_NUMBER_RATE: f64 = 9.95;

/// A piece of styled text on the status line.
struct StatusItem {
    text: String,
    style: Style,
}

impl StatusItem {
    fn new(text: impl Into<String>, style: Style) -> Self {
        Self {
            text: text.into(),
            style,
        }
    }

    fn width_with_gap(&self) -> usize {
        ITEM_GAP.len() + self.text.len()
    }
}

/// Draws the status line. `rate` is the number of live events that arrive per second.
pub fn draw(shared: &SharedState, painter: &mut Painter<'_>, area: Rect, rate: f64) {
    let mut line = if area.width_usize() >= MIN_WIDTH_FOR_MARGINS {
        area.inset()
    } else {
        area
    };

    let state = overall_state(shared);
    painter.write_left(&mut line, &state.text, state.style);
    draw_alert_count(shared, painter, &mut line);

    let items = right_items(shared, painter, area.width_usize());
    draw_right_items(painter, &mut line, &items);
    draw_sources(shared, painter, line, rate);
}

/// Returns the most urgent state that applies, such as `STOPPED` or `LIVE`.
fn overall_state(shared: &SharedState) -> StatusItem {
    let status = &shared.status;
    let theme = shared.settings.theme;
    let is_retrying = |source: &SourceStatus| matches!(source.health, Health::Retrying { .. });
    let is_stale = |source: &SourceStatus| shared.silence(source).is_some();

    if status.failure().is_some() {
        StatusItem::new(" ✗ STOPPED ", theme.alarm)
    } else if status.sources.iter().any(is_retrying) {
        StatusItem::new(" ✗ RETRYING ", theme.alarm)
    } else if status.sources.iter().any(is_stale) {
        StatusItem::new(" ✗ STALE ", theme.alarm)
    } else if shared.paused_at.is_some() {
        StatusItem::new(" ‖ PAUSED ", theme.notable.bold().reversed())
    } else if shared.is_loading() {
        StatusItem::new(format_loading(status.progress()), theme.accent.bold())
    } else if status.is_running() {
        StatusItem::new("● LIVE", theme.good.bold())
    } else if !status.incomplete_exports.is_empty() {
        StatusItem::new("■ LOADED, INCOMPLETE", theme.bad)
    } else {
        StatusItem::new("■ LOADED", theme.strong)
    }
}

/// Formats the loading state. `progress` runs from 0 to 1, and is `None` if it is not known.
fn format_loading(progress: Option<f64>) -> String {
    match progress {
        Some(fraction) => {
            let percent = (fraction * 100.0).min(MAX_LOADING_PERCENT);
            format!("◌ LOADING {percent:.0}%")
        }
        None => "◌ LOADING".into(),
    }
}

/// Draws the number of unseen alerts, if there are any, as a button that opens the findings view.
fn draw_alert_count(shared: &SharedState, painter: &mut Painter<'_>, line: &mut Rect) {
    if shared.unseen_alerts == 0 {
        return;
    }
    let keymap = &shared.settings.keymap;
    let show_findings = views::findings::TAB.action();

    let label = format!(
        " {}: {} ",
        text::format_count(shared.unseen_alerts, "ALERT").to_uppercase(),
        keymap.key_label(show_findings)
    );
    line.cut_left(1);
    let label_area = painter.write_left(line, &label, painter.theme.alarm);
    painter.add_button(label_area, show_findings);
}

/// Returns the items for the right end of the line, starting with the rightmost.
fn right_items(
    shared: &SharedState,
    painter: &Painter<'_>,
    screen_width: usize,
) -> Vec<StatusItem> {
    let theme = painter.theme;
    let zone = &shared.settings.context.zone;
    let zone_label = if screen_width >= MIN_WIDTH_FOR_ZONE_NAME {
        zone.name()
    } else {
        zone.format(time::now(), "%Z")
    };

    let mut items = vec![StatusItem::new(zone_label, theme.quiet)];
    if shared.settings.masking.is_on() {
        items.push(StatusItem::new("MASKED", theme.notable.bold()));
    }
    if shared.status.unreadable > 0 {
        let label = format!(
            "{} unreadable",
            text::format_number(shared.status.unreadable)
        );
        items.push(StatusItem::new(label, theme.bad));
    }
    items.push(StatusItem::new(format_event_count(shared), theme.strong));
    items
}

/// Draws `items` from right to left. If they do not all fit, the rightmost are left out first.
///
/// An item in the error style is a button that opens the problems view.
fn draw_right_items(painter: &mut Painter<'_>, line: &mut Rect, items: &[StatusItem]) {
    let mut needed_width: usize = items.iter().map(StatusItem::width_with_gap).sum();
    for item in items {
        let fits = needed_width <= line.width_usize();
        needed_width -= item.width_with_gap();
        if !fits {
            continue;
        }

        let item_area = painter.write_right(line, &format!("{ITEM_GAP}{}", item.text), item.style);
        if item.style == painter.theme.bad {
            painter.add_button(item_area, views::problems::TAB.action());
        }
    }
}

/// Formats the number of events and, if only some are selected, the number that match.
fn format_event_count(shared: &SharedState) -> String {
    let counts = shared.counts();
    let scope = &shared.scope;

    // Events have no computed fields, so such a filter has no number of matching events.
    if scope.filter.reads_computed() {
        return text::format_count(counts.total, "event");
    }

    if scope.filter.is_empty() && scope.pin.is_none() {
        let total = if shared.answers.latest_answer::<CountMatches>().is_some() {
            counts.total
        } else {
            shared.summary().events
        };
        return text::format_count(total, "event");
    }

    // While a slow count is under way, the previous filter's count must not be mistaken for it.
    let question = CountMatches(shared.selection());
    if shared.answers.get(&question).is_none() {
        return "counting".into();
    }
    format!(
        "{} of {}",
        text::format_number(counts.matches),
        text::format_count(counts.total, "event")
    )
}

/// Draws the names of the sources, followed by their activity.
fn draw_sources(shared: &SharedState, painter: &mut Painter<'_>, mut line: Rect, rate: f64) {
    let names: Vec<&str> = shared
        .status
        .sources
        .iter()
        .map(|source| source.name.as_str())
        .collect();
    let activity = format_activity(shared, rate);
    let names_width = line
        .width_usize()
        .saturating_sub(activity.len() + 1)
        .max(MIN_SOURCE_NAMES_WIDTH);

    let label = format!(" {}", text::one_line(&names.join(" + "), names_width));
    painter.write_left(&mut line, &label, painter.theme.plain);
    painter.write_left(&mut line, &activity, painter.theme.quiet);
}

/// Formats the rate of live events, and the longest time since a source was polled. Either may be absent.
fn format_activity(shared: &SharedState, rate: f64) -> String {
    let status = &shared.status;
    let is_only_loading_history = status.is_loading() && status.live == 0;

    let mut activity = String::new();
    if status.is_running() && !is_only_loading_history {
        activity.push_str(&format_rate(rate));
    }
    if let Some(polled_at) = status.sources.iter().filter_map(last_poll_time).min() {
        let age = format_duration(time::now() - polled_at);
        activity.push_str(&format!("  polled {age} ago"));
    }
    activity
}

fn format_rate(rate: f64) -> String {
    if rate > 0.0 && rate < MIN_WHOLE_NUMBER_RATE {
        format!("  {rate:.1}/s")
    } else {
        format!("  {}/s", text::format_number(rate.round() as usize))
    }
}

/// Returns when a source last answered a poll, or `None` if it is not polled, is unhealthy or has yet to answer.
fn last_poll_time(source: &SourceStatus) -> Option<Millis> {
    let is_polled = matches!(source.kind, SourceKind::Tenant | SourceKind::Archive);
    match source.health {
        Health::Fine { heard_at } if is_polled => heard_at,
        _ => None,
    }
}
