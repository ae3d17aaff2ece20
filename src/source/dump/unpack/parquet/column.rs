//! Reads one primitive column of a row group.
//!
//! It decodes a batch of rows at a time, so that memory use does not grow with the size of the row group.

use crate::{source::dump::unpack::sink::MAX_NAME_CHARS, text};
use anyhow::{Context, ensure};
use parquet::{
    column::reader::{ColumnReader, ColumnReaderImpl},
    data_type::{ByteArray, DataType, Int96},
    schema::types::ColumnDescPtr,
};

const TOO_FEW_VALUES: &str = "a column has fewer values than the file says";

/// A value as it is stored, before its logical type is applied.
pub enum Physical {
    Boolean(bool),
    Int32(i32),
    Int64(i64),
    Int96(Int96),
    Float(f32),
    Double(f64),
    Bytes(ByteArray),
}

impl Physical {
    /// Returns the length of a byte array, and 0 for a value of a fixed size.
    pub fn size(&self) -> usize {
        match self {
            Self::Bytes(bytes) => bytes.len(),
            _ => 0,
        }
    }
}

/// The levels and the values of some whole rows. Nulls have levels but no value.
#[derive(Default)]
struct ColumnBatch {
    definitions: Vec<i16>,
    repetitions: Vec<i16>,
    values: std::vec::IntoIter<Physical>,
    /// The number of values, including nulls.
    length: usize,
}

fn read_batch<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    rows: usize,
    convert: impl Fn(T::T) -> Physical,
) -> anyhow::Result<ColumnBatch> {
    let mut definitions = Vec::new();
    let mut repetitions = Vec::new();
    let mut values = Vec::new();
    let (rows_read, _, length) = reader.read_records(
        rows,
        Some(&mut definitions),
        Some(&mut repetitions),
        &mut values,
    )?;
    ensure!(rows_read == rows, TOO_FEW_VALUES);
    let values: Vec<Physical> = values.into_iter().map(convert).collect();
    Ok(ColumnBatch {
        definitions,
        repetitions,
        values: values.into_iter(),
        length,
    })
}

/// A position in one column, from which its levels and values are read in order.
pub struct ColumnCursor {
    reader: ColumnReader,
    descriptor: ColumnDescPtr,
    batch: ColumnBatch,
    index: usize,
}

impl ColumnCursor {
    /// Returns a cursor that has no values until [`ColumnCursor::load`] is called.
    pub fn new(reader: ColumnReader, descriptor: ColumnDescPtr) -> Self {
        Self {
            reader,
            descriptor,
            batch: ColumnBatch::default(),
            index: 0,
        }
    }

    /// Returns the column's dotted path, as messages show it.
    pub fn path(&self) -> String {
        text::one_line(&self.descriptor.path().string(), MAX_NAME_CHARS)
    }

    /// Replaces the batch with the next `rows` rows.
    pub fn load(&mut self, rows: usize) -> anyhow::Result<()> {
        self.batch = match &mut self.reader {
            ColumnReader::BoolColumnReader(reader) => read_batch(reader, rows, Physical::Boolean),
            ColumnReader::Int32ColumnReader(reader) => read_batch(reader, rows, Physical::Int32),
            ColumnReader::Int64ColumnReader(reader) => read_batch(reader, rows, Physical::Int64),
            ColumnReader::Int96ColumnReader(reader) => read_batch(reader, rows, Physical::Int96),
            ColumnReader::FloatColumnReader(reader) => read_batch(reader, rows, Physical::Float),
            ColumnReader::DoubleColumnReader(reader) => read_batch(reader, rows, Physical::Double),
            ColumnReader::ByteArrayColumnReader(reader) => {
                read_batch(reader, rows, Physical::Bytes)
            }
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                read_batch(reader, rows, |array| Physical::Bytes(array.into()))
            }
        }?;
        self.index = 0;
        Ok(())
    }

    /// Returns the definition level of the next value. A column that stores none has only level 0.
    pub fn definition(&self) -> i16 {
        self.batch.definitions.get(self.index).copied().unwrap_or(0)
    }

    /// Returns the repetition level of the next value. After the batch it is 0, since a new row starts there.
    pub fn repetition(&self) -> i16 {
        self.batch.repetitions.get(self.index).copied().unwrap_or(0)
    }

    /// Moves past the next value, and returns it unless it is null.
    pub fn advance(&mut self) -> anyhow::Result<Option<Physical>> {
        ensure!(self.index < self.batch.length, TOO_FEW_VALUES);
        let is_present = self.definition() == self.descriptor.max_def_level();
        self.index += 1;
        if is_present {
            self.batch.values.next().context(TOO_FEW_VALUES).map(Some)
        } else {
            Ok(None)
        }
    }
}
