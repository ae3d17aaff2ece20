//! `state`, `findings` and `report`: the commands that need every event before they can answer.

use super::{
    args,
    load::{Plan, diagnose, load_all, matching_or_explained, say_why_nothing_matches},
    messages::say,
    output,
    setup::{Setup, moment},
};
use crate::{
    analysis::{
        self, Basis, Catalog, RECORD_KEYS, Replay,
        subject::{Subjects, Whom, events_about},
    },
    event::{Field, time},
    filter::{Filter, quote_value},
    output::{doubts, findings, remarks, report, state},
    source::Status,
    store::{Diagnosis, Rows},
    text,
};
use anyhow::ensure;
use rayon::prelude::*;
use std::io::{self, IsTerminal, Write};

fn needing_all() -> Plan<'static> {
    Plan { needs_all: true, ..Plan::default() }
}

fn named(question: &args::Question) -> Vec<Whom> {
    question.subject.iter().cloned().map(Whom::Named).collect()
}

fn say_unknown(whom: &Whom, all: &Rows, setup: &Setup) {
    let name = setup.masking.text(Field::Username, whom.name());
    let as_filter = format!("user={0} OR subject={0}", quote_value(whom.name()));
    let mut diagnosis = Diagnosis::new(&Filter::parse(&as_filter, &setup.context, 0).unwrap_or_default());
    diagnosis.observe_all(all, || false);
    let near = diagnosis.fruitless().flat_map(|clause| clause.offers()).next();
    let offer = near.map(|near| format!("; did you mean `{}`?", remarks::near_label(near, &setup.masking)));
    say(&format!(
        "no loaded event is about `{name}`, so their consents are unknown{}",
        offer.unwrap_or_default()
    ));
}

/// Says where a name is not that of one person.
fn check_names(whom: &[Whom], subjects: &Subjects<'_>, catalog: &Catalog, all: &Rows, setup: &Setup) {
    for (whom, people) in whom.iter().zip(subjects.by_whom()) {
        let identities: Vec<_> = people.iter().map(|person| person.identity(catalog)).collect();
        match identities.len() {
            0 => say_unknown(whom, all, setup),
            1 => {}
            count => say(&format!(
                "{}\nThe records of all {count} subjects are listed: give one's UID, or -q tenant=NAME",
                doubts::namesakes(whom.name(), &identities, &setup.masking)
            )),
        }
    }
}

pub fn state(args: args::State) -> anyhow::Result<Status> {
    let setup = Setup::new(args.common)?;
    let at = moment("--at", args.question.at.as_deref(), &setup.zone)?;
    let (all, status) = load_all(&setup, &Plan { own_keys: &RECORD_KEYS, ..needing_all() })?;
    let at = at.map_or_else(time::now, |at| at.at);
    let (whom, catalog) = (named(&args.question), Catalog::of(&all));
    let basis = Basis { at, catalog: &catalog, any_version: &setup.any_version };
    let related = events_about(&whom, &all);
    let subjects = Subjects::among(&related, &whom, &catalog);
    check_names(&whom, &subjects, &catalog, &all, &setup);
    let replay = if whom.is_empty() {
        Replay::of(&all, basis)
    } else {
        Replay::of_people(subjects.people.par_iter(), basis)
    };
    if !replay.records.is_empty() && !replay.records.par_iter().any(|record| setup.filter.matches(record)) {
        let mut diagnosis = diagnose(&setup, &if whom.is_empty() { all.clone() } else { subjects.events() });
        diagnosis.judge_by(|clause| replay.records.par_iter().any(|record| clause.matches(record)));
        say_why_nothing_matches(&setup, &diagnosis, "record");
    }
    let replay = replay.matching(&setup.filter);
    let format = args.format.unwrap_or(if io::stdout().is_terminal() {
        state::Format::Table
    } else {
        state::Format::Ndjson
    });
    let mut out = output();
    state::write(&mut out, &replay.records, format, &setup.masking)?;
    out.flush()?;
    let caveats = state::caveats(&replay, all.span(), at, &setup.zone).join("\n");
    say(&format!(
        "{} as at {}.\n{caveats}",
        text::counted(replay.records.len(), "record"),
        setup.zone.long(at)
    ));
    Ok(status)
}

pub fn findings(args: args::Findings) -> anyhow::Result<Status> {
    let setup = Setup::new(args.common)?;
    let (all, status) = load_all(&setup, &needing_all())?;
    let found =
        analysis::findings::find(&all, &status.conflicting_ids, &setup.config.findings, time::Millis::MAX);
    let shown = analysis::findings::concerning(&found, &matching_or_explained(&setup, &all));
    let format = args.format.unwrap_or(if io::stdout().is_terminal() {
        findings::Format::Table
    } else {
        findings::Format::Ndjson
    });
    let mut out = output();
    findings::write(&mut out, &shown, &all, format, &setup.masking, &setup.zone)?;
    out.flush()?;
    if format == findings::Format::Table {
        say(&format!(
            "{} among {}",
            text::counted(shown.len(), "finding"),
            text::counted(all.len(), "event")
        ));
    }
    Ok(status)
}

pub fn report(args: args::Report) -> anyhow::Result<Status> {
    let (setup, path) = (Setup::new(args.common)?, &args.output);
    report::Format::of(path)?;
    super::start::protected(&setup)?.check(path)?;
    ensure!(
        args.force || !path.exists(),
        "{} exists: choose another name, or replace it with --force",
        path.display()
    );
    let (at, marks) = (moment("--at", args.question.at.as_deref(), &setup.zone)?, setup.notebook()?.marks);
    let (all, status) = load_all(&setup, &needing_all())?;
    let subjects = named(&args.question);
    subjects
        .iter()
        .filter(|whom| whom.naming(&all).is_empty())
        .for_each(|whom| say_unknown(whom, &all, &setup));
    matching_or_explained(&setup, &all);
    let report = report::Report {
        all,
        subjects,
        any_version: setup.any_version.clone(),
        selection: None,
        at: at.map_or_else(time::now, |at| at.at),
        period: setup.period(),
        omissions: status.omissions(&setup.zone),
        status,
        marks,
        filter: setup.filter,
        zone: setup.zone,
        thresholds: setup.config.findings,
        masking: setup.masking,
    };
    let events = report.save(path, args.force)?;
    say(&format!("wrote {} with {}", path.display(), text::counted(events, "event")));
    Ok(report.status)
}
