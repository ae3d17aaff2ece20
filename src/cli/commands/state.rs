//! `state`: prints the consent records as they stood at an instant.
//!
//! A record is the state of one consent, rebuilt by replaying the loaded events up to that instant. It is only as
//! complete as those events, so the summary on standard error says what may be missing.

use crate::{
    cli::{
        args,
        records::RecordPrinter,
        setup::{AskedTime, Setup},
    },
    consent::{Basis, Replay},
    filter::RowKind,
    output::forms::state::{RecordColumn, RecordForm},
    source::LoadStatus,
    text,
};

/// Runs `state`.
pub fn run(args: args::StateArgs) -> anyhow::Result<LoadStatus> {
    let setup = Setup::for_rows(args.common, RowKind::Record)?;
    let asked_time = AskedTime::new("--at", args.question.at.as_deref(), &setup.zone)?;
    let mut printer = RecordPrinter::new(&setup, &args.output, &args.counting)?;
    let loaded = printer.load()?;

    let span = asked_time.span();
    let at = span.start;
    printer.for_each_batch(&loaded, &args.question.subject, |printer, people, batch| {
        let basis = Basis {
            at,
            catalog: &batch.catalog,
            any_version: &setup.any_version,
        };
        let records = Replay::in_shares(people, basis, span.end);
        let form = RecordForm {
            masking: setup.masking.clone(),
            table_columns: RecordColumn::defaults(batch.catalog.has_tenants()),
        };
        printer.add_batch(&records, |record| record, &form, batch)
    })?;

    let headline = format!(
        "{} as at {}.",
        text::format_count(printer.totals.records, "record"),
        setup.zone.format_long(at)
    );
    printer.finish(loaded, &headline, at)
}
