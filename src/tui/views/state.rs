//! Everyone's consents at an instant: how each purpose stands, and the records behind that.

use crate::{
    backend::ByAddress,
    consent::{Basis, Record, Replay, Verdict},
    event::{
        Fields, State,
        time::{self, Millis},
    },
    filter::{Filter, RowKind},
    output::{
        Masking,
        forms::state::{RecordColumn, RecordForm},
        warnings::caveats::{Totals, incompleteness},
    },
    store::{Key, Rows},
    text,
    tui::{
        action::{ActionSpec, KeyAction},
        actions::evidence::ask_to_export_rows,
        answers::{Asking, Question, Rest},
        component::{Hints, Pointer, Request, Requests, Selected, Tab, View},
        shared::Shared,
        widgets::{
            cursor::Cursor,
            paint::{Cut, Painter},
        },
    },
};
use ratatui::layout::Rect;
use std::{collections::BTreeMap, sync::Arc};

pub static TAB: Tab = Tab::of::<StateView>(
    "State",
    ActionSpec::of_view("state", "6", "State: everyone's consents at an instant"),
);

/// The records that were decided last are listed. Others are reached by filtering, or exported.
const MAX_LISTED: usize = 2000;
/// With their widths, in the order in which they get room.
const COLUMNS: [(RecordColumn, usize); 7] = [
    (RecordColumn::Verdict, 11),
    (RecordColumn::User, 24),
    (RecordColumn::Purpose, 20),
    (RecordColumn::State, 18),
    (RecordColumn::Since, 21),
    (RecordColumn::Attribute, 16),
    (RecordColumn::Application, 16),
];

struct ListedRecord {
    cells: [String; COLUMNS.len()],
    verdict: Verdict,
    state: Option<State>,
    deciding: Selected,
}

#[derive(Default)]
struct StateSummary {
    at: Millis,
    totals: Totals,
    purposes: BTreeMap<String, Totals>,
    /// Latest first.
    records: Vec<ListedRecord>,
}

#[derive(Clone, PartialEq)]
struct Everyone {
    filter: ByAddress<Filter>,
    /// `None` for now.
    at: Option<Millis>,
    is_masking: bool,
}

impl Everyone {
    fn for_each_part(
        &self,
        at: Millis,
        asking: &Asking,
        mut each: impl FnMut(Vec<Record<'_>>) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        asking
            .backend
            .stream_histories(&[], &asking.cancel, &mut |part| {
                let basis = Basis {
                    at,
                    catalog: &part.catalog,
                    any_version: &asking.constants.any_version,
                };
                let mut records = Replay::of(&part.events, basis).records;
                records.retain(|record| self.filter.matches(record));
                asking.cancel.check()?;
                each(records)
            })
    }
}

impl StateSummary {
    fn add(&mut self, records: &[Record<'_>], masking: &Masking) {
        for record in records {
            self.totals.add(record);
            self.purposes
                .entry(RecordColumn::Purpose.cell(record, masking))
                .or_default()
                .add(record);
        }
        let oldest = self
            .records
            .get(MAX_LISTED - 1)
            .map_or(Key::FIRST, |last| last.deciding.key);
        let latest = records
            .iter()
            .rev()
            .take(MAX_LISTED)
            .filter(|record| record.deciding.key() > oldest);
        // Copies, since a few events of each part would otherwise keep all of every part in memory.
        let kept = Rows::copied(latest.clone().map(|record| record.deciding));
        self.records.extend(latest.map(|record| ListedRecord {
            cells: COLUMNS.map(|(heading, _)| heading.in_words(record, masking)),
            verdict: record.verdict,
            state: record.state(),
            deciding: Selected::among(&kept, record.deciding.key()),
        }));
        self.records
            .sort_by_key(|record| std::cmp::Reverse(record.deciding.key));
        self.records.truncate(MAX_LISTED);
    }
}

impl Question for Everyone {
    type Answer = StateSummary;
    const WHAT: &str = "everyone's state";
    const REST: Rest = Rest::LONG;

    fn answer(&self, asking: &Asking) -> anyhow::Result<StateSummary> {
        let mut standing = StateSummary {
            at: self.at.unwrap_or_else(time::now),
            ..StateSummary::default()
        };
        self.for_each_part(standing.at, asking, |records| {
            standing.add(&records, &asking.masking(self.is_masking));
            Ok(())
        })?;
        Ok(standing)
    }
}

#[derive(Clone, Default)]
struct StateView {
    at: Option<Millis>,
    cursor: Cursor,
}

fn draw_purposes(painter: &mut Painter<'_>, area: &mut Rect, standing: &StateSummary) {
    let (theme, mut purposes): (_, Vec<_>) = (painter.theme, standing.purposes.iter().collect());
    purposes.sort_by_key(|(_, totals)| std::cmp::Reverse(totals.records));
    let room = (area.high() * 2 / 5).saturating_sub(1).min(purposes.len());
    let more = if room < purposes.len() {
        format!(" ({room} of {})", purposes.len())
    } else {
        String::new()
    };
    let mut row = |name: &str, cells: [String; 3], styles: [ratatui::style::Style; 4]| {
        let mut line = area.cut_top(1).inset().cut_left(74);
        for (cell, style) in cells.iter().zip(&styles[1..]).rev() {
            painter.put_right(&mut line.cut_right(13), cell, *style);
        }
        painter.line(line, name, styles[0]);
    };
    row(
        &format!("purpose{more}"),
        ["granted", "not granted", "unsure"].map(String::from),
        [theme.strong; 4],
    );
    for (name, totals) in &purposes[..room] {
        let counts = [
            totals.granted,
            totals.records - totals.granted - totals.unsure,
            totals.unsure,
        ];
        row(
            name,
            counts.map(text::grouped),
            [
                theme.plain,
                theme.good,
                theme.notable,
                if totals.unsure > 0 {
                    theme.bad
                } else {
                    theme.quiet
                },
            ],
        );
    }
}

impl StateView {
    fn question(&self, shared: &Shared) -> Everyone {
        Everyone {
            filter: shared.scope.filter.clone(),
            at: self.at,
            is_masking: shared.settings.masking.is_on(),
        }
    }

    /// Verdicts for another filter or instant are not shown meanwhile, since they could be taken for these.
    fn standing(&self, shared: &Shared) -> Option<Arc<StateSummary>> {
        shared.answers.to(&self.question(shared))
    }

    fn export(&self, shared: &Shared) -> Request {
        let question = self.question(shared);
        ask_to_export_rows(
            "Export the records",
            "consent-state.csv",
            "record",
            shared,
            move |writer, asking, masking| {
                let form = RecordForm {
                    masking,
                    headings: Vec::new(),
                };
                question.for_each_part(question.at.unwrap_or_else(time::now), asking, |records| {
                    Ok(writer.write(&records, &form)?)
                })
            },
        )
    }

    fn draw_records(
        &mut self,
        painter: &mut Painter<'_>,
        mut area: Rect,
        records: &[ListedRecord],
    ) {
        let theme = painter.theme;
        let cells = |line: Rect| {
            let mut line = line.inset();
            COLUMNS.map(|(_, width)| {
                if width <= line.wide() + 4 {
                    line.cut_left(width + 1).cut_left(width)
                } else {
                    line.cut_left(usize::MAX).cut_left(0)
                }
            })
        };
        for (place, (heading, _)) in cells(area.cut_top(1)).into_iter().zip(COLUMNS) {
            painter.line(place, heading.title(), theme.strong);
        }
        for at in self.cursor.window(records.len(), area) {
            let (record, line) = (&records[at], area.cut_top(1));
            for ((place, cell), (heading, _)) in
                cells(line).into_iter().zip(&record.cells).zip(COLUMNS)
            {
                let style = match heading {
                    RecordColumn::Verdict => theme.of_verdict(record.verdict),
                    RecordColumn::State => theme.of_state(record.state),
                    _ => theme.plain,
                };
                painter.line(place, cell, style);
            }
            if at == self.cursor.at {
                painter.select(line);
            }
        }
    }

    fn listed(&self, shared: &Shared) -> usize {
        self.standing(shared)
            .map_or(0, |standing| standing.records.len())
    }
}

impl View for StateView {
    fn act(&mut self, action: KeyAction, shared: &Shared) -> Option<Requests> {
        match action {
            KeyAction::Open => return Some(vec![Request::Act(super::subject::TAB.action())]),
            KeyAction::Export => return Some(vec![self.export(shared)]),
            KeyAction::Last if self.at.is_some() => self.at = None,
            _ => self
                .cursor
                .step(action.lines(self.cursor.area.height)?, self.listed(shared)),
        }
        Some(Vec::new())
    }

    fn point(&mut self, pointer: Pointer, shared: &Shared) -> Requests {
        self.cursor.point(pointer, self.listed(shared));
        Vec::new()
    }

    fn ask(&mut self, shared: &Shared) {
        shared.answers.want(self.question(shared));
    }

    fn is_current(&self, shared: &Shared) -> bool {
        shared.answers.is_settled(&self.question(shared))
    }

    fn hints(&self) -> Hints {
        use KeyAction::*;
        &[
            (EditFilter, "filter"),
            (Open, "subject"),
            (GoToTime, "instant"),
            (Export, "export"),
            (CheckList, "check a list"),
        ]
    }

    fn row_kind(&self) -> RowKind {
        RowKind::Record
    }

    fn selected(&self, shared: &Shared) -> Option<Selected> {
        Some(
            self.standing(shared)?
                .records
                .get(self.cursor.at)?
                .deciding
                .clone(),
        )
    }

    fn go_to_time(&mut self, at: Millis, _: &Shared) -> bool {
        self.at = Some(at);
        true
    }

    fn draw(&mut self, shared: &Shared, painter: &mut Painter<'_>, mut area: Rect) {
        let theme = painter.theme;
        let Some(standing) = self.standing(shared) else {
            let news = if shared.answers.has_failed(&self.question(shared)) {
                "The state is not known."
            } else {
                "Replaying…"
            };
            return painter.line(area.inset(), news, theme.strong);
        };
        let (mut title, totals) = (area.cut_top(1).inset(), &standing.totals);
        painter.put_right(
            &mut title,
            &format!(
                " as of {}",
                self.at.map_or("now".into(), |at| shared.zone().long(at))
            ),
            theme.strong,
        );
        painter.line(
            title,
            &format!(
                "{}: {}",
                text::counted(totals.records, "record"),
                totals.verdicts()
            ),
            theme.strong,
        );
        if let Some(warning) = incompleteness(&shared.omissions()) {
            painter.line(area.cut_top(1).inset(), &warning, theme.bad);
        }
        let coverage = crate::output::warnings::caveats::coverage(
            shared.summary().span,
            standing.at,
            shared.zone(),
        );
        let mut lines = area.cut_top(if area.wide() < 110 { 2 } else { 1 }).inset();
        painter.paragraph(
            &mut lines,
            &format!("{} No record means unknown.", coverage[0]),
            theme.quiet,
        );
        if totals.records > 0 {
            draw_purposes(painter, &mut area, &standing);
            let cut = if totals.records > MAX_LISTED {
                format!("the latest {}", text::grouped(MAX_LISTED))
            } else {
                String::new()
            };
            painter.rule(&mut area, "Records", &cut, true);
            self.draw_records(painter, area, &standing.records);
        }
    }
}
