//! Sends keys, pastes and the mouse to whatever has the focus, and each action to its code.

use super::{
    app::{App, Effect},
    key::Press,
    keymap::Action,
    paint::Target,
    place::{Pane, Pin},
    popup::{Ask, Popup},
};
use crate::output::Masking;
use crossterm::event::{Event, KeyCode, KeyEventKind, MouseButton, MouseEvent, MouseEventKind};
use ratatui::layout::Position;

/// The lines that one notch of the wheel moves.
const NOTCH: isize = 3;

impl App {
    /// Gives whether the screen may have changed.
    pub fn handle(&mut self, event: Event) -> bool {
        match event {
            Event::Key(key) if key.kind == KeyEventKind::Release => return false,
            Event::Mouse(MouseEvent { kind: MouseEventKind::Moved, .. })
            | Event::FocusGained
            | Event::FocusLost => return false,
            Event::Resize(..) => {}
            // These two must work while other keys wait.
            Event::Key(key)
                if Press::from(key).is_ctrl('c')
                    && self.settings.keymap.action(key.into()) == Some(Action::Quit) =>
            {
                self.effects.push(Effect::Quit)
            }
            Event::Key(key)
                if Press::from(key).is_ctrl('z')
                    && self.settings.keymap.action(key.into()) == Some(Action::Suspend) =>
            {
                self.effects.push(Effect::Suspend)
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

    /// Whether `event` would act on an answer that has not come yet.
    fn must_wait(&self, event: &Event) -> bool {
        use Action::*;
        let &Event::Key(key) = event else { return false };
        if self.bar.is_editing() {
            return matches!(key.code, KeyCode::Tab | KeyCode::Down)
                && self.completion().is_some_and(|asked| self.jobs.offers.answer_to(&asked).is_none());
        }
        let is_blind = |action| {
            matches!(
                action,
                EditFilter
                    | ClearFilter
                    | Back
                    | Quit
                    | Help
                    | Palette
                    | ShowEvents
                    | ShowOverview
                    | ShowFindings
                    | ShowProblems
                    | ToggleMask
            )
        };
        self.popup.is_none()
            && !self.settings.keymap.action(key.into()).is_none_or(is_blind)
            && !self.is_current()
    }

    /// Acts on the oldest input, if it can be acted on. Gives whether it did.
    pub fn take_waiting(&mut self) -> bool {
        let is_ready = self.waiting.front().is_some_and(|event| !self.must_wait(event));
        let Some(event) = self.waiting.pop_front_if(|_| is_ready) else { return false };
        if !matches!(event, Event::Mouse(MouseEvent { kind: MouseEventKind::Up(_), .. })) {
            self.message = None;
        }
        match event {
            Event::Key(key) if self.popup.is_some() => self.press_in_popup(key.into()),
            Event::Key(key) if self.bar.is_editing() => self.press_in_bar(key.into()),
            Event::Key(key) => {
                self.settings.keymap.action(key.into()).into_iter().for_each(|action| self.act(action))
            }
            Event::Paste(text) if self.popup.is_some() => {
                self.popup.iter_mut().filter_map(Popup::editor).for_each(|editor| editor.paste(&text))
            }
            Event::Paste(text) => self.paste_in_bar(&text),
            Event::Mouse(mouse) => self.point(mouse),
            _ => {}
        }
        true
    }

    pub fn act(&mut self, action: Action) {
        use Action::*;
        let page = self.measures.page.max(2) as isize;
        match action {
            EditFilter => self.edit_filter(),
            Open => self.open(),
            Pause => self.toggle_pause(),
            Keep | Exclude => self.narrow_by_selection(action == Keep),
            ClearFilter => self.clear_filter(),
            Zoom => self.zoom(),
            Span => self.toggle_span(),
            GoToTime => self.prompt(Ask::Time, ""),
            Older => self.load_older(),
            ShowEvents => self.show(Pane::List),
            ShowOverview => self.show(Pane::Facets),
            ShowSubject => self.show_subject(),
            ShowFindings => self.show(Pane::Findings),
            ShowProblems => self.show(Pane::Problems),
            Raw | ToggleChart if !self.place.pane.shows_events() => {
                self.warn("That key is for the events view.")
            }
            Raw => (self.is_raw, self.place.detail) = (!self.is_raw, Default::default()),
            Fields => self.choose_fields(),
            ToggleChart => self.shows_chart = !self.shows_chart,
            ToggleMask => self.toggle_mask(),
            ToggleMouse => self.toggle_mouse(),
            Pivot => self.choose_pivot(),
            SameConsent | SameSubject | SameClient | SameAddress | SameCorrelation | Neighbours => {
                self.pivot(action)
            }
            Copy | CopyEvent => self.copy(action == CopyEvent),
            Mark => self.toggle_mark(),
            Note => self.ask_for_note(),
            ShowMarked => self.pin(Pin::Marked),
            Export | ExportMarked => {
                self.prompt(Ask::Export { only_marked: action == ExportMarked }, "consent-events.ndjson")
            }
            Report => self.prompt(Ask::Report, "consent-report.html"),
            Up => self.step(self.place.pane, -1),
            Down => self.step(self.place.pane, 1),
            Left => self.step_across(-1),
            Right => self.step_across(1),
            PageUp => self.step(self.place.pane, -page),
            PageDown => self.step(self.place.pane, page),
            HalfPageUp => self.step(self.place.pane, -page / 2),
            HalfPageDown => self.step(self.place.pane, page / 2),
            First | Last => self.jump(action == Last),
            NextPane => self.cycle(1),
            PreviousPane => self.cycle(-1),
            Back => self.back(),
            Palette => self.choose_command(),
            Help => self.popup = Some(Popup::Help { top: 0 }),
            Redraw => self.effects.push(Effect::Redraw),
            Suspend => self.effects.push(Effect::Suspend),
            Quit => self.effects.push(Effect::Quit),
        }
    }

    fn toggle_pause(&mut self) {
        self.paused_at =
            if self.paused_at.is_some() { None } else { Some(self.matches().all.next_arrival()) };
    }

    fn toggle_mask(&mut self) {
        self.settings.masking = Masking::new(&self.settings.mask, !self.settings.masking.is_on());
        self.tell(match (self.settings.masking.is_on(), self.settings.save_file.is_some()) {
            (true, true) => "Personal data is masked, in copies and exports too. The --save file is not.",
            (true, false) => "Personal data is masked, in copies and exports too.",
            (false, _) => "Personal data is shown.",
        });
    }

    fn toggle_mouse(&mut self) {
        self.settings.uses_mouse = !self.settings.uses_mouse;
        self.effects.push(Effect::UseMouse(self.settings.uses_mouse));
        self.tell(if self.settings.uses_mouse {
            "The mouse selects and scrolls here."
        } else {
            "The mouse is left to the terminal, for selecting text."
        });
    }

    fn load_older(&mut self) {
        match &self.settings.older_history {
            None => self.warn("Only a tenant has older history to load."),
            Some(_) if self.snapshot.status.is_loading() => self.warn("History is still loading."),
            Some(older) => older.request(),
        }
    }

    fn point(&mut self, mouse: MouseEvent) {
        let position = Position::new(mouse.column, mouse.row);
        let mut targets = self
            .measures
            .targets
            .iter()
            .rev()
            .filter(|(area, _)| area.contains(position))
            .map(|&(_, target)| target);
        let (target, pane) = (targets.clone().next(), targets.find_map(Target::pane));
        let column = mouse.column.saturating_sub(self.measures.chart.x).into();
        match (mouse.kind, target) {
            (MouseEventKind::ScrollUp | MouseEventKind::ScrollDown, _) => {
                let by = if mouse.kind == MouseEventKind::ScrollUp { -NOTCH } else { NOTCH };
                if self.popup.is_some() {
                    self.step_in_popup(by)
                } else {
                    self.step(pane.unwrap_or(self.place.pane), by)
                }
            }
            (MouseEventKind::Down(MouseButton::Left), Some(Target::Choice(index)))
                if self.popup.is_some() =>
            {
                self.take_choice(index)
            }
            (MouseEventKind::Down(MouseButton::Left), Some(Target::Choice(index))) => self.take_offer(index),
            (MouseEventKind::Down(MouseButton::Left), Some(Target::Popup)) => {}
            (MouseEventKind::Down(MouseButton::Left), _) if self.popup.is_some() => self.popup = None,
            (MouseEventKind::Down(MouseButton::Left), Some(target)) => {
                self.leave_bar();
                self.click(target, column);
            }
            (MouseEventKind::Drag(MouseButton::Left), _) if self.place.pane == Pane::Chart => {
                self.place.span_from = self.place.span_from.or(self.place.chart_at);
                self.go_to_bucket(column);
            }
            (MouseEventKind::Up(MouseButton::Left), _)
                if self.place.pane == Pane::Chart && self.place.span_from.is_some() =>
            {
                self.zoom()
            }
            _ => {}
        }
    }

    fn click(&mut self, target: Target, chart_column: usize) {
        match target {
            Target::Action(action) => self.act(action),
            Target::Pane(Pane::Chart) => {
                self.show(Pane::Chart);
                self.place.span_from = None;
                self.go_to_bucket(chart_column);
            }
            Target::Pane(pane) => self.focus(pane),
            Target::Event { pane, key, above } => {
                self.focus(pane);
                self.select(key, above);
            }
            Target::Line(pane, at) => {
                self.focus(pane);
                self.select_line(pane, at);
            }
            Target::Facet { facet, value } => {
                self.place.facet = facet;
                self.select_line(Pane::Facets, value);
            }
            Target::Choice(_) | Target::Popup => {}
        }
    }
}
