//! Holds the screen's settings, which start as the command line and the config file define them.
//!
//! Keys may change some of them for the rest of the run. Unlike a change of filter or view, Esc does not undo that.

use super::{keymap::Keymap, theme::Theme};
use crate::{
    backend::ByPointer,
    consent::AnyVersion,
    event::Event,
    files::ProtectedFiles,
    filter::{Context, Filter, Selector},
    findings::Thresholds,
    notes::Notebook,
    output::{Mask, Masking, forms::columns::ListColumn},
    source::verify::OlderHistory,
    store::{Key, Period, Sort},
};
use std::{path::PathBuf, sync::Arc, time::Duration};

/// An event that the user has pinned, in order to compare others with it.
#[derive(Clone)]
pub struct ComparisonPin {
    /// Identifies the event in the list.
    pub key: Key,
    pub event: Event,
}

/// The detail pane's share of the space in each arrangement. `None` means that the user has not resized it.
#[derive(Clone, Copy, Default)]
pub struct DetailShares {
    /// Its share of the height when it is below the list.
    pub below: Option<f32>,
    /// Its share of the width when it is beside the list.
    pub beside: Option<f32>,
}

/// The user's choices about how the views display events.
#[derive(Clone, Default)]
pub struct DisplayOptions {
    /// The detail pane shows raw JSON in place of decoded fields.
    pub is_raw: bool,
    pub hides_chart: bool,
    /// The titles of the collapsed sections of the detail pane.
    pub folded_sections: Vec<&'static str>,
    /// The event with which the detail pane compares the selected one.
    pub pinned: Option<ComparisonPin>,
    /// The detail pane's share of the space.
    pub detail_shares: DetailShares,
    /// The order of the list. `None` means time order.
    pub sort: Option<Sort>,
    /// The list can jump between the matches of this filter, without hiding the other events.
    pub search: Option<ByPointer<Filter>>,
}

/// Everything that configures the terminal UI.
pub struct UiSettings {
    /// What filters are parsed with, including the time zone.
    pub context: Context,
    /// The filter at startup. It is not updated when the user edits the filter.
    pub filter: Filter,
    pub theme: Theme,
    pub keymap: Keymap,
    /// The app captures the mouse. Otherwise the terminal keeps it, for selecting text.
    pub uses_mouse: bool,
    /// The columns of the event list.
    pub columns: Vec<ListColumn>,
    /// The fields whose most common values the overview counts.
    pub facets: Vec<Selector>,
    /// The limits at which a pattern of events becomes a finding.
    pub thresholds: Thresholds,
    pub any_version: AnyVersion,
    /// Makes the pseudonyms. It is kept while masking is off, so that they stay the same.
    pub mask: Arc<Mask>,
    /// The masking that applies now, which may be none.
    pub masking: Masking,
    /// The user's marks and notes on events.
    pub notebook: Notebook,
    /// The period that the command line asked for.
    pub period: Period,
    pub display: DisplayOptions,
    /// The arguments that open the same events again. It is empty if they came only through a pipe or a webhook.
    pub reopen_args: Vec<String>,
    /// How often live sources are polled.
    pub poll_interval: Duration,
    /// The file that `--save` writes.
    pub save_file: Option<PathBuf>,
    /// The files that an export must not overwrite.
    pub protected: ProtectedFiles,
    /// Loads earlier events on request. `None` means that no source can.
    pub older_history: Option<OlderHistory>,
}
