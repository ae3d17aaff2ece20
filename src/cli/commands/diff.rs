//! `diff`: the consent records that differ between two instants.

use crate::{
    cli::{
        args,
        records::RecordPrinter,
        setup::{AskedTime, Setup, moment},
    },
    consent::{Basis, Difference, differences},
    filter::RowKind,
    output::forms::difference::DifferenceForm,
    source::LoadStatus,
    text,
};
use anyhow::ensure;

pub fn run(args: args::DiffArgs) -> anyhow::Result<LoadStatus> {
    let setup = Setup::for_rows(args.common, RowKind::Difference)?;
    let from = moment("--from", Some(&args.from), &setup.zone)?.map_or(0, |from| from.at);
    let asked_end = AskedTime::new("--to", args.to.as_deref(), &setup.zone)?;
    let shown_from = setup.zone.long(from);
    let earliest_end = asked_end.span().start;
    ensure!(
        from <= earliest_end,
        "--from ({shown_from}) is after --to ({})",
        setup.zone.long(earliest_end)
    );
    let mut answer = RecordPrinter::new(&setup, &args.output, &args.counting)?;
    let loaded = answer.load()?;
    // Without --to it is now, which must not be earlier than what has just been loaded.
    let span = asked_end.span();
    let to = span.start;
    let form = DifferenceForm::new(setup.masking.clone());
    let is_unknown_before = |difference: &&Difference<'_>| {
        difference.before.is_none()
            && difference.after.starts_midway()
            && setup.filter.matches(*difference)
    };
    let mut unknown_before = 0;
    answer.for_each_part(&loaded, &args.subject, |answer, people, part| {
        let basis = Basis {
            at: to,
            catalog: &part.catalog,
            any_version: &setup.any_version,
        };
        let found = differences(people, from, basis, span.end);
        unknown_before += found
            .iter()
            .flat_map(|share| &share.rows)
            .filter(is_unknown_before)
            .count();
        answer.take(&found, |difference| &difference.after, &form, part)?;
        Ok(())
    })?;
    let mut headline = format!(
        "{} changed from {shown_from} to {}.",
        text::counted(answer.totals.records, "record"),
        setup.zone.long(to)
    );
    if unknown_before > 0 {
        headline += &format!(
            "\nWhat {} of them said before is not known, since no earlier event is loaded.",
            text::grouped(unknown_before)
        );
    }
    answer.finish(loaded, &headline, to)
}
