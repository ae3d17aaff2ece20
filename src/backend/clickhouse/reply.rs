//! Asks a question, and reads its answer in RowBinary as it arrives.
//!
//! A server that fails in mid-answer has already sent status 200, and appends the exception as text. Every row
//! starts with the byte 1, so that text is never taken for a row.

use super::{
    ArchiveError, ClickHouseClient,
    fault::exception_in,
    sql::{Sql, sql},
};
use crate::{backend::Cancel, limits};
use anyhow::Result;
use std::time::Duration;

/// An exception is looked for in this much of an answer's end.
const EXCEPTION_BYTES: usize = 16 << 10;

impl ClickHouseClient {
    /// `SELECT` and `rest`. A query whose reply is dropped before its end is killed.
    pub(super) fn select(&self, rest: &Sql, cancel: &Cancel) -> Result<QueryResponse> {
        let query = sql!("SELECT toUInt8(1), {} FORMAT RowBinary", rest);
        let mut running = RunningQuery {
            client: self.clone(),
            id: format!("consent-explorer-{:032x}", fastrand::u128(..)),
            has_ended: false,
        };
        let request = self
            .in_database(&query)
            .query(&[("query_id", &running.id)])
            .body(query.text);
        match self.send(request, cancel) {
            Ok(response) => Ok(QueryResponse::new(response, running, cancel.clone())),
            Err(error) => {
                running.has_ended = !cancel.is_cancelled();
                Err(error)
            }
        }
    }

    /// A whole answer that is small.
    pub(super) fn list<T>(
        &self,
        rest: &Sql,
        cancel: &Cancel,
        mut read: impl FnMut(&mut QueryResponse) -> Result<T>,
    ) -> Result<Vec<T>> {
        let (mut reply, mut rows) = (self.select(rest, cancel)?, Vec::new());
        while reply.next_row()? {
            rows.push(read(&mut reply)?);
        }
        Ok(rows)
    }

    pub(super) fn one<T>(
        &self,
        rest: &Sql,
        cancel: &Cancel,
        read: impl FnMut(&mut QueryResponse) -> Result<T>,
    ) -> Result<T> {
        Ok(self
            .list(rest, cancel, read)?
            .pop()
            .ok_or_else(|| ArchiveError::BrokenOff("it is empty".into()))?)
    }
}

/// A query on the server, which would run on after its connection has closed.
struct RunningQuery {
    client: ClickHouseClient,
    id: String,
    has_ended: bool,
}

impl Drop for RunningQuery {
    fn drop(&mut self) {
        const PATIENCE: Duration = Duration::from_secs(2);
        if !self.has_ended {
            let kill = self
                .client
                .request()
                .body(format!("KILL QUERY WHERE query_id = '{}' ASYNC", self.id));
            _ = self.client.waiting(PATIENCE).complete(kill);
        }
    }
}

pub struct QueryResponse {
    response: reqwest::Response,
    running: RunningQuery,
    cancel: Cancel,
    buffer: Vec<u8>,
    at: usize,
}

impl QueryResponse {
    fn new(response: reqwest::Response, running: RunningQuery, cancel: Cancel) -> Self {
        Self {
            response,
            running,
            cancel,
            buffer: Vec::new(),
            at: 0,
        }
    }

    /// Whether more has come. At the end of a whole answer nothing has.
    fn fill(&mut self) -> Result<bool> {
        self.at -= self
            .buffer
            .drain(..self.at.saturating_sub(EXCEPTION_BYTES))
            .len();
        match self
            .running
            .client
            .wait(self.response.chunk(), &self.cancel)?
        {
            Ok(chunk) => Ok(chunk
                .inspect(|chunk| self.buffer.extend_from_slice(chunk))
                .is_some()),
            Err(error) => Err(self.broken(&ArchiveError::cause_of(error))),
        }
    }

    fn broken(&self, otherwise: &str) -> anyhow::Error {
        let end = &self.buffer[self.buffer.len().saturating_sub(EXCEPTION_BYTES)..];
        ArchiveError::BrokenOff(exception_in(end).unwrap_or_else(|| otherwise.into())).into()
    }

    /// For bytes that are no value: reads on, since they may be the start of an exception.
    pub(super) fn garbled(&mut self) -> anyhow::Error {
        while self.buffer.len() - self.at < EXCEPTION_BYTES && self.fill().unwrap_or(false) {}
        self.broken("it is not in the form that was asked for")
    }

    fn take(&mut self, count: usize) -> Result<&[u8]> {
        while self.buffer.len() - self.at < count {
            if !self.fill()? {
                return Err(self.broken("it ends within a row"));
            }
        }
        self.at += count;
        Ok(&self.buffer[self.at - count..self.at])
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        Ok(self.take(N)?.try_into()?)
    }

    pub fn next_row(&mut self) -> Result<bool> {
        while self.at == self.buffer.len() {
            if !self.fill()? {
                self.running.has_ended = true;
                return Ok(false);
            }
        }
        if self.array()? == [1] {
            Ok(true)
        } else {
            Err(self.garbled())
        }
    }

    pub fn u32(&mut self) -> Result<u32> {
        self.array().map(u32::from_le_bytes)
    }

    pub fn u64(&mut self) -> Result<u64> {
        self.array().map(u64::from_le_bytes)
    }

    pub fn i64(&mut self) -> Result<i64> {
        self.array().map(i64::from_le_bytes)
    }

    pub fn count(&mut self) -> Result<usize> {
        Ok(self.u64()? as usize)
    }

    /// The length of a string, in LEB128.
    fn length(&mut self) -> Result<usize> {
        let mut length = 0;
        for shift in [0, 7, 14, 21] {
            let [byte] = self.array()?;
            length |= usize::from(byte & 0x7f) << shift;
            if byte < 0x80 && length <= 2 * limits::RECORD_BYTES {
                return Ok(length);
            }
        }
        Err(self.garbled())
    }

    pub fn text(&mut self) -> Result<&str> {
        let length = self.length()?;
        self.take(length)?;
        let bytes = &self.buffer[self.at - length..self.at];
        simdutf8::basic::from_utf8(bytes)
            .map_err(|_| self.broken("it holds text that is not UTF-8"))
    }
}
