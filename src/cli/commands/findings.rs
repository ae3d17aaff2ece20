//! `findings`: prints the patterns in the events that deserve a look, such as a failed withdrawal.
//!
//! The rules always run on all loaded events, and the filter then selects among their findings, so that it cannot
//! hide the evidence for one. A table shows a line for each group of related findings. Other formats list every one.

use crate::{
    backend::{Cancel, Histories, Selection},
    cli::{
        args,
        counting::CountRequest,
        load::{LoadPlan, load},
        messages::{buffered_stdout, print_message},
        outcome::CommandOutcome,
        setup::Setup,
    },
    filter::RowKind,
    findings::{
        self, Finding, FindingRow, FindingRows, Message, events_in, group_by_cause, select,
    },
    jobs::findings::{FindingsResult, find_around},
    output::{
        format::rows::{RowFormat, RowStyle, RowWriter},
        forms::findings::{FindingForm, GroupForm},
    },
    store::Counts,
    text::{self, format_count},
};

/// Runs `findings`.
pub fn run(args: args::FindingsArgs) -> anyhow::Result<CommandOutcome> {
    let setup = Setup::for_rows(args.common, RowKind::Finding)?;
    let style = args.output.style(&setup.zone)?;
    let count = CountRequest::new(&args.counting, &args.output, &setup)?;

    let required_fields = findings::fields();
    let plan = LoadPlan {
        counted_fields: count.as_ref().map(CountRequest::fields).unwrap_or_default(),
        ..LoadPlan::for_fields(&required_fields)
    };
    let loaded = load(&setup, &plan)?;
    let FindingsResult {
        findings: found,
        histories,
    } = find_around(
        &*loaded.backend,
        &Selection::default(),
        &setup.config.findings,
        &Cancel::default(),
    )?;

    // A filter on the fields of findings cannot be explained by looking at events.
    let filters_findings = setup.filter.reads_computed();
    if !filters_findings {
        loaded.explain_if_empty(&setup)?;
    }
    let shown = select(
        &found,
        &histories.events,
        &histories.asked,
        &setup.filter,
        &args.rule,
    );
    if filters_findings && shown.is_empty() && !found.is_empty() {
        print_message(&format!(
            "none of {} matches the filter",
            format_count(found.len(), "finding")
        ));
    }

    let written = if count.is_none() && style.format == RowFormat::Table {
        print_groups(&shown, &histories, style, &setup)
    } else {
        let events = events_in(shown.iter().copied(), &histories.events);
        let mask_message = |message: &Message| setup.masking.message(message);
        let row_builder = FindingRows::new(&found, &events).with_messages(&mask_message);
        let rows: Vec<FindingRow<'_>> = shown
            .iter()
            .filter_map(|finding| row_builder.row(finding))
            .collect();
        print_rows(&rows, count.as_ref(), style, &setup)
    };

    let outcome = CommandOutcome {
        has_failed: args.fail && shown.iter().any(|finding| finding.is_open()),
        ..CommandOutcome::new(loaded.status)
    };
    outcome.unless_write_failed(written)
}

/// Prints a row for each finding, or their counts if `count` asks for those.
fn print_rows(
    rows: &[FindingRow<'_>],
    count: Option<&CountRequest>,
    style: RowStyle,
    setup: &Setup,
) -> anyhow::Result<()> {
    if let Some(count) = count {
        let rows: Vec<&FindingRow<'_>> = rows.iter().collect();
        return count.print(Counts::of_rows(&rows, &count.grouping), "finding", setup);
    }

    let form = FindingForm {
        masking: setup.masking.clone(),
        zone: setup.zone.clone(),
    };
    Ok(RowWriter::new(buffered_stdout(), style).write_all(rows, &form)?)
}

/// Prints a table with a line for each group, and a summary even if the table could not be written.
fn print_groups(
    shown: &[&Finding],
    histories: &Histories,
    style: RowStyle,
    setup: &Setup,
) -> anyhow::Result<()> {
    let groups = group_by_cause(shown.iter().copied());
    let form = GroupForm {
        masking: setup.masking.clone(),
        zone: setup.zone.clone(),
    };
    let written = RowWriter::new(buffered_stdout(), style).write_all(&groups, &form);

    let mut summary = format!(
        "{} among {}",
        format_count(shown.len(), "finding"),
        format_count(histories.asked.len(), "event")
    );
    if !shown.is_empty() {
        let open = shown.iter().filter(|finding| finding.is_open()).count();
        summary += &format!(
            ", in {}; {} open",
            format_count(groups.len(), "group"),
            text::format_number(open)
        );
    }
    print_message(&summary);
    Ok(written?)
}
