//! `check`: whether each person on a list has granted a purpose.

use crate::{
    analysis::{
        REPLAYED_FIELDS, Verdict,
        check::{List, Use},
    },
    backend::Cancel,
    cli::{
        args,
        load::{Plan, load},
        messages::{output, say},
        outcome::Outcome,
        setup::{Setup, moment},
    },
    event::time,
    output::{
        caveats::incompleteness,
        check::{Check, CheckedForm},
        rows::RowWriter,
    },
    source::list,
};
use anyhow::ensure;
use std::path::Path;

pub fn run(args: args::Check) -> anyhow::Result<Outcome> {
    let setup = Setup::new(args.common)?;
    let (at, style) = (moment("--at", args.at.as_deref(), &setup.zone)?, args.output.style(&setup.zone)?);
    let events_are_piped =
        !setup.sources.has_any() || setup.sources.paths.iter().any(|path| path == Path::new("-"));
    ensure!(
        args.list != Path::new("-") || !events_are_piped,
        "with the list on standard input, name another source for the events"
    );
    let entries = list::read(&args.list, args.column.as_deref())?;
    entries.remark.iter().for_each(|remark| say(remark));
    let loaded = load(&setup, &Plan::reading(REPLAYED_FIELDS))?;
    let check = Check {
        list: &List::new(entries.names),
        usage: &Use {
            purpose: args.purpose,
            attribute: args.attribute,
            access: args.access,
            application: args.app,
        },
        at: at.map_or_else(time::now, |at| at.at),
        tenants: &setup.filter,
        any_version: &setup.any_version,
        masking: &setup.masking,
    };
    let mut answer = check.run(&*loaded.backend, &setup.zone, &Cancel::default())?;
    let mut writer = RowWriter::new(output(), style);
    let written = writer.write(&answer.rows, &CheckedForm).and_then(|()| writer.finish());
    answer.summary.extend(incompleteness(&loaded.status.omissions(&setup.zone)));
    say(&answer.summary.join("\n"));
    Outcome::after(
        written,
        loaded.status,
        args.fail && answer.rows.iter().any(|row| row.verdict != Some(Verdict::Granted)),
    )
}
