//! The operators of the filter language, and parsers for the values that they compare.
//!
//! The same parsers read the user's operand and the stored value, so both may use any spelling.

use crate::event::State;
use ipnet::IpNet;
use std::{cmp::Ordering, net::IpAddr};

/// How a value is compared with the operand. A negated operator, such as `!=`, is a negated term.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    /// `:`, which is a substring search in text, and the same as `=` for other kinds.
    Contains,
    Equals,
    Above,
    AtLeast,
    Below,
    AtMost,
    /// `~`, which looks for the operand's chars in order.
    Fuzzy,
}

impl Operator {
    /// Returns whether this is `:` or `=`.
    pub fn is_equality(self) -> bool {
        matches!(self, Self::Contains | Self::Equals)
    }

    /// Returns whether this is `>`, `>=`, `<` or `<=`.
    pub fn is_ordering(self) -> bool {
        !self.is_equality() && self != Self::Fuzzy
    }

    /// Returns whether a value passes, given how it compares with the operand.
    pub(super) fn accepts(self, ordering: Ordering) -> bool {
        match self {
            Self::Above => ordering.is_gt(),
            Self::AtLeast => ordering.is_ge(),
            Self::Below => ordering.is_lt(),
            Self::AtMost => ordering.is_le(),
            Self::Contains | Self::Equals | Self::Fuzzy => ordering.is_eq(),
        }
    }
}

/// A number that keeps every digit of a large integer, which an `f64` alone would round.
#[derive(Debug, Clone, Copy)]
pub struct Number {
    integer: Option<i128>,
    float: f64,
}

impl Number {
    /// Parses a finite number, ignoring the space around it.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        let float: f64 = text.parse().ok()?;
        float.is_finite().then(|| Self {
            integer: text.parse().ok(),
            float,
        })
    }

    /// Parses the name of a consent state as that state's number. Any other number is accepted too.
    pub(super) fn parse_state(text: &str) -> Option<Self> {
        match State::parse(text) {
            Some(state) => Some(Self {
                integer: Some(state as i128),
                float: f64::from(state as u8),
            }),
            None => Self::parse(text),
        }
    }

    /// Compares exactly if both numbers are integers.
    pub(super) fn compare(self, other: Self) -> Ordering {
        match (self.integer, other.integer) {
            (Some(left), Some(right)) => left.cmp(&right),
            _ => self
                .float
                .partial_cmp(&other.float)
                .unwrap_or(Ordering::Equal),
        }
    }
}

/// Parses `true`, `yes`, `false` or `no`, ignoring case.
pub(super) fn parse_boolean(text: &str) -> Option<bool> {
    if text.eq_ignore_ascii_case("true") || text.eq_ignore_ascii_case("yes") {
        Some(true)
    } else if text.eq_ignore_ascii_case("false") || text.eq_ignore_ascii_case("no") {
        Some(false)
    } else {
        None
    }
}

/// Parses an IP address. An IPv4 address that is mapped into IPv6 is returned as IPv4.
pub(super) fn parse_address(text: &str) -> Option<IpAddr> {
    let address: IpAddr = text.trim().parse().ok()?;
    Some(address.to_canonical())
}

/// Parses a block in CIDR notation, or a single address as a block of one.
pub fn parse_network(text: &str) -> Option<IpNet> {
    parse_address(text)
        .map(IpNet::from)
        .or_else(|| text.parse().ok())
}
