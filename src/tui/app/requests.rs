//! Carries out the requests of views and popups, and the actions that the shown view does not handle.
//!
//! An action goes first to the view, then to the commands that work in any view, and last to the app itself. Whatever
//! changes the scope or the shown view saves the screen first, so that Esc can undo it.

use super::{ActivePopup, App, TerminalEffect, navigation::HOME};
use crate::{
    event::time::Millis,
    text,
    tui::{
        action::KeyAction,
        actions::{self, evidence, marks, pivot},
        background,
        component::{Job, Request, Requests},
        popups::{chooser::Chooser, help::Help},
        shared::{PinnedEvents, ViewScope},
        views,
        views::{TABS, events::EventsView},
        widgets::detail,
    },
};
use ratatui::layout::Rect;

/// How many columns of the copied text its confirmation shows.
const COPY_PREVIEW_WIDTH: usize = 32;

fn list_marked_events() -> Request {
    Request::ListEvents {
        scope: ViewScope {
            pin: Some(PinnedEvents::Marked),
            ..ViewScope::default()
        },
        selected: None,
        opens_detail: false,
    }
}

impl App {
    /// Runs `action` in the shown view, or in its default way if the view does not handle it.
    pub(super) fn run_action(&mut self, action: KeyAction) {
        let requests = match self
            .navigation
            .view_mut()
            .handle_action(action, &self.shared)
        {
            Some(requests) => requests,
            None => self.run_default_action(action),
        };
        self.execute_all(requests);
    }

    /// Runs an action that works in any view, often on its selected event.
    fn run_default_action(&mut self, action: KeyAction) -> Requests {
        let shared = &self.shared;
        let view = self.navigation.view();
        let selected = view.selected(shared);
        let show_home = Request::RunAction(TABS[HOME].action());

        match action {
            KeyAction::Keep | KeyAction::Exclude => pivot::choose_value(action, selected, shared),
            KeyAction::Pivot => vec![pivot::choose(selected, shared)],
            KeyAction::SameConsent
            | KeyAction::SameSubject
            | KeyAction::SameClient
            | KeyAction::SameAddress
            | KeyAction::SameCorrelation
            | KeyAction::Neighbours => vec![pivot::follow(action, selected, shared)],

            KeyAction::Copy | KeyAction::CopyEvent => vec![evidence::copy_event(selected, shared)],
            KeyAction::Mark => marks::toggle(selected, shared),
            KeyAction::Note => marks::ask_for_note(selected, shared),
            KeyAction::ShowMarked => vec![list_marked_events()],
            KeyAction::Export => vec![evidence::ask_to_export(view.person(shared), shared)],
            KeyAction::ExportMarked => vec![evidence::ask_to_export_marked(shared)],
            KeyAction::Report => vec![evidence::ask_to_report(view.person(shared), shared)],
            KeyAction::RepairList => vec![actions::repair::ask_for_pinned(shared)],
            KeyAction::CheckList => vec![actions::check::ask_for_list()],
            KeyAction::CopyCommand => {
                vec![actions::reopen::copy_command(view.person(shared), shared)]
            }

            KeyAction::GoToTime => {
                let start = selected.or_else(|| self.navigation.views[HOME].selected(shared));
                vec![actions::ask_for_time(start)]
            }
            KeyAction::Fields => vec![actions::choose_columns(shared)],
            KeyAction::ToggleMask => actions::toggle_mask(shared),
            KeyAction::Older => actions::load_older(shared),
            KeyAction::Palette => {
                vec![Request::open_popup(Chooser::command_palette(
                    &shared.settings.keymap,
                ))]
            }
            KeyAction::Help => vec![Request::open_popup(Help::default())],
            KeyAction::Compare => detail::toggle_pin(selected, shared),

            KeyAction::Fold => vec![Request::warn("That key is for the detail.")],
            KeyAction::Raw
            | KeyAction::ToggleChart
            | KeyAction::Sort
            | KeyAction::Search
            | KeyAction::NextMatch
            | KeyAction::PreviousMatch
            | KeyAction::GrowDetail
            | KeyAction::ShrinkDetail => vec![Request::warn("That key is for the events view.")],
            KeyAction::NextPane | KeyAction::PreviousPane => vec![show_home],
            KeyAction::Zoom => vec![show_home, Request::RunAction(KeyAction::Zoom)],
            _ => self.run_app_action(action),
        }
    }

    /// Runs an action that changes the app itself.
    fn run_app_action(&mut self, action: KeyAction) -> Requests {
        match action {
            KeyAction::Show(_) => {
                if let Some(index) = TABS.iter().position(|tab| tab.action() == action) {
                    self.show_view(index);
                }
            }
            KeyAction::EditFilter => {
                self.save_undo_point();
                self.filter_bar.open(&self.shared);
            }
            KeyAction::ClearFilter => {
                self.save_undo_point();
                self.shared.scope = ViewScope::default();
            }
            KeyAction::Back => self.shared.scope = self.navigation.go_back(),
            KeyAction::Pause => self.toggle_pause(),
            KeyAction::ToggleMouse => return vec![self.toggle_mouse()],
            KeyAction::Redraw => self.effects.push(TerminalEffect::Redraw),
            KeyAction::Suspend => self.effects.push(TerminalEffect::Suspend),
            KeyAction::Quit => self.effects.push(TerminalEffect::Quit),
            // The other actions move within a view, and the shown one has nowhere to move.
            _ => {}
        }
        Vec::new()
    }

    fn toggle_pause(&mut self) {
        if self.shared.paused_at.is_some() {
            self.set_paused_at(None);
        } else {
            self.set_paused_at(Some(self.shared.summary().watermark));
        }
    }

    /// Captures or releases the mouse, and returns the confirmation.
    fn toggle_mouse(&mut self) -> Request {
        let uses_mouse = !self.shared.settings.uses_mouse;
        self.shared.settings.uses_mouse = uses_mouse;
        self.effects.push(TerminalEffect::UseMouse(uses_mouse));

        if uses_mouse {
            Request::inform("The mouse selects and scrolls here.")
        } else {
            Request::inform("The mouse is left to the terminal, for selecting text.")
        }
    }

    /// Carries out `requests` in order.
    pub(super) fn execute_all(&mut self, requests: Requests) {
        for request in requests {
            self.execute(request);
        }
    }

    fn execute(&mut self, request: Request) {
        match request {
            Request::ShowMessage(message) => self.message = Some(message),
            Request::Copy { label, text } => self.copy(label, text),
            Request::RunAction(action) => self.run_action(action),
            Request::SetFilter(text) => self.set_filter(&text),
            Request::AddFilterTerm(term) => {
                self.set_filter(&self.shared.scope.filter.text_narrowed_by(&term));
            }
            Request::ListEvents {
                scope,
                selected,
                opens_detail,
            } => {
                self.save_undo_point();
                self.shared.scope = scope;
                let home = EventsView::new(selected, opens_detail);
                self.navigation.reset_views(Box::new(home));
            }
            Request::GoToTime(time) => self.go_to_time(time),
            Request::StopFollowing => self.navigation.view_mut().stop_following(&self.shared),
            Request::Resume => {
                if self.shared.paused_at.is_some() {
                    self.set_paused_at(None);
                }
            }
            Request::ChangeSettings(change) => {
                change(&mut self.shared.settings);
                if self.shared.scope.filter.reads_marks() {
                    self.reparse_filter();
                }
            }
            Request::OpenPopup(component) => {
                self.popup = Some(ActivePopup {
                    component,
                    area: Rect::default(),
                });
            }
            Request::ClosePopup => self.popup = None,
            Request::StartJob(job) => self.start_job(job),
        }
    }

    fn copy(&mut self, label: &str, text: String) {
        // The message says "sent", because a terminal does not report whether it has accepted the text.
        let preview = text::one_line(&text, COPY_PREVIEW_WIDTH);
        let message = format!("Sent the {label} to the terminal's clipboard: {preview}");
        self.message = Some(Ok(message));
        self.effects.push(TerminalEffect::Copy(text));
    }

    fn go_to_time(&mut self, time: Millis) {
        let has_moved = self.navigation.view_mut().go_to_time(time, &self.shared);
        if !has_moved {
            self.show_view(HOME);
            self.navigation.view_mut().go_to_time(time, &self.shared);
        }
    }

    fn start_job(&mut self, job: Job) {
        let context = self.shared.answers.new_context();
        let result = background::spawn(&self.waker, Box::new(move || job(&context)));
        self.jobs.push(result);
    }

    /// Saves the screen for Esc before a change. Only the first call counts, so Esc undoes all that one key changed.
    fn save_undo_point(&mut self) {
        if self.undo_point.is_none() {
            self.undo_point = Some(self.navigation.save(&self.shared.scope));
        }
    }

    fn set_filter(&mut self, text: &str) {
        match self.shared.parse_filter(text) {
            Ok(filter) if filter.text == self.shared.scope.filter.text => {}
            Ok(filter) => {
                self.save_undo_point();
                self.shared.scope.filter = filter.into();
            }
            Err(error) => self.message = Some(Err(format!("That makes no filter: {error}."))),
        }
    }

    /// Switches to the view at `index` in [`TABS`], or shows why it cannot be entered.
    fn show_view(&mut self, index: usize) {
        let start_event = self
            .navigation
            .view()
            .event_for_next_view(&self.shared)
            .or_else(|| self.navigation.views[HOME].event_for_next_view(&self.shared));

        // A copy is entered, so that the saved screen has the view as it was.
        let mut view = self.navigation.views[index].clone_view();
        if let Err(reason) = view.enter(start_event) {
            self.message = Some(Err(reason));
            return;
        }

        if TABS[index].spec.name == views::findings::TAB.spec.name {
            self.shared.unseen_alerts = 0;
        }
        if index != self.navigation.shown_index {
            self.save_undo_point();
        }
        self.navigation.views[index] = view;
        self.navigation.shown_index = index;
    }
}
