//! What a report rests on, so that a reader can check it and make it again.

use super::Report;
use crate::{
    consent::{AnyVersion, Catalog, identity::subject::Subjects},
    event::{Field, time},
    output::warnings::doubts,
    source::{ReadFile, SourceKind},
    store::Rows,
    text::{counted, grouped},
};
use sha2::{Digest, Sha256};
use std::{
    collections::BTreeMap,
    fs::File,
    io::{self, BufRead, BufReader, Read},
};

/// The SHA-256 of the bytes that were read, or why it cannot be vouched for.
fn fingerprint(file: &ReadFile) -> io::Result<String> {
    let (opened, mut hasher) = (File::open(&file.path)?, Sha256::new());
    let mut reader = BufReader::with_capacity(1 << 20, (&opened).take(file.bytes));
    while !reader.fill_buf()?.is_empty() {
        hasher.update(reader.buffer());
        reader.consume(reader.buffer().len());
    }
    let (hex, now): (String, _) = (
        hasher
            .finalize()
            .iter()
            .map(|byte| format!("{byte:02x}"))
            .collect(),
        opened.metadata()?,
    );
    let size = counted(file.bytes as usize, "byte");
    Ok(match now.len() {
        length if length == file.bytes && now.modified().ok() == file.modified => {
            format!("{size}, SHA-256 {hex}")
        }
        length if length > file.bytes => {
            format!("has grown since it was opened; its first {size} now have the SHA-256 {hex}")
        }
        _ => "has changed since it was read, so no SHA-256 can vouch for it".into(),
    })
}

pub(super) fn facts(
    report: &Report,
    subjects: &Subjects<'_>,
    events: &Rows,
    catalog: &Catalog,
) -> Vec<(&'static str, String)> {
    let Report {
        status,
        zone,
        masking,
        ..
    } = report;
    let mut facts = vec![(
        "Made",
        format!(
            "{} by consent-explorer {}",
            zone.long(time::now()),
            env!("CARGO_PKG_VERSION")
        ),
    )];
    facts.extend(
        report
            .omissions
            .iter()
            .map(|omission| ("INCOMPLETE", omission.clone())),
    );
    for source in &status.sources {
        let label = match source.kind {
            SourceKind::Files => "Source",
            SourceKind::Tenant => "Tenant",
            SourceKind::Archive => "Archive",
            SourceKind::Webhook => "Webhooks",
            SourceKind::Demo => "Made-up events",
        };
        let state = source
            .history_from
            .map(|from| format!(" (asked for events from {})", zone.long(from)))
            .unwrap_or_default();
        facts.push((label, format!("{}{state}", source.name)));
    }
    // After a rotation, a path leads only to the last of the files that have had it.
    let last_at: BTreeMap<_, _> = status.files.iter().map(|file| (&file.path, file)).collect();
    let describe = |file: &ReadFile| match last_at[&file.path] == file {
        true => fingerprint(file)
            .unwrap_or_else(|error| format!("cannot be read again for its SHA-256 ({error})")),
        false => "was replaced by a later file of this name, so no SHA-256 can vouch for it".into(),
    };
    facts.extend(status.files.iter().map(|file| {
        (
            "File",
            format!("{}: {}", file.path.display(), describe(file)),
        )
    }));
    for (whom, people) in report.subjects.iter().zip(subjects.by_whom()) {
        let known = people
            .first()
            .map(|person| doubts::identity(&person.identity(catalog), masking));
        let unknown = || {
            format!(
                "{}, of whom no event is loaded",
                masking.text(Field::Username, whom.name())
            )
        };
        facts.push(("Subject", known.unwrap_or_else(unknown)));
    }
    if report.any_version != AnyVersion::default() {
        let purposes = if report.any_version.for_all {
            "every purpose".into()
        } else {
            report.any_version.purposes.join(", ")
        };
        facts.push((
            "Assumed",
            format!("consent to an earlier version still holds, for {purposes}"),
        ));
    }
    facts.extend(
        report
            .selection
            .iter()
            .map(|(name, _)| ("Selection", name.clone())),
    );
    facts.push((
        "Filter",
        if report.filter.is_empty() {
            "none".into()
        } else {
            masking.filter(&report.filter)
        },
    ));
    facts.extend(
        report
            .period
            .since
            .map(|since| ("Loaded from", zone.long(since))),
    );
    facts.extend(
        report
            .period
            .until
            .map(|until| ("Loaded until", zone.long(until))),
    );
    facts.push((
        "Period",
        events
            .span()
            .map_or("no event with a time".into(), |(first, last)| {
                format!("{} to {}", zone.long(first), zone.long(last))
            }),
    ));
    facts.push(("Time zone", zone.name()));
    let set_aside = format!(
        "{} folded, {} of other types set aside",
        counted(status.repeats, "repeat"),
        grouped(status.other_types)
    );
    facts.push((
        "Events",
        format!(
            "{} of {} loaded; {set_aside}",
            grouped(events.len()),
            grouped(report.loaded.events.len())
        ),
    ));
    facts.push(("Unreadable records", grouped(status.unreadable)));
    facts.extend(
        status
            .problems
            .iter()
            .take(50)
            .map(|problem| ("Unreadable", problem.to_string())),
    );
    facts.extend(
        status
            .notices
            .iter()
            .map(|notice| ("Notice", notice.clone())),
    );
    facts.extend(masking.is_on().then(|| {
        (
            "Masking",
            "personal data is replaced by pseudonyms that hold for this report's run alone".into(),
        )
    }));
    facts
}
