//! A list of events in columns, and its cursor.

use super::paint::{Cut, Painter, marked};
use crate::{
    event::{
        Action as EventAction, Event, Field, Fields, Outcome,
        time::{DAY, HOUR},
    },
    filter::Selector,
    output::forms::columns::{self, ListColumn},
    store::{Key, Row, Sequence},
    text,
    tui::{shared::Shared, theme::Theme},
};
use ratatui::{
    layout::{Position, Rect},
    style::Style,
};

/// For the cursor, a mark and a finding.
const GUTTER: usize = 3;

fn style_of(column: &ListColumn, event: &Event, theme: &Theme) -> Style {
    let has_failed = event.outcome() == Some(Outcome::Failure);
    match (column.field(), event.state()) {
        (Some(Field::Result), _) if has_failed => theme.bad,
        (Some(Field::Result | Field::Time), _) => theme.quiet,
        (Some(Field::Action), _) if event.action() == Some(EventAction::Deleted) => theme.notable,
        (Some(Field::State), state) => theme.of_state(state),
        _ => theme.plain,
    }
}

#[derive(Debug, Clone, Default)]
pub struct EventList {
    /// The selected event; `None` follows the newest. One that is filtered out is kept, to be found again.
    pub anchor: Option<Key>,
    /// How many rows are on the screen above it.
    above: usize,
    /// Where the rows were last drawn, and which.
    pub area: Rect,
    drawn: Vec<Key>,
    titles: Vec<(Rect, Selector)>,
}

/// What differs between the lists of the views.
pub struct EventListStyle {
    pub shows_user: bool,
    pub has_focus: bool,
}

impl EventList {
    /// The column whose title is at `position`.
    pub fn title_at(&self, position: Position) -> Option<&Selector> {
        self.titles
            .iter()
            .find(|(area, _)| area.contains(position))
            .map(|(_, field)| field)
    }

    /// `above` is the number of rows to show over the selected one, if there is room.
    pub fn at(anchor: Option<Key>, above: usize) -> Self {
        Self {
            anchor,
            above,
            ..Self::default()
        }
    }

    pub fn select(&mut self, key: Key, above: usize) {
        (self.anchor, self.above) = (Some(key), above);
    }

    pub fn selected<'a>(&self, rows: &'a Sequence) -> Option<Row<'a>> {
        self.anchor
            .and_then(|anchor| rows.from(anchor).next())
            .or_else(|| rows.before(Key::END).next())
    }

    /// Stops following, so that the event under the user's eyes stays there.
    pub fn hold(&mut self, rows: &Sequence) {
        self.anchor = self.selected(rows).map(Row::key);
    }

    pub fn step(&mut self, rows: &Sequence, by: isize) {
        let Some(key) = self
            .selected(rows)
            .map(Row::key)
            .filter(|_| by <= 0 || self.anchor.is_some())
        else {
            return;
        };
        let passed: Vec<Row<'_>> = match by {
            ..0 => rows.before(key).take(by.unsigned_abs()).collect(),
            _ => rows.from(key).skip(1).take(by.unsigned_abs()).collect(),
        };
        self.anchor = Some(passed.last().map_or(key, |row| row.key()));
        self.above = self
            .above
            .saturating_add_signed(by.signum() * passed.len() as isize);
    }

    /// Gives whether there was a row at `position`.
    pub fn click(&mut self, position: Position) -> bool {
        let above = self
            .area
            .contains(position)
            .then(|| usize::from(position.y - self.area.y));
        above
            .and_then(|above| Some((*self.drawn.get(above)?, above)))
            .map(|(key, above)| self.select(key, above))
            .is_some()
    }

    /// The rows to show in `height` lines, and the place of the selected one among them.
    fn window<'a>(&self, rows: &'a Sequence, height: usize) -> (Vec<Row<'a>>, usize) {
        let Some(key) = self.selected(rows).map(Row::key).filter(|_| height > 0) else {
            return (Vec::new(), self.above);
        };
        let after: Vec<Row<'a>> = rows.from(key).take(height).collect();
        let mut window: Vec<Row<'a>> = rows
            .before(key)
            .take(self.above.clamp(height - after.len(), height - 1))
            .collect();
        window.reverse();
        let above = window.len();
        window.extend(after.into_iter().take(height - above));
        (window, above)
    }

    /// Sequence that are not `current`, being from an earlier filter, say nothing of where the selection will be.
    pub fn draw(
        &mut self,
        shared: &Shared,
        painter: &mut Painter<'_>,
        mut area: Rect,
        (rows, is_current): (&Sequence, bool),
        form: EventListStyle,
    ) {
        let columns = columns_of(shared, &form);
        let columns = columns::fit(&columns, area.wide().saturating_sub(GUTTER + 1));
        let mut titles = area.cut_top(usize::from(area.high() > 2));
        titles.cut_left(GUTTER);
        self.titles.clear();
        for &(column, width) in &columns {
            let sort = shared
                .settings
                .looks
                .sort
                .as_ref()
                .filter(|sort| !rows.is_by_time() && sort.field == column.selector);
            let (sign, area) = (
                sort.map_or("", |sort| if sort.is_descending { "↓" } else { "↑" }),
                titles.cut_left(width + 1),
            );
            painter.line(
                area,
                &format!("{}{sign}", text::fit(column.title(width), width)),
                painter.theme.strong,
            );
            self.titles.push((area, column.selector.clone()));
        }
        let (window, selected) = self.window(rows, area.high());
        (self.area, self.drawn) = (area, window.iter().map(|row| row.key()).collect());
        if is_current {
            self.above = selected;
        }
        for (index, row) in window.into_iter().enumerate() {
            let line = area.cut_top(1);
            draw_row(shared, painter, line, row, &columns, index == selected);
            if index == selected && form.has_focus {
                painter.select(line);
            }
        }
    }
}

fn columns_of(shared: &Shared, form: &EventListStyle) -> Vec<ListColumn> {
    let spans_days = shared
        .summary()
        .span
        .is_some_and(|(first, last)| last - first > DAY + HOUR);
    let shown = shared
        .settings
        .columns
        .iter()
        .filter(|column| form.shows_user || column.field() != Some(Field::Username));
    shown
        .cloned()
        .map(|column| {
            if spans_days {
                column.with_date()
            } else {
                column
            }
        })
        .collect()
}

fn draw_row(
    shared: &Shared,
    painter: &mut Painter<'_>,
    mut line: Rect,
    row: Row<'_>,
    columns: &[(&ListColumn, usize)],
    is_selected: bool,
) {
    let (theme, event) = (painter.theme, shared.settings.masking.event(row.event()));
    let is_marked = row
        .text(Field::Id)
        .is_some_and(|id| shared.settings.notebook.marks.contains_key(&*id));
    let is_in_finding = shared
        .found()
        .is_some_and(|found| found.about(row.key()).next().is_some());
    let looks = &shared.settings.looks;
    let is_pinned = looks
        .pinned
        .as_ref()
        .is_some_and(|pinned| pinned.0 == row.key());
    let search = looks.search.as_ref().filter(|search| search.matches(&row));
    let first = [
        (is_selected, "▶"),
        (is_pinned, "◆"),
        (search.is_some(), "›"),
    ]
    .into_iter()
    .find(|(is_set, _)| *is_set);
    let signs = [
        (first.is_some(), first.unwrap_or_default().1, theme.accent),
        (is_marked, "*", theme.accent.bold()),
        (is_in_finding, "!", theme.bad),
    ];
    for (is_set, sign, style) in signs {
        painter.put(&mut line, if is_set { sign } else { " " }, style);
    }
    for &(column, width) in columns {
        let cell = text::one_line(&column.cell(&event, width), width);
        let filters = search.into_iter().chain([&shared.scope.filter]);
        let found: Vec<_> = filters
            .flat_map(|filter| filter.highlights(column.selector.scope.fields(), &cell))
            .collect();
        let spans = marked(
            &cell,
            0..cell.len(),
            style_of(column, &event, &theme),
            &found,
            theme.found,
        );
        painter.spans(line.cut_left(width + 1), spans);
    }
}
