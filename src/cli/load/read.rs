//! The loop that receives a command's events until its sources end, or until the user stops a tail.
//!
//! A tail is a run that keeps reading, with `--follow` or `--listen`. Events arrive in batches called segments. An
//! error in the command's output normally ends the loop, but with `--save` the history is still read to its end, so
//! that `| head` does not leave the file incomplete.

use super::{
    LoadPlan,
    warnings::{check_fields, explain_no_matches, warn_about_missing_changes},
};
use crate::{
    cli::{
        messages::{StatusMessages, print_message},
        setup::Setup,
        start::{EventConsumer, start_sources},
    },
    output::warnings::remarks,
    source::{BoundedStore, LoadStatus, Update},
    store::{Diagnosis, Intake, Rows, Segment},
    tui,
};
use anyhow::{Result, bail};
use signal_hook::{consts::TERM_SIGNALS, flag};
use std::{
    io::{self, IsTerminal},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

/// How soon a quiet tail notices a signal, or that nobody reads its output any more.
const IDLE_TIMEOUT: Duration = Duration::from_millis(250);

/// Starts the sources, and calls `on_segment` with each batch of new events until they end.
///
/// The returned store holds only the events that `on_segment` has put into it.
pub fn read_sources(
    setup: &Setup,
    plan: &LoadPlan<'_>,
    mut on_segment: impl FnMut(&mut BoundedStore, Arc<Segment>) -> Result<()>,
) -> Result<BoundedStore> {
    let is_stopped = register_stop_flag(setup)?;
    let intake = plan.intake(setup);
    let started = start_sources(setup, &intake, EventConsumer::Script)?;

    let read_loop = ReadLoop {
        setup,
        plan,
        intake: &intake,
        is_stopped,
    };
    read_loop.run(started.bounded, |bounded, segment| match segment {
        Some(segment) => on_segment(bounded, segment),
        None => Ok(()),
    })
}

/// Returns a flag that the first termination signal sets, so that a tail can end cleanly.
///
/// A second signal ends the process. So does the first one if the run is not a tail.
pub fn register_stop_flag(setup: &Setup) -> io::Result<Arc<AtomicBool>> {
    let is_stopped = Arc::new(AtomicBool::new(false));
    if setup.is_endless() {
        for &signal in TERM_SIGNALS {
            flag::register_conditional_default(signal, is_stopped.clone())?;
            flag::register(signal, is_stopped.clone())?;
        }
    }
    Ok(is_stopped)
}

/// The loop that reads sources which have been started, and reports their problems.
pub struct ReadLoop<'a> {
    pub setup: &'a Setup,
    pub plan: &'a LoadPlan<'a>,
    /// The intake that the sources were started with.
    pub intake: &'a Intake,
    /// The flag from [`register_stop_flag`].
    pub is_stopped: Arc<AtomicBool>,
}

/// What changes while the loop runs.
struct ReadLoopState {
    messages: StatusMessages,
    /// The first error of the command's callback or of its output. The callback is not called again after it.
    output_error: Option<anyhow::Error>,
    has_checked_fields: bool,
    events_without_changes: usize,
}

impl ReadLoop<'_> {
    /// Reads the sources to their end, and returns the store.
    ///
    /// Calls `on_update` after everything that happens, and at least every [`IDLE_TIMEOUT`], with any new events.
    pub fn run(
        self,
        mut bounded: BoundedStore,
        on_update: impl FnMut(&mut BoundedStore, Option<Arc<Segment>>) -> Result<()>,
    ) -> Result<BoundedStore> {
        let mut messages = StatusMessages::new(&bounded.collector.status, self.setup);
        let streams_to_terminal = self.plan.is_streaming && io::stdout().is_terminal();
        if !streams_to_terminal {
            messages.enable_progress_bar();
        }
        if self.setup.is_endless() && self.plan.has_final_answer() {
            print_message("collecting; press Ctrl-c for the answer");
        }

        let mut state = ReadLoopState {
            messages,
            output_error: None,
            has_checked_fields: false,
            events_without_changes: 0,
        };
        let received = self.receive_all(&mut bounded, &mut state, on_update);
        bounded.collector.close();
        received?;

        self.finish(state, &bounded.collector.status)?;
        Ok(bounded)
    }

    fn receive_all(
        &self,
        bounded: &mut BoundedStore,
        state: &mut ReadLoopState,
        mut on_update: impl FnMut(&mut BoundedStore, Option<Arc<Segment>>) -> Result<()>,
    ) -> Result<()> {
        while let Some(update) = bounded.collector.next(IDLE_TIMEOUT) {
            if state.output_error.is_none() {
                let handled = match update {
                    Update::Events(segment) => {
                        state.events_without_changes += self.count_without_changes(&segment);
                        on_update(bounded, Some(segment))
                    }
                    Update::Quiet if self.is_stream_closed() => {
                        Err(io::Error::from(io::ErrorKind::BrokenPipe).into())
                    }
                    Update::Quiet | Update::Status => on_update(bounded, None),
                };
                state.output_error = handled.err();
            }

            let status = &bounded.collector.status;
            state.messages.update(status);
            if self.must_abort(state, status) {
                break;
            }

            // A tail may never end, so its fields are checked as soon as its history has loaded.
            let is_tailing = self.setup.is_endless() && !status.is_loading();
            if is_tailing && !state.has_checked_fields && !status.fields.is_empty() {
                state.has_checked_fields = true;
                check_fields(self.setup, self.plan, status)?;
            }

            let has_lost_output = is_tailing && state.output_error.is_some();
            if self.is_stopped.load(Ordering::Relaxed) || has_lost_output {
                bounded.collector.stop();
            }
        }
        Ok(())
    }

    /// Reports how the reading ended. Fails if a source, `--save` or the output failed, or the answer would be partial.
    fn finish(&self, state: ReadLoopState, status: &LoadStatus) -> Result<()> {
        if let Some(failure) = status.failure().or(status.save_error.as_deref()) {
            bail!(failure.to_owned());
        }

        if let Some(error) = state.output_error {
            if self.is_saving() {
                if self.setup.is_endless() {
                    print_message(
                        "the output is closed, so the tail has ended, and --save with it",
                    );
                }
                state.messages.finish(status);
            }
            return Err(error);
        }
        state.messages.finish(status);

        if status.was_cut_short {
            if self.plan.has_final_answer() {
                bail!("stopped while history was still loading, so any answer would be partial");
            }
            print_message("stopped while history was still loading, so events are missing");
        }

        if !state.has_checked_fields {
            check_fields(self.setup, self.plan, status)?;
        }
        warn_about_missing_changes(state.events_without_changes);
        if let Some(diagnosis) = self.take_diagnosis() {
            explain_no_matches(self.setup, &diagnosis, "event");
        }
        Ok(())
    }

    /// Returns whether an error has made further reading pointless.
    fn must_abort(&self, state: &ReadLoopState, status: &LoadStatus) -> bool {
        let cannot_save = status.save_error.is_some() && !self.setup.is_endless();
        let has_no_destination = state.output_error.is_some() && !self.is_saving();
        status.failure().is_some() || cannot_save || has_no_destination
    }

    fn is_saving(&self) -> bool {
        self.setup.sources.save.is_some()
    }

    /// Returns whether the command streams its output to a reader that has gone away.
    fn is_stream_closed(&self) -> bool {
        self.plan.is_streaming && tui::is_output_gone(Some(Duration::ZERO))
    }

    /// Counts the events that lack their list of changes. Returns 0 if the command does not look at changes.
    fn count_without_changes(&self, segment: &Arc<Segment>) -> usize {
        if !self.plan.reads_changes(self.setup) {
            return 0;
        }
        Rows::from_segment(segment.clone())
            .matching(&remarks::modified_without_changes())
            .len()
    }

    /// Returns why no event passed the intake's filter, or `None` if one did or there is no such filter.
    fn take_diagnosis(&self) -> Option<Diagnosis> {
        self.intake.diagnosis.lock().ok()?.take()
    }
}
