//! `state`, `findings` and `report`: the commands that need every event before they can answer.

use super::{
    args,
    commentary::say,
    gather::{Plan, gather_rows},
    output,
    setup::{Setup, moment},
};
use crate::{
    analysis::{self, RECORD_KEYS, Replay, events_of_subject},
    event::{Field, time},
    output::{findings, report, state},
    source::Status,
    store::Rows,
    text,
};
use anyhow::ensure;
use std::io::{self, IsTerminal, Write};

fn needing_all() -> Plan<'static> {
    Plan { needs_all: true, ..Plan::default() }
}

/// The events of the subject that was asked about, or of everyone. Says so if that is not one person.
fn population(setup: &Setup, all: &Rows, subject: Option<&str>) -> Rows {
    let Some(name) = subject else { return all.clone() };
    let events = events_of_subject(all, name);
    if events.is_empty() {
        say(&format!(
            "no loaded event is about `{}`, so their consents are unknown",
            setup.lens.text(Field::Username, name)
        ));
    }
    let subjects = events.distinct(&[Field::Subject]);
    if subjects > 1 {
        say(&format!(
            "{subjects} subjects have had that name, and all are included: give a UID for one of them"
        ));
    }
    events
}

pub fn state(args: args::State) -> anyhow::Result<Status> {
    let setup = Setup::new(args.common)?;
    let at = moment("--at", args.question.at.as_deref(), &setup.zone)?;
    let (all, status) = gather_rows(&setup, &Plan { own_keys: &RECORD_KEYS, ..needing_all() })?;
    let at = at.map_or_else(time::now, |at| at.at);
    let events = population(&setup, &all, args.question.subject.as_deref());
    let replay = Replay::of(&events, at).by_last_change().with_doubts().matching(&setup.filter);
    let format = args.format.unwrap_or(if io::stdout().is_terminal() {
        state::Format::Table
    } else {
        state::Format::Ndjson
    });
    let mut out = output();
    state::write(&mut out, &replay.records, format, &setup.lens)?;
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
    let (all, status) = gather_rows(&setup, &needing_all())?;
    let found = analysis::findings::find(&all, &status.conflicting_ids, &setup.config.findings);
    let shown = analysis::findings::concerning(&found, &all.matching(&setup.filter.expr));
    let format = args.format.unwrap_or(if io::stdout().is_terminal() {
        findings::Format::Table
    } else {
        findings::Format::Ndjson
    });
    let mut out = output();
    findings::write(&mut out, &shown, &all, format, &setup.lens, &setup.zone)?;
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
    let (all, status) = gather_rows(&setup, &needing_all())?;
    population(&setup, &all, args.question.subject.as_deref());
    let report = report::Report {
        all,
        subject: args.question.subject,
        selection: None,
        at: at.map_or_else(time::now, |at| at.at),
        period: setup.period(),
        omissions: status.omissions(&setup.zone),
        status,
        marks,
        filter: setup.filter,
        zone: setup.zone,
        thresholds: setup.config.findings,
        lens: setup.lens,
    };
    let events = report.save(path, args.force)?;
    say(&format!("wrote {} with {}", path.display(), text::counted(events, "event")));
    Ok(report.status)
}
