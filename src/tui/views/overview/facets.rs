//! The commonest values of a field, and how several such lists share an area.

use crate::{
    event::{Kind, State},
    filter::Selector,
    store::ValueCount,
    text,
    tui::{
        shared::Shared,
        widgets::{
            cursor::Cursor,
            paint::{Cut, Painter},
        },
    },
};
use ratatui::layout::Rect;

const FACET_WIDTH: usize = 26;

pub struct Facet {
    pub selector: Selector,
    pub counts: Vec<ValueCount>,
    pub distinct: usize,
}

/// Only the facet with the focus has a `cursor`. Gives where it has scrolled to.
pub fn draw(
    shared: &Shared,
    painter: &mut Painter<'_>,
    mut area: Rect,
    facet: &Facet,
    cursor: Option<Cursor>,
) -> Cursor {
    let (theme, has_focus, mut cursor) =
        (painter.theme, cursor.is_some(), cursor.unwrap_or_default());
    let note = if facet.counts.len() >= area.high() {
        text::counted(facet.distinct, "value")
    } else {
        String::new()
    };
    area.cut_right(1);
    painter.rule(&mut area, &facet.selector.name, &note, has_focus);
    let peak = facet.counts.first().map_or(1, |count| count.events.max(1));
    let (digits, bar_width) = (
        text::grouped(peak).len(),
        if area.wide() >= 34 {
            area.wide() / 4
        } else {
            4
        },
    );
    for at in cursor.window(facet.counts.len(), area) {
        let (count, row) = (&facet.counts[at], area.cut_top(1));
        let mut line = row;
        line.cut_left(1);
        let (eighths, mut bar) = (
            (count.events * bar_width * 8).div_ceil(peak),
            line.cut_right(bar_width),
        );
        painter.put(
            &mut bar,
            &("█".repeat(eighths / 8) + ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8]),
            theme.accent,
        );
        painter.put_right(
            &mut line,
            &format!(" {:>digits$} ", text::grouped(count.events)),
            theme.plain,
        );
        match shared
            .settings
            .masking
            .label(&facet.selector, count)
            .as_deref()
        {
            Some("") => painter.line(line, "(empty)", theme.quiet),
            Some(label) if facet.selector.kind == Some(Kind::State) => {
                painter.line(line, label, theme.of_state(State::parse(label)))
            }
            Some(label) => painter.line(line, label, theme.plain),
            None => painter.line(line, "(none)", theme.quiet),
        }

        if has_focus && at == cursor.at {
            painter.select(Rect {
                width: row.width.saturating_sub(bar_width as u16),
                ..row
            });
        }
    }
    cursor
}

/// The area of each facet that has room, and that of the map, which stands beside the one for countries.
pub fn arrange(
    facets: &[Facet],
    focused: usize,
    has_map: bool,
    mut area: Rect,
) -> (Vec<(usize, Rect)>, Option<Rect>) {
    let country = facets
        .iter()
        .position(|facet| facet.selector.name.ends_with("country"))
        .filter(|_| has_map && area.wide() >= 60 && area.high() >= 16);
    let others: Vec<usize> = (0..facets.len())
        .filter(|&number| Some(number) != country)
        .collect();
    let across = (area.wide() / FACET_WIDTH).clamp(1, others.len().max(1));
    let bands: Vec<&[usize]> = others
        .chunks(
            others
                .len()
                .div_ceil(others.len().div_ceil(across).max(1))
                .max(1),
        )
        .collect();
    let needed = |band: &[usize]| {
        band.iter()
            .map(|&number| facets[number].counts.len() + 1)
            .max()
            .unwrap_or(0)
    };
    let (mut places, mut map) = (Vec::new(), None);
    if let Some(number) = country {
        let wanted: usize = bands.iter().map(|band| needed(band).min(13)).sum();
        let mut bottom =
            area.cut_bottom(area.high().saturating_sub(wanted).max(area.high() * 2 / 5));
        places.push((
            number,
            bottom.cut_left((bottom.wide() / across).clamp(FACET_WIDTH, 40)),
        ));
        map = Some(bottom);
    }
    // With more bands than there is room for, those around the focus are shown.
    let room = (area.high() / 4).clamp(1, bands.len().max(1));
    let first = bands
        .iter()
        .position(|band| band.contains(&focused))
        .unwrap_or(0)
        .saturating_sub(room - 1);
    for (index, band) in bands.iter().skip(first).take(room).enumerate() {
        let later = bands[first..first + room][index + 1..]
            .iter()
            .map(|band| needed(band).min(area.high() / (room - index)));
        let mut strip = area.cut_top(needed(band).min(area.high() - later.sum::<usize>()));
        let width = strip.wide() / bands[0].len();
        places.extend(band.iter().map(|&number| (number, strip.cut_left(width))));
    }
    (places, map)
}
