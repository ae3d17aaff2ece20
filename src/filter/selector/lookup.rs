//! Resolves a field name to a [`Selector`].
//!
//! Resolving never fails. Events may have any fields, so a name that is not recognised becomes a path to an
//! undocumented column. Whether any event has that column is checked later, once events are loaded.

use super::{
    ColumnScope, Selector,
    extraction::Extraction,
    names::{ChangedProperty, NAME_FIELDS, SHORT_NAMES, ShortName, aliased_fields},
};
use crate::{
    event::{Field, Kind},
    filter::{
        quoting::{quote_name, unquote_name},
        rows::{RowField, RowKind, ValueSource},
    },
    text::fold,
};

/// The two things that an alias may mean.
pub struct AliasReadings {
    /// The event's column of that name, which takes precedence.
    pub literal: Selector,
    /// The documented fields that the alias stands for.
    pub documented: Selector,
}

impl Selector {
    /// Returns the selector for exactly one documented field, under its shortest name.
    pub fn from_field(field: Field) -> Self {
        let name = match SHORT_NAMES.iter().find(|short| short.fields == [field]) {
            Some(short) => short.name,
            None => field.path().trim_start_matches("data."),
        };
        Self::new(name, ColumnScope::AnyOf(vec![field]), Some(field.kind()))
    }

    /// Resolves the name of an event's field, as a user types it: with or without quotes.
    pub fn parse(name: &str) -> Self {
        Self::parse_for_rows(RowKind::Event, name)
    }

    /// Resolves the name of a field of `rows`, as a user types it: with or without quotes.
    pub fn parse_for_rows(rows: RowKind, name: &str) -> Self {
        Self::from_name_for_rows(rows, &unquote_name(name.trim()))
    }

    /// Resolves the name of a field of `rows`. The name must have no quotes.
    pub fn from_name_for_rows(rows: RowKind, name: &str) -> Self {
        let name = fold(name);
        if let Some(field) = rows.field(&name) {
            return Self::from_row_field(field);
        }

        let selector = Self::from_name(&name);
        // A row of `check` stands for a row of the user's list of people, and not for an event. Of an event's fields
        // it has only the tenant, so any other name can only be a column of that list.
        if rows == RowKind::Checked && !selector.reads_tenant() {
            return Self::from_path(&name);
        }
        selector
    }

    /// Resolves the name of an event's field. The name must have no quotes.
    pub fn from_name(name: &str) -> Self {
        let name = fold(name);
        if let Some(short) = SHORT_NAMES.iter().find(|short| short.name == name) {
            return Self::from_short_name(short);
        }
        if let Some(fields) = aliased_fields(&name) {
            return Self::new(&name, ColumnScope::Alias(name.to_string(), fields), None);
        }
        if let Some(field) = Field::from_name(&name) {
            return Self::from_field(field);
        }
        if name == "changed" {
            return Self::within(
                &name,
                Field::Modified,
                Some(Kind::Text),
                Extraction::ChangedNames,
            );
        }

        match name.split_once('.') {
            // `ca` is short for custom attribute.
            Some(("ca", attribute)) => {
                let extraction = Extraction::Attribute(attribute.into());
                Self::within(&name, Field::Attributes, None, extraction)
            }
            Some(("old", property)) => Self::from_change(&name, property, Extraction::OldValue),
            Some(("new", property)) => Self::from_change(&name, property, Extraction::NewValue),
            _ => Self::from_path(&name),
        }
    }

    /// Returns the selector for the undocumented column `key`, even if that key is also a short name.
    pub fn from_column_key(key: &str) -> Self {
        if !key.starts_with("data.") {
            let by_name = Self::from_name(key);
            if matches!(by_name.scope, ColumnScope::Path(_)) {
                return by_name;
            }
        }
        Self::from_path(key)
    }

    /// Returns the selector for every column, which a bare word searches.
    pub fn everything() -> Self {
        Self::new("text", ColumnScope::Everything, Some(Kind::Text))
    }

    /// Returns the selector for the fields that hold names, which a bare `~word` searches.
    pub fn name_fields() -> Self {
        Self::new(
            "names",
            ColumnScope::AnyOf(NAME_FIELDS.into()),
            Some(Kind::Text),
        )
    }

    /// Returns both meanings of an alias, or `None` if this is not an alias.
    pub fn alias_readings(&self) -> Option<AliasReadings> {
        let ColumnScope::Alias(path, fields) = &self.scope else {
            return None;
        };
        Some(AliasReadings {
            literal: Self::from_path(path),
            documented: Self::new(
                path,
                ColumnScope::AnyOf(fields.to_vec()),
                Some(fields[0].kind()),
            ),
        })
    }

    /// For `ca.NAME`, `old.NAME` and `new.NAME`, returns `NAME` and a selector that lists all such names in an event.
    pub fn inner_name(&self) -> Option<(&str, Self)> {
        match &self.extraction {
            Extraction::Attribute(name) => {
                let all_names = Self::within(
                    "ca",
                    Field::Attributes,
                    Some(Kind::Text),
                    Extraction::AttributeNames,
                );
                Some((name, all_names))
            }
            Extraction::OldValue(name) | Extraction::NewValue(name) => {
                Some((name, Self::from_name("changed")))
            }
            Extraction::Whole | Extraction::AttributeNames | Extraction::ChangedNames => None,
        }
    }

    /// Creates a selector for the whole values of the columns in `scope`.
    fn new(name: &str, scope: ColumnScope, kind: Option<Kind>) -> Self {
        Self {
            name: quote_name(name),
            scope,
            kind,
            row_field: None,
            extraction: Extraction::Whole,
        }
    }

    /// Creates a selector for values inside the JSON of `field`.
    fn within(name: &str, field: Field, kind: Option<Kind>, extraction: Extraction) -> Self {
        Self {
            extraction,
            ..Self::new(name, ColumnScope::AnyOf(vec![field]), kind)
        }
    }

    fn from_path(path: &str) -> Self {
        Self::new(path, ColumnScope::Path(path.into()), None)
    }

    fn from_short_name(short: &ShortName) -> Self {
        let scope = if short.is_fallback {
            ColumnScope::FirstOf(short.fields.into())
        } else {
            ColumnScope::AnyOf(short.fields.into())
        };
        Self::new(short.name, scope, Some(short.fields[0].kind()))
    }

    /// Creates a selector for one `side`, old or new, of a change to `property`.
    fn from_change(name: &str, property: &str, side: fn(String) -> Extraction) -> Self {
        let property = ChangedProperty::from_name(property);
        let kind = property.field.map(Field::kind);
        Self::within(name, Field::Modified, kind, side(property.name))
    }

    fn from_row_field(field: &'static RowField) -> Self {
        let scope = match field.source {
            ValueSource::AnyOf(fields) => ColumnScope::AnyOf(fields.into()),
            ValueSource::FirstOf(fields) => ColumnScope::FirstOf(fields.into()),
            ValueSource::Computed(computed) => ColumnScope::Computed(computed),
        };
        Self {
            row_field: Some(field),
            ..Self::new(field.name, scope, Some(field.kind))
        }
    }
}
