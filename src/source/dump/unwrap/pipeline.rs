//! Records that a pipeline adds for its own purposes: heartbeats, tests, bulk actions, tombstones and manifests.
//!
//! They are asked about only after no event was found in them.

use super::reshape::{Members, member};
use crate::event::json::Json;

pub const REMARK: &str =
    "set aside a record that a pipeline added, such as a heartbeat, a test or a manifest";

/// An object that has all the keys of one of these lists is a pipeline's own.
const KEY_SETS: &[&[&str]] = &[
    // Verify's connection test, and Firehose's demo data.
    &["test", "webhook_id"],
    &["ticker_symbol", "sector", "price"],
    &["heartbeat"],
    &["keepalive"],
    // The manifests of DynamoDB, Spark on Databricks and Hadoop's S3 committers.
    &["exportarn", "manifestfiless3key"],
    &["itemcount", "datafiles3key"],
    &["added", "removed"],
    &["committer", "filenames"],
];

/// The keys under which a record says what it is.
const KIND_KEYS: [&str; 11] = [
    "type",
    "kind",
    "event",
    "eventtype",
    "messagetype",
    "message_type",
    "record_type",
    "message",
    "msg",
    "status",
    "action",
];

/// Without punctuation, and in lower case.
const KINDS: [&str; 11] = [
    "heartbeat",
    "keepalive",
    "ping",
    "healthcheck",
    "checkpoint",
    "test",
    "connectiontest",
    "controlmessage",
    "s3testevent",
    "subscriptionconfirmation",
    "microsofteventgridsubscriptionvalidationevent",
];

const STARTS_OF_MESSAGES: [&str; 6] = [
    "CWL CONTROL MESSAGE",
    "Permissions are set correctly for AWS CloudWatch Logs",
    "START RequestId:",
    "END RequestId:",
    "REPORT RequestId:",
    "INIT_START ",
];

/// A record with one of these may be a damaged event, whatever else it looks like.
const SIGNS_OF_EVENTS: [&str; 3] = ["privacy_consent", "consent_id", "consent_state"];

/// Whether it is part of the format that events were exported in: a cursor, Splunk's last row or a bulk action.
pub fn is_bookkeeping(members: &Members<'_>) -> bool {
    let is_bulk_option = |key: &str| {
        key.starts_with('_')
            || [
                "routing",
                "pipeline",
                "version",
                "version_type",
                "retry_on_conflict",
            ]
            .contains(&key)
    };
    match members {
        [(key, value)] if ["index", "create", "update", "delete"].contains(&key.as_str()) => {
            value.is_object() && value.members().all(|(key, _)| is_bulk_option(&key.text()))
        }
        [(key, value)] if key == "events" || key == "response" => {
            value.is_null() || value.compact() == "{}"
        }
        _ => {
            members
                .iter()
                .any(|(key, _)| key == "search_after" || key == "lastrow" || key == "preview")
                && members.iter().all(|(key, _)| key != "result")
        }
    }
}

/// Whether an object without events is one that a pipeline wrote for itself.
pub fn is_own_record(record: Json<'_>, members: &Members<'_>) -> bool {
    let has_all = |keys: &&[&str]| keys.iter().all(|key| member(members, key).is_some());
    let is_known = KEY_SETS.iter().any(has_all)
        || KIND_KEYS
            .iter()
            .filter_map(|key| member(members, key))
            .any(names_own_kind)
        || matches!(members, [(key, _)] if key == "test")
        || is_tombstone(members)
        || is_manifest(members);
    // A topic or a log group may well be named after the events.
    let is_address =
        |key: &str| ["topic", "loggroup", "logstream", "bucket", "entries"].contains(&key);
    let has_sign = |text: &str| SIGNS_OF_EVENTS.iter().any(|sign| text.contains(sign));
    is_known
        && (!has_sign(record.raw())
            || members
                .iter()
                .all(|(key, value)| is_address(key) || !(has_sign(key) || has_sign(value.raw()))))
}

/// Whether a line of a log is one that AWS wrote itself.
pub fn is_own_message(text: &str) -> bool {
    STARTS_OF_MESSAGES
        .iter()
        .any(|start| text.starts_with(start))
        && !text.contains('{')
}

fn names_own_kind(value: Json<'_>) -> bool {
    let letters = || {
        value
            .text()
            .to_ascii_lowercase()
            .replace(|char: char| !char.is_alphanumeric(), "")
    };
    value.is_string() && KINDS.contains(&letters().as_str())
}

/// Whether it is a Kafka record without a value.
fn is_tombstone(members: &Members<'_>) -> bool {
    let value = member(members, "payload").or(member(members, "value"));
    value.is_some_and(Json::is_null)
        && member(members, "offset")
            .or(member(members, "key"))
            .is_some()
}

/// Whether it is the list of files that Redshift's `UNLOAD` writes.
fn is_manifest(members: &Members<'_>) -> bool {
    member(members, "entries").is_some_and(|list| {
        list.elements()
            .next()
            .is_some_and(|entry| entry.get("url").is_some())
    })
}
