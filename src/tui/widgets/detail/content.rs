//! Decides what the detail pane shows for an event: its raw JSON, its decoded fields, or a comparison
//! with the event that the user has pinned.
//!
//! Layout is too slow to repeat in every frame. [`DetailInputs`] gathers all that it depends on, so the
//! pane can keep its lines for as long as the inputs are equal.

use super::{
    decoded::{EventAnnotation, SectionWriter},
    lines::{DetailLines, LineWriter},
    raw,
};
use crate::{
    backend::{ByPointer, HistoryScope},
    consent::{DerivedDiffs, Diff, needs_history},
    event::{Event, Field, Fields},
    filter::Filter,
    output::detail::{Detail, comparison::compare},
    store::{Key, Row},
    tui::{
        answers::{Question, QuestionContext, RefreshDelay},
        component::SelectedEvent,
        shared::SharedState,
        theme::ThemeName,
    },
};

const MAX_FINDINGS: usize = 4;

/// Asks what an event changed. If it does not record that, it is derived from the person's history.
#[derive(Clone)]
pub struct DeriveDiff {
    pub event: SelectedEvent,
}

impl PartialEq for DeriveDiff {
    fn eq(&self, other: &Self) -> bool {
        self.event.key == other.event.key
    }
}

impl Question for DeriveDiff {
    type Answer = Diff;
    const DESCRIPTION: &str = "the event's history";
    const REFRESH_DELAY: RefreshDelay = RefreshDelay::LONG;

    fn answer(&self, context: &QuestionContext) -> anyhow::Result<Diff> {
        let scope = HistoryScope::PeopleIn(self.event.rows());
        let history = context.backend.histories(scope, &context.cancel)?.events;
        let Some(row) = self.event.row() else {
            return Ok(Diff::default());
        };
        Ok(DerivedDiffs::find(&history, [row]).diff(row))
    }
}

/// Everything that the pane's lines depend on.
#[derive(Clone, PartialEq)]
pub struct DetailInputs {
    pub key: Key,
    pub is_raw: bool,
    /// The titles of the sections that are folded.
    pub folded: Vec<&'static str>,
    /// The pinned event, unless it is the one that is shown.
    pub compared_with: Option<Key>,
    width: usize,
    is_masking: bool,
    /// The answer to [`DeriveDiff`], or `None` if it is not needed or has not arrived.
    derived_diff: Option<ByPointer<Diff>>,
    filter: ByPointer<Filter>,
    annotations: Vec<EventAnnotation>,
    theme: ThemeName,
}

impl DetailInputs {
    /// Gathers the inputs for showing `row`, which is the row of `selected`, in `width` columns.
    pub fn new(selected: &SelectedEvent, row: Row<'_>, width: usize, shared: &SharedState) -> Self {
        let looks = &shared.settings.display;
        let pinned = looks.pinned.as_ref().map(|pin| pin.key);
        let diff_question = DeriveDiff {
            event: selected.clone(),
        };

        Self {
            key: row.key(),
            is_raw: looks.is_raw,
            folded: looks.folded_sections.clone(),
            compared_with: pinned.filter(|&pinned| pinned != row.key()),
            width,
            is_masking: shared.settings.masking.is_on(),
            derived_diff: shared.answers.get(&diff_question).map(ByPointer),
            filter: shared.scope.filter.clone(),
            annotations: annotations(row, shared),
            theme: shared.settings.theme.name,
        }
    }

    /// Returns the lines that show `row`.
    pub fn lay_out(&self, row: Row<'_>, shared: &SharedState) -> DetailLines {
        let masking = &shared.settings.masking;
        let event = masking.event(row.event());
        let mut writer = LineWriter {
            output: DetailLines::default(),
            width: self.width,
            theme: shared.settings.theme,
            filter: &self.filter,
            section: None,
        };
        if self.is_raw {
            raw::write(&mut writer, event.json());
            return writer.output;
        }

        let mut sections = SectionWriter {
            writer: &mut writer,
            folded: &self.folded,
        };
        if self.compared_with.is_some()
            && let Some(pinned) = &shared.settings.display.pinned
        {
            let comparison = compare(&masking.event(pinned.event.clone()), &event);
            sections.write_sentence(&comparison.sentence);
            for part in &comparison.parts {
                sections.write_section(part);
            }
        } else {
            sections.write_detail(self.decode(row, &event, shared), &self.annotations);
        }
        writer.output
    }

    fn decode(&self, row: Row<'_>, masked_event: &Event, shared: &SharedState) -> Detail {
        let diff = match self.derived_diff.as_deref() {
            Some(diff) => diff.clone(),
            None => DerivedDiffs::default().diff(row),
        };
        let mut detail = Detail::new(masked_event, &shared.settings.masking.diff(diff));

        let awaits_history = self.derived_diff.is_none() && needs_history(row);
        if awaits_history && let Some(changes) = detail.parts.first_mut() {
            changes.note = Some("looking for an earlier event".into());
        }
        detail
    }
}

/// Returns the first few findings that the event is part of, and then the user's note on it.
fn annotations(row: Row<'_>, shared: &SharedState) -> Vec<EventAnnotation> {
    let masking = &shared.settings.masking;
    let mut annotations = Vec::new();

    if let Some(found) = shared.latest_findings() {
        for finding in found.for_event(row.key()).take(MAX_FINDINGS) {
            let message = masking.message(&finding.message);
            annotations.push(EventAnnotation {
                sign: "! ",
                text: format!("{}: {message}", finding.rule.name()),
            });
        }
    }

    if let Some(id) = row.text(Field::Id)
        && let Some(mark) = shared.settings.notebook.marks.get(&*id)
        && !mark.note.is_empty()
    {
        annotations.push(EventAnnotation {
            sign: "* ",
            text: format!("note: {}", masking.free_text(&mark.note)),
        });
    }
    annotations
}
