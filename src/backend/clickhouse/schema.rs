//! The tables, and what each column means. A change to either needs a new [`VERSION`] and a migration.

use super::{
    ArchiveError, ClickHouseClient,
    login::is_plain_name,
    sql::{Sql, sql},
};
use crate::{backend::Cancel, event::Field, text::fold};

use anyhow::{Result, bail, ensure};
use xxhash_rust::xxh3::xxh3_64;

const VERSION: u32 = 1;
const COMMENT: &str = "consent-explorer schema ";

/// The fields whose values, as JSON, are also in a column of their own. It is empty for a missing or null value.
/// The others are nearly unique, and would double the size.
#[rustfmt::skip]
const FEW_VALUED: [Field; 39] = { use Field::*; [
    Action, Result, State, ExternalUser, PurposeName, PurposeId, PurposeVersion, AttributeName, AttributeId,
    AccessName, AccessId, Application, Target, ActorType, Client, GrantType, Realm, RecordCity, RecordCountryName,
    RecordCountry, RecordContinent, RequestCity, RequestRegion, RequestCountryName, RequestCountry, RequestContinent,
    Latitude, Longitude, Asn, Network, EventType, Resource, TenantName, TenantId, Service, DataCentre, Year, Month, Day,
] };
const MANY_VALUED: [Field; 6] = [
    Field::Username,
    Field::Subject,
    Field::Origin,
    Field::RecordIp,
    Field::Attributes,
    Field::Modified,
];

/// The fields that are found through a [`lookup_hash`] of their value, and the columns of those.
pub const HASHED: [(Field, &str); 4] = [
    (Field::Subject, "subject_hash"),
    (Field::Username, "user_hash"),
    (Field::ConsentId, "consent_hash"),
    (Field::Id, "id_hash"),
];
/// The hash of a value that is missing or empty.
pub const NO_VALUE: u32 = 0;
/// The hash of every array or object. A lookup must take these too.
pub const CONTAINER: u32 = 1;

/// In `vocabulary`, this value of the subject's key says that some event has no UID.
pub const UNNAMED: &str = "null";

/// The column `terms` is a hash of these, which are all that a `Catalog` reads.
#[rustfmt::skip]
pub const TERMS: [Field; 11] = { use Field::*; [
    TenantName, TenantId, EventType, PurposeId, PurposeName, Target, PurposeVersion, AttributeId, AttributeName,
    AccessId, AccessName,
] };

pub fn lookup_hash(text: &str) -> u32 {
    if text.is_empty() {
        NO_VALUE
    } else {
        (xxh3_64(fold(text).as_bytes()) as u32).max(CONTAINER + 1)
    }
}

pub fn columned_fields() -> impl Iterator<Item = Field> {
    FEW_VALUED.into_iter().chain(MANY_VALUED)
}

pub fn has_column(field: Field) -> bool {
    columned_fields().any(|own| own == field)
}

pub fn has_few_values(field: Field) -> bool {
    FEW_VALUED.contains(&field)
}

pub fn column(field: Field) -> String {
    field.path().replace('.', "_").replace('@', "")
}

/// The columns that an insert gives, in its order, with their types.
fn given_columns() -> Vec<(String, &'static str)> {
    let own = [
        // `Key::UNTIMED` for an event without one.
        ("time", "Int64 CODEC(Delta, ZSTD)"),
        // Equal for an event and its repeats.
        ("identity", "UInt64"),
        ("terms", "UInt64 CODEC(ZSTD)"),
        // A bit for each documented field that it has, by its place in the field catalogue.
        ("present", "UInt64 CODEC(ZSTD)"),
        // The case-folded text of those values whose JSON is not their text in ASCII.
        ("folded", "String CODEC(ZSTD)"),
        ("raw", "String CODEC(ZSTD)"),
    ];
    let kind = |field| {
        if has_few_values(field) {
            "LowCardinality(String) CODEC(ZSTD)"
        } else {
            "String CODEC(ZSTD)"
        }
    };
    let own = own
        .into_iter()
        .chain(HASHED.map(|(_, name)| (name, "UInt32")))
        .map(|(name, kind)| (name.into(), kind));
    own.chain(columned_fields().map(|field| (column(field), kind(field))))
        .collect()
}

pub fn insert_target() -> String {
    format!(
        "events ({})",
        given_columns()
            .into_iter()
            .map(|(name, _)| name)
            .collect::<Vec<_>>()
            .join(", ")
    )
}

struct TableSchema {
    name: &'static str,
    columns: String,
    /// Of the rows with one sorting key, that with the highest value in this column stays.
    version: &'static str,
    layout: &'static str,
    sharding_key: &'static str,
}

fn tables() -> [TableSchema; 3] {
    let given: String = given_columns()
        .iter()
        .map(|(name, kind)| format!("{name} {kind}, "))
        .collect();
    let indexes: String = HASHED
        .map(|(_, name)| format!(", INDEX by_{name} {name} TYPE bloom_filter(0.01) GRANULARITY 1"))
        .concat();
    let now = "toUInt64(toUnixTimestamp64Milli(now64(3)))";
    [
        // Each key that an event has had, with an empty value, and each value of a field that has few. It is written
        // before the events, so it may hold more than they do, and never less. It spares every question some scans.
        TableSchema {
            name: "vocabulary",
            columns: format!("key String, value String, noted UInt64 DEFAULT {now}"),
            version: "noted",
            layout: "ORDER BY (key, value)",
            sharding_key: "cityHash64(key)",
        },
        // For each tenant, the instant from which a collector still has to read it.
        TableSchema {
            name: "progress",
            columns: format!("tenant String, unread_from Int64, noted UInt64 DEFAULT {now}"),
            version: "noted",
            layout: "ORDER BY tenant",
            sharding_key: "cityHash64(tenant)",
        },
        TableSchema {
            name: "events",
            columns: format!(
                "{given}inserted UInt64 DEFAULT {now} CODEC(ZSTD), seniority UInt64 DEFAULT bitNot(inserted) CODEC(ZSTD), \
                 INDEX by_inserted inserted TYPE minmax GRANULARITY 1{indexes}"
            ),
            // The first copy stays, as it does among files.
            version: "seniority",
            layout: "PARTITION BY toYYYYMM(toDateTime(greatest(0, least(intDiv(time, 1000), 4000000000)), 'UTC')) \
                     ORDER BY (time, identity) \
                     SETTINGS index_granularity = 2048, min_compress_block_size = 1048576, max_compress_block_size = 4194304",
            sharding_key: "subject_hash",
        },
    ]
}

impl TableSchema {
    fn statements(&self, database: &str, cluster: Option<&str>) -> Vec<Sql> {
        let Self {
            name,
            columns,
            version,
            layout,
            sharding_key,
        } = self;
        let comment = format!("COMMENT '{COMMENT}{VERSION}'");
        let Some(cluster) = cluster else {
            return vec![sql!(
                "CREATE TABLE IF NOT EXISTS {name} ({columns}) ENGINE = ReplacingMergeTree({version}) {layout} {comment}"
            )];
        };
        let local = format!("`{database}`.{name}_local");
        vec![
            sql!(
                "CREATE TABLE IF NOT EXISTS {local} ON CLUSTER '{cluster}' ({columns}) ENGINE = \
                 ReplicatedReplacingMergeTree('/clickhouse/tables/{{shard}}/{database}/{name}', '{{replica}}', {version}) {layout} {comment}"
            ),
            sql!(
                "CREATE TABLE IF NOT EXISTS `{database}`.{name} ON CLUSTER '{cluster}' AS {local} \
                 ENGINE = Distributed('{cluster}', '{database}', '{name}_local', {sharding_key}) {comment}"
            ),
        ]
    }
}

/// Refuses a table that is missing, forbidden, someone else's or of a later release. Gives its engine.
pub fn check(client: &ClickHouseClient) -> Result<String> {
    let (client, cancel) = (client.impatient(), &Cancel::default());
    // Only a read tells a missing table from a missing right.
    client.list(&sql!("1 FROM events LIMIT 0"), cancel, |_| Ok(()))?;
    let about = sql!(
        "comment, engine FROM system.tables WHERE database = currentDatabase() AND name = 'events'"
    );
    let (comment, engine) = client.one(&about, cancel, |row| {
        Ok((row.text()?.to_owned(), row.text()?.to_owned()))
    })?;
    match comment
        .strip_prefix(COMMENT)
        .and_then(|version| version.parse::<u32>().ok())
    {
        Some(VERSION) => Ok(engine),
        Some(version) => bail!(
            "the archive has schema {version}, and this release knows only {VERSION}: upgrade consent-explorer"
        ),
        None => bail!(
            "the table `events` in this database was not made by consent-explorer: name another database"
        ),
    }
}

/// Makes what is missing. An account that finds it all there needs no right to create.
pub fn create(client: &ClickHouseClient, cluster: Option<&str>) -> Result<()> {
    ensure!(
        cluster.is_none_or(is_plain_name),
        "--cluster takes a name of letters, digits, _ and -"
    );
    match check(client) {
        Err(error) if matches!(error.downcast_ref(), Some(ArchiveError::NoTable)) => {}
        Ok(engine) if cluster.is_some() && engine != "Distributed" => {
            bail!(
                "this archive was made without --cluster: import it into another database with --archive"
            )
        }
        checked => return checked.map(drop),
    }
    let database = &client.location().database;
    if cluster.is_some() || client.execute(&sql!("SELECT 1")).is_err() {
        let on_cluster = cluster
            .map(|cluster| format!(" ON CLUSTER '{cluster}'"))
            .unwrap_or_default();
        client.execute_outside(format!(
            "CREATE DATABASE IF NOT EXISTS `{database}`{on_cluster}"
        ))?;
    }
    tables()
        .iter()
        .flat_map(|table| table.statements(database, cluster))
        .try_for_each(|statement| client.execute(&statement))?;
    check(client).map(drop)
}
