//! `--save` appends every event to a file, once, and never destroys what the file holds. The tests
//! that resume from a tenant are in `save_tenant`.

use crate::support::{
    JSON, SAMPLE, T0, assert_contains, column, deliver, event, event_line, ids, ndjson, plain,
    post,
    process::{BINARY, Home, Running},
    terminal::{Size, Terminal},
    wait_for, words,
};
use serde_json::Value;

const LISTEN_AND_SAVE: &str = "query --listen 127.0.0.1:0 --save kept";
const FILTER_MASK_AND_SAVE: &str = "query in -q id=a --mask --save kept --count";
const SAVE: &str = "query in --save kept";

/// A limit on the size of files, which stands in for a full disk.
const SMALL_DISK: &str = "ulimit -f 4";

fn home_with_two_events() -> Home {
    Home::with_file("in", ndjson(&[plain("a", T0), plain("b", T0 + 1)]))
}

#[test]
fn every_event_is_saved_unmasked_whatever_the_filter() {
    let home = home_with_two_events();
    assert_eq!(home.out(&words(FILTER_MASK_AND_SAVE)), "1\n");
    assert_eq!(home.read("kept"), home.read("in"));
}

#[test]
fn only_its_owner_can_read_the_saved_file() {
    let home = home_with_two_events();
    home.out(&words(FILTER_MASK_AND_SAVE));
    assert_eq!(home.mode("kept"), 0o600);
}

#[test]
fn a_second_run_leaves_the_saved_file_as_it_is() {
    let home = home_with_two_events();
    home.out(&words(FILTER_MASK_AND_SAVE));

    assert_eq!(home.out(&words(FILTER_MASK_AND_SAVE)), "1\n");
    assert_eq!(home.read("kept"), home.read("in"));
    assert_eq!(home.mode("kept"), 0o600);
}

#[test]
fn a_file_that_another_process_saves_to_is_refused() {
    let home = Home::new();
    let listener = home.start(&words(LISTEN_AND_SAVE));
    listener.wait_for_stderr("listening on http://");
    assert_contains(
        &home.refusal(&["query", SAMPLE, "--save", "kept"]),
        "another",
    );
}

#[test]
fn a_webhook_is_acknowledged_only_once_it_is_on_disk() {
    let home = Home::new();
    let listener = home.shell(&format!("{SMALL_DISK}; exec \"$0\" {LISTEN_AND_SAVE}"));
    let address = listener.address();

    let mut acknowledged = 0;
    for number in 0..100 {
        let status = deliver(&address, &plain(&format!("e{number}"), T0));
        if status == 503 {
            break;
        }
        assert_eq!(status, 200);
        acknowledged += 1;
        assert_eq!(
            ids(&home.read("kept")).len(),
            acknowledged,
            "acknowledged too early"
        );
    }
    assert!(acknowledged > 2);

    listener.wait_for_stderr("events are not being saved");
    listener.stop().assert_code(2);
    assert_eq!(ids(&home.read("kept")).len(), acknowledged);
}

/// Checks that all events are saved although the reader of the output leaves after one line, and
/// returns the standard error.
#[track_caller]
fn save_with_closed_pipe(flag: &str) -> String {
    let home = Home::new();
    let events = home.out(&["generate", "--count", "3000"]);
    home.write("in", &events);

    let done = home
        .shell(&format!("\"$0\" {SAVE} {flag} | head -n 1"))
        .finish();
    assert!(home.read("kept") == events, "the saved events differ");
    done.err
}

#[test]
fn a_closed_pipe_does_not_cut_the_saved_file_short() {
    assert_eq!(save_with_closed_pipe("--unsorted"), "");
}

#[test]
fn a_closed_pipe_ends_a_tail_after_what_exists_is_saved() {
    assert_contains(&save_with_closed_pipe("--follow"), "the tail has ended");
}

#[test]
fn an_event_of_another_tenant_is_no_repeat() {
    let home = Home::new();
    for tenant in ["one", "two", "one"] {
        let listener = home.start(&words(LISTEN_AND_SAVE));
        for id in ["", "same"] {
            let mut event = plain(id, T0);
            event["tenantname"] = tenant.into();
            assert_eq!(deliver(&listener.address(), &event), 200);
        }
    }
    assert_eq!(
        column(&home.read("kept"), "tenantname"),
        ["one", "one", "two", "two"]
    );
}

/// Returns an event with 12,000 fields of its own. Two of them pass the limit on distinct fields.
fn wide_event(id: &str) -> Value {
    let fields = (0..12_000)
        .map(|number| (format!("{id}{number}"), 1))
        .collect();
    event(id, T0, fields)
}

#[test]
fn a_delivery_beyond_the_limit_on_fields_is_refused_even_after_a_restart() {
    let home = Home::new();
    for small_id in ["c", "d"] {
        let listener = home.start(&words(&format!("{LISTEN_AND_SAVE} --count")));
        let address = listener.address();
        assert_eq!(deliver(&address, &wide_event("a")), 200);
        assert_eq!(deliver(&address, &wide_event("b")), 400);
        assert_eq!(deliver(&address, &plain(small_id, T0)), 200);
    }
    assert_eq!(ids(&home.out(&["query", "kept"])), ["a", "c", "d"]);
}

#[test]
fn a_saved_event_beyond_the_limit_on_fields_costs_only_itself() {
    let home = Home::with_file(
        "kept",
        ndjson(&[wide_event("a"), wide_event("b"), plain("c", T0)]),
    );
    let done = home.run(&["query", "kept", "--save", "kept"]);

    done.assert_code(1);
    assert_eq!(ids(&done.out), ["a", "c"]);
    assert_contains(
        &done.err,
        "kept:2: the event has fields that would pass the limit of 20000",
    );
}

/// Waits until the screen shows the listener's URL, and returns its `HOST:PORT`.
fn address_on_screen(ui: &mut Terminal) -> String {
    let screen = ui.shows("http://").text();
    let after_scheme = screen.split("http://").nth(1).unwrap();
    after_scheme.split(' ').next().unwrap().into()
}

/// Delivers events until one gets a 503, and returns its id.
fn deliver_until_refused(address: &str) -> String {
    for number in 0..100 {
        let id = format!("e{number}");
        if deliver(address, &plain(&id, T0)) == 503 {
            return id;
        }
    }
    panic!("no delivery was refused");
}

#[test]
fn a_full_disk_is_shown_and_writing_resumes_once_there_is_room() {
    let home = Home::new();
    let line = format!("{SMALL_DISK}; exec \"$0\" --listen 127.0.0.1:0 --save kept");
    let size = Size {
        columns: 120,
        rows: 30,
    };
    let mut ui = home.terminal(size, "sh", &["-c", &line, BINARY]);
    let address = address_on_screen(&mut ui);

    let refused = deliver_until_refused(&address);
    ui.shows("cannot write to kept");

    home.write("kept", "");
    assert_eq!(deliver(&address, &plain("later", T0)), 200);
    assert_eq!(ids(&home.read("kept")), [refused.as_str(), "later"]);
}

#[test]
fn a_full_disk_fails_a_command_before_it_answers() {
    let line = format!("{SMALL_DISK}; exec \"$0\" query {SAMPLE} --save other --count");
    let done = Home::new().shell(&line).finish();
    done.assert_code(2);
    assert_eq!(done.out, "");
    assert_contains(&done.err, "cannot write to other");
}

/// Returns a home in which `in` holds the event `a`, and the saved file already holds `content`.
fn home_with_saved(content: &str) -> Home {
    let home = Home::with_file("in", plain("a", T0).to_string());
    home.write("kept", content);
    home
}

#[track_caller]
fn assert_foreign_file_is_left_alone(content: &str) {
    let home = home_with_saved(content);
    assert_contains(&home.refusal(&words(SAVE)), "choose another file");
    assert_eq!(home.read("kept"), content);
}

/// Returns the start of an Elasticsearch reply, which holds one whole event.
fn truncated_search_reply() -> String {
    let event = plain("a", T0);
    format!(r#"{{"took":3,"hits":{{"hits":[{{"_source":{event}}},{{"_sou"#)
}

#[test]
fn a_text_file_is_not_saved_to() {
    assert_foreign_file_is_left_alone("Dear reader\n");
}

#[test]
fn truncated_json_of_another_program_is_not_saved_to() {
    assert_foreign_file_is_left_alone(r#"{"other":["a""#);
}

#[test]
fn a_truncated_search_reply_is_not_saved_to() {
    assert_foreign_file_is_left_alone(&truncated_search_reply());
}

#[test]
fn a_binary_file_is_not_saved_to() {
    assert_foreign_file_is_left_alone("\0\0\0");
}

#[test]
fn a_foreign_last_line_after_saved_events_is_kept_and_terminated() {
    let content = event_line("a") + &truncated_search_reply();
    let home = home_with_saved(&content);
    home.out(&words(SAVE));
    assert_eq!(home.read("kept"), content + "\n");
}

/// Returns the first 50 bytes of an event, as a write that was interrupted leaves them.
fn torn_event() -> String {
    event_line("a")[..50].into()
}

#[track_caller]
fn assert_torn_event_is_moved_aside(home: &Home) {
    assert_contains(
        &home.run(&words(SAVE)).err,
        "moved its 50 bytes to .kept.torn",
    );
    assert_eq!(home.read("kept"), event_line("a"));
}

#[test]
fn a_torn_first_event_is_moved_aside() {
    assert_torn_event_is_moved_aside(&home_with_saved(&torn_event()));
}

#[test]
fn a_torn_event_after_a_whole_one_is_moved_aside() {
    assert_torn_event_is_moved_aside(&home_with_saved(&(event_line("a") + &torn_event())));
}

#[test]
fn torn_events_accumulate_in_a_private_file() {
    let torn = torn_event();
    let home = home_with_saved(&torn);
    home.run(&words(SAVE));
    home.append("kept", &torn);
    home.run(&words(SAVE));

    assert_eq!(home.read(".kept.torn"), format!("{torn}\n{torn}\n"));
    assert_eq!(home.mode(".kept.torn"), 0o600);
}

/// Starts a listener that also follows the empty file `log` and its own saved file.
fn follow_the_saved_file(home: &Home) -> Running {
    home.write("kept", event_line("old"));
    home.write("log", "");
    let tail = home.start(&words("query -f kept log --listen 127.0.0.1:0 --save kept"));
    tail.wait_for_lines(1);
    tail
}

#[test]
fn a_followed_saved_file_does_not_feed_itself() {
    let home = Home::new();
    let tail = follow_the_saved_file(&home);

    // An event without an id cannot be recognised as a duplicate when it is read back.
    let without_id = r#"{"time":1,"data":{"action":"created","subject":"no id"}}"#;
    assert_eq!(post(&tail.address(), &[JSON], without_id), 200);
    home.write("log", event_line("later"));
    wait_for(
        || home.read("kept").contains("later"),
        || "the followed event".into(),
    );

    assert_eq!(home.read("kept").lines().count(), 3);
}

#[test]
fn deleting_the_saved_file_stops_acknowledgements() {
    let home = Home::new();
    let tail = follow_the_saved_file(&home);
    assert_eq!(deliver(&tail.address(), &plain("saved", T0)), 200);

    std::fs::remove_file(home.path("kept")).unwrap();
    assert_eq!(deliver(&tail.address(), &plain("lost", T0)), 503);
    tail.wait_for_stderr("has been deleted");
}
