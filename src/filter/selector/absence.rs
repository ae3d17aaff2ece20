//! Explains a field name that does not exist, and suggests what the user may have meant.
//!
//! A term on such a field matches nothing, which would otherwise look like a real answer.

use super::{
    ColumnScope, Selector,
    names::{SHORT_NAMES, column_keys},
};
use crate::{filter::rows::RowKind, text};
use std::sync::Arc;

/// The explanation of a field name that does not exist.
pub struct Absence {
    pub message: String,
    /// Whether the name is close to a real one, and so almost surely a typing error.
    pub is_typo: bool,
}

impl Selector {
    /// Explains a name that neither `rows`, the documented fields nor the `present` column keys have.
    ///
    /// Returns `None` if the name exists.
    pub fn absence(&self, rows: RowKind, present: &[Arc<str>]) -> Option<Absence> {
        let ColumnScope::Path(path) = &self.scope else {
            return None;
        };
        if column_keys(present).any(|key| self.scope.covers(key)) {
            return None;
        }

        let valid_names = SHORT_NAMES
            .iter()
            .map(|short| short.name)
            .chain(["changed", "has", "tenant"])
            .chain(rows.fields().map(|field| field.name))
            .chain(column_keys(present).flat_map(|key| [key.trim_start_matches("data."), key]));
        let suggestion = text::likely_intended(path, valid_names);

        let advice = if let Some(suggestion) = suggestion {
            format!(": did you mean `{suggestion}`?")
        } else if let Some(other_rows) = RowKind::first_with_field(path) {
            format!("; the rows of `{}` have it", other_rows.command())
        } else {
            "; to search for text with `:` or `=`, quote it".into()
        };
        Some(Absence {
            message: format!("no event has a field `{path}`{advice}"),
            is_typo: suggestion.is_some(),
        })
    }
}
