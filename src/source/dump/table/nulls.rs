//! Decides which cells of a table stand for a missing value.
//!
//! A *marker* is a text such as `NULL` or `\N` that stands for a missing value. `NULL` in a column of times can only be
//! a marker, and so shows how the table writes one. `NULL` as a username may be a person. So a name is missing only if
//! it is a marker that the table has shown elsewhere, or a symbol like `\N`.

use crate::{
    event::{Field, Kind, NullMarker},
    source::dump::columns::header::{Header, Role},
};
use std::borrow::Cow;

/// How likely a marker in a column is to be a real value. The cells of a row are decided in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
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

impl Caution {
    fn for_column(role: Role, header: &Header) -> Self {
        let is_time = role.field().is_some_and(|field| field.kind().is_time());
        if is_time || role == Role::OtherFields {
            return Self::None;
        }
        if header.is_own_export {
            return Self::OwnExport;
        }
        match role {
            Role::Field(field) | Role::Copy(field) => Self::for_field(field),
            Role::Unknown => Self::High,
            Role::Raw | Role::Object | Role::Date | Role::OtherFields => Self::None,
        }
    }

    fn for_field(field: Field) -> Self {
        let is_person = matches!(field, Field::Username | Field::Subject | Field::Performer);
        let is_region = field.kind() == Kind::Country
            || matches!(field, Field::RecordContinent | Field::RequestContinent);
        if is_person || is_region {
            Self::High
        } else if field.kind() == Kind::Text {
            Self::Low
        } else {
            Self::None
        }
    }
}

/// A cell whose text could be a marker.
struct MarkerCandidate {
    index: usize,
    caution: Caution,
    marker: NullMarker,
}

/// Kibana writes this for a missing value in any column.
const DASH: &str = "-";

/// A marker as a table writes it.
#[derive(PartialEq)]
struct Spelling {
    text: String,
    is_quoted: bool,
}

/// What a table has shown of how it writes a missing value.
#[derive(Default)]
pub struct Nulls {
    markers: Vec<Spelling>,
    /// Whether a column of times has had an empty cell, which cannot be an empty string.
    has_empty_cells: bool,
}

impl Nulls {
    /// Returns whether the table has used `text` as a marker.
    fn has_shown(&self, text: &str) -> bool {
        self.markers.iter().any(|marker| marker.text == text)
    }

    /// Returns whether `text` in a JSON object in one of the cells stands for a missing value.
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
        let mut candidates = self.find_candidates(header, cells);
        candidates.sort_by_key(|candidate| (candidate.caution, quoted[candidate.index]));

        let mut remarks = Vec::new();
        for candidate in candidates {
            let spelling = Spelling {
                text: cells[candidate.index].to_string(),
                is_quoted: quoted[candidate.index],
            };
            let is_shown = self.markers.contains(&spelling);
            if !is_shown && !self.is_new_marker(&candidate, &spelling, cells, quoted) {
                continue;
            }

            let could_be_name = candidate.caution != Caution::None
                && candidate.marker != NullMarker::Symbol
                && spelling.text != DASH;
            if could_be_name {
                remarks.push(format!(
                    "`{}` was read as a missing value, not as a name",
                    spelling.text
                ));
            }
            cells[candidate.index] = "".into();
            if !is_shown {
                self.markers.push(spelling);
            }
        }
        remarks
    }

    /// Returns the cells that could be markers, and notes whether a time is empty.
    fn find_candidates(&mut self, header: &Header, cells: &[Cow<'_, str>]) -> Vec<MarkerCandidate> {
        let mut candidates = Vec::new();
        for (index, (cell, column)) in cells.iter().zip(&header.columns).enumerate() {
            if cell.is_empty() {
                self.has_empty_cells |=
                    matches!(column.role, Role::Field(field) if field.kind().is_time());
            } else if let Some(marker) = NullMarker::parse(cell) {
                candidates.push(MarkerCandidate {
                    index,
                    caution: Caution::for_column(column.role, header),
                    marker,
                });
            }
        }
        candidates
    }

    /// Returns whether a spelling that the table has not shown before stands for a missing value.
    fn is_new_marker(
        &self,
        candidate: &MarkerCandidate,
        spelling: &Spelling,
        cells: &[Cow<'_, str>],
        quoted: &[bool],
    ) -> bool {
        match candidate.caution {
            Caution::None => return true,
            Caution::OwnExport => return false,
            Caution::Low | Caution::High => {}
        }
        if spelling.text == DASH {
            return true;
        }
        // The table writes this marker without quotes, so quotes set a real value apart from it.
        if spelling.is_quoted && self.has_shown(&spelling.text) {
            return false;
        }
        if candidate.marker == NullMarker::Symbol {
            return true;
        }
        if candidate.caution == Caution::High || !self.markers.is_empty() {
            return false;
        }
        // Quotes mark a real value, unless every cell has them.
        if spelling.is_quoted && !is_all_quoted(cells, quoted) {
            return false;
        }
        candidate.marker == NullMarker::Null || !self.has_empty_cells
    }
}

fn is_all_quoted(cells: &[Cow<'_, str>], quoted: &[bool]) -> bool {
    cells
        .iter()
        .zip(quoted)
        .all(|(cell, &is_quoted)| is_quoted || cell.is_empty())
}
