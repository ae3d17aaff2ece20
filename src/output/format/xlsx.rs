//! Writes an Excel workbook in which every cell is text, so that no id loses a digit and nothing
//! becomes a formula.
//!
//! A workbook is a zip archive of XML files, called *parts*. This module streams them itself. The
//! crates for this either hold every cell in memory or spool them to a temporary file, and personal
//! data must go to disk only where the user asked.

use crate::source::dump::cell::CONTINUED;
use std::io::{self, Write};
use zip::{
    ZipWriter,
    write::{SimpleFileOptions, StreamWriter},
};

/// The most rows that a sheet can hold. Further rows go on to another sheet.
const MAX_ROWS: usize = 1 << 20;

/// The most UTF-16 units in a cell. Longer text continues in extra cells at the end of the row.
const MAX_CELL_UNITS: usize = 32_000;

/// The most columns that a sheet can hold.
const MAX_COLUMNS: usize = 1 << 14;

/// Continuations may take up half of the columns of a row.
const MAX_CONTINUATIONS: usize = MAX_COLUMNS / 2;

/// Further rows go on to another sheet past this much XML too. A part of 4 GiB needs zip64 headers, which a stream must
/// choose before it knows the size, and which Excel is strict about. The margin allows for text that does not compress.
///
/// The archive as a whole may pass 4 GiB. Only then does its directory get zip64 records.
const MAX_SHEET_BYTES: u64 = 4_000_000_000;

const COMPRESSION_LEVEL: i64 = 2;

const PROLOG: &str = r#"<?xml version="1.0" encoding="UTF-8" standalone="yes"?>"#;
const SCHEMAS: &str = "http://schemas.openxmlformats.org";
const RELATIONSHIP_TYPES: &str =
    "http://schemas.openxmlformats.org/officeDocument/2006/relationships";

/// Keeps the header row in view while the sheet scrolls.
const FROZEN_HEADER: &str = r#"<sheetViews><sheetView workbookViewId="0"><pane ySplit="1" topLeftCell="A2" state="frozen"/></sheetView></sheetViews>"#;

/// Returns the XML for one row, as one line.
///
/// Control characters in the cells, other than line feeds, must already be escaped.
pub fn encode_row(cells: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let mut out = String::from("<row>");
    let mut continuations = Vec::new();
    for (column, cell) in cells.into_iter().enumerate() {
        let mut remaining = cell.as_ref();
        push_cell(&mut out, take_cell_text(&mut remaining));
        while !remaining.is_empty() && continuations.len() < MAX_CONTINUATIONS {
            let text = take_cell_text(&mut remaining);
            continuations.push(format!("{CONTINUED}{}:{text}", column + 1));
        }
    }

    for continuation in &continuations {
        push_cell(&mut out, continuation);
    }
    out + "</row>\n"
}

/// Removes as much from the start of `text` as one cell holds, and returns it.
fn take_cell_text<'a>(text: &mut &'a str) -> &'a str {
    // Counting bytes is safe, since text never has more UTF-16 units than UTF-8 bytes.
    let (head, tail) = text.split_at(text.floor_char_boundary(MAX_CELL_UNITS));
    *text = tail;
    head
}

fn push_cell(out: &mut String, text: &str) {
    if text.is_empty() {
        out.push_str("<c/>");
        return;
    }

    out.push_str(r#"<c t="inlineStr"><is><t xml:space="preserve">"#);
    for (index, ch) in text.char_indices() {
        match ch {
            '&' => out.push_str("&amp;"),
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            // A row must stay one line of XML.
            '\n' => out.push_str("&#10;"),
            '_' if starts_with_excel_escape(&text[index..]) => out.push_str("_x005F_"),
            // XML does not allow these two.
            '\u{fffe}' | '\u{ffff}' => out.push_str(&format!("\\u{:04x}", u32::from(ch))),
            _ => out.push(ch),
        }
    }
    out.push_str("</t></is></c>");
}

/// A spreadsheet reads text such as `_x0041_` as one character, unless its `_` is escaped.
fn starts_with_excel_escape(text: &str) -> bool {
    matches!(text.as_bytes(), [b'_', b'x', _, _, _, _, b'_', ..])
}

/// Streams a workbook. Write rows from [`encode_row`] to it, and then call [`Workbook::finish`].
pub struct Workbook<W: Write> {
    zip: ZipWriter<StreamWriter<W>>,
    /// The XML of the row with which every sheet starts.
    header: String,
    /// The number of sheets that have been started.
    sheets: usize,
    /// The number of rows on the current sheet, with its header.
    rows: usize,
    /// The size of those rows.
    sheet_bytes: u64,
    max_sheet_bytes: u64,
}

impl<W: Write> Workbook<W> {
    /// Creates a workbook. Nothing is written to `out` until the first row.
    pub fn new(out: W) -> Self {
        Self {
            zip: ZipWriter::new_stream(out),
            header: String::new(),
            sheets: 0,
            rows: 0,
            sheet_bytes: 0,
            max_sheet_bytes: MAX_SHEET_BYTES,
        }
    }

    /// Sets the names of the columns. Call this before the first row is written.
    pub fn set_header<'a>(&mut self, names: impl IntoIterator<Item = &'a str>) {
        self.header = encode_row(names);
    }

    fn start_part(&mut self, name: &str, content: &str) -> io::Result<()> {
        let options = SimpleFileOptions::default().compression_level(Some(COMPRESSION_LEVEL));
        self.zip.start_file(name, options)?;
        write!(self.zip, "{PROLOG}{content}")
    }

    fn end_sheet(&mut self) -> io::Result<()> {
        self.zip.write_all(b"</sheetData></worksheet>")
    }

    fn start_sheet(&mut self) -> io::Result<()> {
        self.sheets += 1;
        self.rows = 1;
        self.sheet_bytes = self.header.len() as u64;

        let start = format!(
            r#"<worksheet xmlns="{SCHEMAS}/spreadsheetml/2006/main">{FROZEN_HEADER}<sheetFormatPr defaultColWidth="24" defaultRowHeight="15"/><sheetData>{}"#,
            self.header
        );
        self.start_part(&format!("xl/worksheets/sheet{}.xml", self.sheets), &start)
    }

    /// Returns whether `row` must go on to another sheet. A sheet always takes its first row below the header.
    fn is_full_for(&self, row: &[u8]) -> bool {
        self.rows == MAX_ROWS
            || (self.rows > 1 && self.sheet_bytes + row.len() as u64 > self.max_sheet_bytes)
    }

    fn add_row(&mut self, row: &[u8]) -> io::Result<()> {
        if self.sheets == 0 {
            self.start_sheet()?;
        } else if self.is_full_for(row) {
            self.end_sheet()?;
            self.start_sheet()?;
        }
        self.rows += 1;
        self.sheet_bytes += row.len() as u64;
        self.zip.write_all(row)
    }

    /// Ends the last sheet and writes the parts that list the sheets.
    ///
    /// A workbook without rows gets one sheet with just the header.
    pub fn finish(mut self) -> io::Result<()> {
        if self.sheets == 0 {
            self.start_sheet()?;
        }
        self.end_sheet()?;

        let sheets = self.sheets;
        self.start_part("xl/workbook.xml", &workbook_xml(sheets))?;
        self.start_part("xl/_rels/workbook.xml.rels", &workbook_links_xml(sheets))?;
        self.start_part("_rels/.rels", &package_links_xml())?;
        self.start_part("[Content_Types].xml", &content_types_xml(sheets))?;
        self.zip.finish()?.flush()
    }
}

/// Returns the part that names the sheets.
fn workbook_xml(sheet_count: usize) -> String {
    let sheets: String = (1..=sheet_count)
        .map(|n| format!(r#"<sheet name="Sheet{n}" sheetId="{n}" r:id="rId{n}"/>"#))
        .collect();
    format!(
        r#"<workbook xmlns="{SCHEMAS}/spreadsheetml/2006/main" xmlns:r="{RELATIONSHIP_TYPES}"><sheets>{sheets}</sheets></workbook>"#
    )
}

/// Returns the part that links the workbook to the part of each sheet.
fn workbook_links_xml(sheet_count: usize) -> String {
    let links: String = (1..=sheet_count)
        .map(|n| link_xml(n, "worksheet", &format!("worksheets/sheet{n}.xml")))
        .collect();
    links_xml(&links)
}

/// Returns the part that links the archive to the workbook.
fn package_links_xml() -> String {
    links_xml(&link_xml(1, "officeDocument", "xl/workbook.xml"))
}

fn link_xml(id: usize, kind: &str, target: &str) -> String {
    format!(r#"<Relationship Id="rId{id}" Type="{RELATIONSHIP_TYPES}/{kind}" Target="{target}"/>"#)
}

fn links_xml(links: &str) -> String {
    format!(
        r#"<Relationships xmlns="{SCHEMAS}/package/2006/relationships">{links}</Relationships>"#
    )
}

/// Returns the part that declares the media type of every other part.
fn content_types_xml(sheet_count: usize) -> String {
    let workbook = content_type_xml("workbook", "sheet.main");
    let sheets: String = (1..=sheet_count)
        .map(|n| content_type_xml(&format!("worksheets/sheet{n}"), "worksheet"))
        .collect();
    format!(
        r#"<Types xmlns="{SCHEMAS}/package/2006/content-types"><Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>{workbook}{sheets}</Types>"#
    )
}

fn content_type_xml(part: &str, kind: &str) -> String {
    format!(
        r#"<Override PartName="/xl/{part}.xml" ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.{kind}+xml"/>"#
    )
}

/// Each write must consist of whole lines from [`encode_row`].
impl<W: Write> Write for Workbook<W> {
    fn write(&mut self, rows: &[u8]) -> io::Result<usize> {
        for row in rows.split_inclusive(|&byte| byte == b'\n') {
            self.add_row(row)?;
        }
        Ok(rows.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use calamine::{Reader, Xlsx};

    fn export(ids: &[&str], max_sheet_bytes: u64) -> Vec<u8> {
        let mut bytes = Vec::new();
        let mut workbook = Workbook {
            max_sheet_bytes,
            ..Workbook::new(&mut bytes)
        };
        workbook.set_header(["h"]);
        for id in ids {
            workbook.write_all(encode_row([id]).as_bytes()).unwrap();
        }
        workbook.finish().unwrap();
        bytes
    }

    /// Returns the cells of each sheet, joined.
    fn sheets(bytes: Vec<u8>) -> Vec<String> {
        let sheets = Xlsx::new(io::Cursor::new(bytes)).unwrap().worksheets();
        sheets
            .iter()
            .map(|(_, cells)| cells.cells().map(|(_, _, cell)| cell.to_string()).collect())
            .collect()
    }

    #[test]
    fn rows_past_the_size_limit_go_on_to_a_sheet_with_the_same_header() {
        let three_rows = 3 * encode_row(["a"]).len() as u64;
        assert_eq!(
            sheets(export(&["a", "b", "c", "d", "e"], three_rows)),
            ["hab", "hcd", "he"]
        );
    }

    #[test]
    fn a_row_larger_than_the_size_limit_leaves_no_empty_sheet() {
        assert_eq!(sheets(export(&["a", "b"], 1)), ["ha", "hb"]);
    }

    #[test]
    fn a_small_workbook_needs_no_zip64() {
        const ZIP64_VERSION: u16 = 45;
        let bytes = export(&["a"], MAX_SHEET_BYTES);
        assert_eq!(memchr::memmem::find(&bytes, b"PK\x06\x06"), None);
        let mut archive = zip::ZipArchive::new(io::Cursor::new(bytes)).unwrap();
        for index in 0..archive.len() {
            assert!(archive.by_index(index).unwrap().version_needed() < ZIP64_VERSION);
        }
    }
}
