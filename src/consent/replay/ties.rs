//! Orders the events of one consent that their times do not order.
//!
//! They are ordered by what they say: created first, deleted last, then the old-to-new *chain* of their `modified`
//! lists, then `indexed_at`. Every order that those rules allow is tried, so that all the possible results are known.
//! That can take exponential time, so the search has limits, past which only the two extreme orders are considered.

use super::{
    effect::{EventEffect, Premise},
    terms::Terms,
};
use crate::event::{Action, Field, Fields, time::Millis};
use foldhash::HashSet;

/// With more tied events than this, there is no search, and any of them may have been the last.
const MAX_SEARCHED_EVENTS: usize = TiedSet::CAPACITY;
/// The search is abandoned when it has more partial orders than this.
const MAX_BRANCHES: usize = 256;

/// One way in which the tied events may have happened.
#[derive(Clone)]
pub struct Arrangement<'a> {
    /// Indices of the tied events, from first to last.
    pub order: Vec<usize>,
    /// The terms after the events in that order.
    pub result: Terms<'a>,
}

/// Returns the ways in which `effects` may have followed `before`, starting with the least permissive.
pub fn arrangements<'a>(effects: &[EventEffect<'a>], before: Terms<'a>) -> Vec<Arrangement<'a>> {
    let events: Vec<TiedEvent<'_, 'a>> = effects.iter().map(TiedEvent::new).collect();
    let orders = allowed_orders(&events, before).unwrap_or_else(|| extreme_orders(&events, before));

    let mut arrangements = Vec::with_capacity(orders.len());
    for order in orders {
        let result = order
            .iter()
            .fold(before, |terms, &index| terms.after(&effects[index]));
        arrangements.push(Arrangement { order, result });
    }
    arrangements.sort_by_key(|arrangement| arrangement.result.permissiveness());
    arrangements
}

/// Returns whether this many tied events are too many to search, and so are ordered with any deletions last.
pub fn puts_deletions_last(event_count: usize) -> bool {
    event_count > MAX_SEARCHED_EVENTS
}

/// Where an event comes in a consent's life.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum LifeStage {
    Creation,
    Modification,
    Deletion,
}

/// Whether an event may only follow terms that have the old values in its `modified` list.
#[derive(Clone, Copy, PartialEq)]
enum ChainRule {
    Enforced,
    Ignored,
}

/// Whether events of one stage must be in the order in which Verify indexed them.
#[derive(Clone, Copy, PartialEq)]
enum IndexedAtRule {
    Enforced,
    Ignored,
}

/// An event, with what the rules need to know about it.
struct TiedEvent<'e, 'a> {
    effect: &'e EventEffect<'a>,
    premise: Premise,
    indexed_at: Option<Millis>,
}

impl<'e, 'a> TiedEvent<'e, 'a> {
    fn new(effect: &'e EventEffect<'a>) -> Self {
        Self {
            effect,
            premise: effect.premise(),
            indexed_at: effect.facts.event.instant(Field::IndexedAt),
        }
    }

    fn stage(&self) -> LifeStage {
        match self.effect.facts.action {
            Some(Action::Created) => LifeStage::Creation,
            Some(Action::Modified) | None => LifeStage::Modification,
            Some(Action::Deleted) => LifeStage::Deletion,
        }
    }

    fn must_precede(&self, other: &Self, indexed_at_rule: IndexedAtRule) -> bool {
        // Two events can both be tied to a third with an ambiguous time, and yet not to each other.
        let left = &self.effect.facts;
        let right = &other.effect.facts;
        if left.latest_time() < right.time || right.latest_time() < left.time {
            return left.time < right.time;
        }

        if self.stage() != other.stage() {
            return self.stage() < other.stage();
        }

        match (self.indexed_at, other.indexed_at) {
            (Some(left), Some(right)) => indexed_at_rule == IndexedAtRule::Enforced && left < right,
            _ => false,
        }
    }

    /// Returns whether swapping the two events could make no difference.
    fn is_interchangeable_with(&self, other: &Self) -> bool {
        self.effect.is_equivalent_to(other.effect)
            && self.premise == other.premise
            && self.effect.facts.time == other.effect.facts.time
            && self.effect.facts.latest_time() == other.effect.facts.latest_time()
            && self.indexed_at == other.indexed_at
    }
}

/// A set of indices of tied events, with one bit for each.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct TiedSet {
    bits: u64,
}

impl TiedSet {
    const CAPACITY: usize = u64::BITS as usize;

    fn with(self, index: usize) -> Self {
        Self {
            bits: self.bits | (1 << index),
        }
    }

    fn contains(self, index: usize) -> bool {
        self.bits & (1 << index) != 0
    }

    fn contains_all(self, other: Self) -> bool {
        other.bits & !self.bits == 0
    }
}

/// An arrangement of some of the events, which the search has yet to complete.
struct TieBranch<'a> {
    applied: TiedSet,
    arrangement: Arrangement<'a>,
}

/// Returns the orders that the strictest satisfiable rules allow, or `None` if the search finds none within its limits.
fn allowed_orders<'a>(events: &[TiedEvent<'_, 'a>], before: Terms<'a>) -> Option<Vec<Vec<usize>>> {
    if events.len() > MAX_SEARCHED_EVENTS {
        return None;
    }

    let attempts = [
        (before, ChainRule::Enforced),
        // If no chain starts from the known terms, an event is missing, and the chain may start anywhere.
        (Terms::default(), ChainRule::Enforced),
        (before, ChainRule::Ignored),
    ];
    for (start, chain_rule) in attempts {
        for indexed_at_rule in [IndexedAtRule::Enforced, IndexedAtRule::Ignored] {
            let orders = search(events, start, chain_rule, indexed_at_rule)?;
            if !orders.is_empty() {
                return Some(orders);
            }
        }
    }
    None
}

/// Returns one order for each distinct result that the rules allow, or `None` if there are too many to try.
///
/// The search is breadth-first: each round extends every branch by each event that may come next.
fn search<'a>(
    events: &[TiedEvent<'_, 'a>],
    start: Terms<'a>,
    chain_rule: ChainRule,
    indexed_at_rule: IndexedAtRule,
) -> Option<Vec<Vec<usize>>> {
    let predecessors: Vec<TiedSet> = (0..events.len())
        .map(|index| required_predecessors(events, index, indexed_at_rule))
        .collect();

    let mut branches = vec![TieBranch {
        applied: TiedSet::default(),
        arrangement: Arrangement {
            order: Vec::new(),
            result: start,
        },
    }];
    for _ in 0..events.len() {
        branches = extend_branches(&branches, events, &predecessors, chain_rule);
        if branches.len() > MAX_BRANCHES {
            return None;
        }
    }

    let orders = branches.into_iter().map(|branch| branch.arrangement.order);
    Some(orders.collect())
}

/// Returns every way to add one event to one of `branches`.
///
/// Branches with the same events and the same result would continue alike, so only the first of them is kept.
fn extend_branches<'a>(
    branches: &[TieBranch<'a>],
    events: &[TiedEvent<'_, 'a>],
    predecessors: &[TiedSet],
    chain_rule: ChainRule,
) -> Vec<TieBranch<'a>> {
    let mut extended = Vec::new();
    let mut seen = HashSet::default();
    for branch in branches {
        let terms = &branch.arrangement.result;
        for (index, event) in events.iter().enumerate() {
            if branch.applied.contains(index) || !branch.applied.contains_all(predecessors[index]) {
                continue;
            }
            if chain_rule == ChainRule::Enforced && !terms.satisfies(&event.premise) {
                continue;
            }

            let applied = branch.applied.with(index);
            let result = terms.after(event.effect);
            if seen.insert((applied, result.meaning())) {
                let order = [branch.arrangement.order.as_slice(), &[index]].concat();
                extended.push(TieBranch {
                    applied,
                    arrangement: Arrangement { order, result },
                });
            }
        }
    }
    extended
}

/// Returns the events that must come before the one at `index`. Interchangeable events are tried in one order only.
fn required_predecessors(
    events: &[TiedEvent<'_, '_>],
    index: usize,
    indexed_at_rule: IndexedAtRule,
) -> TiedSet {
    let event = &events[index];
    let mut predecessors = TiedSet::default();
    for (other_index, other) in events.iter().enumerate() {
        if other.must_precede(event, indexed_at_rule)
            || (other_index < index && other.is_interchangeable_with(event))
        {
            predecessors = predecessors.with(other_index);
        }
    }
    predecessors
}

/// Returns two orders: one that ends with the least permissive event, and one that ends with the most permissive.
///
/// Both still respect the stages, and `indexed_at` if every event has one.
fn extreme_orders(events: &[TiedEvent<'_, '_>], before: Terms<'_>) -> Vec<Vec<usize>> {
    let mut rising: Vec<usize> = (0..events.len()).collect();
    rising.sort_by_key(|&index| before.after(events[index].effect).permissiveness());
    let falling: Vec<usize> = rising.iter().rev().copied().collect();

    let is_all_indexed = events.iter().all(|event| event.indexed_at.is_some());
    let mut orders = vec![falling, rising];
    for order in &mut orders {
        if is_all_indexed {
            order.sort_by_key(|&index| (events[index].stage(), events[index].indexed_at));
        } else {
            order.sort_by_key(|&index| events[index].stage());
        }
    }
    orders
}
