//! Whatever could make the screen mislead: faults, remarks on the filter, and events that it holds back.

use crate::{
    backend::{Selection, Watermark},
    filter::{Error, Filter},
    output::warnings::remarks,
    text,
    tui::{
        action::KeyAction,
        answers::{Asking, Question, Rest},
        shared::Shared,
        widgets::paint::{Cut, Painter},
    },
};
use ratatui::layout::Rect;

/// How many matches have come since the list was held.
#[derive(Clone, PartialEq)]
struct News(Selection, Watermark);

impl Question for News {
    type Answer = usize;
    const WHAT: &str = "the number of new events";
    const REST: Rest = Rest::NONE;

    fn answer(&self, asking: &Asking) -> anyhow::Result<usize> {
        asking.backend.count_since(&self.0, self.1, &asking.cancel)
    }
}

/// How many events do not say what they changed.
#[derive(Clone, PartialEq)]
struct WithoutChanges;

impl Question for WithoutChanges {
    type Answer = usize;
    const WHAT: &str = "the number of events without `modified`";
    const REST: Rest = Rest::LONG;

    fn answer(&self, asking: &Asking) -> anyhow::Result<usize> {
        asking.backend.count(
            &Selection::matching(Filter::of(remarks::without_changes())),
            &asking.cancel,
        )
    }
}

fn news(shared: &Shared, held_at: Option<Watermark>) -> Option<News> {
    held_at
        .filter(|_| shared.status.is_running() || shared.paused_at.is_some())
        .map(|held_at| News(shared.selection(), held_at))
}

pub fn ask(shared: &Shared, held_at: Option<Watermark>) {
    news(shared, held_at)
        .into_iter()
        .for_each(|news| shared.answers.want(news));
    if shared.scope.filter.reads_changes() {
        shared.answers.want(WithoutChanges);
    }
}

pub fn draw_alerts(shared: &Shared, painter: &mut Painter<'_>, area: &mut Rect) {
    let (status, theme) = (&shared.status, painter.theme);
    let room = Rect {
        height: area.height / 3,
        ..area.inset()
    };
    let mut rest = room;
    let troubles: Vec<String> = status
        .sources
        .iter()
        .filter_map(|source| shared.trouble(source))
        .collect();
    // A back end that is down fails every question, and one line says so.
    let failure = shared
        .answers
        .failures()
        .into_iter()
        .next()
        .filter(|_| troubles.is_empty());
    for fault in status
        .save_fault
        .iter()
        .chain(&status.refusal)
        .chain(&troubles)
        .chain(&failure)
        .chain(status.incomplete_exports.first())
    {
        painter.paragraph(&mut rest, fault, theme.bad);
    }
    if let Some(at) = status.complete_from {
        let dropped = format!(
            "Complete from {}: older events left for --max-memory.",
            shared.zone().short(at)
        );
        painter.paragraph(&mut rest, &dropped, theme.notable);
    }
    area.cut_top(room.high() - rest.high());
}

/// A field that the filter names and no event has.
pub fn unknown_field(shared: &Shared) -> Option<Error> {
    let is_loaded = !shared.status.is_loading() || shared.summary().events > 0;
    Some(
        shared
            .scope
            .filter
            .unknown_field(&shared.status.fields)
            .filter(|_| is_loaded)?
            .error,
    )
}

/// While the filter is edited its complaint is drawn over the tabs instead, so that the view does not jump.
pub fn draw_filter_remarks(shared: &Shared, painter: &mut Painter<'_>, area: &mut Rect) {
    if shared.typing.is_open() {
        return;
    }
    if let Some(error) = unknown_field(shared) {
        painter.line(area.cut_top(1).inset(), &error.message, painter.theme.bad);
    }
    let filter = &shared.scope.filter;
    let missing = shared
        .answers
        .to(&WithoutChanges)
        .filter(|_| filter.reads_changes());
    let partial = missing.and_then(|count| remarks::on_missing_changes(*count));
    for remark in filter.remarks().iter().chain(&partial).take(2) {
        painter.line(
            area.cut_top(usize::from(area.high() > 8)).inset(),
            remark,
            painter.theme.notable,
        );
    }
}

/// Takes the right end of the filter's `line`.
pub fn draw_holding(
    shared: &Shared,
    painter: &mut Painter<'_>,
    line: &mut Rect,
    held_at: Option<Watermark>,
) {
    let Some(news) =
        news(shared, held_at).filter(|_| !shared.typing.is_open() && line.wide() >= 40)
    else {
        return;
    };
    let count = shared
        .answers
        .latest::<News>()
        .filter(|(asked, _)| asked.1 == news.1)
        .map_or(0, |(_, count)| *count);
    let word = if shared.paused_at.is_some() {
        "paused"
    } else {
        "held"
    };
    let holding = format!(
        "{word} · {} new · {} resumes ",
        text::grouped(count),
        shared.settings.keymap.key(KeyAction::Last)
    );
    let taken = painter.put_right(line, &holding, painter.theme.notable);
    painter.button(taken, KeyAction::Last);
}
