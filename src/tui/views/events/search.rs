//! Searching within the list of events.
//!
//! A search uses the filter's syntax. Unlike the filter it hides nothing: the selection jumps between
//! its matches, so that their neighbours stay visible.

use crate::{
    backend::{ByPointer, Selection},
    filter::Filter,
    store::{Key, Row, Sequence},
    text,
    tui::{
        action::KeyAction,
        answers::{Question, QuestionContext, RefreshDelay},
        component::{Request, Requests},
        popups::prompt::{Prompt, PromptRefusal},
        shared::SharedState,
    },
};

/// Returns a request to open the search prompt, filled in with the current search.
pub fn open_prompt(shared: &SharedState) -> Request {
    let settings = &shared.settings;
    let next = settings.keymap.key_label(KeyAction::NextMatch);
    let previous = settings.keymap.key_label(KeyAction::PreviousMatch);
    let advice = format!(
        "A word, or any filter. Then {next} and {previous} jump between its matches. An empty search ends it."
    );
    let prompt = Prompt::new("Search the list", advice, |reply, shared| {
        start_search(reply.text, shared)
    });

    let search = settings.display.search.as_ref();
    let current = search.map(|search| settings.masking.filter(search));
    Request::open_popup(prompt.with_suggestion(&current.unwrap_or_default()))
}

/// Returns the requests that search for `text`, or end the search if it is empty.
fn start_search(text: &str, shared: &SharedState) -> Result<Requests, PromptRefusal> {
    let filter = shared.parse_filter(text).map_err(|error| error.message)?;
    if let Some(unknown) = filter.unknown_field(&shared.status.fields) {
        return Err(unknown.error.message.into());
    }

    if filter.is_empty() {
        return Ok(vec![Request::change_settings(|settings| {
            settings.display.search = None;
        })]);
    }
    Ok(vec![
        Request::change_settings(|settings| settings.display.search = Some(filter.into())),
        Request::RunAction(KeyAction::NextMatch),
    ])
}

/// Which way through the list a search goes.
#[derive(Clone, Copy, PartialEq)]
pub enum SearchDirection {
    Forward,
    Backward,
}

/// Asks for the search's nearest match after or before `from`. It wraps around at the list's ends.
#[derive(Clone, PartialEq)]
pub struct FindNextMatch {
    pub selection: Selection,
    pub search: ByPointer<Filter>,
    /// The whole list, or `None` if it is in time order.
    pub sorted: Option<ByPointer<Sequence>>,
    pub from: Key,
    pub direction: SearchDirection,
}

impl FindNextMatch {
    fn find_in_time_order(&self, context: &QuestionContext) -> anyhow::Result<Option<Key>> {
        let matches = self.selection.and(self.search.expr.clone());
        // The second starting point is for wrapping around.
        let starts = match self.direction {
            SearchDirection::Forward => [self.from.next(), Key::FIRST],
            SearchDirection::Backward => [self.from, Key::END],
        };

        for start in starts {
            let window = context
                .backend
                .window(&matches, start, 1, &context.cancel)?;
            let nearest = match self.direction {
                SearchDirection::Forward => window.rows.iter_from(start).next(),
                SearchDirection::Backward => window.rows.iter_before(start).next(),
            };
            if let Some(row) = nearest {
                return Ok(Some(row.key()));
            }
        }
        Ok(None)
    }

    fn find_in_sorted(&self, list: &Sequence) -> Option<Key> {
        let matching_rows = list.rows.matching(&self.search.expr);
        let matches: foldhash::HashSet<Key> = matching_rows.iter().map(Row::key).collect();

        let keys = list.keys_around(self.from)?;
        let mut other_matches = keys
            .onward
            .iter()
            .skip(1)
            .chain(keys.before)
            .filter(|key| matches.contains(key));
        let nearest = match self.direction {
            SearchDirection::Forward => other_matches.next(),
            SearchDirection::Backward => other_matches.next_back(),
        };
        nearest.or(matches.get(&self.from)).copied()
    }
}

impl Question for FindNextMatch {
    type Answer = Option<Key>;
    const DESCRIPTION: &str = "the next match";
    const REFRESH_DELAY: RefreshDelay = RefreshDelay::LONG;

    fn answer(&self, context: &QuestionContext) -> anyhow::Result<Option<Key>> {
        match &self.sorted {
            Some(list) => Ok(self.find_in_sorted(list)),
            None => self.find_in_time_order(context),
        }
    }
}

/// Asks how many of the listed events match the search.
#[derive(Clone, PartialEq)]
pub struct CountSearchMatches {
    selection: Selection,
    search: ByPointer<Filter>,
}

impl Question for CountSearchMatches {
    type Answer = usize;
    const DESCRIPTION: &str = "the search's matches";
    const REFRESH_DELAY: RefreshDelay = RefreshDelay::LONG;

    fn answer(&self, context: &QuestionContext) -> anyhow::Result<usize> {
        let matches = self.selection.and(self.search.expr.clone());
        context.backend.count(&matches, &context.cancel)
    }
}

impl CountSearchMatches {
    /// Returns the question for the current search, or `None` if there is no search.
    pub fn current(shared: &SharedState) -> Option<Self> {
        Some(Self {
            selection: shared.selection(),
            search: shared.settings.display.search.clone()?,
        })
    }

    /// Returns the line that is shown above the list during a search.
    pub fn status_line(&self, shared: &SharedState) -> String {
        let keymap = &shared.settings.keymap;
        let search_key = keymap.key_label(KeyAction::Search);
        let next = keymap.key_label(KeyAction::NextMatch);
        let previous = keymap.key_label(KeyAction::PreviousMatch);

        let search = shared.settings.masking.filter(&self.search);
        let count = match shared.answers.get(self) {
            Some(count) => format!("{} found", text::format_number(*count)),
            None => "searching".into(),
        };
        format!("{search_key} {search} · {count} · {next} next  {previous} previous")
    }
}
