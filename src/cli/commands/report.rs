//! `report`: writes an evidence report as HTML or Markdown.
//!
//! The output path is checked before any events are loaded, so that a mistake in it does not cost a long wait.

use crate::{
    backend::{Cancel, HistoryScope, Selection},
    cli::{
        args,
        load::{LoadPlan, load},
        messages::print_message,
        setup::{AskedTime, Setup},
        start::protected_files,
        subjects,
    },
    files::IfExists,
    jobs::report::{Report, ReportFormat},
    source::LoadStatus,
    text,
};
use anyhow::ensure;

/// Runs `report`.
pub fn run(args: args::ReportArgs) -> anyhow::Result<LoadStatus> {
    let setup = Setup::new(args.common)?;
    let path = &args.output;
    // This fails unless the extension names a format.
    ReportFormat::from_path(path)?;
    protected_files(&setup)?.check(path)?;
    ensure!(
        args.force || !path.exists(),
        "{} exists: choose another name, or replace it with --force",
        path.display()
    );
    let asked_time = AskedTime::new("--at", args.question.at.as_deref(), &setup.zone)?;
    let marks = setup.open_notebook()?.marks;

    let loaded = load(&setup, &LoadPlan::for_all_events())?;
    let subjects = subjects::from_names(&args.question.subject);
    let histories = loaded.backend.histories(
        HistoryScope::for_report(&subjects, &Selection::default()),
        &Cancel::default(),
    )?;
    subjects::warn_about_unknown(&subjects, &histories, &*loaded.backend, &setup)?;
    loaded.explain_if_empty(&setup)?;

    let span = asked_time.span();
    let is_whole_day = span.end > span.start + 1;
    let report = Report {
        loaded: histories,
        subjects,
        any_version: setup.any_version.clone(),
        selection: None,
        at: span.start,
        day_end: is_whole_day.then_some(span.end),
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
    let if_exists = if args.force {
        IfExists::Replace
    } else {
        IfExists::Fail
    };
    let saved = report.save(path, if_exists)?;

    print_message(&format!(
        "wrote {} with {}",
        path.display(),
        text::format_count(saved.events, "event")
    ));
    if saved.later_changes.headline().is_some() {
        print_message(&saved.later_changes.lines().join("\n"));
    }
    Ok(report.status)
}
