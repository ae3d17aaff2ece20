//! Declares the command line for clap.
//!
//! The types here hold arguments much as they were typed. [`super::setup`] validates them and combines them with the
//! config file. The doc comments on fields and variants are the text of `--help` and of the man page, so they are
//! written for users, and editing one changes the program's output.

// These doc comments are printed by `--help`, where Markdown would show as it is written.
#![allow(clippy::doc_markdown, rustdoc::bare_urls, rustdoc::invalid_html_tags)]

mod commands;
mod shared;
mod values;

pub use commands::{
    AlertFormat, CheckArgs, DiffArgs, FindingsArgs, ImportArgs, ListArgs, QueryArgs, ReportArgs,
    StateArgs, UiArgs, WatchArgs,
};
pub use shared::{CommonArgs, CountArgs, OutputArgs, SourceArgs};

use clap::{Parser, Subcommand};

const EXAMPLES: &str = "\
Examples:
  consent-explorer --demo                           look around, with no account
  consent-explorer dump.ndjson.gz                   open a saved dump
  consent-explorer --tenant acme.verify.ibm.com     tail a tenant
  consent-explorer query dump.json -q 'state=deny country=DE' --count-by purpose
  consent-explorer state dump.json --subject elena@example.com --at 2026-10-01
  consent-explorer check dump.json --list people.csv --purpose 'Marketing email'
  consent-explorer report dump.json --subject elena@example.com -o elena.html

A time T is RFC 3339, a date, a date and time, epoch seconds or milliseconds, today, yesterday, now, \
now+30d, or an age such as 15m.

Credentials: VERIFY_CLIENT_ID with VERIFY_CLIENT_SECRET, or VERIFY_TOKEN, or a profile in the config \
file, or verifyctl's login. Webhooks: CONSENT_EXPLORER_WEBHOOK_SECRET.
An archive: CLICKHOUSE_USER with CLICKHOUSE_PASSWORD, or a profile.

Exit status: 0 done; 1 done, but some input was unreadable; 2 could not run; 3 --fail has found something.";

const QUERY_EXAMPLES: &str = "\
Examples:
  consent-explorer query dump.json -q 'changed:state new.state=deny' --format detail
  consent-explorer query dump.json -q 'result=failure' --count-by client
  consent-explorer query --tenant acme.verify.ibm.com --follow -q 'actor=api'
  consent-explorer query --tenant acme.verify.ibm.com --since 90d --save dump.ndjson --count";

/// Explore IBM Verify's privacy_consent events: who gave, changed or withdrew which consent.
///
/// Without a command, this opens the terminal UI; press ? there for its keys and the filter language.
#[derive(Parser)]
#[command(name = "consent-explorer", version, args_conflicts_with_subcommands = true, after_help = EXAMPLES, max_term_width = 110)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub common: CommonArgs,
    #[command(flatten)]
    pub ui: UiArgs,
}

#[derive(Subcommand)]
pub enum Command {
    /// Print matching events, counts and exports
    #[command(after_help = QUERY_EXAMPLES)]
    Query(QueryArgs),
    /// Print consent records as they stood at an instant
    State(StateArgs),
    /// Say for each person on a list whether they have granted a purpose
    Check(CheckArgs),
    /// Print the consent records that differ between two instants
    Diff(DiffArgs),
    /// Print what deserves a look
    Findings(FindingsArgs),
    /// Follow the sources, and print an alert for each new finding or failing source
    Watch(WatchArgs),
    /// Write an evidence report as HTML or Markdown
    Report(ReportArgs),
    /// Store events in a ClickHouse archive, each once
    Import(ImportArgs),
    /// Write a dump of synthetic events
    Generate {
        /// How many events
        #[arg(long, default_value_t = 1000)]
        count: usize,
        /// The same seed gives the same events
        #[arg(long, default_value_t = 1)]
        seed: u64,
    },
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
    /// Print the man page
    Man,
}
