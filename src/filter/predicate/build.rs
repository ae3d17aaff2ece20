//! Chooses the predicate for a field, an operator and an operand.
//!
//! An operand that cannot be a value of its field, such as `state=dney`, is an error. Comparing it as text would
//! silently match nothing. Errors are plain messages, to which the parser adds the position.

use super::{
    Predicate,
    operand::{Number, Operator, parse_boolean, parse_network},
};
use crate::{
    event::{
        Kind, State, country,
        time::{Millis, Moment, Zone},
    },
    filter::{
        needle::Needle,
        selector::{ChangedProperty, Selector},
        wildcard::Wildcard,
    },
    text,
};
use regex::RegexBuilder;

/// The start of a period that is open at its lower end. `Millis::MIN` itself stands for a missing time.
const EARLIEST_TIME: Millis = Millis::MIN + 1;

impl Predicate {
    /// Builds the test for `selector operator operand`, or returns a message if the operand does not suit the field.
    ///
    /// `parse_time` is called if the operand is to be read as a time. It lets the caller notice relative times.
    pub fn new(
        selector: &Selector,
        operator: Operator,
        operand: &str,
        zone: &Zone,
        parse_time: &mut impl FnMut(&str) -> Result<Moment, String>,
    ) -> Result<Self, String> {
        if operator == Operator::Fuzzy {
            return Ok(Self::Fuzzy(Needle::new(operand)));
        }
        if operator.is_equality()
            && let Some(predicate) = Self::for_special_operand(selector, operator, operand)
        {
            return Ok(predicate);
        }

        match selector.kind {
            Some(kind) if kind.is_time() => {
                Ok(Self::for_time(operator, parse_time(operand)?, kind, zone))
            }
            Some(Kind::State) => match Number::parse_state(operand) {
                Some(number) => Ok(Self::StateNumber(operator, number)),
                None => Err(unknown_state_message(operand)),
            },
            Some(Kind::Number) => match Number::parse(operand) {
                Some(number) => Ok(Self::Number(operator, number)),
                None => Err(format!("`{operand}` is not a number")),
            },
            kind => {
                if operator.is_equality() {
                    Self::for_equality(kind, operator, operand)
                } else {
                    Self::for_ordering(operator, operand, zone, parse_time)
                }
            }
        }
    }

    /// Builds the test for a case-insensitive regular expression, or returns a message if it is invalid.
    pub fn regex(selector: &Selector, pattern: &str) -> Result<Self, String> {
        let regex = RegexBuilder::new(&text::to_nfc(pattern))
            .case_insensitive(true)
            .build()
            .map_err(|error| regex_error_message(&error))?;
        Ok(Self::Pattern(regex, selector.kind))
    }

    /// Builds the test for an operand that contains `*`.
    pub fn wildcard(selector: &Selector, operator: Operator, operand: &str) -> Self {
        Self::Wildcard {
            pattern: Wildcard::new(operand),
            literal: Box::new(Self::for_text(operator, operand)),
            kind: selector.kind,
        }
    }

    /// Handles the operands of `:` and `=` whose meaning does not depend on the kind of field.
    fn for_special_operand(selector: &Selector, operator: Operator, operand: &str) -> Option<Self> {
        // A keyword is matched as a whole, or `verdict:granted` would also find `not-granted`.
        if let Some(keyword) = selector
            .row_field
            .and_then(|field| field.parse_keyword(operand))
        {
            return Some(Self::equals_text(keyword));
        }
        if operand.is_empty() {
            return Some(Self::equals_text(operand));
        }
        if selector.reads_changed_names() {
            let property = ChangedProperty::from_name(operand);
            return Some(match property.field {
                Some(_) => Self::equals_text(&property.name),
                None => Self::for_text(operator, operand),
            });
        }
        None
    }

    /// Builds `:` or `=` for a kind of field that has no order.
    fn for_equality(kind: Option<Kind>, operator: Operator, operand: &str) -> Result<Self, String> {
        let exact_text = || Self::equals_text(operand);
        Ok(match kind {
            Some(Kind::Country) => country::code(operand).map_or_else(exact_text, Self::Country),
            Some(Kind::Boolean) => parse_boolean(operand).map_or_else(exact_text, Self::Boolean),
            Some(Kind::Address) => Self::for_address(operand)?,
            Some(_) => Self::for_text(operator, operand),
            None => Self::Untyped {
                for_strings: Box::new(Self::for_text(operator, operand)),
                operand: Needle::new(operand),
                number: Number::parse(operand),
            },
        })
    }

    /// Builds `>` and its like for a kind of field that has no order, so that the operand decides how values are read.
    fn for_ordering(
        operator: Operator,
        operand: &str,
        zone: &Zone,
        parse_time: &mut impl FnMut(&str) -> Result<Moment, String>,
    ) -> Result<Self, String> {
        if let Some(number) = Number::parse(operand) {
            return Ok(Self::Number(operator, number));
        }
        let moment = parse_time(operand).map_err(|_| {
            format!("`{operand}` is neither a number nor a time, so it has no order")
        })?;
        Ok(Self::for_time(operator, moment, Kind::Milliseconds, zone))
    }

    fn for_address(operand: &str) -> Result<Self, String> {
        if let Some(network) = parse_network(operand) {
            return Ok(Self::Network(network));
        }
        let resembles_address = operand
            .bytes()
            .all(|byte| byte.is_ascii_hexdigit() || b".:/".contains(&byte));
        if resembles_address {
            return Err(format!(
                "`{operand}` is not an address or a block such as 203.0.113.0/24"
            ));
        }
        Ok(Self::equals_text(operand))
    }

    /// Every operator takes a time as the whole period that it names, such as a day or a second.
    fn for_time(operator: Operator, moment: Moment, kind: Kind, zone: &Zone) -> Self {
        let period = match operator {
            Operator::Above => moment.end..Millis::MAX,
            Operator::AtLeast => moment.at..Millis::MAX,
            Operator::Below => EARLIEST_TIME..moment.at,
            Operator::AtMost => EARLIEST_TIME..moment.end,
            Operator::Contains | Operator::Equals | Operator::Fuzzy => moment.at..moment.end,
        };
        Self::During(period, kind, zone.clone())
    }

    fn for_text(operator: Operator, operand: &str) -> Self {
        if operator == Operator::Contains {
            Self::Contains(Needle::new(operand))
        } else {
            Self::equals_text(operand)
        }
    }

    fn equals_text(text: &str) -> Self {
        Self::Equals(Needle::new(text))
    }
}

/// Keeps only the last line of the error, since the lines before it repeat the pattern.
fn regex_error_message(error: &regex::Error) -> String {
    let error = error.to_string();
    let last_line = error.lines().last().unwrap_or_default();
    format!(
        "bad regular expression: {}",
        last_line.trim_start_matches("error: ")
    )
}

fn unknown_state_message(operand: &str) -> String {
    let advice = match text::likely_intended(operand, State::ALL.map(State::name)) {
        Some(suggestion) => format!("did you mean `{suggestion}`?"),
        None => "use allow, deny, opt-in, opt-out, transparency, or 1 to 5".into(),
    };
    format!("`{operand}` is not a state: {advice}")
}
