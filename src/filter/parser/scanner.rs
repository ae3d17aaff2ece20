//! A place in a filter's text, and the words and symbols that stand there.

use crate::filter::{
    predicate::{Operator, network},
    quoting::{ends_word, read_name},
};

/// An operator as it is written.
#[derive(Clone, Copy)]
pub struct Symbol {
    pub text: &'static str,
    pub operator: Operator,
    pub is_negated: bool,
}

/// Longer ones first.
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

impl Symbol {
    pub fn starting(text: &str) -> Option<Self> {
        let &(text, operator) = SYMBOLS
            .iter()
            .find(|(symbol, _)| text.starts_with(symbol))?;
        Some(Self {
            text,
            operator,
            is_negated: matches!(text, "!=" | "<>"),
        })
    }
}

/// Whether a word with a colon or an equals sign is an address, a URL or a time, not a test.
pub fn is_pasted_text(word: &str) -> bool {
    let is_hex_groups = word.matches(':').count() > 1
        && word
            .bytes()
            .all(|byte| byte.is_ascii_hexdigit() || byte == b':')
        && word.split(':').all(|group| group.len() <= 4);
    let (scheme, rest) = word.split_once(':').unwrap_or_default();
    let is_link =
        scheme.chars().all(char::is_alphanumeric) && rest.starts_with("//") && rest.len() > 2;
    let is_uri = ["mailto", "urn"]
        .iter()
        .any(|known| scheme.eq_ignore_ascii_case(known));
    word.starts_with(|first: char| first.is_ascii_digit())
        || network(word).is_some()
        || is_hex_groups
        || is_link
        || is_uri
}

/// The name of the field, if `text` starts with one and an operator.
pub fn tested_name(text: &str) -> Option<String> {
    let (name, length) = read_name(text);
    (length > 0 && Symbol::starting(&text[length..]).is_some()).then_some(name)
}

/// Whether `text` starts with an `&&` or `||` that joins terms. Inside a word it may be part of a value.
fn starts_with_connective(text: &str) -> bool {
    let after = text.strip_prefix("&&").or(text.strip_prefix("||"));
    after.is_some_and(|after| {
        after.starts_with(|next| ends_word(next) || next == '!') || tested_name(after).is_some()
    })
}

#[derive(Clone, Copy)]
pub struct Scanner<'a> {
    pub text: &'a str,
    pub at: usize,
}

impl<'a> Scanner<'a> {
    pub fn rest(self) -> &'a str {
        &self.text[self.at..]
    }

    pub fn word(self) -> &'a str {
        let word = self.rest().split(ends_word).next().unwrap_or_default();
        let mut places = word.match_indices(['&', '|']).map(|(at, _)| at);
        &word[..places
            .find(|&at| at > 0 && starts_with_connective(&self.rest()[at..]))
            .unwrap_or(word.len())]
    }

    /// Gives whether there was any.
    pub fn skip_space(&mut self) -> bool {
        let before = self.at;
        self.at = self.text.len() - self.rest().trim_start().len();
        self.at > before
    }

    pub fn eat(&mut self, symbol: &str) -> bool {
        let is_there = self.rest().starts_with(symbol);
        self.at += if is_there { symbol.len() } else { 0 };
        is_there
    }

    /// Takes `keywords`, with the spaces before each, if they all come next.
    pub fn eat_keywords(&mut self, keywords: &[&str]) -> bool {
        let mut ahead = *self;
        let are_there = keywords.iter().all(|keyword| {
            ahead.skip_space();
            ahead.word().eq_ignore_ascii_case(keyword) && ahead.eat(ahead.word())
        });
        if are_there {
            *self = ahead;
        }
        are_there
    }

    /// Takes `symbol`, with the spaces before it, if it comes next.
    pub fn eat_spaced(&mut self, symbol: &str) -> bool {
        let mut ahead = *self;
        ahead.skip_space();
        let is_there = ahead.eat(symbol);
        if is_there {
            *self = ahead;
        }
        is_there
    }

    pub fn eat_or(&mut self) -> bool {
        self.eat_keywords(&["or"]) || self.eat_spaced("||")
    }

    pub fn eat_and(&mut self) -> bool {
        self.eat_keywords(&["and"]) || self.eat_spaced("&&")
    }

    pub fn eat_not(&mut self) -> bool {
        self.skip_space();
        self.eat_keywords(&["not"])
            || (!self.rest().starts_with("!=") && self.word() != "!!" && self.eat("!"))
    }

    pub fn is_at_or(mut self) -> bool {
        self.eat_or()
    }

    pub fn is_at_connective(mut self) -> bool {
        self.eat_or() || self.eat_and()
    }

    pub fn is_at_group_end(self) -> bool {
        self.rest()
            .trim_start()
            .chars()
            .next()
            .is_none_or(|next| next == ')')
    }
}
