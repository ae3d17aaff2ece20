//! From what is selected to the events behind it: keeping, excluding, zooming and pivoting.

use super::{
    app::App,
    jobs::suggest::Offer,
    keymap::Action,
    place::{ListCursor, Pane, Pin, Place},
    popup::{Choice, Item},
};
use crate::{
    analysis::subject::Whom,
    event::{Event, Field, Fields, time},
    filter::{Filter, Selector},
    store::{Key, Row},
};
use std::sync::Arc;

/// Each pivot, and the fields of which the first with a value is what it follows.
const PIVOTS: [(Action, &[Field]); 5] = [
    (Action::SameConsent, &[Field::ConsentId]),
    (Action::SameSubject, &[Field::Subject, Field::Username]),
    (Action::SameClient, &[Field::Client]),
    (Action::SameAddress, &[Field::Origin, Field::RecordIp, Field::RequestIp]),
    (Action::SameCorrelation, &[Field::Correlation]),
];

fn negated(term: &str) -> String {
    term.strip_prefix('-').map_or_else(|| format!("-{term}"), String::from)
}

fn pivot_term(event: &Event, fields: &[Field]) -> Option<String> {
    fields.iter().find_map(|&field| Some(Selector::of(field).term_for(Some(&event.text(field)?), None)))
}

impl App {
    /// The selected event as it is shown, if the focus is on events.
    pub fn selected_event(&self) -> Option<Event> {
        let key = self
            .selected_key()
            .filter(|_| self.place.pane.shows_events() || self.place.pane == Pane::Subject)?;
        Some(self.settings.masking.event(self.listed().get(key)?.event()))
    }

    /// Goes to a place with another filter, which Esc undoes.
    pub fn refilter(&mut self, text: &str) -> bool {
        match Filter::parse(text, &self.settings.context, time::now()) {
            Ok(filter) if filter.text == self.place.filter.text => {}
            Ok(filter) => {
                self.remember();
                (self.place.filter, self.correction) = (Arc::new(filter), 0);
            }
            Err(error) => {
                self.warn(format!("That makes no filter: {error}."));
                return false;
            }
        }
        true
    }

    pub fn narrow(&mut self, term: &str) {
        self.refilter(&self.place.filter.and(term));
    }

    pub fn clear_filter(&mut self) {
        self.remember();
        (self.place.filter, self.place.pin) = (Arc::default(), None);
    }

    fn facet_term(&mut self) -> Option<String> {
        self.find_selection_again();
        let facet = self.facets().get(self.place.facet)?;
        let count = facet.counts.get(self.place.facet_value.at)?;
        let label = self.settings.masking.label(&facet.selector, count);
        Some(facet.selector.term_for(label.as_deref(), count.source))
    }

    pub fn narrow_by_selection(&mut self, keeps: bool) {
        let signed = |term: String| if keeps { term } else { negated(&term) };
        let term = match self.place.pane {
            Pane::Facets => self.facet_term(),
            Pane::Detail => self.selected_item().and_then(|item| item.term),
            _ => {
                let Some(event) = self.selected_event() else { return };
                let item = |selector: &Selector| {
                    let (labels, source) = selector.labels_in(&event);
                    let term = signed(selector.term_for(labels.first().map(String::as_str), source));
                    Item { label: term.clone(), note: String::new(), choice: Choice::Term(term) }
                };
                let selectors = self
                    .settings
                    .columns
                    .iter()
                    .map(|column| &column.selector)
                    .filter(|selector| !selector.kind.is_some_and(|kind| kind.is_time()));
                return self
                    .choose(if keeps { "Keep only" } else { "Exclude" }, selectors.map(item).collect());
            }
        };
        match term {
            Some(term) => self.narrow(&signed(term)),
            None => self.warn("This line has no value to filter by."),
        }
    }

    /// The near values that are offered for a filter that matches nothing.
    pub fn corrections(&self) -> &[Offer] {
        self.jobs
            .nearest
            .answer_to(&(self.search(), self.settings.masking.is_on()))
            .map_or(&[], |explanation| &explanation.offers)
    }

    pub fn open(&mut self) {
        match self.place.pane {
            Pane::List if self.listed().is_empty() => {
                let Some(offer) = self.corrections().get(self.correction) else { return };
                let mut text = self.place.filter.text.clone();
                if text.get(offer.span.clone()).is_some() {
                    text.replace_range(offer.span.clone(), &offer.text);
                }
                self.refilter(&text);
            }
            Pane::List | Pane::Detail => {
                let is_full = !self.place.is_detail_full;
                self.focus(Pane::Detail);
                self.place.is_detail_full = is_full;
            }
            Pane::Chart => self.zoom(),
            Pane::Facets => {
                let Some(term) = self.facet_term() else { return };
                let places = self.trail.len();
                self.narrow(&term);
                if self.trail.len() == places { self.show(Pane::List) } else { self.focus(Pane::List) }
            }
            Pane::Subject => {
                let subject = self.place.subject.clone();
                self.pivot(Action::SameSubject);
                (self.place.subject, self.place.pane, self.place.is_detail_full) =
                    (subject, Pane::Detail, true);
            }
            Pane::Findings => {
                self.find_selection_again();
                let Some(finding) = self.findings().get(self.place.finding.at) else { return };
                self.pin(Pin::Finding { rule: finding.rule.name(), keys: finding.events.as_slice().into() });
            }
            Pane::Problems => {}
        }
    }

    /// Lists all of the events of `pin`, whatever the filter was.
    pub fn pin(&mut self, pin: Pin) {
        self.remember();
        self.place = Place { pin: Some(pin), ..Place::default() };
    }

    pub fn zoom(&mut self) {
        if self.place.pane != Pane::Chart {
            return self.show(Pane::Chart);
        }
        let Some((chart, cursor)) = self.histogram().zip(self.chart_cursor()) else { return };
        let other = self.place.span_from.and_then(|from| chart.index_of(from)).unwrap_or(cursor);
        let [from, to] = [cursor.min(other), cursor.max(other) + 1]
            .map(|bucket| self.settings.context.zone.rfc3339(chart.edge(bucket)));
        let zoom = format!("time>={from} time<{to}");
        let text = &self.place.filter.text;
        let outer = text.strip_suffix(&self.place.zoom).filter(|_| !self.place.zoom.is_empty());
        let text = outer.map_or_else(|| self.place.filter.and(&zoom), |outer| format!("{outer}{zoom}"));
        self.focus(Pane::List);
        if self.refilter(&text) {
            (self.place.zoom, self.place.chart_at) = (zoom, None);
        }
    }

    pub fn choose_pivot(&mut self) {
        let Some(event) = self.selected_event() else { return self.warn("Select an event first.") };
        let pivots = PIVOTS
            .iter()
            .filter(|(_, fields)| pivot_term(&event, fields).is_some())
            .map(|&(action, _)| action);
        let actions: Vec<Action> = pivots.chain([Action::Neighbours, Action::ShowSubject]).collect();
        self.choose_action("Pivot", &actions);
    }

    pub fn pivot(&mut self, action: Action) {
        let Some(event) = self.selected_event() else { return self.warn("Select an event first.") };
        let term = match PIVOTS.iter().find(|(own, _)| *own == action) {
            Some((_, fields)) => pivot_term(&event, fields).ok_or(fields[0]),
            None => Ok(String::new()),
        };
        match term.map(|term| Filter::parse(&term, &self.settings.context, time::now())) {
            Ok(Ok(filter)) => {
                let list = ListCursor { anchor: self.selected_key(), above: self.measures.page / 2 };
                self.remember();
                self.place = Place { filter: Arc::new(filter), list, ..Place::default() };
            }
            Ok(Err(error)) => self.warn(format!("That makes no filter: {error}.")),
            Err(field) => self.warn(format!("This event has no {}.", field.spec().label)),
        }
    }

    pub fn show_subject(&mut self) {
        if self.place.pane == Pane::Subject {
            return;
        }
        self.find_selection_again();
        let matches = self.matches();
        let of_finding =
            self.findings().get(self.place.finding.at).filter(|_| self.place.pane == Pane::Findings);
        let key: Option<Key> =
            of_finding.and_then(|finding| finding.events.last().copied()).or(self.selected_key());
        let subject = key.and_then(|key| matches.all.get(key)).and_then(|row: Row<'_>| Whom::of(&row));
        if subject.is_none() {
            return self.warn("Select an event with a subject first.");
        }
        self.show(Pane::Subject);
        (self.place.subject, self.place.instant) = (subject, None);
        self.place.history = ListCursor { anchor: key, above: usize::MAX };
    }
}
