//! Tells the user what a JSON value is when it contains no events.
//!
//! The usual cause is that an API's error or a token was saved in place of the events. Only a short error code is ever
//! copied into a message, because the rest of the value is untrusted.

use super::powershell;
use crate::event::json::Json;

/// The cause to report for JSON that is not recognised at all.
pub const NOT_AN_EVENT: &str = "this JSON is not a Verify event, which has `event_type` and `data`; save the replies of /v1.0/events";

const MISSING_ENTITLEMENT_CODE: &str = "CSIAK4300E";
const MAX_ERROR_CODE_BYTES: usize = 32;

/// Returns the cause to report for a value that should have contained events.
pub fn explain_non_event(value: Json<'_>) -> String {
    if let Some(code) = value.get("messageId").or(value.get("error")) {
        explain_api_error(&code.text())
    } else if is_access_token(value) {
        "this is a saved access token, not events: use it to fetch /v1.0/events".into()
    } else if value.any_scalar(&mut powershell::is_flattened) {
        powershell::FLATTENED_OBJECTS.into()
    } else {
        NOT_AN_EVENT.into()
    }
}

/// Returns whether `value` is the reply of a token endpoint, and so contains a secret.
pub fn is_access_token(value: Json<'_>) -> bool {
    value.get("access_token").is_some()
}

fn explain_api_error(code: &str) -> String {
    if code == MISSING_ENTITLEMENT_CODE {
        format!(
            "this is a saved API error ({code}), not events: give the API client the readReports entitlement and fetch again"
        )
    } else if is_error_code(code) {
        format!("this is a saved API error ({code}), not events: mend the request and fetch again")
    } else {
        "this is a saved API error, not events: mend the request and fetch again".into()
    }
}

fn is_error_code(text: &str) -> bool {
    let is_code_byte = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_';
    text.len() <= MAX_ERROR_CODE_BYTES && text.bytes().all(is_code_byte)
}
