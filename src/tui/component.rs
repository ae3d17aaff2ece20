//! Defines the interface between the app and its components, which are the views and the popups.
//!
//! A [`View`] fills the screen under its tab, and a [`Popup`] opens over it. A component changes only its own state.
//! For anything else it returns a [`Request`], which the app carries out. That costs an indirection, but components
//! need not know each other, and the app can save the screen for Esc before it changes anything.

use super::{
    action::{ActionSpec, KeyAction},
    answers::QuestionContext,
    key::KeyPress,
    settings::UiSettings,
    shared::{SharedState, ViewScope},
    widgets::paint::Painter,
};
use crate::{
    consent::identity::subject::SubjectQuery,
    event::{Event, time::Millis},
    filter::RowKind,
    store::{Key, Row, Rows},
};
use ratatui::layout::{Position, Rect};

/// A confirmation (`Ok`) or a warning (`Err`), which the last line shows until the next key.
pub type Message = Result<String, String>;

/// Work that is too slow for the UI thread, such as writing a file. Its result is shown as a message.
pub type Job = Box<dyn FnOnce(&QuestionContext) -> Message + Send>;

/// A change that a component asks the app to make.
pub enum Request {
    ShowMessage(Message),
    /// Sends `text` to the clipboard.
    Copy {
        /// Names the text in the confirmation, for example "event".
        label: &'static str,
        text: String,
    },
    /// Runs an action as if its key had been pressed.
    RunAction(KeyAction),
    /// Replaces the filter. Esc undoes this.
    SetFilter(String),
    /// Adds a term to the filter. Esc undoes this.
    AddFilterTerm(String),
    /// Resets every view, and lists the events of `scope`. Esc undoes this.
    ListEvents {
        scope: ViewScope,
        /// The event on which the cursor starts. With `None`, it follows the newest.
        selected: Option<Key>,
        opens_detail: bool,
    },
    /// Moves the shown view to this time, or the event list if the view cannot do that.
    GoToTime(Millis),
    /// Stops following the newest event, so that the selected event stays selected.
    StopFollowing,
    /// Ends the pause, if there is one.
    Resume,
    ChangeSettings(Box<dyn FnOnce(&mut UiSettings)>),
    /// Opens a popup in place of any that is open.
    OpenPopup(Box<dyn Popup>),
    ClosePopup,
    /// Starts a job on a background thread. Quitting waits for it.
    StartJob(Job),
}

/// Requests that the app carries out in order.
pub type Requests = Vec<Request>;

impl Request {
    /// Returns a request to show `text` as a confirmation.
    pub fn inform(text: impl Into<String>) -> Self {
        Self::ShowMessage(Ok(text.into()))
    }

    /// Returns a request to show `text` as a warning.
    pub fn warn(text: impl Into<String>) -> Self {
        Self::ShowMessage(Err(text.into()))
    }

    /// Returns a request to copy `text`, or a warning if there is none. `label` names it in the confirmation.
    pub fn copy(label: &'static str, text: Option<String>) -> Self {
        match text {
            Some(text) => Self::Copy { label, text },
            None => Self::warn("There is nothing here to copy."),
        }
    }

    /// Returns a request to apply `change` to the settings.
    pub fn change_settings(change: impl FnOnce(&mut UiSettings) + 'static) -> Self {
        Self::ChangeSettings(Box::new(change))
    }

    /// Returns a request to open `popup`.
    pub fn open_popup(popup: impl Popup + 'static) -> Self {
        Self::OpenPopup(Box::new(popup))
    }

    /// Returns a request to keep only the events that match `term`, or a warning if there is no term.
    ///
    /// For [`KeyAction::Exclude`], the request keeps the events that do not match.
    pub fn keep_or_exclude(action: KeyAction, term: Option<String>) -> Self {
        match term {
            Some(term) => Self::AddFilterTerm(negate_if_excluding(action, term)),
            None => Self::warn("This line has no value to filter by."),
        }
    }
}

/// Returns the negation of the filter term if `action` is [`KeyAction::Exclude`], and otherwise the term itself.
pub fn negate_if_excluding(action: KeyAction, term: String) -> String {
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
pub struct MouseInput {
    pub gesture: Gesture,
    pub position: Position,
}

/// One event, which stays in memory for as long as this value exists.
#[derive(Clone)]
pub struct SelectedEvent {
    rows: Rows,
    pub key: Key,
}

impl SelectedEvent {
    /// Selects the event of `rows` that has `key`.
    pub fn new(rows: &Rows, key: Key) -> Self {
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
    pub fn event(&self, shared: &SharedState) -> Option<Event> {
        Some(shared.settings.masking.event(self.row()?.event()))
    }
}

/// The person that a view is about.
#[derive(Clone)]
pub struct ViewedPerson {
    pub subject: SubjectQuery,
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
    fn draw(&mut self, shared: &SharedState, painter: &mut Painter<'_>, area: Rect);

    /// Handles an action. Returns `None` to leave it to the app.
    fn handle_action(&mut self, _action: KeyAction, _shared: &SharedState) -> Option<Requests> {
        None
    }

    /// Handles a mouse gesture, which may be outside the view.
    fn handle_mouse(&mut self, _mouse: MouseInput, _shared: &SharedState) -> Requests {
        Vec::new()
    }

    /// Requests the answers that the view needs while it is shown. This is called before every frame.
    fn request_answers(&mut self, _shared: &SharedState) {}

    /// Requests the answers that the view needs while another is shown, such as those for its badge.
    fn request_answers_while_hidden(&mut self, _shared: &SharedState) {}

    /// Returns whether its answers have arrived. Until then keys are queued, so that typing ahead is safe.
    fn has_answers(&self, _shared: &SharedState) -> bool {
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
    fn badge(&self, _shared: &SharedState) -> usize {
        0
    }

    /// Prepares the view when its tab is chosen while `from` is selected.
    ///
    /// An error explains why the view cannot be shown, and the screen then stays as it is.
    fn enter(&mut self, _from: Option<SelectedEvent>) -> Result<(), String> {
        Ok(())
    }

    /// Returns the event that pivoting, marking and copying act on, if there is one.
    fn selected(&self, _shared: &SharedState) -> Option<SelectedEvent> {
        None
    }

    /// Returns the event from which the next view should start, if there is one.
    fn event_for_next_view(&self, shared: &SharedState) -> Option<SelectedEvent> {
        self.selected(shared)
    }

    /// Returns the person that the view is about. Exports and reports then cover them, in place of the matches.
    fn person(&self, _shared: &SharedState) -> Option<ViewedPerson> {
        None
    }

    /// Moves to a time. Returns `false` if the view cannot, and the app then moves the event list there.
    fn go_to_time(&mut self, _at: Millis, _shared: &SharedState) -> bool {
        false
    }

    /// Stops following the newest event.
    fn stop_following(&mut self, _shared: &SharedState) {}

    /// Returns whether the view has stopped following the newest event.
    fn has_stopped_following(&self) -> bool {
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
    pub const fn for_view<V: View + Default + 'static>(
        title: &'static str,
        spec: ActionSpec,
    ) -> Self {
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
    fn draw(&mut self, shared: &SharedState, painter: &mut Painter<'_>, screen: Rect) -> Rect;

    /// Handles a key press.
    fn handle_key(&mut self, press: KeyPress, shared: &SharedState) -> Requests;

    /// Handles pasted text.
    fn paste(&mut self, _text: &str) {}

    /// Requests the answers that the popup needs. This is called before every frame.
    fn request_answers(&mut self, _shared: &SharedState) {}

    /// Handles a mouse gesture, other than a click outside the popup.
    fn handle_mouse(&mut self, _mouse: MouseInput) -> Requests {
        Vec::new()
    }

    /// Returns the keys to suggest in the last line, each with its label.
    fn hints(&self) -> &'static [(&'static str, &'static str)];
}
