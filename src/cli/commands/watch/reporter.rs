//! Turns findings and changes in the health of sources into alerts, on standard output and for `--exec`.
//!
//! Each alert is flushed at once, since its reader is waiting for it.

use super::review::involves_any;
use crate::{
    cli::{args::AlertFormat, hook::ExecHook, setup::Setup},
    event::{Field, time},
    findings::{Finding, FindingRows, Rule, alerts::IncidentTracker, events_in, select},
    output::forms::alert::{Alert, SourceState},
    source::{Health, LoadStatus, SourceStatus},
    store::{Key, Rows},
};
use foldhash::HashSet;
use std::{
    io::{self, Write},
    time::Duration,
};

/// Prints each alert once.
pub struct AlertReporter<'s> {
    setup: &'s Setup,
    /// The rules to raise alerts for. Empty means all.
    rules: Vec<Rule>,
    format: AlertFormat,
    hook: Option<ExecHook>,
    /// Groups related findings into alerts, and remembers which have been raised.
    watcher: IncidentTracker,
    /// The state that was last reported for each source.
    source_states: Vec<SourceState>,
}

/// The state of a source, as an alert describes it.
struct SourceCondition {
    state: SourceState,
    /// Why the source does not work. `None` if it works, or has ended normally.
    cause: Option<String>,
}

impl<'s> AlertReporter<'s> {
    /// Returns a reporter for the findings of `rules`, or of all rules if that is empty.
    pub fn new(
        setup: &'s Setup,
        rules: Vec<Rule>,
        format: AlertFormat,
        hook: Option<ExecHook>,
    ) -> Self {
        Self {
            setup,
            rules,
            format,
            hook,
            watcher: IncidentTracker::default(),
            source_states: Vec::new(),
        }
    }

    /// Records those of the `findings` in `events` that match the filter and the rules.
    ///
    /// A finding that involves one of `new_keys` will raise an alert. The others are only remembered as history.
    pub fn add_findings(&mut self, findings: &[Finding], events: &Rows, new_keys: &HashSet<Key>) {
        let mut matching = select(findings, events, events, &self.setup.filter, &self.rules);
        matching.sort_by_key(|finding| finding.start_time());

        let new_findings: Vec<&Finding> = matching
            .iter()
            .copied()
            .filter(|finding| involves_any(finding, new_keys))
            .collect();
        let evidence = events_in(new_findings.iter().copied(), events);
        let rows = FindingRows::new(new_findings, &evidence);

        for finding in matching {
            let event_ids =
                involves_any(finding, new_keys).then(|| self.masked_event_ids(finding, &rows));
            self.watcher
                .record(finding, event_ids, &self.setup.config.findings);
        }
    }

    /// Prints the alerts for findings that are due now. Others are held back, in case related findings follow.
    pub fn report_due_findings(&mut self) -> io::Result<()> {
        self.report_findings(PendingAlerts::Due)
    }

    /// Prints all the alerts for findings that are still held back, because watching is about to end.
    pub fn report_remaining_findings(&mut self) -> io::Result<()> {
        self.report_findings(PendingAlerts::All)
    }

    /// Prints an alert for each source whose state has changed. A source is assumed to work at the start.
    pub fn report_source_changes(&mut self, status: &LoadStatus) -> io::Result<()> {
        self.source_states
            .resize(status.sources.len(), SourceState::Working);
        for (index, source) in status.sources.iter().enumerate() {
            let SourceCondition { state, cause } =
                SourceCondition::new(source, self.setup.sources.poll);
            if self.source_states[index] != state {
                self.source_states[index] = state;
                let alert = Alert::from_source_state(
                    &source.name,
                    state,
                    cause.as_deref(),
                    &self.setup.zone,
                );
                self.emit(&alert)?;
            }
        }
        Ok(())
    }

    /// Waits until the `--exec` command has run for every alert.
    pub fn finish(self) {
        if let Some(hook) = self.hook {
            hook.finish();
        }
    }

    fn report_findings(&mut self, pending: PendingAlerts) -> io::Result<()> {
        let is_last = pending == PendingAlerts::All;
        for raised in &self.watcher.take_alerts(time::now(), is_last) {
            self.emit(&Alert::from_findings(
                raised,
                &self.setup.masking,
                &self.setup.zone,
            ))?;
        }
        Ok(())
    }

    fn masked_event_ids(&self, finding: &Finding, rows: &FindingRows<'_>) -> Vec<String> {
        rows.event_ids(finding)
            .iter()
            .map(|id| self.setup.masking.text(Field::Id, id).into_owned())
            .collect()
    }

    fn emit(&self, alert: &Alert) -> io::Result<()> {
        if let Some(hook) = &self.hook {
            hook.send(alert.to_json());
        }

        let line = match self.format {
            AlertFormat::Ndjson => alert.to_json(),
            AlertFormat::Table => alert.to_line(),
        };
        writeln!(io::stdout(), "{line}")?;
        io::stdout().flush()
    }
}

/// Which of the alerts that are held back to print.
#[derive(Clone, Copy, PartialEq)]
enum PendingAlerts {
    Due,
    All,
}

impl SourceCondition {
    /// Judges `source`. One that has a warning, or has been silent too long for its `poll_interval`, is stale.
    fn new(source: &SourceStatus, poll_interval: Duration) -> Self {
        match &source.health {
            Health::Failed(cause) => Self {
                state: SourceState::Stopped,
                cause: Some(cause.clone()),
            },
            Health::Ended => Self {
                state: SourceState::Stopped,
                cause: None,
            },
            Health::Retrying { cause, .. } => Self {
                state: SourceState::Stale,
                cause: Some(cause.clone()),
            },
            Health::Fine { .. } => {
                let silence = source
                    .stale_for(poll_interval)
                    .map(|age| format!("it has not answered for {}", time::format_duration(age)));
                let cause = source.warning.clone().or(silence);
                let state = if cause.is_some() {
                    SourceState::Stale
                } else {
                    SourceState::Working
                };
                Self { state, cause }
            }
        }
    }
}
