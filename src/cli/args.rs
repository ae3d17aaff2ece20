//! The command line as it is typed. `setup` makes usable values of it.

use crate::{
    event::time,
    findings::Rule,
    jobs::check::ListVerdict,
    output::{format::rows, forms::events},
    source::dump::DateOrder,
    store::Interval,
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
pub struct UiArgs {
    /// The colours [default: auto, or mono under NO_COLOR]
    #[arg(long)]
    pub theme: Option<ThemeName>,
    /// Leave the mouse to the terminal, for selecting text
    #[arg(long)]
    pub no_mouse: bool,
}

#[derive(Args)]
pub struct QueryArgs {
    /// How to print events or counts [default: table on a terminal, else ndjson; for counts, lines with tabs]
    #[arg(long, value_name = "F")]
    pub format: Option<events::EventFormat>,
    /// Start CSV with a byte-order mark, so that Excel reads its accents
    #[arg(long)]
    pub bom: bool,
    #[command(flatten)]
    pub counting: CountArgs,
    /// Add the decoded custom attributes and changes to each event in ndjson or json
    #[arg(long)]
    pub decode: bool,
    /// Print in order of arrival, and so hold no events
    #[arg(long)]
    pub unsorted: bool,
    /// Only this person's events, under any name that they have had; may be repeated
    #[arg(long, value_name = "UID_OR_USERNAME")]
    pub subject: Vec<String>,
    #[command(flatten)]
    pub common: CommonArgs,
}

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

#[derive(Args)]
pub struct OutputArgs {
    /// [default: table on a terminal, else ndjson; for counts, lines with tabs]
    #[arg(long, value_name = "F")]
    pub format: Option<rows::RowFormat>,
    /// Start CSV with a byte-order mark, so that Excel reads its accents
    #[arg(long)]
    pub bom: bool,
}

/// Whom and when an answer is about.
#[derive(Args)]
pub struct SubjectArgs {
    /// A person, by UID or username; may be repeated [default: everyone]
    #[arg(long, value_name = "UID_OR_USERNAME")]
    pub subject: Vec<String>,
    /// The instant; a date means its midnight [default: now]
    #[arg(long, value_name = "T")]
    pub at: Option<String>,
}

#[derive(Args)]
pub struct StateArgs {
    #[command(flatten)]
    pub output: OutputArgs,
    #[command(flatten)]
    pub counting: CountArgs,
    #[command(flatten)]
    pub question: SubjectArgs,
    #[command(flatten)]
    pub common: CommonArgs,
}

#[derive(Args)]
pub struct FindingsArgs {
    /// Only these rules, such as regrant,failed-withdrawal
    #[arg(long, value_name = "RULE", value_delimiter = ',')]
    pub rule: Vec<Rule>,
    /// Exit with status 3 if a finding is still open
    #[arg(long)]
    pub fail: bool,
    #[command(flatten)]
    pub output: OutputArgs,
    #[command(flatten)]
    pub counting: CountArgs,
    #[command(flatten)]
    pub common: CommonArgs,
}

/// The list of `check`, and how to read it.
#[derive(Args)]
pub struct ListArgs {
    /// Usernames or subject ids: one on each line, or a column of a table
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub list: PathBuf,
    /// The header or the number of the list's column that names the people
    #[arg(long, value_name = "NAME")]
    pub column: Option<String>,
    /// Read only this sheet of a workbook
    #[arg(long, value_name = "NAME")]
    pub sheet: Option<String>,
    /// Judge each row at the time in this column of the list, as a send log needs
    #[arg(long, value_name = "NAME", conflicts_with = "at")]
    pub at_column: Option<String>,
}

#[derive(Args)]
pub struct CheckArgs {
    #[command(flatten)]
    pub list: ListArgs,
    /// The purpose, by its whole name or id
    #[arg(long)]
    pub purpose: String,
    /// Only the records for this attribute
    #[arg(long)]
    pub attribute: Option<String>,
    /// Only the records for this access type
    #[arg(long, value_name = "TYPE")]
    pub access: Option<String>,
    /// Only this application's records, or for a person who has none the global ones
    #[arg(long)]
    pub app: Option<String>,
    /// The instant; a date means its midnight [default: now]
    #[arg(long, value_name = "T")]
    pub at: Option<String>,
    /// Carry the list's own columns through to each row
    #[arg(long)]
    pub keep_columns: bool,
    /// Print only the rows with these verdicts: granted, not-granted, unsure or no-record
    #[arg(long, value_name = "VERDICT", value_delimiter = ',')]
    pub only: Vec<ListVerdict>,
    /// Exit with status 3 unless every entry of the whole list is granted
    #[arg(long)]
    pub fail: bool,
    #[command(flatten)]
    pub output: OutputArgs,
    #[command(flatten)]
    pub counting: CountArgs,
    #[command(flatten)]
    pub common: CommonArgs,
}

#[derive(Args)]
pub struct DiffArgs {
    /// The earlier instant
    #[arg(long, value_name = "T")]
    pub from: String,
    /// The later instant, whose records the filter selects among [default: now]
    #[arg(long, value_name = "T")]
    pub to: Option<String>,
    /// A person, by UID or username; may be repeated [default: everyone]
    #[arg(long, value_name = "UID_OR_USERNAME")]
    pub subject: Vec<String>,
    #[command(flatten)]
    pub output: OutputArgs,
    #[command(flatten)]
    pub counting: CountArgs,
    #[command(flatten)]
    pub common: CommonArgs,
}

#[derive(Args)]
pub struct WatchArgs {
    /// Only these rules, such as regrant,failed-withdrawal
    #[arg(long, value_name = "RULE", value_delimiter = ',')]
    pub rule: Vec<Rule>,
    /// A shell command to run for each alert, which it gets as JSON on its standard input
    #[arg(long, value_name = "COMMAND", value_hint = ValueHint::CommandString)]
    pub exec: Option<String>,
    /// How long the command may take before it is ended
    #[arg(long, value_name = "TIME", default_value = "30s", value_parser = duration)]
    pub exec_timeout: Duration,
    /// [default: table on a terminal, else ndjson]
    #[arg(long, value_name = "F")]
    pub format: Option<AlertFormat>,
    #[command(flatten)]
    pub common: CommonArgs,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum AlertFormat {
    /// A line of text for each alert
    Table,
    /// A line of JSON for each alert
    Ndjson,
}

#[derive(Args)]
pub struct ImportArgs {
    /// The archive, such as https://HOST:8443/DATABASE. Its tables are made if they are missing
    #[arg(long, value_name = "URL")]
    pub to: String,
    /// Make the tables replicated and sharded on this cluster
    #[arg(long, value_name = "NAME")]
    pub cluster: Option<String>,
    #[command(flatten)]
    pub common: CommonArgs,
}

#[derive(Args)]
pub struct ReportArgs {
    /// The file to write, ending in .html or .md
    #[arg(short, long, value_name = "FILE")]
    pub output: PathBuf,
    /// Replace the file if it exists
    #[arg(long)]
    pub force: bool,
    /// Leave out the notes, which may be private
    #[arg(long)]
    pub no_notes: bool,
    #[command(flatten)]
    pub question: SubjectArgs,
    #[command(flatten)]
    pub common: CommonArgs,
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

impl SourceArgs {
    /// Whether any is named on the command line.
    pub fn has_any(&self) -> bool {
        !self.paths.is_empty()
            || self.tenant.is_some()
            || self.profile.is_some()
            || self.archive.is_some()
            || self.listen.is_some()
            || self.demo
    }
}
