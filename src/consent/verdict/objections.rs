//! What else in a person's events speaks against one of their grants: a later record that is no grant,
//! or a withdrawal that failed or could not be placed.

use super::doubt::{Doubt, DoubtKind};
use crate::{
    consent::{
        identity::{
            facts::Facts,
            hash::{DataUse, Hash},
            person::Consents,
        },
        replay::history::{History, HistoryWalk},
    },
    event::{Action, Field, Fields, State, time::Millis},
    store::Row,
};
use foldhash::HashMap;

/// Which records an objection is to.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum ObjectionTarget {
    Consent(Hash),
    Use(DataUse),
    /// Every application's consent to this global use.
    AnyApplication(DataUse),
    /// Every use that this one is a part of.
    PartOfUse(DataUse),
}

#[derive(Clone, Copy)]
struct Objection<'a> {
    kind: DoubtKind,
    event: Row<'a>,
    /// It speaks against answers that were given up to this instant.
    until: Millis,
}

/// Each list is in the order of [`Objection::until`].
#[derive(Default)]
pub struct Objections<'a>(HashMap<ObjectionTarget, Vec<Objection<'a>>>);

/// The last event that gave the answer, rather than carrying it along while it changed something else.
fn answering<'w, 'a>(walk: &'w HistoryWalk<'a>) -> Option<&'w Facts<'a>> {
    let changes_only_other_things = |facts: &Facts<'_>| {
        let changes = facts.event.stated_changes().unwrap_or_default();
        let is_about_the_answer = |field| {
            matches!(
                field,
                Some(Field::State | Field::Start | Field::PurposeVersion)
            )
        };
        !changes.is_empty()
            && !changes
                .iter()
                .any(|change| is_about_the_answer(change.field()))
    };
    let answers = |facts: &&Facts<'_>| match facts.action {
        Some(Action::Created | Action::Deleted) => true,
        _ => facts.state.is_some() && !changes_only_other_things(facts),
    };
    walk.events
        .iter()
        .rev()
        .find(answers)
        .or(walk.events.first())
}

impl<'a> Objections<'a> {
    /// `walks` are those of the histories, up to `at`.
    pub fn among(consents: &Consents<'a>, walks: &[HistoryWalk<'a>], at: Millis) -> Self {
        let mut objections = Self::default();
        let granted = || {
            consents
                .histories
                .iter()
                .zip(walks)
                .filter(|(_, walk)| walk.terms.grants_at(at))
        };
        let granted_uses: foldhash::HashSet<DataUse> = granted()
            .map(|(history, _)| history.usage.global())
            .collect();
        if granted_uses.is_empty() {
            return objections;
        }
        for (history, walk) in consents.histories.iter().zip(walks) {
            if !walk.terms.grants_at(at) && granted_uses.contains(&history.usage.global()) {
                objections.add_record(history, walk);
            }
        }
        let withdrawals = consents
            .failures
            .iter()
            .chain(&consents.unplaced)
            .chain(&consents.contested);
        for withdrawal in withdrawals.filter(|facts| facts.withdraws() && facts.time <= at) {
            objections.add_withdrawal(withdrawal, consents);
        }
        objections
            .0
            .values_mut()
            .for_each(|list| list.sort_by_key(|objection| objection.until));
        objections
    }

    fn add(&mut self, target: ObjectionTarget, objection: Objection<'a>) {
        self.0.entry(target).or_default().push(objection);
    }

    fn add_record(&mut self, history: &History<'a>, walk: &HistoryWalk<'a>) {
        let Some(answer) = answering(walk) else {
            return;
        };
        // A grant in the same instant as the deletion of an older record is what replaced that.
        let is_tidying = answer.is_deletion() && history.events[0].time < answer.time;
        let until = answer.latest_time() - Millis::from(is_tidying);
        self.add(
            ObjectionTarget::Use(history.usage),
            Objection {
                kind: DoubtKind::Replaced,
                event: answer.event,
                until,
            },
        );

        let refusal = walk
            .events
            .iter()
            .rfind(|facts| !facts.is_deletion() && facts.state.is_some());
        let refusal = if answer.is_deletion() {
            refusal.unwrap_or(answer)
        } else {
            answer
        };
        if history.usage.application.is_none() && walk.terms.state().is_some_and(State::withdraws) {
            let objection = Objection {
                kind: DoubtKind::GlobalRefusal,
                event: refusal.event,
                until: refusal.latest_time(),
            };
            self.add(ObjectionTarget::AnyApplication(history.usage), objection);
        }
    }

    fn add_withdrawal(&mut self, withdrawal: &Facts<'a>, consents: &Consents<'a>) {
        let kind = match withdrawal {
            _ if withdrawal.has_failed() => DoubtKind::FailedWithdrawal,
            _ if !withdrawal.has_time() => DoubtKind::Order,
            _ => DoubtKind::Unplaced,
        };
        let until = if withdrawal.has_time() {
            withdrawal.latest_time()
        } else {
            Millis::MAX
        };
        let (objection, usage) = (
            Objection {
                kind,
                event: withdrawal.event,
                until,
            },
            consents.use_of(withdrawal),
        );

        withdrawal
            .consent
            .into_iter()
            .for_each(|consent| self.add(ObjectionTarget::Consent(consent), objection));
        if withdrawal.is_whole
            || withdrawal
                .consent
                .is_some_and(|consent| consents.knows(consent))
        {
            self.add(ObjectionTarget::Use(usage), objection);
            if usage.application.is_none() && !withdrawal.is_deletion() {
                self.add(ObjectionTarget::AnyApplication(usage), objection);
            }
        } else if usage.purpose.is_some() || withdrawal.consent.is_none() {
            self.add(ObjectionTarget::PartOfUse(usage), objection);
        }
    }

    /// The doubts about the grant that `walk` has come to.
    pub fn to(&self, history: &History<'a>, walk: &HistoryWalk<'a>) -> Vec<Doubt> {
        if self.0.is_empty() {
            return Vec::new();
        }
        let usage = history.usage;
        let own = [
            history.consent.map(ObjectionTarget::Consent),
            Some(ObjectionTarget::Use(usage)),
            usage
                .application
                .map(|_| ObjectionTarget::AnyApplication(usage.global())),
        ];
        let targets = own
            .into_iter()
            .flatten()
            .chain(usage.parts().map(ObjectionTarget::PartOfUse));
        let lists: Vec<_> = targets.filter_map(|target| self.0.get(&target)).collect();
        let Some(answer) = (!lists.is_empty()).then(|| answering(walk)).flatten() else {
            return Vec::new();
        };

        let latest = lists
            .iter()
            .flat_map(|list| list.iter().rev().take(Doubt::MAX_CITED));
        let standing: Vec<_> = latest
            .filter(|objection| objection.until >= answer.time)
            .collect();
        let of_kind = |kind| {
            standing
                .iter()
                .filter(move |objection| objection.kind == kind)
                .map(|objection| objection.event)
        };
        DoubtKind::ALL
            .into_iter()
            .filter_map(|kind| Doubt::about(kind, of_kind(kind)))
            .collect()
    }
}
