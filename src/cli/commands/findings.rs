//! `findings`: what deserves a look.

use crate::{
    analysis::findings::{self, FINDING_KEYS, find, grouped, selected},
    backend::{Cancel, Selection},
    cli::{
        args,
        load::{Plan, load},
        messages::{output, say},
        outcome::Outcome,
        setup::Setup,
    },
    event::time::Millis,
    output::{
        findings::{FindingForm, GroupForm},
        rows::{Format, RowWriter},
    },
    text::counted,
};

pub fn run(args: args::Findings) -> anyhow::Result<Outcome> {
    let setup = Setup::new(args.common)?;
    let style = args.output.style(&setup.zone)?;
    let loaded = load(&setup, &Plan { own_keys: &FINDING_KEYS, ..Plan::reading(&findings::fields()) })?;
    let all = loaded.backend.surroundings(&Selection::default(), &Cancel::default())?;
    let found = find(&all.events, &all.catalog, &all.conflicting_ids, &setup.config.findings, Millis::MAX);
    if !setup.filter.names_any(&FINDING_KEYS) {
        loaded.explain_if_empty(&setup)?;
    }
    let shown = selected(&found, &all.asked, &setup.filter, &args.rule);
    let (is_table, masking, zone) =
        (style.format == Format::Table, setup.masking.clone(), setup.zone.clone());
    let (mut writer, open) =
        (RowWriter::new(output(), style), shown.iter().filter(|finding| finding.is_open()).count());
    let written = match is_table {
        true => writer.write(&grouped(shown.iter().copied()), &GroupForm { masking, zone }),
        false => writer.write(&shown, &FindingForm::new(&shown, &all.events, masking, zone)),
    };
    let groups = writer.written;
    let written = written.and_then(|()| writer.finish());
    if is_table {
        let sorted = if shown.is_empty() {
            String::new()
        } else {
            format!(", in {}; {} open", counted(groups, "group"), crate::text::grouped(open))
        };
        say(&format!(
            "{} among {}{sorted}",
            counted(shown.len(), "finding"),
            counted(all.asked.len(), "event")
        ));
    }
    loaded.let_go_of(found);
    Outcome::after(written, loaded.status, args.fail && open > 0)
}
