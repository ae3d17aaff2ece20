//! What every view reads, and only the app changes.

use super::{
    answers::Answers,
    questions::{CountMatches, FindFindings, Found, MatchCounts},
    settings::UiSettings,
};
use crate::{
    backend::{ByAddress, Selection, Subset, Summary, Watermark},
    event::time::{self, Millis, SECOND, Zone, show_duration},
    filter::{Filter, RowKind},
    source::{Health, LoadStatus, SourceStatus},
    store::Key,
};
use std::sync::Arc;

/// A set of events that no filter names, to which the list is narrowed.
#[derive(Clone)]
pub enum Pin {
    /// `filter` comes as close to its events as a filter can.
    Finding {
        rule: &'static str,
        keys: ByAddress<[Key]>,
        filter: String,
        is_burst: bool,
    },
    Marked,
}

impl Pin {
    pub fn label(&self) -> String {
        match self {
            Self::Finding { rule, .. } => format!("finding: {rule}"),
            Self::Marked => "marked events".into(),
        }
    }
}

/// Which events the views are about.
#[derive(Clone, Default)]
pub struct ViewScope {
    pub filter: ByAddress<Filter>,
    pub pin: Option<Pin>,
}

/// What is going on in the filter bar.
#[derive(Clone, Copy, PartialEq)]
pub enum FilterBarState {
    Nothing,
    Term,
    Value,
}

impl FilterBarState {
    pub fn is_open(self) -> bool {
        self != Self::Nothing
    }

    pub fn is_at_value(self) -> bool {
        self == Self::Value
    }
}

pub struct Shared {
    pub settings: UiSettings,
    pub status: LoadStatus,
    /// Some source has been loading its history, so the answers may lag behind its end.
    pub has_loaded_history: bool,
    pub scope: ViewScope,
    /// The events that came after it are hidden.
    pub paused_at: Option<Watermark>,
    pub typing: FilterBarState,
    /// What the shown view lists, which decides what the names in the filter mean.
    pub row_kind: RowKind,
    /// The alerts since the user last looked at them.
    pub alerts: usize,
    pub answers: Answers,
}

impl Shared {
    pub fn zone(&self) -> &Zone {
        &self.settings.context.zone
    }

    pub fn summary(&self) -> &Summary {
        self.answers.backend().summary()
    }

    pub fn marked(&self) -> Subset {
        Subset::Ids(self.settings.notebook.marks.keys().cloned().collect())
    }

    pub fn selection(&self) -> Selection {
        let subset = match &self.scope.pin {
            None => Subset::All,
            Some(Pin::Finding { keys, .. }) => Subset::Keys(keys.clone()),
            Some(Pin::Marked) => self.marked(),
        };
        Selection {
            filter: self.scope.filter.clone(),
            subset,
        }
    }

    pub fn parse_filter(&self, text: &str) -> Result<Filter, crate::filter::Error> {
        Filter::parse(
            text,
            &self.settings.context.for_rows(self.row_kind),
            time::now(),
        )
    }

    /// The last counts, which may be those of the filter before this one.
    pub fn counts(&self) -> MatchCounts {
        self.answers
            .latest_answer::<CountMatches>()
            .map(|counts| *counts)
            .unwrap_or_default()
    }

    /// Where it costs nothing to look at every event, one answer serves every filter.
    pub fn findings_question(&self) -> FindFindings {
        FindFindings(self.answers.backend().period_selection(&self.selection()))
    }

    pub fn found(&self) -> Option<Arc<Found>> {
        self.answers.latest_answer::<FindFindings>()
    }

    pub fn is_loading(&self) -> bool {
        self.status.is_loading()
            || (self.has_loaded_history && self.answers.is_catching_up::<CountMatches>())
    }

    pub fn silence(&self, source: &SourceStatus) -> Option<Millis> {
        source.silence(self.settings.poll)
    }

    /// Every reason why events may be missing from the screen, each as a clause.
    pub fn omissions(&self) -> Vec<String> {
        let mut omissions = self.status.omissions(self.zone());
        for source in &self.status.sources {
            omissions.extend(self.silence(source).map(|age| {
                format!(
                    "{} has not answered for {}",
                    source.name,
                    show_duration(age)
                )
            }));
        }
        if self.paused_at.is_some() && self.status.is_running() {
            omissions.push("the view is paused, and leaves out later events".into());
        }
        if self.is_loading() && !self.status.is_loading() {
            omissions.push("events are still loading".into());
        }
        omissions
    }

    /// What is wrong with a source, since when, and what comes next.
    pub fn trouble(&self, source: &SourceStatus) -> Option<String> {
        match &source.health {
            Health::Trouble {
                cause,
                since,
                next_try,
            } => {
                let next = match next_try - time::now() {
                    ..=0 => "trying again now".into(),
                    wait => format!("next try in {}", show_duration(wait + SECOND - 1)),
                };
                Some(format!(
                    "Since {}, {next}: {cause}",
                    self.zone().format(*since, "%H:%M:%S")
                ))
            }
            Health::Failed(cause) => Some(cause.clone()),
            Health::Fine { .. } if source.warning.is_some() => source.warning.clone(),
            Health::Fine { .. } | Health::Ended => self.silence(source).map(|age| {
                format!(
                    "{} has not answered for {}, so events may be missing",
                    source.name,
                    show_duration(age)
                )
            }),
        }
    }
}
