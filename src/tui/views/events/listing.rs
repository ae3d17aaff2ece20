//! The list of matching events, and the questions to the back end that fill it.
//!
//! There may be millions of matches, so the list holds only a *window* of them around the selected
//! event, and requests another when the selection nears its edge. A sorted list holds all of them.

use super::{
    search::{self, CountSearchMatches, FindNextMatch, SearchDirection},
    sort::{self, SortMatches},
};
use crate::{
    backend::{ByPointer, Window},
    event::time::Millis,
    store::{Key, Rows, Sequence, Sort},
    tui::{
        action::KeyAction,
        answers::{Question, QuestionContext, RefreshDelay},
        component::{Request, Requests, SelectedEvent},
        questions::FetchMatches,
        shared::SharedState,
        widgets::{
            empty_list,
            event_list::{EventList, EventListOptions},
            paint::{Cut, Painter, PaneFocus},
        },
    },
};
use ratatui::layout::{Position, Rect};
use std::sync::Arc;

/// The rows that must be in memory on each side of the selection: more than any screen shows.
const MARGIN_ROWS: usize = 100;
/// The rows that are requested on each side, so that the selection can move before the next request.
const WINDOW_REACH: usize = MARGIN_ROWS * 5 / 2;
/// With fewer events, the full answer arrives within a frame.
pub(super) const MIN_EVENTS_FOR_PREVIEW: usize = 200_000;
const MIN_HEIGHT_FOR_SEARCH_LINE: usize = 3;

/// Asks for the first few matches of a new filter.
///
/// They are only for display: keys still wait for the full answer.
#[derive(Clone, PartialEq)]
struct PreviewMatches {
    matches: FetchMatches,
}

impl Question for PreviewMatches {
    type Answer = Rows;
    const DESCRIPTION: &str = "the first events";
    const REFRESH_DELAY: RefreshDelay = RefreshDelay::NONE;

    fn answer(&self, context: &QuestionContext) -> anyhow::Result<Rows> {
        let selection = &self.matches.selection;
        let around = self.matches.around;
        let backend = &context.backend;
        Ok(backend.preview(selection, around, MARGIN_ROWS, &context.cancel))
    }
}

/// The state of the list pane.
#[derive(Clone, Default)]
pub struct Listing {
    list: EventList,
    /// The event that the window was requested around. `None` means the newest.
    window_centre: Option<Key>,
    /// Whether to scroll the selected event to the middle, once the height is known.
    needs_centring: bool,
    /// The index of the selected one of the corrections that an empty list offers.
    selected_correction: usize,
    /// The jump to a match of the search that is waiting for its answer.
    pending_jump: Option<FindNextMatch>,
    /// The sort of the previous frame, for detecting a change.
    previous_sort: Option<Sort>,
}

fn latest_window(shared: &SharedState) -> Arc<Window> {
    let window = shared.answers.latest_answer::<FetchMatches>();
    window.unwrap_or_default()
}

/// Returns the latest sorted list. `None` means that there is no sort, or it is pending or has failed.
fn sorted_matches(shared: &SharedState) -> Option<Arc<Sequence>> {
    let question = SortMatches::current(shared)?;
    if shared.answers.has_failed(&question) {
        return None;
    }
    shared.answers.latest_answer::<SortMatches>()
}

impl Listing {
    /// Returns a list with `selected` in its middle. `None` follows the newest event.
    pub fn new(selected: Option<Key>) -> Self {
        Self {
            list: EventList::new(selected, 0),
            window_centre: selected,
            needs_centring: true,
            ..Self::default()
        }
    }

    /// Requests everything that the list needs for the next frame.
    pub fn request_answers(&mut self, shared: &SharedState) {
        if self.needs_new_window(&latest_window(shared)) {
            self.window_centre = self.list.anchor;
        }

        if let Some(question) = self.preview_question(shared) {
            shared.answers.request(question);
        }
        shared.answers.request(self.window_question(shared));
        empty_list::request_answers(shared);
        if let Some(question) = CountSearchMatches::current(shared) {
            shared.answers.request(question);
        }
        if let Some(question) = SortMatches::current(shared) {
            shared.answers.request(question);
        }

        self.follow_sort_change(shared);
        self.poll_jump(shared);
    }

    /// Returns the most lines that the list can use, including its header and the search's line.
    pub fn max_height(&self, shared: &SharedState) -> usize {
        let search_lines = usize::from(shared.settings.display.search.is_some());
        self.rows(shared).len() + 1 + search_lines
    }

    /// Returns whether the list has nothing more to wait for.
    pub fn has_answers(&self, shared: &SharedState) -> bool {
        shared.answers.is_settled(&self.window_question(shared))
            && self.pending_jump.is_none()
            && SortMatches::current(shared).is_none_or(|sort| shared.answers.is_settled(&sort))
    }

    /// Returns the selected event, or `None` if the list is empty.
    pub fn selected(&self, shared: &SharedState) -> Option<SelectedEvent> {
        let sequence = self.sequence(shared);
        let key = self.list.selected(&sequence)?.key();
        Some(SelectedEvent::new(&sequence.rows, key))
    }

    /// Returns whether the list has stopped following the newest event.
    pub fn has_stopped_following(&self) -> bool {
        self.list.anchor.is_some()
    }

    /// Stops following the newest event.
    pub fn stop_following(&mut self, shared: &SharedState) {
        self.list.stop_following(&self.sequence(shared));
    }

    /// Selects the first event at or after `time`.
    pub fn go_to_time(&mut self, time: Millis) {
        self.select_and_centre(Key::at(time));
    }

    /// Selects the row at `position`, or sorts by the column whose header is there.
    pub fn click(&mut self, position: Position) -> Requests {
        self.list.click(position);
        match self.list.header_at(position) {
            Some(field) => vec![sort::sort_by(field.clone())],
            None => Vec::new(),
        }
    }

    /// Moves the selection by `lines` among the events, or among the corrections of an empty list.
    pub fn step(&mut self, lines: isize, shared: &SharedState) {
        self.step_correction(lines, shared);
        self.list.step(&self.sequence(shared), lines);
    }

    /// Handles a key. Returns `None` if the action does not apply to the list.
    pub fn handle_action(&mut self, action: KeyAction, shared: &SharedState) -> Option<Requests> {
        let requests = match action {
            KeyAction::Sort => vec![sort::open_menu(shared)],
            KeyAction::Search => vec![search::open_prompt(shared)],
            KeyAction::NextMatch => self.jump_to_match(SearchDirection::Forward, shared),
            KeyAction::PreviousMatch => self.jump_to_match(SearchDirection::Backward, shared),
            KeyAction::Last => {
                self.list.anchor = None;
                vec![Request::Resume]
            }
            KeyAction::First => {
                self.select_first(shared);
                Vec::new()
            }
            _ => {
                self.step(action.line_delta(self.list.area.height)?, shared);
                Vec::new()
            }
        };
        Some(requests)
    }

    /// Applies the selected correction to the filter, if there is one.
    pub fn apply_correction(&mut self, shared: &SharedState) -> Requests {
        let index = std::mem::take(&mut self.selected_correction);
        let explanation = empty_list::explanation(shared);
        let mut text = shared.scope.filter.text.clone();

        match explanation.corrections.get(index) {
            Some(offer) if text.get(offer.span.clone()).is_some() => {
                text.replace_range(offer.span.clone(), &offer.text);
                vec![Request::SetFilter(text)]
            }
            _ => Vec::new(),
        }
    }

    /// Draws the list, or the explanation of why it is empty.
    pub fn draw(
        &mut self,
        shared: &SharedState,
        painter: &mut Painter<'_>,
        mut area: Rect,
        focus: PaneFocus,
    ) {
        if area.height_usize() >= MIN_HEIGHT_FOR_SEARCH_LINE
            && let Some(search) = CountSearchMatches::current(shared)
        {
            let line = area.cut_top(1).inset();
            painter.write_line(line, &search.status_line(shared), painter.theme.accent);
        }

        let sequence = self.sequence(shared);
        if sequence.rows.is_empty() {
            self.step_correction(0, shared);
            empty_list::draw(shared, painter, area, Some(self.selected_correction));
            return;
        }

        if self.needs_centring
            && let Some(key) = self.list.anchor
        {
            self.needs_centring = false;
            self.list
                .select(key, area.height_usize().saturating_sub(1) / 2);
        }
        let options = EventListOptions {
            shows_user: true,
            focus,
            is_current: self.has_answers(shared),
        };
        self.list.draw(shared, painter, area, &sequence, options);
    }

    fn window_question(&self, shared: &SharedState) -> FetchMatches {
        FetchMatches {
            selection: shared.selection(),
            around: self.window_centre.unwrap_or(Key::END),
            reach: WINDOW_REACH,
        }
    }

    /// Returns the question for a preview, while a window is pending that may be slow to find.
    fn preview_question(&self, shared: &SharedState) -> Option<PreviewMatches> {
        let matches = self.window_question(shared);
        let may_be_slow = shared.summary().events >= MIN_EVENTS_FOR_PREVIEW
            && !matches.selection.filter.is_empty();
        let is_pending =
            shared.answers.get(&matches).is_none() && shared.settings.display.sort.is_none();
        (may_be_slow && is_pending).then_some(PreviewMatches { matches })
    }

    /// Returns the rows of the preview if it has any, and otherwise those of the latest window.
    fn rows(&self, shared: &SharedState) -> Rows {
        if let Some(question) = self.preview_question(shared)
            && let Some(preview) = shared.answers.get(&question)
            && !preview.is_empty()
        {
            return Arc::unwrap_or_clone(preview);
        }
        latest_window(shared).rows.clone()
    }

    /// Returns the rows in the order in which they are listed.
    fn sequence(&self, shared: &SharedState) -> Sequence {
        match sorted_matches(shared) {
            Some(sorted) => Arc::unwrap_or_clone(sorted),
            None => Sequence::by_time(self.rows(shared)),
        }
    }

    /// Returns whether the selection has moved near an edge of `window` that has more matches beyond it.
    fn needs_new_window(&self, window: &Window) -> bool {
        if self.window_centre == self.list.anchor {
            return false;
        }
        let key = self.list.anchor.unwrap_or(Key::END);
        (window.has_earlier && window.rows.iter_before(key).nth(MARGIN_ROWS).is_none())
            || (window.has_later && window.rows.iter_from(key).nth(MARGIN_ROWS).is_none())
    }

    /// Shows the start of a newly sorted list, or the newest event once a sort is removed.
    fn follow_sort_change(&mut self, shared: &SharedState) {
        let sort = &shared.settings.display.sort;
        if self.previous_sort == *sort {
            return;
        }
        self.previous_sort = sort.clone();

        if self.needs_centring {
            // The list was opened on an event and has only inherited the sort, so it keeps that event.
            self.needs_centring = false;
        } else {
            self.list.anchor = sort.is_some().then_some(Key::FIRST);
        }
    }

    /// Starts a jump to the nearest match of the search, or prompts for a search if there is none.
    fn jump_to_match(&mut self, direction: SearchDirection, shared: &SharedState) -> Requests {
        let Some(search) = &shared.settings.display.search else {
            return vec![search::open_prompt(shared)];
        };
        let sequence = self.sequence(shared);
        self.pending_jump = self.list.selected(&sequence).map(|row| FindNextMatch {
            selection: shared.selection(),
            search: search.clone(),
            sorted: sorted_matches(shared).map(ByPointer),
            from: row.key(),
            direction,
        });
        Vec::new()
    }

    /// Completes the pending jump if its answer has arrived, and drops it if it has failed.
    fn poll_jump(&mut self, shared: &SharedState) {
        let Some(jump) = self.pending_jump.take() else {
            return;
        };
        if let Some(answer) = shared.answers.get(&jump) {
            if let Some(key) = *answer {
                self.select_and_centre(key);
            }
        } else if !shared.answers.has_failed(&jump) {
            shared.answers.request(jump.clone());
            self.pending_jump = Some(jump);
        }
    }

    fn select_and_centre(&mut self, key: Key) {
        self.list.anchor = Some(key);
        self.needs_centring = true;
    }

    fn select_first(&mut self, shared: &SharedState) {
        let sequence = self.sequence(shared);
        let key = match sequence.iter_from(Key::FIRST).next() {
            Some(first) if !latest_window(shared).has_earlier => first.key(),
            _ => Key::FIRST,
        };
        self.list.select(key, 0);
    }

    fn step_correction(&mut self, lines: isize, shared: &SharedState) {
        let count = empty_list::explanation(shared).corrections.len();
        let target = self.selected_correction.saturating_add_signed(lines);
        self.selected_correction = target.min(count.saturating_sub(1));
    }
}
