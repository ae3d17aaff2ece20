//! Decides which cells of a table stand for a missing value.
//!
//! `NULL` in a column of times can only be a marker, and so shows how the table writes one. `NULL` as a username may
//! be a person. So a name is missing only if it is a marker that the table has shown elsewhere, or a symbol like `\N`.

use super::header::{Header, Role};
use crate::event::{Field, Kind, NullMarker};
use std::borrow::Cow;

/// How a marker in a column is taken. The columns of a row are settled in this order.
#[derive(Clone, Copy, PartialEq)]
enum Caution {
    /// It cannot be a value.
    None,
    /// It could be the name of an application or a purpose, but seldom is.
    Low,
    /// It may well be a value: a person, Namibia's `NA`, or anything in a column that we do not know.
    High,
    /// Our own export writes nothing for a missing value, so it is a value unless a database has held the export.
    OwnExport,
}

fn caution(role: &Role, is_own_export: bool) -> Caution {
    let field = match role {
        Role::OtherFields => return Caution::None,
        Role::Field(field) | Role::Copy(field) if field.kind().is_time() => return Caution::None,
        _ if is_own_export => return Caution::OwnExport,
        Role::Raw | Role::Object | Role::Date => return Caution::None,
        Role::Unknown => return Caution::High,
        Role::Field(field) | Role::Copy(field) => *field,
    };
    match (field, field.kind()) {
        (Field::Username | Field::Subject | Field::Performer, _) | (_, Kind::Country) => {
            Caution::High
        }
        (Field::RecordContinent | Field::RequestContinent, _) => Caution::High,
        (_, Kind::Text) => Caution::Low,
        _ => Caution::None,
    }
}

#[derive(PartialEq)]
struct Spelling {
    text: String,
    is_quoted: bool,
}

/// What a table has shown of how it writes a missing value.
#[derive(Default)]
pub struct Nulls {
    markers: Vec<Spelling>,
    /// A column of times has had an empty cell, which cannot be an empty string.
    has_empty_cells: bool,
}

impl Nulls {
    /// Whether the table has used `text` as a marker.
    pub fn has_shown(&self, text: &str) -> bool {
        self.markers.iter().any(|marker| marker.text == text)
    }

    /// Whether `text` in a JSON object in one of the cells stands for a missing value.
    pub fn is_marker_in_object(&self, text: &str) -> bool {
        self.has_shown(text) || NullMarker::parse(text) == Some(NullMarker::Symbol)
    }

    /// Empties the cells that stand for a missing value. Returns a remark for each word that could have been a value.
    pub fn clear(
        &mut self,
        header: &Header,
        cells: &mut [Cow<'_, str>],
        quoted: &[bool],
    ) -> Vec<String> {
        let mut candidates = Vec::new();
        for (index, (cell, column)) in cells.iter().zip(&header.columns).enumerate() {
            if cell.is_empty() {
                self.has_empty_cells |=
                    matches!(column.role, Role::Field(field) if field.kind().is_time());
            } else if let Some(marker) = NullMarker::parse(cell) {
                candidates.push((caution(&column.role, header.is_own_export), index, marker));
            }
        }
        candidates.sort_by_key(|&(caution, index, _)| (caution as u8, quoted[index]));

        let mut remarks = Vec::new();
        for (caution, index, marker) in candidates {
            // Where every cell is quoted, the quotes say nothing.
            let is_all_quoted = || {
                cells
                    .iter()
                    .zip(quoted)
                    .all(|(cell, &is_quoted)| is_quoted || cell.is_empty())
            };
            let spelling = Spelling {
                text: cells[index].to_string(),
                is_quoted: quoted[index],
            };
            let is_shown = self.markers.contains(&spelling);
            let is_missing = match (caution, marker) {
                _ if is_shown || caution == Caution::None => true,
                (Caution::OwnExport, _) => false,
                // Kibana writes a dash in any column.
                _ if spelling.text == "-" => true,
                _ if spelling.is_quoted && self.has_shown(&spelling.text) => false,
                (_, NullMarker::Symbol) => true,
                (Caution::High, _) => false,
                _ if !self.markers.is_empty() || (spelling.is_quoted && !is_all_quoted()) => false,
                (_, marker) => marker == NullMarker::Null || !self.has_empty_cells,
            };
            if !is_missing {
                continue;
            }
            if caution != Caution::None && marker != NullMarker::Symbol && spelling.text != "-" {
                remarks.push(format!(
                    "`{}` was read as a missing value, not as a name",
                    spelling.text
                ));
            }
            cells[index] = "".into();
            if !is_shown {
                self.markers.push(spelling);
            }
        }
        remarks
    }
}
