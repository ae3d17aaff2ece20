//! The keys and values that the archive's events may have.

use crate::{
    backend::{
        Cancel,
        clickhouse::{ClickHouseClient, schema, sql::sql},
    },
    event::{Field, json::Json},
};
use anyhow::Result;
use foldhash::HashMap;
use std::sync::Arc;

/// The most distinct values that are fetched for one field.
pub(super) const MAX_VALUES: usize = 5000;

/// The values of some fields as their columns have them; `None` where they are too many.
pub(super) type KnownValues = HashMap<Field, Option<Arc<Vec<String>>>>;

pub(super) struct Vocabulary {
    pub keys: Vec<Arc<str>>,
    /// Of every field that should have few.
    pub values: KnownValues,
    pub has_unnamed: bool,
    pub has_several_tenants: bool,
}

impl Vocabulary {
    pub fn of(client: &ClickHouseClient) -> Result<Self> {
        let most = MAX_VALUES + 1;
        let query = sql!(
            "key, value FROM vocabulary GROUP BY key, value ORDER BY key, value LIMIT {most} BY key"
        );
        let rows = client.list(&query, &Cancel::default(), |row| {
            Ok((row.text()?.to_owned(), row.text()?.to_owned()))
        })?;
        let values_of = |field: Field| {
            let own = rows
                .iter()
                .filter(|(key, value)| key == field.path() && Json::parse(value).is_some());
            let values: Vec<String> = own
                .map(|(_, value)| value.clone())
                .chain([String::new()])
                .collect();
            (
                field,
                (values.len() <= MAX_VALUES).then(|| Arc::new(values)),
            )
        };
        let has_several = |field: Field| {
            rows.iter()
                .filter(|(key, value)| key == field.path() && !value.is_empty())
                .count()
                > 1
        };
        Ok(Self {
            has_several_tenants: has_several(Field::TenantName) || has_several(Field::TenantId),
            keys: rows
                .iter()
                .filter(|(_, value)| value.is_empty())
                .map(|(key, _)| key.as_str().into())
                .collect(),
            values: schema::columned_fields()
                .filter(|&field| schema::has_few_values(field))
                .map(values_of)
                .collect(),
            has_unnamed: rows
                .iter()
                .any(|(key, value)| key == Field::Subject.path() && value == schema::UNNAMED),
        })
    }
}
