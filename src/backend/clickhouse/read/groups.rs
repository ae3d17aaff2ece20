//! Counts on the server: it groups events by their values, and each group is labelled here as one event would be.

use super::{Archive, events::judged};
use crate::{
    backend::{
        Cancel, Selection, Subset,
        clickhouse::{
            schema::{self, column},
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

/// What the events of a group have in common.
pub(super) enum GroupValues<'a> {
    Values {
        fields: &'a [Field],
        tokens: &'a [String],
        zone: &'a Zone,
    },
    Event(Row<'a>),
}

impl Fields for GroupValues<'_> {
    fn token(&self, field: Field) -> Option<Cow<'_, str>> {
        match self {
            Self::Values { fields, tokens, .. } => {
                Some(&*tokens[fields.iter().position(|&own| own == field)?])
                    .filter(|token| !token.is_empty())
                    .map(Cow::Borrowed)
            }
            Self::Event(row) => row.token(field),
        }
    }

    fn zone(&self) -> &Zone {
        match self {
            Self::Values { zone, .. } => zone,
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
            Self::Values { fields, .. } => fields.iter().any(|&field| {
                covers(field.path())
                    && self
                        .token(field)
                        .is_some_and(|token| test(Some(field), Json::scanned(&token)))
            }),
            Self::Event(row) => row.any_column(covers, test),
        }
    }
}

pub(super) struct EventGroup<'a> {
    pub common: GroupValues<'a>,
    /// That of its first event.
    pub time: Option<Millis>,
    pub events: usize,
}

/// What must be alike within a group.
#[derive(Default)]
pub(super) struct GroupBy<'a> {
    pub fields: Vec<&'a Selector>,
    /// The start of one period, and their length.
    pub period: Option<(Millis, Millis)>,
}

impl Archive {
    /// The fields that `selectors` read, if each has a column.
    pub(super) fn columns_for<'s>(
        &self,
        selectors: impl Iterator<Item = &'s Selector> + Clone,
    ) -> Option<Vec<Field>> {
        let read = self
            .summary
            .fields
            .iter()
            .filter(|key| selectors.clone().any(|selector| selector.scope.covers(key)));
        read.map(|key| Field::at(key).filter(|&field| schema::has_column(field)))
            .collect()
    }

    fn grouped(
        &self,
        among: &Sql,
        fields: &[Field],
        by: &GroupBy<'_>,
        cancel: &Cancel,
        each: &mut dyn FnMut(EventGroup<'_>),
    ) -> Result<()> {
        if among.is(false) {
            return Ok(());
        }
        let listed: String = fields
            .iter()
            .map(|&field| format!(", {}", column(field)))
            .collect();
        let period = by
            .period
            .map(|(start, length)| format!("time - positiveModulo(time - ({start}), {length})"));
        let keys: Vec<String> = fields
            .iter()
            .map(|&field| column(field))
            .chain(period)
            .collect();
        let grouping = if keys.is_empty() {
            String::new()
        } else {
            format!("GROUP BY {}", keys.join(", "))
        };
        let query = sql!(
            "count(), min(time){listed} FROM events FINAL WHERE {} {grouping}",
            self.visible(among)
        );
        let (mut reply, mut tokens) = (
            self.client.select(&query, cancel)?,
            vec![String::new(); fields.len()],
        );
        while reply.next_row()? {
            let (events, time) = (
                reply.count()?,
                Some(reply.i64()?).filter(|&time| time != Key::UNTIMED),
            );
            for token in &mut tokens {
                reply.text()?.clone_into(token);
                if !token.is_empty() && Json::parse(token).is_none() {
                    return Err(reply.garbled());
                }
            }
            if events > 0 {
                each(EventGroup {
                    common: GroupValues::Values {
                        fields,
                        tokens: &tokens,
                        zone: &self.scope.zone,
                    },
                    time,
                    events,
                });
            }
        }
        Ok(())
    }

    /// Hands `each` every match once, in some group. Events that the columns cannot group or judge come one by one.
    pub(super) fn each_group(
        &self,
        selection: &Selection,
        by: &GroupBy<'_>,
        cancel: &Cancel,
        mut each: impl FnMut(EventGroup<'_>),
    ) -> Result<()> {
        let (condition, terms) = (
            self.condition(selection, cancel)?,
            selection.filter.expr.terms(),
        );
        let asked = by.fields.iter().copied();
        let mut left = condition.maybe.clone();
        if let Some(fields) = self.columns_for(asked.clone()) {
            self.grouped(&condition.sure, &fields, by, cancel, &mut each)?;
            left = condition.doubtful();
        }
        match self.columns_for(asked.chain(terms.iter().map(|(term, _)| &term.selector))) {
            _ if left.is(false) => Ok(()),
            Some(fields) if selection.subset == Subset::All => {
                self.grouped(&left, &fields, by, cancel, &mut |group| {
                    if selection.filter.matches(&group.common) {
                        each(group);
                    }
                })
            }
            _ => self.stream(
                &sql!("WHERE {}", self.visible(&left)),
                cancel,
                &mut |rows| {
                    judged(selection, &rows).iter().for_each(|row| {
                        each(EventGroup {
                            common: GroupValues::Event(row),
                            time: row.time(),
                            events: 1,
                        })
                    });
                    Ok(())
                },
            ),
        }
    }
}
