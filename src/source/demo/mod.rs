//! Synthetic events from a seed: a tenant to try the tool on, and dumps of any size.

mod cast;
mod story;
mod wording;

use super::{Closed, Feed};
use crate::event::{
    json::Json,
    time::{self, DAY, HOUR, MINUTE, Millis},
};
use cast::DemoPerson;
use std::time::Duration;
use story::Story;

pub const NAME: &str = "synthetic demo";
const SEED: u64 = 7;

fn events(mut story: Story, seed: u64) -> impl Iterator<Item = (Millis, String)> {
    std::iter::repeat_with(move || {
        let deed = story.next_deed();
        (
            deed.at,
            wording::event(
                &deed,
                &DemoPerson::numbered(deed.person, seed),
                &mut story.random,
            ),
        )
    })
}

/// Four hours up to `end`, with an incident in the last of them, and then on without end.
pub fn tenant(end: Millis) -> impl Iterator<Item = (Millis, String)> {
    events(
        Story::new(SEED, 2400, end - 4 * HOUR, 1200.0, Some(end - 48 * MINUTE)),
        SEED,
    )
}

/// `count` events of ordinary traffic over 30 days, oldest first, with a subject for every five.
pub fn generate(count: usize, seed: u64) -> impl Iterator<Item = String> {
    let story = Story::new(
        seed,
        (count / 5).max(50),
        1_790_000_000_000,
        (30 * DAY) as f64 / count.max(1) as f64,
        None,
    );
    events(story, seed).take(count).map(|(_, event)| event)
}

/// The demo's history, and with `follows` its trickle.
pub fn run(follows: bool, feed: &Feed) -> Result<(), Closed> {
    // Commands that are run one after another then see the same events.
    let end = time::now() / (10 * MINUTE) * (10 * MINUTE);
    let (mut events, mut batcher) = (tenant(end).peekable(), feed.batcher());
    let last = if follows { time::now() } else { end };
    while let Some((_, event)) = events.next_if(|(at, _)| *at <= last) {
        _ = batcher.push(Json::scanned(&event), true);
        if batcher.is_full() {
            feed.history(batcher.finish())?;
        }
    }
    feed.history(batcher.finish())?;
    feed.loading(false)?;
    events.take_while(|_| follows).try_for_each(|(at, event)| {
        std::thread::sleep(Duration::from_millis(
            (at - time::now()).clamp(0, MINUTE) as u64
        ));
        _ = batcher.push(Json::scanned(&event), true);
        feed.live(batcher.finish())
    })
}
