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
        for Doer { own, times } in busy_doers(field, events, thresholds) {
            let usual = usual_count(&times, first.time, windows, thresholds.window());
            let too_many =
                thresholds.burst_subjects.get().max((usual as f64 * thresholds.burst_factor) as usize);
            // Most clients never have enough events in one window, which is quicker to tell.
            if !times.windows(too_many).any(|run| run[run.len() - 1] - run[0] < thresholds.window()) {
                continue;
            }
            for burst in
                bursts(&own, people, too_many, thresholds).into_iter().map(|range| trimmed(&own[range]))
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

/// The successful events of one client or address, in time order.
#[derive(Default)]
struct Doer<'f, 'a> {
    own: Vec<Timed<'f, 'a>>,
    /// Theirs, where reading them does not miss the cache.
    times: Vec<Millis>,
}

/// The events by their value of `field`, without most values that never have enough of them in one window.
fn busy_doers<'f, 'a>(
    field: Field,
    events: &[Timed<'f, 'a>],
    thresholds: &Thresholds,
) -> impl Iterator<Item = Doer<'f, 'a>> + use<'f, 'a> {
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
    let mut busy = HashMap::<Hash, Doer<'f, 'a>>::default();
    for (&facts, doer) in events.iter().zip(doers) {
        if let Some(doer) = doer.filter(|&doer| is_busy[counter(doer)]) {
            let Doer { own, times } = busy.entry(doer).or_default();
            own.push(facts);
            times.push(facts.time);
        }
    }
    busy.into_values()
}

/// The median of its events in a window. The median, because a long burst would raise a mean; of
/// the windows in which it is active, because many clients work only by day.
fn usual_count(times: &[Millis], start: Millis, windows: usize, window: Millis) -> usize {
    let window_of = |time: &Millis| (time - start) / window;
    let mut counts: Vec<usize> =
        times.chunk_by(|one, other| window_of(one) == window_of(other)).map(<[_]>::len).collect();
    counts.resize(counts.len().max(ENOUGH_WINDOWS.min(windows)), 0);
    counts.sort_unstable();
    counts[(counts.len() - 1) / 2]
}

/// The stretches in which a sliding window holds `too_many` subjects.
fn bursts<'a>(
    own: &[Timed<'_, 'a>],
    people: &People<'a>,
    too_many: usize,
    thresholds: &Thresholds,
) -> Vec<Range<usize>> {
    let (mut found, mut subjects, mut start) =
        (Vec::<Range<usize>>::new(), HashMap::<_, usize>::default(), 0);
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
