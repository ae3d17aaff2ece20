//! `burst`: one client or address changes many subjects' consents, far above its own usual rate.

use super::{Facts, Finding, Phrase, Rule, Thresholds, facts::grouped};
use crate::{
    analysis::identity::{Hash, SUBJECT, hash_of},
    event::{
        Field, Fields, Outcome,
        time::{self, Millis},
    },
    text,
};
use foldhash::{HashMap, HashSet};
use std::ops::Range;

/// The fewest windows that can show what is usual.
const LEAST_WINDOWS: usize = 3;
/// A client that is active in fewer windows than this is judged by its quiet ones too.
const ENOUGH_WINDOWS: usize = 24;

pub(super) fn find(events: &[Facts<'_>], thresholds: &Thresholds) -> Vec<Finding> {
    let (Some(first), Some(last)) = (events.first(), events.last()) else { return Vec::new() };
    let windows = ((last.time() - first.time()) / thresholds.window()) as usize + 1;
    let (mut findings, mut reported) = (Vec::new(), HashSet::default());
    for field in [Field::Client, Field::Origin].into_iter().filter(|_| windows >= LEAST_WINDOWS) {
        let by_doer = grouped(events, |facts| {
            hash_of(&facts.event, &[field]).filter(|_| facts.outcome == Some(Outcome::Success))
        });
        for own in by_doer
            .chunk_by(|one, other| one.0 == other.0)
            .filter(|own| own.len() >= thresholds.burst_subjects.get())
        {
            let own: Vec<&Facts<'_>> = own.iter().map(|&(_, place)| &events[place]).collect();
            let usual = usual_count(&own, first.time(), windows, thresholds.window());
            for burst in bursts(&own, usual, thresholds).into_iter().map(|range| trimmed(&own[range])) {
                // A client's burst is its address's too, and one finding says it all.
                let known = burst.iter().filter(|facts| !reported.insert(facts.event.key())).count();
                if known * 10 < burst.len() * 8 {
                    findings.push(finding(field, burst, usual, thresholds));
                }
            }
        }
    }
    findings
}

fn subject(facts: &Facts<'_>) -> Option<Hash> {
    hash_of(&facts.event, SUBJECT)
}

/// The median of its events in a window. The median, because a long burst would raise a mean; of
/// the windows in which it is active, because many clients work only by day.
fn usual_count(own: &[&Facts<'_>], start: Millis, windows: usize, window: Millis) -> usize {
    let same_window = |one: &&Facts<'_>, other: &&Facts<'_>| {
        (one.time() - start) / window == (other.time() - start) / window
    };
    let mut counts: Vec<usize> = own.chunk_by(same_window).map(<[_]>::len).collect();
    counts.resize(counts.len().max(ENOUGH_WINDOWS.min(windows)), 0);
    counts.sort_unstable();
    counts[(counts.len() - 1) / 2]
}

/// The stretches in which a sliding window holds too many subjects.
fn bursts(own: &[&Facts<'_>], usual: usize, thresholds: &Thresholds) -> Vec<Range<usize>> {
    let too_many = thresholds.burst_subjects.get().max((usual as f64 * thresholds.burst_factor) as usize);
    let (mut found, mut subjects, mut start) =
        (Vec::<Range<usize>>::new(), HashMap::<_, usize>::default(), 0);
    // Subjects are slow to read, and most clients never have enough events in one window.
    if !own
        .windows(too_many.max(1))
        .any(|run| run[run.len() - 1].time() - run[0].time() < thresholds.window())
    {
        return found;
    }
    let subjects_of_own: Vec<_> = own.iter().map(|facts| subject(facts)).collect();
    for (index, facts) in own.iter().enumerate() {
        *subjects.entry(subjects_of_own[index]).or_default() += 1;
        while own[start].time() <= facts.time() - thresholds.window() {
            if *subjects.entry(subjects_of_own[start]).and_modify(|count| *count -= 1).or_default() == 0 {
                subjects.remove(&subjects_of_own[start]);
            }
            start += 1;
        }
        match found.last_mut() {
            _ if subjects.len() < too_many => {}
            Some(open) if open.end > start => open.end = index + 1,
            _ => found.push(start..index + 1),
        }
    }
    found
}

/// Without the ordinary events at either end that only share a window with the burst.
fn trimmed<'a, 'b>(events: &'a [&'a Facts<'b>]) -> &'a [&'a Facts<'b>] {
    let mut gaps: Vec<Millis> = events.windows(2).map(|pair| pair[1].time() - pair[0].time()).collect();
    let middle = gaps.len() / 2;
    let longest =
        if gaps.is_empty() { 0 } else { (*gaps.select_nth_unstable(middle).1 * 4).max(time::SECOND) };
    let is_close = |run: &[&Facts<'_>]| run.windows(2).all(|pair| pair[1].time() - pair[0].time() <= longest);
    let (Some(first), Some(last)) =
        (events.windows(3).position(is_close), events.windows(3).rposition(is_close))
    else {
        return events;
    };
    &events[first..last + 3]
}

fn finding(field: Field, burst: &[&Facts<'_>], usual: usize, thresholds: &Thresholds) -> Finding {
    let (first, subjects) =
        (burst[0], burst.iter().map(|facts| subject(facts)).collect::<HashSet<_>>().len());
    let rest = format!(
        " changed the consents of {} in {} from {}; it usually makes {} in {}",
        text::counted(subjects, "subject"),
        time::show_duration((burst[burst.len() - 1].time() - first.time()).max(time::SECOND)),
        first.event.zone().short(first.time()),
        if usual == 0 { "no change".into() } else { text::counted(usual, "change") },
        time::show_duration(thresholds.window()),
    );
    let message = vec![Phrase::first_of(first.event, &[field], "A client"), rest.into()];
    Finding { rule: Rule::Burst, message, events: burst.iter().map(|facts| facts.event.key()).collect() }
}
