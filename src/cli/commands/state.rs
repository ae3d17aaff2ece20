//! `state`: consent records as they stood at an instant.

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

pub fn run(args: args::StateArgs) -> anyhow::Result<LoadStatus> {
    let setup = Setup::for_rows(args.common, RowKind::Record)?;
    let asked_time = AskedTime::new("--at", args.question.at.as_deref(), &setup.zone)?;
    let mut answer = RecordPrinter::new(&setup, &args.output, &args.counting)?;
    let loaded = answer.load()?;
    let span = asked_time.span();
    let at = span.start;
    answer.for_each_part(&loaded, &args.question.subject, |answer, people, part| {
        let basis = Basis {
            at,
            catalog: &part.catalog,
            any_version: &setup.any_version,
        };
        let records = Replay::in_shares(people, basis, span.end);
        let form = RecordForm {
            masking: setup.masking.clone(),
            headings: RecordColumn::usual(part.catalog.has_tenants()),
        };
        answer.take(&records, |record| record, &form, part)?;
        Ok(())
    })?;
    let headline = format!(
        "{} as at {}.",
        text::counted(answer.totals.records, "record"),
        setup.zone.long(at)
    );
    answer.finish(loaded, &headline, at)
}
