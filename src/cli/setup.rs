//! Flags, variables and the config file, validated once into values that a command can use.

use super::{
    args::{CommonArgs, OutputArgs, SourceArgs},
    config::{self, Config},
};
use crate::{
    consent::AnyVersion,
    event::time::{self, Millis, Moment, Zone},
    files::Protected,
    filter::{Context, Filter, RowKind},
    notes::Notebook,
    output::{Mask, Masking, format::rows, forms::columns::ListColumn},
    store::{Intake, Period},
};
use anyhow::{anyhow, ensure};
use bytesize::ByteSize;
use std::{io::IsTerminal, ops::Range, path::PathBuf, sync::Arc};

pub struct Setup {
    pub sources: SourceArgs,
    pub config: Config,
    pub zone: Zone,
    pub context: Context,
    pub filter: Filter,
    pub since: Option<Moment>,
    pub until: Option<Moment>,
    pub all_types: bool,
    pub any_version: AnyVersion,
    pub mask: Arc<Mask>,
    pub masking: Masking,
    pub max_memory: ByteSize,
    pub notes: PathBuf,
    pub config_file: Option<PathBuf>,
}

/// Half of what the machine, or its container, has.
fn usual_memory_limit() -> ByteSize {
    let total = sysinfo::System::new().map_or(0, |mut system| {
        system.refresh_memory();
        system
            .cgroup_limits()
            .map_or(u64::MAX, |limits| limits.total_memory)
            .min(system.total_memory())
    });
    if total == 0 {
        ByteSize::gib(4)
    } else {
        ByteSize::b(total / 2)
    }
}

/// The time that a flag was given, if it was.
pub fn moment(flag: &str, text: Option<&str>, zone: &Zone) -> anyhow::Result<Option<Moment>> {
    text.map(|text| {
        zone.parse(text, time::now())
            .map_err(|cause| anyhow!("{flag}: {cause}"))
    })
    .transpose()
}

/// The instant that a command is asked about, if one was given.
#[derive(Clone, Copy)]
pub struct AskedTime(Option<Moment>);

impl AskedTime {
    /// Reads the time that `flag` was given.
    pub fn new(flag: &str, text: Option<&str>, zone: &Zone) -> anyhow::Result<Self> {
        moment(flag, text, zone).map(Self)
    }

    /// Returns a span that starts at the asked instant, or now. For a date it is the whole day, and else one instant.
    pub fn span(self) -> Range<Millis> {
        match self.0 {
            Some(moment) if moment.is_day => moment.at..moment.end,
            Some(moment) => moment.at..moment.at + 1,
            None => {
                let now = time::now();
                now..now + 1
            }
        }
    }
}

impl Setup {
    /// Sets up a command whose filter selects among events.
    pub fn new(args: CommonArgs) -> anyhow::Result<Self> {
        Self::for_rows(args, RowKind::Event)
    }

    /// Sets up a command whose filter selects among `rows`.
    pub fn for_rows(args: CommonArgs, rows: RowKind) -> anyhow::Result<Self> {
        let config = Config::load(args.config.as_deref())?;
        let zone = Zone::named(args.tz.as_deref().unwrap_or(config.zone.get_ref()))
            .map_err(|cause| anyhow!("--tz: {cause}"))?;
        let (since, until) = (
            moment("--since", args.since.as_deref(), &zone)?,
            moment("--until", args.until.as_deref(), &zone)?,
        );
        if let (Some(since), Some(until)) = (since, until) {
            ensure!(
                since.at <= until.at,
                "--since ({}) is after --until ({})",
                zone.long(since.at),
                zone.long(until.at)
            );
        }
        let mask = Mask::new(args.all_types)?;
        let notes = args.notes.unwrap_or_else(config::default_notes_path);
        let marked_ids = Some(Notebook::marked_ids(notes.clone()));
        let context = Context {
            zone: zone.clone(),
            saved: config.saved_filters(),
            unmask: Some(mask.unmask()),
            marked_ids,
            rows,
        };
        let text = args.filter.unwrap_or_default();
        let filter = Filter::parse(&text, &context, time::now())
            .map_err(|error| anyhow!("{}", error.pointing_into(&text)))?;
        Ok(Self {
            masking: Masking::new(&mask, args.mask),
            max_memory: args.max_memory.unwrap_or_else(usual_memory_limit),
            notes,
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

    pub fn period(&self) -> Period {
        Period {
            since: self.since.map(|since| since.at),
            until: self.until.map(|until| until.at),
        }
    }

    /// For every event of the period and the types that were asked for.
    pub fn intake(&self) -> Intake {
        Intake {
            period: self.period(),
            all_types: self.all_types,
            ..Intake::everything(self.zone.clone())
        }
    }

    pub fn columns(&self) -> Vec<ListColumn> {
        self.config
            .columns
            .iter()
            .map(|name| ListColumn::named(name))
            .collect()
    }

    /// The notes, the config, and the files that it or a flag names for a login.
    pub fn settings_files(&self) -> Protected {
        let of_profiles = self
            .config
            .profiles
            .values()
            .flat_map(|profile| [&profile.secret_file, &profile.ca_file]);
        Protected::default()
            .with([&self.notes], "the marks and notes")
            .with(&self.config_file, "the config")
            .with(
                of_profiles.chain([&self.sources.ca_file]).flatten(),
                "a secret or a certificate",
            )
    }

    pub fn notebook(&self) -> anyhow::Result<Notebook> {
        Notebook::open(self.notes.clone())
    }

    /// Whether a command reads on until it is stopped.
    pub fn is_endless(&self) -> bool {
        self.sources.follow || self.sources.listen.is_some()
    }
}

/// Refuses what cannot be written where the output goes.
pub fn check_format(is_workbook: bool, is_csv: bool, has_bom: bool) -> anyhow::Result<()> {
    ensure!(
        !is_workbook || !std::io::stdout().is_terminal(),
        "a workbook is not for a terminal: add > FILE.xlsx"
    );
    ensure!(!has_bom || is_csv, "--bom is for CSV: add --format csv");
    Ok(())
}

impl OutputArgs {
    pub fn style(&self, zone: &Zone) -> anyhow::Result<rows::RowStyle> {
        use rows::RowFormat;
        let format = self.format.unwrap_or(if std::io::stdout().is_terminal() {
            RowFormat::Table
        } else {
            RowFormat::Ndjson
        });
        check_format(
            format == RowFormat::Xlsx,
            format == RowFormat::Csv,
            self.bom,
        )?;
        Ok(rows::RowStyle {
            format,
            has_bom: self.bom,
            zone: zone.clone(),
        })
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    #[test]
    fn the_usual_memory_limit_is_at_most_half_of_the_machines() {
        let info = std::fs::read_to_string("/proc/meminfo").unwrap();
        let total = info
            .split_whitespace()
            .nth(1)
            .unwrap()
            .parse::<u64>()
            .unwrap()
            * 1024;
        assert!((1 << 20..=total / 2).contains(&super::usual_memory_limit().as_u64()));
    }
}
