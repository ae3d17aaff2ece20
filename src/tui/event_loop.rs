//! Runs the loop that passes input to the app, carries out its effects on the terminal, and draws.
//!
//! The loop sleeps until there is input, a background thread wakes it, or a timer is due, and it draws only after a
//! change. Frames that background work causes are rate-limited to save CPU. The first few frames after a key are not,
//! so that typing feels immediate.

use super::{
    app::{App, TerminalEffect},
    terminal::{Input, Screen},
    theme::Theme,
};
use crossbeam_channel::{Receiver, at, never, select_biased};
use std::{
    io,
    ops::ControlFlow,
    time::{Duration, Instant},
};

/// The least time between frames that no key has caused.
const MIN_FRAME_INTERVAL: Duration = Duration::from_millis(16);
/// How many frames after a key are drawn without delay. The answers that a key requests arrive within a few frames.
const IMMEDIATE_FRAMES: u8 = 4;
/// How long the first frame after a key waits for the matches of a new filter, so that one frame shows both.
const QUICK_ANSWER_TIMEOUT: Duration = Duration::from_millis(4);
/// How many further inputs that are already queued are handled before the next frame.
const MAX_BATCHED_INPUTS: usize = 256;

/// Why the loop has ended.
pub enum LoopExit {
    Quit,
    /// A signal or the loss of the terminal calls for this exit status.
    Terminated(i32),
}

/// Decides when the next frame is drawn.
struct FrameSchedule {
    needs_redraw: bool,
    /// A frame that is not immediate must wait until this instant.
    next_frame_at: Instant,
    immediate_frames_left: u8,
}

impl FrameSchedule {
    fn new() -> Self {
        Self {
            needs_redraw: true,
            next_frame_at: Instant::now(),
            immediate_frames_left: IMMEDIATE_FRAMES,
        }
    }

    fn record_input(&mut self) {
        self.needs_redraw = true;
        self.immediate_frames_left = IMMEDIATE_FRAMES;
    }

    fn record_frame(&mut self) {
        self.needs_redraw = false;
        self.next_frame_at = Instant::now() + MIN_FRAME_INTERVAL;
        self.immediate_frames_left = self.immediate_frames_left.saturating_sub(1);
    }

    fn is_first_frame_after_input(&self) -> bool {
        self.immediate_frames_left == IMMEDIATE_FRAMES
    }

    fn should_draw_now(&self) -> bool {
        self.needs_redraw
            && (self.immediate_frames_left > 0 || Instant::now() >= self.next_frame_at)
    }

    /// Returns when the delayed frame is due, or `None` if the screen is up to date.
    fn deadline(&self) -> Option<Instant> {
        self.needs_redraw.then_some(self.next_frame_at)
    }
}

/// Runs until the user quits or the process is told to end. An error means that the terminal cannot be written to.
pub fn run(
    app: &mut App,
    screen: &mut Screen,
    inputs: &Receiver<Input>,
    wakes: &Receiver<()>,
) -> io::Result<LoopExit> {
    let mut schedule = FrameSchedule::new();
    loop {
        schedule.needs_redraw |= app.sync();
        if schedule.is_first_frame_after_input() {
            schedule.needs_redraw |= wait_for_quick_answers(app, wakes);
        }

        if let ControlFlow::Break(exit) = apply_effects(app, screen)? {
            return Ok(exit);
        }

        if schedule.should_draw_now() {
            screen.draw(|frame| app.draw(frame))?;
            schedule.record_frame();
            // Drawing has measured the panes, which may call for other answers.
            continue;
        }

        let deadlines = [app.next_deadline(), schedule.deadline()];
        let timer = deadlines.into_iter().flatten().min().map_or_else(never, at);
        let first_input = select_biased! {
            recv(inputs) -> input => input.ok(),
            recv(wakes) -> _ => None,
            recv(timer) -> _ => None,
        };
        let Some(first_input) = first_input else {
            continue;
        };

        // Keys that arrive faster than frames can be drawn share one frame.
        let queued_inputs = inputs.try_iter().take(MAX_BATCHED_INPUTS);
        for input in std::iter::once(first_input).chain(queued_inputs) {
            if let ControlFlow::Break(exit) = handle_input(input, app, screen, &mut schedule)? {
                return Ok(exit);
            }
        }
    }
}

/// Waits briefly for the answers that the screen lacks. Returns whether the screen has changed.
fn wait_for_quick_answers(app: &mut App, wakes: &Receiver<()>) -> bool {
    let deadline = Instant::now() + QUICK_ANSWER_TIMEOUT;
    let mut is_changed = false;
    while !app.has_view_answers_and_count() && wakes.recv_deadline(deadline).is_ok() {
        is_changed |= app.sync();
    }
    is_changed
}

fn apply_effects(app: &mut App, screen: &mut Screen) -> io::Result<ControlFlow<LoopExit>> {
    for effect in app.take_effects() {
        match effect {
            TerminalEffect::Copy(text) => screen.copy(&text)?,
            TerminalEffect::UseMouse(uses_mouse) => screen.set_mouse_capture(uses_mouse)?,
            TerminalEffect::Bell => screen.ring_bell()?,
            TerminalEffect::Redraw => screen.clear()?,
            TerminalEffect::Suspend => screen.suspend()?,
            TerminalEffect::Quit => return Ok(ControlFlow::Break(LoopExit::Quit)),
        }
    }
    Ok(ControlFlow::Continue(()))
}

fn handle_input(
    input: Input,
    app: &mut App,
    screen: &mut Screen,
    schedule: &mut FrameSchedule,
) -> io::Result<ControlFlow<LoopExit>> {
    let mut needs_redraw = true;
    match input {
        Input::Event(event) => needs_redraw = app.handle(event),
        Input::Background(theme) => app.set_theme(Theme::from_name(theme)),
        Input::Terminate(status) => return Ok(ControlFlow::Break(LoopExit::Terminated(status))),
        #[cfg(unix)]
        Input::Suspend => screen.suspend()?,
        #[cfg(unix)]
        Input::Resumed => screen.resume()?,
    }

    if needs_redraw {
        schedule.record_input();
    }
    Ok(ControlFlow::Continue(()))
}
