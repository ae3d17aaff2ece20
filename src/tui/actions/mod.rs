//! Actions that mean the same in every view. Each reads what is shared, and gives requests.

pub mod check;
pub mod evidence;
pub mod marks;
pub mod pivot;
pub mod reopen;
pub mod repair;

use super::{
    component::{Request, Requests, Selected},
    popups::{
        chooser::{Choice, Chooser},
        prompt::Prompt,
    },
    questions::Matches,
    shared::Shared,
};
use crate::{
    event::{Field, attributes, json::Json, time},
    filter::complete,
    output::{Masking, forms::columns::ListColumn},
    store::{Key, Row},
};
use std::{collections::BTreeSet, sync::Arc};

/// The latest events, whose custom attributes are offered by name.
pub const RECENT_EVENTS: usize = 1000;
const MAX_ATTRIBUTE_NAMES: usize = 200;

/// Every field that a filter can name, with the custom attributes of `events`.
pub fn field_names<'a>(present: &[Arc<str>], events: impl Iterator<Item = Row<'a>>) -> Vec<String> {
    let lists: BTreeSet<_> = events
        .filter_map(|row| row.value(Field::Attributes))
        .collect();
    let attributes = lists
        .iter()
        .filter_map(|list| attributes::decode(Json::scanned(list)))
        .flatten();
    let names: BTreeSet<String> = attributes.map(|attribute| attribute.name).collect();
    complete::field_names(
        present,
        &names
            .into_iter()
            .take(MAX_ATTRIBUTE_NAMES)
            .collect::<Vec<_>>(),
    )
}

/// Offers the `shown` fields for removing and the others for adding.
pub fn choose_field(
    title: &'static str,
    shown: Vec<String>,
    toggle: fn(String) -> Request,
    shared: &Shared,
) -> Request {
    let listed = shared
        .answers
        .latest_answer::<Matches>()
        .unwrap_or_default();
    let others = field_names(
        &shared.summary().fields,
        listed.rows.before(Key::END).take(RECENT_EVENTS),
    )
    .into_iter()
    .filter(|name| !shown.contains(name));
    let items = shown
        .iter()
        .map(|name| Choice::new(name, "✓ remove", name.clone()))
        .chain(others.map(|name| Choice::new(&name, "add", name.clone())));
    Request::open(Chooser::new(title, items.collect(), toggle).or_as_typed(|name| name))
}

pub fn choose_columns(shared: &Shared) -> Request {
    let toggle = |name: String| {
        Request::change(move |settings| {
            let column = ListColumn::named(&name);
            if settings
                .columns
                .extract_if(.., |own| own.selector == column.selector)
                .count()
                == 0
            {
                settings.columns.push(column);
            }
        })
    };
    choose_field(
        "Columns",
        shared
            .settings
            .columns
            .iter()
            .map(|column| column.selector.name.clone())
            .collect(),
        toggle,
        shared,
    )
}

/// Any time that a flag takes, or a time of day on the day of the `selected` event.
pub fn ask_for_time(selected: Option<Selected>) -> Request {
    let near = selected
        .map(|selected| selected.key.time)
        .filter(|&at| at > 0);
    Request::open(Prompt::new(
        "Go to a time",
        "14:02, 2026-10-01 14:02, or an age such as 15m.",
        move |reply, shared| {
            let (zone, text) = (shared.zone(), reply.text);
            let day = zone.format(near.unwrap_or_else(time::now), "%Y-%m-%d");
            let moment = zone.parse(text, time::now()).or_else(|error| {
                zone.parse(&format!("{day}T{text:0>5}"), 0)
                    .map_err(|_| error)
            })?;
            Ok(vec![Request::GoToTime(moment.at)])
        },
    ))
}

pub fn toggle_mask(shared: &Shared) -> Requests {
    let is_on = !shared.settings.masking.is_on();
    let news = match (is_on, shared.settings.save_file.is_some()) {
        (true, true) => {
            "Personal data is masked, in copies and exports too. The --save file is not."
        }
        (true, false) => "Personal data is masked, in copies and exports too.",
        (false, _) => "Personal data is shown.",
    };
    vec![
        Request::change(move |settings| settings.masking = Masking::new(&settings.mask, is_on)),
        Request::tell(news),
    ]
}

pub fn load_older(shared: &Shared) -> Requests {
    match &shared.settings.older_history {
        None => vec![Request::warn("Only a tenant has older history to load.")],
        Some(_) if shared.status.is_loading() => vec![Request::warn("History is still loading.")],
        Some(older) => {
            older.request();
            Vec::new()
        }
    }
}
