//! `state`: consent records as they stood at an instant.

use crate::{
    analysis::{Basis, RECORD_KEYS, Replay, subject::Subjects},
    backend::{Cancel, Selection},
    cli::{
        args,
        load::{Loaded, Plan, load, say_why_nothing_matches},
        messages::{output, say},
        setup::{Setup, moment},
        subjects,
    },
    event::time,
    output::state,
    source::Status,
    store::Diagnosis,
    text,
};
use rayon::prelude::*;
use std::io::{self, IsTerminal, Write};

pub fn run(args: args::State) -> anyhow::Result<Status> {
    let setup = Setup::new(args.common)?;
    let at = moment("--at", args.question.at.as_deref(), &setup.zone)?;
    let Loaded { backend, status, .. } =
        load(&setup, &Plan { own_keys: &RECORD_KEYS, ..Plan::needing_all() })?;
    let (at, whom) = (at.map_or_else(time::now, |at| at.at), subjects::named(&args.question));
    let histories = match whom.is_empty() {
        true => backend.surroundings(&Selection::default(), &Cancel::default())?,
        false => backend.histories_of(&whom, &Cancel::default())?,
    };
    let basis = Basis { at, catalog: &histories.catalog, any_version: &setup.any_version };
    let replay = if whom.is_empty() {
        Replay::of(&histories.events, basis)
    } else {
        let subjects = Subjects::among(&histories.events, &whom, basis.catalog);
        subjects::check_names(&whom, &subjects, basis.catalog, &*backend, &setup)?;
        Replay::of_people(subjects.people.par_iter(), basis)
    };
    if !replay.records.is_empty() && !replay.records.par_iter().any(|record| setup.filter.matches(record)) {
        let mut diagnosis = Diagnosis::new(&setup.filter);
        diagnosis.observe_all(&histories.events, || false);
        diagnosis.judge_by(|clause| replay.records.par_iter().any(|record| clause.matches(record)));
        say_why_nothing_matches(&setup, &diagnosis, "record");
    }
    let replay = replay.matching(&setup.filter);
    let usual = if io::stdout().is_terminal() { state::Format::Table } else { state::Format::Ndjson };
    let mut out = output();
    state::write(&mut out, &replay.records, args.format.unwrap_or(usual), &setup.masking)?;
    out.flush()?;
    let caveats = state::caveats(&replay, backend.summary().span, at, &setup.zone).join("\n");
    say(&format!(
        "{} as at {}.\n{caveats}",
        text::counted(replay.records.len(), "record"),
        setup.zone.long(at)
    ));
    Ok(status)
}
