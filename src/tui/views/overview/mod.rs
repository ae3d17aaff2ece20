//! The Overview view: what the matching events have in common, and where their requests came from.
//!
//! A *facet* lists the most common values of one field. The view keeps showing the previous facets while
//! those of a new filter are counted. Counting distinct people is slower, so it is a separate question.

mod facets;
mod layout;
mod map;

use crate::{
    backend::Selection,
    filter::Selector,
    store::ValueCount,
    text,
    tui::{
        action::{ActionSpec, KeyAction},
        actions::choose_field,
        answers::{Question, QuestionContext, RefreshDelay},
        component::{Gesture, Hints, MouseInput, Request, Requests, Tab, View},
        shared::SharedState,
        widgets::{
            cursor::Cursor,
            empty_list,
            paint::{Cut, Painter, cut_optional_line},
        },
    },
};
use facets::Facet;
use layout::FacetArea;
use map::RequestOrigin;
use ratatui::layout::{Position, Rect};
use std::sync::Arc;

/// The tab that shows this view.
pub static TAB: Tab = Tab::for_view::<OverviewView>(
    "Overview",
    ActionSpec::for_view("overview", "o 2", "Overview: facets and map"),
);

/// The user filters to reach a facet's rarer values.
const MAX_FACET_VALUES: usize = 500;
const MIN_HEIGHT_FOR_TOTALS: usize = 6;

#[derive(Default)]
struct Overview {
    facets: Vec<Facet>,
    origins: Vec<RequestOrigin>,
}

/// Asks for the facets of `fields`, and the origins for the map.
#[derive(Clone, PartialEq)]
struct CountFacets {
    selection: Selection,
    fields: Vec<Selector>,
}

impl CountFacets {
    fn new(shared: &SharedState) -> Self {
        Self {
            selection: shared.selection(),
            fields: shared.settings.facets.clone(),
        }
    }
}

impl Question for CountFacets {
    type Answer = Overview;
    const DESCRIPTION: &str = "the facets";
    const REFRESH_DELAY: RefreshDelay = RefreshDelay::SHORT;

    fn answer(&self, context: &QuestionContext) -> anyhow::Result<Overview> {
        let backend = &*context.backend;
        let mut facets = Vec::new();
        for selector in &self.fields {
            let counts = backend.count_values(&self.selection, selector, &context.cancel)?;
            facets.push(Facet {
                selector: selector.clone(),
                distinct: counts.distinct(),
                counts: counts.largest(MAX_FACET_VALUES),
            });
        }

        let origins = map::count_origins(backend, &self.selection, &context.cancel)?;
        Ok(Overview { facets, origins })
    }
}

/// Asks how many distinct people the matching events are about.
#[derive(Clone, PartialEq)]
struct CountSubjects {
    selection: Selection,
}

impl CountSubjects {
    fn new(shared: &SharedState) -> Self {
        Self {
            selection: shared.selection(),
        }
    }
}

impl Question for CountSubjects {
    type Answer = usize;
    const DESCRIPTION: &str = "the number of subjects";
    const REFRESH_DELAY: RefreshDelay = RefreshDelay::LONG;

    fn answer(&self, context: &QuestionContext) -> anyhow::Result<usize> {
        context
            .backend
            .count_people(&self.selection, &context.cancel)
    }
}

fn latest_overview(shared: &SharedState) -> Arc<Overview> {
    let overview = shared.answers.latest_answer::<CountFacets>();
    overview.unwrap_or_default()
}

/// Returns a request to add the facet for the field `name`, or to remove it if it is shown.
fn toggle_facet(name: String) -> Request {
    Request::change_settings(move |settings| {
        let selector = Selector::parse(&name);
        if settings.facets.contains(&selector) {
            settings.facets.retain(|facet| *facet != selector);
        } else {
            settings.facets.push(selector);
        }
    })
}

/// The value under the cursor.
struct FacetValue {
    /// The value as it is shown. `None` stands for the events that lack the field.
    label: Option<String>,
    /// The filter term that matches the value's events.
    term: String,
}

/// A facet that is on the screen. Its cursor records where its values were drawn.
#[derive(Clone, Copy)]
struct DrawnFacet {
    index: usize,
    cursor: Cursor,
}

#[derive(Clone, Default)]
struct OverviewView {
    focused_facet: usize,
    cursor: Cursor,
    /// The label of the selected value, which stays selected when counts change the order.
    ///
    /// It is `None` until the user selects a value, and `Some(None)` for the events without one.
    selected_label: Option<Option<String>>,
    drawn_facets: Vec<DrawnFacet>,
    /// The number of facets in the previous frame, so that one that is added can get the focus.
    previous_facet_count: usize,
}

impl OverviewView {
    fn focused_counts<'a>(&self, overview: &'a Overview) -> &'a [ValueCount] {
        let facet = overview.facets.get(self.focused_facet);
        facet.map_or(&[], |facet| &facet.counts)
    }

    fn focus_facet(&mut self, index: usize) {
        self.focused_facet = index;
        self.cursor = Cursor::default();
        self.selected_label = None;
    }

    /// Moves the focus to the next facet, or the previous one if `direction` is negative.
    fn cycle_focus(&mut self, direction: isize, shared: &SharedState) {
        let count = shared.settings.facets.len().max(1) as isize;
        let next = (self.focused_facet as isize + direction).rem_euclid(count);
        self.focus_facet(next as usize);
    }

    fn step(&mut self, lines: isize, shared: &SharedState) {
        let overview = latest_overview(shared);
        let counts = self.focused_counts(&overview);
        self.cursor.step(lines, counts.len());
        self.selected_label = counts
            .get(self.cursor.selected)
            .map(|count| count.label.clone());
    }

    fn click(&mut self, position: Position, shared: &SharedState) {
        for &facet in &self.drawn_facets {
            // A click below a facet's last value selects that value, since `step` clamps the line.
            if let Some(line) = facet.cursor.line_at(position, usize::MAX) {
                self.focused_facet = facet.index;
                self.cursor = facet.cursor;
                self.cursor.selected = line;
                self.step(0, shared);
                return;
            }
        }
    }

    fn selected_value(&self, shared: &SharedState) -> Option<FacetValue> {
        let overview = latest_overview(shared);
        let facet = overview.facets.get(self.focused_facet)?;
        let count = facet.counts.get(self.cursor.selected)?;

        let masking = &shared.settings.masking;
        let label = masking.label(&facet.selector, count).map(String::from);
        let term = facet.selector.term_for(label.as_deref(), count.source);
        Some(FacetValue { label, term })
    }

    fn totals_line(&self, overview: &Overview, shared: &SharedState) -> String {
        let events = text::format_count(shared.counts().matches, "event");
        let subjects = match shared.answers.get(&CountSubjects::new(shared)) {
            Some(count) => text::format_count(*count, "distinct subject"),
            None => "counting subjects…".into(),
        };

        let mut line = format!("{events} · {subjects}");
        if overview.origins.is_empty() && self.has_answers(shared) {
            line.push_str(" · no request is located");
        }
        line
    }
}

impl View for OverviewView {
    fn handle_action(&mut self, action: KeyAction, shared: &SharedState) -> Option<Requests> {
        let value = self.selected_value(shared);
        let requests = match action {
            KeyAction::Open => vec![
                Request::AddFilterTerm(value?.term),
                Request::RunAction(super::events::TAB.action()),
            ],
            KeyAction::Keep | KeyAction::Exclude => {
                vec![Request::keep_or_exclude(
                    action,
                    value.map(|value| value.term),
                )]
            }
            KeyAction::Copy | KeyAction::CopyEvent => {
                vec![Request::copy("value", value.and_then(|value| value.label))]
            }
            KeyAction::Fields => {
                let facets = &shared.settings.facets;
                let names = facets.iter().map(|facet| facet.name.clone()).collect();
                vec![choose_field("Facets", names, toggle_facet, shared)]
            }
            KeyAction::Left | KeyAction::Right | KeyAction::NextPane | KeyAction::PreviousPane => {
                self.cycle_focus(action.direction(), shared);
                Vec::new()
            }
            _ => {
                self.step(action.line_delta(self.cursor.area.height)?, shared);
                Vec::new()
            }
        };
        Some(requests)
    }

    fn handle_mouse(&mut self, mouse: MouseInput, shared: &SharedState) -> Requests {
        match mouse.gesture {
            Gesture::Scroll(lines) => self.step(lines, shared),
            Gesture::Press => self.click(mouse.position, shared),
            Gesture::Drag | Gesture::Release => {}
        }
        Vec::new()
    }

    fn request_answers(&mut self, shared: &SharedState) {
        let facet_count = shared.settings.facets.len();
        if self.previous_facet_count != 0 && self.previous_facet_count != facet_count {
            self.focus_facet(facet_count.saturating_sub(1));
        }
        self.previous_facet_count = facet_count;

        shared.answers.request(CountFacets::new(shared));
        // The facets come first, and should not have to share the cores.
        if shared.answers.get(&CountFacets::new(shared)).is_some() {
            shared.answers.request(CountSubjects::new(shared));
        }

        if let Some(label) = &self.selected_label {
            let overview = latest_overview(shared);
            let counts = self.focused_counts(&overview);
            if let Some(index) = counts.iter().position(|count| count.label == *label) {
                self.cursor.selected = index;
            }
        }
    }

    fn has_answers(&self, shared: &SharedState) -> bool {
        shared.answers.is_settled(&CountFacets::new(shared))
    }

    fn hints(&self) -> Hints {
        &[
            (KeyAction::EditFilter, "filter"),
            (KeyAction::Open, "events"),
            (KeyAction::Keep, "only this"),
            (KeyAction::Exclude, "not this"),
            (KeyAction::Fields, "fields"),
            (KeyAction::Left, "facet"),
        ]
    }

    fn draw(&mut self, shared: &SharedState, painter: &mut Painter<'_>, mut area: Rect) {
        self.drawn_facets.clear();
        if shared.counts().matches == 0 {
            empty_list::draw(shared, painter, area, None);
            return;
        }

        let overview = latest_overview(shared);
        let totals_area = cut_optional_line(&mut area, MIN_HEIGHT_FOR_TOTALS).inset();
        let totals = self.totals_line(&overview, shared);
        painter.write_line(totals_area, &totals, painter.theme.strong);

        let has_origins = !overview.origins.is_empty();
        let layout = layout::arrange(&overview.facets, self.focused_facet, has_origins, area);
        if let Some(map_area) = layout.map {
            map::draw(shared, painter, map_area, &overview.origins);
        }

        for FacetArea { facet: index, area } in layout.facets {
            let is_focused = index == self.focused_facet;
            let cursor = is_focused.then_some(self.cursor);
            let cursor = facets::draw(shared, painter, area, &overview.facets[index], cursor);
            if is_focused {
                self.cursor = cursor;
            }
            self.drawn_facets.push(DrawnFacet { index, cursor });
        }
    }
}
