//! Defines the archive's tables, creates them, and checks that existing ones are compatible.
//!
//! `events` holds each event's exact bytes in the column `raw`, beside columns that this program derives from them so
//! that the server can narrow a search. Nearly unique fields have no column, which keeps the table small and makes
//! searching them slower. Any change to a table, or to what a column means, needs a new [`VERSION`] and a migration.

use super::{
    ArchiveError, ClickHouseClient,
    login::is_plain_name,
    sql::{Sql, sql},
};
use crate::{backend::Cancel, event::Field, text::fold};
use anyhow::{Result, bail, ensure};
use xxhash_rust::xxh3::xxh3_64;

const VERSION: u32 = 1;
/// Each table's comment is this prefix followed by the version.
const COMMENT_PREFIX: &str = "consent-explorer schema ";

/// The fields that have a column and few distinct values, all of which are also listed in the table `vocabulary`.
const LOW_CARDINALITY_FIELDS: [Field; 39] = [
    Field::Action,
    Field::Result,
    Field::State,
    Field::ExternalUser,
    Field::PurposeName,
    Field::PurposeId,
    Field::PurposeVersion,
    Field::AttributeName,
    Field::AttributeId,
    Field::AccessName,
    Field::AccessId,
    Field::Application,
    Field::Target,
    Field::ActorType,
    Field::Client,
    Field::GrantType,
    Field::Realm,
    Field::RecordCity,
    Field::RecordCountryName,
    Field::RecordCountry,
    Field::RecordContinent,
    Field::RequestCity,
    Field::RequestRegion,
    Field::RequestCountryName,
    Field::RequestCountry,
    Field::RequestContinent,
    Field::Latitude,
    Field::Longitude,
    Field::Asn,
    Field::Network,
    Field::EventType,
    Field::Resource,
    Field::TenantName,
    Field::TenantId,
    Field::Service,
    Field::DataCentre,
    Field::Year,
    Field::Month,
    Field::Day,
];
/// The fields that have a column although they have many distinct values.
const HIGH_CARDINALITY_FIELDS: [Field; 6] = [
    Field::Username,
    Field::Subject,
    Field::Origin,
    Field::RecordIp,
    Field::Attributes,
    Field::Modified,
];

/// The fields that are indexed by a [`lookup_hash`] of their value, each with the name of the column for that hash.
pub const HASH_COLUMNS: [(Field, &str); 4] = [
    (Field::Subject, "subject_hash"),
    (Field::Username, "user_hash"),
    (Field::ConsentId, "consent_hash"),
    (Field::Id, "id_hash"),
];
/// The hash of a value that is missing or empty.
pub const MISSING_VALUE_HASH: u32 = 0;
/// The hash of every array or object. Any value may be inside one, so a lookup must include this hash too.
pub const CONTAINER_HASH: u32 = 1;

/// The table `vocabulary` has this value under the subject's key if some event has no UID.
pub const MISSING_UID_MARKER: &str = "null";

/// The fields that say what a consent is for, which are all that a `Catalog` reads. The column `terms` is their hash.
pub const TERMS: [Field; 11] = [
    Field::TenantName,
    Field::TenantId,
    Field::EventType,
    Field::PurposeId,
    Field::PurposeName,
    Field::Target,
    Field::PurposeVersion,
    Field::AttributeId,
    Field::AttributeName,
    Field::AccessId,
    Field::AccessName,
];

/// Returns a case-insensitive hash of `text`. It is [`MISSING_VALUE_HASH`] only for empty text, and never [`CONTAINER_HASH`].
pub fn lookup_hash(text: &str) -> u32 {
    if text.is_empty() {
        MISSING_VALUE_HASH
    } else {
        (xxh3_64(fold(text).as_bytes()) as u32).max(CONTAINER_HASH + 1)
    }
}

/// Returns the fields that have a column, in the order of those columns.
///
/// Such a column holds the value as JSON, and is empty for a missing or null value. The other fields are nearly unique,
/// and columns for them would double the size of the table.
pub fn fields_with_columns() -> impl Iterator<Item = Field> {
    LOW_CARDINALITY_FIELDS
        .into_iter()
        .chain(HIGH_CARDINALITY_FIELDS)
}

/// Returns whether `field` has a column.
pub fn has_column(field: Field) -> bool {
    fields_with_columns().any(|candidate| candidate == field)
}

/// Returns whether the table `vocabulary` lists the values of `field`.
pub fn has_few_values(field: Field) -> bool {
    LOW_CARDINALITY_FIELDS.contains(&field)
}

/// Returns the name of the column for the [`lookup_hash`] of `field`, or `None` if the field is not indexed.
pub fn hash_column(field: Field) -> Option<&'static str> {
    HASH_COLUMNS
        .into_iter()
        .find(|&(hashed, _)| hashed == field)
        .map(|(_, name)| name)
}

/// Returns the name of the column for `field`, which exists only if [`has_column`] says so.
pub fn column_name(field: Field) -> String {
    field.path().replace('.', "_").replace('@', "")
}

struct ColumnSchema {
    name: String,
    sql_type: &'static str,
}

impl ColumnSchema {
    fn new(name: &str, sql_type: &'static str) -> Self {
        Self {
            name: name.into(),
            sql_type,
        }
    }
}

/// Returns the columns of `events` that an insert supplies, in the order in which the encoder writes them.
fn inserted_columns() -> Vec<ColumnSchema> {
    let mut columns = vec![
        // Milliseconds since the epoch, or `Key::UNTIMED` for an event without a time.
        ColumnSchema::new("time", "Int64 CODEC(Delta, ZSTD)"),
        // A hash that is equal for an event and its duplicates.
        ColumnSchema::new("identity", "UInt64"),
        ColumnSchema::new("terms", "UInt64 CODEC(ZSTD)"),
        // A bit for each documented field that the event has, by its index in the field catalogue.
        ColumnSchema::new("present", "UInt64 CODEC(ZSTD)"),
        // The case-folded text of those values whose JSON is not their text in ASCII.
        ColumnSchema::new("folded", "String CODEC(ZSTD)"),
        ColumnSchema::new("raw", "String CODEC(ZSTD)"),
    ];
    for (_, name) in HASH_COLUMNS {
        columns.push(ColumnSchema::new(name, "UInt32"));
    }
    for field in fields_with_columns() {
        let sql_type = if has_few_values(field) {
            "LowCardinality(String) CODEC(ZSTD)"
        } else {
            "String CODEC(ZSTD)"
        };
        columns.push(ColumnSchema::new(&column_name(field), sql_type));
    }
    columns
}

/// Returns the table name and the column list for an `INSERT` of events.
pub fn insert_target() -> String {
    let names: Vec<String> = inserted_columns()
        .into_iter()
        .map(|column| column.name)
        .collect();
    format!("events ({})", names.join(", "))
}

struct TableSchema {
    name: &'static str,
    /// The definitions of the columns and indexes.
    columns: String,
    /// Among rows with the same sorting key, the server keeps the one with the highest value in this column.
    version_column: &'static str,
    /// The clauses for partitioning, sorting and settings.
    layout: &'static str,
    sharding_key: &'static str,
}

fn tables() -> [TableSchema; 3] {
    let event_columns: String = inserted_columns()
        .iter()
        .map(|column| format!("{} {}, ", column.name, column.sql_type))
        .collect();
    let indexes: String = HASH_COLUMNS
        .map(|(_, name)| format!(", INDEX by_{name} {name} TYPE bloom_filter(0.01) GRANULARITY 1"))
        .concat();
    let now = "toUInt64(toUnixTimestamp64Milli(now64(3)))";

    [
        // Every key that an event has had, with an empty value, and every value of the low-cardinality fields. It saves
        // each query some scans. It is written before the events, so it may hold more than they do, but never less.
        TableSchema {
            name: "vocabulary",
            columns: format!("key String, value String, noted UInt64 DEFAULT {now}"),
            version_column: "noted",
            layout: "ORDER BY (key, value)",
            sharding_key: "cityHash64(key)",
        },
        // For each tenant, the instant from which a collector still has to read it.
        TableSchema {
            name: "progress",
            columns: format!("tenant String, unread_from Int64, noted UInt64 DEFAULT {now}"),
            version_column: "noted",
            layout: "ORDER BY tenant",
            sharding_key: "cityHash64(tenant)",
        },
        TableSchema {
            name: "events",
            columns: format!(
                "{event_columns}inserted UInt64 DEFAULT {now} CODEC(ZSTD), seniority UInt64 DEFAULT bitNot(inserted) CODEC(ZSTD), \
                 INDEX by_inserted inserted TYPE minmax GRANULARITY 1{indexes}"
            ),
            // The first copy stays, as it does among files.
            version_column: "seniority",
            layout: "PARTITION BY toYYYYMM(toDateTime(greatest(0, least(intDiv(time, 1000), 4000000000)), 'UTC')) \
                     ORDER BY (time, identity) \
                     SETTINGS index_granularity = 2048, min_compress_block_size = 1048576, max_compress_block_size = 4194304",
            sharding_key: "subject_hash",
        },
    ]
}

impl TableSchema {
    /// Returns the statements that create the table. On a cluster, that is a replicated table on every node and a
    /// distributed table over those.
    fn create_statements(&self, database: &str, cluster: Option<&str>) -> Vec<Sql> {
        let Self {
            name,
            columns,
            version_column,
            layout,
            sharding_key,
        } = self;
        let comment = format!("COMMENT '{COMMENT_PREFIX}{VERSION}'");
        let Some(cluster) = cluster else {
            return vec![sql!(
                "CREATE TABLE IF NOT EXISTS {name} ({columns}) ENGINE = ReplacingMergeTree({version_column}) {layout} {comment}"
            )];
        };

        let local = format!("`{database}`.{name}_local");
        vec![
            sql!(
                "CREATE TABLE IF NOT EXISTS {local} ON CLUSTER '{cluster}' ({columns}) ENGINE = \
                 ReplicatedReplacingMergeTree('/clickhouse/tables/{{shard}}/{database}/{name}', '{{replica}}', {version_column}) {layout} {comment}"
            ),
            sql!(
                "CREATE TABLE IF NOT EXISTS `{database}`.{name} ON CLUSTER '{cluster}' AS {local} \
                 ENGINE = Distributed('{cluster}', '{database}', '{name}_local', {sharding_key}) {comment}"
            ),
        ]
    }
}

/// Checks that the table `events` is usable, and returns the name of its engine.
///
/// It is an error if the table is missing, may not be read, was made by another program or has another schema version.
pub fn check(client: &ClickHouseClient) -> Result<String> {
    let client = client.with_short_timeout();
    let cancel = Cancel::default();

    // Only a read distinguishes a missing table from a missing grant.
    client.select_all(&sql!("1 FROM events LIMIT 0"), &cancel, |_| Ok(()))?;

    let query = sql!(
        "comment, engine FROM system.tables WHERE database = currentDatabase() AND name = 'events'"
    );
    let (comment, engine) = client.select_one(&query, &cancel, |row| {
        Ok((row.read_string()?, row.read_string()?))
    })?;

    let version = comment
        .strip_prefix(COMMENT_PREFIX)
        .and_then(|version| version.parse::<u32>().ok());
    match version {
        Some(VERSION) => Ok(engine),
        Some(version) => bail!(
            "the archive has schema {version}, and this release knows only {VERSION}: upgrade consent-explorer"
        ),
        None => bail!(
            "the table `events` in this database was not made by consent-explorer: name another database"
        ),
    }
}

/// Creates the database and the tables if they are missing. If they exist, the account needs no grant to create them.
pub fn create(client: &ClickHouseClient, cluster: Option<&str>) -> Result<()> {
    ensure!(
        cluster.is_none_or(is_plain_name),
        "--cluster takes a name of letters, digits, _ and -"
    );

    match check(client) {
        Ok(engine) => {
            ensure!(
                cluster.is_none() || engine == "Distributed",
                "this archive was made without --cluster: import it into another database with --archive"
            );
            Ok(())
        }
        Err(error) if matches!(error.downcast_ref(), Some(ArchiveError::NoTable)) => {
            create_tables(client, cluster)
        }
        Err(error) => Err(error),
    }
}

fn create_tables(client: &ClickHouseClient, cluster: Option<&str>) -> Result<()> {
    let database = &client.location().database;
    // Any statement fails in a database that does not exist. On a cluster, other nodes may still lack it.
    let may_lack_database = cluster.is_some() || client.execute(&sql!("SELECT 1")).is_err();
    if may_lack_database {
        let on_cluster = cluster
            .map(|cluster| format!(" ON CLUSTER '{cluster}'"))
            .unwrap_or_default();
        client.execute_without_database(format!(
            "CREATE DATABASE IF NOT EXISTS `{database}`{on_cluster}"
        ))?;
    }

    for table in tables() {
        for statement in table.create_statements(database, cluster) {
            client.execute(&statement)?;
        }
    }
    check(client)?;
    Ok(())
}
