//! Marks and notes, kept by event id from one run to the next.

use crate::files::{folder_of, resolved, write_private};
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

#[derive(Debug, PartialEq)]
pub enum NoteEdit {
    Done,
    /// The edit would have erased a note, which is still there.
    KeptNote,
}

pub type Marks = BTreeMap<String, Mark>;

#[derive(Serialize, Deserialize)]
struct NotesFile {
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
            Err(error)
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
            {
                return Ok(Marks::new());
            }
            text => text?,
        };
        let text = text.trim_start_matches('\u{feff}');
        if text.trim().is_empty() {
            return Ok(Marks::new());
        }
        let Versioned { version } = serde_json::from_str(text)?;
        ensure!(
            version == VERSION,
            "they are of version {version}, which needs a newer consent-explorer"
        );
        Ok(serde_json::from_str::<NotesFile>(text)?.marks)
    };
    attempt().with_context(|| {
        format!(
            "cannot read the notes in {} (mend the file, or name another with --notes)",
            path.display()
        )
    })
}

impl Notebook {
    /// A file that cannot be read is an error, so that it is never written over.
    pub fn open(path: PathBuf) -> anyhow::Result<Self> {
        Ok(Self {
            marks: read(&path)?,
            path,
        })
    }

    /// For filters. The file is read only if one asks, so that a damaged one stops no other.
    pub fn marked_ids(path: PathBuf) -> crate::filter::MarkedIds {
        std::sync::Arc::new(move |needs_note| {
            let marks = read(&path).map_err(|error| format!("{error:#}"))?;
            Ok(marks
                .into_iter()
                .filter(|(_, mark)| !needs_note || !mark.note.is_empty())
                .map(|(id, _)| id)
                .collect())
        })
    }

    /// Takes in what other runs have written.
    pub fn reload(&mut self) -> anyhow::Result<()> {
        self.marks = read(&self.path)?;
        Ok(())
    }

    /// Lets `change` decide on the marks as they are stored, while no other run can write them.
    fn update<T>(&mut self, change: impl FnOnce(&mut Marks) -> T) -> anyhow::Result<T> {
        let file = resolved(&self.path);
        let folder = folder_of(&file);
        fs::create_dir_all(folder)
            .with_context(|| format!("cannot make the folder {}", folder.display()))?;
        // The file itself is replaced on each write, so the lock is on its folder.
        let _lock = File::open(folder).inspect(|folder| _ = folder.lock());
        let mut stored = NotesFile {
            version: VERSION,
            marks: read(&self.path)?,
        };
        let outcome = change(&mut stored.marks);
        write_private(&self.path, true, |out| {
            Ok(serde_json::to_writer_pretty(out, &stored)?)
        })?;
        self.marks = stored.marks;
        Ok(outcome)
    }

    /// Marks an event that shows no mark in this run, and unmarks one that does, unless it has a note.
    pub fn toggle(&mut self, id: &str) -> anyhow::Result<NoteEdit> {
        let is_shown = self.marks.contains_key(id);
        self.update(|marks| {
            if !is_shown {
                marks.entry(id.into()).or_default();
            } else if marks.get(id).is_some_and(|mark| !mark.note.is_empty()) {
                return NoteEdit::KeptNote;
            } else {
                marks.remove(id);
            }
            NoteEdit::Done
        })
    }

    /// Puts `note` in place of the `replaced` one. If another run has written one meanwhile, both stay.
    pub fn write_note(&mut self, id: &str, replaced: &str, note: &str) -> anyhow::Result<NoteEdit> {
        self.update(|marks| {
            let stored = &mut marks.entry(id.into()).or_default().note;
            if ["", replaced, note].contains(&stored.as_str()) {
                *stored = note.into();
                return NoteEdit::Done;
            }
            if !note.is_empty() {
                *stored = format!("{stored} / {note}");
            }
            NoteEdit::KeptNote
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn version_one_opens_and_two_runs_keep_each_others_marks() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("notes.json");
        fs::write(
            &path,
            r#"{"version":1,"marks":{"a":{"note":"seen"},"b":{}}}"#,
        )
        .unwrap();
        let [mut one, mut other] = [(); 2].map(|()| Notebook::open(path.clone()).unwrap());
        one.toggle("c").unwrap();
        other.toggle("b").unwrap();
        let marks = Notebook::open(path).unwrap().marks;
        assert_eq!(
            (
                marks.keys().map(String::as_str).collect::<Vec<_>>(),
                &*marks["a"].note
            ),
            (vec!["a", "c"], "seen")
        );
    }

    #[test]
    fn no_edit_erases_a_note_that_another_run_has_written() {
        let folder = tempfile::tempdir().unwrap();
        let open = || Notebook::open(folder.path().join("notes.json")).unwrap();
        let saw_no_mark = open();
        open().toggle("a").unwrap();
        let saw_a_bare_mark = open();
        open().write_note("a", "", "first").unwrap();

        assert_eq!(saw_no_mark.clone().toggle("a").unwrap(), NoteEdit::Done);
        assert_eq!(
            saw_a_bare_mark.clone().toggle("a").unwrap(),
            NoteEdit::KeptNote
        );
        assert_eq!(
            open().write_note("a", "", "second").unwrap(),
            NoteEdit::KeptNote
        );
        assert_eq!(open().marks["a"].note, "first / second");
        assert_eq!(
            open().write_note("a", "first / second", "third").unwrap(),
            NoteEdit::Done
        );
        assert_eq!(open().marks["a"].note, "third");
    }

    #[test]
    fn a_newer_version_is_refused() {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, r#"{"version":2,"marks":[]}"#).unwrap();
        assert!(
            format!("{:#}", Notebook::open(file.path().into()).unwrap_err()).contains("version 2")
        );
    }
}
