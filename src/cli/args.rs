//! The command line as it is typed. `setup` makes usable values of it.

use crate::{
    event::time,
    output::{events, findings, state},
    source::dump::DateOrder,
    tui::ThemeName,
};
use bytesize::ByteSize;
use clap::{Args, Parser, Subcommand, ValueHint};
use std::{path::PathBuf, time::Duration};

const EXAMPLES: &str = "\
Examples:
  consent-explorer --demo                           look around, with no account
  consent-explorer dump.ndjson.gz                   open a saved dump
  consent-explorer --tenant acme.verify.ibm.com     tail a tenant
  consent-explorer query dump.json -q 'state=deny country=DE' --count-by purpose
  consent-explorer state dump.json --subject elena@example.com --at 2026-10-01
  consent-explorer report dump.json --subject elena@example.com -o elena.html

A time T is RFC 3339, a date, a date and time, epoch seconds or milliseconds, today, yesterday, now, \
now+30d, or an age such as 15m.

Credentials: VERIFY_CLIENT_ID with VERIFY_CLIENT_SECRET, or VERIFY_TOKEN, or a profile in the config \
file, or verifyctl's login. Webhooks: CONSENT_EXPLORER_WEBHOOK_SECRET.

Exit status: 0 done; 1 done, but some input was unreadable; 2 could not run.";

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
    pub common: Common,
    #[command(flatten)]
    pub ui: Ui,
}

#[derive(Subcommand)]
pub enum Command {
    /// Print matching events, counts and exports
    #[command(after_help = QUERY_EXAMPLES)]
    Query(Query),
    /// Print consent records as they stood at an instant
    State(State),
    /// Print what deserves a look
    Findings(Findings),
    /// Write an evidence report as HTML or Markdown
    Report(Report),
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

#[derive(Args)]
#[command(next_help_heading = "Sources")]
pub struct Sources {
    /// Files and folders, or - for standard input
    #[arg(value_name = "PATH", value_hint = ValueHint::AnyPath)]
    pub paths: Vec<PathBuf>,
    /// Read the Events API of this host or https URL [default without another source: VERIFY_TENANT]
    #[arg(long, value_name = "HOST")]
    pub tenant: Option<String>,
    /// Read the tenant of this profile in the config file
    #[arg(long, value_name = "NAME")]
    pub profile: Option<String>,
    /// Receive webhooks on this address, such as 127.0.0.1:8787
    #[arg(long, value_name = "ADDR")]
    pub listen: Option<String>,
    /// Use built-in synthetic events, with an incident to find
    #[arg(long)]
    pub demo: bool,
    /// Keep reading. The UI follows a tenant anyway, unless --until is given
    #[arg(short, long)]
    pub follow: bool,
    /// Append every event received to this NDJSON file, whatever the filter. It is never masked
    #[arg(long, value_name = "FILE")]
    pub save: Option<PathBuf>,
    /// How often to ask a tenant for new events
    #[arg(long, value_name = "TIME", default_value = "2s", value_parser = duration)]
    pub poll: Duration,
    /// How far behind the newest event a tail looks for late ones
    #[arg(long, value_name = "TIME", default_value = "3m", value_parser = duration)]
    pub overlap: Duration,
    /// Also trust the certificate authorities in this PEM file
    #[arg(long, value_name = "FILE")]
    pub ca_file: Option<PathBuf>,
    /// How to read a date such as 03/04/2026 in a CSV file
    #[arg(long, value_name = "ORDER")]
    pub date_order: Option<DateOrder>,
}

/// What the UI and every command take.
#[derive(Args)]
pub struct Common {
    #[command(flatten)]
    pub sources: Sources,
    /// Only what matches, such as 'state=deny country=DE'
    #[arg(short = 'q', long, value_name = "EXPR", allow_hyphen_values = true, help_heading = "Selection")]
    pub filter: Option<String>,
    /// Load only events at or after T [default for a tenant: 24h]
    #[arg(long, value_name = "T", help_heading = "Selection")]
    pub since: Option<String>,
    /// Load only events before T
    #[arg(long, value_name = "T", help_heading = "Selection")]
    pub until: Option<String>,
    /// Keep events of other types too
    #[arg(long, help_heading = "Selection")]
    pub all_types: bool,
    /// The zone for showing times, and for reading those without an offset [default: the system's]
    #[arg(
        long,
        value_name = "ZONE",
        env = "CONSENT_EXPLORER_TZ",
        hide_env_values = true,
        allow_hyphen_values = true,
        help_heading = "Settings"
    )]
    pub tz: Option<String>,
    /// Show pseudonyms in place of personal data, everywhere but in the --save file
    #[arg(long, help_heading = "Settings")]
    pub mask: bool,
    /// Take it that consent to an earlier version of a purpose still holds
    #[arg(long, help_heading = "Settings")]
    pub any_version: bool,
    /// The most memory to use, such as 2GB [default: half of the machine's]
    #[arg(long, value_name = "SIZE", value_parser = size, help_heading = "Settings")]
    pub max_memory: Option<ByteSize>,
    /// The config file [default: consent-explorer/config.toml in the user's config folder]
    #[arg(
        long,
        value_name = "FILE",
        env = "CONSENT_EXPLORER_CONFIG",
        hide_env_values = true,
        help_heading = "Settings"
    )]
    pub config: Option<PathBuf>,
    /// The file of marks and notes [default: consent-explorer/notes.json in the user's data folder]
    #[arg(
        long,
        value_name = "FILE",
        env = "CONSENT_EXPLORER_NOTES",
        hide_env_values = true,
        help_heading = "Settings"
    )]
    pub notes: Option<PathBuf>,
}

#[derive(Args)]
#[command(next_help_heading = "Screen")]
pub struct Ui {
    /// The colours [default: auto, or mono under NO_COLOR]
    #[arg(long)]
    pub theme: Option<ThemeName>,
    /// Leave the mouse to the terminal, for selecting text
    #[arg(long)]
    pub no_mouse: bool,
}

#[derive(Args)]
pub struct Query {
    /// How to print events [default: table on a terminal, else ndjson]
    #[arg(long, value_name = "F")]
    pub format: Option<events::Format>,
    /// Print only how many events match
    #[arg(long, conflicts_with = "count_by")]
    pub count: bool,
    /// Print COUNT<TAB>VALUE for each value of a field, largest first
    #[arg(long, value_name = "FIELD")]
    pub count_by: Option<String>,
    /// Add the decoded custom attributes and changes to each event in ndjson or json
    #[arg(long)]
    pub decode: bool,
    /// Print in order of arrival, and so hold no events
    #[arg(long)]
    pub unsorted: bool,
    #[command(flatten)]
    pub common: Common,
}

/// Whom and when an answer is about.
#[derive(Args)]
pub struct Question {
    /// A person, by UID or username; may be repeated [default: everyone]
    #[arg(long, value_name = "UID_OR_USERNAME")]
    pub subject: Vec<String>,
    /// The instant [default: now]
    #[arg(long, value_name = "T")]
    pub at: Option<String>,
}

#[derive(Args)]
pub struct State {
    /// [default: table on a terminal, else ndjson]
    #[arg(long, value_name = "F")]
    pub format: Option<state::Format>,
    #[command(flatten)]
    pub question: Question,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
pub struct Findings {
    /// [default: table on a terminal, else ndjson]
    #[arg(long, value_name = "F")]
    pub format: Option<findings::Format>,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
pub struct Report {
    /// The file to write, ending in .html or .md
    #[arg(short, long, value_name = "FILE")]
    pub output: PathBuf,
    /// Replace the file if it exists
    #[arg(long)]
    pub force: bool,
    #[command(flatten)]
    pub question: Question,
    #[command(flatten)]
    pub common: Common,
}

fn duration(text: &str) -> Result<Duration, &'static str> {
    let millis = time::parse_duration(text).or_else(|| time::parse_duration(&format!("{text}s")));
    let millis = millis.filter(|millis| (1..=365 * time::DAY).contains(millis));
    millis
        .map(|millis| Duration::from_millis(millis as u64))
        .ok_or("give a length of time such as 500ms, 2s or 3m")
}

fn size(text: &str) -> Result<ByteSize, &'static str> {
    text.parse()
        .ok()
        .filter(|size| *size >= ByteSize::mb(1))
        .ok_or("give a size of at least 1MB, such as 500MB or 2GB")
}
