//! Keeps a run from writing over the files that it reads: its events, its `--save` file and its settings.

use super::choose::choose_sources;
use crate::{cli::setup::Setup, files::ProtectedFiles, source::dump};
use anyhow::{Result, bail};
use std::path::{Path, PathBuf};

/// Returns the files that no report or export may replace, including those inside the folders that are read.
pub fn protected_files(setup: &Setup) -> Result<ProtectedFiles> {
    let chosen = choose_sources(setup)?;
    let event_files = dump::files_in(&chosen.paths);
    Ok(setup
        .settings_files()
        .with(&setup.sources.save, "the saved events")
        .with(event_files, "the events that are open"))
}

/// Fails if `--save` or standard output leads into a file that the run needs for something else.
pub fn check_outputs(setup: &Setup, paths: &[PathBuf]) -> Result<()> {
    let settings_files = setup.settings_files();
    if let Some(save_file) = &setup.sources.save {
        settings_files.check(save_file)?;
    }

    let needed_files = settings_files
        .with(&setup.sources.save, "the saved events")
        .with(paths, "the events that are open");
    let stdout = Path::new("/dev/stdout");
    if let Some(content) = needed_files.describe(stdout)
        && stdout.is_file()
    {
        bail!("the output is redirected into the file that holds {content}: choose another");
    }
    Ok(())
}
