//! How `state` grows on histories whose shape is unusual. Four times the events should take about four times as long.

use crate::{
    BINARY,
    commands::cost,
    cost::{alternating, row_of_costs},
};
use serde_json::{Value, json};
use std::path::{Path, PathBuf};

const SMALL: usize = 50_000;
const LARGE: usize = 4 * SMALL;

/// Makes the event with a number.
type Shape = fn(usize) -> Value;

fn grant(number: usize, tenant: &str, purpose: usize) -> Value {
    json!({
        "id": format!("e{number}"),
        "time": 1_790_000_000_000 + number as u64 * 1000,
        "tenantname": tenant,
        "data": {
            "action": "created",
            "result": "success",
            "subject": "S1",
            "consent_id": format!("c{number}"),
            "purpose_id": format!("p{purpose}"),
            "purpose_name": format!("Purpose {purpose}"),
            "purpose_version": 1,
            "consent_state": 1,
        },
    })
}

fn one_tenant_per_event(number: usize) -> Value {
    grant(number, &format!("tenant{number}.example.com"), 0)
}

/// One person, whose every second event deletes the consent before it without giving its id.
fn deletions_without_ids(number: usize) -> Value {
    let mut event = grant(number, "shop.example.com", number / 2);
    if number % 2 == 1 {
        event["data"]["action"] = "deleted".into();
        event["data"]["consent_id"] = Value::Null;
    }
    event
}

fn write_dump(shape: Shape, count: usize, scratch: &Path) -> PathBuf {
    let path = scratch.join(format!("shape-{count}.ndjson"));
    let lines: String = (0..count)
        .map(|number| format!("{}\n", shape(number)))
        .collect();
    std::fs::write(&path, lines).unwrap();
    path
}

pub fn measure(scratch: &Path) {
    let shapes: [(&str, Shape); 2] = [
        ("one tenant per event", one_tenant_per_event),
        (
            "one person, with deletions that have no id",
            deletions_without_ids,
        ),
    ];
    for (name, shape) in shapes {
        let small = write_dump(shape, SMALL, scratch);
        let large = write_dump(shape, LARGE, scratch);
        let state = |dump| cost(BINARY, &["state"], dump);
        let [of_large, of_small] = alternating(3, [&mut || state(&large), &mut || state(&small)]);
        row_of_costs(
            &format!("`state` on {LARGE} events, {name}"),
            of_large,
            &[("a quarter of them", of_small)],
        );
    }
}
