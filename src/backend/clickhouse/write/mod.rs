//! Stores events in an archive, and records how far each tenant has been read.
//!
//! An insert may be repeated at any time, because the table deduplicates rows by their time and their identity, which
//! is a hash of the event. So an import needs no transactions, but queries must read the table with `FINAL`.

mod encoder;

pub use encoder::{Encoder, Insert};

use super::{
    ClickHouseClient,
    response::QueryResponse,
    schema,
    sql::{MAX_NUMBERS, Sql, sql},
};
use crate::{backend::Cancel, event::time::Millis, store::Key};
use anyhow::{Context, Result};
use foldhash::HashSet;

/// Writes to an archive whose tables exist. It is cheap to clone.
#[derive(Clone)]
pub struct ArchiveWriter {
    client: ClickHouseClient,
}

impl ArchiveWriter {
    /// Opens the archive, and creates its tables if they are missing. With `cluster`, it creates them on every node.
    pub fn open(client: ClickHouseClient, cluster: Option<&str>) -> Result<Self> {
        schema::create(&client, cluster).with_context(|| client.location().name())?;
        Ok(Self { client })
    }

    /// Returns an encoder that knows how the stored events name their tenants, which it needs to detect duplicates.
    pub fn encoder(&self) -> Result<Encoder> {
        let query = sql!("tenantname, tenantid FROM events GROUP BY tenantname, tenantid");
        let tenants = self.client.select_all(&query, &Cancel::default(), |row| {
            Ok([row.read_string()?, row.read_string()?])
        })?;
        Ok(Encoder::new(tenants))
    }

    /// Counts the distinct events in the archive.
    pub fn count(&self) -> Result<usize> {
        let query = sql!("count() FROM events FINAL");
        self.client
            .select_one(&query, &Cancel::default(), QueryResponse::read_count)
    }

    /// Stores the events of `insert`, except those that are already stored with their tenant named differently.
    ///
    /// It is safe to call again after an error.
    pub fn store(&self, insert: &Insert) -> Result<()> {
        // The vocabulary goes first, so that it never lacks a value that a stored event has.
        if !insert.vocabulary.is_empty() {
            self.client
                .insert("vocabulary (key, value)", insert.vocabulary.clone())?;
        }

        let stored = self.stored_identities(&insert.other_identities())?;
        let rows = insert.rows(stored);
        if !rows.is_empty() {
            self.client.insert(&schema::insert_target(), rows)?;
        }
        Ok(())
    }

    /// Returns the identities of those of `keys` that are in the archive.
    fn stored_identities(&self, keys: &[Key]) -> Result<HashSet<u64>> {
        let cancel = Cancel::default();
        let mut stored = HashSet::default();
        for chunk in keys.chunks(MAX_NUMBERS) {
            let query = sql!("identity FROM events WHERE {}", Sql::in_keys(chunk));
            stored.extend(
                self.client
                    .select_all(&query, &cancel, QueryResponse::read_u64)?,
            );
        }
        Ok(stored)
    }

    /// Returns the instant from which `tenant` has not been read into the archive, or `None` if none is recorded.
    ///
    /// The newest event does not show this, since it may have come from a webhook or a file.
    pub fn unread_from(&self, tenant: &str) -> Result<Option<Millis>> {
        let query = sql!(
            "unread_from FROM progress FINAL WHERE tenant = {}",
            Sql::string(tenant)
        );
        let mut instants =
            self.client
                .select_all(&query, &Cancel::default(), QueryResponse::read_i64)?;
        Ok(instants.pop())
    }

    /// Records that `tenant` still has to be read from `instant` on.
    pub fn set_unread_from(&self, tenant: &str, instant: Millis) -> Result<()> {
        let mut row = Vec::new();
        encoder::put_text(&mut row, tenant);
        row.extend(instant.to_le_bytes());
        self.client
            .insert("progress (tenant, unread_from)", row.into())
    }
}
