//! The filter's grammar, by recursive descent, with the place of every error. It takes what people type
//! from Kibana, Lucene, SQL and the shell wherever that can have only one meaning.

mod foreign;
pub(super) mod scanner;
mod values;

use super::{
    context::Context,
    error::{Error, fail},
    expr::Expr,
    predicate::{Operator, Predicate},
    quoting::read_name,
    selector::Selector,
};
use crate::{
    event::time::{Millis, Moment},
    limits, text,
};
use scanner::{Scanner, Symbol, is_pasted_text, tested_name};
use std::ops::Range;
use values::Test;

/// What parsing finds out beside the expression.
#[derive(Debug, Clone, Default)]
pub struct Parsed {
    /// Where each of the terms stands that must all hold.
    pub clauses: Vec<Range<usize>>,
    /// The times that move with the clock, and where each stands.
    pub relative_times: Vec<(Range<usize>, Moment)>,
    pub remarks: Vec<String>,
}

struct FilterParser<'a> {
    scanner: Scanner<'a>,
    depth: usize,
    context: &'a Context,
    now: Millis,
    parsed: Parsed,
}

pub(super) fn parse(text: &str, context: &Context, now: Millis) -> Result<(Expr, Parsed), Error> {
    if text.len() > limits::FILTER_BYTES {
        let at = text.floor_char_boundary(limits::FILTER_BYTES);
        return fail(
            at..at,
            format!(
                "the filter is longer than the limit of {} bytes",
                limits::FILTER_BYTES
            ),
        );
    }
    let mut parser = FilterParser {
        scanner: Scanner { text, at: 0 },
        depth: 0,
        context,
        now,
        parsed: Parsed::default(),
    };
    parser.scanner.skip_space();
    let expr = if text.trim().is_empty() {
        Expr::All(Vec::new())
    } else {
        parser.either()?
    };
    if parser.scanner.eat_spaced(")") {
        return fail(
            parser.scanner.at - 1..parser.scanner.at,
            "this `)` closes nothing",
        );
    }
    Ok((expr, parser.parsed))
}

fn joined(mut parts: Vec<Expr>, join: fn(Vec<Expr>) -> Expr) -> Expr {
    if parts.len() == 1 {
        parts.remove(0)
    } else {
        join(parts)
    }
}

impl FilterParser<'_> {
    fn either(&mut self) -> Result<Expr, Error> {
        let mut parts = vec![self.both()?];
        while self.scanner.eat_or() {
            parts.push(self.both()?);
        }
        if self.depth == 0 && parts.len() > 1 {
            self.parsed.clauses.clear();
        }
        Ok(joined(parts, Expr::Any))
    }

    fn both(&mut self) -> Result<Expr, Error> {
        let mut parts = Vec::new();
        loop {
            self.scanner.skip_space();
            let start = self.scanner.at;
            parts.push(self.nested(Self::unary)?);
            if self.depth == 0 {
                self.parsed.clauses.push(start..self.scanner.at);
            }
            if !self.scanner.eat_and()
                && (self.scanner.is_at_or() || self.scanner.is_at_group_end())
            {
                return Ok(joined(parts, Expr::All));
            }
        }
    }

    fn nested(
        &mut self,
        parse: impl FnOnce(&mut Self) -> Result<Expr, Error>,
    ) -> Result<Expr, Error> {
        if self.depth >= limits::DEPTH {
            let at = self.scanner.at;
            return fail(
                at..at,
                format!("nested deeper than the limit of {}", limits::DEPTH),
            );
        }
        self.depth += 1;
        let expr = parse(self);
        self.depth -= 1;
        expr
    }

    fn close(&mut self, open: usize) -> Result<(), Error> {
        if self.scanner.eat_spaced(")") {
            Ok(())
        } else {
            fail(open..open + 1, "this `(` is never closed")
        }
    }

    fn unary(&mut self) -> Result<Expr, Error> {
        if self.scanner.eat_not() || self.scanner.eat("-") {
            return self.nested(Self::unary).map(Expr::negated);
        }
        let (start, word) = (self.scanner.at, self.scanner.word());
        if self.scanner.eat("(") {
            let inner = self.either()?;
            return self.close(start).map(|()| inner);
        }
        if self.scanner.is_at_connective() {
            return fail(
                start..start + word.len(),
                format!("`{word}` needs a term before it; quote it to search for the word"),
            );
        } else if word.is_empty() {
            return fail(start..start, "a term is missing here");
        }
        foreign::check_word(self.scanner)?;
        // Lucene's mark for a term that must hold, as all do here.
        if word
            .strip_prefix('+')
            .is_some_and(|rest| tested_name(rest).is_some() && !is_pasted_text(rest))
        {
            self.scanner.eat("+");
        }
        self.term()
    }

    fn term(&mut self) -> Result<Expr, Error> {
        let (start, word) = (self.scanner.at, self.scanner.word());
        let mut saved = self.context.saved.iter();
        if let Some((name, text)) = word
            .strip_prefix('@')
            .and_then(|name| saved.find(|(own, _)| text::fold(own) == text::fold(name)))
        {
            self.scanner.at += word.len();
            return self.saved(name, text, start..self.scanner.at);
        }
        if word == "*:*" {
            self.scanner.eat("*:");
        } else if let Some(test) = self.field_test()? {
            return Ok(test);
        } else if Symbol::starting(word).is_some_and(|symbol| symbol.text == word && word != "~") {
            return fail(
                start..start + word.len(),
                format!("`{word}` needs a field's name before it, as in state=deny"),
            );
        }
        let test = match self.scanner.eat("~") {
            true => Test {
                start,
                selector: Selector::names(),
                operator: Operator::Fuzzy,
            },
            false => Test {
                start,
                selector: Selector::everything(),
                operator: Operator::Contains,
            },
        };
        let value = self.value(&test, &[])?;
        self.test_for(&test, value)
    }

    fn saved(&mut self, name: &str, text: &str, span: Range<usize>) -> Result<Expr, Error> {
        // Without the saved filters in it, one cannot call itself.
        let context = Context {
            saved: Default::default(),
            ..self.context.clone()
        };
        let (expr, parsed) = parse(text, &context, self.now).or_else(|error| {
            fail(
                span.clone(),
                format!("in the saved filter `{name}`: {error}"),
            )
        })?;
        let moved = parsed
            .relative_times
            .into_iter()
            .map(|(_, moment)| (span.start..span.start, moment));
        self.parsed.relative_times.extend(moved);
        self.parsed.remarks.extend(parsed.remarks);
        Ok(Expr::All(vec![expr.relocated(&span)]))
    }

    /// The test of a field that starts here, if one does.
    fn field_test(&mut self) -> Result<Option<Expr>, Error> {
        let (start, (name, length)) = (self.scanner.at, read_name(self.scanner.rest()));
        if length == 0 || is_pasted_text(self.scanner.word()) {
            return Ok(None);
        }
        let (selector, mut ahead) = (
            Selector::named_in(self.context.rows, &name),
            Scanner {
                at: start + length,
                ..self.scanner
            },
        );
        let is_presence = ["has", "_exists_"]
            .iter()
            .any(|word| name.eq_ignore_ascii_case(word));
        let Some(symbol) = eat_operator(&mut ahead, selector.is_known())
            .or_else(|| eat_in(&mut ahead, selector.is_known()))
        else {
            return if selector.is_known() {
                foreign::check_after_field(&name, ahead).map(|()| None)
            } else {
                Ok(None)
            };
        };
        self.scanner = ahead;
        let test = Test {
            start,
            selector,
            operator: symbol.operator,
        };
        let expr = if is_presence && symbol.operator.is_equality() {
            self.presence(&test)?
        } else {
            self.aliased_values(&test)?
        };
        Ok(Some(if symbol.is_negated {
            expr.negated()
        } else {
            expr
        }))
    }

    /// An alias such as `@timestamp` reads the event's own field of that name where there is one.
    fn aliased_values(&mut self, test: &Test) -> Result<Expr, Error> {
        let Some([own, usual]) = test.selector.readings() else {
            return self.values(test);
        };
        let (start, known) = (self.scanner, self.parsed.clone());
        let of_own = self
            .values(&Test {
                selector: own.clone(),
                ..test.clone()
            })
            .map(|expr| expr.relocated(&(0..0)));
        let end_of_own = std::mem::replace(&mut self.scanner, start);
        self.parsed = known;
        match (
            of_own,
            self.values(&Test {
                selector: usual,
                ..test.clone()
            }),
        ) {
            (Ok(of_own), Ok(of_usual)) => {
                let otherwise = Expr::All(vec![Expr::has(&own).negated(), of_usual]);
                Ok(Expr::All(vec![Expr::Any(vec![of_own, otherwise])]))
            }
            (Ok(_), Err(_)) => {
                self.scanner = start;
                self.values(&Test {
                    selector: own,
                    ..test.clone()
                })
                .inspect(|_| self.scanner = end_of_own)
            }
            (Err(_), of_usual) => of_usual,
        }
    }

    /// `mark` and `note` are the user's own. An event's field of such a name counts too.
    fn present(&self, name: &str, test: &Test) -> Result<Expr, Error> {
        let field = Selector::named_in(self.context.rows, name);
        let needs_note = field.name == "note";
        let Some(marked_ids) = self
            .context
            .marked_ids
            .as_ref()
            .filter(|_| needs_note || field.name == "mark")
        else {
            return Ok(self.leaf(
                &Test {
                    selector: field,
                    ..test.clone()
                },
                Predicate::Present,
                None,
            ));
        };
        let ids =
            marked_ids(needs_note).or_else(|cause| fail(test.start..self.scanner.at, cause))?;
        let of_id = Test {
            selector: Selector::of(crate::event::Field::Id),
            ..test.clone()
        };
        let marked = self.leaf(
            &of_id,
            Predicate::OneOf(std::sync::Arc::new(ids.into_iter().collect())),
            None,
        );
        Ok(Expr::Any(vec![marked, Expr::has(&field)]))
    }

    /// The names after `has:`, of which any may be present.
    fn presence(&mut self, test: &Test) -> Result<Expr, Error> {
        let mut parts = Vec::new();
        loop {
            self.scanner.skip_space();
            let (at, (name, length)) = (self.scanner.at, read_name(self.scanner.rest()));
            if length == 0 {
                return fail(at..at, "a field's name is missing here, as in has:modified");
            }
            self.scanner.at += length;
            parts.push(self.present(&name, test)?);
            if !self.scanner.eat(",") {
                return Ok(Expr::All(vec![joined(parts, Expr::Any)]));
            }
        }
    }
}

/// The operator after a name. After a space, it must not be the start of another term, as in `foo ~bar`.
fn eat_operator(scanner: &mut Scanner<'_>, is_known_field: bool) -> Option<Symbol> {
    let mut ahead = *scanner;
    let is_spaced = ahead.skip_space();
    let symbol = Symbol::starting(ahead.rest())?;
    ahead.eat(symbol.text);
    let stands_alone = ahead.rest().chars().next().is_none_or(char::is_whitespace);
    (!is_spaced || stands_alone || (is_known_field && symbol.operator != Operator::Fuzzy)).then(
        || {
            *scanner = ahead;
            symbol
        },
    )
}

/// `in (` or `not in (`, up to the parenthesis. Without a comma, `opted in (a OR b)` is a search for words.
fn eat_in(scanner: &mut Scanner<'_>, is_known_field: bool) -> Option<Symbol> {
    let mut ahead = *scanner;
    let is_negated = ahead.eat_keywords(&["not"]);
    let list = ahead
        .eat_keywords(&["in"])
        .then(|| ahead.rest().trim_start().strip_prefix('('))??;
    (is_known_field || list.split(')').next()?.contains(',')).then(|| {
        *scanner = ahead;
        Symbol {
            text: "in",
            operator: Operator::Equals,
            is_negated,
        }
    })
}
