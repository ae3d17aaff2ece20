//! The same events in other forms.

use crate::{
    BINARY, FILTER,
    commands::{cost, count, quietly},
    cost::{Cost, alternating, cached, row_of_costs},
};
use serde_json::Value;
use std::{
    fs::File,
    io::{BufWriter, Write},
    path::Path,
};

/// Writes `lines` in groups of `size`, each between `open` and `close`.
fn rewrite(path: &Path, lines: &[impl AsRef<str>], size: usize, [open, between, close]: [&str; 3]) {
    let mut out = BufWriter::new(File::create(path).unwrap());
    for group in lines.chunks(size) {
        group.iter().enumerate().for_each(|(index, line)| {
            write!(
                out,
                "{}{}",
                if index == 0 { open } else { between },
                line.as_ref()
            )
            .unwrap()
        });
        writeln!(out, "{close}").unwrap();
    }
    out.into_inner().unwrap().sync_all().unwrap();
}

/// With the keys of every object in a random order.
fn shuffled(value: &Value, random: &mut fastrand::Rng) -> String {
    let Value::Object(members) = value else {
        return value.to_string();
    };
    let member =
        |(key, value): (&String, _)| format!("{}:{}", Value::from(&**key), shuffled(value, random));
    let mut members: Vec<String> = members.iter().map(member).collect();
    random.shuffle(&mut members);
    format!("{{{}}}", members.join(","))
}

pub fn measure(dump: &Path, scratch: &Path) {
    let (text, other, matches) = (
        std::fs::read_to_string(dump).unwrap(),
        &scratch.join("other"),
        count(dump, FILTER),
    );
    let counting = |dump| {
        let dump = cached(dump);
        Cost::of_children(|| assert_eq!(count(dump, FILTER), matches))
    };
    let mut lines: Vec<&str> = text.lines().collect();

    let mut random = fastrand::Rng::with_seed(1);
    let unalike: Vec<String> = lines
        .iter()
        .map(|line| shuffled(&serde_json::from_str(line).unwrap(), &mut random))
        .collect();
    rewrite(other, &unalike, 1, [""; 3]);
    drop(unalike);
    let findings = |dump| cost(BINARY, &["findings"], dump);
    let [own, uniform] = alternating(3, [&mut || findings(other), &mut || findings(dump)]);
    row_of_costs(
        "`findings`, each event with its own order of keys",
        own,
        &[("one order", uniform)],
    );

    let page = [
        r#"{"response":{"events":{"search_after":{"total_events":1000},"events":["#,
        ",",
        "]}}}",
    ];
    for (name, size, framing) in [
        ("one JSON array", usize::MAX, ["[", ",", "]"]),
        ("API pages", 1000, page),
        ("newest first", 1, [""; 3]),
    ] {
        if size == 1 {
            lines.reverse();
        }
        rewrite(other, &lines, size, framing);
        let [own, plain] = alternating(5, [&mut || counting(other), &mut || counting(dump)]);
        row_of_costs(&format!("The count, {name}"), own, &[("NDJSON", plain)]);
    }
    assert!(
        quietly("gzip", &["-c"], dump)
            .stdout(File::create(other).unwrap())
            .status()
            .unwrap()
            .success()
    );
    let [own, gzip] = alternating(
        3,
        [&mut || counting(other), &mut || {
            cost("gzip", &["-dc"], other)
        }],
    );
    row_of_costs("The count, gzip", own, &[("`gzip -dc`", gzip)]);
}
