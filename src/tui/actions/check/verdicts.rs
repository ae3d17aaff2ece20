//! The popup that shows the result of checking a list, and exports it.
//!
//! A verdict says whether one entry of the list (a username or a subject id) has consented. The popup shows a summary,
//! then one line per entry. It holds no result itself, but looks up the latest answer on every frame. Column widths
//! come from the first rows only, so a long list draws quickly but a wide entry further down may be truncated.

use super::question::{CheckAnswer, CheckQuestion};
use crate::{
    jobs::check::{CheckResult, CheckedForm, CheckedRow, ListVerdict},
    output::{Masking, warnings::caveats::incomplete_warning},
    text,
    tui::{
        action::KeyAction,
        actions::evidence::ask_to_export_rows,
        component::{MouseInput, Popup, Request, Requests},
        key::KeyPress,
        popups::frame,
        shared::SharedState,
        widgets::{
            cursor::Cursor,
            paint::{Cut, Painter},
        },
    },
};
use ratatui::layout::Rect;
use std::sync::Arc;

const MAX_POPUP_WIDTH: usize = 130;
/// The columns of the screen that the popup's content leaves free, on both sides together.
const HORIZONTAL_MARGIN: usize = 6;
/// The lines of the screen that the popup's content leaves free, above and below together.
const VERTICAL_MARGIN: usize = 4;
/// The lines that are allowed, on top of one per row, for the summary and the selected row's reason.
const EXTRA_HEIGHT: usize = 13;

/// The lines below the rows that show the selected row's reason in full.
const REASON_HEIGHT: usize = 3;
/// With fewer lines than this below the summary, all of them are used for rows.
const MIN_HEIGHT_FOR_REASON: usize = 7;

/// The width of the verdict column, including the gap after it.
const VERDICT_WIDTH: usize = 13;
/// The gap between the entry and the reason.
const ENTRY_GAP: usize = 2;
/// How many rows are measured to find the width of the entry column.
const MAX_MEASURED_ROWS: usize = 1000;

/// Opens the popup, which starts the check.
pub fn show_verdicts(question: CheckQuestion) -> Request {
    Request::open_popup(VerdictsPopup {
        question,
        cursor: Cursor::default(),
    })
}

struct VerdictsPopup {
    question: CheckQuestion,
    cursor: Cursor,
}

/// Which rows an export holds.
#[derive(Clone, Copy)]
enum ExportedVerdicts {
    All,
    OnlyGranted,
}

impl ExportedVerdicts {
    fn title(self) -> &'static str {
        match self {
            Self::All => "Export the verdicts",
            Self::OnlyGranted => "Export the granted rows",
        }
    }

    fn suggested_file_name(self) -> &'static str {
        match self {
            Self::All => "checked.csv",
            Self::OnlyGranted => "granted.csv",
        }
    }

    /// Returns the rows of `answer` to export, in the order of the list. A failed check has none.
    fn select_rows(self, answer: &CheckAnswer) -> Vec<&CheckedRow> {
        let Ok(result) = answer else {
            return Vec::new();
        };
        result
            .rows
            .iter()
            .filter(|row| self.includes(row))
            .collect()
    }

    fn includes(self, row: &CheckedRow) -> bool {
        match self {
            Self::All => true,
            Self::OnlyGranted => row.answer.verdict == ListVerdict::GRANTED,
        }
    }
}

/// The widths of the columns that depend on the list, without the gaps after them.
#[derive(Clone, Copy)]
struct VerdictColumnWidths {
    number: usize,
    entry: usize,
}

impl VerdictColumnWidths {
    /// Measures `rows` as they are shown. The entries get at most a third of `total_width`.
    fn measure(rows: &[CheckedRow], masking: &Masking, total_width: usize) -> Self {
        let widest_entry = rows
            .iter()
            .take(MAX_MEASURED_ROWS)
            .map(|row| text::width(&row.masked_entry(masking)))
            .max()
            .unwrap_or(0);
        Self {
            number: rows.last().map_or(0, |row| row.number().to_string().len()),
            entry: widest_entry.min(total_width / 3),
        }
    }
}

impl VerdictsPopup {
    /// Returns the latest answer, or `None` until the check has finished once.
    fn answer(&self, shared: &SharedState) -> Option<Arc<CheckAnswer>> {
        shared.answers.get(&self.question)
    }

    fn row_count(&self) -> usize {
        self.question.list.rows.len()
    }

    /// Asks where to write the verdicts, together with the columns of the original list.
    ///
    /// Does nothing if the check has not finished or has failed.
    fn ask_to_export(&self, exported: ExportedVerdicts, shared: &SharedState) -> Requests {
        let Some(answer) = self.answer(shared).filter(|answer| answer.is_ok()) else {
            return Vec::new();
        };

        // A list of one column holds nothing but its entries, which the export has anyway.
        let columns = &self.question.list.columns;
        let kept_columns = if columns.len() > 1 {
            columns.clone()
        } else {
            Vec::new()
        };
        let has_row_times = self.question.time_column.is_some();

        vec![ask_to_export_rows(
            exported.title(),
            exported.suggested_file_name(),
            "row",
            shared,
            move |writer, _, masking| {
                let form = CheckedForm {
                    masking,
                    kept_columns: kept_columns.clone(),
                    has_row_times,
                };
                Ok(writer.write(&exported.select_rows(&answer), &form)?)
            },
        )]
    }

    /// Draws the verdict counts, a warning if events may be missing, and any notes. Removes their lines from `area`.
    fn draw_summary(
        &self,
        shared: &SharedState,
        painter: &mut Painter<'_>,
        area: &mut Rect,
        result: &CheckResult,
    ) {
        let theme = painter.theme;
        let verdict_counts = &result.summary[0];
        painter.write_paragraph(area, verdict_counts, theme.strong);

        if let Some(warning) = incomplete_warning(&shared.omissions()) {
            painter.write_paragraph(area, &warning, theme.bad);
        }

        let list_remarks = &self.question.list.remarks;
        let mut notes: Vec<String> = list_remarks
            .iter()
            .map(|remark| text::sentence(remark))
            .collect();
        notes.extend_from_slice(&result.summary[1..]);
        painter.write_paragraph(area, &notes.join(" "), theme.quiet);
    }

    /// Draws the rows that are scrolled into view and, if there is room, the selected row's reason below them.
    fn draw_rows(
        &mut self,
        shared: &SharedState,
        painter: &mut Painter<'_>,
        mut area: Rect,
        rows: &[CheckedRow],
    ) {
        let theme = painter.theme;
        let masking = &shared.settings.masking;
        let reason_height = if area.height_usize() >= MIN_HEIGHT_FOR_REASON {
            REASON_HEIGHT
        } else {
            0
        };
        let mut reason_area = area.cut_bottom(reason_height);
        let widths = VerdictColumnWidths::measure(rows, masking, area.width_usize());

        for index in self.cursor.scroll_into_view(rows.len(), area) {
            let row = &rows[index];
            let line = area.cut_top(1);
            draw_row(painter, line, row, widths, masking);

            if index == self.cursor.selected {
                painter.highlight(line);
                let reason = text::sentence(&row.answer.reason);
                painter.write_paragraph(&mut reason_area, &reason, theme.plain);
            }
        }
    }
}

/// Draws the number, the verdict, the entry and as much of the reason as fits on `line`.
fn draw_row(
    painter: &mut Painter<'_>,
    mut line: Rect,
    row: &CheckedRow,
    widths: VerdictColumnWidths,
    masking: &Masking,
) {
    let theme = painter.theme;

    let number = format!("{:>width$}", row.number(), width = widths.number);
    painter.write_line(line.cut_left(widths.number + 1), &number, theme.quiet);

    let verdict_style = match row.answer.verdict {
        ListVerdict::Known(verdict) => theme.verdict_style(verdict),
        ListVerdict::NoRecord => theme.quiet,
    };
    let verdict_area = line.cut_left(VERDICT_WIDTH);
    painter.write_line(verdict_area, row.answer.verdict.name(), verdict_style);

    let entry_area = line
        .cut_left(widths.entry + ENTRY_GAP)
        .cut_left(widths.entry);
    painter.write_line(entry_area, &row.masked_entry(masking), theme.plain);

    painter.write_line(line, &row.answer.reason, theme.quiet);
}

impl Popup for VerdictsPopup {
    fn request_answers(&mut self, shared: &SharedState) {
        shared.answers.request(self.question.clone());
    }

    fn draw(&mut self, shared: &SharedState, painter: &mut Painter<'_>, screen: Rect) -> Rect {
        let theme = painter.theme;
        let available_width = screen.width_usize().saturating_sub(HORIZONTAL_MARGIN);
        let available_height = screen.height_usize().saturating_sub(VERTICAL_MARGIN);
        let width = available_width.min(MAX_POPUP_WIDTH);
        let height = available_height.min(self.row_count() + EXTRA_HEIGHT);
        let size = frame::ContentSize { width, height };
        let areas = frame::draw(painter, screen, size, "Check a list", "");
        let mut area = areas.content;

        match self.answer(shared).as_deref() {
            None => painter.write_line(area, "Checking…", theme.strong),
            Some(Err(reason)) => painter.write_paragraph(&mut area, reason, theme.bad),
            Some(Ok(result)) => {
                self.draw_summary(shared, painter, &mut area, result);
                self.draw_rows(shared, painter, area, &result.rows);
            }
        }
        areas.outer
    }

    fn handle_key(&mut self, press: KeyPress, shared: &SharedState) -> Requests {
        let action = shared.settings.keymap.action(press);
        if press.code.is_esc() || action == Some(KeyAction::Quit) {
            return vec![Request::ClosePopup];
        }
        if let Some(lines) = action.and_then(|action| action.line_delta(self.cursor.area.height)) {
            self.cursor.step(lines, self.row_count());
            return Vec::new();
        }

        match press.typed_char() {
            Some('e') => self.ask_to_export(ExportedVerdicts::All, shared),
            Some('E') => self.ask_to_export(ExportedVerdicts::OnlyGranted, shared),
            _ => Vec::new(),
        }
    }

    fn handle_mouse(&mut self, mouse: MouseInput) -> Requests {
        self.cursor.handle_mouse(mouse, self.row_count());
        Vec::new()
    }

    fn hints(&self) -> &'static [(&'static str, &'static str)] {
        &[
            ("↑↓", "scroll"),
            ("e", "export all"),
            ("E", "export the granted"),
            ("esc", "close"),
        ]
    }
}
