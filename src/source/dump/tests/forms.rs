//! Writes events in each *form* that a dump may have: as plain JSON, or inside the replies, logs
//! and tables of other programs.

use base64::{Engine, prelude::BASE64_STANDARD};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};
use std::fmt::{self, Debug, Display};

const EVENTS_PER_PAGE: usize = 5;

/// The length at which the container logs here split a line.
const MAX_LOG_PART_CHARS: usize = 700;

/// The flags with which a container log marks whether a line continues.
const PARTIAL_PART: &str = "P";
const FINAL_PART: &str = "F";

/// One way of writing events. A failing test prints its name.
#[derive(Clone, Copy)]
pub struct DumpForm {
    name: &'static str,
    writer: fn(&[Value]) -> String,
    /// A container's log has the line endings of Linux or Windows, and never a lone `\r`.
    pub is_container_log: bool,
}

impl DumpForm {
    const fn new(name: &'static str, writer: fn(&[Value]) -> String) -> Self {
        Self {
            name,
            writer,
            is_container_log: false,
        }
    }

    const fn container_log(name: &'static str, writer: fn(&[Value]) -> String) -> Self {
        Self {
            name,
            writer,
            is_container_log: true,
        }
    }

    /// Returns a dump of `events` in this form.
    pub fn write(self, events: &[Value]) -> String {
        (self.writer)(events)
    }
}

impl Debug for DumpForm {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name)
    }
}

/// The forms that every property is checked on.
pub const FORMS: &[DumpForm] = &[
    DumpForm::new("ndjson", ndjson),
    DumpForm::new("concatenated", concatenated),
    DumpForm::new("pretty_objects", pretty_objects),
    DumpForm::new("array", array),
    DumpForm::new("pretty_array", pretty_array),
    DumpForm::new("verify_pages", verify_pages),
    DumpForm::new(
        "verify_pages_with_http_headers",
        verify_pages_with_http_headers,
    ),
    DumpForm::new("verify_report", verify_report),
    DumpForm::new("elasticsearch_reply", elasticsearch_reply),
    DumpForm::new("elasticsearch_hits", elasticsearch_hits),
    DumpForm::new("splunk_results", splunk_results),
    DumpForm::new("log_messages", log_messages),
    DumpForm::new("syslog", syslog),
    DumpForm::new("python", python),
    DumpForm::container_log("cri_log", cri_log),
    DumpForm::container_log("docker_log", docker_log),
    DumpForm::new("json_in_semicolon_table", json_in_semicolon_table),
    DumpForm::new("base64_in_table", base64_in_table),
    DumpForm::new("kinesis_records", kinesis_records),
    DumpForm::new("cloud_events", cloud_events),
    DumpForm::new("logfmt", logfmt),
    DumpForm::new("colored_tail_output", colored_tail_output),
    DumpForm::new("trailing_commas", trailing_commas),
    DumpForm::new("splunk_rows", splunk_rows),
    DumpForm::container_log("compose_log", compose_log),
    DumpForm::new("percent_encoded", percent_encoded),
    DumpForm::new("titled_list", titled_list),
];

/// The forms that are valid JSON and contain the compact text of each event unchanged.
pub const VERBATIM_FORMS: &[DumpForm] = &[
    DumpForm::new("ndjson", ndjson),
    DumpForm::new("concatenated", concatenated),
    DumpForm::new("array", array),
    DumpForm::new("verify_pages", verify_pages),
];

/// A comma-separated table that has each event in one cell.
pub const JSON_IN_COMMA_TABLE: DumpForm = DumpForm::new("json_in_comma_table", json_in_comma_table);

/// Returns one event on each line.
pub fn ndjson(events: &[Value]) -> String {
    lines(events, Value::to_string)
}

fn concatenated(events: &[Value]) -> String {
    events.iter().map(Value::to_string).collect()
}

fn pretty_objects(events: &[Value]) -> String {
    lines(events, |event| format!("{event:#}\n"))
}

fn array(events: &[Value]) -> String {
    json!(events).to_string()
}

fn pretty_array(events: &[Value]) -> String {
    format!("{:#}", json!(events))
}

fn verify_pages(events: &[Value]) -> String {
    let mut text = String::new();
    for page in events.chunks(EVENTS_PER_PAGE) {
        text += &format!("{}\n", verify_page(page));
    }
    text + &format!("{}\n", verify_page(&[]))
}

fn verify_pages_with_http_headers(events: &[Value]) -> String {
    let headers = "HTTP/2 200\ncontent-type: application/json\n\n";
    events
        .chunks(EVENTS_PER_PAGE)
        .map(|page| format!("{headers}{}", verify_page(page)))
        .collect()
}

fn verify_report(events: &[Value]) -> String {
    let hits: Vec<Value> = events.iter().map(search_hit).collect();
    json!({"response": {"report": {"hits": hits}}}).to_string()
}

fn elasticsearch_reply(events: &[Value]) -> String {
    let hits: Vec<Value> = events.iter().map(search_hit).collect();
    let reply = json!({"took": 3, "hits": {"total": {"value": 9}, "hits": hits}});
    format!("{reply:#}")
}

fn elasticsearch_hits(events: &[Value]) -> String {
    lines(events, search_hit)
}

fn splunk_results(events: &[Value]) -> String {
    lines(
        events,
        |event| json!({"preview": false, "result": {"_raw": event.to_string()}}),
    )
}

fn log_messages(events: &[Value]) -> String {
    lines(
        events,
        |event| json!({"level": "info", "message": event.to_string()}),
    )
}

fn syslog(events: &[Value]) -> String {
    lines(events, |event| {
        format!("<14>Oct  1 14:02:11 host verify[7]: {event}")
    })
}

fn python(events: &[Value]) -> String {
    lines(events, python_repr)
}

fn cri_log(events: &[Value]) -> String {
    let mut log = String::new();
    for LogPart { text, flag } in events.iter().flat_map(split_for_log) {
        log += &format!("2026-10-01T14:02:11Z stdout {flag} {text}\n");
    }
    log
}

fn docker_log(events: &[Value]) -> String {
    let mut log = String::new();
    for LogPart { mut text, flag } in events.iter().flat_map(split_for_log) {
        if flag == FINAL_PART {
            text.push('\n');
        }
        let entry = json!({"log": text, "stream": "stdout", "_p": flag});
        log += &format!("{entry}\n");
    }
    log
}

fn json_in_semicolon_table(events: &[Value]) -> String {
    let rows = lines(events, |event| format!("7;{}", csv_quoted(event)));
    format!("No;Payload\n{rows}")
}

fn base64_in_table(events: &[Value]) -> String {
    let rows = lines(events, |event| format!("0,{}", base64(event)));
    format!("partition,value\n{rows}")
}

fn kinesis_records(events: &[Value]) -> String {
    lines(
        events,
        |event| json!({"Records": [{"kinesis": {"data": base64(event)}}]}),
    )
}

fn cloud_events(events: &[Value]) -> String {
    let time = "2026-01-01T00:00:00Z";
    lines(
        events,
        |event| json!({"specversion": "1.0", "id": "outer", "time": time, "data": event}),
    )
}

fn logfmt(events: &[Value]) -> String {
    lines(events, |event| {
        format!("level=info msg={} took=3ms", json!(event.to_string()))
    })
}

fn colored_tail_output(events: &[Value]) -> String {
    lines(events, |event| {
        let colored = event
            .to_string()
            .replacen("\"data\"", "\x1b[34;1m\"data\"\x1b[0m", 1);
        format!("==> app.log <==\n\x1b[32mINFO\x1b[0m {colored}\x1b[0m")
    })
}

fn trailing_commas(events: &[Value]) -> String {
    lines(events, |event| {
        format!("{},}}", event.to_string().strip_suffix('}').unwrap())
    })
}

fn splunk_rows(events: &[Value]) -> String {
    let rows: Vec<Value> = events
        .iter()
        .map(|event| json!(["0", event.to_string()]))
        .collect();
    json!({"fields": ["_time", "_raw"], "rows": rows}).to_string()
}

fn compose_log(events: &[Value]) -> String {
    let pretty = lines(events, |event| format!("{event:#}"));
    pretty
        .lines()
        .map(|line| format!("web-1  | {line}\n"))
        .collect()
}

fn percent_encoded(events: &[Value]) -> String {
    lines(events, |event| {
        let encoded = utf8_percent_encode(&event.to_string(), NON_ALPHANUMERIC).to_string();
        json!({"q": encoded})
    })
}

fn titled_list(events: &[Value]) -> String {
    let items = lines(events, |event| format!("\u{feff}{event},"));
    format!("Consent events, October\n{items}")
}

fn json_in_comma_table(events: &[Value]) -> String {
    let rows = lines(events, |event| format!("x,{}", csv_quoted(event)));
    format!("host,record\n{rows}")
}

/// Formats each event with `format_event`, and adds a line feed after each.
fn lines<T: Display>(events: &[Value], format_event: impl Fn(&Value) -> T) -> String {
    events
        .iter()
        .map(|event| format!("{}\n", format_event(event)))
        .collect()
}

fn verify_page(events: &[Value]) -> Value {
    json!({"response": {"events": {"search_after": {"total_events": 1}, "events": events}}})
}

/// Wraps `event` as Elasticsearch does, with its id outside it.
fn search_hit(event: &Value) -> Value {
    let mut source = event.clone();
    let id = source.as_object_mut().unwrap().remove("id");
    json!({"_id": id, "_source": source})
}

fn base64(event: &Value) -> String {
    BASE64_STANDARD.encode(event.to_string())
}

fn csv_quoted(event: &Value) -> String {
    format!("\"{}\"", event.to_string().replace('"', "\"\""))
}

/// Formats `value` as Python prints it. No demo text has an apostrophe that would need escaping.
fn python_repr(value: &Value) -> String {
    match value {
        Value::Object(members) => {
            let members: Vec<String> = members
                .iter()
                .map(|(key, value)| format!("'{key}': {}", python_repr(value)))
                .collect();
            format!("{{{}}}", members.join(", "))
        }
        Value::String(text) => format!("'{text}'"),
        other => other
            .to_string()
            .replace("true", "True")
            .replace("false", "False")
            .replace("null", "None"),
    }
}

/// Part of a line that a container runtime has split.
struct LogPart {
    text: String,
    flag: &'static str,
}

fn split_for_log(event: &Value) -> Vec<LogPart> {
    let chars: Vec<char> = event.to_string().chars().collect();
    let mut parts: Vec<LogPart> = chars
        .chunks(MAX_LOG_PART_CHARS)
        .map(|part| LogPart {
            text: part.iter().collect(),
            flag: PARTIAL_PART,
        })
        .collect();
    parts.last_mut().unwrap().flag = FINAL_PART;
    parts
}
