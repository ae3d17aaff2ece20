//! Counts events on the server, in groups that have the same raw values.
//!
//! The server does not interpret those values. Each group is presented to the caller as if it were one event with a
//! weight, so the code that labels and filters events in memory works on it too. Where a needed field has no column,
//! the events are fetched and presented one at a time, which is much slower.

use super::{Archive, events::keep_matches};
use crate::{
    backend::{
        Cancel, Selection, Subset,
        clickhouse::{
            schema::{self, column_name},
            sql::{Sql, sql},
        },
    },
    event::{
        Field, Fields,
        json::Json,
        time::{Millis, Zone},
    },
    filter::{Filterable, Selector},
    store::{Key, Row},
};
use anyhow::Result;
use std::borrow::Cow;

/// The values that the events of a group have in common.
pub(super) enum GroupValues<'a> {
    /// The columns that the server grouped by. Every other field appears to be missing.
    Columns {
        fields: &'a [Field],
        /// The JSON of each of `fields`, or an empty string for a missing value.
        tokens: &'a [String],
        zone: &'a Zone,
    },
    /// The only event of the group.
    Event(Row<'a>),
}

impl Fields for GroupValues<'_> {
    fn token(&self, field: Field) -> Option<Cow<'_, str>> {
        match self {
            Self::Columns { fields, tokens, .. } => {
                let index = fields.iter().position(|&grouped| grouped == field)?;
                let token = tokens[index].as_str();
                (!token.is_empty()).then_some(Cow::Borrowed(token))
            }
            Self::Event(row) => row.token(field),
        }
    }

    fn zone(&self) -> &Zone {
        match self {
            Self::Columns { zone, .. } => zone,
            Self::Event(row) => row.zone(),
        }
    }
}

impl Filterable for GroupValues<'_> {
    fn any_column(
        &self,
        covers: impl Fn(&str) -> bool,
        test: &mut impl FnMut(Option<Field>, Json<'_>) -> bool,
    ) -> bool {
        match self {
            Self::Columns { fields, .. } => {
                for &field in *fields {
                    if covers(field.path())
                        && let Some(token) = self.token(field)
                        && test(Some(field), Json::from_valid(&token))
                    {
                        return true;
                    }
                }
                false
            }
            Self::Event(row) => row.any_column(covers, test),
        }
    }
}

/// One or more events that are alike in what a [`GroupBy`] asks for.
pub(super) struct EventGroup<'a> {
    pub values: GroupValues<'a>,
    /// The time of the earliest event, or `None` if some event has no time.
    pub time: Option<Millis>,
    pub events: usize,
}

/// A division of time into periods of equal length.
#[derive(Clone, Copy)]
pub(super) struct PeriodGrid {
    /// The start of any one of the periods.
    pub origin: Millis,
    pub length: Millis,
}

/// What the events within a group must have in common.
#[derive(Default)]
pub(super) struct GroupBy<'a> {
    pub fields: Vec<&'a Selector>,
    pub periods: Option<PeriodGrid>,
}

impl Archive {
    /// Returns the fields that `selectors` read, or `None` if any of those has no column.
    pub(super) fn columns_for(&self, selectors: &[&Selector]) -> Option<Vec<Field>> {
        let mut fields = Vec::new();
        for key in self.summary.fields.iter() {
            if selectors.iter().any(|selector| selector.scope.covers(key)) {
                let field = Field::from_path(key).filter(|&field| schema::has_column(field))?;
                fields.push(field);
            }
        }
        Some(fields)
    }

    /// Calls `visit` with groups that together hold every match exactly once. Several groups may have equal values.
    pub(super) fn visit_groups(
        &self,
        selection: &Selection,
        group_by: &GroupBy<'_>,
        cancel: &Cancel,
        mut visit: impl FnMut(EventGroup<'_>),
    ) -> Result<()> {
        let bounds = self.bounds(selection, cancel)?;

        // The certain matches need only the columns that the caller groups by.
        let remaining = match self.columns_for(&group_by.fields) {
            Some(fields) => {
                self.group_on_server(
                    &bounds.certain,
                    &fields,
                    group_by.periods,
                    cancel,
                    &mut visit,
                )?;
                bounds.undecided()
            }
            None => bounds.possible,
        };
        if remaining.is_never() {
            return Ok(());
        }

        // The other candidates can be tested a group at a time, if they are grouped by the filter's fields as well.
        let terms = selection.filter.expr.terms();
        let mut selectors = group_by.fields.clone();
        selectors.extend(terms.iter().map(|signed| &signed.term.selector));
        if selection.subset == Subset::All
            && let Some(fields) = self.columns_for(&selectors)
        {
            let mut visit_if_matching = |group: EventGroup<'_>| {
                if selection.filter.matches(&group.values) {
                    visit(group);
                }
            };
            return self.group_on_server(
                &remaining,
                &fields,
                group_by.periods,
                cancel,
                &mut visit_if_matching,
            );
        }

        self.visit_single_events(selection, &remaining, cancel, &mut visit)
    }

    /// Has the server group the events that meet `condition`, and calls `visit` with each group.
    fn group_on_server(
        &self,
        condition: &Sql,
        fields: &[Field],
        periods: Option<PeriodGrid>,
        cancel: &Cancel,
        visit: &mut dyn FnMut(EventGroup<'_>),
    ) -> Result<()> {
        if condition.is_never() {
            return Ok(());
        }

        let query = group_query(&self.visible(condition), fields, periods);
        let mut response = self.client.select(&query, cancel)?;
        let mut tokens = vec![String::new(); fields.len()];
        while response.next_row()? {
            let events = response.read_count()?;
            let min_time = response.read_i64()?;
            for token in &mut tokens {
                response.read_str()?.clone_into(token);
                if !token.is_empty() && Json::parse(token).is_none() {
                    return Err(response.malformed_error());
                }
            }

            // Without `GROUP BY`, the server returns a row even for no events.
            if events > 0 {
                visit(EventGroup {
                    values: GroupValues::Columns {
                        fields,
                        tokens: &tokens,
                        zone: &self.scope.zone,
                    },
                    time: (min_time != Key::UNTIMED).then_some(min_time),
                    events,
                });
            }
        }
        Ok(())
    }

    /// Fetches the events that meet `candidates`, and calls `visit` with each match as a group of one.
    fn visit_single_events(
        &self,
        selection: &Selection,
        candidates: &Sql,
        cancel: &Cancel,
        visit: &mut dyn FnMut(EventGroup<'_>),
    ) -> Result<()> {
        let clauses = sql!("WHERE {}", self.visible(candidates));
        self.stream(&clauses, cancel, &mut |rows| {
            for row in keep_matches(selection, &rows).iter() {
                visit(EventGroup {
                    values: GroupValues::Event(row),
                    time: row.time(),
                    events: 1,
                });
            }
            Ok(())
        })
    }
}

/// Returns the query for each group's size, its earliest time and its values of `fields`.
fn group_query(condition: &Sql, fields: &[Field], periods: Option<PeriodGrid>) -> Sql {
    let mut keys: Vec<String> = fields.iter().map(|&field| column_name(field)).collect();
    let value_columns: String = keys.iter().map(|column| format!(", {column}")).collect();
    if let Some(PeriodGrid { origin, length }) = periods {
        keys.push(format!(
            "time - positiveModulo(time - ({origin}), {length})"
        ));
    }

    let group_by = if keys.is_empty() {
        String::new()
    } else {
        format!("GROUP BY {}", keys.join(", "))
    };
    sql!(
        "count(), min(time){value_columns} FROM events FINAL WHERE {} {group_by}",
        condition
    )
}
