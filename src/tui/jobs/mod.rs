//! The work that is kept off the screen's thread, one worker for each kind of question.

pub mod history;
pub mod overview;
pub mod suggest;

use super::{
    loader::Loaded,
    worker::{IsStale, Waker, Worker},
};
use crate::{
    analysis::{
        AnyVersion, DerivedDiffs, Diff, Histogram,
        findings::{self, Finding, Thresholds},
        subject::Whom,
    },
    event::{Field, time::Zone},
    filter::{Context, Filter, Selector},
    store::{FilterCache, Key, Rows},
};
use foldhash::HashMap;
use std::{sync::Arc, time::Instant};

/// Equal only to itself, which is quick to tell however large it is.
pub struct Same<T: ?Sized>(pub Arc<T>);

impl<T: ?Sized> Clone for Same<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T: ?Sized> PartialEq for Same<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

#[derive(Clone, PartialEq)]
pub enum Among {
    All,
    Keys(Same<[Key]>),
    Ids(Vec<String>),
}

impl Among {
    pub fn select(&self, rows: Rows) -> Rows {
        match self {
            Self::All => rows,
            Self::Keys(keys) => rows.with_keys(&keys.0),
            Self::Ids(ids) => rows.with_value(Field::Id, &ids.iter().map(String::as_str).collect::<Vec<_>>()),
        }
    }
}

/// What the list should hold.
#[derive(Clone, PartialEq)]
pub struct Search {
    pub filter: Same<Filter>,
    pub among: Among,
    /// While paused, the number of the first arrival that is not shown.
    pub paused_at: Option<u64>,
}

#[derive(Clone, Default)]
pub struct Matches {
    /// Every event, as far as a pause lets it be seen.
    pub all: Rows,
    pub rows: Rows,
    /// The matches with those that came during a pause.
    pub unpaused: Rows,
    pub is_whole: bool,
}

pub struct Found {
    pub findings: Vec<Finding>,
    /// For each event in any finding, the numbers of those that it is in.
    pub by_event: HashMap<Key, Vec<u32>>,
}

pub struct Jobs {
    pub matches: Worker<Search, Loaded, Matches>,
    /// Asked with the number of buckets.
    pub chart: Worker<(Search, usize), Matches, Histogram>,
    pub overview: Worker<(Search, Vec<Selector>), Matches, overview::Overview>,
    pub subjects: Worker<Search, Matches, usize>,
    pub found: Worker<(), Loaded, Arc<Found>>,
    /// The findings that concern the matches.
    pub listed: Worker<(Search, Same<Found>), Matches, Vec<Finding>>,
    pub diff: Worker<Key, Loaded, Diff>,
    pub person: Worker<Whom, Matches, history::PersonEvents>,
    pub history: Worker<history::Question, history::PersonEvents, history::History>,
    pub offers: Worker<suggest::Completion, Loaded, Vec<suggest::Offer>>,
    /// Asked with whether values are masked.
    pub nearest: Worker<(Search, bool), Matches, suggest::Explanation>,
    /// How many events do not say what they changed.
    pub without_changes: Worker<(), Loaded, usize>,
}

fn matcher() -> impl FnMut(&Search, &Loaded, IsStale<'_>) -> Option<Matches> {
    let mut cached: Option<(Same<Filter>, FilterCache)> = None;
    move |search, loaded, is_stale| {
        cached.take_if(|(filter, _)| *filter != search.filter);
        let (filter, cache) = cached.get_or_insert_with(|| (search.filter.clone(), FilterCache::default()));
        let unpaused = search.among.select(if filter.0.is_empty() {
            loaded.rows.clone()
        } else {
            loaded.rows.matching_cached(&filter.0, cache, is_stale)?
        });
        let seen = |rows: &Rows| {
            search.paused_at.map_or_else(|| rows.clone(), |arrival| rows.arrived_before(arrival))
        };
        Some(Matches { all: seen(&loaded.rows), rows: seen(&unpaused), unpaused, is_whole: loaded.is_whole })
    }
}

fn finder(thresholds: Thresholds) -> impl FnMut(&(), &Loaded, IsStale<'_>) -> Option<Arc<Found>> {
    move |(), loaded, _| {
        loaded.rows.prepare_for_search();
        let findings = findings::find(
            &loaded.rows,
            &crate::analysis::Catalog::of(&loaded.rows),
            &loaded.conflicting_ids,
            &thresholds,
            crate::event::time::Millis::MAX,
        );
        let mut by_event = HashMap::<Key, Vec<u32>>::default();
        for (finding, number) in findings.iter().zip(0..) {
            finding.events.iter().for_each(|&key| by_event.entry(key).or_default().push(number));
        }
        Some(Arc::new(Found { findings, by_event }))
    }
}

/// Keeps a long job out of the common pool, where it would hold up every filter.
fn on_one_core<Q: Sync, D: Sync, A: Send>(
    mut work: impl FnMut(&Q, &D, IsStale<'_>) -> Option<A> + Send,
) -> impl FnMut(&Q, &D, IsStale<'_>) -> Option<A> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().ok();
    move |question, data, is_stale| match &pool {
        Some(pool) => pool.install(|| work(question, data, is_stale)),
        None => work(question, data, is_stale),
    }
}

impl Jobs {
    pub fn start(
        waker: &Waker,
        context: &Context,
        thresholds: &Thresholds,
        any_version: &AnyVersion,
        mask: &Arc<crate::output::Mask>,
    ) -> Self {
        let zone: Zone = context.zone.clone();
        Self {
            matches: Worker::start(waker, 0, matcher()),
            chart: Worker::start(waker, 20, move |(_, width): &(Search, usize), matches: &Matches, _| {
                Some(Histogram::of(&matches.rows, *width, &zone))
            }),
            overview: Worker::start(
                waker,
                8,
                |(_, facets): &(Search, Vec<Selector>), matches: &Matches, is_stale| {
                    overview::of(&matches.rows, facets, is_stale)
                },
            ),
            subjects: Worker::start(waker, 12, |_: &Search, matches: &Matches, _| {
                Some(matches.rows.distinct(&[Field::Subject, Field::Username]))
            }),
            found: Worker::start(waker, 15, on_one_core(finder(thresholds.clone()))),
            listed: Worker::start(waker, 15, |(_, found): &(Search, Same<Found>), matches: &Matches, _| {
                Some(findings::concerning(&found.0.findings, &matches.rows).into_iter().cloned().collect())
            }),
            diff: Worker::start(waker, 15, |key: &Key, loaded: &Loaded, _| {
                Some(
                    loaded
                        .rows
                        .get(*key)
                        .map(|row| DerivedDiffs::find(&loaded.rows, [row]).diff(row))
                        .unwrap_or_default(),
                )
            }),
            person: Worker::start(waker, 8, |whom: &Whom, matches: &Matches, _| {
                Some(history::PersonEvents::find(whom, &matches.all))
            }),
            history: Worker::start(waker, 2, history::historian(mask.clone(), any_version.clone())),
            without_changes: Worker::start(waker, 15, |(): &(), loaded: &Loaded, _| {
                Some(loaded.rows.matching(&crate::output::remarks::without_changes()).len())
            }),
            offers: Worker::start(waker, 15, suggest::completer(mask.clone(), context.saved.clone())),
            nearest: Worker::start(waker, 30, on_one_core(suggest::corrector(mask.clone()))),
        }
    }

    /// For each worker, whether it has work left, and when it should be synced without being woken.
    pub fn states(&self) -> [(bool, Option<Instant>); 12] {
        macro_rules! of {
            ($($worker:ident),*) => { [$((self.$worker.is_busy(), self.$worker.due())),*] };
        }
        of!(
            matches,
            chart,
            overview,
            subjects,
            found,
            listed,
            diff,
            person,
            history,
            offers,
            nearest,
            without_changes
        )
    }
}
