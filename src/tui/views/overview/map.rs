//! Where requests came from, on a map of the world.

use crate::{
    backend::{Backend, Cancel, Selection},
    event::Field,
    filter::Selector,
    store::{Grouping, ValueCount},
    text,
    tui::{
        shared::Shared,
        widgets::paint::{Cut, Painter},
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

/// While masking, places are rounded to this many degrees.
const BLUR: f64 = 10.0;

fn world(paint: impl Fn(&mut Context<'_>)) -> impl Widget {
    Canvas::default()
        .x_bounds([-180.0, 180.0])
        .y_bounds([-60.0, 85.0])
        .paint(paint)
}

pub fn draw(
    shared: &Shared,
    painter: &mut Painter<'_>,
    mut area: Rect,
    located: &[(Coordinates, usize)],
) {
    let (theme, grid) = (
        painter.theme,
        if shared.settings.masking.is_on() {
            BLUR
        } else {
            1.0
        },
    );
    let mut origins = BTreeMap::<[i16; 2], usize>::new();
    for &((longitude, latitude), events) in located {
        *origins
            .entry(
                [longitude, latitude]
                    .map(|degrees| ((f64::from(degrees) / grid).round() * grid) as i16),
            )
            .or_default() += events;
    }
    painter.rule(
        &mut area,
        "request origins",
        &format!("{} located", text::counted(origins.values().sum(), "event")),
        false,
    );
    // A cell is twice as high as it is wide, and the map spans 360 by 145 degrees.
    area.cut_left(area.wide().saturating_sub(area.high() * 6) / 2);
    let mut area = area.cut_left(area.high() * 6);
    let area = area.cut_top(area.wide() / 4);
    if area.wide() < 8 || area.high() < 3 {
        return;
    }
    let resolution = if area.wide() > 70 {
        MapResolution::High
    } else {
        MapResolution::Low
    };
    world(|context| {
        context.draw(&Map {
            resolution,
            color: Color::Reset,
        })
    })
    .render(area, painter.buffer);
    painter.buffer.set_style(area, theme.quiet);
    let mut origins: Vec<_> = origins.into_iter().collect();
    origins.sort_by_key(|&(_, events)| events);
    let peak = origins.last().map_or(0, |&(_, events)| events);
    let mark = |context: &mut Context<'_>| {
        for &([longitude, latitude], events) in &origins {
            let sign = Span::styled(
                if events * 4 >= peak { "●" } else { "o" },
                theme.notable.bold().not_dim(),
            );
            context.print(longitude.into(), latitude.clamp(-60, 85).into(), sign);
        }
    };
    world(mark).render(area, painter.buffer);
}

/// Whole degrees of longitude and latitude.
pub type Coordinates = (i16, i16);

/// Reads a longitude or a latitude. Returns `None` if it is no number, or beyond `limit` either way.
fn whole_degrees(value: &ValueCount, limit: f64) -> Option<i16> {
    let degrees: f64 = value
        .label
        .as_ref()?
        .trim()
        .replace(',', ".")
        .parse()
        .ok()?;
    (degrees.abs() <= limit).then(|| degrees.round() as i16)
}

/// Counts the matching events by where their requests came from.
pub fn count_origins(
    backend: &dyn Backend,
    selection: &Selection,
    cancel: &Cancel,
) -> anyhow::Result<Vec<(Coordinates, usize)>> {
    let grouping = Grouping::by_fields([Field::Longitude, Field::Latitude].map(Selector::of));
    let mut origins = foldhash::HashMap::default();
    for line in backend
        .count_groups(selection, &grouping, cancel)?
        .into_lines()
    {
        if let [longitude, latitude] = line.labels.as_slice()
            && let Some(place) = whole_degrees(longitude, 180.0).zip(whole_degrees(latitude, 90.0))
        {
            *origins.entry(place).or_default() += line.count;
        }
    }
    Ok(origins.into_iter().collect())
}
