//! Follows a tenant by `indexed_at`. A poll reads on from the cursor. Events can become visible
//! behind the cursor, so every so often a sweep reads a trailing window again.

use super::{
    pages::{PagedRange, RangeType},
    session::{Halt, Session, Task},
};
use crate::{event::time::Millis, source::Feed, store::Period};
use std::{cell::Cell, time::Duration};
use tokio::time::Instant;

/// The time between sweeps. A late event shows within 30 s, and with its poll an event is
/// downloaded about eight times.
fn sweep_interval(overlap: Duration) -> Duration {
    overlap.mul_f64(0.15).min(Duration::from_secs(27))
}

/// How far behind the tenant's clock a sweep leaves the start of the next.
fn reach(overlap: Duration) -> Duration {
    overlap - sweep_interval(overlap)
}

/// A time that the tenant's clock has surely reached. It rests on the events alone, so our own
/// clock may be wrong, or stop while the machine sleeps.
struct TenantClock {
    indexed_at: Millis,
    seen: Instant,
}

impl TenantClock {
    fn now(&self) -> Millis {
        self.indexed_at + self.seen.elapsed().as_millis() as Millis
    }

    fn witness(&mut self, indexed_at: Millis) {
        if indexed_at > self.now() {
            *self = Self {
                indexed_at,
                seen: Instant::now(),
            };
        }
    }
}

/// Runs until the run ends. `anchor` is the newest `indexed_at` from before history was asked for.
pub async fn follow(
    session: &Session<'_>,
    anchor: Option<Millis>,
    start: Millis,
    period: &Cell<Period>,
) -> Result<(), Halt> {
    let (poll, overlap) = (session.settings.poll, session.settings.overlap);
    let interval = sweep_interval(overlap);
    let mut clock = anchor.map(|indexed_at| TenantClock {
        indexed_at,
        seen: Instant::now(),
    });
    let (mut walk, mut low) = (PagedRange::new(RangeType::IndexedAt, start, None), start);
    let mut sweep_at = Instant::now();
    // The first sweep finds what was there before the run, which is no news.
    let mut send: fn(&Feed, _) -> _ = Feed::history;
    session.is_tailing.set(true);
    loop {
        let began = Instant::now();
        // Whatever becomes visible after this sweep begins is indexed after the next one's start.
        let next_low = (began >= sweep_at).then(|| {
            clock.as_ref().map_or(low, |clock| {
                clock.now() - reach(overlap).as_millis() as Millis
            })
        });
        let mut sweep = next_low.map(|_| PagedRange::new(RangeType::IndexedAt, low, None));
        while let Some(page) = session
            .page(Task::Tail, sweep.as_mut().unwrap_or(&mut walk))
            .await?
        {
            if let Some(indexed_at) = page
                .events
                .iter()
                .filter_map(|event| event.indexed_at)
                .max()
            {
                clock
                    .get_or_insert(TenantClock {
                        indexed_at,
                        seen: Instant::now(),
                    })
                    .witness(indexed_at);
            }
            session.deliver_new(page, period.get(), send)?;
        }
        send = Feed::live;
        if let (Some(next_low), Some(sweep)) = (next_low, sweep) {
            walk = if sweep.position().is_some() {
                sweep
            } else {
                walk
            };
            low = low.max(next_low);
            session.narrow_gap(low)?;
            session.set_horizon(low.min(walk.position().unwrap_or(walk.from)) - 1);
            sweep_at = began + interval.max(poll.min(Duration::from_secs(1)));
        }
        tokio::time::sleep_until(sweep_at.min(began + poll)).await;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sweeps_come_as_often_and_reach_as_far_as_the_manual_says() {
        for (overlap, interval) in [(60, 9), (180, 27), (3600, 27)] {
            let overlap = Duration::from_secs(overlap);
            assert_eq!(
                sweep_interval(overlap).as_secs_f64().round(),
                f64::from(interval)
            );
            // The sweep that must find an event may begin a whole interval after it became visible.
            assert!((reach(overlap) - sweep_interval(overlap)).div_duration_f64(overlap) > 0.699);
        }
    }
}
