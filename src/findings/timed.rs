//! What the rules about many people's events ask of each. They see all events at once, so it is very little.

use crate::{
    consent::identity::facts::{self, by_content},
    event::{Field, Outcome, time::Millis},
    parallel,
    store::{Key, Row, Slice},
};

/// The fields that say who made a change.
pub const DOERS: [Field; 2] = [Field::Client, Field::Origin];

/// Stands for a value of one of [`DOERS`]. Different values may share one.
pub type DoerNumber = std::num::NonZeroU16;

/// A consent event that has a time.
#[derive(Clone, Copy)]
#[repr(Rust, packed(4))]
pub struct Timed<'a> {
    /// The earliest instant at which it may have happened.
    pub time: Millis,
    pub event: Row<'a>,
    pub outcome: Option<Outcome>,
    /// `None` unless it succeeded.
    pub doers: [Option<DoerNumber>; DOERS.len()],
}

impl Timed<'_> {
    pub fn has_succeeded(&self) -> bool {
        self.outcome == Some(Outcome::Success)
    }

    pub fn has_failed(&self) -> bool {
        self.outcome == Some(Outcome::Failure)
    }
}

/// `out` has a place for each event. Those that are not wanted get no time.
fn read<'a>(slice: &Slice<'a>, out: &mut [Timed<'a>]) {
    let (time_at, is_consent_at) = (facts::times(slice), facts::consent_types(slice));
    let (outcomes, doers) = (
        slice.decode(Field::Result, Outcome::parse),
        DOERS.map(|field| facts::ids(slice, field)),
    );
    for (place, (event, out)) in slice.rows().zip(out).enumerate() {
        let outcome = outcomes.at(place);
        let number = |field: usize| {
            let doer = doers[field]
                .at(place)
                .filter(|_| outcome == Some(Outcome::Success))?;
            Some(DoerNumber::new(doer.get() as u16).unwrap_or(DoerNumber::MIN))
        };
        let time = if is_consent_at(place) {
            time_at(place, event).0
        } else {
            Key::UNTIMED
        };
        *out = Timed {
            time,
            event,
            outcome,
            doers: std::array::from_fn(number),
        };
    }
}

/// By time and then by content. Of repeats, the first to arrive is kept, as in a person's events.
pub fn in_time_order(mut slices: Vec<Slice<'_>>) -> Vec<Timed<'_>> {
    let Some(any) = slices.iter().find_map(|slice| slice.rows().next()) else {
        return Vec::new();
    };
    slices.sort_by_cached_key(|slice| slice.rows().next().map(Row::key));
    // Each slice fills its own part, so that nothing is held twice.
    let blank = Timed {
        time: Key::UNTIMED,
        event: any,
        outcome: None,
        doers: [None; _],
    };
    let mut timed = vec![blank; slices.iter().map(Slice::len).sum()];
    let mut rest = &mut timed[..];
    let parts = slices
        .iter()
        .filter_map(|slice| Some((slice, rest.split_off_mut(..slice.len())?)));
    parallel::map(parts, |(slice, out)| read(slice, out));

    timed.retain(|timed| timed.time != Key::UNTIMED);
    if !timed.is_sorted_by_key(|timed| timed.time) {
        // This sort merges the runs that are in order already.
        timed.sort_by_key(|timed| timed.time);
    }
    for tied in timed.chunk_by_mut(|one, other| one.time == other.time) {
        tied.sort_unstable_by(|one, other| {
            by_content(one.event, other.event).then(one.event.key().cmp(&other.event.key()))
        });
    }
    timed.dedup_by(|later, earlier| {
        later.time == earlier.time && by_content(later.event, earlier.event).is_eq()
    });
    timed
}
