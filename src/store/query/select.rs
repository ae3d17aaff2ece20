//! Runs a filter on a segment: each term once for each distinct value, then a scan of the codes.

use crate::store::{Key, Segment, bits::Bits, segment::column::Column};
use crate::{
    event::{Field, json::Json},
    filter::{ColumnScope, Expr, Needle, Predicate, Term, is_given},
};

impl Segment {
    /// The rows of `within` that match.
    pub(in crate::store) fn select(&self, expr: &Expr, within: &Bits) -> Bits {
        let mut rest = within.clone();
        match expr {
            _ if within.is_empty() => {}
            Expr::All(parts) => parts
                .iter()
                .for_each(|part| rest = self.select(part, &rest)),
            Expr::Not(inner) => rest.subtract(&self.select(inner, within)),
            Expr::Any(parts) => return any_of(parts, within, |part, rest| self.select(part, rest)),
            Expr::Term(term) => return self.select_term(term, within),
        }
        rest
    }

    fn select_term(&self, term: &Term, within: &Bits) -> Bits {
        match (&term.selector.scope, &term.predicate) {
            (ColumnScope::AnyOf(fields), Predicate::During(period, ..))
                if fields == &[Field::Time] =>
            {
                let rows = self.position(Key::at(period.start))..self.position(Key::at(period.end));
                within.filtered(|row| rows.contains(&row))
            }
            (ColumnScope::FirstOf(fields), _) => {
                let mut found = within.cleared();
                self.by_first_given(fields, within, |column, rows| {
                    found.add(&select_in(column, term, rows))
                });
                found
            }
            _ => {
                let mut columns = self.columns_in(&term.selector.scope);
                // A hit in a column of few values spares the search of its rows in the others.
                columns.sort_by_key(|column| column.dictionary.len());
                any_of(&columns, within, |column, rest| {
                    select_in(column, term, rest)
                })
            }
        }
    }

    /// The rows of `within` whose `field` is one of `values`, letter case and all.
    pub(in crate::store) fn select_exactly(
        &self,
        field: Field,
        values: &[&str],
        within: &Bits,
    ) -> Bits {
        let Some(column) = self.column(field) else {
            return within.cleared();
        };
        let is_among = |values: &[&str], token: &str| {
            token != "null" && values.contains(&&*Json::scanned(token).text())
        };
        let needles: Vec<Needle> = values
            .iter()
            .take(4)
            .map(|value| Needle::new(value))
            .collect();
        let mut entries = Bits::none(column.dictionary.len());
        if needles.len() == values.len() && needles.iter().all(Needle::suits_json) {
            needles.iter().for_each(|needle| {
                entries.add(
                    &column
                        .dictionary
                        .search(needle, false, |token| is_among(values, token)),
                )
            });
        } else {
            let wanted: foldhash::HashSet<&str> = values.iter().copied().collect();
            entries = column
                .dictionary
                .passing(|token| token != "null" && wanted.contains(&*Json::scanned(token).text()));
        }
        column.rows_with(&entries, within)
    }

    pub(in crate::store) fn columns_in(&self, scope: &ColumnScope) -> Vec<&Column> {
        match scope.fields() {
            [] => self.assert_stores(|key| scope.covers(key)),
            fields => {
                for &field in fields {
                    self.column(field);
                }
            }
        }
        self.stored_columns_in(scope)
    }

    pub(in crate::store) fn stored_columns_in(&self, scope: &ColumnScope) -> Vec<&Column> {
        match scope.fields() {
            [] => {
                let mut columns: Vec<_> = self
                    .columns
                    .iter()
                    .filter(|column| scope.covers(&column.key))
                    .collect();
                columns.sort_by_key(|column| scope.rank(column.field));
                columns
            }
            fields => fields
                .iter()
                .filter_map(|&field| self.stored_column(field))
                .collect(),
        }
    }

    /// Hands `each` the column of each field, with the rows for which it is the first to have a
    /// value. Gives the rows that have none.
    pub(in crate::store) fn by_first_given(
        &self,
        fields: &[Field],
        within: &Bits,
        mut each: impl FnMut(&Column, &Bits),
    ) -> Bits {
        let mut rest = within.clone();
        for column in fields.iter().filter_map(|&field| self.column(field)) {
            if rest.is_empty() {
                break;
            }
            let rows = column.rows_with(
                &column
                    .dictionary
                    .passing_if_given(|token| is_given(Json::scanned(token))),
                &rest,
            );
            each(column, &rows);
            rest.subtract(&rows);
        }
        rest
    }
}

/// The rows that any of `items` selects; each sees only the rows that none before it did.
fn any_of<T>(items: &[T], within: &Bits, select: impl Fn(&T, &Bits) -> Bits) -> Bits {
    let mut rest = within.clone();
    for item in items {
        if !rest.is_empty() {
            rest.subtract(&select(item, &rest));
        }
    }
    let mut found = within.clone();
    found.subtract(&rest);
    found
}

fn select_in(column: &Column, term: &Term, within: &Bits) -> Bits {
    let test = |token: &str| term.holds(column.field, Json::scanned(token));
    let rarest = if let Predicate::Fuzzy(needle) = &term.predicate {
        needle.rarest_letter()
    } else {
        None
    };
    let needle = term
        .predicate
        .needle()
        .or(rarest.as_ref().map(|letter| (letter, false)))
        .filter(|(needle, _)| needle.suits_json() && term.selector.reads_whole_values());
    // A search takes many values in the time that a test takes one.
    let values_per_test = if needle.is_some() { 32 } else { 2 };
    if within.count() * values_per_test < column.dictionary.len() {
        return within.filtered(|row| column.token(row).is_some_and(|token| test(&token)));
    }
    let entries = match needle {
        Some((needle, is_enough)) => column.dictionary.search(needle, is_enough, test),
        None if matches!(term.predicate, Predicate::Present)
            && term.selector.reads_whole_values() =>
        {
            column.dictionary.passing_if_given(test)
        }
        None => column.dictionary.passing(test),
    };
    column.rows_with(&entries, within)
}
