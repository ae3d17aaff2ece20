//! Passes keys, pastes and mouse gestures to the component that has the focus.
//!
//! That is the popup if one is open, otherwise the filter bar while it is edited, and otherwise the view.
//!
//! What a view shows comes from *answers*, the results of queries that run in the background. A key that acts on an
//! answer is queued until that answer has arrived. This can delay a key, but typing ahead then has the same result as
//! typing slowly. The one exception is Esc, which drops the keys before it if they wait for a slow back end.

use super::{App, TerminalEffect};
use crate::tui::{
    action::KeyAction,
    chrome::filter_bar::FilterEdit,
    component::{Gesture, MouseInput, Request},
    key::KeyPress,
    views,
};
use crossterm::event::{Event, KeyEventKind, MouseButton, MouseEvent, MouseEventKind};
use ratatui::layout::Position;

/// How many lines one notch of the mouse wheel scrolls.
const LINES_PER_NOTCH: isize = 3;

/// Converts a mouse event. Returns `None` for those that the app ignores, such as plain movement.
fn convert_mouse_event(mouse: MouseEvent) -> Option<MouseInput> {
    let gesture = match mouse.kind {
        MouseEventKind::Down(MouseButton::Left) => Gesture::Press,
        MouseEventKind::Drag(MouseButton::Left) => Gesture::Drag,
        MouseEventKind::Up(MouseButton::Left) => Gesture::Release,
        MouseEventKind::ScrollUp => Gesture::Scroll(-LINES_PER_NOTCH),
        MouseEventKind::ScrollDown => Gesture::Scroll(LINES_PER_NOTCH),
        _ => return None,
    };
    Some(MouseInput {
        gesture,
        position: Position::new(mouse.column, mouse.row),
    })
}

fn is_mouse_release(event: &Event) -> bool {
    matches!(event, Event::Mouse(mouse) if matches!(mouse.kind, MouseEventKind::Up(_)))
}

/// Returns whether the effect of `action` depends on what the view shows.
fn depends_on_answers(action: KeyAction) -> bool {
    match action {
        // The subject view starts from the selected event.
        KeyAction::Show(view) => view.name == views::subject::TAB.spec.name,
        KeyAction::EditFilter
        | KeyAction::ClearFilter
        | KeyAction::Back
        | KeyAction::Quit
        | KeyAction::Help
        | KeyAction::Palette
        | KeyAction::ToggleMask => false,
        _ => true,
    }
}

impl App {
    /// Handles or queues an event from the terminal. Returns whether the screen may have changed.
    pub fn handle(&mut self, event: Event) -> bool {
        match event {
            Event::Key(key) if key.kind == KeyEventKind::Release => return false,
            Event::Mouse(mouse) if convert_mouse_event(mouse).is_none() => return false,
            Event::FocusGained | Event::FocusLost => return false,
            Event::Resize(..) => {}
            Event::Key(key) if let Some(effect) = self.urgent_effect(key.into()) => {
                self.effects.push(effect);
            }
            event => {
                self.queued_input.push_back(event);
                self.handle_queued_input();
            }
        }
        true
    }

    /// Returns the effect of Ctrl-C or Ctrl-Z, which must work even while other keys are queued.
    fn urgent_effect(&self, press: KeyPress) -> Option<TerminalEffect> {
        match self.shared.settings.keymap.action(press)? {
            KeyAction::Quit if press.is_ctrl('c') => Some(TerminalEffect::Quit),
            KeyAction::Suspend if press.is_ctrl('z') => Some(TerminalEffect::Suspend),
            _ => None,
        }
    }

    /// Handles queued input until some has to wait for an answer. Returns whether any was handled.
    pub(super) fn handle_queued_input(&mut self) -> bool {
        let mut has_handled_input = false;
        while let Some(event) = self.pop_ready_input() {
            self.dispatch(event);
            self.refresh_answers();
            has_handled_input = true;
        }
        has_handled_input
    }

    /// Removes and returns the oldest input. Returns `None` if there is none, or if it must wait.
    fn pop_ready_input(&mut self) -> Option<Event> {
        if self.must_wait(self.queued_input.front()?) {
            self.drop_input_before_escape();
        }
        // If input was dropped, the oldest is now the Esc.
        if self.must_wait(self.queued_input.front()?) {
            return None;
        }
        self.queued_input.pop_front()
    }

    /// Returns whether `event` would act on an answer that has not arrived yet.
    fn must_wait(&self, event: &Event) -> bool {
        let &Event::Key(key) = event else {
            return false;
        };
        if self.filter_bar.is_editing() {
            return self.filter_bar.must_wait(key.into(), &self.shared);
        }
        self.popup.is_none()
            && self.bound_action(event).is_some_and(depends_on_answers)
            && !self.has_view_answers()
    }

    /// Returns the action of a key event, or `None` for an unbound key or another kind of event.
    fn bound_action(&self, event: &Event) -> Option<KeyAction> {
        let &Event::Key(key) = event else {
            return None;
        };
        self.shared.settings.keymap.action(key.into())
    }

    /// Drops the input before a queued Esc, which must not be stuck behind keys that wait for a slow back end.
    fn drop_input_before_escape(&mut self) {
        if !self.backend.may_stall() {
            return;
        }
        let escape_index = self
            .queued_input
            .iter()
            .position(|event| self.bound_action(event) == Some(KeyAction::Back));
        if let Some(index) = escape_index {
            self.queued_input.drain(..index);
        }
    }

    fn dispatch(&mut self, event: Event) {
        // The end of a click must not clear the message that its start has caused.
        if !is_mouse_release(&event) {
            self.message = None;
        }

        match event {
            Event::Key(key) => self.handle_key(key.into()),
            Event::Paste(text) => self.handle_paste(&text),
            Event::Mouse(mouse) => {
                if let Some(mouse) = convert_mouse_event(mouse) {
                    self.handle_mouse(mouse);
                }
            }
            _ => {}
        }

        // A whole edit of the filter is one step for Esc, so it is recorded only when the bar has closed.
        if !self.filter_bar.is_editing()
            && let Some(screen) = self.undo_point.take()
        {
            self.navigation.push_history(screen);
        }
    }

    fn handle_key(&mut self, press: KeyPress) {
        if let Some(popup) = &mut self.popup {
            let requests = popup.component.handle_key(press, &self.shared);
            self.execute_all(requests);
        } else if self.filter_bar.is_editing() {
            let edit = self.filter_bar.handle_key(press, &self.shared);
            self.apply_filter_edit(edit);
        } else if let Some(action) = self.shared.settings.keymap.action(press) {
            self.run_action(action);
        }
    }

    /// Pastes into the popup if one is open, and otherwise into the filter.
    fn handle_paste(&mut self, text: &str) {
        if let Some(popup) = &mut self.popup {
            popup.component.paste(text);
            return;
        }

        if !self.filter_bar.is_editing() {
            self.run_action(KeyAction::EditFilter);
        }
        let edit = self.filter_bar.paste(text, &self.shared);
        self.apply_filter_edit(edit);
    }

    fn apply_filter_edit(&mut self, edit: FilterEdit) {
        match edit {
            FilterEdit::Unchanged => {}
            FilterEdit::Changed(filter) => self.shared.scope.filter = filter.into(),
            FilterEdit::Refused(reason) => self.message = Some(Err(reason)),
            FilterEdit::Accepted => {
                // An edit that changed nothing leaves nothing for Esc to undo.
                if let Some(screen) = &self.undo_point
                    && screen.filter_text() == self.shared.scope.filter.text
                {
                    self.undo_point = None;
                }
            }
            FilterEdit::Cancelled => {
                if let Some(screen) = self.undo_point.take() {
                    self.shared.scope = self.navigation.restore(screen);
                }
            }
        }
    }

    fn handle_mouse(&mut self, mouse: MouseInput) {
        let is_click = mouse.gesture == Gesture::Press;
        if let Some(popup) = &mut self.popup {
            let requests = if is_click && !popup.area.contains(mouse.position) {
                vec![Request::ClosePopup]
            } else {
                popup.component.handle_mouse(mouse)
            };
            self.execute_all(requests);
            return;
        }

        // A click that closes the filter bar also acts on whatever is under it.
        if is_click && self.filter_bar.is_editing() {
            let edit = self.filter_bar.click(mouse.position, &self.shared);
            self.apply_filter_edit(edit);
            if self.filter_bar.is_editing() {
                return;
            }
        }

        if is_click && let Some(action) = self.button_at(mouse.position) {
            self.run_action(action);
        } else {
            let requests = self.navigation.view_mut().handle_mouse(mouse, &self.shared);
            self.execute_all(requests);
        }
    }

    /// Returns the action of the topmost button at `position`, if there is one.
    fn button_at(&self, position: Position) -> Option<KeyAction> {
        self.buttons
            .iter()
            .rfind(|(area, _)| area.contains(position))
            .map(|&(_, action)| action)
    }
}
