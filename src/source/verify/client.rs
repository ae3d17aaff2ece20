//! Makes authenticated requests to a tenant's Events API.
//!
//! With a client id and secret, the access token is cached, and renewed shortly before it expires and whenever it is
//! rejected. A token that the user supplied cannot be renewed, so its rejection is a permanent error.

use super::{
    credentials::Credentials,
    error::VerifyError,
    page_size::PageSize,
    transport::{HttpResponse, TenantTransport},
};
use crate::{
    event::{json::Json, time::Millis},
    net::Address,
    text,
};
use reqwest::StatusCode;
use secrecy::{ExposeSecret, SecretString};
use std::{
    borrow::Cow,
    path::Path,
    time::{Duration, Instant},
};
use tokio::sync::Mutex;

const EVENTS_PATH: &str = "v1.0/events";
const TOKEN_PATH: &str = "v1.0/endpoint/default/token";
/// This is tried if the tenant does not have [`TOKEN_PATH`].
const FALLBACK_TOKEN_PATH: &str = "oauth2/token";

/// The lifetime of a token whose response states none.
const DEFAULT_TOKEN_SECONDS: u32 = 600;
/// A token is renewed after this share of its lifetime.
const RENEWAL_SHARE: f64 = 0.9;
/// A new token can be revoked just as it is issued, but hardly this many in a row.
const MAX_REJECTED_NEW_TOKENS: usize = 3;
/// Anything longer is not an error code.
const MAX_ERROR_CODE_BYTES: usize = 40;

/// A token that the tenant has issued.
struct IssuedToken {
    secret: SecretString,
    renew_at: Instant,
}

/// The token for one request.
struct RequestToken {
    secret: SecretString,
    /// Whether it came from the cache, so that a newer one might work where it fails.
    is_cached: bool,
}

/// A client for one tenant.
pub struct VerifyClient {
    transport: TenantTransport,
    credentials: Credentials,
    /// The lock is held during a renewal, so that the history and the tail do not both request a token.
    cached_token: Mutex<Option<IssuedToken>>,
    pub page_size: PageSize,
}

impl VerifyClient {
    /// Creates a client, without using the network.
    pub fn new(
        address: Address,
        credentials: Credentials,
        ca_file: Option<&Path>,
    ) -> anyhow::Result<Self> {
        Ok(Self {
            transport: TenantTransport::new(address, ca_file)?,
            credentials,
            cached_token: Mutex::default(),
            page_size: PageSize::default(),
        })
    }

    /// Returns the tenant's name for messages.
    pub fn host(&self) -> &str {
        self.transport.host()
    }

    /// Returns how far the tenant's clock is ahead of ours.
    pub fn skew(&self) -> Millis {
        self.transport.skew()
    }

    /// Queries the Events API, and returns the body of the response, or `None` for 204 No Content.
    ///
    /// A rejected token is renewed here. Every other error is left for the caller to retry.
    pub async fn fetch_events(
        &self,
        query: &[(&str, String)],
    ) -> Result<Option<Vec<u8>>, VerifyError> {
        let can_renew_token = matches!(self.credentials, Credentials::Client { .. });
        let mut rejected_new_tokens = 0;
        loop {
            let token = self.token().await?;
            let request = self
                .transport
                .get(EVENTS_PATH)
                .query(query)
                .bearer_auth(token.secret.expose_secret());
            let response = self.transport.send(request).await?;
            if response.status.is_success() {
                return Ok((response.status != StatusCode::NO_CONTENT).then_some(response.body));
            }

            if response.status == StatusCode::UNAUTHORIZED && can_renew_token {
                if !token.is_cached {
                    rejected_new_tokens += 1;
                }
                if rejected_new_tokens < MAX_REJECTED_NEW_TOKENS {
                    self.discard_token(&token.secret).await;
                    continue;
                }
            }
            if response.status == StatusCode::FORBIDDEN {
                // An entitlement that is granted later takes effect only with a new token.
                *self.cached_token.lock().await = None;
            }
            return Err(self.events_error(&response, &token.secret));
        }
    }

    async fn token(&self) -> Result<RequestToken, VerifyError> {
        match &self.credentials {
            Credentials::Token { token, .. } => Ok(RequestToken {
                secret: token.clone(),
                is_cached: false,
            }),
            Credentials::Client { id, secret } => self.cached_or_new_token(id, secret).await,
        }
    }

    async fn cached_or_new_token(
        &self,
        client_id: &str,
        client_secret: &SecretString,
    ) -> Result<RequestToken, VerifyError> {
        let mut cache = self.cached_token.lock().await;
        if let Some(token) = cache.as_ref()
            && Instant::now() < token.renew_at
        {
            return Ok(RequestToken {
                secret: token.secret.clone(),
                is_cached: true,
            });
        }

        let token = cache.insert(self.request_token(client_id, client_secret).await?);
        Ok(RequestToken {
            secret: token.secret.clone(),
            is_cached: false,
        })
    }

    /// Removes `rejected` from the cache, unless another request has already replaced it.
    async fn discard_token(&self, rejected: &SecretString) {
        let mut cache = self.cached_token.lock().await;
        cache.take_if(|token| token.secret.expose_secret() == rejected.expose_secret());
    }

    async fn request_token(
        &self,
        client_id: &str,
        client_secret: &SecretString,
    ) -> Result<IssuedToken, VerifyError> {
        let form = [
            ("grant_type", "client_credentials"),
            ("client_id", client_id),
            ("client_secret", client_secret.expose_secret()),
        ];
        let post_form = |path| self.transport.send(self.transport.post(path).form(&form));

        let mut response = post_form(TOKEN_PATH).await?;
        if response.status == StatusCode::NOT_FOUND {
            response = post_form(FALLBACK_TOKEN_PATH).await?;
        }
        if !response.status.is_success() {
            return Err(self.token_error(&response, client_secret));
        }

        parse_token(&response.body).ok_or_else(|| {
            VerifyError::transient(format!("{} sent something other than a token", self.host()))
        })
    }

    /// Returns the error for a failed request for a token.
    fn token_error(&self, response: &HttpResponse, client_secret: &SecretString) -> VerifyError {
        let host = self.host();
        let detail = error_detail(response, client_secret);
        match response.status {
            StatusCode::BAD_REQUEST | StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN => {
                let remedy = "check the client id and secret (VERIFY_CLIENT_ID and VERIFY_CLIENT_SECRET, or the profile)";
                VerifyError::permanent(format!("{host} rejected the credentials{detail}: {remedy}"))
            }
            _ => self.status_error(response, &detail),
        }
    }

    /// Returns the error for a failed request for events.
    fn events_error(&self, response: &HttpResponse, token: &SecretString) -> VerifyError {
        let host = self.host();
        let detail = error_detail(response, token);
        match response.status {
            StatusCode::UNAUTHORIZED => match &self.credentials {
                Credentials::Token { remedy, .. } => VerifyError::permanent(format!(
                    "{host} rejected the token, which may have expired: {remedy}"
                )),
                Credentials::Client { .. } => VerifyError::permanent(format!(
                    "{host} rejects the tokens that it issues{detail}: check that the API client is enabled"
                )),
            },
            StatusCode::FORBIDDEN => VerifyError::permanent(format!(
                "{host} does not let this client read events{detail}: give the API client the readReports entitlement"
            )),
            _ => self.status_error(response, &detail),
        }
    }

    fn status_error(&self, response: &HttpResponse, detail: &str) -> VerifyError {
        VerifyError {
            retry_after: response.retry_after,
            ..VerifyError::from_status(response.status, detail, self.host())
        }
    }
}

/// Parses an OAuth token response. Returns `None` if it holds no token.
fn parse_token(body: &[u8]) -> Option<IssuedToken> {
    let text = String::from_utf8_lossy(body);
    let json = Json::parse(&text)?;
    let token = member_text(json, "access_token")?;

    let seconds = member_text(json, "expires_in")
        .and_then(|seconds| seconds.parse().ok())
        .unwrap_or(DEFAULT_TOKEN_SECONDS);
    let lifetime = Duration::from_secs(seconds.into());
    Some(IssuedToken {
        secret: SecretString::from(&*token),
        renew_at: Instant::now() + lifetime.mul_f64(RENEWAL_SHARE),
    })
}

/// Returns the text of an object's member, or `None` if it is missing or null.
pub fn member_text<'a>(object: Json<'a>, name: &str) -> Option<Cow<'a, str>> {
    object
        .get(name)
        .filter(|value| !value.is_null())
        .map(Json::text)
}

/// Returns the error code in `response` as ` (CODE)`, or an empty string if it has none that is safe to print.
///
/// The error's description is left out, because a server may quote the request in it, including `secret`.
fn error_detail(response: &HttpResponse, secret: &SecretString) -> String {
    let body = String::from_utf8_lossy(&response.body);
    let code = Json::parse(&body)
        .and_then(|json| json.get("messageId").or(json.get("error")))
        .map(Json::text);

    match code {
        Some(code) if is_safe_to_print(&code, secret) => {
            format!(" ({})", text::escape_hidden(&code))
        }
        _ => String::new(),
    }
}

fn is_safe_to_print(code: &str, secret: &SecretString) -> bool {
    let may_quote_request = code.contains(secret.expose_secret()) || code.contains([' ', '=', '%']);
    code.len() <= MAX_ERROR_CODE_BYTES && !may_quote_request
}
