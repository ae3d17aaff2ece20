//! Puts the terminal into full-screen mode, reads its input, and restores it however the process ends.
//!
//! A panic or a signal can come on any thread, so whether the terminal needs restoring is global state. Keys and
//! signals are read on their own threads, and reach the event loop through one channel.

use super::{
    background_colour::{self, ColourReplyFilter, FilteredInput},
    theme::ThemeName,
};
use crossbeam_channel::{SendError, Sender};
use crossterm::{
    clipboard::CopyToClipboard,
    cursor,
    event::{
        self, DisableBracketedPaste, DisableMouseCapture, EnableBracketedPaste, EnableMouseCapture,
        Event,
    },
    execute,
    style::{Print, ResetColor},
    terminal::{self, EnterAlternateScreen, LeaveAlternateScreen},
};
use ratatui::{Frame, backend::CrosstermBackend};
use std::{
    io::{self, BufWriter, IsTerminal, Stdout},
    mem::ManuallyDrop,
    sync::atomic::{AtomicBool, Ordering},
    time::Duration,
};

/// Turns off the terminal's own layout of right-to-left text, which would reorder the columns.
const BIDI_OFF: &str = "\x1b[8l";
const BIDI_ON: &str = "\x1b[8h";

/// The width that is assumed for a terminal that reports none.
const DEFAULT_WIDTH: usize = 80;
const OUTPUT_BUFFER_BYTES: usize = 64 * 1024;
/// The exit status when the terminal's input cannot be read.
const READ_ERROR_STATUS: i32 = 2;
/// The exit status of a Rust program whose main thread panics.
const PANIC_STATUS: i32 = 101;
/// By the shell's convention, a process that a signal ends exits with this plus the signal's number.
#[cfg(unix)]
const SIGNAL_STATUS_BASE: i32 = 128;
/// How long the event loop has to shut down after a signal, before the process exits without it.
#[cfg(unix)]
const SHUTDOWN_TIMEOUT: Duration = Duration::from_secs(3);

/// Whether the terminal is in full-screen mode, and must be restored.
static IS_FULL_SCREEN: AtomicBool = AtomicBool::new(false);

/// What the terminal or the operating system sends to the event loop.
pub enum Input {
    /// A key, a mouse gesture, a paste or a resize.
    Event(Event),
    /// The theme that suits the terminal's background.
    Background(ThemeName),
    /// A signal asks for the process to be suspended.
    #[cfg(unix)]
    Suspend,
    /// The process was stopped and runs again, so the terminal may be in any state.
    #[cfg(unix)]
    Resumed,
    /// The process must exit with this status.
    Terminate(i32),
}

/// Returns the width of standard output in columns, or `None` if that is not a terminal.
pub fn output_width() -> Option<usize> {
    if !io::stdout().is_terminal() {
        return None;
    }
    match terminal::size() {
        Ok((columns, _)) if columns > 0 => Some(columns.into()),
        _ => Some(DEFAULT_WIDTH),
    }
}

/// Waits for the terminal or pipe on standard output to close, and returns whether it has.
///
/// A `timeout` of `None` waits without limit.
#[cfg(unix)]
pub fn is_output_gone(timeout: Option<Duration>) -> bool {
    use rustix::event::{PollFd, PollFlags, poll};

    let stdout = io::stdout();
    let mut watched = [PollFd::new(&stdout, PollFlags::empty())];
    let timeout = timeout.and_then(|timeout| timeout.try_into().ok());
    if rustix::io::retry_on_intr(|| poll(&mut watched, timeout.as_ref())).is_err() {
        return false;
    }
    watched[0]
        .revents()
        .intersects(PollFlags::HUP | PollFlags::ERR)
}

/// Returns `false` at once, because a closed output is detected only on Unix.
#[cfg(not(unix))]
pub fn is_output_gone(_: Option<Duration>) -> bool {
    false
}

/// Restores the terminal, unless that has been done already.
///
/// Errors are ignored: the terminal may be gone, and each step is still worth trying.
fn leave_full_screen() {
    if IS_FULL_SCREEN.swap(false, Ordering::SeqCst) {
        _ = execute!(io::stdout(), DisableMouseCapture);
        _ = execute!(io::stdout(), DisableBracketedPaste);
        _ = execute!(
            io::stdout(),
            Print(BIDI_ON),
            ResetColor,
            LeaveAlternateScreen,
            cursor::Show
        );
        _ = terminal::disable_raw_mode();
    }
}

/// Makes a panic on any thread restore the terminal, print its message and end the process.
fn install_panic_hook() {
    let previous_hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        // A panic while a file is unpacked is caught there, and reported as an error in that file.
        if crate::source::dump::is_unpacking_thread() {
            return;
        }
        leave_full_screen();
        previous_hook(panic);
        // Without one of its threads, the screen could go stale unnoticed.
        std::process::exit(PANIC_STATUS);
    }));
}

/// Starts the threads that send signals, and the closing of the terminal, to `inputs`.
#[cfg(unix)]
fn watch_signals(inputs: &Sender<Input>) -> io::Result<()> {
    use signal_hook::{
        consts::{SIGCONT, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP},
        iterator::Signals,
    };

    let mut signals = Signals::new([SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP, SIGCONT])?;
    let signal_inputs = inputs.clone();
    std::thread::spawn(move || {
        for signal in signals.forever() {
            match signal {
                SIGTSTP => _ = signal_inputs.send(Input::Suspend),
                SIGCONT => _ = signal_inputs.send(Input::Resumed),
                _ => terminate(&signal_inputs, signal),
            }
        }
    });

    let hang_up_inputs = inputs.clone();
    std::thread::spawn(move || {
        if is_output_gone(None) {
            terminate(&hang_up_inputs, SIGHUP);
        }
    });
    Ok(())
}

/// Asks the event loop to shut down, and exits without it after a timeout.
///
/// The loop may be blocked on a terminal that accepts no output.
#[cfg(unix)]
fn terminate(inputs: &Sender<Input>, signal: i32) -> ! {
    let status = SIGNAL_STATUS_BASE + signal;
    _ = inputs.try_send(Input::Terminate(status));

    std::thread::sleep(SHUTDOWN_TIMEOUT);
    _ = terminal::disable_raw_mode();
    signal_hook::low_level::exit(status)
}

/// Stops the process, and returns when it is continued.
#[cfg(unix)]
fn stop_process() -> io::Result<()> {
    use rustix::process::{
        Signal, getpgrp, getpid, getsid, kill_current_process_group, kill_process,
    };

    // A whole pipeline must stop for its shell to notice. But where no shell controls jobs, the process group is that
    // of the session, and stopping it would freeze whatever started this program.
    let has_job_control = getsid(None).is_ok_and(|session| session != getpgrp());
    if has_job_control {
        kill_current_process_group(Signal::STOP)?;
    } else {
        kill_process(getpid(), Signal::STOP)?;
    }
    Ok(())
}

/// Sends the terminal's input to `inputs`, until the receiver is dropped.
fn forward_input(inputs: &Sender<Input>) -> Result<(), SendError<Input>> {
    let mut reply_filter = ColourReplyFilter::default();
    loop {
        let Ok(event) = event::read() else {
            inputs.send(Input::Terminate(READ_ERROR_STATUS))?;
            continue;
        };
        match reply_filter.push(event) {
            FilteredInput::Events(events) => {
                for event in events {
                    inputs.send(Input::Event(event))?;
                }
            }
            FilteredInput::Background(theme) => inputs.send(Input::Background(theme))?,
        }
    }
}

/// The terminal in full-screen mode. Dropping this restores the terminal.
pub struct Screen {
    /// This is never dropped, because its destructor would print to a terminal that may be gone, and panic.
    terminal: ManuallyDrop<ratatui::Terminal<CrosstermBackend<BufWriter<Stdout>>>>,
    uses_mouse: bool,
}

impl Screen {
    /// Enters full-screen mode, and sends keys and signals to `inputs` from now on.
    pub fn open(uses_mouse: bool, inputs: Sender<Input>) -> io::Result<Self> {
        install_panic_hook();
        #[cfg(unix)]
        watch_signals(&inputs)?;

        let output = BufWriter::with_capacity(OUTPUT_BUFFER_BYTES, io::stdout());
        let terminal = ratatui::Terminal::new(CrosstermBackend::new(output))?;
        let screen = Self {
            terminal: ManuallyDrop::new(terminal),
            uses_mouse,
        };
        screen.enter_full_screen()?;

        // This thread is never joined: once the terminal is gone, reading may never return.
        std::thread::spawn(move || forward_input(&inputs));
        Ok(screen)
    }

    fn enter_full_screen(&self) -> io::Result<()> {
        IS_FULL_SCREEN.store(true, Ordering::SeqCst);
        terminal::enable_raw_mode()?;
        execute!(io::stdout(), EnterAlternateScreen, Print(BIDI_OFF))?;
        // An old Windows console has no paste mode, and works without it.
        _ = execute!(io::stdout(), EnableBracketedPaste);
        if self.uses_mouse {
            execute!(io::stdout(), EnableMouseCapture)?;
        }
        Ok(())
    }

    /// Asks the terminal for its background colour. The reply, if there is one, arrives as [`Input::Background`].
    pub fn query_background(&mut self) -> io::Result<()> {
        if background_colour::can_query() {
            execute!(io::stdout(), Print(background_colour::QUERY))?;
        }
        Ok(())
    }

    /// Draws a frame, and writes the cells that differ from the previous one.
    pub fn draw(&mut self, paint: impl FnOnce(&mut Frame<'_>)) -> io::Result<()> {
        self.terminal.draw(paint)?;
        Ok(())
    }

    /// Clears the screen, so that the next frame is written in full.
    pub fn clear(&mut self) -> io::Result<()> {
        execute!(
            self.terminal.backend_mut(),
            terminal::Clear(terminal::ClearType::All)
        )?;
        self.terminal.swap_buffers();
        Ok(())
    }

    /// Captures the mouse, or leaves it to the terminal. The choice survives a suspension.
    pub fn set_mouse_capture(&mut self, uses_mouse: bool) -> io::Result<()> {
        self.uses_mouse = uses_mouse;
        if uses_mouse {
            execute!(io::stdout(), EnableMouseCapture)
        } else {
            execute!(io::stdout(), DisableMouseCapture)
        }
    }

    pub fn ring_bell(&mut self) -> io::Result<()> {
        execute!(io::stdout(), Print('\x07'))
    }

    /// Sends `text` to the terminal's clipboard. A terminal may ignore that without an error.
    pub fn copy(&mut self, text: &str) -> io::Result<()> {
        execute!(io::stdout(), CopyToClipboard::to_clipboard_from(text))
    }

    /// Enters full-screen mode again after the process was stopped.
    pub fn resume(&mut self) -> io::Result<()> {
        // crossterm enables raw mode only if it believes it to be off.
        terminal::disable_raw_mode()?;
        self.enter_full_screen()?;
        self.clear()
    }

    /// Suspends the process, and returns once the shell has brought it back.
    pub fn suspend(&mut self) -> io::Result<()> {
        leave_full_screen();
        #[cfg(unix)]
        stop_process()?;
        self.resume()
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        leave_full_screen();
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;
    use portable_pty::{CommandBuilder, PtySize, native_pty_system};
    use std::io::Read;

    /// The test runs itself again in a pseudo-terminal, and that copy panics.
    #[test]
    fn a_panic_on_any_thread_restores_the_terminal() {
        if std::env::var_os("IS_THE_PANICKING_COPY").is_some() {
            let (inputs, _) = crossbeam_channel::bounded(8);
            let _screen = Screen::open(true, inputs).unwrap();
            _ = std::thread::spawn(|| panic!("on purpose")).join();
        }

        let pty = native_pty_system().openpty(PtySize::default()).unwrap();
        let flags_before = pty.master.get_termios().unwrap().local_flags;
        let mut command = CommandBuilder::new(std::env::current_exe().unwrap());
        command.args(["--nocapture", "a_panic_on_any_thread"]);
        command.env("IS_THE_PANICKING_COPY", "1");
        command.env("RUST_BACKTRACE", "0");
        let mut child = pty.slave.spawn_command(command).unwrap();
        drop(pty.slave);

        let mut output = Vec::new();
        let mut reader = pty.master.try_clone_reader().unwrap();
        _ = reader.read_to_end(&mut output);
        assert_eq!(child.wait().unwrap().exit_code(), 101);

        let enter_alternate_screen = "\x1b[?1049h";
        assert!(String::from_utf8_lossy(&output).contains(enter_alternate_screen));

        let mut parser = vt100::Parser::default();
        parser.process(&output);
        let screen = parser.screen();
        assert!(screen.contents().contains("on purpose"));
        assert!(!screen.alternate_screen());
        assert!(!screen.bracketed_paste());
        assert_eq!(screen.mouse_protocol_mode(), vt100::MouseProtocolMode::None);
        assert_eq!(pty.master.get_termios().unwrap().local_flags, flags_before);
    }
}
