//! Synthetic events from a seed: a tenant to try the tool on, and dumps of any size.
//!
//! [`simulation`] decides what happens, and [`format`](mod@format) writes it as Verify's JSON. A seed always produces the
//! same events, which tests and benchmarks rely on. Both modules draw from one random number generator, so changing the
//! order or the number of draws changes every later event.

mod catalog;
mod format;
mod person;
mod simulation;

use super::{Closed, Feed};
use crate::event::{
    json::Json,
    time::{self, DAY, HOUR, MINUTE, Millis},
    tokenizer::Spacing,
};
use person::DemoPerson;
use simulation::{Simulation, SimulationSettings};
use std::time::Duration;

/// The name of the demo as a source.
pub const NAME: &str = "synthetic demo";

/// The demo's history ends at a multiple of this, so that commands that run one after another see the same events.
const HISTORY_END_STEP: Millis = 10 * MINUTE;

/// When a generated dump starts, in September 2026.
const DUMP_START: Millis = 1_790_000_000_000;
const DUMP_LENGTH: Millis = 30 * DAY;
const DUMP_EVENTS_PER_PERSON: usize = 5;
const MIN_DUMP_PEOPLE: usize = 50;

/// Returns the demo tenant's events without end, each as its time and its JSON.
///
/// They start four hours before `end`, and the last of those hours has an incident.
pub fn tenant(end: Millis) -> impl Iterator<Item = (Millis, String)> {
    simulate(SimulationSettings {
        seed: 7,
        person_count: 2400,
        start: end - 4 * HOUR,
        mean_gap_millis: 1200.0,
        incident_at: Some(end - 48 * MINUTE),
    })
}

/// Returns `count` events of ordinary traffic over 30 days as JSON, oldest first.
pub fn generate(count: usize, seed: u64) -> impl Iterator<Item = String> {
    let events = simulate(SimulationSettings {
        seed,
        person_count: (count / DUMP_EVENTS_PER_PERSON).max(MIN_DUMP_PEOPLE),
        start: DUMP_START,
        mean_gap_millis: DUMP_LENGTH as f64 / count.max(1) as f64,
        incident_at: None,
    });
    events.take(count).map(|(_, json)| json)
}

/// Sends the demo tenant's history to `feed`. With `follows`, it then sends each later event when its time comes.
pub fn run(follows: bool, feed: &Feed) -> Result<(), Closed> {
    let end = time::now() / HISTORY_END_STEP * HISTORY_END_STEP;
    let mut events = tenant(end).peekable();
    let mut batcher = feed.batcher();

    let history_until = if follows { time::now() } else { end };
    while let Some((_, json)) = events.next_if(|(at, _)| *at <= history_until) {
        _ = batcher.push(Json::from_valid(&json), Spacing::AsWritten);
        if batcher.is_full() {
            feed.send_history(batcher.finish())?;
        }
    }
    feed.send_history(batcher.finish())?;
    feed.set_loading(false)?;

    if follows {
        for (at, json) in events {
            let delay = (at - time::now()).clamp(0, MINUTE);
            std::thread::sleep(Duration::from_millis(delay as u64));
            _ = batcher.push(Json::from_valid(&json), Spacing::AsWritten);
            feed.send_live(batcher.finish())?;
        }
    }
    Ok(())
}

fn simulate(settings: SimulationSettings) -> impl Iterator<Item = (Millis, String)> {
    let mut simulation = Simulation::new(&settings);
    std::iter::repeat_with(move || {
        let event = simulation.next_event();
        let person = DemoPerson::new(event.key.person, settings.seed);
        let json = format::event_json(&event, &person, &mut simulation.random);
        (event.at, json)
    })
}
