//! What follows a field's name and an operator: values, lists, groups, ranges and patterns.

use super::{
    FilterParser, joined,
    scanner::{Scanner, tested_name},
};
use crate::{
    event::{
        Field, Kind,
        time::{Length, Moment, Zone},
    },
    filter::{
        context::Original,
        error::{Error, fail},
        expr::{Expr, Term},
        needle::Needle,
        predicate::{Operator, Predicate},
        quoting::{Quote, ends_word, read_quoted},
        selector::Selector,
    },
};
use std::ops::Range;

/// A field's name and an operator, which wait for their values.
#[derive(Clone)]
pub struct Test {
    pub start: usize,
    pub selector: Selector,
    pub operator: Operator,
}

pub struct TypedValue {
    pub text: String,
    /// What it means if its `\u` escapes are characters, where that differs.
    decoded: Option<String>,
    is_wildcard: bool,
    pub span: Range<usize>,
}

fn is_date(text: &str) -> bool {
    text.len() == 10 && text.parse::<jiff::civil::Date>().is_ok()
}

fn is_clock(word: &str) -> bool {
    word.split_once(':').is_some_and(|(hour, rest)| {
        hour.len() <= 2
            && hour.parse::<u8>().is_ok()
            && rest.starts_with(|next: char| next.is_ascii_digit())
    })
}

/// The word at `scanner`, up to any of `stops`.
fn word_until<'a>(scanner: Scanner<'a>, stops: &[char]) -> &'a str {
    scanner.word().split(stops).next().unwrap_or_default()
}

/// Takes the next word if it passes `test`.
fn eat_word_if(scanner: &mut Scanner<'_>, stops: &[char], test: impl Fn(&str) -> bool) -> bool {
    let mut ahead = *scanner;
    ahead.skip_space();
    let word = word_until(ahead, stops);
    let is_taken = test(word) && ahead.eat(word);
    if is_taken {
        *scanner = ahead;
    }
    is_taken
}

/// Whether a word after a time of day is its zone. Only common abbreviations are, since any other word is a search.
fn is_zone(word: &str) -> bool {
    const ABBREVIATIONS: &str = "Z UTC GMT WET WEST BST IST CET CEST EET EEST MSK SAST HKT JST KST AWST ACST ACDT \
        AEST AEDT NZST NZDT NST NDT AST ADT EST EDT CST CDT MST MDT PST PDT AKST AKDT HST";
    let is_offset =
        |digits: &str| is_clock(digits) || (digits.len() == 4 && digits.parse::<u16>().is_ok());
    ABBREVIATIONS.split(' ').any(|known| known == word)
        || word.strip_prefix(['+', '-']).is_some_and(is_offset)
        || (word.contains('/') && Zone::named(word).is_ok())
}

/// Takes the further words of a time that starts with `first`: `2026-12-15 2:05 PM UTC`, `now - 1h`.
fn eat_rest_of_time(scanner: &mut Scanner<'_>, first: &str, stops: &[char]) {
    let is_length = |word: &str| {
        word.split(['/', '@'])
            .next()
            .and_then(Length::parse)
            .is_some()
    };
    if is_date(first) && eat_word_if(scanner, stops, is_clock) {
        eat_word_if(scanner, stops, |word| {
            ["AM", "PM", "am", "pm"].contains(&word)
        });
        eat_word_if(scanner, stops, is_zone);
    } else if first.eq_ignore_ascii_case("now") {
        let mut ahead = *scanner;
        if (ahead.eat_spaced("-") || ahead.eat_spaced("+"))
            && eat_word_if(&mut ahead, stops, is_length)
        {
            *scanner = ahead;
        }
    }
}

impl Test {
    fn may_be_of_time(&self) -> bool {
        self.selector
            .kind
            .map_or(self.operator.is_order(), Kind::is_time)
    }
}

impl FilterParser<'_> {
    pub(super) fn values(&mut self, test: &Test) -> Result<Expr, Error> {
        let before = self.scanner.at;
        let is_spaced = self.scanner.skip_space();
        let is_next_term = tested_name(self.scanner.rest())
            .is_some_and(|name| Selector::named_in(self.context.rows, &name).is_known());
        if is_spaced
            && (is_next_term || self.scanner.is_at_connective() || self.scanner.is_at_group_end())
        {
            return fail(before..before, "a value is missing here");
        }
        if test.operator == Operator::Contains && self.scanner.rest().starts_with('/') {
            return self.pattern(test);
        }
        let mut parts = vec![self.item(test)?];
        while self.scanner.eat(",") {
            self.scanner.skip_space();
            parts.push(self.item(test)?);
        }
        // In a group of its own, so that narrowing the filter adds no parentheses.
        Ok(Expr::All(vec![joined(parts, Expr::Any)]))
    }

    fn item(&mut self, test: &Test) -> Result<Expr, Error> {
        let open = self.scanner.at;
        if self.scanner.eat("(") {
            let group = self.nested(|parser| parser.alternatives(test))?;
            return self.close(open).map(|()| group);
        }
        match self.range(test)? {
            Some(range) => Ok(range),
            None => {
                let value = self.value(test, &[','])?;
                self.test_for(test, value)
            }
        }
    }

    /// The inside of `state:(deny or opt-out)`, where a comma or a space also means either.
    fn alternatives(&mut self, test: &Test) -> Result<Expr, Error> {
        let mut either = Vec::new();
        loop {
            let mut all = vec![self.signed_item(test)?];
            while self.scanner.eat_and() {
                all.push(self.signed_item(test)?);
            }
            either.push(joined(all, Expr::All));
            if !(self.scanner.eat_or() || self.scanner.eat_spaced(","))
                && self.scanner.is_at_group_end()
            {
                return Ok(joined(either, Expr::Any));
            }
        }
    }

    fn signed_item(&mut self, test: &Test) -> Result<Expr, Error> {
        let is_negated = self.scanner.eat_not();
        self.scanner.skip_space();
        self.item(test)
            .map(|item| if is_negated { item.negated() } else { item })
    }

    /// `[2 TO 4]`. A brace leaves its end out, and a star leaves it open.
    fn range(&mut self, test: &Test) -> Result<Option<Expr>, Error> {
        const CLOSERS: &[char] = &[']', '}'];
        let (open, rest) = (self.scanner.at, self.scanner.rest());
        let has_to = |(inside, _): (&str, &str)| inside.to_ascii_lowercase().contains(" to ");
        if !rest.starts_with(['[', '{']) || !rest.split_once(CLOSERS).is_some_and(has_to) {
            return Ok(None);
        }
        let bound = |operator| Test {
            operator,
            ..test.clone()
        };
        let lower = bound(if self.scanner.eat("{") {
            Operator::Above
        } else {
            Operator::AtLeast
        });
        self.scanner.at = open + 1;
        self.scanner.skip_space();
        let from = self.value(&lower, CLOSERS)?;
        let has_to = self.scanner.eat_keywords(&["to"]);
        self.scanner.skip_space();
        let to = self.value(&lower, CLOSERS)?;
        let upper = bound(if self.scanner.eat_spaced("}") {
            Operator::Below
        } else {
            Operator::AtMost
        });
        if !has_to || (upper.operator == Operator::AtMost && !self.scanner.eat_spaced("]")) {
            return fail(open..self.scanner.at, "write a range as [2 TO 4]");
        }
        let bounds = [(lower, from), (upper, to)].map(|(test, value)| self.test_for(&test, value));
        bounds
            .into_iter()
            .collect::<Result<_, _>>()
            .map(|bounds| Some(Expr::All(bounds)))
    }

    fn pattern(&mut self, test: &Test) -> Result<Expr, Error> {
        let (open, rest) = (self.scanner.at, &self.scanner.rest()[1..]);
        let mut is_escaped = false;
        for (at, letter) in rest.char_indices() {
            if letter == '/' && !is_escaped && rest[at + 1..].chars().next().is_none_or(ends_word) {
                self.scanner.at += at + 2;
                let value = self.unmasked(&rest[..at], None, false, open + 1..self.scanner.at - 1);
                let predicate = Predicate::pattern(&test.selector, &value.text)
                    .or_else(|message| fail(open..self.scanner.at, message))?;
                return Ok(self.leaf(test, predicate, Some(value)));
            }
            is_escaped = letter == '\\' && !is_escaped;
        }
        fail(
            open..open + 1,
            "this `/` starts a regular expression that is never closed; quote text that starts with `/`",
        )
    }

    /// One value, quoted or bare. A bare one ends at any of `stops`.
    pub(super) fn value(&mut self, test: &Test, stops: &[char]) -> Result<TypedValue, Error> {
        let start = self.scanner.at;
        match read_quoted(self.scanner.rest()) {
            Quote::Unclosed => return fail(start..start + 1, "this quote is never closed"),
            Quote::Closed(quoted) => {
                self.scanner.at += quoted.length;
                let decoded = Some(quoted.decoded).filter(|decoded| *decoded != quoted.text);
                return Ok(self.unmasked(&quoted.text, decoded, false, start..self.scanner.at));
            }
            Quote::Absent => {}
        }
        let word = word_until(self.scanner, stops);
        if word.is_empty() {
            return fail(start..start, "a value is missing here");
        } else if !stops.is_empty() && word.starts_with(['=', '<', '>']) {
            return fail(
                start..start + 1,
                "the operators are : = != > >= < <= and ~; quote a value that starts with one",
            );
        }
        self.scanner.at += word.len();
        if test.may_be_of_time() {
            eat_rest_of_time(&mut self.scanner, word, stops);
        }
        let text = &self.scanner.text[start..self.scanner.at];
        Ok(self.unmasked(text, None, text.contains('*'), start..self.scanner.at))
    }

    fn unmasked(
        &self,
        text: &str,
        decoded: Option<String>,
        is_wildcard: bool,
        span: Range<usize>,
    ) -> TypedValue {
        let original = self.context.unmask.as_ref().and_then(|unmask| unmask(text));
        let Original { text, is_wildcard } = original.unwrap_or(Original {
            text: text.into(),
            is_wildcard,
        });
        TypedValue {
            text,
            decoded,
            is_wildcard,
            span,
        }
    }

    pub(super) fn leaf(
        &self,
        test: &Test,
        predicate: Predicate,
        value: Option<TypedValue>,
    ) -> Expr {
        let (selector, span) = (test.selector.clone(), test.start..self.scanner.at);
        Expr::Term(Box::new(Term {
            selector,
            predicate,
            span,
            value: value.map(|value| (value.text, value.span)),
        }))
    }

    pub(super) fn test_for(&mut self, test: &Test, value: TypedValue) -> Result<Expr, Error> {
        if value.is_wildcard && value.text == "*" && test.operator != Operator::Fuzzy {
            return Ok(self.leaf(test, Predicate::Present, None));
        }
        if test.operator.is_equality()
            && test
                .selector
                .row_field
                .is_some_and(|field| field.is_placeholder(&value.text))
        {
            return Ok(self.placeholder_test(test, value));
        }
        let (zone, now) = (&self.context.zone, self.now);
        let mut read_moment = None;
        let mut predicate_for = |text: &str| {
            let mut moment = |text: &str| {
                zone.parse(text, now)
                    .inspect(|&moment| read_moment = Some(moment))
            };
            Predicate::new(&test.selector, test.operator, text, zone, &mut moment)
                .or_else(|message| fail(value.span.clone(), message))
        };
        let is_pattern = value.is_wildcard && test.operator.is_equality() && !test.may_be_of_time();
        let predicate = match is_pattern {
            true => Predicate::wildcard(&test.selector, test.operator, &value.text),
            false => predicate_for(&value.text)?,
        };
        let other_reading = value
            .decoded
            .as_deref()
            .and_then(|decoded| predicate_for(decoded).ok());
        if let (Some(moment), Predicate::During(..)) = (read_moment, &predicate) {
            self.note_time(test, &value, moment);
        }
        let implied = other_reading.map(|predicate| Expr::test(&test.selector, predicate));
        Ok(joined(
            [self.leaf(test, predicate, Some(value))]
                .into_iter()
                .chain(implied)
                .collect(),
            Expr::Any,
        ))
    }

    /// Matches the rows for which a table prints `value`: those without a value, and any that really have this one.
    fn placeholder_test(&self, test: &Test, value: TypedValue) -> Expr {
        let literal = Predicate::Equals(Needle::new(&value.text));
        Expr::Any(vec![
            self.leaf(test, literal, Some(value)),
            Expr::has(&test.selector).negated(),
        ])
    }

    /// Remarks on a time that may not mean what it seems to.
    fn note_time(&mut self, test: &Test, value: &TypedValue, moment: Moment) {
        let (name, text) = (&test.selector.name, &value.text);
        if moment.is_relative {
            self.parsed
                .relative_times
                .push((value.span.clone(), moment));
        }
        if moment.is_day && test.operator == Operator::Above {
            self.parsed.remarks.push(format!(
                "`{name}>{text}` starts on the day after; `{name}>={text}` includes that day"
            ));
        }
        if test.selector.field() == Some(Field::End) && Length::parse(text).is_some() {
            self.parsed.remarks.push(format!("`{text}` is an age, so it lies in the past ({}); for the future, write `now+{text}`", self.context.zone.short(moment.at)));
        }
    }
}
