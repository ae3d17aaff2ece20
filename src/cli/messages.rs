//! What a command says on standard error while it reads: problems, faults and progress.

use crate::{
    event::time::{self, Zone},
    source::{Health, LoadStatus, SourceKind},
    text,
};
use indicatif::{ProgressBar, ProgressStyle};
use std::{
    io::{self, IsTerminal, Write},
    time::{Duration, Instant},
};

/// A quicker command shows no progress bar.
const BAR_DELAY: Duration = Duration::from_millis(400);

/// Writes one message, in which only its own line breaks reach the terminal as they are.
pub fn say(message: &str) {
    let lines: Vec<_> = message.split('\n').map(text::visible).collect();
    _ = io::stderr().write_all(format!("consent-explorer: {}\n", lines.join("\n")).as_bytes());
}

/// Standard output, for a command's answer.
pub fn output() -> impl Write {
    io::BufWriter::with_capacity(1 << 16, io::stdout().lock())
}

pub struct StatusMessages {
    zone: Zone,
    is_endless: bool,
    /// How many problems and notices have been told.
    told: (usize, usize),
    /// What is wrong with each source, and with `--save`.
    faults: Vec<Option<String>>,
    began: Instant,
    wants_bar: bool,
    bar: Option<ProgressBar>,
}

impl StatusMessages {
    pub fn new(status: &LoadStatus, zone: &Zone, is_endless: bool, wants_bar: bool) -> Self {
        for source in &status.sources {
            match source.kind {
                SourceKind::Webhook => say(&format!("listening on {}", source.name)),
                SourceKind::Demo => say("these events are synthetic"),
                SourceKind::Files | SourceKind::Tenant | SourceKind::Archive => {}
            }
        }
        let (faults, wants_bar) = (
            vec![None; status.sources.len() + 1],
            wants_bar && io::stderr().is_terminal(),
        );
        Self {
            zone: zone.clone(),
            is_endless,
            told: (0, 0),
            faults,
            began: Instant::now(),
            wants_bar,
            bar: None,
        }
    }

    fn say(&self, message: &str) {
        let say = || say(&text::visible(message));
        self.bar.as_ref().map_or_else(say, |bar| bar.suspend(say));
    }

    /// Tells what is new in `status`.
    pub fn update(&mut self, status: &LoadStatus) {
        let listed = status.problems.len().min(if self.is_endless {
            usize::MAX
        } else {
            LoadStatus::MAX_PRINTED
        });
        status.problems[self.told.0..listed]
            .iter()
            .for_each(|problem| self.say(&problem.to_string()));
        status.notices[self.told.1..]
            .iter()
            .for_each(|notice| self.say(notice));
        self.told = (listed, status.notices.len());
        for (index, source) in status.sources.iter().enumerate() {
            match &source.health {
                Health::Trouble {
                    cause,
                    since,
                    next_try,
                } => {
                    let when = format!(
                        "since {}; next try in {}",
                        self.zone.format(*since, "%H:%M:%S"),
                        time::show_duration(next_try - time::now() + 999)
                    );
                    self.note_fault(index, Some(cause), &format!("{cause} ({when})"));
                }
                Health::Fine { .. } => {
                    self.note_fault(index, None, &format!("{} answers again", source.name))
                }
                Health::Failed(_) | Health::Ended => {}
            }
        }
        if self.is_endless {
            self.note_fault(
                status.sources.len(),
                status.save_fault.as_ref(),
                status.save_fault.as_deref().unwrap_or("--save works again"),
            );
        }
        self.show_progress(status);
    }

    fn note_fault(&mut self, index: usize, fault: Option<&String>, message: &str) {
        if self.faults[index].as_ref() != fault {
            self.faults[index] = fault.cloned();
            self.say(message);
        }
    }

    fn show_progress(&mut self, status: &LoadStatus) {
        if !self.wants_bar || !status.is_loading() || self.began.elapsed() < BAR_DELAY {
            return self.clear();
        }
        let bar = self.bar.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{bar:30} {percent:>3}%  {msg}  {elapsed}");
            ProgressBar::new(1000)
                .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        });
        bar.set_position((status.progress().unwrap_or(0.0) * 1000.0) as u64);
        bar.set_message(text::counted(status.arrived as usize, "event"));
    }

    fn clear(&mut self) {
        self.bar.take().inspect(|bar| bar.finish_and_clear());
    }

    /// Tells what was left out.
    pub fn conclude(mut self, status: &LoadStatus) {
        self.clear();
        status.remarks().iter().for_each(|remark| say(remark));
        if status.unreadable > 0 {
            let unlisted = status.unreadable - self.told.0;
            let unlisted = if unlisted > 0 {
                format!(" ({} not listed)", text::grouped(unlisted))
            } else {
                String::new()
            };
            say(&format!(
                "{} unreadable{unlisted}, so the result may be incomplete",
                text::grouped(status.unreadable)
            ));
        }
    }
}

impl Drop for StatusMessages {
    fn drop(&mut self) {
        self.clear();
    }
}
