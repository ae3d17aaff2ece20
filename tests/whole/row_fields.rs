//! Whatever a row or a table prints can be filtered and counted under that name.

use crate::support::{
    OPT_IN, OPT_OUT, assert_contains, changed_to, column,
    process::Home,
    rows,
    shop::{self, answer, at},
};
use serde_json::{Value, json};
use std::collections::BTreeMap;

const STATE: &[&str] = &["state", "dump", "--at", "2026-12-01"];
const DIFF: &[&str] = &["diff", "dump", "--from", "2026-04-01", "--to", "2026-12-01"];
const FINDINGS: &[&str] = &["findings", "dump"];
const CHECK: &[&str] = &[
    "check",
    "dump",
    "--list",
    "list",
    "--purpose",
    "News",
    "--at-column",
    "sent",
];

/// The shop, with enough else that every field of every kind of row has a value somewhere.
fn busy_shop() -> Home {
    let detailed = json!({
        "consent_id": "c-di", "applicationname": "Shop", "purpose_id": "ads", "purpose_name": "Ads",
        "purpose_version": 3, "attribute_id": "a1", "attribute_name": "email", "accesstype_id": "t1",
        "accesstype_name": "read", "consent_end_time": at("2026-05-01 00:00") / 1000,
    });
    let by_client =
        json!({"action": "modified", "performedby_type": "api", "performedby_clientname": "Sync"});
    let mut events = shop::events();
    events.extend([
        answer("d1", "di", "2026-01-12 10:00", detailed),
        answer(
            "e1",
            "ed",
            "2026-01-13 10:00",
            json!({"action": "modified"}),
        ),
        answer(
            "e2",
            "ed",
            "2026-05-02 10:00",
            json!({"consent_state": OPT_OUT, "result": "failure"}),
        ),
        answer("c2", "cy", "2026-05-03 10:00", by_client),
        answer("c3", "cy", "2026-05-04 10:00", changed_to(OPT_OUT)),
    ]);
    let home = Home::with_dump(&events);
    home.write(
        "list",
        "user,sent\nANN,2026-02-01\ncy@example.com,2026-03-01\nED,2026-07-01\nnobody,2026-07-02\n",
    );
    home
}

fn run(home: &Home, command: &[&str], options: &[&str]) -> String {
    home.out(&[command, options].concat())
}

/// Returns the values of a field as a filter spells them. A list has one for each item, and null has none.
fn spellings(value: &Value) -> Vec<String> {
    match value {
        Value::Null => Vec::new(),
        Value::String(text) => vec![text.clone()],
        Value::Array(items) => items.iter().flat_map(spellings).collect(),
        other => vec![other.to_string()],
    }
}

fn assert_filters_by(home: &Home, command: &[&str], all: &[Value], key: &str) {
    let value = all.iter().flat_map(|row| spellings(&row[key])).next_back();
    let value = value.unwrap_or_else(|| panic!("no row has `{key}`"));
    let expected: Vec<&Value> = all
        .iter()
        .filter(|row| spellings(&row[key]).contains(&value))
        .collect();
    let found = rows(&run(home, command, &["-q", &format!("{key}=\"{value}\"")]));
    assert_eq!(found.iter().collect::<Vec<_>>(), expected, "{key}={value}");
}

fn assert_counts_by(home: &Home, command: &[&str], all: &[Value], key: &str) {
    let mut expected = BTreeMap::<Option<String>, u64>::new();
    for row in all {
        let values = spellings(&row[key]);
        if values.is_empty() {
            *expected.entry(None).or_default() += 1;
        }
        for value in values {
            *expected.entry(Some(value)).or_default() += 1;
        }
    }
    let counts = rows(&run(
        home,
        command,
        &["--count-by", key, "--format", "ndjson"],
    ));
    let counted = counts
        .iter()
        .map(|row| (spellings(&row[key]).pop(), row["count"].as_u64().unwrap()));
    assert_eq!(counted.collect::<BTreeMap<_, _>>(), expected, "{key}");
}

fn walk_fields(command: &[&str]) {
    let home = busy_shop();
    let all = rows(&run(&home, command, &[]));
    for key in all[0].as_object().unwrap().keys() {
        assert_filters_by(&home, command, &all, key);
        assert_counts_by(&home, command, &all, key);
    }
}

/// Splits a line of a table into its cells, which start where the titles do.
fn table_cells(header: &str, line: &str) -> Vec<String> {
    let is_title_start =
        |&at: &usize| at == 0 || (header[..at].ends_with("  ") && !header[at..].starts_with(' '));
    let starts: Vec<usize> = (0..header.len())
        .filter(is_title_start)
        .chain([usize::MAX])
        .collect();
    let cell = |span: &[usize]| {
        line[span[0].min(line.len())..span[1].min(line.len())]
            .trim()
            .to_owned()
    };
    starts.windows(2).map(cell).collect()
}

fn walk_titles(command: &[&str]) {
    let home = busy_shop();
    let table = run(&home, command, &["--format", "table"]);
    let lines: Vec<&str> = table
        .lines()
        .filter(|line| !line.starts_with(' '))
        .collect();
    for (index, title) in table_cells(lines[0], lines[0]).iter().enumerate() {
        let name = title.split(' ').next().unwrap().to_lowercase();
        let mut cells = lines[1..]
            .iter()
            .map(|line| table_cells(lines[0], line).remove(index));
        let cell = cells.find(|cell| !cell.is_empty()).unwrap();
        let filter = format!("{name}=\"{}\"", cell.trim_end_matches(" *"));
        assert_ne!(
            run(&home, command, &["-q", &filter, "--count"]),
            "0\n",
            "{filter}"
        );
        let counts = run(&home, command, &["--count-by", &name]);
        assert!(
            counts.lines().any(|line| !line.ends_with("(none)")),
            "{name}: {counts}"
        );
    }
}

#[test]
fn every_field_of_state_filters_and_counts() {
    walk_fields(STATE);
}

#[test]
fn every_field_of_diff_filters_and_counts() {
    walk_fields(DIFF);
}

#[test]
fn every_field_of_findings_filters_and_counts() {
    walk_fields(FINDINGS);
}

#[test]
fn every_field_of_check_filters_and_counts() {
    walk_fields(CHECK);
}

#[test]
fn every_column_of_the_state_table_filters_and_counts() {
    walk_titles(STATE);
}

#[test]
fn every_column_of_the_diff_table_filters_and_counts() {
    walk_titles(DIFF);
}

#[test]
fn every_column_of_the_findings_table_filters_and_counts() {
    walk_titles(FINDINGS);
}

#[test]
fn every_column_of_the_check_table_filters_and_counts() {
    walk_titles(CHECK);
}

fn with_own_verdict_field() -> Home {
    let data = json!({"consent_state": OPT_OUT, "verdict": "granted", "status": "expired"});
    Home::with_dump(&[answer("v1", "cy", "2026-01-10 10:00", data)])
}

#[test]
fn an_events_own_field_does_not_answer_for_the_verdict() {
    assert_eq!(
        with_own_verdict_field().out(&["state", "dump", "-q", "verdict=granted"]),
        ""
    );
}

#[test]
fn an_events_own_field_is_still_found_by_its_path() {
    let home = with_own_verdict_field();
    assert_eq!(
        home.out(&["state", "dump", "-q", "data.verdict=granted", "--count"]),
        "1\n"
    );
    assert_eq!(
        home.out(&["query", "dump", "-q", "verdict=granted", "--count"]),
        "1\n"
    );
}

#[test]
fn a_colon_does_not_find_granted_inside_not_granted() {
    let found = run(&shop::home(), STATE, &["-q", "verdict:granted"]);
    assert_eq!(column(&found, "subject"), ["ANN", "BO"]);
}

#[test]
fn a_verdict_is_found_as_the_screen_spells_it() {
    assert_eq!(
        column(
            &run(&shop::home(), STATE, &["-q", "verdict='Not granted'"]),
            "subject"
        ),
        ["CY"]
    );
}

#[test]
fn masking_leaves_verdicts_readable() {
    assert_eq!(
        run(&shop::home(), STATE, &["--mask", "--count-by", "verdict"]),
        "2\tgranted\n1\tnot-granted\n"
    );
}

#[test]
fn masking_hides_the_names_in_counted_messages() {
    let counts = run(&busy_shop(), FINDINGS, &["--mask", "--count-by", "message"]);
    assert!(
        counts.contains("user-") && !counts.contains("@example.com"),
        "{counts}"
    );
}

#[test]
fn a_month_finds_the_records_that_end_in_it() {
    assert_eq!(
        column(
            &run(&shop::home(), STATE, &["-q", "end=2027-01"]),
            "subject"
        ),
        ["ANN"]
    );
}

#[test]
fn a_version_is_compared_as_a_number() {
    assert_eq!(
        run(&shop::home(), STATE, &["-q", "version<3", "--count"]),
        "3\n"
    );
}

#[test]
fn a_difference_is_found_by_its_earlier_state() {
    assert_eq!(
        column(
            &run(&shop::home(), DIFF, &["-q", "before_state=opt-out"]),
            "subject"
        ),
        ["BO"]
    );
}

#[test]
fn a_field_of_another_command_is_named_as_such() {
    assert_contains(
        &shop::home()
            .run(&["query", "dump", "-q", "verdict=granted"])
            .err,
        "the rows of `state` have it",
    );
}

#[test]
fn check_refuses_to_mix_a_tenant_with_its_own_fields() {
    let refusal = busy_shop().refusal(&[CHECK, &["-q", "tenant:shop OR verdict=granted"]].concat());
    assert_contains(&refusal, "could hide someone's refusal");
}

#[test]
fn the_ui_reads_the_filter_anew_for_each_view() {
    let mut events = shop::events();
    events.push(answer(
        "v1",
        "di",
        "2026-01-10 10:00",
        json!({"consent_state": OPT_OUT, "verdict": "granted"}),
    ));
    events.push(answer(
        "v2",
        "ed",
        "2026-01-10 10:00",
        json!({"consent_state": OPT_IN}),
    ));
    let home = Home::with_dump(&events);
    let mut ui = home.ui(&["dump", "-q", "verdict=granted user!=ann@example.com"]);
    ui.shows("1 of 7 events")
        .press("6")
        .shows("2 records: 2 granted")
        .press("1")
        .shows("1 of 7 events");
}
