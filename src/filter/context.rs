//! The settings that decide what a filter's text means in one run.
//!
//! Masking and the user's marks live in layers above this one, so they are passed in as callbacks.

use super::rows::RowKind;
use crate::{event::time::Zone, text::fold};
use std::{collections::BTreeMap, sync::Arc};

/// The real value behind a pseudonym, which is shown in its place when personal data is masked.
#[derive(Clone)]
pub struct UnmaskedValue {
    pub text: String,
    /// Whether a `*` in the text stands for any text.
    pub is_wildcard: bool,
}

/// Returns the value that a pseudonym stands for, or `None` if the text is not a pseudonym.
pub type Unmask = Arc<dyn Fn(&str) -> Option<UnmaskedValue> + Send + Sync>;

/// Returns the ids of the events that the user has marked. If called with `true`, only of those that have a note.
pub type MarkedIds = Arc<dyn Fn(bool) -> Result<Vec<String>, String> + Send + Sync>;

/// Everything that the parser needs besides the text and the current time.
#[derive(Clone)]
pub struct Context {
    /// The time zone of times that do not name one.
    pub zone: Zone,
    /// The text of each saved filter in the config file, by name. A filter refers to one as `@name`.
    pub saved: Arc<BTreeMap<String, String>>,
    /// Resolves pseudonyms, or is `None` if nothing is masked.
    pub unmask: Option<Unmask>,
    /// Answers `has:mark` and `has:note`. If it is `None`, those name ordinary fields.
    pub marked_ids: Option<MarkedIds>,
    /// The kind of row that is filtered, which decides what a field's name means.
    pub rows: RowKind,
}

/// A filter from the config file.
pub(super) struct SavedFilter<'a> {
    pub name: &'a str,
    pub text: &'a str,
}

impl Context {
    /// Creates a context for events, without saved filters, masking or marks.
    pub fn new(zone: Zone) -> Self {
        Self {
            zone,
            saved: Arc::default(),
            unmask: None,
            marked_ids: None,
            rows: RowKind::Event,
        }
    }

    /// Returns the same context for a filter on another kind of row.
    pub fn for_rows(&self, rows: RowKind) -> Self {
        Self {
            rows,
            ..self.clone()
        }
    }

    /// Returns the saved filter that `word` refers to, if `word` is `@` and its name, ignoring case.
    pub(super) fn saved_filter(&self, word: &str) -> Option<SavedFilter<'_>> {
        let wanted = fold(word.strip_prefix('@')?);
        let (name, text) = self.saved.iter().find(|(name, _)| fold(name) == wanted)?;
        Some(SavedFilter { name, text })
    }
}
