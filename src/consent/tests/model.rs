//! A slow, plain model of the replay, and generated histories on which the real one must agree with it.

use crate::{
    consent::{AnyVersion, Basis, Catalog, DerivedDiffs, People, Population, Replay, Verdict},
    event::{Field, Fields},
    findings,
    output::{Masking, forms::state},
    store::{Rows, projected, rows_of},
    trials,
};
use proptest::prelude::*;
use serde_json::json;
use std::collections::BTreeMap;

const T0: i64 = 1_790_000_000;
const OPT_IN: u8 = 3;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum ModelAction {
    Created,
    Modified,
    Deleted,
}

/// Which record: its tenant, its subject, and its number, of which 2 is an application's.
type Owner = (u8, u8, u8);

#[derive(Debug, Clone)]
struct ModelEvent {
    owner: Owner,
    second: i64,
    action: ModelAction,
    state: u8,
    version: u8,
    end: Option<i64>,
    is_sparse: bool,
    has_failed: bool,
    by_api: bool,
}

fn is_global((_, _, number): Owner) -> bool {
    number != 2
}

impl ModelEvent {
    fn json(&self, id: usize) -> String {
        let (tenant, subject, _) = self.owner;
        let mut data = json!({
            "action": format!("{:?}", self.action), "result": if self.has_failed { "failure" } else { "success" },
            "consent_id": format!("{:?}", self.owner), "subject": format!("S{subject}"), "consent_state": self.state,
            "performedby_type": if self.by_api { "api" } else { "user" },
        });
        if !self.is_sparse {
            (data["purpose_id"], data["purpose_version"]) = (json!("news"), json!(self.version));
            (data["consent_start_time"], data["consent_end_time"]) =
                (json!(T0), json!(self.end.map(|end| T0 + end)));
            data["applicationname"] = json!((!is_global(self.owner)).then_some("Shop"));
        }
        json!({"id": id.to_string(), "time": (T0 + self.second) * 1000, "tenantname": format!("t{tenant}"), "data": data}).to_string()
    }
}

/// Each record is created, and then has up to four events at few enough instants that some tie.
fn histories() -> impl Strategy<Value = Vec<ModelEvent>> {
    let chance = prop::bool::weighted;
    let deed = (
        0..4_i64,
        chance(0.2),
        chance(0.65),
        chance(0.1),
        prop::option::weighted(0.3, 1..9_i64),
        chance(0.3),
        chance(0.15),
        any::<bool>(),
    );
    let history = (0..3_i64, prop::collection::vec(deed, 1..5));
    prop::collection::btree_map((0..2_u8, 0..2_u8, 0..3_u8), history, 1..7).prop_map(|records| {
        let mut deeds = Vec::new();
        for (owner, (born, steps)) in records {
            for (step, (later, deletes, grants, is_newer, end, is_sparse, has_failed, by_api)) in
                steps.into_iter().enumerate()
            {
                let is_first = step == 0;
                deeds.push(ModelEvent {
                    owner,
                    second: born + if is_first { 0 } else { later },
                    action: if is_first {
                        ModelAction::Created
                    } else if deletes {
                        ModelAction::Deleted
                    } else {
                        ModelAction::Modified
                    },
                    state: if grants { OPT_IN } else { 4 },
                    version: 1 + u8::from(is_newer),
                    end,
                    is_sparse: is_sparse && !is_first,
                    has_failed: has_failed && !is_first,
                    by_api,
                });
            }
        }
        deeds
    })
}

/// A record after its events in one order.
#[derive(Default)]
struct ModelRecord {
    state: u8,
    version: u8,
    end: Option<i64>,
    is_deleted: bool,
    is_end_unknown: bool,
}

impl ModelRecord {
    fn after(mut self, deed: &ModelEvent) -> Self {
        (self.state, self.is_deleted) = (deed.state, deed.action == ModelAction::Deleted);
        if !deed.is_sparse {
            (self.version, self.end, self.is_end_unknown) = (deed.version, deed.end, false);
        } else if self.is_a_grant() && self.end.is_some_and(|end| end <= deed.second) {
            self.is_end_unknown = true;
        }
        self
    }

    fn is_a_grant(&self) -> bool {
        self.state == OPT_IN && !self.is_deleted
    }

    fn grants(&self, at: i64) -> bool {
        self.is_a_grant() && self.end.is_none_or(|end| at < end)
    }
}

fn orders<'a>(deeds: &[&'a ModelEvent]) -> Vec<Vec<&'a ModelEvent>> {
    let Some(earliest) = deeds.iter().map(|deed| (deed.second, deed.action)).min() else {
        return vec![Vec::new()];
    };
    let mut all = Vec::new();
    for place in
        (0..deeds.len()).filter(|&place| (deeds[place].second, deeds[place].action) == earliest)
    {
        let mut rest = deeds.to_vec();
        let first = rest.remove(place);
        all.extend(
            orders(&rest)
                .into_iter()
                .map(|order| [vec![first], order].concat()),
        );
    }
    all
}

struct Model<'a> {
    deeds: Vec<&'a ModelEvent>,
    at: i64,
}

impl Model<'_> {
    fn successes(&self, owner: Owner) -> Vec<&ModelEvent> {
        self.deeds
            .iter()
            .copied()
            .filter(|deed| deed.owner == owner && !deed.has_failed)
            .collect()
    }

    fn outcomes(&self, owner: Owner) -> Vec<ModelRecord> {
        let orders = orders(&self.successes(owner));
        orders
            .into_iter()
            .map(|order| {
                order
                    .into_iter()
                    .fold(ModelRecord::default(), ModelRecord::after)
            })
            .collect()
    }

    /// Whether `deed`, of the same person, speaks against a grant that `owner` got at `granted_at`.
    fn objects(&self, deed: &ModelEvent, owner: Owner, granted_at: i64) -> bool {
        let is_same_use = is_global(deed.owner) == is_global(owner);
        let is_deletion = deed.action == ModelAction::Deleted;
        if deed.second < granted_at {
            return false;
        } else if deed.has_failed {
            let withdraws = is_deletion || deed.state != OPT_IN;
            return withdraws && (is_same_use || (is_global(deed.owner) && !is_deletion));
        }
        let (others, outcomes) = (self.successes(deed.owner), self.outcomes(deed.owner));
        let is_last = others
            .iter()
            .all(|other| (other.second, other.action) <= (deed.second, deed.action));
        let is_tidying = is_deletion
            && deed.second == granted_at
            && others.iter().any(|other| other.second < deed.second);
        let replaces = is_same_use
            && is_last
            && !is_tidying
            && outcomes.iter().any(|outcome| !outcome.grants(self.at));
        let refuses = !is_same_use
            && is_global(deed.owner)
            && !is_deletion
            && outcomes.iter().any(|outcome| outcome.state != OPT_IN);
        deed.owner != owner && (replaces || refuses)
    }

    fn verdict(&self, owner: Owner) -> Verdict {
        let outcomes = self.outcomes(owner);
        if !outcomes.iter().any(|outcome| {
            outcome.grants(self.at) || (outcome.is_a_grant() && outcome.is_end_unknown)
        }) {
            return Verdict::NotGranted;
        }
        let of_tenant = || self.deeds.iter().filter(|deed| deed.owner.0 == owner.0);
        let newest = of_tenant()
            .filter(|deed| !deed.is_sparse)
            .map(|deed| deed.version)
            .max();
        let granted_at = self
            .successes(owner)
            .iter()
            .map(|deed| deed.second)
            .max()
            .unwrap();
        let is_sure = outcomes
            .iter()
            .all(|outcome| outcome.grants(self.at) && Some(outcome.version) == newest)
            && !of_tenant()
                .any(|deed| deed.owner.1 == owner.1 && self.objects(deed, owner, granted_at));
        if is_sure {
            Verdict::Granted
        } else {
            Verdict::Unsure
        }
    }
}

fn with_replay<T>(rows: &Rows, second: i64, read: impl FnOnce(Replay<'_>) -> T) -> T {
    read(Replay::of(
        rows,
        Basis {
            at: (T0 + second) * 1000,
            catalog: &Catalog::of(rows),
            any_version: &AnyVersion::default(),
        },
    ))
}

fn row_of(record: &crate::consent::Record<'_>) -> String {
    use crate::output::format::rows::{RowFormat, RowStyle, RowWriter};
    let mut out = Vec::new();
    let mut writer = RowWriter::new(
        &mut out,
        RowStyle {
            format: RowFormat::Ndjson,
            has_bom: false,
            zone: crate::event::time::Zone::UTC,
        },
    );
    writer
        .write(
            std::slice::from_ref(record),
            &state::RecordForm {
                masking: Masking::default(),
                headings: Vec::new(),
            },
        )
        .unwrap();
    writer.finish().unwrap();
    String::from_utf8(out).unwrap()
}

/// State and findings, with nothing in them that depends on the order of arrival.
fn records_and_findings(rows: &Rows, second: i64) -> Vec<String> {
    let mut answers: Vec<String> = with_replay(rows, second, |replay| {
        replay.records.iter().map(|record| row_of(record)).collect()
    });
    let found = findings::find(rows, &Catalog::of(rows), &[], &Default::default(), i64::MAX);
    answers.extend(found.iter().map(|finding| {
        Masking::default().message(&finding.message)
            + &finding.group
            + &format!("{:?}", finding.resolved)
    }));
    answers
}

/// The same, and the derived diffs.
fn answers(events: &[String], second: i64) -> Vec<String> {
    let rows = rows_of(events);
    let mut answers = records_and_findings(&rows, second);
    let derived = DerivedDiffs::find(&rows, rows.iter());
    let diffs: BTreeMap<_, _> = rows
        .iter()
        .map(|row| (row.text(Field::Id).unwrap().into_owned(), derived.diff(row)))
        .collect();
    answers.push(format!("{diffs:?}"));
    answers
}

fn events_of(deeds: &[ModelEvent]) -> Vec<String> {
    deeds
        .iter()
        .enumerate()
        .map(|(id, deed)| deed.json(id))
        .collect()
}

proptest! {
    #![proptest_config(trials(400))]

    #[test]
    fn the_replay_gives_the_verdicts_of_the_model(deeds in histories(), at in 0..9_i64) {
        let model = Model { deeds: deeds.iter().filter(|deed| deed.second <= at).collect(), at };
        let expected: BTreeMap<_, _> = model.deeds.iter().map(|deed| (format!("{:?}", deed.owner), model.verdict(deed.owner))).collect();
        let verdicts: BTreeMap<_, _> = with_replay(&rows_of(events_of(&deeds)), at, |replay| {
            replay.records.iter().map(|record| (record.text(Field::ConsentId).unwrap().into_owned(), record.verdict)).collect()
        });
        prop_assert_eq!(verdicts, expected);
    }
}

proptest! {
    #![proptest_config(trials(100))]

    #[test]
    fn the_order_of_the_input_changes_no_answer(deeds in histories(), at in 0..9_i64, seed: u64) {
        let mut events = events_of(&deeds);
        let in_order = answers(&events, at);
        fastrand::Rng::with_seed(seed).shuffle(&mut events);
        prop_assert_eq!(answers(&events, at), in_order);
    }

    #[test]
    fn the_fields_that_are_named_as_read_give_the_same_answers(deeds in histories(), at in 0..9_i64) {
        let (events, fields) = (events_of(&deeds), findings::fields());
        prop_assert_eq!(records_and_findings(&projected(&fields, &events), at), records_and_findings(&rows_of(&events), at));
    }

    #[test]
    fn the_number_of_shares_changes_no_answer(deeds in histories(), at in 0..9_i64, seed: u64) {
        let mut random = fastrand::Rng::with_seed(seed);
        let with_gaps = |event: String| {
            let lost = ["subject", "tenantname", "consent_id"].into_iter().filter(|_| random.u8(..4) == 0);
            lost.fold(event, |event, key| event.replace(key, &format!("lost_{key}")))
        };
        let rows = rows_of(events_of(&deeds).into_iter().map(with_gaps));
        let (catalog, any_version) = (&Catalog::of(&rows), &AnyVersion::default());
        let replayed = |shares| {
            let people = People::in_shares(&rows, catalog, shares);
            let basis = Basis { at: (T0 + at) * 1000, catalog, any_version };
            let replay = Replay::of_people(Population::Everyone(&people), basis);
            (replay.records.iter().map(row_of).collect::<Vec<_>>(), replay.unplaced)
        };
        prop_assert_eq!(replayed(7), replayed(1));
    }
}
