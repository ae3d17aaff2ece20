//! Each fault has its own message, and none gives a short answer.

use super::server::{DOWN, Database, UP};
use crate::support::{process::Home, *};
use std::{
    io::{Read, Write},
    net::TcpListener,
};

/// A server that gives `replies` in turn, each a status and a body.
fn scripted(replies: Vec<(u16, Vec<u8>)>) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/events", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for ((status, body), mut stream) in replies.into_iter().zip(listener.incoming().flatten()) {
            _ = stream.read(&mut [0; 1 << 16]);
            write!(
                stream,
                "HTTP/1.1 {status} X\r\nConnection: close\r\nContent-Length: {}\r\n\r\n",
                body.len()
            )
            .unwrap();
            stream.write_all(&body).unwrap();
            _ = stream.read_to_end(&mut Vec::new());
        }
    });
    url
}

#[test]
fn each_refusal_of_a_server_has_its_own_message() {
    let home = Home::new().with("CLICKHOUSE_PASSWORD", "hunter2");
    let (version, exception) = ((200, b"25.8.1.1\n".to_vec()), |code| {
        format!("Code: {code}. DB::Exception: so it is").into_bytes()
    });
    for (replies, words) in [
        (vec![(200, b"18.16.1\n".to_vec())], "18.16 is too old"),
        (
            vec![(200, b"<html>".to_vec())],
            "not ClickHouse's HTTP port",
        ),
        (vec![(403, exception(516))], "refuses the login"),
        (
            vec![version.clone(), (404, exception(60))],
            "holds no archive",
        ),
        (
            vec![version.clone(), (500, exception(497))],
            "lacks a right",
        ),
        // An older server ends the body in good order after an exception.
        (
            vec![version.clone(), (200, [vec![1], exception(241)].concat())],
            "broke off its answer, so nothing of it is complete: Code: 241",
        ),
    ] {
        let refusal = home.refusal(&["query", "--archive", &scripted(replies)]);
        assert!(
            refusal.contains(words) && !refusal.contains("hunter2"),
            "{refusal}"
        );
    }
}

#[test]
fn an_address_that_would_expose_the_password_is_refused() {
    let home = Home::new();
    let refusal = home.refusal(&["query", "--archive", "https://me:hunter2@127.0.0.1/db"]);
    assert!(
        refusal.contains("CLICKHOUSE_PASSWORD") && !refusal.contains("hunter2"),
        "{refusal}"
    );
    assert_has(
        &home.refusal(&["import", SAMPLE, "--to", "http://archive.invalid/db"]),
        "--allow-http",
    );
    assert_has(
        &home.refusal(&["query", "--archive", "http://127.0.0.1/a`b"]),
        "DATABASE",
    );
    assert_has(
        &home.refusal(&["query", SAMPLE, "--archive", "http://127.0.0.1/db"]),
        "cannot be used with",
    );
}

#[test]
#[ignore = "needs ClickHouse"]
fn a_profile_names_the_archive_and_a_wrong_password_or_a_later_schema_is_refused() {
    let database = Database::new();
    assert_has(
        &database
            .home
            .refusal(&["query", "--archive", &format!("{}_none", database.url)]),
        "holds no archive",
    );
    database.import(SAMPLE);
    let profile = format!("[profiles.years]\narchive = '{}'\n", database.url);
    database.home.write("right", &profile);
    assert_eq!(
        database
            .home
            .out(&["query", "--config", "right", "--count"]),
        database.home.out(&["query", SAMPLE, "--count"])
    );
    database
        .home
        .write("wrong", profile + "secret_command = 'echo wrong'");
    assert_has(
        &database
            .home
            .refusal(&["query", "--config", "wrong", "--profile", "years"]),
        "refuses the login",
    );
    database.sql("ALTER TABLE DB.events MODIFY COMMENT 'consent-explorer schema 2'");
    for args in [
        ["query", "--count", "--archive"],
        ["import", SAMPLE, "--to"],
    ] {
        assert_has(
            &database
                .home
                .refusal(&[&args[..], &[&database.url]].concat()),
            "has schema 2",
        );
    }
}

#[test]
#[ignore = "needs ClickHouse"]
fn an_answer_that_is_cut_off_is_an_error_and_an_unwanted_one_is_killed() {
    let database = Database::new();
    database
        .home
        .write("many", database.home.out(&["generate", "--count", "12000"]));
    database.import("many");
    let relay = database.relay();
    for command in ["query", "state", "findings"] {
        relay.cut_after(DOWN, Some(6 << 20));
        let done = database.home.run(&[command, "--archive", &relay.url]);
        assert!(
            done.code == 2 && done.err.contains("broke off"),
            "{command}: {}",
            done.err
        );
    }
    let relay = database.relay();
    database
        .home
        .shell(&format!(
            "\"$0\" query --archive {} | head -n 1500",
            relay.url
        ))
        .finish();
    assert_has(
        &relay.passed(UP),
        "KILL QUERY WHERE query_id = 'consent-explorer-",
    );
}

#[test]
#[ignore = "needs ClickHouse"]
fn a_read_only_account_can_ask_and_cannot_import() {
    let database = Database::new();
    database.import(SAMPLE);
    let as_reader = |words: &str| {
        database
            .home
            .shell(&format!(
                "CLICKHOUSE_USER=reader \"$0\" {words} {}",
                database.url
            ))
            .finish()
    };
    for command in [
        "query -q elena",
        "query -q state=deny --count-by user",
        "state",
        "findings --since 2026-01-01",
    ] {
        let done = as_reader(&format!("{command} --archive"));
        assert!(
            done.code == 0 && !done.out.is_empty(),
            "{command}: {done:?}"
        );
    }
    let done = as_reader(&format!("import {SAMPLE} --to"));
    assert!(
        done.code == 2 && done.err.contains("lacks a right"),
        "{done:?}"
    );
}
