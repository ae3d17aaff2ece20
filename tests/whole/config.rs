//! The config file: its errors, its encodings, and what overrides it.

use crate::support::{
    SAMPLE, T0, assert_contains, assert_contains_all, plain, process::Home, utf16, words,
};

const DEFAULT_PATH: &str = ".config/consent-explorer/config.toml";

#[track_caller]
fn config_error(config: impl AsRef<[u8]>) -> String {
    Home::with_file("config", config).refusal(&["query", SAMPLE, "--config", "config"])
}

#[test]
fn a_misspelled_column_is_refused_with_a_suggestion() {
    assert_contains(&config_error("columns = ['time', 'usr']"), "`user`");
}

#[test]
fn an_empty_list_of_columns_is_refused() {
    assert_contains(&config_error("columns = []"), "at least one");
}

#[test]
fn a_share_above_one_is_refused() {
    assert_contains(&config_error("[findings]\nspike_share = 20"), "from 0 to 1");
}

#[test]
fn a_misspelled_key_is_refused_with_its_line_and_a_suggestion() {
    let home = Home::with_file(DEFAULT_PATH, "zone = 'UTC'\nmoose = true\n");
    assert_contains_all(
        &home.refusal(&["query", SAMPLE]),
        &["config.toml, line 2", "`mouse`"],
    );
}

const TABLE: &str = "query dump --format table -q @yes";

/// Returns a home with one event at 14:13:20 UTC, and a config whose zone is an hour ahead.
fn configured_home() -> Home {
    let home = Home::with_dump(&[plain("a", T0)]);
    home.write(
        DEFAULT_PATH,
        "zone = '+01:00'\ncolumns = ['time', 'id']\n[filters]\nyes = 'state=allow'",
    );
    home
}

#[test]
fn the_file_sets_the_zone_the_columns_and_named_filters() {
    assert_contains(&configured_home().out(&words(TABLE)), "15:13:20 a");
}

#[test]
fn a_variable_overrides_the_file() {
    let home = configured_home().env("CONSENT_EXPLORER_TZ", "+02:00");
    assert_contains(&home.out(&words(TABLE)), "16:13:20 a");
}

#[test]
fn a_flag_overrides_a_variable() {
    let home = configured_home().env("CONSENT_EXPLORER_TZ", "+02:00");
    assert_contains(
        &home.out(&words(&format!("{TABLE} --tz +03:00"))),
        "17:13:20 a",
    );
}

/// A config with Windows line endings, and a char that is not ASCII on its second line.
const WINDOWS_CONFIG: &str = "[filters]\r\nhome = 'city=Köln'\r\n";

#[track_caller]
fn count_with_config(config: impl AsRef<[u8]>) -> String {
    Home::with_file("config", config).out(&[
        "query", SAMPLE, "--config", "config", "-q", "@home", "--count",
    ])
}

#[test]
fn utf8_with_a_byte_order_mark_is_read() {
    assert_eq!(
        count_with_config(format!("\u{feff}{WINDOWS_CONFIG}")),
        "11\n"
    );
}

#[test]
fn utf16_is_read() {
    assert_eq!(count_with_config(utf16(WINDOWS_CONFIG)), "11\n");
}

#[test]
fn latin1_is_refused_with_its_line() {
    let latin1: Vec<u8> = WINDOWS_CONFIG.chars().map(|char| char as u8).collect();
    assert_contains(
        &config_error(latin1),
        "line 2: its encoding is neither UTF-8 nor UTF-16",
    );
}
