//! Marks and notes, kept by event id from one run to the next.

use super::write_private;
use anyhow::{Context, ensure};
use serde::{Deserialize, Serialize};
use std::{
    collections::BTreeMap,
    fs::{self, File},
    io::ErrorKind,
    path::{Path, PathBuf},
};

const VERSION: u32 = 1;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Mark {
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub note: String,
}

pub type Marks = BTreeMap<String, Mark>;

#[derive(Serialize, Deserialize)]
struct Stored {
    version: u32,
    marks: Marks,
}

#[derive(Debug, Clone)]
pub struct Notebook {
    path: PathBuf,
    pub marks: Marks,
}

fn read(path: &Path) -> anyhow::Result<Marks> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u32,
    }
    let attempt = || {
        let text = match fs::read_to_string(path) {
            Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
                return Ok(Marks::new());
            }
            text => text?,
        };
        let text = text.trim_start_matches('\u{feff}');
        if text.trim().is_empty() {
            return Ok(Marks::new());
        }
        let Versioned { version } = serde_json::from_str(text)?;
        ensure!(version == VERSION, "they are of version {version}, which needs a newer consent-explorer");
        Ok(serde_json::from_str::<Stored>(text)?.marks)
    };
    attempt().with_context(|| {
        format!("cannot read the notes in {} (mend the file, or name another with --notes)", path.display())
    })
}

impl Notebook {
    /// A file that cannot be read is an error, so that it is never written over.
    pub fn open(path: PathBuf) -> anyhow::Result<Self> {
        Ok(Self { marks: read(&path)?, path })
    }

    /// Sets or removes one mark, and keeps those that another run has made meanwhile.
    pub fn set(&mut self, id: &str, mark: Option<Mark>) -> anyhow::Result<()> {
        let folder =
            self.path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        fs::create_dir_all(folder).with_context(|| format!("cannot make the folder {}", folder.display()))?;
        // The file itself is replaced on each write, so the lock is on its folder.
        let _lock = File::open(folder).inspect(|folder| _ = folder.lock());
        let mut stored = Stored { version: VERSION, marks: read(&self.path)? };
        match mark {
            Some(mark) => stored.marks.insert(id.into(), mark),
            None => stored.marks.remove(id),
        };
        write_private(&self.path, true, |out| Ok(serde_json::to_writer_pretty(out, &stored)?))?;
        self.marks = stored.marks;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn version_one_opens_and_two_runs_keep_each_others_marks() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("notes.json");
        fs::write(&path, r#"{"version":1,"marks":{"a":{"note":"seen"},"b":{}}}"#).unwrap();
        let [mut one, mut other] = [(); 2].map(|()| Notebook::open(path.clone()).unwrap());
        one.set("c", Some(Mark::default())).unwrap();
        other.set("b", None).unwrap();
        let marks = Notebook::open(path).unwrap().marks;
        assert_eq!(
            (marks.keys().map(String::as_str).collect::<Vec<_>>(), &*marks["a"].note),
            (vec!["a", "c"], "seen")
        );
    }

    #[test]
    fn a_newer_version_is_refused() {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, r#"{"version":2,"marks":[]}"#).unwrap();
        assert!(format!("{:#}", Notebook::open(file.path().into()).unwrap_err()).contains("version 2"));
    }
}
