//! `findings`: what deserves a look.

use crate::{
    analysis::findings::{concerning, find},
    backend::{Cancel, Selection},
    cli::{
        args,
        load::{Plan, load},
        messages::{output, say},
        setup::Setup,
    },
    event::time::Millis,
    output::findings::{self, Format},
    source::Status,
    text,
};
use std::io::{self, IsTerminal, Write};

pub fn run(args: args::Findings) -> anyhow::Result<Status> {
    let setup = Setup::new(args.common)?;
    let loaded = load(&setup, &Plan::needing_all())?;
    let all = loaded.backend.surroundings(&Selection::default(), &Cancel::default())?;
    let found = find(&all.events, &all.catalog, &all.conflicting_ids, &setup.config.findings, Millis::MAX);
    loaded.explain_if_empty(&setup)?;
    let shown = concerning(&found, &all.events.matching(&setup.filter.expr));
    let format =
        args.format.unwrap_or(if io::stdout().is_terminal() { Format::Table } else { Format::Ndjson });
    let mut out = output();
    findings::write(&mut out, &shown, &all.events, format, &setup.masking, &setup.zone)?;
    out.flush()?;
    if format == Format::Table {
        say(&format!(
            "{} among {}",
            text::counted(shown.len(), "finding"),
            text::counted(all.events.len(), "event")
        ));
    }
    Ok(loaded.status)
}
