//! The answer to "may we use these people's data?": a row for each entry of a list, and a summary.

use super::{
    Masking, caveats, doubts,
    rows::{Cell, Form},
    state::{Heading, masked},
    table,
};
use crate::{
    analysis::{
        AnyVersion, Basis, Person, Record, Verdict,
        check::{APPLICATION_FIELDS, Fit, FitBy, List, Outcome, Use},
        subject::Whom,
    },
    backend::{Backend, Cancel, Selection},
    event::{
        Field, Fields, Status,
        time::{Millis, Zone},
    },
    filter::{Filter, Scope, Selector},
    text::{self, fold},
};
use anyhow::bail;

const NO_RECORD: &str = "no-record";
const NEAREST_NAMES: usize = 3;

#[derive(Clone, Default)]
pub struct Checked {
    pub entry: String,
    /// `None` where there is no record.
    pub verdict: Option<Verdict>,
    pub reason: String,
    subject: Option<String>,
    consent_id: Option<String>,
    event_id: Option<String>,
    event_time: Option<Millis>,
}

impl Checked {
    pub fn verdict_name(&self) -> &'static str {
        self.verdict.map_or(NO_RECORD, Verdict::name)
    }
}

/// What a record says, such as `opt-out since 2026-10-01 14:02:11`.
fn standing(record: &Record<'_>, masking: &Masking) -> String {
    let (state, zone) = (Heading::State.cell(record, masking), record.zone());
    let when = |field| record.instant(field).map(|at| zone.short(at)).unwrap_or_default();
    let application =
        masked(record, Field::Application, masking).map(|name| format!(" for {name}")).unwrap_or_default();
    match record.status() {
        Status::Active => format!("{state}{application} since {}", zone.short(record.answering().key().time)),
        Status::Deleted => {
            format!("the record{application} was deleted at {}", zone.short(record.deciding.key().time))
        }
        Status::Expired => format!("{state}{application} expired at {}", when(Field::End)),
        Status::NotStarted => format!("{state}{application} starts only at {}", when(Field::Start)),
    }
}

fn of_person(person: &Person<'_>, outcome: Outcome<'_>, masking: &Masking) -> Checked {
    let subject = masked(&person.best_named().event, Field::Subject, masking).map(String::from);
    let (verdict, reason, record) = match &outcome {
        Outcome::NoRecord => {
            return Checked {
                reason: "they have no record of this consent".into(),
                subject,
                ..Checked::default()
            };
        }
        Outcome::Mixed(record) => (
            Verdict::Unsure,
            format!("their records disagree: a grant, and {}", standing(record, masking)),
            record,
        ),
        Outcome::Decided(record) => {
            let doubts =
                record.doubts.iter().map(|doubt| format!("; {}", doubts::in_words(doubt, record, masking)));
            (record.verdict, standing(record, masking) + &doubts.collect::<String>(), record)
        }
    };
    let text = |field| masked(&**record, field, masking).map(String::from);
    let event_time = record.deciding.time();
    Checked {
        entry: String::new(),
        verdict: Some(verdict),
        reason,
        subject,
        consent_id: text(Field::ConsentId),
        event_id: text(Field::Id),
        event_time,
    }
}

fn of_entry(entry: &str, mut fits: Vec<Fit<Checked>>, masking: &Masking) -> Checked {
    if fits.iter().any(|fit| fit.by == FitBy::Uid) {
        fits.retain(|fit| fit.by != FitBy::UidInOtherCase);
    }
    let is_uid = fits.first().is_some_and(|fit| fit.by != FitBy::Username);
    let answer = match fits.len() {
        0 => Checked { reason: "no loaded event is about them".into(), ..Checked::default() },
        1 => fits.remove(0).answer,
        count => {
            let mut uids: Vec<_> =
                fits.iter().map(|fit| fit.answer.subject.as_deref().unwrap_or("no UID")).collect();
            uids.sort_unstable();
            uids.truncate(NEAREST_NAMES);
            let reason = format!(
                "it fits {} ({}): give the UID, or -q tenant=NAME",
                text::people(count),
                uids.join(", ")
            );
            Checked { verdict: Some(Verdict::Unsure), reason, ..Checked::default() }
        }
    };
    Checked {
        entry: masking.text(if is_uid { Field::Subject } else { Field::Username }, entry).into(),
        ..answer
    }
}

/// The values that loaded events have in any of `fields`, commonest first.
pub fn known_names(backend: &dyn Backend, fields: &[Field], cancel: &Cancel) -> anyhow::Result<Vec<String>> {
    let mut names = Vec::new();
    for &field in fields {
        let counts = backend.tally(&Selection::default(), &Selector::of(field), cancel)?.largest(usize::MAX);
        names.extend(counts.into_iter().filter_map(|count| count.label).filter(|name| !name.is_empty()));
    }
    let mut seen = foldhash::HashSet::default();
    names.retain(|name| seen.insert(fold(name).into_owned()));
    Ok(names)
}

/// One check of one list.
pub struct Check<'a> {
    pub list: &'a List,
    pub usage: &'a Use,
    pub at: Millis,
    /// Only people with an event that passes it are meant.
    pub tenants: &'a Filter,
    pub any_version: &'a AnyVersion,
    pub masking: &'a Masking,
}

pub struct Answer {
    /// One for each entry, in the list's order.
    pub rows: Vec<Checked>,
    pub summary: Vec<String>,
}

impl Check<'_> {
    /// A slip in a name would give a confident "no record" for everyone. Gives remarks on what is let through.
    fn verify_names(&self, backend: &dyn Backend, cancel: &Cancel) -> anyhow::Result<Vec<String>> {
        let mut remarks = Vec::new();
        for (part, value, fields) in self.usage.parts() {
            let mut known = known_names(backend, fields, cancel)?;
            if known.iter().any(|name| fold(name) == fold(value)) {
                continue;
            }
            // An application may well have no consents of its own.
            if fields == APPLICATION_FIELDS
                && text::nearest(value, known.iter().map(String::as_str)).is_none()
            {
                remarks
                    .push(format!("No event names the application `{value}`, so the global records count."));
                continue;
            }
            known.sort_by_cached_key(|name| (strsim::jaro_winkler(&fold(value), &fold(name)) * -1e6) as i64);
            let nearest: Vec<String> = known
                .iter()
                .take(NEAREST_NAMES)
                .map(|name| format!("`{}`", self.masking.text(fields[0], name)))
                .collect();
            let offer = if nearest.is_empty() {
                String::new()
            } else {
                format!(": did you mean {}?", nearest.join(" or "))
            };
            bail!("no loaded event has the {part} `{value}`{offer}");
        }
        Ok(remarks)
    }

    fn summary(&self, rows: &[Checked], backend: &dyn Backend, zone: &Zone) -> Vec<String> {
        let verdicts = [Some(Verdict::Granted), Some(Verdict::NotGranted), Some(Verdict::Unsure), None];
        let counts = verdicts.map(|verdict| {
            let count = rows.iter().filter(|row| row.verdict == verdict).count();
            format!("{} {}", text::grouped(count), verdict.map_or(NO_RECORD, Verdict::name))
        });
        let entries =
            if rows.len() == 1 { "1 entry".into() } else { format!("{} entries", text::grouped(rows.len())) };
        let mut sentences = vec![format!(
            "{entries} for {} as at {}: {}.",
            self.usage.purpose,
            zone.long(self.at),
            counts.join(", ")
        )];
        if let repeats @ 1.. = self.list.repeats() {
            sentences.push(format!(
                "The list has {} of an earlier entry; each keeps its row.",
                text::counted(repeats, "repeat")
            ));
        }
        sentences.extend(caveats::coverage(backend.summary().span, self.at, zone));
        sentences.push(format!("This shows what was recorded. {}", caveats::ONLY_WHAT_WAS_RECORDED));
        sentences
    }

    pub fn run(&self, backend: &dyn Backend, zone: &Zone, cancel: &Cancel) -> anyhow::Result<Answer> {
        let is_of_tenants = |scope: &Scope| {
            [Field::TenantName, Field::TenantId].iter().any(|field| scope.covers(field.path()))
        };
        if !self
            .tenants
            .terms()
            .iter()
            .all(|(term, _)| term.selector.scope != Scope::Everything && is_of_tenants(&term.selector.scope))
        {
            bail!(
                "a filter could hide someone's refusal, so `check` takes only one on the tenant: use --attribute, --access or --app"
            );
        }
        let remarks = self.verify_names(backend, cancel)?;
        let whom: Vec<Whom> = self.list.entries().iter().cloned().map(Whom::Named).collect();
        let mut fits: Vec<Vec<Fit<Checked>>> = whom.iter().map(|_| Vec::new()).collect();
        backend.each_history(&whom, cancel, &mut |histories| {
            let basis = Basis { at: self.at, catalog: &histories.catalog, any_version: self.any_version };
            let is_meant = |person: &Person<'_>| person.rows().any(|event| self.tenants.matches(&event));
            let found = self.list.check(&histories.events, self.usage, basis, is_meant, |person, outcome| {
                of_person(person, outcome, self.masking)
            });
            found.into_iter().for_each(|fit| fits[fit.entry].push(fit));
            Ok(())
        })?;
        let rows: Vec<Checked> = self
            .list
            .entries()
            .iter()
            .zip(fits)
            .map(|(entry, fits)| of_entry(entry, fits, self.masking))
            .collect();
        Ok(Answer { summary: [self.summary(&rows, backend, zone), remarks].concat(), rows })
    }
}

pub struct CheckedForm;

impl Form<Checked> for CheckedForm {
    fn keys(&self) -> Vec<&'static str> {
        vec!["entry", "verdict", "reason", "subject", "consent_id", "event_id", "event_time"]
    }

    fn cells<'a>(&'a self, row: &'a Checked) -> Vec<Cell<'a>> {
        let texts = [
            Some(&*row.entry),
            Some(row.verdict_name()),
            Some(&row.reason),
            row.subject.as_deref(),
            row.consent_id.as_deref(),
            row.event_id.as_deref(),
        ];
        texts.into_iter().map(Cell::text).chain([row.event_time.map_or(Cell::Null, Cell::Instant)]).collect()
    }

    fn titles(&self) -> Vec<&'static str> {
        vec!["entry", "verdict", "event", "reason"]
    }

    fn table_row(&self, row: &Checked) -> table::Row {
        [
            row.entry.clone(),
            row.verdict_name().into(),
            row.event_id.clone().unwrap_or_default(),
            row.reason.clone(),
        ]
        .into()
    }
}
