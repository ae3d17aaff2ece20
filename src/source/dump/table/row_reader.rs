//! Decides what a row that has been split into cells is, and stores its events.
//!
//! A row is skipped only if it is recognised as a decoration, such as a rule or a row of totals. Any other row must
//! yield an event or an error, so that none is lost unnoticed.

use super::{
    decoration,
    dialect::{self, Dialect},
    event::{self, ProblemCell},
    row::RowCells,
    splitter::SplitCells,
};
use crate::{
    event::{Field, json::Json},
    source::dump::{
        columns::{
            cell::{CellProblem, CellReader},
            header::Header,
        },
        console,
        decode::{NOT_UTF8, TextLocation},
        output::ReadOutput,
        unwrap::Unwrapper,
    },
    text,
};
use std::{borrow::Cow, ops::Range};

const NOT_AN_EVENT: &str =
    "the row is not a Verify event: it has no event type, state, purpose or consent id";

/// Reads the rows below one header, and remembers what they have shown.
pub struct TableRowReader {
    pub header: Header,
    pub cell_reader: CellReader,
    pub dialect: Dialect,
    reported: ReportedCellProblems,
    /// Whether there has been a row that was neither a decoration nor malformed.
    has_data_rows: bool,
    has_reported_missing_time: bool,
}

impl TableRowReader {
    /// Returns a reader for the rows below `header`.
    pub fn new(header: Header, cell_reader: CellReader) -> Self {
        Self {
            header,
            cell_reader,
            dialect: Dialect::default(),
            reported: ReportedCellProblems::default(),
            has_data_rows: false,
            has_reported_missing_time: false,
        }
    }

    /// Stores the events of the row at `span` in `bytes`, whose cells are `split`.
    ///
    /// An error is the cause for which the row cannot be read. The caller reports it, unless the row is a new header.
    pub fn read(
        &mut self,
        bytes: &[u8],
        span: Range<usize>,
        split: &mut SplitCells,
        location: &mut TextLocation,
        output: &mut ReadOutput,
    ) -> Result<(), String> {
        let raw_row = &bytes[span.clone()];
        let cell_count = split.count();
        if self.skip_console_line(raw_row, cell_count) {
            return Ok(());
        }

        let (contents, quoted) = split.contents_and_quoting();
        let mut cells: Vec<Cow<'_, str>> = contents
            .map(|content| location.decode(output, bytes, span.clone(), content))
            .collect::<Option<_>>()
            .ok_or(NOT_UTF8)?;
        let column_count = self.header.columns.len();
        if cell_count > column_count {
            dialect::join_escaped_delimiters(self.header.delimiter, &mut cells, quoted);
        }
        for remark in self.dialect.restore(&self.header, &mut cells, quoted) {
            location.remark(output, bytes, span.start, &remark);
        }

        let row = self.row(&cells);
        let width = row.width();
        if width == 0 || (width == 1 && console::is_code_fence(cells[0].as_bytes())) {
            return Ok(());
        }
        let is_totals = decoration::looks_like_totals(&row);
        let is_units = !self.has_data_rows && decoration::looks_like_units(&row);
        if (is_totals || is_units) && !decoration::has_sign_of_event(&row, &self.cell_reader) {
            let remark = if is_totals {
                "set aside a row of totals"
            } else {
                "set aside a row of units below the header"
            };
            location.remark(output, bytes, span.start, remark);
            return Ok(());
        }
        if width > column_count
            || is_truncated(raw_row, cell_count, column_count)
            || row.repeats_header()
        {
            return Err(format!(
                "the row has {} where the header has {column_count}",
                text::format_count(cell_count, "cell")
            ));
        }

        let mut unwrapper = Unwrapper::new(output, bytes);
        let has_embedded_events = row.take_embedded_events(&mut unwrapper);
        self.has_data_rows = true;
        if !has_embedded_events {
            self.take_event_from_columns(&cells, &mut unwrapper)?;
        }
        unwrapper.report(location, span.start);
        Ok(())
    }

    fn row<'a>(&'a self, cells: &'a [Cow<'a, str>]) -> RowCells<'a> {
        RowCells {
            header: &self.header,
            cells,
        }
    }

    /// Returns whether a row is one of a console's own lines, and notes whether a console has padded the table.
    fn skip_console_line(&mut self, line: &[u8], cell_count: usize) -> bool {
        let is_rule = console::is_rule(line);
        let has_border = self.header.delimiter == b'|' && line.starts_with(b"| ");
        self.dialect.is_padded |= is_rule || has_border;

        let may_be_status = cell_count == 1 || line.starts_with(b"sep=");
        is_rule || (may_be_status && console::is_decoration(line))
    }

    /// Stores the event whose fields are `cells`, and passes the problems with them to `unwrapper`.
    fn take_event_from_columns(
        &mut self,
        cells: &[Cow<'_, str>],
        unwrapper: &mut Unwrapper<'_>,
    ) -> Result<(), String> {
        let row = RowCells {
            header: &self.header,
            cells,
        };
        let event = event::build(&row, &self.dialect, &mut self.cell_reader)?;

        for ProblemCell { index, problem, .. } in event.problems {
            let column = &self.header.columns[index];
            if let Some(field) = column.role.field() {
                unwrapper.suppress_errors_in(field);
            }
            if self.reported.should_report(index, problem) {
                unwrapper.add_error(problem.explain(&column.name), cells[index].to_string());
            }
        }
        let has_time = self.header.has_time();
        if !has_time {
            unwrapper.suppress_errors_in(Field::Time);
        }

        if !unwrapper.take(Json::from_valid(&event.json)) {
            return Err(NOT_AN_EVENT.into());
        }
        if !has_time && !self.has_reported_missing_time {
            self.has_reported_missing_time = true;
            unwrapper.add_error(self.header.explain_missing_time(), String::new());
        }
        Ok(())
    }
}

/// The problems that are reported once for each column, and already have been.
#[derive(Default)]
struct ReportedCellProblems {
    by_column: Vec<(usize, CellProblem)>,
}

impl ReportedCellProblems {
    /// Returns whether to report `problem` in the column at `index`, and remembers that it has been reported.
    fn should_report(&mut self, index: usize, problem: CellProblem) -> bool {
        if self.by_column.contains(&(index, problem)) {
            return false;
        }
        if !problem.is_reported_for_each_row() {
            self.by_column.push((index, problem));
        }
        true
    }
}

/// Returns whether a row has lost its last cells.
///
/// Some programs omit the empty cells at the end of a row. So a short row is accepted if it has a line ending and more
/// than half of the columns.
fn is_truncated(raw_row: &[u8], cell_count: usize, column_count: usize) -> bool {
    let has_line_ending = matches!(raw_row.last(), Some(b'\n' | b'\r'));
    cell_count < column_count && (cell_count * 2 <= column_count || !has_line_ending)
}
