//! Answers "may we use these people's data?", with one row for each row of a list.
//!
//! Every row gets an answer, whatever is wrong with it, so that the output always lines up with the list.

mod names;
mod reason;
mod row;
mod selection;

pub use names::RequestedUse;
pub use row::{CheckedForm, CheckedRow, ListVerdict};
pub use selection::{CheckFilter, check_counted_field, list_keys};

use crate::{
    backend::{Backend, Cancel, Selection},
    consent::{
        AnyVersion, Catalog, Person,
        identity::subject::SubjectQuery,
        verdict::check::{Fit, FitBy, Judge, NameList, WantedUse},
    },
    event::time::{Millis, Zone},
    output::{Masking, warnings::caveats},
    source::list::{List, ListTime, row_numbers},
    text,
};
use names::NameResolver;
use row::{EntryAnswer, EntryDoubt};
use std::{ops::Range, sync::Arc};

/// When the entries of a list are judged.
pub enum CheckTime {
    /// All at the start of this span. A change within the span is remarked on.
    Once(Range<Millis>),
    /// Each row at its own time, from the list's column of this name.
    PerRow {
        column: String,
        times: Vec<ListTime>,
    },
}

/// One check of one list.
pub struct Check<'a> {
    pub list: &'a Arc<List>,
    pub requested: &'a RequestedUse,
    pub time: &'a CheckTime,
    pub filter: &'a CheckFilter,
    pub any_version: &'a AnyVersion,
    pub masking: &'a Masking,
    pub zone: &'a Zone,
}

pub struct CheckResult {
    /// One for each row of the list, in its order.
    pub rows: Vec<CheckedRow>,
    /// Sentences about the whole list, of which the first counts the verdicts.
    pub summary: Vec<String>,
    /// Some row is unsure only because its own time is unreadable or not precise enough.
    pub has_unusable_times: bool,
}

/// The answer for an entry, if it means one particular person.
struct Candidate {
    fit: Fit,
    answer: EntryAnswer,
}

impl CheckTime {
    fn of_row(&self, index: usize) -> ListTime {
        match self {
            Self::Once(span) => Ok(span.clone()),
            Self::PerRow { times, .. } => times[index].clone(),
        }
    }

    /// Returns the latest instant that is judged.
    fn latest(&self) -> Millis {
        match self {
            Self::Once(span) => span.start,
            Self::PerRow { times, .. } => times
                .iter()
                .flatten()
                .map(|span| span.start)
                .max()
                .unwrap_or(0),
        }
    }
}

impl Check<'_> {
    pub fn run(&self, backend: &dyn Backend, cancel: &Cancel) -> anyhow::Result<CheckResult> {
        let tenants = Selection::matching(self.filter.tenants.clone());
        let mut resolver = NameResolver {
            backend,
            tenants: &tenants,
            masking: self.masking,
            cancel,
            remarks: Vec::new(),
        };
        let wanted = resolver.resolve(self.requested)?;

        let names = NameList::new(self.list.rows.iter().map(|row| row.entry.clone()).collect());
        let whom: Vec<SubjectQuery> = names
            .distinct_names()
            .map(|name| SubjectQuery::Named(name.into()))
            .collect();
        let mut candidates: Vec<Vec<Candidate>> =
            self.list.rows.iter().map(|_| Vec::new()).collect();
        backend.stream_histories(&whom, cancel, &mut |histories| {
            let judge_person = |person: &Person<'_>, fits: &[Fit]| {
                self.judge_person(person, fits, &wanted, &histories.catalog)
            };
            for candidate in names.map_people(&histories.events, &histories.catalog, judge_person) {
                candidates[candidate.fit.entry].push(candidate);
            }
            Ok(())
        })?;

        let fits_nobody = candidates.iter().all(Vec::is_empty);
        let rows: Vec<CheckedRow> = candidates
            .into_iter()
            .enumerate()
            .map(|(index, candidates)| self.row(index, candidates))
            .collect();
        let time_remarks = self.remarks_on_row_times(&rows);
        let has_unusable_times = !time_remarks.is_empty();
        let mut summary = vec![self.headline(&rows)];
        if fits_nobody && !has_unusable_times {
            summary.push(
                "No entry fits anyone in the loaded events: is it the right column, and tenant?"
                    .into(),
            );
        }
        summary.extend(time_remarks);
        summary.extend(remark_on_later_changes(&rows));
        summary.extend(self.remark_on_repeats(&names));
        summary.extend(caveats::coverage(
            backend.summary().span,
            self.time.latest(),
            self.zone,
        ));
        summary.push(format!(
            "This shows what was recorded. {}",
            caveats::ONLY_WHAT_WAS_RECORDED
        ));
        summary.extend(resolver.remarks);
        Ok(CheckResult {
            rows,
            summary,
            has_unusable_times,
        })
    }

    /// Answers each of the entries that fit `person`, as if it could mean nobody else.
    fn judge_person(
        &self,
        person: &Person<'_>,
        fits: &[Fit],
        wanted: &WantedUse,
        catalog: &Catalog,
    ) -> Vec<Candidate> {
        if !person
            .rows()
            .any(|event| self.filter.tenants.matches(&event))
        {
            return Vec::new();
        }
        let judge = Judge::new(person, wanted, catalog, self.any_version);
        let mut candidates = Vec::with_capacity(fits.len());
        for &fit in fits {
            let Ok(span) = self.time.of_row(fit.entry) else {
                continue;
            };
            let username =
                (fit.by == FitBy::Username).then(|| self.list.rows[fit.entry].entry.as_str());
            let (judgement, change) = judge.judge(username, span);
            let mut answer =
                EntryAnswer::from_judgement(person, &judgement, self.zone, self.masking);
            match (change, self.time) {
                (Some(change), CheckTime::Once(_)) => answer.note_later_change(change, self.zone),
                (Some(change), CheckTime::PerRow { .. }) => {
                    answer.note_imprecise_time(change, self.zone);
                }
                (None, _) => {}
            }
            candidates.push(Candidate { fit, answer });
        }
        candidates
    }

    /// Makes the row at `index` from the answers of everyone whom its entry fits.
    fn row(&self, index: usize, mut candidates: Vec<Candidate>) -> CheckedRow {
        if candidates
            .iter()
            .any(|candidate| candidate.fit.by == FitBy::Uid)
        {
            candidates.retain(|candidate| candidate.fit.by != FitBy::UidInOtherCase);
        }
        let is_uid = candidates
            .first()
            .is_some_and(|candidate| candidate.fit.by != FitBy::Username);
        let time = self.time.of_row(index);
        let answer = if self.list.rows[index].entry.is_empty() {
            EntryAnswer::new(ListVerdict::NoRecord, "the cell is blank")
        } else if let Err(cause) = time {
            EntryAnswer::unsure(
                EntryDoubt::UnreadableTime,
                format!("the row's time cannot be read: {cause}"),
            )
        } else if candidates.len() > 1 {
            let uids: Vec<_> = candidates
                .iter()
                .map(|candidate| candidate.answer.subject.as_deref())
                .collect();
            EntryAnswer::for_namesakes(&uids, self.masking)
        } else if let Some(only) = candidates.pop() {
            only.answer
        } else {
            EntryAnswer::new(ListVerdict::NoRecord, "no loaded event is about them")
        };
        let at = time.ok().map(|span| span.start);
        CheckedRow {
            list: self.list.clone(),
            index,
            is_uid,
            at,
            zone: self.zone.clone(),
            answer,
        }
    }

    fn headline(&self, rows: &[CheckedRow]) -> String {
        let counts = ListVerdict::ALL.map(|verdict| {
            let count = rows
                .iter()
                .filter(|row| row.answer.verdict == verdict)
                .count();
            format!("{} {}", text::format_number(count), verdict.name())
        });
        let when = match self.time {
            CheckTime::Once(span) => format!(" as at {}", self.zone.format_long(span.start)),
            CheckTime::PerRow { column, .. } => format!(", each at its time in `{column}`"),
        };
        format!(
            "{} for {}{when}: {}.",
            entries(rows.len()),
            self.requested.purpose,
            counts.join(", ")
        )
    }

    fn remarks_on_row_times(&self, rows: &[CheckedRow]) -> Vec<String> {
        let mut remarks = Vec::new();
        for (doubt, problem) in [
            (EntryDoubt::UnreadableTime, "a time that cannot be read"),
            (
                EntryDoubt::ImpreciseTime,
                "a date or a time that is not precise enough, since the verdict changed within it",
            ),
        ] {
            let doubtful = rows.iter().filter(|row| row.answer.has_doubt(doubt));
            let numbers: Vec<usize> = doubtful.map(CheckedRow::number).collect();
            if !numbers.is_empty() {
                remarks.push(format!(
                    "Unsure because of {problem}: {}.",
                    row_numbers(&numbers)
                ));
            }
        }
        remarks
    }

    /// In a send log, it is normal for a person to have several rows.
    fn remark_on_repeats(&self, names: &NameList) -> Option<String> {
        let repeats = names.repeats();
        (repeats > 0 && matches!(self.time, CheckTime::Once(_))).then(|| {
            format!(
                "The list has {} of an earlier entry; each keeps its row.",
                text::format_count(repeats, "repeat")
            )
        })
    }
}

fn entries(count: usize) -> String {
    if count == 1 {
        "1 entry".into()
    } else {
        format!("{} entries", text::format_number(count))
    }
}

fn remark_on_later_changes(rows: &[CheckedRow]) -> Option<String> {
    let changed: Vec<&CheckedRow> = rows
        .iter()
        .filter(|row| row.answer.changed_later_at.is_some())
        .collect();
    let first = changed
        .iter()
        .min_by_key(|row| row.answer.changed_later_at)?;
    let numbers: Vec<usize> = changed.iter().map(|row| row.number()).collect();
    Some(format!(
        "A date means its midnight, and the verdict of {} changed later that day, first at {}: {}.",
        entries(changed.len()),
        first.zone.format_with_zone(first.answer.changed_later_at?),
        row_numbers(&numbers)
    ))
}
