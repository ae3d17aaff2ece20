//! Why a request to a tenant failed, in one sentence for the user, and whether a retry can help.
//!
//! The HTTP client does not expose most causes as types, so they are recognized by the text of its errors. One that is
//! not recognized counts as transient, which at worst costs some retries.

use reqwest::StatusCode;
use std::{error::Error, time::Duration};

/// A failed request.
#[derive(Debug)]
pub struct VerifyError {
    pub cause: String,
    /// Whether only the user can fix it. Such an error ends a run that has never worked; one that has keeps trying.
    pub is_permanent: bool,
    /// How long the tenant asked us to wait.
    pub retry_after: Option<Duration>,
    pub symptom: Option<Symptom>,
}

/// Something about a failure that the next try can act on.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Symptom {
    /// The response took too long, or grew too large.
    TooSlow,
    /// The request was refused, perhaps because of the page size that it asked for.
    BadRequest,
    /// A proxy would not open a tunnel.
    NoTunnel,
}

impl VerifyError {
    /// Creates an error that may go away by itself.
    pub fn transient(cause: impl Into<String>) -> Self {
        Self {
            cause: cause.into(),
            is_permanent: false,
            retry_after: None,
            symptom: None,
        }
    }

    /// Creates an error that only the user can fix. `cause` should say how.
    pub fn permanent(cause: impl Into<String>) -> Self {
        Self {
            is_permanent: true,
            ..Self::transient(cause)
        }
    }

    pub fn with_symptom(self, symptom: Symptom) -> Self {
        Self {
            symptom: Some(symptom),
            ..self
        }
    }

    /// Creates the error for a response that took too long.
    pub fn timed_out(host: &str) -> Self {
        Self::transient(format!("{host} did not answer in time")).with_symptom(Symptom::TooSlow)
    }

    /// Creates the error for a proxy that did not open a tunnel. `status` is the proxy's response, if that is known.
    pub fn from_tunnel_status(status: Option<StatusCode>, host: &str) -> Self {
        let detail = status
            .map(|status| format!(" ({status})"))
            .unwrap_or_default();
        match status.map(|status| status.as_u16()) {
            Some(200..300 | 408 | 429 | 500..) => {
                Self::transient(format!("the proxy could not reach {host}{detail}"))
            }
            _ => Self::permanent(format!(
                "the proxy refuses to connect to {host}{detail}: have the host allowed there, or list it in NO_PROXY"
            )),
        }
    }

    /// Creates the error for a request that got no complete response.
    pub fn from_transport(error: reqwest::Error, host: &str) -> Self {
        let error = error.without_url();
        let messages = error_chain(&error);
        let root_cause = &messages[messages.len() - 1];
        let mentions = |phrase: &str| messages.iter().any(|message| message.contains(phrase));

        if mentions("invalid peer certificate") {
            Self::permanent(format!(
                "the certificate of {host} is not trusted ({}): if your company has its own CA, name it with --ca-file",
                root_cause.trim_start_matches("invalid peer certificate: ")
            ))
        } else if mentions("dns error") && mentions("tunnel") {
            Self::permanent("the proxy's host is unknown: check HTTPS_PROXY")
        } else if mentions("dns error") || mentions("invalid dns name") {
            Self::permanent(format!(
                "the host {host} is unknown: check the tenant's name, your network and HTTPS_PROXY"
            ))
        } else if mentions("proxy authorization") {
            Self::permanent("the proxy wants a login: put its user and password in HTTPS_PROXY")
        } else if mentions("tunnel error: unsuccessful") {
            Self::from_tunnel_status(None, host).with_symptom(Symptom::NoTunnel)
        } else if mentions("corrupt message") {
            Self::permanent(format!(
                "{host} does not speak TLS: check the port, or write http:// for loopback"
            ))
        } else if error.is_builder() {
            Self::permanent("the token has characters that no token has: copy it again")
        } else if error.is_timeout() {
            Self::transient(format!("{host} did not answer in time"))
        } else if error.is_connect() {
            Self::transient(format!("cannot connect to {host} ({root_cause})"))
        } else {
            Self::transient(format!(
                "the reply from {host} was cut short ({root_cause})"
            ))
        }
    }

    /// Creates the error for a status that means the same for every endpoint.
    ///
    /// `detail` is appended to the status. It holds the tenant's error code, or is empty.
    pub fn from_status(status: StatusCode, detail: &str, host: &str) -> Self {
        let cause = format!("{host} answered {status}{detail}");
        match status.as_u16() {
            429 => Self::transient(format!("{host} is limiting the rate of requests (429)")),
            408 | 504 => Self::transient(cause).with_symptom(Symptom::TooSlow),
            500.. => Self::transient(cause),
            300..400 => Self::permanent(format!(
                "{cause}, a redirect, which credentials never follow: check the tenant's address"
            )),
            code => Self {
                symptom: matches!(code, 400 | 413).then_some(Symptom::BadRequest),
                ..Self::permanent(format!(
                    "{cause}: check the tenant's address and the period asked for"
                ))
            },
        }
    }
}

/// Returns the messages of `error` and of its causes, outermost first. The list is never empty.
fn error_chain(error: &dyn Error) -> Vec<String> {
    std::iter::successors(Some(error), |&error| error.source())
        .map(ToString::to_string)
        .collect()
}
