//! Stores events. An insert may be repeated at any time, since the table folds repeats.

mod encoder;

pub use encoder::{Encoder, Insert};

use super::{
    ClickHouseClient, schema,
    sql::{MAX_NUMBERS, Sql, sql},
};
use crate::{backend::Cancel, event::time::Millis};
use anyhow::{Context, Result};
use foldhash::HashSet;

#[derive(Clone)]
pub struct ArchiveWriter(ClickHouseClient);

impl ArchiveWriter {
    /// Makes the tables if they are missing.
    pub fn open(client: ClickHouseClient, cluster: Option<&str>) -> Result<Self> {
        schema::create(&client, cluster).with_context(|| client.location().name())?;
        Ok(Self(client))
    }

    pub fn encoder(&self) -> Result<Encoder> {
        let tenants = sql!("tenantname, tenantid FROM events GROUP BY tenantname, tenantid");
        Ok(Encoder::new(self.0.list(
            &tenants,
            &Cancel::default(),
            |row| Ok([row.text()?.to_owned(), row.text()?.to_owned()]),
        )?))
    }

    pub fn count(&self) -> Result<usize> {
        self.0.one(
            &sql!("count() FROM events FINAL"),
            &Cancel::default(),
            |row| row.count(),
        )
    }

    pub fn store(&self, insert: &Insert) -> Result<()> {
        if !insert.vocabulary.is_empty() {
            self.0
                .insert("vocabulary (key, value)", insert.vocabulary.clone())?;
        }
        let mut stored = HashSet::default();
        for keys in insert.other_identities().chunks(MAX_NUMBERS) {
            let among = Sql::all([
                Sql::is_among("time", keys.iter().map(|key| key.time)),
                Sql::is_among("identity", keys.iter().map(|key| key.arrival)),
            ]);
            stored.extend(self.0.list(
                &sql!("identity FROM events WHERE {}", among),
                &Cancel::default(),
                |row| row.u64(),
            )?);
        }
        let rows = insert.rows(stored);
        if rows.is_empty() {
            Ok(())
        } else {
            self.0.insert(&schema::insert_target(), rows)
        }
    }

    /// The instant from which `tenant` has not been read into the archive. The newest event cannot say, since it
    /// may have come from a webhook or a file.
    pub fn unread_from(&self, tenant: &str) -> Result<Option<Millis>> {
        let noted = sql!(
            "unread_from FROM progress FINAL WHERE tenant = {}",
            Sql::string(tenant)
        );
        Ok(self
            .0
            .list(&noted, &Cancel::default(), |row| row.i64())?
            .pop())
    }

    pub fn note_unread_from(&self, tenant: &str, instant: Millis) -> Result<()> {
        let mut row = Vec::new();
        encoder::put_text(&mut row, tenant);
        row.extend(instant.to_le_bytes());
        self.0.insert("progress (tenant, unread_from)", row.into())
    }
}
