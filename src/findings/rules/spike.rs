//! The `failure-spike` rule: the share of failures jumps.
//!
//! A *run* is a sequence of consecutive failures, which may have successes between them. A run is a spike if it has at
//! least `spike_failures` failures within one window, their share of the events that it spans is at least `spike_share`
//! and `spike_factor` times the share elsewhere, and chance does not explain it. To keep the search fast, only a few
//! lengths of run are tried from each failure.

use crate::{
    event::{
        Fields,
        time::{self, Millis},
    },
    findings::{Finding, Rule, Thresholds, timed::TimedEvent},
    text,
};
use std::ops::Range;

/// The usual share of failures counts as at least this, so that a few failures after none are not a spike.
const MIN_USUAL_SHARE: f64 = 0.01;
/// A run is beyond chance if fewer than `e` to the power of minus this (about 1 in 3,000) such runs are expected.
const MIN_SURPRISE: f64 = 8.0;

/// A range of indices into [`SpikeSearch::failures`].
type FailureRun = Range<usize>;

/// Returns the spikes in `events`, which must be in time order.
pub fn find(events: &[TimedEvent<'_>], thresholds: &Thresholds) -> Vec<Finding> {
    let failures = (0..events.len())
        .filter(|&index| events[index].has_failed())
        .collect();
    let search = SpikeSearch {
        events,
        failures,
        thresholds,
    };

    let mut spikes = Vec::<FailureRun>::new();
    for start in 0..search.failures.len() {
        let Some(run) = search
            .candidate_runs(start)
            .find(|run| search.is_spike(run))
        else {
            continue;
        };
        match spikes.last_mut() {
            Some(previous) if search.continues(previous, &run) => {
                previous.end = previous.end.max(run.end);
            }
            _ => spikes.push(run),
        }
    }
    spikes
        .into_iter()
        .map(|run| search.new_finding(run))
        .collect()
}

/// One tenant's events, with an index of their failures.
struct SpikeSearch<'s, 'a> {
    events: &'s [TimedEvent<'a>],
    /// The index in `events` of each failure.
    failures: Vec<usize>,
    thresholds: &'s Thresholds,
}

/// How a run compares with the events outside it.
struct FailureShares {
    /// The number of events from the run's first failure to its last.
    spanned_events: usize,
    /// The share of those events that failed.
    inside: f64,
    /// The share of all other events that failed.
    outside: f64,
}

impl SpikeSearch<'_, '_> {
    fn is_spike(&self, run: &FailureRun) -> bool {
        let shares = self.measure(run);
        let usual_share = shares.outside.max(MIN_USUAL_SHARE);
        let other_events = self.events.len() - shares.spanned_events;
        let has_baseline = other_events >= self.thresholds.spike_failures.get();

        has_baseline
            && shares.inside >= self.thresholds.spike_share
            && shares.inside >= usual_share * self.thresholds.spike_factor
            && self.is_beyond_chance(&shares, usual_share)
    }

    /// Among many events, chance alone produces some dense runs, so the bar rises with the number of failures.
    fn is_beyond_chance(&self, shares: &FailureShares, usual_share: f64) -> bool {
        let bar = (self.failures.len() as f64).ln() + MIN_SURPRISE;
        surprise(shares.spanned_events, shares.inside, usual_share) > bar
    }

    fn measure(&self, run: &FailureRun) -> FailureShares {
        let spanned_events = self.failures[run.end - 1] - self.failures[run.start] + 1;
        let other_events = self.events.len() - spanned_events;
        let other_failures = self.failures.len() - run.len();
        FailureShares {
            spanned_events,
            inside: run.len() as f64 / spanned_events as f64,
            outside: other_failures as f64 / other_events.max(1) as f64,
        }
    }

    /// Returns the runs to try from the failure `start`, shortest first.
    ///
    /// Their length doubles from `spike_failures` until it takes in every failure within one window.
    fn candidate_runs(&self, start: usize) -> impl Iterator<Item = FailureRun> {
        let window_end = self.failure_time(start) + self.thresholds.window();
        let end = self
            .failures
            .partition_point(|&index| self.events[index].time < window_end);
        let max_length = end - start;
        let min_length = self.thresholds.spike_failures.get();

        let doubled =
            move |&length: &usize| (length < max_length).then(|| (length * 2).min(max_length));
        std::iter::successors(Some(min_length), doubled)
            .filter(move |&length| length <= max_length)
            .map(move |length| start..start + length)
    }

    /// Returns whether `run` belongs to the spike `previous`: it overlaps or adjoins it, with less than a window between.
    fn continues(&self, previous: &FailureRun, run: &FailureRun) -> bool {
        previous.end >= run.start
            && self.failure_time(previous.end - 1) + self.thresholds.window()
                > self.failure_time(run.start)
    }

    /// Returns the time of the first success after a spike, or `None` until a whole window has passed since its end.
    fn resolution_time(&self, run: &FailureRun) -> Option<Millis> {
        let from_last_failure = &self.events[self.failures[run.end - 1]..];
        let elapsed = from_last_failure.last()?.time - from_last_failure[0].time;
        if elapsed < self.thresholds.window() {
            return None;
        }
        let success = from_last_failure
            .iter()
            .find(|timed| timed.has_succeeded())?;
        Some(success.time)
    }

    fn failure_time(&self, failure: usize) -> Millis {
        self.events[self.failures[failure]].time
    }

    fn new_finding(&self, run: FailureRun) -> Finding {
        let shares = self.measure(&run);
        let first = self.events[self.failures[run.start]];
        let duration = self.failure_time(run.end - 1) - first.time;
        let message = format!(
            "{} of {} ({:.0}%) failed in {} from {}; otherwise {:.1}% fail",
            text::format_number(run.len()),
            text::format_count(shares.spanned_events, "event"),
            shares.inside * 100.0,
            time::format_duration(duration.max(time::SECOND)),
            first.event.zone().format_short(first.time),
            shares.outside * 100.0,
        );

        let resolved = self.resolution_time(&run);
        let events = self.failures[run]
            .iter()
            .map(|&index| self.events[index].event);
        Finding::new(Rule::FailureSpike, "".into(), vec![message.into()], events)
            .resolved_at(resolved)
    }
}

/// Returns how unlikely it is that `share` of `count` events fail, if each fails with probability `usual_share`.
///
/// The result is the negative logarithm of the Chernoff bound: `count` times the Kullback-Leibler divergence.
fn surprise(count: usize, share: f64, usual_share: f64) -> f64 {
    let failures = relative_entropy(share, usual_share);
    let successes = relative_entropy(1.0 - share, 1.0 - usual_share);
    count as f64 * (failures + successes)
}

fn relative_entropy(observed: f64, expected: f64) -> f64 {
    if observed > 0.0 {
        observed * (observed / expected).ln()
    } else {
        0.0
    }
}
