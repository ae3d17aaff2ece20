//! Sorting the list of events by a column.
//!
//! The list in time order needs only a window of the matches. Any other order fetches and sorts all of
//! them, so ascending time is stored as no sort at all.

use crate::{
    backend::Selection,
    event::Field,
    filter::Selector,
    store::{Sequence, Sort},
    tui::{
        answers::{Question, QuestionContext, RefreshDelay},
        component::Request,
        popups::chooser::{Choice, Chooser},
        shared::SharedState,
    },
};

/// Asks for all matching events, sorted.
#[derive(Clone, PartialEq)]
pub struct SortMatches {
    selection: Selection,
    sort: Sort,
}

impl SortMatches {
    /// Returns the question for the current sort, or `None` if the list is in time order.
    pub fn current(shared: &SharedState) -> Option<Self> {
        Some(Self {
            selection: shared.selection(),
            sort: shared.settings.display.sort.clone()?,
        })
    }
}

impl Question for SortMatches {
    type Answer = Sequence;
    const DESCRIPTION: &str = "the sorted list";
    const REFRESH_DELAY: RefreshDelay = RefreshDelay::SHORT;

    fn answer(&self, context: &QuestionContext) -> anyhow::Result<Sequence> {
        let matches = context.backend.matches(&self.selection, &context.cancel)?;
        Ok(Sequence::sorted(matches, &self.sort))
    }
}

/// Returns a request to sort by `field`, or to reverse the order if the list is already sorted by it.
pub fn sort_by(field: Selector) -> Request {
    Request::change_settings(move |settings| {
        let is_time = field.field() == Some(Field::Time);
        let is_descending = match &settings.display.sort {
            Some(sort) => sort.field == field && !sort.is_descending,
            None => is_time,
        };

        settings.display.sort = if is_time && !is_descending {
            None
        } else {
            Some(Sort {
                field,
                is_descending,
            })
        };
    })
}

/// Returns a request to open the menu of columns to sort by. Any other field can be typed.
pub fn open_menu(shared: &SharedState) -> Request {
    let settings = &shared.settings;
    let time = Selector::from_field(Field::Time);
    let sort = settings.display.sort.as_ref();
    let sorted_by = sort.map_or(&time, |sort| &sort.field);

    let columns = settings.columns.iter().map(|column| &column.selector);
    let choices = std::iter::once(&time)
        .chain(columns)
        .map(|field| {
            let note = if field == sorted_by { "turn round" } else { "" };
            Choice::new(&field.name, note, field.clone())
        })
        .collect();

    let menu =
        Chooser::new("Sort by", choices, sort_by).allow_free_text(|name| Selector::parse(&name));
    Request::open_popup(menu)
}
