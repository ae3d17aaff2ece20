//! `report`: evidence as HTML or Markdown.

use crate::{
    backend::{Cancel, HistoryScope, Selection},
    cli::{
        args,
        load::{LoadPlan, load},
        messages::say,
        setup::{AskedTime, Setup},
        start::protected,
        subjects,
    },
    jobs::report::{Report, ReportFormat},
    source::LoadStatus,
    text,
};
use anyhow::ensure;

pub fn run(args: args::ReportArgs) -> anyhow::Result<LoadStatus> {
    let (setup, path) = (Setup::new(args.common)?, &args.output);
    ReportFormat::of(path)?;
    protected(&setup)?.check(path)?;
    ensure!(
        args.force || !path.exists(),
        "{} exists: choose another name, or replace it with --force",
        path.display()
    );
    let asked_time = AskedTime::new("--at", args.question.at.as_deref(), &setup.zone)?;
    let marks = setup.notebook()?.marks;
    let loaded = load(&setup, &LoadPlan::needing_all())?;
    let subjects = subjects::named(&args.question.subject);
    let histories = loaded.backend.histories(
        HistoryScope::for_report(&subjects, &Selection::default()),
        &Cancel::default(),
    )?;
    for unknown in subjects
        .iter()
        .filter(|whom| whom.naming(&histories.events).is_empty())
    {
        subjects::say_unknown(unknown, &*loaded.backend, &setup)?;
    }
    loaded.explain_if_empty(&setup)?;
    let span = asked_time.span();
    let report = Report {
        loaded: histories,
        subjects,
        any_version: setup.any_version.clone(),
        selection: None,
        at: span.start,
        day_end: (span.end > span.start + 1).then_some(span.end),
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
    let saved = report.save(path, args.force)?;
    say(&format!(
        "wrote {} with {}",
        path.display(),
        text::counted(saved.events, "event")
    ));
    if saved.later_changes.headline().is_some() {
        say(&saved.later_changes.lines().join("\n"));
    }
    Ok(report.status)
}
