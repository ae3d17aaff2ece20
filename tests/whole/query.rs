//! `query` prints or counts the events that match a filter. The errors and exit codes that every
//! command shares are tested here too.

use crate::support::{
    ALLOW, DENY, SAMPLE, T0, assert_contains, changed_to, event, ids, merged, ndjson, plain,
    process::Home, rows, words,
};
use serde_json::{Value, json};

/// An event that would change if it were parsed and serialised again.
const ODD_EVENT: &str = r#"{ "id":"odd", "time": 1790000000001, "data":{"big":123456789012345678901234567890,"a":1,"a":2,"\u00e9.x":1.50,"action":"created"}}"#;

/// Returns a home with the unsorted dumps `one` and `two`.
///
/// Both have the same event `tie1`, and each has a different event with the id `late`.
fn home_with_two_dumps() -> Home {
    let home = Home::new();
    let others = ndjson(&[plain("tie1", T0), plain("late", T0 + 9)]);
    home.write("one", format!("{ODD_EVENT}\n{others}"));

    let conflicting = event("late", T0 + 9, json!({"consent_state": DENY}));
    home.write(
        "two",
        json!([plain("tie2", T0), plain("tie1", T0), conflicting]).to_string(),
    );
    home
}

#[test]
fn events_are_sorted_by_time_and_then_by_input_order() {
    let events = home_with_two_dumps().out(&["query", "one", "two"]);
    assert_eq!(ids(&events), ["tie1", "tie2", "odd", "late", "late"]);
}

#[test]
fn an_event_is_printed_byte_for_byte() {
    let events = home_with_two_dumps().out(&["query", "one", "two"]);
    assert_eq!(events.lines().nth(2), Some(ODD_EVENT));
}

#[test]
fn a_dropped_duplicate_is_reported() {
    assert_contains(
        &home_with_two_dumps().run(&["query", "one", "two"]).err,
        "1 repeat folded",
    );
}

#[test]
fn unsorted_keeps_the_input_order() {
    let events = home_with_two_dumps().out(&["query", "one", "--unsorted"]);
    assert_eq!(ids(&events), ["odd", "tie1", "late"]);
}

#[test]
fn a_range_includes_since_and_excludes_until() {
    let command =
        "query one --since 2026-09-21T16:13:20.001 --until 1790000000009 --tz Europe/Berlin";
    assert_eq!(ids(&home_with_two_dumps().out(&words(command))), ["odd"]);
}

const GENERATED_EVENTS: usize = 3000;

fn assert_count_and_its_negation(home: &Home, denials: usize) {
    let matching = home.out(&words("query dump -q state=deny --count"));
    assert_eq!(matching, format!("{denials}\n"));

    let others = home.out(&words("query dump -q -state=deny --count"));
    assert_eq!(others, format!("{}\n", GENERATED_EVENTS - denials));
}

fn assert_counts_by_state_add_up_and_descend(home: &Home, denials: usize) {
    let table = home.out(&words("query dump --count-by state"));
    assert_contains(&table, &format!("{denials}\tdeny\n"));

    let counts: Vec<usize> = table
        .lines()
        .map(|line| line.split('\t').next().unwrap().parse().unwrap())
        .collect();
    assert_eq!(counts.iter().sum::<usize>(), GENERATED_EVENTS);
    assert!(counts.iter().rev().is_sorted(), "{table}");
}

fn home_with_generated_events() -> Home {
    let events = Home::new().out(&["generate", "--count", &GENERATED_EVENTS.to_string()]);
    Home::with_file("dump", events)
}

#[test]
fn counts_agree_with_the_events() {
    let home = home_with_generated_events();
    let events = rows(&home.read("dump"));
    let denials = events
        .iter()
        .filter(|event| event["data"]["consent_state"] == DENY)
        .count();

    assert_count_and_its_negation(&home, denials);
    assert_counts_by_state_add_up_and_descend(&home, denials);
}

#[test]
fn the_json_format_is_one_array_of_the_events() {
    let home = home_with_generated_events();
    let array: Vec<Value> =
        serde_json::from_str(&home.out(&words("query dump --format json"))).unwrap();
    assert_eq!(array, rows(&home.read("dump")));
}

/// Returns what `--decode` adds to one event of a consent that is created, denied and allowed.
fn decoded(id: &str) -> Value {
    let creation = json!({"consent_id": "c", "custom_attributes": r#"[{"name":"n","value":""}]"#});
    let change = |state, modified| {
        merged(
            changed_to(state),
            json!({"consent_id": "c", "modified": modified}),
        )
    };
    let home = Home::with_dump(&[
        event("creation", T0, creation),
        event("readable", T0 + 1, change(DENY, "state: 1 -> 2")),
        event("unreadable", T0 + 2, change(ALLOW, "???")),
    ]);

    let events = rows(&home.out(&["query", "dump", "--decode", "-q", &format!("id={id}")]));
    events[0]["decoded"].clone()
}

#[test]
fn a_decoded_creation_has_its_attributes_and_no_changes() {
    let expected = json!({
        "custom_attributes": [{"name": "n", "value": ""}],
        "changes": [],
        "changes_from": null,
    });
    assert_eq!(decoded("creation"), expected);
}

#[test]
fn decoded_changes_come_from_the_event_if_they_are_readable() {
    assert_eq!(decoded("readable")["changes_from"], "modified");
}

#[test]
fn decoded_changes_come_from_the_history_otherwise() {
    let expected = json!({
        "custom_attributes": [],
        "changes": [{"field": "consent_state", "old": 2, "new": 1}],
        "changes_from": "history",
    });
    assert_eq!(decoded("unreadable"), expected);
}

#[test]
fn the_sample_reads_as_detail() {
    insta::assert_snapshot!(Home::new().out(&[
        "query",
        SAMPLE,
        "--format",
        "detail",
        "-q",
        "user:elena"
    ]));
}

/// Queries an event whose text has control characters and spreadsheet formulas.
fn query_untrusted_text(options: &str) -> String {
    let data = json!({"username": "=cmd|x\u{1b}[2J\u{202e}\u{9b}", "purpose_name": "@SUM(1)\n+2"});
    Home::with_dump(&[event("a", T0, data)]).out(&words(&format!("query dump {options}")))
}

#[track_caller]
fn assert_control_characters_are_escaped(options: &str) {
    let output = query_untrusted_text(options);
    assert_contains(&output, "\\u001b[2J\\u202e");
    assert!(
        !output.contains(['\u{1b}', '\u{202e}', '\u{9b}']),
        "{output:?}"
    );
}

#[test]
fn a_table_escapes_control_characters() {
    assert_control_characters_are_escaped("--format table");
}

#[test]
fn the_detail_escapes_control_characters() {
    assert_control_characters_are_escaped("--format detail");
}

#[test]
fn csv_escapes_control_characters() {
    assert_control_characters_are_escaped("--format csv");
}

#[test]
fn counts_escape_control_characters() {
    assert_control_characters_are_escaped("--count-by user");
}

#[test]
fn no_csv_cell_starts_a_formula() {
    let table = query_untrusted_text("--format csv");
    let mut reader = csv::Reader::from_reader(table.as_bytes());
    let record = reader.records().next().unwrap().unwrap();
    for cell in &record {
        assert!(!cell.starts_with(['=', '@', '+', '-']), "{cell:?}");
    }
}

#[track_caller]
fn assert_refused(args: &[&str], message: &str) {
    assert_contains(&Home::new().refusal(args), message);
}

#[test]
fn a_misspelled_field_is_refused_with_a_suggestion() {
    assert_refused(
        &["query", SAMPLE, "-q", "contry=DE"],
        "did you mean `country`",
    );
}

#[test]
fn a_syntax_error_in_a_filter_is_pointed_at() {
    assert_refused(&["query", SAMPLE, "-q", "a (b"], "a (b\n    ^");
}

#[test]
fn an_unreadable_time_is_refused_with_its_flag() {
    assert_refused(&["query", SAMPLE, "--since", "soon"], "--since");
}

#[test]
fn a_missing_file_is_refused_with_its_name() {
    assert_refused(&["query", "absent"], "absent: no such file");
}

#[test]
fn without_a_source_the_demo_is_suggested() {
    assert_refused(&["query"], "--demo");
}

#[test]
fn a_misspelled_command_is_refused_with_a_suggestion() {
    assert_refused(&["qeury", SAMPLE], "did you mean `query`");
}

#[test]
fn the_ui_without_a_terminal_suggests_query() {
    assert_refused(&[SAMPLE], "use `consent-explorer query`");
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let line = r#""$0" generate --count 3000 | { "$0" query; echo "status $?" >&2; } | head -n 1"#;
    let done = Home::new().shell(line).finish();
    assert_eq!(rows(&done.out).len(), 1);
    assert_eq!(done.err, "status 0\n");
}
