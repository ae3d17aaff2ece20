//! `state`: consent records as they stood at an instant.

use crate::{
    analysis::{Basis, Replay},
    cli::{
        args,
        records::Answer,
        setup::{Setup, moment},
    },
    event::time,
    output::state::{Heading, RecordForm},
    source::Status,
    text,
};

pub fn run(args: args::State) -> anyhow::Result<Status> {
    let setup = Setup::new(args.common)?;
    let at = moment("--at", args.question.at.as_deref(), &setup.zone)?;
    let mut answer = Answer::new(&setup, &args.output, &args.counting)?;
    let loaded = answer.load()?;
    let at = at.map_or_else(time::now, |at| at.at);
    answer.for_each_part(&loaded, &args.question.subject, |answer, people, part| {
        let (records, unplaced) =
            Replay::in_shares(people, Basis { at, catalog: &part.catalog, any_version: &setup.any_version });
        let form = RecordForm {
            masking: setup.masking.clone(),
            headings: Heading::usual(part.catalog.has_tenants()),
        };
        answer.totals.unplaced += unplaced;
        answer.take(&records, |record| record, &form, part)?;
        loaded.let_go_of(records);
        Ok(())
    })?;
    let headline =
        format!("{} as at {}.", text::counted(answer.totals.records, "record"), setup.zone.long(at));
    answer.finish(loaded, &headline, at)
}
