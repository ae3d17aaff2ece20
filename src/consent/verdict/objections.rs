//! Finds what else in a person's events speaks against one of their grants.
//!
//! An *objection* is another record that is no grant, or a withdrawal that failed or could not be placed in a history.
//! It raises a doubt unless the person granted consent again afterwards. Objections are indexed by the grants that
//! they may concern, so that a person with many consents does not need every pair compared.

use super::doubt::{Doubt, DoubtKind};
use crate::{
    consent::{
        identity::{data_use::DataUse, facts::Facts, hash::Hash},
        replay::{
            consents::Consents,
            history::{History, HistoryWalk},
        },
    },
    event::{Action, Field, Fields, State, changes::Change, time::Millis},
    store::Row,
};
use foldhash::{HashMap, HashSet};

/// Which grants an objection concerns.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum ObjectionTarget {
    /// The grant with this consent id.
    Consent(Hash),
    /// The grants for exactly this use.
    Use(DataUse),
    /// Every application's grant for this global use.
    AnyApplication(DataUse),
    /// The grants for every use that has at least these parts.
    PartOfUse(DataUse),
}

#[derive(Clone, Copy)]
struct Objection<'a> {
    kind: DoubtKind,
    event: Row<'a>,
    /// It speaks against grants that were given up to and including this instant.
    until: Millis,
}

/// All the objections in one person's events, up to some instant.
#[derive(Default)]
pub struct Objections<'a> {
    /// Each list is sorted by [`Objection::until`].
    by_target: HashMap<ObjectionTarget, Vec<Objection<'a>>>,
}

impl<'a> Objections<'a> {
    /// Collects the objections up to `at`. `walks` has the walk up to `at` through each of `consents.histories`.
    pub fn collect(consents: &Consents<'a>, walks: &[HistoryWalk<'a>], at: Millis) -> Self {
        let mut objections = Self::default();
        let histories = || consents.histories.iter().zip(walks);

        let granted_uses: HashSet<DataUse> = histories()
            .filter(|(_, walk)| walk.terms.grants_at(at))
            .map(|(history, _)| history.usage.global())
            .collect();
        if granted_uses.is_empty() {
            return objections;
        }

        for (history, walk) in histories() {
            if !walk.terms.grants_at(at) && granted_uses.contains(&history.usage.global()) {
                objections.add_record(history, walk);
            }
        }

        let outside_histories = consents
            .failures
            .iter()
            .chain(&consents.unplaced)
            .chain(&consents.contested);
        for facts in outside_histories {
            if facts.withdraws() && facts.time <= at {
                objections.add_withdrawal(facts, consents);
            }
        }

        for list in objections.by_target.values_mut() {
            list.sort_by_key(|objection| objection.until);
        }
        objections
    }

    fn add(&mut self, target: ObjectionTarget, objection: Objection<'a>) {
        self.by_target.entry(target).or_default().push(objection);
    }

    /// Adds the objections of a record that is no grant.
    fn add_record(&mut self, history: &History<'a>, walk: &HistoryWalk<'a>) {
        let Some(answer) = last_answer(walk) else {
            return;
        };

        // A grant in the same instant as the deletion of an older record is what replaced that record.
        let deletes_older_record = answer.is_deletion() && history.events[0].time < answer.time;
        let until = if deletes_older_record {
            answer.latest_time() - 1
        } else {
            answer.latest_time()
        };
        let objection = Objection {
            kind: DoubtKind::Replaced,
            event: answer.event,
            until,
        };
        self.add(ObjectionTarget::Use(history.usage), objection);

        let is_global = history.usage.application.is_none();
        if is_global && walk.terms.state().is_some_and(State::withdraws) {
            let refusal = refusal_behind(answer, walk);
            let objection = Objection {
                kind: DoubtKind::GlobalRefusal,
                event: refusal.event,
                until: refusal.latest_time(),
            };
            self.add(ObjectionTarget::AnyApplication(history.usage), objection);
        }
    }

    /// Adds the objections of a withdrawal that is in no history.
    fn add_withdrawal(&mut self, withdrawal: &Facts<'a>, consents: &Consents<'a>) {
        let kind = if withdrawal.has_failed() {
            DoubtKind::FailedWithdrawal
        } else if withdrawal.has_time() {
            DoubtKind::Unplaced
        } else {
            DoubtKind::Order
        };
        // Without a time, it may have come after any grant.
        let until = if withdrawal.has_time() {
            withdrawal.latest_time()
        } else {
            Millis::MAX
        };
        let objection = Objection {
            kind,
            event: withdrawal.event,
            until,
        };

        if let Some(consent) = withdrawal.consent {
            self.add(ObjectionTarget::Consent(consent), objection);
        }

        let usage = consents.use_of(withdrawal);
        let is_use_complete =
            withdrawal.is_whole || consents.history_with_same_id(withdrawal).is_some();
        if is_use_complete {
            self.add(ObjectionTarget::Use(usage), objection);
            if usage.application.is_none() && !withdrawal.is_deletion() {
                self.add(ObjectionTarget::AnyApplication(usage), objection);
            }
        } else if usage.purpose.is_some() || withdrawal.consent.is_none() {
            self.add(ObjectionTarget::PartOfUse(usage), objection);
        }
    }

    /// Returns the doubts about the grant that `walk` has arrived at, at most one of each kind.
    pub fn doubts_about(&self, history: &History<'a>, walk: &HistoryWalk<'a>) -> Vec<Doubt> {
        if self.by_target.is_empty() {
            return Vec::new();
        }
        let lists: Vec<&Vec<Objection<'a>>> = targets_matching(history)
            .filter_map(|target| self.by_target.get(&target))
            .collect();
        if lists.is_empty() {
            return Vec::new();
        }
        let Some(grant) = last_answer(walk) else {
            return Vec::new();
        };

        let in_force: Vec<&Objection<'a>> = lists
            .iter()
            .flat_map(|list| list.iter().rev().take(Doubt::MAX_CITED_EVENTS))
            .filter(|objection| objection.until >= grant.time)
            .collect();
        DoubtKind::ALL
            .into_iter()
            .filter_map(|kind| doubt_of_kind(kind, &in_force))
            .collect()
    }
}

/// Returns every target that includes the grant in `history`.
fn targets_matching(history: &History<'_>) -> impl Iterator<Item = ObjectionTarget> {
    let usage = history.usage;
    let has_application = usage.application.is_some();
    let exact = [
        history.consent.map(ObjectionTarget::Consent),
        Some(ObjectionTarget::Use(usage)),
        has_application.then_some(ObjectionTarget::AnyApplication(usage.global())),
    ];
    let partial = usage.partial_forms().map(ObjectionTarget::PartOfUse);
    exact.into_iter().flatten().chain(partial)
}

fn doubt_of_kind(kind: DoubtKind, objections: &[&Objection<'_>]) -> Option<Doubt> {
    let of_kind = objections.iter().filter(|objection| objection.kind == kind);
    Doubt::citing(kind, of_kind.map(|objection| objection.event))
}

/// Returns the last event in which the person answered, or else the first event. It is `None` for an empty walk.
fn last_answer<'w, 'a>(walk: &'w HistoryWalk<'a>) -> Option<&'w Facts<'a>> {
    let answer = walk.events.iter().rfind(|facts| is_answer(facts));
    answer.or(walk.events.first())
}

/// Returns whether the event gives an answer, as opposed to carrying the state along while it changes something else.
fn is_answer(facts: &Facts<'_>) -> bool {
    if matches!(facts.action, Some(Action::Created | Action::Deleted)) {
        return true;
    }
    if facts.state.is_none() {
        return false;
    }
    let changes = facts.event.stated_changes().unwrap_or_default();
    changes.is_empty() || changes.iter().any(renews_answer)
}

fn renews_answer(change: &Change) -> bool {
    matches!(
        change.field(),
        Some(Field::State | Field::Start | Field::PurposeVersion)
    )
}

/// Returns the event in which a refusal was given. Deleting the refusal later does not count as refusing again.
fn refusal_behind<'w, 'a>(answer: &'w Facts<'a>, walk: &'w HistoryWalk<'a>) -> &'w Facts<'a> {
    if !answer.is_deletion() {
        return answer;
    }
    walk.events
        .iter()
        .rfind(|facts| !facts.is_deletion() && facts.state.is_some())
        .unwrap_or(answer)
}
