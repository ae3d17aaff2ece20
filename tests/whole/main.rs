//! Tests of the real binary: through pipes, a pseudo-terminal, and HTTP on loopback.
#![cfg(unix)]
#![allow(
    clippy::unwrap_used,
    clippy::panic,
    reason = "helpers outside #[test] functions fail their test too"
)]

mod answer_times;
mod answers;
mod archive;
mod cells;
mod containers;
mod counts;
mod dumps;
mod follow;
mod jobs;
mod limits;
mod lists;
mod manual;
mod outputs;
mod parquet;
mod proxy;
mod query;
mod released;
mod repeats;
mod row_fields;
mod save;
mod screen;
mod support;
mod tenant;
mod tenants_apart;
mod typed_times;
mod verdicts;
mod watch;
mod webhook;
