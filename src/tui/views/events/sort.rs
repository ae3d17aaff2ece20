//! The list in the order of a column.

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

#[derive(Clone, PartialEq)]
pub struct Sorted(Selection, Sort);

impl Sorted {
    pub fn of(shared: &Shared) -> Option<Self> {
        Some(Self(
            shared.selection(),
            shared.settings.looks.sort.clone()?,
        ))
    }
}

impl Question for Sorted {
    type Answer = Sequence;
    const WHAT: &str = "the sorted list";
    const REST: Rest = Rest::SHORT;

    fn answer(&self, asking: &Asking) -> anyhow::Result<Sequence> {
        Ok(Sequence::sorted(
            asking.backend.matches(&self.0, &asking.cancel)?,
            &self.1,
        ))
    }
}

/// Choosing the same column again turns the order round. Time ascending is no sort at all.
pub fn by(field: Selector) -> Request {
    Request::change(move |settings| {
        let is_time = field.field() == Some(Field::Time);
        let is_descending = settings
            .looks
            .sort
            .as_ref()
            .map_or(is_time, |sort| sort.field == field && !sort.is_descending);
        settings.looks.sort = (is_descending || !is_time).then_some(Sort {
            field,
            is_descending,
        });
    })
}

pub fn choose(shared: &Shared) -> Request {
    let (time, sorted_by) = (
        Selector::of(Field::Time),
        shared.settings.looks.sort.as_ref().map(|sort| &sort.field),
    );
    let item = |field: &Selector| {
        Choice::new(
            &field.name,
            if sorted_by.unwrap_or(&time) == field {
                "turn round"
            } else {
                ""
            },
            field.clone(),
        )
    };
    let columns = shared
        .settings
        .columns
        .iter()
        .map(|column| &column.selector);
    Request::open(
        Chooser::new(
            "Sort by",
            [&time].into_iter().chain(columns).map(item).collect(),
            by,
        )
        .or_as_typed(|name| Selector::typed(&name)),
    )
}
