//! Checks the shared secret that a webhook's sender presents, as a Bearer token or as a Basic password.
//!
//! Digests are compared, in constant time, so the time taken reveals neither the secret nor its length.

use axum::http::{HeaderMap, header};
use base64::{Engine, prelude::BASE64_STANDARD};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

/// The secret that senders must present. Only its digest is kept.
#[derive(Clone, Copy)]
pub struct WebhookSecret {
    digest: [u8; 32],
}

impl WebhookSecret {
    pub fn new(secret: &[u8]) -> Self {
        Self {
            digest: Sha256::digest(secret).into(),
        }
    }

    /// Returns whether the `Authorization` header holds this secret.
    pub fn is_presented_in(&self, headers: &HeaderMap) -> bool {
        presented_secret(headers)
            .is_some_and(|presented| Sha256::digest(presented).ct_eq(&self.digest).into())
    }
}

/// Returns the Bearer token or the Basic password, or `None` if the header is missing or has another form.
fn presented_secret(headers: &HeaderMap) -> Option<Vec<u8>> {
    let authorization = headers.get(header::AUTHORIZATION)?.as_bytes();
    let space = authorization.iter().position(|&byte| byte == b' ')?;
    let scheme = &authorization[..space];
    let credentials = authorization[space..].trim_ascii();

    if scheme.eq_ignore_ascii_case(b"bearer") {
        Some(credentials.to_vec())
    } else if scheme.eq_ignore_ascii_case(b"basic") {
        let user_and_password = BASE64_STANDARD.decode(credentials).ok()?;
        let colon = user_and_password.iter().position(|&byte| byte == b':')?;
        Some(user_and_password[colon + 1..].to_vec())
    } else {
        None
    }
}
