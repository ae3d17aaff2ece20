//! What the matches have in common: their facets, and where they came from.

mod facets;
mod map;

use crate::{
    backend::Selection,
    filter::Selector,
    store::ValueCount,
    text,
    tui::{
        action::{ActionSpec, KeyAction},
        actions::choose_field,
        answers::{Asking, Question, Rest},
        component::{Gesture, Hints, Pointer, Request, Requests, Tab, View},
        shared::Shared,
        widgets::{
            cursor::Cursor,
            empty_list,
            paint::{Cut, Painter},
        },
    },
};
use facets::Facet;
use map::Coordinates;
use ratatui::layout::Rect;
use std::sync::Arc;

pub static TAB: Tab = Tab::of::<OverviewView>(
    "Overview",
    ActionSpec::of_view("overview", "o 2", "Overview: facets and map"),
);

/// Further values of a facet are reached by filtering.
const MAX_VALUES: usize = 500;

#[derive(Default)]
struct Overview {
    facets: Vec<Facet>,
    origins: Vec<(Coordinates, usize)>,
}

#[derive(Clone, PartialEq)]
struct Facets(Selection, Vec<Selector>);

impl Question for Facets {
    type Answer = Overview;
    const WHAT: &str = "the facets";
    const REST: Rest = Rest::SHORT;

    fn answer(
        &self,
        Asking {
            backend, cancel, ..
        }: &Asking,
    ) -> anyhow::Result<Overview> {
        let facet = |selector: &Selector| {
            let counts = backend.count_values(&self.0, selector, cancel)?;
            Ok(Facet {
                selector: selector.clone(),
                distinct: counts.distinct(),
                counts: counts.largest(MAX_VALUES),
            })
        };
        let facets = self.1.iter().map(facet).collect::<anyhow::Result<_>>()?;
        let origins = map::count_origins(&**backend, &self.0, cancel)?;
        Ok(Overview { facets, origins })
    }
}

#[derive(Clone, PartialEq)]
struct CountSubjects(Selection);

impl Question for CountSubjects {
    type Answer = usize;
    const WHAT: &str = "the number of subjects";
    const REST: Rest = Rest::LONG;

    fn answer(&self, asking: &Asking) -> anyhow::Result<usize> {
        asking.backend.count_people(&self.0, &asking.cancel)
    }
}

#[derive(Clone, Default)]
struct OverviewView {
    facet: usize,
    cursor: Cursor,
    /// The selected value, which stays selected when counts change their order.
    label: Option<Option<String>>,
    /// Where the values of each facet were last drawn.
    drawn: Vec<(usize, Cursor)>,
    /// How many facets there were, so that one that is added gets the focus.
    known_facets: usize,
}

fn question(shared: &Shared) -> Facets {
    Facets(shared.selection(), shared.settings.facets.clone())
}

fn overview(shared: &Shared) -> Arc<Overview> {
    shared.answers.latest_answer::<Facets>().unwrap_or_default()
}

fn toggle_facet(name: String) -> Request {
    Request::change(move |settings| {
        let selector = Selector::typed(&name);
        if settings
            .facets
            .extract_if(.., |facet| *facet == selector)
            .count()
            == 0
        {
            settings.facets.push(selector);
        }
    })
}

impl OverviewView {
    fn counts<'a>(&self, overview: &'a Overview) -> &'a [ValueCount] {
        overview
            .facets
            .get(self.facet)
            .map_or(&[], |facet| &facet.counts)
    }

    fn focus(&mut self, facet: usize) {
        (self.facet, self.cursor, self.label) = (facet, Cursor::default(), None);
    }

    fn step(&mut self, by: isize, shared: &Shared) {
        let overview = overview(shared);
        let counts = self.counts(&overview);
        self.cursor.step(by, counts.len());
        self.label = counts.get(self.cursor.at).map(|count| count.label.clone());
    }

    /// The selected value as it is shown, and the term that keeps its events.
    fn value(&self, shared: &Shared) -> Option<(Option<String>, String)> {
        let overview = overview(shared);
        let (selector, count) = (
            &overview.facets.get(self.facet)?.selector,
            self.counts(&overview).get(self.cursor.at)?,
        );
        let label = shared
            .settings
            .masking
            .label(selector, count)
            .map(String::from);
        Some((
            label.clone(),
            selector.term_for(label.as_deref(), count.source),
        ))
    }
}

impl View for OverviewView {
    fn act(&mut self, action: KeyAction, shared: &Shared) -> Option<Requests> {
        use KeyAction::*;
        let ((label, term), facets) = (self.value(shared).unzip(), &shared.settings.facets);
        match action {
            Open => {
                return Some(vec![
                    Request::Narrow(term?),
                    Request::Act(super::events::TAB.action()),
                ]);
            }
            Keep | Exclude => return Some(vec![Request::narrow(action, term)]),
            Copy | CopyEvent => return Some(vec![Request::copy("value", label.flatten())]),
            Fields => {
                return Some(vec![choose_field(
                    "Facets",
                    facets.iter().map(|facet| facet.name.clone()).collect(),
                    toggle_facet,
                    shared,
                )]);
            }
            Left | Right | NextPane | PreviousPane => self.focus(
                (self.facet as isize + action.direction()).rem_euclid(facets.len().max(1) as isize)
                    as usize,
            ),
            _ => self.step(action.lines(self.cursor.area.height)?, shared),
        }
        Some(Vec::new())
    }

    fn point(&mut self, pointer: Pointer, shared: &Shared) -> Requests {
        let under = self.drawn.iter().find_map(|&(facet, cursor)| {
            Some((facet, cursor, cursor.line_at(pointer.position, usize::MAX)?))
        });
        match (pointer.gesture, under) {
            (Gesture::Scroll(by), _) => self.step(by, shared),
            (Gesture::Press, Some((facet, cursor, at))) => {
                (self.facet, self.cursor) = (facet, Cursor { at, ..cursor });
                self.step(0, shared);
            }
            _ => {}
        }
        Vec::new()
    }

    fn ask(&mut self, shared: &Shared) {
        let facets = shared.settings.facets.len();
        if ![0, facets].contains(&std::mem::replace(&mut self.known_facets, facets)) {
            self.focus(facets.saturating_sub(1));
        }
        shared.answers.want(question(shared));
        // The facets come first, and should not share the cores.
        if shared.answers.to(&question(shared)).is_some() {
            shared.answers.want(CountSubjects(shared.selection()));
        }
        let moved = self
            .counts(&overview(shared))
            .iter()
            .position(|count| Some(&count.label) == self.label.as_ref());
        self.cursor.at = moved.unwrap_or(self.cursor.at);
    }

    fn is_current(&self, shared: &Shared) -> bool {
        shared.answers.is_settled(&question(shared))
    }

    fn hints(&self) -> Hints {
        use KeyAction::*;
        &[
            (EditFilter, "filter"),
            (Open, "events"),
            (Keep, "only this"),
            (Exclude, "not this"),
            (Fields, "fields"),
            (Left, "facet"),
        ]
    }

    fn draw(&mut self, shared: &Shared, painter: &mut Painter<'_>, mut area: Rect) {
        let (events, overview) = (shared.counts().matches, overview(shared));
        self.drawn.clear();
        if events == 0 {
            return empty_list::draw(shared, painter, area, None);
        }
        let subjects = shared.answers.to(&CountSubjects(shared.selection()));
        let subjects = subjects.map_or("counting subjects…".into(), |count| {
            text::counted(*count, "distinct subject")
        });
        let unlocated = if overview.origins.is_empty() && self.is_current(shared) {
            " · no request is located"
        } else {
            ""
        };
        let totals = format!("{} · {subjects}{unlocated}", text::counted(events, "event"));
        painter.line(
            area.cut_top(usize::from(area.high() > 5)).inset(),
            &totals,
            painter.theme.strong,
        );
        let (places, map_area) = facets::arrange(
            &overview.facets,
            self.facet,
            !overview.origins.is_empty(),
            area,
        );
        map_area
            .into_iter()
            .for_each(|area| map::draw(shared, painter, area, &overview.origins));
        for (number, area) in places {
            let own = (number == self.facet).then_some(self.cursor);
            let cursor = facets::draw(shared, painter, area, &overview.facets[number], own);
            self.cursor = if own.is_some() { cursor } else { self.cursor };
            self.drawn.push((number, cursor));
        }
    }
}
