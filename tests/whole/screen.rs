//! The UI as a citizen of a real terminal.

use crate::support::{
    process::{BINARY, Home},
    terminal::Terminal,
    *,
};
use base64::Engine;
use rustix::process::{Pid, Signal, kill_process, test_kill_process};

fn pid(number: u32) -> Pid {
    Pid::from_raw(number as i32).unwrap()
}

fn is_taken(terminal: &Terminal) -> [bool; 4] {
    let screen = terminal.parser.screen();
    let is_raw =
        !format!("{:?}", terminal.master.get_termios().unwrap().local_flags).contains("ICANON");
    [
        is_raw,
        screen.alternate_screen(),
        screen.bracketed_paste(),
        screen.mouse_protocol_mode() != vt100::MouseProtocolMode::None,
    ]
}

#[test]
fn the_terminal_is_given_back_however_it_ends() {
    let home = Home::new();
    for (key, signal, code) in [
        ("q", None, 0),
        ("/x\x03", None, 0),
        ("", Some(Signal::TERM), 143),
        ("", Some(Signal::INT), 130),
    ] {
        let mut ui = home.ui(&[SAMPLE]);
        assert_eq!(is_taken(ui.shows("LOADED")), [true; 4]);
        ui.press(key);
        signal
            .into_iter()
            .for_each(|signal| kill_process(pid(ui.pid()), signal).unwrap());
        assert_eq!(ui.exit_code(), code);
        ui.until("the terminal as it was", |ui| {
            is_taken(ui) == [false; 4] && !ui.parser.screen().hide_cursor()
        });
    }
}

#[test]
fn it_suspends_and_comes_back() {
    let home = Home::new()
        .with("PS1", "ready> ")
        .with("CE", BINARY)
        .with("DUMP", SAMPLE);
    let mut shell = home.terminal((100, 30), "sh", &["-i"]);
    shell
        .shows("ready>")
        .press("\"$CE\" \"$DUMP\"\n")
        .shows("LOADED")
        .press("\x1a")
        .shows("Stopped");
    assert_eq!(is_taken(&shell)[1..], [false; 3]);
    shell
        .press("fg\n")
        .shows("LOADED")
        .press("?")
        .shows("Edit the filter");
    assert_eq!(is_taken(&shell), [true; 4]);
}

#[test]
fn it_exits_when_its_terminal_vanishes_even_without_a_signal() {
    use std::io::Read;
    let home = Home::new();
    let pty = portable_pty::native_pty_system()
        .openpty(portable_pty::PtySize::default())
        .unwrap();
    let name = pty.master.tty_name().unwrap();
    // It is not the process's controlling terminal, so no SIGHUP is sent.
    let ui = home.shell(&format!(
        "echo $$ > pid; exec \"$0\" --demo < {0} > {0}",
        name.display()
    ));
    pty.master
        .try_clone_reader()
        .unwrap()
        .read_exact(&mut [0; 500])
        .unwrap();
    assert!(test_kill_process(pid(home.read("pid").trim().parse().unwrap())).is_ok());
    drop(pty);
    assert!([2, 129].contains(&ui.finish().code));
}

#[test]
fn keys_work_while_events_are_piped_in() {
    let mut ui = Home::new().terminal(
        (100, 30),
        "sh",
        &["-c", "cat \"$1\" | \"$0\"", BINARY, SAMPLE],
    );
    ui.shows("LOADED standard input")
        .press("/user:elena\r")
        .shows("5 of ");
    assert_eq!(ui.press("q").exit_code(), 0);
}

#[test]
fn a_dump_of_one_event_has_no_histogram_but_one_match_keeps_it() {
    let home = Home::new();
    let events = [plain("first", T0), plain("second", T0 + 60_000)];
    home.write("one", ndjson(&events[..1]));
    home.write("two", ndjson(&events));
    home.ui(&["one"])
        .shows("LOADED")
        .shows("▶")
        .until("no histogram", |ui| !ui.text().contains(" per "));
    // The layout holds still while a filter is typed.
    home.ui(&["two"])
        .shows("LOADED")
        .press("/id=first\r")
        .shows("1 of 2")
        .shows(" per ");
}

#[test]
fn it_survives_resizing_and_without_colour_shows_its_selection() {
    let mut ui = Home::new()
        .with("NO_COLOR", "1")
        .ui(&[SAMPLE, "--no-mouse"]);
    ui.shows("LOADED");
    for (cols, rows) in [(1, 1), (200, 3), (7, 60), (100, 30)] {
        ui.master
            .resize(portable_pty::PtySize {
                rows,
                cols,
                ..Default::default()
            })
            .unwrap();
        ui.press("k2?\x1b[B\r1");
    }
    let screen = ui
        .press("\x0c/elena\r")
        .shows("5 of ")
        .shows("? help")
        .parser
        .screen()
        .clone();
    let cells = || {
        (0..30)
            .flat_map(|row| (0..100).map(move |column| (row, column)))
            .map(|(row, column)| screen.cell(row, column).unwrap())
    };
    assert!(cells().all(|cell| cell.fgcolor() == vt100::Color::Default));
    assert!(
        cells()
            .find(|cell| cell.contents() == "▶")
            .unwrap()
            .inverse()
    );
    assert!(!is_taken(&ui)[3]);
}

#[test]
fn the_mouse_selects_paste_filters_and_copies_go_by_osc_52() {
    let home = Home::new();
    let events = [plain("a", T0), plain("b", T0 + 1), plain("c", T0 + 2)];
    home.write("dump", ndjson(&events));
    let mut ui = home.ui(&["dump"]);
    let row = ui
        .shows("LOADED")
        .shows("▶")
        .text()
        .lines()
        .position(|line| line.contains("14:13:20 created"))
        .unwrap()
        + 1;
    for (input, event) in [
        (format!("\x1b[<0;20;{row}M\x1b[<0;20;{row}m"), &events[0]),
        (format!("\x1b[<65;20;{row}M"), &events[2]),
    ] {
        let wanted = format!(
            "\x1b]52;c;{}",
            base64::prelude::BASE64_STANDARD.encode(event.to_string())
        );
        ui.press(&input).press("y").until("a copy", |ui| {
            String::from_utf8_lossy(&ui.bytes).contains(&wanted)
        });
    }
    ui.press("\x1b[200~id=b\nq\x1b[201~").shows("/ id=b q");
}

#[test]
fn marks_and_notes_outlast_the_run_and_exports_ask_before_replacing() {
    let home = Home::new();
    home.write("dump", ndjson(&[plain("a", T0), plain("b", T0 + 1)]));
    home.ui(&["dump"])
        .shows("LOADED")
        .press("gnasked twice\r")
        .shows("note: asked twice")
        .press("q")
        .exit_code();
    assert_eq!(home.mode(".local/share/consent-explorer/notes.json"), 0o600);
    home.write("open.json", home.read("dump"));
    home.ui(&["open.json"])
        .shows("LOADED")
        .press("eopen.json\r")
        .shows("holds the events that are open");
    home.write("out.ndjson", "precious");
    let mut ui = home.ui(&["dump"]);
    ui.shows("LOADED")
        .press("M")
        .shows("1 of 2 events")
        .shows("note: asked twice")
        .press("Eout.ndjson\r")
        .shows("Replace it?");
    assert_eq!(home.read("out.ndjson"), "precious");
    ui.press("y").shows("Wrote out.ndjson with 1 event");
    assert_eq!(
        (ids(&home.read("out.ndjson")), home.mode("out.ndjson")),
        (vec!["a".into()], 0o600)
    );
}

#[test]
fn the_colours_follow_the_terminals_background_and_its_reply_is_no_key() {
    for (reply, accent) in [
        ("", 63),
        ("\x1b]11;rgb:ffff/ffff/ffff\x1b\\", 25),
        ("\x1b]11;rgb:1e/1e/1e\x07", 111),
    ] {
        let mut ui = Home::new().ui(&[SAMPLE]);
        ui.shows("LOADED")
            .press(&format!("/user:el{reply}ena\r"))
            .shows("/ user:elena")
            .shows("5 of 12");
        assert_has(&String::from_utf8_lossy(&ui.bytes), "\x1b]11;?");
        assert_eq!(
            ui.parser.screen().cell(1, 1).unwrap().fgcolor(),
            vt100::Color::Idx(accent)
        );
    }
}
