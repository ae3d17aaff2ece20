//! Random events and filters, made to expose differences between the archive's SQL and the filter
//! engine that runs on files. Everything is seeded, so that a failure repeats.

use crate::support::{OPT_OUT, SECOND, T0, event};
use fastrand::Rng;
use serde_json::{Value, json};

/// Text that SQL, escaping or case folding could get wrong.
const TEXTS: [&str; 16] = [
    "Straße",
    "STRASSE",
    "İstanbul",
    "e\u{301}",
    "é",
    "o'brien",
    "a\"b",
    "back\\slash",
    "tab\there",
    "50%_",
    "{p:String}",
    "'); DROP TABLE events; --",
    "",
    "日本",
    "\\N",
    "nul\0",
];

/// Terms that cover each kind of field and operator.
const FIXED_TERMS: [&str; 34] = [
    "state=deny,opt-out",
    "action=deleted",
    "actor!=user",
    "purpose_version>=2",
    "consent_end_time<2027-06-01",
    "time>2026-09-21T14:14:00",
    "time=2026-09-21",
    "-has:time",
    "has:app",
    "has:consent_end_time",
    "has:tags",
    "has:user",
    "country=DE",
    "country=France",
    "origin_country!=US",
    "city:a",
    "ip=203.0.113.0/25",
    "ca.channel=web",
    "changed:state",
    "old.state=allow",
    "new.state=deny",
    "~mkt",
    "user~sa",
    "user:/^[a-k].*3/",
    "user=*@example.com",
    "tags=1",
    "tags=yes",
    "externaluser=no",
    "tenant:example",
    "id=ODD7",
    "consent=c3",
    "subject=s4",
    "marketing",
    "firefox",
];

/// The fields in which [`odd_events`] have one of the [`TEXTS`].
const TEXT_FIELDS: [&str; 8] = [
    "user",
    "purpose",
    "note",
    "agent",
    "ca.channel",
    "tags",
    "app",
    "custom_attributes",
];

fn random_text(random: &mut Rng) -> &'static str {
    TEXTS[random.usize(..TEXTS.len())]
}

/// Returns 240 events with awkward text and odd values. Some lack a subject, an id or a time.
pub fn odd_events() -> Vec<Value> {
    let mut random = Rng::with_seed(5);
    let mut events = Vec::new();
    for number in 0..240 {
        let time = T0 + SECOND * (number as i64 / 2);
        let mut event = event(&format!("odd{number}"), time, odd_data(number, &mut random));
        vary_shape(&mut event, number);
        events.push(event);
    }
    events
}

fn odd_data(number: usize, random: &mut Rng) -> Value {
    let mut text = || random_text(random);
    let attributes = json!([{"name": "channel", "value": text()}]);
    let states = [json!(1), json!("2"), json!("opt-out"), json!(3)];
    let countries = ["", "de", "FRA"];
    let mut data = json!({
        "username": format!("{}{}", text(), number % 7),
        "purpose_name": text(),
        "note": text(),
        "devicetype": text(),
        "custom_attributes": attributes.to_string().replace('é', "\\u00e9"),
        "subject": format!("S{}", number % 31),
        "consent_id": format!("c{}", number % 50),
        "consent_state": states[number % states.len()],
        "tags": [text(), number % 3, true],
        "geoip_country_iso_code": countries[number % countries.len()],
    });

    let application = format!("x{}", text());
    let client = ["x", text()];
    if number % 2 == 1 {
        data["applicationname"] = json!(application);
        data["performedby_clientname"] = json!(client);
    }
    data
}

/// Removes or replaces parts of eight in every 20 events.
fn vary_shape(event: &mut Value, number: usize) {
    match number % 20 {
        0 => remove_member(event, "time"),
        1 => remove_member(event, "id"),
        2 | 3 => remove_member(&mut event["data"], "subject"),
        4 => {
            let consent_id = format!("c{}", number % 50 + 1);
            event["data"] =
                json!({"action": "deleted", "result": "success", "consent_id": consent_id});
        }
        5 => event["event_type"] = json!("authentication"),
        7 => {
            event["data"]["result"] = json!("failure");
            event["data"]["consent_state"] = json!(OPT_OUT);
        }
        8 => event["data"]["performedby_type"] = json!("api"),
        _ => {}
    }
}

fn remove_member(object: &mut Value, key: &str) {
    object.as_object_mut().unwrap().remove(key);
}

/// Returns a fixed term, a search for free text, or a comparison of a field with text.
fn random_term(random: &mut Rng) -> String {
    let text = random_text(random);
    let quoted = json!(text).to_string();
    match random.usize(..5) {
        0 | 1 => FIXED_TERMS[random.usize(..FIXED_TERMS.len())].into(),
        2 if !text.is_empty() => quoted,
        _ => {
            let field = random.choice(TEXT_FIELDS).unwrap();
            let operator = random.choice([":", "=", "!="]).unwrap();
            format!("{field}{operator}{quoted}")
        }
    }
}

/// Returns a filter whose operators are nested at most `depth` deep.
pub fn random_filter(random: &mut Rng, depth: usize) -> String {
    if depth == 0 {
        return random_term(random);
    }

    let choice = random.usize(..5);
    let mut operand = || random_filter(random, depth - 1);
    match choice {
        0 | 1 => random_term(random),
        2 => format!("NOT ({})", operand()),
        3 => format!("({} OR {})", operand(), operand()),
        _ => format!("{} {}", operand(), operand()),
    }
}
