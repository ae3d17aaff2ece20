//! Tests of the real binary: through pipes, a pseudo-terminal, and HTTP on loopback.
#![cfg(unix)]
#![allow(
    clippy::unwrap_used,
    clippy::panic,
    reason = "helpers outside #[test] functions fail their test too"
)]

mod answer_times;
mod archive;
mod cells;
mod check;
mod config;
mod containers;
mod counts;
mod diff;
mod dumps;
mod exports;
mod findings;
mod follow;
mod grouping;
mod limits;
mod lists;
mod login;
mod manual;
mod mask;
mod outputs;
mod parquet;
mod proxy;
mod query;
mod released;
mod remarks;
mod repeats;
mod report;
mod row_fields;
mod save;
mod save_tenant;
mod screen;
mod state;
mod support;
mod tenant;
mod tenants_apart;
mod typed_times;
mod verdicts;
mod watch;
mod webhook;
