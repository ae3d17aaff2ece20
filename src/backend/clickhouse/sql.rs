//! SQL with its parameters. Text from a user or an event is only ever a parameter.

use std::{
    collections::BTreeMap,
    fmt::{Display, Write},
};
use xxhash_rust::xxh3::xxh3_128;

/// A server takes 128 KiB in one parameter, and a URL of 64 KiB is the most that the HTTP client sends.
pub const MAX_PARAMETER_BYTES: usize = 6000;
/// So many numbers of twenty digits fit in one statement many times over.
pub const MAX_NUMBERS: usize = 2000;

#[derive(Debug, Clone, PartialEq)]
pub struct Sql {
    pub text: String,
    /// Named after their values, so that any two fragments can be joined.
    pub parameters: BTreeMap<String, String>,
}

/// `sql!("a = {} AND {}", one, other)` puts fragments together. A `{name}` is a number or a name of our own.
macro_rules! sql {
    ($text:literal $(, $part:expr)* $(,)?) => {
        {
        #[allow(unused_mut, reason = "a statement may have no parts")]
        let mut parameters = std::collections::BTreeMap::new();
        let text = format!($text $(, $part.lend_to(&mut parameters))*);
        $crate::backend::clickhouse::sql::Sql { text, parameters }
}
    };
}
pub(super) use sql;

/// As ClickHouse reads a string, whether between quotes or as a whole parameter.
fn escaped(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for letter in text.chars() {
        match letter {
            '\\' | '\'' => out.extend(['\\', letter]),
            '\0'..' ' => _ = write!(out, "\\x{:02x}", letter as u8),
            _ => out.push(letter),
        }
    }
    out
}

impl Sql {
    /// Its text, for a statement that takes over its parameters.
    pub fn lend_to(&self, parameters: &mut BTreeMap<String, String>) -> String {
        parameters.extend(self.parameters.clone());
        self.text.clone()
    }

    fn parameter(kind: &str, value: String) -> Self {
        let name = format!("p{:x}", xxh3_128(format!("{kind} {value}").as_bytes()));
        Self {
            text: format!("{{{name}:{kind}}}"),
            parameters: [(name, value)].into(),
        }
    }

    pub fn string(text: &str) -> Self {
        Self::parameter("String", escaped(text))
    }

    /// `None` if they are too many for a parameter.
    pub fn strings<'t>(texts: impl Iterator<Item = &'t str>) -> Option<Self> {
        let list = texts
            .map(|text| format!("'{}'", escaped(text)))
            .collect::<Vec<_>>()
            .join(",");
        (list.len() <= MAX_PARAMETER_BYTES)
            .then(|| Self::parameter("Array(String)", format!("[{list}]")))
    }

    /// `column` is one of `numbers`, which are times and hashes of our own making.
    pub fn is_among<T: Display + Into<i128>>(
        column: &str,
        numbers: impl IntoIterator<Item = T>,
    ) -> Self {
        let list = numbers
            .into_iter()
            .map(|number| number.to_string())
            .collect::<Vec<_>>()
            .join(",");
        if list.is_empty() {
            Self::truth(false)
        } else {
            sql!("{column} IN ({list})")
        }
    }

    pub fn truth(value: bool) -> Self {
        if value { sql!("1") } else { sql!("0") }
    }

    pub fn is(&self, value: bool) -> bool {
        *self == Self::truth(value)
    }

    /// Joins with the operator for which `decisive` settles the result.
    fn joined(parts: impl IntoIterator<Item = Self>, operator: &str, decisive: bool) -> Self {
        let parts: Vec<Self> = parts
            .into_iter()
            .filter(|part| !part.is(!decisive))
            .collect();
        match &parts[..] {
            _ if parts.iter().any(|part| part.is(decisive)) => Self::truth(decisive),
            [] => Self::truth(!decisive),
            [only] => only.clone(),
            _ => {
                let mut parameters = BTreeMap::new();
                let texts: Vec<String> = parts
                    .iter()
                    .map(|part| format!("({})", part.lend_to(&mut parameters)))
                    .collect();
                Self {
                    text: texts.join(operator),
                    parameters,
                }
            }
        }
    }

    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::joined(parts, " AND ", false)
    }

    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::joined(parts, " OR ", true)
    }

    pub fn negated(&self) -> Self {
        if self.is(true) || self.is(false) {
            Self::truth(self.is(false))
        } else {
            sql!("NOT ({})", self)
        }
    }

    pub fn parameter_bytes(&self) -> usize {
        self.parameters
            .iter()
            .map(|(name, value)| name.len() + value.len())
            .sum()
    }
}
