//! Sends keys, pastes and the mouse to whatever has the focus: a popup, else the filter bar, else the view.

use super::{App, TerminalEffect};
use crate::tui::{
    action::KeyAction,
    chrome::filter_bar::FilterEdit,
    component::{Gesture, Pointer, Request},
    key::Press,
};
use crossterm::event::{Event, KeyEventKind, MouseButton, MouseEvent, MouseEventKind};
use ratatui::layout::Position;

/// The lines that one notch of the wheel moves.
const NOTCH: isize = 3;

fn pointer_of(mouse: MouseEvent) -> Option<Pointer> {
    let gesture = match mouse.kind {
        MouseEventKind::Down(MouseButton::Left) => Gesture::Press,
        MouseEventKind::Drag(MouseButton::Left) => Gesture::Drag,
        MouseEventKind::Up(MouseButton::Left) => Gesture::Release,
        MouseEventKind::ScrollUp => Gesture::Scroll(-NOTCH),
        MouseEventKind::ScrollDown => Gesture::Scroll(NOTCH),
        _ => return None,
    };
    Some(Pointer {
        gesture,
        position: Position::new(mouse.column, mouse.row),
    })
}

/// Whether the action means the same whatever is on the screen.
fn needs_no_answer(action: KeyAction) -> bool {
    use KeyAction::*;
    match action {
        // That view starts from the selected event.
        Show(view) => view.name != "subject",
        _ => matches!(
            action,
            EditFilter | ClearFilter | Back | Quit | Help | Palette | ToggleMask
        ),
    }
}

impl App {
    /// Gives whether the screen may have changed.
    pub fn handle(&mut self, event: Event) -> bool {
        match event {
            Event::Key(key) if key.kind == KeyEventKind::Release => return false,
            Event::Mouse(mouse) if pointer_of(mouse).is_none() => return false,
            Event::FocusGained | Event::FocusLost => return false,
            Event::Resize(..) => {}
            Event::Key(key) if let Some(effect) = self.urgent_effect(key.into()) => {
                self.effects.push(effect)
            }
            event => {
                self.waiting.push_back(event);
                while self.take_waiting() {
                    self.ask();
                }
            }
        }
        true
    }

    /// For the two keys that must work while others wait.
    fn urgent_effect(&self, press: Press) -> Option<TerminalEffect> {
        match self.shared.settings.keymap.action(press)? {
            KeyAction::Quit if press.is_ctrl('c') => Some(TerminalEffect::Quit),
            KeyAction::Suspend if press.is_ctrl('z') => Some(TerminalEffect::Suspend),
            _ => None,
        }
    }

    /// Whether `event` would act on an answer that has not come yet.
    fn must_wait(&self, event: &Event) -> bool {
        let &Event::Key(key) = event else {
            return false;
        };
        if self.bar.is_editing() {
            return self.bar.must_wait(key.into(), &self.shared);
        }
        let needs_answer = !self
            .shared
            .settings
            .keymap
            .action(key.into())
            .is_none_or(needs_no_answer);
        self.popup.is_none() && needs_answer && !self.is_current()
    }

    /// Esc must not be stuck behind keys that wait for a slow back end, so it drops them.
    fn drop_input_before_escape(&mut self) {
        let is_back = |event: &Event| matches!(event, Event::Key(key) if self.shared.settings.keymap.action((*key).into()) == Some(KeyAction::Back));
        if let Some(place) = self
            .waiting
            .iter()
            .position(is_back)
            .filter(|_| self.backend.may_stall())
        {
            self.waiting.drain(..place);
        }
    }

    /// Acts on the oldest input, if it can be acted on. Gives whether it did.
    pub(super) fn take_waiting(&mut self) -> bool {
        if self
            .waiting
            .front()
            .is_some_and(|event| self.must_wait(event))
        {
            self.drop_input_before_escape();
        }
        let is_ready = self
            .waiting
            .front()
            .is_some_and(|event| !self.must_wait(event));
        let Some(event) = self.waiting.pop_front_if(|_| is_ready) else {
            return false;
        };
        if !matches!(
            event,
            Event::Mouse(MouseEvent {
                kind: MouseEventKind::Up(_),
                ..
            })
        ) {
            self.message = None;
        }
        match event {
            Event::Key(key) => self.press(key.into()),
            Event::Paste(text) => self.paste(&text),
            Event::Mouse(mouse) => pointer_of(mouse)
                .into_iter()
                .for_each(|pointer| self.point(pointer)),
            _ => {}
        }
        if !self.bar.is_editing() {
            self.departure
                .take()
                .into_iter()
                .for_each(|place| self.navigation.remember(place));
        }
        true
    }

    fn press(&mut self, press: Press) {
        if let Some((popup, _)) = &mut self.popup {
            let requests = popup.press(press, &self.shared);
            self.grant_all(requests);
        } else if self.bar.is_editing() {
            let edit = self.bar.press(press, &self.shared);
            self.apply(edit);
        } else if let Some(action) = self.shared.settings.keymap.action(press) {
            self.act(action);
        }
    }

    fn paste(&mut self, text: &str) {
        if let Some((popup, _)) = &mut self.popup {
            return popup.paste(text);
        }
        if !self.bar.is_editing() {
            self.act(KeyAction::EditFilter);
        }
        let edit = self.bar.paste(text, &self.shared);
        self.apply(edit);
    }

    fn apply(&mut self, edit: FilterEdit) {
        match edit {
            FilterEdit::Nothing => {}
            FilterEdit::Filter(filter) => self.shared.scope.filter = filter.into(),
            FilterEdit::Refused(reason) => self.message = Some(Err(reason)),
            FilterEdit::Kept => {
                _ = self
                    .departure
                    .take_if(|place| place.filter_text() == self.shared.scope.filter.text)
            }
            FilterEdit::Undone => self
                .departure
                .take()
                .into_iter()
                .for_each(|place| self.shared.scope = self.navigation.return_to(place)),
        }
    }

    fn point(&mut self, pointer: Pointer) {
        let is_press = pointer.gesture == Gesture::Press;
        if let Some((popup, area)) = &mut self.popup {
            let requests = if is_press && !area.contains(pointer.position) {
                vec![Request::ClosePopup]
            } else {
                popup.point(pointer)
            };
            return self.grant_all(requests);
        }
        if is_press && self.bar.is_editing() {
            let edit = self.bar.click(pointer.position, &self.shared);
            self.apply(edit);
            if self.bar.is_editing() {
                return;
            }
        }
        match self
            .buttons
            .iter()
            .rev()
            .find(|(area, _)| is_press && area.contains(pointer.position))
        {
            Some(&(_, action)) => self.act(action),
            None => {
                let requests = self.navigation.view_mut().point(pointer, &self.shared);
                self.grant_all(requests);
            }
        }
    }
}
