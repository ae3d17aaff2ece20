//! From the selected event to others like it.

use crate::{
    event::{Event, Field, Fields},
    filter::Selector,
    store::Rows,
    tui::{
        action::KeyAction,
        component::{Request, Requests, Selected, signed},
        popups::chooser::{Choice, Chooser},
        shared::{Shared, ViewScope},
    },
};

const NO_EVENT: &str = "Select an event first.";

pub const TENANT: [Field; 2] = [Field::TenantName, Field::TenantId];

/// Each pivot, and the fields of which the first with a value is what it follows.
const PIVOTS: [(KeyAction, &[Field]); 5] = [
    (KeyAction::SameConsent, &[Field::ConsentId]),
    (KeyAction::SameSubject, &[Field::Subject, Field::Username]),
    (KeyAction::SameClient, &[Field::Client]),
    (
        KeyAction::SameAddress,
        &[Field::Origin, Field::RecordIp, Field::RequestIp],
    ),
    (KeyAction::SameCorrelation, &[Field::Correlation]),
];

fn term(event: &Event, fields: &[Field]) -> Option<String> {
    fields
        .iter()
        .find_map(|&field| Some(Selector::of(field).term_for(Some(&event.text(field)?), None)))
}

/// Narrows `filter`, whose terms must be joined by AND, to the events that may be of the tenant of `event`.
///
/// Events that name no tenant stay. It changes nothing if `event` names none, or if only one tenant is loaded.
fn within_tenant(filter: String, event: &impl Fields, shared: &Shared) -> String {
    let mut same_tenant = Vec::new();
    let mut no_tenant = Vec::new();
    for field in TENANT {
        if let Some(value) = event.text(field) {
            let selector = Selector::of(field);
            same_tenant.push(selector.term_for(Some(&value), None));
            no_tenant.push(selector.term_for(None, None));
        }
    }
    if same_tenant.is_empty() || !shared.answers.backend().has_several_tenants() {
        return filter;
    }
    format!(
        "{filter} ({} OR {})",
        same_tenant.join(" OR "),
        no_tenant.join(" ")
    )
}

/// Like [`within_tenant`], for the first of `events` that names a tenant.
pub fn within_tenant_of_any(filter: String, events: &Rows, shared: &Shared) -> String {
    match events.iter().find(|event| event.first(&TENANT).is_some()) {
        Some(event) => within_tenant(filter, &event, shared),
        None => filter,
    }
}

/// Offers the value in each column of the list, to keep or to exclude.
pub fn choose_value(action: KeyAction, selected: Option<Selected>, shared: &Shared) -> Requests {
    let Some(event) = selected.and_then(|selected| selected.event(shared)) else {
        return Vec::new();
    };
    let item = |selector: &Selector| {
        let (labels, source) = selector.labels_in(&event);
        let term = signed(
            action,
            selector.term_for(labels.first().map(String::as_str), source),
        );
        Choice::new(term.clone(), "", term)
    };
    let selectors = shared
        .settings
        .columns
        .iter()
        .map(|column| &column.selector);
    let items = selectors
        .filter(|selector| !selector.kind.is_some_and(|kind| kind.is_time()))
        .map(item)
        .collect();
    vec![Request::open(Chooser::new(
        if action == KeyAction::Keep {
            "Keep only"
        } else {
            "Exclude"
        },
        items,
        Request::Narrow,
    ))]
}

pub fn choose(selected: Option<Selected>, shared: &Shared) -> Request {
    let Some(event) = selected.and_then(|selected| selected.event(shared)) else {
        return Request::warn(NO_EVENT);
    };
    let pivots = PIVOTS
        .iter()
        .filter(|(_, fields)| term(&event, fields).is_some())
        .map(|&(action, _)| action);
    let keymap = &shared.settings.keymap;
    Request::open(Chooser::of_actions(
        "Pivot",
        pivots
            .chain([KeyAction::Neighbours])
            .chain(keymap.named("subject")),
        keymap,
    ))
}

/// The events that a pivot leads to, or why there are none.
pub fn scope_of(
    action: KeyAction,
    selected: Option<&Selected>,
    shared: &Shared,
) -> Result<ViewScope, String> {
    let event = selected
        .and_then(|selected| selected.event(shared))
        .ok_or(NO_EVENT)?;
    let Some((_, fields)) = PIVOTS.iter().find(|(own, _)| *own == action) else {
        return Ok(ViewScope::default());
    };
    let term = term(&event, fields)
        .ok_or_else(|| format!("This event has no {}.", fields[0].spec().label))?;
    let term = within_tenant(term, &event, shared);
    let filter = shared
        .parse_filter(&term)
        .map_err(|error| format!("That makes no filter: {error}."))?;
    Ok(ViewScope {
        filter: filter.into(),
        pin: None,
    })
}

pub fn follow(action: KeyAction, selected: Option<Selected>, shared: &Shared) -> Request {
    match scope_of(action, selected.as_ref(), shared) {
        Ok(scope) => Request::List {
            scope,
            selected: selected.map(|selected| selected.key),
            opens_detail: false,
        },
        Err(reason) => Request::warn(reason),
    }
}
