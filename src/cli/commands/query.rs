//! `query`: matching events, counts and exports.

use crate::{
    backend::{Backend, Cancel, Memory, SharedCaches},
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
    output::{
        format::rows,
        forms::{
            columns,
            events::{EventFormat, EventStyle, EventWriter},
        },
    },
    source::{BoundedStore, LoadStatus},
    store::{CountLine, Counts, Key, Row, Rows, Tally},
    text, tui,
};
use anyhow::ensure;
use foldhash::HashSet;

pub fn run(args: args::QueryArgs) -> anyhow::Result<LoadStatus> {
    let setup = Setup::new(args.common)?;
    let count_output = args::OutputArgs {
        format: args.format.map(format_for_counts),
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
    let style = EventStyle {
        format,
        has_bom: args.bom,
        decodes: args.decode,
        masking: setup.masking.clone(),
        columns: columns::for_printing(setup.columns(), &setup.zone),
        terminal_width,
    };
    let needs_diffs = style.needs_history();
    let is_whole_first = setup.archive_url()?.is_some() || !args.subject.is_empty();
    let plan = LoadPlan {
        needs_all: needs_diffs || !args.subject.is_empty(),
        is_streaming: (args.unsorted && !is_whole_first) || setup.is_endless(),
        subjects: &args.subject,
        ..LoadPlan::default()
    };
    let mut writer = EventWriter::new(output(), style);
    let status = if plan.is_streaming {
        stream(&setup, &plan, needs_diffs, &mut writer)
    } else {
        sorted(&setup, &plan, needs_diffs, &mut writer)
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

fn format_for_counts(format: EventFormat) -> rows::RowFormat {
    match format {
        EventFormat::Table | EventFormat::Detail => rows::RowFormat::Table,
        EventFormat::Ndjson => rows::RowFormat::Ndjson,
        EventFormat::Json => rows::RowFormat::Json,
        EventFormat::Csv => rows::RowFormat::Csv,
        EventFormat::Xlsx => rows::RowFormat::Xlsx,
    }
}

fn count(setup: &Setup, request: &CountRequest, subjects: &[String]) -> anyhow::Result<LoadStatus> {
    let grouping = &request.grouping;
    let plan = LoadPlan::counting(grouping.selectors().collect(), subjects);
    let is_plain = grouping.every.is_none() && grouping.distinct.is_none();
    match grouping.fields.as_slice() {
        [] if is_plain => count_all(setup, &plan, request),
        [field] if is_plain => count_by(setup, &plan, request, field),
        _ => count_groups(setup, &plan, request),
    }
}

fn count_all(
    setup: &Setup,
    plan: &LoadPlan<'_>,
    request: &CountRequest,
) -> anyhow::Result<LoadStatus> {
    let mut count = 0;
    let status = for_each_part(setup, plan, |part, selection| {
        count += part.count(selection, &Cancel::default())?;
        Ok(count > 0)
    })?;
    request.print_lines(
        [CountLine {
            count,
            start: None,
            labels: Vec::new(),
        }]
        .into_iter(),
        setup,
    )?;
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

fn count_by(
    setup: &Setup,
    plan: &LoadPlan<'_>,
    request: &CountRequest,
    field: &Selector,
) -> anyhow::Result<LoadStatus> {
    let mut tally = Tally::default();
    let mut span = None;
    let status = for_each_part(setup, plan, |part, selection| {
        span = span
            .into_iter()
            .chain(part.summary().span)
            .reduce(|one, other| (one.0.min(other.0), one.1.max(other.1)));
        tally.merge(part.tally(selection, field, &Cancel::default())?);
        Ok(tally.distinct() > 0)
    })?;
    span.and_then(|span| on_calendar_field(field, span))
        .iter()
        .for_each(|remark| say(remark));
    let counts = tally.largest(usize::MAX).into_iter();
    request.print_lines(
        counts.map(|count| CountLine {
            count: count.events,
            start: None,
            labels: vec![count],
        }),
        setup,
    )?;
    Ok(status)
}

fn count_groups(
    setup: &Setup,
    plan: &LoadPlan<'_>,
    request: &CountRequest,
) -> anyhow::Result<LoadStatus> {
    let mut counts = Counts::default();
    let status = for_each_part(setup, plan, |part, selection| {
        let more = part.count_groups(selection, &request.grouping, &Cancel::default())?;
        counts = std::mem::take(&mut counts).merged(more);
        Ok(!counts.is_empty())
    })?;
    request.print(counts, "event", setup)?;
    Ok(status)
}

fn sorted(
    setup: &Setup,
    plan: &LoadPlan<'_>,
    needs_diffs: bool,
    writer: &mut EventWriter<'_>,
) -> anyhow::Result<LoadStatus> {
    let loaded = load(setup, plan)?;
    let cancel = &Cancel::default();
    loaded
        .backend
        .scan(&loaded.selection, cancel, &mut |rows| {
            let diffs = if needs_diffs {
                DerivedDiffs::find(
                    &loaded.backend.histories_behind(&rows, cancel)?.events,
                    rows.iter(),
                )
            } else {
                DerivedDiffs::default()
            };
            Ok(writer.write_all(rows.iter(), &diffs)?)
        })?;
    if writer.written == 0 && (plan.needs_all || !loaded.backend.summary().is_at_hand) {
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
        let histories = backend.histories_of(&self.whom, &Cancel::default())?;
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
    needs_diffs: bool,
    writer: &mut EventWriter<'_>,
) -> anyhow::Result<LoadStatus> {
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
        let diffs = if needs_diffs {
            DerivedDiffs::find(&bounded.store.rows(), rows.iter().copied())
        } else {
            DerivedDiffs::default()
        };
        Ok(writer.write_all(rows.into_iter(), &diffs)?)
    })?;
    Ok(bounded.collector.status.clone())
}
