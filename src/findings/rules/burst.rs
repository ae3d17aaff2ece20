//! `burst`: one client or address changes many subjects' consents, far above its own usual rate.

use crate::{
    consent::identity::{
        hash::{Hash, id_in},
        people::People,
    },
    event::{
        Field, Fields,
        time::{self, Millis},
    },
    findings::{
        Finding, Phrase, Rule, Thresholds,
        timed::{DOERS, DoerNumber, Timed},
    },
    store::Row,
    text,
};
use foldhash::{HashMap, HashSet};
use std::ops::Range;

/// The fewest windows that can show what is usual.
const MIN_WINDOWS: usize = 3;
/// A client that is active in fewer windows than this is judged by its quiet ones too.
const ENOUGH_WINDOWS: usize = 24;
/// An address's burst is told only if less than this share of it was a client's burst.
const KNOWN_SHARE: f64 = 0.8;

pub fn find(
    events: &[Timed<'_>],
    people: &People<'_, '_>,
    thresholds: &Thresholds,
) -> Vec<Finding> {
    let (Some(first), Some(last)) = (events.first(), events.last()) else {
        return Vec::new();
    };
    let windows = ((last.time - first.time) / thresholds.window()) as usize + 1;
    let (mut findings, mut reported) = (Vec::new(), HashSet::default());
    for (place, field) in DOERS
        .into_iter()
        .enumerate()
        .filter(|_| windows >= MIN_WINDOWS)
    {
        for own in busy_doers(field, |timed| timed.doers[place], events, thresholds) {
            let times: Vec<Millis> = own.iter().map(|timed| timed.time).collect();
            let usual = usual_count(&times, first.time, windows, thresholds.window());
            let too_many = thresholds
                .burst_subjects
                .get()
                .max((usual as f64 * thresholds.burst_factor) as usize);
            // Most clients never have enough events in one window, which is quicker to tell.
            if !times
                .windows(too_many)
                .any(|run| run[run.len() - 1] - run[0] < thresholds.window())
            {
                continue;
            }
            for burst in bursts(&own, people, too_many, thresholds)
                .into_iter()
                .map(|range| trimmed(&own[range]))
            {
                let known = burst
                    .iter()
                    .filter(|timed| !reported.insert(timed.event.key()))
                    .count();
                if (known as f64) < burst.len() as f64 * KNOWN_SHARE {
                    findings.push(finding(field, burst, people, usual, thresholds));
                }
            }
        }
    }
    findings
}

/// The successful events of each value of `field`, in time order, without most values that never have enough of
/// them in one window.
fn busy_doers<'t, 'a>(
    field: Field,
    number_of: impl Fn(&Timed<'_>) -> Option<DoerNumber>,
    events: &'t [Timed<'a>],
    thresholds: &Thresholds,
) -> Vec<Vec<&'t Timed<'a>>> {
    // Values may share a counter, which can only keep more of them.
    let counter_of = |timed: &Timed<'_>| Some(usize::from(number_of(timed)?.get()));
    let is_busy = busy_counters(counter_of, events, thresholds);
    let mut busy = HashMap::<Option<Hash>, Vec<_>>::default();
    // To read a value is slow, and a counter's event nearly always has that of the one before.
    let mut latest = HashMap::<usize, (Row<'_>, Option<Hash>)>::default();
    for timed in events {
        let Some(counter) = counter_of(timed).filter(|&counter| is_busy[counter]) else {
            continue;
        };
        let read = || (timed.event, id_in(&timed.event, field));
        let known = latest.entry(counter).or_insert_with(read);
        if !known.0.shares_value_with(timed.event, field) {
            *known = read();
        }
        busy.entry(known.1).or_default().push(timed);
    }
    busy.into_values().collect()
}

/// For each counter, whether some window has enough of its events for a burst.
fn busy_counters(
    counter_of: impl Fn(&Timed<'_>) -> Option<usize>,
    events: &[Timed<'_>],
    thresholds: &Thresholds,
) -> Vec<bool> {
    const COUNTERS: usize = DoerNumber::MAX.get() as usize + 1;
    let (mut counts, mut is_busy, mut start) = (vec![0_u32; COUNTERS], vec![false; COUNTERS], 0);
    for (timed, counter) in events
        .iter()
        .filter_map(|timed| Some((timed, counter_of(timed)?)))
    {
        while events[start].time <= timed.time - thresholds.window() {
            counter_of(&events[start]).inspect(|&left| counts[left] -= 1);
            start += 1;
        }
        counts[counter] += 1;
        is_busy[counter] |= counts[counter] as usize >= thresholds.burst_subjects.get();
    }
    is_busy
}

/// The median of its events in a window. The median, because a long burst would raise a mean; of
/// the windows in which it is active, because many clients work only by day.
fn usual_count(times: &[Millis], start: Millis, windows: usize, window: Millis) -> usize {
    let window_of = |time: &Millis| (time - start) / window;
    let mut counts: Vec<usize> = times
        .chunk_by(|one, other| window_of(one) == window_of(other))
        .map(<[_]>::len)
        .collect();
    counts.resize(counts.len().max(ENOUGH_WINDOWS.min(windows)), 0);
    counts.sort_unstable();
    counts[(counts.len() - 1) / 2]
}

/// The stretches in which a sliding window holds `too_many` subjects.
fn bursts(
    own: &[&Timed<'_>],
    people: &People<'_, '_>,
    too_many: usize,
    thresholds: &Thresholds,
) -> Vec<Range<usize>> {
    let (mut found, mut subjects, mut start) = (
        Vec::<Range<usize>>::new(),
        HashMap::<_, usize>::default(),
        0,
    );
    let owners: Vec<_> = own
        .iter()
        .map(|timed| people.owner_of(timed.event))
        .collect();
    for (index, timed) in own.iter().enumerate() {
        *subjects.entry(&owners[index]).or_default() += 1;
        while own[start].time <= timed.time - thresholds.window() {
            if *subjects
                .entry(&owners[start])
                .and_modify(|count| *count -= 1)
                .or_default()
                == 0
            {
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
fn trimmed<'e, 't, 'a>(events: &'e [&'t Timed<'a>]) -> &'e [&'t Timed<'a>] {
    let gap = |pair: &[&Timed<'_>]| pair[1].time - pair[0].time;
    let mut gaps: Vec<Millis> = events.windows(2).map(gap).collect();
    let middle = gaps.len() / 2;
    let longest = if gaps.is_empty() {
        0
    } else {
        (*gaps.select_nth_unstable(middle).1 * 4).max(time::SECOND)
    };
    let is_close = |run: &[&Timed<'_>]| run.windows(2).all(|pair| gap(pair) <= longest);
    match (
        events.windows(3).position(is_close),
        events.windows(3).rposition(is_close),
    ) {
        (Some(first), Some(last)) => &events[first..last + 3],
        _ => events,
    }
}

fn finding(
    field: Field,
    burst: &[&Timed<'_>],
    people: &People<'_, '_>,
    usual: usize,
    thresholds: &Thresholds,
) -> Finding {
    let (first, last) = (burst[0], burst[burst.len() - 1]);
    let subjects = burst
        .iter()
        .map(|timed| people.owner_of(timed.event))
        .collect::<HashSet<_>>()
        .len();
    let rest = format!(
        " changed the consents of {} in {} from {}; it usually makes {} in {}",
        text::counted(subjects, "subject"),
        time::show_duration((last.time - first.time).max(time::SECOND)),
        first.event.zone().short(first.time),
        if usual == 0 {
            "no change".into()
        } else {
            text::counted(usual, "change")
        },
        time::show_duration(thresholds.window()),
    );
    let doer = Phrase::first_of(first.event, &[field], "A client");
    Finding::new(
        Rule::Burst,
        doer.clone(),
        vec![doer, rest.into()],
        burst.iter().map(|timed| timed.event),
    )
}
