//! Counts in each format, by period, and for one person.

use crate::support::{
    assert_contains, ids, plain,
    process::Home,
    rows,
    shop::{self, answer, at, in_tenant},
};
use serde_json::json;

fn count(options: &str) -> String {
    let args: Vec<&str> = ["query", "dump"]
        .into_iter()
        .chain(options.split(' '))
        .collect();
    shop::home().out(&args)
}

#[test]
fn without_a_format_counts_are_separated_by_tabs() {
    assert_eq!(count("--count-by state"), "3\topt-in\n2\topt-out\n");
}

#[test]
fn counts_in_csv_have_a_header() {
    assert_eq!(
        count("--count-by state --format csv"),
        "count,state\n3,opt-in\n2,opt-out\n"
    );
}

#[test]
fn a_total_follows_the_format() {
    assert_eq!(count("--count --format json"), "[\n{\"count\":5}\n]\n");
}

#[test]
fn counted_fields_keep_the_names_as_typed_after_the_start() {
    let csv = count("--every 1mo --count-by data.Action --until 2026-02-01 --format csv");
    assert_eq!(csv, "count,start,data.Action\n2,2026-01-01,created\n");
}

#[test]
fn a_missing_value_is_null_and_a_number_is_a_number_in_json() {
    let counted = rows(&count("--count-by app,purpose_version --format ndjson"));
    assert_eq!(
        counted,
        [json!({"count": 5, "app": null, "purpose_version": 1})]
    );
}

#[test]
fn no_counts_in_csv_are_still_a_header() {
    assert_eq!(
        count("--count-by state -q id=none --format csv"),
        "count,state\n"
    );
}

#[test]
fn counts_in_xlsx_are_a_workbook() {
    let home = shop::home();
    home.shell("\"$0\" state dump --count-by verdict,username --format xlsx > counts.xlsx")
        .finish();
    let check = [
        "check",
        "dump",
        "--list",
        "counts.xlsx",
        "--purpose",
        "News",
        "--keep-columns",
        "--format",
        "csv",
    ];
    assert!(
        home.out(&check)
            .starts_with("count,columns.verdict,username,")
    );
}

fn with_event_in_9999() -> Home {
    Home::with_dump(&[
        plain("now", at("2026-01-10 10:00")),
        plain("far", at("9999-06-01 00:00")),
    ])
}

#[test]
fn too_many_periods_are_refused_with_their_cause() {
    let refusal = with_event_in_9999().refusal(&["query", "dump", "--every", "1h"]);
    assert_contains(&refusal, "to 9999-06-01");
    assert_contains(&refusal, "--until");
}

#[test]
fn many_empty_periods_are_streamed() {
    let done = with_event_in_9999()
        .shell("\"$0\" query dump --every 1d | head -n 2")
        .finish();
    assert_eq!(done.out, "1\t2026-01-10\n0\t2026-01-11\n");
}

/// Ann changes her address, and one of her events has no username at all.
fn with_renamed_person() -> Home {
    Home::with_dump(&[
        answer("n1", "ann", "2026-01-10 10:00", json!({})),
        answer("other", "bo", "2026-01-11 10:00", json!({})),
        answer(
            "n2",
            "ann",
            "2026-02-10 10:00",
            json!({"action": "modified", "username": "ann@new.example.org"}),
        ),
        answer(
            "n3",
            "ann",
            "2026-03-10 10:00",
            json!({"action": "deleted", "username": null}),
        ),
    ])
}

#[test]
fn query_finds_a_subjects_events_under_every_name() {
    let found = with_renamed_person().out(&["query", "dump", "--subject", "ann@example.com"]);
    assert_eq!(ids(&found), ["n1", "n2", "n3"]);
}

#[test]
fn a_filter_narrows_a_subjects_events_without_hiding_whose_they_are() {
    let home = with_renamed_person();
    let count = home.out(&[
        "query",
        "dump",
        "--subject",
        "ann@example.com",
        "-q",
        "action=deleted",
        "--count",
    ]);
    assert_eq!(count, "1\n");
}

#[test]
fn query_follows_a_subject() {
    let home = with_renamed_person();
    let tail = home.start(&[
        "query",
        "dump",
        "--follow",
        "--subject",
        "ann@new.example.org",
    ]);
    tail.wait_for_lines(3);
    assert_eq!(ids(&tail.stop().out), ["n1", "n2", "n3"]);
}

#[test]
fn query_says_so_if_a_subject_is_unknown() {
    let done = shop::home().run(&["query", "dump", "--subject", "anne@example.com", "--count"]);
    assert_eq!(done.out, "0\n");
    assert_contains(&done.err, "did you mean `ann@example.com`?");
}

#[test]
fn query_does_not_mix_namesakes() {
    let mut events = shop::events();
    events.push(in_tenant(
        "bank.example.com",
        answer("bank", "ann", "2026-01-10 10:00", json!({})),
    ));
    let home = Home::with_dump(&events);
    assert_contains(
        &home.refusal(&["query", "dump", "--subject", "ANN"]),
        "fits 2 people",
    );
    assert_eq!(
        ids(&home.out(&["query", "dump", "--subject", "ANN", "-q", "tenant:bank"])),
        ["bank"]
    );
}
