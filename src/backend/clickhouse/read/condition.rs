//! A filter as SQL. The server never judges a value: the distinct ones are fetched and judged here, and where
//! they are too many it is asked for more events than match.

use super::{Archive, during, vocabulary::MAX_VALUES};
use crate::{
    backend::{
        Cancel, Selection, Subset,
        clickhouse::{
            schema::{self, CONTAINER, HASHED, column},
            sql::{MAX_NUMBERS, MAX_PARAMETER_BYTES, Sql, sql},
        },
    },
    event::{Field, is_consent_type, json::Json},
    filter::{ColumnScope, Expr, Predicate, Term},
    store::Key,
};
use anyhow::{Context, Result};

use std::sync::Arc;

/// Every byte of a parameter may take three in the URL, which has 64 KiB.
const MAX_BYTES_IN_ALL: usize = 3 * MAX_PARAMETER_BYTES;

/// Every event that is `sure` matches, and every one that matches is a `maybe`.
#[derive(Clone)]
pub(super) struct Condition {
    pub sure: Sql,
    pub maybe: Sql,
}

impl Condition {
    fn exact(sql: Sql) -> Self {
        Self {
            sure: sql.clone(),
            maybe: sql,
        }
    }

    fn at_most(maybe: Sql) -> Self {
        Self {
            sure: Sql::truth(false),
            maybe,
        }
    }

    fn all(parts: Vec<Self>) -> Self {
        Self {
            sure: Sql::all(parts.iter().map(|part| part.sure.clone())),
            maybe: Sql::all(parts.into_iter().map(|part| part.maybe)),
        }
    }

    fn any(parts: Vec<Self>) -> Self {
        Self {
            sure: Sql::any(parts.iter().map(|part| part.sure.clone())),
            maybe: Sql::any(parts.into_iter().map(|part| part.maybe)),
        }
    }

    /// The events that must be judged here.
    pub fn doubtful(&self) -> Sql {
        if self.sure == self.maybe {
            Sql::truth(false)
        } else {
            Sql::all([self.maybe.clone(), self.sure.negated()])
        }
    }
}

/// The events in which `field` may be one of `texts`, in any letter case.
pub(super) fn may_be_among<'t>(field: Field, texts: impl ExactSizeIterator<Item = &'t str>) -> Sql {
    match HASHED
        .iter()
        .find(|(own, _)| *own == field)
        .filter(|_| texts.len() <= 5 * MAX_NUMBERS)
    {
        Some((_, name)) => Sql::is_among(name, texts.map(schema::lookup_hash).chain([CONTAINER])),
        None => Sql::truth(true),
    }
}

/// The events in whose `column` the term may hold, as far as its text shows.
fn may_hold(term: &Term, column: &str) -> Sql {
    let is_searched_as_written =
        term.selector.reads_whole_values() || term.selector.reads_attribute();
    let needle = term
        .predicate
        .needle_for_any_kind()
        .filter(|_| is_searched_as_written);
    // Quotes and backslashes are escaped in JSON, so only the text between them can be searched for.
    let piece = needle.and_then(|needle| {
        needle
            .folded()
            .split(['"', '\\'])
            .max_by_key(|piece| piece.len())
    });
    match piece.map(|piece| &piece[..piece.floor_char_boundary(200)]) {
        None | Some("") => Sql::truth(true),
        Some(piece) if piece.is_ascii() => sql!(
            "positionCaseInsensitive({column}, {0}) > 0 OR position(folded, {0}) > 0",
            Sql::string(piece)
        ),
        Some(piece) => sql!("position(folded, {}) > 0", Sql::string(piece)),
    }
}

/// As [`may_hold`], through the field's hash where it has one.
fn may_hold_in(term: &Term, field: Field) -> Sql {
    let by_hash = match &term.predicate {
        Predicate::Equals(needle) => may_be_among(field, [needle.folded()].into_iter()),
        Predicate::OneOf(texts) => may_be_among(field, texts.iter().map(String::as_str)),
        _ => Sql::truth(true),
    };
    let (bit, name) = (field as u32, column(field));
    match (by_hash.is(true), schema::has_column(field)) {
        (false, _) => by_hash,
        (true, true) => Sql::all([sql!("{name} != ''"), may_hold(term, &name)]),
        (true, false) => Sql::all([sql!("bitTest(present, {bit})"), may_hold(term, "raw")]),
    }
}

/// The events whose `field` is among those of `values` that pass. `None` if that takes too long a list.
/// With `are_all`, the field has no other values.
fn passing(
    field: Field,
    values: &[String],
    are_all: bool,
    passes: impl Fn(&str) -> bool,
) -> Option<Sql> {
    let (name, (passing, failing)): (_, (Vec<&str>, Vec<&str>)) = (
        column(field),
        values
            .iter()
            .map(String::as_str)
            .partition(|token| passes(token)),
    );
    match () {
        () if passing.is_empty() => Some(Sql::truth(false)),
        () if are_all && failing.is_empty() => Some(Sql::truth(true)),
        () if are_all && failing.len() < passing.len() => {
            Some(sql!("{name} NOT IN {}", Sql::strings(failing.into_iter())?))
        }
        () => Some(sql!("{name} IN {}", Sql::strings(passing.into_iter())?)),
    }
}

impl Archive {
    fn distinct_values(
        &self,
        field: Field,
        among: &Sql,
        cancel: &Cancel,
    ) -> Result<Option<Arc<Vec<String>>>> {
        let (name, most) = (column(field), MAX_VALUES + 1);
        // Unlike a grouping, this stops at the limit.
        let query = sql!(
            "{name} FROM (SELECT DISTINCT {name} FROM events WHERE {} LIMIT {most})",
            Sql::all([during(self.scope.period), among.clone()])
        );
        let values = self
            .client
            .list(&query, cancel, |row| Ok(row.text()?.to_owned()))?;
        Ok((values.len() <= MAX_VALUES).then(|| Arc::new(values)))
    }

    pub(super) fn all_values(
        &self,
        field: Field,
        cancel: &Cancel,
    ) -> Result<Option<Arc<Vec<String>>>> {
        if let Some(known) = self
            .known_values
            .lock()
            .ok()
            .and_then(|known| known.get(&field).cloned())
        {
            return Ok(known);
        }
        let values = self.distinct_values(field, &Sql::truth(true), cancel)?;
        _ = self
            .known_values
            .lock()
            .map(|mut known| known.insert(field, values.clone()));
        Ok(values)
    }

    pub(super) fn of_wanted_types(&self) -> Result<Sql> {
        if self.scope.all_types {
            return Ok(Sql::truth(true));
        }
        let is_consent =
            |token: &str| token.is_empty() || is_consent_type(Some(&Json::scanned(token).text()));
        let types = self.all_values(Field::EventType, &Cancel::default())?;
        types
            .and_then(|types| passing(Field::EventType, &types, true, is_consent))
            .context("the archive has too many types of event to tell apart: use --all-types")
    }

    fn field_condition(&self, term: &Term, field: Field, cancel: &Cancel) -> Result<Condition> {
        if let (Field::Time, Predicate::During(period, ..)) = (field, &term.predicate) {
            let (start, end, untimed) = (period.start, period.end, Key::UNTIMED);
            let sure = sql!("time >= {start} AND time < {end}");
            let unread = if self.has_untimed {
                sql!("time = {untimed}")
            } else {
                Sql::truth(false)
            };
            return Ok(Condition {
                maybe: Sql::any([sure.clone(), unread]),
                sure,
            });
        }
        let wider = may_hold_in(term, field);
        if !schema::has_column(field) {
            return Ok(Condition::at_most(wider));
        }
        let passes =
            |token: &str| !token.is_empty() && term.holds(Some(field), Json::scanned(token));
        let mut exact = self
            .all_values(field, cancel)?
            .and_then(|values| passing(field, &values, true, passes));
        if matches!(term.predicate, Predicate::Present) && term.selector.reads_whole_values() {
            exact = Some(wider.clone());
        } else if exact.is_none() {
            let listed = self
                .distinct_values(field, &wider, cancel)?
                .and_then(|values| passing(field, &values, false, passes));
            // The wider test stays, since an index may serve it.
            exact = listed.map(|listed| Sql::all([wider.clone(), listed]));
        }
        Ok(exact.map_or_else(|| Condition::at_most(wider), Condition::exact))
    }

    fn term_condition(&self, term: &Term, cancel: &Cancel) -> Result<Condition> {
        let scope = &term.selector.scope;
        if let ColumnScope::FirstOf(fields) = scope {
            return fields.iter().rev().try_fold(
                Condition::exact(Sql::truth(false)),
                |later, &field| {
                    let name = column(field);
                    let is_given = sql!("{name} NOT IN ('', '\"\"')");
                    let here = Condition::all(vec![
                        Condition::exact(is_given.clone()),
                        self.field_condition(term, field, cancel)?,
                    ]);
                    Ok(Condition::any(vec![
                        here,
                        Condition::all(vec![Condition::exact(is_given.negated()), later]),
                    ]))
                },
            );
        }
        let keys: Vec<&str> = self
            .summary
            .fields
            .iter()
            .map(|key| &**key)
            .filter(|key| scope.covers(key))
            .collect();
        let (mut parts, mut needs_raw) = (Vec::new(), false);
        for key in keys {
            match Field::at(key) {
                Some(field)
                    if *scope != ColumnScope::Everything || schema::has_few_values(field) =>
                {
                    parts.push(self.field_condition(term, field, cancel)?);
                }
                _ => needs_raw = true,
            }
        }
        parts.extend(needs_raw.then(|| Condition::at_most(may_hold(term, "raw"))));
        Ok(Condition::any(parts))
    }

    fn expr_condition(&self, expr: &Expr, cancel: &Cancel) -> Result<Condition> {
        let each = |parts: &[Expr]| {
            parts
                .iter()
                .map(|part| self.expr_condition(part, cancel))
                .collect::<Result<_>>()
        };
        let condition = match expr {
            Expr::All(parts) => Condition::all(each(parts)?),
            Expr::Any(parts) => Condition::any(each(parts)?),
            Expr::Not(inner) => {
                let inner = self.expr_condition(inner, cancel)?;
                Condition {
                    sure: inner.maybe.negated(),
                    maybe: inner.sure.negated(),
                }
            }
            Expr::Term(term) => self.term_condition(term, cancel)?,
        };
        let fits = condition
            .sure
            .parameter_bytes()
            .max(condition.maybe.parameter_bytes())
            <= MAX_BYTES_IN_ALL;
        Ok(if fits {
            condition
        } else {
            Condition::at_most(Sql::truth(true))
        })
    }

    pub(super) fn condition(&self, selection: &Selection, cancel: &Cancel) -> Result<Condition> {
        let subset = match &selection.subset {
            Subset::All => Condition::exact(Sql::truth(true)),
            Subset::Keys(keys) if keys.len() <= MAX_NUMBERS => {
                Condition::exact(super::events::with_keys(keys))
            }
            Subset::Keys(keys) => {
                let times = || keys.iter().map(|key| key.time);
                let (first, last) = (times().min().unwrap_or(0), times().max().unwrap_or(0));
                Condition::at_most(sql!("time >= {first} AND time <= {last}"))
            }
            Subset::Ids(ids) => {
                Condition::at_most(may_be_among(Field::Id, ids.iter().map(String::as_str)))
            }
        };
        Ok(Condition::all(vec![
            subset,
            self.expr_condition(&selection.filter.expr, cancel)?,
        ]))
    }
}
