//! Runs a `SELECT`, and decodes its rows from the RowBinary format as they arrive.
//!
//! A server that fails in the middle of a response has already sent status 200, and appends the exception as text.
//! RowBinary has no framing, so every query selects a marker byte first. That costs a byte per row, and ensures that
//! the text of an exception is never mistaken for a row.

use super::{
    ArchiveError, ClickHouseClient,
    error::{find_exception, root_cause},
    sql::{Sql, sql},
};
use crate::{backend::Cancel, limits, store::Key};
use anyhow::Result;
use std::time::Duration;

/// The first byte of every row.
const ROW_MARKER: u8 = 1;
/// How much of the end of a response is searched for an exception.
const MAX_EXCEPTION_BYTES: usize = 16 << 10;
/// A longer string can only come from a corrupt response.
const MAX_STRING_BYTES: usize = 2 * limits::MAX_RECORD_BYTES;
const KILL_TIMEOUT: Duration = Duration::from_secs(2);

impl ClickHouseClient {
    /// Starts a query, which is given without its leading `SELECT`.
    ///
    /// The query is killed on the server if the response is dropped before its end.
    pub(super) fn select(&self, query: &Sql, cancel: &Cancel) -> Result<QueryResponse> {
        let statement = sql!("SELECT toUInt8({ROW_MARKER}), {} FORMAT RowBinary", query);
        let mut running = RunningQuery {
            client: self.clone(),
            id: format!("consent-explorer-{:032x}", fastrand::u128(..)),
            has_ended: false,
        };
        let request = self
            .database_request(&statement)
            .query(&[("query_id", &running.id)])
            .body(statement.text);

        match self.send(request, cancel) {
            Ok(response) => Ok(QueryResponse::new(response, running, cancel.clone())),
            Err(error) => {
                running.has_ended = !cancel.is_cancelled();
                Err(error)
            }
        }
    }

    /// Runs a query whose result is small, and returns all its rows. `read_row` must read every column.
    pub(super) fn select_all<T>(
        &self,
        query: &Sql,
        cancel: &Cancel,
        mut read_row: impl FnMut(&mut QueryResponse) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut response = self.select(query, cancel)?;
        let mut rows = Vec::new();
        while response.next_row()? {
            rows.push(read_row(&mut response)?);
        }
        Ok(rows)
    }

    /// Runs a query that has one row, and returns it. An empty result is an error.
    pub(super) fn select_one<T>(
        &self,
        query: &Sql,
        cancel: &Cancel,
        read_row: impl FnMut(&mut QueryResponse) -> Result<T>,
    ) -> Result<T> {
        let mut rows = self.select_all(query, cancel, read_row)?;
        rows.pop()
            .ok_or_else(|| ArchiveError::BrokenOff("it is empty".into()).into())
    }
}

/// A guard that kills an unfinished query, which would otherwise keep running after its connection has closed.
struct RunningQuery {
    client: ClickHouseClient,
    id: String,
    has_ended: bool,
}

impl Drop for RunningQuery {
    fn drop(&mut self) {
        if !self.has_ended {
            let kill = format!("KILL QUERY WHERE query_id = '{}' ASYNC", self.id);
            let client = self.client.with_timeout(KILL_TIMEOUT);
            _ = client.execute_without_database(kill);
        }
    }
}

/// The rows of a running query. After each [`QueryResponse::next_row`], read every column in order.
pub struct QueryResponse {
    response: reqwest::Response,
    running: RunningQuery,
    cancel: Cancel,
    /// The unread bytes, after enough of the bytes already read to hold the start of an exception.
    buffer: Vec<u8>,
    /// The index in `buffer` of the first unread byte.
    position: usize,
}

impl QueryResponse {
    fn new(response: reqwest::Response, running: RunningQuery, cancel: Cancel) -> Self {
        Self {
            response,
            running,
            cancel,
            buffer: Vec::new(),
            position: 0,
        }
    }

    fn unread_bytes(&self) -> usize {
        self.buffer.len() - self.position
    }

    /// Appends the next chunk to the buffer. Returns `false` at the end of a complete response.
    fn fill_buffer(&mut self) -> Result<bool> {
        let discarded = self.position.saturating_sub(MAX_EXCEPTION_BYTES);
        self.buffer.drain(..discarded);
        self.position -= discarded;

        let client = &self.running.client;
        match client.wait(self.response.chunk(), &self.cancel)? {
            Ok(Some(chunk)) => {
                self.buffer.extend_from_slice(&chunk);
                Ok(true)
            }
            Ok(None) => Ok(false),
            Err(error) => Err(self.broken_off_error(&root_cause(error))),
        }
    }

    /// Returns an error with the server's exception if the buffer ends in one, and otherwise with `fallback_cause`.
    fn broken_off_error(&self, fallback_cause: &str) -> anyhow::Error {
        let tail_start = self.buffer.len().saturating_sub(MAX_EXCEPTION_BYTES);
        let exception = find_exception(&self.buffer[tail_start..]);
        ArchiveError::BrokenOff(exception.unwrap_or_else(|| fallback_cause.into())).into()
    }

    /// Returns the error for bytes that are not a valid value. It reads on first, since they may start an exception.
    pub(super) fn malformed_error(&mut self) -> anyhow::Error {
        while self.unread_bytes() < MAX_EXCEPTION_BYTES {
            if !self.fill_buffer().unwrap_or(false) {
                break;
            }
        }
        self.broken_off_error("it is not in the form that was asked for")
    }

    fn read_bytes(&mut self, count: usize) -> Result<&[u8]> {
        while self.unread_bytes() < count {
            if !self.fill_buffer()? {
                return Err(self.broken_off_error("it ends within a row"));
            }
        }
        self.position += count;
        Ok(&self.buffer[self.position - count..self.position])
    }

    fn read_array<const N: usize>(&mut self) -> Result<[u8; N]> {
        Ok(self.read_bytes(N)?.try_into()?)
    }

    /// Moves to the next row. Returns `false` if there are no more.
    pub fn next_row(&mut self) -> Result<bool> {
        while self.unread_bytes() == 0 {
            if !self.fill_buffer()? {
                self.running.has_ended = true;
                return Ok(false);
            }
        }

        if self.read_array()? == [ROW_MARKER] {
            Ok(true)
        } else {
            Err(self.malformed_error())
        }
    }

    /// Reads a `UInt32` column.
    pub fn read_u32(&mut self) -> Result<u32> {
        self.read_array().map(u32::from_le_bytes)
    }

    /// Reads a `UInt64` column.
    pub fn read_u64(&mut self) -> Result<u64> {
        self.read_array().map(u64::from_le_bytes)
    }

    /// Reads an `Int64` column.
    pub fn read_i64(&mut self) -> Result<i64> {
        self.read_array().map(i64::from_le_bytes)
    }

    /// Reads the result of `count()` or `countIf()`.
    pub fn read_count(&mut self) -> Result<usize> {
        Ok(self.read_u64()? as usize)
    }

    /// Reads the columns `time, identity`. In an archived event's key, the identity serves as the arrival number.
    pub fn read_key(&mut self) -> Result<Key> {
        Ok(Key {
            time: self.read_i64()?,
            arrival: self.read_u64()?,
        })
    }

    /// Reads the length of a string, in LEB128: seven bits per byte, with the high bit set if more bytes follow.
    fn read_length(&mut self) -> Result<usize> {
        let mut length = 0;
        for shift in [0, 7, 14, 21] {
            let [byte] = self.read_array()?;
            length |= usize::from(byte & 0x7f) << shift;
            let is_last_byte = byte < 0x80;
            if is_last_byte && length <= MAX_STRING_BYTES {
                return Ok(length);
            }
        }
        Err(self.malformed_error())
    }

    /// Reads a `String` column without copying it. Invalid UTF-8 is an error.
    pub fn read_str(&mut self) -> Result<&str> {
        let length = self.read_length()?;
        self.read_bytes(length)?;
        // The bytes are borrowed again, immutably, because the error needs the buffer too.
        let bytes = &self.buffer[self.position - length..self.position];
        simdutf8::basic::from_utf8(bytes)
            .map_err(|_| self.broken_off_error("it holds text that is not UTF-8"))
    }

    /// Reads a `String` column into a new string.
    pub fn read_string(&mut self) -> Result<String> {
        Ok(self.read_str()?.to_owned())
    }
}
