//! Endings for what is being typed in the filter bar.

use crate::{
    backend::{Selection, Subset},
    event::{Kind, time},
    filter::{
        ColumnScope, Expr, Filter, RowField, RowKind, Selector,
        complete::{self, MAX_OFFERS, Typing, Wanted},
        quote_value,
    },
    store::Key,
    text,
    tui::{
        actions::{RECENT_EVENTS, field_names},
        answers::{Asking, Question, Rest},
        questions::Offer,
    },
};

/// Each pseudonym takes a hash to make, so only the commonest values are offered while masking.
const MAX_MASKED: usize = 5000;

#[derive(Clone, PartialEq)]
pub struct Completion {
    pub typing: Typing,
    pub is_masking: bool,
    /// The filter's text before the term that is being typed, and after it.
    pub around: [String; 2],
    pub subset: Subset,
    pub row_kind: RowKind,
}

impl Completion {
    /// The events that the term will choose among: those that pass the terms which must hold beside it.
    fn rest_of_filter(&self, asking: &Asking) -> Selection {
        let [before, after] = &self.around;
        // A term that always holds keeps the grammar whole, and marks the place.
        let context = asking.constants.context.for_rows(self.row_kind);
        let parsed = Filter::parse(&format!("{before} *:* {after}"), &context, time::now());
        let mut rest = Vec::new();
        parsed
            .iter()
            .for_each(|filter| collect_beside(&filter.expr, before.len() + 3, &mut rest));
        // No event has a computed value, so such a term would leave nothing to offer.
        rest.retain(|clause| !Filter::of(clause.clone()).reads_computed());
        Selection {
            filter: Filter::of(Expr::All(rest)).into(),
            subset: self.subset.clone(),
        }
    }

    /// Offers the possible values of a computed field. They have no counts, which would take a replay.
    fn words(&self, field: &RowField) -> Vec<Offer> {
        let words = match field.kind {
            Kind::Boolean => vec!["true", "false"],
            _ => field.words.to_vec(),
        };
        let offer = |word: &str| Offer {
            label: word.into(),
            note: String::new(),
            text: quote_value(word) + " ",
            span: self.typing.span.clone(),
        };
        complete::best(&self.typing.typed, words, |word| word, MAX_OFFERS)
            .into_iter()
            .map(offer)
            .collect()
    }

    fn values(&self, field: &Selector, asking: &Asking) -> anyhow::Result<Vec<Offer>> {
        let (masking, typed, among) = (
            asking.masking(self.is_masking),
            &self.typing.typed,
            &self.rest_of_filter(asking),
        );
        let counts = match self.is_masking {
            // Pseudonyms cannot be searched for among the events.
            true => asking
                .backend
                .count_values(among, field, &asking.cancel)?
                .largest(MAX_MASKED),
            false => asking
                .backend
                .completions(among, field, typed, &asking.cancel)?,
        };
        let labelled = counts
            .iter()
            .filter_map(|count| Some((masking.label(field, count)?, count.events)));
        let best = complete::best(typed, labelled, |(label, _)| label, MAX_OFFERS);
        let offers = best.into_iter().map(|(label, events)| Offer {
            text: quote_value(&label) + " ",
            label: label.into(),
            note: text::grouped(events),
            span: self.typing.span.clone(),
        });
        Ok(offers.collect())
    }

    fn names(&self, asking: &Asking) -> anyhow::Result<Vec<Offer>> {
        let offer = |label: String, note: &str, ending: &str| Offer {
            text: format!("{label}{ending}"),
            label,
            note: note.into(),
            span: self.typing.span.clone(),
        };
        let (is_term, masking) = (
            self.typing.wanted == Wanted::Term,
            asking.masking(self.is_masking),
        );
        let field = |name: String| {
            let selector = Selector::typed_in(self.row_kind, &name);
            let operator = if selector.kind.is_some_and(|kind| kind.is_time()) {
                ">"
            } else {
                "="
            };
            let note = match selector.row_field {
                Some(field) => field.about,
                None => selector
                    .scope
                    .fields()
                    .first()
                    .map_or("", |field| field.path()),
            };
            offer(name, note, if is_term { operator } else { " " })
        };
        let recent = asking
            .backend
            .window(
                &Selection::default(),
                Key::END,
                RECENT_EVENTS,
                &asking.cancel,
            )?
            .rows;
        let of_events = field_names(
            &asking.backend.summary().fields,
            recent.before(Key::END).take(RECENT_EVENTS),
        );
        let mut names: Vec<String> = self
            .row_kind
            .fields()
            .map(|field| field.name.into())
            .collect();
        names.extend(
            of_events
                .into_iter()
                .filter(|name| self.row_kind.field(name).is_none()),
        );
        let mut offers: Vec<Offer> = names.into_iter().map(field).collect();
        if is_term {
            let saved = asking.constants.context.saved.iter();
            offers.extend(
                saved.map(|(name, filter)| {
                    offer(format!("@{name}"), masking.free_text(filter), " ")
                }),
            );
            offers.push(offer("has".into(), "a field is present", ":"));
        }
        Ok(complete::best(
            &self.typing.typed,
            offers,
            |offer| &offer.label,
            MAX_OFFERS,
        ))
    }
}

/// Collects what must hold together with the term that stands at byte `at`.
fn collect_beside(expr: &Expr, at: usize, beside: &mut Vec<Expr>) {
    let (Expr::All(parts) | Expr::Any(parts)) = expr else {
        return;
    };
    for part in parts {
        if part.terms().iter().any(|(term, _)| term.span.contains(&at)) {
            collect_beside(part, at, beside);
        } else if matches!(expr, Expr::All(_)) {
            beside.push(part.clone());
        }
    }
}

impl Question for Completion {
    type Answer = Vec<Offer>;
    const WHAT: &str = "completions";
    const REST: Rest = Rest::LONG;

    fn answer(&self, asking: &Asking) -> anyhow::Result<Vec<Offer>> {
        match &self.typing.wanted {
            Wanted::Value(Selector {
                scope: ColumnScope::Computed(_),
                row_field: Some(field),
                ..
            }) => Ok(self.words(field)),
            Wanted::Value(field) => self.values(field, asking),
            Wanted::Term | Wanted::Name => self.names(asking),
        }
    }
}
