//! How the UI treats a real terminal: its modes, signals, the mouse, the clipboard and colours.

use crate::support::{
    MINUTE, SAMPLE, T0, assert_contains, event_line, ids, plain,
    process::{BINARY, DEFAULT_SIZE, Home},
    terminal::{Size, Terminal},
};
use base64::{Engine, prelude::BASE64_STANDARD};
use portable_pty::{PtySize, native_pty_system};
use rustix::process::{Pid, Signal, kill_process, test_kill_process};
use serde_json::Value;
use std::io::Read;
use vt100::{Cell, Color, MouseProtocolMode};

const CTRL_C: &str = "\x03";
const CTRL_L: &str = "\x0c";
const CTRL_Z: &str = "\x1a";
const DOWN: &str = "\x1b[B";

fn pid(number: u32) -> Pid {
    Pid::from_raw(number as i32).unwrap()
}

/// The terminal modes that the UI turns on, and must turn off again.
#[derive(Debug, PartialEq)]
struct Modes {
    raw: bool,
    alternate_screen: bool,
    bracketed_paste: bool,
    mouse: bool,
}

const ALL_ON: Modes = Modes {
    raw: true,
    alternate_screen: true,
    bracketed_paste: true,
    mouse: true,
};
const ALL_OFF: Modes = Modes {
    raw: false,
    alternate_screen: false,
    bracketed_paste: false,
    mouse: false,
};

fn modes(terminal: &Terminal) -> Modes {
    let screen = terminal.parser.screen();
    let flags = terminal.master.get_termios().unwrap().local_flags;
    Modes {
        raw: !format!("{flags:?}").contains("ICANON"),
        alternate_screen: screen.alternate_screen(),
        bracketed_paste: screen.bracketed_paste(),
        mouse: screen.mouse_protocol_mode() != MouseProtocolMode::None,
    }
}

/// Checks that after `end`, the UI exits with `code` and leaves the terminal as it found it.
#[track_caller]
fn assert_terminal_is_restored(code: u32, end: impl FnOnce(&mut Terminal)) {
    let home = Home::new();
    let mut ui = home.ui(&[SAMPLE]);
    assert_eq!(modes(ui.shows("LOADED")), ALL_ON);

    end(&mut ui);
    assert_eq!(ui.exit_code(), code);
    ui.until("the terminal to be restored", |ui| {
        modes(ui) == ALL_OFF && !ui.parser.screen().hide_cursor()
    });
}

#[test]
fn quitting_restores_the_terminal() {
    assert_terminal_is_restored(0, |ui| {
        ui.press("q");
    });
}

#[test]
fn ctrl_c_while_typing_a_filter_restores_the_terminal() {
    assert_terminal_is_restored(0, |ui| {
        ui.press(&format!("/x{CTRL_C}"));
    });
}

#[test]
fn sigterm_restores_the_terminal() {
    assert_terminal_is_restored(143, |ui| kill_process(pid(ui.pid()), Signal::TERM).unwrap());
}

#[test]
fn sigint_restores_the_terminal() {
    assert_terminal_is_restored(130, |ui| kill_process(pid(ui.pid()), Signal::INT).unwrap());
}

#[test]
fn the_ui_suspends_and_resumes() {
    let home = Home::new()
        .env("PS1", "ready> ")
        .env("CE", BINARY)
        .env("DUMP", SAMPLE);
    let mut shell = home.terminal(DEFAULT_SIZE, "sh", &["-i"]);
    shell
        .shows("ready>")
        .press("\"$CE\" \"$DUMP\"\n")
        .shows("LOADED");

    shell.press(CTRL_Z).shows("Stopped");
    // Raw mode is left out, since a shell may turn it on for its own line editor.
    let suspended = Modes {
        raw: false,
        ..modes(&shell)
    };
    assert_eq!(suspended, ALL_OFF);

    shell.press("fg\n").shows("LOADED");
    shell.press("?").shows("Edit the filter");
    assert_eq!(modes(&shell), ALL_ON);
}

#[test]
fn the_ui_exits_when_its_terminal_vanishes_even_without_a_signal() {
    let home = Home::new();
    let pty = native_pty_system().openpty(PtySize::default()).unwrap();
    let device = pty.master.tty_name().unwrap();
    // It is not the process's controlling terminal, so no SIGHUP is sent.
    let ui = home.shell(&format!(
        "echo $$ > pid; exec \"$0\" --demo < {0} > {0}",
        device.display()
    ));

    let mut output = pty.master.try_clone_reader().unwrap();
    output.read_exact(&mut [0; 500]).unwrap();
    let ui_pid = pid(home.read("pid").trim().parse().unwrap());
    assert!(test_kill_process(ui_pid).is_ok(), "it exited too early");

    drop(output);
    drop(pty);
    let done = ui.finish();
    assert!([2, 129].contains(&done.code), "{done:?}");
}

#[test]
fn keys_work_while_events_are_piped_in() {
    let home = Home::new();
    let mut ui = home.terminal(
        DEFAULT_SIZE,
        "sh",
        &["-c", "cat \"$1\" | \"$0\"", BINARY, SAMPLE],
    );
    ui.shows("LOADED standard input");
    ui.press("/user:elena\r").shows("5 of ");
    assert_eq!(ui.press("q").exit_code(), 0);
}

#[test]
fn a_file_named_as_a_command_still_opens() {
    for name in ["check", "diff", "watch", "import"] {
        let home = Home::with_file(name, event_line("a"));
        home.ui(&[name])
            .until(&format!("the file `{name}`"), |ui| {
                ui.text().contains("LOADED")
            })
            .shows("1 event");
    }
}

#[test]
fn a_dump_of_one_event_has_no_histogram() {
    let home = Home::with_dump(&[plain("first", T0)]);
    let mut ui = home.ui(&["dump"]);
    ui.shows("LOADED").shows("▶");
    ui.until("no histogram", |ui| !ui.text().contains(" per "));
}

/// The layout must hold still while a filter is typed.
#[test]
fn a_filter_with_one_match_keeps_the_histogram() {
    let home = Home::with_dump(&[plain("first", T0), plain("second", T0 + MINUTE)]);
    let mut ui = home.ui(&["dump"]);
    ui.shows("LOADED");
    ui.press("/id=first\r").shows("1 of 2").shows(" per ");
}

/// Redraws the screen, and waits until it shows a filtered list of the sample.
fn redraw_and_filter(ui: &mut Terminal) {
    ui.press(&format!("{CTRL_L}/elena\r"))
        .shows("5 of ")
        .shows("? help");
}

#[test]
fn the_ui_survives_keys_at_extreme_sizes() {
    let home = Home::new().env("NO_COLOR", "1");
    let mut ui = home.ui(&[SAMPLE, "--no-mouse"]);
    ui.shows("LOADED");

    for (columns, rows) in [(1, 1), (200, 3), (7, 60), (100, 30)] {
        ui.master.resize(Size { columns, rows }.into()).unwrap();
        ui.press(&format!("k2?{DOWN}\r1"));
    }
    redraw_and_filter(&mut ui);
}

fn cells(ui: &Terminal) -> Vec<&Cell> {
    let screen = ui.parser.screen();
    let mut cells = Vec::new();
    for row in 0..DEFAULT_SIZE.rows {
        for column in 0..DEFAULT_SIZE.columns {
            cells.push(screen.cell(row, column).unwrap());
        }
    }
    cells
}

#[test]
fn no_color_uses_no_colour_and_shows_the_selection_in_reverse_video() {
    let home = Home::new().env("NO_COLOR", "1");
    let mut ui = home.ui(&[SAMPLE]);
    redraw_and_filter(ui.shows("LOADED"));

    let cells = cells(&ui);
    assert!(cells.iter().all(|cell| cell.fgcolor() == Color::Default));
    let cursor = cells.iter().find(|cell| cell.contents() == "▶").unwrap();
    assert!(cursor.inverse());
}

#[test]
fn no_mouse_leaves_the_mouse_to_the_terminal() {
    let home = Home::new();
    let mut ui = home.ui(&[SAMPLE, "--no-mouse"]);
    assert!(!modes(ui.shows("LOADED")).mouse);
}

fn home_with_three_events() -> Home {
    Home::with_dump(&[plain("a", T0), plain("b", T0 + 1), plain("c", T0 + 2)])
}

/// Clicks the first event of the list, and returns its screen row, counted from 1.
fn click_first_event(ui: &mut Terminal) -> usize {
    let screen = ui.shows("LOADED").shows("▶").text();
    let index = screen
        .lines()
        .position(|line| line.contains("14:13:20 created"))
        .unwrap();
    let row = index + 1;
    ui.press(&format!("\x1b[<0;20;{row}M\x1b[<0;20;{row}m"));
    row
}

/// Copies the selected event, and waits until `expected` is sent to the clipboard through OSC 52.
#[track_caller]
fn assert_copies(ui: &mut Terminal, expected: &Value) {
    let sequence = format!("\x1b]52;c;{}", BASE64_STANDARD.encode(expected.to_string()));
    ui.press("y").until("a copy", |ui| {
        String::from_utf8_lossy(&ui.bytes).contains(&sequence)
    });
}

#[test]
fn a_click_selects_an_event() {
    let home = home_with_three_events();
    let mut ui = home.ui(&["dump"]);
    click_first_event(&mut ui);
    assert_copies(&mut ui, &plain("a", T0));
}

#[test]
fn the_wheel_moves_the_selection() {
    let home = home_with_three_events();
    let mut ui = home.ui(&["dump"]);
    let row = click_first_event(&mut ui);
    assert_copies(&mut ui, &plain("a", T0));

    ui.press(&format!("\x1b[<65;20;{row}M"));
    assert_copies(&mut ui, &plain("c", T0 + 2));
}

#[test]
fn pasted_text_goes_into_the_filter_and_is_not_taken_for_keys() {
    let home = home_with_three_events();
    let mut ui = home.ui(&["dump"]);
    ui.shows("LOADED");
    ui.press("\x1b[200~id=b\nq\x1b[201~").shows("/ id=b q");
}

/// Returns a home with the events `a` and `b`, in which an earlier run has written a note on `a`.
fn home_with_note() -> Home {
    let home = Home::with_dump(&[plain("a", T0), plain("b", T0 + 1)]);
    let mut ui = home.ui(&["dump"]);
    ui.shows("LOADED");
    ui.press("gnasked twice\r").shows("note: asked twice");
    ui.press("q").exit_code();
    home
}

/// Opens the UI in a [`home_with_note`], and shows only the marked event.
fn show_marked_events(home: &Home) -> Terminal {
    let mut ui = home.ui(&["dump"]);
    ui.shows("LOADED").press("M").shows("1 of 2 events");
    ui
}

#[test]
fn only_its_owner_can_read_the_notes_file() {
    assert_eq!(
        home_with_note().mode(".local/share/consent-explorer/notes.json"),
        0o600
    );
}

#[test]
fn marks_and_notes_outlast_the_run() {
    let home = home_with_note();
    show_marked_events(&home).shows("note: asked twice");
}

#[test]
fn an_export_does_not_replace_the_open_dump() {
    let home = Home::with_file("open.json", event_line("a"));
    let mut ui = home.ui(&["open.json"]);
    ui.shows("LOADED");
    ui.press("eopen.json\r")
        .shows("holds the events that are open");
}

#[test]
fn an_export_asks_before_it_replaces_a_file() {
    let home = home_with_note();
    home.write("out.ndjson", "precious");
    let mut ui = show_marked_events(&home);

    ui.press("Eout.ndjson\r").shows("Replace it?");
    assert_eq!(home.read("out.ndjson"), "precious");

    ui.press("y").shows("Wrote out.ndjson with 1 event");
    assert_eq!(ids(&home.read("out.ndjson")), ["a"]);
    assert_eq!(home.mode("out.ndjson"), 0o600);
}

/// Returns the accent colour after the terminal has answered the query for its background.
///
/// The reply arrives in the middle of a filter that is being typed, and must not become part of it.
#[track_caller]
fn accent_after(reply: &str) -> Color {
    let home = Home::new();
    let mut ui = home.ui(&[SAMPLE]);
    ui.shows("LOADED");
    ui.press(&format!("/user:el{reply}ena\r"))
        .shows("/ user:elena")
        .shows("5 of 12");

    assert_contains(&String::from_utf8_lossy(&ui.bytes), "\x1b]11;?");
    ui.parser.screen().cell(1, 1).unwrap().fgcolor()
}

#[test]
fn an_unknown_background_gets_the_neutral_colours() {
    assert_eq!(accent_after(""), Color::Idx(63));
}

#[test]
fn a_light_background_gets_dark_colours() {
    assert_eq!(
        accent_after("\x1b]11;rgb:ffff/ffff/ffff\x1b\\"),
        Color::Idx(25)
    );
}

#[test]
fn a_dark_background_gets_light_colours() {
    assert_eq!(accent_after("\x1b]11;rgb:1e/1e/1e\x07"), Color::Idx(111));
}
