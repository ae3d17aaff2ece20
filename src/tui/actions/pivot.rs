//! Goes from the selected event to others like it.
//!
//! A pivot lists the events that share one value with the selected event, such as its subject or its client. It does so
//! by writing an ordinary filter, which the user can then read and edit. The same value can mean different things in
//! different tenants (instances of Verify), so if several are loaded, the filter also names the event's tenant.

use crate::{
    event::{Event, Field, Fields},
    filter::Selector,
    store::Rows,
    tui::{
        action::KeyAction,
        component::{Request, Requests, SelectedEvent, negate_if_excluding},
        popups::chooser::{Choice, Chooser},
        shared::{SharedState, ViewScope},
        views,
    },
};

const NO_EVENT_SELECTED: &str = "Select an event first.";

/// A pivot, and the value that it follows.
struct PivotRule {
    action: KeyAction,
    /// The fields that may hold the value, in order of preference. This is never empty.
    fields: &'static [Field],
}

/// The pivots that follow a value, in the order in which they are offered.
const PIVOT_RULES: [PivotRule; 5] = [
    PivotRule {
        action: KeyAction::SameConsent,
        fields: &[Field::ConsentId],
    },
    PivotRule {
        action: KeyAction::SameSubject,
        fields: &[Field::Subject, Field::Username],
    },
    PivotRule {
        action: KeyAction::SameClient,
        fields: &[Field::Client],
    },
    PivotRule {
        action: KeyAction::SameAddress,
        fields: &[Field::Origin, Field::RecordIp, Field::RequestIp],
    },
    PivotRule {
        action: KeyAction::SameCorrelation,
        fields: &[Field::Correlation],
    },
];

impl PivotRule {
    /// Returns the filter term for the first of the fields that `event` has, or `None` if it has none of them.
    fn filter_term(&self, event: &Event) -> Option<String> {
        for &field in self.fields {
            if let Some(value) = event.text(field) {
                return Some(Selector::from_field(field).term_for(Some(&value), None));
            }
        }
        None
    }
}

/// Opens a chooser of the pivots that are possible from the selected event, or warns if no event is selected.
pub fn choose(selected: Option<SelectedEvent>, shared: &SharedState) -> Request {
    let Some(event) = selected.and_then(|selected| selected.event(shared)) else {
        return Request::warn(NO_EVENT_SELECTED);
    };
    let keymap = &shared.settings.keymap;

    let mut actions: Vec<KeyAction> = PIVOT_RULES
        .iter()
        .filter(|rule| rule.filter_term(&event).is_some())
        .map(|rule| rule.action)
        .collect();
    actions.push(KeyAction::Neighbours);
    actions.push(views::subject::TAB.action());
    Request::open_popup(Chooser::from_actions("Pivot", actions, keymap))
}

/// Lists the events that the pivot `action` leads to, keeping the same event selected, or warns why it cannot.
pub fn follow(action: KeyAction, selected: Option<SelectedEvent>, shared: &SharedState) -> Request {
    match target_scope(action, selected.as_ref(), shared) {
        Ok(scope) => Request::ListEvents {
            scope,
            selected: selected.map(|selected| selected.key),
            opens_detail: false,
        },
        Err(reason) => Request::warn(reason),
    }
}

/// Returns the scope of events that the pivot `action` leads to, or a message that explains why there is none.
///
/// An action that follows no value, such as [`KeyAction::Neighbours`], leads to all events.
pub fn target_scope(
    action: KeyAction,
    selected: Option<&SelectedEvent>,
    shared: &SharedState,
) -> Result<ViewScope, String> {
    let Some(event) = selected.and_then(|selected| selected.event(shared)) else {
        return Err(NO_EVENT_SELECTED.into());
    };
    let Some(rule) = PIVOT_RULES.iter().find(|rule| rule.action == action) else {
        return Ok(ViewScope::default());
    };
    let Some(term) = rule.filter_term(&event) else {
        return Err(format!(
            "This event has no {}.",
            rule.fields[0].spec().label
        ));
    };

    let filter_text = restrict_to_tenant(term, &event, shared);
    let filter = shared
        .parse_filter(&filter_text)
        .map_err(|error| format!("That makes no filter: {error}."))?;
    Ok(ViewScope {
        filter: filter.into(),
        pin: None,
    })
}

/// Narrows `filter`, whose terms must be joined by AND, to the events that may belong to the tenant of `event`.
///
/// Events that name no tenant still match. Returns `filter` unchanged if `event` names no tenant, or if only one tenant
/// is loaded.
fn restrict_to_tenant(filter: String, event: &impl Fields, shared: &SharedState) -> String {
    let mut same_tenant_terms = Vec::new();
    let mut no_tenant_terms = Vec::new();
    for field in Field::TENANT {
        if let Some(value) = event.text(field) {
            let selector = Selector::from_field(field);
            same_tenant_terms.push(selector.term_for(Some(&value), None));
            no_tenant_terms.push(selector.term_for(None, None));
        }
    }
    if same_tenant_terms.is_empty() || !shared.answers.backend().has_several_tenants() {
        return filter;
    }

    let same_tenant = same_tenant_terms.join(" OR ");
    let no_tenant = no_tenant_terms.join(" ");
    format!("{filter} ({same_tenant} OR {no_tenant})")
}

/// Narrows `filter` as [`restrict_to_tenant`] does, using the first of `events` that names a tenant.
///
/// Returns `filter` unchanged if none of them does.
pub fn restrict_to_first_tenant(filter: String, events: &Rows, shared: &SharedState) -> String {
    match events
        .iter()
        .find(|event| event.first_text(&Field::TENANT).is_some())
    {
        Some(event) => restrict_to_tenant(filter, &event, shared),
        None => filter,
    }
}

/// Opens a chooser of the selected event's values, one for each column of the list that is not a time.
///
/// The chosen value is added to the filter: to keep only the events that have it if `action` is [`KeyAction::Keep`], or
/// to hide them if it is [`KeyAction::Exclude`]. Does nothing if no event is selected.
pub fn choose_value(
    action: KeyAction,
    selected: Option<SelectedEvent>,
    shared: &SharedState,
) -> Requests {
    let Some(event) = selected.and_then(|selected| selected.event(shared)) else {
        return Vec::new();
    };

    let mut choices = Vec::new();
    for column in &shared.settings.columns {
        let selector = &column.selector;
        if selector.kind.is_some_and(|kind| kind.is_time()) {
            continue;
        }
        let (labels, source) = selector.labels_in(&event);
        let value = labels.first().map(String::as_str);
        let term = negate_if_excluding(action, selector.term_for(value, source));
        choices.push(Choice::new(term.clone(), "", term));
    }

    let title = if action == KeyAction::Keep {
        "Keep only"
    } else {
        "Exclude"
    };
    vec![Request::open_popup(Chooser::new(
        title,
        choices,
        Request::AddFilterTerm,
    ))]
}
