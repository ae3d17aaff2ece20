//! Endings for what is being typed, and near values for a word that matches nothing.

use super::{Matches, Search};
use crate::{
    event::{Field, attributes, json::Json},
    filter::{
        Expr, Needle, Predicate, Selector,
        complete::{self, Typing, Wanted},
        quote_value,
    },
    output::{Mask, Masking, remarks},
    store::{Diagnosis, Key, NearValue, Rows},
    text,
    tui::{loader::Loaded, worker::IsStale},
};
use std::{
    collections::{BTreeMap, BTreeSet},
    ops::Range,
    sync::Arc,
};

const MOST_OFFERS: usize = 8;
const SAMPLE: usize = 5000;
/// Each pseudonym takes a hash to make, so only the commonest values are offered while masking.
const MOST_MASKED: usize = 5000;

#[derive(Clone, PartialEq)]
pub struct Completion {
    pub typing: Typing,
    pub is_masking: bool,
}

#[derive(Clone)]
pub struct Offer {
    pub label: String,
    /// A count, or what the name stands for.
    pub note: String,
    /// What taking it puts in place of `span` in the filter.
    pub text: String,
    pub span: Range<usize>,
}

/// The values of a field as they are shown, with their counts, commonest first. `is_wanted` is a
/// hint that spares work; pseudonyms are not put to it.
fn values(
    rows: &Rows,
    selector: &Selector,
    masking: &Masking,
    is_wanted: impl Fn(&str) -> bool + Sync,
) -> Vec<(String, usize)> {
    let tally = rows.tally_where(selector, |label| masking.is_on() || is_wanted(label));
    let counts = tally.largest(if masking.is_on() { MOST_MASKED } else { usize::MAX });
    counts.iter().filter_map(|count| Some((masking.label(selector, count)?.into(), count.events))).collect()
}

/// The values that may be offered for `typed`. Counting all those of a field such as `user` is slow,
/// so there they are chosen from a sample of the events that suit it, and only then counted.
fn shortlist(rows: &Rows, selector: &Selector, typed: &str) -> Vec<(String, usize)> {
    let all_of = |rows: &Rows| values(rows, selector, &Masking::default(), |_| true);
    if rows.len() < SAMPLE * 5 || rows.sample(SAMPLE).tally(selector).distinct() < SAMPLE / 5 {
        return all_of(rows);
    }
    let passing =
        |test: fn(Needle) -> Predicate| rows.matching(&Expr::test(selector, test(Needle::new(typed))));
    let suiting = if typed.is_empty() { rows.clone() } else { passing(Predicate::Contains) };
    let suiting = if suiting.is_empty() { passing(Predicate::Fuzzy) } else { suiting };
    let chosen = complete::best(typed, all_of(&suiting.sample(SAMPLE)), |(label, _)| label, MOST_OFFERS);
    values(&suiting, selector, &Masking::default(), |label| {
        chosen.iter().any(|(own, _)| own.eq_ignore_ascii_case(label))
    })
}

/// Every field that a filter can name, with the custom attributes of the latest events.
pub fn field_names(loaded: &Loaded) -> Vec<String> {
    let lists: BTreeSet<_> =
        loaded.rows.before(Key::END).take(1000).filter_map(|row| row.value(Field::Attributes)).collect();
    let attributes = lists.iter().filter_map(|list| attributes::decode(Json::scanned(list))).flatten();
    let names: BTreeSet<String> = attributes.map(|attribute| attribute.name).collect();
    complete::field_names(&loaded.fields, &names.into_iter().take(200).collect::<Vec<_>>())
}

fn names(
    typing: &Typing,
    loaded: &Loaded,
    saved: &BTreeMap<String, String>,
    masking: &Masking,
) -> Vec<Offer> {
    let offer = |label: String, note: &str, ending: &str| Offer {
        text: format!("{label}{ending}"),
        label,
        note: note.into(),
        span: typing.span.clone(),
    };
    let is_term = typing.wanted == Wanted::Term;
    let field = |name: String| {
        let selector = Selector::typed(&name);
        let ending = if !is_term {
            " "
        } else if selector.kind.is_some_and(|kind| kind.is_time()) {
            ">"
        } else {
            "="
        };
        offer(name, selector.scope.fields().first().map_or("", |field| field.path()), ending)
    };
    let saved = saved.iter().map(|(name, filter)| offer(format!("@{name}"), masking.free_text(filter), " "));
    let others = saved.chain([offer("has".into(), "a field is present", ":")]).filter(|_| is_term);
    complete::best(
        &typing.typed,
        field_names(loaded).into_iter().map(field).chain(others),
        |offer| &offer.label,
        MOST_OFFERS,
    )
}

pub fn completer(
    mask: Arc<Mask>,
    saved: Arc<BTreeMap<String, String>>,
) -> impl FnMut(&Completion, &Loaded, IsStale<'_>) -> Option<Vec<Offer>> {
    let (mut counted_for, mut counted) = (None, Vec::new());
    move |Completion { typing, is_masking }, loaded, _| {
        let masking = Masking::new(&mask, *is_masking);
        let Wanted::Value(selector) = &typing.wanted else {
            return Some(names(typing, loaded, &saved, &masking));
        };
        // Pseudonyms cannot be searched for in the store, so their list is kept from key to key.
        let wanted = is_masking.then(|| (selector.clone(), loaded.rows.next_arrival()));
        if wanted.is_none() {
            (counted_for, counted) = (None, shortlist(&loaded.rows, selector, &typing.typed));
        } else if counted_for != wanted {
            (counted_for, counted) = (wanted, values(&loaded.rows, selector, &masking, |_| true));
        }
        let offer = |(label, events): &(String, usize)| Offer {
            label: label.clone(),
            note: text::grouped(*events),
            text: quote_value(label) + " ",
            span: typing.span.clone(),
        };
        Some(
            complete::best(&typing.typed, &counted, |(label, _)| label, MOST_OFFERS)
                .into_iter()
                .map(offer)
                .collect(),
        )
    }
}

/// Why nothing is listed.
#[derive(Default)]
pub struct Explanation {
    pub reasons: Vec<String>,
    pub offers: Vec<Offer>,
}

pub fn corrector(
    mask: Arc<Mask>,
) -> impl FnMut(&(Search, bool), &Matches, IsStale<'_>) -> Option<Explanation> {
    move |(search, is_masking), matches, is_stale| {
        let (filter, masking) = (&search.filter.0, Masking::new(&mask, *is_masking));
        let mut diagnosis = Diagnosis::new(filter);
        diagnosis.observe_all(&search.among.select(matches.all.clone()), is_stale);
        let offer = |near: &NearValue| Offer {
            label: remarks::near_term(near, &masking),
            note: text::counted(near.events, "event"),
            text: near.replacement(&remarks::near_label(near, &masking)),
            span: near.span.clone(),
        };
        let offers = diagnosis.fruitless().flat_map(|clause| clause.offers()).take(5).map(offer).collect();
        let reasons = remarks::why_nothing_matches(&diagnosis, filter, "event", false, &masking);
        (!is_stale()).then(|| {
            if diagnosis.events == 0 { Explanation::default() } else { Explanation { reasons, offers } }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_chosen_from_a_sample_have_their_whole_counts() {
        let user =
            |number: usize| if number.is_multiple_of(100) { "Often".into() } else { format!("u{number}") };
        let rows = crate::store::rows_of((0..30_000).map(|number| {
            format!(r#"{{"id":"{number}","time":1,"data":{{"username":"{}"}}}}"#, user(number))
        }));
        let first = |typed| shortlist(&rows, &Selector::named("user"), typed).remove(0);
        assert_eq!(
            [first(""), first("otn"), first("u12345")],
            [("Often".into(), 300), ("Often".into(), 300), ("u12345".into(), 1)]
        );
    }
}
