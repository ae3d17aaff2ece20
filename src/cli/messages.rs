//! Prints a command's messages on standard error: unreadable input, failing sources and progress.
//!
//! Messages may quote event text, which is untrusted, so control characters are escaped. A failure to write to
//! standard error is ignored, since there is nowhere left to report it.

use super::setup::Setup;
use crate::{
    event::time::{self, Millis, Zone},
    source::{Health, LoadStatus, SourceKind, SourceStatus},
    text,
};
use indicatif::{ProgressBar, ProgressStyle};
use std::{
    io::{self, IsTerminal, Write},
    time::{Duration, Instant},
};

/// A command that finishes sooner than this shows no progress bar.
const BAR_DELAY: Duration = Duration::from_millis(400);
const BAR_STEPS: u64 = 1000;
const STDOUT_BUFFER_BYTES: usize = 64 * 1024;
/// Added to a delay so that it is rounded up when it is shown in whole seconds.
const ROUND_UP_TO_SECOND: Millis = 999;

/// Prints one message on standard error, after the program's name. Escapes all control characters but line feeds.
pub fn print_message(message: &str) {
    let lines: Vec<_> = message.split('\n').map(text::escape_hidden).collect();
    let formatted = format!("consent-explorer: {}\n", lines.join("\n"));
    _ = io::stderr().write_all(formatted.as_bytes());
}

/// Prints each of `messages` as a message of its own.
pub fn print_messages(messages: &[String]) {
    for message in messages {
        print_message(message);
    }
}

/// Returns standard output, locked and buffered, for a command's answer.
pub fn buffered_stdout() -> impl Write {
    io::BufWriter::with_capacity(STDOUT_BUFFER_BYTES, io::stdout().lock())
}

/// Follows a [`LoadStatus`] while the sources are read, and prints each change in it once.
pub struct StatusMessages {
    zone: Zone,
    /// Whether the command reads until it is stopped.
    is_endless: bool,
    printed_problems: usize,
    printed_notices: usize,
    /// The error that was last printed for each source, or `None` while the source works.
    source_errors: Vec<Option<String>>,
    /// The error that was last printed for the `--save` file, or `None` while saving works.
    save_error: Option<String>,
    started_at: Instant,
    is_bar_enabled: bool,
    bar: Option<ProgressBar>,
}

impl StatusMessages {
    /// Starts to follow `status`, and announces a webhook's address and the demo.
    pub fn new(status: &LoadStatus, setup: &Setup) -> Self {
        for source in &status.sources {
            match source.kind {
                SourceKind::Webhook => print_message(&format!("listening on {}", source.name)),
                SourceKind::Demo => print_message("these events are synthetic"),
                SourceKind::Files | SourceKind::Tenant | SourceKind::Archive => {}
            }
        }

        Self {
            zone: setup.zone.clone(),
            is_endless: setup.is_endless(),
            printed_problems: 0,
            printed_notices: 0,
            source_errors: vec![None; status.sources.len()],
            save_error: None,
            started_at: Instant::now(),
            is_bar_enabled: false,
            bar: None,
        }
    }

    /// Shows a progress bar while history loads, provided that standard error is a terminal.
    pub fn enable_progress_bar(&mut self) {
        self.is_bar_enabled = io::stderr().is_terminal();
    }

    /// Prints what has changed in `status` since the last call.
    pub fn update(&mut self, status: &LoadStatus) {
        self.print_new_problems(status);
        self.print_new_notices(status);
        for (index, source) in status.sources.iter().enumerate() {
            self.print_health_change(index, source);
        }

        // Any other command ends at the first error in saving, and reports it then.
        if self.is_endless && self.save_error != status.save_error {
            self.save_error.clone_from(&status.save_error);
            self.print(self.save_error.as_deref().unwrap_or("--save works again"));
        }
        self.update_bar(status);
    }

    /// Prints the closing summary of what was skipped or unreadable.
    pub fn finish(mut self, status: &LoadStatus) {
        self.clear_bar();
        print_messages(&status.remarks());
        if status.unreadable == 0 {
            return;
        }

        let unlisted = status.unreadable - self.printed_problems;
        let unlisted_note = if unlisted > 0 {
            format!(" ({} not listed)", text::format_number(unlisted))
        } else {
            String::new()
        };
        print_message(&format!(
            "{} unreadable{unlisted_note}, so the result may be incomplete",
            text::format_number(status.unreadable)
        ));
    }

    /// Prints `message` on a single line, without garbling the progress bar.
    fn print(&self, message: &str) {
        let line = text::escape_hidden(message);
        match &self.bar {
            Some(bar) => bar.suspend(|| print_message(&line)),
            None => print_message(&line),
        }
    }

    fn print_new_problems(&mut self, status: &LoadStatus) {
        let end = if self.is_endless {
            status.problems.len()
        } else {
            status.problems.len().min(LoadStatus::MAX_PRINTED)
        };
        for problem in &status.problems[self.printed_problems..end] {
            self.print(&problem.to_string());
        }
        self.printed_problems = end;
    }

    fn print_new_notices(&mut self, status: &LoadStatus) {
        for notice in &status.notices[self.printed_notices..] {
            self.print(notice);
        }
        self.printed_notices = status.notices.len();
    }

    /// Prints a message if the source has started to fail, fails for a new reason, or has recovered.
    fn print_health_change(&mut self, index: usize, source: &SourceStatus) {
        match &source.health {
            Health::Retrying {
                cause,
                since,
                next_try,
            } => {
                if self.source_errors[index].as_ref() != Some(cause) {
                    self.source_errors[index] = Some(cause.clone());
                    let since = self.zone.format(*since, "%H:%M:%S");
                    let delay = time::format_duration(next_try - time::now() + ROUND_UP_TO_SECOND);
                    self.print(&format!("{cause} (since {since}; next try in {delay})"));
                }
            }
            Health::Fine { .. } => {
                if self.source_errors[index].take().is_some() {
                    self.print(&format!("{} answers again", source.name));
                }
            }
            Health::Failed(_) | Health::Ended => {}
        }
    }

    fn update_bar(&mut self, status: &LoadStatus) {
        if !self.is_bar_enabled || !status.is_loading() || self.started_at.elapsed() < BAR_DELAY {
            self.clear_bar();
            return;
        }

        let bar = self.bar.get_or_insert_with(new_progress_bar);
        let fraction = status.progress().unwrap_or(0.0);
        bar.set_position((fraction * BAR_STEPS as f64) as u64);
        bar.set_message(text::format_count(status.arrived as usize, "event"));
    }

    fn clear_bar(&mut self) {
        if let Some(bar) = self.bar.take() {
            bar.finish_and_clear();
        }
    }
}

impl Drop for StatusMessages {
    fn drop(&mut self) {
        self.clear_bar();
    }
}

fn new_progress_bar() -> ProgressBar {
    let style = ProgressStyle::with_template("{bar:30} {percent:>3}%  {msg}  {elapsed}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(BAR_STEPS).with_style(style)
}
