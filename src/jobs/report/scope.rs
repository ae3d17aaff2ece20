//! The "Scope" section of a report: what it is based on, so that a reader can check and repeat it.
//!
//! Input files are identified by their SHA-256. That is computed now, by reading each file again,
//! so a hash is given only if the file still appears to start with the bytes that were loaded.

use super::{Report, content::ReportContent, page::ReportPage};
use crate::{
    consent::AnyVersion,
    event::{Field, time},
    output::warnings::doubts,
    source::{ReadFile, SourceKind},
    store::Rows,
    text::{format_count, format_number},
};
use sha2::{Digest, Sha256};
use std::{
    collections::BTreeMap,
    fs::File,
    io::{self, BufRead, BufReader, Read},
};

/// Further unreadable records are only counted.
const MAX_LISTED_PROBLEMS: usize = 50;

const HASH_BUFFER_BYTES: usize = 1 << 20;

/// The rows of the section's table, each a label and a value.
#[derive(Default)]
struct ScopeFacts {
    rows: Vec<Vec<String>>,
}

/// Writes the section.
pub fn write(page: &mut dyn ReportPage, content: &ReportContent<'_, '_>) -> io::Result<()> {
    let report = content.report;
    let now = report.zone.format_long(time::now());
    let version = env!("CARGO_PKG_VERSION");

    let mut facts = ScopeFacts::default();
    facts.add("Made", format!("{now} by consent-explorer {version}"));
    for omission in &report.omissions {
        facts.add("INCOMPLETE", omission);
    }
    facts.add_sources(report);
    facts.add_files(&report.status.files);
    facts.add_subjects(content);
    facts.add_settings(report);
    facts.add_coverage(report, content.events);
    facts.add_warnings(report);

    page.heading("Scope")?;
    page.table(&[], &mut facts.rows.into_iter())?;
    page.paragraph("Events give the version of a purpose, but not its wording. The text that a person saw must come from the purpose's own records.")
}

impl ScopeFacts {
    fn add(&mut self, label: &str, value: impl Into<String>) {
        self.rows.push(vec![label.into(), value.into()]);
    }

    fn add_sources(&mut self, report: &Report) {
        for source in &report.status.sources {
            let label = match source.kind {
                SourceKind::Files => "Source",
                SourceKind::Tenant => "Tenant",
                SourceKind::Archive => "Archive",
                SourceKind::Webhook => "Webhooks",
                SourceKind::Demo => "Made-up events",
            };
            let suffix = match source.history_from {
                Some(from) => format!(" (asked for events from {})", report.zone.format_long(from)),
                None => String::new(),
            };
            self.add(label, format!("{}{suffix}", source.name));
        }
    }

    fn add_files(&mut self, files: &[ReadFile]) {
        // After a log rotation, a path leads only to the last of the files that have had it.
        let last_by_path: BTreeMap<_, _> = files.iter().map(|file| (&file.path, file)).collect();
        for file in files {
            let description = if last_by_path[&file.path] == file {
                fingerprint(file).unwrap_or_else(|error| {
                    format!("cannot be read again for its SHA-256 ({error})")
                })
            } else {
                "was replaced by a later file of this name, so no SHA-256 can vouch for it".into()
            };
            self.add("File", format!("{}: {description}", file.path.display()));
        }
    }

    fn add_subjects(&mut self, content: &ReportContent<'_, '_>) {
        let report = content.report;
        for (subject, people) in report
            .subjects
            .iter()
            .zip(content.subjects.people_by_query())
        {
            if let Some(person) = people.first() {
                let identity = person.identity(&report.loaded.catalog);
                self.add(
                    "Subject",
                    doubts::format_identity(&identity, &report.masking),
                );
            } else {
                let name = report.masking.text(Field::Username, subject.name());
                self.add("Subject", format!("{name}, of whom no event is loaded"));
            }
        }
    }

    /// Adds the choices of the user that affect the result.
    fn add_settings(&mut self, report: &Report) {
        if report.any_version != AnyVersion::default() {
            let purposes = if report.any_version.for_all {
                "every purpose".into()
            } else {
                report.any_version.purposes.join(", ")
            };
            let assumption = format!("consent to an earlier version still holds, for {purposes}");
            self.add("Assumed", assumption);
        }
        if let Some(selection) = &report.selection {
            self.add("Selection", &selection.description);
        }
        if report.filter.is_empty() {
            self.add("Filter", "none");
        } else {
            self.add("Filter", report.masking.filter(&report.filter));
        }
        if let Some(since) = report.period.since {
            self.add("Loaded from", report.zone.format_long(since));
        }
        if let Some(until) = report.period.until {
            self.add("Loaded until", report.zone.format_long(until));
        }
    }

    /// Adds the period and the number of the reported `events`.
    fn add_coverage(&mut self, report: &Report, events: &Rows) {
        let zone = &report.zone;
        let period = match events.time_span() {
            Some((first, last)) => {
                format!("{} to {}", zone.format_long(first), zone.format_long(last))
            }
            None => "no event with a time".into(),
        };
        self.add("Period", period);
        self.add("Time zone", zone.name());

        let counts = format!(
            "{} of {} loaded; {} folded, {} of other types set aside",
            format_number(events.len()),
            format_number(report.loaded.events.len()),
            format_count(report.status.repeats, "repeat"),
            format_number(report.status.other_types)
        );
        self.add("Events", counts);
    }

    fn add_warnings(&mut self, report: &Report) {
        let status = &report.status;
        self.add("Unreadable records", format_number(status.unreadable));
        for problem in status.problems.iter().take(MAX_LISTED_PROBLEMS) {
            self.add("Unreadable", problem.to_string());
        }
        for notice in status.notices.iter() {
            self.add("Notice", notice);
        }
        if report.masking.is_on() {
            self.add(
                "Masking",
                "personal data is replaced by pseudonyms that hold for this report's run alone",
            );
        }
    }
}

/// Describes the size and SHA-256 of the bytes that were loaded, or why no hash can be given.
fn fingerprint(file: &ReadFile) -> io::Result<String> {
    let opened = File::open(&file.path)?;
    let hash = sha256_hex((&opened).take(file.bytes))?;
    let metadata = opened.metadata()?;
    let size = format_count(file.bytes as usize, "byte");

    let description = if metadata.len() == file.bytes && metadata.modified().ok() == file.modified {
        format!("{size}, SHA-256 {hash}")
    } else if metadata.len() > file.bytes {
        format!("has grown since it was opened; its first {size} now have the SHA-256 {hash}")
    } else {
        "has changed since it was read, so no SHA-256 can vouch for it".into()
    };
    Ok(description)
}

fn sha256_hex(input: impl Read) -> io::Result<String> {
    let mut reader = BufReader::with_capacity(HASH_BUFFER_BYTES, input);
    let mut hasher = Sha256::new();
    while !reader.fill_buf()?.is_empty() {
        hasher.update(reader.buffer());
        reader.consume(reader.buffer().len());
    }

    let digest = hasher.finalize();
    Ok(digest.iter().map(|byte| format!("{byte:02x}")).collect())
}
