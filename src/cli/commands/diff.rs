//! `diff`: prints the consent records that differ between two instants.
//!
//! A record is the state of one consent, rebuilt by replaying the loaded events. If those start in the middle of a
//! consent's history, its earlier state is unknown, and the summary says so instead of calling the consent new.

use crate::{
    cli::{
        args,
        records::RecordPrinter,
        setup::{AskedTime, Setup, parse_time},
    },
    consent::{Basis, Difference, differences},
    filter::RowKind,
    output::forms::difference::DifferenceForm,
    source::LoadStatus,
    text,
};
use anyhow::ensure;

/// Runs `diff`.
pub fn run(args: args::DiffArgs) -> anyhow::Result<LoadStatus> {
    let setup = Setup::for_rows(args.common, RowKind::Difference)?;
    let from = parse_time("--from", &args.from, &setup.zone)?.at;
    let asked_end = AskedTime::new("--to", args.to.as_deref(), &setup.zone)?;
    let shown_from = setup.zone.format_long(from);
    let earliest_end = asked_end.span().start;
    ensure!(
        from <= earliest_end,
        "--from ({shown_from}) is after --to ({})",
        setup.zone.format_long(earliest_end)
    );

    let mut printer = RecordPrinter::new(&setup, &args.output, &args.counting)?;
    let loaded = printer.load()?;

    // Without --to the end is now. The clock is read again, so that the end is not before the events just loaded.
    let span = asked_end.span();
    let to = span.start;
    let form = DifferenceForm::new(setup.masking.clone());
    let mut unknown_before = 0;
    printer.for_each_batch(&loaded, &args.subject, |printer, people, batch| {
        let basis = Basis {
            at: to,
            catalog: &batch.catalog,
            any_version: &setup.any_version,
        };
        let shares = differences(people, from, basis, span.end);
        unknown_before += shares
            .iter()
            .flat_map(|share| &share.rows)
            .filter(|difference| is_unknown_before(difference) && setup.filter.matches(*difference))
            .count();
        printer.add_batch(&shares, |difference| &difference.after, &form, batch)
    })?;

    let mut headline = format!(
        "{} changed from {shown_from} to {}.",
        text::format_count(printer.totals.records, "record"),
        setup.zone.format_long(to)
    );
    if unknown_before > 0 {
        headline += &format!(
            "\nWhat {} of them said before is not known, since no earlier event is loaded.",
            text::format_number(unknown_before)
        );
    }
    printer.finish(loaded, &headline, to)
}

/// Returns whether the consent existed before its first loaded event, so that its earlier state is unknown.
fn is_unknown_before(difference: &Difference<'_>) -> bool {
    difference.before.is_none() && difference.after.starts_midway()
}
