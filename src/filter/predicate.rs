//! The test that a term puts to one value, chosen by the kind of field.

use super::{
    needle::Needle,
    selector::{Selector, property_name},
    wildcard::Wildcard,
};
use crate::{
    event::{
        Field, Kind, State, attributes, country,
        json::Json,
        time::{Millis, Moment, Zone},
    },
    text::{self, same_folded},
};
use ipnet::IpNet;
use regex::{Regex, RegexBuilder};
use std::{cmp::Ordering, net::IpAddr, ops::Range};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Contains,
    Equals,
    Above,
    AtLeast,
    Below,
    AtMost,
    Fuzzy,
}

impl Operator {
    pub fn is_equality(self) -> bool {
        matches!(self, Self::Contains | Self::Equals)
    }

    pub fn is_order(self) -> bool {
        !self.is_equality() && self != Self::Fuzzy
    }

    fn accepts(self, order: Ordering) -> bool {
        match self {
            Self::Above => order.is_gt(),
            Self::AtLeast => order.is_ge(),
            Self::Below => order.is_lt(),
            Self::AtMost => order.is_le(),
            Self::Contains | Self::Equals | Self::Fuzzy => order.is_eq(),
        }
    }
}

/// A number that keeps every digit of a big integer.
#[derive(Debug, Clone, Copy)]
pub struct Number {
    whole: Option<i128>,
    approximate: f64,
}

impl Number {
    fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        let approximate = text
            .parse::<f64>()
            .ok()
            .filter(|number| number.is_finite())?;
        Some(Self {
            whole: text.parse().ok(),
            approximate,
        })
    }

    fn compare(self, other: Self) -> Ordering {
        match (self.whole, other.whole) {
            (Some(own), Some(other)) => own.cmp(&other),
            _ => self
                .approximate
                .partial_cmp(&other.approximate)
                .unwrap_or(Ordering::Equal),
        }
    }
}

#[derive(Debug, Clone)]
pub enum Predicate {
    Present,
    Contains(Needle),
    Equals(Needle),
    /// Exactly one of these texts.
    OneOf(std::sync::Arc<foldhash::HashSet<String>>),
    /// For a field of unknown kind: a JSON number or boolean is compared, and text is searched.
    Unknown {
        text: Box<Predicate>,
        typed: Needle,
        number: Option<Number>,
    },
    Fuzzy(Needle),
    Pattern(Regex, Option<Kind>),
    /// A value passes if it fits the pattern, or has the stars themselves as `literal` asks.
    Wildcard {
        pattern: Wildcard,
        literal: Box<Predicate>,
        kind: Option<Kind>,
    },
    Boolean(bool),
    Number(Operator, Number),
    StateNumber(Operator, Number),
    Country(&'static str),
    Network(IpNet),
    During(Range<Millis>, Kind, Zone),
}

fn state_number(text: &str) -> Option<Number> {
    let named = State::parse(text).map(|state| Number {
        whole: Some(state as i128),
        approximate: f64::from(state as u8),
    });
    named.or_else(|| Number::parse(text))
}

fn boolean(text: &str) -> Option<bool> {
    let is_any = |words: [&str; 2]| words.iter().any(|word| text.eq_ignore_ascii_case(word));
    if is_any(["true", "yes"]) {
        Some(true)
    } else {
        is_any(["false", "no"]).then_some(false)
    }
}

/// What a state or a country is also called, however the event spells it.
fn other_names(text: &str, kind: Option<Kind>) -> [Option<&'static str>; 2] {
    match kind {
        Some(Kind::State) => [State::parse(text).map(State::name), None],
        Some(Kind::Country) => [
            country::code(text),
            country::code(text).and_then(country::name),
        ],
        _ => [None; 2],
    }
}

fn address(text: &str) -> Option<IpAddr> {
    text.trim()
        .parse::<IpAddr>()
        .ok()
        .map(|address| address.to_canonical())
}

pub(super) fn network(text: &str) -> Option<IpNet> {
    address(text).map(IpNet::from).or_else(|| text.parse().ok())
}

/// Every operator takes a time as the whole span that it names, such as a day or a second.
fn during(operator: Operator, moment: Moment, kind: Kind, zone: &Zone) -> Predicate {
    let period = match operator {
        Operator::Above => moment.end..Millis::MAX,
        Operator::AtLeast => moment.at..Millis::MAX,
        Operator::Below => Millis::MIN + 1..moment.at,
        Operator::AtMost => Millis::MIN + 1..moment.end,
        _ => moment.at..moment.end,
    };
    Predicate::During(period, kind, zone.clone())
}

impl Predicate {
    pub fn pattern(selector: &Selector, pattern: &str) -> Result<Self, String> {
        match RegexBuilder::new(&text::composed(pattern))
            .case_insensitive(true)
            .build()
        {
            Ok(regex) => Ok(Self::Pattern(regex, selector.kind)),
            Err(error) => {
                let error = error.to_string();
                let cause = error
                    .lines()
                    .last()
                    .unwrap_or_default()
                    .trim_start_matches("error: ");
                Err(format!("bad regular expression: {cause}"))
            }
        }
    }

    pub fn wildcard(selector: &Selector, operator: Operator, value: &str) -> Self {
        let literal = if operator == Operator::Contains {
            Self::Contains
        } else {
            Self::Equals
        };
        Self::Wildcard {
            pattern: Wildcard::new(value),
            literal: Box::new(literal(Needle::new(value))),
            kind: selector.kind,
        }
    }

    /// The test for `selector operator value`. `moment` reads a time, and remembers an age.
    pub fn new(
        selector: &Selector,
        operator: Operator,
        value: &str,
        zone: &Zone,
        moment: &mut impl FnMut(&str) -> Result<Moment, String>,
    ) -> Result<Self, String> {
        use Operator::{Contains, Fuzzy};
        let needle = || Needle::new(value);
        let as_text = || {
            if operator == Contains {
                Self::Contains(needle())
            } else {
                Self::Equals(needle())
            }
        };
        let is_equality = operator.is_equality();
        // A whole word is meant as a whole, or `verdict:granted` would find `not-granted` too.
        if is_equality
            && let Some(word) = selector.row_field.and_then(|field| field.word_for(value))
        {
            return Ok(Self::Equals(Needle::new(word)));
        }
        Ok(match selector.kind {
            _ if operator == Fuzzy => Self::Fuzzy(needle()),
            _ if value.is_empty() && is_equality => Self::Equals(needle()),
            _ if selector.reads_changed_names() && is_equality => match property_name(value) {
                (name, Some(_)) => Self::Equals(Needle::new(&name)),
                _ => as_text(),
            },
            Some(kind) if kind.is_time() => during(operator, moment(value)?, kind, zone),
            Some(Kind::State) => Self::StateNumber(
                operator,
                state_number(value).ok_or_else(|| not_a_state(value))?,
            ),
            Some(Kind::Number) => Self::Number(
                operator,
                Number::parse(value).ok_or_else(|| format!("`{value}` is not a number"))?,
            ),
            _ if !is_equality => match (Number::parse(value), moment(value)) {
                (Some(number), _) => Self::Number(operator, number),
                (None, Ok(moment)) => during(operator, moment, Kind::Milliseconds, zone),
                (None, Err(_)) => {
                    return Err(format!(
                        "`{value}` is neither a number nor a time, so it has no order"
                    ));
                }
            },
            Some(Kind::Country) => {
                country::code(value).map_or_else(|| Self::Equals(needle()), Self::Country)
            }
            Some(Kind::Address) => match network(value) {
                Some(network) => Self::Network(network),
                None if value
                    .bytes()
                    .all(|byte| byte.is_ascii_hexdigit() || b".:/".contains(&byte)) =>
                {
                    return Err(format!(
                        "`{value}` is not an address or a block such as 203.0.113.0/24"
                    ));
                }
                None => Self::Equals(needle()),
            },
            Some(Kind::Boolean) => {
                boolean(value).map_or_else(|| Self::Equals(needle()), Self::Boolean)
            }
            Some(_) => as_text(),
            None => Self::Unknown {
                text: Box::new(as_text()),
                typed: needle(),
                number: Number::parse(value),
            },
        })
    }

    /// Text that every passing value contains, and whether containing it is enough.
    pub fn needle(&self) -> Option<(&Needle, bool)> {
        match self {
            Self::Contains(needle) => Some((needle, true)),
            Self::Equals(needle) => Some((needle, false)),
            Self::Wildcard {
                kind: Some(Kind::State | Kind::Country),
                ..
            } => None,
            Self::Wildcard { pattern, .. } => Some((&pattern.longest, false)),
            _ => None,
        }
    }

    /// Text that every passing value contains, also where that may be a number or a boolean.
    pub fn needle_for_any_kind(&self) -> Option<&Needle> {
        match self {
            Self::Unknown {
                typed,
                number: None,
                ..
            } => Some(typed).filter(|typed| boolean(typed.folded()).is_none()),
            _ => Some(self.needle()?.0),
        }
    }

    /// Whether `value`, which is not null, passes. An array passes if anything in it does.
    #[inline]
    pub fn holds(&self, field: Option<Field>, value: Json<'_>) -> bool {
        let in_attributes = || {
            let list = attributes::decode(value).unwrap_or_default();
            list.iter().any(|one| {
                self.holds_for_text(&one.name) || one.value().any_scalar(&mut |v| self.holds_for(v))
            })
        };
        match self {
            Self::Present => true,
            Self::Contains(_) | Self::Pattern(..) | Self::Wildcard { .. }
                if field == Some(Field::Attributes) =>
            {
                value.any_scalar(&mut |scalar| self.holds_for(scalar)) || in_attributes()
            }
            _ => value.any_scalar(&mut |scalar| self.holds_for(scalar)),
        }
    }

    fn holds_for(&self, scalar: Json<'_>) -> bool {
        match self {
            Self::Unknown { typed, number, .. } if !scalar.is_string() => {
                match (number, Number::parse(scalar.raw())) {
                    (Some(wanted), Some(own)) => own.compare(*wanted).is_eq(),
                    _ => {
                        scalar.raw() == typed.folded()
                            || boolean(scalar.raw())
                                .is_some_and(|own| Some(own) == boolean(typed.folded()))
                    }
                }
            }
            _ => self.holds_for_text(&scalar.text()),
        }
    }

    pub(super) fn holds_for_text(&self, text: &str) -> bool {
        match self {
            Self::Present => true,
            Self::Contains(needle) => needle.is_in(text),
            Self::Equals(needle) => same_folded(text, needle.folded()),
            Self::OneOf(texts) => texts.contains(text),
            Self::Unknown { text: inner, .. } => inner.holds_for_text(text),
            Self::Fuzzy(needle) => needle.is_scattered_in(text),
            Self::Pattern(regex, kind) => {
                let [name, _] = other_names(text, *kind);
                regex.is_match(&text::composed(text))
                    || name.is_some_and(|name| regex.is_match(name))
            }
            Self::Wildcard {
                pattern,
                literal,
                kind,
            } => {
                let mut names = other_names(text, *kind).into_iter().flatten();
                pattern.matches(text)
                    || literal.holds_for_text(text)
                    || names.any(|name| pattern.matches(name))
            }
            Self::Boolean(wanted) => boolean(text) == Some(*wanted),
            Self::Number(operator, wanted) => {
                Number::parse(text).is_some_and(|own| operator.accepts(own.compare(*wanted)))
            }
            Self::StateNumber(operator, wanted) => {
                state_number(text).is_some_and(|own| operator.accepts(own.compare(*wanted)))
            }
            Self::Country(code) => country::code(text) == Some(code),
            Self::Network(network) => {
                address(text).is_some_and(|address| network.contains(&address))
            }
            Self::During(period, kind, zone) => zone
                .read(text, *kind)
                .is_some_and(|at| period.contains(&at)),
        }
    }
}

fn not_a_state(value: &str) -> String {
    match text::nearest(value, State::ALL.map(State::name)) {
        Some(meant) => format!("`{value}` is not a state: did you mean `{meant}`?"),
        None => {
            format!(
                "`{value}` is not a state: use allow, deny, opt-in, opt-out, transparency, or 1 to 5"
            )
        }
    }
}
