//! What the words of a filter mean in one run.

use super::rows::RowKind;
use crate::event::time::Zone;
use std::{collections::BTreeMap, sync::Arc};

/// A value that is shown masked.
#[derive(Clone)]
pub struct Original {
    pub text: String,
    pub is_wildcard: bool,
}

/// Gives what a pseudonym stands for.
pub type Unmask = Arc<dyn Fn(&str) -> Option<Original> + Send + Sync>;

/// Gives the ids of the marked events, or with `true` of those that have a note.
pub type MarkedIds = Arc<dyn Fn(bool) -> Result<Vec<String>, String> + Send + Sync>;

#[derive(Clone)]
pub struct Context {
    pub zone: Zone,
    /// Filters from the config file, which `@name` stands for.
    pub saved: Arc<BTreeMap<String, String>>,
    pub unmask: Option<Unmask>,
    pub marked_ids: Option<MarkedIds>,
    /// What the filter selects among, which decides what a field's name means.
    pub rows: RowKind,
}

impl Context {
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
}
