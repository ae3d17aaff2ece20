//! Builds SQL from fragments that carry their parameters with them.
//!
//! Text from a user or from an event is only ever sent as a parameter, so it cannot change a statement. Parameters
//! travel in the URL, which limits their size. Long lists of numbers are therefore written into the statement itself.

use crate::store::Key;
use std::{
    collections::BTreeMap,
    fmt::{Display, Write},
};
use xxhash_rust::xxh3::xxh3_128;

/// A server accepts 128 KiB in one parameter, but the HTTP client sends at most 64 KiB in a whole URL.
pub const MAX_PARAMETER_BYTES: usize = 6000;
/// The length of a list of 64-bit numbers. Several such lists of 20-digit numbers fit in one statement.
pub const MAX_NUMBERS: usize = 2000;
/// The length of a list of 32-bit hashes, which are shorter.
pub const MAX_HASHES: usize = 5 * MAX_NUMBERS;

/// A statement or a fragment of one.
#[derive(Debug, Clone, PartialEq)]
pub struct Sql {
    pub text: String,
    /// Values by name. A name is a hash of its value, so the names in two fragments never clash.
    pub parameters: BTreeMap<String, String>,
}

/// Formats an [`Sql`] from other fragments, as in `sql!("a = {} AND {}", value, condition)`.
///
/// Positional arguments are fragments, whose parameters are carried over. A captured `{name}` is inserted unescaped,
/// so it must be a number or text that this program chose.
macro_rules! sql {
    ($text:literal $(, $fragment:expr)* $(,)?) => {{
        #[allow(unused_mut, reason = "a statement may have no fragments")]
        let mut parameters = std::collections::BTreeMap::new();
        let text = format!($text $(, $fragment.embed(&mut parameters))*);
        $crate::backend::clickhouse::sql::Sql { text, parameters }
    }};
}
pub(super) use sql;

/// Escapes `text` as ClickHouse expects a string, whether it is between quotes or is a whole parameter.
fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '\\' | '\'' => escaped.extend(['\\', character]),
            '\0'..' ' => _ = write!(escaped, "\\x{:02x}", character as u8),
            _ => escaped.push(character),
        }
    }
    escaped
}

impl Sql {
    /// Adds this fragment's parameters to those of an enclosing statement, and returns the text to insert there.
    pub fn embed(&self, parameters: &mut BTreeMap<String, String>) -> String {
        parameters.extend(self.parameters.clone());
        self.text.clone()
    }

    fn parameter(sql_type: &str, value: String) -> Self {
        let hash = xxh3_128(format!("{sql_type} {value}").as_bytes());
        let name = format!("p{hash:x}");
        Self {
            text: format!("{{{name}:{sql_type}}}"),
            parameters: [(name, value)].into(),
        }
    }

    /// Returns a parameter that holds `text`.
    pub fn string(text: &str) -> Self {
        Self::parameter("String", escape(text))
    }

    /// Returns a parameter that holds an array of `texts`, or `None` if they exceed [`MAX_PARAMETER_BYTES`].
    pub fn string_array(texts: &[&str]) -> Option<Self> {
        let quoted: Vec<String> = texts
            .iter()
            .map(|text| format!("'{}'", escape(text)))
            .collect();
        let list = quoted.join(",");
        if list.len() > MAX_PARAMETER_BYTES {
            return None;
        }
        Some(Self::parameter("Array(String)", format!("[{list}]")))
    }

    /// Returns the condition that `column` is one of `numbers`, which are times or hashes that this program computed.
    pub fn in_numbers<T: Display + Into<i128>>(
        column: &str,
        numbers: impl IntoIterator<Item = T>,
    ) -> Self {
        let numbers: Vec<String> = numbers
            .into_iter()
            .map(|number| number.to_string())
            .collect();
        if numbers.is_empty() {
            return Self::never();
        }
        let list = numbers.join(",");
        sql!("{column} IN ({list})")
    }

    /// Returns the condition that an event has one of `keys`, of which there may be at most [`MAX_NUMBERS`].
    ///
    /// In an archive, a key's `arrival` is the event's value in the column `identity`.
    pub fn in_keys(keys: &[Key]) -> Self {
        Self::all([
            Self::in_numbers("time", keys.iter().map(|key| key.time)),
            Self::in_numbers("identity", keys.iter().map(|key| key.arrival)),
        ])
    }

    /// Returns the condition that every row meets.
    pub fn always() -> Self {
        sql!("1")
    }

    /// Returns the condition that no row meets.
    pub fn never() -> Self {
        sql!("0")
    }

    /// Returns whether this is literally [`Sql::always`].
    pub fn is_always(&self) -> bool {
        *self == Self::always()
    }

    /// Returns whether this is literally [`Sql::never`].
    pub fn is_never(&self) -> bool {
        *self == Self::never()
    }

    /// Joins `conditions` with `AND`, and simplifies constants away.
    pub fn all(conditions: impl IntoIterator<Item = Self>) -> Self {
        Self::join(conditions, " AND ", Self::always(), Self::never())
    }

    /// Joins `conditions` with `OR`, and simplifies constants away.
    pub fn any(conditions: impl IntoIterator<Item = Self>) -> Self {
        Self::join(conditions, " OR ", Self::never(), Self::always())
    }

    /// Joins `conditions` with `operator`, for which `neutral` has no effect and `decisive` alone settles the result.
    fn join(
        conditions: impl IntoIterator<Item = Self>,
        operator: &str,
        neutral: Self,
        decisive: Self,
    ) -> Self {
        let mut conditions: Vec<Self> = conditions
            .into_iter()
            .filter(|condition| *condition != neutral)
            .collect();
        if conditions.contains(&decisive) {
            return decisive;
        }
        if conditions.len() <= 1 {
            return conditions.pop().unwrap_or(neutral);
        }

        let mut parameters = BTreeMap::new();
        let mut texts = Vec::new();
        for condition in &conditions {
            texts.push(format!("({})", condition.embed(&mut parameters)));
        }
        Self {
            text: texts.join(operator),
            parameters,
        }
    }

    /// Returns the opposite condition.
    pub fn negated(&self) -> Self {
        if self.is_always() {
            Self::never()
        } else if self.is_never() {
            Self::always()
        } else {
            sql!("NOT ({})", self)
        }
    }

    /// Returns the total size of the parameters' names and values, before URL encoding.
    pub fn parameter_bytes(&self) -> usize {
        self.parameters
            .iter()
            .map(|(name, value)| name.len() + value.len())
            .sum()
    }
}
