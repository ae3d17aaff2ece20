//! Decides which values need a pseudonym, and makes it.
//!
//! A pseudonym is a prefix and a keyed hash of the case-folded value. A hash cannot be reversed, so
//! recent pseudonyms are kept in memory with their originals. That lets the user type a pseudonym
//! in a filter.

use crate::{
    event::{Field, is_generic_performer, json::Json},
    filter::{Privacy, RowField, Unmask, UnmaskedValue},
    text::fold,
};
use foldhash::HashMap;
use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;
use std::{
    mem,
    sync::{Arc, Mutex},
};

/// The size of one generation of [`Originals`]. A large export would otherwise keep them all.
const MAX_GENERATION_SIZE: usize = 500_000;

const KEY_BYTES: usize = 32;

/// A pseudonym shows this many bytes of the hash, as 12 hexadecimal digits.
const HASH_BYTES: usize = 6;

/// The prefix for a value of no particular kind.
pub(super) const VALUE_PREFIX: &str = "value";

/// The prefix for text that is searched for, which may be only a part of a value.
pub(super) const TEXT_PREFIX: &str = "text";

/// The prefix for a wildcard pattern, so that its stars still match any text once it is unmasked.
pub(super) const WILDCARD_PREFIX: &str = "wildcard";

/// Maps recent pseudonyms to the values that they stand for.
///
/// When the current generation is full, it replaces the previous one.
#[derive(Default)]
struct Originals {
    current: HashMap<String, String>,
    previous: HashMap<String, String>,
}

impl Originals {
    fn insert(&mut self, pseudonym: String, original: &str) {
        if self.current.len() >= MAX_GENERATION_SIZE {
            self.previous = mem::take(&mut self.current);
        }
        self.current
            .entry(pseudonym)
            .or_insert_with(|| original.into());
    }

    fn get(&self, pseudonym: &str) -> Option<&String> {
        self.current
            .get(pseudonym)
            .or_else(|| self.previous.get(pseudonym))
    }
}

/// The key of one run, and the pseudonyms that were recently made with it.
pub struct Mask {
    hmac: Hmac<Sha256>,
    /// In events that are not about consent, `target` is often a person.
    hides_target: bool,
    originals: Mutex<Originals>,
}

impl Mask {
    /// Creates a mask with a random key. Fails if the system has no source of randomness.
    ///
    /// `has_other_types` is whether events that are not about consent are loaded too.
    pub fn new(has_other_types: bool) -> anyhow::Result<Arc<Self>> {
        let mut key = [0; KEY_BYTES];
        getrandom::fill(&mut key)
            .map_err(|error| anyhow::anyhow!("cannot make a key for masking: {error}"))?;
        Ok(Arc::new(Self {
            hmac: Hmac::new_from_slice(&key)?,
            hides_target: has_other_types,
            originals: Mutex::default(),
        }))
    }

    /// Returns a function with which the filter parser looks up what a pseudonym stands for.
    pub fn unmask(self: &Arc<Self>) -> Unmask {
        let mask = Arc::clone(self);
        Arc::new(move |pseudonym| mask.original(pseudonym))
    }

    /// Returns what `pseudonym` stands for, or `None` if it is not a recent pseudonym.
    pub(super) fn original(&self, pseudonym: &str) -> Option<UnmaskedValue> {
        let pseudonym = fold(pseudonym);
        let text = self.originals.lock().ok()?.get(&pseudonym)?.clone();
        Some(UnmaskedValue {
            text,
            is_wildcard: pseudonym.starts_with(WILDCARD_PREFIX),
        })
    }

    /// Returns the pseudonym for `text`, and remembers it. Empty text stays empty.
    pub(super) fn pseudonym(&self, prefix: &str, text: &str) -> String {
        if text.is_empty() {
            return String::new();
        }

        let hmac = self.hmac.clone().chain_update(fold(text).as_bytes());
        let digest = hmac.finalize().into_bytes();
        let hash = digest[..HASH_BYTES]
            .iter()
            .fold(0_u64, |hash, &byte| hash << 8 | u64::from(byte));
        let pseudonym = format!("{prefix}-{hash:012x}");

        if let Ok(mut originals) = self.originals.lock() {
            originals.insert(pseudonym.clone(), text);
        }
        pseudonym
    }

    /// Returns the prefix for a value of `field`, or `None` if the value needs no pseudonym.
    pub(super) fn prefix_for_value(
        &self,
        field: Option<Field>,
        text: &str,
    ) -> Option<&'static str> {
        match field {
            // An undocumented field may be personal.
            None => Some(VALUE_PREFIX),
            Some(Field::Performer) if is_generic_performer(text) => None,
            Some(Field::Target) if self.hides_target => Some(VALUE_PREFIX),
            Some(field) => field.spec().personal.or_else(|| prefix_if_container(text)),
        }
    }

    /// Like [`Mask::prefix_for_value`], for a value that a row has computed.
    pub(super) fn prefix_for_computed(&self, field: &RowField, text: &str) -> Option<&'static str> {
        match field.privacy {
            Privacy::Public => prefix_if_container(text),
            Privacy::Like(event_field) => self.prefix_for_value(Some(event_field), text),
            Privacy::Sentence => None,
        }
    }
}

/// An array or an object may hold anything, so it is masked even in a field that is not personal.
fn prefix_if_container(text: &str) -> Option<&'static str> {
    Json::parse(text)
        .is_some_and(Json::is_container)
        .then_some(VALUE_PREFIX)
}
