//! `query`: matching events, counts and exports.

use crate::{
    backend::{Backend, Cancel, HistoryScope, Memory, SharedCaches},
    cli::{
        args,
        counting::CountRequest,
        load::{LoadPlan, for_each_part, load, read_sources},
        messages::{output, say},
        setup::{Setup, check_format},
        subjects,
    },
    consent::{DerivedDiffs, identity::subject::Whom},
    event::{
        Field,
        time::{Millis, Zone},
    },
    filter::Selector,
    jobs::export::write_events,
    output::{
        format::rows::{RowStyle, RowWriter},
        forms::{
            columns,
            events::{EventForm, EventFormat},
        },
    },
    source::{BoundedStore, LoadStatus},
    store::{Counts, Key, Row, Rows},
    text, tui,
};
use anyhow::ensure;
use foldhash::HashSet;

pub fn run(args: args::QueryArgs) -> anyhow::Result<LoadStatus> {
    let setup = Setup::new(args.common)?;
    let count_output = args::OutputArgs {
        format: args.format.map(EventFormat::row_format),
        bom: args.bom,
    };
    if let Some(request) = CountRequest::new(&args.counting, &count_output, &setup)? {
        return count(&setup, &request, &args.subject);
    }
    let terminal_width = tui::output_width();
    let format = args
        .format
        .unwrap_or(if terminal_width.is_some() && !args.decode {
            EventFormat::Table
        } else {
            EventFormat::Ndjson
        });
    ensure!(
        !args.decode
            || matches!(
                format,
                EventFormat::Ndjson | EventFormat::Json | EventFormat::Detail
            ),
        "--decode adds to JSON: use it with --format ndjson or json"
    );
    check_format(
        format == EventFormat::Xlsx,
        format == EventFormat::Csv,
        args.bom,
    )?;
    let form = EventForm {
        masking: setup.masking.clone(),
        decodes: args.decode,
        is_detailed: format == EventFormat::Detail,
        columns: columns::for_printing(setup.columns(), &setup.zone),
        terminal_width,
    };
    let style = RowStyle {
        format: format.row_format(),
        has_bom: args.bom,
        zone: setup.zone.clone(),
    };
    let is_whole_first = setup.archive_url()?.is_some() || !args.subject.is_empty();
    let plan = LoadPlan {
        needs_all: form.shows_diffs() || !args.subject.is_empty(),
        is_streaming: (args.unsorted && !is_whole_first) || setup.is_endless(),
        subjects: &args.subject,
        ..LoadPlan::default()
    };
    let mut writer = RowWriter::new(output(), style);
    let status = if plan.is_streaming {
        stream(&setup, &plan, &form, &mut writer)
    } else {
        sorted(&setup, &plan, &form, &mut writer)
    }?;
    let written = writer.written;
    writer.finish()?;
    if written == 0 && terminal_width.is_some() {
        say(&format!(
            "none of {} matches",
            text::counted(status.arrived as usize, "event")
        ));
    }
    Ok(status)
}

fn count(setup: &Setup, request: &CountRequest, subjects: &[String]) -> anyhow::Result<LoadStatus> {
    let grouping = &request.grouping;
    let plan = LoadPlan::counting(grouping.selectors().collect(), subjects);
    let mut counts = Counts::default();
    let mut span: Option<(Millis, Millis)> = None;
    let status = for_each_part(setup, &plan, |part, selection| {
        if let Some((first, last)) = part.summary().span {
            let (earliest, latest) = span.unwrap_or((first, last));
            span = Some((earliest.min(first), latest.max(last)));
        }
        let more = part.count_groups(selection, grouping, &Cancel::default())?;
        counts = std::mem::take(&mut counts).merged(more);
        Ok(!counts.is_empty())
    })?;

    if let [field] = grouping.fields.as_slice()
        && grouping.every.is_none()
        && grouping.distinct.is_none()
        && let Some(remark) = span.and_then(|span| on_calendar_field(field, span))
    {
        say(&remark);
    }
    request.print(counts, "event", setup)?;
    Ok(status)
}

/// `day` and `month` are numbers in the envelope, so the 5th of every month is one value.
fn on_calendar_field(selector: &Selector, (first, last): (Millis, Millis)) -> Option<String> {
    let (pattern, longer) = match selector.field()? {
        Field::Day => ("%Y-%m", "month"),
        Field::Month | Field::Year => ("%Y", "year"),
        _ => return None,
    };
    (Zone::UTC.format(first, pattern) != Zone::UTC.format(last, pattern)).then(|| format!("`{}` counts the number in each event's envelope, and these events span more than one {longer}", selector.name))
}

fn sorted(
    setup: &Setup,
    plan: &LoadPlan<'_>,
    form: &EventForm,
    writer: &mut RowWriter<'_>,
) -> anyhow::Result<LoadStatus> {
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

/// Follows some people through a tail.
struct FollowedSubjects {
    whom: Vec<Whom>,
    printed: HashSet<Key>,
}

impl FollowedSubjects {
    /// Returns their events that have not been returned before.
    ///
    /// These may include older ones, since a new event can show that an earlier name was theirs too.
    fn new_events(&mut self, bounded: &BoundedStore, setup: &Setup) -> anyhow::Result<Rows> {
        let backend = Memory::new(
            bounded.store.rows(),
            &bounded.collector.status,
            SharedCaches::default(),
        );
        let histories = backend.histories(HistoryScope::Named(&self.whom), &Cancel::default())?;
        let events = subjects::events_among(&self.whom, &histories, setup)?;
        let new_keys: Vec<Key> = events
            .iter()
            .map(Row::key)
            .filter(|&key| self.printed.insert(key))
            .collect();
        Ok(events.with_keys(&new_keys))
    }
}

fn stream(
    setup: &Setup,
    plan: &LoadPlan<'_>,
    form: &EventForm,
    writer: &mut RowWriter<'_>,
) -> anyhow::Result<LoadStatus> {
    writer.set_header(EventForm::header());
    let selection = plan.selection(setup);
    let mut followed = FollowedSubjects {
        whom: subjects::named(plan.subjects),
        printed: HashSet::default(),
    };
    let bounded = read_sources(setup, plan, |bounded, segment| {
        let mut fresh = Rows::whole(segment.clone());
        // A tail remembers ids for as long as it keeps their events, which bounds both.
        if plan.needs_all || setup.is_endless() {
            bounded.keep_newest(segment);
        }
        if !followed.whom.is_empty() {
            fresh = followed.new_events(bounded, setup)?;
        }
        let matching = fresh.matching(&selection.filter.expr);
        let mut rows: Vec<Row<'_>> = matching.iter().collect();
        rows.sort_unstable_by_key(|row| row.key().arrival);
        let diffs = if form.shows_diffs() {
            DerivedDiffs::find(&bounded.store.rows(), rows.iter().copied())
        } else {
            DerivedDiffs::default()
        };
        Ok(writer.write_encoded(rows.into_iter(), &form.encoder(&diffs))?)
    })?;
    Ok(bounded.collector.status.clone())
}
