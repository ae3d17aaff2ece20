//! The status line: how the sources are doing, and how many events there are.

use crate::{
    event::time::{self, show_duration},
    source::{Health, SourceKind, SourceStatus},
    text,
    tui::{
        questions::CountMatches,
        shared::Shared,
        widgets::paint::{Cut, Painter},
    },
};
use ratatui::{layout::Rect, style::Style};

fn state(shared: &Shared) -> (String, Style) {
    let (status, theme) = (&shared.status, shared.settings.theme);
    let any = |test: &dyn Fn(&SourceStatus) -> bool| status.sources.iter().any(test);
    let (word, style) = match () {
        () if status.failure().is_some() => (" ✗ STOPPED ", theme.alarm),
        () if any(&|source| matches!(source.health, Health::Trouble { .. })) => {
            (" ✗ RETRYING ", theme.alarm)
        }
        () if any(&|source| shared.silence(source).is_some()) => (" ✗ STALE ", theme.alarm),
        () if shared.paused_at.is_some() => (" ‖ PAUSED ", theme.notable.bold().reversed()),
        () if shared.is_loading() => {
            let share = status
                .progress()
                .map(|share| format!(" {:.0}%", (share * 100.0).min(99.0)));
            return (
                format!("◌ LOADING{}", share.unwrap_or_default()),
                theme.accent.bold(),
            );
        }
        () if status.is_running() => ("● LIVE", theme.good.bold()),
        () if !status.incomplete_exports.is_empty() => ("■ LOADED, INCOMPLETE", theme.bad),
        () => ("■ LOADED", theme.strong),
    };
    (word.into(), style)
}

fn activity(shared: &Shared, rate: f64) -> String {
    let status = &shared.status;
    let heard = status
        .sources
        .iter()
        .filter_map(|source| match source.health {
            Health::Fine { heard_at }
                if matches!(source.kind, SourceKind::Tenant | SourceKind::Archive) =>
            {
                heard_at
            }
            _ => None,
        });
    let rate = match rate {
        _ if !status.is_running() || (status.is_loading() && status.live == 0) => String::new(),
        rate if rate > 0.0 && rate < 9.95 => format!("  {rate:.1}/s"),
        rate => format!("  {}/s", text::grouped(rate.round() as usize)),
    };
    rate + &heard
        .min()
        .map(|at| format!("  polled {} ago", show_duration(time::now() - at)))
        .unwrap_or_default()
}

/// A count that is slow to come must not be mistaken for that of the filter before.
fn count(shared: &Shared) -> String {
    let (counts, is_known) = (
        shared.counts(),
        shared
            .answers
            .to(&CountMatches(shared.selection()))
            .is_some(),
    );
    match shared.scope.filter.is_empty() && shared.scope.pin.is_none() {
        _ if shared.scope.filter.reads_computed() => text::counted(counts.all, "event"),
        true if shared.answers.latest_answer::<CountMatches>().is_some() => {
            text::counted(counts.all, "event")
        }
        true => text::counted(shared.summary().events, "event"),
        _ if !is_known => "counting".into(),
        _ => format!(
            "{} of {}",
            text::grouped(counts.matches),
            text::counted(counts.all, "event")
        ),
    }
}

pub fn draw(shared: &Shared, painter: &mut Painter<'_>, area: Rect, rate: f64) {
    let (status, theme) = (&shared.status, painter.theme);
    let mut line = if area.wide() > 12 { area.inset() } else { area };
    let (word, style) = state(shared);
    painter.put(&mut line, &word, style);
    if let Some(findings) = shared
        .settings
        .keymap
        .named("findings")
        .filter(|_| shared.alerts > 0)
    {
        line.cut_left(1);
        let badge = format!(
            " {}: {} ",
            text::counted(shared.alerts, "ALERT").to_uppercase(),
            shared.settings.keymap.key(findings)
        );
        let taken = painter.put(&mut line, &badge, theme.alarm);
        painter.button(taken, findings);
    }

    let unreadable =
        (status.unreadable > 0).then(|| format!("{} unreadable", text::grouped(status.unreadable)));
    let masked = shared.settings.masking.is_on().then(|| "MASKED".to_owned());
    let zone = &shared.settings.context.zone;
    let zone = if area.wide() >= 100 {
        zone.name()
    } else {
        zone.format(time::now(), "%Z")
    };
    let right = [
        (Some(zone), theme.quiet),
        (masked, theme.notable.bold()),
        (unreadable, theme.bad),
        (Some(count(shared)), theme.strong),
    ];
    // When there is no room for all, those at the right leave first.
    let mut needed: usize = right
        .iter()
        .filter_map(|(text, _)| Some(text.as_ref()?.len() + 2))
        .sum();
    for (text, style) in right
        .into_iter()
        .filter_map(|(text, style)| Some((text?, style)))
    {
        let fits = needed <= line.wide();
        needed -= text.len() + 2;
        if fits {
            let taken = painter.put_right(&mut line, &format!("  {text}"), style);
            if let Some(problems) = shared
                .settings
                .keymap
                .named("problems")
                .filter(|_| style == theme.bad)
            {
                painter.button(taken, problems);
            }
        }
    }
    let names: Vec<&str> = status
        .sources
        .iter()
        .map(|source| source.name.as_str())
        .collect();
    let activity = activity(shared, rate);
    let room = line.wide().saturating_sub(activity.len() + 1).max(12);
    painter.put(
        &mut line,
        &format!(" {}", text::one_line(&names.join(" + "), room)),
        theme.plain,
    );
    painter.put(&mut line, &activity, theme.quiet);
}
