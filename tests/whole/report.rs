//! `report` writes an HTML or Markdown document for someone who does not have the events.

use crate::support::{
    T0, assert_contains, assert_contains_all, assert_lacks, event, ids, incident, process::Home,
    words,
};
use serde_json::json;
use sha2::{Digest, Sha256};

/// A file name for each format.
const REPORTS: [&str; 2] = ["r.html", "r.md"];

fn report_command(name: &str) -> Vec<&str> {
    let mut args = words("report dump --subject S1 --notes notes.json -o");
    args.push(name);
    args
}

/// Returns a home with the report `name` about Ana, whose event and note both contain markup.
fn home_with_report(name: &str) -> Home {
    let markup = "<script>alert(1)</script> [x](javascript:1) | ![i](http://x) ```";
    let home = Home::with_dump(&[
        event("a", T0, json!({"purpose_name": markup})),
        event("b", T0, json!({"subject": "S2", "username": "bystander"})),
    ]);
    let notes = json!({"version": 1, "marks": {"a": {"note": "asked <b>twice</b>"}}});
    home.write("notes.json", notes.to_string());
    home.out(&report_command(name));
    home
}

/// Returns a report without its fenced blocks.
///
/// In Markdown, the chart and the original events are in fences that they cannot close.
fn prose(name: &str) -> String {
    home_with_report(name)
        .read(name)
        .split("\n```")
        .step_by(2)
        .collect()
}

#[test]
fn a_report_has_the_digest_of_its_source() {
    for name in REPORTS {
        let home = home_with_report(name);
        let digest = Sha256::digest(home.read("dump"));
        let hex: String = digest.iter().map(|byte| format!("{byte:02x}")).collect();
        assert_contains(&home.read(name), &hex);
    }
}

#[test]
fn a_report_has_its_caveat_on_wording_and_the_notes() {
    for name in REPORTS {
        assert_contains_all(&home_with_report(name).read(name), &["wording", "twice"]);
    }
}

#[test]
fn html_in_events_and_notes_is_escaped() {
    for name in REPORTS {
        let prose = prose(name);
        assert_lacks(&prose, "<script");
        assert_lacks(&prose, "<b>");
    }
}

#[test]
fn a_markdown_link_in_an_event_is_escaped() {
    assert_lacks(&prose("r.md"), "[x](");
}

#[test]
fn a_report_about_one_person_names_nobody_else() {
    for name in REPORTS {
        assert_lacks(&home_with_report(name).read(name), "bystander");
    }
}

#[test]
fn only_its_owner_can_read_a_report() {
    for name in REPORTS {
        assert_eq!(home_with_report(name).mode(name), 0o600, "{name}");
    }
}

#[test]
fn a_report_is_refused_as_a_source() {
    for name in REPORTS {
        assert_contains(
            &home_with_report(name).refusal(&["query", name]),
            "this is a report",
        );
    }
}

#[test]
fn replacing_a_report_needs_force() {
    for name in REPORTS {
        assert_contains(
            &home_with_report(name).refusal(&report_command(name)),
            "--force",
        );
    }
}

/// Returns the incident, with a note on the event `again` and a bare mark on the event `new`.
fn annotated_incident() -> Home {
    let home = incident::home();
    home.write(
        "notes",
        r#"{"version":1,"marks":{"again":{"note":"my hunch"},"new":{}}}"#,
    );
    home
}

fn incident_report(options: &[&str]) -> String {
    let home = annotated_incident();
    let mut args = words("report dump --notes notes -o r.md");
    args.extend(options);
    home.out(&args);
    home.read("r.md")
}

/// Returns the part of a Markdown report that comes before the findings.
fn opening(report: &str) -> &str {
    report.split("## Findings").next().unwrap()
}

#[test]
fn a_report_opens_with_how_many_people_are_affected() {
    assert_contains(
        opening(&incident_report(&[])),
        "It concerns 3 people, and still affects 2 of them.",
    );
}

#[test]
fn a_report_about_one_person_opens_with_their_verdict() {
    assert_contains(
        opening(&incident_report(&["--subject", "b@x"])),
        "Newsletter: not granted since 2026-09-23 14:13:20 UTC, when b@x changed their Newsletter",
    );
}

#[test]
fn a_report_about_one_person_has_their_notes_and_marks_the_instant_asked_about() {
    assert_contains_all(
        &incident_report(&["--subject", "b@x"]),
        &["my hunch", "▼ asked"],
    );
}

#[test]
fn force_replaces_a_report_and_no_notes_leaves_the_notes_out() {
    let home = annotated_incident();
    home.out(&words("report dump --notes notes -o r.md --subject b@x"));
    home.out(&words(
        "report dump --notes notes -o r.md --force --no-notes",
    ));
    assert_lacks(&home.read("r.md"), "my hunch");
}

#[test]
fn has_mark_matches_events_with_or_without_a_note() {
    let marked = annotated_incident().out(&words("query dump --notes notes -q has:mark"));
    assert_eq!(ids(&marked).len(), 2);
}

#[test]
fn has_note_matches_only_events_with_a_note() {
    let noted = annotated_incident().out(&words("query dump --notes notes -q has:note"));
    assert_eq!(ids(&noted), ["again"]);
}
