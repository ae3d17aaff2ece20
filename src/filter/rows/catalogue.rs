//! The fields of each kind of row.
//!
//! The order of the entries is the order of the output columns, which scripts rely on. Add new ones at the end.

use super::{Computed, Privacy, RowField, ValueSource};
use crate::event::{Field, Kind};

const VERDICTS: &[&str] = &["granted", "not-granted", "unsure"];
const LIST_VERDICTS: &[&str] = &["granted", "not-granted", "unsure", "no-record"];
const STATUSES: &[&str] = &["active", "expired", "deleted", "not-started"];
const RULES: &[&str] = &[
    "burst",
    "failure-spike",
    "failed-withdrawal",
    "conflicting-id",
    "bad-period",
    "regrant",
];
const DOUBTS: &[&str] = &[
    "replaced",
    "global-refusal",
    "failed-withdrawal",
    "old-version",
    "order",
    "end-unknown",
    "unplaced",
];
const LIST_DOUBTS: &[&str] = &[
    "replaced",
    "global-refusal",
    "failed-withdrawal",
    "old-version",
    "order",
    "end-unknown",
    "unplaced",
    "records-disagree",
    "several-people",
    "former-name",
    "ambiguous-id",
    "unreadable-time",
    "imprecise-time",
];

impl RowField {
    const fn new(name: &'static str, source: ValueSource, kind: Kind, about: &'static str) -> Self {
        Self {
            name,
            source,
            kind,
            words: &[],
            placeholder: None,
            privacy: Privacy::Public,
            is_table_only: false,
            description: about,
        }
    }

    const fn with_words(self, words: &'static [&'static str]) -> Self {
        Self { words, ..self }
    }

    const fn with_placeholder(self, placeholder: &'static str) -> Self {
        Self {
            placeholder: Some(placeholder),
            ..self
        }
    }

    const fn with_privacy(self, privacy: Privacy) -> Self {
        Self { privacy, ..self }
    }

    const fn table_only(self) -> Self {
        Self {
            is_table_only: true,
            ..self
        }
    }
}

/// Defines a field whose value comes from the first of `fields` that the row's event has.
const fn stored(
    name: &'static str,
    fields: &'static [Field],
    kind: Kind,
    about: &'static str,
) -> RowField {
    RowField::new(name, ValueSource::AnyOf(fields), kind, about)
}

/// Defines a field whose value the row computes.
const fn computed(
    name: &'static str,
    value: Computed,
    kind: Kind,
    about: &'static str,
) -> RowField {
    RowField::new(name, ValueSource::Computed(value), kind, about)
}

/// The fields of a consent record, which `state` prints.
pub(super) const RECORD: &[RowField] = &[
    stored("subject", &[Field::Subject], Kind::Text, "the person's UID"),
    stored(
        "username",
        &[Field::Username],
        Kind::Text,
        "the person's username",
    ),
    stored(
        "consent_id",
        &[Field::ConsentId],
        Kind::Text,
        "the consent's id",
    ),
    stored(
        "purpose_id",
        &[Field::PurposeId],
        Kind::Text,
        "the purpose's id",
    ),
    stored(
        "purpose_name",
        &[Field::PurposeName],
        Kind::Text,
        "the purpose's name",
    ),
    stored(
        "purpose_version",
        &[Field::PurposeVersion],
        Kind::Number,
        "the version that was answered",
    ),
    stored(
        "attribute_id",
        &[Field::AttributeId],
        Kind::Text,
        "the attribute's id",
    ),
    stored(
        "attribute_name",
        &[Field::AttributeName],
        Kind::Text,
        "the attribute's name",
    ),
    stored(
        "accesstype_id",
        &[Field::AccessId],
        Kind::Text,
        "the access type's id",
    ),
    stored(
        "accesstype_name",
        &[Field::AccessName],
        Kind::Text,
        "the access type's name",
    ),
    stored(
        "application",
        &[Field::Application],
        Kind::Text,
        "the application, unless the consent is global",
    )
    .with_placeholder("(global)"),
    stored("state", &[Field::State], Kind::State, "the person's answer")
        .with_placeholder("unknown"),
    computed(
        "status",
        Computed::Status,
        Kind::Keyword,
        "whether the record is in force",
    )
    .with_words(STATUSES),
    computed(
        "granted",
        Computed::Granted,
        Kind::Boolean,
        "whether this one record is an active grant",
    ),
    stored(
        "start",
        &[Field::Start],
        Kind::Seconds,
        "when the consent starts",
    ),
    stored(
        "end",
        &[Field::End],
        Kind::Seconds,
        "when the consent expires",
    ),
    stored(
        "event_id",
        &[Field::Id],
        Kind::Text,
        "the id of the deciding event",
    ),
    stored(
        "event_time",
        &[Field::Time],
        Kind::Milliseconds,
        "the time of the deciding event",
    ),
    computed(
        "starts_midway",
        Computed::StartsMidway,
        Kind::Boolean,
        "whether its creation is not loaded",
    ),
    stored(
        "tenant",
        &Field::TENANT,
        Kind::Text,
        "the tenant's name, or else its id",
    ),
    computed(
        "verdict",
        Computed::Verdict,
        Kind::Keyword,
        "the answer, with the doubts weighed",
    )
    .with_words(VERDICTS),
    computed(
        "doubts",
        Computed::Doubts,
        Kind::Keyword,
        "why the verdict may be wrong",
    )
    .with_words(DOUBTS),
    computed(
        "doubt_event_ids",
        Computed::DoubtEventIds,
        Kind::Text,
        "the events behind the doubts",
    ),
    RowField::new(
        "user",
        ValueSource::FirstOf(&[Field::Username, Field::Subject]),
        Kind::Text,
        "the username, or else the UID",
    )
    .table_only(),
    stored(
        "purpose",
        &[Field::PurposeName, Field::Target, Field::PurposeId],
        Kind::Text,
        "its name or id",
    )
    .table_only(),
    stored(
        "version",
        &[Field::PurposeVersion],
        Kind::Number,
        "the version that was answered",
    )
    .table_only(),
    stored(
        "attribute",
        &[Field::AttributeName, Field::AttributeId],
        Kind::Text,
        "its name or id",
    )
    .table_only(),
    computed(
        "since",
        Computed::Since,
        Kind::Milliseconds,
        "when the present answer was given",
    )
    .table_only(),
];

/// What a difference has in addition to the fields of its later record.
pub(super) const BEFORE: &[RowField] = &[
    computed(
        "before_state",
        Computed::BeforeState,
        Kind::State,
        "the earlier state",
    ),
    computed(
        "before_status",
        Computed::BeforeStatus,
        Kind::Keyword,
        "the earlier status",
    )
    .with_words(STATUSES),
    computed(
        "before_verdict",
        Computed::BeforeVerdict,
        Kind::Keyword,
        "the earlier verdict",
    )
    .with_words(VERDICTS),
    computed(
        "before_start",
        Computed::BeforeStart,
        Kind::Seconds,
        "the earlier start",
    ),
    computed(
        "before_end",
        Computed::BeforeEnd,
        Kind::Seconds,
        "the earlier end",
    ),
    computed(
        "before_event_id",
        Computed::BeforeEventId,
        Kind::Text,
        "the id of the earlier deciding event",
    ),
    computed(
        "before",
        Computed::Before,
        Kind::Text,
        "the earlier verdict and state, in words",
    )
    .with_words(VERDICTS)
    .with_placeholder("no record")
    .table_only(),
    computed(
        "after",
        Computed::After,
        Kind::Text,
        "the later verdict and state, in words",
    )
    .with_words(VERDICTS)
    .table_only(),
];

/// The fields of a finding, which `findings` prints.
pub(super) const FINDING: &[RowField] = &[
    computed(
        "rule",
        Computed::Rule,
        Kind::Keyword,
        "the rule that raised it",
    )
    .with_words(RULES),
    computed("message", Computed::Message, Kind::Text, "what happened")
        .with_privacy(Privacy::Sentence),
    stored(
        "time",
        &[Field::Time],
        Kind::Milliseconds,
        "the time of its last event",
    ),
    computed(
        "event_ids",
        Computed::EventIds,
        Kind::Text,
        "the ids of its events",
    ),
    computed("group", Computed::Group, Kind::Text, "the id of its group"),
    computed(
        "open",
        Computed::Open,
        Kind::Boolean,
        "whether it is still open",
    ),
    computed(
        "resolved_time",
        Computed::ResolvedTime,
        Kind::Milliseconds,
        "when it was put right",
    ),
    computed(
        "findings",
        Computed::GroupSize,
        Kind::Number,
        "how many findings its group has",
    )
    .table_only(),
    computed(
        "status",
        Computed::Status,
        Kind::Keyword,
        "whether it is still open, in words",
    )
    .with_words(&["open", "put right"])
    .table_only(),
];

/// The fields of a checked list entry, which `check` prints.
pub(super) const CHECKED: &[RowField] = &[
    computed("entry", Computed::Entry, Kind::Text, "the name on the list")
        .with_privacy(Privacy::Like(Field::Username)),
    computed("verdict", Computed::Verdict, Kind::Keyword, "the answer").with_words(LIST_VERDICTS),
    computed(
        "reason",
        Computed::Reason,
        Kind::Text,
        "the reason, in words",
    )
    .with_privacy(Privacy::Sentence),
    stored("subject", &[Field::Subject], Kind::Text, "the person's UID"),
    stored(
        "consent_id",
        &[Field::ConsentId],
        Kind::Text,
        "the id of the deciding consent",
    ),
    stored(
        "event_id",
        &[Field::Id],
        Kind::Text,
        "the id of the deciding event",
    ),
    stored(
        "event_time",
        &[Field::Time],
        Kind::Milliseconds,
        "the time of the deciding event",
    ),
    computed(
        "row",
        Computed::RowNumber,
        Kind::Number,
        "its row in the list, as a spreadsheet numbers it",
    ),
    computed(
        "at",
        Computed::At,
        Kind::Milliseconds,
        "the instant that was judged",
    ),
    computed(
        "doubts",
        Computed::Doubts,
        Kind::Keyword,
        "why the verdict may be wrong",
    )
    .with_words(LIST_DOUBTS),
    stored(
        "event",
        &[Field::Id],
        Kind::Text,
        "the id of the deciding event",
    )
    .table_only(),
];
