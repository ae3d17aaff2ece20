//! What the command line and the config file have settled, and what keys change of it for the rest of a run.

use super::{keymap::Keymap, theme::Theme};
use crate::{
    backend::ByAddress,
    consent::AnyVersion,
    event::Event,
    filter::{Context, Filter, Selector},
    findings::Thresholds,
    notes::Notebook,
    output::{Mask, Masking, forms::columns::ListColumn},
    source::verify::OlderHistory,
    store::{Key, Period, Sort},
};
use std::{sync::Arc, time::Duration};

/// How the views look. Esc does not undo these.
#[derive(Clone, Default)]
pub struct Looks {
    pub is_raw: bool,
    pub hides_chart: bool,
    /// The titles of the detail's sections that are folded.
    pub folded: Vec<&'static str>,
    /// The event that others are compared with.
    pub pinned: Option<(Key, Event)>,
    /// How much of the room the user has given the detail: below the list, and beside it.
    pub detail_shares: [Option<f32>; 2],
    /// Without one, the list is in time order.
    pub sort: Option<Sort>,
    /// What the list jumps between, without hiding the rest.
    pub search: Option<ByAddress<Filter>>,
}

pub struct UiSettings {
    pub context: Context,
    pub filter: Filter,
    pub theme: Theme,
    pub keymap: Keymap,
    pub uses_mouse: bool,
    pub columns: Vec<ListColumn>,
    pub facets: Vec<Selector>,
    pub thresholds: Thresholds,
    pub any_version: AnyVersion,
    pub mask: Arc<Mask>,
    pub masking: Masking,
    pub notebook: Notebook,
    pub period: Period,
    pub looks: Looks,
    /// The arguments that open the same events again; none if they came through a pipe or a webhook alone.
    pub reopening: Vec<String>,
    pub poll: Duration,
    pub save_file: Option<std::path::PathBuf>,
    pub protected: crate::files::Protected,
    pub older_history: Option<OlderHistory>,
}
