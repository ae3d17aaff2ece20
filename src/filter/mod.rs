//! The filter language: text becomes an expression of terms, and each term a test of one value.
//! The store runs terms once for each distinct value; [`Filter::matches`] runs them on one event.

pub mod complete;
mod highlight;
mod needle;
mod predicate;
mod selector;
mod syntax;

pub use needle::{Needle, Plainness};
pub use predicate::Predicate;
pub use selector::{SHORT_NAMES, Scope, Selector, is_given};
pub use syntax::{Error, quote_value};

use crate::{
    event::{
        Event, Field, Fields,
        json::Json,
        time::{Millis, Zone},
    },
    text,
};
use std::{borrow::Cow, collections::BTreeMap, ops::Range, sync::Arc};

/// Gives the value that a pseudonym stands for.
pub type Unmask = Arc<dyn Fn(&str) -> Option<String> + Send + Sync>;

/// What the words of a filter mean in this run.
#[derive(Clone)]
pub struct Context {
    pub zone: Zone,
    /// Filters from the config file, which `@name` stands for.
    pub saved: Arc<BTreeMap<String, String>>,
    pub unmask: Option<Unmask>,
}

impl Context {
    pub fn new(zone: Zone) -> Self {
        Self { zone, saved: Arc::default(), unmask: None }
    }
}

#[derive(Debug, Clone)]
pub enum Expr {
    All(Vec<Expr>),
    Any(Vec<Expr>),
    Not(Box<Expr>),
    Term(Box<Term>),
}

#[derive(Debug, Clone)]
pub struct Term {
    pub selector: Selector,
    pub predicate: Predicate,
    /// Where the term stands in the filter's text.
    pub span: Range<usize>,
    /// The value or pattern that it tests for, and where that stands in the text.
    pub value: Option<(String, Range<usize>)>,
}

impl Term {
    /// Whether the value of a column in the term's scope passes.
    pub fn holds(&self, field: Option<Field>, value: Json<'_>) -> bool {
        self.selector.any_value(value, &mut |value| self.predicate.holds(field, value))
    }

    fn matches(&self, event: &impl Filterable) -> bool {
        let mut values =
            self.selector.scope.fields().iter().filter_map(|&field| Some((field, event.token(field)?)));
        let holds = |(field, token): (Field, Cow<'_, str>)| self.holds(Some(field), Json::scanned(&token));
        match &self.selector.scope {
            Scope::AnyOf(_) => values.any(holds),
            Scope::FirstOf(_) => values.find(|(_, token)| is_given(Json::scanned(token))).is_some_and(holds),
            scope => event.any_column(|key| scope.covers(key), &mut |field, value| self.holds(field, value)),
        }
    }
}

/// One event, or something like one, that a filter can be run on.
pub trait Filterable: Fields {
    /// Whether `test` holds for the field and value of any column whose key passes `covers`.
    fn any_column(
        &self,
        covers: impl Fn(&str) -> bool,
        test: &mut impl FnMut(Option<Field>, Json<'_>) -> bool,
    ) -> bool;
}

impl Filterable for Event {
    fn any_column(
        &self,
        covers: impl Fn(&str) -> bool,
        test: &mut impl FnMut(Option<Field>, Json<'_>) -> bool,
    ) -> bool {
        self.values().any(|(slot, value)| covers(&slot.key) && test(slot.field, value))
    }
}

impl Expr {
    pub fn test(selector: &Selector, predicate: Predicate) -> Self {
        Self::Term(Box::new(Term { selector: selector.clone(), predicate, span: 0..0, value: None }))
    }

    /// `field=value`
    pub fn equals(field: Field, value: &str) -> Self {
        Self::test(&Selector::of(field), Predicate::Equals(Needle::new(value)))
    }

    fn matches(&self, event: &impl Filterable) -> bool {
        match self {
            Self::All(parts) => parts.iter().all(|part| part.matches(event)),
            Self::Any(parts) => parts.iter().any(|part| part.matches(event)),
            Self::Not(inner) => !inner.matches(event),
            Self::Term(term) => term.matches(event),
        }
    }

    fn collect<'a>(&'a self, is_wanted: bool, terms: &mut Vec<(&'a Term, bool)>) {
        match self {
            Self::All(parts) | Self::Any(parts) => {
                parts.iter().for_each(|part| part.collect(is_wanted, terms))
            }
            Self::Not(inner) => inner.collect(!is_wanted, terms),
            Self::Term(term) => terms.push((term, is_wanted)),
        }
    }
}

/// A field that a filter names and no event has.
pub struct UnknownField {
    pub error: Error,
    /// Close to a real name, so almost surely a slip.
    pub is_slip: bool,
}

#[derive(Debug, Clone)]
pub struct Filter {
    pub text: String,
    pub expr: Expr,
    /// It names an age such as `15m`, so its meaning moves with the clock.
    pub is_relative: bool,
}

impl Default for Filter {
    fn default() -> Self {
        Self { text: String::new(), expr: Expr::All(Vec::new()), is_relative: false }
    }
}

impl Filter {
    pub fn parse(text: &str, context: &Context, now: Millis) -> Result<Self, Error> {
        syntax::parse(text, context, now)
    }

    pub fn is_empty(&self) -> bool {
        matches!(&self.expr, Expr::All(parts) if parts.is_empty())
    }

    pub fn matches(&self, event: &impl Filterable) -> bool {
        self.expr.matches(event)
    }

    /// Every term, and whether it is asked for rather than negated.
    pub fn terms(&self) -> Vec<(&Term, bool)> {
        let mut terms = Vec::new();
        self.expr.collect(true, &mut terms);
        terms
    }

    /// Whether any term tests one of `fields`.
    pub fn reads(&self, fields: &[Field]) -> bool {
        self.terms()
            .iter()
            .any(|(term, _)| term.selector.scope.fields().iter().any(|field| fields.contains(field)))
    }

    /// The first field named that is neither documented nor among the `present` column keys.
    pub fn unknown_field(&self, present: &[Arc<str>]) -> Option<UnknownField> {
        self.terms().into_iter().find_map(|(term, _)| {
            let (message, is_slip) = term.selector.absence(present)?;
            Some(UnknownField { error: Error { message, span: term.span.clone() }, is_slip })
        })
    }

    /// For each value that is not among the few that its field is documented to have, a sentence.
    pub fn odd_values(&self) -> Vec<String> {
        let remark = |(term, _): (&Term, bool)| {
            let ((value, _), name) =
                (term.value.as_ref().filter(|(value, _)| !value.is_empty())?, &*term.selector.name);
            let words: &[&str] = match (&term.predicate, name) {
                (Predicate::Equals(_), "action") => &["created", "modified", "deleted"],
                (Predicate::Equals(_), "result") => &["success", "failure"],
                (Predicate::Equals(_), "actor") => &["user", "api", "system"],
                (Predicate::Equals(_), "status") => &["active", "expired", "deleted", "not-started"],
                (Predicate::Equals(_), "country" | "origin_country") => {
                    return Some(format!("`{value}` is no country that is known"));
                }
                _ => return None,
            };
            let meant = text::closest(value, words.iter().copied())
                .filter(|word| !word.eq_ignore_ascii_case(value))?;
            Some(format!("`{value}` is not a usual {name}: did you mean `{meant}`?"))
        };
        self.terms().into_iter().filter_map(remark).collect()
    }

    /// The filter's text narrowed by one more term.
    pub fn and(&self, term: &str) -> String {
        let text = self.text.trim();
        let is_repeat =
            format!(" {text} ").contains(&format!(" {term} ")) && !text::fold(text).contains("not ");
        match &self.expr {
            _ if text.is_empty() => term.into(),
            Expr::Any(_) => format!("({text}) {term}"),
            _ if is_repeat && !text.contains('(') => text.into(),
            _ => format!("{text} {term}"),
        }
    }
}

#[cfg(test)]
mod tests;
