//! Checks how the tables that SIEMs, consoles and spreadsheets export are read.

use super::{SMALL_CHUNK, read_in_chunks, read_without_problems};
use serde_json::{Value, json};

/// 2026-09-21T14:13:20Z, in milliseconds.
const TIME: i64 = 1_790_000_000_000;

#[test]
fn a_siem_export_with_a_title_and_semicolons_is_read_by_its_header() {
    let table = "Export of 1 October\n\n\
                 ID;TIME;Data.Username;data.consent_state\n\n\
                 a;2026-09-21T14:13:20Z;\"x;y\";Opt out\n\
                 ;;;\n";
    let event = json!({"id": "a", "time": TIME, "data": {"username": "x;y", "consent_state": 4}});
    assert_eq!(read_without_problems(table), [event]);
}

#[test]
fn a_console_export_is_read_by_its_header() {
    let table = "Time stamp\tPurpose/EULA\tConsented user\tUser response\tAction\tResult\n\
                 2026-09-21 14:13:20\tNews\tana\tDeny\tcreated\tsuccess";

    let data = &read_without_problems(table)[0]["data"];

    assert_eq!(data["purpose_name"], "News");
    assert_eq!(data["username"], "ana");
    assert_eq!(data["consent_state"], json!(2));
}

#[test]
fn an_export_whose_headings_became_words_keeps_its_other_fields() {
    let table = "Id,Time,Data Username,Other Fields\n\
                 a,1790000000000,ana,\"{\"\"data.x\"\":null}\"";
    assert_eq!(
        read_without_problems(table)[0]["data"],
        json!({"username": "ana", "x": null})
    );
}

fn event_with_cities() -> Value {
    json!({
        "id": "a",
        "time": TIME,
        "geoip": {"city_name": "X, Y"},
        "data": {"geoip_city_name": "Z"},
    })
}

#[test]
fn spaces_after_delimiters_and_a_code_fence_are_not_part_of_the_values() {
    let table = "```csv\n\
                 Id, Time, \"Geoip City Name\", Data Geoip City Name, App\n\
                 a, 1790000000000, \"X, Y\", Z, \n\
                 ```\n";
    assert_eq!(read_without_problems(table), [event_with_cities()]);
}

#[test]
fn a_code_fence_around_json_is_ignored() {
    let text = format!("```json\n{}\n```", event_with_cities());
    assert_eq!(read_without_problems(text), [event_with_cities()]);
}

#[test]
fn a_time_that_a_spreadsheet_made_ambiguous_is_reported_with_its_column() {
    for time in ["03/04/2026 10:00", "1.69E+12"] {
        let dump = read_in_chunks(
            format!("id,time,data.username\na,{time},ana\n"),
            SMALL_CHUNK,
        );

        assert!(
            dump.problems[0].cause.contains("`time`"),
            "{time}: {dump:?}"
        );
        assert_eq!(dump.values()[0]["time"].as_i64(), None, "{time}");
    }
}

#[test]
fn decorated_headings_are_understood_and_rows_of_units_and_totals_are_skipped() {
    let table = "event.id,Date,Time (UTC+2),data.username.keyword,data_consent_state_d\n\
                 ,,hh:mm,text,code\n\
                 a,2026-09-21,16:13:20,ana,2\n\
                 Total,,,1,2\n";

    let events = read_without_problems(table);

    assert_eq!(events.len(), 1, "{events:?}");
    assert_eq!(events[0]["time"], TIME);
    assert_eq!(
        events[0]["data"],
        json!({"username": "ana", "consent_state": 2})
    );
}

#[test]
fn a_row_with_units_for_only_some_columns_is_skipped() {
    let table = "time,id,state,consent_end_time,year\n,,,s,-\n1790000000000,a,deny,,\n";
    assert_eq!(read_without_problems(table).len(), 1);
}

#[test]
fn a_table_without_a_time_column_is_reported_with_its_headings() {
    let dump = read_in_chunks("id,Wann,state\na,heute,deny\n", SMALL_CHUNK);
    dump.assert_first_problem_contains("`id`, `Wann`, `state`");
}
