//! Implements the terminal UI.
//!
//! One thread runs `event_loop`, and it alone changes the state, which `app` holds. Nothing slow runs on it: `loader`
//! reads events and `answers` queries them, both in the background. The screen may therefore lag a little behind the
//! events, but it always responds to keys.
//!
//! `component` defines what the `views` and `popups` implement. `chrome` draws the lines around a view, `widgets` holds
//! the parts that views share, and `actions` has the commands that work in any view.

mod action;
mod actions;
mod answers;
mod app;
mod background;
mod background_colour;
mod chrome;
mod component;
mod event_loop;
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

pub use background::run_at_low_priority;
pub use key_overrides::KeyOverrides;
pub use loader::{EventSupply, Snapshot};
pub use settings::UiSettings;
pub use terminal::{is_output_gone, output_width};
pub use theme::{Theme, ThemeName};

use crate::source::LoadStatus;
use anyhow::Context;
use app::App;
use background::Waker;
use event_loop::LoopExit;
use terminal::Screen;

/// The fields that the overview counts, unless the config file lists others.
pub const DEFAULT_FACETS: [&str; 7] = [
    "state", "action", "result", "purpose", "actor", "client", "country",
];

/// How many inputs may be queued before the thread that reads the terminal waits.
const MAX_QUEUED_INPUTS: usize = 1024;

/// Runs the terminal UI until the user quits, and returns the final status of the sources.
///
/// If a signal ends the UI, this exits the process once the terminal is restored and all files are written.
pub fn run(settings: UiSettings, events: EventSupply) -> anyhow::Result<LoadStatus> {
    let (input_sender, inputs) = crossbeam_channel::bounded(MAX_QUEUED_INPUTS);
    let (waker, wakes) = Waker::new();
    let mut screen =
        Screen::open(settings.uses_mouse, input_sender).context("cannot use the terminal")?;
    if settings.theme.name == ThemeName::Auto {
        screen
            .query_background()
            .context("cannot use the terminal")?;
    }

    let mut app = App::new(settings, events, &waker);
    let exit = event_loop::run(&mut app, &mut screen, &inputs, &wakes);

    // The terminal is restored first, because finishing may have to wait for files.
    drop(screen);
    let status = app.finish();
    match exit.context("lost the terminal")? {
        LoopExit::Quit => Ok(status),
        LoopExit::Terminated(exit_status) => std::process::exit(exit_status),
    }
}

#[cfg(test)]
mod tests;
