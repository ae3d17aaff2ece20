//! The rows of a Parquet file: nested ones as NDJSON, and flat ones as CSV, whose headers are understood.

use super::sink::{Piece, Sink, Stopped};
use crate::{
    event::{json, time::DAY},
    source::dump::table::cell::guarded,
};
use parquet::{
    file::reader::{ChunkReader, FileReader, SerializedFileReader},
    record::Field,
};
use std::{borrow::Cow, io::Write};

/// Sixteen bytes that are no text are a UUID, as DuckDB and Spark store ids.
fn text_of_bytes(bytes: &[u8]) -> String {
    let uuid = <[u8; 16]>::try_from(bytes).ok();
    match (str::from_utf8(bytes), uuid) {
        (Ok(text), _) if uuid.is_none() || !text.contains(char::is_control) => text.into(),
        (_, Some(uuid)) => {
            let hex = format!("{:032x}", u128::from_be_bytes(uuid));
            [0..8, 8..12, 12..16, 16..20, 20..32].map(|part| &hex[part]).join("-")
        }
        _ => bytes.iter().map(|byte| format!("{byte:02x}")).collect(),
    }
}

/// Every row has every column, so a null stands for a field that the event did not have.
fn object<'a>(members: impl Iterator<Item = (impl AsRef<str>, &'a Field)>) -> Option<String> {
    let mut members = members.filter_map(|(key, value)| Some((key, json_of(value)?))).peekable();
    members.peek().is_some().then(|| json::object(members))
}

fn json_of(field: &Field) -> Option<String> {
    Some(match field {
        Field::Null => return None,
        Field::Str(text) => json::quote(text),
        Field::Bytes(bytes) => json::quote(&text_of_bytes(bytes.data())),
        Field::Long(number) => number.to_string(),
        Field::Float(number) => number.is_finite().then(|| number.to_string())?,
        Field::Double(number) => number.is_finite().then(|| number.to_string())?,
        Field::TimestampMillis(millis) => millis.to_string(),
        Field::TimestampMicros(micros) => micros.div_euclid(1000).to_string(),
        Field::Date(days) => (i64::from(*days) * DAY).to_string(),
        Field::Group(row) => object(row.get_column_iter())?,
        Field::ListInternal(list) => {
            json::array(list.elements().iter().map(|element| json_of(element).unwrap_or("null".into())))
        }
        Field::MapInternal(map) => object(map.entries().iter().map(|(key, value)| (plain(key), value)))?,
        other => Some(other.to_string())
            .filter(|text| json::Json::parse(text).is_some())
            .unwrap_or_else(|| json::quote(&other.to_string())),
    })
}

fn plain(field: &Field) -> Cow<'_, str> {
    match field {
        Field::Str(text) => text.into(),
        other => json_of(other).map(json::into_text).unwrap_or_default().into(),
    }
}

fn write_rows(file: &dyn FileReader, out: &mut dyn Write, sink: &Sink) -> anyhow::Result<()> {
    let columns = file.metadata().file_metadata().schema().get_fields();
    // Verify's own paths need no guessing, and in JSON their values keep their types.
    let is_table = columns.iter().all(|column| column.is_primitive() && !column.name().starts_with("data."));
    let rows =
        file.get_row_iter(None)?.map(|row| anyhow::Ok(sink.gauge.add(columns.len() * 8).and(Ok(row?))?));
    if !is_table {
        return { rows }.try_for_each(|row| {
            Ok(writeln!(out, "{}", object(row?.get_column_iter()).unwrap_or("{}".into()))?)
        });
    }
    let mut out = csv::Writer::from_writer(out);
    out.write_record(columns.iter().map(|column| column.name()))?;
    { rows }.try_for_each(|row| {
        Ok(out.write_record(row?.get_column_iter().map(|(_, value)| guarded(&plain(value)).into_owned()))?)
    })
}

pub fn read(bytes: impl ChunkReader + 'static, name: &str, sink: &Sink) -> Result<(), Stopped> {
    let file = SerializedFileReader::new(bytes)
        .map_err(|error| format!("this Parquet file is cut short, damaged or encrypted ({error})"));
    // A page is unpacked whole, and only the size of its column is known beforehand.
    let is_too_large = |file: &dyn FileReader| {
        let mut columns = file.metadata().row_groups().iter().flat_map(|group| group.columns());
        columns.any(|column| {
            column.uncompressed_size() as u64 > sink.most_held
                && column.uncompressed_size() > column.compressed_size() * 100
        })
    };
    match file {
        Err(cause) => sink.send(Piece::Unreadable(name.into(), cause)),
        Ok(file) if is_too_large(&file) => {
            sink.send(Piece::Unreadable(name.into(), "a column unpacks to more than the limit".into()))
        }
        Ok(file) => sink.member(name.into(), |out| {
            write_rows(&file, out, sink).map_err(|error| {
                format!(
                    "it cannot be read on ({}), so later rows are missing",
                    crate::text::one_line(&error.to_string(), 200)
                )
            })
        }),
    }
}
