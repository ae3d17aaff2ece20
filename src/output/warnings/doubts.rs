//! Formats the two reasons why the evidence may not decide a question.
//!
//! A *doubt* is something in the events that could overturn the verdict of a consent record.
//! *Namesakes* are different people who match the same name. The text here is always masked.

use crate::{
    consent::{
        Catalog, Doubt, DoubtKind, Record,
        identity::subject::{Identity, SubjectQuery, Subjects},
    },
    event::{Field, Fields, time::Zone},
    output::Masking,
    store::Key,
    text,
};

/// Further namesakes are counted, but not listed.
const MAX_LISTED_NAMESAKES: usize = 20;

/// Formats a doubt about `record`: its name, what it means, and the events that raise it.
pub fn format_doubt(doubt: &Doubt, record: &Record<'_>, masking: &Masking) -> String {
    let name = doubt.kind.name();
    let explanation = explain(doubt, record);
    let events = cite_events(doubt, record.zone(), masking);
    let remedy = match doubt.kind {
        DoubtKind::OldVersion => {
            "; if earlier versions still hold, use --any-version or any_version in the config"
        }
        _ => "",
    };
    format!("{name}: {explanation} ({events}){remedy}")
}

fn explain(doubt: &Doubt, record: &Record<'_>) -> String {
    match doubt.kind {
        DoubtKind::Replaced => {
            "a later record for the same use is no grant, and may have replaced this one".into()
        }
        DoubtKind::GlobalRefusal => "the same use was later refused for all applications".into(),
        DoubtKind::FailedWithdrawal => "a later withdrawal failed".into(),
        DoubtKind::OldVersion => format!(
            "this is for version {}, and version {} is in use, which may need consent anew",
            record.text(Field::PurposeVersion).unwrap_or_default(),
            doubt.newer_version.unwrap_or_default(),
        ),
        DoubtKind::Order => "events that disagree cannot be put in order".into(),
        DoubtKind::EndUnknown => {
            "the events do not tell whether this grant's period has ended".into()
        }
        DoubtKind::Unplaced => {
            "a later withdrawal may be for this record: it has no result, or fits several".into()
        }
    }
}

/// Lists the events of a doubt, each as in `event a1 at 2026-10-01 14:02:11`.
fn cite_events(doubt: &Doubt, zone: &Zone, masking: &Masking) -> String {
    let mut citations = Vec::new();
    for event in &doubt.events {
        let name = match &event.id {
            Some(id) => format!("event {}", masking.text(Field::Id, id)),
            None => "an event".into(),
        };
        citations.push(match event.key.time {
            Key::UNTIMED => format!("{name} without a time"),
            time => format!("{name} at {}", zone.format_with_zone(time)),
        });
    }
    citations.join(", ")
}

/// Formats a person, as in `ana@example.com (UID S1, tenant one.example.com)`.
pub fn format_identity(person: &Identity, masking: &Masking) -> String {
    let name = match person.username.as_deref() {
        Some(name) => masking.text(Field::Username, name),
        None => "an unnamed subject".into(),
    };
    let uid = match person.uid.as_deref() {
        Some(uid) => format!("UID {}", masking.text(Field::Subject, uid)),
        None => "no UID".into(),
    };
    let tenant = match person.tenant.as_deref() {
        Some(tenant) => format!(", tenant {}", masking.text(Field::TenantName, tenant)),
        None => String::new(),
    };
    format!("{name} ({uid}{tenant})")
}

/// Lists the `people` who all match `name`, one on each line.
pub fn format_namesakes(name: &str, people: &[Identity], masking: &Masking) -> String {
    let mut list = String::new();
    for person in people.iter().take(MAX_LISTED_NAMESAKES) {
        list.push_str("\n  ");
        list.push_str(&text::escape_hidden(&format_identity(person, masking)));
    }
    if people.len() > MAX_LISTED_NAMESAKES {
        list.push_str("\n  and more");
    }

    format!(
        "`{}` fits {} people:{list}",
        masking.text(Field::Username, name),
        text::format_number(people.len())
    )
}

/// Lists the namesakes of the first of `names` that matches several people.
///
/// `subjects` must have been looked up for `names`. Returns `None` if no name is ambiguous.
pub fn format_first_namesakes(
    names: &[SubjectQuery],
    subjects: &Subjects<'_>,
    catalog: &Catalog,
    masking: &Masking,
) -> Option<String> {
    let (ambiguous, people) = names
        .iter()
        .zip(subjects.people_by_query())
        .find(|(_, people)| people.len() > 1)?;
    let identities: Vec<Identity> = people
        .iter()
        .map(|person| person.identity(catalog))
        .collect();
    Some(format_namesakes(ambiguous.name(), &identities, masking))
}
