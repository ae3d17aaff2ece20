//! Holds the state that all views and popups read: the settings, the filter, the sources' status, and the
//! *answers*, which are the results of the queries that run in the background.
//!
//! Only the app changes it. Views get a shared reference and return requests, so every change happens in one place.

use super::{
    answers::Answers,
    questions::{CountMatches, FindFindings, IndexedFindings, MatchCounts},
    settings::UiSettings,
};
use crate::{
    backend::{ByPointer, Selection, Subset, Summary, Watermark},
    event::time::{self, Millis, SECOND, Zone, format_duration},
    filter::{Filter, RowKind},
    source::{Health, LoadStatus, SourceStatus},
    store::Key,
};
use std::sync::Arc;

/// A set of events to which the views are restricted, and which the filter does not express.
#[derive(Clone)]
pub enum PinnedEvents {
    /// The events of one finding.
    Finding {
        /// The name of the rule that raised the finding.
        rule: &'static str,
        keys: ByPointer<[Key]>,
        /// The filter that comes closest to matching these events.
        filter: String,
        /// Whether it is a burst, the one kind of finding for which a repair list can be written.
        is_burst: bool,
    },
    /// The events that the user has marked.
    Marked,
}

impl PinnedEvents {
    /// Returns the text that names the set in the filter bar.
    pub fn label(&self) -> String {
        match self {
            Self::Finding { rule, .. } => format!("finding: {rule}"),
            Self::Marked => "marked events".into(),
        }
    }
}

/// The events that the views show: those that match the filter, within the pinned set if there is one.
#[derive(Clone, Default)]
pub struct ViewScope {
    pub filter: ByPointer<Filter>,
    pub pin: Option<PinnedEvents>,
}

/// What the user is typing in the filter bar.
#[derive(Clone, Copy, PartialEq)]
pub enum FilterBarState {
    /// The filter is not being edited.
    Closed,
    /// The cursor is anywhere but in the value of a field.
    Term,
    /// The cursor is in the value of a field.
    Value,
}

impl FilterBarState {
    /// Returns whether the filter is being edited.
    pub fn is_open(self) -> bool {
        self != Self::Closed
    }

    /// Returns whether the cursor is in the value of a field.
    pub fn is_at_value(self) -> bool {
        self == Self::Value
    }
}

/// The state that all views and popups read.
pub struct SharedState {
    pub settings: UiSettings,
    /// The progress and health of the sources.
    pub status: LoadStatus,
    /// Whether a source has loaded past events during this run. If so, the answers may not yet cover all of them.
    pub has_loaded_history: bool,
    pub scope: ViewScope,
    /// Events that arrived after this point are hidden. `None` means that the screen is not paused.
    pub paused_at: Option<Watermark>,
    pub filter_bar: FilterBarState,
    /// What the shown view lists, which decides what the names in the filter mean.
    pub row_kind: RowKind,
    /// The number of alerts since the user last opened the findings.
    pub unseen_alerts: usize,
    pub answers: Answers,
}

impl SharedState {
    /// Returns the time zone in which times are shown and parsed.
    pub fn zone(&self) -> &Zone {
        &self.settings.context.zone
    }

    /// Returns the summary of all events, without those that a pause hides.
    pub fn summary(&self) -> &Summary {
        self.answers.backend().summary()
    }

    /// Returns the events that the user has marked.
    pub fn marked(&self) -> Subset {
        Subset::Ids(self.settings.notebook.marks.keys().cloned().collect())
    }

    /// Returns the current scope in the form that the back end takes.
    pub fn selection(&self) -> Selection {
        let subset = match &self.scope.pin {
            None => Subset::All,
            Some(PinnedEvents::Finding { keys, .. }) => Subset::Keys(keys.clone()),
            Some(PinnedEvents::Marked) => self.marked(),
        };
        Selection {
            filter: self.scope.filter.clone(),
            subset,
        }
    }

    /// Parses a filter for the rows of the shown view. Relative times count back from now.
    pub fn parse_filter(&self, text: &str) -> Result<Filter, crate::filter::Error> {
        let context = self.settings.context.for_rows(self.row_kind);
        Filter::parse(text, &context, time::now())
    }

    /// Returns the last counts, which may belong to the previous filter. They are zero until the first answer.
    pub fn counts(&self) -> MatchCounts {
        self.answers
            .latest_answer::<CountMatches>()
            .map(|counts| *counts)
            .unwrap_or_default()
    }

    /// Returns the question that computes the findings for the current scope.
    ///
    /// An archive looks for findings only in the period that the filter selects. In memory, the findings cover every
    /// event, so the question is the same for every filter.
    pub fn findings_question(&self) -> FindFindings {
        FindFindings(self.answers.backend().period_selection(&self.selection()))
    }

    /// Returns the last findings, which may belong to an earlier scope, or `None` before the first answer.
    pub fn latest_findings(&self) -> Option<Arc<IndexedFindings>> {
        self.answers.latest_answer::<FindFindings>()
    }

    /// Returns whether history is still being read, or the count does not yet include all of it.
    pub fn is_loading(&self) -> bool {
        self.status.is_loading()
            || (self.has_loaded_history && self.answers.is_catching_up::<CountMatches>())
    }

    /// Returns how long `source` has not answered, or `None` if it is not overdue.
    pub fn silence(&self, source: &SourceStatus) -> Option<Millis> {
        source.stale_for(self.settings.poll_interval)
    }

    /// Returns every reason why events may be missing from the screen, each as a clause.
    pub fn omissions(&self) -> Vec<String> {
        let mut omissions = self.status.omissions(self.zone());
        for source in &self.status.sources {
            if let Some(silence) = self.describe_silence(source) {
                omissions.push(silence);
            }
        }
        if self.paused_at.is_some() && self.status.is_running() {
            omissions.push("the view is paused, and leaves out later events".into());
        }
        // The status has already named any source that is still loading, but not an answer that lags behind one.
        if self.is_loading() && !self.status.is_loading() {
            omissions.push("events are still loading".into());
        }
        omissions
    }

    /// Describes what is wrong with `source`, since when, and what happens next. `None` means that it is healthy.
    pub fn describe_problem(&self, source: &SourceStatus) -> Option<String> {
        match &source.health {
            Health::Retrying {
                cause,
                since,
                next_try,
            } => {
                let retry = describe_retry(*next_try);
                let since = self.zone().format(*since, "%H:%M:%S");
                Some(format!("Since {since}, {retry}: {cause}"))
            }
            Health::Failed(cause) => Some(cause.clone()),
            Health::Fine { .. } if source.warning.is_some() => source.warning.clone(),
            Health::Fine { .. } | Health::Ended => {
                let silence = self.describe_silence(source)?;
                Some(format!("{silence}, so events may be missing"))
            }
        }
    }

    fn describe_silence(&self, source: &SourceStatus) -> Option<String> {
        let duration = format_duration(self.silence(source)?);
        Some(format!("{} has not answered for {duration}", source.name))
    }
}

fn describe_retry(next_try: Millis) -> String {
    let delay = next_try - time::now();
    if delay <= 0 {
        return "trying again now".into();
    }
    let rounded_up = delay + SECOND - 1;
    format!("next try in {}", format_duration(rounded_up))
}
