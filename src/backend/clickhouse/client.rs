//! ClickHouse's HTTP interface. A question changes no setting, so an account with `readonly=1` may ask it.

use super::{
    ArchiveError, ArchiveLocation, ArchiveLogin,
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
    sync::Arc,
    time::{Duration, Instant},
};
use tokio::{runtime, time::timeout};

/// The first long-term release with every function and setting that is used.
const OLDEST_SERVER: (u32, u32) = (24, 3);
/// How soon a wait notices that its answer is no longer wanted.
const CANCEL_CHECK: Duration = Duration::from_millis(25);
/// A server sends nothing while it sorts or counts, which may take long.
const LONGEST_SILENCE: Duration = Duration::from_secs(3600);
/// For statements that take a server no time.
const SHORT_SILENCE: Duration = Duration::from_secs(30);
const INSERT_SILENCE: Duration = Duration::from_secs(300);

/// Cheap to clone.
#[derive(Clone)]
pub struct ClickHouseClient {
    http: reqwest::Client,
    login: Arc<ArchiveLogin>,
    runtime: runtime::Handle,
    patience: Duration,
}

impl ClickHouseClient {
    /// Logs in, and refuses a server that is too old.
    pub fn connect(login: ArchiveLogin) -> Result<Self> {
        let runtime = runtime::Builder::new_current_thread()
            .enable_all()
            .build()?;
        let address = &login.location.address;
        let http = http_client(address, &Route::to(address)?, login.ca_file.as_deref())?;
        let client = Self {
            http,
            login: Arc::new(login),
            runtime: runtime.handle().clone(),
            patience: LONGEST_SILENCE,
        };
        // Connections are served also while nobody waits for them, so that a closed one is noticed.
        std::thread::spawn(move || runtime.block_on(std::future::pending::<()>()));
        client
            .impatient()
            .check_version()
            .with_context(|| client.location().name())?;
        Ok(client)
    }

    pub fn location(&self) -> &ArchiveLocation {
        &self.login.location
    }

    /// The same for statements that take no time, so that a server that hangs is soon noticed.
    pub(super) fn impatient(&self) -> Self {
        self.waiting(SHORT_SILENCE)
    }

    pub(super) fn waiting(&self, patience: Duration) -> Self {
        Self {
            patience,
            ..self.clone()
        }
    }

    fn check_version(&self) -> Result<()> {
        let response = self.send(self.request().body("SELECT version()"), &Cancel::default())?;
        let text = self
            .wait(response.text(), &Cancel::default())?
            .unwrap_or_default();
        let mut numbers = text
            .trim()
            .split('.')
            .map_while(|number| number.parse::<u32>().ok());
        let Some((year, month)) = numbers.next().zip(numbers.next()) else {
            bail!("this is not ClickHouse's HTTP port, which is usually 8443 or 8123");
        };
        ensure!(
            (year, month) >= OLDEST_SERVER,
            "ClickHouse {year}.{month} is too old: an archive needs {}.{} or later",
            OLDEST_SERVER.0,
            OLDEST_SERVER.1
        );
        Ok(())
    }

    pub(super) fn request(&self) -> RequestBuilder {
        self.http
            .post(self.location().address.url(""))
            .basic_auth(&self.login.user, Some(self.login.password.expose_secret()))
            .header(header::ACCEPT_ENCODING, "identity")
    }

    pub(super) fn in_database(&self, statement: &Sql) -> RequestBuilder {
        let parameters: Vec<_> = statement
            .parameters
            .iter()
            .map(|(name, value)| (format!("param_{name}"), value))
            .collect();
        self.request()
            .query(&[("database", &self.location().database)])
            .query(&parameters)
    }

    pub(super) fn wait<T>(&self, work: impl Future<Output = T>, cancel: &Cancel) -> Result<T> {
        let (mut work, began) = (std::pin::pin!(work), Instant::now());
        self.runtime.block_on(async {
            while began.elapsed() < self.patience {
                cancel.check()?;
                if let Ok(done) = timeout(CANCEL_CHECK, &mut work).await {
                    return Ok(done);
                }
            }
            bail!(ArchiveError::Unreachable(format!(
                "no answer for {} s",
                self.patience.as_secs()
            )))
        })
    }

    pub(super) fn send(&self, request: RequestBuilder, cancel: &Cancel) -> Result<Response> {
        let response = self.wait(async { request.send().await }, cancel)?;
        let response =
            response.map_err(|error| ArchiveError::Unreachable(ArchiveError::cause_of(error)))?;
        let status = response.status();
        if status.is_success()
            && !response
                .headers()
                .contains_key("x-clickhouse-exception-code")
        {
            return Ok(response);
        }
        bail!(ArchiveError::of_reply(
            status,
            &self.wait(response.bytes(), cancel)?.unwrap_or_default()
        ))
    }

    /// A statement has worked only if its whole answer has come, with no exception in it.
    pub(super) fn complete(&self, request: RequestBuilder) -> Result<()> {
        let response = self.send(request, &Cancel::default())?;
        let status = response.status();
        let body = self
            .wait(response.bytes(), &Cancel::default())?
            .map_err(|error| ArchiveError::BrokenOff(ArchiveError::cause_of(error)))?;
        ensure!(
            super::fault::exception_in(&body).is_none(),
            ArchiveError::of_reply(status, &body)
        );
        Ok(())
    }

    pub(super) fn execute(&self, statement: &Sql) -> Result<()> {
        self.complete(self.in_database(statement).body(statement.text.clone()))
    }

    /// For a statement that makes the database.
    pub(super) fn execute_outside(&self, statement: String) -> Result<()> {
        self.complete(self.request().body(statement))
    }

    /// Returns once every shard has its `rows`, which are RowBinary.
    pub(super) fn insert(&self, table_and_columns: &str, rows: Bytes) -> Result<()> {
        let settings = [
            ("distributed_foreground_insert", "1"),
            ("async_insert", "0"),
            // Repeats are folded by the table; a block that is known from before an erasure must not be dropped.
            ("insert_deduplicate", "0"),
            ("max_partitions_per_insert_block", "0"),
        ];
        let statement = sql!("INSERT INTO {table_and_columns} FORMAT RowBinary");
        let request = self
            .in_database(&statement)
            .query(&[("query", &statement.text)])
            .query(&settings);
        self.waiting(INSERT_SILENCE).complete(request.body(rows))
    }
}
