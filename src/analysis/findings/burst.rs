//! `burst`: one client or address changes many subjects' consents, far above its own usual rate.

use super::{Finding, Phrase, Rule, Thresholds, Timed};
use crate::{
    analysis::identity::{Hash, id_in},
    event::{
        Field, Fields,
        time::{self, Millis},
    },
    text,
};
use foldhash::{HashMap, HashSet};
use rayon::prelude::*;
use std::ops::Range;

/// The fewest windows that can show what is usual.
const LEAST_WINDOWS: usize = 3;
/// A client that is active in fewer windows than this is judged by its quiet ones too.
const ENOUGH_WINDOWS: usize = 24;
/// An address's burst is told only if less than this share of it was a client's burst.
const KNOWN_SHARE: f64 = 0.8;

pub(super) fn find(events: &[Timed<'_, '_>], thresholds: &Thresholds) -> Vec<Finding> {
    let (Some(first), Some(last)) = (events.first(), events.last()) else { return Vec::new() };
    let windows = ((last.1.time - first.1.time) / thresholds.window()) as usize + 1;
    let (mut findings, mut reported) = (Vec::new(), HashSet::default());
    for field in [Field::Client, Field::Origin].into_iter().filter(|_| windows >= LEAST_WINDOWS) {
        let by_doer = successes_by(field, events);
        let doers = by_doer.chunk_by(|one, other| one.0 == other.0);
        for own in doers.filter(|own| own.len() >= thresholds.burst_subjects.get()) {
            let own: Vec<Timed<'_, '_>> = own.iter().map(|&(_, place)| events[place as usize]).collect();
            let usual = usual_count(&own, first.1.time, windows, thresholds.window());
            for burst in bursts(&own, usual, thresholds).into_iter().map(|range| trimmed(&own[range])) {
                let known = burst.iter().filter(|(_, facts)| !reported.insert(facts.event.key())).count();
                if (known as f64) < burst.len() as f64 * KNOWN_SHARE {
                    findings.push(finding(field, burst, usual, thresholds));
                }
            }
        }
    }
    findings
}

/// The places of the successful events that have `field`, sorted by it and then by time.
fn successes_by(field: Field, events: &[Timed<'_, '_>]) -> Vec<(Hash, u32)> {
    let successes = events.par_iter().enumerate().filter(|(_, (_, facts))| facts.has_succeeded());
    let mut places: Vec<_> = successes
        .filter_map(|(place, (_, facts))| Some((id_in(&facts.event, field)?, place as u32)))
        .collect();
    places.par_sort_unstable();
    places
}

/// The median of its events in a window. The median, because a long burst would raise a mean; of
/// the windows in which it is active, because many clients work only by day.
fn usual_count(own: &[Timed<'_, '_>], start: Millis, windows: usize, window: Millis) -> usize {
    let window_of = |(_, facts): &Timed<'_, '_>| (facts.time - start) / window;
    let mut counts: Vec<usize> =
        own.chunk_by(|one, other| window_of(one) == window_of(other)).map(<[_]>::len).collect();
    counts.resize(counts.len().max(ENOUGH_WINDOWS.min(windows)), 0);
    counts.sort_unstable();
    counts[(counts.len() - 1) / 2]
}

/// The stretches in which a sliding window holds too many subjects.
fn bursts(own: &[Timed<'_, '_>], usual: usize, thresholds: &Thresholds) -> Vec<Range<usize>> {
    let too_many = thresholds.burst_subjects.get().max((usual as f64 * thresholds.burst_factor) as usize);
    let (mut found, mut subjects, mut start) =
        (Vec::<Range<usize>>::new(), HashMap::<_, usize>::default(), 0);
    // Most clients never have enough events in one window, which is quicker to tell.
    if !own
        .windows(too_many.max(1))
        .any(|run| run[run.len() - 1].1.time - run[0].1.time < thresholds.window())
    {
        return found;
    }
    for (index, (subject, facts)) in own.iter().enumerate() {
        *subjects.entry(subject).or_default() += 1;
        while own[start].1.time <= facts.time - thresholds.window() {
            if *subjects.entry(&own[start].0).and_modify(|count| *count -= 1).or_default() == 0 {
                subjects.remove(&own[start].0);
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
fn trimmed<'e, 'f, 'a>(events: &'e [Timed<'f, 'a>]) -> &'e [Timed<'f, 'a>] {
    let gap = |pair: &[Timed<'_, '_>]| pair[1].1.time - pair[0].1.time;
    let mut gaps: Vec<Millis> = events.windows(2).map(gap).collect();
    let middle = gaps.len() / 2;
    let longest =
        if gaps.is_empty() { 0 } else { (*gaps.select_nth_unstable(middle).1 * 4).max(time::SECOND) };
    let is_close = |run: &[Timed<'_, '_>]| run.windows(2).all(|pair| gap(pair) <= longest);
    match (events.windows(3).position(is_close), events.windows(3).rposition(is_close)) {
        (Some(first), Some(last)) => &events[first..last + 3],
        _ => events,
    }
}

fn finding(field: Field, burst: &[Timed<'_, '_>], usual: usize, thresholds: &Thresholds) -> Finding {
    let (first, last) = (burst[0].1, burst[burst.len() - 1].1);
    let subjects = burst.iter().map(|(subject, _)| subject).collect::<HashSet<_>>().len();
    let rest = format!(
        " changed the consents of {} in {} from {}; it usually makes {} in {}",
        text::counted(subjects, "subject"),
        time::show_duration((last.time - first.time).max(time::SECOND)),
        first.event.zone().short(first.time),
        if usual == 0 { "no change".into() } else { text::counted(usual, "change") },
        time::show_duration(thresholds.window()),
    );
    let doer = Phrase::first_of(first.event, &[field], "A client");
    Finding::new(
        Rule::Burst,
        doer.clone(),
        vec![doer, rest.into()],
        burst.iter().map(|(_, facts)| facts.event),
    )
}
