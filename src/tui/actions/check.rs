//! Checks a list of people against a purpose: asks for the file and the purpose, and shows the answer.

use super::evidence::{ask_to_export_rows, typed_path};
use crate::{
    backend::ByAddress,
    event::{Fields, time},
    jobs::check::{
        Check, CheckFilter, CheckResult, CheckTime, CheckedForm, CheckedRow, ListVerdict,
        RequestedUse,
    },
    output::warnings::caveats::incompleteness,
    source::list::{self, List, ListOptions, SeveralSheets},
    store::Key,
    text,
    tui::{
        action::KeyAction,
        answers::{Asking, Question, Rest},
        component::{Pointer, Popup, Request, Requests},
        key::Press,
        popups::{
            chooser::{Choice, Chooser},
            frame,
            prompt::Prompt,
        },
        questions::Matches,
        shared::Shared,
        widgets::{
            cursor::Cursor,
            paint::{Cut, Painter},
        },
    },
};
use ratatui::layout::Rect;
use std::{path::PathBuf, sync::Arc};

/// The width of the column of entries is taken from this many rows.
const MEASURED_ROWS: usize = 1000;

/// A list that is on its way to being checked.
#[derive(Clone)]
struct PendingCheck {
    list: Arc<List>,
    /// The purpose to suggest.
    likely_purpose: String,
}

/// One sheet of a workbook that has several.
#[derive(Clone)]
struct Sheet {
    path: PathBuf,
    name: String,
    likely_purpose: String,
}

/// The purpose of the latest listed event.
fn likely_purpose(shared: &Shared) -> String {
    let listed = shared
        .answers
        .latest_answer::<Matches>()
        .unwrap_or_default();
    listed
        .rows
        .before(Key::END)
        .find_map(|event| event.purpose().map(String::from))
        .unwrap_or_default()
}

pub fn ask_for_list() -> Request {
    let advice = "A file of usernames or subject ids: one on each line, or a table.";
    Request::open(Prompt::new("Check a list", advice, |reply, shared| {
        let path = typed_path(reply.text);
        let likely_purpose = likely_purpose(shared);
        match list::read(&path, ListOptions::default()) {
            Ok(list) => Ok(vec![ask_for_purpose(PendingCheck {
                list: Arc::new(list),
                likely_purpose,
            })]),
            Err(error) => match error.downcast_ref::<SeveralSheets>() {
                Some(SeveralSheets(names)) => {
                    Ok(vec![ask_for_sheet(&path, names, &likely_purpose)])
                }
                None => Err(format!("{error:#}").into()),
            },
        }
    }))
}

fn ask_for_sheet(path: &std::path::Path, names: &[String], likely_purpose: &str) -> Request {
    let item = |name: &String| {
        let sheet = Sheet {
            path: path.into(),
            name: name.clone(),
            likely_purpose: likely_purpose.into(),
        };
        Choice::new(name, "", sheet)
    };
    Request::open(Chooser::new(
        "Which sheet?",
        names.iter().map(item).collect(),
        open_sheet,
    ))
}

fn open_sheet(sheet: Sheet) -> Request {
    match list::read(
        &sheet.path,
        ListOptions {
            sheet: Some(&sheet.name),
            column: None,
        },
    ) {
        Ok(list) => ask_for_purpose(PendingCheck {
            list: Arc::new(list),
            likely_purpose: sheet.likely_purpose,
        }),
        Err(error) => Request::warn(text::sentence(&format!("{error:#}"))),
    }
}

fn ask_for_purpose(draft: PendingCheck) -> Request {
    let PendingCheck {
        list,
        likely_purpose,
    } = draft;
    let prompt = Prompt::new(
        "For which purpose?",
        "Its whole name or id.",
        move |reply, shared| {
            let question = Checking {
                list: ByAddress(list.clone()),
                purpose: reply.text.into(),
                time_column: None,
                is_masking: shared.settings.masking.is_on(),
            };
            let time_columns = list.time_columns(shared.zone());
            if time_columns.is_empty() {
                return Ok(vec![show_verdicts(question)]);
            }
            Ok(vec![ask_for_time(&question, &time_columns)])
        },
    );
    Request::open(prompt.suggesting(&likely_purpose))
}

/// A list with a column of times may be a send log, which must not be judged as of now.
fn ask_for_time(question: &Checking, time_columns: &[&str]) -> Request {
    let mut items = vec![Choice::new("Now", "may we mail them?", question.clone())];
    for &column in time_columns {
        let at_column = Checking {
            time_column: Some(column.into()),
            ..question.clone()
        };
        items.push(Choice::new(
            format!("At its time in {column}"),
            "a send log",
            at_column,
        ));
    }
    Request::open(Chooser::new(
        "When is each row judged?",
        items,
        show_verdicts,
    ))
}

fn show_verdicts(question: Checking) -> Request {
    Request::open(Verdicts {
        question,
        cursor: Cursor::default(),
    })
}

#[derive(Clone, PartialEq)]
struct Checking {
    list: ByAddress<List>,
    purpose: String,
    /// The column that has each row's time. Without one, all rows are judged as of now.
    time_column: Option<String>,
    is_masking: bool,
}

impl Checking {
    fn run(&self, asking: &Asking) -> anyhow::Result<CheckResult> {
        let zone = &asking.constants.context.zone;
        let time = match &self.time_column {
            Some(column) => {
                let times = self.list.times(&list::TimeColumn {
                    name: column,
                    zone,
                    date_order: None,
                })?;
                CheckTime::PerRow {
                    column: column.clone(),
                    times,
                }
            }
            None => {
                let now = time::now();
                CheckTime::Once(now..now + 1)
            }
        };
        let check = Check {
            list: &self.list.0,
            requested: &RequestedUse {
                purpose: self.purpose.clone(),
                ..RequestedUse::default()
            },
            time: &time,
            filter: &CheckFilter::default(),
            any_version: &asking.constants.any_version,
            masking: &asking.masking(self.is_masking),
            zone,
        };
        check.run(&*asking.backend, &asking.cancel)
    }
}

/// The verdicts, or why there are none. A purpose that is not known is no failure to try again after.
type CheckAnswer = Result<CheckResult, String>;

impl Question for Checking {
    type Answer = CheckAnswer;
    const WHAT: &str = "the list's verdicts";
    const REST: Rest = Rest::LONG;

    fn answer(&self, asking: &Asking) -> anyhow::Result<CheckAnswer> {
        let answer = self.run(asking);
        asking.cancel.check()?;
        Ok(answer.map_err(|error| text::sentence(&format!("{error:#}"))))
    }
}

struct Verdicts {
    question: Checking,
    cursor: Cursor,
}

/// Which rows an export holds.
#[derive(Clone, Copy, PartialEq)]
enum Exported {
    Everyone,
    OnlyGranted,
}

impl Verdicts {
    fn answer(&self, shared: &Shared) -> Option<Arc<CheckAnswer>> {
        shared.answers.to(&self.question)
    }

    fn row_count(&self) -> usize {
        self.question.list.rows.len()
    }

    /// Asks where to write the rows, with the list's own columns.
    fn export(&self, exported: Exported, shared: &Shared) -> Option<Request> {
        let answer = self.answer(shared).filter(|answer| answer.is_ok())?;
        let (title, suggestion) = match exported {
            Exported::Everyone => ("Export the verdicts", "checked.csv"),
            Exported::OnlyGranted => ("Export the granted rows", "granted.csv"),
        };
        // A list of one column has nothing to carry through but its entries.
        let columns = &self.question.list.columns;
        let kept_columns = if columns.len() > 1 {
            columns.clone()
        } else {
            Vec::new()
        };
        let has_row_times = self.question.time_column.is_some();
        Some(ask_to_export_rows(
            title,
            suggestion,
            "row",
            shared,
            move |writer, _, masking| {
                let rows = answer.iter().flat_map(|result| &result.rows);
                let rows: Vec<&CheckedRow> = rows
                    .filter(|row| {
                        exported == Exported::Everyone || row.answer.verdict == ListVerdict::GRANTED
                    })
                    .collect();
                let form = CheckedForm {
                    masking,
                    kept_columns: kept_columns.clone(),
                    has_row_times,
                };
                Ok(writer.write(&rows, &form)?)
            },
        ))
    }

    fn draw_summary(
        &self,
        shared: &Shared,
        painter: &mut Painter<'_>,
        area: &mut Rect,
        result: &CheckResult,
    ) {
        let theme = painter.theme;
        painter.paragraph(area, &result.summary[0], theme.strong);
        if let Some(warning) = incompleteness(&shared.omissions()) {
            painter.paragraph(area, &warning, theme.bad);
        }
        let remarks = self
            .question
            .list
            .remarks
            .iter()
            .map(|remark| text::sentence(remark));
        let notes: Vec<String> = remarks.chain(result.summary[1..].iter().cloned()).collect();
        painter.paragraph(area, &notes.join(" "), theme.quiet);
    }

    fn draw_rows(
        &mut self,
        shared: &Shared,
        painter: &mut Painter<'_>,
        mut area: Rect,
        rows: &[CheckedRow],
    ) {
        let theme = painter.theme;
        let masking = &shared.settings.masking;
        let mut below = area.cut_bottom(if area.high() > 6 { 3 } else { 0 });
        let entry_widths = rows
            .iter()
            .take(MEASURED_ROWS)
            .map(|row| text::width(&row.masked_entry(masking)));
        let entry_width = entry_widths.max().unwrap_or(0).min(area.wide() / 3);
        let number_width = rows.last().map_or(0, |row| row.number().to_string().len());
        for index in self.cursor.window(rows.len(), area) {
            let row = &rows[index];
            let whole = area.cut_top(1);
            let mut line = whole;
            let verdict_style = match row.answer.verdict {
                ListVerdict::Known(verdict) => theme.of_verdict(verdict),
                ListVerdict::NoRecord => theme.quiet,
            };
            painter.line(
                line.cut_left(number_width + 1),
                &format!("{:>number_width$}", row.number()),
                theme.quiet,
            );
            painter.line(line.cut_left(13), row.answer.verdict.name(), verdict_style);
            painter.line(
                line.cut_left(entry_width + 2).cut_left(entry_width),
                &row.masked_entry(masking),
                theme.plain,
            );
            painter.line(line, &row.answer.reason, theme.quiet);
            if index == self.cursor.at {
                painter.select(whole);
                painter.paragraph(&mut below, &text::sentence(&row.answer.reason), theme.plain);
            }
        }
    }
}

impl Popup for Verdicts {
    fn ask(&mut self, shared: &Shared) {
        shared.answers.want(self.question.clone());
    }

    fn draw(&mut self, shared: &Shared, painter: &mut Painter<'_>, screen: Rect) -> Rect {
        let theme = painter.theme;
        let width = screen.wide().saturating_sub(6).min(130);
        let height = (self.row_count() + 13).min(screen.high().saturating_sub(4));
        let (whole, mut area) = frame::draw(painter, screen, (width, height), "Check a list", "");
        match self.answer(shared).as_deref() {
            None => painter.line(area, "Checking…", theme.strong),
            Some(Err(reason)) => painter.paragraph(&mut area, reason, theme.bad),
            Some(Ok(result)) => {
                self.draw_summary(shared, painter, &mut area, result);
                self.draw_rows(shared, painter, area, &result.rows);
            }
        }
        whole
    }

    fn press(&mut self, press: Press, shared: &Shared) -> Requests {
        let action = shared.settings.keymap.action(press);
        if press.code.is_esc() || action == Some(KeyAction::Quit) {
            return vec![Request::ClosePopup];
        }
        if let Some(lines) = action.and_then(|action| action.lines(self.cursor.area.height)) {
            self.cursor.step(lines, self.row_count());
            return Vec::new();
        }
        let exported = match press.letter() {
            Some('e') => Exported::Everyone,
            Some('E') => Exported::OnlyGranted,
            _ => return Vec::new(),
        };
        self.export(exported, shared).into_iter().collect()
    }

    fn point(&mut self, pointer: Pointer) -> Requests {
        self.cursor.point(pointer, self.row_count());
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
