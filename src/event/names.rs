//! Interns the field names of one run, and limits how many there may be.
//!
//! Each name is stored once, however many layouts use it. Names are added in a transaction, so an event that would
//! pass the limit is rejected before anything is stored or saved, and leaves none of its names behind.

use super::Field;
use crate::{limits, text::fold};
use foldhash::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

/// An event's field names pass one of the limits on input.
#[derive(Debug, thiserror::Error, PartialEq)]
pub enum FieldLimitError {
    #[error(
        "a field's path is longer than the limit of {} bytes",
        limits::MAX_PATH_BYTES
    )]
    PathTooLong,
    #[error(
        "the event has fields that would pass the limit of {} distinct ones: keys that hold data belong in values",
        limits::MAX_FIELDS
    )]
    TooManyFields,
}

/// The shared strings that name one field.
#[derive(Debug, Clone)]
pub struct InternedName {
    /// The dotted path as the event spells it.
    pub path: Arc<str>,
    /// The case-folded path.
    pub key: Arc<str>,
}

#[derive(Default)]
struct NameTable {
    keys_by_path: HashMap<Arc<str>, Arc<str>>,
    /// How many names are not those of documented fields. Only these count towards the limit.
    undocumented_count: usize,
    bytes: usize,
}

impl NameTable {
    fn get(&self, path: &str) -> Option<InternedName> {
        let (path, key) = self.keys_by_path.get_key_value(path)?;
        Some(InternedName {
            path: path.clone(),
            key: key.clone(),
        })
    }

    fn insert(&mut self, path: &str) -> InternedName {
        let folded = fold(path);
        let path = Arc::<str>::from(path);
        self.bytes += path.len();

        let key = if *folded == *path {
            path.clone()
        } else {
            self.bytes += folded.len();
            folded.into()
        };
        self.keys_by_path.insert(path.clone(), key.clone());
        InternedName { path, key }
    }
}

/// The names of one event, which join those of the run only if the event is accepted.
pub struct NameTransaction<'a> {
    committed: &'a NameTable,
    pending: NameTable,
}

impl NameTransaction<'_> {
    /// Returns the shared name for `path`. Fails if the name is new and would pass the limit.
    pub fn intern(&mut self, path: &str) -> Result<InternedName, FieldLimitError> {
        if let Some(name) = self.committed.get(path).or_else(|| self.pending.get(path)) {
            return Ok(name);
        }

        // Documented fields are exempt, so that no event can use up the room that ordinary events need.
        if Field::from_path(path).is_none() {
            self.pending.undocumented_count += 1;
        }
        if self.committed.undocumented_count + self.pending.undocumented_count > limits::MAX_FIELDS
        {
            return Err(FieldLimitError::TooManyFields);
        }
        Ok(self.pending.insert(path))
    }
}

/// All field names of one run. Clones share the same table.
#[derive(Clone, Default)]
pub struct FieldNames(Arc<Mutex<NameTable>>);

impl FieldNames {
    /// Runs `parse`, and keeps the names that it interns only if it succeeds.
    pub fn transaction<T, E>(
        &self,
        parse: impl FnOnce(&mut NameTransaction<'_>) -> Result<T, E>,
    ) -> Result<T, E> {
        let mut table = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut transaction = NameTransaction {
            committed: &table,
            pending: NameTable::default(),
        };
        let value = parse(&mut transaction)?;

        let pending = transaction.pending;
        table.undocumented_count += pending.undocumented_count;
        table.bytes += pending.bytes;
        table.keys_by_path.extend(pending.keys_by_path);
        Ok(value)
    }

    /// Returns the bytes that the text of the names takes.
    pub fn memory(&self) -> usize {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).bytes
    }
}
