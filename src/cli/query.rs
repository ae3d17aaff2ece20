//! `query`: matching events, counts and exports.

use super::{
    args,
    gather::{Plan, gather, gather_rows},
    output,
    setup::Setup,
};
use crate::{
    analysis::Precedents,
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
    if args.count {
        return count(&setup);
    }
    if let Some(field) = &args.count_by {
        return count_by(&setup, &Selector::typed(field));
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
    let style = Style {
        format,
        decodes: args.decode,
        lens: setup.lens.clone(),
        columns: setup.columns().into_iter().map(Column::with_date).collect(),
        terminal_width,
    };
    let plan = Plan {
        needs_all: style.needs_history(),
        is_streaming: args.unsorted || setup.is_endless(),
        ..Plan::default()
    };
    let mut writer = EventWriter::new(output(), style);
    let status = if plan.is_streaming {
        stream(&setup, &plan, &mut writer)
    } else {
        sorted(&setup, &plan, &mut writer)
    }?;
    writer.finish()?;
    if writer.written == 0 && terminal_width.is_some() {
        super::commentary::say(&format!(
            "none of {} matches",
            text::counted(status.arrived as usize, "event")
        ));
    }
    Ok(status)
}

fn count(setup: &Setup) -> anyhow::Result<Status> {
    let mut count = 0;
    let keeper = gather(setup, &Plan::default(), |_, segment| {
        count += segment.len();
        Ok(())
    })?;
    writeln!(std::io::stdout(), "{count}")?;
    Ok(keeper.collector.status.clone())
}

fn count_by(setup: &Setup, field: &Selector) -> anyhow::Result<Status> {
    let mut tally = Tally::default();
    let keeper = gather(setup, &Plan { field: Some(field), ..Plan::default() }, |_, segment| {
        tally.merge(Rows::whole(segment).tally(field));
        Ok(())
    })?;
    let mut out = output();
    for count in tally.largest(usize::MAX) {
        let label = setup.lens.label(field, &count);
        writeln!(out, "{}\t{}", count.events, text::visible(label.as_deref().unwrap_or("(none)")))?;
    }
    out.flush()?;
    Ok(keeper.collector.status.clone())
}

/// The events of `collected` to print, which the sources have filtered unless all were needed.
fn matching(setup: &Setup, plan: &Plan<'_>, collected: Rows) -> Rows {
    if plan.needs_all { collected.matching(&setup.filter.expr) } else { collected }
}

fn sorted(setup: &Setup, plan: &Plan<'_>, writer: &mut EventWriter<impl Write>) -> anyhow::Result<Status> {
    let (all, status) = gather_rows(setup, plan)?;
    let rows = matching(setup, plan, all.clone());
    let precedents = Precedents::find(&all, rows.iter().take_while(|_| plan.needs_all));
    writer.write_all(rows.iter(), &precedents)?;
    Ok(status)
}

fn stream(setup: &Setup, plan: &Plan<'_>, writer: &mut EventWriter<impl Write>) -> anyhow::Result<Status> {
    let keeper = gather(setup, plan, |keeper, segment| {
        let fresh = matching(setup, plan, Rows::whole(segment.clone()));
        // A tail remembers ids for as long as it keeps their events, which bounds both.
        if plan.needs_all || setup.is_endless() {
            keeper.keep_newest(segment);
        }
        let mut rows: Vec<Row<'_>> = fresh.iter().collect();
        rows.sort_unstable_by_key(|row| row.key().arrival);
        let precedents = if plan.needs_all {
            Precedents::find(&keeper.store.rows(), rows.iter().copied())
        } else {
            Precedents::default()
        };
        writer.write_all(rows.into_iter(), &precedents)?;
        Ok(writer.out.flush()?)
    })?;
    Ok(keeper.collector.status.clone())
}
