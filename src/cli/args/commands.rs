//! The arguments of each command. The doc comments on fields and variants are `--help` text.

use super::{
    shared::{CommonArgs, CountArgs, OutputArgs, SubjectArgs},
    values::parse_duration,
};
use crate::{findings::Rule, jobs::check::ListVerdict, output::forms::events, tui::ThemeName};
use clap::{Args, ValueHint};
use std::{path::PathBuf, time::Duration};

/// The flags that only the terminal UI accepts.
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

/// The arguments of `query`.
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

/// The arguments of `state`.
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

/// The arguments of `findings`.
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

/// The flags of `check` that name its list of people and control how it is read.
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

/// The arguments of `check`.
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

/// The arguments of `diff`.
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

/// The arguments of `watch`.
#[derive(Args)]
pub struct WatchArgs {
    /// Only these rules, such as regrant,failed-withdrawal
    #[arg(long, value_name = "RULE", value_delimiter = ',')]
    pub rule: Vec<Rule>,
    /// A shell command to run for each alert, which it gets as JSON on its standard input
    #[arg(long, value_name = "COMMAND", value_hint = ValueHint::CommandString)]
    pub exec: Option<String>,
    /// How long the command may take before it is ended
    #[arg(long, value_name = "TIME", default_value = "30s", value_parser = parse_duration)]
    pub exec_timeout: Duration,
    /// [default: table on a terminal, else ndjson]
    #[arg(long, value_name = "F")]
    pub format: Option<AlertFormat>,
    #[command(flatten)]
    pub common: CommonArgs,
}

/// The output format of `watch`.
#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum AlertFormat {
    /// A line of text for each alert
    Table,
    /// A line of JSON for each alert
    Ndjson,
}

/// The arguments of `import`.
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

/// The arguments of `report`.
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
