//! A scrolling table of events, with one of them selected.
//!
//! The selection is the event's key, called the *anchor*, rather than an index. It therefore stays on
//! its event when others arrive or the filter changes, at the cost of a lookup in each frame.

use super::paint::{Cut, Painter, PaneFocus, cut_optional_line, highlighted_spans};
use crate::{
    event::{
        Action as EventAction, Event, Field, Fields, Outcome,
        time::{DAY, HOUR},
    },
    filter::Selector,
    output::forms::columns::{self, FittedColumn, ListColumn},
    store::{Key, Row, Sequence},
    text,
    tui::{shared::SharedState, theme::Theme},
};
use ratatui::{
    layout::{Position, Rect},
    style::Style,
};

/// The gutter has one column each for the cursor, a mark and a finding.
const GUTTER_WIDTH: usize = 3;
const MIN_HEIGHT_FOR_HEADERS: usize = 3;

/// The selection and scroll position of a table of events. The caller supplies the rows.
#[derive(Debug, Clone, Default)]
pub struct EventList {
    /// The selected event. `None` follows the newest.
    ///
    /// It is kept when the filter hides its event, so that the event is selected again later.
    pub anchor: Option<Key>,
    /// How many rows are on the screen above the selected one.
    rows_above: usize,
    /// Where the rows were last drawn.
    pub area: Rect,
    drawn_keys: Vec<Key>,
    headers: Vec<ColumnHeader>,
}

#[derive(Debug, Clone)]
struct ColumnHeader {
    area: Rect,
    selector: Selector,
}

/// How a view wants its list drawn.
#[derive(Clone, Copy)]
pub struct EventListOptions {
    pub shows_user: bool,
    pub focus: PaneFocus,
    /// Whether the rows belong to the current filter. Rows of an earlier filter do not predict where
    /// the selection will be, so they do not change the scroll position.
    pub is_current: bool,
}

/// The rows that fit on the screen.
struct VisibleRows<'a> {
    rows: Vec<Row<'a>>,
    selected_index: usize,
}

impl EventList {
    /// Returns a list that shows `rows_above` rows above `anchor`, or as many as there is room for.
    pub fn new(anchor: Option<Key>, rows_above: usize) -> Self {
        Self {
            anchor,
            rows_above,
            ..Self::default()
        }
    }

    /// Returns the field of the column whose header is at `position`, if there is one.
    pub fn header_at(&self, position: Position) -> Option<&Selector> {
        self.headers
            .iter()
            .find(|header| header.area.contains(position))
            .map(|header| &header.selector)
    }

    /// Selects the event with `key`, and scrolls to show `rows_above` rows above it.
    pub fn select(&mut self, key: Key, rows_above: usize) {
        self.anchor = Some(key);
        self.rows_above = rows_above;
    }

    /// Returns the first row at or after the anchor, or else the last. `None` means there are no rows.
    pub fn selected<'a>(&self, rows: &'a Sequence) -> Option<Row<'a>> {
        self.anchor
            .and_then(|anchor| rows.iter_from(anchor).next())
            .or_else(|| rows.iter_before(Key::END).next())
    }

    /// Stops following the newest event, so that the one that the user is reading stays selected.
    pub fn stop_following(&mut self, rows: &Sequence) {
        self.anchor = self.selected(rows).map(Row::key);
    }

    /// Moves the selection down by `lines`, or up if that is negative.
    ///
    /// Moving down while following the newest event does nothing, so the list keeps following.
    pub fn step(&mut self, rows: &Sequence, lines: isize) {
        if lines > 0 && self.anchor.is_none() {
            return;
        }
        let Some(key) = self.selected(rows).map(Row::key) else {
            return;
        };

        let distance = lines.unsigned_abs();
        let passed: Vec<Row<'_>> = if lines < 0 {
            rows.iter_before(key).take(distance).collect()
        } else {
            rows.iter_from(key).skip(1).take(distance).collect()
        };

        let moved = lines.signum() * passed.len() as isize;
        self.anchor = Some(passed.last().map_or(key, |row| row.key()));
        self.rows_above = self.rows_above.saturating_add_signed(moved);
    }

    /// Selects the row at `position`, and returns whether there is one.
    pub fn click(&mut self, position: Position) -> bool {
        if !self.area.contains(position) {
            return false;
        }
        let index = usize::from(position.y - self.area.y);
        let Some(&key) = self.drawn_keys.get(index) else {
            return false;
        };
        self.select(key, index);
        true
    }

    /// Draws the headers and the rows around the selection.
    pub fn draw(
        &mut self,
        shared: &SharedState,
        painter: &mut Painter<'_>,
        mut area: Rect,
        rows: &Sequence,
        options: EventListOptions,
    ) {
        let columns = configured_columns(shared, options);
        let columns = columns::fit(
            &columns,
            area.width_usize().saturating_sub(GUTTER_WIDTH + 1),
        );
        let header_line = cut_optional_line(&mut area, MIN_HEIGHT_FOR_HEADERS);
        self.draw_headers(shared, painter, header_line, rows, &columns);

        let visible = self.visible_rows(rows, area.height_usize());
        self.area = area;
        self.drawn_keys = visible.rows.iter().map(|row| row.key()).collect();
        if options.is_current {
            self.rows_above = visible.selected_index;
        }

        let selected = self.drawn_keys.get(visible.selected_index).copied();
        for row in visible.rows {
            let line = area.cut_top(1);
            draw_row(shared, painter, line, row, &columns, selected);
            if Some(row.key()) == selected && options.focus == PaneFocus::Focused {
                painter.highlight(line);
            }
        }
    }

    fn draw_headers(
        &mut self,
        shared: &SharedState,
        painter: &mut Painter<'_>,
        mut line: Rect,
        rows: &Sequence,
        columns: &[FittedColumn<'_>],
    ) {
        line.cut_left(GUTTER_WIDTH);
        self.headers.clear();

        for &FittedColumn { column, width } in columns {
            let arrow = match &shared.settings.display.sort {
                Some(sort) if !rows.is_by_time() && sort.field == column.selector => {
                    if sort.is_descending { "↓" } else { "↑" }
                }
                _ => "",
            };
            let title = format!("{}{arrow}", text::fit(column.title(width), width));
            let area = line.cut_left(width + 1);
            painter.write_line(area, &title, painter.theme.strong);
            self.headers.push(ColumnHeader {
                area,
                selector: column.selector.clone(),
            });
        }
    }

    fn visible_rows<'a>(&self, rows: &'a Sequence, height: usize) -> VisibleRows<'a> {
        let key = match self.selected(rows) {
            Some(row) if height > 0 => row.key(),
            _ => {
                return VisibleRows {
                    rows: Vec::new(),
                    selected_index: self.rows_above,
                };
            }
        };

        // Near the end of the list, more rows are shown above the selection to fill the screen.
        let from_selected: Vec<Row<'a>> = rows.iter_from(key).take(height).collect();
        let min_above = height - from_selected.len();
        let wanted_above = self.rows_above.clamp(min_above, height - 1);

        let mut visible: Vec<Row<'a>> = rows.iter_before(key).take(wanted_above).collect();
        visible.reverse();
        let selected_index = visible.len();
        visible.extend(from_selected.into_iter().take(height - selected_index));
        VisibleRows {
            rows: visible,
            selected_index,
        }
    }
}

/// Returns the user's columns. Times include the date if the events span more than about a day.
fn configured_columns(shared: &SharedState, options: EventListOptions) -> Vec<ListColumn> {
    let span = shared.summary().span;
    let spans_days = span.is_some_and(|(first, last)| last - first > DAY + HOUR);
    let columns = shared
        .settings
        .columns
        .iter()
        .filter(|column| options.shows_user || column.field() != Some(Field::Username))
        .cloned();

    if spans_days {
        columns.map(ListColumn::with_date).collect()
    } else {
        columns.collect()
    }
}

fn draw_row(
    shared: &SharedState,
    painter: &mut Painter<'_>,
    mut line: Rect,
    row: Row<'_>,
    columns: &[FittedColumn<'_>],
    selected: Option<Key>,
) {
    let theme = painter.theme;
    let looks = &shared.settings.display;
    let matching_search = looks.search.as_ref().filter(|search| search.matches(&row));
    let pinned = looks.pinned.as_ref().map(|pin| pin.key);

    let cursor_sign = if Some(row.key()) == selected {
        "▶"
    } else if Some(row.key()) == pinned {
        "◆"
    } else if matching_search.is_some() {
        "›"
    } else {
        " "
    };
    let mark_sign = if is_marked(row, shared) { "*" } else { " " };
    let finding_sign = if is_in_finding(row, shared) { "!" } else { " " };
    painter.write_left(&mut line, cursor_sign, theme.accent);
    painter.write_left(&mut line, mark_sign, theme.accent.bold());
    painter.write_left(&mut line, finding_sign, theme.bad);

    let event = shared.settings.masking.event(row.event());
    for &FittedColumn { column, width } in columns {
        let cell = text::one_line(&column.cell(&event, width), width);
        let fields = column.selector.scope.fields();
        let mut matches = shared.scope.filter.highlights(fields, &cell);
        if let Some(search) = matching_search {
            matches.extend(search.highlights(fields, &cell));
        }

        let style = cell_style(column, &event, &theme);
        let spans = highlighted_spans(&cell, 0..cell.len(), style, &matches, theme.matched);
        painter.write_spans(line.cut_left(width + 1), spans);
    }
}

fn is_marked(row: Row<'_>, shared: &SharedState) -> bool {
    let marks = &shared.settings.notebook.marks;
    row.text(Field::Id)
        .is_some_and(|id| marks.contains_key(&*id))
}

fn is_in_finding(row: Row<'_>, shared: &SharedState) -> bool {
    shared
        .latest_findings()
        .is_some_and(|found| found.for_event(row.key()).next().is_some())
}

fn cell_style(column: &ListColumn, event: &Event, theme: &Theme) -> Style {
    match column.field() {
        Some(Field::Result) if event.outcome() == Some(Outcome::Failure) => theme.bad,
        Some(Field::Result | Field::Time) => theme.quiet,
        Some(Field::Action) if event.action() == Some(EventAction::Deleted) => theme.notable,
        Some(Field::State) => theme.state_style(event.state()),
        _ => theme.plain,
    }
}
