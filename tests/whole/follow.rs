//! `--follow` on files, and `--max-memory`. A *tail* is a run that follows its sources.

use crate::support::{
    T0, assert_contains, assert_contains_all, event, event_line, ids, ndjson, plain,
    process::{Done, Home, Running},
    sorted, words,
};
use serde_json::json;
use std::fs;

const HEADER: &str = "id,time,purpose,state\n";

/// Starts with the event `a` and half of `b` in `logs/log`, and then completes `b`.
fn start_on_half_a_line(home: &Home) -> Running {
    let line = event_line("b");
    let (first_half, second_half) = line.split_at(40);
    home.write("logs/log", event_line("a") + first_half);
    let tail = home.start(&["query", "-f", "logs"]);
    tail.wait_for_lines(1);

    home.append("logs/log", second_half);
    tail.wait_for_lines(2);
    tail
}

/// Moves the log away, adds `c` to the moved file, and starts a new log with `d`.
fn rotate_by_renaming(home: &Home, tail: &Running) {
    fs::rename(home.path("logs/log"), home.path("moved")).unwrap();
    home.append("moved", &event_line("c"));
    home.write("logs/log", event_line("d"));
    tail.wait_for_lines(4);
}

/// Copies the log, overwrites it with `e` and `f`, and adds `g` in a new folder.
fn rotate_by_copying_and_add_a_file(home: &Home, tail: &Running) {
    fs::copy(home.path("logs/log"), home.path("logs/log.1")).unwrap();
    home.write("logs/log", event_line("e") + &event_line("f"));
    home.write("logs/deeper/new", event_line("g"));
    tail.wait_for_lines(7);
}

#[test]
fn following_survives_rotation_half_lines_and_new_files() {
    let home = Home::new();
    let tail = start_on_half_a_line(&home);
    rotate_by_renaming(&home, &tail);
    rotate_by_copying_and_add_a_file(&home, &tail);

    fs::rename(home.path("logs"), home.path("gone")).unwrap();
    tail.wait_for_stderr("logs is not being followed");

    let done = tail.stop();
    done.assert_code(0);
    assert_eq!(sorted(ids(&done.out)), words("a b c d e f g"));
}

#[test]
fn a_followed_table_keeps_its_header_and_its_last_row() {
    let home = Home::with_file("log", format!("{HEADER}a,1,News,allow\n"));
    let tail = home.start(&["query", "-f", "log"]);
    tail.wait_for_lines(1);

    home.write("log", "b,2,News,deny\n");
    tail.wait_for_lines(2);

    fs::rename(home.path("log"), home.path("log.1")).unwrap();
    home.write("log", "c,3,\"{}\",deny\nd,4,News,deny");
    let done = tail.stop();
    done.assert_code(0);
    assert_eq!(ids(&done.out), ["a", "b", "c", "d"]);
}

fn home_with_stray_quotes() -> Home {
    let rows = "a,1,\"News,allow\nb,2,News,deny\nc,3,\"News,allow\nd,4,News,deny\n";
    Home::with_file("log", format!("{HEADER}{rows}"))
}

#[track_caller]
fn assert_only_the_quoted_rows_are_lost(done: &Done) {
    done.assert_code(1);
    assert_eq!(ids(&done.out), ["b", "d"]);
    assert_contains_all(&done.err, &["log:2: ", "log:4: ", "never closed"]);
}

#[test]
fn a_stray_quote_costs_one_row() {
    assert_only_the_quoted_rows_are_lost(&home_with_stray_quotes().run(&["query", "log"]));
}

#[test]
fn a_stray_quote_does_not_stall_a_tail() {
    let home = home_with_stray_quotes();
    let tail = home.start(&["query", "-f", "log"]);
    tail.wait_for_lines(2);
    assert_only_the_quoted_rows_are_lost(&tail.stop());
}

#[test]
fn a_stop_takes_the_last_row_of_a_pipe_that_stays_open() {
    let home = Home::new();
    let tail = home.shell(
        r#"mkfifo pipe; exec 3<> pipe
        printf 'id,time,state\na,1,allow\nb,2,deny' >&3
        exec "$0" query -f pipe"#,
    );
    tail.wait_for_lines(1);
    assert_eq!(ids(&tail.stop().out), ["a", "b"]);
}

#[test]
fn a_folder_may_have_more_files_than_a_process_has_handles() {
    let home = Home::new();
    for number in 0..300 {
        home.write(&format!("logs/{number}"), event_line(&format!("e{number}")));
    }
    let tail = home.shell(r#"ulimit -n 64; exec "$0" query -f logs"#);
    tail.wait_for_lines(300);

    home.write("logs/0", event_line("e0") + &event_line("added"));
    tail.wait_for_lines(301);

    let done = tail.stop();
    done.assert_code(0);
    assert_eq!(ids(&done.out).len(), 301);
}

#[test]
fn events_stay_whole_after_their_file_is_gone() {
    let home = Home::with_file("log", event_line("a"));
    let mut ui = home.ui(&["-f", "log"]);
    ui.shows("1 event");

    home.write("log", ndjson(&[plain("b", T0 + 1)]));
    ui.shows("2 events");

    fs::remove_file(home.path("log")).unwrap();
    ui.press("g\rr").shows(r#""consent_id": "c-a""#);
}

#[test]
fn a_report_does_not_vouch_for_a_rotated_file_with_its_successor() {
    let home = Home::with_file("log", event_line("a"));
    let mut ui = home.ui(&["-f", "log"]);
    ui.shows("1 event");

    home.write("next", ndjson(&[plain("b", T0 + 1), plain("c", T0 + 2)]));
    fs::rename(home.path("next"), home.path("log")).unwrap();
    ui.shows("3 events");

    ui.press("R\x15r.html\r").shows("Wrote r.html");
    let report = home.read("r.html");
    assert_contains(&report, "log: was replaced by a later file");
    assert_eq!(report.matches("bytes, SHA-256").count(), 1);
}

/// Returns more events than fit in 3 MB of memory. They are generated once for all tests.
fn too_many_events() -> &'static str {
    static EVENTS: std::sync::OnceLock<String> = std::sync::OnceLock::new();
    EVENTS.get_or_init(|| Home::new().out(&["generate", "--count", "12000"]))
}

#[test]
fn a_file_that_does_not_fit_in_memory_is_refused_with_a_remedy() {
    let home = Home::with_file("big", too_many_events());
    assert_contains(
        &home.refusal(&words("query big --max-memory 3MB")),
        "--since",
    );
}

#[test]
fn unsorted_streams_a_file_that_does_not_fit_in_memory() {
    let home = Home::with_file("big", too_many_events());
    assert_eq!(
        home.out(&words("query big --max-memory 3MB --unsorted")),
        too_many_events()
    );
}

#[test]
fn the_screen_stops_loading_a_file_that_does_not_fit_in_memory() {
    let home = Home::with_file("big", too_many_events());
    home.ui(&["big", "--max-memory", "3MB"])
        .shows("STOPPED")
        .shows("do not fit");
}

#[test]
fn a_tail_drops_its_oldest_events_and_every_answer_says_so() {
    let home = Home::with_file("log", "");
    let mut ui = home.ui(&["-f", "log", "--max-memory", "3MB"]);
    ui.shows("No events yet");

    let newest = event("z", T0 * 2, json!({"username": "the-last"}));
    home.write("log", format!("{}{newest}\n", too_many_events()));
    ui.shows("the-last").shows("Complete from 2026-");

    ui.press("s").shows("INCOMPLETE: events before 2026-");

    ui.press("Rr.md\r").shows("Wrote r.md");
    let report = home.read("r.md");
    let opening = report.split("## State").next().unwrap();
    assert_contains(opening, "were dropped to stay within");

    ui.press("1ee.csv\r")
        .shows("Wrote e.csv")
        .shows("INCOMPLETE");
}
