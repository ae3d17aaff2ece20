//! Checks the manual's reference pages and filter examples against the tables that the program uses.
//!
//! A reference page is written by hand down to a marker, and generated from there on. With `UPDATE_DOCS` set, these
//! tests rewrite the generated part in place of comparing it.

use crate::{
    event::{Field, Kind, time::Zone},
    filter::{Context, Filter, RowKind, SHORT_NAMES},
    text::capitalise,
    tui::{KeyOverrides, popups::help::EXAMPLES},
};
use std::{
    fmt::Display,
    fs,
    path::{Path, PathBuf},
    sync::Arc,
};

const MARKER: &str = "<!-- Generated from here on: UPDATE_DOCS=1 cargo test --lib manual -->\n";

fn project_path(relative: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(relative)
}

/// Asserts that `page` ends with the marker and `generated`, or with `UPDATE_DOCS` makes it so.
fn check_generated(page: &str, generated: &str) {
    let path = project_path(page);
    let actual = fs::read_to_string(&path).unwrap();
    let handwritten = actual.split(MARKER).next().unwrap();
    let expected = format!("{handwritten}{MARKER}{generated}");

    if std::env::var_os("UPDATE_DOCS").is_some() {
        fs::write(path, expected).unwrap();
    } else {
        assert!(
            actual == expected,
            "{page} is stale: run UPDATE_DOCS=1 cargo test --lib manual"
        );
    }
}

/// Formats `words` as Markdown code spans, separated by commas.
fn code_list(words: impl IntoIterator<Item = impl Display>) -> String {
    let spans: Vec<_> = words.into_iter().map(|word| format!("`{word}`")).collect();
    spans.join(", ")
}

#[test]
fn the_key_reference_matches_the_key_table() {
    let keymap = KeyOverrides::default().keymap();
    let mut text = String::new();
    for group in keymap
        .actions
        .chunk_by(|a, b| a.spec().group == b.spec().group)
    {
        text += &format!("\n## {}\n\n", group[0].spec().group);
        text += "| Keys | Action | Name in the config file |\n|---|---|---|\n";
        for &action in group {
            let keys = code_list(keymap.keys(action));
            let spec = action.spec();
            text += &format!("| {keys} | {} | `{}` |\n", spec.about, spec.name);
        }
    }
    check_generated("docs/keys.md", &text);
}

#[test]
fn the_field_reference_matches_the_catalogue() {
    let mut text = String::from("\n## Short names\n\n| Name | Reads |\n|---|---|\n");
    for short in SHORT_NAMES {
        let paths = code_list(short.fields.iter().map(|field| field.path()));
        text += &format!("| `{}` | {paths} |\n", short.name);
    }

    text += "\n## Documented fields\n\n| Path | In the detail view | Kind | Masked |\n|---|---|---|---|\n";
    for spec in Field::ALL.iter().map(|field| field.spec()) {
        let kind = format!("{:?}", spec.kind).to_lowercase();
        let masked = if spec.personal.is_some() { "yes" } else { "" };
        text += &format!("| `{}` | {} | {kind} | {masked} |\n", spec.path, spec.label);
    }
    check_generated("docs/fields.md", &text);
}

#[test]
fn the_row_reference_matches_the_catalogue() {
    let mut text = String::new();
    for row_kind in RowKind::PRINTED {
        text += &format!("\n## `{}`\n\n", row_kind.command());
        let mut inherited_fields = 0;
        if row_kind == RowKind::Difference {
            inherited_fields = RowKind::Record.fields().count();
            text += "The fields of `state` at `--to`, and then these, which are null where there was no record.\n\n";
        }

        text += "| Field | Holds |\n|---|---|\n";
        for field in row_kind.fields().skip(inherited_fields) {
            text += &format!("| `{}`", field.name);
            if field.is_table_only {
                text += " (table only)";
            }
            text += &format!(" | {}", capitalise(field.description));
            if field.kind == Kind::Keyword {
                text += &format!(": {}", code_list(field.words));
            }
            text += " |\n";
        }
    }
    check_generated("docs/rows.md", &text);
}

/// Returns the code spans in the first column of the tables of `filters.md`.
fn examples_in_filter_reference() -> Vec<String> {
    let reference = fs::read_to_string(project_path("docs/filters.md")).unwrap();
    reference
        .lines()
        .filter_map(|line| line.strip_prefix("| ")?.split(" | ").next())
        .flat_map(|first_cell| first_cell.split('`').skip(1).step_by(2))
        .map(String::from)
        .collect()
}

/// Returns the quoted filters that follow `-q` in the manual, the README and the command line's help.
fn examples_in_commands() -> Vec<String> {
    let mut paths = vec![
        project_path("README.md"),
        project_path("src/cli/args/mod.rs"),
    ];
    for entry in fs::read_dir(project_path("docs")).unwrap() {
        paths.push(entry.unwrap().path());
    }

    let mut examples = Vec::new();
    for path in paths {
        let text = fs::read_to_string(path).unwrap();
        for after_flag in text.split("-q '").skip(1) {
            examples.push(after_flag.split('\'').next().unwrap().to_owned());
        }
    }
    examples
}

#[test]
fn every_filter_example_parses_and_names_real_fields() {
    let mut examples = examples_in_filter_reference();
    examples.extend(examples_in_commands());
    examples.extend(EXAMPLES.map(|(example, _)| example.to_owned()));
    assert!(examples.len() > 40);

    let context = Context {
        marked_ids: Some(Arc::new(|_| Ok(Vec::new()))),
        ..Context::new(Zone::UTC)
    };
    for example in &examples {
        let is_valid_for = |row_kind: RowKind| {
            Filter::parse(example, &context.for_rows(row_kind), 0)
                .is_ok_and(|filter| filter.unknown_field(&[]).is_none())
        };
        assert!(
            is_valid_for(RowKind::Event) || RowKind::PRINTED.into_iter().any(is_valid_for),
            "{example}"
        );
    }
}
