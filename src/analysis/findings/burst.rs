//! `burst`: one client or address changes many subjects' consents, far above its own usual rate.

use super::{Finding, Phrase, Rule, Thresholds, Timed};
use crate::{
    analysis::{
        identity::{Hash, id_in},
        person::People,
    },
    event::{
        Field, Fields,
        time::{self, Millis},
    },
    parallel, text,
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
const COUNTERS: usize = 1 << 16;

pub(super) fn find<'a>(
    events: &[Timed<'_, 'a>],
    people: &People<'a>,
    thresholds: &Thresholds,
) -> Vec<Finding> {
    let (Some(first), Some(last)) = (events.first(), events.last()) else { return Vec::new() };
    let windows = ((last.time - first.time) / thresholds.window()) as usize + 1;
    let (mut findings, mut reported) = (Vec::new(), HashSet::default());
    for field in [Field::Client, Field::Origin].into_iter().filter(|_| windows >= LEAST_WINDOWS) {
        let by_doer = busy_successes_by(field, events, thresholds);
        let doers = by_doer.chunk_by(|one, other| one.0 == other.0);
        for own in doers.filter(|own| own.len() >= thresholds.burst_subjects.get()) {
            let own: Vec<Timed<'_, '_>> = own.iter().map(|&(_, place)| events[place as usize]).collect();
            let usual = usual_count(&own, first.time, windows, thresholds.window());
            for burst in bursts(&own, people, usual, thresholds).into_iter().map(|range| trimmed(&own[range]))
            {
                let known = burst.iter().filter(|facts| !reported.insert(facts.event.key())).count();
                if (known as f64) < burst.len() as f64 * KNOWN_SHARE {
                    findings.push(finding(field, burst, people, usual, thresholds));
                }
            }
        }
    }
    findings
}

/// The places of the successful events that have `field`, sorted by it and then by time. Most values that never
/// have enough events in one window are left out, which spares sorting them.
fn busy_successes_by(field: Field, events: &[Timed<'_, '_>], thresholds: &Thresholds) -> Vec<(Hash, u32)> {
    let doers: Vec<Option<Hash>> = parallel::flat_map(events, |facts| {
        [facts.has_succeeded().then(|| id_in(&facts.event, field)).flatten()]
    });
    // Values may share a counter, which can only keep more of them.
    let counter = |doer: Hash| doer.get() as usize % COUNTERS;
    let (mut counts, mut is_busy, mut start) = (vec![0_u32; COUNTERS], vec![false; COUNTERS], 0);
    for (facts, doer) in events.iter().zip(&doers).filter_map(|(facts, doer)| Some((facts, (*doer)?))) {
        while events[start].time <= facts.time - thresholds.window() {
            doers[start].inspect(|&left| counts[counter(left)] -= 1);
            start += 1;
        }
        counts[counter(doer)] += 1;
        is_busy[counter(doer)] |= counts[counter(doer)] as usize >= thresholds.burst_subjects.get();
    }
    let places = doers.iter().zip(0..).filter_map(|(doer, place)| Some(((*doer)?, place)));
    let mut places: Vec<_> = places.filter(|&(doer, _)| is_busy[counter(doer)]).collect();
    places.par_sort_unstable();
    places
}

/// The median of its events in a window. The median, because a long burst would raise a mean; of
/// the windows in which it is active, because many clients work only by day.
fn usual_count(own: &[Timed<'_, '_>], start: Millis, windows: usize, window: Millis) -> usize {
    let window_of = |facts: &Timed<'_, '_>| (facts.time - start) / window;
    let mut counts: Vec<usize> =
        own.chunk_by(|one, other| window_of(one) == window_of(other)).map(<[_]>::len).collect();
    counts.resize(counts.len().max(ENOUGH_WINDOWS.min(windows)), 0);
    counts.sort_unstable();
    counts[(counts.len() - 1) / 2]
}

/// The stretches in which a sliding window holds too many subjects.
fn bursts<'a>(
    own: &[Timed<'_, 'a>],
    people: &People<'a>,
    usual: usize,
    thresholds: &Thresholds,
) -> Vec<Range<usize>> {
    let too_many = thresholds.burst_subjects.get().max((usual as f64 * thresholds.burst_factor) as usize);
    let (mut found, mut subjects, mut start) =
        (Vec::<Range<usize>>::new(), HashMap::<_, usize>::default(), 0);
    // Most clients never have enough events in one window, which is quicker to tell.
    if !own.windows(too_many.max(1)).any(|run| run[run.len() - 1].time - run[0].time < thresholds.window()) {
        return found;
    }
    let owners: Vec<_> = own.iter().map(|facts| people.owner_of(facts)).collect();
    for (index, facts) in own.iter().enumerate() {
        *subjects.entry(&owners[index]).or_default() += 1;
        while own[start].time <= facts.time - thresholds.window() {
            if *subjects.entry(&owners[start]).and_modify(|count| *count -= 1).or_default() == 0 {
                subjects.remove(&owners[start]);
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
    let gap = |pair: &[Timed<'_, '_>]| pair[1].time - pair[0].time;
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

fn finding<'a>(
    field: Field,
    burst: &[Timed<'_, 'a>],
    people: &People<'a>,
    usual: usize,
    thresholds: &Thresholds,
) -> Finding {
    let (first, last) = (burst[0], burst[burst.len() - 1]);
    let subjects = burst.iter().map(|facts| people.owner_of(facts)).collect::<HashSet<_>>().len();
    let rest = format!(
        " changed the consents of {} in {} from {}; it usually makes {} in {}",
        text::counted(subjects, "subject"),
        time::show_duration((last.time - first.time).max(time::SECOND)),
        first.event.zone().short(first.time),
        if usual == 0 { "no change".into() } else { text::counted(usual, "change") },
        time::show_duration(thresholds.window()),
    );
    let doer = Phrase::first_of(first.event, &[field], "A client");
    Finding::new(Rule::Burst, doer.clone(), vec![doer, rest.into()], burst.iter().map(|facts| facts.event))
}
