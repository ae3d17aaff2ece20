//! The State view: everyone's consents at an instant, as totals for each purpose and a list of records.
//!
//! A *record* is the state of one consent, and its *verdict* is granted, not granted or unsure. Unlike
//! the other views, this one shows nothing while its answer is pending, because verdicts for an earlier
//! filter or instant could be mistaken for the current ones.

mod summary;

use crate::{
    event::time::Millis,
    filter::RowKind,
    output::{
        forms::state::{RecordColumn, RecordForm},
        warnings::caveats::{coverage, incomplete_warning},
    },
    text,
    tui::{
        action::{ActionSpec, KeyAction},
        actions::evidence::ask_to_export_rows,
        component::{Hints, MouseInput, Request, Requests, SelectedEvent, Tab, View},
        shared::SharedState,
        widgets::{
            cursor::Cursor,
            paint::{Cut, Painter, PaneFocus},
        },
    },
};
use ratatui::{layout::Rect, style::Style};
use std::{cmp::Reverse, sync::Arc};
use summary::{COLUMNS, ListedRecord, MAX_LISTED_RECORDS, StateSummary, SummarizeState};

/// The tab that shows this view.
pub static TAB: Tab = Tab::for_view::<StateView>(
    "State",
    ActionSpec::for_view("state", "6", "State: everyone's consents at an instant"),
);

const MAX_PURPOSE_TABLE_WIDTH: usize = 74;
const COUNT_WIDTH: usize = 13;
/// A column that lacks more than this many cells of its width is omitted.
const MAX_COLUMN_SHORTFALL: usize = 4;
const MIN_WIDTH_FOR_ONE_LINE_CAVEAT: usize = 110;

#[derive(Clone, Default)]
struct StateView {
    /// The instant that is shown. `None` means now.
    at: Option<Millis>,
    cursor: Cursor,
}

impl StateView {
    fn question(&self, shared: &SharedState) -> SummarizeState {
        SummarizeState {
            filter: shared.scope.filter.clone(),
            at: self.at,
            is_masking: shared.settings.masking.is_on(),
        }
    }

    /// Returns the summary for exactly the current filter and instant, once it has arrived.
    fn summary(&self, shared: &SharedState) -> Option<Arc<StateSummary>> {
        shared.answers.get(&self.question(shared))
    }

    fn listed_count(&self, shared: &SharedState) -> usize {
        self.summary(shared)
            .map_or(0, |summary| summary.records.len())
    }

    /// Returns a request to export all matching records, including those that are not listed.
    fn export(&self, shared: &SharedState) -> Request {
        let question = self.question(shared);
        ask_to_export_rows(
            "Export the records",
            "consent-state.csv",
            "record",
            shared,
            move |writer, context, masking| {
                let form = RecordForm {
                    masking,
                    table_columns: Vec::new(),
                };
                question.stream_records(question.instant(), context, |records| {
                    Ok(writer.write(&records, &form)?)
                })
            },
        )
    }

    /// Draws the totals and the caveats, and removes their lines from `area`.
    fn draw_heading(
        &self,
        shared: &SharedState,
        painter: &mut Painter<'_>,
        area: &mut Rect,
        summary: &StateSummary,
    ) {
        let theme = painter.theme;
        let mut title_line = area.cut_top(1).inset();
        let instant = self
            .at
            .map_or("now".into(), |at| shared.zone().format_long(at));
        let records = text::format_count(summary.totals.records, "record");
        let title = format!("{records}: {}", summary.totals.format_verdicts());
        painter.write_right(&mut title_line, &format!(" as of {instant}"), theme.strong);
        painter.write_line(title_line, &title, theme.strong);

        if let Some(warning) = incomplete_warning(&shared.omissions()) {
            painter.write_line(area.cut_top(1).inset(), &warning, theme.bad);
        }

        let coverage = coverage(shared.summary().span, summary.at, shared.zone());
        let caveat = format!("{} No record means unknown.", coverage[0]);
        let is_narrow = area.width_usize() < MIN_WIDTH_FOR_ONE_LINE_CAVEAT;
        let mut caveat_area = area.cut_top(if is_narrow { 2 } else { 1 }).inset();
        painter.write_paragraph(&mut caveat_area, &caveat, theme.quiet);
    }

    fn draw_records(
        &mut self,
        painter: &mut Painter<'_>,
        mut area: Rect,
        records: &[ListedRecord],
    ) {
        let theme = painter.theme;
        let mut header = area.cut_top(1).inset();
        for (column, width) in COLUMNS {
            painter.write_line(cut_cell(&mut header, width), column.title(), theme.strong);
        }

        for index in self.cursor.scroll_into_view(records.len(), area) {
            let record = &records[index];
            let row = area.cut_top(1);
            let mut line = row.inset();
            for ((column, width), cell) in COLUMNS.into_iter().zip(&record.cells) {
                let style = match column {
                    RecordColumn::Verdict => theme.verdict_style(record.verdict),
                    RecordColumn::State => theme.state_style(record.state),
                    _ => theme.plain,
                };
                painter.write_line(cut_cell(&mut line, width), cell, style);
            }

            if index == self.cursor.selected {
                painter.highlight(row);
            }
        }
    }
}

/// Removes a cell and the gap after it from `line`, and returns the cell.
///
/// If the cell is far from fitting, it is empty, and so are all later ones.
fn cut_cell(line: &mut Rect, width: usize) -> Rect {
    if width > line.width_usize() + MAX_COLUMN_SHORTFALL {
        line.width = 0;
    }
    line.cut_left(width + 1).cut_left(width)
}

/// Draws the totals of the largest purposes in up to two fifths of `area`, and removes their lines.
fn draw_purposes(painter: &mut Painter<'_>, area: &mut Rect, summary: &StateSummary) {
    let theme = painter.theme;
    let mut purposes: Vec<_> = summary.totals_by_purpose.iter().collect();
    purposes.sort_by_key(|(_, totals)| Reverse(totals.records));
    let shown = (area.height_usize() * 2 / 5)
        .saturating_sub(1)
        .min(purposes.len());

    let title = if shown < purposes.len() {
        format!("purpose ({shown} of {})", purposes.len())
    } else {
        "purpose".into()
    };
    let mut header = cut_purpose_line(area);
    for heading in ["unsure", "not granted", "granted"] {
        draw_count(painter, &mut header, heading, theme.strong);
    }
    painter.write_line(header, &title, theme.strong);

    for (name, totals) in &purposes[..shown] {
        let not_granted = totals.records - totals.granted - totals.unsure;
        let unsure_style = if totals.unsure > 0 {
            theme.bad
        } else {
            theme.quiet
        };

        let mut line = cut_purpose_line(area);
        for (count, style) in [
            (totals.unsure, unsure_style),
            (not_granted, theme.notable),
            (totals.granted, theme.good),
        ] {
            draw_count(painter, &mut line, &text::format_number(count), style);
        }
        painter.write_line(line, name, theme.plain);
    }
}

fn cut_purpose_line(area: &mut Rect) -> Rect {
    area.cut_top(1).inset().cut_left(MAX_PURPOSE_TABLE_WIDTH)
}

/// Draws a cell at the right end of `line` and removes it, so cells are drawn from right to left.
fn draw_count(painter: &mut Painter<'_>, line: &mut Rect, text: &str, style: Style) {
    painter.write_right(&mut line.cut_right(COUNT_WIDTH), text, style);
}

impl View for StateView {
    fn handle_action(&mut self, action: KeyAction, shared: &SharedState) -> Option<Requests> {
        match action {
            KeyAction::Open => return Some(vec![Request::RunAction(super::subject::TAB.action())]),
            KeyAction::Export => return Some(vec![self.export(shared)]),
            KeyAction::Last if self.at.is_some() => self.at = None,
            _ => {
                let lines = action.line_delta(self.cursor.area.height)?;
                self.cursor.step(lines, self.listed_count(shared));
            }
        }
        Some(Vec::new())
    }

    fn handle_mouse(&mut self, mouse: MouseInput, shared: &SharedState) -> Requests {
        self.cursor.handle_mouse(mouse, self.listed_count(shared));
        Vec::new()
    }

    fn request_answers(&mut self, shared: &SharedState) {
        shared.answers.request(self.question(shared));
    }

    fn has_answers(&self, shared: &SharedState) -> bool {
        shared.answers.is_settled(&self.question(shared))
    }

    fn hints(&self) -> Hints {
        &[
            (KeyAction::EditFilter, "filter"),
            (KeyAction::Open, "subject"),
            (KeyAction::GoToTime, "instant"),
            (KeyAction::Export, "export"),
            (KeyAction::CheckList, "check a list"),
        ]
    }

    fn row_kind(&self) -> RowKind {
        RowKind::Record
    }

    fn selected(&self, shared: &SharedState) -> Option<SelectedEvent> {
        let summary = self.summary(shared)?;
        let record = summary.records.get(self.cursor.selected)?;
        Some(record.deciding_event.clone())
    }

    fn go_to_time(&mut self, at: Millis, _: &SharedState) -> bool {
        self.at = Some(at);
        true
    }

    fn draw(&mut self, shared: &SharedState, painter: &mut Painter<'_>, mut area: Rect) {
        let Some(summary) = self.summary(shared) else {
            let message = if shared.answers.has_failed(&self.question(shared)) {
                "The state is not known."
            } else {
                "Replaying…"
            };
            painter.write_line(area.inset(), message, painter.theme.strong);
            return;
        };

        self.draw_heading(shared, painter, &mut area, &summary);
        if summary.totals.records == 0 {
            return;
        }
        draw_purposes(painter, &mut area, &summary);

        let note = if summary.totals.records > MAX_LISTED_RECORDS {
            format!("the latest {}", text::format_number(MAX_LISTED_RECORDS))
        } else {
            String::new()
        };
        painter.title_bar(&mut area, "Records", &note, PaneFocus::Focused);
        self.draw_records(painter, area, &summary.records);
    }
}
