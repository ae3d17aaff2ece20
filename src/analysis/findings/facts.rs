//! What the rules ask of every event, read once. There are millions, so each is kept small.

use crate::{
    analysis::identity::{Hash, Topic, hash_of},
    event::{Action, Actor, Field, Fields, Outcome, State, time::Millis},
    store::{Key, Row, Rows},
};
use rayon::prelude::*;

pub(super) struct Facts<'a> {
    pub event: Row<'a>,
    pub action: Option<Action>,
    pub outcome: Option<Outcome>,
    pub state: Option<State>,
    pub actor: Option<Actor>,
    pub consent: Option<Hash>,
    /// With the parts that the event omits taken from earlier ones of its consent.
    pub topic: Option<Hash>,
}

impl<'a> Facts<'a> {
    fn of(event: Row<'a>) -> Option<Self> {
        event.is_consent().then(|| Self {
            action: event.action(),
            outcome: event.outcome(),
            state: event.resulting_state(),
            actor: event.actor(),
            consent: hash_of(&event, &[Field::ConsentId]),
            topic: Topic::of(&event).hash(),
            event,
        })
    }

    pub fn time(&self) -> Millis {
        self.event.key().time
    }
}

/// The places in `facts` of those that have a key, sorted by it and then by time.
pub(super) fn grouped(facts: &[Facts<'_>], key: impl Fn(&Facts<'_>) -> Option<Hash>) -> Vec<(Hash, usize)> {
    let mut places = Vec::with_capacity(facts.len());
    places.extend(facts.iter().enumerate().filter_map(|(place, facts)| Some((key(facts)?, place))));
    places.par_sort_unstable();
    places
}

/// Of the consent events that have a time, in time order.
pub(super) fn of_all(events: &Rows) -> Vec<Facts<'_>> {
    let (mut facts, mut timed) =
        (Vec::with_capacity(events.len()), events.from(Key::at(Key::UNTIMED + 1)).peekable());
    while timed.peek().is_some() {
        facts.par_extend(
            timed.by_ref().take(1 << 14).collect::<Vec<_>>().into_par_iter().filter_map(Facts::of),
        );
    }
    for consent in grouped(&facts, |facts| facts.consent).chunk_by(|one, other| one.0 == other.0) {
        if consent.iter().any(|&(_, place)| facts[place].topic != facts[consent[0].1].topic) {
            let mut known = Topic::default();
            for &(_, place) in consent {
                known = Topic::of(&facts[place].event).or(known);
                facts[place].topic = known.hash();
            }
        }
    }
    facts
}
