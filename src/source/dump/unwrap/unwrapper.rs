//! The recursive search for events in a JSON value.
//!
//! Each `take*` method stores the events that it finds, and returns whether it *recognised* its value: as an event, as
//! a wrapper of any number of events, or as a record that a pipeline added. A value that is not recognised is an error
//! only where events were expected, because wrappers have many members that are not events.
//!
//! An `outer_id` is the `_id` of the search hit around a value. An event without an id of its own is given that one.

use super::{
    encoded,
    explain::{explain_non_event, is_access_token},
    members::{IndexedObject, is_list_key},
    pipeline, powershell, reshape,
    review::{self, MissingTime, Review},
    struct_text, tagged,
};
use crate::{
    event::{
        Field,
        json::Json,
        tokenizer::{Spacing, TokenizeError},
    },
    source::{
        Problem,
        dump::{decode::TextLocation, output::ReadOutput},
    },
};

/// The most layers of encoding, and of text inside JSON, that may be around one event.
const MAX_LAYERS: usize = 8;

/// How sure it is that the elements of a list should be events.
#[derive(Clone, Copy, PartialEq)]
enum ListKind {
    /// It is under a key for lists of events, such as `events`.
    Events,
    /// It counts as a list of events only if one of its elements is recognised.
    Unknown,
}

/// An error that is waiting for [`Unwrapper::report`].
struct PendingError {
    cause: String,
    /// The text to quote.
    offending: String,
}

/// Takes the events out of one record, and collects the errors and remarks about it until [`Unwrapper::report`].
pub struct Unwrapper<'a> {
    output: &'a mut ReadOutput,
    /// The buffer that is being read.
    buffer: &'a [u8],
    errors: Vec<PendingError>,
    /// Notices about changes that lost nothing. Each is shown once for a file.
    remarks: Vec<&'static str>,
    /// The fields whose errors the caller reports itself.
    suppressed_fields: Vec<Field>,
    /// The number of texts that the current value is nested in.
    layers: usize,
}

impl<'a> Unwrapper<'a> {
    /// Returns an unwrapper for one record in `buffer`.
    pub fn new(output: &'a mut ReadOutput, buffer: &'a [u8]) -> Self {
        Self {
            output,
            buffer,
            errors: Vec::new(),
            remarks: Vec::new(),
            suppressed_fields: Vec::new(),
            layers: 0,
        }
    }

    /// Returns the number of events that have been read so far, including those of earlier records.
    pub fn event_count(&self) -> u64 {
        self.output.event_count
    }

    /// Stops errors in `field` from being reported, because the caller reports them itself.
    pub fn suppress_errors_in(&mut self, field: Field) {
        self.suppressed_fields.push(field);
    }

    /// Adds an error in the record. `offending` is the text to quote.
    pub fn add_error(&mut self, cause: String, offending: String) {
        self.errors.push(PendingError { cause, offending });
    }

    /// Reports the remarks and errors, for the record that starts at the offset `at` of the buffer.
    pub fn report(self, location: &mut TextLocation, at: usize) {
        for remark in self.remarks {
            location.remark(self.output, self.buffer, at, remark);
        }
        for PendingError { cause, offending } in self.errors {
            // PowerShell flattens every event of a file, so once is enough.
            if cause != powershell::FLATTENED_OBJECTS
                || self.output.mark_reported(&location.name, &cause)
            {
                location.report(self.output, self.buffer, at, &cause, offending.as_bytes());
            }
        }
    }

    /// Takes the events in `value`, and adds an error if it is not recognised.
    pub fn expect_events(&mut self, value: Json<'_>, spacing: Spacing) {
        if !self.take_value(value, None, spacing) {
            self.add_error_in(value, explain_non_event(value));
        }
    }

    /// Takes any events in `value`, and returns whether it is recognised.
    pub fn take(&mut self, value: Json<'_>) -> bool {
        self.take_nested(value, None)
    }

    fn take_nested(&mut self, value: Json<'_>, outer_id: Option<Json<'_>>) -> bool {
        self.take_value(value, outer_id, Spacing::Removed)
    }

    fn take_value(
        &mut self,
        value: Json<'_>,
        outer_id: Option<Json<'_>>,
        spacing: Spacing,
    ) -> bool {
        if value.is_string() {
            self.take_text(&value.text(), outer_id)
        } else if value.is_array() {
            self.take_list(value, ListKind::Unknown)
        } else if value.is_object() {
            self.take_object(&IndexedObject::new(value), outer_id, spacing)
        } else {
            false
        }
    }

    /// Searches a text for events by its content, whatever its key is.
    fn take_text(&mut self, text: &str, outer_id: Option<Json<'_>>) -> bool {
        if self.layers == MAX_LAYERS {
            return false;
        }
        if pipeline::is_pipeline_message(text) {
            self.remarks.push(pipeline::REMARK);
            return true;
        }

        self.layers += 1;
        let is_recognised = self.search_text(text, outer_id);
        self.layers -= 1;
        is_recognised
    }

    /// Tries `text` as an object that a query engine printed, then as text around JSON, and then as an encoding.
    fn search_text(&mut self, text: &str, outer_id: Option<Json<'_>>) -> bool {
        if let Some(object) = struct_text::parse_printed_object(text, "")
            && text.contains("data")
            && self.take_nested(Json::from_valid(&object), outer_id)
        {
            return true;
        }

        let mut is_recognised = false;
        for value in encoded::find_json_values(text) {
            is_recognised |= self.take_nested(Json::from_valid(&value), outer_id);
        }
        is_recognised
            || encoded::decode_layer(text).is_some_and(|inner| self.take_text(&inner, outer_id))
    }

    /// Tries the shapes that an object can have, from the most to the least certain.
    fn take_object(
        &mut self,
        object: &IndexedObject<'_>,
        outer_id: Option<Json<'_>>,
        spacing: Spacing,
    ) -> bool {
        let outer_id = object.get("_id").or(outer_id);
        if is_search_hit(object) {
            self.output.completeness.observe_hit(object.json);
        }
        for key in ["_source", "_raw"] {
            if let Some(inner) = object.get(key)
                && self.take_nested(inner, outer_id)
            {
                return true;
            }
        }
        if tagged::has_tagged_members(object) {
            let untagged = tagged::untag_members(object.json);
            return self.take_nested(Json::from_valid(&untagged), outer_id);
        }

        let id_to_add = if object.has("id") { None } else { outer_id };
        if self.take_event(object, id_to_add, spacing) {
            return true;
        }

        let events_before = self.event_count();
        let is_wrapper = self.take_wrapper(object, outer_id);
        let has_event_type = object.has("event_type");
        // An event without readable `data` may have a part that looks like an empty wrapper.
        if is_wrapper && (self.event_count() > events_before || !has_event_type) {
            return true;
        }

        if let Some(event) = reshape::rename_columns(object) {
            return self.store_rebuilt(&event, id_to_add);
        }
        if !has_event_type && pipeline::is_pipeline_record(object) {
            self.remarks.push(pipeline::REMARK);
            return true;
        }
        self.store(object.json, id_to_add, spacing) || is_wrapper
    }

    /// Takes an object that has an event's `data`, in any of the shapes that exports give it.
    fn take_event(
        &mut self,
        object: &IndexedObject<'_>,
        id_to_add: Option<Json<'_>>,
        spacing: Spacing,
    ) -> bool {
        let event = object.json;
        if reshape::has_listed_values(object) {
            return self.store_rebuilt(&reshape::unlist_values(event), id_to_add);
        }

        match object.get("data") {
            Some(data) if data.is_object() => {
                has_members(data) && !is_whole_event(data) && self.store(event, id_to_add, spacing)
            }
            Some(data) if powershell::is_flattened(data) => {
                self.add_error_in(event, powershell::FLATTENED_OBJECTS.into());
                match powershell::restore_objects(event) {
                    Some(restored) => self.store_rebuilt(&restored, id_to_add),
                    None => true,
                }
            }
            Some(data) if data.is_string() => {
                let decoded = reshape::decode_objects(event);
                let has_data = Json::from_valid(&decoded)
                    .get("data")
                    .is_some_and(|data| data.is_object() && !is_whole_event(data));
                has_data && self.store_rebuilt(&decoded, id_to_add)
            }
            _ => {
                let has_dotted_keys = object.keys().any(|key| key.starts_with("data."));
                has_dotted_keys && self.store(event, id_to_add, spacing)
            }
        }
    }

    /// Takes the events in the members of an object that is not an event itself.
    fn take_wrapper(&mut self, object: &IndexedObject<'_>, outer_id: Option<Json<'_>>) -> bool {
        // Shards and aggregations have a `total` too, which does not count hits.
        let has_hits = object.has("hits");
        for (key, value) in &object.members {
            if has_hits || key != "total" {
                self.output.completeness.observe(key, *value);
            }
        }

        if let Some(rows) = reshape::rows_of_table(object) {
            self.expect_rows(&rows);
            return true;
        }
        if object.has("kvlistvalue") {
            return encoded::from_otlp(object.json)
                .is_some_and(|plain| self.take_nested(Json::from_valid(&plain), outer_id));
        }

        let mut is_wrapper = pipeline::is_bookkeeping(object);
        for (key, value) in &object.members {
            is_wrapper |= if value.is_array() && is_list_key(key) {
                self.take_list(*value, ListKind::Events)
            } else {
                self.take_nested(*value, outer_id)
            };
        }
        is_wrapper
    }

    /// Takes the events in a list. In a list of events, each element that is not recognised is an error.
    fn take_list(&mut self, list: Json<'_>, kind: ListKind) -> bool {
        if let Some(rows) = reshape::rows_under_header(list) {
            self.expect_rows(&rows);
            return true;
        }
        if let Some(text) = encoded::decode_byte_list(list) {
            return self.take_text(&text, None);
        }

        let mut is_list_of_events = kind == ListKind::Events;
        let mut unrecognised = Vec::new();
        for element in list.elements() {
            if self.take(element) {
                is_list_of_events = true;
            } else {
                unrecognised.push(element);
            }
        }

        if is_list_of_events {
            for element in unrecognised {
                self.add_error_in(element, explain_non_event(element));
            }
        }
        is_list_of_events
    }

    fn expect_rows(&mut self, rows: &[String]) {
        for row in rows {
            self.expect_events(Json::from_valid(row), Spacing::Removed);
        }
    }

    /// Does the same as [`Self::store`], for valid JSON that was built here and not read from the input.
    fn store_rebuilt(&mut self, event: &str, id_to_add: Option<Json<'_>>) -> bool {
        self.store(Json::from_valid(event), id_to_add, Spacing::Removed)
    }

    /// Stores an object as an event, and returns whether it is one.
    fn store(&mut self, event: Json<'_>, id_to_add: Option<Json<'_>>, spacing: Spacing) -> bool {
        if let Some(id) = id_to_add
            && has_members(event)
        {
            let after_brace = &event.raw()[1..];
            let with_id = format!("{{\"id\":{},{after_brace}", tagged::untag(id));
            return self.store_rebuilt(&with_id, None);
        }

        if self.output.batcher.push_if_plain(event, spacing) {
            self.output.count_event(self.buffer);
            return true;
        }

        // Tags must come off before the batcher learns this layout, or its fast path would store the next such event
        // with its tags.
        if tagged::has_tagged_data(event) {
            return self.take(Json::from_valid(&tagged::untag_members(event)));
        }

        let review = review::review(event, &self.output.cell_reader);
        let corrected = review.corrected.as_deref().map_or(event, Json::from_valid);
        match self.output.batcher.push(corrected, spacing) {
            Ok(()) => {
                self.output.count_event(self.buffer);
                self.record_review(event, review);
            }
            Err(TokenizeError::Oversize(cause)) => self.add_error_in(event, cause.to_string()),
            Err(TokenizeError::NotAnEvent) => return false,
        }
        true
    }

    /// Keeps the remarks and errors from the review of an event that has been stored.
    fn record_review(&mut self, event: Json<'_>, review: Review) {
        self.remarks.extend(review.remarks);
        if let Some(kind) = review.missing_time
            && !self.suppressed_fields.contains(&Field::Time)
        {
            self.output.untimed_count += 1;
            self.output.untimed_consent_count += u64::from(kind == MissingTime::OfConsent);
        }

        for error in review.errors {
            let is_suppressed = error
                .field
                .is_some_and(|field| self.suppressed_fields.contains(&field));
            if !is_suppressed {
                self.add_error_in(event, error.cause);
            }
        }
    }

    fn add_error_in(&mut self, value: Json<'_>, cause: String) {
        // A saved token is a secret, and must not reach the list of problems.
        let shown = if is_access_token(value) {
            ""
        } else {
            value.raw()
        };
        self.add_error(cause, Problem::excerpt(shown.as_bytes()));
    }
}

/// Returns whether the object is a hit of Elasticsearch or OpenSearch.
fn is_search_hit(object: &IndexedObject<'_>) -> bool {
    object.has("_source") || object.has("_index") || (object.has("_id") && object.has("fields"))
}

/// Returns whether an object under `data` is a whole event, as in a `CloudEvent`, and not an event's own `data`.
fn is_whole_event(data: Json<'_>) -> bool {
    data.get("event_type").is_some() && data.get("data").is_some()
}

fn has_members(object: Json<'_>) -> bool {
    object.members().next().is_some()
}
