//! Looks up the members of an object without regard to case, since exports change the case of keys.
//!
//! An object is tested against many shapes, so its members are collected once and not scanned for each test.

use crate::event::json::Json;

/// The keys under which APIs and exports put their lists of events.
const LIST_KEYS: [&str; 11] = [
    "response",
    "responses",
    "events",
    "report",
    "hits",
    "results",
    "records",
    "items",
    "docs",
    "value",
    "pages",
];

/// Returns whether APIs and exports put their lists of events under `key`.
pub fn is_list_key(key: &str) -> bool {
    LIST_KEYS.iter().any(|name| key.eq_ignore_ascii_case(name))
}

/// A JSON object with its members collected.
pub struct IndexedObject<'a> {
    /// The object itself.
    pub json: Json<'a>,
    /// Each key in lower case with its value, in the object's order.
    pub members: Vec<(String, Json<'a>)>,
}

impl<'a> IndexedObject<'a> {
    /// Collects the members of `json`.
    pub fn new(json: Json<'a>) -> Self {
        let members = json
            .members()
            .map(|(key, value)| (key.text().to_ascii_lowercase(), value))
            .collect();
        Self { json, members }
    }

    /// Returns the last value under `name`, which must be in lower case.
    pub fn get(&self, name: &str) -> Option<Json<'a>> {
        let (_, value) = self.members.iter().rfind(|(key, _)| key == name)?;
        Some(*value)
    }

    /// Returns whether it has a member called `name`, which must be in lower case.
    pub fn has(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    /// Returns the keys in lower case.
    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.members.iter().map(|(key, _)| key.as_str())
    }
}
