//! `findings`: what deserves a look.

use crate::{
    backend::{Cancel, Histories, Selection},
    cli::{
        args,
        counting::CountRequest,
        load::{LoadPlan, load},
        messages::{output, say},
        outcome::CommandOutcome,
        setup::Setup,
    },
    filter::RowKind,
    findings::{self, Finding, FindingRow, FindingRows, Message, events_in, grouped, selected},
    jobs::findings::{FindingsResult, find_around},
    output::{
        format::rows::{RowFormat, RowStyle, RowWriter},
        forms::findings::{FindingForm, GroupForm},
    },
    store::Counts,
    text::{self, counted},
};

pub fn run(args: args::FindingsArgs) -> anyhow::Result<CommandOutcome> {
    let setup = Setup::for_rows(args.common, RowKind::Finding)?;
    let style = args.output.style(&setup.zone)?;
    let count = CountRequest::new(&args.counting, &args.output, &setup)?;
    let counted_fields = count
        .iter()
        .flat_map(|count| count.grouping.selectors())
        .collect();
    let loaded = load(
        &setup,
        &LoadPlan {
            fields: counted_fields,
            ..LoadPlan::reading(&findings::fields())
        },
    )?;

    let everything = Selection::default();
    let FindingsResult {
        findings: found,
        histories: all,
    } = find_around(
        &*loaded.backend,
        &everything,
        &setup.config.findings,
        &Cancel::default(),
    )?;
    if !setup.filter.reads_computed() {
        loaded.explain_if_empty(&setup)?;
    }
    let shown = selected(&found, &all.events, &all.asked, &setup.filter, &args.rule);
    if shown.is_empty() && !found.is_empty() && setup.filter.reads_computed() {
        say(&format!(
            "none of {} matches the filter",
            counted(found.len(), "finding")
        ));
    }
    let written = if count.is_none() && style.format == RowFormat::Table {
        print_groups(&shown, &all, style, &setup)
    } else {
        let events = events_in(shown.iter().copied(), &all.events);
        let masked = |message: &Message| setup.masking.message(message);
        let source = FindingRows::new(&found, &events).with_messages(&masked);
        let rows: Vec<FindingRow<'_>> = shown
            .iter()
            .filter_map(|finding| source.row(finding))
            .collect();
        print_rows(&rows, count.as_ref(), style, &setup)
    };
    let has_failed = args.fail && shown.iter().any(|finding| finding.is_open());
    CommandOutcome::after(written, loaded.status, has_failed)
}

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
    Ok(RowWriter::new(output(), style).write_all(rows, &form)?)
}

/// Prints a table with a line for each group, and a summary.
fn print_groups(
    shown: &[&Finding],
    all: &Histories,
    style: RowStyle,
    setup: &Setup,
) -> anyhow::Result<()> {
    let groups = grouped(shown.iter().copied());
    let form = GroupForm {
        masking: setup.masking.clone(),
        zone: setup.zone.clone(),
    };
    let written = RowWriter::new(output(), style).write_all(&groups, &form);

    let mut summary = format!(
        "{} among {}",
        counted(shown.len(), "finding"),
        counted(all.asked.len(), "event")
    );
    if !shown.is_empty() {
        let open = shown.iter().filter(|finding| finding.is_open()).count();
        summary += &format!(
            ", in {}; {} open",
            counted(groups.len(), "group"),
            text::grouped(open)
        );
    }
    say(&summary);
    Ok(written?)
}
