//! Every form of a dump gives the same events, however its bytes are chunked.

use super::read_in_chunks;
use crate::{event::json::Json, source::demo, trials};
use proptest::prelude::*;
use serde_json::{Value, json};

fn parsed(events: &[String]) -> Vec<Value> {
    events
        .iter()
        .map(|event| serde_json::from_str(event).unwrap())
        .collect()
}

fn clean(bytes: impl AsRef<[u8]>) -> Vec<Value> {
    let (events, problems) = read_in_chunks(bytes.as_ref(), 1 << 20);
    assert_eq!(problems, []);
    parsed(&events)
}

const FORMS: usize = 27;

/// As Python prints it. No text of the demo has an apostrophe.
fn repr(value: &Value) -> String {
    match value {
        Value::Object(members) => format!(
            "{{{}}}",
            members
                .iter()
                .map(|(key, value)| format!("'{key}': {}", repr(value)))
                .collect::<Vec<_>>()
                .join(", ")
        ),
        Value::String(text) => format!("'{text}'"),
        other => other
            .to_string()
            .replace("true", "True")
            .replace("false", "False")
            .replace("null", "None"),
    }
}

/// Each line in parts of at most 700 bytes, and whether more of it follows.
fn split(event: &Value) -> Vec<(String, bool)> {
    let letters: Vec<char> = event.to_string().chars().collect();
    letters
        .chunks(700)
        .enumerate()
        .map(|(number, part)| (part.iter().collect(), (number + 1) * 700 < letters.len()))
        .collect()
}

fn base64(event: &Value) -> String {
    base64::Engine::encode(&base64::prelude::BASE64_STANDARD, event.to_string())
}

fn framed(form: usize, events: &[Value]) -> String {
    let each = |line: &dyn Fn(&Value) -> String| events.iter().map(line).collect::<String>();
    let page = |events: &[Value]| json!({"response": {"events": {"search_after": {"total_events": 1}, "events": events}}});
    let hit = |event: &Value| {
        let mut source = event.clone();
        json!({"_id": source.as_object_mut().unwrap().remove("id"), "_source": source})
    };
    match form {
        0 => each(&|event| format!("{event}\n")),
        1 => each(&|event| format!("{event}")),
        2 => each(&|event| format!("{event:#}\n\n")),
        3 => json!(events).to_string(),
        4 => format!("{:#}", json!(events)),
        5 => events.chunks(5).chain([&[][..]]).map(|events| format!("{}\n", page(events))).collect(),
        6 => events.chunks(5).map(|events| format!("HTTP/2 200\ncontent-type: application/json\n\n{}", page(events))).collect(),
        7 => json!({"response": {"report": {"hits": events.iter().map(hit).collect::<Vec<_>>()}}}).to_string(),
        8 => format!("{:#}", json!({"took": 3, "hits": {"total": {"value": 9}, "hits": events.iter().map(hit).collect::<Vec<_>>()}})),
        9 => each(&|event| format!("{}\n", hit(event))),
        10 => each(&|event| format!("{}\n", json!({"preview": false, "result": {"_raw": event.to_string()}}))),
        11 => each(&|event| format!("{}\n", json!({"level": "info", "message": event.to_string()}))),
        12 => each(&|event| format!("<14>Oct  1 14:02:11 host verify[7]: {event}\n")),
        13 => each(&|event| format!("{}\n", repr(event))),
        14 => each(&|event| split(event).iter().map(|(part, has_more)| format!("2026-10-01T14:02:11Z stdout {} {part}\n", if *has_more { 'P' } else { 'F' })).collect()),
        15 => each(&|event| {
            let line = |(part, has_more): &(String, bool)| json!({"log": format!("{part}{}", if *has_more { "" } else { "\n" }), "stream": "stdout", "_p": if *has_more { "P" } else { "F" }});
            split(event).iter().map(|part| format!("{}\n", line(part))).collect()
        }),
        16 => format!("No;Payload\n{}", each(&|event| format!("7;\"{}\"\n", event.to_string().replace('"', "\"\"")))),
        17 => format!("partition,value\n{}", each(&|event| format!("0,{}\n", base64(event)))),
        18 => each(&|event| format!("{}\n", json!({"Records": [{"kinesis": {"data": base64(event)}}]}))),
        19 => each(&|event| format!("{}\n", json!({"specversion": "1.0", "id": "outer", "time": "2026-01-01T00:00:00Z", "data": event}))),
        20 => each(&|event| format!("level=info msg={} took=3ms\n", json!(event.to_string()))),
        21 => each(&|event| format!("==> app.log <==\n\x1b[32mINFO\x1b[0m {}\x1b[0m\n", event.to_string().replacen("\"data\"", "\x1b[34;1m\"data\"\x1b[0m", 1))),
        22 => each(&|event| format!("{},}}\n", event.to_string().strip_suffix('}').unwrap())),
        23 => json!({"fields": ["_time", "_raw"], "rows": events.iter().map(|event| json!(["0", event.to_string()])).collect::<Vec<_>>()}).to_string(),
        24 => each(&|event| format!("{event:#}").lines().map(|line| format!("web-1  | {line}\n")).collect()),
        25 => each(&|event| format!("{}\n", json!({"q": percent_encoding::utf8_percent_encode(&event.to_string(), percent_encoding::NON_ALPHANUMERIC).to_string()}))),
        _ => format!("Consent events, October\n{}", each(&|event| format!("\u{feff}{event},\n"))),
    }
}

fn encoded(encoding: usize, text: &str) -> Vec<u8> {
    let with_bom = || "\u{feff}".encode_utf16().chain(text.encode_utf16());
    match encoding {
        0 => text.into(),
        1 => format!("\u{feff}{text}").into(),
        2 => with_bom().flat_map(u16::to_le_bytes).collect(),
        _ => with_bom().flat_map(u16::to_be_bytes).collect(),
    }
}

fn some_events(count: usize, seed: u64) -> Vec<Value> {
    parsed(&demo::generate(count, seed).collect::<Vec<_>>())
}

/// `text` with a few bytes replaced, removed or added.
fn damaged(text: &str, edits: &[(prop::sample::Index, usize, &str)]) -> Vec<u8> {
    let mut bytes = text.as_bytes().to_vec();
    for (location, removed, added) in edits {
        let at = location.index(bytes.len() + 1);
        bytes.splice(at..bytes.len().min(at + removed), added.bytes());
    }
    bytes
}

fn edits() -> impl Strategy<Value = Vec<(prop::sample::Index, usize, &'static str)>> {
    let debris = prop::sample::select(
        &[
            "", "\"", "\\", "\\u0041", "\\ud800", "{", "}", "[", "]", ",", ":", " ", "\t", "\0",
            "0", "-", "e", "é", "null",
        ][..],
    );
    prop::collection::vec((any::<prop::sample::Index>(), 0..3_usize, debris), 0..4)
}

proptest! {
    #![proptest_config(trials(150))]

    #[test]
    fn any_framing_encoding_and_chunking_gives_the_same_events(
        form in 0..FORMS, line_end in prop::sample::select(&["\n", "\r\n", "\r"][..]), encoding in 0..4_usize, chunk in 40..9000_usize, count in 1..14_usize, seed: u64,
    ) {
        // A container's log has the line ends of Linux or of Windows.
        let line_end = if line_end == "\r" && [14, 15, 24].contains(&form) { "\n" } else { line_end };
        let events = some_events(count, seed);
        let (read, problems) = read_in_chunks(&encoded(encoding, framed(form, &events).replace('\n', line_end).trim_end()), chunk);
        prop_assert_eq!(problems, []);
        prop_assert_eq!(parsed(&read), events);
    }

    #[test]
    fn damage_reads_the_same_in_any_chunks(form in 0..FORMS, edits in edits(), chunk in 40..3000_usize) {
        let bytes = damaged(&framed(form, &some_events(7, 1)), &edits);
        prop_assert_eq!(read_in_chunks(&bytes, chunk), read_in_chunks(&bytes, 1 << 20));
    }

    /// An edit may change the event that it falls in, but it makes no event out of nothing.
    #[test]
    fn damage_invents_no_event(form in 0..=FORMS, edits in edits()) {
        let events = some_events(7, 1);
        let in_a_column = |event: &Value| format!("x,\"{}\"\n", event.to_string().replace('"', "\"\""));
        let text = if form < FORMS { framed(form, &events) } else { "host,record\n".to_owned() + &events.iter().map(in_a_column).collect::<String>() };
        let read = read_in_chunks(&damaged(&text, &edits), 1 << 20).0;
        prop_assert!(read.len() <= events.len());
        prop_assert!(read.iter().all(|text| serde_json::from_str::<serde::de::IgnoredAny>(text).is_ok()));
        let is_changed = |text: &&String| !serde_json::from_str(text).is_ok_and(|event| events.contains(&event));
        prop_assert!(read.iter().filter(is_changed).count() <= edits.len());
    }

#[test]
    fn a_cut_keeps_every_whole_event(form in prop::sample::select(&[0, 1, 3, 5][..]), cut: prop::sample::Index) {
        let events = some_events(12, 2);
        let text = framed(form, &events);
        let kept = &text[..text.floor_char_boundary(cut.index(text.len()))];
        let whole: Vec<Value> = events.into_iter().filter(|event| kept.contains(&event.to_string())).collect();
        let (read, problems) = read_in_chunks(kept.as_bytes(), 1 << 20);
        prop_assert_eq!(parsed(&read), whole);
        prop_assert_eq!(problems.is_empty(), serde_json::Deserializer::from_str(kept).into_iter::<Value>().all(|value| value.is_ok()));
    }
}

proptest! {
    #![proptest_config(trials(600))]

    /// The second line meets the layout of the first, and so the fast path; alone it does not.
    #[test]
    fn the_fast_path_agrees_with_the_plain_one_and_with_serde_json(edits in edits(), seed in 0..8_u64) {
        let known = demo::generate(1, seed).collect::<String>();
        let line = damaged(&known, &edits);
        let after = |first: &str| {
            let (events, problems) = read_in_chunks(&[first.as_bytes(), b"\n", &line, b"\n"].concat(), 1 << 20);
            (events[1..].to_vec(), problems)
        };
        let unlike = format!(r#"{{"time":1,"id":"x","data":{{"realm":"{}"}}}}"#, if known.is_ascii() { "e" } else { "é" });
        let (events, problems) = after(&known);
        prop_assert_eq!(&(events.clone(), problems.clone()), &after(&unlike));
        let Ok(text) = str::from_utf8(&line) else { return Ok(()) };
        let is_valid = serde_json::from_str::<serde::de::IgnoredAny>(text).is_ok();
        prop_assert_eq!(Json::parse(text).is_some(), is_valid);
        if is_valid && text.contains("\"data\":{") {
            // An edit inside a deciding value leaves the event whole, and is reported by the field's path.
            prop_assert!(problems.iter().all(|(_, cause)| cause.contains("`time`") || cause.contains("`data.")));
            // A space or a dash inside one of Verify's words is another spelling of it, and is mended.
            let is_respelled = |word: &&str| text.matches(word).count() < known.matches(word).count();
            prop_assert_eq!(events.len(), 1);
            if !["privacy_consent", "created", "success"].iter().any(is_respelled) {
                prop_assert_eq!(&events[0], text.trim());
            }
        } else if !is_valid {
            prop_assert!(!events.contains(&text.to_owned()));
        }
    }
}

/// `value` with the keys of every object in a random order, and `spaces` around them.
fn shuffled(value: &Value, spaces: &str, random: &mut fastrand::Rng) -> String {
    let Value::Object(members) = value else {
        return value.to_string();
    };
    let mut members: Vec<String> = members
        .iter()
        .map(|(key, value)| {
            format!(
                "{spaces}\"{key}\":{spaces}{}",
                shuffled(value, spaces, random)
            )
        })
        .collect();
    random.shuffle(&mut members);
    format!("{{{}{spaces}}}", members.join(","))
}

proptest! {
    #![proptest_config(trials(300))]

    /// The events before it teach every key in every place, so the last one is cut by its keys; alone it is not.
    #[test]
    fn keys_in_a_new_order_are_read_as_the_plain_path_reads_them(
        edits in edits(),
        seed: u64,
        spaces in prop::sample::select(&["", " ", "\n "][..]),
        (key, other) in prop::sample::select(&[("", ""), ("\"x\"", "\"action\""), ("\"x\"", "\"event_type\""), ("\"id\"", "\"_id\""), ("1", "[1]"), ("null", "{\"x\":2}")][..]),
    ) {
        let event = json!({"id": "é", "time": 1, "geoip": null, "data": {"action": "created", "x": {"y": 1}, "data": {}}});
        let mut random = fastrand::Rng::with_seed(seed);
        let mut line = |is_changed| shuffled(&event, spaces, &mut random).replace(key, if is_changed { other } else { key }) + "\n";
        let known: String = (0..60).map(|number| line(number % 4 == 0)).collect();
        let last = damaged(&line(seed % 2 == 0), &edits);
        let after = |first: &str, count: usize| {
            let (events, problems) = read_in_chunks(&[first.as_bytes(), &last].concat(), 1 << 20);
            let lines = first.lines().count() as u64;
            let problems = problems.into_iter().filter_map(|(line, cause)| Some((line?.checked_sub(lines + 1)?, cause)));
            (events[count..].to_vec(), problems.collect::<Vec<_>>())
        };
        let unlike = "{\"data\":{\"unlike\":\"é\"},\"event_type\":\"privacy_consent\"}\n";
        prop_assert_eq!(after(&known, read_in_chunks(known.as_bytes(), 1 << 20).0.len()), after(unlike, 1));
    }
}

#[test]
fn events_that_each_have_their_own_order_of_keys_come_back_as_written_and_are_seldom_learnt() {
    let mut random = fastrand::Rng::with_seed(1);
    let lines: Vec<String> = some_events(1500, 1)
        .iter()
        .map(|event| shuffled(event, "", &mut random))
        .collect();
    assert_eq!(
        read_in_chunks(lines.join("\n").as_bytes(), 1 << 20),
        (lines.clone(), vec![])
    );
    let mut batcher = crate::store::Batcher::default();
    lines
        .iter()
        .for_each(|line| batcher.push_text(line).unwrap());
    assert!(
        batcher.tokenizer().lessons() < 750,
        "{}",
        batcher.tokenizer().lessons()
    );
}

#[test]
fn windows_1252_is_read_unless_the_file_has_shown_itself_to_be_utf8() {
    let line = |name: &[u8]| {
        [
            br#"{"id":"a","time":1,"data":{"username":""#,
            name,
            b"\"}}\n",
        ]
        .concat()
    };
    assert_eq!(
        clean(line(b"J\xfcrgen \x80"))[0]["data"]["username"],
        "Jürgen €"
    );
    let (events, problems) = read_in_chunks(
        &[line("Jürgen".as_bytes()), line(b"J\xfcrg\xe9n")].concat(),
        99,
    );
    assert_eq!((events.len(), problems[0].0), (1, Some(2)));
}

#[test]
fn tables_are_read_by_their_headers() {
    let siem = "Export of 1 October\n\nID;TIME;Data.Username;data.consent_state\n\na;2026-09-21T14:13:20Z;\"x;y\";Opt out\n;;;\n";
    assert_eq!(
        clean(siem),
        [
            json!({"id": "a", "time": 1_790_000_000_000_i64, "data": {"username": "x;y", "consent_state": 4}})
        ]
    );
    let console = "Time stamp\tPurpose/EULA\tConsented user\tUser response\tAction\tResult\n2026-09-21 14:13:20\tNews\tana\tDeny\tcreated\tsuccess";
    let data = &clean(console)[0]["data"];
    assert_eq!(
        json!([
            data["purpose_name"],
            data["username"],
            data["consent_state"]
        ]),
        json!(["News", "ana", 2])
    );
}

#[test]
fn an_export_whose_headings_became_words_keeps_its_other_fields() {
    let table = "Id,Time,Data Username,Other Fields\na,1790000000000,ana,\"{\"\"data.x\"\":null}\"";
    assert_eq!(
        clean(table)[0]["data"],
        json!({"username": "ana", "x": null})
    );
}

#[test]
fn spaces_after_delimiters_and_a_code_fence_are_no_part_of_the_values() {
    let table = "```csv\nId, Time, \"Geoip City Name\", Data Geoip City Name, App\na, 1790000000000, \"X, Y\", Z, \n```\n";
    let event = json!({"id": "a", "time": 1_790_000_000_000_i64, "geoip": {"city_name": "X, Y"}, "data": {"geoip_city_name": "Z"}});
    assert_eq!(clean(format!("```json\n{event}\n```")), clean(table));
    assert_eq!(clean(table), [event]);
}

#[test]
fn what_a_spreadsheet_made_ambiguous_is_told_with_its_column() {
    for time in ["03/04/2026 10:00", "1.69E+12"] {
        let (events, problems) = read_in_chunks(
            format!("id,time,data.username\na,{time},ana\n").as_bytes(),
            99,
        );
        assert!(
            problems[0].1.contains("`time`") && parsed(&events)[0]["time"].as_i64().is_none(),
            "{problems:?} {events:?}"
        );
    }
}

#[test]
fn nesting_and_field_names_have_limits() {
    let deep = format!(
        r#"{{"id":"a","time":1,"data":{{"x":{}{}}}}}"#,
        "[".repeat(200),
        "]".repeat(200)
    );
    let wide = json!({"id": "a", "time": 1, "data": (0..20_001).map(|number| (format!("k{number}"), json!(1))).collect::<serde_json::Map<_, _>>()});
    for text in [deep, wide.to_string()] {
        let (events, problems) = read_in_chunks(
            format!("{text}\n{}", framed(0, &some_events(1, 1))).as_bytes(),
            1 << 20,
        );
        assert!(
            events.len() == 1 && problems[0].1.contains("limit"),
            "{problems:?}"
        );
    }
}

/// Inputs that fuzzing has found to read differently in different chunks.
#[test]
fn odd_bytes_read_the_same_in_any_chunks() {
    let finds: [&[u8]; 1] =
        [b"{\"x\"\xc3\xa9\n{\"id\":\"\xa9\",\"time\":1,\"data\":{\"action\":\"created\"}}"];
    for bytes in finds {
        (1..12).for_each(|chunk| {
            assert_eq!(
                read_in_chunks(bytes, chunk),
                read_in_chunks(bytes, 999),
                "{}",
                bytes.escape_ascii()
            )
        });
    }
}

#[test]
fn what_is_almost_json_is_read_and_a_stray_byte_in_a_deciding_value_is_a_problem() {
    let line = |members: &[u8]| {
        [
            r#"{"id":"é","time":1,"data":{"action":"created","#.as_bytes(),
            members,
            b"}}\n",
        ]
        .concat()
    };
    let data = |members: &[u8]| clean(line(members))[0]["data"]["x"].clone();
    assert_eq!(data(b"\"x\":[NaN,-Infinity,],"), json!([null, null]));
    assert_eq!(
        [
            data(b"\"x\":\0 1"),
            data(b"\"x\":\"a\tb\""),
            data(b"\"x\":\"a\xffb\"")
        ],
        [json!(1), json!("a\tb"), json!("a\u{fffd}b")]
    );
    assert_eq!(data(b"'x': ('a' \"o'b\\xe9\",)"), json!(["ao'bé"]));
    let (events, problems) = read_in_chunks(&line(b"\"subject\":\"S\xff\""), 99);
    assert!(events.len() == 1 && problems[0].1.contains("may be misread"));
}

#[test]
fn values_in_lists_are_taken_out_of_them() {
    let fields = |id| json!({"id": [id], "time": [1], "event_type": ["privacy_consent", "privacy_consent"], "data.action.keyword": ["created"]});
    let event = |id| json!({"id": id, "time": 1, "event_type": "privacy_consent", "data.action": "created"});
    assert_eq!(
        clean(json!({"hits": {"hits": [{"_id": "x", "fields": fields("a")}]}}).to_string()),
        [event("a")]
    );
    assert_eq!(
        clean(format!(
            "{}\n{}\n{}",
            event("a"),
            fields("b"),
            json!({"result": fields("c")})
        )),
        ["a", "b", "c"].map(event)
    );
}

#[test]
fn an_event_without_readable_data_is_a_problem_and_powershells_is_read_where_certain() {
    let read = |data: Value| {
        read_in_chunks(
            json!({"id": "a", "event_type": "privacy_consent", "data": data})
                .to_string()
                .as_bytes(),
            99,
        )
    };
    let (events, problems) = read(json!(
        "@{action=created; devicetype=X (a; b); consent_state=2; modified=}"
    ));
    assert_eq!(
        parsed(&events)[0]["data"],
        json!({"action": "created", "devicetype": "X (a; b)", "consent_state": 2})
    );
    assert!(problems[0].1.contains("-Depth"));
    for unsure in [
        "@{consent_state=2; username=x; consent_state=1}",
        "System.Collections.Hashtable",
    ] {
        assert!(
            matches!(read(json!(unsure)), (events, problems) if events.is_empty() && problems[0].1.contains("-Depth"))
        );
    }
    for empty in [json!(null), json!({}), json!("[object Object]")] {
        assert!(read(empty).1[0].1.contains("no `data`"));
    }
}

#[test]
fn decorated_headers_are_understood_and_totals_and_units_are_set_aside() {
    let table = "event.id,Date,Time (UTC+2),data.username.keyword,data_consent_state_d\n,,hh:mm,text,code\na,2026-09-21,16:13:20,ana,2\nTotal,,,1,2\n";
    let event = &clean(table)[..];
    assert!(
        matches!(event, [one] if one["time"] == 1_790_000_000_000_i64 && one["data"] == json!({"username": "ana", "consent_state": 2})),
        "{event:?}"
    );
    assert_eq!(
        clean("time,id,state,consent_end_time,year\n,,,s,-\n1790000000000,a,deny,,\n").len(),
        1
    );
    assert!(
        read_in_chunks(b"id,Wann,state\na,heute,deny\n", 99).1[0]
            .1
            .contains("`id`, `Wann`, `state`")
    );
}
