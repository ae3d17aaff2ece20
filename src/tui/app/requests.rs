//! Does what views and popups ask for, and the actions that no view has taken.

use super::{App, TerminalEffect, navigation::HOME};
use crate::{
    text,
    tui::{
        action::KeyAction,
        actions::{self, evidence, marks, pivot},
        background,
        component::{Request, Requests},
        popups::{chooser::Chooser, help::Help},
        shared::{Pin, ViewScope},
        views::{TABS, events::EventsView},
    },
};

impl App {
    pub(super) fn act(&mut self, action: KeyAction) {
        let requests = self
            .navigation
            .view_mut()
            .act(action, &self.shared)
            .unwrap_or_else(|| self.act_for_any_view(action));
        self.grant_all(requests);
    }

    fn act_for_any_view(&mut self, action: KeyAction) -> Requests {
        use KeyAction::*;
        let (shared, view) = (&self.shared, self.navigation.view());
        let selected = view.selected(shared);
        match action {
            Keep | Exclude => pivot::choose_value(action, selected, shared),
            Pivot => vec![pivot::choose(selected, shared)],
            SameConsent | SameSubject | SameClient | SameAddress | SameCorrelation | Neighbours => {
                vec![pivot::follow(action, selected, shared)]
            }
            Copy | CopyEvent => vec![evidence::copy_event(selected, shared)],
            Mark => marks::toggle(selected, shared),
            Note => marks::ask_for_note(selected, shared),
            ShowMarked => {
                vec![Request::List {
                    scope: ViewScope {
                        pin: Some(Pin::Marked),
                        ..ViewScope::default()
                    },
                    selected: None,
                    opens_detail: false,
                }]
            }
            Export => vec![evidence::ask_to_export(view.person(shared), shared)],
            ExportMarked => vec![evidence::ask_to_export_marked(shared)],
            Report => vec![evidence::ask_to_report(view.person(shared), shared)],
            GoToTime => {
                vec![actions::ask_for_time(
                    selected.or_else(|| self.navigation.views[HOME].selected(shared)),
                )]
            }
            RepairList => vec![actions::repair::ask_for_pinned(shared)],
            CheckList => vec![actions::check::ask_for_list()],
            CopyCommand => vec![actions::reopen::copy_command(view.person(shared), shared)],
            Fields => vec![actions::choose_columns(shared)],
            ToggleMask => actions::toggle_mask(shared),
            Older => actions::load_older(shared),
            Palette => vec![Request::open(Chooser::of_commands(&shared.settings.keymap))],
            Help => vec![Request::open(self::Help::default())],
            Compare => crate::tui::widgets::detail::toggle_pin(selected, shared),
            Fold => vec![Request::warn("That key is for the detail.")],
            Raw | ToggleChart | Sort | Search | NextMatch | PreviousMatch | GrowDetail
            | ShrinkDetail => {
                vec![Request::warn("That key is for the events view.")]
            }
            NextPane | PreviousPane => vec![Request::Act(TABS[HOME].action())],
            Zoom => vec![Request::Act(TABS[HOME].action()), Request::Act(Zoom)],
            _ => self.act_on_the_app(action),
        }
    }

    fn act_on_the_app(&mut self, action: KeyAction) -> Requests {
        match action {
            KeyAction::Show(_) => TABS
                .iter()
                .position(|tab| tab.action() == action)
                .into_iter()
                .for_each(|tab| self.show(tab)),
            KeyAction::EditFilter => {
                self.depart();
                self.bar.open(&self.shared);
            }
            KeyAction::ClearFilter => {
                self.depart();
                self.shared.scope = ViewScope::default();
            }
            KeyAction::Back => self.shared.scope = self.navigation.back(),
            KeyAction::Pause => self.pause_at(
                self.shared
                    .paused_at
                    .is_none()
                    .then(|| self.shared.summary().watermark),
            ),
            KeyAction::ToggleMouse => {
                let uses_mouse = !self.shared.settings.uses_mouse;
                self.shared.settings.uses_mouse = uses_mouse;
                self.effects.push(TerminalEffect::UseMouse(uses_mouse));
                return vec![Request::tell(match uses_mouse {
                    true => "The mouse selects and scrolls here.",
                    false => "The mouse is left to the terminal, for selecting text.",
                })];
            }
            KeyAction::Redraw => self.effects.push(TerminalEffect::Redraw),
            KeyAction::Suspend => self.effects.push(TerminalEffect::Suspend),
            KeyAction::Quit => self.effects.push(TerminalEffect::Quit),
            // The rest move within a view, and this one has nowhere to move.
            _ => {}
        }
        Vec::new()
    }

    pub(super) fn grant_all(&mut self, requests: Requests) {
        requests.into_iter().for_each(|request| self.grant(request));
    }

    fn grant(&mut self, request: Request) {
        match request {
            Request::Say(message) => self.message = Some(message),
            Request::Copy(what, text) => {
                // A terminal does not say whether it has taken it.
                self.message = Some(Ok(format!(
                    "Sent the {what} to the terminal's clipboard: {}",
                    text::one_line(&text, 32)
                )));
                self.effects.push(TerminalEffect::Copy(text));
            }
            Request::Act(action) => self.act(action),
            Request::Filter(text) => self.set_filter(&text),
            Request::Narrow(term) => self.set_filter(&self.shared.scope.filter.and(&term)),
            Request::List {
                scope,
                selected,
                opens_detail,
            } => {
                self.depart();
                self.shared.scope = scope;
                self.navigation
                    .start_afresh(Box::new(EventsView::at(selected, opens_detail)));
            }
            Request::GoToTime(at) => {
                if !self.navigation.view_mut().go_to_time(at, &self.shared) {
                    self.show(HOME);
                    self.navigation.view_mut().go_to_time(at, &self.shared);
                }
            }
            Request::Hold => self.navigation.view_mut().hold(&self.shared),
            Request::Resume if self.shared.paused_at.is_some() => self.pause_at(None),
            Request::Resume => {}
            Request::Change(change) => {
                change(&mut self.shared.settings);
                if self.shared.scope.filter.reads_marks() {
                    self.parse_filter_again();
                }
            }
            Request::Open(popup) => self.popup = Some((popup, Default::default())),
            Request::ClosePopup => self.popup = None,
            Request::Start(job) => {
                let asking = self.shared.answers.asking();
                self.jobs.push(background::spawn(
                    &self.waker,
                    Box::new(move || job(&asking)),
                ));
            }
        }
    }

    /// Remembers this place for Esc, before a change. All that one key changes is undone together.
    fn depart(&mut self) {
        self.departure
            .get_or_insert_with(|| self.navigation.here(&self.shared.scope));
    }

    fn set_filter(&mut self, text: &str) {
        match self.shared.parse_filter(text) {
            Ok(filter) if filter.text == self.shared.scope.filter.text => {}
            Ok(filter) => {
                self.depart();
                self.shared.scope.filter = filter.into();
            }
            Err(error) => self.message = Some(Err(format!("That makes no filter: {error}."))),
        }
    }

    fn show(&mut self, tab: usize) {
        let lead = self
            .navigation
            .view()
            .lead(&self.shared)
            .or_else(|| self.navigation.views[HOME].lead(&self.shared));
        let mut view = self.navigation.views[tab].clone_view();
        if let Err(reason) = view.enter(lead) {
            return self.message = Some(Err(reason));
        }
        if TABS[tab].spec.name == "findings" {
            self.shared.alerts = 0;
        }
        if tab != self.navigation.shown {
            self.depart();
        }
        (self.navigation.views[tab], self.navigation.shown) = (view, tab);
    }
}
