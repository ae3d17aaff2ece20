//! Assembles the rows of a row group from its columns.
//!
//! Parquet stores nested values as flat columns. Each value has a *definition level*, which says how many of the
//! optional fields above it are present, and a *repetition level*, which says in which list it starts a new element.

use super::{
    column::{ColumnCursor, Physical},
    scalar::ScalarType,
    schema::{NodeShape, SchemaNode},
    value::{ParquetMember, ParquetValue, ValueFormatter},
    variant,
};
use crate::source::dump::unpack::gauge::UnpackGauge;
use anyhow::{Result, ensure};
use parquet::{basic::Repetition, data_type::ByteArray, file::reader::RowGroupReader};

const BATCH_ROWS: usize = 1024;
/// What each value adds to the gauge besides its content, so that endless nulls count as a decompression bomb too.
const VALUE_OVERHEAD_BYTES: usize = 8;

/// Reads the rows of one row group, in order.
pub struct RowAssembler<'g> {
    cursors: Vec<ColumnCursor>,
    gauge: &'g UnpackGauge,
    rows_left_in_group: usize,
    rows_left_in_batch: usize,
    /// The dictionary of the variant that is being read.
    variant_metadata: Option<ByteArray>,
    problems: Vec<String>,
}

impl<'g> RowAssembler<'g> {
    /// Returns an assembler that counts the values of `group` on `gauge`.
    pub fn new(group: &dyn RowGroupReader, gauge: &'g UnpackGauge) -> Result<Self> {
        let mut cursors = Vec::new();
        for (index, column) in group.metadata().columns().iter().enumerate() {
            cursors.push(ColumnCursor::new(
                group.get_column_reader(index)?,
                column.column_descr_ptr(),
            ));
        }
        Ok(Self {
            cursors,
            gauge,
            rows_left_in_group: group.metadata().num_rows().try_into()?,
            rows_left_in_batch: 0,
            variant_metadata: None,
            problems: Vec::new(),
        })
    }

    /// Returns a value for each of `columns`, or `None` after the last row.
    pub fn next_row<'s>(
        &mut self,
        columns: &'s [SchemaNode],
    ) -> Result<Option<Vec<ParquetValue<'s>>>> {
        if self.rows_left_in_group == 0 {
            return Ok(None);
        }
        if self.rows_left_in_batch == 0 {
            self.rows_left_in_batch = self.rows_left_in_group.min(BATCH_ROWS);
            for cursor in &mut self.cursors {
                cursor.load(self.rows_left_in_batch)?;
            }
        }

        self.rows_left_in_group -= 1;
        self.rows_left_in_batch -= 1;
        self.gauge.add(VALUE_OVERHEAD_BYTES)?;
        let values = columns
            .iter()
            .map(|column| self.read_field(column))
            .collect::<Result<_>>()?;
        ensure!(
            self.cursors.iter().all(|cursor| cursor.repetition() == 0),
            "the columns of a row disagree"
        );
        Ok(Some(values))
    }

    /// Returns why values that have been read since the last call were kept as bytes.
    pub fn take_problems(&mut self) -> Vec<String> {
        std::mem::take(&mut self.problems)
    }

    fn advance(&mut self, column: usize) -> Result<Option<Physical>> {
        let value = self.cursors[column].advance()?;
        self.gauge
            .add(VALUE_OVERHEAD_BYTES + value.as_ref().map_or(0, Physical::size))?;
        Ok(value)
    }

    /// Reads a field, which may be null or repeated.
    fn read_field<'s>(&mut self, node: &'s SchemaNode) -> Result<ParquetValue<'s>> {
        if node.columns.is_empty() {
            return Ok(ParquetValue::Missing);
        }

        let first = node.columns.start;
        let is_repeated = node.repetition == Repetition::REPEATED;
        if self.cursors[first].definition() < node.levels.definition {
            for column in node.columns.clone() {
                self.advance(column)?;
            }
            return Ok(if is_repeated {
                ParquetValue::List(Vec::new())
            } else {
                ParquetValue::Missing
            });
        }
        if !is_repeated {
            return self.read_content(node);
        }

        let mut elements = vec![self.read_content(node)?];
        while self.cursors[first].repetition() >= node.levels.repetition {
            elements.push(self.read_content(node)?);
        }
        Ok(ParquetValue::List(elements))
    }

    /// Reads one occurrence of a field that is known to be present.
    fn read_content<'s>(&mut self, node: &'s SchemaNode) -> Result<ParquetValue<'s>> {
        Ok(match &node.shape {
            NodeShape::Scalar(scalar) => self.read_scalar(scalar, node.columns.start)?,
            NodeShape::Struct(members) => object_or_missing(self.read_members(members)?),
            NodeShape::ShreddedObject(members) => ParquetValue::Object(self.read_members(members)?),
            NodeShape::Wrapper(inner) => self.read_field(inner)?,
            NodeShape::Map(entries) => object_or_missing(self.read_entries(entries)?),
            NodeShape::Entry { key, value } => {
                let key = ValueFormatter::new(None)
                    .text("", &self.read_field(key)?)
                    .into_owned();
                ParquetValue::Object(vec![(key.into(), self.read_field(value)?)])
            }
            NodeShape::Variant {
                metadata,
                encoded,
                typed,
            } => {
                if let Some(metadata) = metadata {
                    self.variant_metadata = self.read_bytes(metadata)?;
                }
                let encoded = match encoded {
                    Some(node) => self.read_encoded_variant(node)?,
                    None => ParquetValue::Missing,
                };
                let typed = match typed {
                    Some(node) => self.read_field(node)?,
                    None => ParquetValue::Missing,
                };
                variant::merge(typed, encoded)
            }
        })
    }

    /// Reads the fields of a struct.
    ///
    /// Every row has every column, so a null stands for a field that the event did not have, and is left out.
    fn read_members<'s>(&mut self, nodes: &'s [SchemaNode]) -> Result<Vec<ParquetMember<'s>>> {
        let mut members = Vec::with_capacity(nodes.len());
        for node in nodes {
            match self.read_field(node)? {
                ParquetValue::Missing => {}
                value => members.push((node.name.as_str().into(), value)),
            }
        }
        Ok(members)
    }

    /// Reads the entries of a map, without those whose value is null.
    fn read_entries<'s>(&mut self, node: &'s SchemaNode) -> Result<Vec<ParquetMember<'s>>> {
        let mut members = Vec::new();
        let ParquetValue::List(entries) = self.read_field(node)? else {
            return Ok(members);
        };
        for entry in entries {
            if let ParquetValue::Object(entry) = entry {
                members.extend(entry);
            }
        }
        members.retain(|(_, value)| !matches!(value, ParquetValue::Missing));
        Ok(members)
    }

    fn read_scalar(&mut self, scalar: &ScalarType, column: usize) -> Result<ParquetValue<'static>> {
        let Some(physical) = self.advance(column)? else {
            return Ok(ParquetValue::Missing);
        };
        Ok(scalar
            .read(&physical)
            .unwrap_or_else(|| self.keep_unreadable(column, scalar.name(), &physical)))
    }

    fn read_bytes(&mut self, node: &SchemaNode) -> Result<Option<ByteArray>> {
        ensure!(node.is_scalar(), "the parts of a VARIANT are not binary");
        match self.advance(node.columns.start)? {
            Some(Physical::Bytes(bytes)) => Ok(Some(bytes)),
            Some(_) => anyhow::bail!("the parts of a VARIANT are not binary"),
            None => Ok(None),
        }
    }

    fn read_encoded_variant(&mut self, node: &SchemaNode) -> Result<ParquetValue<'static>> {
        let Some(bytes) = self.read_bytes(node)? else {
            return Ok(ParquetValue::Missing);
        };
        let value = self
            .variant_metadata
            .as_ref()
            .and_then(|metadata| variant::read(metadata.data(), bytes.data()));
        Ok(value.unwrap_or_else(|| {
            self.keep_unreadable(node.columns.start, "VARIANT", &Physical::Bytes(bytes))
        }))
    }

    /// Notes a problem, and keeps the value as hexadecimal text. Left out, an expiry would read as no expiry.
    fn keep_unreadable(
        &mut self,
        column: usize,
        type_name: &str,
        physical: &Physical,
    ) -> ParquetValue<'static> {
        let path = self.cursors[column].path();
        self.problems.push(format!("column `{path}` has a value that cannot be read as {type_name}, so its bytes are shown: export the column as text"));
        ParquetValue::from_unreadable(physical)
    }
}

fn object_or_missing(members: Vec<ParquetMember<'_>>) -> ParquetValue<'_> {
    if members.is_empty() {
        ParquetValue::Missing
    } else {
        ParquetValue::Object(members)
    }
}
