//! Keeps what the views share, and routes between them.
//!
//! This file keeps the state in step with the sources and the answers. `input` sends a key to whoever
//! has the focus, `requests` does what they ask for, and `draw` shares out the screen.

mod alerts;
mod clock;
mod draw;
mod input;
mod navigation;
mod requests;

use super::{
    action::KeyAction,
    answers::{Answers, Constants},
    background::Waker,
    chrome::{filter_bar::FilterBar, notices},
    component::{Message, Popup},
    loader::{Events, Loader, Snapshot},
    questions::CountMatches,
    settings::UiSettings,
    shared::{FilterBarState, Shared, ViewScope},
};
use crate::{
    backend::{Backend, Watermark},
    filter::RowKind,
    source::LoadStatus,
};
use clock::Clock;
use crossbeam_channel::Receiver;
use crossterm::event::Event;
use navigation::{Navigation, SavedScreen};
use ratatui::layout::Rect;
use std::{collections::VecDeque, sync::Arc, time::Instant};

/// What only the owner of the terminal can do.
#[derive(Debug, PartialEq)]
pub enum TerminalEffect {
    Copy(String),
    UseMouse(bool),
    Bell,
    Redraw,
    Suspend,
    Quit,
}

pub struct App {
    shared: Shared,
    navigation: Navigation,
    bar: FilterBar,
    /// Where the user was before the input at hand, or before editing the filter.
    departure: Option<SavedScreen>,
    popup: Option<(Box<dyn Popup>, Rect)>,
    message: Option<Message>,
    /// What a click on each part of the last frame does.
    buttons: Vec<(Rect, KeyAction)>,
    effects: Vec<TerminalEffect>,
    /// Input that waits for the answer that it is about.
    waiting: VecDeque<Event>,
    /// Exports and reports that are being written.
    jobs: Vec<Receiver<Message>>,
    /// Every event, whether a pause hides it or not.
    backend: Arc<dyn Backend>,
    /// Since when the list has not followed the newest event.
    held_at: Option<Watermark>,
    loader: Loader,
    clock: Clock,
    alerts: alerts::Alerts,
    waker: Waker,
}

impl App {
    pub fn new(settings: UiSettings, events: Events, waker: &Waker) -> Self {
        let (loader, Snapshot { backend, status }) = Loader::start(events, waker.clone());
        let constants = Constants {
            context: settings.context.clone(),
            thresholds: settings.thresholds.clone(),
            any_version: settings.any_version.clone(),
            mask: settings.mask.clone(),
        };
        let answers = Answers::new(backend.clone(), constants, waker.clone());
        let scope = ViewScope {
            filter: settings.filter.clone().into(),
            pin: None,
        };
        Self {
            shared: Shared {
                settings,
                has_loaded_history: status.is_loading(),
                status,
                scope,
                paused_at: None,
                typing: FilterBarState::Nothing,
                row_kind: RowKind::Event,
                alerts: 0,
                answers,
            },
            navigation: Navigation::new(),
            bar: FilterBar::default(),
            departure: None,
            popup: None,
            message: None,
            buttons: Vec::new(),
            effects: Vec::new(),
            waiting: VecDeque::new(),
            jobs: Vec::new(),
            backend,
            held_at: None,
            loader,
            clock: Clock::new(),
            alerts: alerts::Alerts::default(),
            waker: waker.clone(),
        }
    }

    /// Waits for whatever is still being written.
    pub fn finish(mut self) -> LoadStatus {
        self.jobs.iter().for_each(|done| _ = done.recv());
        self.loader
            .finish()
            .unwrap_or_else(|| self.shared.status.clone())
    }

    pub fn set_theme(&mut self, theme: super::Theme) {
        self.shared.settings.theme = theme;
    }

    pub fn take_effects(&mut self) -> Vec<TerminalEffect> {
        std::mem::take(&mut self.effects)
    }

    /// Whether the view shows the answers to what is asked now, rather than older ones.
    pub fn is_current(&self) -> bool {
        self.navigation.view().is_current(&self.shared)
    }

    /// Whether the count is there too.
    pub fn is_complete(&self) -> bool {
        self.is_current()
            && self
                .shared
                .answers
                .is_settled(&CountMatches(self.shared.selection()))
    }

    fn next_tick(&self) -> Option<Instant> {
        self.clock
            .next_tick()
            .filter(|_| self.shared.status.is_running() || self.shared.scope.filter.is_relative())
    }

    /// When [`App::sync`] should run although nothing has woken the loop.
    pub fn due(&self) -> Option<Instant> {
        self.shared
            .answers
            .due()
            .into_iter()
            .chain(self.next_tick())
            .min()
    }

    /// Takes in what has come from other threads. Gives whether the screen has changed.
    pub fn sync(&mut self) -> bool {
        let mut is_changed =
            self.tick() | self.take_snapshot() | self.take_finished_jobs() | self.ask();
        while self.take_waiting() {
            is_changed = true;
            self.ask();
        }
        self.raise_alerts();
        let status = &self.shared.status;
        // With nothing to show, the reason reads better in the shell.
        if !status.is_running() && status.failure().is_some() && self.backend.summary().events == 0
        {
            self.effects.push(TerminalEffect::Quit);
        }
        is_changed
    }

    fn raise_alerts(&mut self) {
        let groups = self.alerts.new_groups(&self.shared);
        self.shared.alerts += groups;
        if self.alerts.has_source_changed(&self.shared) || groups > 0 {
            self.effects.push(TerminalEffect::Bell);
        }
    }

    fn tick(&mut self) -> bool {
        let is_due = self.next_tick().is_some_and(|at| at <= Instant::now());
        if is_due
            && self.clock.tick(self.shared.status.live)
            && self.shared.scope.filter.is_relative()
        {
            self.parse_filter_again();
        }
        is_due
    }

    /// For a filter whose meaning moves with the clock, the marks or the view.
    fn parse_filter_again(&mut self) {
        if let Ok(filter) = self.shared.parse_filter(&self.shared.scope.filter.text) {
            self.shared.scope.filter = filter.into();
        }
    }

    fn take_snapshot(&mut self) -> bool {
        let Some(Snapshot { backend, status }) = self.loader.take() else {
            return false;
        };
        self.shared.has_loaded_history |= status.is_loading();
        self.shared.status = status;
        if !Arc::ptr_eq(&backend, &self.backend) {
            self.backend = backend;
            self.pause_at(self.shared.paused_at);
        }
        self.shared
            .answers
            .set_complete(!self.shared.status.is_loading());
        true
    }

    fn pause_at(&mut self, watermark: Option<Watermark>) {
        self.shared.paused_at = watermark;
        let visible = watermark.map_or_else(
            || self.backend.clone(),
            |watermark| self.backend.until(watermark),
        );
        self.shared.answers.set_backend(visible);
    }

    fn take_finished_jobs(&mut self) -> bool {
        let before = self.jobs.len();
        self.jobs.retain(|done| {
            done.try_recv()
                .map(|message| self.message = Some(message))
                .is_err()
        });
        self.jobs.len() < before
    }

    /// Lets each part of the screen say which answers it wants. Gives whether any has come.
    fn ask(&mut self) -> bool {
        self.shared.row_kind = self.navigation.view().row_kind();
        self.shared.typing = self.bar.typing_state(&self.shared);
        if self.shared.scope.filter.differs_for(self.shared.row_kind) {
            self.parse_filter_again();
        }
        let shared = &self.shared;
        let is_answered = shared.answers.begin_round();
        for (number, view) in self.navigation.views.iter_mut().enumerate() {
            if number == self.navigation.shown {
                view.ask(shared)
            } else {
                view.ask_while_hidden(shared)
            }
        }
        shared.answers.want(CountMatches(shared.selection()));
        let is_held =
            shared.paused_at.is_some() || self.navigation.views.iter().any(|view| view.is_held());
        self.held_at = is_held.then(|| self.held_at.unwrap_or(shared.summary().watermark));
        notices::ask(shared, self.held_at);
        self.bar.ask(shared);
        self.popup
            .iter_mut()
            .for_each(|(popup, _)| popup.ask(shared));
        shared.answers.end_round();
        is_answered
    }
}

/// What tests see of it beside its screen.
#[cfg(test)]
impl App {
    pub fn selected_key(&self) -> Option<crate::store::Key> {
        Some(self.navigation.view().selected(&self.shared)?.key)
    }

    pub fn is_at_rest_with(&self, events: usize) -> bool {
        self.backend.summary().events >= events
            && !self.shared.answers.is_busy()
            && self.jobs.is_empty()
    }

    pub fn has_popup(&self) -> bool {
        self.popup.is_some()
    }
}
