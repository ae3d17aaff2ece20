//! Sentences that keep an answer from misleading: why it is empty, and where it may be partial.

use crate::{
    event::Field,
    filter::{Expr, Filter, Selector},
    output::Masking,
    store::{Diagnosis, NearValue, ValueCount},
    text,
};

/// How a near value is shown, which is masked where its field is.
pub fn near_label(near: &NearValue, masking: &Masking) -> String {
    let count = ValueCount {
        label: Some(near.label.clone()),
        events: near.events,
        source: None,
        is_irregular: false,
    };
    if near.is_name {
        near.label.clone()
    } else {
        masking
            .label(&near.selector, &count)
            .unwrap_or_default()
            .into()
    }
}

/// `user=ana@example.com`, or just the name for a near name.
pub fn near_term(near: &NearValue, masking: &Masking) -> String {
    let name = &near.selector.name;
    if near.is_name {
        name.clone()
    } else {
        format!(
            "{name}={}",
            crate::filter::quote_value(&near_label(near, masking))
        )
    }
}

/// For each clause that matches no `noun`, a sentence. With `offers`, it names the nearest values.
pub fn why_nothing_matches(
    diagnosis: &Diagnosis,
    filter: &Filter,
    noun: &str,
    offers: bool,
    masking: &Masking,
) -> Vec<String> {
    let mut sentences = Vec::new();
    for clause in diagnosis.fruitless() {
        let term = text::one_line(
            masking.part_of_filter(filter, clause.span.clone()).trim(),
            200,
        );
        let near: Vec<_> = clause
            .offers()
            .take(3)
            .map(|near| format!("`{}`", text::one_line(&near_term(near, masking), 200)))
            .collect();
        sentences.push(match (&near[..], clause.has_field) {
            ([_, ..], _) if offers => {
                format!(
                    "no {noun} matches `{term}`: did you mean {}?",
                    near.join(" or ")
                )
            }
            (_, true) => format!("no {noun} matches `{term}`"),
            (_, false) => format!("no {noun} matches `{term}`: none has that field"),
        });
    }
    if sentences.is_empty() && diagnosis.clauses.len() > 1 {
        sentences.push(format!(
            "each term matches some {noun}, but no {noun} matches them all"
        ));
    }
    sentences
}

/// The modified events that do not say what they changed.
pub fn without_changes() -> Expr {
    Expr::All(vec![
        Expr::equals(Field::Action, "modified"),
        Expr::has(&Selector::named("changed")).negated(),
    ])
}

/// `count` is that of the events [`without_changes`].
pub fn on_missing_changes(count: usize) -> Option<String> {
    (count > 0).then(|| {
        format!(
            "{} had no readable `modified`, so `changed`, `old.` and `new.` may miss some changes",
            text::counted(count, "modified event")
        )
    })
}
