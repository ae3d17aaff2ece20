//! One person's consents: how each stood over time, and at one instant.

use crate::{
    backend::{ByAddress, Histories, HistoryScope},
    consent::{
        self, Basis, Timeline, Verdict,
        identity::subject::{Identity, Subjects, Whom},
    },
    event::{
        Fields, State,
        time::{self, Millis},
    },
    filter::Filter,
    output::{Masking, forms::state::RecordColumn, warnings::doubts},
    store::{Key, Rows},
    text,
    tui::answers::{Asking, Question, Rest},
};
use foldhash::HashSet;

pub struct PersonEvents {
    whom: Whom,
    pub own: Rows,
    /// With the events that have a bearing on theirs.
    related: Histories,
    pub identity: Option<Identity>,
    /// In how many tenants someone fits. It can be several if the selected event names none.
    pub tenants: usize,
}

#[derive(Clone, PartialEq)]
pub struct EventsOf(pub Whom);

impl Question for EventsOf {
    type Answer = PersonEvents;
    const WHAT: &str = "the subject's events";
    const REST: Rest = Rest::SHORT;

    fn answer(&self, asking: &Asking) -> anyhow::Result<PersonEvents> {
        let whom = std::slice::from_ref(&self.0);
        let related = asking
            .backend
            .histories(HistoryScope::Named(whom), &asking.cancel)?;
        let subjects = Subjects::among(&related.events, whom, &related.catalog);
        let identity = subjects
            .people
            .first()
            .map(|person| person.identity(&related.catalog));
        let tenants: HashSet<_> = subjects
            .people
            .iter()
            .filter_map(|person| person.tenant)
            .collect();
        Ok(PersonEvents {
            whom: self.0.clone(),
            own: subjects.events(),
            identity,
            tenants: tenants.len(),
            related,
        })
    }
}

#[derive(Clone, PartialEq)]
pub struct HistoryOf {
    pub person: ByAddress<PersonEvents>,
    /// `None` for now.
    pub at: Option<Millis>,
    pub filter: ByAddress<Filter>,
    pub is_masking: bool,
}

impl HistoryOf {
    /// Whether its answer may stand on the screen while that to `other` is worked out.
    pub fn may_stand_for(&self, other: &Self) -> bool {
        self.person.whom == other.person.whom && self.is_masking == other.is_masking
    }
}

pub struct ShownLane {
    /// Under each of [`RecordColumn::ALL`].
    pub cells: [String; 11],
    /// Room for each cell at any instant, so that the table stands still while the instant moves.
    pub widths: [usize; 11],
    pub doubts: Vec<String>,
    pub starts_midway: bool,
    pub verdict: Option<Verdict>,
    pub state: Option<State>,
    pub timeline: Timeline,
    /// Its successful events, oldest first.
    pub events: Vec<Key>,
}

pub struct SubjectHistory {
    pub at: Millis,
    pub lanes: Vec<ShownLane>,
    /// Consents that the filter leaves out.
    pub hidden: usize,
}

fn in_words(lane: consent::Lane<'_>, masking: &Masking) -> ShownLane {
    let cell = |heading: RecordColumn| match (&lane.then, heading) {
        (Some(then), _) => heading.in_words(then, masking),
        (None, RecordColumn::Verdict) => "no record".into(),
        (
            None,
            RecordColumn::Version
            | RecordColumn::State
            | RecordColumn::Status
            | RecordColumn::Granted
            | RecordColumn::Since,
        ) => String::new(),
        (None, _) => heading.cell(&lane.last, masking),
    };
    let width = |heading: RecordColumn| match heading {
        RecordColumn::Verdict => "not granted".len(),
        RecordColumn::State => text::width(&cell(heading)).max("opt-out, expired".len()),
        _ => text::width(&text::one_line(&heading.cell(&lane.last, masking), 40)),
    };
    let doubts = lane.then.iter().flat_map(|then| {
        then.doubts
            .iter()
            .map(move |doubt| doubts::in_words(doubt, then, masking))
    });
    ShownLane {
        cells: RecordColumn::ALL.map(cell),
        widths: RecordColumn::ALL.map(width),
        doubts: doubts.collect(),
        starts_midway: lane.last.starts_midway(),
        verdict: lane.then.as_ref().map(|then| then.verdict),
        state: lane.then.as_ref().and_then(Fields::state),
        events: lane.last.events().map(|event| event.key()).collect(),
        timeline: lane.timeline,
    }
}

impl Question for HistoryOf {
    type Answer = SubjectHistory;
    const WHAT: &str = "the subject's state";
    const REST: Rest = Rest::SHORT;

    fn answer(&self, asking: &Asking) -> anyhow::Result<SubjectHistory> {
        let (at, masking) = (
            self.at.unwrap_or_else(time::now),
            asking.masking(self.is_masking),
        );
        let Histories {
            events, catalog, ..
        } = &self.person.related;
        let basis = Basis {
            at,
            catalog,
            any_version: &asking.constants.any_version,
        };
        let subjects = Subjects::among(events, std::slice::from_ref(&self.person.whom), catalog);
        let mut lanes: Vec<_> = subjects
            .people
            .iter()
            .flat_map(|person| consent::lanes(person, basis))
            .collect();
        let count = lanes.len();
        // Any of its events may match, so that a lane does not come and go as the instant moves.
        lanes.retain(|lane| {
            lane.then
                .as_ref()
                .is_some_and(|then| self.filter.matches(then))
                || lane
                    .last
                    .events()
                    .any(|event| self.filter.matches(&event.event()))
        });
        Ok(SubjectHistory {
            at,
            hidden: count - lanes.len(),
            lanes: lanes
                .into_iter()
                .map(|lane| in_words(lane, &masking))
                .collect(),
        })
    }
}
