//! `query`: prints or counts the events that match the filter.
//!
//! Events are sorted by time, which means holding them all. A tail and `--unsorted` print them in order of arrival
//! instead, and counts are added up batch by batch, so neither needs the events to fit in memory.

use crate::{
    backend::{Backend, Cancel, HistoryScope},
    cli::{
        args::{OutputArgs, QueryArgs},
        counting::CountRequest,
        load::{LoadPlan, for_each_batch, load, memory_backend, read_sources},
        messages::{buffered_stdout, print_message},
        setup::Setup,
        subjects,
    },
    consent::{DerivedDiffs, identity::subject::SubjectQuery},
    event::{
        Field,
        time::{Millis, Zone},
    },
    filter::Selector,
    jobs::export::write_events,
    output::{
        format::rows::RowWriter,
        forms::{
            columns,
            events::{EventForm, EventFormat},
        },
    },
    source::{BoundedStore, LoadStatus},
    store::{Counts, Key, Row, Rows},
    text, tui,
};
use anyhow::{Result, ensure};
use foldhash::HashSet;

/// Runs `query`.
pub fn run(args: QueryArgs) -> Result<LoadStatus> {
    let setup = Setup::new(args.common)?;
    let count_output = OutputArgs {
        format: args.format.map(EventFormat::row_format),
        bom: args.bom,
    };
    if let Some(request) = CountRequest::new(&args.counting, &count_output, &setup)? {
        return print_counts(&setup, &request, &args.subject);
    }

    let terminal_width = tui::output_width();
    let default_format = if terminal_width.is_some() && !args.decode {
        EventFormat::Table
    } else {
        EventFormat::Ndjson
    };
    let format = args.format.unwrap_or(default_format);
    let can_decode = matches!(
        format,
        EventFormat::Ndjson | EventFormat::Json | EventFormat::Detail
    );
    ensure!(
        !args.decode || can_decode,
        "--decode adds to JSON: use it with --format ndjson or json"
    );

    let event_output = OutputArgs {
        format: Some(format.row_format()),
        bom: args.bom,
    };
    let style = event_output.style(&setup.zone)?;
    let form = EventForm {
        masking: setup.masking.clone(),
        decodes: args.decode,
        is_detailed: format == EventFormat::Detail,
        columns: columns::for_printing(setup.columns(), &setup.zone),
        terminal_width,
    };

    // An archive is queried rather than read, and a person's events are only known once all have been loaded.
    let ignores_unsorted = setup.archive_url()?.is_some() || !args.subject.is_empty();
    let plan = LoadPlan {
        needs_all: form.shows_diffs() || !args.subject.is_empty(),
        is_streaming: (args.unsorted && !ignores_unsorted) || setup.is_endless(),
        subjects: &args.subject,
        ..LoadPlan::default()
    };
    let mut writer = RowWriter::new(buffered_stdout(), style);
    let status = if plan.is_streaming {
        print_as_they_arrive(&setup, &plan, &form, &mut writer)?
    } else {
        print_sorted(&setup, &plan, &form, &mut writer)?
    };

    let written = writer.written;
    writer.finish()?;
    if written == 0 && terminal_width.is_some() {
        let arrived = text::format_count(status.arrived as usize, "event");
        print_message(&format!("none of {arrived} matches"));
    }
    Ok(status)
}

/// Counts the matching events of the people in `subjects`, or of everyone if it is empty.
fn print_counts(setup: &Setup, request: &CountRequest, subjects: &[String]) -> Result<LoadStatus> {
    let grouping = &request.grouping;
    let plan = LoadPlan::for_counting(request.fields(), subjects);
    let mut counts = Counts::default();
    let mut earliest = Millis::MAX;
    let mut latest = Millis::MIN;
    let status = for_each_batch(setup, &plan, |batch, selection| {
        if let Some((first, last)) = batch.summary().span {
            earliest = earliest.min(first);
            latest = latest.max(last);
        }
        let batch_counts = batch.count_groups(selection, grouping, &Cancel::default())?;
        counts = std::mem::take(&mut counts).merged(batch_counts);
        Ok(!counts.is_empty())
    })?;

    let has_timed_events = earliest <= latest;
    if has_timed_events
        && let [field] = grouping.fields.as_slice()
        && grouping.every.is_none()
        && grouping.distinct.is_none()
    {
        warn_about_calendar_field(field, earliest, latest);
    }
    request.print(counts, "event", setup)?;
    Ok(status)
}

/// Warns if counting by `selector` merges different dates between `earliest` and `latest`.
///
/// `day` and `month` are plain numbers in an event's envelope, so the 5th of every month is one value.
fn warn_about_calendar_field(selector: &Selector, earliest: Millis, latest: Millis) {
    let (pattern, enclosing_period) = match selector.field() {
        Some(Field::Day) => ("%Y-%m", "month"),
        Some(Field::Month | Field::Year) => ("%Y", "year"),
        _ => return,
    };
    if Zone::UTC.format(earliest, pattern) != Zone::UTC.format(latest, pattern) {
        print_message(&format!(
            "`{}` counts the number in each event's envelope, and these events span more than one {enclosing_period}",
            selector.name
        ));
    }
}

fn print_sorted(
    setup: &Setup,
    plan: &LoadPlan<'_>,
    form: &EventForm,
    writer: &mut RowWriter<'_>,
) -> Result<LoadStatus> {
    let loaded = load(setup, plan)?;
    write_events(
        &*loaded.backend,
        &loaded.selection,
        form,
        writer,
        &Cancel::default(),
    )?;
    if writer.written == 0 {
        loaded.explain_if_empty(setup)?;
    }
    Ok(loaded.status)
}

fn print_as_they_arrive(
    setup: &Setup,
    plan: &LoadPlan<'_>,
    form: &EventForm,
    writer: &mut RowWriter<'_>,
) -> Result<LoadStatus> {
    writer.set_header(EventForm::header());
    let selection = plan.selection(setup);
    let mut followed = FollowedSubjects {
        requested: subjects::from_names(plan.subjects),
        printed: HashSet::default(),
    };

    let bounded = read_sources(setup, plan, |bounded, segment| {
        let mut new_events = Rows::from_segment(segment.clone());
        // A tail remembers ids for as long as it keeps their events, which bounds both.
        if plan.needs_all || setup.is_endless() {
            bounded.keep_newest(segment);
        }
        if !followed.requested.is_empty() {
            new_events = followed.new_events(bounded, setup)?;
        }

        let matching = new_events.matching(&selection.filter.expr);
        let mut rows: Vec<Row<'_>> = matching.iter().collect();
        rows.sort_unstable_by_key(|row| row.key().arrival);
        let diffs = if form.shows_diffs() {
            DerivedDiffs::find(&bounded.store.rows(), rows.iter().copied())
        } else {
            DerivedDiffs::default()
        };
        writer.write_encoded(rows.into_iter(), &form.encoder(&diffs))?;
        Ok(())
    })?;
    Ok(bounded.collector.status.clone())
}

/// Tracks the events of the people in `--subject` during a tail.
struct FollowedSubjects {
    requested: Vec<SubjectQuery>,
    /// The events that [`Self::new_events`] has already returned.
    printed: HashSet<Key>,
}

impl FollowedSubjects {
    /// Returns the events of these people that have not been returned before.
    ///
    /// These may include older ones, since a new event can show that an earlier name was theirs too.
    fn new_events(&mut self, bounded: &BoundedStore, setup: &Setup) -> Result<Rows> {
        let backend = memory_backend(bounded.store.rows(), &bounded.collector.status);
        let histories =
            backend.histories(HistoryScope::Named(&self.requested), &Cancel::default())?;
        let events = subjects::select_events(&self.requested, &histories, setup)?;

        let mut new_keys = Vec::new();
        for key in events.iter().map(Row::key) {
            if self.printed.insert(key) {
                new_keys.push(key);
            }
        }
        Ok(events.with_keys(&new_keys))
    }
}
