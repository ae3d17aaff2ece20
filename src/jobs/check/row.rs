//! The answer for one row of a list, and how it is printed.

use crate::{
    consent::Verdict,
    event::{
        Field, Fields,
        json::{self, Json},
        time::{Millis, Zone},
    },
    filter::{Computed, Filterable, RowKind, RowValue},
    output::{
        Masking,
        format::{
            rows::{Form, OWN_COLUMNS_KEY, printed_keys, printed_values},
            table,
        },
    },
    source::list::List,
    text::fold,
};
use std::{borrow::Cow, str::FromStr, sync::Arc};

/// The verdict on an entry of a list.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ListVerdict {
    Known(Verdict),
    /// No loaded event gives the person a record, so their answer is unknown.
    NoRecord,
}

impl ListVerdict {
    pub const GRANTED: Self = Self::Known(Verdict::Granted);
    pub const UNSURE: Self = Self::Known(Verdict::Unsure);
    pub const ALL: [Self; 4] = [
        Self::GRANTED,
        Self::Known(Verdict::NotGranted),
        Self::UNSURE,
        Self::NoRecord,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Known(verdict) => verdict.name(),
            Self::NoRecord => "no-record",
        }
    }
}

impl From<Option<Verdict>> for ListVerdict {
    fn from(verdict: Option<Verdict>) -> Self {
        verdict.map_or(Self::NoRecord, Self::Known)
    }
}

impl FromStr for ListVerdict {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let known = Self::ALL
            .into_iter()
            .find(|verdict| verdict.name().eq_ignore_ascii_case(name.trim()));
        known.ok_or_else(|| format!("the verdicts are {}", Self::ALL.map(Self::name).join(", ")))
    }
}

/// Why an entry is unsure, where that is no doubt about one record.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum EntryDoubt {
    RecordsDisagree,
    SeveralPeople,
    FormerName,
    AmbiguousId,
    UnreadableTime,
    ImpreciseTime,
}

impl EntryDoubt {
    pub fn name(self) -> &'static str {
        match self {
            Self::RecordsDisagree => "records-disagree",
            Self::SeveralPeople => "several-people",
            Self::FormerName => "former-name",
            Self::AmbiguousId => "ambiguous-id",
            Self::UnreadableTime => "unreadable-time",
            Self::ImpreciseTime => "imprecise-time",
        }
    }
}

/// What was found about one entry. Only `reason` is masked already.
#[derive(Clone)]
pub struct EntryAnswer {
    pub verdict: ListVerdict,
    pub reason: String,
    /// The names of the record's doubts, and of any [`EntryDoubt`].
    pub doubts: Vec<&'static str>,
    pub subject: Option<String>,
    pub consent_id: Option<String>,
    pub event_id: Option<String>,
    pub event_time: Option<Millis>,
    /// If the check was for a date: when the verdict first changed later on that date.
    pub changed_later_at: Option<Millis>,
}

impl EntryAnswer {
    /// Returns an answer that rests on no record.
    pub fn new(verdict: ListVerdict, reason: impl Into<String>) -> Self {
        Self {
            verdict,
            reason: reason.into(),
            doubts: Vec::new(),
            subject: None,
            consent_id: None,
            event_id: None,
            event_time: None,
            changed_later_at: None,
        }
    }

    /// Returns an unsure answer that rests on no record.
    pub fn unsure(doubt: EntryDoubt, reason: String) -> Self {
        Self {
            doubts: vec![doubt.name()],
            ..Self::new(ListVerdict::UNSURE, reason)
        }
    }

    pub fn has_doubt(&self, doubt: EntryDoubt) -> bool {
        self.doubts.contains(&doubt.name())
    }
}

/// One row of a list, with its answer.
pub struct CheckedRow {
    pub(super) list: Arc<List>,
    /// Its index among the list's rows.
    pub(super) index: usize,
    /// The entry is a UID, and not a username.
    pub(super) is_uid: bool,
    /// The instant that was judged, unless the row's own time is unreadable.
    pub(super) at: Option<Millis>,
    pub(super) zone: Zone,
    pub answer: EntryAnswer,
}

/// Returns the names by which a filter or a count reads a column of the list: `columns.NAME`, and `NAME` alone.
pub(super) fn column_keys(name: &str) -> [String; 2] {
    let name = fold(name);
    [format!("{OWN_COLUMNS_KEY}.{name}"), name.into_owned()]
}

impl CheckedRow {
    /// Returns its row in the list, as a spreadsheet numbers it.
    pub fn number(&self) -> usize {
        self.list.rows[self.index].number
    }

    fn entry(&self) -> &str {
        &self.list.rows[self.index].entry
    }

    /// Returns the entry under the same pseudonym that the person has everywhere else.
    pub fn masked_entry(&self, masking: &Masking) -> Cow<'_, str> {
        masking.text(
            if self.is_uid {
                Field::Subject
            } else {
                Field::Username
            },
            self.entry(),
        )
    }

    fn cells(&self) -> &[String] {
        &self.list.rows[self.index].cells
    }
}

impl Fields for CheckedRow {
    fn token(&self, field: Field) -> Option<Cow<'_, str>> {
        let answer = &self.answer;
        let token = match field {
            Field::Subject => json::quote(answer.subject.as_deref()?),
            Field::ConsentId => json::quote(answer.consent_id.as_deref()?),
            Field::Id => json::quote(answer.event_id.as_deref()?),
            Field::Time => answer.event_time?.to_string(),
            _ => return None,
        };
        Some(token.into())
    }

    fn zone(&self) -> &Zone {
        &self.zone
    }

    fn instant(&self, field: Field) -> Option<Millis> {
        self.answer.event_time.filter(|_| field == Field::Time)
    }
}

impl Filterable for CheckedRow {
    fn any_column(
        &self,
        covers: impl Fn(&str) -> bool,
        test: &mut impl FnMut(Option<Field>, Json<'_>) -> bool,
    ) -> bool {
        self.list
            .columns
            .iter()
            .zip(self.cells())
            .any(|(name, cell)| {
                let is_read = column_keys(name).iter().any(|key| covers(key));
                is_read
                    && !cell.trim().is_empty()
                    && test(None, Json::from_valid(&json::quote(cell.trim())))
            })
    }

    fn row_kind(&self) -> RowKind {
        RowKind::Checked
    }

    fn counted_time(&self) -> Option<Millis> {
        self.at
    }

    fn computed(&self, value: Computed) -> RowValue<'_> {
        match value {
            Computed::Entry => RowValue::Text(self.entry().into()),
            Computed::Verdict => RowValue::Text(self.answer.verdict.name().into()),
            Computed::Reason => RowValue::Text(self.answer.reason.as_str().into()),
            Computed::RowNumber => RowValue::Number(self.number() as i64),
            Computed::At => RowValue::instant(self.at),
            Computed::Doubts => {
                RowValue::List(self.answer.doubts.iter().map(|&name| name.into()).collect())
            }
            _ => RowValue::Null,
        }
    }
}

/// How checked rows are printed.
pub struct CheckedForm {
    pub masking: Masking,
    /// The names of the list's columns if they are carried through, and else empty.
    pub kept_columns: Vec<String>,
    /// Each row was judged at a time of its own, which a table must then show.
    pub has_row_times: bool,
}

impl Form<CheckedRow> for CheckedForm {
    fn keys(&self) -> Vec<String> {
        printed_keys(RowKind::Checked)
    }

    fn values<'a>(&'a self, row: &'a CheckedRow) -> Vec<RowValue<'a>> {
        let mut values = printed_values(row, &self.masking);
        values[0] = RowValue::Text(row.masked_entry(&self.masking));
        values
    }

    fn own_column_names(&self) -> &[String] {
        &self.kept_columns
    }

    fn own_cells<'a>(&'a self, row: &'a CheckedRow) -> Vec<Cow<'a, str>> {
        let masked = |cell: &'a String| {
            if self.masking.is_on() && cell.trim() == row.entry() {
                row.masked_entry(&self.masking)
            } else {
                self.masking.unclassified_text(cell)
            }
        };
        row.cells()
            .iter()
            .take(self.kept_columns.len())
            .map(masked)
            .collect()
    }

    fn titles(&self) -> Vec<String> {
        let mut titles: Vec<&str> = self.kept_columns.iter().map(String::as_str).collect();
        titles.extend(["entry", "verdict"]);
        if self.has_row_times {
            titles.push("at");
        }
        titles.extend(["event", "reason"]);
        titles.into_iter().map(str::to_uppercase).collect()
    }

    fn table_row(&self, row: &CheckedRow) -> table::TableRow {
        let mut cells: Vec<String> = self.own_cells(row).into_iter().map(String::from).collect();
        cells.push(row.masked_entry(&self.masking).into());
        cells.push(row.answer.verdict.name().into());
        if self.has_row_times {
            cells.push(
                row.at
                    .map(|at| row.zone.format_with_zone(at))
                    .unwrap_or_default(),
            );
        }
        cells.push(
            self.masking
                .text(
                    Field::Id,
                    row.answer.event_id.as_deref().unwrap_or_default(),
                )
                .into(),
        );
        cells.push(row.answer.reason.clone());
        table::TableRow {
            cells,
            remarks: Vec::new(),
        }
    }
}
