//! Takes the terminal, and gives it back as it was however the process ends.

use super::{
    background_colour::{self, ReplySieve, TerminalInput},
    theme::ThemeName,
};
use crossbeam_channel::Sender;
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

/// Terminals that lay out right-to-left text themselves would reorder the columns.
const BIDI_OFF: &str = "\x1b[8l";
const BIDI_ON: &str = "\x1b[8h";

static IS_TAKEN: AtomicBool = AtomicBool::new(false);

pub enum Input {
    Event(Event),
    /// The theme that suits the terminal's background.
    Background(ThemeName),
    /// A signal asks for the process to be suspended.
    #[cfg(unix)]
    Suspend,
    /// The process was stopped and runs again, so the terminal may be in any state.
    #[cfg(unix)]
    Resumed,
    /// The process must end with this status.
    End(i32),
}

/// The width of standard output, if that is a terminal.
pub fn output_width() -> Option<usize> {
    io::stdout().is_terminal().then(|| {
        terminal::size()
            .ok()
            .filter(|size| size.0 > 0)
            .map_or(80, |size| size.0.into())
    })
}

/// Waits up to `patience`, or for ever, for the terminal or pipe on standard output to close.
#[cfg(unix)]
pub fn is_output_gone(patience: Option<Duration>) -> bool {
    use rustix::event::{PollFd, PollFlags, poll};
    let out = io::stdout();
    let mut watched = [PollFd::new(&out, PollFlags::empty())];
    let patience = patience.and_then(|patience| patience.try_into().ok());
    rustix::io::retry_on_intr(|| poll(&mut watched, patience.as_ref())).is_ok()
        && watched[0]
            .revents()
            .intersects(PollFlags::HUP | PollFlags::ERR)
}

#[cfg(not(unix))]
pub fn is_output_gone(_: Option<Duration>) -> bool {
    false
}

fn take(uses_mouse: bool) -> io::Result<()> {
    IS_TAKEN.store(true, Ordering::SeqCst);
    terminal::enable_raw_mode()?;
    execute!(io::stdout(), EnterAlternateScreen, Print(BIDI_OFF))?;
    // An old Windows console has no paste mode, and works without it.
    _ = execute!(io::stdout(), EnableBracketedPaste);
    if uses_mouse {
        execute!(io::stdout(), EnableMouseCapture)
    } else {
        Ok(())
    }
}

/// Errors are ignored: the terminal may be gone, and each step is still worth trying.
fn give_back() {
    if IS_TAKEN.swap(false, Ordering::SeqCst) {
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

#[cfg(unix)]
fn watch_for_the_end(inputs: &Sender<Input>) -> io::Result<()> {
    use signal_hook::consts::{SIGCONT, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP};
    // The loop ends in good order if it can, but it may be stuck on a terminal that takes nothing.
    let end = |inputs: &Sender<Input>, signal: i32| {
        _ = inputs.try_send(Input::End(128 + signal));
        std::thread::sleep(Duration::from_secs(3));
        _ = terminal::disable_raw_mode();
        signal_hook::low_level::exit(128 + signal)
    };
    let mut signals =
        signal_hook::iterator::Signals::new([SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP, SIGCONT])?;
    let (on_signal, on_hang_up) = (inputs.clone(), inputs.clone());
    std::thread::spawn(move || {
        signals.forever().for_each(|signal| match signal {
            SIGTSTP => _ = on_signal.send(Input::Suspend),
            SIGCONT => _ = on_signal.send(Input::Resumed),
            _ => end(&on_signal, signal),
        });
    });
    std::thread::spawn(move || is_output_gone(None).then(|| end(&on_hang_up, SIGHUP)));
    Ok(())
}

fn read_input(inputs: &Sender<Input>) -> Result<(), crossbeam_channel::SendError<Input>> {
    let mut sieve = ReplySieve::default();
    loop {
        match event::read().map(|event| sieve.sift(event)) {
            Ok(TerminalInput::Input(events)) => events
                .into_iter()
                .try_for_each(|event| inputs.send(Input::Event(event)))?,
            Ok(TerminalInput::Background(theme)) => inputs.send(Input::Background(theme))?,
            Err(_) => inputs.send(Input::End(2))?,
        }
    }
}

pub struct Screen {
    /// Its own destructor would print to a terminal that may be gone, and panic.
    terminal: ManuallyDrop<ratatui::Terminal<CrosstermBackend<BufWriter<Stdout>>>>,
    uses_mouse: bool,
}

impl Screen {
    /// Sends keys and signals to `inputs` from now on.
    pub fn open(uses_mouse: bool, inputs: Sender<Input>) -> io::Result<Self> {
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            if crate::source::dump::is_unpacking() {
                return;
            }
            give_back();
            report(panic);
            // Without one of its threads, the screen could go stale unnoticed.
            std::process::exit(101);
        }));
        #[cfg(unix)]
        watch_for_the_end(&inputs)?;
        let terminal = ratatui::Terminal::new(CrosstermBackend::new(BufWriter::with_capacity(
            1 << 16,
            io::stdout(),
        )))?;
        let screen = Self {
            terminal: ManuallyDrop::new(terminal),
            uses_mouse,
        };
        take(uses_mouse)?;
        // Never joined: once the terminal is gone, reading may never return.
        std::thread::spawn(move || read_input(&inputs));
        Ok(screen)
    }

    /// The answer, if there is one, comes as [`Input::Background`].
    pub fn ask_for_background(&mut self) -> io::Result<()> {
        if background_colour::may_ask() {
            execute!(io::stdout(), Print(background_colour::QUESTION))
        } else {
            Ok(())
        }
    }

    pub fn draw(&mut self, paint: impl FnOnce(&mut Frame<'_>)) -> io::Result<()> {
        self.terminal.draw(paint).map(drop)
    }

    /// Makes the next frame a whole one.
    pub fn forget_content(&mut self) -> io::Result<()> {
        execute!(
            self.terminal.backend_mut(),
            terminal::Clear(terminal::ClearType::All)
        )?;
        self.terminal.swap_buffers();
        Ok(())
    }

    pub fn use_mouse(&mut self, uses_mouse: bool) -> io::Result<()> {
        self.uses_mouse = uses_mouse;
        if uses_mouse {
            execute!(io::stdout(), EnableMouseCapture)
        } else {
            execute!(io::stdout(), DisableMouseCapture)
        }
    }

    pub fn ring(&mut self) -> io::Result<()> {
        execute!(io::stdout(), Print('\x07'))
    }

    pub fn copy(&mut self, text: &str) -> io::Result<()> {
        execute!(io::stdout(), CopyToClipboard::to_clipboard_from(text))
    }

    pub fn take_again(&mut self) -> io::Result<()> {
        // crossterm sets raw mode only if it believes it to be off.
        terminal::disable_raw_mode()?;
        take(self.uses_mouse)?;
        self.forget_content()
    }

    /// Returns once the shell has brought the process back.
    pub fn suspend(&mut self) -> io::Result<()> {
        give_back();
        #[cfg(unix)]
        {
            use rustix::process::{
                Signal, getpgrp, getpid, getsid, kill_current_process_group, kill_process,
            };
            // A whole pipeline must stop for its shell to notice. Where no shell controls jobs, the
            // group is the session's own, and stopping it would freeze whatever started this.
            if getsid(None).is_ok_and(|session| session != getpgrp()) {
                kill_current_process_group(Signal::STOP)
            } else {
                kill_process(getpid(), Signal::STOP)
            }?;
        }
        self.take_again()
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        give_back();
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;
    use portable_pty::{CommandBuilder, PtySize, native_pty_system};
    use std::io::Read;

    /// Runs itself again in a pseudo-terminal, where it panics.
    #[test]
    fn a_panic_on_any_thread_gives_the_terminal_back() {
        if std::env::var_os("IS_THE_PANICKING_COPY").is_some() {
            let _screen = Screen::open(true, crossbeam_channel::bounded(8).0).unwrap();
            _ = std::thread::spawn(|| panic!("on purpose")).join();
        }
        let pty = native_pty_system().openpty(PtySize::default()).unwrap();
        let before = pty.master.get_termios().unwrap().local_flags;
        let mut command = CommandBuilder::new(std::env::current_exe().unwrap());
        command.args(["--nocapture", "a_panic_on_any_thread"]);
        command.env("IS_THE_PANICKING_COPY", "1");
        command.env("RUST_BACKTRACE", "0");
        let mut child = pty.slave.spawn_command(command).unwrap();
        drop(pty.slave);
        let mut bytes = Vec::new();
        _ = pty
            .master
            .try_clone_reader()
            .unwrap()
            .read_to_end(&mut bytes);
        assert_eq!(child.wait().unwrap().exit_code(), 101);
        let mut parser = vt100::Parser::default();
        parser.process(&bytes);
        let screen = parser.screen();
        assert!(
            String::from_utf8_lossy(&bytes).contains("\x1b[?1049h")
                && screen.contents().contains("on purpose")
        );
        assert!(
            !screen.alternate_screen()
                && !screen.bracketed_paste()
                && screen.mouse_protocol_mode() == vt100::MouseProtocolMode::None
        );
        assert_eq!(pty.master.get_termios().unwrap().local_flags, before);
    }
}
