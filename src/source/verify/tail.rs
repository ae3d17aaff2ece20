//! Follows a tenant's new events, in order of `indexed_at`.
//!
//! A *poll* reads on from the cursor. But an event can become visible after later ones, and so behind the cursor. To find
//! such events, a *sweep* regularly reads a trailing window again, whose length is `--overlap`. A longer window finds later
//! events, at the price of downloading each event more often.

use super::{
    page::{EventPage, RangeType},
    range::PagedRange,
    session::{SendBatch, SessionError, TenantSession, TenantTask},
};
use crate::{event::time::Millis, source::Feed, store::Period};
use std::{cell::Cell, time::Duration};
use tokio::time::Instant;

/// The time between sweeps, as a share of the overlap. With its poll, an event is downloaded about eight times.
const SWEEP_INTERVAL_SHARE: f64 = 0.15;
/// With this limit, a late event appears within 30 s.
const MAX_SWEEP_INTERVAL: Duration = Duration::from_secs(27);
/// Sweeps are no more frequent than this, unless polls are.
const MIN_SWEEP_INTERVAL: Duration = Duration::from_secs(1);

fn sweep_interval(overlap: Duration) -> Duration {
    overlap
        .mul_f64(SWEEP_INTERVAL_SHARE)
        .min(MAX_SWEEP_INTERVAL)
}

/// Returns how far behind the tenant's clock a sweep puts the start of the next one.
fn sweep_lag(overlap: Duration) -> Duration {
    overlap - sweep_interval(overlap)
}

/// A lower bound on the tenant's clock.
///
/// It relies only on the events, so our clock may be wrong, or may stop while the machine sleeps.
struct TenantClock {
    /// A time that the tenant's clock had reached at `observed_at`.
    indexed_at: Millis,
    observed_at: Instant,
}

impl TenantClock {
    fn starting_at(indexed_at: Millis) -> Self {
        Self {
            indexed_at,
            observed_at: Instant::now(),
        }
    }

    fn now(&self) -> Millis {
        self.indexed_at + self.observed_at.elapsed().as_millis() as Millis
    }
}

/// Sends the tenant's events from the `indexed_at` of `from` onwards, until the run ends.
///
/// `newest_indexed_at` is from before the history was requested. Only events in `period` are sent, and the caller may widen
/// it meanwhile.
pub async fn follow(
    session: &TenantSession<'_>,
    newest_indexed_at: Option<Millis>,
    from: Millis,
    period: &Cell<Period>,
) -> Result<(), SessionError> {
    let poll_interval = session.settings.poll;
    let min_sweep_interval = MIN_SWEEP_INTERVAL.min(poll_interval);
    let sweep_interval = sweep_interval(session.settings.overlap).max(min_sweep_interval);

    let mut tail = TenantTail {
        session,
        period,
        clock: newest_indexed_at.map(TenantClock::starting_at),
        sweep_from: from,
        // The first sweep finds what was there before the run, which is not live.
        send: Feed::send_history,
    };
    let mut poll_range = session.range(RangeType::IndexedAt, from, None);
    let mut next_sweep_at = Instant::now();
    session.is_tailing.set(true);

    loop {
        let started_at = Instant::now();
        if started_at >= next_sweep_at {
            tail.sweep(&mut poll_range).await?;
            next_sweep_at = started_at + sweep_interval;
        } else {
            tail.read_to_end(&mut poll_range).await?;
        }
        tail.send = Feed::send_live;

        let next_poll_at = started_at + poll_interval;
        tokio::time::sleep_until(next_poll_at.min(next_sweep_at)).await;
    }
}

struct TenantTail<'a> {
    session: &'a TenantSession<'a>,
    period: &'a Cell<Period>,
    /// This is `None` until an event with an `indexed_at` has been seen.
    clock: Option<TenantClock>,
    /// The `indexed_at` at which the next sweep starts.
    sweep_from: Millis,
    send: SendBatch,
}

impl TenantTail<'_> {
    /// Reads the trailing window again and moves it forward. Polls then continue from where the sweep ended.
    async fn sweep(&mut self, poll_range: &mut PagedRange) -> Result<(), SessionError> {
        let session = self.session;
        // This is computed first, so that whatever becomes visible during this sweep is within the next one.
        let next_sweep_from = match &self.clock {
            Some(clock) => clock.now() - sweep_lag(session.settings.overlap).as_millis() as Millis,
            None => self.sweep_from,
        };

        let mut sweep_range = session.range(RangeType::IndexedAt, self.sweep_from, None);
        self.read_to_end(&mut sweep_range).await?;
        if sweep_range.position().is_some() {
            *poll_range = sweep_range;
        }

        self.sweep_from = self.sweep_from.max(next_sweep_from);
        session.narrow_gap(self.sweep_from)?;

        let poll_from = poll_range.position().unwrap_or(poll_range.from);
        session.set_horizon(self.sweep_from.min(poll_from) - 1);
        Ok(())
    }

    async fn read_to_end(&mut self, range: &mut PagedRange) -> Result<(), SessionError> {
        while let Some(page) = self.session.next_page(TenantTask::Tail, range).await? {
            self.advance_clock(&page);
            self.session
                .send_new_events(page, self.period.get(), self.send)?;
        }
        Ok(())
    }

    fn advance_clock(&mut self, page: &EventPage) {
        let newest = page
            .events
            .iter()
            .filter_map(|event| event.indexed_at)
            .max();
        if let Some(newest) = newest
            && self.clock.as_ref().is_none_or(|clock| newest > clock.now())
        {
            self.clock = Some(TenantClock::starting_at(newest));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sweeps_come_as_often_as_the_manual_says() {
        for (overlap, expected) in [(60, 9.0), (180, 27.0), (3600, 27.0)] {
            let interval = sweep_interval(Duration::from_secs(overlap));
            assert_eq!(interval.as_secs_f64().round(), expected, "{overlap} s");
        }
    }

    #[test]
    fn sweeps_reach_as_far_as_the_manual_says() {
        for overlap in [60, 180, 3600].map(Duration::from_secs) {
            // The sweep that must find an event may begin a whole interval after it became visible.
            let reach = sweep_lag(overlap) - sweep_interval(overlap);
            assert!(reach.div_duration_f64(overlap) > 0.699, "{overlap:?}");
        }
    }
}
