//! Checks that apply to a file as a whole rather than to one record.
//!
//! One event may lack a time, but if all of them do, the export has lost that field and the user is
//! told so. And a file that goes on for too long without an event is given up, so that a huge file
//! of something else does not take forever to fail.

use crate::{
    limits,
    source::{Problem, dump::output::ReadOutput},
};

const NO_TIMES: &str =
    "no event in it has a time, so no state can be worked out: export the field `time` too";

/// A snapshot of the output's running totals, for measuring what one parsing step has added.
pub struct OutputCounts {
    events: u64,
    timed_events: u64,
    untimed_consent_events: u64,
    problems: u64,
}

impl OutputCounts {
    /// Takes a snapshot of `output`.
    pub fn new(output: &ReadOutput) -> Self {
        Self {
            events: output.event_count,
            timed_events: output.event_count - output.untimed_count,
            untimed_consent_events: output.untimed_consent_count,
            problems: output.problem_count,
        }
    }
}

/// Whether the events of a file have times.
#[derive(Clone, Copy, Default, PartialEq)]
enum TimePresence {
    /// There has been neither a consent event nor an event with a time.
    #[default]
    Unknown,
    /// There are consent events, and no event so far has a time.
    Missing,
    /// At least one event has a time.
    Present,
}

/// The state of the checks for one file.
#[derive(Default)]
pub struct FileChecks {
    times: TimePresence,
    bytes_since_event: u64,
    problems_since_event: u64,
}

impl FileChecks {
    /// Records that events with times were parsed outside the stream.
    pub fn record_timed_events(&mut self) {
        self.times = TimePresence::Present;
        self.reset_limits();
    }

    /// Records whether the events that `output` has gained since `before` have times.
    pub fn record_times(&mut self, before: &OutputCounts, output: &ReadOutput) {
        let after = OutputCounts::new(output);
        if after.timed_events > before.timed_events {
            self.times = TimePresence::Present;
        } else if self.times == TimePresence::Unknown
            && after.untimed_consent_events > before.untimed_consent_events
        {
            self.times = TimePresence::Missing;
        }
    }

    /// Reports a problem, once, if `file` has consent events but no times. Call this at its end.
    pub fn report_missing_times(&self, file: &str, output: &mut ReadOutput) {
        if self.times == TimePresence::Missing && output.mark_reported(file, NO_TIMES) {
            output.report(|| Problem::new(file, None, NO_TIMES, b""));
        }
    }

    /// Records a step that parsed `parsed_bytes`. Returns the reason to give up the file, if too
    /// many bytes or problems have passed since its last event.
    pub fn check_limits(
        &mut self,
        parsed_bytes: usize,
        before: &OutputCounts,
        output: &ReadOutput,
    ) -> Result<(), String> {
        if output.event_count > before.events {
            self.reset_limits();
            return Ok(());
        }

        self.bytes_since_event += parsed_bytes as u64;
        self.problems_since_event += output.problem_count - before.problems;
        if self.bytes_since_event >= limits::MAX_BYTES_WITHOUT_EVENT {
            let mebibytes = limits::MAX_BYTES_WITHOUT_EVENT >> 20;
            Err(format!(
                "given up: no event in {mebibytes} MiB, which is the limit"
            ))
        } else if self.problems_since_event >= limits::MAX_CONSECUTIVE_FAILURES {
            Err("given up: a million unreadable records in a row, which is the limit".into())
        } else {
            Ok(())
        }
    }

    fn reset_limits(&mut self) {
        self.bytes_since_event = 0;
        self.problems_since_event = 0;
    }
}
