//! Every response that the webhook listener can send.
//!
//! The messages are constants, so a response never quotes a request and needs no JSON escapes.

use axum::{
    http::{StatusCode, header},
    response::{IntoResponse, Response},
};

/// An HTTP status, and a message for whoever reads the sender's log.
#[derive(Clone, Copy)]
pub struct WebhookReply {
    pub status: StatusCode,
    pub message: &'static str,
}

impl WebhookReply {
    pub const RECEIVED: Self = Self::new(StatusCode::OK, "received");
    pub const CONNECTION_WORKS: Self = Self::new(StatusCode::OK, "the connection works");
    pub const BODY_CUT_SHORT: Self = Self::new(StatusCode::BAD_REQUEST, "the body is cut short");
    pub const NOT_AN_EVENT: Self = Self::new(
        StatusCode::BAD_REQUEST,
        "the body is not one Verify event as JSON",
    );
    pub const OVER_FIELD_LIMIT: Self = Self::new(
        StatusCode::BAD_REQUEST,
        "the event passes a limit on fields",
    );
    pub const UNAUTHORIZED: Self = Self::new(
        StatusCode::UNAUTHORIZED,
        "send the secret as a Bearer token or a Basic password",
    );
    pub const FROM_WEB_PAGE: Self =
        Self::new(StatusCode::FORBIDDEN, "web pages may not send events");
    pub const NOT_POST: Self = Self::new(StatusCode::METHOD_NOT_ALLOWED, "send events with POST");
    pub const TOO_SLOW: Self = Self::new(StatusCode::REQUEST_TIMEOUT, "the body came too slowly");
    pub const TOO_LARGE: Self = Self::new(
        StatusCode::PAYLOAD_TOO_LARGE,
        "the body is larger than 1 MiB",
    );
    pub const NOT_JSON: Self =
        Self::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, "send application/json");
    pub const UNAVAILABLE: Self = Self::new(
        StatusCode::SERVICE_UNAVAILABLE,
        "the event could not be kept; send it again later",
    );

    const fn new(status: StatusCode, message: &'static str) -> Self {
        Self { status, message }
    }
}

impl IntoResponse for WebhookReply {
    fn into_response(self) -> Response {
        let challenge = (self.status == StatusCode::UNAUTHORIZED)
            .then_some([(header::WWW_AUTHENTICATE, "Basic realm=\"consent-explorer\"")]);
        let content_type = [(header::CONTENT_TYPE, "application/json")];
        let body = format!("{{\"message\":\"{}\"}}", self.message);
        (self.status, challenge, content_type, body).into_response()
    }
}
