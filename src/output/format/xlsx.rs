//! A workbook in which every cell is text, so that no id loses a digit and nothing becomes a formula.
//!
//! It is written as it goes. The crates for this either hold every cell in memory or spool them to a temporary file,
//! and personal data must go to disk only where the user asked.

use crate::source::dump::cell::CONTINUED;
use std::io::{self, Write};
use zip::{
    ZipWriter,
    write::{SimpleFileOptions, StreamWriter},
};

/// What a spreadsheet holds. Further rows go on to another sheet, and a longer text to cells at the row's end.
const MAX_ROWS: usize = 1 << 20;
const MAX_CELL_UNITS: usize = 32_000;
const MAX_COLUMNS: usize = 1 << 14;
/// Further rows go on to another sheet past this much XML too. A part of 4 GiB needs zip64 headers, which a stream must
/// choose before it knows the size, and which Excel is strict about. The margin allows for text that does not compress.
///
/// The archive as a whole may pass 4 GiB. Only then does its directory get zip64 records.
const MAX_SHEET_BYTES: u64 = 4_000_000_000;

const PROLOG: &str = r#"<?xml version="1.0" encoding="UTF-8" standalone="yes"?>"#;
const SCHEMAS: &str = "http://schemas.openxmlformats.org";

fn push_cell(out: &mut String, text: &str) {
    if text.is_empty() {
        return out.push_str("<c/>");
    }
    out.push_str(r#"<c t="inlineStr"><is><t xml:space="preserve">"#);
    for (at, letter) in text.char_indices() {
        match letter {
            '&' => out.push_str("&amp;"),
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            // A row must stay one line of XML.
            '\n' => out.push_str("&#10;"),
            // A spreadsheet reads `_x0041_` as a letter.
            '_' if text[at..].starts_with("_x") && text.as_bytes().get(at + 6) == Some(&b'_') => {
                out.push_str("_x005F_")
            }
            '\u{fffe}' | '\u{ffff}' => out.push_str(&format!("\\u{:04x}", u32::from(letter))),
            _ => out.push(letter),
        }
    }
    out.push_str("</t></is></c>");
}

/// The XML for one row of visible texts, as one line.
pub fn row(cells: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let (mut out, mut rests) = (String::from("<row>"), Vec::new());
    for (column, cell) in cells.into_iter().enumerate() {
        // A byte is never less than a unit of UTF-16, in which the limit is counted.
        let (text, mut rest) = cell
            .as_ref()
            .split_at(cell.as_ref().floor_char_boundary(MAX_CELL_UNITS));
        push_cell(&mut out, text);
        while !rest.is_empty() && rests.len() < MAX_COLUMNS / 2 {
            let part;
            (part, rest) = rest.split_at(rest.floor_char_boundary(MAX_CELL_UNITS));
            rests.push(format!("{CONTINUED}{}:{part}", column + 1));
        }
    }
    rests.iter().for_each(|rest| push_cell(&mut out, rest));
    out + "</row>\n"
}

pub struct Workbook<W: Write> {
    zip: ZipWriter<StreamWriter<W>>,
    header: String,
    sheets: usize,
    /// On the present sheet.
    rows: usize,
    /// The size of the present sheet's rows, with its header.
    sheet_bytes: u64,
    max_sheet_bytes: u64,
}

impl<W: Write> Workbook<W> {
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

    pub fn set_header<'a>(&mut self, names: impl IntoIterator<Item = &'a str>) {
        self.header = row(names);
    }

    fn start_part(&mut self, name: &str, content: &str) -> io::Result<()> {
        self.zip.start_file(
            name,
            SimpleFileOptions::default().compression_level(Some(2)),
        )?;
        write!(self.zip, "{PROLOG}{content}")
    }

    fn end_sheet(&mut self) -> io::Result<()> {
        self.zip.write_all(b"</sheetData></worksheet>")
    }

    fn start_sheet(&mut self) -> io::Result<()> {
        self.sheets += 1;
        self.rows = 1;
        self.sheet_bytes = self.header.len() as u64;
        let frozen = r#"<sheetViews><sheetView workbookViewId="0"><pane ySplit="1" topLeftCell="A2" state="frozen"/></sheetView></sheetViews>"#;
        let start = format!(
            r#"<worksheet xmlns="{SCHEMAS}/spreadsheetml/2006/main">{frozen}<sheetFormatPr defaultColWidth="24" defaultRowHeight="15"/><sheetData>{}"#,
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

    pub fn finish(mut self) -> io::Result<()> {
        if self.sheets == 0 {
            self.start_sheet()?;
        }
        self.end_sheet()?;
        let (sheets, kinds) = (
            self.sheets,
            format!("{SCHEMAS}/officeDocument/2006/relationships"),
        );
        let each = |part: &dyn Fn(usize) -> String| (1..=sheets).map(part).collect::<String>();
        let links = |links: String| {
            format!(
                r#"<Relationships xmlns="{SCHEMAS}/package/2006/relationships">{links}</Relationships>"#
            )
        };
        let typed = |name: &str, kind: &str| {
            format!(
                r#"<Override PartName="/xl/{name}.xml" ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.{kind}+xml"/>"#
            )
        };
        let names = each(&|number| {
            format!(r#"<sheet name="Sheet{number}" sheetId="{number}" r:id="rId{number}"/>"#)
        });
        let parts = [
            (
                "xl/workbook.xml",
                format!(
                    r#"<workbook xmlns="{SCHEMAS}/spreadsheetml/2006/main" xmlns:r="{kinds}"><sheets>{names}</sheets></workbook>"#
                ),
            ),
            (
                "xl/_rels/workbook.xml.rels",
                links(each(&|number| {
                    format!(
                        r#"<Relationship Id="rId{number}" Type="{kinds}/worksheet" Target="worksheets/sheet{number}.xml"/>"#
                    )
                })),
            ),
            (
                "_rels/.rels",
                links(format!(
                    r#"<Relationship Id="rId1" Type="{kinds}/officeDocument" Target="xl/workbook.xml"/>"#
                )),
            ),
            (
                "[Content_Types].xml",
                format!(
                    r#"<Types xmlns="{SCHEMAS}/package/2006/content-types"><Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>{}{}</Types>"#,
                    typed("workbook", "sheet.main"),
                    each(&|number| typed(&format!("worksheets/sheet{number}"), "worksheet"))
                ),
            ),
        ];
        parts
            .iter()
            .try_for_each(|(name, content)| self.start_part(name, content))?;
        self.zip.finish()?.flush()
    }
}

/// Takes whole lines that come from [`row`].
impl<W: Write> Write for Workbook<W> {
    fn write(&mut self, rows: &[u8]) -> io::Result<usize> {
        rows.split_inclusive(|&byte| byte == b'\n')
            .try_for_each(|row| self.add_row(row))
            .map(|()| rows.len())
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
            workbook.write_all(row([id]).as_bytes()).unwrap();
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
        let three_rows = 3 * row(["a"]).len() as u64;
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
