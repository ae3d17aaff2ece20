//! Recognises the records that a pipeline adds for its own purposes: heartbeats, tests, bulk actions, tombstones and
//! manifests.
//!
//! Such a record is set aside without an error. To avoid hiding a damaged event, these tests run only after no event
//! was found in the record, and reject one that mentions a consent.

use super::members::IndexedObject;
use crate::event::json::Json;

/// The notice that is shown when such a record is set aside.
pub const REMARK: &str =
    "set aside a record that a pipeline added, such as a heartbeat, a test or a manifest";

/// An object that has all the keys of one of these lists was written by a pipeline.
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

/// The values under those keys that mark a pipeline's record, in lower case and without punctuation.
const PIPELINE_KINDS: [&str; 11] = [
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

/// The starts of the lines that AWS itself writes to a log.
const AWS_MESSAGE_STARTS: [&str; 6] = [
    "CWL CONTROL MESSAGE",
    "Permissions are set correctly for AWS CloudWatch Logs",
    "START RequestId:",
    "END RequestId:",
    "REPORT RequestId:",
    "INIT_START ",
];

/// A record with one of these may be a damaged event, whatever else it looks like.
const EVENT_SIGNS: [&str; 3] = ["privacy_consent", "consent_id", "consent_state"];

/// The keys that say where a record was stored. A topic or a log group may well be named after the events.
const ADDRESS_KEYS: [&str; 5] = ["topic", "loggroup", "logstream", "bucket", "entries"];

/// The actions of Elasticsearch's bulk format, and those of their options that do not start with an underscore.
const BULK_ACTIONS: [&str; 4] = ["index", "create", "update", "delete"];
const BULK_OPTIONS: [&str; 5] = [
    "routing",
    "pipeline",
    "version",
    "version_type",
    "retry_on_conflict",
];

/// Returns whether the object is part of an export's format: a bulk action, an empty page, a cursor or Splunk's
/// last row.
pub fn is_bookkeeping(object: &IndexedObject<'_>) -> bool {
    match object.members.as_slice() {
        [(key, value)] if BULK_ACTIONS.contains(&key.as_str()) => {
            value.is_object() && value.members().all(|(key, _)| is_bulk_option(&key.text()))
        }
        [(key, value)] if key == "events" || key == "response" => {
            value.is_null() || value.compact() == "{}"
        }
        _ => {
            let has_position =
                object.has("search_after") || object.has("lastrow") || object.has("preview");
            has_position && !object.has("result")
        }
    }
}

/// Returns whether an object without events is one that a pipeline wrote for itself.
pub fn is_pipeline_record(record: &IndexedObject<'_>) -> bool {
    let has_all = |keys: &&[&str]| keys.iter().all(|key| record.has(key));
    let mut kinds = KIND_KEYS.iter().filter_map(|key| record.get(key));
    let is_recognised = KEY_SETS.iter().any(has_all)
        || kinds.any(is_pipeline_kind)
        || record.keys().eq(["test"])
        || is_tombstone(record)
        || is_manifest(record);
    is_recognised && !may_be_damaged_event(record)
}

/// Returns whether a line of a log is one that AWS wrote itself.
pub fn is_pipeline_message(text: &str) -> bool {
    AWS_MESSAGE_STARTS
        .iter()
        .any(|start| text.starts_with(start))
        && !text.contains('{')
}

fn is_bulk_option(key: &str) -> bool {
    key.starts_with('_') || BULK_OPTIONS.contains(&key)
}

/// Returns whether the record has a sign of an event anywhere but in its address.
fn may_be_damaged_event(record: &IndexedObject<'_>) -> bool {
    has_event_sign(record.json.raw())
        && record.members.iter().any(|(key, value)| {
            !ADDRESS_KEYS.contains(&key.as_str())
                && (has_event_sign(key) || has_event_sign(value.raw()))
        })
}

fn has_event_sign(text: &str) -> bool {
    EVENT_SIGNS.iter().any(|sign| text.contains(sign))
}

fn is_pipeline_kind(value: Json<'_>) -> bool {
    if !value.is_string() {
        return false;
    }
    let kind = value
        .text()
        .to_ascii_lowercase()
        .replace(|char: char| !char.is_alphanumeric(), "");
    PIPELINE_KINDS.contains(&kind.as_str())
}

/// Returns whether it is a Kafka record without a value.
fn is_tombstone(record: &IndexedObject<'_>) -> bool {
    let value = record.get("payload").or(record.get("value"));
    value.is_some_and(Json::is_null) && (record.has("offset") || record.has("key"))
}

/// Returns whether it is the list of files that Redshift's `UNLOAD` writes.
fn is_manifest(record: &IndexedObject<'_>) -> bool {
    let first_entry = record
        .get("entries")
        .and_then(|list| list.elements().next());
    first_entry.is_some_and(|entry| entry.get("url").is_some())
}
