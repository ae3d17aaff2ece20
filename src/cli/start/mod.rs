//! Starts the sources of a run: files, a tenant, webhooks, the demo or an archive.
//!
//! Each source runs on its own thread and sends batches of events to one collector. The webhook's port, the tenant's
//! login and the `--save` file are all opened before the first thread starts, so that an error in any of them stops
//! the run before it has read anything.

mod choose;
mod gap;
mod protect;

pub use choose::{STDIN_PATH, is_input_piped};
pub use protect::protected_files;

use super::{archive::ArchiveAccess, messages::print_message, setup::Setup};
use crate::{
    backend::clickhouse::ArchiveWriter,
    limits,
    source::{
        BoundedStore, RunBuilder, SourceKind, demo, dump,
        save::{SaveGap, Saver},
        verify::{OlderHistory, TenantSettings, TenantSource},
        webhook::WebhookListener,
    },
    store::Intake,
};
use anyhow::{Result, ensure};
use choose::{ChosenSources, choose_sources};
use std::{
    io::IsTerminal,
    path::{Path, PathBuf},
};

/// A member of a container file that cannot be streamed may take the memory limit divided by this.
const HELD_MEMBER_DIVISOR: u64 = 4;

/// The part of the program that consumes the events, which affects how the sources are read.
#[derive(Clone, Copy)]
pub enum EventConsumer<'a> {
    /// The terminal UI.
    Screen,
    /// A command that prints its answer.
    Script,
    /// `watch`, which treats the events in the `--save` file as history, and those that the file lacks as new.
    Watch,
    /// `import`, which stores the events in this archive. The archive also records how far a tenant has been read.
    Import(&'a ArchiveWriter),
}

/// The running sources.
pub struct StartedSources {
    /// The collector that receives the events, and the store that keeps them within the memory limit.
    pub bounded: BoundedStore,
    /// The handle for requesting older events from the tenant. `None` if no tenant is read.
    pub older_history: Option<OlderHistory>,
    /// Whether the `--save` file already existed and its events have been put in the store.
    pub has_saved_history: bool,
    /// The address of the tenant that is read, if any.
    pub tenant: Option<String>,
    /// The files and folders that are read.
    pub paths: Vec<PathBuf>,
}

impl EventConsumer<'_> {
    fn is_interactive(self) -> bool {
        matches!(self, Self::Screen)
    }

    /// Returns whether a tenant or the demo is followed after its history. The UI does that without `--follow`.
    fn follows_tenant(self, setup: &Setup) -> bool {
        setup.is_endless() || (self.is_interactive() && setup.until.is_none())
    }
}

/// Starts all the sources of the run. Only the events that `intake` accepts are collected.
pub fn start_sources(
    setup: &Setup,
    intake: &Intake,
    consumer: EventConsumer<'_>,
) -> Result<StartedSources> {
    let ChosenSources { paths, login } = choose_sources(setup)?;
    let reads_stdin = paths.iter().any(|path| path == Path::new(STDIN_PATH));
    ensure!(
        !(consumer.is_interactive() && reads_stdin && std::io::stdin().is_terminal()),
        "`-` reads events from a pipe, and nothing is piped in"
    );
    protect::check_outputs(setup, &paths)?;

    let tenant = login.as_ref().map(TenantSource::new).transpose()?;
    let listener = setup
        .sources
        .listen
        .as_deref()
        .map(WebhookListener::bind)
        .transpose()?;
    let mut saver = open_saver(setup, consumer)?;
    let saved_history = saver.as_mut().and_then(Saver::take_history);
    let gap = match (&tenant, &saver, consumer) {
        (Some(tenant), _, EventConsumer::Import(writer)) => {
            gap::archive_gap(setup, writer, tenant.name())?
        }
        (Some(_), Some(saver), _) => gap::save_file_gap(setup, saver, &paths)?,
        _ => None,
    };

    let mut run = RunBuilder::new(intake, saver);
    if let EventConsumer::Import(_) = consumer {
        run.store_externally();
    }
    start_archive(&mut run, setup, intake, consumer)?;
    let older_history = tenant.as_ref().map(|tenant| tenant.older_history.clone());
    if let Some(tenant) = tenant {
        let settings = tenant_settings(setup, consumer, gap);
        run.start(tenant.name(), SourceKind::Tenant, move |feed| {
            tenant.run(&settings, feed)
        });
    }
    if let Some(listener) = listener {
        run.start(listener.name(), SourceKind::Webhook, |feed| {
            listener.run(feed)
        });
    }
    if setup.sources.demo {
        let follows = consumer.follows_tenant(setup);
        run.start(demo::NAME.into(), SourceKind::Demo, move |feed| {
            demo::run(follows, feed)
        });
    }
    if !paths.is_empty() {
        start_files(&mut run, setup, &paths, consumer);
    }

    let mut bounded = BoundedStore::new(run.into_collector(), setup.max_memory);
    let has_saved_history = saved_history.is_some();
    for segment in saved_history.unwrap_or_default() {
        let segment = bounded.collector.admit_saved(segment);
        bounded.keep_newest(segment);
    }
    Ok(StartedSources {
        bounded,
        older_history,
        has_saved_history,
        tenant: login.map(|login| login.tenant),
        paths,
    })
}

/// Opens the `--save` file, if there is one, and reports any repair that it needed.
fn open_saver(setup: &Setup, consumer: EventConsumer<'_>) -> Result<Option<Saver>> {
    let Some(path) = &setup.sources.save else {
        return Ok(None);
    };
    let keeps_history = matches!(consumer, EventConsumer::Watch);
    let saver = Saver::open(path, &setup.zone, keeps_history)?;

    if let Some(repair) = saver.repair_notice() {
        print_message(repair);
    }
    Ok(Some(saver))
}

/// Starts to stream the events of the archive, if that is the run's source.
fn start_archive(
    run: &mut RunBuilder,
    setup: &Setup,
    intake: &Intake,
    consumer: EventConsumer<'_>,
) -> Result<()> {
    let access = if setup.is_endless() {
        ArchiveAccess::Followed
    } else {
        ArchiveAccess::Once
    };
    let Some(archive) = setup.open_archive(access)? else {
        return Ok(());
    };
    if let EventConsumer::Watch = consumer {
        archive.ensure_all_fit()?;
    }

    let filter = intake.filter.clone();
    let poll_interval = setup.is_endless().then_some(setup.sources.poll);
    run.start(archive.name(), SourceKind::Archive, move |feed| {
        archive.run(filter, poll_interval, feed)
    });
    Ok(())
}

fn tenant_settings(
    setup: &Setup,
    consumer: EventConsumer<'_>,
    gap: Option<SaveGap>,
) -> TenantSettings {
    TenantSettings {
        since: setup.since,
        until: setup.until,
        all_types: setup.all_types,
        follows: consumer.follows_tenant(setup),
        is_interactive: consumer.is_interactive(),
        poll: setup.sources.poll,
        overlap: setup.sources.overlap,
        gap,
    }
}

fn start_files(
    run: &mut RunBuilder,
    setup: &Setup,
    paths: &[PathBuf],
    consumer: EventConsumer<'_>,
) {
    let settings = dump::DumpSettings {
        paths: paths.to_vec(),
        zone: setup.zone.clone(),
        date_order: setup.sources.date_order,
        follows: setup.sources.follow,
        max_member_bytes: (setup.max_memory.as_u64() / HELD_MEMBER_DIVISOR)
            .min(limits::MAX_BUFFERED_BYTES),
        save_file: setup.sources.save.clone(),
    };

    // A command that ends uses a single reader, which keeps the order of arrival the same from run to run.
    let readers = if consumer.is_interactive() || setup.is_endless() {
        settings.split_off_pipes()
    } else {
        vec![settings]
    };
    for reader in readers {
        run.start(reader.name(), SourceKind::Files, move |feed| {
            dump::run(&reader, feed)
        });
    }
}
