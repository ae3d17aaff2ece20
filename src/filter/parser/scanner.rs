//! A cursor over a filter's text, which recognises words, keywords and operators.
//!
//! There is no separate tokenizer, because what a char means depends on where it is: `:` is an operator in `user:a`, but
//! not in `14:02`. The scanner is `Copy`, so the parser looks ahead on a copy and keeps it only if it fits. Each `eat`
//! method consumes something if it comes next, and returns whether it did.

use crate::filter::{
    predicate::{Operator, parse_network},
    quoting::{ends_word, parse_name},
};

/// The most hexadecimal digits in one group of an IPv6 address.
const MAX_HEX_GROUP_LENGTH: usize = 4;

/// The spellings of the operators. A spelling comes before any other that is a prefix of it.
const SYMBOLS: [(&str, Operator); 14] = [
    (":>=", Operator::AtLeast),
    (":<=", Operator::AtMost),
    (":>", Operator::Above),
    (":<", Operator::Below),
    ("==", Operator::Equals),
    ("!=", Operator::Equals),
    ("<>", Operator::Equals),
    (">=", Operator::AtLeast),
    ("<=", Operator::AtMost),
    (":", Operator::Contains),
    ("=", Operator::Equals),
    (">", Operator::Above),
    ("<", Operator::Below),
    ("~", Operator::Fuzzy),
];

/// An operator as it is written.
#[derive(Clone, Copy)]
pub struct Symbol {
    pub text: &'static str,
    pub operator: Operator,
    /// Whether the symbol, like `!=`, negates the whole term.
    pub is_negated: bool,
}

impl Symbol {
    /// Returns the longest operator that `text` starts with.
    pub fn at_start_of(text: &str) -> Option<Self> {
        let &(spelling, operator) = SYMBOLS
            .iter()
            .find(|(spelling, _)| text.starts_with(spelling))?;
        Some(Self {
            text: spelling,
            operator,
            is_negated: matches!(spelling, "!=" | "<>"),
        })
    }
}

/// Returns whether `word` is an address, a URI or a time, so that a `:` or `=` in it is not an operator.
pub fn is_pasted_text(word: &str) -> bool {
    word.starts_with(|first: char| first.is_ascii_digit())
        || parse_network(word).is_some()
        || is_hex_groups(word)
        || is_uri(word)
}

/// Returns whether `word` looks like a MAC address or a part of an IPv6 address.
fn is_hex_groups(word: &str) -> bool {
    word.matches(':').count() > 1
        && word
            .bytes()
            .all(|byte| byte.is_ascii_hexdigit() || byte == b':')
        && word
            .split(':')
            .all(|group| group.len() <= MAX_HEX_GROUP_LENGTH)
}

fn is_uri(word: &str) -> bool {
    let Some((scheme, rest)) = word.split_once(':') else {
        return false;
    };
    let has_host = rest.strip_prefix("//").is_some_and(|host| !host.is_empty());
    (has_host && scheme.chars().all(char::is_alphanumeric))
        || scheme.eq_ignore_ascii_case("mailto")
        || scheme.eq_ignore_ascii_case("urn")
}

/// Returns the field name that `text` starts with, if an operator follows it directly.
pub fn leading_field_name(text: &str) -> Option<String> {
    let (name, length) = parse_name(text);
    (length > 0 && Symbol::at_start_of(&text[length..]).is_some()).then_some(name)
}

/// Returns whether `text` starts with an `&&` or `||` that joins terms. Inside a word, it may be part of a value.
fn starts_with_connective(text: &str) -> bool {
    let Some(after) = text.strip_prefix("&&").or(text.strip_prefix("||")) else {
        return false;
    };
    after.starts_with(|next| ends_word(next) || next == '!') || leading_field_name(after).is_some()
}

/// A position in a filter's text.
#[derive(Clone, Copy)]
pub struct Scanner<'a> {
    pub text: &'a str,
    /// The number of bytes that have been consumed.
    pub offset: usize,
}

impl<'a> Scanner<'a> {
    /// Returns the text that has not been consumed.
    pub fn rest(self) -> &'a str {
        &self.text[self.offset..]
    }

    /// Returns the text up to the next space, parenthesis, or `&&` or `||` between terms. It may be empty.
    pub fn peek_word(self) -> &'a str {
        let rest = self.rest();
        let word = rest.split(ends_word).next().unwrap_or_default();
        let connective_offset = word
            .match_indices(['&', '|'])
            .map(|(offset, _)| offset)
            .find(|&offset| offset > 0 && starts_with_connective(&rest[offset..]));
        &word[..connective_offset.unwrap_or(word.len())]
    }

    /// Like [`Self::peek_word`], but the word also ends at any of `stops`.
    pub fn peek_word_until(self, stops: &[char]) -> &'a str {
        self.peek_word().split(stops).next().unwrap_or_default()
    }

    /// Skips whitespace, and returns whether there was any.
    pub fn skip_space(&mut self) -> bool {
        let before = self.offset;
        self.offset = self.text.len() - self.rest().trim_start().len();
        self.offset > before
    }

    /// Consumes `expected` if it comes next.
    pub fn eat(&mut self, expected: &str) -> bool {
        let is_next = self.rest().starts_with(expected);
        if is_next {
            self.offset += expected.len();
        }
        is_next
    }

    /// Consumes `expected` and any space before it, if it comes next.
    pub fn eat_after_space(&mut self, expected: &str) -> bool {
        let mut ahead = *self;
        ahead.skip_space();
        if !ahead.eat(expected) {
            return false;
        }
        *self = ahead;
        true
    }

    /// Consumes the next word and any space before it, if the word passes `test`. It ends at any of `stops`.
    pub fn eat_word_if(&mut self, stops: &[char], test: impl Fn(&str) -> bool) -> bool {
        let mut ahead = *self;
        ahead.skip_space();
        let word = ahead.peek_word_until(stops);
        if !test(word) {
            return false;
        }
        self.offset = ahead.offset + word.len();
        true
    }

    /// Consumes `keywords` if they all come next, ignoring case and the space before each.
    pub fn eat_keywords(&mut self, keywords: &[&str]) -> bool {
        let mut ahead = *self;
        for keyword in keywords {
            if !ahead.eat_word_if(&[], |word| word.eq_ignore_ascii_case(keyword)) {
                return false;
            }
        }
        *self = ahead;
        true
    }

    /// Consumes `OR` or `||`.
    pub fn eat_or(&mut self) -> bool {
        self.eat_keywords(&["or"]) || self.eat_after_space("||")
    }

    /// Consumes `AND` or `&&`.
    pub fn eat_and(&mut self) -> bool {
        self.eat_keywords(&["and"]) || self.eat_after_space("&&")
    }

    /// Consumes `NOT` or `!`, but not the start of `!=` or a lone `!!`. Space is skipped in any case.
    pub fn eat_not(&mut self) -> bool {
        self.skip_space();
        if self.rest().starts_with("!=") || self.peek_word() == "!!" {
            return false;
        }
        self.eat_keywords(&["not"]) || self.eat("!")
    }

    /// Returns whether an OR comes next.
    pub fn is_at_or(self) -> bool {
        let mut ahead = self;
        ahead.eat_or()
    }

    /// Returns whether an OR or an AND comes next.
    pub fn is_at_connective(self) -> bool {
        let mut ahead = self;
        ahead.eat_or() || ahead.eat_and()
    }

    /// Returns whether a `)` or the end of the text comes next.
    pub fn is_at_group_end(self) -> bool {
        let rest = self.rest().trim_start();
        rest.is_empty() || rest.starts_with(')')
    }
}
