//! Plots the *origins* of requests, which are their coordinates, on a map of the world.
//!
//! A terminal cell covers several degrees, so origins are counted in whole degrees. While masking, they
//! are rounded much further, so that the map does not reveal where a person is.

use crate::{
    backend::{Backend, Cancel, Selection},
    event::Field,
    filter::Selector,
    store::{Grouping, ValueCount},
    text,
    tui::{
        shared::SharedState,
        widgets::paint::{Cut, Painter, PaneFocus},
    },
};
use ratatui::{
    layout::Rect,
    style::Color,
    text::Span,
    widgets::{
        Widget,
        canvas::{Canvas, Context, Map, MapResolution},
    },
};
use std::collections::BTreeMap;

/// While masking, coordinates are rounded to a multiple of this many degrees.
const MASKED_GRID_DEGREES: f64 = 10.0;
const MAX_LONGITUDE: f64 = 180.0;
const MAX_LATITUDE: f64 = 90.0;
/// The latitudes of the map's edges. Origins beyond them are drawn on the edge.
const SOUTH_EDGE: i16 = -60;
const NORTH_EDGE: i16 = 85;
/// The map spans 360 by 145 degrees and a cell is twice as high as it is wide, so the true shape is
/// about five columns per line. The map may be stretched between these bounds.
const MIN_COLUMNS_PER_LINE: usize = 4;
const MAX_COLUMNS_PER_LINE: usize = 6;
const MIN_MAP_WIDTH: usize = 8;
const MIN_MAP_HEIGHT: usize = 3;
const MAX_LOW_RESOLUTION_WIDTH: usize = 70;

/// A position in whole degrees.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Coordinates {
    longitude: i16,
    latitude: i16,
}

impl Coordinates {
    fn round_to(self, grid_degrees: f64) -> Self {
        let round =
            |degrees: i16| ((f64::from(degrees) / grid_degrees).round() * grid_degrees) as i16;
        Self {
            longitude: round(self.longitude),
            latitude: round(self.latitude),
        }
    }
}

/// The number of events whose requests came from one position.
pub struct RequestOrigin {
    position: Coordinates,
    events: usize,
}

fn to_origins(counts: impl IntoIterator<Item = (Coordinates, usize)>) -> Vec<RequestOrigin> {
    counts
        .into_iter()
        .map(|(position, events)| RequestOrigin { position, events })
        .collect()
}

/// Counts the matching events by origin, in no particular order. It skips those without a valid one.
pub fn count_origins(
    backend: &dyn Backend,
    selection: &Selection,
    cancel: &Cancel,
) -> anyhow::Result<Vec<RequestOrigin>> {
    let grouping =
        Grouping::by_fields([Field::Longitude, Field::Latitude].map(Selector::from_field));
    let groups = backend.count_groups(selection, &grouping, cancel)?;

    let mut counts = foldhash::HashMap::<Coordinates, usize>::default();
    for line in groups.into_lines() {
        if let [longitude, latitude] = line.labels.as_slice()
            && let Some(longitude) = parse_degrees(longitude, MAX_LONGITUDE)
            && let Some(latitude) = parse_degrees(latitude, MAX_LATITUDE)
        {
            let position = Coordinates {
                longitude,
                latitude,
            };
            *counts.entry(position).or_default() += line.count;
        }
    }
    Ok(to_origins(counts))
}

/// Parses a longitude or a latitude. Returns `None` if it is not a number, or is beyond ±`limit`.
fn parse_degrees(value: &ValueCount, limit: f64) -> Option<i16> {
    let text = value.label.as_ref()?.trim().replace(',', ".");
    let degrees: f64 = text.parse().ok()?;
    (degrees.abs() <= limit).then(|| degrees.round() as i16)
}

/// Draws the title and, if there is room, the map with a marker on each origin.
pub fn draw(
    shared: &SharedState,
    painter: &mut Painter<'_>,
    mut area: Rect,
    origins: &[RequestOrigin],
) {
    let grid_degrees = if shared.settings.masking.is_on() {
        MASKED_GRID_DEGREES
    } else {
        1.0
    };
    let origins = merge_on_grid(origins, grid_degrees);

    let events = origins.iter().map(|origin| origin.events).sum();
    let note = format!("{} located", text::format_count(events, "event"));
    painter.title_bar(&mut area, "request origins", &note, PaneFocus::Unfocused);

    let area = fit_map(area);
    if area.width_usize() >= MIN_MAP_WIDTH && area.height_usize() >= MIN_MAP_HEIGHT {
        draw_coastlines(painter, area);
        draw_markers(painter, area, &origins);
    }
}

/// Merges the origins that round to one position. The busiest is last, so that it is drawn on top.
fn merge_on_grid(origins: &[RequestOrigin], grid_degrees: f64) -> Vec<RequestOrigin> {
    let mut counts = BTreeMap::<Coordinates, usize>::new();
    for origin in origins {
        let position = origin.position.round_to(grid_degrees);
        *counts.entry(position).or_default() += origin.events;
    }

    let mut merged = to_origins(counts);
    merged.sort_by_key(|origin| origin.events);
    merged
}

/// Returns the largest part of `area` that has roughly the map's shape, centred horizontally.
fn fit_map(mut area: Rect) -> Rect {
    let max_width = area.height_usize() * MAX_COLUMNS_PER_LINE;
    area.cut_left(area.width_usize().saturating_sub(max_width) / 2);
    let mut area = area.cut_left(max_width);
    area.cut_top(area.width_usize() / MIN_COLUMNS_PER_LINE)
}

fn world_canvas(paint: impl Fn(&mut Context<'_>)) -> impl Widget {
    Canvas::default()
        .x_bounds([-MAX_LONGITUDE, MAX_LONGITUDE])
        .y_bounds([SOUTH_EDGE.into(), NORTH_EDGE.into()])
        .paint(paint)
}

fn draw_coastlines(painter: &mut Painter<'_>, area: Rect) {
    let resolution = if area.width_usize() > MAX_LOW_RESOLUTION_WIDTH {
        MapResolution::High
    } else {
        MapResolution::Low
    };
    let map = Map {
        resolution,
        color: Color::Reset,
    };
    world_canvas(|context| context.draw(&map)).render(area, painter.buffer);
    painter.buffer.set_style(area, painter.theme.quiet);
}

/// Marks each origin. One with at least a quarter of the busiest's events gets a larger marker.
fn draw_markers(painter: &mut Painter<'_>, area: Rect, origins: &[RequestOrigin]) {
    let style = painter.theme.notable.bold().not_dim();
    let peak = origins.last().map_or(0, |origin| origin.events);

    let canvas = world_canvas(|context| {
        for RequestOrigin { position, events } in origins {
            let marker = if events * 4 >= peak { "●" } else { "o" };
            let longitude = position.longitude.into();
            let latitude = position.latitude.clamp(SOUTH_EDGE, NORTH_EDGE).into();
            context.print(longitude, latitude, Span::styled(marker, style));
        }
    });
    canvas.render(area, painter.buffer);
}
