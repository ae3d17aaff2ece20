//! Stores the user's marks and notes from one run to the next.
//!
//! A *mark* flags an event by its id, and may carry a note. All marks are in one JSON file, which
//! several runs may share. Each edit therefore takes a lock and reads the file again, and keeps any
//! note that another run has written in the meantime.

use crate::{
    files::{IfExists, folder_of, resolved, write_private},
    filter::MarkedIds,
};
use anyhow::{Context, ensure};
use serde::{Deserialize, Serialize};
use std::{
    collections::BTreeMap,
    fs::{self, File},
    io::ErrorKind,
    path::{Path, PathBuf},
    sync::Arc,
};

/// The version of the file format.
const VERSION: u32 = 1;

/// The mark on one event.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Mark {
    /// This is empty if the mark has no note.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub note: String,
}

/// The outcome of an edit.
#[derive(Debug, PartialEq)]
pub enum NoteEdit {
    /// The edit was made as asked.
    Done,
    /// The edit would have erased a note, which is still there.
    KeptNote,
}

/// Marks by event id.
pub type Marks = BTreeMap<String, Mark>;

#[derive(Serialize, Deserialize)]
struct NotesFile {
    version: u32,
    marks: Marks,
}

/// Just the version of a [`NotesFile`], which can be parsed even if the rest has changed shape.
#[derive(Deserialize)]
struct Versioned {
    version: u32,
}

/// The marks of one file.
#[derive(Debug, Clone)]
pub struct Notebook {
    path: PathBuf,
    /// The marks as this run last read or wrote them.
    pub marks: Marks,
}

impl Notebook {
    /// Reads the marks in `path`. A missing or empty file has none.
    ///
    /// A file that cannot be read is an error, so that it is never overwritten.
    pub fn open(path: PathBuf) -> anyhow::Result<Self> {
        let marks = read_marks(&path)?;
        Ok(Self { path, marks })
    }

    /// Returns a function with which a filter looks up the ids of marked or annotated events.
    ///
    /// The file is read only if a filter asks for marks, so that a damaged file stops no other.
    pub fn marked_ids(path: PathBuf) -> MarkedIds {
        Arc::new(move |needs_note| {
            let marks = read_marks(&path).map_err(|error| format!("{error:#}"))?;
            Ok(marks
                .into_iter()
                .filter(|(_, mark)| !needs_note || !mark.note.is_empty())
                .map(|(id, _)| id)
                .collect())
        })
    }

    /// Reads the file again, to pick up what other runs have written.
    pub fn reload(&mut self) -> anyhow::Result<()> {
        self.marks = read_marks(&self.path)?;
        Ok(())
    }

    /// Marks an event that this run shows as unmarked. Otherwise unmarks it, unless it has a note.
    pub fn toggle(&mut self, id: &str) -> anyhow::Result<NoteEdit> {
        let is_shown_as_marked = self.marks.contains_key(id);
        self.update(|marks| {
            if !is_shown_as_marked {
                marks.entry(id.into()).or_default();
                NoteEdit::Done
            } else if marks.get(id).is_some_and(|mark| !mark.note.is_empty()) {
                NoteEdit::KeptNote
            } else {
                marks.remove(id);
                NoteEdit::Done
            }
        })
    }

    /// Marks an event, and replaces its note `old` with `new`.
    ///
    /// If another run has written a different note in the meantime, `new` is appended to that.
    pub fn write_note(&mut self, id: &str, old: &str, new: &str) -> anyhow::Result<NoteEdit> {
        self.update(|marks| {
            let stored = &mut marks.entry(id.into()).or_default().note;
            if stored.is_empty() || stored == old || stored == new {
                *stored = new.into();
                return NoteEdit::Done;
            }
            if !new.is_empty() {
                *stored = format!("{stored} / {new}");
            }
            NoteEdit::KeptNote
        })
    }

    /// Applies `edit` to the stored marks and saves them, while no other run can write them.
    fn update(&mut self, edit: impl FnOnce(&mut Marks) -> NoteEdit) -> anyhow::Result<NoteEdit> {
        let file = resolved(&self.path);
        let folder = folder_of(&file);
        fs::create_dir_all(folder)
            .with_context(|| format!("cannot make the folder {}", folder.display()))?;
        // The file itself is replaced on each write, so the lock is on its folder.
        let _lock = lock_folder(folder);

        let mut stored = NotesFile {
            version: VERSION,
            marks: read_marks(&self.path)?,
        };
        let outcome = edit(&mut stored.marks);
        write_private(&self.path, IfExists::Replace, |out| {
            Ok(serde_json::to_writer_pretty(out, &stored)?)
        })?;

        self.marks = stored.marks;
        Ok(outcome)
    }
}

/// Locks `folder` until the result is dropped. Returns `None` if it cannot be locked.
fn lock_folder(folder: &Path) -> Option<File> {
    let handle = File::open(folder).ok()?;
    handle.lock().ok()?;
    Some(handle)
}

fn read_marks(path: &Path) -> anyhow::Result<Marks> {
    let marks = match fs::read_to_string(path) {
        Ok(text) => parse_marks(&text),
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            Ok(Marks::new())
        }
        Err(error) => Err(error.into()),
    };
    marks.with_context(|| {
        format!(
            "cannot read the notes in {} (mend the file, or name another with --notes)",
            path.display()
        )
    })
}

fn parse_marks(text: &str) -> anyhow::Result<Marks> {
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
}

#[cfg(test)]
mod tests {
    use super::*;
    use tempfile::{TempDir, tempdir};

    const VERSION_ONE: &str = r#"{"version":1,"marks":{"a":{"note":"seen"},"b":{}}}"#;

    fn notes_path(folder: &TempDir) -> PathBuf {
        folder.path().join("notes.json")
    }

    /// Opens the notes as a new run would.
    fn open(folder: &TempDir) -> Notebook {
        Notebook::open(notes_path(folder)).unwrap()
    }

    #[test]
    fn a_file_of_version_one_opens() {
        let folder = tempdir().unwrap();
        fs::write(notes_path(&folder), VERSION_ONE).unwrap();

        assert_eq!(open(&folder).marks["a"].note, "seen");
    }

    #[test]
    fn two_runs_keep_each_others_marks() {
        let folder = tempdir().unwrap();
        fs::write(notes_path(&folder), VERSION_ONE).unwrap();
        let mut first_run = open(&folder);
        let mut second_run = open(&folder);

        first_run.toggle("c").unwrap();
        second_run.toggle("b").unwrap();

        let marks = open(&folder).marks;
        assert_eq!(marks.keys().collect::<Vec<_>>(), ["a", "c"]);
        assert_eq!(marks["a"].note, "seen");
    }

    #[test]
    fn marking_keeps_a_note_from_another_run() {
        let folder = tempdir().unwrap();
        let mut saw_no_mark = open(&folder);
        open(&folder).write_note("a", "", "first").unwrap();

        assert_eq!(saw_no_mark.toggle("a").unwrap(), NoteEdit::Done);
        assert_eq!(open(&folder).marks["a"].note, "first");
    }

    #[test]
    fn unmarking_keeps_a_note_from_another_run() {
        let folder = tempdir().unwrap();
        open(&folder).toggle("a").unwrap();
        let mut saw_a_bare_mark = open(&folder);
        open(&folder).write_note("a", "", "first").unwrap();

        assert_eq!(saw_a_bare_mark.toggle("a").unwrap(), NoteEdit::KeptNote);
        assert_eq!(open(&folder).marks["a"].note, "first");
    }

    #[test]
    fn a_note_is_appended_to_one_that_the_user_has_not_seen() {
        let folder = tempdir().unwrap();
        open(&folder).write_note("a", "", "first").unwrap();

        let outcome = open(&folder).write_note("a", "", "second").unwrap();

        assert_eq!(outcome, NoteEdit::KeptNote);
        assert_eq!(open(&folder).marks["a"].note, "first / second");
    }

    #[test]
    fn a_note_replaces_one_that_the_user_has_seen() {
        let folder = tempdir().unwrap();
        let seen = "first / second";
        open(&folder).write_note("a", "", seen).unwrap();

        let outcome = open(&folder).write_note("a", seen, "third").unwrap();

        assert_eq!(outcome, NoteEdit::Done);
        assert_eq!(open(&folder).marks["a"].note, "third");
    }

    #[test]
    fn a_newer_version_is_refused() {
        let folder = tempdir().unwrap();
        fs::write(notes_path(&folder), r#"{"version":2,"marks":[]}"#).unwrap();

        let error = Notebook::open(notes_path(&folder)).unwrap_err();

        assert!(format!("{error:#}").contains("version 2"));
    }
}
