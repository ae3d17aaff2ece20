//! `query`: matching events, counts and exports.

use crate::{
    analysis::{Counts, DerivedDiffs, Grouping},
    backend::Cancel,
    cli::{
        args, counting,
        load::{Plan, for_each_part, load, read_sources},
        messages::{output, say},
        setup::{Setup, check_format},
    },
    event::{
        Field,
        time::{Millis, Zone},
    },
    filter::Selector,
    output::{
        columns::Column,
        events::{EventWriter, Format, Style},
    },
    source::Status,
    store::{Row, Rows, Tally},
    text, tui,
};
use anyhow::ensure;
use std::io::Write;

pub fn run(args: args::Query) -> anyhow::Result<Status> {
    let setup = Setup::new(args.common)?;
    match args.counting.grouping()? {
        Some(Grouping { fields, every: None, distinct: None }) if fields.is_empty() => return count(&setup),
        Some(Grouping { fields, every: None, distinct: None }) if fields.len() == 1 => {
            return count_by(&setup, &fields[0]);
        }
        Some(grouping) => return count_groups(&setup, &grouping),
        None => {}
    }
    let terminal_width = tui::output_width();
    let format = args.format.unwrap_or(if terminal_width.is_some() && !args.decode {
        Format::Table
    } else {
        Format::Ndjson
    });
    ensure!(
        !args.decode || matches!(format, Format::Ndjson | Format::Json | Format::Detail),
        "--decode adds to JSON: use it with --format ndjson or json"
    );
    check_format(format == Format::Xlsx, format == Format::Csv, args.bom)?;
    let style = Style {
        format,
        has_bom: args.bom,
        decodes: args.decode,
        masking: setup.masking.clone(),
        columns: setup.columns().into_iter().map(Column::with_date).collect(),
        terminal_width,
    };
    let plan = Plan {
        needs_all: style.needs_history(),
        is_streaming: (args.unsorted && setup.archive_url()?.is_none()) || setup.is_endless(),
        ..Plan::default()
    };
    let mut writer = EventWriter::new(output(), style);
    let status = if plan.is_streaming {
        stream(&setup, &plan, &mut writer)
    } else {
        sorted(&setup, &plan, &mut writer)
    }?;
    let written = writer.written;
    writer.finish()?;
    if written == 0 && terminal_width.is_some() {
        say(&format!("none of {} matches", text::counted(status.arrived as usize, "event")));
    }
    Ok(status)
}

fn count(setup: &Setup) -> anyhow::Result<Status> {
    let mut count = 0;
    let status = for_each_part(setup, &Plan::counting(Vec::new()), |part, selection| {
        count += part.count(selection, &Cancel::default())?;
        Ok(count > 0)
    })?;
    writeln!(std::io::stdout(), "{count}")?;
    Ok(status)
}

/// `day` and `month` are numbers in the envelope, so the 5th of every month is one value.
fn on_calendar_field(selector: &Selector, (first, last): (Millis, Millis)) -> Option<String> {
    let (pattern, longer) = match selector.field()? {
        Field::Day => ("%Y-%m", "month"),
        Field::Month | Field::Year => ("%Y", "year"),
        _ => return None,
    };
    (Zone::UTC.format(first, pattern) != Zone::UTC.format(last, pattern)).then(|| {
        format!(
            "`{}` counts the number in each event's envelope, and these events span more than one {longer}",
            selector.name
        )
    })
}

fn count_by(setup: &Setup, field: &Selector) -> anyhow::Result<Status> {
    let (mut tally, mut span, plan) = (Tally::default(), None, Plan::counting(vec![field]));
    let status = for_each_part(setup, &plan, |part, selection| {
        span = span
            .into_iter()
            .chain(part.summary().span)
            .reduce(|one, other| (one.0.min(other.0), one.1.max(other.1)));
        tally.merge(part.tally(selection, field, &Cancel::default())?);
        Ok(tally.distinct() > 0)
    })?;
    span.and_then(|span| on_calendar_field(field, span)).iter().for_each(|remark| say(remark));
    let mut out = output();
    for count in tally.largest(usize::MAX) {
        let label = setup.masking.label(field, &count);
        writeln!(
            out,
            "{}\t{}",
            count.events,
            text::visible(label.as_deref().unwrap_or(crate::output::counts::NO_VALUE))
        )?;
    }
    out.flush()?;
    Ok(status)
}

fn count_groups(setup: &Setup, grouping: &Grouping) -> anyhow::Result<Status> {
    let (mut counts, plan) = (Counts::default(), Plan::counting(grouping.selectors().collect()));
    let status = for_each_part(setup, &plan, |part, selection| {
        counts =
            std::mem::take(&mut counts).merged(part.count_groups(selection, grouping, &Cancel::default())?);
        Ok(!counts.is_empty())
    })?;
    counting::print(counts, grouping, "event", setup)?;
    Ok(status)
}

fn sorted(setup: &Setup, plan: &Plan<'_>, writer: &mut EventWriter<'_>) -> anyhow::Result<Status> {
    let (loaded, cancel) = (load(setup, plan)?, &Cancel::default());
    loaded.backend.scan(&loaded.selection, cancel, &mut |rows| {
        let diffs = match plan.needs_all {
            true => DerivedDiffs::find(&loaded.backend.histories_behind(&rows, cancel)?.events, rows.iter()),
            false => DerivedDiffs::default(),
        };
        Ok(writer.write_all(rows.iter(), &diffs)?)
    })?;
    if writer.written == 0 && (plan.needs_all || !loaded.backend.summary().is_at_hand) {
        loaded.explain_if_empty(setup)?;
    }
    Ok(loaded.status)
}

fn stream(setup: &Setup, plan: &Plan<'_>, writer: &mut EventWriter<'_>) -> anyhow::Result<Status> {
    let selection = plan.selection(setup);
    let bounded = read_sources(setup, plan, |bounded, segment| {
        let fresh = Rows::whole(segment.clone()).matching(&selection.filter.expr);
        // A tail remembers ids for as long as it keeps their events, which bounds both.
        if plan.needs_all || setup.is_endless() {
            bounded.keep_newest(segment);
        }
        let mut rows: Vec<Row<'_>> = fresh.iter().collect();
        rows.sort_unstable_by_key(|row| row.key().arrival);
        let diffs = if plan.needs_all {
            DerivedDiffs::find(&bounded.store.rows(), rows.iter().copied())
        } else {
            DerivedDiffs::default()
        };
        Ok(writer.write_all(rows.into_iter(), &diffs)?)
    })?;
    Ok(bounded.collector.status.clone())
}
