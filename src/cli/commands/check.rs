//! `check`: whether each person on a list has granted a purpose.

use crate::{
    backend::Cancel,
    cli::{
        args,
        counting::CountRequest,
        load::{LoadPlan, load},
        messages::{output, say},
        outcome::CommandOutcome,
        setup::{AskedTime, Setup},
    },
    consent::REPLAYED_FIELDS,
    filter::{RowKind, quote_value},
    jobs::check::{
        Check, CheckFilter, CheckTime, CheckedForm, CheckedRow, ListVerdict, RequestedUse,
        check_counted_field, list_keys,
    },
    output::{format::rows::RowWriter, warnings::caveats::incompleteness},
    source::list::{self, List, ListOptions, TimeColumn},
    store::Counts,
};
use anyhow::ensure;
use std::{path::Path, sync::Arc};

pub fn run(args: args::CheckArgs) -> anyhow::Result<CommandOutcome> {
    let setup = Setup::for_rows(args.common, RowKind::Checked)?;
    let asked_time = AskedTime::new("--at", args.at.as_deref(), &setup.zone)?;
    let style = args.output.style(&setup.zone)?;
    let count = CountRequest::new(&args.counting, &args.output, &setup)?;
    let list = Arc::new(read_list(&args.list, &setup)?);
    let filter = CheckFilter::new(&setup.filter, &list)?;
    for field in count.iter().flat_map(|count| count.grouping.selectors()) {
        check_counted_field(field, &list)?;
    }
    let row_times = read_row_times(&list, args.list.at_column, &setup)?;

    let loaded = load(
        &setup,
        &LoadPlan {
            own_keys: list_keys(&list),
            ..LoadPlan::reading(REPLAYED_FIELDS)
        },
    )?;
    let has_row_times = row_times.is_some();
    let check = Check {
        list: &list,
        requested: &RequestedUse {
            purpose: args.purpose,
            attribute: args.attribute,
            access: args.access,
            application: args.app,
        },
        time: &row_times.unwrap_or_else(|| CheckTime::Once(asked_time.span())),
        filter: &filter,
        any_version: &setup.any_version,
        masking: &setup.masking,
        zone: &setup.zone,
    };
    let mut result = check.run(&*loaded.backend, &Cancel::default())?;

    let is_shown = |row: &&CheckedRow| {
        (args.only.is_empty() || args.only.contains(&row.answer.verdict)) && filter.shows(row)
    };
    let shown: Vec<&CheckedRow> = result.rows.iter().filter(is_shown).collect();
    let written = if let Some(count) = count {
        count.print(Counts::of_rows(&shown, &count.grouping), "row", &setup)
    } else {
        let kept_columns = if args.keep_columns {
            list.columns.clone()
        } else {
            Vec::new()
        };
        let form = CheckedForm {
            masking: setup.masking.clone(),
            kept_columns,
            has_row_times,
        };
        RowWriter::new(output(), style)
            .write_all(&shown, &form)
            .map_err(Into::into)
    };
    if shown.len() < result.rows.len() {
        let selected = format!(
            "The output has {} of them.",
            crate::text::grouped(shown.len())
        );
        result.summary.insert(1, selected);
    }
    result
        .summary
        .extend(incompleteness(&loaded.status.omissions(&setup.zone)));
    say(&result.summary.join("\n"));

    let has_failed = args.fail
        && result
            .rows
            .iter()
            .any(|row| row.answer.verdict != ListVerdict::GRANTED);
    let outcome = CommandOutcome::after(written, loaded.status, has_failed)?;
    Ok(CommandOutcome {
        has_unreadable_input: result.has_unusable_times,
        ..outcome
    })
}

fn read_list(args: &args::ListArgs, setup: &Setup) -> anyhow::Result<List> {
    let stdin = Path::new("-");
    let are_events_piped =
        !setup.sources.has_any() || setup.sources.paths.iter().any(|path| path == stdin);
    ensure!(
        args.list != stdin || !are_events_piped,
        "with the list on standard input, name another source for the events"
    );
    let options = ListOptions {
        column: args.column.as_deref(),
        sheet: args.sheet.as_deref(),
    };
    let list = list::read(&args.list, options)?;
    for remark in &list.remarks {
        say(remark);
    }
    Ok(list)
}

/// Reads the time of each row from `column`. Without one, it points out any column that looks like a send log's.
fn read_row_times(
    list: &List,
    column: Option<String>,
    setup: &Setup,
) -> anyhow::Result<Option<CheckTime>> {
    let Some(column) = column else {
        for name in list.time_columns(&setup.zone) {
            say(&format!(
                "the list's column `{name}` holds times, but all rows are judged at one instant; to judge each at \
                 its own time, as a send log needs, give --at-column {}",
                quote_value(name)
            ));
        }
        return Ok(None);
    };
    let times = list.times(&TimeColumn {
        name: &column,
        zone: &setup.zone,
        date_order: setup.sources.date_order,
    })?;
    Ok(Some(CheckTime::PerRow { column, times }))
}
