//! The list of matches. It holds a window of them around the cursor, and asks for another near its edge.

use super::{
    search::{self, Hits, Jump},
    sort::{self, Sorted},
};
use crate::{
    backend::{ByAddress, Window},
    event::time::Millis,
    store::{Key, Rows, Sequence, Sort},
    tui::{
        action::KeyAction,
        answers::{Asking, Question, Rest},
        component::{Request, Requests, Selected},
        questions::Matches,
        shared::Shared,
        widgets::{
            empty_list,
            event_list::{EventList, EventListStyle},
            paint::{Cut, Painter},
        },
    },
};
use ratatui::layout::{Position, Rect};
use std::sync::Arc;

/// The rows that must be at hand on each side of the cursor: more than any screen shows.
const MARGIN: usize = 100;
/// Among fewer events, all matches come within a frame.
pub(super) const EVENTS_WORTH_A_PREVIEW: usize = 200_000;

/// The first of the [`Matches`] of a new filter. They are only shown: keys wait for the whole answer.
#[derive(Clone, PartialEq)]
struct Preview(Matches);

impl Question for Preview {
    type Answer = Rows;
    const WHAT: &str = "the first events";
    const REST: Rest = Rest::NONE;

    fn answer(&self, asking: &Asking) -> anyhow::Result<Rows> {
        Ok(asking
            .backend
            .preview(&self.0.selection, self.0.around, MARGIN, &asking.cancel))
    }
}

#[derive(Clone, Default)]
pub struct Listing {
    list: EventList,
    /// What the window was asked around; `None` for the newest.
    centre: Option<Key>,
    /// The selected event is to come to the middle, once the height is known.
    wants_middle: bool,
    /// The selected one of the near values that an empty list offers.
    correction: usize,
    /// The search's match that is being looked for.
    jump: Option<Jump>,
    /// A new sort shows its start.
    last_sort: Option<Sort>,
}

fn window(shared: &Shared) -> Arc<Window> {
    shared
        .answers
        .latest_answer::<Matches>()
        .unwrap_or_default()
}

fn sorted(shared: &Shared) -> Option<Arc<Sequence>> {
    let question = Sorted::of(shared)?;
    shared
        .answers
        .latest_answer::<Sorted>()
        .filter(|_| !shared.answers.has_failed(&question))
}

impl Listing {
    pub fn at(selected: Option<Key>) -> Self {
        Self {
            list: EventList::at(selected, 0),
            centre: selected,
            wants_middle: true,
            ..Self::default()
        }
    }

    fn question(&self, shared: &Shared) -> Matches {
        Matches {
            selection: shared.selection(),
            around: self.centre.unwrap_or(Key::END),
            reach: MARGIN * 5 / 2,
        }
    }

    fn preview(&self, shared: &Shared) -> Option<Preview> {
        let (matches, summary) = (self.question(shared), shared.summary());
        let is_worth_it =
            summary.events >= EVENTS_WORTH_A_PREVIEW && !matches.selection.filter.is_empty();
        let is_awaited =
            shared.answers.to(&matches).is_none() && shared.settings.looks.sort.is_none();
        (is_worth_it && is_awaited).then_some(Preview(matches))
    }

    fn rows(&self, shared: &Shared) -> Rows {
        let preview = self
            .preview(shared)
            .and_then(|preview| shared.answers.to(&preview))
            .filter(|rows| !rows.is_empty());
        preview.map_or_else(|| window(shared).rows.clone(), Arc::unwrap_or_clone)
    }

    fn sequence(&self, shared: &Shared) -> Sequence {
        sorted(shared).map_or_else(
            || Sequence::by_time(self.rows(shared)),
            Arc::unwrap_or_clone,
        )
    }

    fn is_near_edge(&self, window: &Window) -> bool {
        let key = self.list.anchor.unwrap_or(Key::END);
        let is_near_start = window.has_earlier && window.rows.before(key).nth(MARGIN).is_none();
        self.centre != self.list.anchor
            && (is_near_start || (window.has_later && window.rows.from(key).nth(MARGIN).is_none()))
    }

    pub fn ask(&mut self, shared: &Shared) {
        if self.is_near_edge(&window(shared)) {
            self.centre = self.list.anchor;
        }
        self.preview(shared)
            .into_iter()
            .for_each(|preview| shared.answers.want(preview));
        shared.answers.want(self.question(shared));
        empty_list::ask(shared);
        Hits::of(shared)
            .into_iter()
            .for_each(|question| shared.answers.want(question));
        self.ask_for_sort(shared);
        self.ask_for_jump(shared);
    }

    fn ask_for_sort(&mut self, shared: &Shared) {
        let sort = &shared.settings.looks.sort;
        Sorted::of(shared)
            .into_iter()
            .for_each(|question| shared.answers.want(question));
        if self.last_sort != *sort {
            let was_chosen_here = !std::mem::take(&mut self.wants_middle);
            self.last_sort = sort.clone();
            if was_chosen_here {
                self.list.anchor = sort.is_some().then_some(Key::FIRST);
            }
        }
    }

    fn ask_for_jump(&mut self, shared: &Shared) {
        let Some(jump) = self.jump.take() else { return };
        match shared.answers.to(&jump).as_deref() {
            Some(Some(key)) => (self.list.anchor, self.wants_middle) = (Some(*key), true),
            None if !shared.answers.has_failed(&jump) => {
                shared.answers.want(jump.clone());
                self.jump = Some(jump);
            }
            _ => {}
        }
    }

    /// The most rows that it has use for.
    pub fn height(&self, shared: &Shared) -> usize {
        self.rows(shared).len() + 1 + usize::from(shared.settings.looks.search.is_some())
    }

    pub fn is_current(&self, shared: &Shared) -> bool {
        shared.answers.is_settled(&self.question(shared))
            && self.jump.is_none()
            && Sorted::of(shared).is_none_or(|question| shared.answers.is_settled(&question))
    }

    pub fn selected(&self, shared: &Shared) -> Option<Selected> {
        let listed = self.sequence(shared);
        Some(Selected::among(
            &listed.rows,
            self.list.selected(&listed)?.key(),
        ))
    }

    pub fn is_held(&self) -> bool {
        self.list.anchor.is_some()
    }

    pub fn hold(&mut self, shared: &Shared) {
        self.list.hold(&self.sequence(shared));
    }

    pub fn go_to_time(&mut self, at: Millis) {
        (self.list.anchor, self.wants_middle) = (Some(Key::at(at)), true);
    }

    pub fn click(&mut self, position: Position) -> Requests {
        self.list.click(position);
        self.list
            .title_at(position)
            .cloned()
            .map(sort::by)
            .into_iter()
            .collect()
    }

    pub fn step(&mut self, by: isize, shared: &Shared) {
        let corrections = empty_list::explanation(shared).corrections.len();
        self.correction = self
            .correction
            .saturating_add_signed(by)
            .min(corrections.saturating_sub(1));
        self.list.step(&self.sequence(shared), by);
    }

    pub fn act(&mut self, action: KeyAction, shared: &Shared) -> Option<Requests> {
        let listed = self.sequence(shared);
        match (action, &shared.settings.looks.search) {
            (KeyAction::Sort, _) => return Some(vec![sort::choose(shared)]),
            (KeyAction::Search, _) | (KeyAction::NextMatch | KeyAction::PreviousMatch, None) => {
                return Some(vec![search::ask_for_search(shared)]);
            }
            (KeyAction::NextMatch | KeyAction::PreviousMatch, Some(search)) => {
                self.jump = self.list.selected(&listed).map(|from| Jump {
                    selection: shared.selection(),
                    search: search.clone(),
                    sorted: sorted(shared).map(ByAddress),
                    from: from.key(),
                    is_forward: action == KeyAction::NextMatch,
                });
            }
            (KeyAction::Last, _) => {
                self.list.anchor = None;
                return Some(vec![Request::Resume]);
            }
            (KeyAction::First, _) => {
                let first = listed
                    .from(Key::FIRST)
                    .next()
                    .filter(|_| !window(shared).has_earlier);
                self.list
                    .select(first.map_or(Key::FIRST, |first| first.key()), 0);
            }
            _ => self.step(action.lines(self.list.area.height)?, shared),
        }
        Some(Vec::new())
    }

    pub fn take_correction(&mut self, shared: &Shared) -> Requests {
        let (explanation, mut text) = (
            empty_list::explanation(shared),
            shared.scope.filter.text.clone(),
        );
        let offer = explanation
            .corrections
            .get(std::mem::take(&mut self.correction));
        let Some(offer) = offer.filter(|offer| text.get(offer.span.clone()).is_some()) else {
            return Vec::new();
        };
        text.replace_range(offer.span.clone(), &offer.text);
        vec![Request::Filter(text)]
    }

    pub fn draw(
        &mut self,
        shared: &Shared,
        painter: &mut Painter<'_>,
        mut area: Rect,
        has_focus: bool,
    ) {
        let rows = &self.sequence(shared);
        if let Some(hits) = Hits::of(shared).filter(|_| area.high() > 2) {
            painter.line(
                area.cut_top(1).inset(),
                &hits.in_words(shared),
                painter.theme.accent,
            );
        }
        if rows.rows.is_empty() {
            self.correction = self.correction.min(
                empty_list::explanation(shared)
                    .corrections
                    .len()
                    .saturating_sub(1),
            );
            return empty_list::draw(shared, painter, area, Some(self.correction));
        }
        if let Some(key) = self
            .list
            .anchor
            .filter(|_| std::mem::take(&mut self.wants_middle))
        {
            self.list.select(key, area.high().saturating_sub(1) / 2);
        }
        self.list.draw(
            shared,
            painter,
            area,
            (rows, self.is_current(shared)),
            EventListStyle {
                shows_user: true,
                has_focus,
            },
        );
    }
}
