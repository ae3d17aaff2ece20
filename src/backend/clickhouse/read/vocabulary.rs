//! Finds the keys and the distinct values that an archive's events have.
//!
//! The table `vocabulary` lists every key, and every value of the low-cardinality fields, so reading it saves scans of
//! the events. It may list more than the events have, but never less. The values of other fields are fetched on demand.

use super::{Archive, in_period};
use crate::{
    backend::{
        Cancel,
        clickhouse::{
            ClickHouseClient,
            response::QueryResponse,
            schema,
            sql::{Sql, sql},
        },
    },
    event::{Field, json::Json},
};
use anyhow::Result;
use foldhash::HashMap;
use std::sync::Arc;

/// The most distinct values that are fetched for one field.
const MAX_VALUES: usize = 5000;
/// One more row is fetched, to find out whether there are too many.
const ROW_LIMIT: usize = MAX_VALUES + 1;

/// The distinct values in a column: JSON, or an empty string for a missing value.
pub(super) type DistinctValues = Arc<Vec<String>>;
/// The values of some fields. `None` means that the field has more than [`MAX_VALUES`].
pub(super) type ValuesByField = HashMap<Field, Option<DistinctValues>>;

struct VocabularyRow {
    key: String,
    /// Empty in the row that only records that the key exists.
    value: String,
}

/// The contents of the table `vocabulary`.
pub(super) struct Vocabulary {
    /// The key of every field that any event has.
    pub keys: Vec<Arc<str>>,
    /// It has an entry for every low-cardinality field.
    pub values: ValuesByField,
    /// Whether some event has no `subject`.
    pub has_missing_uids: bool,
    pub has_several_tenants: bool,
}

impl Vocabulary {
    /// Reads the table.
    pub fn fetch(client: &ClickHouseClient) -> Result<Self> {
        let query = sql!(
            "key, value FROM vocabulary GROUP BY key, value ORDER BY key, value LIMIT {ROW_LIMIT} BY key"
        );
        let rows = client.select_all(&query, &Cancel::default(), |row| {
            Ok(VocabularyRow {
                key: row.read_string()?,
                value: row.read_string()?,
            })
        })?;

        let keys = rows
            .iter()
            .filter(|row| row.value.is_empty())
            .map(|row| row.key.as_str().into())
            .collect();
        let values = schema::fields_with_columns()
            .filter(|&field| schema::has_few_values(field))
            .map(|field| (field, column_values(&rows, field)))
            .collect();
        let has_missing_uids =
            listed_values(&rows, Field::Subject).any(|value| value == schema::MISSING_UID_MARKER);
        let has_several_tenants = listed_values(&rows, Field::TenantName).count() > 1
            || listed_values(&rows, Field::TenantId).count() > 1;
        Ok(Self {
            keys,
            values,
            has_missing_uids,
            has_several_tenants,
        })
    }
}

fn listed_values(rows: &[VocabularyRow], field: Field) -> impl Iterator<Item = &str> {
    rows.iter()
        .filter(move |row| row.key == field.path() && !row.value.is_empty())
        .map(|row| row.value.as_str())
}

/// Returns the values that the column of `field` may hold, or `None` if they are too many.
fn column_values(rows: &[VocabularyRow], field: Field) -> Option<DistinctValues> {
    let mut values: Vec<String> = listed_values(rows, field)
        .filter(|value| Json::parse(value).is_some())
        .map(String::from)
        .collect();
    // Any event may lack the field.
    values.push(String::new());
    within_limit(values)
}

fn within_limit(values: Vec<String>) -> Option<DistinctValues> {
    (values.len() <= MAX_VALUES).then(|| Arc::new(values))
}

impl Archive {
    /// Fetches the values of `field` in the events that meet `condition`. Returns `None` if they are too many.
    pub(super) fn fetch_distinct_values(
        &self,
        field: Field,
        condition: &Sql,
        cancel: &Cancel,
    ) -> Result<Option<DistinctValues>> {
        let column = schema::column_name(field);
        // Unlike `GROUP BY`, `DISTINCT` stops at the limit.
        let query = sql!(
            "{column} FROM (SELECT DISTINCT {column} FROM events WHERE {} LIMIT {ROW_LIMIT})",
            Sql::all([in_period(self.scope.period), condition.clone()])
        );
        let values = self
            .client
            .select_all(&query, cancel, QueryResponse::read_string)?;
        Ok(within_limit(values))
    }

    /// Returns every value of `field`, or `None` if they are too many. The result is cached for this snapshot.
    pub(super) fn all_values(
        &self,
        field: Field,
        cancel: &Cancel,
    ) -> Result<Option<DistinctValues>> {
        if let Ok(cache) = self.cached_values.lock()
            && let Some(values) = cache.get(&field)
        {
            return Ok(values.clone());
        }

        let values = self.fetch_distinct_values(field, &Sql::always(), cancel)?;
        if let Ok(mut cache) = self.cached_values.lock() {
            cache.insert(field, values.clone());
        }
        Ok(values)
    }
}
