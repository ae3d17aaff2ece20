//! The manual's references and examples, held to the tables that the program runs on.

use crate::{
    event::{Field, Kind, time::Zone},
    filter::{Context, Filter, RowKind, SHORT_NAMES},
    tui::{KeyOverrides, popups::help::EXAMPLES},
};
use std::{fs, path::Path};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const MARK: &str = "<!-- Generated from here on: UPDATE_DOCS=1 cargo test --lib manual -->\n";

fn check_generated(page: &str, generated: &str) {
    let path = Path::new(ROOT).join(page);
    let text = fs::read_to_string(&path).unwrap();
    let fresh = format!("{}{MARK}{generated}", text.split(MARK).next().unwrap());
    if std::env::var_os("UPDATE_DOCS").is_some() {
        fs::write(path, fresh).unwrap();
    } else {
        assert!(
            text == fresh,
            "{page} is stale: run UPDATE_DOCS=1 cargo test --lib manual"
        );
    }
}

fn code(words: impl IntoIterator<Item = impl std::fmt::Display>) -> String {
    words
        .into_iter()
        .map(|word| format!("`{word}`"))
        .collect::<Vec<_>>()
        .join(", ")
}

#[test]
fn the_key_reference_is_the_key_table() {
    let (keymap, mut text) = (KeyOverrides::default().keymap(), String::new());
    for group in keymap
        .actions
        .chunk_by(|one, other| one.spec().group == other.spec().group)
    {
        text += &format!(
            "\n## {}\n\n| Keys | Action | Name in the config file |\n|---|---|---|\n",
            group[0].spec().group
        );
        text.extend(group.iter().map(|&action| {
            format!(
                "| {} | {} | `{}` |\n",
                code(keymap.keys(action)),
                action.spec().about,
                action.spec().name
            )
        }));
    }
    check_generated("docs/keys.md", &text);
}

#[test]
fn the_field_reference_is_the_catalogue() {
    let mut text = String::from("\n## Short names\n\n| Name | Reads |\n|---|---|\n");
    text.extend(SHORT_NAMES.iter().map(|short| {
        format!(
            "| `{}` | {} |\n",
            short.name,
            code(short.fields.iter().map(|field| field.path()))
        )
    }));
    text += "\n## Documented fields\n\n| Path | In the detail view | Kind | Masked |\n|---|---|---|---|\n";
    for spec in Field::ALL.iter().map(|field| field.spec()) {
        text += &format!(
            "| `{}` | {} | {} | {} |\n",
            spec.path,
            spec.label,
            format!("{:?}", spec.kind).to_lowercase(),
            spec.personal.map_or("", |_| "yes")
        );
    }
    check_generated("docs/fields.md", &text);
}

#[test]
fn the_row_reference_is_the_catalogue() {
    let mut text = String::new();
    for rows in RowKind::PRINTED {
        text += &format!("\n## `{}`\n\n", rows.command());
        let mut inherited = 0;
        if rows == RowKind::Difference {
            inherited = RowKind::Record.fields().count();
            text += "The fields of `state` at `--to`, and then these, which are null where there was no record.\n\n";
        }
        text += "| Field | Holds |\n|---|---|\n";
        for field in rows.fields().skip(inherited) {
            let place = if field.is_table_only {
                " (table only)"
            } else {
                ""
            };
            let words = if field.kind == Kind::Keyword {
                format!(": {}", code(field.words))
            } else {
                String::new()
            };
            text += &format!(
                "| `{}`{place} | {}{words} |\n",
                field.name,
                crate::text::capitalised(field.about)
            );
        }
    }
    check_generated("docs/rows.md", &text);
}

/// Examples are what follows `-q`, and the code in the first column of the tables of `filters.md`.
#[test]
fn every_filter_example_parses_and_names_real_fields() {
    let pages = fs::read_dir(Path::new(ROOT).join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let others = ["README.md", "src/cli/args.rs"].map(|name| Path::new(ROOT).join(name));
    let texts: String = pages
        .chain(others)
        .map(|path| fs::read_to_string(path).unwrap())
        .collect();
    let reference = fs::read_to_string(Path::new(ROOT).join("docs/filters.md")).unwrap();
    let first_cells = reference
        .lines()
        .filter_map(|line| line.strip_prefix("| ")?.split(" | ").next());
    let flagged = texts
        .split("-q '")
        .skip(1)
        .filter_map(|rest| rest.split('\'').next());
    let examples: Vec<&str> = first_cells
        .flat_map(|cell| cell.split('`').skip(1).step_by(2))
        .chain(flagged)
        .chain(EXAMPLES.map(|(example, _)| example))
        .collect();
    assert!(examples.len() > 40);
    let context = Context {
        marked_ids: Some(std::sync::Arc::new(|_| Ok(Vec::new()))),
        ..Context::new(Zone::UTC)
    };
    for example in examples {
        let is_valid_for = |rows: RowKind| {
            Filter::parse(example, &context.for_rows(rows), 0)
                .is_ok_and(|filter| filter.unknown_field(&[]).is_none())
        };
        assert!(
            is_valid_for(RowKind::Event) || RowKind::PRINTED.into_iter().any(is_valid_for),
            "{example}"
        );
    }
}
