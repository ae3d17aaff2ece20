//! Parses a filter by recursive descent, and reports the position of every error.
//!
//! The parser accepts what people type from Kibana, Lucene, SQL and the shell wherever that can have only one meaning.
//! This file has the Boolean structure:
//!
//! ```text
//! or    = and { "OR" and }
//! and   = unary { ["AND"] unary }
//! unary = ("NOT" | "-" | "!") unary | "(" or ")" | term
//! term  = "@" saved-name | field operator values | ["~"] word
//! ```

mod field;
mod foreign;
mod operand;
pub(super) mod scanner;
mod times;
mod values;

use super::{
    context::{Context, SavedFilter},
    error::Error,
    expr::Expr,
    predicate::Operator,
    selector::Selector,
};
use crate::{
    event::time::{Millis, Moment},
    limits,
};
use scanner::{Scanner, Symbol, is_pasted_text, leading_field_name};
use std::{ops::Range, sync::Arc};

/// What parsing finds out besides the expression.
#[derive(Debug, Clone, Default)]
pub struct ParseMetadata {
    /// The byte range of each top-level part that must hold. It is empty if the top level is an OR.
    pub clauses: Vec<Range<usize>>,
    pub relative_times: Vec<RelativeTimeSpan>,
    /// Sentences about terms that may not mean what they seem to.
    pub remarks: Vec<String>,
}

/// A time that moves with the clock, such as `15m`.
#[derive(Debug, Clone)]
pub struct RelativeTimeSpan {
    /// The byte range in the text. It is empty for a time inside a saved filter.
    pub span: Range<usize>,
    /// What the time meant when the filter was parsed.
    pub moment: Moment,
}

/// The part of a term before its values, such as `state=`.
#[derive(Clone)]
struct TermHead {
    /// The byte offset at which the term starts.
    start: usize,
    selector: Selector,
    operator: Operator,
}

impl TermHead {
    fn with_selector(&self, selector: Selector) -> Self {
        Self { selector, ..*self }
    }

    fn with_operator(&self, operator: Operator) -> Self {
        Self {
            operator,
            ..self.clone()
        }
    }
}

struct FilterParser<'a> {
    scanner: Scanner<'a>,
    /// The current depth of recursion, which is 0 between the top-level clauses.
    depth: usize,
    context: &'a Context,
    now: Millis,
    metadata: ParseMetadata,
}

/// Parses a whole filter. A blank text matches everything.
pub(super) fn parse(
    text: &str,
    context: &Context,
    now: Millis,
) -> Result<(Expr, ParseMetadata), Error> {
    if text.len() > limits::MAX_FILTER_BYTES {
        let offset = text.floor_char_boundary(limits::MAX_FILTER_BYTES);
        let message = format!(
            "the filter is longer than the limit of {} bytes",
            limits::MAX_FILTER_BYTES
        );
        return Err(Error::new(offset..offset, message));
    }
    if text.trim().is_empty() {
        return Ok((Expr::All(Vec::new()), ParseMetadata::default()));
    }

    let mut parser = FilterParser {
        scanner: Scanner { text, offset: 0 },
        depth: 0,
        context,
        now,
        metadata: ParseMetadata::default(),
    };
    let expr = parser.parse_or()?;
    if parser.scanner.eat_after_space(")") {
        let end = parser.scanner.offset;
        return Err(Error::new(end - 1..end, "this `)` closes nothing"));
    }
    Ok((expr, parser.metadata))
}

/// Combines `parts` with `Expr::All` or `Expr::Any`, unless there is only one.
fn combine(mut parts: Vec<Expr>, connective: fn(Vec<Expr>) -> Expr) -> Expr {
    if parts.len() == 1 {
        parts.remove(0)
    } else {
        connective(parts)
    }
}

/// Wraps `expr` in a group, so that it counts as one clause and narrowing the filter adds no parentheses.
fn as_one_clause(expr: Expr) -> Expr {
    Expr::All(vec![expr])
}

impl FilterParser<'_> {
    fn parse_or(&mut self) -> Result<Expr, Error> {
        let mut parts = vec![self.parse_and()?];
        while self.scanner.eat_or() {
            parts.push(self.parse_and()?);
        }
        if self.depth == 0 && parts.len() > 1 {
            self.metadata.clauses.clear();
        }
        Ok(combine(parts, Expr::Any))
    }

    fn parse_and(&mut self) -> Result<Expr, Error> {
        let mut parts = Vec::new();
        loop {
            self.scanner.skip_space();
            let start = self.scanner.offset;
            parts.push(self.nested(Self::parse_unary)?);
            if self.depth == 0 {
                self.metadata.clauses.push(start..self.scanner.offset);
            }

            let has_explicit_and = self.scanner.eat_and();
            if !has_explicit_and && (self.scanner.is_at_or() || self.scanner.is_at_group_end()) {
                return Ok(combine(parts, Expr::All));
            }
        }
    }

    fn parse_unary(&mut self) -> Result<Expr, Error> {
        if self.scanner.eat_not() || self.scanner.eat("-") {
            return self.nested(Self::parse_unary).map(Expr::negated);
        }

        let start = self.scanner.offset;
        if self.scanner.eat("(") {
            let inner = self.parse_or()?;
            self.expect_closing_parenthesis(start)?;
            return Ok(inner);
        }

        let word = self.scanner.peek_word();
        if self.scanner.is_at_connective() {
            let message =
                format!("`{word}` needs a term before it; quote it to search for the word");
            return Err(Error::new(start..start + word.len(), message));
        }
        if word.is_empty() {
            return Err(Error::new(start..start, "a term is missing here"));
        }
        foreign::reject_at_term_start(self.scanner)?;

        // Lucene puts `+` before a term that must hold. Here every term must, so the sign is skipped.
        if let Some(rest) = word.strip_prefix('+')
            && leading_field_name(rest).is_some()
            && !is_pasted_text(rest)
        {
            self.scanner.eat("+");
        }
        self.parse_term()
    }

    fn parse_term(&mut self) -> Result<Expr, Error> {
        let start = self.scanner.offset;
        let word = self.scanner.peek_word();
        let word_span = start..start + word.len();

        if let Some(saved) = self.context.saved_filter(word) {
            self.scanner.offset = word_span.end;
            return self.parse_saved_filter(&saved, word_span);
        }
        if word == "*:*" {
            // Lucene's query for everything means the same as a bare `*`.
            self.scanner.eat("*:");
            return self.parse_text_search(start);
        }
        if let Some(expr) = self.try_parse_field_term()? {
            return Ok(expr);
        }

        let is_lone_operator = Symbol::at_start_of(word).is_some_and(|symbol| symbol.text == word);
        if is_lone_operator && word != "~" {
            let message = format!("`{word}` needs a field's name before it, as in state=deny");
            return Err(Error::new(word_span, message));
        }
        self.parse_text_search(start)
    }

    /// Parses a term that names no field: `word` searches every field, and `~word` searches the names.
    fn parse_text_search(&mut self, start: usize) -> Result<Expr, Error> {
        let head = if self.scanner.eat("~") {
            TermHead {
                start,
                selector: Selector::name_fields(),
                operator: Operator::Fuzzy,
            }
        } else {
            TermHead {
                start,
                selector: Selector::everything(),
                operator: Operator::Contains,
            }
        };
        let operand = self.parse_operand(&head, &[])?;
        self.build_comparison(&head, operand)
    }

    /// Parses the text of a saved filter. Its terms and errors point at `span`, where it is named.
    fn parse_saved_filter(
        &mut self,
        saved: &SavedFilter<'_>,
        span: Range<usize>,
    ) -> Result<Expr, Error> {
        // A saved filter cannot refer to saved filters, so it cannot refer to itself.
        let context = Context {
            saved: Arc::default(),
            ..self.context.clone()
        };
        let (expr, metadata) = parse(saved.text, &context, self.now).map_err(|error| {
            let message = format!("in the saved filter `{}`: {error}", saved.name);
            Error::new(span.clone(), message)
        })?;

        for time in metadata.relative_times {
            self.metadata.relative_times.push(RelativeTimeSpan {
                span: span.start..span.start,
                moment: time.moment,
            });
        }
        self.metadata.remarks.extend(metadata.remarks);
        Ok(as_one_clause(expr.with_span(&span)))
    }

    /// Runs `parse` one level deeper. The depth is limited, so that no filter can overflow the stack.
    fn nested(
        &mut self,
        parse: impl FnOnce(&mut Self) -> Result<Expr, Error>,
    ) -> Result<Expr, Error> {
        if self.depth >= limits::MAX_NESTING_DEPTH {
            let offset = self.scanner.offset;
            let message = format!(
                "nested deeper than the limit of {}",
                limits::MAX_NESTING_DEPTH
            );
            return Err(Error::new(offset..offset, message));
        }

        self.depth += 1;
        let result = parse(self);
        self.depth -= 1;
        result
    }

    /// Consumes the `)` for the `(` at the byte offset `open`.
    fn expect_closing_parenthesis(&mut self, open: usize) -> Result<(), Error> {
        if self.scanner.eat_after_space(")") {
            Ok(())
        } else {
            Err(Error::new(open..open + 1, "this `(` is never closed"))
        }
    }
}
