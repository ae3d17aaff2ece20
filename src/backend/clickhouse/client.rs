//! A blocking client for ClickHouse's HTTP interface.
//!
//! Requests run on an async runtime inside, so that a wait can be cancelled. Only inserts send settings to the
//! server. That rules out tuning single queries, but lets an account with `readonly=1` run them all.

use super::{
    ArchiveError, ArchiveLocation, ArchiveLogin,
    error::{find_exception, root_cause},
    sql::{Sql, sql},
};
use crate::{
    backend::Cancel,
    net::{Route, http_client},
};
use anyhow::{Context, Result, bail, ensure};
use bytes::Bytes;
use reqwest::{RequestBuilder, Response, header};
use secrecy::ExposeSecret;
use std::{
    fmt,
    sync::Arc,
    time::{Duration, Instant},
};
use tokio::{runtime, time::timeout};

/// The first long-term release that has every function and setting that this program uses.
const MIN_SERVER_VERSION: ServerVersion = ServerVersion { year: 24, month: 3 };
/// How often a wait checks whether it has been cancelled.
const CANCEL_CHECK_INTERVAL: Duration = Duration::from_millis(25);
/// A server sends nothing while it sorts or counts, which may take long.
const QUERY_TIMEOUT: Duration = Duration::from_secs(3600);
/// For statements that a healthy server answers at once.
const SHORT_TIMEOUT: Duration = Duration::from_secs(30);
const INSERT_TIMEOUT: Duration = Duration::from_secs(300);

#[derive(PartialEq, PartialOrd)]
struct ServerVersion {
    year: u32,
    month: u32,
}

impl ServerVersion {
    /// Parses the first two numbers of a version such as `24.3.1.2672`.
    fn parse(text: &str) -> Option<Self> {
        let mut numbers = text.trim().split('.');
        Some(Self {
            year: numbers.next()?.parse().ok()?,
            month: numbers.next()?.parse().ok()?,
        })
    }
}

impl fmt::Display for ServerVersion {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}.{}", self.year, self.month)
    }
}

/// A client for one database. It is cheap to clone, and clones share their connections.
#[derive(Clone)]
pub struct ClickHouseClient {
    http: reqwest::Client,
    login: Arc<ArchiveLogin>,
    runtime: runtime::Handle,
    /// The limit for each single wait on the server, and not for a whole streamed response.
    timeout: Duration,
}

impl ClickHouseClient {
    /// Logs in. Returns an error if the server is too old.
    pub fn connect(login: ArchiveLogin) -> Result<Self> {
        let runtime = runtime::Builder::new_current_thread()
            .enable_all()
            .build()?;
        let address = &login.location.address;
        let http = http_client(
            address,
            &Route::for_address(address)?,
            login.ca_file.as_deref(),
        )?;
        let client = Self {
            http,
            login: Arc::new(login),
            runtime: runtime.handle().clone(),
            timeout: QUERY_TIMEOUT,
        };

        // This thread drives the connections even while nobody waits for them, so that a closed one is noticed.
        std::thread::spawn(move || runtime.block_on(std::future::pending::<()>()));

        client
            .with_short_timeout()
            .check_version()
            .with_context(|| client.location().name())?;
        Ok(client)
    }

    /// Returns the server and the database that this client uses.
    pub fn location(&self) -> &ArchiveLocation {
        &self.login.location
    }

    /// Returns a client for statements that take no time, so that a server that hangs is soon noticed.
    pub(super) fn with_short_timeout(&self) -> Self {
        self.with_timeout(SHORT_TIMEOUT)
    }

    /// Returns a client that gives up when the server has been silent for `timeout`.
    pub(super) fn with_timeout(&self, timeout: Duration) -> Self {
        Self {
            timeout,
            ..self.clone()
        }
    }

    fn check_version(&self) -> Result<()> {
        let cancel = Cancel::default();
        let response = self.send(self.request().body("SELECT version()"), &cancel)?;
        let text = self.wait(response.text(), &cancel)?.unwrap_or_default();

        let Some(version) = ServerVersion::parse(&text) else {
            bail!("this is not ClickHouse's HTTP port, which is usually 8443 or 8123");
        };
        ensure!(
            version >= MIN_SERVER_VERSION,
            "ClickHouse {version} is too old: an archive needs {MIN_SERVER_VERSION} or later"
        );
        Ok(())
    }

    fn request(&self) -> RequestBuilder {
        self.http
            .post(self.location().address.url(""))
            .basic_auth(&self.login.user, Some(self.login.password.expose_secret()))
            .header(header::ACCEPT_ENCODING, "identity")
    }

    /// Starts a request in the archive's database, with the parameters of `statement`. The caller adds its text.
    pub(super) fn database_request(&self, statement: &Sql) -> RequestBuilder {
        let parameters: Vec<_> = statement
            .parameters
            .iter()
            .map(|(name, value)| (format!("param_{name}"), value))
            .collect();
        self.request()
            .query(&[("database", &self.location().database)])
            .query(&parameters)
    }

    /// Blocks until `future` is ready. Returns an error on cancellation or at the timeout.
    pub(super) fn wait<T>(&self, future: impl Future<Output = T>, cancel: &Cancel) -> Result<T> {
        let mut future = std::pin::pin!(future);
        let started = Instant::now();
        self.runtime.block_on(async {
            while started.elapsed() < self.timeout {
                cancel.check()?;
                if let Ok(output) = timeout(CANCEL_CHECK_INTERVAL, &mut future).await {
                    return Ok(output);
                }
            }
            let seconds = self.timeout.as_secs();
            bail!(ArchiveError::Unreachable(format!(
                "no answer for {seconds} s"
            )))
        })
    }

    /// Sends `request`, and returns the response once its headers show success. Its body may still hold an exception.
    pub(super) fn send(&self, request: RequestBuilder, cancel: &Cancel) -> Result<Response> {
        let response = self
            .wait(async { request.send().await }, cancel)?
            .map_err(|error| ArchiveError::Unreachable(root_cause(error)))?;

        let status = response.status();
        let has_exception = response
            .headers()
            .contains_key("x-clickhouse-exception-code");
        if status.is_success() && !has_exception {
            return Ok(response);
        }

        let body = self.wait(response.bytes(), cancel)?.unwrap_or_default();
        bail!(ArchiveError::from_response(status, &body))
    }

    /// Sends `request`, which has succeeded only if its whole response arrives with no exception in it.
    fn run_to_completion(&self, request: RequestBuilder) -> Result<()> {
        let cancel = Cancel::default();
        let response = self.send(request, &cancel)?;
        let status = response.status();
        let body = self
            .wait(response.bytes(), &cancel)?
            .map_err(|error| ArchiveError::BrokenOff(root_cause(error)))?;
        ensure!(
            find_exception(&body).is_none(),
            ArchiveError::from_response(status, &body)
        );
        Ok(())
    }

    /// Runs `statement` in the archive's database, and discards its result.
    pub(super) fn execute(&self, statement: &Sql) -> Result<()> {
        let request = self.database_request(statement);
        self.run_to_completion(request.body(statement.text.clone()))
    }

    /// Runs a statement that does not need the archive's database, such as the one that creates it.
    pub(super) fn execute_without_database(&self, statement: String) -> Result<()> {
        self.run_to_completion(self.request().body(statement))
    }

    /// Inserts `rows`, which are in the RowBinary format. Returns once every shard has stored its share.
    pub(super) fn insert(&self, table_and_columns: &str, rows: Bytes) -> Result<()> {
        let settings = [
            ("distributed_foreground_insert", "1"),
            ("async_insert", "0"),
            // The table deduplicates rows. The server must not drop a block that it remembers from before an erasure.
            ("insert_deduplicate", "0"),
            ("max_partitions_per_insert_block", "0"),
        ];
        let statement = sql!("INSERT INTO {table_and_columns} FORMAT RowBinary");
        let request = self
            .database_request(&statement)
            .query(&[("query", &statement.text)])
            .query(&settings)
            .body(rows);
        self.with_timeout(INSERT_TIMEOUT).run_to_completion(request)
    }
}
