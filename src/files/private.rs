//! Files with personal data: readable by their owner alone, and whole or not there at all.

use super::resolved;
use anyhow::Context;
use std::{
    fs::{File, OpenOptions},
    io::{self, BufWriter, Write},
    path::Path,
};
use tempfile::{Builder, TempPath};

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

/// Writes `path`, or the file that it links to, in one step and with mode 0600.
pub fn write_private(
    path: &Path,
    may_replace: bool,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> anyhow::Result<()> {
    let attempt = || {
        let target = resolved(path);
        if target
            .symlink_metadata()
            .is_ok_and(|existing| !existing.is_file())
        {
            return Err(io::Error::other("it is not a plain file"));
        }
        let fill = |file: &File| {
            let mut out = BufWriter::with_capacity(1 << 16, file);
            write(&mut out)?;
            out.into_inner()?.sync_all()
        };
        let draft = write_draft(&target, fill)?;
        (if may_replace {
            draft.persist(&target)
        } else {
            draft.persist_noclobber(&target)
        })
        .map_err(|error| error.error)
    };
    attempt().with_context(|| format!("cannot write {}", path.display()))
}

/// A file beside `target`, filled by `fill`. Where it can, it has no name until it is whole, so that
/// even a killed process leaves nothing. Elsewhere its name is in plain sight, and says what it is.
fn write_draft(target: &Path, fill: impl FnOnce(&File) -> io::Result<()>) -> io::Result<TempPath> {
    let (folder, mut names) = (folder_of(target), Builder::new());
    names.prefix("consent-explorer-").suffix(".partial");
    #[cfg(target_os = "linux")]
    if let Some(file) = nameless::create(folder) {
        fill(&file)?;
        return Ok(names
            .make_in(folder, |name| nameless::link(&file, name))?
            .into_temp_path());
    }
    // The temporary name in an error would only puzzle the user.
    let file = names
        .tempfile_in(folder)
        .map_err(|error| io::Error::from(error.kind()))?;
    fill(file.as_file())?;
    Ok(file.into_temp_path())
}

#[cfg(target_os = "linux")]
mod nameless {
    use rustix::fs::{AtFlags, CWD, Mode, OFlags, linkat, open};
    use std::{fs::File, io, os::fd::AsRawFd, path::Path};

    fn handle(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }

    /// `None` where the file system has no such files, or there is no `/proc` to name one through.
    pub fn create(folder: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = File::from(open(folder, flags, Mode::RUSR | Mode::WUSR).ok()?);
        Path::new(&handle(&file)).exists().then_some(file)
    }

    pub fn link(file: &File, name: &Path) -> io::Result<()> {
        Ok(linkat(
            CWD,
            handle(file),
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
        write_private(&folder.path().join("export"), false, write).unwrap();
        assert_eq!(entries(), 1);
    }

    #[test]
    fn a_link_stays_a_link_and_only_a_plain_file_is_replaced() {
        let folder = tempfile::tempdir().unwrap();
        let path = |name| folder.path().join(name);
        std::os::unix::fs::symlink("real", path("link")).unwrap();
        for text in ["first", "second"] {
            write_private(&path("link"), true, |out| out.write_all(text.as_bytes())).unwrap();
            assert!(
                path("link").is_symlink() && std::fs::read_to_string(path("real")).unwrap() == text
            );
        }
        let _socket = std::os::unix::net::UnixListener::bind(path("socket")).unwrap();
        assert!(
            write_private(&path("socket"), true, |_| Ok(())).is_err() && !path("socket").is_file()
        );
    }
}
