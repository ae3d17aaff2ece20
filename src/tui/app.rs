//! The state of the UI, and how it is kept in step with the sources and the workers.

use super::{
    bar::Bar,
    jobs::{Among, Jobs, Matches, Same, Search, history, suggest::Completion},
    keymap::Keymap,
    loader::{Loader, Snapshot},
    paint::Target,
    place::{Pane, Pin, Place},
    popup::Popup,
    sheet::Sheet,
    theme::Theme,
    worker::Waker,
};
use crate::{
    analysis::{AnyVersion, findings::Thresholds, needs_history, subject::Whom},
    event::time::{self, Millis},
    filter::{Context, Filter, Selector, complete::Wanted},
    output::{Mask, Masking, columns::Column, notebook::Notebook},
    source::{BoundedStore, Status, verify::OlderHistory},
    store::{Key, Period, Rows},
};
use crossbeam_channel::Receiver;
use crossterm::event::Event;
use ratatui::layout::Rect;
use std::{
    collections::VecDeque,
    sync::Arc,
    time::{Duration, Instant},
};

/// How often ages and the rate are brought up to date while a source runs.
const TICK: Duration = Duration::from_secs(1);
/// The rate is that of about this many ticks, and a filter such as `time>15m` moves once in as many.
const TICKS_REMEMBERED: usize = 10;

pub struct Settings {
    pub context: Context,
    pub filter: Filter,
    pub theme: Theme,
    pub keymap: Keymap,
    pub uses_mouse: bool,
    pub columns: Vec<Column>,
    pub facets: Vec<Selector>,
    pub thresholds: Thresholds,
    pub any_version: AnyVersion,
    pub mask: Arc<Mask>,
    pub masking: Masking,
    pub notebook: Notebook,
    pub period: Period,
    pub poll: Duration,
    pub save_file: Option<std::path::PathBuf>,
    pub protected: crate::files::Protected,
    pub older_history: Option<OlderHistory>,
}

/// What only the owner of the terminal can do.
#[derive(Debug, PartialEq)]
pub enum Effect {
    Copy(String),
    UseMouse(bool),
    Redraw,
    Suspend,
    Quit,
}

/// Good or bad news, shown until the next key.
pub type Message = Result<String, String>;

/// What the last frame found out about the screen.
#[derive(Default)]
pub struct Measures {
    pub targets: Vec<(Rect, Target)>,
    /// The lines in a page of the pane that has the focus.
    pub page: usize,
    pub chart: Rect,
    pub detail_width: usize,
    /// The time that one column of a subject's timeline stands for.
    pub lane_step: Millis,
}

pub struct App {
    pub settings: Settings,
    pub snapshot: Snapshot,
    pub jobs: Jobs,
    pub place: Place,
    /// Earlier places, for Esc.
    pub trail: Vec<Place>,
    pub bar: Bar,
    pub popup: Option<Popup>,
    pub sheet: Sheet,
    pub is_raw: bool,
    pub shows_chart: bool,
    /// The first arrival that a pause hides.
    pub paused_at: Option<u64>,
    /// The first arrival since the view stopped following, and the newest event of that time.
    pub held_at: Option<(u64, Key)>,
    /// The selected one of the near values that an empty list offers.
    pub correction: usize,
    pub message: Option<Message>,
    pub measures: Measures,
    pub effects: Vec<Effect>,
    /// Input that waits for the answer that it is about.
    pub waiting: VecDeque<Event>,
    /// Exports and reports that are being written.
    pub writing: Vec<Receiver<Message>>,
    pub waker: Waker,
    loader: Loader,
    /// How many live events there were at each of the last ticks.
    ticks: VecDeque<(Instant, usize)>,
    filter_made_at: Instant,
}

impl App {
    pub fn new(settings: Settings, bounded: BoundedStore, waker: &Waker) -> Self {
        Self {
            snapshot: Snapshot { status: bounded.collector.status.clone(), ..Snapshot::default() },
            loader: Loader::start(bounded, waker.clone()),
            jobs: Jobs::start(
                waker,
                &settings.context,
                &settings.thresholds,
                &settings.any_version,
                &settings.mask,
            ),
            place: Place { filter: Arc::new(settings.filter.clone()), ..Place::default() },
            trail: Vec::new(),
            bar: Bar::default(),
            popup: None,
            sheet: Sheet::default(),
            is_raw: false,
            shows_chart: true,
            paused_at: None,
            held_at: None,
            correction: 0,
            message: None,
            measures: Measures::default(),
            effects: Vec::new(),
            waiting: VecDeque::new(),
            writing: Vec::new(),
            waker: waker.clone(),
            ticks: [(Instant::now(), 0)].into(),
            filter_made_at: Instant::now(),
            settings,
        }
    }

    /// Waits for whatever is still being written.
    pub fn finish(mut self) -> Status {
        self.writing.iter().for_each(|done| _ = done.recv());
        self.loader.finish().unwrap_or_else(|| self.snapshot.status.clone())
    }

    pub fn search(&self) -> Search {
        let among = match &self.place.pin {
            None => Among::All,
            Some(Pin::Finding { keys, .. }) => Among::Keys(Same(keys.clone())),
            Some(Pin::Marked) => Among::Ids(self.settings.notebook.marks.keys().cloned().collect()),
        };
        Search { filter: Same(self.place.filter.clone()), among, paused_at: self.paused_at }
    }

    /// The last answer, which may be to the filter before this one.
    pub fn matches(&self) -> Matches {
        self.jobs.matches.latest().map(|(_, matches)| matches.value.clone()).unwrap_or_default()
    }

    /// The events of the list that is on the screen.
    pub fn listed(&self) -> Rows {
        match (self.place.pane, &self.place.subject) {
            (Pane::Subject, Some(name)) => {
                self.jobs.person.answer_to(name).map(|person| person.own.clone()).unwrap_or_default()
            }
            _ => self.matches().rows,
        }
    }

    pub fn selected_key(&self) -> Option<Key> {
        let cursor = if self.place.pane == Pane::Subject { self.place.history } else { self.place.list };
        cursor.selected(&self.listed()).map(|row| row.key())
    }

    /// The instant of the subject's state; `None` for now.
    pub fn instant(&self) -> Option<Millis> {
        self.place.instant.or(self
            .place
            .history
            .anchor
            .map(|key| key.time)
            .filter(|&time| time != Key::UNTIMED))
    }

    pub fn completion(&self) -> Option<Completion> {
        Some(Completion { typing: self.bar.typing()?, is_masking: self.settings.masking.is_on() })
    }

    /// Live events a second.
    pub fn rate(&self) -> f64 {
        self.ticks.front().map_or(0.0, |&(at, live)| {
            (self.snapshot.status.live - live) as f64 / at.elapsed().max(TICK).as_secs_f64()
        })
    }

    fn next_tick(&self) -> Option<Instant> {
        self.ticks
            .back()
            .filter(|_| self.snapshot.status.is_running() || self.place.filter.is_relative())
            .map(|&(at, _)| at + TICK)
    }

    /// When [`App::sync`] should run although nothing has woken the loop.
    pub fn due(&self) -> Option<Instant> {
        self.jobs.states().into_iter().filter_map(|(_, due)| due).chain(self.next_tick()).min()
    }

    fn tick(&mut self) -> bool {
        let is_due = self.next_tick().is_some_and(|at| at <= Instant::now());
        if is_due {
            self.ticks.push_back((Instant::now(), self.snapshot.status.live));
            self.ticks.drain(..self.ticks.len().saturating_sub(TICKS_REMEMBERED));
            if self.place.filter.is_relative()
                && self.filter_made_at.elapsed() >= TICK * TICKS_REMEMBERED as u32
            {
                self.filter_made_at = Instant::now();
                _ = Filter::parse(&self.place.filter.text, &self.settings.context, time::now())
                    .map(|filter| self.place.filter = Arc::new(filter));
            }
        }
        is_due
    }

    /// Takes in what has come from other threads. Gives whether the screen has changed.
    pub fn sync(&mut self) -> bool {
        let mut is_changed =
            self.tick() | self.loader.take().map(|snapshot| self.snapshot = snapshot).is_some();
        self.writing.retain(|done| {
            done.try_recv().map(|message| (self.message, is_changed) = (Some(message), true)).is_err()
        });
        is_changed |= self.ask();
        while self.take_waiting() {
            is_changed = true;
            self.ask();
        }
        let status = &self.snapshot.status;
        // With nothing to show, the reason reads better in the shell.
        if !status.is_running() && status.failure().is_some() && self.snapshot.all.value.rows.is_empty() {
            self.effects.push(Effect::Quit);
        }
        is_changed
    }

    /// Gives each worker the question that the screen calls for. Gives whether any has answered.
    pub fn ask(&mut self) -> bool {
        let (pane, is_masking) = (self.place.pane, self.settings.masking.is_on());
        let (search, completion, instant) = (self.search(), self.completion(), self.instant());
        let mut is_answered = self.jobs.matches.sync(Some((search, &self.snapshot.all)));
        let (matches, selected) = (self.matches(), self.selected_key());
        self.held_at = (self.paused_at.is_some() || self.place.list.anchor.is_some()).then(|| {
            self.held_at.unwrap_or_else(|| {
                (
                    matches.all.next_arrival(),
                    matches.all.before(Key::END).next().map_or(Key::FIRST, |row| row.key()),
                )
            })
        });

        let (jobs, all, is_loading) = (&mut self.jobs, &self.snapshot.all, self.snapshot.status.is_loading());
        let matched = |is_wanted: bool| {
            jobs.matches.latest().filter(|_| is_wanted).map(|(search, matches)| (search.clone(), matches))
        };
        let buckets = usize::from(self.measures.chart.width);
        is_answered |=
            jobs.chart.sync(matched(buckets > 0).map(|(search, matches)| ((search, buckets), matches)));
        is_answered |= jobs.overview.sync(
            matched(pane == Pane::Facets)
                .map(|(search, matches)| ((search, self.settings.facets.clone()), matches)),
        );
        is_answered |= jobs.subjects.sync(matched(pane == Pane::Facets && jobs.overview.current().is_some()));
        is_answered |= jobs
            .found
            .sync((all.version > 0 && (!is_loading || pane == Pane::Findings)).then_some(((), all)));
        let found = jobs.found.current().map(|found| Same(found.clone()));
        is_answered |= jobs
            .listed
            .sync(matched(true).zip(found).map(|((search, matches), found)| ((search, found), matches)));
        let is_derived = |key: &Key| pane.shows_events() && matches.rows.get(*key).is_some_and(needs_history);
        is_answered |= jobs.diff.sync(selected.filter(is_derived).map(|key| (key, all)));
        is_answered |= jobs
            .person
            .sync(self.place.subject.clone().zip(matched(pane == Pane::Subject).map(|(_, matches)| matches)));
        let question = |subject: &Whom| history::Question {
            subject: subject.clone(),
            at: instant,
            filter: Same(self.place.filter.clone()),
            is_masking,
        };
        is_answered |= jobs.history.sync(
            jobs.person
                .latest()
                .filter(|_| pane == Pane::Subject)
                .map(|(subject, events)| (question(subject), events)),
        );
        // While a value is being completed, its completions are the better offer.
        let wants_nearest = matches.rows.is_empty()
            && !is_loading
            && !completion.as_ref().is_some_and(|asked| matches!(asked.typing.wanted, Wanted::Value(_)));
        is_answered |= jobs.without_changes.sync(self.place.filter.reads_changes().then_some(((), all)));
        is_answered |= jobs.offers.sync(completion.map(|completion| (completion, all)));
        is_answered
            | jobs
                .nearest
                .sync(matched(wants_nearest).map(|(search, matches)| ((search, is_masking), matches)))
    }

    /// Whether the history has been read, but the list does not have all of it yet.
    fn is_catching_up(&self) -> bool {
        !self.snapshot.status.is_loading() && self.jobs.matches.is_busy() && !self.matches().is_whole
    }

    pub fn is_loading(&self) -> bool {
        self.snapshot.status.is_loading() || self.is_catching_up()
    }

    /// Whether the focused pane shows the answer to what is asked now, rather than an older one.
    pub fn is_current(&self) -> bool {
        let jobs = &self.jobs;
        jobs.matches.current().is_some()
            && !self.is_catching_up()
            && match self.place.pane {
                Pane::Facets => jobs.overview.current().is_some(),
                Pane::Subject => {
                    self.place.subject.as_ref().is_none_or(|name| jobs.person.answer_to(name).is_some())
                }
                Pane::Findings => self.snapshot.all.version == 0 || jobs.listed.current().is_some(),
                Pane::Chart => self.measures.chart.is_empty() || jobs.chart.current().is_some(),
                Pane::List | Pane::Detail | Pane::Problems => true,
            }
    }

    /// Remembers this place for Esc, before a change.
    pub fn remember(&mut self) {
        self.trail.push(self.place.clone());
    }

    pub fn tell(&mut self, news: impl Into<String>) {
        self.message = Some(Ok(news.into()));
    }

    pub fn warn(&mut self, news: impl Into<String>) {
        self.message = Some(Err(news.into()));
    }
}
