//! Classifies the failures of a ClickHouse server, so that a message can say what to do and a caller can retry.
//!
//! ClickHouse reports an exception as text, such as `Code: 60. DB::Exception: ...`, which may follow part of a
//! successful response. So the code in that text is trusted over the HTTP status.

use reqwest::StatusCode;

/// The text that precedes the number of an exception.
const CODE_PREFIX: &str = "Code: ";
const MAX_EXCEPTION_CHARS: usize = 400;

// These numbers are those of the server's table `system.errors`.
const LOGIN_CODES: &[u32] = &[192, 193, 194, 195, 516];
const MISSING_TABLE_CODES: &[u32] = &[60, 81];
const ACCESS_DENIED_CODES: &[u32] = &[164, 291, 497];
const BUSY_CODES: &[u32] = &[
    159, 202, 209, 210, 241, 242, 243, 252, 279, 285, 319, 394, 999,
];

/// A failed request to an archive.
#[derive(Debug, thiserror::Error)]
pub enum ArchiveError {
    #[error("cannot reach the archive: {0}")]
    Unreachable(String),
    #[error("the archive broke off its answer, so nothing of it is complete: {0}")]
    BrokenOff(String),
    #[error(
        "the archive refuses the login: check CLICKHOUSE_USER and CLICKHOUSE_PASSWORD, or the profile"
    )]
    Login,
    #[error(
        "this database holds no archive: check its name in the address, or fill it with `consent-explorer import`"
    )]
    NoTable,
    #[error(
        "the archive's account lacks a right; docs/archive.md lists the grants. The server says: {0}"
    )]
    AccessDenied(String),
    /// The server may recover without anyone's help.
    #[error("the archive is overloaded or lacks a replica: {0}")]
    Busy(String),
    #[error("the archive reports an error: {0}")]
    Other(String),
}

/// Returns the first line of the exception in `bytes`, or `None` if they hold no exception.
pub(super) fn find_exception(bytes: &[u8]) -> Option<String> {
    let text = String::from_utf8_lossy(bytes);
    let class_name = text
        .find("DB::Exception")
        .or(text.find("DB::NetException"))?;
    let start = text[..class_name].rfind(CODE_PREFIX)?;
    let line = text[start..].lines().next()?;
    Some(line.chars().take(MAX_EXCEPTION_CHARS).collect())
}

/// Returns the innermost cause of `error`. It leaves out the URL, which holds the text of the user's filter.
pub(super) fn root_cause(error: reqwest::Error) -> String {
    anyhow::Error::new(error.without_url())
        .root_cause()
        .to_string()
}

impl ArchiveError {
    /// Classifies a response that reports a failure.
    pub(super) fn from_response(status: StatusCode, body: &[u8]) -> Self {
        match find_exception(body) {
            Some(message) => Self::from_exception(message),
            None => Self::from_status(status),
        }
    }

    /// Classifies a failure without an exception, which may come from a proxy or from another kind of server.
    fn from_status(status: StatusCode) -> Self {
        match status {
            StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN => Self::Login,
            StatusCode::TOO_MANY_REQUESTS
            | StatusCode::BAD_GATEWAY
            | StatusCode::SERVICE_UNAVAILABLE
            | StatusCode::GATEWAY_TIMEOUT => Self::Unreachable(format!("HTTP {status}")),
            _ => Self::Other(format!(
                "HTTP {status}, and not in ClickHouse's words: is this its HTTP port, usually 8443 or 8123?"
            )),
        }
    }

    fn from_exception(message: String) -> Self {
        let digits: String = message
            .chars()
            .skip(CODE_PREFIX.len())
            .take_while(char::is_ascii_digit)
            .collect();
        let code = digits.parse().unwrap_or(0);

        if LOGIN_CODES.contains(&code) {
            Self::Login
        } else if MISSING_TABLE_CODES.contains(&code) {
            Self::NoTable
        } else if ACCESS_DENIED_CODES.contains(&code) {
            Self::AccessDenied(message)
        } else if BUSY_CODES.contains(&code) {
            Self::Busy(message)
        } else {
            Self::Other(message)
        }
    }

    /// Returns whether `error` is an archive error that may go away, so that the request is worth repeating.
    pub fn is_transient(error: &anyhow::Error) -> bool {
        matches!(
            error.downcast_ref(),
            Some(Self::Unreachable(_) | Self::BrokenOff(_) | Self::Busy(_))
        )
    }
}
