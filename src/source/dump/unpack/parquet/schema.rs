//! Interprets a Parquet schema: which groups are lists, maps or variants, and which levels mark their values.
//!
//! Older writers nest lists and maps in several ways, all of which are accepted. A group that fits none is read as a
//! plain struct and reported, so that its values are not lost.

use super::scalar::ScalarType;
use crate::{limits, source::dump::unpack::sink::MAX_NAME_CHARS, text};
use parquet::{
    basic::{ConvertedType, LogicalType, Repetition},
    schema::types::Type,
};
use std::ops::Range;

/// A field of the schema.
pub struct SchemaNode {
    pub name: String,
    pub repetition: Repetition,
    pub levels: Levels,
    /// The indices of the primitive columns at or below this field.
    pub columns: Range<usize>,
    pub shape: NodeShape,
}

/// The levels by which the flat columns mark the values of a nested field.
#[derive(Clone, Copy, Default)]
pub struct Levels {
    /// A value with a lower definition level lacks this field.
    pub definition: i16,
    /// A value with this repetition level starts a further element of this field.
    pub repetition: i16,
}

/// How a field's value is assembled from the fields below it.
pub enum NodeShape {
    Scalar(ScalarType),
    Struct(Vec<SchemaNode>),
    /// A group that stands only for its one field, as both levels around a list's element do.
    Wrapper(Box<SchemaNode>),
    /// Holds the repeated field, whose shape is [`NodeShape::Entry`].
    Map(Box<SchemaNode>),
    Entry {
        key: Box<SchemaNode>,
        value: Box<SchemaNode>,
    },
    /// A variant, or a part of one. Only the outermost has the metadata.
    Variant {
        metadata: Option<Box<SchemaNode>>,
        encoded: Option<Box<SchemaNode>>,
        typed: Option<Box<SchemaNode>>,
    },
    /// The fields of a variant's object that have columns of their own.
    ShreddedObject(Vec<SchemaNode>),
}

impl SchemaNode {
    /// Returns whether the field has at most one primitive value in each row.
    pub fn is_scalar(&self) -> bool {
        matches!(self.shape, NodeShape::Scalar(_)) && self.repetition != Repetition::REPEATED
    }

    /// Returns the fields of a struct, and none for any other shape.
    pub fn members(&self) -> &[SchemaNode] {
        match &self.shape {
            NodeShape::Struct(members) => members,
            _ => &[],
        }
    }
}

/// The part that a field plays in the group around it.
#[derive(Clone, Copy, PartialEq)]
enum Nesting {
    Plain,
    /// The repeated group between a list and its element.
    ListLevel,
    MapEntry,
    /// The `typed_value` of a variant.
    Typed,
    /// The repeated group between a variant's list and its element.
    TypedListLevel,
    /// A field or an element inside a `typed_value`.
    Shredded,
}

/// The interpreted schema of a file.
#[derive(Default)]
pub struct Schema {
    /// The fields at the top level.
    pub columns: Vec<SchemaNode>,
    /// Names the groups whose type is not understood. They are read as structs.
    pub problems: Vec<String>,
    /// The number of primitive columns that have been visited.
    column_count: usize,
    /// The names from the root to the field that is being visited.
    path: Vec<String>,
}

fn is_repeated(field: &Type) -> bool {
    let info = field.get_basic_info();
    info.has_repetition() && info.repetition() == Repetition::REPEATED
}

/// Returns the one repeated field that a list or a map must have.
fn repeated_field(group: &Type) -> Option<&Type> {
    match group.get_fields() {
        [only] if is_repeated(only) => Some(only),
        _ => None,
    }
}

/// Returns whether a list's repeated field is itself the element, by the specification's rules for older writers.
fn is_element(repeated: &Type, list_name: &str) -> bool {
    repeated.is_primitive()
        || repeated.get_fields().len() != 1
        || is_repeated(&repeated.get_fields()[0])
        || repeated.name() == "array"
        || repeated.name().strip_suffix("_tuple") == Some(list_name)
}

fn has_only_variant_fields(group: &Type) -> bool {
    group
        .get_fields()
        .iter()
        .all(|field| ["metadata", "value", "typed_value"].contains(&field.name()))
}

impl Schema {
    /// Interprets the schema under `root`. Fails only if it is nested too deeply.
    pub fn new(root: &Type) -> Result<Self, String> {
        let mut schema = Self::default();
        schema.columns = schema.members(root, Levels::default(), Nesting::Plain)?;
        Ok(schema)
    }

    fn members(
        &mut self,
        group: &Type,
        levels: Levels,
        nesting: Nesting,
    ) -> Result<Vec<SchemaNode>, String> {
        group
            .get_fields()
            .iter()
            .map(|field| self.node(field, levels, nesting))
            .collect()
    }

    fn boxed_node(
        &mut self,
        field: &Type,
        levels: Levels,
        nesting: Nesting,
    ) -> Result<Box<SchemaNode>, String> {
        self.node(field, levels, nesting).map(Box::new)
    }

    fn node(
        &mut self,
        field: &Type,
        parent: Levels,
        nesting: Nesting,
    ) -> Result<SchemaNode, String> {
        if self.path.len() >= limits::MAX_NESTING_DEPTH {
            return Err(format!(
                "its columns are nested deeper than the limit of {}",
                limits::MAX_NESTING_DEPTH
            ));
        }
        let info = field.get_basic_info();
        let repetition = if info.has_repetition() {
            info.repetition()
        } else {
            Repetition::REQUIRED
        };
        let levels = Levels {
            definition: parent.definition + i16::from(repetition != Repetition::REQUIRED),
            repetition: parent.repetition + i16::from(repetition == Repetition::REPEATED),
        };

        let first_column = self.column_count;
        self.path.push(field.name().into());
        let shape = if field.is_primitive() {
            self.column_count += 1;
            NodeShape::Scalar(ScalarType::new(field))
        } else {
            self.group_shape(field, levels, nesting)?
        };
        self.path.pop();

        let columns = first_column..self.column_count;
        Ok(SchemaNode {
            name: field.name().into(),
            repetition,
            levels,
            columns,
            shape,
        })
    }

    fn group_shape(
        &mut self,
        group: &Type,
        levels: Levels,
        nesting: Nesting,
    ) -> Result<NodeShape, String> {
        match (nesting, group.get_fields()) {
            (Nesting::ListLevel | Nesting::MapEntry, [only]) => {
                return self
                    .boxed_node(only, levels, Nesting::Plain)
                    .map(NodeShape::Wrapper);
            }
            (Nesting::TypedListLevel, [only]) => {
                return self
                    .boxed_node(only, levels, Nesting::Shredded)
                    .map(NodeShape::Wrapper);
            }
            (Nesting::MapEntry, [key, value]) => {
                let key = self.boxed_node(key, levels, Nesting::Plain)?;
                let value = self.boxed_node(value, levels, Nesting::Plain)?;
                return Ok(NodeShape::Entry { key, value });
            }
            (Nesting::Shredded, _) => return self.variant(group, levels),
            _ => {}
        }

        let info = group.get_basic_info();
        match (info.logical_type_ref(), info.converted_type()) {
            (Some(LogicalType::List), _) | (_, ConvertedType::LIST) => {
                self.list(group, levels, nesting)
            }
            // Some writers put MAP_KEY_VALUE where MAP belongs.
            (Some(LogicalType::Map), _)
            | (_, ConvertedType::MAP | ConvertedType::MAP_KEY_VALUE) => self.map(group, levels),
            (Some(LogicalType::Variant(_)), _) => self.variant(group, levels),
            (None, _) if nesting == Nesting::Typed => self
                .members(group, levels, Nesting::Shredded)
                .map(NodeShape::ShreddedObject),
            (None | Some(LogicalType::File), _) => self
                .members(group, levels, Nesting::Plain)
                .map(NodeShape::Struct),
            (Some(_), _) => self.fall_back_to_struct(
                group,
                levels,
                "has a type that this program does not know",
            ),
        }
    }

    fn list(&mut self, list: &Type, levels: Levels, nesting: Nesting) -> Result<NodeShape, String> {
        let Some(repeated) = repeated_field(list) else {
            return self.fall_back_to_struct(list, levels, "is not a valid LIST");
        };
        let inner = if is_element(repeated, list.name()) {
            Nesting::Plain
        } else if nesting == Nesting::Typed {
            Nesting::TypedListLevel
        } else {
            Nesting::ListLevel
        };
        self.boxed_node(repeated, levels, inner)
            .map(NodeShape::Wrapper)
    }

    fn map(&mut self, map: &Type, levels: Levels) -> Result<NodeShape, String> {
        let entry = repeated_field(map).filter(|entry| entry.is_group());
        match entry.map(|entry| (entry, entry.get_fields().len())) {
            // A map without values is the list of its keys.
            Some((entry, 1)) => self
                .boxed_node(entry, levels, Nesting::MapEntry)
                .map(NodeShape::Wrapper),
            Some((entry, 2)) => self
                .boxed_node(entry, levels, Nesting::MapEntry)
                .map(NodeShape::Map),
            _ => self.fall_back_to_struct(map, levels, "is not a valid MAP"),
        }
    }

    fn variant(&mut self, group: &Type, levels: Levels) -> Result<NodeShape, String> {
        if !has_only_variant_fields(group) {
            return self.fall_back_to_struct(group, levels, "is not a valid VARIANT");
        }
        let mut metadata = None;
        let mut encoded = None;
        let mut typed = None;
        for field in group.get_fields() {
            match field.name() {
                "metadata" => metadata = Some(self.boxed_node(field, levels, Nesting::Plain)?),
                "value" => encoded = Some(self.boxed_node(field, levels, Nesting::Plain)?),
                _ => typed = Some(self.boxed_node(field, levels, Nesting::Typed)?),
            }
        }
        Ok(NodeShape::Variant {
            metadata,
            encoded,
            typed,
        })
    }

    fn fall_back_to_struct(
        &mut self,
        group: &Type,
        levels: Levels,
        cause: &str,
    ) -> Result<NodeShape, String> {
        let path = text::one_line(&self.path.join("."), MAX_NAME_CHARS);
        self.problems.push(format!(
            "column `{path}` {cause}, so it is read as a plain group of fields"
        ));
        self.members(group, levels, Nesting::Plain)
            .map(NodeShape::Struct)
    }
}
