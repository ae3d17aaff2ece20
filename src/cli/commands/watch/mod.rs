//! `watch`: follows the sources, and prints an alert once for each new finding and each change in a source's health.
//!
//! A finding is a pattern in the events that deserves a look. The events that exist at the start are history: the rules
//! run on them, but only a finding that involves a new event raises an alert.

mod reporter;
mod review;

use crate::{
    cli::{
        args::{AlertFormat, WatchArgs},
        hook::ExecHook,
        load::{LoadPlan, ReadLoop, register_stop_flag},
        setup::Setup,
        start::{EventConsumer, start_sources},
    },
    filter::RowKind,
    source::{Health, LoadStatus, SourceStatus},
    store::Intake,
};
use anyhow::Result;
use reporter::AlertReporter;
use review::FindingReviewer;
use std::{
    io::{self, IsTerminal},
    sync::atomic::Ordering,
};

/// Runs `watch` until it is stopped or its sources end.
pub fn run(mut args: WatchArgs) -> Result<LoadStatus> {
    args.common.sources.follow = true;
    let setup = Setup::for_rows(args.common, RowKind::Finding)?;

    let default_format = if io::stdout().is_terminal() {
        AlertFormat::Table
    } else {
        AlertFormat::Ndjson
    };
    let format = args.format.unwrap_or(default_format);
    let hook = args
        .exec
        .map(|command| ExecHook::new(&command, args.exec_timeout));
    let mut reporter = AlertReporter::new(&setup, args.rule, format, hook);

    // The `--exec` commands that are queued must run even if watching has failed.
    let status = follow_sources(&setup, &mut reporter);
    reporter.finish();
    status
}

fn follow_sources(setup: &Setup, reporter: &mut AlertReporter<'_>) -> Result<LoadStatus> {
    let plan = LoadPlan {
        is_streaming: true,
        ..LoadPlan::for_all_events()
    };
    let is_stopped = register_stop_flag(setup)?;
    let intake = Intake {
        takes_missed: true,
        ..setup.intake()
    };
    let started = start_sources(setup, &intake, EventConsumer::Watch)?;
    let mut reviewer = FindingReviewer::new(setup, &started);

    let read_loop = ReadLoop {
        setup,
        plan: &plan,
        intake: &intake,
        is_stopped: is_stopped.clone(),
    };
    let bounded = read_loop.run(started.bounded, |bounded, segment| {
        if let Some(segment) = segment {
            reviewer.add_segment(bounded, segment);
        }

        let status = &bounded.collector.status;
        let is_ending = !status.is_running() || status.failure().is_some();
        let is_loading = status.sources.iter().any(is_loading_history);
        if !is_loading && (is_ending || reviewer.is_due()) {
            reviewer.review(bounded, reporter);
        }

        if is_ending {
            reporter.report_remaining_findings()?;
        } else {
            reporter.report_due_findings()?;
        }
        // The sources stop when the user stops the command, which deserves no alert.
        if !is_stopped.load(Ordering::Relaxed) {
            reporter.report_source_changes(status)?;
        }
        Ok(())
    })?;

    if !bounded.collector.status.was_cut_short {
        reviewer.review(&bounded, reporter);
    }
    reporter.report_remaining_findings()?;
    Ok(bounded.collector.status.clone())
}

/// Returns whether `source` works and is still loading.
///
/// A source that fails from the start is loading for ever, and must not hold up the alerts of the others.
fn is_loading_history(source: &SourceStatus) -> bool {
    source.is_loading && matches!(source.health, Health::Fine { .. })
}
