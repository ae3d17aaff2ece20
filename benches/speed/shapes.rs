//! Measures how `state` grows on histories whose shape is unusual. Four times the events should
//! take about four times as long.

use crate::{BINARY, cost::alternating, run, table::print_cost_ratios};
use serde_json::{Value, json};
use std::path::{Path, PathBuf};

const SMALL: usize = 50_000;
const LARGE: usize = 4 * SMALL;

/// A function that returns the event with a given number in its history.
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

/// Returns the events of one person. Every second one deletes the consent before it, without its id.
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

/// Prints a row for each shape.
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
        let state = |dump| run::cost(BINARY, &["state"], dump);
        let [large_cost, small_cost] =
            alternating(3, [&mut || state(&large), &mut || state(&small)]);
        print_cost_ratios(
            &format!("`state` on {LARGE} events, {name}"),
            large_cost,
            &[("a quarter of them", small_cost)],
        );
    }
}
