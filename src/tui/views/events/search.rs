//! A search that jumps between its matches, and hides none of their neighbours.

use crate::{
    backend::{ByAddress, Selection},
    filter::Filter,
    store::{Key, Row, Sequence},
    text,
    tui::{
        action::KeyAction,
        answers::{Asking, Question, Rest},
        component::Request,
        popups::prompt::Prompt,
        shared::Shared,
    },
};

pub fn ask_for_search(shared: &Shared) -> Request {
    let [next, previous] = [KeyAction::NextMatch, KeyAction::PreviousMatch]
        .map(|action| shared.settings.keymap.key(action));
    let advice = format!(
        "A word, or any filter. Then {next} and {previous} jump between its matches. An empty search ends it."
    );
    let prompt = Prompt::new("Search the list", advice, |reply, shared| {
        let filter = shared
            .parse_filter(reply.text)
            .map_err(|error| error.message)?;
        if let Some(unknown) = filter.unknown_field(&shared.status.fields) {
            return Err(unknown.error.message.into());
        }
        let search = (!filter.is_empty()).then(|| filter.into());
        let jump = search
            .is_some()
            .then_some(Request::Act(KeyAction::NextMatch));
        Ok([Request::change(|settings| settings.looks.search = search)]
            .into_iter()
            .chain(jump)
            .collect())
    });
    let known = shared
        .settings
        .looks
        .search
        .as_ref()
        .map(|search| shared.settings.masking.filter(search));
    Request::open(prompt.suggesting(&known.unwrap_or_default()))
}

/// The match that follows `from`, or comes before it. Past the end of the list it starts again.
#[derive(Clone, PartialEq)]
pub struct Jump {
    pub selection: Selection,
    pub search: ByAddress<Filter>,
    /// The list, if it is not in time order.
    pub sorted: Option<ByAddress<Sequence>>,
    pub from: Key,
    pub is_forward: bool,
}

impl Jump {
    fn in_time_order(&self, matches: &Selection, asking: &Asking) -> anyhow::Result<Option<Key>> {
        for key in if self.is_forward {
            [self.from.next(), Key::FIRST]
        } else {
            [self.from, Key::END]
        } {
            let near = asking.backend.window(matches, key, 1, &asking.cancel)?.rows;
            if let Some(row) = if self.is_forward {
                near.from(key).next()
            } else {
                near.before(key).next()
            } {
                return Ok(Some(row.key()));
            }
        }
        Ok(None)
    }

    fn in_sorted(&self, list: &Sequence) -> Option<Key> {
        let matches: foldhash::HashSet<Key> = list
            .rows
            .matching(&self.search.expr)
            .iter()
            .map(Row::key)
            .collect();
        let (before, rest) = list.keys_around(self.from)?;
        let mut others = rest
            .iter()
            .skip(1)
            .chain(before)
            .filter(|key| matches.contains(key));
        (if self.is_forward {
            others.next()
        } else {
            others.next_back()
        })
        .or(matches.get(&self.from))
        .copied()
    }
}

impl Question for Jump {
    type Answer = Option<Key>;
    const WHAT: &str = "the next match";
    const REST: Rest = Rest::LONG;

    fn answer(&self, asking: &Asking) -> anyhow::Result<Option<Key>> {
        match &self.sorted {
            Some(list) => Ok(self.in_sorted(list)),
            None => self.in_time_order(&self.selection.and(self.search.expr.clone()), asking),
        }
    }
}

#[derive(Clone, PartialEq)]
pub struct Hits(Selection, ByAddress<Filter>);

impl Question for Hits {
    type Answer = usize;
    const WHAT: &str = "the search's matches";
    const REST: Rest = Rest::LONG;

    fn answer(&self, asking: &Asking) -> anyhow::Result<usize> {
        asking
            .backend
            .count(&self.0.and(self.1.expr.clone()), &asking.cancel)
    }
}

impl Hits {
    pub fn of(shared: &Shared) -> Option<Self> {
        Some(Self(
            shared.selection(),
            shared.settings.looks.search.clone()?,
        ))
    }

    /// The line that stands over the list during a search.
    pub fn in_words(&self, shared: &Shared) -> String {
        let [search, next, previous] = [
            KeyAction::Search,
            KeyAction::NextMatch,
            KeyAction::PreviousMatch,
        ]
        .map(|action| shared.settings.keymap.key(action));
        let count = shared.answers.to(self).map_or("searching".into(), |count| {
            format!("{} found", text::grouped(*count))
        });
        format!(
            "{search} {} · {count} · {next} next  {previous} previous",
            shared.settings.masking.filter(&self.1)
        )
    }
}
