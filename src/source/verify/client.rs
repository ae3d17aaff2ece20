//! HTTP to one tenant, with a token that is renewed before it expires and when it is refused.

use super::{
    credentials::Credentials,
    fault::{Symptom, VerifyError},
    page_size::PageSize,
};
use crate::{
    event::{
        json::Json,
        time::{self, Millis, SECOND},
    },
    net::{Address, CONNECT_TIMEOUT, Route, http_client},
    text,
};
use reqwest::{RequestBuilder, StatusCode, header};
use secrecy::{ExposeSecret, SecretString};
use std::{
    cell::Cell,
    path::Path,
    sync::atomic::{AtomicI64, Ordering},
    time::{Duration, Instant},
};
use tokio::{sync::Mutex, time::timeout};

const MAX_REPLY_BYTES: usize = 256 << 20;
/// A `Date` header has whole seconds and is a moment old, so a smaller difference is noise.
const MIN_SKEW: Millis = 5 * SECOND;
/// How long a connection may be silent, unless the tenant has shown itself to be slower.
const USUAL_PATIENCE: Duration = Duration::from_secs(15);
const LONGEST_TRY: Duration = Duration::from_secs(120);

pub struct VerifyClient {
    http: reqwest::Client,
    pub address: Address,
    credentials: Credentials,
    /// The token, and when to get the next.
    token: Mutex<Option<(SecretString, Instant)>>,
    skew: AtomicI64,
    route: Route,
    /// How long a connection may be silent.
    patience: Cell<Duration>,
    pub page_size: PageSize,
}

struct HttpResponse {
    status: StatusCode,
    body: Vec<u8>,
    retry_after: Option<Duration>,
}

/// An HTTP date in any of its three forms, or as loosely as mail writes one.
fn http_date(text: &str) -> Option<Millis> {
    let strict = httpdate::parse_http_date(text)
        .ok()
        .and_then(|date| jiff::Timestamp::try_from(date).ok());
    Some(
        strict
            .or_else(|| Some(jiff::fmt::rfc2822::parse(text).ok()?.timestamp()))?
            .as_millisecond(),
    )
}
impl VerifyClient {
    pub fn new(
        address: Address,
        credentials: Credentials,
        ca_file: Option<&Path>,
    ) -> anyhow::Result<Self> {
        let route = Route::to(&address)?;
        Ok(Self {
            http: http_client(&address, &route, ca_file)?,
            route,
            patience: Cell::new(USUAL_PATIENCE),
            page_size: PageSize::default(),
            address,
            credentials,
            token: Mutex::default(),
            skew: AtomicI64::default(),
        })
    }

    /// How far the tenant's clock is ahead of ours.
    pub fn skew(&self) -> Millis {
        self.skew.load(Ordering::Relaxed)
    }

    /// One try. The next waits twice as long as this one did, or has needed to.
    async fn send(&self, request: RequestBuilder) -> Result<HttpResponse, VerifyError> {
        let (began, patience) = (Instant::now(), self.patience.get());
        let outcome = self
            .within(LONGEST_TRY, self.exchange(request, patience))
            .await
            .flatten();
        let needed = (began.elapsed() * 2).clamp(USUAL_PATIENCE, LONGEST_TRY);
        // It falls slowly, since a tail's quick polls come between the slow pages of history.
        self.patience
            .set(needed.max(self.patience.get().mul_f64(0.98)));
        match (outcome, &self.route) {
            (Err(fault), Route::Proxy(proxy)) if fault.symptom == Some(Symptom::NoTunnel) => {
                let status = timeout(
                    CONNECT_TIMEOUT,
                    proxy.tunnel_status(&self.address.host_and_port()),
                )
                .await;
                Err(VerifyError::of_tunnel(
                    status.ok().flatten(),
                    self.address.name(),
                ))
            }
            (outcome, _) => outcome,
        }
    }

    async fn within<T>(
        &self,
        limit: Duration,
        work: impl Future<Output = T>,
    ) -> Result<T, VerifyError> {
        timeout(limit, work)
            .await
            .map_err(|_| VerifyError::timed_out(self.address.name()))
    }

    async fn exchange(
        &self,
        request: RequestBuilder,
        patience: Duration,
    ) -> Result<HttpResponse, VerifyError> {
        let transport = |error| VerifyError::of_transport(error, self.address.name());
        let request = request.header(header::ACCEPT, "application/json");
        let mut response = self
            .within(patience, request.send())
            .await?
            .map_err(transport)?;
        let header = |name| response.headers().get(name)?.to_str().ok();
        let date = |name| http_date(header(name)?);
        if let Some(skew) = date(header::DATE).map(|date| date - time::now()) {
            self.skew.store(
                if skew.abs() < MIN_SKEW { 0 } else { skew },
                Ordering::Relaxed,
            );
        }
        let by_date = || {
            Some(Duration::from_millis(
                (date(header::RETRY_AFTER)? - time::now() - self.skew())
                    .try_into()
                    .ok()?,
            ))
        };
        let retry_after = header(header::RETRY_AFTER)
            .and_then(|seconds| Duration::try_from_secs_f64(seconds.trim().parse().ok()?).ok())
            .or_else(by_date);
        let mut reply = HttpResponse {
            status: response.status(),
            body: Vec::new(),
            retry_after,
        };
        loop {
            match self.within(patience, response.chunk()).await? {
                Ok(Some(_)) if reply.body.len() > MAX_REPLY_BYTES => {
                    return Err(VerifyError::passing(
                        "the reply is larger than the limit of 256 MiB",
                    )
                    .showing(Symptom::TooSlow));
                }
                Ok(Some(chunk)) => reply.body.extend_from_slice(&chunk),
                Err(error) if reply.status.is_success() => return Err(transport(error)),
                Ok(None) | Err(_) => return Ok(reply),
            }
        }
    }

    /// The code of an error. Its description is left out: a server may quote the request in it.
    fn detail(&self, reply: &HttpResponse, secret: &SecretString) -> String {
        let body = String::from_utf8_lossy(&reply.body);
        let code = Json::parse(&body)
            .and_then(|json| json.get("messageId").or(json.get("error")))
            .map(Json::text);
        let is_safe = |code: &str| {
            code.len() <= 40
                && !code.contains(secret.expose_secret())
                && !code.contains([' ', '=', '%'])
        };
        code.filter(|code| is_safe(code))
            .map(|code| format!(" ({})", text::visible(&code)))
            .unwrap_or_default()
    }

    fn refusal(&self, reply: &HttpResponse, detail: &str) -> VerifyError {
        VerifyError {
            retry_after: reply.retry_after,
            ..VerifyError::of_status(reply.status, detail, self.address.name())
        }
    }

    async fn new_token(
        &self,
        id: &str,
        secret: &SecretString,
    ) -> Result<(SecretString, Instant), VerifyError> {
        let form = [
            ("grant_type", "client_credentials"),
            ("client_id", id),
            ("client_secret", secret.expose_secret()),
        ];
        let ask = |path| self.send(self.http.post(self.address.url(path)).form(&form));
        let mut reply = ask("v1.0/endpoint/default/token").await?;
        if reply.status == StatusCode::NOT_FOUND {
            reply = ask("oauth2/token").await?;
        }
        let (host, detail) = (self.address.name(), self.detail(&reply, secret));
        match reply.status.as_u16() {
            200..300 => {}
            400 | 401 | 403 => {
                let remedy = "check the client id and secret (VERIFY_CLIENT_ID and VERIFY_CLIENT_SECRET, or the profile)";
                return Err(VerifyError::lasting(format!(
                    "{host} rejected the credentials{detail}: {remedy}"
                )));
            }
            _ => return Err(self.refusal(&reply, &detail)),
        }
        let body = String::from_utf8_lossy(&reply.body);
        let member = |name| {
            Json::parse(&body)?
                .get(name)
                .filter(|value| !value.is_null())
                .map(Json::text)
        };
        let token = member("access_token").ok_or_else(|| {
            VerifyError::passing(format!("{host} sent something other than a token"))
        })?;
        let lifetime = member("expires_in")
            .and_then(|seconds| seconds.parse::<u32>().ok())
            .unwrap_or(600);
        Ok((
            SecretString::from(&*token),
            Instant::now() + Duration::from_secs(lifetime.into()).mul_f64(0.9),
        ))
    }

    /// A token, and whether it is as good as one can be had.
    async fn token(&self) -> Result<(SecretString, bool), VerifyError> {
        match &self.credentials {
            Credentials::Token { token, .. } => Ok((token.clone(), true)),
            Credentials::Client { id, secret } => {
                let mut kept = self.token.lock().await;
                match kept
                    .as_ref()
                    .filter(|(_, renew_at)| Instant::now() < *renew_at)
                {
                    Some((token, _)) => Ok((token.clone(), false)),
                    None => Ok((
                        kept.insert(self.new_token(id, secret).await?).0.clone(),
                        true,
                    )),
                }
            }
        }
    }

    /// The body of a successful reply from the Events API; `None` for 204.
    pub async fn events(&self, query: &[(&str, String)]) -> Result<Option<Vec<u8>>, VerifyError> {
        let mut fresh_refusals = 0;
        loop {
            let (token, is_fresh) = self.token().await?;
            let request = self
                .http
                .get(self.address.url("v1.0/events"))
                .query(query)
                .bearer_auth(token.expose_secret());
            let reply = self.send(request).await?;
            if reply.status.is_success() {
                return Ok((reply.status != StatusCode::NO_CONTENT).then_some(reply.body));
            }
            let (host, detail) = (self.address.name(), self.detail(&reply, &token));
            fresh_refusals += usize::from(is_fresh);
            return Err(match (reply.status, &self.credentials) {
                (StatusCode::UNAUTHORIZED, Credentials::Token { remedy, .. }) => {
                    VerifyError::lasting(format!(
                        "{host} rejected the token, which may have expired: {remedy}"
                    ))
                }
                // A new token can be revoked as it is issued, but hardly three.
                (StatusCode::UNAUTHORIZED, _) if fresh_refusals < 3 => {
                    self.token
                        .lock()
                        .await
                        .take_if(|(kept, _)| kept.expose_secret() == token.expose_secret());
                    continue;
                }
                (StatusCode::UNAUTHORIZED, _) => VerifyError::lasting(format!(
                    "{host} rejects the tokens that it issues{detail}: check that the API client is enabled"
                )),
                (StatusCode::FORBIDDEN, _) => {
                    // An entitlement that is granted later comes only with a new token.
                    self.token.lock().await.take();
                    VerifyError::lasting(format!(
                        "{host} does not let this client read events{detail}: give the API client the readReports entitlement"
                    ))
                }
                _ => self.refusal(&reply, &detail),
            });
        }
    }
}
