//! `check`: prints for each person on a list whether they have granted a purpose.
//!
//! This module reads the list and prints the result, and [`crate::jobs::check`] decides the verdicts. The list is
//! validated before any events are loaded. `--only` and the filter narrow the output, but never what `--fail` tests.

use crate::{
    backend::Cancel,
    cli::{
        args,
        counting::CountRequest,
        load::{LoadPlan, load},
        messages::{buffered_stdout, print_message, print_messages},
        outcome::CommandOutcome,
        setup::{AskedTime, Setup},
        start::STDIN_PATH,
    },
    consent::REPLAYED_FIELDS,
    filter::{RowKind, quote_value},
    jobs::check::{
        Check, CheckFilter, CheckResult, CheckTime, CheckedForm, CheckedRow, ListVerdict,
        RequestedUse, check_counted_field, list_keys,
    },
    output::{format::rows::RowWriter, warnings::caveats::incomplete_warning},
    source::{
        LoadStatus,
        list::{self, List, ListOptions, TimeColumn},
    },
    store::Counts,
    text,
};
use anyhow::ensure;
use std::{path::Path, sync::Arc};

/// Runs `check`.
pub fn run(args: args::CheckArgs) -> anyhow::Result<CommandOutcome> {
    let setup = Setup::for_rows(args.common, RowKind::Checked)?;
    let asked_time = AskedTime::new("--at", args.at.as_deref(), &setup.zone)?;
    let style = args.output.style(&setup.zone)?;
    let count = CountRequest::new(&args.counting, &args.output, &setup)?;

    let list = Arc::new(read_list(&args.list, &setup)?);
    let filter = CheckFilter::new(&setup.filter, &list)?;
    if let Some(count) = &count {
        for field in count.fields() {
            check_counted_field(field, &list)?;
        }
    }
    let row_times = read_row_times(&list, args.list.at_column, &setup)?;

    let plan = LoadPlan {
        extra_keys: list_keys(&list),
        ..LoadPlan::for_fields(REPLAYED_FIELDS)
    };
    let loaded = load(&setup, &plan)?;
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
    let result = check.run(&*loaded.backend, &Cancel::default())?;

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
        RowWriter::new(buffered_stdout(), style)
            .write_all(&shown, &form)
            .map_err(Into::into)
    };
    print_summary(&result, shown.len(), &loaded.status, &setup);

    let is_granted = |row: &CheckedRow| row.answer.verdict == ListVerdict::GRANTED;
    let outcome = CommandOutcome {
        status: loaded.status,
        has_failed: args.fail && !result.rows.iter().all(is_granted),
        has_unreadable_input: result.has_unusable_times,
    };
    outcome.unless_write_failed(written)
}

/// Prints the summary of the whole list, how many of its rows the output has, and which events may be missing.
fn print_summary(result: &CheckResult, shown_rows: usize, status: &LoadStatus, setup: &Setup) {
    let mut lines = result.summary.clone();
    if shown_rows < result.rows.len() {
        // This refers to the first line, which counts the verdicts.
        lines.insert(
            1,
            format!(
                "The output has {} of them.",
                text::format_number(shown_rows)
            ),
        );
    }
    lines.extend(incomplete_warning(&status.omissions(&setup.zone)));
    print_message(&lines.join("\n"));
}

/// Reads the list and prints any warnings about it. Fails if it would share standard input with the events.
fn read_list(args: &args::ListArgs, setup: &Setup) -> anyhow::Result<List> {
    let stdin = Path::new(STDIN_PATH);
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
    print_messages(&list.remarks);
    Ok(list)
}

/// Reads the time of each row from `column`.
///
/// Without a `column` it returns `None`, and points out any column that holds times, as that of a send log does.
fn read_row_times(
    list: &List,
    column: Option<String>,
    setup: &Setup,
) -> anyhow::Result<Option<CheckTime>> {
    let Some(column) = column else {
        for name in list.time_columns(&setup.zone) {
            print_message(&format!(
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
