//! The questions behind the Subject view: one person's events, and their consents at an instant.
//!
//! A *lane* is one consent, with its state at the instant and its timeline. Fetching the events and
//! replaying them are separate questions, so moving the instant does not query the back end again.

use crate::{
    backend::{ByPointer, Histories, HistoryScope},
    consent::{
        self, Basis, Lane, Timeline, Verdict,
        identity::subject::{Identity, SubjectQuery, Subjects},
    },
    event::{
        Fields, State,
        time::{self, Millis},
    },
    filter::Filter,
    output::{Masking, forms::state::RecordColumn, warnings::doubts},
    store::{Key, Rows},
    text,
    tui::answers::{Question, QuestionContext, RefreshDelay},
};
use foldhash::HashSet;

const MAX_CELL_WIDTH: usize = 40;

/// What is known about one person, at any instant.
pub struct PersonEvents {
    subject: SubjectQuery,
    /// The person's events.
    pub rows: Rows,
    /// Their events, together with other events that affect them.
    related: Histories,
    /// Their names and ids, or `None` if nobody matches.
    pub identity: Option<Identity>,
    /// The number of tenants in which someone matches. It can exceed 1 if the event names no tenant.
    pub tenant_count: usize,
}

/// Asks for the events of one person.
#[derive(Clone, PartialEq)]
pub struct FetchPersonEvents {
    pub subject: SubjectQuery,
}

impl Question for FetchPersonEvents {
    type Answer = PersonEvents;
    const DESCRIPTION: &str = "the subject's events";
    const REFRESH_DELAY: RefreshDelay = RefreshDelay::SHORT;

    fn answer(&self, context: &QuestionContext) -> anyhow::Result<PersonEvents> {
        let wanted = std::slice::from_ref(&self.subject);
        let scope = HistoryScope::Named(wanted);
        let related = context.backend.histories(scope, &context.cancel)?;

        let subjects = Subjects::find(&related.events, wanted, &related.catalog);
        let people = &subjects.people;
        let identity = people
            .first()
            .map(|person| person.identity(&related.catalog));
        let tenants: HashSet<_> = people.iter().filter_map(|person| person.tenant).collect();

        Ok(PersonEvents {
            subject: self.subject.clone(),
            rows: subjects.events(),
            identity,
            tenant_count: tenants.len(),
            related,
        })
    }
}

/// One consent, formatted for the table.
pub struct FormattedLane {
    /// The text under each of [`RecordColumn::ALL`].
    cells: [String; RecordColumn::ALL.len()],
    widths: [usize; RecordColumn::ALL.len()],
    /// The reasons why the verdict is unsure.
    pub doubts: Vec<String>,
    /// Whether the consent existed before its first loaded event.
    pub starts_midway: bool,
    /// The verdict at the instant, or `None` if the consent had no record yet.
    pub verdict: Option<Verdict>,
    pub state: Option<State>,
    pub timeline: Timeline,
    /// The consent's successful events, oldest first.
    pub events: Vec<Key>,
}

impl FormattedLane {
    fn new(lane: Lane<'_>, masking: &Masking) -> Self {
        let mut doubts = Vec::new();
        if let Some(record) = &lane.at_instant {
            for doubt in &record.doubts {
                doubts.push(doubts::format_doubt(doubt, record, masking));
            }
        }

        Self {
            cells: RecordColumn::ALL.map(|column| format_cell(&lane, column, masking)),
            widths: RecordColumn::ALL.map(|column| stable_width(&lane, column, masking)),
            doubts,
            starts_midway: lane.last.starts_midway(),
            verdict: lane.at_instant.as_ref().map(|record| record.verdict),
            state: lane.at_instant.as_ref().and_then(Fields::state),
            events: lane.last.events().map(|event| event.key()).collect(),
            timeline: lane.timeline,
        }
    }

    /// Returns the text under `column`.
    pub fn cell(&self, column: RecordColumn) -> &str {
        &self.cells[column as usize]
    }

    /// Returns a width that fits `column` at any instant, so the table stays still as the instant moves.
    pub fn width(&self, column: RecordColumn) -> usize {
        self.widths[column as usize]
    }
}

/// Formats a cell. Before a consent has a record, only the columns that identify it are filled in.
fn format_cell(lane: &Lane<'_>, column: RecordColumn, masking: &Masking) -> String {
    if let Some(record) = &lane.at_instant {
        return column.prose_cell(record, masking);
    }
    match column {
        RecordColumn::Verdict => "no record".into(),
        RecordColumn::Version
        | RecordColumn::State
        | RecordColumn::Status
        | RecordColumn::Granted
        | RecordColumn::Since => String::new(),
        _ => column.cell(&lane.last, masking),
    }
}

fn stable_width(lane: &Lane<'_>, column: RecordColumn, masking: &Masking) -> usize {
    match column {
        RecordColumn::Verdict => "not granted".len(),
        RecordColumn::State => {
            text::width(&format_cell(lane, column, masking)).max("opt-out, expired".len())
        }
        _ => {
            let latest = column.cell(&lane.last, masking);
            text::width(&text::one_line(&latest, MAX_CELL_WIDTH))
        }
    }
}

/// A person's consents at one instant.
pub struct SubjectHistory {
    pub at: Millis,
    pub lanes: Vec<FormattedLane>,
    /// The number of consents that the filter hides.
    pub hidden_count: usize,
}

/// Asks for the lanes of `person` that match `filter`.
#[derive(Clone, PartialEq)]
pub struct ReplayPerson {
    pub person: ByPointer<PersonEvents>,
    /// The instant to replay to. `None` means now.
    pub at: Option<Millis>,
    pub filter: ByPointer<Filter>,
    pub is_masking: bool,
}

impl ReplayPerson {
    /// Returns whether this question's answer may stay on the screen while that to `next` is pending.
    pub fn can_stand_in_for(&self, next: &Self) -> bool {
        self.person.subject == next.person.subject && self.is_masking == next.is_masking
    }

    /// Returns whether the filter matches the lane's record or any of its events.
    ///
    /// The events count too, so that a lane does not come and go as the instant moves.
    fn matches(&self, lane: &Lane<'_>) -> bool {
        let record = lane.at_instant.as_ref();
        record.is_some_and(|record| self.filter.matches(record))
            || lane
                .last
                .events()
                .any(|row| self.filter.matches(&row.event()))
    }
}

impl Question for ReplayPerson {
    type Answer = SubjectHistory;
    const DESCRIPTION: &str = "the subject's state";
    const REFRESH_DELAY: RefreshDelay = RefreshDelay::SHORT;

    fn answer(&self, context: &QuestionContext) -> anyhow::Result<SubjectHistory> {
        let at = self.at.unwrap_or_else(time::now);
        let related = &self.person.related;
        let basis = Basis {
            at,
            catalog: &related.catalog,
            any_version: &context.settings.any_version,
        };

        let wanted = std::slice::from_ref(&self.person.subject);
        let subjects = Subjects::find(&related.events, wanted, &related.catalog);
        let mut lanes: Vec<_> = subjects
            .people
            .iter()
            .flat_map(|person| consent::lanes(person, basis))
            .collect();
        let total = lanes.len();
        lanes.retain(|lane| self.matches(lane));

        let masking = context.masking(self.is_masking);
        Ok(SubjectHistory {
            at,
            hidden_count: total - lanes.len(),
            lanes: lanes
                .into_iter()
                .map(|lane| FormattedLane::new(lane, &masking))
                .collect(),
        })
    }
}
