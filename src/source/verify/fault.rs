//! Why a request failed, in one sentence, and whether trying again can help.

use reqwest::StatusCode;
use std::{error::Error, time::Duration};

#[derive(Debug)]
pub struct VerifyError {
    pub cause: String,
    /// Only the user can mend it. That ends a run which has never worked; one that has keeps trying.
    pub is_lasting: bool,
    pub retry_after: Option<Duration>,
    pub symptom: Option<Symptom>,
}

/// What a fault shows that the next try can act on.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Symptom {
    /// The reply took too long, or grew too large.
    TooSlow,
    /// The request was refused, perhaps for the size that it asked for.
    BadRequest,
    /// A proxy would not open a tunnel.
    NoTunnel,
}

impl VerifyError {
    pub fn passing(cause: impl Into<String>) -> Self {
        Self {
            cause: cause.into(),
            is_lasting: false,
            retry_after: None,
            symptom: None,
        }
    }

    pub fn showing(self, symptom: Symptom) -> Self {
        Self {
            symptom: Some(symptom),
            ..self
        }
    }

    pub fn timed_out(host: &str) -> Self {
        Self::passing(format!("{host} did not answer in time")).showing(Symptom::TooSlow)
    }

    /// For a proxy's answer to a request for a tunnel, where that is known.
    pub fn of_tunnel(status: Option<StatusCode>, host: &str) -> Self {
        let answer = status
            .map(|status| format!(" ({status})"))
            .unwrap_or_default();
        match status.map(|status| status.as_u16()) {
            Some(200..300 | 408 | 429 | 500..) => {
                Self::passing(format!("the proxy could not reach {host}{answer}"))
            }
            _ => Self::lasting(format!(
                "the proxy refuses to connect to {host}{answer}: have the host allowed there, or list it in NO_PROXY"
            )),
        }
    }

    pub fn lasting(cause: String) -> Self {
        Self {
            is_lasting: true,
            ..Self::passing(cause)
        }
    }

    pub fn of_transport(error: reqwest::Error, host: &str) -> Self {
        let error = error.without_url();
        let chain: Vec<String> =
            std::iter::successors(Some(&error as &dyn Error), |&error| error.source())
                .map(ToString::to_string)
                .collect();
        let (root, mentions) = (&chain[chain.len() - 1], |words: &str| {
            chain.iter().any(|link| link.contains(words))
        });
        match () {
            () if mentions("invalid peer certificate") => Self::lasting(format!(
                "the certificate of {host} is not trusted ({}): if your company has its own CA, name it with --ca-file",
                root.trim_start_matches("invalid peer certificate: ")
            )),
            () if mentions("dns error") && mentions("tunnel") => {
                Self::lasting("the proxy's host is unknown: check HTTPS_PROXY".into())
            }
            () if mentions("dns error") || mentions("invalid dns name") => Self::lasting(format!(
                "the host {host} is unknown: check the tenant's name, your network and HTTPS_PROXY"
            )),
            () if mentions("proxy authorization") => Self::lasting(
                "the proxy wants a login: put its user and password in HTTPS_PROXY".into(),
            ),
            () if mentions("tunnel error: unsuccessful") => {
                Self::of_tunnel(None, host).showing(Symptom::NoTunnel)
            }
            () if mentions("corrupt message") => Self::lasting(format!(
                "{host} does not speak TLS: check the port, or write http:// for loopback"
            )),
            () if error.is_builder() => {
                Self::lasting("the token has characters that no token has: copy it again".into())
            }
            () if error.is_timeout() => Self::passing(format!("{host} did not answer in time")),
            () if error.is_connect() => Self::passing(format!("cannot connect to {host} ({root})")),
            () => Self::passing(format!("the reply from {host} was cut short ({root})")),
        }
    }

    /// For a status that means the same for a token and for events. `detail` is the tenant's own word.
    pub fn of_status(status: StatusCode, detail: &str, host: &str) -> Self {
        let cause = format!("{host} answered {status}{detail}");
        match status.as_u16() {
            429 => Self::passing(format!("{host} is limiting the rate of requests (429)")),
            408 | 504 => Self::passing(cause).showing(Symptom::TooSlow),
            500.. => Self::passing(cause),
            300..400 => Self::lasting(format!(
                "{cause}, a redirect, which credentials never follow: check the tenant's address"
            )),
            code => Self {
                symptom: matches!(code, 400 | 413).then_some(Symptom::BadRequest),
                ..Self::lasting(format!(
                    "{cause}: check the tenant's address and the period asked for"
                ))
            },
        }
    }
}
