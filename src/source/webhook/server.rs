//! The HTTP side of the webhook listener: it checks each request, reads its body, and waits for the run's reply.
//!
//! Senders are not trusted, so the number of connections, the size of a body and the time to send it are all limited.

use super::{delivery::WebhookDelivery, reply::WebhookReply, secret::WebhookSecret};
use axum::{
    Router,
    body::{Body, HttpBody},
    extract::{Request, State},
    http::{HeaderMap, Method, header, request::Parts},
};
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    service::TowerToHyperService,
};
use std::{future::poll_fn, io, pin::Pin, sync::Arc, time::Duration};
use tokio::{
    net::{TcpListener, TcpStream},
    sync::{Semaphore, mpsc, oneshot},
    time::timeout,
};

/// Further connections wait until one of these has closed.
pub const MAX_CONNECTIONS: usize = 512;
const MAX_BODY_BYTES: usize = 1 << 20;
/// The most that is read of a body that will be refused.
const MAX_DISCARDED_BYTES: usize = 64 * MAX_BODY_BYTES;
/// How long a client has to send its headers, and then again to send its body.
const READ_TIMEOUT: Duration = Duration::from_secs(10);
/// How long to wait for the next part of a body that will be refused.
const DISCARD_TIMEOUT: Duration = Duration::from_millis(300);
const ACCEPT_RETRY_DELAY: Duration = Duration::from_millis(100);

/// The state that all requests share.
#[derive(Clone)]
pub struct Endpoint {
    /// The secret that senders must present, or `None` if no authentication is needed.
    pub secret: Option<WebhookSecret>,
    pub deliveries: mpsc::Sender<WebhookDelivery>,
}

impl Endpoint {
    /// Returns the reply that refuses a request for its method or headers, or `None` if they are acceptable.
    fn check_head(&self, head: &Parts) -> Option<WebhookReply> {
        let headers = &head.headers;
        if self
            .secret
            .is_some_and(|secret| !secret.is_presented_in(headers))
        {
            Some(WebhookReply::UNAUTHORIZED)
        } else if head.method != Method::POST {
            Some(WebhookReply::NOT_POST)
        } else if !has_json_content_type(headers) {
            Some(WebhookReply::NOT_JSON)
        } else if self.secret.is_none() && headers.contains_key(header::ORIGIN) {
            // Only browsers send `Origin`, and a web page can reach loopback.
            Some(WebhookReply::FROM_WEB_PAGE)
        } else {
            None
        }
    }

    /// Returns the body of an acceptable request, or the reply that refuses the request.
    async fn accept(&self, head: &Parts, body: Body) -> Result<Vec<u8>, WebhookReply> {
        if let Some(refusal) = self.check_head(head) {
            _ = timeout(READ_TIMEOUT, read_body(body, BodyHandling::Discard)).await;
            return Err(refusal);
        }
        timeout(READ_TIMEOUT, read_body(body, BodyHandling::Keep))
            .await
            .unwrap_or(Err(WebhookReply::TOO_SLOW))
    }

    /// Passes `body` to the run, and waits for its reply.
    async fn deliver(&self, body: Vec<u8>) -> WebhookReply {
        let (reply_to, reply) = oneshot::channel();
        _ = self
            .deliveries
            .send(WebhookDelivery::Accepted { body, reply_to })
            .await;
        // If the run has ended, `reply_to` is dropped unanswered.
        reply.await.unwrap_or(WebhookReply::UNAVAILABLE)
    }
}

/// Serves requests on the calling thread. Returns only if the server cannot start.
pub fn run(socket: std::net::TcpListener, endpoint: Endpoint) -> io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    runtime.block_on(accept_connections(socket, endpoint))
}

async fn accept_connections(socket: std::net::TcpListener, endpoint: Endpoint) -> io::Result<()> {
    let socket = TcpListener::from_std(socket)?;
    let router = Router::new().fallback(handle_request).with_state(endpoint);
    let permits = Arc::new(Semaphore::new(MAX_CONNECTIONS));

    while let Ok(permit) = permits.clone().acquire_owned().await {
        let Ok((stream, _)) = socket.accept().await else {
            // The process is most likely out of file handles, which are freed as connections end.
            tokio::time::sleep(ACCEPT_RETRY_DELAY).await;
            continue;
        };
        let router = router.clone();
        tokio::spawn(async move {
            serve_connection(stream, router).await;
            drop(permit);
        });
    }
    Ok(())
}

async fn serve_connection(stream: TcpStream, router: Router) {
    _ = stream.set_nodelay(true);
    let mut http = hyper::server::conn::http1::Builder::new();
    _ = http
        .timer(TokioTimer::new())
        .header_read_timeout(READ_TIMEOUT)
        .serve_connection(TokioIo::new(stream), TowerToHyperService::new(router))
        .await;
}

async fn handle_request(State(endpoint): State<Endpoint>, request: Request) -> WebhookReply {
    let (head, body) = request.into_parts();
    match endpoint.accept(&head, body).await {
        Ok(body) => endpoint.deliver(body).await,
        Err(refusal) => {
            // Other methods come from health checks, so refusing them loses no event.
            if head.method == Method::POST {
                _ = endpoint
                    .deliveries
                    .try_send(WebhookDelivery::Refused(refusal));
            }
            refusal
        }
    }
}

fn has_json_content_type(headers: &HeaderMap) -> bool {
    headers
        .get(header::CONTENT_TYPE)
        .and_then(|value| value.to_str().ok()?.split(';').next())
        .is_some_and(|media_type| media_type.trim().eq_ignore_ascii_case("application/json"))
}

#[derive(Clone, Copy, PartialEq)]
enum BodyHandling {
    Keep,
    Discard,
}

/// Reads a request's body. A discarded body is returned empty.
///
/// A body that is refused is still read, up to a limit. Otherwise its sender would see a reset connection instead of
/// the reply.
async fn read_body(mut body: Body, handling: BodyHandling) -> Result<Vec<u8>, WebhookReply> {
    let is_kept = handling == BodyHandling::Keep;
    let is_declared_too_large = body.size_hint().lower() > MAX_BODY_BYTES as u64;
    let frame_timeout = if is_kept && !is_declared_too_large {
        READ_TIMEOUT
    } else {
        DISCARD_TIMEOUT
    };

    let mut bytes = Vec::new();
    let mut size = 0;
    while size < MAX_DISCARDED_BYTES {
        let next_frame = poll_fn(|context| Pin::new(&mut body).poll_frame(context));
        let data = match timeout(frame_timeout, next_frame).await {
            Ok(Some(Ok(frame))) => frame.into_data().unwrap_or_default(),
            Ok(None) => break,
            Ok(Some(Err(_))) | Err(_) if is_declared_too_large => break,
            Ok(Some(Err(_))) => return Err(WebhookReply::BODY_CUT_SHORT),
            Err(_) => return Err(WebhookReply::TOO_SLOW),
        };
        size += data.len();
        if is_kept && size <= MAX_BODY_BYTES {
            bytes.extend_from_slice(&data);
        }
    }

    if is_declared_too_large || size > MAX_BODY_BYTES {
        return Err(WebhookReply::TOO_LARGE);
    }
    Ok(bytes)
}
