//! Why a filter matches nothing: which of its clauses no event passes, and the nearest values that exist.
//! It is worked out a segment at a time, so it needs no event to be kept.

use crate::store::{Rows, Segment, bits::Bits};
use crate::{
    event::json::Json,
    filter::{Expr, Filter, Predicate, Selector, Term, quote_value},
    text::fold,
};
use std::ops::Range;

/// The least likeness of a value that is offered in place of another.
const NEAR: f64 = 0.6;
const MAX_KEPT: usize = 40;
/// A segment's column with more values than this is searched only for slips of a letter or two.
const FEW_VALUES: usize = 300;
/// Custom attributes and changes are slow to decode, so only so many events are searched for their names.
const DECODED_EVENTS: usize = 20_000;
/// Where the nearest values to a bare word are looked for.
const FIELDS_OF_WORDS: [&str; 10] = [
    "state",
    "action",
    "result",
    "purpose",
    "attribute",
    "client",
    "app",
    "geoip_country_name",
    "city",
    "user",
];

/// A value or a name that exists, and is like one in the filter.
#[derive(Debug, Clone)]
pub struct NearValue {
    pub selector: Selector,
    pub label: String,
    pub events: usize,
    /// It is the name of a custom attribute or of a changed field, and `selector` is the one meant.
    pub is_name: bool,
    /// The bytes of the filter that it would replace.
    pub span: Range<usize>,
    /// It would replace a whole term, and not just its value.
    is_whole_term: bool,
    likeness: f64,
}

impl NearValue {
    /// What to put in place of its span, where `label` is how its own is shown.
    pub fn replacement(&self, label: &str) -> String {
        match (self.is_name, self.is_whole_term) {
            (true, _) => self.selector.name.clone(),
            (_, true) => format!("{}={}", self.selector.name, quote_value(label)),
            _ => quote_value(label),
        }
    }
}

#[derive(Debug, Clone)]
pub struct ClauseDiagnosis {
    expr: Expr,
    pub span: Range<usize>,
    pub has_match: bool,
    /// Whether any event has a field that it reads.
    pub has_field: bool,
    /// Likest first.
    pub near: Vec<NearValue>,
}

#[derive(Debug, Clone)]
pub struct Diagnosis {
    pub clauses: Vec<ClauseDiagnosis>,
    pub events: usize,
}

/// From 0 to 1: how like `typed` the whole of `label` is, or its likest word. Both are folded.
fn likeness(typed: &str, label: &str) -> f64 {
    let label = &label[..label.floor_char_boundary(120)];
    let words = label
        .split(|letter: char| !letter.is_alphanumeric())
        .chain([label]);
    let comparable = words.filter(|word| word.len().abs_diff(typed.len()) <= typed.len() / 3 + 1);
    let of_words = comparable.map(|word| {
        1.0 - strsim::osa_distance(typed, word) as f64
            / typed.chars().count().max(word.chars().count()) as f64
    });
    of_words.fold(if label.contains(typed) { 0.8 } else { 0.0 }, f64::max)
}

/// A quick test: whether `label` starts with `typed`, or they differ only within a few letters.
fn is_slip_of(typed: &str, label: &str) -> bool {
    const FEW_LETTERS: usize = 3;
    let is_same = |(one, other): &(u8, u8)| one.eq_ignore_ascii_case(other);
    let head = typed.bytes().zip(label.bytes()).take_while(is_same).count();
    let tail = typed
        .bytes()
        .rev()
        .zip(label.bytes().rev())
        .take_while(is_same)
        .count();
    head == typed.len() || head + tail + FEW_LETTERS >= typed.len().max(label.len())
}

/// Hands `each` the labels of `selector` that are near `typed`, with their likeness and events.
fn find_near(
    segment: &Segment,
    within: &Bits,
    selector: &Selector,
    typed: &str,
    mut each: impl FnMut(&str, f64, usize),
) {
    let typed = fold(typed);
    for column in segment.stored_columns_in(&selector.scope) {
        let has_few_values =
            column.dictionary.len() <= FEW_VALUES || !selector.reads_whole_values();
        let mut uses = vec![0; column.dictionary.len()];
        column.for_each_entry(within, |_, entry| uses[entry] += 1);
        column.dictionary.for_each(|entry, token| {
            selector.each_label(Json::scanned(token), |label| {
                if uses[entry] > 0 && (has_few_values || is_slip_of(&typed, label)) {
                    let likeness = likeness(&typed, &fold(label));
                    if likeness >= NEAR {
                        each(label, likeness, uses[entry]);
                    }
                }
            });
        });
    }
}

fn near_values(segment: &Segment, within: &Bits, term: &Term) -> Vec<NearValue> {
    let is_of_words = !matches!(
        term.predicate,
        Predicate::During(..) | Predicate::Pattern(..) | Predicate::Number(..)
    );
    let Some((typed, value_span)) = term
        .value
        .as_ref()
        .filter(|(typed, _)| is_of_words && (2..120).contains(&typed.len()))
    else {
        return Vec::new();
    };
    let is_whole_term = term.selector.is_of_bare_word();
    let selectors = if is_whole_term {
        FIELDS_OF_WORDS.map(Selector::named).into()
    } else {
        vec![term.selector.clone()]
    };
    let (span, mut near) = (
        if is_whole_term {
            &term.span
        } else {
            value_span
        },
        Vec::new(),
    );
    for selector in &selectors {
        find_near(
            segment,
            within,
            selector,
            &typed.replace('*', ""),
            |label, likeness, events| {
                let (selector, label, span) = (selector.clone(), label.into(), span.clone());
                near.push(NearValue {
                    selector,
                    label,
                    events,
                    is_name: false,
                    span,
                    is_whole_term,
                    likeness,
                });
            },
        );
    }
    near
}

/// For a term such as `ca.chanel=web`, the names that exist.
fn near_names(segment: &Segment, within: &Bits, term: &Term) -> Vec<NearValue> {
    let (Some((typed, names)), Some((head, _))) = (
        term.selector.inner_name(),
        term.selector.name.split_once('.'),
    ) else {
        return Vec::new();
    };
    let (length, mut near) = (term.selector.name.len(), Vec::new());
    let start = if term.value.is_some() {
        term.span.start
    } else {
        term.span.end.saturating_sub(length)
    };
    find_near(segment, within, &names, typed, |label, likeness, events| {
        let (selector, span) = (
            Selector::named(&format!("{head}.{label}")),
            start..(start + length).min(term.span.end),
        );
        near.push(NearValue {
            selector,
            label: label.into(),
            events,
            is_name: true,
            span,
            is_whole_term: false,
            likeness,
        });
    });
    near
}

impl ClauseDiagnosis {
    fn keep_likest(&mut self, found: Vec<NearValue>) {
        let key = |near: &NearValue| {
            (
                near.selector.name.clone(),
                fold(&near.label).into_owned(),
                near.span.start,
            )
        };
        self.near.extend(found);
        self.near.sort_by(|one, other| {
            other
                .likeness
                .total_cmp(&one.likeness)
                .then_with(|| key(one).cmp(&key(other)))
        });
        self.near.dedup_by(|later, earlier| {
            let is_same = key(later) == key(earlier);
            earlier.events += if is_same { later.events } else { 0 };
            is_same
        });
        self.near.truncate(MAX_KEPT);
    }

    fn observe(&mut self, segment: &Segment, within: &Bits, may_decode: bool) {
        let has_any = |expr: &Expr| !segment.select(expr, within).is_empty();
        self.has_match = self.has_match || has_any(&self.expr);
        if self.has_match {
            return self.near.clear();
        }
        let mut found = Vec::new();
        for (term, is_wanted) in self
            .expr
            .terms()
            .into_iter()
            .filter(|(term, _)| !term.span.is_empty())
        {
            if !is_wanted || !(may_decode || term.selector.reads_whole_values()) {
                self.has_field = true;
            } else if has_any(&Expr::has(&term.selector)) {
                self.has_field = true;
                if !has_any(&Expr::Term(Box::new(term.clone()))) {
                    found.extend(near_values(segment, within, term));
                }
            } else {
                found.extend(near_names(segment, within, term));
            }
        }
        self.keep_likest(found);
    }

    /// The near values that are worth offering: the likest few, and no other name for one that exists.
    pub fn offers(&self) -> impl Iterator<Item = &NearValue> {
        self.near
            .iter()
            .filter(|near| !(near.is_name && self.has_field && near.likeness < 0.7))
            .take(5)
    }
}

impl Diagnosis {
    pub fn new(filter: &Filter) -> Self {
        let clause = |(expr, span): (&Expr, _)| ClauseDiagnosis {
            expr: expr.clone(),
            span,
            has_match: false,
            has_field: false,
            near: Vec::new(),
        };
        Self {
            clauses: filter.clauses().into_iter().map(clause).collect(),
            events: 0,
        }
    }

    pub(in crate::store) fn observe(&mut self, segment: &Segment, within: &Bits) {
        self.clauses
            .iter_mut()
            .for_each(|clause| clause.observe(segment, within, self.events < DECODED_EVENTS));
        self.events += within.count();
    }

    /// Looks at `rows` until `is_cancelled`.
    pub fn observe_all(&mut self, rows: &Rows, is_cancelled: impl Fn() -> bool) {
        rows.parts
            .iter()
            .take_while(|_| !is_cancelled())
            .for_each(|part| self.observe(&part.segment, &part.rows));
    }

    /// For a filter on the records that `events` make: `has_match` decides for each clause.
    pub fn observe_records(&mut self, events: &Rows, has_match: impl Fn(&Expr) -> bool) {
        let had_match: Vec<bool> = self.clauses.iter().map(|clause| clause.has_match).collect();
        self.observe_all(events, || false);
        for (clause, had_match) in self.clauses.iter_mut().zip(had_match) {
            clause.has_match = had_match || has_match(&clause.expr);
            clause.has_field |= clause
                .expr
                .terms()
                .iter()
                .any(|(term, _)| has_match(&Expr::has(&term.selector)));
        }
    }

    pub fn fruitless(&self) -> impl Iterator<Item = &ClauseDiagnosis> {
        self.clauses.iter().filter(|clause| !clause.has_match)
    }
}
