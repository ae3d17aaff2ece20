//! Parses a single *operand*, the value that a term compares with, and builds the term for it.
//!
//! Users copy operands from the tool's output, so whatever is displayed must match: a pseudonym stands for the masked
//! value, a `\u` escape for the invisible char, and a table's placeholder for a missing value.

use super::{FilterParser, RelativeTimeSpan, TermHead, times};
use crate::{
    event::{
        Field, Kind,
        time::{Length, Moment},
    },
    filter::{
        error::Error,
        expr::{Expr, Term, TermOperand},
        needle::Needle,
        predicate::{Operator, Predicate},
        quoting::{QuoteScan, QuotedString, parse_quoted},
    },
};
use std::ops::Range;

/// One value in a filter, without its quotes.
pub(super) struct Operand {
    pub text: String,
    /// The text with its `\u` escapes decoded, or `None` if it has none.
    decoded: Option<String>,
    /// Whether the text has a `*` that stands for any text.
    is_wildcard: bool,
    /// The byte range in the filter's text.
    span: Range<usize>,
}

impl Operand {
    /// Creates an operand in which no char is special.
    pub fn literal(text: &str, span: Range<usize>) -> Self {
        Self {
            text: text.into(),
            decoded: None,
            is_wildcard: false,
            span,
        }
    }

    fn bare(text: &str, span: Range<usize>) -> Self {
        Self {
            is_wildcard: text.contains('*'),
            ..Self::literal(text, span)
        }
    }

    fn quoted(string: QuotedString, span: Range<usize>) -> Self {
        Self {
            decoded: (string.decoded != string.literal).then_some(string.decoded),
            text: string.literal,
            is_wildcard: false,
            span,
        }
    }
}

impl TermHead {
    /// Returns whether the operand may be a time. For a field of unknown kind, it may be after `>` and its like.
    fn may_compare_times(&self) -> bool {
        self.selector
            .kind
            .map_or(self.operator.is_ordering(), Kind::is_time)
    }
}

impl FilterParser<'_> {
    /// Parses one operand, quoted or bare. A bare one ends with its word, or at any of `stops`.
    ///
    /// `stops` is empty for a search that names no field, which may start with any char.
    pub(super) fn parse_operand(
        &mut self,
        head: &TermHead,
        stops: &[char],
    ) -> Result<Operand, Error> {
        let start = self.scanner.offset;
        let operand = match parse_quoted(self.scanner.rest()) {
            QuoteScan::Unclosed => {
                return Err(Error::new(start..start + 1, "this quote is never closed"));
            }
            QuoteScan::Closed(string) => {
                self.scanner.offset += string.length;
                Operand::quoted(string, start..self.scanner.offset)
            }
            QuoteScan::Absent => self.parse_bare_operand(head, stops)?,
        };
        Ok(self.unmask(operand))
    }

    fn parse_bare_operand(&mut self, head: &TermHead, stops: &[char]) -> Result<Operand, Error> {
        let start = self.scanner.offset;
        let word = self.scanner.peek_word_until(stops);
        if word.is_empty() {
            return Err(Error::new(start..start, "a value is missing here"));
        }
        let follows_operator = !stops.is_empty();
        if follows_operator && word.starts_with(['=', '<', '>']) {
            let message =
                "the operators are : = != > >= < <= and ~; quote a value that starts with one";
            return Err(Error::new(start..start + 1, message));
        }

        self.scanner.offset += word.len();
        if head.may_compare_times() {
            times::eat_rest_of_time(&mut self.scanner, word, stops);
        }
        let span = start..self.scanner.offset;
        Ok(Operand::bare(&self.scanner.text[span.clone()], span))
    }

    /// Replaces a pseudonym with the value that it stands for. Any other operand is returned unchanged.
    pub(super) fn unmask(&self, mut operand: Operand) -> Operand {
        if let Some(unmask) = &self.context.unmask
            && let Some(original) = unmask(&operand.text)
        {
            operand.text = original.text;
            operand.is_wildcard = original.is_wildcard;
        }
        operand
    }

    /// Builds the expression that compares the field in `head` with `operand`.
    pub(super) fn build_comparison(
        &mut self,
        head: &TermHead,
        operand: Operand,
    ) -> Result<Expr, Error> {
        if operand.is_wildcard && operand.text == "*" && head.operator != Operator::Fuzzy {
            return Ok(self.build_term(head, Predicate::Present, None));
        }
        if head.operator.is_equality()
            && let Some(field) = head.selector.row_field
            && field.is_placeholder(&operand.text)
        {
            return Ok(self.build_placeholder_comparison(head, operand));
        }

        let is_pattern =
            operand.is_wildcard && head.operator.is_equality() && !head.may_compare_times();
        let predicate = if is_pattern {
            Predicate::wildcard(&head.selector, head.operator, &operand.text)
        } else {
            let (predicate, moment) = self
                .build_predicate(head, &operand.text)
                .map_err(|message| Error::new(operand.span.clone(), message))?;
            if let Some(moment) = moment {
                self.record_time(head, &operand, moment);
            }
            predicate
        };

        // An operand with `\u` escapes matches both as it is written and as it decodes.
        if let Some(decoded) = &operand.decoded
            && let Ok((decoded_predicate, _)) = self.build_predicate(head, decoded)
        {
            return Ok(Expr::Any(vec![
                self.build_term(head, predicate, Some(operand)),
                Expr::term(&head.selector, decoded_predicate),
            ]));
        }
        Ok(self.build_term(head, predicate, Some(operand)))
    }

    /// Returns the predicate for the operand `text`, and the time that `text` names if it was read as one.
    fn build_predicate(
        &self,
        head: &TermHead,
        text: &str,
    ) -> Result<(Predicate, Option<Moment>), String> {
        let zone = &self.context.zone;
        let mut parsed_moment = None;
        let mut parse_time = |text: &str| {
            let moment = zone.parse(text, self.now)?;
            parsed_moment = Some(moment);
            Ok(moment)
        };
        let predicate = Predicate::new(&head.selector, head.operator, text, zone, &mut parse_time)?;
        Ok((predicate, parsed_moment))
    }

    /// Matches the rows for which a table prints `operand`: those without a value, and any that really have this one.
    fn build_placeholder_comparison(&self, head: &TermHead, operand: Operand) -> Expr {
        let literal = Predicate::Equals(Needle::new(&operand.text));
        Expr::Any(vec![
            self.build_term(head, literal, Some(operand)),
            Expr::has(&head.selector).negated(),
        ])
    }

    /// Builds a term that spans the text from the start of `head` to the current position.
    pub(super) fn build_term(
        &self,
        head: &TermHead,
        predicate: Predicate,
        operand: Option<Operand>,
    ) -> Expr {
        Expr::Term(Box::new(Term {
            selector: head.selector.clone(),
            predicate,
            span: head.start..self.scanner.offset,
            value: operand.map(|operand| TermOperand {
                text: operand.text,
                span: operand.span,
            }),
        }))
    }

    /// Records a relative time, and adds a remark for a time that may not mean what it seems to.
    fn record_time(&mut self, head: &TermHead, operand: &Operand, moment: Moment) {
        if moment.is_relative {
            let span = operand.span.clone();
            self.metadata
                .relative_times
                .push(RelativeTimeSpan { span, moment });
        }

        let name = &head.selector.name;
        let text = &operand.text;
        if moment.is_day && head.operator == Operator::Above {
            self.metadata.remarks.push(format!(
                "`{name}>{text}` starts on the day after; `{name}>={text}` includes that day"
            ));
        }
        if head.selector.field() == Some(Field::End) && Length::parse(text).is_some() {
            let instant = self.context.zone.format_short(moment.at);
            self.metadata.remarks.push(format!(
                "`{text}` is an age, so it lies in the past ({instant}); for the future, write `now+{text}`"
            ));
        }
    }
}
