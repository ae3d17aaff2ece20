//! `diff`: the consent records that differ between two instants.

use crate::{
    analysis::{Basis, differences},
    cli::{
        args,
        records::Answer,
        setup::{Setup, moment},
    },
    event::time,
    output::difference::DifferenceForm,
    source::Status,
    text,
};
use anyhow::ensure;

pub fn run(args: args::Diff) -> anyhow::Result<Status> {
    let setup = Setup::new(args.common)?;
    let from = moment("--from", Some(&args.from), &setup.zone)?.map_or(0, |from| from.at);
    let to = moment("--to", args.to.as_deref(), &setup.zone)?.map(|to| to.at);
    let [shown_from, shown_to] = [from, to.unwrap_or_else(time::now)].map(|at| setup.zone.long(at));
    ensure!(from <= to.unwrap_or_else(time::now), "--from ({shown_from}) is after --to ({shown_to})");
    let mut answer = Answer::new(&setup, &args.output, &args.counting)?;
    let loaded = answer.load()?;
    let (to, form) = (to.unwrap_or_else(time::now), DifferenceForm::new(setup.masking.clone()));
    let mut unknown_before = 0;
    answer.for_each_part(&loaded, &args.subject, |answer, people, part| {
        let found = differences(
            people,
            from,
            Basis { at: to, catalog: &part.catalog, any_version: &setup.any_version },
        );
        let is_unknown =
            |found: &&crate::analysis::Difference<'_>| found.before.is_none() && found.after.starts_midway();
        unknown_before += found
            .iter()
            .flatten()
            .filter(is_unknown)
            .filter(|found| setup.filter.matches(&found.after))
            .count();
        answer.take(&found, |difference| &difference.after, &form, part)?;
        loaded.let_go_of(found);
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
