//! Translates a filter to SQL conditions.
//!
//! The server never evaluates a filter term, because its rules for case and for types differ from this program's.
//! Instead, the distinct values of a field are fetched and tested here, and the SQL lists those that pass. Where there
//! are too many values, or the field has no column, the SQL selects a superset that the caller must filter again.

use super::Archive;
use crate::{
    backend::{
        Cancel, Selection, Subset,
        clickhouse::{
            schema::{self, CONTAINER_HASH, column_name},
            sql::{MAX_HASHES, MAX_NUMBERS, MAX_PARAMETER_BYTES, Sql, sql},
        },
    },
    event::{Field, is_consent_type, json::Json, time::Millis},
    filter::{ColumnScope, Expr, Predicate, Term},
    store::Key,
};
use anyhow::{Context, Result};

/// The limit for all the parameters of a condition. Each byte may take three in the URL, which has 64 KiB.
const MAX_TOTAL_PARAMETER_BYTES: usize = 3 * MAX_PARAMETER_BYTES;
/// Only this much of a search text is sent to the server.
const MAX_NEEDLE_BYTES: usize = 200;

/// Two SQL conditions that enclose the matches of a filter. Both are needed because negation swaps them.
#[derive(Clone)]
pub(super) struct FilterBounds {
    /// Every event that meets this condition is a match.
    pub certain: Sql,
    /// Every match meets this condition.
    pub possible: Sql,
}

impl FilterBounds {
    fn exact(condition: Sql) -> Self {
        Self {
            certain: condition.clone(),
            possible: condition,
        }
    }

    fn superset(possible: Sql) -> Self {
        Self {
            certain: Sql::never(),
            possible,
        }
    }

    fn all(parts: Vec<Self>) -> Self {
        Self {
            certain: Sql::all(parts.iter().map(|part| part.certain.clone())),
            possible: Sql::all(parts.into_iter().map(|part| part.possible)),
        }
    }

    fn any(parts: Vec<Self>) -> Self {
        Self {
            certain: Sql::any(parts.iter().map(|part| part.certain.clone())),
            possible: Sql::any(parts.into_iter().map(|part| part.possible)),
        }
    }

    fn negated(&self) -> Self {
        Self {
            certain: self.possible.negated(),
            possible: self.certain.negated(),
        }
    }

    fn fits_in_url(&self) -> bool {
        self.certain.parameter_bytes() <= MAX_TOTAL_PARAMETER_BYTES
            && self.possible.parameter_bytes() <= MAX_TOTAL_PARAMETER_BYTES
    }

    /// Returns the condition for the events that are possible but not certain, which this program must test itself.
    pub fn undecided(&self) -> Sql {
        if self.certain == self.possible {
            Sql::never()
        } else {
            Sql::all([self.possible.clone(), self.certain.negated()])
        }
    }
}

impl Archive {
    /// Translates `selection` to SQL. This may query the server for the distinct values of some fields.
    pub(super) fn bounds(&self, selection: &Selection, cancel: &Cancel) -> Result<FilterBounds> {
        Ok(FilterBounds::all(vec![
            subset_bounds(&selection.subset),
            self.expr_bounds(&selection.filter.expr, cancel)?,
        ]))
    }

    /// Returns the exact condition that an event is of a type that the scope includes.
    pub(super) fn event_type_condition(&self) -> Result<Sql> {
        if self.scope.all_types {
            return Ok(Sql::always());
        }
        let is_consent =
            |json: &str| json.is_empty() || is_consent_type(Some(&Json::from_valid(json).text()));
        let types = self.all_values(Field::EventType, &Cancel::default())?;
        types
            .and_then(|types| {
                list_passing(
                    Field::EventType,
                    &types,
                    ValueCoverage::Complete,
                    is_consent,
                )
            })
            .context("the archive has too many types of event to tell apart: use --all-types")
    }

    fn expr_bounds(&self, expr: &Expr, cancel: &Cancel) -> Result<FilterBounds> {
        let bounds = match expr {
            Expr::All(operands) => FilterBounds::all(self.operand_bounds(operands, cancel)?),
            Expr::Any(operands) => FilterBounds::any(self.operand_bounds(operands, cancel)?),
            Expr::Not(operand) => self.expr_bounds(operand, cancel)?.negated(),
            Expr::Term(term) => self.term_bounds(term, cancel)?,
        };

        if bounds.fits_in_url() {
            Ok(bounds)
        } else {
            Ok(FilterBounds::superset(Sql::always()))
        }
    }

    fn operand_bounds(&self, operands: &[Expr], cancel: &Cancel) -> Result<Vec<FilterBounds>> {
        operands
            .iter()
            .map(|operand| self.expr_bounds(operand, cancel))
            .collect()
    }

    /// Translates a term, which matches if it holds for any of the fields that it covers.
    fn term_bounds(&self, term: &Term, cancel: &Cancel) -> Result<FilterBounds> {
        let scope = &term.selector.scope;
        if let ColumnScope::FirstOf(fields) = scope {
            return self.first_present_bounds(term, fields, cancel);
        }

        let is_free_text = *scope == ColumnScope::Everything;
        let mut alternatives = Vec::new();
        let mut needs_raw_search = false;
        for key in self.summary.fields.iter().filter(|key| scope.covers(key)) {
            match Field::from_path(key) {
                Some(field) if !is_free_text || schema::has_few_values(field) => {
                    alternatives.push(self.field_bounds(term, field, cancel)?);
                }
                _ => needs_raw_search = true,
            }
        }

        if needs_raw_search {
            alternatives.push(FilterBounds::superset(text_candidates(term, "raw")));
        }
        Ok(FilterBounds::any(alternatives))
    }

    /// Translates a term that tests only the first of `fields` for which an event has a value.
    fn first_present_bounds(
        &self,
        term: &Term,
        fields: &[Field],
        cancel: &Cancel,
    ) -> Result<FilterBounds> {
        // This builds an if-else chain, starting from its last branch.
        let mut chain = FilterBounds::exact(Sql::never());
        for &field in fields.iter().rev() {
            let column = column_name(field);
            let is_present = sql!("{column} NOT IN ('', '\"\"')");
            let if_present = FilterBounds::all(vec![
                FilterBounds::exact(is_present.clone()),
                self.field_bounds(term, field, cancel)?,
            ]);
            let if_absent =
                FilterBounds::all(vec![FilterBounds::exact(is_present.negated()), chain]);
            chain = FilterBounds::any(vec![if_present, if_absent]);
        }
        Ok(chain)
    }

    /// Translates `term` as it applies to one field.
    fn field_bounds(&self, term: &Term, field: Field, cancel: &Cancel) -> Result<FilterBounds> {
        if field == Field::Time
            && let Predicate::During(period, ..) = &term.predicate
        {
            return Ok(self.time_bounds(period.start, period.end));
        }

        let candidates = field_candidates(term, field);
        if !schema::has_column(field) {
            return Ok(FilterBounds::superset(candidates));
        }

        if matches!(term.predicate, Predicate::Present) && term.selector.reads_whole_values() {
            return Ok(FilterBounds::exact(candidates));
        }

        let passes =
            |json: &str| !json.is_empty() && term.holds(Some(field), Json::from_valid(json));
        if let Some(values) = self.all_values(field, cancel)?
            && let Some(listed) = list_passing(field, &values, ValueCoverage::Complete, passes)
        {
            return Ok(FilterBounds::exact(listed));
        }

        // The field has too many values to list, but the candidates may have few enough.
        if let Some(values) = self.fetch_distinct_values(field, &candidates, cancel)?
            && let Some(listed) = list_passing(field, &values, ValueCoverage::Partial, passes)
        {
            // The wider condition stays, since an index may serve it.
            return Ok(FilterBounds::exact(Sql::all([candidates, listed])));
        }
        Ok(FilterBounds::superset(candidates))
    }

    /// Translates a range of times. An event that was stored without a time is left for this program to test.
    fn time_bounds(&self, start: Millis, end: Millis) -> FilterBounds {
        let in_range = sql!("time >= {start} AND time < {end}");
        if !self.has_untimed {
            return FilterBounds::exact(in_range);
        }
        let untimed = Key::UNTIMED;
        FilterBounds {
            certain: in_range.clone(),
            possible: Sql::any([in_range, sql!("time = {untimed}")]),
        }
    }
}

fn subset_bounds(subset: &Subset) -> FilterBounds {
    match subset {
        Subset::All => FilterBounds::exact(Sql::always()),
        Subset::Keys(keys) if keys.len() <= MAX_NUMBERS => FilterBounds::exact(Sql::in_keys(keys)),
        Subset::Keys(keys) => {
            let first = keys.iter().map(|key| key.time).min().unwrap_or(0);
            let last = keys.iter().map(|key| key.time).max().unwrap_or(0);
            FilterBounds::superset(sql!("time >= {first} AND time <= {last}"))
        }
        Subset::Ids(ids) => {
            FilterBounds::superset(hash_candidates(Field::Id, ids.iter().map(String::as_str)))
        }
    }
}

/// Returns a condition that includes every event in which `term` holds for `field`. It uses a hash index if it can.
fn field_candidates(term: &Term, field: Field) -> Sql {
    let by_hash = match &term.predicate {
        Predicate::Equals(needle) => hash_candidates(field, std::iter::once(needle.folded())),
        Predicate::OneOf(texts) => hash_candidates(field, texts.iter().map(String::as_str)),
        _ => Sql::always(),
    };
    if !by_hash.is_always() {
        return by_hash;
    }

    if schema::has_column(field) {
        let column = column_name(field);
        Sql::all([sql!("{column} != ''"), text_candidates(term, &column)])
    } else {
        let bit = field as u32;
        Sql::all([
            sql!("bitTest(present, {bit})"),
            text_candidates(term, "raw"),
        ])
    }
}

/// Returns a condition that includes every event whose `field` equals one of `texts`, ignoring case.
///
/// It includes all events if the field has no hash column, or if there are too many texts.
fn hash_candidates<'t>(field: Field, texts: impl ExactSizeIterator<Item = &'t str>) -> Sql {
    match schema::hash_column(field) {
        Some(column) if texts.len() <= MAX_HASHES => Sql::in_numbers(
            column,
            texts.map(schema::lookup_hash).chain([CONTAINER_HASH]),
        ),
        _ => Sql::always(),
    }
}

/// Returns a substring search that includes every event in which `term` holds for the JSON in `column`.
///
/// The column `folded` has the case-folded text of the values that are not plain ASCII in JSON.
fn text_candidates(term: &Term, column: &str) -> Sql {
    let Some(substring) = required_substring(term) else {
        return Sql::always();
    };
    if substring.is_ascii() {
        sql!(
            "positionCaseInsensitive({column}, {0}) > 0 OR position(folded, {0}) > 0",
            Sql::string(substring)
        )
    } else {
        sql!("position(folded, {}) > 0", Sql::string(substring))
    }
}

/// Returns case-folded text that the JSON of every match of `term` contains, or `None` if there is no such text.
fn required_substring(term: &Term) -> Option<&str> {
    let is_searched_as_written =
        term.selector.reads_whole_values() || term.selector.reads_attribute();
    if !is_searched_as_written {
        return None;
    }

    // Quotes and backslashes are escaped in JSON, so only the text between them can be searched for.
    let needle = term.predicate.needle_for_any_kind()?.folded();
    let longest = needle.split(['"', '\\']).max_by_key(|piece| piece.len())?;
    let prefix = &longest[..longest.floor_char_boundary(MAX_NEEDLE_BYTES)];
    (!prefix.is_empty()).then_some(prefix)
}

/// Whether a list has all the values of a field.
#[derive(Clone, Copy, PartialEq)]
enum ValueCoverage {
    /// The field has no other values, so a condition may list the failing ones where that is shorter.
    Complete,
    Partial,
}

/// Returns the condition that `field` is one of the `values` that pass, or `None` if the list would be too long.
fn list_passing(
    field: Field,
    values: &[String],
    coverage: ValueCoverage,
    passes: impl Fn(&str) -> bool,
) -> Option<Sql> {
    let column = column_name(field);
    let is_complete = coverage == ValueCoverage::Complete;
    let (passing, failing): (Vec<&str>, Vec<&str>) = values
        .iter()
        .map(String::as_str)
        .partition(|json| passes(json));

    if passing.is_empty() {
        Some(Sql::never())
    } else if is_complete && failing.is_empty() {
        Some(Sql::always())
    } else if is_complete && failing.len() < passing.len() {
        Some(sql!("{column} NOT IN {}", Sql::string_array(&failing)?))
    } else {
        Some(sql!("{column} IN {}", Sql::string_array(&passing)?))
    }
}
