//! Sends single HTTP requests to one tenant, and learns from the responses how slow it is and what time it has.
//!
//! A short timeout finds a dead connection quickly, but would never let a slow tenant finish. So the timeout adapts: it
//! starts short, and grows to twice what a request has needed. Nothing here retries.

use super::error::{Symptom, VerifyError};
use crate::{
    event::time::{self, Millis, SECOND},
    net::{Address, CONNECT_TIMEOUT, Route, http_client},
};
use reqwest::{
    RequestBuilder, Response, StatusCode,
    header::{self, HeaderMap},
};
use std::{
    cell::Cell,
    path::Path,
    time::{Duration, Instant},
};
use tokio::time::timeout;

const MAX_RESPONSE_BYTES: usize = 256 << 20;
/// A `Date` header has whole seconds and is a moment old, so a smaller difference between the clocks is noise.
const MIN_SKEW: Millis = 5 * SECOND;
/// How long a connection may be silent, unless the tenant has proved to be slower.
const MIN_IDLE_TIMEOUT: Duration = Duration::from_secs(15);
/// The idle timeout shrinks by at most this factor per request, because a tail's quick polls come between the slow
/// pages of history.
const IDLE_TIMEOUT_DECAY: f64 = 0.98;
/// The longest that one request may take in all.
const MAX_REQUEST_TIME: Duration = Duration::from_secs(120);

/// A response whose body has been read.
pub struct HttpResponse {
    pub status: StatusCode,
    /// The body. It may be incomplete if the status is not a success.
    pub body: Vec<u8>,
    pub retry_after: Option<Duration>,
}

/// The HTTP connection to one tenant.
pub struct TenantTransport {
    http: reqwest::Client,
    address: Address,
    route: Route,
    skew: Cell<Millis>,
    /// How long a connection may be silent.
    idle_timeout: Cell<Duration>,
}

impl TenantTransport {
    /// Sets up the proxy and TLS, without using the network.
    pub fn new(address: Address, ca_file: Option<&Path>) -> anyhow::Result<Self> {
        let route = Route::for_address(&address)?;
        Ok(Self {
            http: http_client(&address, &route, ca_file)?,
            address,
            route,
            skew: Cell::new(0),
            idle_timeout: Cell::new(MIN_IDLE_TIMEOUT),
        })
    }

    /// Returns the tenant's name for messages.
    pub fn host(&self) -> &str {
        self.address.name()
    }

    /// Returns how far the tenant's clock is ahead of ours. This is zero before the first response.
    pub fn skew(&self) -> Millis {
        self.skew.get()
    }

    /// Begins a GET request for `path` on the tenant.
    pub fn get(&self, path: &str) -> RequestBuilder {
        self.http.get(self.address.url(path))
    }

    /// Begins a POST request for `path` on the tenant.
    pub fn post(&self, path: &str) -> RequestBuilder {
        self.http.post(self.address.url(path))
    }

    /// Sends `request` once. A response with any status is `Ok`.
    pub async fn send(&self, request: RequestBuilder) -> Result<HttpResponse, VerifyError> {
        let started_at = Instant::now();
        let exchange = self.exchange(request, self.idle_timeout.get());
        let outcome = self
            .with_timeout(MAX_REQUEST_TIME, exchange)
            .await
            .flatten();
        self.adapt_idle_timeout(started_at.elapsed());

        // The HTTP client does not report why a proxy refused a tunnel, so the proxy is asked again.
        if let Err(error) = &outcome
            && error.symptom == Some(Symptom::NoTunnel)
            && let Route::Proxy(proxy) = &self.route
        {
            let target = self.address.host_and_port();
            let status = timeout(CONNECT_TIMEOUT, proxy.tunnel_status(&target)).await;
            return Err(VerifyError::from_tunnel_status(
                status.ok().flatten(),
                self.host(),
            ));
        }
        outcome
    }

    /// Allows the next request twice as long as this one took, whether it succeeded or timed out.
    fn adapt_idle_timeout(&self, request_time: Duration) {
        let needed = (request_time * 2).clamp(MIN_IDLE_TIMEOUT, MAX_REQUEST_TIME);
        let decayed = self.idle_timeout.get().mul_f64(IDLE_TIMEOUT_DECAY);
        self.idle_timeout.set(needed.max(decayed));
    }

    async fn with_timeout<T>(
        &self,
        limit: Duration,
        work: impl Future<Output = T>,
    ) -> Result<T, VerifyError> {
        timeout(limit, work)
            .await
            .map_err(|_| VerifyError::timed_out(self.host()))
    }

    async fn exchange(
        &self,
        request: RequestBuilder,
        idle_timeout: Duration,
    ) -> Result<HttpResponse, VerifyError> {
        let request = request.header(header::ACCEPT, "application/json");
        let response = self
            .with_timeout(idle_timeout, request.send())
            .await?
            .map_err(|error| VerifyError::from_transport(error, self.host()))?;

        self.measure_skew(response.headers());
        Ok(HttpResponse {
            status: response.status(),
            retry_after: self.retry_after(response.headers()),
            body: self.read_body(response, idle_timeout).await?,
        })
    }

    async fn read_body(
        &self,
        mut response: Response,
        idle_timeout: Duration,
    ) -> Result<Vec<u8>, VerifyError> {
        let mut body = Vec::new();
        loop {
            match self.with_timeout(idle_timeout, response.chunk()).await? {
                Ok(Some(_)) if body.len() > MAX_RESPONSE_BYTES => {
                    let error =
                        VerifyError::transient("the reply is larger than the limit of 256 MiB");
                    return Err(error.with_symptom(Symptom::TooSlow));
                }
                Ok(Some(chunk)) => body.extend_from_slice(&chunk),
                Ok(None) => return Ok(body),
                Err(error) if response.status().is_success() => {
                    return Err(VerifyError::from_transport(error, self.host()));
                }
                // An error status explains more than the broken connection does.
                Err(_) => return Ok(body),
            }
        }
    }

    fn measure_skew(&self, headers: &HeaderMap) {
        let date = headers
            .get(header::DATE)
            .and_then(|value| value.to_str().ok());
        if let Some(tenant_now) = date.and_then(parse_http_date) {
            let skew = tenant_now - time::now();
            self.skew.set(if skew.abs() < MIN_SKEW { 0 } else { skew });
        }
    }

    /// Parses `Retry-After`, which holds seconds or a date by the tenant's clock. Returns `None` for a date in the past.
    fn retry_after(&self, headers: &HeaderMap) -> Option<Duration> {
        let text = headers.get(header::RETRY_AFTER)?.to_str().ok()?;
        if let Ok(seconds) = text.trim().parse()
            && let Ok(delay) = Duration::try_from_secs_f64(seconds)
        {
            return Some(delay);
        }

        let millis = parse_http_date(text)? - time::now() - self.skew();
        u64::try_from(millis).ok().map(Duration::from_millis)
    }
}

/// Parses an HTTP date in any of its three forms, or in the looser form that email uses.
fn parse_http_date(text: &str) -> Option<Millis> {
    if let Ok(date) = httpdate::parse_http_date(text)
        && let Ok(timestamp) = jiff::Timestamp::try_from(date)
    {
        return Some(timestamp.as_millisecond());
    }

    let date = jiff::fmt::rfc2822::parse(text).ok()?;
    Some(date.timestamp().as_millisecond())
}
