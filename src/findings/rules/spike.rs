//! `failure-spike`: the share of failures jumps.

use crate::{
    event::{Fields, time},
    findings::{Finding, Rule, Thresholds, timed::Timed},
    text,
};
use std::ops::Range;

/// The share that counts as usual at the least, so that a few failures after none are no jump.
const MIN_USUAL_SHARE: f64 = 0.01;

/// How unlikely, as a negative logarithm, `share` is among `count` events that fail at `usual`.
fn surprise(count: usize, share: f64, usual: f64) -> f64 {
    let term = |share: f64, usual: f64| {
        if share > 0.0 {
            share * (share / usual).ln()
        } else {
            0.0
        }
    };
    count as f64 * (term(share, usual) + term(1.0 - share, 1.0 - usual))
}

/// A spike is over with the first success after its last failure, once a whole window has passed since that.
fn end_of(from_last_failure: &[Timed<'_>], thresholds: &Thresholds) -> Option<time::Millis> {
    let has_passed =
        from_last_failure.last()?.time - from_last_failure[0].time >= thresholds.window();
    Some(
        from_last_failure
            .iter()
            .find(|timed| has_passed && timed.has_succeeded())?
            .time,
    )
}

pub fn find(events: &[Timed<'_>], thresholds: &Thresholds) -> Vec<Finding> {
    let failures: Vec<usize> = (0..events.len())
        .filter(|&index| events[index].has_failed())
        .collect();
    // For a run of failures: the events that it spans, its share of them, and the share elsewhere.
    let measure = |run: &Range<usize>| {
        let among = failures[run.end - 1] - failures[run.start] + 1;
        (
            among,
            run.len() as f64 / among as f64,
            (failures.len() - run.len()) as f64 / (events.len() - among).max(1) as f64,
        )
    };
    let is_spike = |run: &Range<usize>| {
        let (among, share, usual) = measure(run);
        let usual = usual.max(MIN_USUAL_SHARE);
        // Among many events, chance alone makes some runs; the bar rises with their number.
        let is_beyond_chance = surprise(among, share, usual) > (failures.len() as f64).ln() + 8.0;
        let has_baseline = events.len() - among >= thresholds.spike_failures.get();
        share >= thresholds.spike_share
            && share >= usual * thresholds.spike_factor
            && is_beyond_chance
            && has_baseline
    };
    let mut spikes = Vec::<Range<usize>>::new();
    for start in 0..failures.len() {
        let began = events[failures[start]].time;
        let in_window = failures
            .partition_point(|&index| events[index].time < began + thresholds.window())
            - start;
        let lengths = std::iter::successors(Some(thresholds.spike_failures.get()), |&length| {
            (length < in_window).then(|| (length * 2).min(in_window))
        });
        let Some(run) = lengths
            .filter(|&length| length <= in_window)
            .map(|length| start..start + length)
            .find(is_spike)
        else {
            continue;
        };
        match spikes.last_mut() {
            Some(open)
                if open.end >= run.start
                    && events[failures[open.end - 1]].time + thresholds.window() > began =>
            {
                open.end = open.end.max(run.end)
            }
            _ => spikes.push(run),
        }
    }
    let finding = |run: Range<usize>| {
        let ((among, share, usual), first) = (measure(&run), events[failures[run.start]]);
        let rest = format!(
            "{} of {} ({:.0}%) failed in {} from {}; otherwise {:.1}% fail",
            text::grouped(run.len()),
            text::counted(among, "event"),
            share * 100.0,
            time::show_duration(
                (events[failures[run.end - 1]].time - first.time).max(time::SECOND)
            ),
            first.event.zone().short(first.time),
            usual * 100.0,
        );
        let over = end_of(&events[failures[run.end - 1]..], thresholds);
        Finding::new(
            Rule::FailureSpike,
            "".into(),
            vec![rest.into()],
            failures[run].iter().map(|&index| events[index].event),
        )
        .resolved_at(over)
    };
    spikes.into_iter().map(finding).collect()
}
