//! Defines the interface between the app and its components, which are the views and the popups.
//!
//! A [`View`] fills the screen under its tab, and a [`Popup`] opens over it. A component changes only its own state.
//! For anything else it returns a [`Request`], which the app carries out. That costs an indirection, but components
//! need not know each other, and the app can save the screen for Esc before it changes anything.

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

/// A confirmation (`Ok`) or a warning (`Err`), which the last line shows until the next key.
pub type Message = Result<String, String>;

/// Work that is too slow for the UI thread, such as writing a file. Its result is shown as a message.
pub type Job = Box<dyn FnOnce(&Asking) -> Message + Send>;

/// A change that a component asks the app to make.
pub enum Request {
    // RENAME: ShowMessage
    Say(Message),
    /// Sends the second field to the clipboard. The first names it in the confirmation, for example "event".
    Copy(&'static str, String),
    /// Runs an action as if its key had been pressed.
    // RENAME: RunAction
    Act(KeyAction),
    /// Replaces the filter. Esc undoes this.
    // RENAME: SetFilter
    Filter(String),
    /// Adds a term to the filter. Esc undoes this.
    // RENAME: AddFilterTerm
    Narrow(String),
    /// Resets every view, and lists the events of `scope`. Esc undoes this.
    // RENAME: ListEvents
    List {
        scope: ViewScope,
        /// The event on which the cursor starts. With `None`, it follows the newest.
        selected: Option<Key>,
        opens_detail: bool,
    },
    /// Moves the shown view to this time, or the event list if the view cannot do that.
    GoToTime(Millis),
    /// Stops following the newest event, so that the selected event stays selected.
    // RENAME: StopFollowing
    Hold,
    /// Ends the pause, if there is one.
    Resume,
    // RENAME: ChangeSettings
    Change(Box<dyn FnOnce(&mut UiSettings)>),
    /// Opens a popup in place of any that is open.
    // RENAME: OpenPopup
    Open(Box<dyn Popup>),
    ClosePopup,
    /// Starts a job on a background thread. Quitting waits for it.
    // RENAME: StartJob
    Start(Job),
}

/// Requests that the app carries out in order.
pub type Requests = Vec<Request>;

impl Request {
    /// Returns a request to show `text` as a confirmation.
    // RENAME: inform
    pub fn tell(text: impl Into<String>) -> Self {
        Self::Say(Ok(text.into()))
    }

    /// Returns a request to show `text` as a warning.
    pub fn warn(text: impl Into<String>) -> Self {
        Self::Say(Err(text.into()))
    }

    /// Returns a request to copy `text`, or a warning if there is none. `label` names it in the confirmation.
    pub fn copy(label: &'static str, text: Option<String>) -> Self {
        match text {
            Some(text) => Self::Copy(label, text),
            None => Self::warn("There is nothing here to copy."),
        }
    }

    /// Returns a request to apply `change` to the settings.
    // RENAME: change_settings
    pub fn change(change: impl FnOnce(&mut UiSettings) + 'static) -> Self {
        Self::Change(Box::new(change))
    }

    /// Returns a request to open `popup`.
    // RENAME: open_popup
    pub fn open(popup: impl Popup + 'static) -> Self {
        Self::Open(Box::new(popup))
    }

    /// Returns a request to keep only the events that match `term`, or a warning if there is no term.
    ///
    /// For [`KeyAction::Exclude`], the request keeps the events that do not match.
    // RENAME: keep_or_exclude
    pub fn narrow(action: KeyAction, term: Option<String>) -> Self {
        match term {
            Some(term) => Self::Narrow(signed(action, term)),
            None => Self::warn("This line has no value to filter by."),
        }
    }
}

/// Returns the negation of the filter term if `action` is [`KeyAction::Exclude`], and otherwise the term itself.
// RENAME: negate_if_excluding
pub fn signed(action: KeyAction, term: String) -> String {
    if action != KeyAction::Exclude {
        return term;
    }
    match term.strip_prefix('-') {
        Some(positive) => positive.into(),
        None => format!("-{term}"),
    }
}

/// What the user did with the left mouse button or the wheel.
#[derive(Clone, Copy, PartialEq)]
pub enum Gesture {
    Press,
    Drag,
    Release,
    /// Scrolls down by this many lines. Up is negative.
    Scroll(isize),
}

/// A mouse gesture at a position on the screen.
#[derive(Clone, Copy)]
// RENAME: MouseInput
pub struct Pointer {
    pub gesture: Gesture,
    pub position: Position,
}

/// One event, which stays in memory for as long as this value exists.
#[derive(Clone)]
// RENAME: SelectedEvent
pub struct Selected {
    rows: Rows,
    pub key: Key,
}

impl Selected {
    /// Selects the event of `rows` that has `key`.
    // RENAME: new
    pub fn among(rows: &Rows, key: Key) -> Self {
        Self {
            rows: rows.with_keys(&[key]),
            key,
        }
    }

    /// Returns the stored event, unmasked. `None` means that the key was not among the rows.
    pub fn row(&self) -> Option<Row<'_>> {
        self.rows.get(self.key)
    }

    /// Returns rows that hold only this event.
    pub fn rows(&self) -> &Rows {
        &self.rows
    }

    /// Returns the event as it is shown, which is masked if masking is on.
    pub fn event(&self, shared: &Shared) -> Option<Event> {
        Some(shared.settings.masking.event(self.row()?.event()))
    }
}

/// The person that a view is about.
#[derive(Clone)]
pub struct ViewedPerson {
    // RENAME: subject
    pub whom: Whom,
    pub events: Rows,
    /// The instant at which their state is shown. `None` means now.
    pub at: Option<Millis>,
}

/// The actions that the last line suggests, each with its label.
pub type Hints = &'static [(KeyAction, &'static str)];

/// A component that fills the screen under a tab.
///
/// A view owns its state, such as its cursor. The app clones the view to save the screen that Esc returns to.
pub trait View: CloneView {
    /// Draws the view into `area`, from the answers that have arrived.
    fn draw(&mut self, shared: &Shared, painter: &mut Painter<'_>, area: Rect);

    /// Handles an action. Returns `None` to leave it to the app.
    fn act(&mut self, _action: KeyAction, _shared: &Shared) -> Option<Requests> {
        None
    }

    /// Handles a mouse gesture, which may be outside the view.
    fn point(&mut self, _pointer: Pointer, _shared: &Shared) -> Requests {
        Vec::new()
    }

    /// Requests the answers that the view needs while it is shown. This is called before every frame.
    fn ask(&mut self, _shared: &Shared) {}

    /// Requests the answers that the view needs while another is shown, such as those for its badge.
    fn ask_while_hidden(&mut self, _shared: &Shared) {}

    /// Returns whether its answers have arrived. Until then keys are queued, so that typing ahead is safe.
    fn is_current(&self, _shared: &Shared) -> bool {
        true
    }

    /// Returns the actions to suggest in the last line.
    fn hints(&self) -> Hints {
        &[]
    }

    /// Returns what it lists, which decides what the names in the filter mean.
    fn row_kind(&self) -> RowKind {
        RowKind::Event
    }

    /// Returns the number to show beside its tab. Zero is not shown.
    fn badge(&self, _shared: &Shared) -> usize {
        0
    }

    /// Prepares the view when its tab is chosen while `from` is selected.
    ///
    /// An error explains why the view cannot be shown, and the screen then stays as it is.
    fn enter(&mut self, _from: Option<Selected>) -> Result<(), String> {
        Ok(())
    }

    /// Returns the event that pivoting, marking and copying act on, if there is one.
    fn selected(&self, _shared: &Shared) -> Option<Selected> {
        None
    }

    /// Returns the event from which the next view should start, if there is one.
    fn lead(&self, shared: &Shared) -> Option<Selected> {
        self.selected(shared)
    }

    /// Returns the person that the view is about. Exports and reports then cover them, in place of the matches.
    fn person(&self, _shared: &Shared) -> Option<ViewedPerson> {
        None
    }

    /// Moves to a time. Returns `false` if the view cannot, and the app then moves the event list there.
    fn go_to_time(&mut self, _at: Millis, _shared: &Shared) -> bool {
        false
    }

    /// Stops following the newest event.
    fn hold(&mut self, _shared: &Shared) {}

    /// Returns whether the view has stopped following the newest event.
    fn is_held(&self) -> bool {
        false
    }

    /// Returns whether Esc leads anywhere from this view, even if no earlier screen is saved.
    fn can_go_back(&self) -> bool {
        true
    }
}

/// Clones a view behind `dyn`. Every view that implements `Clone` has this.
pub trait CloneView {
    fn clone_view(&self) -> Box<dyn View>;
}

impl<V: View + Clone + 'static> CloneView for V {
    fn clone_view(&self) -> Box<dyn View> {
        Box::new(self.clone())
    }
}

/// Registers a view with the app.
pub struct Tab {
    pub title: &'static str,
    /// Describes the action that shows the view.
    pub spec: ActionSpec,
    /// Creates the view in its initial state.
    pub new: fn() -> Box<dyn View>,
}

impl Tab {
    /// Returns the tab for views of type `V`.
    // RENAME: for_view
    pub const fn of<V: View + Default + 'static>(title: &'static str, spec: ActionSpec) -> Self {
        Self {
            title,
            spec,
            new: || Box::new(V::default()),
        }
    }

    /// Returns the action that shows the view.
    pub fn action(&'static self) -> KeyAction {
        KeyAction::Show(&self.spec)
    }
}

/// A component that opens over the view, and receives every key until it closes.
pub trait Popup {
    /// Draws the popup, and returns the area that it covers. A click outside that area closes it.
    fn draw(&mut self, shared: &Shared, painter: &mut Painter<'_>, screen: Rect) -> Rect;

    /// Handles a key press.
    fn press(&mut self, press: Press, shared: &Shared) -> Requests;

    /// Handles pasted text.
    fn paste(&mut self, _text: &str) {}

    /// Requests the answers that the popup needs. This is called before every frame.
    fn ask(&mut self, _shared: &Shared) {}

    /// Handles a mouse gesture, other than a click outside the popup.
    fn point(&mut self, _pointer: Pointer) -> Requests {
        Vec::new()
    }

    /// Returns the keys to suggest in the last line, each with its label.
    fn hints(&self) -> &'static [(&'static str, &'static str)];
}
