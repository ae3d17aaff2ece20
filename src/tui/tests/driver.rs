//! Runs the real app, with its sources and workers, without a terminal.

use crate::{
    event::{json::Json, time::Zone},
    filter::{Context, Filter, Selector},
    notes::Notebook,
    output::{Mask, Masking, forms::columns},
    source::{BoundedStore, Run, SourceKind},
    store::{Batcher, Intake},
    text,
    tui::{
        DEFAULT_FACETS, KeyOverrides, Theme, ThemeName, UiSettings, app::App, background::Waker,
        key::Press,
    },
};
use crossbeam_channel::{Receiver, Sender};
use crossterm::event::{Event, KeyEvent};
use ratatui::{Terminal, backend::TestBackend, buffer::Buffer};
use std::time::{Duration, Instant};

pub struct Driver {
    pub app: App,
    wakes: Receiver<()>,
    arrivals: Sender<String>,
    events: usize,
    size: (u16, u16),
    _notes: tempfile::TempDir,
}

impl Driver {
    pub fn on_sample() -> Self {
        let (lines, (arrivals, arriving)) = (
            include_str!("../../../assets/sample.ndjson").lines(),
            crossbeam_channel::unbounded::<String>(),
        );
        let (mut run, events) = (
            Run::new(&Intake::everything(Zone::UTC), None),
            lines.clone().count(),
        );
        run.start("sample".into(), SourceKind::Files, move |feed| {
            let mut batcher = Batcher::default();
            lines.for_each(|line| batcher.push(Json::scanned(line), true).unwrap());
            feed.loading(false)?;
            feed.history(batcher.finish())?;
            arriving.iter().try_for_each(|line| {
                batcher.push(Json::scanned(&line), true).unwrap();
                feed.live(batcher.finish())
            })
        });
        let (mask, notes, (waker, wakes)) = (
            Mask::new(false).unwrap(),
            tempfile::tempdir().unwrap(),
            Waker::new(),
        );
        let settings = UiSettings {
            context: Context {
                unmask: Some(mask.unmask()),
                marked_ids: Some(Notebook::marked_ids(notes.path().join("notes.json"))),
                ..Context::new(Zone::UTC)
            },
            filter: Filter::default(),
            theme: Theme::named(ThemeName::Auto),
            keymap: KeyOverrides::default().keymap(),
            looks: Default::default(),
            reopening: vec!["my dump".into()],
            uses_mouse: true,
            columns: columns::DEFAULT.map(columns::ListColumn::named).into(),
            facets: DEFAULT_FACETS.map(Selector::typed).into(),
            thresholds: Default::default(),
            any_version: Default::default(),
            mask,
            masking: Masking::default(),
            notebook: Notebook::open(notes.path().join("notes.json")).unwrap(),
            period: Default::default(),
            poll: Duration::from_secs(2),
            save_file: None,
            protected: Default::default(),
            older_history: None,
        };
        let app = App::new(
            settings,
            crate::tui::Events::Collected(Box::new(BoundedStore::new(
                run.collect(),
                bytesize::ByteSize::gb(1),
            ))),
            &waker,
        );
        let mut driver = Self {
            app,
            wakes,
            arrivals,
            events,
            size: (80, 24),
            _notes: notes,
        };
        driver.settle();
        driver
    }

    pub fn draw_at(&mut self, width: u16, height: u16) -> Buffer {
        Terminal::new(TestBackend::new(width, height))
            .unwrap()
            .draw(|frame| self.app.draw(frame))
            .unwrap()
            .buffer
            .clone()
    }

    pub fn buffer(&mut self) -> Buffer {
        self.draw_at(self.size.0, self.size.1)
    }

    /// Runs until every event is in and every worker has answered.
    fn settle(&mut self) -> &mut Self {
        let deadline = Instant::now() + Duration::from_secs(60);
        loop {
            self.buffer();
            let is_changed = self.app.sync();
            let is_busy = !self.app.is_at_rest_with(self.events);
            if !is_busy && !is_changed {
                return self;
            } else if !is_changed {
                assert!(Instant::now() < deadline, "the app never came to rest");
                _ = self.wakes.recv_deadline(self.app.due().unwrap_or(deadline));
            }
        }
    }

    /// Letters, and the names of other keys in angle brackets.
    pub fn press(&mut self, mut keys: &str) -> &mut Self {
        while let Some(letter) = keys.chars().next() {
            let (name, rest) = keys
                .strip_prefix('<')
                .and_then(|named| named.split_once('>'))
                .unwrap_or(keys.split_at(letter.len_utf8()));
            let press: Press = name.parse().unwrap();
            self.app
                .handle(Event::Key(KeyEvent::new(press.code, press.modifiers)));
            self.settle();
            keys = rest;
        }
        self
    }

    pub fn point(
        &mut self,
        kind: crossterm::event::MouseEventKind,
        column: u16,
        row: u16,
    ) -> &mut Self {
        let modifiers = crossterm::event::KeyModifiers::NONE;
        self.app.handle(Event::Mouse(crossterm::event::MouseEvent {
            kind,
            column,
            row,
            modifiers,
        }));
        self.settle()
    }

    pub fn resize(&mut self, width: u16, height: u16) -> &mut Self {
        self.size = (width, height);
        self.settle()
    }

    pub fn arrive(&mut self, user: &str, time: i64) -> &mut Self {
        self.receive(format!(
            r#"{{"id":"{user}","time":{time},"data":{{"username":"{user}"}}}}"#
        ))
    }

    pub fn receive(&mut self, event: String) -> &mut Self {
        self.arrivals.send(event).unwrap();
        self.events += 1;
        self.settle()
    }

    pub fn screen(&mut self) -> String {
        let line = |cells: &[ratatui::buffer::Cell]| {
            let mut line = String::new();
            while let Some(cell) = cells.get(text::width(&line)) {
                line += cell.symbol();
            }
            line.trim_end().to_owned() + "\n"
        };
        self.buffer()
            .content
            .chunks(self.size.0.into())
            .map(line)
            .collect()
    }

    /// Runs of spaces count as one.
    #[track_caller]
    pub fn shows(&mut self, part: &str) -> &mut Self {
        let (screen, squeezed) = (self.screen(), |text: &str| {
            text.split_whitespace().collect::<Vec<_>>().join(" ")
        });
        assert!(
            squeezed(&screen).contains(&squeezed(part)),
            "no `{part}` on:\n{screen}"
        );
        self
    }
}
