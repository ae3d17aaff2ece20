//! Finds completions, called *offers*, for the field name or value that is being typed in the filter bar.
//!
//! Values are counted among the events that pass the rest of the filter, so that each count shows what accepting the
//! offer would select. That needs a query, so a [`Completion`] is a [`Question`], which is answered in the background.

use crate::{
    backend::{Selection, Subset},
    event::{Kind, time},
    filter::{
        ColumnScope, Expr, Filter, RowField, RowKind, Selector,
        complete::{self, CompletionKind, CompletionTarget, MAX_OFFERS},
        quote_value,
    },
    store::Key,
    text,
    tui::{
        actions::{MAX_RECENT_EVENTS, field_names},
        answers::{Question, QuestionContext, RefreshDelay},
        questions::FilterSuggestion,
    },
};

/// Each pseudonym costs a hash, so only this many of the most common values are considered while masking.
const MAX_MASKED_VALUES: usize = 5000;

/// A term that matches every event. It stands in for the unfinished term, so that the filter still parses.
const PLACEHOLDER_TERM: &str = " *:* ";
/// The offset of a byte that lies within the term in [`PLACEHOLDER_TERM`].
const PLACEHOLDER_OFFSET: usize = 3;

/// A request for the completions at the cursor.
#[derive(Clone, PartialEq)]
pub struct Completion {
    /// The unfinished name or value, and its position in the filter.
    pub typing: CompletionTarget,
    /// Whether personal data is shown as pseudonyms.
    pub is_masking: bool,
    /// The filter's text before the term that is being typed.
    pub text_before: String,
    /// The filter's text after the term that is being typed.
    pub text_after: String,
    /// The events to which the filter is applied.
    pub subset: Subset,
    /// What the current view lists, which decides what field names mean.
    pub row_kind: RowKind,
}

impl Question for Completion {
    type Answer = Vec<FilterSuggestion>;
    const DESCRIPTION: &str = "completions";
    const REFRESH_DELAY: RefreshDelay = RefreshDelay::LONG;

    fn answer(&self, context: &QuestionContext) -> anyhow::Result<Vec<FilterSuggestion>> {
        match &self.typing.kind {
            CompletionKind::Value(Selector {
                scope: ColumnScope::Computed(_),
                row_field: Some(field),
                ..
            }) => Ok(self.computed_value_offers(field)),
            CompletionKind::Value(field) => self.value_offers(field, context),
            CompletionKind::Term | CompletionKind::Name => self.name_offers(context),
        }
    }
}

impl Completion {
    /// Offers the possible values of a computed field. They have no counts, because counting would take a replay of
    /// the events.
    fn computed_value_offers(&self, field: &RowField) -> Vec<FilterSuggestion> {
        let values = match field.kind {
            Kind::Boolean => vec!["true", "false"],
            _ => field.words.to_vec(),
        };
        complete::best_matches(&self.typing.typed, values, |value| value, MAX_OFFERS)
            .into_iter()
            .map(|value| self.value_offer(value.into(), String::new()))
            .collect()
    }

    /// Offers the values that events have for `field`, each with its number of events.
    fn value_offers(
        &self,
        field: &Selector,
        context: &QuestionContext,
    ) -> anyhow::Result<Vec<FilterSuggestion>> {
        let masking = context.masking(self.is_masking);
        let typed = &self.typing.typed;
        let selection = self.rest_of_filter(context);

        let counts = if self.is_masking {
            // The events hold real values, so the back end cannot search them for a pseudonym.
            context
                .backend
                .count_values(&selection, field, &context.cancel)?
                .largest(MAX_MASKED_VALUES)
        } else {
            context
                .backend
                .completions(&selection, field, typed, &context.cancel)?
        };

        let candidates = counts
            .iter()
            .filter_map(|count| Some((masking.label(field, count)?, count.events)));
        let offers = complete::best_matches(typed, candidates, |(label, _)| label, MAX_OFFERS)
            .into_iter()
            .map(|(label, events)| self.value_offer(label.into(), text::format_number(events)))
            .collect();
        Ok(offers)
    }

    /// Selects the events that pass every clause that must hold together with the term that is being typed.
    ///
    /// If the rest of the filter does not parse, it is ignored.
    fn rest_of_filter(&self, context: &QuestionContext) -> Selection {
        let filter_context = context.settings.context.for_rows(self.row_kind);
        let filter_text = format!("{}{PLACEHOLDER_TERM}{}", self.text_before, self.text_after);
        let term_offset = self.text_before.len() + PLACEHOLDER_OFFSET;

        let mut clauses = Vec::new();
        if let Ok(filter) = Filter::parse(&filter_text, &filter_context, time::now()) {
            collect_required_clauses(&filter.expr, term_offset, &mut clauses);
        }
        // No event has a computed value, so such a clause would leave nothing to offer.
        clauses.retain(|clause| !Filter::from_expr(clause.clone()).reads_computed());

        Selection {
            filter: Filter::from_expr(Expr::All(clauses)).into(),
            subset: self.subset.clone(),
        }
    }

    /// Offers field names and, at the start of a term, also saved filters and `has:`.
    fn name_offers(&self, context: &QuestionContext) -> anyhow::Result<Vec<FilterSuggestion>> {
        let mut offers: Vec<FilterSuggestion> = self
            .candidate_field_names(context)?
            .into_iter()
            .map(|name| self.field_offer(name))
            .collect();

        if self.typing.kind == CompletionKind::Term {
            let masking = context.masking(self.is_masking);
            for (name, filter) in context.settings.context.saved.iter() {
                offers.push(self.name_offer(format!("@{name}"), masking.free_text(filter), " "));
            }
            offers.push(self.name_offer("has".into(), "a field is present", ":"));
        }

        let typed = &self.typing.typed;
        Ok(complete::best_matches(
            typed,
            offers,
            |offer| &offer.label,
            MAX_OFFERS,
        ))
    }

    /// Returns the names of the fields of the listed rows, followed by those of the events that they do not shadow.
    fn candidate_field_names(&self, context: &QuestionContext) -> anyhow::Result<Vec<String>> {
        let everything = Selection::default();
        let recent = context
            .backend
            .window(&everything, Key::END, MAX_RECENT_EVENTS, &context.cancel)?
            .rows;
        let event_names = field_names(
            &context.backend.summary().fields,
            recent.iter_before(Key::END).take(MAX_RECENT_EVENTS),
        );

        let row_names = self.row_kind.fields().map(|field| String::from(field.name));
        let other_names = event_names
            .into_iter()
            .filter(|name| self.row_kind.field(name).is_none());
        Ok(row_names.chain(other_names).collect())
    }

    /// Offers a field's name. At the start of a term, the operator that is most likely to follow is inserted too.
    fn field_offer(&self, name: String) -> FilterSuggestion {
        let selector = Selector::parse_for_rows(self.row_kind, &name);
        let suffix = if self.typing.kind != CompletionKind::Term {
            " "
        } else if selector.kind.is_some_and(|kind| kind.is_time()) {
            ">"
        } else {
            "="
        };
        let note = match selector.row_field {
            Some(field) => field.description,
            None => selector
                .scope
                .fields()
                .first()
                .map_or("", |field| field.path()),
        };
        self.name_offer(name, note, suffix)
    }

    /// Builds an offer that inserts `name` followed by `suffix`.
    fn name_offer(&self, name: String, note: &str, suffix: &str) -> FilterSuggestion {
        FilterSuggestion {
            text: format!("{name}{suffix}"),
            label: name,
            note: note.into(),
            span: self.typing.span.clone(),
        }
    }

    /// Builds an offer that inserts `value`, quoted if necessary, and ends the term.
    fn value_offer(&self, value: String, note: String) -> FilterSuggestion {
        FilterSuggestion {
            text: quote_value(&value) + " ",
            label: value,
            note,
            span: self.typing.span.clone(),
        }
    }
}

/// Adds to `clauses` the parts of `expr` that must hold together with the term at byte `term_offset`.
///
/// These are the term's siblings in every enclosing AND. Its siblings in an OR are only alternatives to it.
fn collect_required_clauses(expr: &Expr, term_offset: usize, clauses: &mut Vec<Expr>) {
    let (Expr::All(parts) | Expr::Any(parts)) = expr else {
        return;
    };
    for part in parts {
        let contains_term = part
            .terms()
            .iter()
            .any(|signed| signed.term.span.contains(&term_offset));
        if contains_term {
            collect_required_clauses(part, term_offset, clauses);
        } else if matches!(expr, Expr::All(_)) {
            clauses.push(part.clone());
        }
    }
}
