//! Combines flags, environment variables and the config file into the validated settings of a run.
//!
//! This happens once, before any source is opened, so that a typing error is reported without waiting for a load. A
//! flag or a variable takes precedence over the config file.

use super::{
    args::{CommonArgs, OutputArgs, SourceArgs},
    config::{self, Config},
};
use crate::{
    consent::AnyVersion,
    event::time::{self, Millis, Moment, Zone},
    files::ProtectedFiles,
    filter::{Context, Filter, RowKind},
    notes::Notebook,
    output::{
        Mask, Masking,
        format::rows::{RowFormat, RowStyle},
        forms::columns::ListColumn,
    },
    source::verify::Profile,
    store::{Intake, Period},
};
use anyhow::{Result, anyhow, ensure};
use bytesize::ByteSize;
use std::{io::IsTerminal, ops::Range, path::PathBuf, sync::Arc};

/// The memory limit on a machine whose memory cannot be measured.
const FALLBACK_MEMORY_LIMIT: ByteSize = ByteSize::gib(4);

/// The validated settings that the UI and all commands share.
pub struct Setup {
    pub sources: SourceArgs,
    pub config: Config,
    /// The zone for showing times, and for parsing those without an offset.
    pub zone: Zone,
    /// What is needed to parse further filters in the same way as `filter`.
    pub context: Context,
    /// The filter of `-q`. It is empty without that flag.
    pub filter: Filter,
    pub since: Option<Moment>,
    pub until: Option<Moment>,
    /// Whether to keep events of types other than `privacy_consent`.
    pub all_types: bool,
    /// The purposes for which consent to an earlier version still holds.
    pub any_version: AnyVersion,
    /// The source of pseudonyms. It exists even without `--mask`, since the UI can turn masking on.
    pub mask: Arc<Mask>,
    /// Applies `mask` to the output if `--mask` was given.
    pub masking: Masking,
    pub max_memory: ByteSize,
    /// The file of marks and notes, which need not exist.
    pub notes_file: PathBuf,
    /// The config file, which need not exist. `None` if the platform has no config folder.
    pub config_file: Option<PathBuf>,
}

impl Setup {
    /// Sets up a command whose filter selects events.
    pub fn new(args: CommonArgs) -> Result<Self> {
        Self::for_rows(args, RowKind::Event)
    }

    /// Sets up a command whose filter selects rows of the kind `rows`.
    pub fn for_rows(args: CommonArgs, rows: RowKind) -> Result<Self> {
        let config = Config::load(args.config.as_deref())?;
        let zone_name = args.tz.as_deref().unwrap_or(config.zone.get_ref());
        let zone = Zone::from_name(zone_name).map_err(|cause| anyhow!("--tz: {cause}"))?;

        let since = parse_optional_time("--since", args.since.as_deref(), &zone)?;
        let until = parse_optional_time("--until", args.until.as_deref(), &zone)?;
        if let (Some(since), Some(until)) = (since, until) {
            ensure!(
                since.at <= until.at,
                "--since ({}) is after --until ({})",
                zone.format_long(since.at),
                zone.format_long(until.at)
            );
        }

        let mask = Mask::new(args.all_types)?;
        let notes_file = args.notes.unwrap_or_else(config::default_notes_path);
        let context = Context {
            zone: zone.clone(),
            saved: config.saved_filters(),
            unmask: Some(mask.unmask()),
            marked_ids: Some(Notebook::marked_ids(notes_file.clone())),
            rows,
        };
        let filter_text = args.filter.unwrap_or_default();
        let filter = Filter::parse(&filter_text, &context, time::now())
            .map_err(|error| anyhow!("{}", error.format_with_excerpt(&filter_text)))?;

        Ok(Self {
            masking: Masking::new(&mask, args.mask),
            max_memory: args.max_memory.unwrap_or_else(default_memory_limit),
            notes_file,
            config_file: Config::path(args.config.as_deref()),
            all_types: args.all_types,
            any_version: AnyVersion {
                for_all: args.any_version,
                purposes: config.any_version.clone(),
            },
            sources: args.sources,
            config,
            zone,
            context,
            filter,
            since,
            until,
            mask,
        })
    }

    /// Returns the period that `--since` and `--until` select.
    pub fn period(&self) -> Period {
        Period {
            since: self.since.map(|since| since.at),
            until: self.until.map(|until| until.at),
        }
    }

    /// Returns the rules for keeping every event of the requested period and types, whatever the filter.
    pub fn intake(&self) -> Intake {
        Intake {
            period: self.period(),
            all_types: self.all_types,
            ..Intake::everything(self.zone.clone())
        }
    }

    /// Returns the columns that the config chooses for a table of events.
    pub fn columns(&self) -> Vec<ListColumn> {
        self.config
            .columns
            .iter()
            .map(|name| ListColumn::from_name(name))
            .collect()
    }

    /// Returns the profile that `--profile` names, or `None` without that flag. Fails if the config lacks it.
    pub fn named_profile(&self) -> Result<Option<&Profile>> {
        let name = self.sources.profile.as_deref();
        name.map(|name| self.config.profile(name)).transpose()
    }

    /// Returns the settings files that no output may overwrite: the notes, the config, secrets and certificates.
    pub fn settings_files(&self) -> ProtectedFiles {
        let profiles = self.config.profiles.values();
        let login_files = profiles
            .flat_map(|profile| [&profile.secret_file, &profile.ca_file])
            .chain([&self.sources.ca_file])
            .flatten();

        ProtectedFiles::default()
            .with([&self.notes_file], "the marks and notes")
            .with(&self.config_file, "the config")
            .with(login_files, "a secret or a certificate")
    }

    /// Opens the file of marks and notes.
    pub fn open_notebook(&self) -> Result<Notebook> {
        Notebook::open(self.notes_file.clone())
    }

    /// Returns whether a command keeps reading until it is stopped. Such a run is also called a tail.
    pub fn is_endless(&self) -> bool {
        self.sources.follow || self.sources.listen.is_some()
    }
}

/// Returns half of the memory of the machine, or of its container if that has less.
fn default_memory_limit() -> ByteSize {
    match total_memory_bytes() {
        0 => FALLBACK_MEMORY_LIMIT,
        total => ByteSize::b(total / 2),
    }
}

/// Returns 0 if the memory cannot be measured.
fn total_memory_bytes() -> u64 {
    sysinfo::System::new().map_or(0, |mut system| {
        system.refresh_memory();
        let container_limit = system
            .cgroup_limits()
            .map_or(u64::MAX, |limits| limits.total_memory);
        container_limit.min(system.total_memory())
    })
}

/// Parses the time that was given to `flag`. An error starts with the name of the flag.
pub fn parse_time(flag: &str, text: &str, zone: &Zone) -> Result<Moment> {
    zone.parse(text, time::now())
        .map_err(|cause| anyhow!("{flag}: {cause}"))
}

fn parse_optional_time(flag: &str, text: Option<&str>, zone: &Zone) -> Result<Option<Moment>> {
    text.map(|text| parse_time(flag, text, zone)).transpose()
}

/// The time that a command reports on, such as that of `--at`.
#[derive(Clone, Copy)]
pub struct AskedTime {
    /// `None` means now. The clock is read in [`Self::span`], so that "now" can be after the events have loaded.
    moment: Option<Moment>,
}

impl AskedTime {
    /// Parses the time that was given to `flag`, if any.
    pub fn new(flag: &str, text: Option<&str>, zone: &Zone) -> Result<Self> {
        let moment = parse_optional_time(flag, text, zone)?;
        Ok(Self { moment })
    }

    /// Returns a span that starts at the time. It is the whole day for a date, and one millisecond otherwise.
    pub fn span(self) -> Range<Millis> {
        match self.moment {
            Some(moment) if moment.is_day => moment.at..moment.end,
            Some(moment) => moment.at..moment.at + 1,
            None => {
                let now = time::now();
                now..now + 1
            }
        }
    }
}

impl OutputArgs {
    /// Returns the style for writing rows. Fails if the format does not suit standard output or `--bom`.
    pub fn style(&self, zone: &Zone) -> Result<RowStyle> {
        let is_terminal = std::io::stdout().is_terminal();
        let default_format = if is_terminal {
            RowFormat::Table
        } else {
            RowFormat::Ndjson
        };
        let format = self.format.unwrap_or(default_format);

        ensure!(
            format != RowFormat::Xlsx || !is_terminal,
            "a workbook is not for a terminal: add > FILE.xlsx"
        );
        ensure!(
            !self.bom || format == RowFormat::Csv,
            "--bom is for CSV: add --format csv"
        );
        Ok(RowStyle {
            format,
            has_bom: self.bom,
            zone: zone.clone(),
        })
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    #[test]
    fn the_default_memory_limit_is_at_most_half_of_the_machines() {
        let meminfo = std::fs::read_to_string("/proc/meminfo").unwrap();
        let total_kib: u64 = meminfo.split_whitespace().nth(1).unwrap().parse().unwrap();
        let total = total_kib * 1024;

        let limit = super::default_memory_limit().as_u64();
        assert!((1 << 20..=total / 2).contains(&limit));
    }
}
