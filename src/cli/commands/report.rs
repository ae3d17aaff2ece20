//! `report`: evidence as HTML or Markdown.

use crate::{
    backend::{Cancel, Selection},
    cli::{
        args,
        load::{Plan, load},
        messages::say,
        setup::{Setup, moment},
        start::protected,
        subjects,
    },
    event::time,
    output::report::{Format, Report},
    source::Status,
    text,
};
use anyhow::ensure;

pub fn run(args: args::Report) -> anyhow::Result<Status> {
    let (setup, path) = (Setup::new(args.common)?, &args.output);
    Format::of(path)?;
    protected(&setup)?.check(path)?;
    ensure!(
        args.force || !path.exists(),
        "{} exists: choose another name, or replace it with --force",
        path.display()
    );
    let (at, marks) = (moment("--at", args.question.at.as_deref(), &setup.zone)?, setup.notebook()?.marks);
    let loaded = load(&setup, &Plan::needing_all())?;
    let subjects = subjects::named(&args.question.subject);
    let histories = loaded.backend.for_report(&subjects, &Selection::default(), &Cancel::default())?;
    for unknown in subjects.iter().filter(|whom| whom.naming(&histories.events).is_empty()) {
        subjects::say_unknown(unknown, &*loaded.backend, &setup)?;
    }
    loaded.explain_if_empty(&setup)?;
    let report = Report {
        loaded: histories,
        subjects,
        any_version: setup.any_version.clone(),
        selection: None,
        at: at.map_or_else(time::now, |at| at.at),
        period: setup.period(),
        omissions: loaded.status.omissions(&setup.zone),
        status: loaded.status,
        has_notes: !args.no_notes,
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
