//! What the manual tells a user to do really works.

use crate::support::{
    SAMPLE, assert_contains, assert_contains_all, assert_lacks, picture,
    process::{BINARY, Home},
    terminal::Size,
};
use std::{fs, time::Duration};

const ESCAPE: &str = "\x1b";

/// Follows the walk-through in `docs/investigating.md`, key by key.
#[test]
fn the_demos_incident_leads_to_a_report_in_a_dozen_keys() {
    let home = Home::new();
    let mut ui = home.ui(&["--demo"]);
    ui.shows("synthetic demo").shows("Findings (");

    ui.press("f").shows("CRM sync changed the consents of");
    ui.press("\r").shows("[finding: burst]");
    ui.press("o").shows("distinct subjects");
    ui.press(ESCAPE).shows("Detail");
    ui.press("m").press("s").shows("as of 20");
    ui.press("k").shows("not granted");
    ui.press(ESCAPE).shows(" per ");

    ui.press("D\r").shows("Wrote repair-list.csv");
    let repairs = home.read("repair-list.csv");
    let granted_against_a_refusal = repairs
        .lines()
        .filter(|row| row.contains(",opt-in,active,") && row.contains(",not-granted,"));
    assert!(granted_against_a_refusal.count() > 250, "{repairs}");

    ui.press("R\r").shows("Wrote consent-report.html");
    assert_contains_all(
        &home.read("consent-report.html"),
        &["burst", "regrant", "CRM sync"],
    );
}

#[track_caller]
fn assert_names_options_and_no_secret(args: &[&str]) {
    let home = Home::new().env("VERIFY_CLIENT_SECRET", "hunter2");
    // The man page escapes its hyphens.
    let text = home.out(args).replace('\\', "");
    assert_contains(&text, "--count-by");
    assert_lacks(&text, "hunter2");
}

#[test]
fn the_help_names_the_options_and_no_secret() {
    assert_names_options_and_no_secret(&["query", "--help"]);
}

#[test]
fn bash_completions_name_the_options_and_no_secret() {
    assert_names_options_and_no_secret(&["completions", "bash"]);
}

#[test]
fn zsh_completions_name_the_options_and_no_secret() {
    assert_names_options_and_no_secret(&["completions", "zsh"]);
}

#[test]
fn the_man_page_names_the_options_and_no_secret() {
    assert_names_options_and_no_secret(&["man"]);
}

/// Returns whether a line of the manual is a command that ends by itself, which `watch` does not.
fn is_runnable_command(line: &str) -> bool {
    line.starts_with("printf ")
        || (line.starts_with("consent-explorer ") && !line.contains(" watch "))
}

/// Runs each command that `page` shows, in order, in a folder that has the sample.
fn assert_commands_run(page: &str) {
    let home = Home::with_file("assets/sample.ndjson", fs::read(SAMPLE).unwrap());
    let commands: Vec<&str> = page
        .lines()
        .filter(|line| is_runnable_command(line))
        .collect();
    assert!(commands.len() >= 3);

    for command in commands {
        let done = home
            .shell(&command.replace("consent-explorer", "\"$0\""))
            .finish();
        let expected_code = if command.contains("--fail") { 3 } else { 0 };
        assert_eq!(done.code, expected_code, "{command}: {done:?}");

        let writes_a_file = command.contains(" > ") || command.contains(" -o ");
        assert!(writes_a_file || !done.out.is_empty(), "{command}: {done:?}");
    }
}

#[test]
fn the_commands_on_investigating_run() {
    assert_commands_run(include_str!("../../docs/investigating.md"));
}

#[test]
fn the_commands_on_checking_a_list_run() {
    assert_commands_run(include_str!("../../docs/lists.md"));
}

#[test]
fn the_commands_on_rows_run() {
    assert_commands_run(include_str!("../../docs/rows.md"));
}

/// A view of the demo to take a picture of.
struct View {
    name: &'static str,
    /// The keys that lead to it from the view before.
    keys: &'static str,
    /// Text that appears once it is open.
    landmark: &'static str,
}

const VIEWS: [View; 6] = [
    View {
        name: "screen",
        keys: "f\rgjjjjjjx/purpose:marketing\r",
        landmark: "held",
    },
    View {
        name: "detail",
        keys: "\r",
        landmark: "Envelope",
    },
    View {
        name: "overview",
        keys: "\x1b[Zo",
        landmark: "located",
    },
    View {
        name: "findings",
        keys: "f",
        landmark: "burst",
    },
    View {
        name: "subject",
        keys: "s",
        landmark: "as of 20",
    },
    View {
        name: "help",
        keys: "?",
        landmark: "Help",
    },
];

/// Writes `assets/screen.svg`, and every view on both backgrounds to `target/tmp`.
#[test]
#[ignore = "writes into the project"]
fn picture() {
    let size = Size {
        columns: 156,
        rows: 36,
    };
    for (shade, palette) in [("dark", picture::DARK), ("light", picture::LIGHT)] {
        let home = Home::new();
        let mut ui = home.terminal(size, BINARY, &["--demo"]);
        ui.shows("Findings (").press(&palette.reply());

        for view in VIEWS {
            ui.press(view.keys).shows(view.landmark);
            // The slower answers come after the first frame.
            ui.read_for(Duration::from_secs(1));
            let path = format!("{}/{}-{shade}.svg", env!("CARGO_TARGET_TMPDIR"), view.name);
            fs::write(path, picture::svg(ui.parser.screen(), &palette)).unwrap();
        }
    }

    fs::copy(
        concat!(env!("CARGO_TARGET_TMPDIR"), "/screen-dark.svg"),
        concat!(env!("CARGO_MANIFEST_DIR"), "/assets/screen.svg"),
    )
    .unwrap();
}
