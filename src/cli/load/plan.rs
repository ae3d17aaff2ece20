//! Describes what a command needs from its sources, so that loading can skip the rest.
//!
//! Two things can be skipped while reading: the events that do not match the filter, and the fields that the command
//! never looks at. Both save time and memory, but a command must declare everything that it reads.

use crate::{
    backend::Selection,
    cli::setup::Setup,
    consent::REPLAYED_FIELDS,
    event::Field,
    filter::{Expr, Selector},
    output::warnings::remarks,
    store::{Diagnosis, Intake, Projection},
};
use std::sync::{Arc, Mutex};

/// What a command needs from its sources. The default is whole events that match the filter, for one final answer.
#[derive(Default)]
pub struct LoadPlan<'a> {
    /// Whether the command also needs the events that do not match the filter.
    pub needs_all: bool,
    /// Whether the command prints events as they arrive, rather than one answer at the end.
    pub is_streaming: bool,
    /// Whether the command acts on events as they arrive, and prints no answer.
    pub writes_no_output: bool,
    /// The fields that the command counts by. Their names are checked like those in the filter.
    pub counted_fields: Vec<&'a Selector>,
    /// The fields that the command reads beside the counted ones and the filter's. `None` if it needs whole events.
    pub required_fields: Option<&'a [Field]>,
    /// The names that the filter may use beside the fields of events and of the command's rows, such as the columns
    /// of the list that `check` reads.
    pub extra_keys: Vec<Arc<str>>,
    /// The names of the people whose events the command is limited to. Empty means everyone.
    pub subjects: &'a [String],
}

impl<'a> LoadPlan<'a> {
    /// Returns the plan of a command that needs every event in full.
    pub fn for_all_events() -> Self {
        Self {
            needs_all: true,
            ..Self::default()
        }
    }

    /// Returns the plan of a command that reads `fields` of every event.
    pub fn for_fields(fields: &'a [Field]) -> Self {
        Self {
            required_fields: Some(fields),
            ..Self::for_all_events()
        }
    }

    /// Returns the plan of a command that counts matching events. An empty `subjects` counts everyone's.
    ///
    /// An event may lack its person's name or id, so deciding whose it is takes every event and the replay's fields.
    pub fn for_counting(counted_fields: Vec<&'a Selector>, subjects: &'a [String]) -> Self {
        if subjects.is_empty() {
            Self {
                counted_fields,
                required_fields: Some(&[]),
                ..Self::default()
            }
        } else {
            Self {
                counted_fields,
                subjects,
                ..Self::for_fields(REPLAYED_FIELDS)
            }
        }
    }

    /// Returns the selection that picks the filter's matches out of the collected events.
    ///
    /// It selects everything if only matches were collected, so that the filter is not evaluated twice.
    pub fn selection(&self, setup: &Setup) -> Selection {
        let collects_non_matches = self.needs_all || self.reads_changes(setup);
        if collects_non_matches {
            Selection::matching(setup.filter.clone())
        } else {
            Selection::default()
        }
    }

    /// Returns whether the command prints a single answer after all events have been read.
    pub(super) fn has_final_answer(&self) -> bool {
        !self.is_streaming && !self.writes_no_output
    }

    /// Returns whether the filter or a count looks at the list of changes that an event may carry.
    pub(super) fn reads_changes(&self, setup: &Setup) -> bool {
        setup.filter.reads_changes()
            || self
                .counted_fields
                .iter()
                .any(|field| field.reads_changes())
    }

    /// Returns the rules for which events and fields the sources keep.
    pub(super) fn intake(&self, setup: &Setup) -> Intake {
        // Events that lack their list of changes are collected too, so that the user can be told how many there are.
        let without_changes = self
            .reads_changes(setup)
            .then(remarks::modified_without_changes);
        let unfiltered = Intake {
            projection: self
                .projection(setup, without_changes.as_ref())
                .map(Arc::new),
            ..setup.intake()
        };
        if self.needs_all || setup.filter.is_empty() {
            return unfiltered;
        }

        Intake {
            filter: setup.filter.clone(),
            also_stored: without_changes,
            diagnosis: Arc::new(Mutex::new(Some(Diagnosis::new(&setup.filter)))),
            ..unfiltered
        }
    }

    /// Returns the fields to store for the command, its filter and `extra_filter`. `None` means whole events.
    fn projection(&self, setup: &Setup, extra_filter: Option<&Expr>) -> Option<Projection> {
        let required_fields = self.required_fields?;
        let filters = std::iter::once(&setup.filter.expr).chain(extra_filter);
        let filtered_fields = filters
            .flat_map(Expr::terms)
            .map(|signed| &signed.term.selector);
        let selectors = filtered_fields.chain(self.counted_fields.iter().copied());
        Projection::for_reading(required_fields, selectors)
    }
}
