//! Reads what a tenant held before the run began.

use super::{
    pages::{PagedRange, RangeType},
    session::{Halt, Session, Task},
};
use crate::{
    event::time::{self, HOUR, Millis},
    source::Feed,
    store::Period,
};
use std::cell::Cell;
use tokio::sync::Notify;

/// The newest event's time on `axis`, of those from `from` on.
pub async fn newest(
    session: &Session<'_>,
    axis: RangeType,
    from: impl Fn() -> Millis,
) -> Result<Option<Millis>, Halt> {
    let ask = async |from| {
        PagedRange::new(axis, from, None)
            .descending()
            .of_one()
            .next(session.client, session.settings.all_types)
            .await
    };
    let attempt = async || {
        let asked = from();
        let page = ask(asked).await;
        // The answer may have shown our clock to be wrong, and so the question.
        if from() == asked {
            page
        } else {
            ask(from()).await
        }
    };
    let page = session.retrying(Task::History, attempt).await?;
    let unstated = || {
        page.cursor_time()
            .unwrap_or_else(|| time::now() + session.client.skew())
    };
    Ok(page
        .events
        .iter()
        .map(|event| event.at(axis).unwrap_or_else(unstated))
        .max())
}

/// Reads `from <= time < until`: newest first for the UI, oldest first for a command.
pub async fn load(session: &Session<'_>, from: Millis, until: Option<Millis>) -> Result<(), Halt> {
    let now = time::now() + session.client.skew();
    let mut walk = PagedRange::new(RangeType::Time, from, until.map(|until| until - 1));
    if session.settings.is_interactive {
        walk = walk.descending();
    } else if until.is_none_or(|until| until > now) {
        // A busy tenant never has an empty page, unless the range has an end.
        let Some(newest) = newest(session, RangeType::Time, || from).await? else {
            return Ok(());
        };
        walk.to = Some(walk.to.map_or(newest, |to| to.min(newest)));
    }
    let length = (walk.to.unwrap_or(now) - from).max(1) as f64;
    while let Some(page) = session.page(Task::History, &mut walk).await? {
        session.deliver_new(
            page,
            Period {
                since: Some(from),
                until,
            },
            Feed::history,
        )?;
        let share = (walk.position().unwrap_or(from) - from) as f64 / length;
        session.feed.progress(if walk.is_descending {
            1.0 - share
        } else {
            share
        })?;
        walk.size = 5000;
    }
    Ok(())
}

/// Fetches for the `--save` file what was indexed since it was last written. This goes oldest
/// first and before all else, so that its newest event never hides a gap.
pub async fn catch_up(session: &Session<'_>, from: Millis, to: Millis) -> Result<(), Halt> {
    let mut walk = PagedRange::new(RangeType::IndexedAt, from.min(to), Some(to));
    while let Some(page) = session.page(Task::History, &mut walk).await? {
        session.deliver(page.events, Feed::save_only)?;
    }
    Ok(())
}

/// Doubles the history each time that it is asked to, and widens the tail's `period` with it.
pub async fn extend(
    session: &Session<'_>,
    requests: &Notify,
    mut from: Millis,
    period: &Cell<Period>,
) -> Result<(), Halt> {
    loop {
        requests.notified().await;
        let Period { since, until } = period.get();
        let earlier = (from - (until.unwrap_or_else(time::now) - from).max(HOUR)).max(0);
        period.set(Period {
            since: since.map(|_| earlier),
            until,
        });
        session.feed.loading(true)?;
        session.feed.history_from(earlier)?;
        load(session, earlier, Some(from)).await?;
        session.feed.loading(false)?;
        from = earlier;
    }
}
