//! The message that replaces an empty list: why it is empty, and what to try.
//!
//! An empty list must never pass for "nothing happened". If the filter is the cause, the back end
//! diagnoses it and suggests *corrections*, which are existing values close to those that were typed.
//! That scans the events, so it runs only once the count is known to be zero, and on one core.

use super::paint::{Cut, Painter, cut_optional_line};
use crate::{
    backend::Selection,
    output::warnings::remarks,
    store::NearValue,
    text,
    tui::{
        action::KeyAction,
        answers::{Question, QuestionContext, RefreshDelay},
        background::on_one_core,
        questions::{CountMatches, FilterSuggestion},
        shared::{PinnedEvents, SharedState},
        views,
    },
};
use ratatui::layout::Rect;
use std::sync::Arc;

const MAX_CORRECTIONS: usize = 5;
const MAX_CORRECTION_WIDTH: usize = 60;
const MIN_HEIGHT_FOR_MARGIN: usize = 7;

/// Why the filter matches nothing, and how it could be corrected.
#[derive(Default)]
pub struct Explanation {
    reasons: Vec<String>,
    pub corrections: Vec<FilterSuggestion>,
}

/// Asks the back end why `selection` is empty.
#[derive(Clone, PartialEq)]
struct WhyEmpty {
    selection: Selection,
    is_masking: bool,
}

impl WhyEmpty {
    fn new(shared: &SharedState) -> Self {
        Self {
            selection: shared.selection(),
            is_masking: shared.settings.masking.is_on(),
        }
    }
}

impl Question for WhyEmpty {
    type Answer = Explanation;
    const DESCRIPTION: &str = "why nothing matches";
    const REFRESH_DELAY: RefreshDelay = RefreshDelay::LONG;

    fn answer(&self, context: &QuestionContext) -> anyhow::Result<Explanation> {
        let diagnosis = on_one_core(|| context.backend.diagnose(&self.selection, &context.cancel))?;
        if diagnosis.events == 0 {
            return Ok(Explanation::default());
        }

        let masking = context.masking(self.is_masking);
        let to_offer = |near: &NearValue| FilterSuggestion {
            label: remarks::near_term(near, &masking),
            note: text::format_count(near.events, "event"),
            text: near.replacement(&remarks::near_label(near, &masking)),
            span: near.span.clone(),
        };
        let corrections = diagnosis
            .unmatched_clauses()
            .flat_map(|clause| clause.suggestions())
            .take(MAX_CORRECTIONS)
            .map(to_offer)
            .collect();

        let filter = &self.selection.filter;
        let reasons = remarks::why_nothing_matches(&diagnosis, filter, "event", false, &masking);
        Ok(Explanation {
            reasons,
            corrections,
        })
    }
}

/// Requests the explanation, if nothing matches and loading has finished.
pub fn request_answers(shared: &SharedState) {
    let counts = shared.answers.get(&CountMatches(shared.selection()));
    let is_empty = counts.is_some_and(|counts| counts.matches == 0);

    // While a value is being typed, its completions are more useful than corrections.
    if is_empty && !shared.status.is_loading() && !shared.filter_bar.is_at_value() {
        shared.answers.request(WhyEmpty::new(shared));
    }
}

/// Returns the explanation for the current filter, which is empty until the back end has answered.
pub fn explanation(shared: &SharedState) -> Arc<Explanation> {
    let question = WhyEmpty::new(shared);
    shared.answers.get(&question).unwrap_or_default()
}

/// The part of the message that needs no diagnosis.
struct EmptyListMessage {
    reason: String,
    /// What to try. It may be empty.
    advice: String,
}

impl EmptyListMessage {
    fn new(reason: impl Into<String>, advice: impl Into<String>) -> Self {
        Self {
            reason: reason.into(),
            advice: advice.into(),
        }
    }
}

fn message(shared: &SharedState) -> EmptyListMessage {
    let key = |action| shared.settings.keymap.key_label(action);
    let total = shared.summary().events;
    let counts = shared.answers.get(&CountMatches(shared.selection()));

    if counts.is_none() || (total == 0 && shared.is_loading()) {
        EmptyListMessage::new("Loading…", "")
    } else if matches!(shared.scope.pin, Some(PinnedEvents::Marked))
        && shared.scope.filter.is_empty()
    {
        let advice = format!(
            "Press {} to go back, and {} on an event to mark it.",
            key(KeyAction::Back),
            key(KeyAction::Mark)
        );
        EmptyListMessage::new("No loaded event is marked.", advice)
    } else if total > 0 {
        let events = text::format_count(total, "event");
        let so_far = if shared.is_loading() { " so far" } else { "" };
        let advice = format!(
            "Press {} to change the filter, {} to clear it, or {} to go back.",
            key(KeyAction::EditFilter),
            key(KeyAction::ClearFilter),
            key(KeyAction::Back)
        );
        EmptyListMessage::new(format!("None of the {events} matches{so_far}."), advice)
    } else {
        message_without_events(shared)
    }
}

/// Returns the message for when no event is loaded at all, whatever the filter.
fn message_without_events(shared: &SharedState) -> EmptyListMessage {
    let status = &shared.status;
    let keymap = &shared.settings.keymap;
    let period = shared.settings.period;

    if status.unreadable > 0 {
        let key = keymap.key_label(views::problems::TAB.action());
        let advice = format!("Press {key} to see why.");
        EmptyListMessage::new("No event could be read.", advice)
    } else if status.other_types > 0 {
        let count = text::format_number(status.other_types);
        let reason = format!("No consent events, but {count} of other types.");
        EmptyListMessage::new(reason, "Start with --all-types to see them.")
    } else if shared.paused_at.is_some() {
        let advice = format!("Press {} to resume.", keymap.key_label(KeyAction::Last));
        EmptyListMessage::new("Paused before the first event.", advice)
    } else if shared.settings.older_history.is_some() {
        let key = keymap.key_label(KeyAction::Older);
        EmptyListMessage::new(
            "No consent events in this period; new ones will appear here.",
            format!("Press {key} to load older history."),
        )
    } else if status.is_running() {
        EmptyListMessage::new("No events yet; they will appear here as they come.", "")
    } else if period.since.is_some() || period.until.is_some() {
        EmptyListMessage::new("No events in this period.", "Widen --since and --until.")
    } else {
        EmptyListMessage::new(
            "The input holds no events.",
            "Try consent-explorer --demo to see some.",
        )
    }
}

/// Draws the message. Corrections are listed only if the view can select one, and passes its index.
pub fn draw(
    shared: &SharedState,
    painter: &mut Painter<'_>,
    area: Rect,
    selected_correction: Option<usize>,
) {
    let theme = painter.theme;
    let message = message(shared);
    let explanation = explanation(shared);
    let mut area = area.inset().inset();
    cut_optional_line(&mut area, MIN_HEIGHT_FOR_MARGIN);

    painter.write_paragraph(&mut area, &message.reason, theme.strong);
    for reason in &explanation.reasons {
        painter.write_paragraph(&mut area, &text::sentence(reason), theme.notable);
    }
    painter.write_paragraph(&mut area, &message.advice, theme.plain);

    if let Some(selected) = selected_correction
        && !explanation.corrections.is_empty()
    {
        area.cut_top(1);
        draw_corrections(shared, painter, area, &explanation.corrections, selected);
    }
}

fn draw_corrections(
    shared: &SharedState,
    painter: &mut Painter<'_>,
    mut area: Rect,
    corrections: &[FilterSuggestion],
    selected: usize,
) {
    let theme = painter.theme;
    let key = shared.settings.keymap.key_label(KeyAction::Open);
    let heading = format!("Did you mean one of these? {key} takes it.");
    painter.write_paragraph(&mut area, &heading, theme.plain);

    for (index, offer) in corrections.iter().enumerate() {
        let mut line = area.cut_top(1);
        let label = format!(" {} ", text::one_line(&offer.label, MAX_CORRECTION_WIDTH));
        let label_area = painter.write_left(&mut line, &label, theme.accent);
        painter.write_line(line, &format!(" {}", offer.note), theme.quiet);

        if index == selected && !shared.filter_bar.is_open() {
            painter.highlight(label_area);
        }
    }
}
