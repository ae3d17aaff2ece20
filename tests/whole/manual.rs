//! What the manual tells a user to do.

use crate::support::{
    picture::{self, DARK, LIGHT},
    process::{BINARY, Home},
    *,
};

/// The keys of the walk in `docs/investigating.md`.
#[test]
fn the_demos_incident_leads_to_a_report_in_a_dozen_keys() {
    let home = Home::new();
    let mut ui = home.ui(&["--demo"]);
    ui.shows("synthetic demo")
        .shows("Findings (")
        .press("f")
        .shows("CRM sync changed the consents of");
    ui.press("\r")
        .shows("[finding: burst]")
        .press("o")
        .shows("distinct subjects")
        .press("\x1b")
        .shows("Detail");
    ui.press("m")
        .press("s")
        .shows("as of 20")
        .press("k")
        .shows("not granted")
        .press("\x1b")
        .shows(" per ");
    ui.press("D\r").shows("Wrote repair-list.csv");
    let repairs = home.read("repair-list.csv");
    let granted_against_a_refusal =
        |row: &&str| row.contains(",opt-in,active,") && row.contains(",not-granted,");
    assert!(
        repairs.lines().filter(granted_against_a_refusal).count() > 250,
        "{repairs}"
    );
    ui.press("R\r").shows("Wrote consent-report.html");
    ["burst", "regrant", "CRM sync"]
        .iter()
        .for_each(|part| assert_has(&home.read("consent-report.html"), part));
}

#[test]
fn help_completions_and_the_man_page_name_the_options_and_no_secret() {
    let home = Home::new().with("VERIFY_CLIENT_SECRET", "hunter2");
    for command in [
        &["query", "--help"][..],
        &["completions", "bash"],
        &["completions", "zsh"],
        &["man"],
    ] {
        let out = home.out(command).replace('\\', "");
        assert!(
            out.contains("--count-by") && !out.contains("hunter2"),
            "{command:?}"
        );
    }
}

/// Runs each command that `page` shows, in order, in a folder that has the sample.
fn assert_commands_run(page: &str) {
    let home = Home::new();
    home.write("assets/sample.ndjson", std::fs::read(SAMPLE).unwrap());
    let is_command = |line: &&str| {
        line.starts_with("printf ")
            || (line.starts_with("consent-explorer ") && !line.contains(" watch "))
    };
    let lines: Vec<&str> = page.lines().filter(is_command).collect();
    assert!(lines.len() >= 3);
    for line in lines {
        let done = home
            .shell(&line.replace("consent-explorer", "\"$0\""))
            .finish();
        let has_answer = !done.out.is_empty() || line.contains(" > ") || line.contains(" -o ");
        let expected_code = if line.contains("--fail") { 3 } else { 0 };
        assert!(done.code == expected_code && has_answer, "{line}: {done:?}");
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

/// Writes `assets/screen.svg`, and every view on both backgrounds to `target/tmp`.
#[test]
#[ignore = "writes into the project"]
fn picture() {
    let views = [
        ("screen", "f\rgjjjjjjx/purpose:marketing\r", "held"),
        ("detail", "\r", "Envelope"),
        ("overview", "\x1b[Zo", "located"),
        ("findings", "f", "burst"),
        ("subject", "s", "as of 20"),
        ("help", "?", "Help"),
    ];
    for (shade, palette) in [("dark", DARK), ("light", LIGHT)] {
        let home = Home::new();
        let mut ui = home.terminal((156, 36), BINARY, &["--demo"]);
        ui.shows("Findings (").press(&palette.reply());
        for (name, keys, sign) in views {
            // The slower answers come after the first frame.
            ui.press(keys)
                .shows(sign)
                .watch(std::time::Duration::from_secs(1), |_| false);
            let path = format!("{}/{name}-{shade}.svg", env!("CARGO_TARGET_TMPDIR"));
            std::fs::write(path, picture::svg(ui.parser.screen(), &palette)).unwrap();
        }
    }
    std::fs::copy(
        concat!(env!("CARGO_TARGET_TMPDIR"), "/screen-dark.svg"),
        concat!(env!("CARGO_MANIFEST_DIR"), "/assets/screen.svg"),
    )
    .unwrap();
}
