//! Parses a term that names a field, such as `state=deny` or `has:geoip`.
//!
//! Any word could be a field's name or a text to search for, so the parser looks ahead for an operator. Where spaces
//! make that ambiguous, it favours the field only if the name is a built-in one.

use super::{
    FilterParser, TermHead, as_one_clause, combine, foreign,
    scanner::{Scanner, Symbol, is_pasted_text},
};
use crate::{
    event::Field,
    filter::{
        error::Error,
        expr::{Expr, IMPLIED_SPAN},
        predicate::{Operator, Predicate},
        quoting::parse_name,
        selector::Selector,
    },
};
use std::sync::Arc;

impl FilterParser<'_> {
    /// Parses a term that starts with a field's name. Returns `None`, and consumes nothing, if none starts here.
    pub(super) fn try_parse_field_term(&mut self) -> Result<Option<Expr>, Error> {
        let start = self.scanner.offset;
        let (name, name_length) = parse_name(self.scanner.rest());
        if name_length == 0 || is_pasted_text(self.scanner.peek_word()) {
            return Ok(None);
        }

        let selector = Selector::from_name_for_rows(self.context.rows, &name);
        let mut ahead = self.scanner;
        ahead.offset += name_length;
        let symbol =
            eat_operator(&mut ahead, &selector).or_else(|| eat_in_keyword(&mut ahead, &selector));
        let Some(symbol) = symbol else {
            if selector.is_builtin() {
                foreign::reject_after_field(&name, ahead)?;
            }
            return Ok(None);
        };
        self.scanner = ahead;

        let head = TermHead {
            start,
            selector,
            operator: symbol.operator,
        };
        let is_has = name.eq_ignore_ascii_case("has") || name.eq_ignore_ascii_case("_exists_");
        let expr = if is_has && symbol.operator.is_equality() {
            self.parse_has_names(&head)?
        } else {
            self.parse_values_for_alias(&head)?
        };
        Ok(Some(if symbol.is_negated {
            expr.negated()
        } else {
            expr
        }))
    }

    /// Parses the values of a field that may be an alias, such as `@timestamp`.
    ///
    /// An alias means the event's column of that name if there is one, and otherwise a documented field. The values are
    /// parsed once for each meaning. If they suit only one, that one is used alone.
    fn parse_values_for_alias(&mut self, head: &TermHead) -> Result<Expr, Error> {
        let Some(readings) = head.selector.alias_readings() else {
            return self.parse_values(head);
        };
        let literal_head = head.with_selector(readings.literal);
        let documented_head = head.with_selector(readings.documented);

        let values_start = self.scanner;
        let metadata_before = self.metadata.clone();
        let literal = self.parse_values(&literal_head);
        self.scanner = values_start;
        self.metadata = metadata_before;
        let documented = self.parse_values(&documented_head);

        match (literal, documented) {
            (Ok(literal), Ok(documented)) => {
                // Only one of the two readings counts as written, so that the term is not listed twice.
                let literal = literal.with_span(&IMPLIED_SPAN);
                let lacks_column = Expr::has(&literal_head.selector).negated();
                let fallback = Expr::All(vec![lacks_column, documented]);
                Ok(as_one_clause(Expr::Any(vec![literal, fallback])))
            }
            (Ok(_), Err(_)) => {
                // Parsing again restores the position and the metadata of the literal reading.
                self.scanner = values_start;
                self.parse_values(&literal_head)
            }
            (Err(_), documented) => documented,
        }
    }

    /// Parses the comma-separated names after `has:`, of which at least one must be present.
    fn parse_has_names(&mut self, head: &TermHead) -> Result<Expr, Error> {
        let mut parts = Vec::new();
        loop {
            self.scanner.skip_space();
            let (name, name_length) = parse_name(self.scanner.rest());
            if name_length == 0 {
                let offset = self.scanner.offset;
                return Err(Error::new(
                    offset..offset,
                    "a field's name is missing here, as in has:modified",
                ));
            }

            self.scanner.offset += name_length;
            parts.push(self.build_has(&name, head)?);
            if !self.scanner.eat(",") {
                return Ok(as_one_clause(combine(parts, Expr::Any)));
            }
        }
    }

    /// Builds `has:name`. The names `mark` and `note` mean the user's annotations, as well as any such field of an event.
    fn build_has(&self, name: &str, head: &TermHead) -> Result<Expr, Error> {
        let selector = Selector::from_name_for_rows(self.context.rows, name);
        let needs_note = selector.name == "note";
        let is_annotation = needs_note || selector.name == "mark";

        if is_annotation && let Some(marked_ids) = &self.context.marked_ids {
            let ids = marked_ids(needs_note)
                .map_err(|cause| Error::new(head.start..self.scanner.offset, cause))?;
            let is_marked = Predicate::OneOf(Arc::new(ids.into_iter().collect()));
            let marked = self.build_term(
                &head.with_selector(Selector::from_field(Field::Id)),
                is_marked,
                None,
            );
            return Ok(Expr::Any(vec![marked, Expr::has(&selector)]));
        }
        Ok(self.build_term(&head.with_selector(selector), Predicate::Present, None))
    }
}

/// Consumes the operator after the name of `field`, if there is one.
fn eat_operator(scanner: &mut Scanner<'_>, field: &Selector) -> Option<Symbol> {
    let mut ahead = *scanner;
    let has_space_before = ahead.skip_space();
    let symbol = Symbol::at_start_of(ahead.rest())?;
    ahead.eat(symbol.text);
    let has_space_after = ahead.rest().chars().next().is_none_or(char::is_whitespace);

    // With a space only before it, the symbol may start another term, as in `foo ~bar`.
    let may_start_next_term = !field.is_builtin() || symbol.operator == Operator::Fuzzy;
    if has_space_before && !has_space_after && may_start_next_term {
        return None;
    }
    *scanner = ahead;
    Some(symbol)
}

/// Consumes `in` or `not in` after the name of `field`, if a parenthesised list follows.
fn eat_in_keyword(scanner: &mut Scanner<'_>, field: &Selector) -> Option<Symbol> {
    let mut ahead = *scanner;
    let is_negated = ahead.eat_keywords(&["not"]);
    if !ahead.eat_keywords(&["in"]) {
        return None;
    }
    let after_parenthesis = ahead.rest().trim_start().strip_prefix('(')?;
    let list = after_parenthesis.split(')').next()?;

    // Without a comma, `opted in (a OR b)` is a search for words.
    if !field.is_builtin() && !list.contains(',') {
        return None;
    }
    *scanner = ahead;
    Some(Symbol {
        text: "in",
        operator: Operator::Equals,
        is_negated,
    })
}
