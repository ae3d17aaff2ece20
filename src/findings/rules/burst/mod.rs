//! The `burst` rule: one client or address changes many subjects' consents, far above its usual rate.
//!
//! An *originator* (a client or an address) has a burst when, within one window, it changes the consents of at least
//! `burst_subjects` subjects, and of `burst_factor` times its median count for such a window. Comparing each originator
//! with itself keeps a client that is always busy from raising findings, but needs events that span several windows.

mod prefilter;

use crate::{
    consent::identity::people::People,
    event::{
        Field, Fields,
        time::{self, Millis},
    },
    findings::{
        Finding, Phrase, Rule, Thresholds,
        timed::{ORIGINATOR_FIELDS, TimedEvent},
    },
    store::Key,
    text,
};
use foldhash::{HashMap, HashSet};
use std::ops::Range;

/// The fewest windows that can show what is usual.
const MIN_WINDOWS: usize = 3;
/// An originator that is active in fewer windows than this is judged by its idle windows too.
const MIN_SAMPLED_WINDOWS: usize = 24;
/// An address's burst is reported only if less than this share of its events were already in a client's burst.
const MAX_OVERLAP_SHARE: f64 = 0.8;
/// A burst begins and ends with this many events in quick succession.
const EDGE_EVENTS: usize = 3;
/// Events are in quick succession if they are at most this many times the burst's median gap apart.
const MAX_GAP_FACTOR: Millis = 4;

/// Returns the bursts in `events`, which must be in time order.
pub fn find(
    events: &[TimedEvent<'_>],
    people: &People<'_, '_>,
    thresholds: &Thresholds,
) -> Vec<Finding> {
    let window = thresholds.window();
    let windows = match WindowGrid::spanning(events, window) {
        Some(windows) if windows.count >= MIN_WINDOWS => windows,
        _ => return Vec::new(),
    };

    let mut findings = Vec::new();
    let mut seen_events = HashSet::default();
    for (field_index, field) in ORIGINATOR_FIELDS.into_iter().enumerate() {
        for changes in prefilter::changes_by_busy_originator(events, field_index, thresholds) {
            let times: Vec<Millis> = changes.iter().map(|change| change.time).collect();
            let usual_count = windows.median_count(&times);
            let scaled_count = (usual_count as f64 * thresholds.burst_factor) as usize;
            let min_subjects = thresholds.burst_subjects.get().max(scaled_count);
            if !prefilter::has_window_with(&times, min_subjects, window) {
                continue;
            }

            for range in ranges_with_many_subjects(&changes, people, min_subjects, window) {
                let burst = trim_ordinary_events(&changes[range]);
                if record_if_mostly_new(burst, &mut seen_events) {
                    findings.push(new_finding(field, burst, people, usual_count, window));
                }
            }
        }
    }
    findings
}

/// The period of a tenant's events, divided into consecutive windows.
struct WindowGrid {
    start: Millis,
    window: Millis,
    count: usize,
}

impl WindowGrid {
    /// Returns `None` if there are no events.
    fn spanning(events: &[TimedEvent<'_>], window: Millis) -> Option<Self> {
        let start = events.first()?.time;
        let end = events.last()?.time;
        let count = ((end - start) / window) as usize + 1;
        Some(Self {
            start,
            window,
            count,
        })
    }

    /// Returns the median number of `times` in a window, which is an originator's usual count.
    ///
    /// It is the median because a long burst would raise a mean. Idle windows are left out, except to make up
    /// [`MIN_SAMPLED_WINDOWS`], because many clients work only by day.
    fn median_count(&self, times: &[Millis]) -> usize {
        let window_index = |time: &Millis| (time - self.start) / self.window;
        let mut counts: Vec<usize> = times
            .chunk_by(|a, b| window_index(a) == window_index(b))
            .map(<[_]>::len)
            .collect();

        let min_samples = MIN_SAMPLED_WINDOWS.min(self.count);
        if counts.len() < min_samples {
            counts.resize(min_samples, 0);
        }
        counts.sort_unstable();
        counts[(counts.len() - 1) / 2]
    }
}

/// Returns the ranges of `changes` in which a sliding window holds at least `min_subjects` different subjects.
///
/// Overlapping windows are merged into one range.
fn ranges_with_many_subjects(
    changes: &[&TimedEvent<'_>],
    people: &People<'_, '_>,
    min_subjects: usize,
    window: Millis,
) -> Vec<Range<usize>> {
    let subjects: Vec<_> = changes
        .iter()
        .map(|change| people.owner_of(change.event))
        .collect();
    let mut ranges = Vec::<Range<usize>>::new();
    let mut counts_in_window = HashMap::<_, usize>::default();
    let mut window_start = 0;

    for (index, change) in changes.iter().enumerate() {
        *counts_in_window.entry(&subjects[index]).or_default() += 1;
        while changes[window_start].time <= change.time - window {
            let leaving = &subjects[window_start];
            if let Some(count) = counts_in_window.get_mut(leaving) {
                *count -= 1;
                if *count == 0 {
                    counts_in_window.remove(leaving);
                }
            }
            window_start += 1;
        }

        if counts_in_window.len() >= min_subjects {
            match ranges.last_mut() {
                Some(previous) if previous.end > window_start => previous.end = index + 1,
                _ => ranges.push(window_start..index + 1),
            }
        }
    }
    ranges
}

/// Removes the ordinary events at either end, which only happen to share a window with the burst.
fn trim_ordinary_events<'e, 't, 'a>(events: &'e [&'t TimedEvent<'a>]) -> &'e [&'t TimedEvent<'a>] {
    let mut gaps: Vec<Millis> = events.windows(2).map(gap).collect();
    if gaps.is_empty() {
        return events;
    }
    let middle = gaps.len() / 2;
    let (_, median_gap, _) = gaps.select_nth_unstable(middle);
    let max_gap = (*median_gap * MAX_GAP_FACTOR).max(time::SECOND);

    let is_quick = |run: &[&TimedEvent<'_>]| run.windows(2).all(|pair| gap(pair) <= max_gap);
    let first = events.windows(EDGE_EVENTS).position(is_quick);
    let last = events.windows(EDGE_EVENTS).rposition(is_quick);
    match first.zip(last) {
        Some((first, last)) => &events[first..last + EDGE_EVENTS],
        None => events,
    }
}

/// Returns the time between two consecutive events.
fn gap(pair: &[&TimedEvent<'_>]) -> Millis {
    pair[1].time - pair[0].time
}

/// Adds the burst's events to `seen_events`, and returns whether enough of them are new to report the burst.
fn record_if_mostly_new(burst: &[&TimedEvent<'_>], seen_events: &mut HashSet<Key>) -> bool {
    let mut overlap = 0_usize;
    for change in burst {
        if !seen_events.insert(change.event.key()) {
            overlap += 1;
        }
    }
    (overlap as f64) < burst.len() as f64 * MAX_OVERLAP_SHARE
}

fn new_finding(
    field: Field,
    burst: &[&TimedEvent<'_>],
    people: &People<'_, '_>,
    usual_count: usize,
    window: Millis,
) -> Finding {
    let first = burst[0];
    let last = burst[burst.len() - 1];
    let subjects: HashSet<_> = burst
        .iter()
        .map(|change| people.owner_of(change.event))
        .collect();
    let usual_changes = if usual_count == 0 {
        "no change".into()
    } else {
        text::format_count(usual_count, "change")
    };
    let details = format!(
        " changed the consents of {} in {} from {}; it usually makes {usual_changes} in {}",
        text::format_count(subjects.len(), "subject"),
        time::format_duration((last.time - first.time).max(time::SECOND)),
        first.event.zone().format_short(first.time),
        time::format_duration(window),
    );

    let originator = Phrase::value_or(first.event, &[field], "A client");
    let message = vec![originator.clone(), details.into()];
    let events = burst.iter().map(|change| change.event);
    Finding::new(Rule::Burst, originator, message, events)
}
