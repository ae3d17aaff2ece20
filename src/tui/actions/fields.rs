//! Lets the user choose event fields by name, such as the columns of the event list.
//!
//! Besides its standard fields, an event may carry custom attributes, whose names the tenant chooses. Finding those
//! names means decoding events on the thread that draws, so only recent events are searched. A name that is not offered
//! can still be typed in full.

use crate::{
    event::{Field, attributes, json::Json},
    filter::complete,
    output::forms::columns::ListColumn,
    store::{Key, Row},
    tui::{
        component::Request,
        popups::chooser::{Choice, Chooser},
        questions::FetchMatches,
        shared::SharedState,
    },
};
use std::{collections::BTreeSet, sync::Arc};

/// How many of the latest events are searched for the names of custom attributes.
pub const MAX_RECENT_EVENTS: usize = 1000;

/// How many custom attributes are offered. The first ones in sorted order are kept.
const MAX_ATTRIBUTE_NAMES: usize = 200;

/// Returns every field name that a filter can use, including the custom attributes of `events`.
///
/// `present` holds the names of the fields that occur in the loaded events.
pub fn field_names<'a>(present: &[Arc<str>], events: impl Iterator<Item = Row<'a>>) -> Vec<String> {
    // Collecting into a set first means that each distinct list is decoded only once.
    let attribute_lists: BTreeSet<_> = events
        .filter_map(|row| row.value(Field::Attributes))
        .collect();
    let distinct_names: BTreeSet<String> = attribute_lists
        .iter()
        .filter_map(|list| attributes::decode(Json::from_valid(list)))
        .flatten()
        .map(|attribute| attribute.name)
        .collect();

    let attribute_names: Vec<String> = distinct_names
        .into_iter()
        .take(MAX_ATTRIBUTE_NAMES)
        .collect();
    complete::field_names(present, &attribute_names)
}

/// Opens a chooser that offers the `shown` fields for removal, and all other fields for adding.
///
/// `toggle` receives the name that was chosen, or the typed text if it matches no field.
pub fn choose_field(
    title: &'static str,
    shown: Vec<String>,
    toggle: fn(String) -> Request,
    shared: &SharedState,
) -> Request {
    let matches = shared
        .answers
        .latest_answer::<FetchMatches>()
        .unwrap_or_default();
    let recent_events = matches.rows.iter_before(Key::END).take(MAX_RECENT_EVENTS);
    let all_names = field_names(&shared.summary().fields, recent_events);

    let removals = shown
        .iter()
        .map(|name| Choice::new(name, "✓ remove", name.clone()));
    let additions = all_names
        .into_iter()
        .filter(|name| !shown.contains(name))
        .map(|name| Choice::new(&name, "add", name.clone()));
    let choices = removals.chain(additions).collect();

    Request::open_popup(Chooser::new(title, choices, toggle).allow_free_text(|name| name))
}

/// Opens a chooser that adds a column to the event list, or removes one.
pub fn choose_columns(shared: &SharedState) -> Request {
    let columns = &shared.settings.columns;
    let shown = columns
        .iter()
        .map(|column| column.selector.name.clone())
        .collect();
    choose_field("Columns", shown, request_column_toggle, shared)
}

fn request_column_toggle(name: String) -> Request {
    Request::change_settings(move |settings| toggle_column(&mut settings.columns, &name))
}

/// Removes every column that shows the field `name`, or appends one if there is none.
fn toggle_column(columns: &mut Vec<ListColumn>, name: &str) {
    let toggled = ListColumn::from_name(name);
    let count_before = columns.len();
    columns.retain(|column| column.selector != toggled.selector);
    if columns.len() == count_before {
        columns.push(toggled);
    }
}
