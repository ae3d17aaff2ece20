//! Builds one person's records at an instant, and decides their doubts and verdicts.
//!
//! A doubt has one of three sources: the person's other events ([`Objections`]), a newer version of the purpose in
//! anyone's events, or the consent's own history, if its period or its order is uncertain. The first two can only
//! weaken a grant. The last can also make a record that is no grant `unsure`.

use super::{
    basis::Basis,
    doubt::{Doubt, DoubtKind, Verdict},
    objections::Objections,
    record::Record,
};
use crate::{
    consent::{
        identity::person::Person,
        replay::{
            consents::Consents,
            history::{History, HistoryWalk},
            terms::Terms,
        },
    },
    event::{Action, State, time::Millis},
    store::Row,
};

/// A person's records at one instant: one for each history, which is `None` before the history's first event.
pub type RecordsAt<'a> = Vec<Option<Record<'a>>>;

/// Returns the person's records at `basis.at`, in the order of `consents.histories`.
pub fn records_at<'a>(
    person: &Person<'a>,
    consents: &Consents<'a>,
    basis: Basis<'_>,
) -> RecordsAt<'a> {
    let walks: Vec<HistoryWalk<'a>> = consents
        .histories
        .iter()
        .map(|history| history.walk_until(basis.at))
        .collect();
    let assessor = Assessor {
        person,
        identifying_event: person.most_identifying_event().event,
        objections: Objections::collect(consents, &walks, basis.at),
        basis,
    };

    let histories = consents.histories.iter().zip(&walks);
    histories
        .map(|(history, walk)| assessor.record(history, walk))
        .collect()
}

/// What all of one person's records at one instant have in common.
struct Assessor<'p, 'a> {
    person: &'p Person<'a>,
    identifying_event: Row<'a>,
    objections: Objections<'a>,
    basis: Basis<'p>,
}

impl<'a> Assessor<'_, 'a> {
    /// Returns the record that `walk` has arrived at, or `None` if the history has not started yet.
    fn record(&self, history: &History<'a>, walk: &HistoryWalk<'a>) -> Option<Record<'a>> {
        let Basis { at, catalog, .. } = self.basis;
        let (deciding, earlier) = walk.events.split_last()?;
        let tenant = self.person.tenant;
        let mut record = Record {
            deciding: deciding.event,
            earlier: earlier.iter().map(|facts| facts.event).collect(),
            identifying_event: self.identifying_event,
            terms: walk.terms,
            tenant: tenant.and_then(|tenant| catalog.tenant_label(tenant)),
            at,
            starts_midway: walk.events[0].action != Some(Action::Created),
            verdict: Verdict::NotGranted,
            doubts: Vec::new(),
        };

        record.doubts = self.doubts(&record, history, walk);
        record.verdict = verdict(walk, &record.doubts, at);
        Some(record)
    }

    /// Returns the doubts about `record`, at most one of each kind, sorted by kind.
    fn doubts(
        &self,
        record: &Record<'a>,
        history: &History<'a>,
        walk: &HistoryWalk<'a>,
    ) -> Vec<Doubt> {
        let at = self.basis.at;
        let mut doubts = Vec::new();
        if record.is_granted() {
            doubts = self.objections.doubts_about(history, walk);
            if let Some(doubt) = self.old_version_doubt(record, history) {
                doubts.push(doubt);
            }
        }

        let period_cause = walk.terms.uncertain_period_cause(at);
        if let Some(doubt) = Doubt::citing(DoubtKind::EndUnknown, period_cause) {
            doubts.push(doubt);
        }

        if let Some(mut doubt) = order_doubt(walk, at) {
            // A withdrawal without a time raises the same kind of doubt, so the two are merged.
            for untimed in doubts.extract_if(.., |doubt| doubt.kind == DoubtKind::Order) {
                doubt.events.splice(..0, untimed.events);
            }
            doubts.push(doubt);
        }

        doubts.sort_by_key(|doubt| doubt.kind);
        doubts
    }

    /// Returns a doubt if the purpose has a newer version than the one that was granted, and the user minds that.
    fn old_version_doubt(&self, record: &Record<'_>, history: &History<'_>) -> Option<Doubt> {
        let Basis {
            at,
            catalog,
            any_version,
        } = self.basis;
        let tenant = self.person.tenant;

        let latest = catalog.latest_release(history.usage.purpose?, tenant, at)?;
        let is_outdated = record.terms.version()? < latest.version;
        if !is_outdated || any_version.covers(record, tenant, catalog) {
            return None;
        }
        Some(Doubt {
            kind: DoubtKind::OldVersion,
            events: vec![latest.event.clone()],
            newer_version: Some(latest.version),
        })
    }
}

/// What some terms answer at an instant, in just enough detail to see whether two orders of events disagree.
#[derive(PartialEq)]
enum TermsAnswer {
    /// Two grants never disagree, even if one is an allow and the other an opt-in.
    Granted,
    NotGranted {
        state: Option<State>,
        has_uncertain_period: bool,
    },
}

impl TermsAnswer {
    fn new(terms: &Terms<'_>, at: Millis) -> Self {
        if terms.grants_at(at) {
            return Self::Granted;
        }
        Self::NotGranted {
            state: terms.state(),
            has_uncertain_period: terms.has_uncertain_period(at),
        }
    }
}

/// Returns a doubt if another order of some tied events would lead to a different answer.
fn order_doubt(walk: &HistoryWalk<'_>, at: Millis) -> Option<Doubt> {
    let disagreeing = walk.alternatives.iter().filter(|alternative| {
        TermsAnswer::new(&alternative.terms, at) != TermsAnswer::new(&walk.terms, at)
    });
    let tied_events = disagreeing.flat_map(|alternative| alternative.tied_events.iter().copied());
    Doubt::citing(DoubtKind::Order, tied_events)
}

/// Decides the verdict. Doubts matter only if some reading of the history makes it a grant.
fn verdict(walk: &HistoryWalk<'_>, doubts: &[Doubt], at: Millis) -> Verdict {
    let may_grant = |terms: &Terms<'_>| terms.grants_at(at) || terms.has_uncertain_period(at);
    let mut alternatives = walk.alternatives.iter();
    let may_be_granted =
        may_grant(&walk.terms) || alternatives.any(|alternative| may_grant(&alternative.terms));

    if !may_be_granted {
        Verdict::NotGranted
    } else if doubts.is_empty() {
        Verdict::Granted
    } else {
        Verdict::Unsure
    }
}
