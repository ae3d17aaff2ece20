//! The groups of flags that several commands share. The doc comments on fields are `--help` text.

use super::values::{parse_duration, parse_size};
use crate::{output::format::rows, source::dump::DateOrder, store::Interval};
use bytesize::ByteSize;
use clap::{Args, ValueHint};
use std::{path::PathBuf, time::Duration};

/// The flags that name the sources of events and control how they are read.
#[derive(Args)]
#[command(next_help_heading = "Sources")]
pub struct SourceArgs {
    /// Files and folders, or - for standard input
    #[arg(value_name = "PATH", value_hint = ValueHint::AnyPath)]
    pub paths: Vec<PathBuf>,
    /// Read the Events API of this host or https URL [default without another source: VERIFY_TENANT]
    #[arg(long, value_name = "HOST")]
    pub tenant: Option<String>,
    /// Read this ClickHouse archive, such as https://HOST:8443/DATABASE, and no other source
    #[arg(long, value_name = "URL", conflicts_with_all = ["paths", "tenant", "listen", "demo", "save"])]
    pub archive: Option<String>,
    /// Allow plain http to an archive on another host, which exposes the password and the events
    #[arg(long)]
    pub allow_http: bool,
    /// Read the tenant or the archive of this profile in the config file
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
    /// How often to ask a tenant or an archive for new events
    #[arg(long, value_name = "TIME", default_value = "2s", value_parser = parse_duration)]
    pub poll: Duration,
    /// How far behind the newest event a tail looks for late ones
    #[arg(long, value_name = "TIME", default_value = "3m", value_parser = parse_duration)]
    pub overlap: Duration,
    /// Also trust the certificate authorities in this PEM file
    #[arg(long, value_name = "FILE")]
    pub ca_file: Option<PathBuf>,
    /// How to read a date such as 03/04/2026 in a CSV file
    #[arg(long, value_name = "ORDER")]
    pub date_order: Option<DateOrder>,
}

impl SourceArgs {
    /// Returns whether the command line names any source, directly or through a profile.
    pub fn has_any(&self) -> bool {
        self.has_direct_source() || self.profile.is_some() || self.archive.is_some()
    }

    /// Returns whether the command line names a path, a tenant, a webhook address or the demo.
    pub fn has_direct_source(&self) -> bool {
        !self.paths.is_empty() || self.tenant.is_some() || self.listen.is_some() || self.demo
    }
}

/// The flags that the UI and every command that reads events accept.
#[derive(Args)]
pub struct CommonArgs {
    #[command(flatten)]
    pub sources: SourceArgs,
    /// Only what matches, such as 'state=deny country=DE'
    #[arg(
        short = 'q',
        long,
        value_name = "EXPR",
        allow_hyphen_values = true,
        help_heading = "Selection"
    )]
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
    #[arg(long, value_name = "SIZE", value_parser = parse_size, help_heading = "Settings")]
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

/// The flags that make a command print counts instead of rows.
#[derive(Args)]
pub struct CountArgs {
    /// Print only how many match
    #[arg(long, conflicts_with = "count_by")]
    pub count: bool,
    /// Print COUNT<TAB>VALUE for each value of a field, or of several such as purpose,state; largest first
    #[arg(long, value_name = "FIELD")]
    pub count_by: Option<String>,
    /// Print COUNT<TAB>START for each period of 1h, 1d, 1w or 1mo, and then any --count-by values
    #[arg(long, value_name = "PERIOD")]
    pub every: Option<Interval>,
    /// Count the distinct values of a field: --distinct subject counts people
    #[arg(long, value_name = "FIELD")]
    pub distinct: Option<String>,
}

/// The flags that choose the output format of rows and counts.
#[derive(Args)]
pub struct OutputArgs {
    /// [default: table on a terminal, else ndjson; for counts, lines with tabs]
    #[arg(long, value_name = "F")]
    pub format: Option<rows::RowFormat>,
    /// Start CSV with a byte-order mark, so that Excel reads its accents
    #[arg(long)]
    pub bom: bool,
}

/// The flags that choose which people and which instant a command reports on.
#[derive(Args)]
pub struct SubjectArgs {
    /// A person, by UID or username; may be repeated [default: everyone]
    #[arg(long, value_name = "UID_OR_USERNAME")]
    pub subject: Vec<String>,
    /// The instant; a date means its midnight [default: now]
    #[arg(long, value_name = "T")]
    pub at: Option<String>,
}
