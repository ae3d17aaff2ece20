//! The state of a run's sources, and an account of every event that was left out or could not be read.
//!
//! A result must never look complete when it is not, so each reason for a missing event is recorded in [`LoadStatus`].
//! Its counts are exact, but its lists of messages are capped, so that bad input cannot fill memory. A source's
//! *history* is what it held before the run began, and a source is *loading* while it reads that.

use crate::{
    event::time::{self, Millis, Zone},
    text::format_count,
};
use std::{
    fmt,
    fs::Metadata,
    path::{Path, PathBuf},
    sync::Arc,
    time::{Duration, SystemTime},
};

/// A source may miss this many polls, and be silent for [`SILENCE_GRACE`] longer, before it counts as stale.
const MAX_MISSED_POLLS: Millis = 3;
const SILENCE_GRACE: Millis = 5 * time::SECOND;
const MAX_EXCERPT_BYTES: usize = 400;

/// Where a source gets its events.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SourceKind {
    Files,
    Tenant,
    Archive,
    Webhook,
    Demo,
}

/// Whether a source is working.
#[derive(Debug, Clone, PartialEq)]
pub enum Health {
    /// The source is working.
    Fine {
        /// When a polled source last answered. This is `None` before its first answer, and for other sources.
        heard_at: Option<Millis>,
    },
    /// The source is not working, and is being retried.
    Retrying {
        cause: String,
        since: Millis,
        next_try: Millis,
    },
    /// The source has given up. The text is one sentence with the cause and its remedy. A command exits with 2.
    Failed(String),
    /// The source has sent everything, or was stopped.
    Ended,
}

/// The state of one source.
#[derive(Debug, Clone)]
pub struct SourceStatus {
    pub name: String,
    pub kind: SourceKind,
    pub health: Health,
    /// Whether the source has yet to finish its history. This is not reset when the source ends.
    pub is_loading: bool,
    /// How much of the history has been read, from 0 to 1, or `None` if its size is unknown.
    pub progress: Option<f64>,
    /// For a tenant, the instant back to which its history has been requested.
    pub history_from: Option<Millis>,
    /// Why events may be going missing although the source is working.
    pub warning: Option<String>,
}

impl SourceStatus {
    /// Returns the status of a source that has just started.
    pub fn new(name: String, kind: SourceKind) -> Self {
        Self {
            name,
            kind,
            health: Health::Fine { heard_at: None },
            is_loading: true,
            progress: None,
            history_from: None,
            warning: None,
        }
    }

    /// Returns how long a source that is polled every `poll_interval` has been silent, if that is unusually long.
    ///
    /// Returns `None` after an ordinary gap, and for a source that has never answered or is not [`Health::Fine`].
    pub fn stale_for(&self, poll_interval: Duration) -> Option<Millis> {
        let Health::Fine {
            heard_at: Some(heard_at),
        } = self.health
        else {
            return None;
        };
        let silence = time::now() - heard_at;
        let max_silence = MAX_MISSED_POLLS * poll_interval.as_millis() as Millis + SILENCE_GRACE;
        (silence > max_silence).then_some(silence)
    }

    /// Returns whether the source may still send events.
    pub fn is_running(&self) -> bool {
        matches!(self.health, Health::Fine { .. } | Health::Retrying { .. })
    }

    /// Returns whether the source is running and has not finished its history.
    pub(super) fn is_reading_history(&self) -> bool {
        self.is_loading && self.is_running()
    }

    /// Returns why events from this source may be missing, or `None` if it is up to date.
    fn omission(&self) -> Option<String> {
        match &self.health {
            Health::Retrying { cause, .. } | Health::Failed(cause) => Some(cause.clone()),
            Health::Fine { .. } if self.is_loading => {
                Some(format!("{} is still loading", self.name))
            }
            Health::Fine { .. } | Health::Ended => None,
        }
    }
}

/// Input that could not be read, so that a result may be incomplete.
#[derive(Debug, Clone, PartialEq)]
pub struct Problem {
    /// The name of the file or the source.
    pub source_name: String,
    pub line: Option<u64>,
    /// What is wrong. This holds no event text, so it can be shown while masking.
    pub cause: String,
    /// The start of the offending text, unchanged. It is untrusted, and may hold personal data.
    pub excerpt: String,
}

impl Problem {
    /// Creates a problem that quotes the start of `offending`.
    pub fn new(source_name: &str, line: Option<u64>, cause: &str, offending: &[u8]) -> Self {
        Self {
            source_name: source_name.into(),
            line,
            cause: cause.into(),
            excerpt: Self::excerpt(offending),
        }
    }

    /// Returns the start of `bytes` as text, with invalid UTF-8 replaced.
    pub fn excerpt(bytes: &[u8]) -> String {
        String::from_utf8_lossy(&bytes[..bytes.len().min(MAX_EXCERPT_BYTES)]).into()
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(out, "{}:{line}: {}", self.source_name, self.cause),
            None => write!(out, "{}: {}", self.source_name, self.cause),
        }
    }
}

/// The size and date that a file had when it was read, so that a report can identify its input.
#[derive(Debug, Clone, PartialEq)]
pub struct ReadFile {
    pub path: PathBuf,
    pub bytes: u64,
    pub modified: Option<SystemTime>,
}

impl ReadFile {
    pub fn new(path: &Path, metadata: &Metadata) -> Self {
        Self {
            path: path.into(),
            bytes: metadata.len(),
            modified: metadata.modified().ok(),
        }
    }
}

/// The status of a whole run. Its long lists are shared, so it is cheap to clone.
#[derive(Debug, Clone, Default)]
pub struct LoadStatus {
    pub sources: Vec<SourceStatus>,
    /// The first [`LoadStatus::MAX_PROBLEMS`] of the `unreadable` records.
    pub problems: Arc<Vec<Problem>>,
    /// The number of records that could not be read.
    pub unreadable: usize,
    /// What the user should know although nothing was lost.
    pub notices: Arc<Vec<String>>,
    /// The files that were read.
    pub files: Arc<Vec<ReadFile>>,
    /// The key of every column in any event, whether or not the event matched the filter.
    pub fields: Arc<Vec<Arc<str>>>,
    /// The ids that are shared by events with different content.
    pub conflicting_ids: Arc<Vec<String>>,
    /// The number of events that arrived, whether or not they were kept. It is also the next event's sequence number.
    pub arrived: u64,
    /// The number of new events that arrived while their source was being followed.
    pub live: usize,
    /// The number of events that were dropped as copies of earlier ones.
    pub repeats: usize,
    /// The number of events that were skipped because they are not consent events.
    pub other_types: usize,
    /// The number of events that `--since` or `--until` excluded because they have no time.
    pub untimed: usize,
    /// Why `--save` cannot write at present.
    pub save_error: Option<String>,
    /// Why the run was aborted, if it was.
    pub abort_reason: Option<String>,
    /// Whether the run was stopped before its history had been read.
    pub was_cut_short: bool,
    /// Events before this instant have been dropped to stay within the memory limit.
    pub complete_from: Option<Millis>,
    /// Every warning that a source has raised, including those that have since been cleared.
    pub warnings: Arc<Vec<String>>,
    /// What exports have stated about events that they may lack.
    pub incomplete_exports: Arc<Vec<String>>,
}

impl LoadStatus {
    /// The most problems that are listed. Notices and warnings each have the same limit.
    pub const MAX_PROBLEMS: usize = 1000;
    /// The most problems that a command prints, unless it follows its sources.
    pub const MAX_PRINTED: usize = 100;

    /// Returns whether any source is still reading its history.
    pub fn is_loading(&self) -> bool {
        self.sources.iter().any(SourceStatus::is_reading_history)
    }

    /// Returns whether any source may still send events.
    pub fn is_running(&self) -> bool {
        self.sources.iter().any(SourceStatus::is_running)
    }

    /// Returns the progress of the slowest loading source, from 0 to 1, or `None` if none of them knows its progress.
    pub fn progress(&self) -> Option<f64> {
        self.sources
            .iter()
            .filter(|source| source.is_reading_history())
            .filter_map(|source| source.progress)
            .reduce(f64::min)
    }

    /// Returns a message for each kind of event that was read and left out on purpose.
    pub fn remarks(&self) -> Vec<String> {
        let mut remarks = Vec::new();
        if self.repeats > 0 {
            remarks.push(format!("{} folded", format_count(self.repeats, "repeat")));
        }
        if self.other_types > 0 {
            let events = format_count(self.other_types, "event");
            remarks.push(format!(
                "{events} of other types set aside; --all-types keeps them"
            ));
        }
        if self.untimed > 0 {
            let events = format_count(self.untimed, "event");
            remarks.push(format!(
                "{events} without a time left out by --since or --until"
            ));
        }
        remarks
    }

    /// Returns every reason why events may be missing from what is loaded, each as a clause.
    pub fn omissions(&self, zone: &Zone) -> Vec<String> {
        let mut omissions = Vec::new();
        if let Some(complete_from) = self.complete_from {
            let time = zone.format_long(complete_from);
            omissions.push(format!(
                "events before {time} were dropped to stay within --max-memory"
            ));
        }
        if let Some(reason) = &self.abort_reason {
            omissions.push(reason.clone());
        }
        if self.unreadable > 0 {
            let records = format_count(self.unreadable, "record");
            omissions.push(format!("{records} could not be read"));
        }
        if self.untimed > 0 {
            let events = format_count(self.untimed, "event");
            omissions.push(format!(
                "{events} without a time fell outside --since and --until"
            ));
        }

        omissions.extend(self.sources.iter().filter_map(SourceStatus::omission));
        omissions.extend_from_slice(&self.warnings);
        omissions.extend_from_slice(&self.incomplete_exports);
        omissions
    }

    /// Returns why the run cannot produce a complete result, if it was aborted or a source has failed.
    pub fn failure(&self) -> Option<&str> {
        if let Some(reason) = &self.abort_reason {
            return Some(reason);
        }
        self.sources.iter().find_map(|source| match &source.health {
            Health::Failed(cause) => Some(cause.as_str()),
            _ => None,
        })
    }

    /// Counts an unreadable record, and lists it if there is room.
    pub(super) fn add_problem(&mut self, problem: Problem) {
        self.unreadable += 1;
        if self.problems.len() < Self::MAX_PROBLEMS {
            Arc::make_mut(&mut self.problems).push(problem);
        }
    }

    /// Lists a notice, if it is new and there is room.
    pub(super) fn add_notice(&mut self, notice: String) {
        if self.notices.len() < Self::MAX_PROBLEMS && !self.notices.contains(&notice) {
            Arc::make_mut(&mut self.notices).push(notice);
        }
    }

    /// Lists why an export may lack events, if there is room.
    pub(super) fn add_incomplete_export(&mut self, cause: String) {
        if self.incomplete_exports.len() < Self::MAX_PRINTED {
            Arc::make_mut(&mut self.incomplete_exports).push(cause);
        }
    }

    /// Sets or clears a source's current warning. A new warning is also listed for the rest of the run, if there is room.
    pub(super) fn set_source_warning(&mut self, source_index: usize, warning: Option<String>) {
        if let Some(warning) = &warning
            && !self.warnings.contains(warning)
            && self.warnings.len() < Self::MAX_PROBLEMS
        {
            Arc::make_mut(&mut self.warnings).push(warning.clone());
        }
        self.sources[source_index].warning = warning;
    }
}
