//! Where requests came from, on a map of the world.

use crate::{
    backend::Coordinates,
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
