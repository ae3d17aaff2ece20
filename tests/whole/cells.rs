//! Values, objects and streams as databases, consoles, SIEMs and delivery streams write them.

use crate::support::{
    T0, assert_contains, event, ids, ndjson, plain,
    process::{Done, Home},
    rows,
};
use base64::{Engine, prelude::BASE64_STANDARD};
use serde_json::{Value, json};
use std::io::Write;

const HEADER: &str = "id,time,data.action,data.result,data.consent_state,data.consent_id,data.username,data.applicationname,data.consent_end_time";
/// 2026-07-06 09:00:00.120 UTC
const JULY_6: i64 = 1_783_328_400_120;

fn run(command: &str, content: impl AsRef<[u8]>, flags: &[&str]) -> Done {
    let home = Home::new();
    home.write("dump", content);
    home.run(&[&[command, "dump"], flags].concat())
}

/// Returns the events of a dump that must have no problem.
#[track_caller]
fn events(content: impl AsRef<[u8]>) -> Vec<Value> {
    let done = run("query", content, &[]);
    assert_eq!(done.code, 0, "{}", done.err);
    rows(&done.out)
}

/// Returns what is said about a dump that must have a problem.
#[track_caller]
fn problems(content: impl AsRef<[u8]>) -> String {
    let done = run("query", content, &[]);
    assert_eq!(done.code, 1, "{}", done.err);
    done.err
}

/// Returns the `data` of a row that ends with these cells for the username, the application and the end.
#[track_caller]
fn data_of_row(last_cells: &str) -> Value {
    events(format!(
        "{HEADER}\na,{T0},created,success,3,c,{last_cells}\n"
    ))[0]["data"]
        .clone()
}

fn table_with_time(time: &str) -> String {
    format!("{HEADER}\na,\"{time}\",created,success,3,c,ana,,\n")
}

#[track_caller]
fn time_in_berlin(time: &str) -> Value {
    let done = run("query", table_with_time(time), &["--tz", "Europe/Berlin"]);
    assert_eq!(done.code, 0, "{time}: {}", done.err);
    rows(&done.out)[0]["time"].clone()
}

/// The first line teaches the layout, so that the second meets the fast path.
fn after_a_plain_event(second: &Value) -> String {
    ndjson([
        &event(
            "first",
            T0 - 1,
            json!({"applicationname": "Shop", "consent_end_time": 2_000_000_000}),
        ),
        second,
    ])
}

fn with_data(data: Value) -> Value {
    let mut second = event(
        "second",
        T0,
        json!({"applicationname": "Shop", "consent_end_time": 2_000_000_000}),
    );
    second["data"]
        .as_object_mut()
        .unwrap()
        .extend(data.as_object().unwrap().clone());
    second
}

fn with_time(time: Value) -> Value {
    let mut second = with_data(json!({}));
    second["time"] = time;
    second
}

#[test]
fn a_global_refusal_with_a_null_marker_makes_a_grant_unsure() {
    let table = "id,time,action,result,subject,consent_id,purpose_id,state,applicationname\n\
        g1,1768039200000,created,success,BO,c-bo,news,3,Shop\n\
        g2,1770717600000,created,success,BO,c-global,news,4,\\N\n";
    let records = rows(&run("state", table, &["--format", "ndjson"]).out);
    assert_eq!(
        (&records[0]["consent_id"], &records[0]["verdict"]),
        (&json!("c-bo"), &json!("unsure"))
    );
}

#[test]
fn each_tools_null_marker_is_a_missing_value() {
    for marker in [
        r"\N",
        r#""\\N""#,
        "ᴺᵁᴸᴸ",
        "NULL",
        "null",
        "[NULL]",
        "(null)",
        "NaN",
        "None",
        "<NA>",
        "NA",
        "-",
        "(empty)",
    ] {
        let expected = json!({"action": "created", "result": "success", "consent_state": 3, "consent_id": "c"});
        assert_eq!(data_of_row(&[marker; 3].join(",")), expected, "{marker}");
    }
}

#[test]
fn a_person_called_null_survives() {
    for (name, marker) in [
        ("Null", "NULL"),
        ("null", "NULL"),
        ("NULL", r"\N"),
        ("NULL", ""),
        ("None", ""),
    ] {
        assert_eq!(
            data_of_row(&format!("{name},{marker},{marker}"))["username"],
            name,
            "{marker}"
        );
    }
}

#[test]
fn quotes_tell_a_name_from_the_tables_marker() {
    let data = data_of_row("\"NULL\",\"NULL\",NULL");
    assert_eq!(
        [&data["username"], &data["applicationname"]],
        ["NULL", "NULL"]
    );
}

#[test]
fn a_word_that_is_read_as_missing_is_remarked_on() {
    let table = format!("{HEADER}\na,{T0},created,success,3,c,ana,NULL,\n");
    assert_contains(
        &run("query", table, &[]).err,
        "dump:2: `NULL` was read as a missing value",
    );
}

#[test]
fn our_own_exports_keep_values_that_look_like_markers() {
    for marker in [r"\N", "NULL", "None", "-", "[\"a\"]"] {
        let original = event(
            "a",
            T0,
            json!({"username": marker, "applicationname": marker, "realm": marker}),
        );
        let home = Home::new();
        home.write("dump", ndjson([&original]));
        for format in ["csv", "xlsx"] {
            let done = home
                .shell(&format!(
                    "\"$0\" query dump --format {format} | \"$0\" query -"
                ))
                .finish();
            assert_eq!(
                rows(&done.out),
                std::slice::from_ref(&original),
                "{format}: {}",
                done.err
            );
        }
    }
}

#[test]
fn a_released_export_keeps_values_that_look_like_markers() {
    let data = &events(format!(
        "{HEADER},other_fields\na,{T0},created,success,opt-in,c,NULL,\\N,,\n"
    ))[0]["data"];
    assert_eq!(
        [&data["username"], &data["applicationname"]],
        ["NULL", r"\N"]
    );
}

#[test]
fn a_marker_in_json_is_missing_where_a_time_has_it_too() {
    let second = with_data(json!({"applicationname": "NULL", "consent_end_time": "NULL"}));
    assert_eq!(
        events(after_a_plain_event(&second))[1]["data"]["applicationname"],
        Value::Null
    );
}

#[test]
fn null_in_a_flat_json_row_is_missing_except_as_a_person() {
    let row = json!({"time": T0, "data.consent_state": 4, "data.username": "NULL", "data.applicationname": "NULL"});
    let read = &events(row.to_string())[0];
    assert_eq!(
        json!([read["data.username"], read["data.applicationname"]]),
        json!(["NULL", null])
    );
}

#[test]
fn the_escapes_of_copy_text_are_undone() {
    let row = [
        r"a",
        "1790000000000",
        "created",
        "success",
        "3",
        "c",
        r"CORP\\o\'b",
        r"\N",
        r"\N",
    ];
    let table = format!("{}\n{}\n\\.\n", HEADER.replace(',', "\t"), row.join("\t"));
    assert_eq!(events(table)[0]["data"]["username"], r"CORP\o'b");
}

#[test]
fn a_whole_event_in_copy_text_is_read() {
    let original = event(
        "a",
        T0,
        json!({"custom_attributes": r#"[{"name":"n","value":"v"}]"#}),
    );
    assert_eq!(events(ndjson([&original]).replace('\\', r"\\")), [original]);
}

#[test]
fn a_quoted_word_is_a_marker_where_a_list_has_it_too() {
    let table = format!("time,state,applicationname,custom_attributes\n{T0},4,\"NULL\",\"NULL\"\n");
    assert_eq!(events(table)[0]["data"], json!({"consent_state": 4}));
}

#[test]
fn a_creation_whose_state_is_lost_is_a_problem() {
    let table = format!("{HEADER}\na,{T0},created,success,NaN,c,ana,,\n");
    for dump in [
        table,
        after_a_plain_event(&with_data(json!({"consent_state": "n/a"}))),
    ] {
        assert_contains(
            &problems(dump),
            "dump:2: an event creates a consent but has no `consent_state`",
        );
    }
}

#[test]
fn a_backslash_in_a_plain_tsv_is_kept() {
    let table = format!("{HEADER}\na,{T0},created,success,3,c,CORP\\tom,,\n").replace(',', "\t");
    assert_eq!(events(table)[0]["data"]["username"], r"CORP\tom");
}

#[test]
fn quotes_with_backslashes_are_read_as_spark_writes_them() {
    let original = plain("a", T0);
    let table = format!(
        "id,time,data\na,{T0},{}\n",
        json!(original["data"].to_string())
    );
    assert_eq!(events(table)[0]["data"], original["data"]);
}

#[test]
fn commas_with_backslashes_are_read_as_snowflake_writes_them() {
    assert_eq!(
        data_of_row(r"ana,Shop\, Inc,\\N")["applicationname"],
        "Shop, Inc"
    );
}

#[test]
fn numbers_and_booleans_are_read_as_databases_write_them() {
    let table = "id,time,state,purpose_version,externaluser\na,1.79E12,3.000000,2.00000,t\n";
    let data = json!({"consent_state": 3, "purpose_version": 2, "externaluser": true});
    assert_eq!(
        events(table),
        [json!({"id": "a", "time": T0, "data": data})]
    );
}

const WRITTEN_TIMES: [&str; 12] = [
    "2026-07-06 09:00:00.12+00",
    "2026-07-06 02:00:00.120 -0700",
    "2026-07-06 09:00:00.120 Z",
    "2026-07-06 09:00:00.120000 UTC",
    "2026-07-06 05:00:00.120 America/New_York",
    "2026-07-06 11:00:00.1200000 +02:00",
    "06-JUL-26 11.00.00.120000 AM",
    "2026-07-06 11:00:00.120 CEST",
    "2026-07-06 10:00:00.12 +0100 BST",
    "Mon Jul 06 11:00:00.120 CEST 2026",
    "Mon, 06 Jul 2026 09:00:00.120 GMT",
    "Jul  6 2026 11:00:00:120AM",
];

#[test]
fn times_in_cells_are_read_as_databases_write_them() {
    for time in WRITTEN_TIMES {
        assert_eq!(time_in_berlin(time), JULY_6, "{time}");
    }
}

#[test]
fn times_in_json_are_read_as_databases_write_them() {
    let all =
        WRITTEN_TIMES.map(|time| json!({"id": time, "time": time, "data": plain("a", T0)["data"]}));
    let done = run(
        "query",
        ndjson(&all),
        &["--tz", "Europe/Berlin", "-q", &format!("time={JULY_6}")],
    );
    assert_eq!(
        (done.code, ids(&done.out)),
        (0, WRITTEN_TIMES.map(String::from).to_vec()),
        "{}",
        done.err
    );
}

#[test]
fn an_abbreviation_decides_the_hour_that_a_clock_change_repeats() {
    assert_eq!(
        time_in_berlin("2026-10-25 02:30:00 CEST"),
        1_792_888_200_000_i64
    );
    assert_eq!(
        time_in_berlin("2026-10-25 02:30:00 CET"),
        1_792_891_800_000_i64
    );
}

#[test]
fn an_abbreviation_of_another_zone_is_a_problem() {
    let time = "2026-07-06 11:00:00 IST";
    assert_contains(
        &problems(table_with_time(time)),
        "dump:2: the time in column `time` is in IST",
    );
    assert_contains(
        &problems(after_a_plain_event(&with_time(json!(time)))),
        "dump:2: the time in `time` is in IST",
    );
}

#[test]
fn a_date_in_json_follows_the_date_order() {
    let dump = ndjson([&with_time(json!("06/07/2026 09:00:00.120"))]);
    assert_contains(&problems(&dump), "--date-order");
    assert_eq!(
        rows(&run("query", &dump, &["--date-order", "dmy"]).out)[0]["time"],
        JULY_6
    );
}

#[test]
fn a_dump_without_any_time_is_a_problem() {
    for dump in [
        ndjson([&with_time(Value::Null), &json!({"event_type": "sso"})]),
        table_with_time("NULL"),
    ] {
        assert_contains(&problems(dump), "no event in it has a time");
    }
}

#[test]
fn one_event_without_a_time_is_remarked_on() {
    let done = run("query", after_a_plain_event(&with_time(Value::Null)), &[]);
    assert_eq!(done.code, 0);
    assert_contains(&done.err, "dump:2: a consent event has no time");
}

#[test]
fn one_time_that_cannot_be_read_is_a_problem() {
    let said = problems(after_a_plain_event(&with_time(json!("soon"))));
    assert_contains(
        &said,
        "dump:2: `time` has a value that cannot be read as a time",
    );
}

#[test]
fn an_event_of_another_type_is_not_checked() {
    assert_eq!(
        events(json!({"event_type": "sso", "data": {"action": "login"}}).to_string()).len(),
        0
    );
}

#[test]
fn a_state_a_result_or_an_action_that_is_not_understood_is_a_problem() {
    for field in ["consent_state", "result", "action"] {
        let said = problems(after_a_plain_event(&with_data(json!({field: "maybe"}))));
        assert_contains(&said, &format!("in `data.{field}` is not understood"));
    }
}

#[test]
fn other_spellings_of_states_results_and_actions_are_read() {
    let data = &events(format!(
        "{HEADER}\na,{T0},UPDATE,Succeeded,Opt out (4),c,ana,,\n"
    ))[0]["data"];
    assert_eq!(
        json!([data["action"], data["result"], data["consent_state"]]),
        json!(["modified", "success", 4])
    );
}

#[test]
fn repeated_values_in_cells_are_read_once() {
    let cells = [
        "a",
        "1790000000000",
        "created",
        "success",
        "3",
        "c",
        "ana",
        "Shop",
        "2000000000",
    ];
    let expected = events(format!("{HEADER}\n{}\n", cells.join(",")));
    for form in [
        "\"@\n@\"",
        "\"@, @\"",
        "@ @",
        "\"[\"\"@\"\",\"\"@\"\"]\"",
        "['@']",
    ] {
        let row = cells.map(|cell| form.replace('@', cell)).join(",");
        assert_eq!(events(format!("{HEADER}\n{row}\n")), expected, "{form}");
    }
}

#[test]
fn a_list_of_one_value_in_json_is_that_value() {
    let listed = with_data(json!({"consent_state": [1], "subject": ["S1", "S1"]}));
    assert_eq!(
        events(after_a_plain_event(&listed))[1],
        with_data(json!({}))
    );
}

#[test]
fn a_list_of_different_values_is_a_problem() {
    let said = problems(after_a_plain_event(&with_data(
        json!({"subject": ["S1", "S2"]}),
    )));
    assert_contains(&said, "`data.subject` has several values that differ");
}

#[test]
fn a_second_column_for_a_field_fills_in_for_the_first() {
    let table = format!(
        "id,time,data.consent_state,data.consent_state.keyword\na,{T0},4,opt-out\nb,{T0},-,4\n"
    );
    let all: Vec<Value> = events(table)
        .iter()
        .map(|event| event["data"].clone())
        .collect();
    assert_eq!(
        all,
        [json!({"consent_state": 4}), json!({"consent_state": 4})]
    );
}

#[test]
fn a_second_column_with_another_value_is_a_problem() {
    let table = format!("id,time,data.consent_state,data.consent_state\na,{T0},4,3\n");
    assert_contains(
        &problems(table),
        "repeats another column with a different value",
    );
}

#[test]
fn a_warehouses_row_in_json_is_read_by_its_column_names() {
    let row = json!({"ID": "a", "EVENT_TIME": T0, "DATA_ACTION": "created", "DATA_CONSENT_STATE": 4, "APPLICATIONNAME": null});
    let expected =
        json!({"id": "a", "time": T0, "data": {"action": "created", "consent_state": 4}});
    assert_eq!(events(row.to_string()), [expected]);
}

#[test]
fn objects_are_read_as_query_engines_print_them() {
    for data in [
        "{action=created, consent_state=4, purpose_name=News, daily, applicationname=null}",
        "{action -> created, consent_state -> 4, purpose_name -> News, daily, applicationname -> null}",
        "{'action': created, 'consent_state': 4, 'purpose_name': 'News, daily', 'applicationname': NULL}",
    ] {
        let read = &events(format!("id,time,data\na,{T0},\"{data}\"\n"))[0]["data"];
        assert_eq!(
            *read,
            json!({"action": "created", "consent_state": 4, "purpose_name": "News, daily"})
        );
    }
}

#[test]
fn a_printed_object_that_is_not_certain_is_a_problem() {
    for data in [
        "{created, success, 4}",
        "{consent_state=4, username=x, consent_state=3}",
    ] {
        assert_contains(
            &problems(format!("id,time,data\na,{T0},\"{data}\"\n")),
            "to_json(data)",
        );
    }
}

#[test]
fn values_with_type_tags_are_read() {
    let expected =
        json!({"id": "a", "time": T0, "data": {"action": "created", "consent_state": 4}});
    for tagged in [
        json!({"Item": {"id": {"S": "a"}, "time": {"N": T0.to_string()}, "data": {"M": {"action": {"S": "created"}, "consent_state": {"N": "4"}}}}}),
        json!({"id": "a", "time": {"$date": {"$numberLong": T0.to_string()}}, "data": {"action": "created", "consent_state": {"$numberInt": "4"}}}),
        json!({"id": "a", "time": T0, "data": {"com.example.Data": {"action": "created", "consent_state": {"int": 4}}}}),
        json!({"id": "a", "time": T0, "data": {"action": "created", "consent_state": {"int": 4}}}),
    ] {
        assert_eq!(
            events(ndjson([&tagged])),
            std::slice::from_ref(&expected),
            "{tagged}"
        );
    }
}

#[test]
fn a_consoles_box_and_row_count_are_no_part_of_the_table() {
    let expected = json!({"id": "a", "time": T0, "data": {"username": "ana", "consent_state": 4}});
    let rule = "+----+---------------+----------+-------+------+";
    for table in [
        format!(
            " id |     time      | username | state | app\n----+---------------+----------+-------+-----\n a  | {T0} | ana      |     4 |\n(1 row)\n"
        ),
        format!(
            "{rule}\n| id | time          | username | state | app  |\n{rule}\n| a  | {T0} | ana      |     4 | NULL |\n{rule}\n1 row in set (0.00 sec)\n"
        ),
        format!(
            "sep=;\nid;time;username;state;app\n--;----;--------;-----;---\na ;{T0};ana     ;4;NULL\n\n(1 rows affected)\n"
        ),
    ] {
        assert_eq!(events(&table), std::slice::from_ref(&expected), "{table}");
    }
}

#[test]
fn a_value_that_a_console_has_shortened_is_a_problem() {
    let table = format!("|id|time|consent_id|\n+---+---+---+\n| a|{T0}|3e3f4525-4763-47c...|\n");
    assert_contains(
        &problems(table),
        "shortened the values in column `consent_id`",
    );
}

#[test]
fn a_pipelines_own_records_are_not_damage() {
    let control = json!({"messageType": "CONTROL_MESSAGE", "logEvents": [{"id": "", "message": "CWL CONTROL MESSAGE: Checking health"}]});
    let own = [
        control.to_string(),
        json!({"TICKER_SYMBOL": "QXZ", "SECTOR": "ENERGY", "CHANGE": -0.05, "PRICE": 84.51})
            .to_string(),
        json!({"delete": {"_index": "events", "_id": "x"}}).to_string(),
        json!({"test": true, "webhook_id": "w"}).to_string(),
        json!({"Service": "Amazon S3", "Event": "s3:TestEvent"}).to_string(),
        json!({"type": "heartbeat", "time": T0}).to_string(),
        json!({"topic": "privacy_consent", "offset": 7, "key": "k", "payload": null}).to_string(),
        "null".into(),
        "Processed a total of 2 messages".into(),
    ];
    for line in own {
        assert_eq!(
            events(format!("{}\n{line}\n{}\n", plain("a", T0), plain("b", T0))).len(),
            2,
            "{line}"
        );
    }
}

#[test]
fn a_record_with_parts_of_an_event_is_never_a_heartbeat() {
    assert_contains(
        &problems(json!({"type": "heartbeat", "consent_id": "c"}).to_string()),
        "not a Verify event",
    );
}

#[test]
fn records_in_base64_may_follow_each_other_on_one_long_line() {
    let record = |number| {
        let message = plain(&format!("e{number}"), T0).to_string();
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
        write!(
            encoder,
            "{}",
            json!({"messageType": "DATA_MESSAGE", "logEvents": [{"message": message}]})
        )
        .unwrap();
        BASE64_STANDARD.encode(encoder.finish().unwrap())
    };
    assert_eq!(events((0..50).map(record).collect::<String>()).len(), 50);
}

#[test]
fn an_export_jobs_own_files_are_not_damage() {
    let home = Home::new();
    home.write("out/part-0.json", ndjson([&plain("a", T0)]));
    home.write("out/_SUCCESS", r#"{"name": "committer"}"#);
    home.write(
        "out/manifest",
        r#"{"entries": [{"url": "s3://bucket/part-0.json"}]}"#,
    );
    assert_eq!(ids(&home.out(&["query", "out"])), ["a"]);
}
