//! Runs the real app, with its loader and background threads, but without a terminal.
//!
//! After each input the driver waits until the app is idle, so tests need no sleeps and always see a finished screen.

use crate::{
    event::{json::Json, time::Zone, tokenizer::Spacing},
    filter::{Context, Filter, Selector},
    notes::Notebook,
    output::{Mask, Masking, forms::columns},
    source::{BoundedStore, RunBuilder, SourceKind},
    store::{Batcher, Intake},
    text,
    tui::{
        DEFAULT_FACETS, EventSupply, KeyOverrides, Theme, ThemeName, UiSettings,
        app::{App, TerminalEffect},
        background::Waker,
        key::KeyPress,
    },
};
use bytesize::ByteSize;
use crossbeam_channel::{Receiver, Sender};
use crossterm::event::{Event, KeyEvent, KeyModifiers, MouseEvent, MouseEventKind};
use ratatui::{
    Terminal,
    backend::TestBackend,
    buffer::{Buffer, Cell},
    layout::Size,
};
use std::{
    path::Path,
    time::{Duration, Instant},
};

const SAMPLE: &str = include_str!("../../../assets/sample.ndjson");
/// A time that is later than every event of the sample.
pub const AFTER_SAMPLE: i64 = 1_799_000_000_000;
/// A test fails if the app stays busy for this long.
const BUSY_TIMEOUT: Duration = Duration::from_secs(60);

/// An app under test.
pub struct Driver {
    pub app: App,
    wakes: Receiver<()>,
    /// Sends live events to the app's source, as JSON.
    live_events: Sender<String>,
    /// How many events the source has been given, including the sample.
    expected_events: usize,
    size: Size,
    _notes_folder: tempfile::TempDir,
}

impl Driver {
    /// Starts the app on the 12 sample events, with a screen of 80×24.
    pub fn on_sample() -> Self {
        let (live_events, live_receiver) = crossbeam_channel::unbounded();
        let events = start_sample_source(live_receiver);
        let notes_folder = tempfile::tempdir().unwrap();
        let settings = default_settings(notes_folder.path());
        let (waker, wakes) = Waker::new();

        let mut driver = Self {
            app: App::new(settings, events, &waker),
            wakes,
            live_events,
            expected_events: SAMPLE.lines().count(),
            size: Size::new(80, 24),
            _notes_folder: notes_folder,
        };
        driver.wait_until_idle();
        driver
    }

    /// Draws one frame at another size, without waiting for the answers that the size may call for.
    pub fn draw_at(&mut self, width: u16, height: u16) -> Buffer {
        let mut terminal = Terminal::new(TestBackend::new(width, height)).unwrap();
        let frame = terminal.draw(|frame| self.app.draw(frame)).unwrap();
        frame.buffer.clone()
    }

    /// Draws a frame, and returns its cells.
    pub fn buffer(&mut self) -> Buffer {
        self.draw_at(self.size.width, self.size.height)
    }

    /// Draws a frame, and returns its text.
    pub fn screen(&mut self) -> String {
        let buffer = self.buffer();
        let rows = buffer.content.chunks(self.size.width.into());
        rows.map(|cells| row_text(cells) + "\n").collect()
    }

    /// Runs the app until every event is loaded and every background thread has finished.
    fn wait_until_idle(&mut self) -> &mut Self {
        let deadline = Instant::now() + BUSY_TIMEOUT;
        loop {
            // Drawing measures the panes, which decides what they request.
            self.buffer();
            let is_changed = self.app.sync();
            if is_changed {
                continue;
            }
            if self.app.is_idle(self.expected_events) {
                return self;
            }

            assert!(Instant::now() < deadline, "the app never became idle");
            let next_sync = self.app.next_deadline().unwrap_or(deadline);
            _ = self.wakes.recv_deadline(next_sync);
        }
    }

    /// Presses each of `keys`, which are chars, or names in angle brackets such as `<ctrl-x>`.
    pub fn press(&mut self, mut keys: &str) -> &mut Self {
        while let Some((name, rest)) = split_first_key(keys) {
            let press: KeyPress = name.parse().unwrap();
            let event = KeyEvent::new(press.code, press.modifiers);
            self.app.handle(Event::Key(event));
            self.wait_until_idle();
            keys = rest;
        }
        self
    }

    /// Pastes `text` in one piece, as a terminal does.
    pub fn paste(&mut self, text: &str) -> &mut Self {
        self.app.handle(Event::Paste(text.into()));
        self.wait_until_idle();
        self
    }

    /// Moves down and copies until `value` is copied. Panics if that takes more than `max_rows` moves.
    #[track_caller]
    pub fn move_down_until_copying(&mut self, value: &str, max_rows: usize) {
        let expected = [TerminalEffect::Copy(value.into())];
        for _ in 0..max_rows {
            if self.press("jy").app.take_effects() == expected {
                return;
            }
        }
        panic!("none of the next {max_rows} rows copies `{value}`");
    }

    pub fn use_mouse(&mut self, kind: MouseEventKind, column: u16, row: u16) -> &mut Self {
        self.app.handle(Event::Mouse(MouseEvent {
            kind,
            column,
            row,
            modifiers: KeyModifiers::NONE,
        }));
        self.wait_until_idle()
    }

    pub fn resize(&mut self, width: u16, height: u16) -> &mut Self {
        self.size = Size::new(width, height);
        self.wait_until_idle()
    }

    /// Sends a live event that has only an id, a time and a user name.
    pub fn receive_event_by(&mut self, user: &str, time: i64) -> &mut Self {
        self.receive(format!(
            r#"{{"id":"{user}","time":{time},"data":{{"username":"{user}"}}}}"#
        ))
    }

    /// Sends a live event.
    pub fn receive(&mut self, json: String) -> &mut Self {
        self.live_events.send(json).unwrap();
        self.expected_events += 1;
        self.wait_until_idle()
    }

    /// Asserts that `expected` is on the screen. A run of whitespace counts as one space.
    #[track_caller]
    pub fn shows(&mut self, expected: &str) -> &mut Self {
        let screen = self.screen();
        assert!(
            collapse_whitespace(&screen).contains(&collapse_whitespace(expected)),
            "no `{expected}` on:\n{screen}"
        );
        self
    }
}

/// Starts a source whose history is the sample, and which then passes on `live_events`.
fn start_sample_source(live_events: Receiver<String>) -> EventSupply {
    let mut run = RunBuilder::new(&Intake::everything(Zone::UTC), None);
    run.start("sample".into(), SourceKind::Files, move |feed| {
        let mut batcher = Batcher::default();
        for line in SAMPLE.lines() {
            batcher
                .push(Json::from_valid(line), Spacing::AsWritten)
                .unwrap();
        }
        feed.set_loading(false)?;
        feed.send_history(batcher.finish())?;

        for line in &live_events {
            batcher
                .push(Json::from_valid(&line), Spacing::AsWritten)
                .unwrap();
            feed.send_live(batcher.finish())?;
        }
        Ok(())
    });
    EventSupply::Collected(Box::new(BoundedStore::new(
        run.into_collector(),
        ByteSize::gb(1),
    )))
}

fn default_settings(notes_folder: &Path) -> UiSettings {
    let mask = Mask::new(false).unwrap();
    let notes_file = notes_folder.join("notes.json");
    UiSettings {
        context: Context {
            unmask: Some(mask.unmask()),
            marked_ids: Some(Notebook::marked_ids(notes_file.clone())),
            ..Context::new(Zone::UTC)
        },
        filter: Filter::default(),
        theme: Theme::from_name(ThemeName::Auto),
        keymap: KeyOverrides::default().keymap(),
        display: Default::default(),
        reopen_args: vec!["my dump".into()],
        uses_mouse: true,
        columns: columns::DEFAULT.map(columns::ListColumn::from_name).into(),
        facets: DEFAULT_FACETS.map(Selector::parse).into(),
        thresholds: Default::default(),
        any_version: Default::default(),
        mask,
        masking: Masking::default(),
        notebook: Notebook::open(notes_file).unwrap(),
        period: Default::default(),
        poll_interval: Duration::from_secs(2),
        save_file: None,
        protected: Default::default(),
        older_history: None,
    }
}

/// Returns the name of the first key and the keys after it, or `None` if `keys` is empty.
fn split_first_key(keys: &str) -> Option<(&str, &str)> {
    if let Some(after_bracket) = keys.strip_prefix('<')
        && let Some(name_and_rest) = after_bracket.split_once('>')
    {
        return Some(name_and_rest);
    }
    let first = keys.chars().next()?;
    Some(keys.split_at(first.len_utf8()))
}

/// Returns the text of one row, skipping the cells that a wide char covers.
fn row_text(cells: &[Cell]) -> String {
    let mut line = String::new();
    while let Some(cell) = cells.get(text::width(&line)) {
        line += cell.symbol();
    }
    line.trim_end().to_owned()
}

fn collapse_whitespace(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}
