//! The names of the fields in one run. Each is kept once, however many layouts have it, and an event
//! that would take their number past the limit is refused before anything is stored or saved.

use super::Field;
use crate::{limits, text::fold};
use foldhash::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

#[derive(Debug, thiserror::Error, PartialEq)]
pub enum Oversize {
    #[error(
        "a field's path is longer than the limit of {} bytes",
        limits::PATH_BYTES
    )]
    Path,
    #[error(
        "the event has fields that would pass the limit of {} distinct ones: keys that hold data belong in values",
        limits::FIELDS
    )]
    Fields,
}

#[derive(Debug, Clone)]
pub struct Name {
    /// The dotted path as the event spells it.
    pub path: Arc<str>,
    /// The same, case-folded.
    pub key: Arc<str>,
}

#[derive(Default)]
struct NameTable {
    keys: HashMap<Arc<str>, Arc<str>>,
    /// Those that count towards the limit.
    undocumented: usize,
    bytes: usize,
}

/// Clones share their names.
#[derive(Clone, Default)]
pub struct FieldNames(Arc<Mutex<NameTable>>);

/// The names of one event, which join the run's only if the event is taken.
pub struct NewNames<'a> {
    known: &'a NameTable,
    new: NameTable,
}

impl NewNames<'_> {
    pub fn name(&mut self, path: &str) -> Result<Name, Oversize> {
        if let Some((path, key)) = self
            .known
            .keys
            .get_key_value(path)
            .or(self.new.keys.get_key_value(path))
        {
            return Ok(Name {
                path: path.clone(),
                key: key.clone(),
            });
        }
        // No event can use up the room that ordinary ones need.
        self.new.undocumented += usize::from(Field::at(path).is_none());
        if self.known.undocumented + self.new.undocumented > limits::FIELDS {
            return Err(Oversize::Fields);
        }
        let (folded, path) = (fold(path), Arc::<str>::from(path));
        let key = if *folded == *path {
            path.clone()
        } else {
            folded.into()
        };
        self.new.bytes += path.len()
            + if Arc::ptr_eq(&key, &path) {
                0
            } else {
                key.len()
            };
        self.new.keys.insert(path.clone(), key.clone());
        Ok(Name { path, key })
    }
}

impl FieldNames {
    /// Keeps the names that `read` asks for, if it succeeds.
    pub fn admit<T, E>(
        &self,
        read: impl FnOnce(&mut NewNames<'_>) -> Result<T, E>,
    ) -> Result<T, E> {
        let mut table = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut names = NewNames {
            known: &table,
            new: NameTable::default(),
        };
        let value = read(&mut names)?;
        let new = names.new;
        table.undocumented += new.undocumented;
        table.bytes += new.bytes;
        table.keys.extend(new.keys);
        Ok(value)
    }

    pub fn memory(&self) -> usize {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).bytes
    }
}
