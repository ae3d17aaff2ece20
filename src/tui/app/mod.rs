//! Holds the state of the terminal UI, and connects the views, the filter bar and the popup.
//!
//! This file keeps the state in step with the sources and with the answers to background queries. `input` passes a key
//! to the component that has the focus, `requests` carries out what components ask for, and `draw` lays out the screen.
//! The app never touches the terminal. It returns [`TerminalEffect`]s, so tests can run it without one.

mod alerts;
mod clock;
mod draw;
mod input;
mod navigation;
mod requests;

use super::{
    action::KeyAction,
    answers::{Answers, QuestionSettings},
    background::Waker,
    chrome::{filter_bar::FilterBar, notices},
    component::{Message, Popup},
    loader::{EventSupply, Loader, Snapshot},
    questions::CountMatches,
    settings::UiSettings,
    shared::{FilterBarState, SharedState, ViewScope},
    theme::Theme,
};
use crate::{
    backend::{Backend, Watermark},
    filter::RowKind,
    source::LoadStatus,
};
use alerts::AlertTracker;
use clock::Clock;
use crossbeam_channel::Receiver;
use crossterm::event::Event;
use navigation::{Navigation, SavedScreen};
use ratatui::layout::Rect;
use std::{collections::VecDeque, sync::Arc, time::Instant};

/// Something that the app asks the event loop to do with the terminal.
#[derive(Debug, PartialEq)]
pub enum TerminalEffect {
    /// Sends this text to the clipboard.
    Copy(String),
    /// Captures the mouse, or with `false` leaves it to the terminal.
    UseMouse(bool),
    Bell,
    Redraw,
    Suspend,
    Quit,
}

/// The popup that is open.
struct ActivePopup {
    component: Box<dyn Popup>,
    /// The area that it covered in the last frame. It is empty until the popup is first drawn.
    area: Rect,
}

/// The whole state of the terminal UI.
pub struct App {
    shared: SharedState,
    navigation: Navigation,
    filter_bar: FilterBar,
    /// The screen from before the current input, or from before the filter was edited.
    ///
    /// It moves to the history once the change is complete. `None` means that there is nothing for Esc to undo yet.
    undo_point: Option<SavedScreen>,
    popup: Option<ActivePopup>,
    message: Option<Message>,
    /// The clickable areas of the last frame, with their actions. Later ones lie on top.
    buttons: Vec<(Rect, KeyAction)>,
    effects: Vec<TerminalEffect>,
    /// Input that waits for the answer that it will act on, oldest first.
    queued_input: VecDeque<Event>,
    /// The results of the exports and reports that are being written.
    jobs: Vec<Receiver<Message>>,
    /// Every event, including those that a pause hides.
    backend: Arc<dyn Backend>,
    /// The point at which the screen was paused or stopped following the newest event. `None` means that it follows.
    held_at: Option<Watermark>,
    loader: Loader,
    clock: Clock,
    alerts: AlertTracker,
    waker: Waker,
}

impl App {
    /// Creates the app and starts loading `events`. `waker` is woken whenever [`Self::sync`] has something to do.
    pub fn new(settings: UiSettings, events: EventSupply, waker: &Waker) -> Self {
        let (loader, Snapshot { backend, status }) = Loader::start(events, waker.clone());
        let question_settings = QuestionSettings {
            context: settings.context.clone(),
            thresholds: settings.thresholds.clone(),
            any_version: settings.any_version.clone(),
            mask: settings.mask.clone(),
        };
        let answers = Answers::new(backend.clone(), question_settings, waker.clone());
        let scope = ViewScope {
            filter: settings.filter.clone().into(),
            pin: None,
        };

        Self {
            shared: SharedState {
                settings,
                has_loaded_history: status.is_loading(),
                status,
                scope,
                paused_at: None,
                filter_bar: FilterBarState::Closed,
                row_kind: RowKind::Event,
                unseen_alerts: 0,
                answers,
            },
            navigation: Navigation::new(),
            filter_bar: FilterBar::default(),
            undo_point: None,
            popup: None,
            message: None,
            buttons: Vec::new(),
            effects: Vec::new(),
            queued_input: VecDeque::new(),
            jobs: Vec::new(),
            backend,
            held_at: None,
            loader,
            clock: Clock::new(),
            alerts: AlertTracker::default(),
            waker: waker.clone(),
        }
    }

    /// Waits for the files that are still being written, and returns the final status of the sources.
    pub fn finish(mut self) -> LoadStatus {
        for job in &self.jobs {
            _ = job.recv();
        }
        self.loader
            .finish()
            .unwrap_or_else(|| self.shared.status.clone())
    }

    pub fn set_theme(&mut self, theme: Theme) {
        self.shared.settings.theme = theme;
    }

    /// Returns the effects that have accumulated since the last call, in order.
    pub fn take_effects(&mut self) -> Vec<TerminalEffect> {
        std::mem::take(&mut self.effects)
    }

    /// Returns whether the shown view has the answers to its current questions, rather than to earlier ones.
    fn has_view_answers(&self) -> bool {
        self.navigation.view().has_answers(&self.shared)
    }

    /// Returns whether both the shown view's answers and the count of matches have arrived.
    pub fn has_view_answers_and_count(&self) -> bool {
        let answers = &self.shared.answers;
        self.has_view_answers() && answers.is_settled(&CountMatches(self.shared.selection()))
    }

    /// Returns when [`Self::sync`] must run even if nothing wakes the event loop. `None` means never.
    pub fn next_deadline(&self) -> Option<Instant> {
        let deadlines = [self.shared.answers.next_start(), self.next_tick()];
        deadlines.into_iter().flatten().min()
    }

    /// Applies what other threads and the passing of time have produced. Returns whether the screen has changed.
    pub fn sync(&mut self) -> bool {
        let mut is_changed = self.tick();
        is_changed |= self.receive_snapshot();
        is_changed |= self.receive_job_results();
        is_changed |= self.refresh_answers();
        is_changed |= self.handle_queued_input();
        self.raise_alerts();

        // With no events to show, the error is easier to read in the shell.
        if self.has_failed_without_events() {
            self.effects.push(TerminalEffect::Quit);
        }
        is_changed
    }

    fn has_failed_without_events(&self) -> bool {
        let status = &self.shared.status;
        !status.is_running() && status.failure().is_some() && self.backend.summary().events == 0
    }

    fn raise_alerts(&mut self) {
        let new_groups = self.alerts.count_new_groups(&self.shared);
        let has_health_changed = self.alerts.has_source_health_changed(&self.shared);

        self.shared.unseen_alerts += new_groups;
        if has_health_changed || new_groups > 0 {
            self.effects.push(TerminalEffect::Bell);
        }
    }

    /// Returns when the clock ticks next, or `None` if nothing on the screen changes with time.
    fn next_tick(&self) -> Option<Instant> {
        if self.shared.status.is_running() || self.shared.scope.filter.is_relative() {
            self.clock.next_tick()
        } else {
            None
        }
    }

    /// Advances the clock if a tick is due, and returns whether one was.
    fn tick(&mut self) -> bool {
        let is_due = self.next_tick().is_some_and(|at| at <= Instant::now());
        if is_due {
            self.clock.tick(self.shared.status.live);
            if self.clock.should_refresh_filter() && self.shared.scope.filter.is_relative() {
                self.reparse_filter();
            }
        }
        is_due
    }

    /// Parses the filter again, because its meaning can depend on the time, the marks and the shown view.
    ///
    /// If the text is no longer valid, the filter stays as it is.
    fn reparse_filter(&mut self) {
        if let Ok(filter) = self.shared.parse_filter(&self.shared.scope.filter.text) {
            self.shared.scope.filter = filter.into();
        }
    }

    /// Switches to the loader's newest snapshot, and returns whether there was one.
    fn receive_snapshot(&mut self) -> bool {
        let Some(Snapshot { backend, status }) = self.loader.take_snapshot() else {
            return false;
        };
        let is_loading = status.is_loading();
        self.shared.has_loaded_history |= is_loading;
        self.shared.status = status;

        if !Arc::ptr_eq(&backend, &self.backend) {
            self.backend = backend;
            self.update_visible_events();
        }
        self.shared.answers.set_complete(!is_loading);
        true
    }

    /// Pauses the screen at `watermark`, or resumes it if that is `None`.
    fn set_paused_at(&mut self, watermark: Option<Watermark>) {
        self.shared.paused_at = watermark;
        self.update_visible_events();
    }

    /// Makes questions run against the current events, without those that a pause hides.
    fn update_visible_events(&mut self) {
        let visible = match self.shared.paused_at {
            Some(watermark) => self.backend.until(watermark),
            None => self.backend.clone(),
        };
        self.shared.answers.set_backend(visible);
    }

    /// Removes the jobs that have finished and shows the message of the last. Returns whether there were any.
    fn receive_job_results(&mut self) -> bool {
        let mut has_results = false;
        for job in std::mem::take(&mut self.jobs) {
            if let Ok(message) = job.try_recv() {
                self.message = Some(message);
                has_results = true;
            } else {
                self.jobs.push(job);
            }
        }
        has_results
    }

    /// Lets every part of the screen request the answers that it needs. Returns whether any answer has arrived.
    fn refresh_answers(&mut self) -> bool {
        self.shared.row_kind = self.navigation.view().row_kind();
        self.shared.filter_bar = self.filter_bar.typing_state(&self.shared);
        if self.shared.scope.filter.differs_for(self.shared.row_kind) {
            self.reparse_filter();
        }

        let has_new_answers = self.shared.answers.begin_round();
        for (index, view) in self.navigation.views.iter_mut().enumerate() {
            if index == self.navigation.shown_index {
                view.request_answers(&self.shared);
            } else {
                view.request_answers_while_hidden(&self.shared);
            }
        }
        let count = CountMatches(self.shared.selection());
        self.shared.answers.request(count);

        self.update_held_at();
        notices::request_answers(&self.shared, self.held_at);
        self.filter_bar.request_answers(&self.shared);
        if let Some(popup) = &mut self.popup {
            popup.component.request_answers(&self.shared);
        }
        self.shared.answers.end_round();
        has_new_answers
    }

    fn update_held_at(&mut self) {
        let is_paused = self.shared.paused_at.is_some();
        if is_paused
            || self
                .navigation
                .views
                .iter()
                .any(|view| view.has_stopped_following())
        {
            self.held_at.get_or_insert(self.shared.summary().watermark);
        } else {
            self.held_at = None;
        }
    }
}

/// The state that tests can inspect, besides the screen.
#[cfg(test)]
impl App {
    pub fn selected_key(&self) -> Option<crate::store::Key> {
        Some(self.navigation.view().selected(&self.shared)?.key)
    }

    /// Returns whether at least `expected_events` have been loaded, and no background work is left.
    pub fn is_idle(&self, expected_events: usize) -> bool {
        self.backend.summary().events >= expected_events
            && !self.shared.answers.is_busy()
            && self.jobs.is_empty()
    }

    pub fn has_popup(&self) -> bool {
        self.popup.is_some()
    }
}
