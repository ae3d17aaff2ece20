//! The test that a term applies to one value.
//!
//! The test depends on the kind of field as well as on the operator: `state=deny` also matches the number `2`, and
//! `ip=10.0.0.0/8` matches a block of addresses. The user's operand is parsed once, when the predicate is built. Stored
//! values are parsed on each test, and one that does not parse fails the test.

mod build;
mod operand;

pub use operand::{Operator, parse_network};

use super::{needle::Needle, wildcard::Wildcard};
use crate::{
    event::{
        Field, Kind, State, attributes, country,
        json::Json,
        time::{Millis, Zone},
    },
    text::{self, folds_to},
};
use foldhash::HashSet;
use ipnet::IpNet;
use operand::{Number, parse_address, parse_boolean};
use regex::Regex;
use std::{ops::Range, sync::Arc};

/// A test of one value. Text is compared without regard to case, except by `OneOf`.
#[derive(Debug, Clone)]
pub enum Predicate {
    /// Passes any value that is not null.
    Present,
    Contains(Needle),
    Equals(Needle),
    /// Passes exactly these texts.
    OneOf(Arc<HashSet<String>>),
    /// Tests a field of unknown kind by the JSON type of its value: a number or a Boolean is compared as one.
    Untyped {
        for_strings: Box<Predicate>,
        operand: Needle,
        /// The operand as a number, if it is one.
        number: Option<Number>,
    },
    /// Passes a text that has the needle's chars in order.
    Fuzzy(Needle),
    /// Passes a text in which the regex matches. For a state or a country, it may match the standard name instead.
    Pattern(Regex, Option<Kind>),
    /// Passes a text that fits the pattern, or that passes `literal`, which takes the stars as ordinary chars.
    Wildcard {
        pattern: Wildcard,
        literal: Box<Predicate>,
        kind: Option<Kind>,
    },
    Boolean(bool),
    Number(Operator, Number),
    /// Compares a consent state by its number, whether the event holds the number or the name.
    StateNumber(Operator, Number),
    /// Passes any spelling of the country with this code.
    Country(&'static str),
    /// Passes an IP address in this block.
    Network(IpNet),
    /// Passes a time in this period. The kind and the zone say how to parse the stored time.
    During(Range<Millis>, Kind, Zone),
}

/// A text that every value that passes a predicate contains.
pub struct RequiredNeedle<'a> {
    pub needle: &'a Needle,
    /// Whether containing it is enough to pass. Otherwise the value must still be tested.
    pub is_sufficient: bool,
}

impl Predicate {
    /// Returns a text that every passing value contains.
    ///
    /// A fast search for it can rule out most values. Returns `None` if there is no such text.
    pub fn needle(&self) -> Option<RequiredNeedle<'_>> {
        match self {
            Self::Contains(needle) => Some(RequiredNeedle {
                needle,
                is_sufficient: true,
            }),
            Self::Equals(needle) => Some(RequiredNeedle {
                needle,
                is_sufficient: false,
            }),
            // These may pass by a standard name that is not in the value.
            Self::Wildcard {
                kind: Some(Kind::State | Kind::Country),
                ..
            } => None,
            Self::Wildcard { pattern, .. } => Some(RequiredNeedle {
                needle: &pattern.longest_part,
                is_sufficient: false,
            }),
            _ => None,
        }
    }

    /// Returns a text that every passing value contains, also for a field of unknown kind.
    ///
    /// An operand that is a number or a Boolean has other spellings, so it yields `None` for such a field.
    pub fn needle_for_any_kind(&self) -> Option<&Needle> {
        match self {
            Self::Untyped {
                operand, number, ..
            } => {
                let is_only_text = number.is_none() && parse_boolean(operand.folded()).is_none();
                is_only_text.then_some(operand)
            }
            _ => self.needle().map(|required| required.needle),
        }
    }

    /// Returns whether `value`, which must not be null, passes. An array passes if anything in it does.
    #[inline]
    pub fn holds(&self, field: Option<Field>, value: Json<'_>) -> bool {
        match self {
            Self::Present => true,
            Self::Contains(_) | Self::Pattern(..) | Self::Wildcard { .. }
                if field == Some(Field::Attributes) =>
            {
                self.holds_for_any_scalar(value) || self.holds_for_any_attribute(value)
            }
            _ => self.holds_for_any_scalar(value),
        }
    }

    #[inline]
    fn holds_for_any_scalar(&self, value: Json<'_>) -> bool {
        value.any_scalar(&mut |scalar| self.holds_for_scalar(scalar))
    }

    /// Custom attributes may be JSON inside a string, whose escapes would hide their text from a search.
    fn holds_for_any_attribute(&self, value: Json<'_>) -> bool {
        let attributes = attributes::decode(value).unwrap_or_default();
        attributes.iter().any(|attribute| {
            self.holds_for_text(&attribute.name) || self.holds_for_any_scalar(attribute.value())
        })
    }

    fn holds_for_scalar(&self, scalar: Json<'_>) -> bool {
        match self {
            Self::Untyped {
                operand, number, ..
            } if !scalar.is_string() => {
                equals_json_literal(scalar.raw(), operand.folded(), *number)
            }
            _ => self.holds_for_text(&scalar.text()),
        }
    }

    /// Returns whether a decoded text passes.
    pub(super) fn holds_for_text(&self, text: &str) -> bool {
        match self {
            Self::Present => true,
            Self::Contains(needle) => needle.is_in(text),
            Self::Equals(needle) => folds_to(text, needle.folded()),
            Self::OneOf(texts) => texts.contains(text),
            Self::Untyped { for_strings, .. } => for_strings.holds_for_text(text),
            Self::Fuzzy(needle) => needle.is_subsequence_of(text),
            Self::Pattern(regex, kind) => {
                regex.is_match(&text::to_nfc(text))
                    || standard_name(text, *kind).is_some_and(|name| regex.is_match(name))
            }
            Self::Wildcard {
                pattern,
                literal,
                kind,
            } => {
                pattern.matches(text)
                    || literal.holds_for_text(text)
                    || matches_another_name(pattern, text, *kind)
            }
            Self::Boolean(wanted) => parse_boolean(text) == Some(*wanted),
            Self::Number(operator, operand) => {
                Number::parse(text).is_some_and(|number| operator.accepts(number.compare(*operand)))
            }
            Self::StateNumber(operator, operand) => Number::parse_state(text)
                .is_some_and(|number| operator.accepts(number.compare(*operand))),
            Self::Country(code) => country::code(text) == Some(code),
            Self::Network(network) => {
                parse_address(text).is_some_and(|address| network.contains(&address))
            }
            Self::During(period, kind, zone) => zone
                .parse_field(text, *kind)
                .is_some_and(|time| period.contains(&time)),
        }
    }
}

/// Returns whether a JSON number or Boolean equals the user's `operand`.
fn equals_json_literal(literal: &str, operand: &str, operand_as_number: Option<Number>) -> bool {
    if let Some(wanted) = operand_as_number
        && let Some(number) = Number::parse(literal)
    {
        return number.compare(wanted).is_eq();
    }
    literal == operand
        || parse_boolean(literal).is_some_and(|value| Some(value) == parse_boolean(operand))
}

/// Returns the name of a state or the code of a country, however `text` spells it. Other kinds have none.
fn standard_name(text: &str, kind: Option<Kind>) -> Option<&'static str> {
    match kind? {
        Kind::State => State::parse(text).map(State::name),
        Kind::Country => country::code(text),
        _ => None,
    }
}

/// Returns whether `pattern` fits the standard name of `text`, or for a country, its full name.
fn matches_another_name(pattern: &Wildcard, text: &str, kind: Option<Kind>) -> bool {
    let Some(standard) = standard_name(text, kind) else {
        return false;
    };
    pattern.matches(standard)
        || (kind == Some(Kind::Country)
            && country::name(standard).is_some_and(|name| pattern.matches(name)))
}
