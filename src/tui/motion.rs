//! Moving within a pane, between panes, and in time.

use super::{
    app::App,
    jobs::overview::Facet,
    panes::problems,
    place::{Cursor, ListCursor, Pane},
};
use crate::{
    analysis::{Histogram, findings::Finding},
    event::time::Millis,
    store::Key,
};

impl App {
    pub fn histogram(&self) -> Option<&Histogram> {
        self.jobs.chart.latest().map(|(_, chart)| &chart.value).filter(|chart| !chart.buckets.is_empty())
    }

    pub fn facets(&self) -> &[Facet] {
        self.jobs.overview.latest().map_or(&[], |(_, overview)| &overview.value.facets)
    }

    pub fn findings(&self) -> &[Finding] {
        self.jobs.listed.latest().map_or(&[], |(_, listed)| &listed.value)
    }

    fn cursor(&mut self) -> &mut ListCursor {
        if self.place.pane == Pane::Subject { &mut self.place.history } else { &mut self.place.list }
    }

    pub fn select(&mut self, key: Key, above: usize) {
        *self.cursor() = ListCursor { anchor: Some(key), above };
        (self.place.instant, self.place.chart_at) = (None, None);
    }

    /// Keeps the selection on its value or its finding, wherever new events have moved that.
    pub fn find_selection_again(&mut self) {
        let label = self.place.facet_label.as_ref();
        let value = self
            .facets()
            .get(self.place.facet)
            .and_then(|facet| facet.counts.iter().position(|count| Some(&count.label) == label));
        let findings = if self.place.pane == Pane::Findings { self.findings() } else { &[] };
        let finding = findings.iter().position(|finding| {
            Some(finding.rule.name()).zip(finding.events.first().copied()) == self.place.finding_key
        });
        self.place.facet_value.at = value.unwrap_or(self.place.facet_value.at);
        self.place.finding.at = finding.unwrap_or(self.place.finding.at);
    }

    pub fn select_line(&mut self, pane: Pane, at: usize) {
        match pane {
            Pane::Facets => {
                let counts = self.facets().get(self.place.facet).map_or(&[][..], |facet| &facet.counts);
                let at = at.min(counts.len().saturating_sub(1));
                (self.place.facet_label, self.place.facet_value.at) =
                    (counts.get(at).map(|count| count.label.clone()), at);
            }
            Pane::Findings => {
                let at = at.min(self.findings().len().saturating_sub(1));
                self.place.finding_key = self
                    .findings()
                    .get(at)
                    .and_then(|finding| Some((finding.rule.name(), *finding.events.first()?)));
                self.place.finding.at = at;
            }
            Pane::Problems => self.place.problem.at = at.min(problems::entries(self).len().saturating_sub(1)),
            Pane::Detail => self.place.detail.at = at,
            Pane::List | Pane::Chart | Pane::Subject => {}
        }
    }

    /// Moves down by `by` lines in `pane`, which need not have the focus.
    pub fn step(&mut self, pane: Pane, by: isize) {
        self.find_selection_again();
        let rows = self.listed();
        match pane {
            Pane::List | Pane::Chart if rows.is_empty() => {
                self.correction =
                    self.correction.saturating_add_signed(by).min(self.corrections().len().saturating_sub(1))
            }
            Pane::List | Pane::Chart | Pane::Subject => {
                self.cursor().step(&rows, by);
                (self.place.instant, self.place.chart_at) = (None, None);
            }
            Pane::Detail => {
                self.hold();
                self.refresh_sheet();
                self.place.detail.at = self.sheet.stop_from(self.place.detail.at, by);
            }
            Pane::Facets => self.select_line(pane, self.place.facet_value.at.saturating_add_signed(by)),
            Pane::Findings => self.select_line(pane, self.place.finding.at.saturating_add_signed(by)),
            Pane::Problems => self.select_line(pane, self.place.problem.at.saturating_add_signed(by)),
        }
    }

    pub fn step_across(&mut self, by: isize) {
        match self.place.pane {
            Pane::Detail => self.step(Pane::List, by),
            Pane::List | Pane::Chart => {
                self.focus(Pane::Chart);
                self.chart_cursor()
                    .into_iter()
                    .for_each(|bucket| self.go_to_bucket(bucket.saturating_add_signed(by)));
            }
            Pane::Facets => {
                let count = self.settings.facets.len().max(1) as isize;
                self.place.facet = (self.place.facet as isize + by).rem_euclid(count) as usize;
                (self.place.facet_value, self.place.facet_label) = (Cursor::default(), None);
            }
            Pane::Subject => {
                let Some((first, last)) = self.matches().all.span() else { return };
                let from = self.instant().unwrap_or(last).clamp(first, last);
                self.go_to_time((from + by as Millis * self.measures.lane_step.max(1)).clamp(first, last));
            }
            Pane::Findings | Pane::Problems => {}
        }
    }

    pub fn jump(&mut self, is_to_last: bool) {
        match self.place.pane {
            Pane::List | Pane::Chart | Pane::Subject if is_to_last => {
                self.cursor().anchor = None;
                (self.paused_at, self.place.instant, self.place.chart_at) = (None, None, None);
            }
            Pane::List | Pane::Chart | Pane::Subject => {
                self.listed().iter().take(1).for_each(|first| self.select(first.key(), 0))
            }
            pane => self.step(pane, if is_to_last { isize::MAX } else { isize::MIN }),
        }
    }

    /// Stops following, so that the event under the user's eyes stays there.
    pub fn hold(&mut self) {
        self.cursor().anchor = self.selected_key();
    }

    /// Moves the focus within the view that is on the screen.
    pub fn focus(&mut self, pane: Pane) {
        if pane == Pane::Detail {
            self.hold();
        }
        self.shows_chart |= pane == Pane::Chart;
        self.place.is_detail_full &= pane == Pane::Detail;
        self.place.span_from.take_if(|_| pane != Pane::Chart);
        self.place.pane = pane;
    }

    /// Goes to a pane in any view.
    pub fn show(&mut self, pane: Pane) {
        if pane != self.place.pane && !(pane.shows_events() && self.place.pane.shows_events()) {
            self.remember();
        }
        self.focus(pane);
    }

    pub fn cycle(&mut self, by: isize) {
        let panes: &[Pane] = if self.measures.chart.is_empty() {
            &[Pane::List, Pane::Detail]
        } else {
            &[Pane::List, Pane::Detail, Pane::Chart]
        };
        match panes.iter().position(|&pane| pane == self.place.pane) {
            Some(at) => self.focus(panes[(at as isize + by).rem_euclid(panes.len() as isize) as usize]),
            None if self.place.pane == Pane::Facets => self.step_across(by),
            None => self.show(Pane::List),
        }
    }

    pub fn back(&mut self) {
        // A detail view that was opened from another view leads straight back to that.
        let is_from_history = self.place.is_detail_full
            && self
                .trail
                .last()
                .is_some_and(|earlier| earlier.pane == Pane::Subject && self.place.subject.is_some());
        if self.place.span_from.take().is_some() {
        } else if matches!(self.place.pane, Pane::Detail | Pane::Chart) && !is_from_history {
            self.focus(Pane::List);
        } else if let Some(earlier) = self.trail.pop() {
            self.place = earlier;
        } else {
            (self.place.filter, self.place.pin, self.place.pane) = (Default::default(), None, Pane::List);
        }
    }

    /// The bucket under the chart's cursor.
    pub fn chart_cursor(&self) -> Option<usize> {
        self.histogram()?.index_of(self.place.chart_at.or(self.selected_key().map(|key| key.time))?)
    }

    pub fn go_to_bucket(&mut self, bucket: usize) {
        let Some(edge) = self.histogram().map(|chart| chart.edge(bucket.min(chart.buckets.len() - 1))) else {
            return;
        };
        self.go_to_time(edge);
        self.place.chart_at = Some(edge);
    }

    pub fn toggle_span(&mut self) {
        if self.place.pane.shows_events() {
            self.focus(Pane::Chart);
            let cursor = self.chart_cursor().zip(self.histogram()).map(|(bucket, chart)| chart.edge(bucket));
            self.place.span_from = cursor.filter(|_| self.place.span_from.is_none());
        }
    }

    pub fn go_to_time(&mut self, at: Millis) {
        if self.place.pane == Pane::Subject {
            // The last event that has had its effect by then.
            let decided = self.listed().before(Key::at(at + 1)).next().map(|row| row.key());
            (self.place.history.anchor, self.place.instant) = (decided.or(Some(Key::FIRST)), Some(at));
        } else {
            if !self.place.pane.shows_events() {
                self.show(Pane::List);
            }
            self.select(Key::at(at), self.measures.page / 2);
        }
    }
}
