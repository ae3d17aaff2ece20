//! Parses what follows a field's name and an operator.
//!
//! ```text
//! values = "/" regex "/" | item { "," item }
//! item   = "(" group ")" | "[" operand "TO" operand "]" | operand
//! group  = items that are joined by OR, AND, commas or spaces, each with an optional NOT
//! ```

use super::{
    FilterParser, TermHead, as_one_clause, combine, operand::Operand, scanner::leading_field_name,
};
use crate::filter::{
    error::Error,
    expr::Expr,
    predicate::{Operator, Predicate},
    quoting::ends_word,
    selector::Selector,
};

const RANGE_CLOSERS: &[char] = &[']', '}'];

impl FilterParser<'_> {
    /// Parses a regular expression, or a comma-separated list of items of which any may match.
    pub(super) fn parse_values(&mut self, head: &TermHead) -> Result<Expr, Error> {
        let operator_end = self.scanner.offset;
        if self.scanner.skip_space() && self.is_past_term() {
            return Err(Error::new(
                operator_end..operator_end,
                "a value is missing here",
            ));
        }
        if head.operator == Operator::Contains && self.scanner.rest().starts_with('/') {
            return self.parse_regex(head);
        }

        let mut items = vec![self.parse_item(head)?];
        while self.scanner.eat(",") {
            self.scanner.skip_space();
            items.push(self.parse_item(head)?);
        }
        Ok(as_one_clause(combine(items, Expr::Any)))
    }

    /// Returns whether what comes next cannot be a value, as after the first operator in `state= country=DE`.
    fn is_past_term(&self) -> bool {
        let is_at_next_term = leading_field_name(self.scanner.rest()).is_some_and(|name| {
            Selector::from_name_for_rows(self.context.rows, &name).is_builtin()
        });
        is_at_next_term || self.scanner.is_at_connective() || self.scanner.is_at_group_end()
    }

    fn parse_item(&mut self, head: &TermHead) -> Result<Expr, Error> {
        let start = self.scanner.offset;
        if self.scanner.eat("(") {
            let group = self.nested(|parser| parser.parse_group(head))?;
            self.expect_closing_parenthesis(start)?;
            return Ok(group);
        }
        if starts_with_range(self.scanner.rest()) {
            return self.parse_range(head);
        }

        let operand = self.parse_operand(head, &[','])?;
        self.build_comparison(head, operand)
    }

    /// Parses the inside of `state:(deny or opt-out)`, where a comma or a space also means OR.
    fn parse_group(&mut self, head: &TermHead) -> Result<Expr, Error> {
        let mut alternatives = Vec::new();
        loop {
            let mut required = vec![self.parse_negatable_item(head)?];
            while self.scanner.eat_and() {
                required.push(self.parse_negatable_item(head)?);
            }
            alternatives.push(combine(required, Expr::All));

            let has_separator = self.scanner.eat_or() || self.scanner.eat_after_space(",");
            if !has_separator && self.scanner.is_at_group_end() {
                return Ok(combine(alternatives, Expr::Any));
            }
        }
    }

    fn parse_negatable_item(&mut self, head: &TermHead) -> Result<Expr, Error> {
        let is_negated = self.scanner.eat_not();
        self.scanner.skip_space();
        let item = self.parse_item(head)?;
        Ok(if is_negated { item.negated() } else { item })
    }

    /// Parses a range such as `[2 TO 4]`. A brace excludes the bound on its side, and `*` leaves that side open.
    fn parse_range(&mut self, head: &TermHead) -> Result<Expr, Error> {
        let start = self.scanner.offset;
        let lower_head = if self.scanner.eat("{") {
            head.with_operator(Operator::Above)
        } else {
            self.scanner.eat("[");
            head.with_operator(Operator::AtLeast)
        };

        self.scanner.skip_space();
        let lower = self.parse_operand(&lower_head, RANGE_CLOSERS)?;
        let has_to = self.scanner.eat_keywords(&["to"]);
        self.scanner.skip_space();
        let upper = self.parse_operand(&lower_head, RANGE_CLOSERS)?;

        let upper_head = if self.scanner.eat_after_space("}") && has_to {
            head.with_operator(Operator::Below)
        } else if has_to && self.scanner.eat_after_space("]") {
            head.with_operator(Operator::AtMost)
        } else {
            return Err(Error::new(
                start..self.scanner.offset,
                "write a range as [2 TO 4]",
            ));
        };

        let lower_bound = self.build_comparison(&lower_head, lower);
        let upper_bound = self.build_comparison(&upper_head, upper);
        Ok(Expr::All(vec![lower_bound?, upper_bound?]))
    }

    /// Parses a regular expression between slashes.
    fn parse_regex(&mut self, head: &TermHead) -> Result<Expr, Error> {
        let open = self.scanner.offset;
        let after_open = &self.scanner.rest()[1..];
        let Some(length) = find_closing_slash(after_open) else {
            let message = "this `/` starts a regular expression that is never closed; quote text that starts with `/`";
            return Err(Error::new(open..open + 1, message));
        };
        let close = open + 1 + length;
        self.scanner.offset = close + 1;

        let operand = self.unmask(Operand::literal(&after_open[..length], open + 1..close));
        let predicate = Predicate::regex(&head.selector, &operand.text)
            .map_err(|message| Error::new(open..close + 1, message))?;
        Ok(self.build_term(head, predicate, Some(operand)))
    }
}

/// Returns whether `text` starts with brackets that enclose the word `TO`. Other brackets are part of a value.
fn starts_with_range(text: &str) -> bool {
    text.starts_with(['[', '{'])
        && text
            .split_once(RANGE_CLOSERS)
            .is_some_and(|(inside, _)| inside.to_ascii_lowercase().contains(" to "))
}

/// Returns the offset of the first `/` that is not escaped and that ends a word.
fn find_closing_slash(text: &str) -> Option<usize> {
    let mut is_escaped = false;
    for (offset, c) in text.char_indices() {
        if c == '/' && !is_escaped && text[offset + 1..].chars().next().is_none_or(ends_word) {
            return Some(offset);
        }
        is_escaped = c == '\\' && !is_escaped;
    }
    None
}
