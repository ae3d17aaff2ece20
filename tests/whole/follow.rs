//! `--follow` on files, and `--max-memory`.

use crate::support::{process::Home, *};
use std::{fs, io::Write};

#[test]
fn following_survives_rotation_half_lines_and_new_files() {
    let (home, line) = (Home::new(), |id| format!("{}\n", plain(id, T0)));
    let append = |name: &str, text: &str| {
        fs::File::options()
            .append(true)
            .open(home.path(name))
            .unwrap()
            .write_all(text.as_bytes())
            .unwrap()
    };
    home.write("logs/log", line("a") + &line("b")[..40]);
    let tail = home.start(&["query", "-f", "logs"]);
    tail.wait_for_lines(1);
    append("logs/log", &line("b")[40..]);
    tail.wait_for_lines(2);

    fs::rename(home.path("logs/log"), home.path("moved")).unwrap();
    append("moved", &line("c"));
    home.write("logs/log", line("d"));
    tail.wait_for_lines(4);

    fs::copy(home.path("logs/log"), home.path("logs/log.1")).unwrap();
    home.write("logs/log", line("e") + &line("f"));
    home.write("logs/deeper/new", line("g"));
    tail.wait_for_lines(7);
    fs::rename(home.path("logs"), home.path("gone")).unwrap();
    tail.wait_for_complaint("logs is not being followed");
    let done = tail.stop();
    assert_eq!(
        (done.code, sorted(ids(&done.out)).concat()),
        (0, "abcdefg".into()),
        "{}",
        done.err
    );
}

const HEADER: &str = "id,time,purpose,state\n";

#[test]
fn a_followed_table_keeps_its_header_and_its_last_row() {
    let home = Home::new();
    home.write("log", format!("{HEADER}a,1,News,allow\n"));
    let tail = home.start(&["query", "-f", "log"]);
    tail.wait_for_lines(1);
    home.write("log", "b,2,News,deny\n");
    tail.wait_for_lines(2);
    fs::rename(home.path("log"), home.path("log.1")).unwrap();
    home.write("log", "c,3,\"{}\",deny\nd,4,News,deny");
    let done = tail.stop();
    assert_eq!(
        (done.code, ids(&done.out).concat()),
        (0, "abcd".into()),
        "{}",
        done.err
    );
}

#[test]
fn a_stray_quote_costs_one_row_and_stalls_no_tail() {
    let home = Home::new();
    home.write(
        "log",
        format!("{HEADER}a,1,\"News,allow\nb,2,News,deny\nc,3,\"News,allow\nd,4,News,deny\n"),
    );
    let (tail, once) = (
        home.start(&["query", "-f", "log"]),
        home.run(&["query", "log"]),
    );
    tail.wait_for_lines(2);
    for done in [tail.stop(), once] {
        assert_eq!((done.code, ids(&done.out).concat()), (1, "bd".into()));
        ["log:2: ", "log:4: ", "never closed"]
            .iter()
            .for_each(|part| assert_has(&done.err, part));
    }
}

#[test]
fn a_stop_takes_the_last_row_of_a_pipe_that_stays_open() {
    let home = Home::new();
    let tail = home.shell(r#"mkfifo pipe; exec 3<> pipe; printf 'id,time,state\na,1,allow\nb,2,deny' >&3; exec "$0" query -f pipe"#);
    tail.wait_for_lines(1);
    assert_eq!(ids(&tail.stop().out), ["a", "b"]);
}

#[test]
fn a_folder_may_have_more_files_than_a_process_has_handles() {
    let home = Home::new();
    (0..300).for_each(|number| {
        home.write(
            &format!("logs/{number}"),
            ndjson(&[plain(&format!("e{number}"), T0)]),
        )
    });
    let tail = home.shell(r#"ulimit -n 64; exec "$0" query -f logs"#);
    tail.wait_for_lines(300);
    home.write("logs/0", ndjson(&[plain("e0", T0), plain("added", T0)]));
    tail.wait_for_lines(301);
    let done = tail.stop();
    assert_eq!((done.code, ids(&done.out).len()), (0, 301), "{}", done.err);
}

#[test]
fn events_stay_whole_after_their_file_is_gone() {
    let home = Home::new();
    home.write("log", ndjson(&[plain("a", T0)]));
    let mut ui = home.ui(&["-f", "log"]);
    ui.shows("1 event");
    home.write("log", ndjson(&[plain("b", T0 + 1)]));
    ui.shows("2 events");
    fs::remove_file(home.path("log")).unwrap();
    ui.press("g\rr").shows(r#""consent_id": "c-a""#);
}

#[test]
fn a_report_does_not_vouch_for_a_rotated_file_with_its_successor() {
    let home = Home::new();
    home.write("log", ndjson(&[plain("a", T0)]));
    let mut ui = home.ui(&["-f", "log"]);
    ui.shows("1 event");
    home.write("next", ndjson(&[plain("b", T0 + 1), plain("c", T0 + 2)]));
    fs::rename(home.path("next"), home.path("log")).unwrap();
    ui.shows("3 events")
        .press("R\x15r.html\r")
        .shows("Wrote r.html");
    let report = fs::read_to_string(home.path("r.html")).unwrap();
    assert_has(&report, "log: was replaced by a later file");
    assert_eq!(report.matches("bytes, SHA-256").count(), 1);
}

#[test]
fn a_file_that_does_not_fit_stops_and_a_tail_drops_its_oldest() {
    let home = Home::new();
    let events = home.out(&["generate", "--count", "12000"]);
    home.write("big", &events);
    assert_has(
        &home.refusal(&["query", "big", "--max-memory", "3MB"]),
        "--since",
    );
    assert_eq!(
        home.out(&["query", "big", "--max-memory", "3MB", "--unsorted"]),
        events
    );
    home.ui(&["big", "--max-memory", "3MB"])
        .shows("STOPPED")
        .shows("do not fit");

    home.write("log", "");
    let mut ui = home.ui(&["-f", "log", "--max-memory", "3MB"]);
    ui.shows("No events yet");
    home.write(
        "log",
        events
            + &ndjson(&[event(
                "z",
                T0 * 2,
                serde_json::json!({"username": "the-last"}),
            )]),
    );
    ui.shows("the-last").shows("Complete from 2026-");
    let lack = "were dropped to stay within";
    ui.press("s")
        .shows("INCOMPLETE: events before 2026-")
        .press("Rr.md\r")
        .shows("Wrote r.md");
    assert_has(home.read("r.md").split("## State").next().unwrap(), lack);
    ui.press("1ee.csv\r")
        .shows("Wrote e.csv")
        .shows("INCOMPLETE");
}
