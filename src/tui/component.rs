//! What a view and a popup must do, and what they may ask of the app.

use super::{
    action::{ActionSpec, KeyAction},
    answers::Asking,
    key::Press,
    settings::UiSettings,
    shared::{Shared, ViewScope},
    widgets::paint::Painter,
};
use crate::{
    consent::identity::subject::Whom,
    event::{Event, time::Millis},
    filter::RowKind,
    store::{Key, Row, Rows},
};
use ratatui::layout::{Position, Rect};

/// Good or bad news, shown until the next key.
pub type Message = Result<String, String>;

/// Work that is too slow for the screen's thread, such as writing a file.
pub type Job = Box<dyn FnOnce(&Asking) -> Message + Send>;

/// What only the app can do.
pub enum Request {
    Say(Message),
    /// Sends the text to the clipboard; the first part says what it is.
    Copy(&'static str, String),
    Act(KeyAction),
    /// Replaces the filter. Esc undoes this and the next two.
    Filter(String),
    /// Adds a term to the filter.
    Narrow(String),
    /// Lists other events, with every view as new.
    List {
        scope: ViewScope,
        selected: Option<Key>,
        opens_detail: bool,
    },
    GoToTime(Millis),
    /// Stops following, so that the selected event stays selected.
    Hold,
    /// Ends a pause.
    Resume,
    Change(Box<dyn FnOnce(&mut UiSettings)>),
    Open(Box<dyn Popup>),
    ClosePopup,
    Start(Job),
}

pub type Requests = Vec<Request>;

impl Request {
    pub fn tell(news: impl Into<String>) -> Self {
        Self::Say(Ok(news.into()))
    }

    pub fn warn(news: impl Into<String>) -> Self {
        Self::Say(Err(news.into()))
    }

    pub fn copy(what: &'static str, text: Option<String>) -> Self {
        text.map_or_else(
            || Self::warn("There is nothing here to copy."),
            |text| Self::Copy(what, text),
        )
    }

    pub fn change(change: impl FnOnce(&mut UiSettings) + 'static) -> Self {
        Self::Change(Box::new(change))
    }

    pub fn open(popup: impl Popup + 'static) -> Self {
        Self::Open(Box::new(popup))
    }

    /// Keeps only the events that pass `term`, or for [`KeyAction::Exclude`] the others.
    pub fn narrow(action: KeyAction, term: Option<String>) -> Self {
        term.map_or_else(
            || Self::warn("This line has no value to filter by."),
            |term| Self::Narrow(signed(action, term)),
        )
    }
}

/// `term`, or for [`KeyAction::Exclude`] its opposite.
pub fn signed(action: KeyAction, term: String) -> String {
    match (action, term.strip_prefix('-')) {
        (KeyAction::Exclude, Some(positive)) => positive.into(),
        (KeyAction::Exclude, None) => format!("-{term}"),
        _ => term,
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Gesture {
    Press,
    Drag,
    Release,
    /// Down by this many lines.
    Scroll(isize),
}

#[derive(Clone, Copy)]
pub struct Pointer {
    pub gesture: Gesture,
    pub position: Position,
}

/// One event, with what keeps it in memory.
#[derive(Clone)]
pub struct Selected {
    rows: Rows,
    pub key: Key,
}

impl Selected {
    pub fn among(rows: &Rows, key: Key) -> Self {
        Self {
            rows: rows.with_keys(&[key]),
            key,
        }
    }

    pub fn row(&self) -> Option<Row<'_>> {
        self.rows.get(self.key)
    }

    pub fn rows(&self) -> &Rows {
        &self.rows
    }

    /// As it is shown.
    pub fn event(&self, shared: &Shared) -> Option<Event> {
        Some(shared.settings.masking.event(self.row()?.event()))
    }
}

/// The person whom a view is about.
#[derive(Clone)]
pub struct ViewedPerson {
    pub whom: Whom,
    pub events: Rows,
    /// The instant of their state; `None` for now.
    pub at: Option<Millis>,
}

pub type Hints = &'static [(KeyAction, &'static str)];

/// What fills the screen under a tab. Its state is its own, and is cloned for Esc to go back to.
pub trait View: CloneView {
    fn draw(&mut self, shared: &Shared, painter: &mut Painter<'_>, area: Rect);

    /// `None` leaves the action to the app.
    fn act(&mut self, _action: KeyAction, _shared: &Shared) -> Option<Requests> {
        None
    }

    fn point(&mut self, _pointer: Pointer, _shared: &Shared) -> Requests {
        Vec::new()
    }

    /// Says which answers it wants while it is on the screen.
    fn ask(&mut self, _shared: &Shared) {}

    /// The same while another view is.
    fn ask_while_hidden(&mut self, _shared: &Shared) {}

    /// Whether its answers have come. Until then keys wait, so that typing ahead is safe.
    fn is_current(&self, _shared: &Shared) -> bool {
        true
    }

    /// The keys for the last line.
    fn hints(&self) -> Hints {
        &[]
    }

    /// Returns what it lists, which decides what the names in the filter mean.
    fn row_kind(&self) -> RowKind {
        RowKind::Event
    }

    /// The number beside its tab, unless that is zero.
    fn badge(&self, _shared: &Shared) -> usize {
        0
    }

    /// Its tab was chosen while `from` was selected. An error says why it cannot be shown.
    fn enter(&mut self, _from: Option<Selected>) -> Result<(), String> {
        Ok(())
    }

    /// The event that pivots, marks and copies act on.
    fn selected(&self, _shared: &Shared) -> Option<Selected> {
        None
    }

    /// The event that another view should start from.
    fn lead(&self, shared: &Shared) -> Option<Selected> {
        self.selected(shared)
    }

    /// If there is one, exports and reports are about them, and not about the matches.
    fn person(&self, _shared: &Shared) -> Option<ViewedPerson> {
        None
    }

    /// Gives whether it can; if not, the list of events does.
    fn go_to_time(&mut self, _at: Millis, _shared: &Shared) -> bool {
        false
    }

    fn hold(&mut self, _shared: &Shared) {}

    /// Whether it has stopped following the newest event.
    fn is_held(&self) -> bool {
        false
    }

    /// Whether Esc would lead back within it.
    fn can_go_back(&self) -> bool {
        true
    }
}

pub trait CloneView {
    fn clone_view(&self) -> Box<dyn View>;
}

impl<V: View + Clone + 'static> CloneView for V {
    fn clone_view(&self) -> Box<dyn View> {
        Box::new(self.clone())
    }
}

pub struct Tab {
    pub title: &'static str,
    /// The action that shows it.
    pub spec: ActionSpec,
    pub new: fn() -> Box<dyn View>,
}

impl Tab {
    pub const fn of<V: View + Default + 'static>(title: &'static str, spec: ActionSpec) -> Self {
        Self {
            title,
            spec,
            new: || Box::new(V::default()),
        }
    }

    pub fn action(&'static self) -> KeyAction {
        KeyAction::Show(&self.spec)
    }
}

/// What opens over the view, and takes every key until it closes.
pub trait Popup {
    /// Gives the area that it took. A click outside that closes it.
    fn draw(&mut self, shared: &Shared, painter: &mut Painter<'_>, screen: Rect) -> Rect;

    fn press(&mut self, press: Press, shared: &Shared) -> Requests;

    fn paste(&mut self, _text: &str) {}

    /// As [`View::ask`].
    fn ask(&mut self, _shared: &Shared) {}

    fn point(&mut self, _pointer: Pointer) -> Requests {
        Vec::new()
    }

    /// Keys and what they do, for the last line.
    fn hints(&self) -> &'static [(&'static str, &'static str)];
}
