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
        answers::{Asking, Question, Rest},
        component::Request,
        popups::chooser::{Choice, Chooser},
        shared::Shared,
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
    pub fn current(shared: &Shared) -> Option<Self> {
        Some(Self {
            selection: shared.selection(),
            sort: shared.settings.looks.sort.clone()?,
        })
    }
}

impl Question for SortMatches {
    type Answer = Sequence;
    const WHAT: &str = "the sorted list";
    const REST: Rest = Rest::SHORT;

    fn answer(&self, asking: &Asking) -> anyhow::Result<Sequence> {
        let matches = asking.backend.matches(&self.selection, &asking.cancel)?;
        Ok(Sequence::sorted(matches, &self.sort))
    }
}

/// Returns a request to sort by `field`, or to reverse the order if the list is already sorted by it.
pub fn sort_by(field: Selector) -> Request {
    Request::change(move |settings| {
        let is_time = field.field() == Some(Field::Time);
        let is_descending = match &settings.looks.sort {
            Some(sort) => sort.field == field && !sort.is_descending,
            None => is_time,
        };

        settings.looks.sort = if is_time && !is_descending {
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
pub fn open_menu(shared: &Shared) -> Request {
    let settings = &shared.settings;
    let time = Selector::of(Field::Time);
    let sort = settings.looks.sort.as_ref();
    let sorted_by = sort.map_or(&time, |sort| &sort.field);

    let columns = settings.columns.iter().map(|column| &column.selector);
    let choices = std::iter::once(&time)
        .chain(columns)
        .map(|field| {
            let note = if field == sorted_by { "turn round" } else { "" };
            Choice::new(&field.name, note, field.clone())
        })
        .collect();

    let menu = Chooser::new("Sort by", choices, sort_by).or_as_typed(|name| Selector::typed(&name));
    Request::open(menu)
}
