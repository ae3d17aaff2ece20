//! Looks up the histories that a deletion without a consent id may mean.
//!
//! A deletion describes a use of data, perhaps with parts left out, which makes it a *pattern*. Each history is filed
//! under every pattern that it fits, so a lookup is a single hash probe, however many histories the person has.

use crate::{
    consent::identity::{
        data_use::DataUse,
        facts::Facts,
        hash::{Hash, ShortHash, hash_name},
    },
    event::{Field, Fields, time::Millis},
};
use foldhash::HashMap;
use std::collections::BTreeSet;

/// What a deletion asks of a history's purpose.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum PurposePattern {
    Id(ShortHash),
    /// The name in a history's first event. Two purposes may have had one name, which then stands for neither id.
    Name(Option<Hash>),
}

impl PurposePattern {
    fn from_name(facts: &Facts<'_>) -> Self {
        Self::Name(facts.event.purpose().map(|name| hash_name(&name)))
    }
}

/// What a deletion asks of a history's attribute, access type or application.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum PartPattern {
    Any,
    Exactly(Option<ShortHash>),
}

/// Describes the histories that a deletion may end.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct UsePattern {
    purpose: PurposePattern,
    attribute: PartPattern,
    access: PartPattern,
    application: PartPattern,
}

impl UsePattern {
    /// Returns the patterns of which a history must fit one. A deletion without a purpose has none.
    pub fn for_deletion(deletion: &Facts<'_>) -> Vec<Self> {
        let usage = deletion.usage;
        let Some(purpose) = usage.purpose else {
            return Vec::new();
        };

        // A part that a sparse deletion omits may be anything, but a whole deletion omits nothing.
        let part = |value: Option<ShortHash>| {
            if deletion.is_whole || value.is_some() {
                PartPattern::Exactly(value)
            } else {
                PartPattern::Any
            }
        };
        let by_id = Self {
            purpose: PurposePattern::Id(purpose),
            attribute: part(usage.attribute),
            access: part(usage.access),
            application: part(usage.application),
        };

        let mut patterns = vec![by_id];
        if deletion.event.text(Field::PurposeId).is_none() {
            patterns.push(Self {
                purpose: PurposePattern::from_name(deletion),
                ..by_id
            });
        }
        patterns
    }

    /// Returns every pattern with this `purpose` that a history with `usage` fits.
    fn fitted_by(purpose: PurposePattern, usage: DataUse) -> impl Iterator<Item = Self> {
        let exact = Self {
            purpose,
            attribute: PartPattern::Exactly(usage.attribute),
            access: PartPattern::Exactly(usage.access),
            application: PartPattern::Exactly(usage.application),
        };
        [exact, exact.with_any_application()]
            .into_iter()
            .flat_map(|pattern| [pattern, pattern.with_any_access()])
            .flat_map(|pattern| [pattern, pattern.with_any_attribute()])
    }

    fn with_any_application(mut self) -> Self {
        self.application = PartPattern::Any;
        self
    }

    fn with_any_access(mut self) -> Self {
        self.access = PartPattern::Any;
        self
    }

    fn with_any_attribute(mut self) -> Self {
        self.attribute = PartPattern::Any;
        self
    }

    /// Returns this pattern narrowed to the deletion's application, or to global consents if it names none.
    pub fn with_application_of(self, deletion: &Facts<'_>) -> Self {
        Self {
            application: PartPattern::Exactly(deletion.usage.application),
            ..self
        }
    }
}

/// A reference to a history, which sorts by the time of its first event.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct HistoryStart {
    time: Millis,
    history_index: usize,
}

/// The histories that fit each pattern. It holds only the patterns that some deletion will ask for.
pub struct HistoryIndex {
    starts: HashMap<UsePattern, BTreeSet<HistoryStart>>,
    /// Whether any deletion names its purpose without an id. If none does, names need not be read.
    has_names: bool,
}

impl HistoryIndex {
    /// Returns an empty index that is ready for the patterns of `deletions`.
    pub fn new(deletions: &[Facts<'_>]) -> Self {
        let mut starts = HashMap::default();
        for deletion in deletions {
            for pattern in UsePattern::for_deletion(deletion) {
                starts.insert(pattern, BTreeSet::new());
                starts.insert(pattern.with_application_of(deletion), BTreeSet::new());
            }
        }
        let has_names = starts
            .keys()
            .any(|pattern| matches!(pattern.purpose, PurposePattern::Name(_)));
        Self { starts, has_names }
    }

    /// Returns the patterns that a history with this `usage` and this `first` event fits.
    fn patterns(
        &self,
        usage: DataUse,
        first: &Facts<'_>,
    ) -> impl Iterator<Item = UsePattern> + use<> {
        let by_id = usage.purpose.map(PurposePattern::Id);
        let by_name = self.has_names.then(|| PurposePattern::from_name(first));
        by_id
            .into_iter()
            .chain(by_name)
            .flat_map(move |purpose| UsePattern::fitted_by(purpose, usage))
    }

    /// Adds the history at `history_index`, which has this `usage` and this `first` event.
    pub fn insert(&mut self, history_index: usize, usage: DataUse, first: &Facts<'_>) {
        for pattern in self.patterns(usage, first) {
            if let Some(starts) = self.starts.get_mut(&pattern) {
                starts.insert(HistoryStart {
                    time: first.time,
                    history_index,
                });
            }
        }
    }

    /// Removes a history. The arguments must be those that it was inserted with.
    pub fn remove(&mut self, history_index: usize, usage: DataUse, first: &Facts<'_>) {
        for pattern in self.patterns(usage, first) {
            if let Some(starts) = self.starts.get_mut(&pattern) {
                starts.remove(&HistoryStart {
                    time: first.time,
                    history_index,
                });
            }
        }
    }

    /// Returns the indices of the histories that fit `pattern` and have started by `time`, oldest first.
    ///
    /// The pattern must come from one of the deletions that the index was created for.
    pub fn started_by(&self, pattern: UsePattern, time: Millis) -> impl Iterator<Item = usize> {
        self.starts[&pattern]
            .iter()
            .take_while(move |start| start.time <= time)
            .map(|start| start.history_index)
    }
}
