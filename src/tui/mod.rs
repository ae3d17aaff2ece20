//! The terminal UI: one loop, which alone changes the state, and draws only when that has changed.

mod action;
mod actions;
mod answers;
mod app;
mod background;
mod background_colour;
mod chrome;
mod component;
mod key;
mod key_overrides;
mod keymap;
mod loader;
mod popups;
mod questions;
mod settings;
mod shared;
mod terminal;
mod theme;
mod views;
mod widgets;

pub use background::behind_the_screen;
pub use key_overrides::KeyOverrides;
pub use loader::{Events, Snapshot};
pub use settings::UiSettings;
pub use terminal::{is_output_gone, output_width};
pub use theme::{Theme, ThemeName};

use crate::source::LoadStatus;
use anyhow::Context;
use app::{App, TerminalEffect};
use background::Waker;
use crossbeam_channel::{Receiver, at, bounded, never, select_biased};
use std::{
    io,
    ops::ControlFlow,
    time::{Duration, Instant},
};
use terminal::{Input, Screen};

pub const DEFAULT_FACETS: [&str; 7] = [
    "state", "action", "result", "purpose", "actor", "client", "country",
];

/// The least time between frames that no key asked for.
const FRAME: Duration = Duration::from_millis(16);
/// The answers to a key come within a few frames of it, and these do not wait for their turn.
const EAGER_FRAMES: u8 = 4;
/// A key's frame waits this long for the matches of a new filter, so that one frame shows both.
const QUICK_ANSWER: Duration = Duration::from_millis(4);

/// Runs until the user quits, and gives the last status of the sources.
pub fn run(settings: UiSettings, events: Events) -> anyhow::Result<LoadStatus> {
    let ((sender, inputs), (waker, wakes)) = (bounded(1024), Waker::new());
    let mut screen =
        Screen::open(settings.uses_mouse, sender).context("cannot use the terminal")?;
    if settings.theme.name == ThemeName::Auto {
        screen
            .ask_for_background()
            .context("cannot use the terminal")?;
    }
    let mut app = App::new(settings, events, &waker);
    let ending = run_loop(&mut app, &mut screen, &inputs, &wakes);
    drop(screen);
    let status = app.finish();
    match ending.context("lost the terminal")? {
        Some(code) => std::process::exit(code),
        None => Ok(status),
    }
}

/// Gives the exit status that a signal calls for, if one ended it.
fn run_loop(
    app: &mut App,
    screen: &mut Screen,
    inputs: &Receiver<Input>,
    wakes: &Receiver<()>,
) -> io::Result<Option<i32>> {
    let (mut is_changed, mut next_frame, mut eager_frames) = (true, Instant::now(), EAGER_FRAMES);
    loop {
        is_changed |= app.sync();
        let deadline = Instant::now() + QUICK_ANSWER;
        while eager_frames == EAGER_FRAMES
            && !app.is_complete()
            && wakes.recv_deadline(deadline).is_ok()
        {
            is_changed |= app.sync();
        }
        for effect in app.take_effects() {
            match effect {
                TerminalEffect::Copy(text) => screen.copy(&text)?,
                TerminalEffect::UseMouse(uses_mouse) => screen.use_mouse(uses_mouse)?,
                TerminalEffect::Bell => screen.ring()?,
                TerminalEffect::Redraw => screen.forget_content()?,
                TerminalEffect::Suspend => screen.suspend()?,
                TerminalEffect::Quit => return Ok(None),
            }
        }
        if is_changed && (eager_frames > 0 || Instant::now() >= next_frame) {
            screen.draw(|frame| app.draw(frame))?;
            (is_changed, next_frame, eager_frames) = (
                false,
                Instant::now() + FRAME,
                eager_frames.saturating_sub(1),
            );
            // Drawing has measured the panes, which may call for other answers.
            continue;
        }
        let due = app
            .due()
            .into_iter()
            .chain(is_changed.then_some(next_frame))
            .min();
        select_biased! {
            recv(inputs) -> input => {
                // Keys that come faster than frames share one.
                for input in input.into_iter().chain(inputs.try_iter().take(256)) {
                    match take(input, app, screen)? {
                        ControlFlow::Break(code) => return Ok(Some(code)),
                        ControlFlow::Continue(true) => (is_changed, eager_frames) = (true, EAGER_FRAMES),
                        ControlFlow::Continue(false) => {}
                    }
                }
            }
            recv(wakes) -> _ => {}
            recv(due.map_or_else(never, at)) -> _ => {}
        }
    }
}

/// Goes on with whether the screen must be drawn, or breaks with an exit status.
fn take(input: Input, app: &mut App, screen: &mut Screen) -> io::Result<ControlFlow<i32, bool>> {
    match input {
        Input::Event(event) => return Ok(ControlFlow::Continue(app.handle(event))),
        Input::Background(theme) => app.set_theme(Theme::named(theme)),
        Input::End(code) => return Ok(ControlFlow::Break(code)),
        #[cfg(unix)]
        Input::Suspend => screen.suspend()?,
        #[cfg(unix)]
        Input::Resumed => screen.take_again()?,
    }
    Ok(ControlFlow::Continue(true))
}

#[cfg(test)]
mod tests;
