//! Writes files that hold personal data, so that only their owner can read them.
//!
//! A file is written as a *draft* in the same folder, and renamed once it is complete. It is therefore either whole or
//! not there at all, at the cost of needing room for both the old and the new version.

use super::resolved;
use anyhow::Context;
use std::{
    fs::{File, OpenOptions},
    io::{self, BufWriter, Write},
    path::Path,
};
use tempfile::{Builder, TempPath};

const WRITE_BUFFER_BYTES: usize = 64 << 10;

/// What to do if the file that is to be written already exists.
#[derive(Debug, Clone, Copy)]
pub enum IfExists {
    /// Replaces the file with the new one.
    Replace,
    /// Leaves the file as it is, and returns an error.
    Fail,
}

/// Returns the folder that contains `path`, which is `.` for a bare file name.
pub fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// Opens a file for reading and appending. A new one gets mode 0600.
pub fn append_private(path: &Path) -> io::Result<File> {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.read(true).append(true).create(true).open(path)
}

/// Atomically writes `path`, or the file that it links to, with mode 0600.
///
/// Fails if the file exists and `if_exists` forbids replacing it, or if it is not a regular file.
pub fn write_private(
    path: &Path,
    if_exists: IfExists,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> anyhow::Result<()> {
    write_atomically(&resolved(path), if_exists, write)
        .with_context(|| format!("cannot write {}", path.display()))
}

fn write_atomically(
    target: &Path,
    if_exists: IfExists,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    if let Ok(existing) = target.symlink_metadata()
        && !existing.is_file()
    {
        return Err(io::Error::other("it is not a plain file"));
    }

    let draft = write_draft(target, |file| {
        let mut out = BufWriter::with_capacity(WRITE_BUFFER_BYTES, file);
        write(&mut out)?;
        out.into_inner()?.sync_all()
    })?;

    let renamed = match if_exists {
        IfExists::Replace => draft.persist(target),
        IfExists::Fail => draft.persist_noclobber(target),
    };
    renamed.map_err(|failure| failure.error)
}

/// Creates a temporary file beside `target`, and lets `fill` write it.
///
/// Where the system allows, the file has no name until it is complete, so that even a killed process leaves nothing
/// behind. Elsewhere its name is not hidden and says what it is, so that the user can find a leftover.
fn write_draft(target: &Path, fill: impl FnOnce(&File) -> io::Result<()>) -> io::Result<TempPath> {
    let folder = folder_of(target);
    let mut builder = Builder::new();
    builder.prefix("consent-explorer-").suffix(".partial");

    #[cfg(target_os = "linux")]
    if let Some(file) = nameless::create(folder) {
        fill(&file)?;
        return Ok(builder
            .make_in(folder, |name| nameless::link(&file, name))?
            .into_temp_path());
    }

    // The temporary name in an error would only puzzle the user.
    let file = builder
        .tempfile_in(folder)
        .map_err(|error| io::Error::from(error.kind()))?;
    fill(file.as_file())?;
    Ok(file.into_temp_path())
}

/// Linux's `O_TMPFILE`: a file that has no name until it is linked into a folder.
#[cfg(target_os = "linux")]
mod nameless {
    use rustix::fs::{AtFlags, CWD, Mode, OFlags, linkat, open};
    use std::{fs::File, io, os::fd::AsRawFd, path::Path};

    fn proc_path(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }

    /// Returns `None` if the file system has no such files, or there is no `/proc` through which to name one.
    pub fn create(folder: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = File::from(open(folder, flags, Mode::RUSR | Mode::WUSR).ok()?);
        Path::new(&proc_path(&file)).exists().then_some(file)
    }

    /// Gives `file` a name, which must not exist yet.
    pub fn link(file: &File, name: &Path) -> io::Result<()> {
        Ok(linkat(
            CWD,
            proc_path(file),
            CWD,
            name,
            AtFlags::SYMLINK_FOLLOW,
        )?)
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn nothing_is_in_the_folder_until_the_file_is_whole() {
        let folder = tempfile::tempdir().unwrap();
        let entries = || folder.path().read_dir().unwrap().count();
        let write = |out: &mut dyn Write| {
            out.write_all(&[b'x'; 1 << 20])?;
            assert_eq!(entries(), 0);
            Ok(())
        };
        write_private(&folder.path().join("export"), IfExists::Fail, write).unwrap();
        assert_eq!(entries(), 1);
    }

    #[test]
    fn a_link_stays_a_link() {
        let folder = tempfile::tempdir().unwrap();
        let link = folder.path().join("link");
        std::os::unix::fs::symlink("real", &link).unwrap();
        for text in ["first", "second"] {
            write_private(&link, IfExists::Replace, |out| {
                out.write_all(text.as_bytes())
            })
            .unwrap();
            assert!(link.is_symlink());
            assert_eq!(
                std::fs::read_to_string(folder.path().join("real")).unwrap(),
                text
            );
        }
    }

    #[test]
    fn only_a_plain_file_is_replaced() {
        let folder = tempfile::tempdir().unwrap();
        let socket = folder.path().join("socket");
        let _listener = std::os::unix::net::UnixListener::bind(&socket).unwrap();
        assert!(write_private(&socket, IfExists::Replace, |_| Ok(())).is_err());
        assert!(!socket.is_file());
    }
}
