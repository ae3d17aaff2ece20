//! The filter's grammar, by recursive descent, with the place of every error.

use super::{
    Context, Expr, Filter, Needle, Predicate, Selector, Term,
    predicate::{Operator, network},
};
use crate::{event::time::Millis, limits, text};
use std::ops::Range;

#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    pub message: String,
    /// Bytes of the filter's text.
    pub span: Range<usize>,
}

impl Error {
    /// The message with its column, the filter, and a marker under the place.
    pub fn pointing_into(&self, filter: &str) -> String {
        let (before, rest) = filter.split_at(self.span.start.min(filter.len()));
        let column = before.chars().count() + 1;
        let shown = text::visible(&before[before.ceil_char_boundary(before.len().saturating_sub(60))..]);
        let marked = text::one_line(&rest[..self.span.len().min(rest.len())], 60);
        format!(
            "filter, column {column}: {}\n  {shown}{}\n  {}{}",
            text::one_line(&self.message, 300),
            text::one_line(rest, 60),
            " ".repeat(text::width(&shown)),
            "^".repeat(text::width(&marked).max(1)),
        )
    }
}

/// Longer operators first. `!=` is `=` negated.
pub(super) const OPERATORS: [(&str, Operator); 8] = [
    ("!=", Operator::Equals),
    (">=", Operator::AtLeast),
    ("<=", Operator::AtMost),
    (":", Operator::Contains),
    ("=", Operator::Equals),
    (">", Operator::Above),
    ("<", Operator::Below),
    ("~", Operator::Fuzzy),
];

fn is_name_letter(letter: char) -> bool {
    letter.is_alphanumeric() || "_.@#-$".contains(letter)
}

pub(super) fn ends_word(letter: char) -> bool {
    letter.is_whitespace() || "()".contains(letter)
}

pub(super) fn is_bare_name(name: &str) -> bool {
    name.chars().all(is_name_letter)
        && name.starts_with(|first: char| !first.is_ascii_digit() && first != '-')
}

pub(super) fn quoted(text: &str) -> String {
    let escaped = text.replace('\\', "\\\\").replace('"', "\\\"");
    format!("\"{}\"", text::visible(&escaped))
}

/// A value with quotes where the filter language needs them.
pub fn quote_value(value: &str) -> String {
    let is_bare = !value.is_empty()
        && !value.contains(|letter| ends_word(letter) || ",\"\\".contains(letter))
        && !value.starts_with(['/', '=', '~', '<', '>'])
        && text::visible(value) == value;
    if is_bare { value.into() } else { quoted(value) }
}

/// Reads the quoted text that `text` starts with, and gives the bytes it took.
fn read_quoted(text: &str) -> Option<(String, usize)> {
    let (mut out, mut at) = (String::new(), 1);
    loop {
        let rest = &text[at..];
        let letter = rest.chars().next()?;
        let code = || char::from_u32(u32::from_str_radix(rest.strip_prefix("\\u")?.get(..4)?, 16).ok()?);
        let (letter, length) = match rest.as_bytes() {
            [b'"', ..] => return Some((out, at + 1)),
            [b'\\', escaped @ (b'"' | b'\\'), ..] => (char::from(*escaped), 2),
            [b'\\', b'n', ..] => ('\n', 2),
            [b'\\', b'r', ..] => ('\r', 2),
            [b'\\', b't', ..] => ('\t', 2),
            _ => code().map_or((letter, letter.len_utf8()), |coded| (coded, 6)),
        };
        out.push(letter);
        at += length;
    }
}

/// Reads the field name that `text` starts with, in which any part may be quoted.
pub(super) fn read_name(text: &str) -> (String, usize) {
    let (mut name, mut at) = (String::new(), 0);
    while let Some(letter) = text[at..].chars().next() {
        if letter == '"' && (at == 0 || name.ends_with('.')) {
            let Some((part, length)) = read_quoted(&text[at..]) else { break };
            name.push_str(&part);
            at += length;
        } else if is_name_letter(letter) {
            name.push(letter);
            at += letter.len_utf8();
        } else {
            break;
        }
    }
    (name, at)
}

pub(super) fn unquote_name(text: &str) -> String {
    match read_name(text) {
        (name, length) if length == text.len() => name,
        _ => text.into(),
    }
}

/// Whether a word with a colon or an equals sign is an address, a URL or a time, not a test.
pub(super) fn is_pasted_text(word: &str) -> bool {
    let is_hex_groups = word.matches(':').count() > 1
        && word.bytes().all(|byte| byte.is_ascii_hexdigit() || byte == b':')
        && word.split(':').all(|group| group.len() <= 4);
    let (scheme, rest) = word.split_once(':').unwrap_or_default();
    let is_link = scheme.chars().all(char::is_alphanumeric) && rest.starts_with("//") && rest.len() > 2;
    let is_uri = ["mailto", "urn"].iter().any(|known| scheme.eq_ignore_ascii_case(known));
    word.starts_with(|first: char| first.is_ascii_digit())
        || network(word).is_some()
        || is_hex_groups
        || is_link
        || is_uri
}

struct Parser<'a> {
    text: &'a str,
    at: usize,
    depth: usize,
    context: &'a Context,
    now: Millis,
    is_relative: bool,
    last_value: Option<(String, Range<usize>)>,
}

pub(super) fn parse(text: &str, context: &Context, now: Millis) -> Result<Filter, Error> {
    let mut parser = Parser { text, at: 0, depth: 0, context, now, is_relative: false, last_value: None };
    if text.len() > limits::FILTER_BYTES {
        let at = text.floor_char_boundary(limits::FILTER_BYTES);
        return parser
            .fail(at..at, format!("the filter is longer than the limit of {} bytes", limits::FILTER_BYTES));
    }
    let expr = if text.trim().is_empty() { Expr::All(Vec::new()) } else { parser.either()? };
    if parser.at < text.len() && parser.rest().starts_with(')') {
        return parser.fail(parser.at..parser.at + 1, "this `)` closes nothing");
    }
    Ok(Filter { text: text.into(), expr, is_relative: parser.is_relative })
}

fn joined(mut parts: Vec<Expr>, join: fn(Vec<Expr>) -> Expr) -> Expr {
    if parts.len() == 1 { parts.remove(0) } else { join(parts) }
}

impl<'a> Parser<'a> {
    fn fail<T>(&self, span: Range<usize>, message: impl Into<String>) -> Result<T, Error> {
        Err(Error { message: message.into(), span })
    }

    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn word(&self) -> &'a str {
        self.rest().split(ends_word).next().unwrap_or_default()
    }

    fn skip_space(&mut self) {
        self.at = self.text.len() - self.rest().trim_start().len();
    }

    fn eat(&mut self, symbol: &str) -> bool {
        let is_there = self.rest().starts_with(symbol);
        self.at += if is_there { symbol.len() } else { 0 };
        is_there
    }

    fn is_at(&mut self, keyword: &str) -> bool {
        self.skip_space();
        self.word().eq_ignore_ascii_case(keyword)
    }

    fn eat_keyword(&mut self, keyword: &str) -> bool {
        let is_there = self.is_at(keyword);
        self.at += if is_there { keyword.len() } else { 0 };
        is_there
    }

    fn either(&mut self) -> Result<Expr, Error> {
        let mut parts = vec![self.both()?];
        while self.eat_keyword("or") {
            parts.push(self.both()?);
        }
        Ok(joined(parts, Expr::Any))
    }

    fn both(&mut self) -> Result<Expr, Error> {
        let mut parts = vec![self.nested()?];
        while self.eat_keyword("and")
            || !(self.is_at("or") || self.rest().is_empty() || self.rest().starts_with(')'))
        {
            parts.push(self.nested()?);
        }
        Ok(joined(parts, Expr::All))
    }

    fn nested(&mut self) -> Result<Expr, Error> {
        self.depth += 1;
        if self.depth > limits::DEPTH {
            return self.fail(self.at..self.at, format!("nested deeper than the limit of {}", limits::DEPTH));
        }
        let expr = self.unary();
        self.depth -= 1;
        expr
    }

    fn unary(&mut self) -> Result<Expr, Error> {
        if self.eat_keyword("not") || self.eat("-") {
            return Ok(Expr::Not(Box::new(self.nested()?)));
        }
        let start = self.at;
        if self.eat("(") {
            let inner = self.either()?;
            return if self.eat(")") {
                Ok(inner)
            } else {
                self.fail(start..start + 1, "this `(` is never closed")
            };
        }
        if self.is_at("or") || self.is_at("and") {
            let word = self.word();
            return self.fail(
                start..start + word.len(),
                format!("`{word}` needs a term before it; quote it to search for the word"),
            );
        }
        if self.word().is_empty() {
            return self.fail(start..start, "a term is missing here");
        }
        self.term()
    }

    fn leaf(&mut self, start: usize, selector: Selector, predicate: Predicate) -> Expr {
        Expr::Term(Box::new(Term {
            selector,
            predicate,
            span: start..self.at,
            value: self.last_value.take(),
        }))
    }

    fn term(&mut self) -> Result<Expr, Error> {
        let (start, word) = (self.at, self.word());
        if self.eat("~") {
            let value = self.value(false)?;
            return Ok(self.leaf(start, Selector::names(), Predicate::Fuzzy(Needle::new(&value))));
        }
        let saved = word
            .strip_prefix('@')
            .and_then(|name| self.context.saved.iter().find(|(own, _)| text::fold(own) == text::fold(name)));
        if let Some((name, text)) = saved {
            self.at += word.len();
            return self.saved(name, text, start..self.at);
        }
        let (name, length) = read_name(self.rest());
        let operator = OPERATORS.into_iter().find(|(symbol, _)| self.rest()[length..].starts_with(symbol));
        match operator {
            Some((symbol, operator)) if length > 0 && !is_pasted_text(word) => {
                self.at += length + symbol.len();
                let tests = self.tests(start, &name, operator)?;
                Ok(if symbol == "!=" { Expr::Not(Box::new(tests)) } else { tests })
            }
            Some((symbol, _)) if word == symbol => self.fail(
                start..start + symbol.len(),
                format!("write no spaces around `{symbol}`, as in state=deny"),
            ),
            _ => {
                let value = self.value(false)?;
                Ok(self.leaf(start, Selector::everything(), Predicate::Contains(Needle::new(&value))))
            }
        }
    }

    fn saved(&mut self, name: &str, text: &str, span: Range<usize>) -> Result<Expr, Error> {
        // Without the saved filters in it, one cannot call itself.
        let context = Context { saved: Default::default(), ..self.context.clone() };
        match parse(text, &context, self.now) {
            Ok(filter) => {
                self.is_relative |= filter.is_relative;
                Ok(Expr::All(vec![relocated(filter.expr, &span)]))
            }
            Err(error) => self.fail(span, format!("in the saved filter `{name}`: {error}")),
        }
    }

    /// What follows `name operator`: a pattern, or values of which any may match.
    fn tests(&mut self, start: usize, name: &str, operator: Operator) -> Result<Expr, Error> {
        let is_presence =
            name.eq_ignore_ascii_case("has") && matches!(operator, Operator::Contains | Operator::Equals);
        let selector = Selector::named(name);
        if operator == Operator::Contains && self.rest().starts_with('/') {
            let open = self.at;
            let predicate = Predicate::pattern(&selector, &self.pattern()?)
                .or_else(|message| self.fail(open..self.at, message))?;
            return Ok(self.leaf(start, selector, predicate));
        }
        let mut parts = Vec::new();
        loop {
            let value_start = self.at;
            if is_presence {
                let (name, length) = read_name(self.rest());
                self.at += length;
                if length == 0 {
                    return self.fail(self.at..self.at, "a field's name is missing here, as in has:modified");
                }
                parts.push(self.leaf(start, Selector::named(&name), Predicate::Present));
            } else {
                let value = self.value(true)?;
                let (zone, now) = (&self.context.zone, self.now);
                let mut moment = |text: &str| {
                    zone.parse(text, now).inspect(|moment| self.is_relative |= moment.is_relative)
                };
                let predicate = Predicate::new(&selector, operator, &value, zone, &mut moment);
                let predicate = predicate.or_else(|message| self.fail(value_start..self.at, message))?;
                parts.push(self.leaf(start, selector.clone(), predicate));
            }
            if !self.eat(",") {
                // In a group of its own, so that narrowing the filter adds no parentheses.
                return Ok(Expr::All(vec![joined(parts, Expr::Any)]));
            }
        }
    }

    fn pattern(&mut self) -> Result<String, Error> {
        let (open, rest) = (self.at, &self.rest()[1..]);
        let mut is_escaped = false;
        for (at, letter) in rest.char_indices() {
            if letter == '/' && !is_escaped && rest[at + 1..].chars().next().is_none_or(ends_word) {
                self.at += at + 2;
                return Ok(self.unmasked(rest[..at].into(), open + 1..self.at - 1));
            }
            is_escaped = letter == '\\' && !is_escaped;
        }
        self.fail(
            open..open + 1,
            "this `/` starts a regular expression that is never closed; quote text that starts with `/`",
        )
    }

    fn value(&mut self, is_in_list: bool) -> Result<String, Error> {
        let start = self.at;
        let value = if self.rest().starts_with('"') {
            let Some((value, length)) = read_quoted(self.rest()) else {
                return self.fail(start..start + 1, "this quote is never closed");
            };
            self.at += length;
            value
        } else {
            let word = self.word().split(|letter| is_in_list && letter == ',').next().unwrap_or_default();
            if word.is_empty() {
                return self.fail(start..start, "a value is missing here");
            }
            if is_in_list && word.starts_with(['=', '<', '>']) {
                return self.fail(
                    start..start + 1,
                    "the operators are : = != > >= < <= and ~; quote a value that starts with one",
                );
            }
            self.at += word.len();
            word.into()
        };
        Ok(self.unmasked(value, start..self.at))
    }

    fn unmasked(&mut self, value: String, span: Range<usize>) -> String {
        let value = self.context.unmask.as_ref().and_then(|unmask| unmask(&value)).unwrap_or(value);
        self.last_value = Some((value.clone(), span));
        value
    }
}

/// `expr` with every term pointing at `span`, the place where a saved filter was named.
fn relocated(expr: Expr, span: &Range<usize>) -> Expr {
    let each = |parts: Vec<Expr>| parts.into_iter().map(|part| relocated(part, span)).collect();
    match expr {
        Expr::All(parts) => Expr::All(each(parts)),
        Expr::Any(parts) => Expr::Any(each(parts)),
        Expr::Not(inner) => Expr::Not(Box::new(relocated(*inner, span))),
        Expr::Term(term) => Expr::Term(Box::new(Term { span: span.clone(), value: None, ..*term })),
    }
}
