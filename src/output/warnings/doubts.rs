//! Doubts and namesakes in words.

use crate::{
    consent::{
        Catalog, Doubt, DoubtKind, Record,
        identity::subject::{Identity, Subjects, Whom},
    },
    event::{Field, Fields, time::Zone},
    output::Masking,
    store::Key,
};

/// `event a1 at 2026-10-01 14:02:11`, for each of its events.
fn cited(doubt: &Doubt, zone: &Zone, masking: &Masking) -> String {
    let events = doubt.events.iter().map(|event| {
        let name = event.id.as_ref().map_or("an event".into(), |id| {
            format!("event {}", masking.text(Field::Id, id))
        });
        match event.key.time {
            Key::UNTIMED => format!("{name} without a time"),
            time => format!("{name} at {}", zone.short_with_zone(time)),
        }
    });
    events.collect::<Vec<_>>().join(", ")
}

/// The doubt's name, what it means, and its events.
pub fn in_words(doubt: &Doubt, record: &Record<'_>, masking: &Masking) -> String {
    let meaning = match doubt.kind {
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
    };
    let remedy = match doubt.kind {
        DoubtKind::OldVersion => {
            "; if earlier versions still hold, use --any-version or any_version in the config"
        }
        _ => "",
    };
    format!(
        "{}: {meaning} ({}){remedy}",
        doubt.kind.name(),
        cited(doubt, record.zone(), masking)
    )
}

/// `ana@example.com (UID S1, tenant one.example.com)`
pub fn identity(identity: &Identity, masking: &Masking) -> String {
    let name = identity
        .username
        .as_deref()
        .map(|name| masking.text(Field::Username, name));
    let uid = identity.uid.as_deref().map_or("no UID".into(), |uid| {
        format!("UID {}", masking.text(Field::Subject, uid))
    });
    let tenant = identity
        .tenant
        .as_deref()
        .map(|tenant| format!(", tenant {}", masking.text(Field::TenantName, tenant)));
    format!(
        "{} ({uid}{})",
        name.as_deref().unwrap_or("an unnamed subject"),
        tenant.unwrap_or_default()
    )
}

/// Lists the people whom one name fits.
pub fn namesakes(name: &str, people: &[Identity], masking: &Masking) -> String {
    const MAX_LISTED: usize = 20;
    let listed: String = people
        .iter()
        .take(MAX_LISTED)
        .map(|person| format!("\n  {}", crate::text::visible(&identity(person, masking))))
        .collect();
    let more = if people.len() > MAX_LISTED {
        "\n  and more"
    } else {
        ""
    };
    format!(
        "`{}` fits {} people:{listed}{more}",
        masking.text(Field::Username, name),
        crate::text::grouped(people.len())
    )
}

/// Lists the people behind the first of `whom` that fits more than one, if any does.
pub fn first_namesakes(
    whom: &[Whom],
    subjects: &Subjects<'_>,
    catalog: &Catalog,
    masking: &Masking,
) -> Option<String> {
    let (whom, people) = whom
        .iter()
        .zip(subjects.by_whom())
        .find(|(_, people)| people.len() > 1)?;
    let identities: Vec<Identity> = people
        .iter()
        .map(|person| person.identity(catalog))
        .collect();
    Some(namesakes(whom.name(), &identities, masking))
}
