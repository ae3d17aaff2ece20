//! Lists the members of a zip archive.
//!
//! `ZipArchive` indexes members by name, and so keeps only the last of several that share one. This reads the
//! directory entry by entry instead.

use std::io::{Read, Seek};
use zip::{read::ZipFileEntry, result::ZipResult, unstable::read::ZipIterable};

/// The records that end an archive fit in this many bytes, with the longest comment and the start of whatever follows.
const MAX_END_BYTES: u64 = 128 << 10;
const MEMBER_SIGNATURE: &[u8] = b"PK\x03\x04";
const ENTRY_SIGNATURE: &[u8] = b"PK\x01\x02";

/// The directory of a zip archive, with every entry in it.
pub struct ZipDirectory {
    pub entries: Vec<ZipFileEntry<'static>>,
    /// Whether the file has members besides `entries`. It does if archives were joined with `cat`, or if the writer's
    /// count of members wrapped around at 65,536.
    pub has_unlisted_members: bool,
}

impl ZipDirectory {
    /// Reads the directory, and checks for members before or after those that it lists.
    pub fn read(bytes: impl Read + Seek) -> ZipResult<Self> {
        let mut archive = ZipIterable::try_new(bytes, Default::default())?;
        let files = archive.files()?;
        let entries = files.by_ref().collect::<ZipResult<Vec<_>>>()?;

        let mut end = Vec::new();
        files
            .reader_mut()
            .take(MAX_END_BYTES)
            .read_to_end(&mut end)?;
        let has_more_after = end.starts_with(ENTRY_SIGNATURE)
            || memchr::memmem::find(&end, MEMBER_SIGNATURE).is_some();
        let has_more_before = entries
            .iter()
            .map(ZipFileEntry::header_start)
            .min()
            .is_some_and(|start| start > 0);
        Ok(Self {
            entries,
            has_unlisted_members: has_more_before || has_more_after,
        })
    }

    /// Returns whether the archive is an xlsx workbook.
    pub fn is_workbook(&self) -> bool {
        self.entries
            .iter()
            .any(|entry| entry.name_raw() == b"xl/workbook.xml")
    }

    /// Returns whether two of a workbook's sheets are stored under one name, so that only one can be opened.
    pub fn has_repeated_sheet(&self) -> bool {
        let mut seen = foldhash::HashSet::default();
        let names = self.entries.iter().map(ZipFileEntry::name_raw);
        names
            .filter(|name| name.starts_with(b"xl/worksheets/"))
            .any(|name| !seen.insert(name))
    }
}
