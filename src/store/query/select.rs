//! Runs a filter on one segment.
//!
//! Each term is tested once for each distinct value in a column's dictionary, and the rows are then found by a scan
//! of their codes. Where a term has a *needle*, which is text that every passing value contains, the dictionary is
//! searched for that first. Where few rows are left, it is cheaper to test just their values.

use crate::{
    event::{Field, json::Json},
    filter::{ColumnScope, Expr, Needle, Predicate, Term, is_non_blank},
    store::{
        bits::Bits,
        key::Key,
        segment::{Column, NeedleHit, Segment},
    },
};
use foldhash::HashSet;

/// For more values than this, one pass with a hash set is faster than a search for each.
const MAX_SEARCHED_VALUES: usize = 4;
/// How many values of a dictionary can be searched for a needle in the time that testing one row takes.
const SEARCHED_VALUES_PER_ROW: usize = 32;
/// How many values of a dictionary can be tested in that time.
const TESTED_VALUES_PER_ROW: usize = 2;

impl Segment {
    /// Returns the rows of `within` that match `expr`.
    pub(in crate::store) fn select(&self, expr: &Expr, within: &Bits) -> Bits {
        if within.is_empty() {
            return within.clone();
        }
        match expr {
            Expr::All(parts) => parts
                .iter()
                .fold(within.clone(), |rows, part| self.select(part, &rows)),
            Expr::Any(parts) => select_any(parts, within, |part, rows| self.select(part, rows)),
            Expr::Not(inner) => {
                let mut rows = within.clone();
                rows.subtract(&self.select(inner, within));
                rows
            }
            Expr::Term(term) => self.select_term(term, within),
        }
    }

    fn select_term(&self, term: &Term, within: &Bits) -> Bits {
        match (&term.selector.scope, &term.predicate) {
            // The rows are in time order, so a period is a range of them.
            (ColumnScope::AnyOf(fields), Predicate::During(period, ..))
                if fields == &[Field::Time] =>
            {
                let start = self.position(Key::at(period.start));
                let end = self.position(Key::at(period.end));
                within.filtered(|row| (start..end).contains(&row))
            }
            (ColumnScope::FirstOf(fields), _) => {
                let mut found = within.cleared();
                self.partition_by_first_value(fields, within, |column, rows| {
                    found.union_with(&select_in_column(column, term, rows));
                });
                found
            }
            (scope, _) => {
                let mut columns = self.columns_in(scope);
                // A row that matches in a column of few values need not be looked for in the larger ones.
                columns.sort_by_key(|column| column.dictionary.len());
                select_any(&columns, within, |column, rows| {
                    select_in_column(column, term, rows)
                })
            }
        }
    }

    /// Returns the rows of `within` whose `field` is exactly one of `values`, in the same case.
    pub(super) fn select_exactly(&self, field: Field, values: &[&str], within: &Bits) -> Bits {
        match self.column(field) {
            Some(column) => column.rows_with(&entries_among(column, values), within),
            None => within.cleared(),
        }
    }

    /// Returns the rows of `within` in which each of `fields` is missing, null or empty.
    pub(super) fn select_lacking(&self, fields: &[Field], within: &Bits) -> Bits {
        self.partition_by_first_value(fields, within, |_, _| {})
    }

    /// Divides the rows of `within` by the first of `fields` in which they have a value that is not null or empty.
    ///
    /// Calls `visitor` with each field's column and its rows, and returns the rows that have no such value.
    pub(in crate::store) fn partition_by_first_value(
        &self,
        fields: &[Field],
        within: &Bits,
        mut visitor: impl FnMut(&Column, &Bits),
    ) -> Bits {
        let mut remaining = within.clone();
        for column in fields.iter().filter_map(|&field| self.column(field)) {
            if remaining.is_empty() {
                break;
            }
            let entries = column
                .dictionary
                .passing_presence_test(|token| is_non_blank(Json::from_valid(token)));
            let rows = column.rows_with(&entries, &remaining);
            visitor(column, &rows);
            remaining.subtract(&rows);
        }
        remaining
    }
}

/// Returns the rows of `within` that any of `items` selects. Each item sees only the rows that are not yet selected.
fn select_any<T>(items: &[T], within: &Bits, select: impl Fn(&T, &Bits) -> Bits) -> Bits {
    let mut remaining = within.clone();
    for item in items {
        if remaining.is_empty() {
            break;
        }
        remaining.subtract(&select(item, &remaining));
    }

    let mut found = within.clone();
    found.subtract(&remaining);
    found
}

/// Returns the entries of `column` whose text is exactly one of `values`.
fn entries_among(column: &Column, values: &[&str]) -> Bits {
    let needles: Vec<Needle> = values
        .iter()
        .take(MAX_SEARCHED_VALUES)
        .map(|value| Needle::new(value))
        .collect();
    let can_search = needles.len() == values.len() && needles.iter().all(Needle::can_search_json);
    if !can_search {
        let wanted: HashSet<&str> = values.iter().copied().collect();
        let is_wanted =
            |token: &str| token != "null" && wanted.contains(&*Json::from_valid(token).text());
        return column.dictionary.passing(is_wanted);
    }

    let is_wanted =
        |token: &str| token != "null" && values.contains(&&*Json::from_valid(token).text());
    let mut entries = Bits::empty(column.dictionary.len());
    for needle in &needles {
        entries.union_with(
            &column
                .dictionary
                .search(needle, NeedleHit::NeedsTest, is_wanted),
        );
    }
    entries
}

/// Returns the rows of `within` whose value in `column` passes `term`.
fn select_in_column(column: &Column, term: &Term, within: &Bits) -> Bits {
    let test = |token: &str| term.holds(column.field, Json::from_valid(token));
    let reads_whole_values = term.selector.reads_whole_values();

    // A fuzzy term has no needle, but every value that passes it contains each of its chars.
    let rarest_char = match &term.predicate {
        Predicate::Fuzzy(needle) => needle.rarest_char(),
        _ => None,
    };
    let search = match term.predicate.needle() {
        Some(required) if required.is_sufficient => Some((required.needle, NeedleHit::Passes)),
        Some(required) => Some((required.needle, NeedleHit::NeedsTest)),
        None => rarest_char
            .as_ref()
            .map(|needle| (needle, NeedleHit::NeedsTest)),
    };
    let search = search.filter(|(needle, _)| needle.can_search_json() && reads_whole_values);

    let values_per_row = if search.is_some() {
        SEARCHED_VALUES_PER_ROW
    } else {
        TESTED_VALUES_PER_ROW
    };
    if within.count() * values_per_row < column.dictionary.len() {
        return within.filtered(|row| column.token(row).is_some_and(|token| test(&token)));
    }

    let entries = if let Some((needle, hit)) = search {
        column.dictionary.search(needle, hit, test)
    } else if matches!(term.predicate, Predicate::Present) && reads_whole_values {
        column.dictionary.passing_presence_test(test)
    } else {
        column.dictionary.passing(test)
    };
    column.rows_with(&entries, within)
}
