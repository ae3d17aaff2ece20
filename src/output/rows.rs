//! Writes the rows of an answer as a table, NDJSON, JSON, CSV or a workbook, a part at a time.

use super::{
    csv,
    parallel::write_in_parallel,
    table::{self, TableWriter},
    target::Target,
    xlsx,
};
use crate::{
    event::{
        Field, Fields,
        json::Json,
        time::{Millis, Zone},
    },
    parallel, text,
};
use std::{
    borrow::{Borrow, Cow},
    io::{self, Write},
};

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// For reading
    Table,
    /// One object on each line
    Ndjson,
    /// One array
    Json,
    /// A column for each field
    Csv,
    /// A workbook, for a file or a pipe
    Xlsx,
}

/// The value of one field of a row.
pub enum Cell<'a> {
    Null,
    Text(Cow<'a, str>),
    /// Text as the JSON in an event gives it, which can mostly be written as it is.
    Token(Cow<'a, str>),
    Number(i64),
    Boolean(bool),
    Instant(Millis),
    List(Vec<Cow<'a, str>>),
}

impl<'a> Cell<'a> {
    pub fn text(text: Option<impl Into<Cow<'a, str>>>) -> Self {
        text.map_or(Self::Null, |text| Self::Text(text.into()))
    }

    /// The text of `field`, as [`Fields::text`] has it.
    #[inline]
    pub fn of_field(item: &'a impl Fields, field: Field) -> Self {
        item.token(field).filter(|token| token != "\"\"").map_or(Self::Null, Self::Token)
    }

    /// A list becomes its items, with spaces between them.
    fn plain(&self, zone: &Zone) -> String {
        match self {
            Self::Null => String::new(),
            Self::Text(text) => text::visible(text).into(),
            Self::Token(token) => text::visible(&Json::scanned(token).text()).into(),
            Self::Number(number) => number.to_string(),
            Self::Boolean(value) => value.to_string(),
            Self::Instant(at) => zone.rfc3339(*at),
            Self::List(items) => text::visible(&items.join(" ")).into(),
        }
    }

    fn write_json(&self, out: &mut Vec<u8>, zone: &Zone) -> io::Result<()> {
        match self {
            Self::Null => out.write_all(b"null"),
            Self::Text(text) => write_string(out, text),
            Self::Token(token) if token.starts_with('"') && !text::any_byte(&**token, is_unusual) => {
                out.write_all(token.as_bytes())
            }
            Self::Token(token) => write_string(out, &Json::scanned(token).text()),
            Self::Number(number) => Ok(serde_json::to_writer(out, number)?),
            Self::Boolean(value) => out.write_all(if *value { b"true" } else { b"false" }),
            Self::Instant(at) => {
                out.push(b'"');
                zone.write_rfc3339(out, *at);
                out.write_all(b"\"")
            }
            Self::List(items) => {
                out.push(b'[');
                for (index, item) in items.iter().enumerate() {
                    out.extend((index > 0).then_some(b','));
                    write_string(out, item)?;
                }
                out.write_all(b"]")
            }
        }
    }
}

/// Whether a JSON string with this byte needs a closer look.
#[inline(always)]
fn is_unusual(byte: u8) -> bool {
    !(b' '..=b'~').contains(&byte) | (byte == b'\\')
}

/// JSON may hold some control characters unescaped, and a terminal would obey them.
fn write_string(out: &mut Vec<u8>, text: &str) -> io::Result<()> {
    if !text::any_byte(text, |byte| is_unusual(byte) | (byte == b'"')) {
        out.push(b'"');
        out.extend_from_slice(text.as_bytes());
        return out.write_all(b"\"");
    }
    out.write_all(text::visible(&serde_json::to_string(text)?).as_bytes())
}

/// How some kind of item is written.
pub trait Form<T>: Sync {
    /// The fields of a row in every format but the table.
    fn keys(&self) -> Vec<&'static str>;
    fn cells<'a>(&'a self, item: &'a T) -> Vec<Cell<'a>>;
    fn titles(&self) -> Vec<&'static str>;
    fn table_row(&self, item: &T) -> table::Row;

    /// Brings an item into the processor's cache, shortly before it is written.
    fn warm(&self, _item: &T) {}
}

#[derive(Clone)]
pub struct Style {
    pub format: Format,
    /// CSV starts with a byte-order mark, without which Excel does not take it for UTF-8.
    pub has_bom: bool,
    pub zone: Zone,
}

pub struct RowWriter<'w> {
    target: Target<'w>,
    style: Style,
    table: TableWriter,
    has_begun: bool,
    pub written: usize,
}

/// What stands before each value of a JSON object with `keys`.
fn member_openings(keys: &[&str]) -> Vec<String> {
    keys.iter()
        .enumerate()
        .map(|(index, key)| format!("{}\"{key}\":", if index == 0 { '{' } else { ',' }))
        .collect()
}

fn write_object(out: &mut Vec<u8>, openings: &[String], cells: &[Cell<'_>], zone: &Zone) -> io::Result<()> {
    for (opening, cell) in openings.iter().zip(cells) {
        out.extend_from_slice(opening.as_bytes());
        cell.write_json(out, zone)?;
    }
    out.write_all(b"}")
}

impl<'w> RowWriter<'w> {
    pub fn new(out: impl Write + 'w, style: Style) -> Self {
        let target = Target::new(Box::new(out), style.format == Format::Xlsx);
        Self { target, style, table: TableWriter::default(), has_begun: false, written: 0 }
    }

    fn begin(&mut self, keys: &[&str]) -> io::Result<()> {
        match (&mut self.target, self.style.format) {
            (Target::Workbook(workbook), _) => workbook.set_header(keys.iter().copied()),
            (Target::Text(out), Format::Csv) => {
                csv::write_header(out, keys.iter().copied(), self.style.has_bom)?
            }
            (Target::Text(out), Format::Json) => out.write_all(b"[")?,
            (Target::Text(_), _) => {}
        }
        Ok(())
    }

    /// Call it at least once, even with no items, so that a header is written.
    pub fn write<T: Sync>(&mut self, items: &[impl Borrow<T> + Sync], form: &impl Form<T>) -> io::Result<()> {
        /// How many rows of a table are held in words at a time.
        const WORDED_AT_ONCE: usize = 4096;
        let keys = form.keys();
        if !std::mem::replace(&mut self.has_begun, true) {
            self.begin(&keys)?;
        }
        let (Style { format, zone, .. }, first) = (&self.style, self.written);
        self.written += items.len();
        let plain = |item: &T| form.cells(item).iter().map(|cell| cell.plain(zone)).collect::<Vec<_>>();
        match &mut self.target {
            Target::Workbook(workbook) => write_in_parallel(
                &mut **workbook,
                items.iter().map(Borrow::borrow),
                |item| form.warm(item),
                |out, item| out.write_all(xlsx::row(plain(item)).as_bytes()),
            ),
            Target::Text(out) if *format == Format::Table => {
                items.chunks(WORDED_AT_ONCE).try_for_each(|items| {
                    self.table.write(
                        out,
                        &form.titles(),
                        parallel::flat_map(items, |item| [form.table_row(item.borrow())]),
                    )
                })
            }
            Target::Text(out) => {
                let openings = member_openings(&keys);
                write_in_parallel(
                    out,
                    items.iter().map(Borrow::borrow).zip(first..),
                    |(item, _)| form.warm(item),
                    |out, &(item, number)| match format {
                        Format::Csv => csv::write_row(out, plain(item)),
                        Format::Json => {
                            out.extend_from_slice(if number == 0 { b"\n" } else { b",\n" });
                            write_object(out, &openings, &form.cells(item), zone)
                        }
                        _ => write_object(out, &openings, &form.cells(item), zone)
                            .and_then(|()| out.write_all(b"\n")),
                    },
                )
            }
        }
    }

    pub fn finish(self) -> io::Result<()> {
        match self.target {
            Target::Workbook(workbook) => workbook.finish(),
            Target::Text(mut out) => {
                if self.style.format == Format::Json {
                    out.write_all(if self.written == 0 { b"]\n" } else { b"\n]\n" })?;
                }
                out.flush()
            }
        }
    }
}
