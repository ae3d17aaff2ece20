//! The code of the `consent-explorer` command.
//!
//! This library exists for the binary, its tests and its benchmarks. It is not an offered API, and
//! any release may change it. `docs/architecture.md` is the map.

mod backend;
mod cli;
mod consent;
mod event;
mod files;
mod filter;
mod findings;
mod jobs;
mod limits;
mod net;
mod notes;
mod output;
mod parallel;
mod source;
mod store;
mod text;
mod tui;

pub use cli::run;

/// Property tests are seeded, so that a failure is the same on every machine.
#[cfg(test)]
fn trials(cases: u32) -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config {
        cases,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..Config::default()
    }
}
