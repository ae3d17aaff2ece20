//! Reads a command's sources to their end, or until the user stops a tail.

use super::{
    messages::{StatusMessages, say},
    setup::Setup,
    start::{Audience, start},
    subjects,
};
use crate::{
    backend::{Backend, Cancel, Memory, Selection, SharedCaches},
    consent::REPLAYED_FIELDS,
    event::Field,
    filter::{Absence, Expr, Selector},
    output::warnings::remarks,
    source::{BoundedStore, LoadStatus, Update},
    store::{Diagnosis, Intake, Key, Projection, Rows, Segment},
    tui,
};
use anyhow::bail;
use signal_hook::{consts::TERM_SIGNALS, flag};
use std::{
    io::{self, IsTerminal},
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

/// How soon a quiet tail notices a signal, or that nobody reads its output any more.
const PATIENCE: Duration = Duration::from_millis(250);

/// What a command does with its sources.
#[derive(Default)]
pub struct LoadPlan<'a> {
    /// It needs the events that do not match too.
    pub needs_all: bool,
    /// It prints events as they come, rather than one answer at the end.
    pub is_streaming: bool,
    /// It acts on events as they come, and has no answer.
    pub writes_no_output: bool,
    /// Fields that it is about, to be checked like those of the filter.
    pub fields: Vec<&'a Selector>,
    /// All that it reads beside those and the filter's. `None` if it needs whole events.
    pub reads: Option<&'a [Field]>,
    /// What its filter may name beside the fields of events and of its rows.
    pub own_keys: Vec<Arc<str>>,
    /// The people whose events alone it is about. If empty, it is about everyone's.
    pub subjects: &'a [String],
}

impl<'a> LoadPlan<'a> {
    pub fn needing_all() -> Self {
        Self {
            needs_all: true,
            ..Self::default()
        }
    }

    /// For a command that reads `fields` of all events.
    pub fn reading(fields: &'a [Field]) -> Self {
        Self {
            reads: Some(fields),
            ..Self::needing_all()
        }
    }

    /// For a command that counts the matches by `fields`, among the events of `subjects` or of everyone.
    pub fn counting(fields: Vec<&'a Selector>, subjects: &'a [String]) -> Self {
        if subjects.is_empty() {
            Self {
                fields,
                reads: Some(&[]),
                ..Self::default()
            }
        } else {
            Self {
                fields,
                subjects,
                ..Self::reading(REPLAYED_FIELDS)
            }
        }
    }

    fn reads_changes(&self, setup: &Setup) -> bool {
        setup.filter.reads_changes() || self.fields.iter().any(|field| field.reads_changes())
    }

    fn intake(&self, setup: &Setup) -> Intake {
        let also = self.reads_changes(setup).then(remarks::without_changes);
        let terms = [&setup.filter.expr]
            .into_iter()
            .chain(&also)
            .flat_map(Expr::terms);
        let selectors = terms
            .map(|(term, _)| &term.selector)
            .chain(self.fields.iter().copied());
        let projection = self
            .reads
            .and_then(|fields| Projection::for_reading(fields, selectors));
        let unfiltered = Intake {
            projection: projection.map(Arc::new),
            ..setup.intake()
        };
        if self.needs_all || setup.filter.is_empty() {
            return unfiltered;
        }
        let diagnosis = Arc::new(Mutex::new(Some(Diagnosis::new(&setup.filter))));
        Intake {
            filter: setup.filter.clone(),
            also,
            diagnosis,
            ..unfiltered
        }
    }

    /// The matches among what was collected, which is all of it unless others were needed too.
    pub fn selection(&self, setup: &Setup) -> Selection {
        let has_others = self.needs_all || self.reads_changes(setup);
        if has_others {
            Selection::matching(setup.filter.clone())
        } else {
            Selection::default()
        }
    }
}

pub fn say_why_nothing_matches(setup: &Setup, diagnosis: &Diagnosis, noun: &str) {
    if diagnosis.events > 0 && !setup.filter.is_empty() {
        remarks::why_nothing_matches(diagnosis, &setup.filter, noun, true, &setup.masking)
            .iter()
            .for_each(|remark| say(remark));
    }
}

/// A slip in a field's name would give a confident, empty answer, so it is an error.
fn check_fields(setup: &Setup, plan: &LoadPlan<'_>, status: &LoadStatus) -> anyhow::Result<()> {
    let present: Vec<Arc<str>> = status
        .fields
        .iter()
        .cloned()
        .chain(plan.own_keys.iter().cloned())
        .collect();
    setup
        .filter
        .odd_values()
        .iter()
        .filter(|_| !setup.all_types)
        .for_each(|remark| say(remark));
    setup.filter.remarks().iter().for_each(|remark| say(remark));
    let in_filter = setup.filter.unknown_field(&present).map(|unknown| Absence {
        message: unknown.error.pointing_into(&setup.filter.text),
        is_slip: unknown.is_slip,
    });
    let in_counts = plan
        .fields
        .iter()
        .filter_map(|field| field.absence(setup.context.rows, &present));
    for Absence { message, is_slip } in in_filter.into_iter().chain(in_counts) {
        if is_slip {
            bail!(message);
        } else if !present.is_empty() {
            say(&message);
        }
    }
    Ok(())
}

/// Hands `each` every batch of new events.
pub fn read_sources(
    setup: &Setup,
    plan: &LoadPlan<'_>,
    mut each: impl FnMut(&mut BoundedStore, Arc<Segment>) -> anyhow::Result<()>,
) -> anyhow::Result<BoundedStore> {
    let (is_stopped, intake) = (stop_signal(setup)?, plan.intake(setup));
    let bounded = start(setup, &intake, Audience::Script)?.bounded;
    let reading = Reading {
        setup,
        plan,
        intake: &intake,
        is_stopped,
    };
    reading.run(bounded, |bounded, segment| {
        segment.map_or(Ok(()), |segment| each(bounded, segment))
    })
}

/// Set by the first signal that ends a tail. A second one ends the process.
pub fn stop_signal(setup: &Setup) -> io::Result<Arc<AtomicBool>> {
    let is_stopped = Arc::new(AtomicBool::new(false));
    for &signal in TERM_SIGNALS.iter().filter(|_| setup.is_endless()) {
        flag::register_conditional_default(signal, is_stopped.clone())?;
        flag::register(signal, is_stopped.clone())?;
    }
    Ok(is_stopped)
}

pub struct Reading<'a> {
    pub setup: &'a Setup,
    pub plan: &'a LoadPlan<'a>,
    pub intake: &'a Intake,
    pub is_stopped: Arc<AtomicBool>,
}

impl Reading<'_> {
    /// Calls `each` after everything that happens, and at least every [`PATIENCE`], with any new events.
    pub fn run(
        self,
        mut bounded: BoundedStore,
        mut each: impl FnMut(&mut BoundedStore, Option<Arc<Segment>>) -> anyhow::Result<()>,
    ) -> anyhow::Result<BoundedStore> {
        let (
            Self {
                setup,
                plan,
                intake,
                is_stopped,
            },
            mut without_changes,
        ) = (self, 0);
        let wants_bar = !(plan.is_streaming && io::stdout().is_terminal());
        let mut messages = StatusMessages::new(
            &bounded.collector.status,
            &setup.zone,
            setup.is_endless(),
            wants_bar,
        );
        let has_one_answer = !plan.is_streaming && !plan.writes_no_output;
        if setup.is_endless() && has_one_answer {
            say("collecting; press Ctrl-c for the answer");
        }

        let (mut is_checked, is_saving) = (false, setup.sources.save.is_some());
        // Once the output is gone, reading goes on for the sake of `--save` alone.
        let mut output = Ok(());
        let mut read = || {
            while let Some(update) = bounded.collector.next(PATIENCE) {
                match update {
                    _ if output.is_err() => {}
                    Update::Events(segment) => {
                        if plan.reads_changes(setup) {
                            without_changes += Rows::whole(segment.clone())
                                .matching(&remarks::without_changes())
                                .len();
                        }
                        output = each(&mut bounded, Some(segment));
                    }
                    Update::Quiet
                        if plan.is_streaming && tui::is_output_gone(Some(Duration::ZERO)) =>
                    {
                        output = Err(io::Error::from(io::ErrorKind::BrokenPipe).into());
                    }
                    Update::Quiet | Update::Status => output = each(&mut bounded, None),
                }
                let status = &bounded.collector.status;
                messages.update(status);
                let cannot_save = status.save_fault.is_some() && !setup.is_endless();
                if status.failure().is_some() || cannot_save || (output.is_err() && !is_saving) {
                    break;
                }
                let is_tailing = setup.is_endless() && !status.is_loading();
                if is_tailing && !is_checked && !status.fields.is_empty() {
                    is_checked = true;
                    check_fields(setup, plan, status)?;
                }
                if is_stopped.load(Ordering::Relaxed) || (is_tailing && output.is_err()) {
                    bounded.collector.stop();
                }
            }
            anyhow::Ok(())
        };
        let outcome = read();
        bounded.collector.close();
        outcome?;

        let status = &bounded.collector.status;
        if let Some(failure) = status.failure().or(status.save_fault.as_deref()) {
            bail!(failure.to_owned());
        }
        if output.is_err() && is_saving && setup.is_endless() {
            say("the output is closed, so the tail has ended, and --save with it");
        }
        if output.is_ok() || is_saving {
            messages.conclude(status);
        }
        output?;
        if status.was_cut_short && has_one_answer {
            bail!("stopped while history was still loading, so any answer would be partial");
        } else if status.was_cut_short {
            say("stopped while history was still loading, so events are missing");
        }
        if !is_checked {
            check_fields(setup, plan, status)?;
        }
        remarks::on_missing_changes(without_changes)
            .iter()
            .for_each(|remark| say(remark));
        if let Some(diagnosis) = intake
            .diagnosis
            .lock()
            .ok()
            .and_then(|mut diagnosis| diagnosis.take())
        {
            say_why_nothing_matches(setup, &diagnosis, "event");
        }
        Ok(bounded)
    }
}

/// What a command asks its questions of.
pub struct Loaded {
    pub backend: Arc<dyn Backend>,
    /// The events that match the command's filter.
    pub selection: Selection,
    pub status: LoadStatus,
    /// The filter was applied while reading, so a lack of matches has been explained already.
    was_filtered: bool,
}

impl Loaded {
    /// If no event matches, says why.
    pub fn explain_if_empty(&self, setup: &Setup) -> anyhow::Result<()> {
        let (selection, cancel) = (&self.selection, &Cancel::default());
        if !self.was_filtered
            && !selection.filter.is_empty()
            && self
                .backend
                .window(selection, Key::END, 1, cancel)?
                .rows
                .is_empty()
        {
            let diagnosis = self.backend.diagnose(selection, cancel)?;
            say_why_nothing_matches(setup, &diagnosis, "event");
        }
        Ok(())
    }
}

/// The archive, if that is the source and is not followed. It is asked, and not read.
fn load_archive(setup: &Setup, plan: &LoadPlan<'_>) -> anyhow::Result<Option<Loaded>> {
    let archive = if setup.is_endless() {
        None
    } else {
        setup.archive(false)?
    };
    let Some(archive) = archive else {
        return Ok(None);
    };
    let status = super::archive::status_of(&archive);
    status.remarks().iter().for_each(|remark| say(remark));
    check_fields(setup, plan, &status)?;
    if plan.reads_changes(setup) {
        let without_changes = archive.count(
            &Selection::default().and(remarks::without_changes()),
            &Cancel::default(),
        )?;
        remarks::on_missing_changes(without_changes)
            .iter()
            .for_each(|remark| say(remark));
    }
    Ok(Some(Loaded {
        backend: Arc::new(archive),
        selection: Selection::matching(setup.filter.clone()),
        status,
        was_filtered: false,
    }))
}

/// Every event that the plan needs, and what became of the rest.
pub fn load(setup: &Setup, plan: &LoadPlan<'_>) -> anyhow::Result<Loaded> {
    let everyone = load_everyone(setup, plan)?;
    if plan.subjects.is_empty() {
        return Ok(everyone);
    }
    let events = subjects::events_of(plan.subjects, &*everyone.backend, setup)?;
    let backend = Arc::new(Memory::new(
        events,
        &everyone.status,
        SharedCaches::default(),
    ));
    Ok(Loaded {
        backend,
        ..everyone
    })
}

fn load_everyone(setup: &Setup, plan: &LoadPlan<'_>) -> anyhow::Result<Loaded> {
    if let Some(loaded) = load_archive(setup, plan)? {
        return Ok(loaded);
    }
    let bounded = read_sources(setup, plan, |bounded, segment| {
        bounded.keep_all(segment);
        Ok(())
    })?;
    let status = bounded.collector.status.clone();
    let backend = Arc::new(Memory::new(
        bounded.store.rows(),
        &status,
        SharedCaches::default(),
    ));
    Ok(Loaded {
        backend,
        selection: plan.selection(setup),
        status,
        was_filtered: !plan.needs_all,
    })
}

/// For an answer that is the sum of its parts: hands `each` the events a part at a time, and keeps none. `each` says
/// whether it knows of a match.
pub fn for_each_part(
    setup: &Setup,
    plan: &LoadPlan<'_>,
    mut each: impl FnMut(&dyn Backend, &Selection) -> anyhow::Result<bool>,
) -> anyhow::Result<LoadStatus> {
    // Whose an event is may show only in a later one, so a person's events cannot be chosen a part at a time.
    let whole = if plan.subjects.is_empty() {
        load_archive(setup, plan)?
    } else {
        Some(load(setup, plan)?)
    };
    if let Some(loaded) = whole {
        if !each(&*loaded.backend, &loaded.selection)? {
            loaded.explain_if_empty(setup)?;
        }
        return Ok(loaded.status);
    }
    let selection = plan.selection(setup);
    let bounded = read_sources(setup, plan, |bounded, segment| {
        each(
            &Memory::new(
                Rows::whole(segment),
                &bounded.collector.status,
                SharedCaches::default(),
            ),
            &selection,
        )
        .map(drop)
    })?;
    Ok(bounded.collector.status.clone())
}
