//! What a field's name stands for.
//!
//! An event is stored as *columns*: one JSON value for each key, such as `data.username`. A [`Selector`] says which
//! columns a name reads (its [`ColumnScope`]) and which values it takes from them (its extraction). Filters,
//! `--count-by`, facets, output columns and completion all use selectors, so a name means the same everywhere.

mod absence;
mod extraction;
mod labels;
mod lookup;
mod names;
mod scope;

pub use absence::Absence;
pub use labels::visit_row_labels;
pub use names::SHORT_NAMES;
pub(super) use names::{ChangedProperty, column_keys};
pub use scope::{ColumnScope, is_non_blank};

use super::rows::{RowField, RowKind};
use crate::event::{Field, Kind};
use extraction::Extraction;

/// A resolved field name, which can pick values from an event or a row.
#[derive(Debug, Clone, PartialEq)]
pub struct Selector {
    /// The name as a filter would spell it, with quotes if it needs them.
    pub name: String,
    pub scope: ColumnScope,
    /// The kind of its values, or `None` if that is not known.
    pub kind: Option<Kind>,
    /// The entry in the catalogue, if the name is a field of a row rather than of an event.
    pub row_field: Option<&'static RowField>,
    extraction: Extraction,
}

impl Selector {
    /// Returns the documented field whose values it selects, if there is one. Of several, it returns the first.
    pub fn field(&self) -> Option<Field> {
        match &self.extraction {
            Extraction::OldValue(name) | Extraction::NewValue(name) => Field::from_name(name),
            Extraction::Whole
            | Extraction::Attribute(_)
            | Extraction::AttributeNames
            | Extraction::ChangedNames => self.scope.fields().first().copied(),
        }
    }

    /// Returns whether this is the selector of a search that names no field, such as `word` or `~word`.
    pub fn is_free_text_search(&self) -> bool {
        self.scope == ColumnScope::Everything || *self == Self::name_fields()
    }

    /// Returns whether the name has a meaning regardless of which events are loaded.
    pub(super) fn is_builtin(&self) -> bool {
        match &self.scope {
            ColumnScope::Path(path) => RowKind::Record.field(path).is_some(),
            _ => true,
        }
    }

    /// Returns whether it names the tenant, by its name or its id.
    pub fn reads_tenant(&self) -> bool {
        let tenant_fields = Field::TENANT;
        self.scope != ColumnScope::Everything
            && tenant_fields
                .iter()
                .any(|field| self.scope.covers(field.path()))
    }

    /// Returns whether it is `changed`, `old.NAME` or `new.NAME`, which read the changes listed in `modified`.
    pub fn reads_changes(&self) -> bool {
        matches!(
            self.extraction,
            Extraction::ChangedNames | Extraction::OldValue(_) | Extraction::NewValue(_)
        )
    }

    /// Returns whether it selects a column's value as it is, rather than something inside it.
    pub fn reads_whole_values(&self) -> bool {
        self.extraction == Extraction::Whole
    }

    /// Returns whether it is `ca.NAME`, which reads one custom attribute.
    pub fn reads_attribute(&self) -> bool {
        matches!(self.extraction, Extraction::Attribute(_))
    }

    /// Returns whether it is `changed`, which reads the names of the changed properties.
    pub fn reads_changed_names(&self) -> bool {
        self.extraction == Extraction::ChangedNames
    }
}
