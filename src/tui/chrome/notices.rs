//! Notices about anything that could make the screen misleading: errors, remarks on the filter, and new events that
//! are not shown yet.
//!
//! The list of events is *held* when it has stopped following the newest event, and `held_at` is then the
//! [`Watermark`] that separates the events that had arrived from later ones. Counts come from [`Question`]s, which
//! are answered in the background, so a notice may lag behind the events but never blocks drawing.

use crate::{
    backend::{Selection, Watermark},
    filter::{Error, Filter},
    output::warnings::remarks,
    text,
    tui::{
        action::KeyAction,
        answers::{Question, QuestionContext, RefreshDelay},
        shared::SharedState,
        widgets::paint::{Cut, Painter},
    },
};
use ratatui::layout::Rect;

const MAX_FILTER_REMARKS: usize = 2;
/// A remark on the filter is left out unless at least this many lines remain.
const MIN_HEIGHT_FOR_REMARK: usize = 9;
/// The count of new events is left out of a filter bar that is narrower than this.
const MIN_WIDTH_FOR_NEW_EVENT_COUNT: usize = 40;

/// Counts the matching events that have arrived since the list was held.
#[derive(Clone, PartialEq)]
struct CountNewEvents {
    selection: Selection,
    held_at: Watermark,
}

impl CountNewEvents {
    /// Returns `None` if the list is not held, or if there can be no new events because no source is running and
    /// the view is not paused.
    fn if_held(shared: &SharedState, held_at: Option<Watermark>) -> Option<Self> {
        let held_at = held_at?;
        let may_have_new_events = shared.status.is_running() || shared.paused_at.is_some();
        may_have_new_events.then(|| Self {
            selection: shared.selection(),
            held_at,
        })
    }
}

impl Question for CountNewEvents {
    type Answer = usize;
    const DESCRIPTION: &str = "the number of new events";
    const REFRESH_DELAY: RefreshDelay = RefreshDelay::NONE;

    fn answer(&self, context: &QuestionContext) -> anyhow::Result<usize> {
        context
            .backend
            .count_since(&self.selection, self.held_at, &context.cancel)
    }
}

/// Counts the modification events that do not record what they changed.
#[derive(Clone, PartialEq)]
struct CountEventsWithoutChanges;

impl Question for CountEventsWithoutChanges {
    type Answer = usize;
    const DESCRIPTION: &str = "the number of events without `modified`";
    const REFRESH_DELAY: RefreshDelay = RefreshDelay::LONG;

    fn answer(&self, context: &QuestionContext) -> anyhow::Result<usize> {
        let selection = Selection::matching(Filter::from_expr(remarks::modified_without_changes()));
        context.backend.count(&selection, &context.cancel)
    }
}

/// Requests the counts that the notices need.
pub fn request_answers(shared: &SharedState, held_at: Option<Watermark>) {
    if let Some(question) = CountNewEvents::if_held(shared, held_at) {
        shared.answers.request(question);
    }
    if shared.scope.filter.reads_changes() {
        shared.answers.request(CountEventsWithoutChanges);
    }
}

/// Draws the errors, and a warning if old events were dropped, and removes those lines from the top of `area`.
///
/// They take at most a third of the area.
pub fn draw_alerts(shared: &SharedState, painter: &mut Painter<'_>, area: &mut Rect) {
    let theme = painter.theme;
    let available = Rect {
        height: area.height / 3,
        ..area.inset()
    };

    let mut remaining = available;
    for error in error_messages(shared) {
        painter.write_paragraph(&mut remaining, &error, theme.bad);
    }
    if let Some(complete_from) = shared.status.complete_from {
        let warning = format!(
            "Complete from {}: older events left for --max-memory.",
            shared.zone().format_short(complete_from)
        );
        painter.write_paragraph(&mut remaining, &warning, theme.notable);
    }

    area.cut_top(available.height_usize() - remaining.height_usize());
}

/// Returns the current errors in the order in which they are shown.
fn error_messages(shared: &SharedState) -> Vec<String> {
    let status = &shared.status;
    let source_errors: Vec<String> = status
        .sources
        .iter()
        .filter_map(|source| shared.describe_problem(source))
        .collect();

    let mut errors = Vec::new();
    errors.extend(status.save_error.clone());
    errors.extend(status.abort_reason.clone());
    // A back end that is down fails every question, and one line is enough to report that.
    if source_errors.is_empty() {
        errors.extend(shared.answers.failures().into_iter().next());
    } else {
        errors.extend(source_errors);
    }
    errors.extend(status.incomplete_exports.first().cloned());
    errors
}

/// Returns an error if the filter names a field that no event has.
///
/// Returns `None` while the first events are still loading, because no field is known until then.
pub fn unknown_field_error(shared: &SharedState) -> Option<Error> {
    let awaits_first_event = shared.status.is_loading() && shared.summary().events == 0;
    if awaits_first_event {
        return None;
    }
    let unknown = shared.scope.filter.unknown_field(&shared.status.fields)?;
    Some(unknown.error)
}

/// Draws the filter's error and remarks, and removes those lines from the top of `area`.
///
/// Draws nothing while the filter is being edited. The filter bar then draws the error over the tabs, so that the
/// view does not jump.
pub fn draw_filter_remarks(shared: &SharedState, painter: &mut Painter<'_>, area: &mut Rect) {
    if shared.filter_bar.is_open() {
        return;
    }
    if let Some(error) = unknown_field_error(shared) {
        painter.write_line(area.cut_top(1).inset(), &error.message, painter.theme.bad);
    }

    let filter_remarks = shared.scope.filter.remarks();
    let missing_changes = missing_changes_remark(shared);
    let all_remarks = filter_remarks.iter().chain(&missing_changes);
    for remark in all_remarks.take(MAX_FILTER_REMARKS) {
        if area.height_usize() >= MIN_HEIGHT_FOR_REMARK {
            painter.write_line(area.cut_top(1).inset(), remark, painter.theme.notable);
        }
    }
}

/// Returns a warning if the filter tests what events changed, and some events do not record that.
fn missing_changes_remark(shared: &SharedState) -> Option<String> {
    if !shared.scope.filter.reads_changes() {
        return None;
    }
    let count = shared.answers.get(&CountEventsWithoutChanges)?;
    remarks::missing_changes_warning(*count)
}

/// Draws how many events have arrived since the list was held or paused, and which key resumes it.
///
/// The text is drawn at the right end of the filter bar's `line`, and its width is removed from `line`.
pub fn draw_new_event_count(
    shared: &SharedState,
    painter: &mut Painter<'_>,
    line: &mut Rect,
    held_at: Option<Watermark>,
) {
    if shared.filter_bar.is_open() || line.width_usize() < MIN_WIDTH_FOR_NEW_EVENT_COUNT {
        return;
    }
    let Some(question) = CountNewEvents::if_held(shared, held_at) else {
        return;
    };

    let count = match shared.answers.latest::<CountNewEvents>() {
        Some((answered, count)) if answered.held_at == question.held_at => *count,
        _ => 0,
    };
    let state = if shared.paused_at.is_some() {
        "paused"
    } else {
        "held"
    };
    let label = format!(
        "{state} · {} new · {} resumes ",
        text::format_number(count),
        shared.settings.keymap.key_label(KeyAction::Last)
    );

    let label_area = painter.write_right(line, &label, painter.theme.notable);
    painter.add_button(label_area, KeyAction::Last);
}
