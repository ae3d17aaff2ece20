//! One person's consents: how each stood over time, and at one instant.

use super::Same;
use crate::{
    analysis::{
        self, AnyVersion, Basis, Catalog, Standing, Timeline,
        subject::{Identity, Subjects, Whom, events_about},
    },
    event::time::{self, Millis},
    filter::Filter,
    output::{Mask, Masking, doubts, state::Heading},
    store::{Key, Rows},
    text,
    tui::worker::IsStale,
};
use std::sync::Arc;

/// One person's events, and those that have a bearing on them.
#[derive(Clone, Default)]
pub struct PersonEvents {
    pub own: Rows,
    related: Rows,
    catalog: Arc<Catalog>,
    pub identity: Option<Identity>,
}

impl PersonEvents {
    pub fn find(whom: &Whom, all: &Rows) -> Self {
        let whom = std::slice::from_ref(whom);
        let (related, catalog) = (events_about(whom, all), Catalog::of(all));
        let subjects = Subjects::among(&related, whom, &catalog);
        let (own, identity) =
            (subjects.events(), subjects.people.first().map(|person| person.identity(&catalog)));
        Self { own, identity, related, catalog: Arc::new(catalog) }
    }
}

#[derive(Clone, PartialEq)]
pub struct Question {
    pub subject: Whom,
    /// `None` for now.
    pub at: Option<Millis>,
    pub filter: Same<Filter>,
    pub is_masking: bool,
}

pub struct Lane {
    /// Under each of [`Heading::ALL`].
    pub cells: [String; 11],
    /// Room for each cell at any instant, so that the table stands still while the instant moves.
    pub widths: [usize; 11],
    pub doubts: Vec<String>,
    pub starts_midway: bool,
    pub standing: Standing,
    pub timeline: Timeline,
    /// Its successful events, oldest first.
    pub events: Vec<Key>,
}

pub struct History {
    pub at: Millis,
    pub lanes: Vec<Lane>,
    /// Consents that the filter leaves out.
    pub hidden: usize,
}

fn in_words(lane: analysis::Lane<'_>, masking: &Masking) -> Lane {
    let cell = |heading: Heading| match (&lane.then, heading) {
        (Some(then), _) => heading.cell(then, masking),
        (None, Heading::Verdict) => "no record".into(),
        (None, Heading::Version | Heading::State | Heading::Status | Heading::Granted | Heading::Since) => {
            String::new()
        }
        (None, _) => heading.cell(&lane.last, masking),
    };
    let width = |heading: Heading| match heading {
        Heading::Verdict | Heading::Status => "not-granted".len(),
        Heading::State => heading.cell(&lane.last, masking).len().max("opt-out".len()),
        _ => text::width(&text::one_line(&heading.cell(&lane.last, masking), 40)),
    };
    let doubts = lane
        .then
        .iter()
        .flat_map(|then| then.doubts.iter().map(move |doubt| doubts::in_words(doubt, then, masking)));
    Lane {
        cells: Heading::ALL.map(cell),
        widths: Heading::ALL.map(width),
        doubts: doubts.collect(),
        starts_midway: lane.last.starts_midway(),
        standing: lane.standing(),
        events: lane.last.events().map(|event| event.key()).collect(),
        timeline: lane.timeline,
    }
}

pub fn historian(
    mask: Arc<Mask>,
    any_version: AnyVersion,
) -> impl FnMut(&Question, &PersonEvents, IsStale<'_>) -> Option<History> {
    move |question, events, _| {
        let (at, masking) = (question.at.unwrap_or_else(time::now), Masking::new(&mask, question.is_masking));
        let basis = Basis { at, catalog: &events.catalog, any_version: &any_version };
        let subjects =
            Subjects::among(&events.related, std::slice::from_ref(&question.subject), &events.catalog);
        let mut lanes: Vec<_> =
            subjects.people.iter().flat_map(|person| analysis::lanes(person, basis)).collect();
        // Any of its events may match, so that a lane does not come and go as the instant moves.
        let (filter, count) = (&question.filter.0, lanes.len());
        lanes.retain(|lane| {
            lane.then.as_ref().is_some_and(|then| filter.matches(then))
                || lane.last.events().any(|event| filter.matches(&event.event()))
        });
        Some(History {
            at,
            hidden: count - lanes.len(),
            lanes: lanes.into_iter().map(|lane| in_words(lane, &masking)).collect(),
        })
    }
}
