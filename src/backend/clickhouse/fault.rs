//! What can go wrong with a server, each with its own message.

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
    NoRight(String),
    /// The server may get over it.
    #[error("the archive is overloaded or lacks a replica: {0}")]
    Busy(String),
    #[error("the archive reports an error: {0}")]
    Other(String),
}

/// The first line of the last exception in `bytes`, if there is one.
pub(super) fn exception_in(bytes: &[u8]) -> Option<String> {
    let text = String::from_utf8_lossy(bytes);
    let start = text[..text
        .find("DB::Exception")
        .or(text.find("DB::NetException"))?]
        .rfind("Code: ")?;
    Some(text[start..].lines().next()?.chars().take(400).collect())
}

impl ArchiveError {
    pub(super) fn of_reply(status: reqwest::StatusCode, body: &[u8]) -> Self {
        let Some(message) = exception_in(body) else {
            return match status.as_u16() {
                401 | 403 => Self::Login,
                429 | 502..=504 => Self::Unreachable(format!("HTTP {status}")),
                _ => Self::Other(format!(
                    "HTTP {status}, and not in ClickHouse's words: is this its HTTP port, usually 8443 or 8123?"
                )),
            };
        };
        let digits: String = message
            .chars()
            .skip("Code: ".len())
            .take_while(char::is_ascii_digit)
            .collect();
        // The numbers are those of `system.errors`.
        match digits.parse().unwrap_or(0) {
            192..=195 | 516 => Self::Login,
            60 | 81 => Self::NoTable,
            164 | 291 | 497 => Self::NoRight(message),
            159 | 202 | 209 | 210 | 241 | 242 | 243 | 252 | 279 | 285 | 319 | 394 | 999 => {
                Self::Busy(message)
            }
            _ => Self::Other(message),
        }
    }

    pub(super) fn cause_of(error: reqwest::Error) -> String {
        // The URL holds the filter's text.
        anyhow::Error::new(error.without_url())
            .root_cause()
            .to_string()
    }

    pub fn may_pass(error: &anyhow::Error) -> bool {
        matches!(
            error.downcast_ref(),
            Some(Self::Unreachable(_) | Self::BrokenOff(_) | Self::Busy(_))
        )
    }
}
