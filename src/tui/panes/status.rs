//! The status line, and below it whatever could make the screen mislead.

use crate::{
    event::time::{self, Millis, SECOND, show_duration},
    source::{Health, SourceKind, SourceStatus},
    text,
    tui::{
        app::App,
        keymap::Action,
        paint::{Cut, Painter, Target},
    },
};
use ratatui::{layout::Rect, style::Style};

/// For how long a polled source has been silent, if that is too long to be an ordinary gap.
fn silence(app: &App, source: &SourceStatus) -> Option<Millis> {
    let Health::Fine { heard_at: Some(at) } = source.health else { return None };
    Some(time::now() - at).filter(|&age| age > 3 * app.settings.poll.as_millis() as Millis + 5 * SECOND)
}

/// Every reason why events may be missing from the screen, each as a clause.
pub fn omissions(app: &App) -> Vec<String> {
    let status = &app.snapshot.status;
    let stale = status.sources.iter().filter_map(|source| {
        Some(format!("{} has not answered for {}", source.name, show_duration(silence(app, source)?)))
    });
    let paused = app
        .paused_at
        .filter(|_| status.is_running())
        .map(|_| "the view is paused, and leaves out later events".into());
    let catching_up = (app.is_loading() && !status.is_loading()).then(|| "events are still loading".into());
    status
        .omissions(&app.settings.context.zone)
        .into_iter()
        .chain(stale)
        .chain(paused)
        .chain(catching_up)
        .collect()
}

fn state(app: &App) -> (String, Style) {
    let (status, theme) = (&app.snapshot.status, app.settings.theme);
    let any = |test: &dyn Fn(&SourceStatus) -> bool| status.sources.iter().any(test);
    let (word, style) = match () {
        () if status.failure().is_some() => (" ✗ STOPPED ", theme.alarm),
        () if any(&|source| matches!(source.health, Health::Trouble { .. })) => (" ✗ RETRYING ", theme.alarm),
        () if any(&|source| silence(app, source).is_some()) => (" ✗ STALE ", theme.alarm),
        () if app.paused_at.is_some() => (" ‖ PAUSED ", theme.notable.bold().reversed()),
        () if app.is_loading() => {
            let share = status.progress().map(|share| format!(" {:.0}%", (share * 100.0).min(99.0)));
            return (format!("◌ LOADING{}", share.unwrap_or_default()), theme.accent.bold());
        }
        () if status.is_running() => ("● LIVE", theme.good.bold()),
        () => ("■ LOADED", theme.strong),
    };
    (word.into(), style)
}

fn activity(app: &App) -> String {
    let status = &app.snapshot.status;
    let heard = status.sources.iter().filter_map(|source| match source.health {
        Health::Fine { heard_at } if source.kind == SourceKind::Tenant => heard_at,
        _ => None,
    });
    let rate = match app.rate() {
        _ if !status.is_running() || (status.is_loading() && status.live == 0) => String::new(),
        rate if rate > 0.0 && rate < 9.95 => format!("  {rate:.1}/s"),
        rate => format!("  {}/s", text::grouped(rate.round() as usize)),
    };
    rate + &heard
        .min()
        .map(|at| format!("  polled {} ago", show_duration(time::now() - at)))
        .unwrap_or_default()
}

pub fn draw(app: &App, painter: &mut Painter<'_>, area: Rect) {
    let (status, theme, matches) = (&app.snapshot.status, painter.theme, app.matches());
    let mut line = if area.wide() > 12 { area.inset() } else { area };
    let (word, style) = state(app);
    painter.put(&mut line, &word, style);
    let total = text::counted(matches.all.len(), "event");
    let is_narrowed = !app.place.filter.is_empty() || app.place.pin.is_some();
    let count = if is_narrowed { format!("{} of {total}", text::grouped(matches.rows.len())) } else { total };
    let unreadable =
        (status.unreadable > 0).then(|| format!("{} unreadable", text::grouped(status.unreadable)));
    let masked = app.settings.masking.is_on().then(|| "MASKED".to_owned());
    let zone = &app.settings.context.zone;
    let zone = if area.wide() >= 100 { zone.name() } else { zone.format(time::now(), "%Z") };
    let right = [
        (Some(zone), theme.quiet),
        (masked, theme.notable.bold()),
        (unreadable, theme.bad),
        (Some(count), theme.strong),
    ];
    // When there is no room for all, those at the right leave first.
    let mut needed: usize = right.iter().filter_map(|(text, _)| Some(text.as_ref()?.len() + 2)).sum();
    for (text, style) in right.into_iter().filter_map(|(text, style)| Some((text?, style))) {
        let fits = needed <= line.wide();
        needed -= text.len() + 2;
        if fits {
            let taken = painter.put_right(&mut line, &format!("  {text}"), style);
            if style == theme.bad {
                painter.target(taken, Target::Action(Action::ShowProblems));
            }
        }
    }
    let names: Vec<&str> = status.sources.iter().map(|source| source.name.as_str()).collect();
    let activity = activity(app);
    let room = line.wide().saturating_sub(activity.len() + 1).max(12);
    painter.put(&mut line, &format!(" {}", text::one_line(&names.join(" + "), room)), theme.plain);
    painter.put(&mut line, &activity, theme.quiet);
}

/// What is wrong with a source, since when, and what comes next.
pub fn trouble(app: &App, source: &SourceStatus) -> Option<String> {
    match &source.health {
        Health::Trouble { cause, since, next_try } => {
            let next = match next_try - time::now() {
                ..=0 => "trying again now".into(),
                wait => format!("next try in {}", show_duration(wait + SECOND - 1)),
            };
            Some(format!("Since {}, {next}: {cause}", app.settings.context.zone.format(*since, "%H:%M:%S")))
        }
        Health::Failed(cause) => Some(cause.clone()),
        Health::Fine { .. } if source.warning.is_some() => source.warning.clone(),
        Health::Fine { .. } | Health::Ended => silence(app, source).map(|age| {
            format!("{} has not answered for {}, so events may be missing", source.name, show_duration(age))
        }),
    }
}

pub fn draw_alerts(app: &App, painter: &mut Painter<'_>, area: &mut Rect) {
    let (status, theme) = (&app.snapshot.status, painter.theme);
    let troubles = status.sources.iter().filter_map(|source| trouble(app, source));
    let faults = status
        .save_fault
        .iter()
        .chain(&status.refusal)
        .cloned()
        .chain(troubles)
        .map(|fault| (fault, theme.bad));
    let dropped = status.complete_from.map(|at| {
        format!("Complete from {}: older events left for --max-memory.", app.settings.context.zone.short(at))
    });
    let room = Rect { height: area.height / 3, ..area.inset() };
    let mut rest = room;
    faults
        .chain(dropped.map(|text| (text, theme.notable)))
        .for_each(|(text, style)| painter.paragraph(&mut rest, &text, style));
    area.cut_top(room.high() - rest.high());
}
