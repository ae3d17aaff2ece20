//! Each failure of an archive has its own message, and none results in a partial answer.

use super::server::Database;
use crate::support::{
    SAMPLE, assert_contains, assert_lacks,
    process::{Done, Home},
    words,
};
use std::{
    io::{Read, Write},
    net::TcpListener,
};

/// What the scripted server responds to one request.
struct ScriptedReply {
    status: u16,
    body: String,
}

fn ok(body: &str) -> ScriptedReply {
    ScriptedReply {
        status: 200,
        body: body.into(),
    }
}

/// Returns the reply to the client's first request, which asks for the server's version.
fn supported_version() -> ScriptedReply {
    ok("25.8.1.1\n")
}

/// Returns a ClickHouse exception with the error number `code`.
fn exception(status: u16, code: u16) -> ScriptedReply {
    ScriptedReply {
        status,
        body: format!("Code: {code}. DB::Exception: so it is"),
    }
}

/// Starts a server that sends `replies` in turn, and returns the URL of an archive on it.
fn start_scripted_server(replies: Vec<ScriptedReply>) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/events", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for (reply, mut stream) in replies.into_iter().zip(listener.incoming().flatten()) {
            let ScriptedReply { status, body } = reply;
            let length = body.len();
            _ = stream.read(&mut [0; 1 << 16]);
            write!(
                stream,
                "HTTP/1.1 {status} X\r\nConnection: close\r\nContent-Length: {length}\r\n\r\n{body}"
            )
            .unwrap();
            _ = stream.read_to_end(&mut Vec::new());
        }
    });
    url
}

/// Checks that `replies` end a query with `message`, and that the error omits the password.
#[track_caller]
fn assert_error(replies: Vec<ScriptedReply>, message: &str) {
    let home = Home::new().env("CLICKHOUSE_PASSWORD", "hunter2");
    let error = home.refusal(&["query", "--archive", &start_scripted_server(replies)]);
    assert_contains(&error, message);
    assert_lacks(&error, "hunter2");
}

#[test]
fn a_server_that_is_too_old_is_refused() {
    assert_error(vec![ok("18.16.1\n")], "18.16 is too old");
}

#[test]
fn a_web_server_is_not_taken_for_clickhouse() {
    assert_error(vec![ok("<html>")], "not ClickHouse's HTTP port");
}

#[test]
fn a_failed_login_is_reported() {
    assert_error(vec![exception(403, 516)], "refuses the login");
}

#[test]
fn a_missing_table_is_reported() {
    assert_error(
        vec![supported_version(), exception(404, 60)],
        "holds no archive",
    );
}

#[test]
fn a_missing_right_is_reported() {
    assert_error(
        vec![supported_version(), exception(500, 497)],
        "lacks a right",
    );
}

/// An older server ends the body normally after an exception.
#[test]
fn an_exception_in_the_middle_of_a_result_is_reported() {
    let mut broken_result = exception(200, 241);
    broken_result.body.insert(0, '\x01');
    assert_error(
        vec![supported_version(), broken_result],
        "broke off its answer, so nothing of it is complete: Code: 241",
    );
}

#[test]
fn an_address_with_a_password_is_refused_without_the_password() {
    let error = Home::new().refusal(&["query", "--archive", "https://me:hunter2@127.0.0.1/db"]);
    assert_contains(&error, "CLICKHOUSE_PASSWORD");
    assert_lacks(&error, "hunter2");
}

#[test]
fn an_address_with_plain_http_beyond_loopback_is_refused() {
    let error = Home::new().refusal(&["import", SAMPLE, "--to", "http://archive.invalid/db"]);
    assert_contains(&error, "--allow-http");
}

#[test]
fn an_address_with_a_backtick_in_the_database_is_refused() {
    let error = Home::new().refusal(&["query", "--archive", "http://127.0.0.1/a`b"]);
    assert_contains(&error, "DATABASE");
}

#[test]
fn an_address_together_with_a_file_is_refused() {
    let error = Home::new().refusal(&["query", SAMPLE, "--archive", "http://127.0.0.1/db"]);
    assert_contains(&error, "cannot be used with");
}

#[test]
#[ignore = "needs ClickHouse"]
fn a_database_that_does_not_exist_is_reported() {
    let database = Database::new();
    let error = database
        .home
        .refusal(&["query", "--archive", &format!("{}_none", database.url)]);
    assert_contains(&error, "holds no archive");
}

fn database_with_sample() -> Database {
    let database = Database::new();
    database.import(SAMPLE);
    database
}

fn profile(database: &Database) -> String {
    format!("[profiles.years]\narchive = '{}'\n", database.url)
}

#[test]
#[ignore = "needs ClickHouse"]
fn a_profile_names_the_archive() {
    let database = database_with_sample();
    let home = &database.home;
    home.write("config", profile(&database));
    assert_eq!(
        home.out(&words("query --config config --count")),
        home.out(&["query", SAMPLE, "--count"])
    );
}

#[test]
#[ignore = "needs ClickHouse"]
fn a_wrong_password_in_a_profile_is_refused() {
    let database = database_with_sample();
    let home = &database.home;
    home.write(
        "config",
        profile(&database) + "secret_command = 'echo wrong'",
    );
    assert_contains(
        &home.refusal(&words("query --config config --profile years")),
        "refuses the login",
    );
}

#[test]
#[ignore = "needs ClickHouse"]
fn a_later_schema_is_neither_read_nor_written() {
    let database = database_with_sample();
    database.sql("ALTER TABLE DB.events MODIFY COMMENT 'consent-explorer schema 2'");

    let home = &database.home;
    assert_contains(
        &home.refusal(&["query", "--count", "--archive", &database.url]),
        "has schema 2",
    );
    assert_contains(
        &home.refusal(&["import", SAMPLE, "--to", &database.url]),
        "has schema 2",
    );
}

fn assert_cut_off_answers_are_errors(database: &Database) {
    let relay = database.relay();
    for command in ["query", "state", "findings"] {
        relay.responses.cut_after(6 << 20);
        let done = database.home.run(&[command, "--archive", &relay.url]);
        assert_eq!(done.code, 2, "{command}: {}", done.err);
        assert!(done.err.contains("broke off"), "{command}: {}", done.err);
    }
}

fn assert_closed_pipe_kills_the_query(database: &Database) {
    let relay = database.relay();
    let line = format!("\"$0\" query --archive {} | head -n 1500", relay.url);
    database.home.shell(&line).finish();
    assert_contains(
        &relay.requests.text(),
        "KILL QUERY WHERE query_id = 'consent-explorer-",
    );
}

#[test]
#[ignore = "needs ClickHouse"]
fn an_answer_that_is_cut_off_is_an_error_and_an_unwanted_one_is_killed() {
    let database = Database::new();
    database.write_and_import("many", &database.generate(12_000));
    assert_cut_off_answers_are_errors(&database);
    assert_closed_pipe_kills_the_query(&database);
}

/// Runs `command`, followed by the archive's URL, as the server's read-only account.
fn run_as_reader(database: &Database, command: &str) -> Done {
    let line = format!("CLICKHOUSE_USER=reader \"$0\" {command} {}", database.url);
    database.home.shell(&line).finish()
}

#[test]
#[ignore = "needs ClickHouse"]
fn a_read_only_account_can_query() {
    let database = database_with_sample();
    for command in [
        "query -q elena",
        "query -q state=deny --count-by user",
        "state",
        "findings --since 2026-01-01",
    ] {
        let done = run_as_reader(&database, &format!("{command} --archive"));
        assert_eq!(done.code, 0, "{command}: {done:?}");
        assert_ne!(done.out, "", "{command}: {done:?}");
    }
}

#[test]
#[ignore = "needs ClickHouse"]
fn a_read_only_account_cannot_import() {
    let done = run_as_reader(&database_with_sample(), &format!("import {SAMPLE} --to"));
    done.assert_code(2);
    assert_contains(&done.err, "lacks a right");
}
