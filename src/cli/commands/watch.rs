//! `watch`: follows the sources, and tells each alert once, when it is raised.

use crate::{
    cli::{
        args::{self, AlertFormat},
        hook::Hook,
        load::{LoadPlan, Reading, stop_signal},
        messages::say,
        setup::Setup,
        start::{Audience, start},
    },
    consent::Catalog,
    event::{
        Field,
        time::{self, Millis},
    },
    filter::RowKind,
    findings::{
        FindingRows, Rule,
        alerts::{SubjectIndex, Watcher},
        events_in, find, selected,
    },
    output::forms::alert::{Alert, SourceState},
    source::{BoundedStore, Health, LoadStatus, SourceStatus},
    store::{Intake, Key, Row, Rows, Segment},
    text,
};
use foldhash::HashSet;
use std::{
    io::{self, IsTerminal, Write},
    sync::Arc,
    time::Instant,
};

/// After a look at new events, the next waits this many times as long as that took, so that a flood is still read.
const REST: u32 = 2;

struct Alarm<'s> {
    setup: &'s Setup,
    rules: Vec<Rule>,
    format: AlertFormat,
    hook: Option<Hook>,
    watcher: Watcher,
    sources: Vec<SourceState>,
}

fn state_of(source: &SourceStatus, setup: &Setup) -> (SourceState, Option<String>) {
    let silence = source
        .silence(setup.sources.poll)
        .map(|age| format!("it has not answered for {}", time::show_duration(age)));
    match (&source.health, source.warning.clone().or(silence)) {
        (Health::Failed(cause), _) => (SourceState::Stopped, Some(cause.clone())),
        (Health::Ended, _) => (SourceState::Stopped, None),
        (Health::Trouble { cause, .. }, _) => (SourceState::Stale, Some(cause.clone())),
        (Health::Fine { .. }, Some(warning)) => (SourceState::Stale, Some(warning)),
        (Health::Fine { .. }, None) => (SourceState::Working, None),
    }
}

impl Alarm<'_> {
    fn tell(&self, alert: &Alert) -> io::Result<()> {
        self.hook.iter().for_each(|hook| hook.send(alert.json()));
        let line = if self.format == AlertFormat::Ndjson {
            alert.json()
        } else {
            alert.line()
        };
        writeln!(io::stdout(), "{line}")?;
        io::stdout().flush()
    }

    fn tell_of_sources(&mut self, status: &LoadStatus) -> io::Result<()> {
        self.sources
            .resize(status.sources.len(), SourceState::Working);
        for (number, source) in status.sources.iter().enumerate() {
            let (state, cause) = state_of(source, self.setup);
            if std::mem::replace(&mut self.sources[number], state) != state {
                self.tell(&Alert::of_source(
                    &source.name,
                    state,
                    cause.as_deref(),
                    &self.setup.zone,
                ))?;
            }
        }
        Ok(())
    }

    /// Runs the rules on `events`. Findings with any of `news` are to be told, and with `has_history` the others are
    /// noted as known.
    fn review(
        &mut self,
        events: &Rows,
        news: &HashSet<Key>,
        conflicting_ids: &[String],
        has_history: bool,
    ) {
        let (setup, thresholds) = (self.setup, &self.setup.config.findings);
        let is_news = |keys: &[Key]| keys.iter().any(|key| news.contains(key));
        let mut found = find(
            events,
            &Catalog::of(events),
            conflicting_ids,
            thresholds,
            Millis::MAX,
        );
        found.retain(|finding| has_history || is_news(&finding.events));
        let mut wanted = selected(&found, events, events, &setup.filter, &self.rules);
        wanted.sort_by_key(|finding| finding.began());
        let fresh: Vec<_> = wanted
            .iter()
            .copied()
            .filter(|finding| is_news(&finding.events))
            .collect();
        let fresh_events = events_in(fresh.iter().copied(), events);
        let rows = FindingRows::new(fresh, &fresh_events);
        let masked_ids = |finding| {
            let ids = rows.event_ids(finding);
            ids.iter()
                .map(|id| setup.masking.text(Field::Id, id).into_owned())
                .collect()
        };
        for finding in wanted {
            self.watcher.note(
                finding,
                is_news(&finding.events).then(|| masked_ids(finding)),
                thresholds,
            );
        }
    }

    fn tell_of_findings(&mut self, is_last: bool) -> io::Result<()> {
        let alerts = self.watcher.alerts(time::now(), is_last);
        alerts.iter().try_for_each(|alert| {
            self.tell(&Alert::of_findings(
                alert,
                &self.setup.masking,
                &self.setup.zone,
            ))
        })
    }
}

/// What has come from the sources.
struct WatchedEvents {
    /// What no earlier run has saved is news, even if it was there at the start.
    has_saved_history: bool,
    /// `None` until the history has been read.
    index: Option<SubjectIndex>,
    unreviewed: HashSet<Key>,
    next_review: Instant,
}

impl WatchedEvents {
    fn take(&mut self, bounded: &mut BoundedStore, segment: Arc<Segment>) {
        let events = Rows::whole(segment.clone());
        if segment.is_live || self.has_saved_history || self.index.is_some() {
            self.unreviewed.extend(events.iter().map(Row::key));
        }
        self.index.iter_mut().for_each(|index| index.add(&events));
        bounded.keep_newest(segment);
    }

    fn review(&mut self, bounded: &BoundedStore, alarm: &mut Alarm<'_>) {
        if self.index.is_some() && self.unreviewed.is_empty() {
            return;
        }
        let (began, all, conflicting_ids) = (
            Instant::now(),
            bounded.store.rows(),
            &bounded.collector.status.conflicting_ids,
        );
        let news = std::mem::take(&mut self.unreviewed);
        let Some(index) = &mut self.index else {
            alarm.review(&all, &news, conflicting_ids, true);
            self.index.insert(SubjectIndex::default()).add(&all);
            return say(&format!(
                "watching, with a history of {}",
                text::counted(all.len() - news.len().min(all.len()), "event")
            ));
        };
        index.shrink_to(&all);
        let new_events = all.with_keys(&news.iter().copied().collect::<Vec<_>>());
        alarm.review(
            &index.context(&new_events, &all, &alarm.setup.config.findings),
            &news,
            conflicting_ids,
            false,
        );
        self.next_review = Instant::now() + began.elapsed() * REST;
    }
}

fn follow_sources(setup: &Setup, alarm: &mut Alarm<'_>) -> anyhow::Result<LoadStatus> {
    let plan = LoadPlan {
        is_streaming: true,
        ..LoadPlan::needing_all()
    };
    let (is_stopped, intake) = (
        stop_signal(setup)?,
        Intake {
            takes_missed: true,
            ..setup.intake()
        },
    );
    let started = start(setup, &intake, Audience::Watch)?;
    let mut arrivals = WatchedEvents {
        has_saved_history: started.has_saved_history,
        index: None,
        unreviewed: HashSet::default(),
        next_review: Instant::now(),
    };
    let reading = Reading {
        setup,
        plan: &plan,
        intake: &intake,
        is_stopped: is_stopped.clone(),
    };
    let bounded = reading.run(started.bounded, |bounded, segment| {
        segment
            .into_iter()
            .for_each(|segment| arrivals.take(bounded, segment));
        let status = &bounded.collector.status;
        // A source that fails from the start is loading for ever, and must not hold up the others' alerts.
        let is_reading = |source: &SourceStatus| {
            source.is_loading && matches!(source.health, Health::Fine { .. })
        };
        let is_ending = !status.is_running() || status.failure().is_some();
        if !status.sources.iter().any(is_reading)
            && (is_ending || Instant::now() >= arrivals.next_review)
        {
            arrivals.review(bounded, alarm);
        }
        alarm.tell_of_findings(is_ending)?;
        if !is_stopped.load(std::sync::atomic::Ordering::Relaxed) {
            alarm.tell_of_sources(status)?;
        }
        Ok(())
    })?;
    if !bounded.collector.status.was_cut_short {
        arrivals.review(&bounded, alarm);
    }
    alarm.tell_of_findings(true)?;
    Ok(bounded.collector.status.clone())
}

pub fn run(mut args: args::WatchArgs) -> anyhow::Result<LoadStatus> {
    args.common.sources.follow = true;
    let setup = Setup::for_rows(args.common, RowKind::Finding)?;
    let mut alarm = Alarm {
        setup: &setup,
        rules: args.rule,
        format: args.format.unwrap_or(if io::stdout().is_terminal() {
            AlertFormat::Table
        } else {
            AlertFormat::Ndjson
        }),
        hook: args
            .exec
            .map(|command| Hook::new(&command, args.exec_timeout)),
        watcher: Watcher::default(),
        sources: Vec::new(),
    };
    let status = follow_sources(&setup, &mut alarm);
    alarm.hook.into_iter().for_each(Hook::finish);
    status
}
