//! How the sources are doing, and what could not be read.

use crate::{
    event::time::{self, Millis, Zone},
    text::counted,
};
use std::{fmt, path::PathBuf, sync::Arc};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SourceKind {
    Files,
    Tenant,
    Archive,
    Webhook,
    Demo,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Health {
    /// Working. For a source that is polled, when it last answered.
    Fine {
        heard_at: Option<Millis>,
    },
    /// Not working, and being retried.
    Trouble {
        cause: String,
        since: Millis,
        next_try: Millis,
    },
    /// Given up, for a reason told in one sentence with its remedy. A command exits with 2.
    Failed(String),
    Ended,
}

#[derive(Debug, Clone)]
pub struct SourceStatus {
    pub name: String,
    pub kind: SourceKind,
    pub health: Health,
    /// It is still reading what was there before it started.
    pub is_loading: bool,
    /// From 0 to 1, where the size of the load is known.
    pub progress: Option<f64>,
    /// For a tenant, the instant back to which its history has been asked for.
    pub history_from: Option<Millis>,
    /// Why events may be going missing although it works.
    pub warning: Option<String>,
}

impl SourceStatus {
    /// One that has just started.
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

    /// For how long a source that is asked every `poll` has been silent, if that is too long for an ordinary gap.
    pub fn silence(&self, poll: std::time::Duration) -> Option<Millis> {
        const MISSED_POLLS: Millis = 3;
        const GRACE: Millis = 5 * time::SECOND;
        let Health::Fine { heard_at: Some(at) } = self.health else {
            return None;
        };
        Some(time::now() - at)
            .filter(|&age| age > MISSED_POLLS * poll.as_millis() as Millis + GRACE)
    }

    pub fn is_running(&self) -> bool {
        matches!(self.health, Health::Fine { .. } | Health::Trouble { .. })
    }
}

/// Input that could not be read, so that a result may be incomplete.
#[derive(Debug, Clone, PartialEq)]
pub struct Problem {
    /// The file or the source.
    pub place: String,
    pub line: Option<u64>,
    /// Free of event text, so that it can be shown while masking.
    pub cause: String,
    /// The start of the offending text, as it came: untrusted, and perhaps personal.
    pub excerpt: String,
}

impl Problem {
    pub fn new(place: &str, line: Option<u64>, cause: &str, offending: &[u8]) -> Self {
        Self {
            place: place.into(),
            line,
            cause: cause.into(),
            excerpt: Self::excerpt(offending),
        }
    }

    /// The start of some offending bytes, as text.
    pub fn excerpt(bytes: &[u8]) -> String {
        String::from_utf8_lossy(&bytes[..bytes.len().min(400)]).into()
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(out, "{}:{line}: {}", self.place, self.cause),
            None => write!(out, "{}: {}", self.place, self.cause),
        }
    }
}

/// A file as it was when it was read, for a report to vouch for.
#[derive(Debug, Clone, PartialEq)]
pub struct ReadFile {
    pub path: PathBuf,
    pub bytes: u64,
    pub modified: Option<std::time::SystemTime>,
}

impl ReadFile {
    pub fn of(path: &std::path::Path, metadata: &std::fs::Metadata) -> Self {
        Self {
            path: path.into(),
            bytes: metadata.len(),
            modified: metadata.modified().ok(),
        }
    }
}

/// Cheap to clone.
#[derive(Debug, Clone, Default)]
pub struct LoadStatus {
    pub sources: Vec<SourceStatus>,
    /// The first [`LoadStatus::MAX_PROBLEMS`] of the `unreadable` records.
    pub problems: Arc<Vec<Problem>>,
    pub unreadable: usize,
    /// What the user should know although nothing was lost.
    pub notices: Arc<Vec<String>>,
    pub files: Arc<Vec<ReadFile>>,
    /// The key of every column in any event, matching or not.
    pub fields: Arc<Vec<Arc<str>>>,
    pub conflicting_ids: Arc<Vec<String>>,
    /// Events that came, whatever became of them. The next gets this as its number.
    pub arrived: u64,
    /// New events that came while their source was being followed.
    pub live: usize,
    pub repeats: usize,
    pub other_types: usize,
    /// Events left out of `--since` or `--until` because they have no time.
    pub untimed: usize,
    /// Why `--save` cannot write at present.
    pub save_fault: Option<String>,
    /// Why nothing more is being loaded.
    pub refusal: Option<String>,
    /// The run was stopped before its history had been read.
    pub was_cut_short: bool,
    /// Events before this instant have been dropped to stay within the memory limit.
    pub complete_from: Option<Millis>,
    /// Each warning that a source has given, whether it still stands or not.
    pub warnings: Arc<Vec<String>>,
    /// What exports have said about events that they may lack.
    pub incomplete_exports: Arc<Vec<String>>,
}

impl LoadStatus {
    pub const MAX_PROBLEMS: usize = 1000;
    /// A command prints only so many problems, unless it is a tail.
    pub const MAX_PRINTED: usize = 100;

    pub fn is_loading(&self) -> bool {
        self.sources
            .iter()
            .any(|source| source.is_loading && source.is_running())
    }

    pub fn is_running(&self) -> bool {
        self.sources.iter().any(SourceStatus::is_running)
    }

    /// How much of the history has been read, from 0 to 1, where that is known.
    pub fn progress(&self) -> Option<f64> {
        self.sources
            .iter()
            .filter(|source| source.is_loading && source.is_running())
            .filter_map(|source| source.progress)
            .reduce(f64::min)
    }

    /// What was read and rightly left out, in sentences.
    pub fn remarks(&self) -> Vec<String> {
        let remarks = [
            (
                self.repeats,
                format!("{} folded", counted(self.repeats, "repeat")),
            ),
            (
                self.other_types,
                format!(
                    "{} of other types set aside; --all-types keeps them",
                    counted(self.other_types, "event")
                ),
            ),
            (
                self.untimed,
                format!(
                    "{} without a time left out by --since or --until",
                    counted(self.untimed, "event")
                ),
            ),
        ];
        remarks
            .into_iter()
            .filter(|(count, _)| *count > 0)
            .map(|(_, remark)| remark)
            .collect()
    }

    /// Every reason why events may be missing from what is loaded, each as a clause.
    pub fn omissions(&self, zone: &Zone) -> Vec<String> {
        let evicted = self.complete_from.map(|at| {
            format!(
                "events before {} were dropped to stay within --max-memory",
                zone.long(at)
            )
        });
        let unreadable = (self.unreadable > 0)
            .then(|| format!("{} could not be read", counted(self.unreadable, "record")));
        let untimed = (self.untimed > 0).then(|| {
            format!(
                "{} without a time fell outside --since and --until",
                counted(self.untimed, "event")
            )
        });
        let of_sources = self
            .sources
            .iter()
            .filter_map(|source| match &source.health {
                Health::Trouble { cause, .. } | Health::Failed(cause) => Some(cause.clone()),
                Health::Fine { .. } if source.is_loading => {
                    Some(format!("{} is still loading", source.name))
                }
                Health::Fine { .. } | Health::Ended => None,
            });
        let of_run = [evicted, self.refusal.clone(), unreadable, untimed]
            .into_iter()
            .flatten();
        of_run
            .chain(of_sources)
            .chain(
                self.warnings
                    .iter()
                    .chain(self.incomplete_exports.iter())
                    .cloned(),
            )
            .collect()
    }

    /// Why the run cannot give a whole result.
    pub fn failure(&self) -> Option<&str> {
        self.refusal.as_deref().or_else(|| {
            self.sources.iter().find_map(|source| match &source.health {
                Health::Failed(cause) => Some(cause.as_str()),
                _ => None,
            })
        })
    }
}
