//! What stands in place of an empty list: why it is empty, and the nearest values that exist.

use super::paint::{Cut, Painter};
use crate::{
    backend::Selection,
    output::warnings::remarks,
    store::NearValue,
    text,
    tui::{
        action::KeyAction,
        answers::{Asking, Question, Rest},
        background::on_one_core,
        questions::{CountMatches, Offer},
        shared::{Pin, Shared},
    },
};
use ratatui::layout::Rect;
use std::sync::Arc;

const MAX_CORRECTIONS: usize = 5;

#[derive(Default)]
pub struct Explanation {
    reasons: Vec<String>,
    pub corrections: Vec<Offer>,
}

#[derive(Clone, PartialEq)]
struct WhyEmpty {
    selection: Selection,
    is_masking: bool,
}

impl Question for WhyEmpty {
    type Answer = Explanation;
    const WHAT: &str = "why nothing matches";
    const REST: Rest = Rest::LONG;

    fn answer(&self, asking: &Asking) -> anyhow::Result<Explanation> {
        let diagnosis = on_one_core(|| asking.backend.diagnose(&self.selection, &asking.cancel))?;
        if diagnosis.events == 0 {
            return Ok(Explanation::default());
        }
        let masking = asking.masking(self.is_masking);
        let offer = |near: &NearValue| Offer {
            label: remarks::near_term(near, &masking),
            note: text::counted(near.events, "event"),
            text: near.replacement(&remarks::near_label(near, &masking)),
            span: near.span.clone(),
        };
        let near = diagnosis.fruitless().flat_map(|clause| clause.offers());
        Ok(Explanation {
            corrections: near.take(MAX_CORRECTIONS).map(offer).collect(),
            reasons: remarks::why_nothing_matches(
                &diagnosis,
                &self.selection.filter,
                "event",
                false,
                &masking,
            ),
        })
    }
}

fn question(shared: &Shared) -> WhyEmpty {
    WhyEmpty {
        selection: shared.selection(),
        is_masking: shared.settings.masking.is_on(),
    }
}

pub fn ask(shared: &Shared) {
    let is_empty = shared
        .answers
        .to(&CountMatches(shared.selection()))
        .is_some_and(|count| count.matches == 0);
    // While a value is being completed, its completions are the better offer.
    if is_empty && !shared.status.is_loading() && !shared.typing.is_at_value() {
        shared.answers.want(question(shared));
    }
}

pub fn explanation(shared: &Shared) -> Arc<Explanation> {
    shared.answers.to(&question(shared)).unwrap_or_default()
}

/// Why nothing is listed, and what to try.
fn emptiness(shared: &Shared) -> (String, String) {
    let (status, total, key) = (&shared.status, shared.summary().events, |action| {
        shared.settings.keymap.key(action)
    });
    let period = shared.settings.period;
    match &shared.scope.pin {
        _ if shared
            .answers
            .to(&CountMatches(shared.selection()))
            .is_none()
            || (total == 0 && shared.is_loading()) =>
        {
            ("Loading…".into(), String::new())
        }
        Some(Pin::Marked) if shared.scope.filter.is_empty() => (
            "No loaded event is marked.".into(),
            format!(
                "Press {} to go back, and {} on an event to mark it.",
                key(KeyAction::Back),
                key(KeyAction::Mark)
            ),
        ),
        _ if total > 0 => (
            format!(
                "None of the {} matches{}.",
                text::counted(total, "event"),
                if shared.is_loading() { " so far" } else { "" }
            ),
            format!(
                "Press {} to change the filter, {} to clear it, or {} to go back.",
                key(KeyAction::EditFilter),
                key(KeyAction::ClearFilter),
                key(KeyAction::Back)
            ),
        ),
        _ if status.unreadable > 0 => (
            "No event could be read.".into(),
            format!(
                "Press {} to see why.",
                shared.settings.keymap.key_named("problems")
            ),
        ),
        _ if status.other_types > 0 => (
            format!(
                "No consent events, but {} of other types.",
                text::grouped(status.other_types)
            ),
            "Start with --all-types to see them.".into(),
        ),
        _ if shared.paused_at.is_some() => (
            "Paused before the first event.".into(),
            format!("Press {} to resume.", key(KeyAction::Last)),
        ),
        _ if shared.settings.older_history.is_some() => (
            "No consent events in this period; new ones will appear here.".into(),
            format!("Press {} to load older history.", key(KeyAction::Older)),
        ),
        _ if status.is_running() => (
            "No events yet; they will appear here as they come.".into(),
            String::new(),
        ),
        _ if period.since.or(period.until).is_some() => (
            "No events in this period.".into(),
            "Widen --since and --until.".into(),
        ),
        _ => (
            "The input holds no events.".into(),
            "Try consent-explorer --demo to see some.".into(),
        ),
    }
}

/// With a `chosen` one, the corrections are offered too.
pub fn draw(shared: &Shared, painter: &mut Painter<'_>, area: Rect, chosen: Option<usize>) {
    let (theme, (reason, advice), mut area) =
        (painter.theme, emptiness(shared), area.inset().inset());
    let explanation = explanation(shared);
    area.cut_top(usize::from(area.high() > 6));
    painter.paragraph(&mut area, &reason, theme.strong);
    for reason in &explanation.reasons {
        painter.paragraph(&mut area, &text::sentence(reason), theme.notable);
    }
    painter.paragraph(&mut area, &advice, theme.plain);
    if explanation.corrections.is_empty() || chosen.is_none() {
        return;
    }
    area.cut_top(1);
    let question = format!(
        "Did you mean one of these? {} takes it.",
        shared.settings.keymap.key(KeyAction::Open)
    );
    painter.paragraph(&mut area, &question, theme.plain);
    for (index, offer) in explanation.corrections.iter().enumerate() {
        let mut line = area.cut_top(1);
        let taken = painter.put(
            &mut line,
            &format!(" {} ", text::one_line(&offer.label, 60)),
            theme.accent,
        );
        painter.line(line, &format!(" {}", offer.note), theme.quiet);
        if Some(index) == chosen && !shared.typing.is_open() {
            painter.select(taken);
        }
    }
}
