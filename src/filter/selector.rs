//! What a field's name stands for: which columns, which values in them, and how to name those
//! values. Filters, `--count-by`, facets, columns and completion share it.

use super::{
    quoting::{quote_name, quote_value, unquote_name},
    rows::{Computed, RowField, RowKind, ValueSource},
};
use crate::{
    event::{
        Event, Field, Kind, State, attributes,
        changes::{self, Change},
        country,
        json::{self, Json},
    },
    text::{self, fold, same_folded},
};
use std::{borrow::Cow, sync::Arc};

pub struct ShortName {
    pub name: &'static str,
    pub fields: &'static [Field],
    /// Whether only the first of the fields that has a value counts, rather than any of them.
    is_fallback: bool,
}

const fn any(name: &'static str, fields: &'static [Field]) -> ShortName {
    ShortName {
        name,
        fields,
        is_fallback: false,
    }
}

const fn first(name: &'static str, fields: &'static [Field]) -> ShortName {
    ShortName {
        name,
        fields,
        is_fallback: true,
    }
}

pub const SHORT_NAMES: &[ShortName] = {
    use Field::*;
    &[
        any("user", &[Username]),
        any("subject", &[Subject]),
        any("consent", &[ConsentId]),
        any("purpose", &[PurposeName, PurposeId]),
        any("attribute", &[AttributeName, AttributeId]),
        any("access", &[AccessName, AccessId]),
        any("state", &[State]),
        any("actor", &[ActorType]),
        any("client", &[Client]),
        any("app", &[Application]),
        any("agent", &[Agent]),
        first(
            "country",
            &[
                RecordCountry,
                RecordCountryName,
                RequestCountry,
                RequestCountryName,
            ],
        ),
        first("city", &[RecordCity, RequestCity]),
        first("origin_country", &[RequestCountry, RequestCountryName]),
        any("ip", &[Origin, RecordIp]),
    ]
};

/// Names that other tools and our own rows use. An event's own field of such a name comes first.
const ALIASES: [(&str, &[Field]); 9] = [
    ("@timestamp", &[Field::Time]),
    ("_time", &[Field::Time]),
    ("tenant", &[Field::TenantName, Field::TenantId]),
    ("start", &[Field::Start]),
    ("end", &[Field::End]),
    ("application", &[Field::Application]),
    ("version", &[Field::PurposeVersion]),
    ("event_id", &[Field::Id]),
    ("event_time", &[Field::Time]),
];

/// What a bare `~word` looks through.
const NAMES: &[Field] = {
    use Field::*;
    &[
        Username,
        PurposeName,
        AttributeName,
        AccessName,
        Client,
        Application,
        RecordCity,
        RequestCity,
    ]
};

/// The columns that a selector reads.
#[derive(Debug, Clone, PartialEq)]
pub enum ColumnScope {
    AnyOf(Vec<Field>),
    FirstOf(Vec<Field>),
    /// An undocumented path, with or without `data.` before it, and everything below it.
    Path(String),
    /// A path, or else these fields.
    Alias(String, &'static [Field]),
    /// A value that a row works out, and that is in no column.
    Computed(Computed),
    Everything,
}

fn is_at_or_below(key: &str, path: &str) -> bool {
    let mut rests = [Some(key), key.strip_prefix("data.")]
        .into_iter()
        .filter_map(|key| key?.strip_prefix(path));
    rests.any(|rest| rest.is_empty() || rest.starts_with('.'))
}

impl ColumnScope {
    /// Of the columns that it covers, a count reads an event's value from the one that ranks first.
    pub fn rank(&self, field: Option<Field>) -> Option<usize> {
        let Self::Alias(_, fields) = self else {
            return None;
        };
        fields.iter().position(|&own| Some(own) == field)
    }

    pub fn covers(&self, key: &str) -> bool {
        match self {
            Self::AnyOf(fields) | Self::FirstOf(fields) => {
                fields.iter().any(|field| field.path() == key)
            }
            Self::Path(path) => is_at_or_below(key, path),
            Self::Alias(path, fields) => {
                is_at_or_below(key, path) || fields.iter().any(|field| field.path() == key)
            }
            Self::Computed(_) => false,
            Self::Everything => true,
        }
    }

    pub fn fields(&self) -> &[Field] {
        match self {
            Self::AnyOf(fields) | Self::FirstOf(fields) => fields,
            Self::Path(_) | Self::Alias(..) | Self::Computed(_) | Self::Everything => &[],
        }
    }
}

/// Which values a selector takes from the JSON in a column.
#[derive(Debug, Clone, PartialEq)]
enum Extraction {
    Whole,
    Attribute(String),
    AttributeNames,
    ChangedNames,
    Old(String),
    New(String),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Selector {
    /// As a filter would spell it.
    pub name: String,
    pub scope: ColumnScope,
    /// `None` where nothing is known of the values.
    pub kind: Option<Kind>,
    /// Its entry in the catalogue, if it names a field of a row rather than of an event.
    pub row_field: Option<&'static RowField>,
    part: Extraction,
}

/// Whether a value counts as there when a later field could stand in for it.
pub fn is_given(value: Json<'_>) -> bool {
    !value.is_null() && value.raw() != "\"\""
}

/// One name for a changed property, however `modified` or the user spells it.
pub(super) fn property_name(name: &str) -> (String, Option<Field>) {
    let short = || {
        SHORT_NAMES
            .iter()
            .find(|short| same_folded(name, short.name))
            .map(|short| short.fields[0])
    };
    match changes::property(name).or_else(short) {
        Some(field) => (field.path().trim_start_matches("data.").into(), Some(field)),
        None => (fold(name).into(), None),
    }
}

/// Each change under its one name, and each changed custom attribute as `ca.NAME`.
fn named_changes(value: Json<'_>) -> Vec<(String, Change)> {
    let mut named = Vec::new();
    for change in changes::decode(value).unwrap_or_default() {
        let attributes = change.of_attributes().unwrap_or_default();
        named.push((property_name(&change.name).0, change));
        named.extend(
            attributes
                .into_iter()
                .map(|one| (format!("ca.{}", fold(&one.name)), one)),
        );
    }
    named
}

impl Selector {
    fn new(name: &str, scope: ColumnScope, kind: Option<Kind>, part: Extraction) -> Self {
        Self {
            name: quote_name(name),
            scope,
            kind,
            row_field: None,
            part,
        }
    }

    pub fn everything() -> Self {
        Self::new(
            "text",
            ColumnScope::Everything,
            Some(Kind::Text),
            Extraction::Whole,
        )
    }

    pub fn names() -> Self {
        Self::new(
            "names",
            ColumnScope::AnyOf(NAMES.into()),
            Some(Kind::Text),
            Extraction::Whole,
        )
    }

    /// Exactly one documented field, under its shortest name.
    pub fn of(field: Field) -> Self {
        let short = SHORT_NAMES
            .iter()
            .find(|short| short.fields == [field])
            .map(|short| short.name);
        let name = short.unwrap_or(field.path().trim_start_matches("data."));
        Self::new(
            name,
            ColumnScope::AnyOf(vec![field]),
            Some(field.kind()),
            Extraction::Whole,
        )
    }

    /// The selector for a name from which quotes have been removed.
    pub fn named(name: &str) -> Self {
        let name = fold(name);
        let only = |field| ColumnScope::AnyOf(vec![field]);
        if let Some(short) = SHORT_NAMES.iter().find(|short| short.name == name) {
            let scope = if short.is_fallback {
                ColumnScope::FirstOf
            } else {
                ColumnScope::AnyOf
            };
            return Self::new(
                &name,
                scope(short.fields.into()),
                Some(short.fields[0].kind()),
                Extraction::Whole,
            );
        }
        if let Some((_, fields)) = ALIASES.iter().find(|(alias, _)| *alias == name) {
            return Self::new(
                &name,
                ColumnScope::Alias(name.to_string(), fields),
                None,
                Extraction::Whole,
            );
        }
        match (name.split_once('.'), Field::named(&name)) {
            (_, Some(field)) => Self::of(field),
            (None, _) if name == "changed" => Self::new(
                &name,
                only(Field::Modified),
                Some(Kind::Text),
                Extraction::ChangedNames,
            ),
            (Some(("ca", attribute)), _) => Self::new(
                &name,
                only(Field::Attributes),
                None,
                Extraction::Attribute(attribute.into()),
            ),
            (Some((side @ ("old" | "new"), property)), _) => {
                let (property, field) = property_name(property);
                let part = if side == "old" {
                    Extraction::Old
                } else {
                    Extraction::New
                };
                Self::new(
                    &name,
                    only(Field::Modified),
                    field.map(Field::kind),
                    part(property),
                )
            }
            _ => Self::new(
                &name,
                ColumnScope::Path(name.to_string()),
                None,
                Extraction::Whole,
            ),
        }
    }

    /// Returns the selector for a name without quotes, as it is meant for `rows`.
    pub fn named_in(rows: RowKind, name: &str) -> Self {
        let name = fold(name);
        if let Some(field) = rows.field(&name) {
            return Self::of_row_field(field);
        }
        let selector = Self::named(&name);
        // A checked entry has no event behind it, so any other name can only be a column of its list.
        if rows == RowKind::Checked && !selector.reads_tenant() {
            return Self::new(
                &name,
                ColumnScope::Path(name.to_string()),
                None,
                Extraction::Whole,
            );
        }
        selector
    }

    /// Returns the selector for a name as a user types it, with or without quotes, as it is meant for `rows`.
    pub fn typed_in(rows: RowKind, name: &str) -> Self {
        Self::named_in(rows, &unquote_name(name.trim()))
    }

    fn of_row_field(field: &'static RowField) -> Self {
        let scope = match field.source {
            ValueSource::AnyOf(fields) => ColumnScope::AnyOf(fields.into()),
            ValueSource::FirstOf(fields) => ColumnScope::FirstOf(fields.into()),
            ValueSource::Computed(computed) => ColumnScope::Computed(computed),
        };
        Self {
            row_field: Some(field),
            ..Self::new(field.name, scope, Some(field.kind), Extraction::Whole)
        }
    }

    /// Returns whether it names the tenant, by its name or its id.
    pub fn reads_tenant(&self) -> bool {
        let tenant_fields = [Field::TenantName, Field::TenantId];
        self.scope != ColumnScope::Everything
            && tenant_fields
                .iter()
                .any(|field| self.scope.covers(field.path()))
    }

    /// The selector for an undocumented column, even if its key is also a short name.
    pub fn at_path(key: &str) -> Self {
        let short = Self::named(key.trim_start_matches("data."));
        if matches!(short.scope, ColumnScope::Path(_)) && !key.starts_with("data.") {
            short
        } else {
            Self::new(key, ColumnScope::Path(key.into()), None, Extraction::Whole)
        }
    }

    /// The selector for a name as a user types it, with or without quotes.
    pub fn typed(name: &str) -> Self {
        Self::typed_in(RowKind::Event, name)
    }

    /// For an alias, the event's own field of that name, and the documented one that it stands for.
    pub fn readings(&self) -> Option<[Self; 2]> {
        let ColumnScope::Alias(path, fields) = &self.scope else {
            return None;
        };
        Some([
            Self::new(
                path,
                ColumnScope::Path(path.clone()),
                None,
                Extraction::Whole,
            ),
            Self::new(
                path,
                ColumnScope::AnyOf(fields.to_vec()),
                Some(fields[0].kind()),
                Extraction::Whole,
            ),
        ])
    }

    /// Whether it is that of a word which names no field.
    pub fn is_of_bare_word(&self) -> bool {
        self.scope == ColumnScope::Everything || *self == Self::names()
    }

    /// Whether the name has a meaning whatever the events are.
    pub fn is_known(&self) -> bool {
        match &self.scope {
            ColumnScope::Path(path) => RowKind::Record.field(path).is_some(),
            _ => true,
        }
    }

    /// For `ca.NAME`, `old.NAME` and `new.NAME`: the name, and the selector for all such names.
    pub fn inner_name(&self) -> Option<(&str, Self)> {
        match &self.part {
            Extraction::Attribute(name) => Some((
                name,
                Self::new(
                    "ca",
                    self.scope.clone(),
                    Some(Kind::Text),
                    Extraction::AttributeNames,
                ),
            )),
            Extraction::Old(name) | Extraction::New(name) => Some((name, Self::named("changed"))),
            Extraction::Whole | Extraction::AttributeNames | Extraction::ChangedNames => None,
        }
    }

    pub fn reads_changes(&self) -> bool {
        matches!(
            self.part,
            Extraction::ChangedNames | Extraction::Old(_) | Extraction::New(_)
        )
    }

    pub fn reads_whole_values(&self) -> bool {
        self.part == Extraction::Whole
    }

    pub fn reads_attribute(&self) -> bool {
        matches!(self.part, Extraction::Attribute(_))
    }

    pub fn reads_changed_names(&self) -> bool {
        self.part == Extraction::ChangedNames
    }

    /// The documented field whose values it gives, if there is one.
    pub fn field(&self) -> Option<Field> {
        match &self.part {
            Extraction::Old(name) | Extraction::New(name) => Field::named(name),
            Extraction::Whole
            | Extraction::Attribute(_)
            | Extraction::AttributeNames
            | Extraction::ChangedNames => self.scope.fields().first().copied(),
        }
    }

    /// Whether `test` holds for any value, other than null, that is selected from `column`.
    #[inline]
    pub fn any_value(&self, column: Json<'_>, test: &mut impl FnMut(Json<'_>) -> bool) -> bool {
        let mut test = |value: Json<'_>| !value.is_null() && test(value);
        match &self.part {
            Extraction::Whole => test(column),
            Extraction::Attribute(name) => attributes::decode(column).is_some_and(|list| {
                list.iter()
                    .any(|one| same_folded(&one.name, name) && test(one.value()))
            }),
            Extraction::AttributeNames => attributes::decode(column).is_some_and(|list| {
                list.iter()
                    .any(|one| test(Json::scanned(&json::quote(&one.name))))
            }),
            Extraction::ChangedNames => named_changes(column)
                .iter()
                .any(|(name, _)| test(Json::scanned(&json::quote(name)))),
            Extraction::Old(name) => named_changes(column)
                .iter()
                .any(|(own, change)| own == name && test(change.before())),
            Extraction::New(name) => named_changes(column)
                .iter()
                .any(|(own, change)| own == name && test(change.after())),
        }
    }

    /// Whether what is selected from `column` is not the plain value of a documented field, so that it
    /// may hold anything.
    pub fn is_irregular(&self, column: Json<'_>) -> bool {
        match &self.part {
            Extraction::Whole => column.is_container(),
            Extraction::Attribute(_) | Extraction::AttributeNames | Extraction::ChangedNames => {
                false
            }
            Extraction::Old(name) | Extraction::New(name) => {
                named_changes(column).iter().any(|(own, change)| {
                    own == name
                        && (change.field().is_none()
                            || change.before().is_container()
                            || change.after().is_container())
                })
            }
        }
    }

    /// The name under which a value is counted.
    #[inline]
    pub fn label<'a>(&self, value: Json<'a>) -> Cow<'a, str> {
        let text = value.text();
        match self.kind {
            Some(Kind::State) => State::parse(&text).map_or(text, |state| state.name().into()),
            Some(Kind::Country) => country::code(&text).map_or(text, Cow::Borrowed),
            Some(Kind::Keyword | Kind::Boolean) => fold(&text).into_owned().into(),
            _ => text,
        }
    }

    /// Hands `each` the label of every value selected from `column`; of an array, of its elements.
    #[inline]
    pub fn each_label(&self, column: Json<'_>, mut each: impl FnMut(&str)) {
        self.any_value(column, &mut |value| {
            value.any_scalar(&mut |scalar| {
                each(&self.label(scalar));
                false
            })
        });
    }

    /// The labels that an event is counted under, and the field that they come from.
    pub fn labels_in(&self, event: &Event) -> (Vec<String>, Option<Field>) {
        if let Some(readings) = self.readings() {
            let found = readings
                .iter()
                .map(|reading| reading.labels_in(event))
                .find(|(labels, _)| !labels.is_empty());
            return (found.unwrap_or_default().0, None);
        }
        let fields = self.scope.fields();
        let source = fields
            .iter()
            .copied()
            .find(|&field| event.get(field).is_some_and(is_given));
        let mut labels = Vec::new();
        let is_read = |key: &str| {
            source
                .or(fields.first().copied())
                .map_or(self.scope.covers(key), |field| field.path() == key)
        };
        for (_, value) in event.values().filter(|(slot, _)| is_read(&slot.key)) {
            self.each_label(value, |label| labels.push(label.to_owned()));
        }
        (labels, source)
    }

    /// The term that matches exactly the events counted under `label`, which came from `source`.
    /// Without a label, those counted as having none.
    pub fn term_for(&self, label: Option<&str>, source: Option<Field>) -> String {
        let Some(label) = label else {
            return format!("-has:{}", self.name);
        };
        let value = quote_value(label);
        match (&self.scope, source) {
            (ColumnScope::AnyOf(fields), Some(source))
                if fields.len() > 1 && source != fields[0] =>
            {
                format!(
                    "({}={value} -has:{})",
                    Self::of(source).name,
                    Self::of(fields[0]).name
                )
            }
            // The second address would match events that are counted under another.
            (ColumnScope::AnyOf(fields), _)
                if self.kind == Some(Kind::Address) && fields.len() > 1 =>
            {
                format!("{}={value}", Self::of(fields[0]).name)
            }
            _ => format!("{}={value}", self.name),
        }
    }

    /// Explains a name that neither `rows`, the documented fields nor the `present` keys have.
    ///
    /// Returns `None` if the name exists.
    pub fn absence(&self, rows: RowKind, present: &[Arc<str>]) -> Option<Absence> {
        let ColumnScope::Path(path) = &self.scope else {
            return None;
        };
        let keys = || {
            Field::ALL
                .iter()
                .map(|field| field.path())
                .chain(present.iter().map(|key| &**key))
        };
        if keys().any(|key| self.scope.covers(key)) {
            return None;
        }
        let names = SHORT_NAMES
            .iter()
            .map(|short| short.name)
            .chain(["changed", "has", "tenant"])
            .chain(rows.fields().map(|field| field.name))
            .chain(keys().flat_map(|key| [key.trim_start_matches("data."), key]));
        let nearest = text::nearest(path, names);
        let advice = match (nearest, RowKind::with_field(path)) {
            (Some(meant), _) => format!(": did you mean `{meant}`?"),
            (None, Some(other)) => format!("; the rows of `{}` have it", other.command()),
            (None, None) => "; to search for text with `:` or `=`, quote it".into(),
        };
        Some(Absence {
            message: format!("no event has a field `{path}`{advice}"),
            is_slip: nearest.is_some(),
        })
    }
}

/// The explanation of a field name that does not exist.
pub struct Absence {
    pub message: String,
    /// Whether the name is close to a real one, and so almost surely a typing error.
    pub is_slip: bool,
}
