//! Orders the events of one consent that their times do not order, by what they say: created first,
//! deleted last, then the old-to-new chain of `modified`, then `indexed_at`.
//!
//! Every order that those rules allow is tried, so that all the possible results are known.

use super::terms::{EventEffect, Premise, Terms};
use crate::event::{Action, Field, Fields, time::Millis};
use foldhash::HashSet;

/// Beyond either of these, the search is given up and any of the events may have been the last.
const MAX_EVENTS: usize = u64::BITS as usize;
const MAX_BRANCHES: usize = 256;

/// One way in which the events may have happened.
#[derive(Clone)]
pub struct Arrangement<'a> {
    /// Places among the tied events.
    pub order: Vec<usize>,
    pub result: Terms<'a>,
}

struct Tied<'e, 'a> {
    effect: &'e EventEffect<'a>,
    premise: Premise,
    indexed_at: Option<Millis>,
}

#[derive(Clone, Copy)]
struct Rules {
    follows_chain: bool,
    follows_index: bool,
}

fn stage(effect: &EventEffect<'_>) -> u8 {
    match effect.facts.action {
        Some(Action::Created) => 0,
        Some(Action::Modified) | None => 1,
        Some(Action::Deleted) => 2,
    }
}

impl Tied<'_, '_> {
    fn must_precede(&self, other: &Self, rules: Rules) -> bool {
        let (own, theirs) = (&self.effect.facts, &other.effect.facts);
        if own.latest_time() < theirs.time || theirs.latest_time() < own.time {
            return own.time < theirs.time;
        }
        let is_indexed_earlier = self
            .indexed_at
            .zip(other.indexed_at)
            .is_some_and(|(own, theirs)| own < theirs);
        let by_stage = stage(self.effect).cmp(&stage(other.effect));
        by_stage.is_lt() || (by_stage.is_eq() && rules.follows_index && is_indexed_earlier)
    }

    fn is_interchangeable_with(&self, other: &Self) -> bool {
        let times = |tied: &Self| {
            (
                tied.effect.facts.time,
                tied.effect.facts.latest_time(),
                tied.indexed_at,
            )
        };
        self.effect.does_the_same_as(other.effect)
            && self.premise == other.premise
            && times(self) == times(other)
    }
}

/// For each event, a bit for each other that must come before it. Interchangeable ones are tried in
/// one order only.
fn predecessors(events: &[Tied<'_, '_>], rules: Rules) -> Vec<u64> {
    let of = |(place, event): (usize, &Tied<'_, '_>)| {
        let earlier = events.iter().enumerate().filter(|&(other_place, other)| {
            other.must_precede(event, rules)
                || (other_place < place && other.is_interchangeable_with(event))
        });
        earlier.fold(0, |bits, (other_place, _)| bits | 1 << other_place)
    };
    events.iter().enumerate().map(of).collect()
}

/// One arrangement for each result that `rules` allow; `None` if there are too many to try.
fn search<'a>(
    events: &[Tied<'_, 'a>],
    before: Terms<'a>,
    rules: Rules,
) -> Option<Vec<Arrangement<'a>>> {
    let predecessors = predecessors(events, rules);
    let mut branches = vec![(
        0_u64,
        Arrangement {
            order: Vec::new(),
            result: before,
        },
    )];
    for _ in events {
        let (mut longer, mut seen) = (Vec::new(), HashSet::default());
        for (taken, branch) in &branches {
            for (place, event) in events.iter().enumerate() {
                let is_ready = taken >> place & 1 == 0 && predecessors[place] & !taken == 0;
                if !is_ready || (rules.follows_chain && !event.premise.holds_in(&branch.result)) {
                    continue;
                }
                let (taken, result) = (taken | 1 << place, branch.result.after(event.effect));
                if seen.insert((taken, result.meaning())) {
                    longer.push((
                        taken,
                        Arrangement {
                            order: [&branch.order[..], &[place]].concat(),
                            result,
                        },
                    ));
                }
            }
        }
        branches = Some(longer).filter(|longer| longer.len() <= MAX_BRANCHES)?;
    }
    Some(
        branches
            .into_iter()
            .map(|(_, arrangement)| arrangement)
            .collect(),
    )
}

fn in_order<'a>(
    order: Vec<usize>,
    effects: &[EventEffect<'a>],
    before: Terms<'a>,
) -> Arrangement<'a> {
    Arrangement {
        result: order
            .iter()
            .fold(before, |terms, &place| terms.after(&effects[place])),
        order,
    }
}

/// The orders that the firmest rules allow, of those that allow any.
fn by_rules<'a>(events: &[Tied<'_, 'a>], before: Terms<'a>) -> Option<Vec<Vec<usize>>> {
    // If no chain starts from the known terms, an event is missing, and the chain may start anywhere.
    for (start, follows_chain) in [(before, true), (Terms::default(), true), (before, false)] {
        for follows_index in [true, false] {
            match search(
                events,
                start,
                Rules {
                    follows_chain,
                    follows_index,
                },
            )? {
                found if found.is_empty() => {}
                found => {
                    return Some(
                        found
                            .into_iter()
                            .map(|arrangement| arrangement.order)
                            .collect(),
                    );
                }
            }
        }
    }
    None
}

/// The orders that end with the event that allows the least, and with the one that allows the most.
fn extremes(events: &[Tied<'_, '_>], before: Terms<'_>) -> Vec<Vec<usize>> {
    let is_all_indexed = events.iter().all(|event| event.indexed_at.is_some());
    let rank = |&place: &usize| {
        (
            stage(events[place].effect),
            events[place].indexed_at.filter(|_| is_all_indexed),
        )
    };
    let mut rising: Vec<usize> = (0..events.len()).collect();
    rising.sort_by_key(|&place| before.after(events[place].effect).generosity());
    let mut orders = vec![rising.iter().rev().copied().collect(), rising];
    orders
        .iter_mut()
        .for_each(|order: &mut Vec<usize>| order.sort_by_key(rank));
    orders
}

/// Returns whether so many tied events are too many to search, and so are ordered with any deletions last.
pub fn puts_deletions_last(event_count: usize) -> bool {
    event_count > MAX_EVENTS
}

/// The ways in which `effects` may have followed `before`, from the one that allows the least.
pub fn arrangements<'a>(effects: &[EventEffect<'a>], before: Terms<'a>) -> Vec<Arrangement<'a>> {
    let tied = |effect| Tied {
        effect,
        premise: effect.premise(),
        indexed_at: effect.facts.event.instant(Field::IndexedAt),
    };
    let events: Vec<Tied<'_, 'a>> = effects.iter().map(tied).collect();
    let orders = (events.len() <= MAX_EVENTS)
        .then(|| by_rules(&events, before))
        .flatten();
    let orders = orders.unwrap_or_else(|| extremes(&events, before));
    let mut arrangements: Vec<_> = orders
        .into_iter()
        .map(|order| in_order(order, effects, before))
        .collect();
    arrangements.sort_by_key(|arrangement| arrangement.result.generosity());
    arrangements
}
