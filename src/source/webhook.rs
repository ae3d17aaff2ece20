//! Receives Verify's notification webhooks. An event is acknowledged only once the run holds it.

use super::{Closed, Feed, Health, Problem};
use crate::event::{json::Json, tokenizer::Refusal};
use anyhow::{Context, bail};
use axum::{
    Router,
    body::{Body, HttpBody},
    extract::{Request, State},
    http::{HeaderMap, Method, StatusCode, header},
    response::{IntoResponse, Response},
};
use base64::{Engine, prelude::BASE64_STANDARD};
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    service::TowerToHyperService,
};
use sha2::{Digest, Sha256};
use std::{
    net::{SocketAddr, TcpListener, ToSocketAddrs},
    pin::Pin,
    sync::Arc,
    time::Duration,
};
use subtle::ConstantTimeEq;
use tokio::sync::{Semaphore, mpsc, oneshot};

pub const SECRET_VARIABLE: &str = "CONSENT_EXPLORER_WEBHOOK_SECRET";
const MAX_BODY_BYTES: usize = 1 << 20;
const MAX_CONNECTIONS: usize = 512;
/// How long a client has for its headers, and then for its body.
const PATIENCE: Duration = Duration::from_secs(10);

type Reply = (StatusCode, &'static str);
/// A body and who waits for its answer, or the refusal that a sender has been given.
type Delivery = Result<(Vec<u8>, oneshot::Sender<Reply>), Reply>;
const TOO_SLOW: Reply = (StatusCode::REQUEST_TIMEOUT, "the body came too slowly");
const NO_EVENT: &str = "the body is not one Verify event as JSON";
const UNAVAILABLE: Reply = (
    StatusCode::SERVICE_UNAVAILABLE,
    "the event could not be kept; send it again later",
);

pub struct Listener {
    socket: TcpListener,
    /// Digests are compared, so that the time taken does not tell the secret's length either.
    secret: Option<[u8; 32]>,
}

#[derive(Clone)]
struct Endpoint {
    secret: Option<[u8; 32]>,
    deliveries: mpsc::Sender<Delivery>,
}

impl Listener {
    /// A port alone means loopback.
    pub fn bind(address: &str) -> anyhow::Result<Self> {
        let full = address
            .trim_start_matches(':')
            .parse::<u16>()
            .map_or(address.into(), |port| format!("127.0.0.1:{port}"));
        let addresses: Vec<SocketAddr> = full
            .to_socket_addrs()
            .with_context(|| {
                format!("--listen {address} is not an address such as 127.0.0.1:8787")
            })?
            .collect();
        let secret = std::env::var_os(SECRET_VARIABLE).filter(|secret| !secret.is_empty());
        if secret.is_none() && addresses.iter().any(|address| !address.ip().is_loopback()) {
            bail!(
                "anyone who can reach {address} could send events: set {SECRET_VARIABLE}, or listen on 127.0.0.1"
            );
        }
        let socket = TcpListener::bind(&*addresses)
            .with_context(|| format!("cannot listen on {address}"))?;
        socket.set_nonblocking(true)?;
        Ok(Self {
            socket,
            secret: secret.map(|secret| Sha256::digest(secret.as_encoded_bytes()).into()),
        })
    }

    /// The address that was bound, with its real port.
    pub fn name(&self) -> String {
        self.socket
            .local_addr()
            .map_or_else(|_| "webhook".into(), |address| format!("http://{address}"))
    }

    pub fn run(self, feed: &Feed) -> Result<(), Closed> {
        feed.loading(false)?;
        let (deliveries, inbox) = mpsc::channel(MAX_CONNECTIONS);
        let (endpoint, place) = (
            Endpoint {
                secret: self.secret,
                deliveries,
            },
            self.name(),
        );
        let server = std::thread::spawn(|| {
            tokio::runtime::Builder::new_current_thread()
                .enable_all()
                .build()?
                .block_on(serve(self.socket, endpoint))
        });
        deliver(inbox, feed, &place)?;
        let cause = server
            .join()
            .ok()
            .and_then(Result::err)
            .map(|error| error.to_string())
            .unwrap_or_default();
        feed.health(Health::Failed(format!(
            "the webhook listener stopped: {cause}"
        )))
    }
}

async fn serve(socket: TcpListener, endpoint: Endpoint) -> std::io::Result<()> {
    let socket = tokio::net::TcpListener::from_std(socket)?;
    let (router, places) = (
        Router::new().fallback(answer).with_state(endpoint),
        Arc::new(Semaphore::new(MAX_CONNECTIONS)),
    );
    while let Ok(place) = places.clone().acquire_owned().await {
        let Ok((stream, _)) = socket.accept().await else {
            // Most likely out of file handles, which connections that end will free.
            tokio::time::sleep(Duration::from_millis(100)).await;
            continue;
        };
        _ = stream.set_nodelay(true);
        let service = TowerToHyperService::new(router.clone());
        tokio::spawn(async move {
            let mut http = hyper::server::conn::http1::Builder::new();
            _ = http
                .timer(TokioTimer::new())
                .header_read_timeout(PATIENCE)
                .serve_connection(TokioIo::new(stream), service)
                .await;
            drop(place);
        });
    }
    Ok(())
}

async fn answer(State(endpoint): State<Endpoint>, request: Request) -> Response {
    let (parts, body) = request.into_parts();
    let media_type = parts
        .headers
        .get(header::CONTENT_TYPE)
        .and_then(|value| value.to_str().ok()?.split(';').next());
    let refusal = if !endpoint.admits(&parts.headers) {
        Some((
            StatusCode::UNAUTHORIZED,
            "send the secret as a Bearer token or a Basic password",
        ))
    } else if parts.method != Method::POST {
        Some((StatusCode::METHOD_NOT_ALLOWED, "send events with POST"))
    } else if !media_type
        .is_some_and(|media_type| media_type.trim().eq_ignore_ascii_case("application/json"))
    {
        Some((StatusCode::UNSUPPORTED_MEDIA_TYPE, "send application/json"))
    } else if endpoint.secret.is_none() && parts.headers.contains_key(header::ORIGIN) {
        // Only browsers send it, and a web page can reach loopback.
        Some((StatusCode::FORBIDDEN, "web pages may not send events"))
    } else {
        None
    };
    let body = tokio::time::timeout(PATIENCE, read(body, refusal.is_none())).await;
    let is_turned_away = refusal.is_some() || !matches!(body, Ok(Ok(_)));
    let (status, text) = match (refusal, body) {
        (Some(refusal), _) | (_, Ok(Err(refusal))) => refusal,
        (_, Err(_)) => TOO_SLOW,
        (_, Ok(Ok(body))) => {
            let (reply, replied) = oneshot::channel();
            _ = endpoint.deliveries.send(Ok((body, reply))).await;
            replied.await.unwrap_or(UNAVAILABLE)
        }
    };
    // Other methods come from health checks.
    if parts.method == Method::POST && is_turned_away {
        _ = endpoint.deliveries.try_send(Err((status, text)));
    }
    let challenge = (status == StatusCode::UNAUTHORIZED)
        .then_some([(header::WWW_AUTHENTICATE, "Basic realm=\"consent-explorer\"")]);
    (
        status,
        challenge,
        [(header::CONTENT_TYPE, "application/json")],
        format!("{{\"message\":\"{text}\"}}"),
    )
        .into_response()
}

/// A body that is refused is still read, up to a point, or its sender would see a reset connection
/// in place of the answer.
async fn read(mut body: Body, is_wanted: bool) -> Result<Vec<u8>, Reply> {
    const TOO_LARGE: Reply = (
        StatusCode::PAYLOAD_TOO_LARGE,
        "the body is larger than 1 MiB",
    );
    let (mut bytes, mut size) = (Vec::new(), 0);
    let is_announced_large = body.size_hint().lower() > MAX_BODY_BYTES as u64;
    let patience = if is_wanted && !is_announced_large {
        PATIENCE
    } else {
        Duration::from_millis(300)
    };
    while size < 64 * MAX_BODY_BYTES {
        let frame = tokio::time::timeout(
            patience,
            std::future::poll_fn(|context| Pin::new(&mut body).poll_frame(context)),
        );
        let data = match frame.await {
            Ok(Some(Ok(frame))) => frame.into_data().unwrap_or_default(),
            Ok(None) => break,
            _ if is_announced_large => break,
            Err(_) => return Err(TOO_SLOW),
            _ => return Err((StatusCode::BAD_REQUEST, "the body is cut short")),
        };
        size += data.len();
        if is_wanted && size <= MAX_BODY_BYTES {
            bytes.extend_from_slice(&data);
        }
    }
    if is_announced_large || size > MAX_BODY_BYTES {
        Err(TOO_LARGE)
    } else {
        Ok(bytes)
    }
}

impl Endpoint {
    fn admits(&self, headers: &HeaderMap) -> bool {
        let offered = || {
            let value = headers.get(header::AUTHORIZATION)?.as_bytes();
            let (scheme, rest) = value.split_at(value.iter().position(|&byte| byte == b' ')?);
            if scheme.eq_ignore_ascii_case(b"bearer") {
                return Some(rest.trim_ascii().to_vec());
            }
            let pair = BASE64_STANDARD
                .decode(rest.trim_ascii())
                .ok()
                .filter(|_| scheme.eq_ignore_ascii_case(b"basic"))?;
            Some(pair[pair.iter().position(|&byte| byte == b':')? + 1..].to_vec())
        };
        self.secret.is_none_or(|secret| {
            offered().is_some_and(|offered| Sha256::digest(offered).ct_eq(&secret).into())
        })
    }
}

/// Makes one batch of the bodies that are waiting, and answers each.
fn deliver(mut inbox: mpsc::Receiver<Delivery>, feed: &Feed, place: &str) -> Result<(), Closed> {
    let (mut batcher, mut deliveries) = (feed.batcher(), Vec::new());
    while inbox.blocking_recv_many(&mut deliveries, 64) > 0 {
        let mut waiting = Vec::new();
        for delivery in deliveries.drain(..) {
            let (body, reply) = match delivery {
                Ok(delivery) => delivery,
                Err((status, text)) => {
                    feed.warn(Some(format!(
                        "{place} refused a delivery with {}, so events may be missing: {text}",
                        status.as_u16()
                    )))?;
                    continue;
                }
            };
            let json = str::from_utf8(&body)
                .ok()
                .and_then(|text| Json::parse(text.trim_start_matches('\u{feff}')));
            let (cause, answer) = match json.map(|json| (json, batcher.push(json, true))) {
                Some((_, Ok(()))) => {
                    waiting.push(reply);
                    continue;
                }
                Some((json, _)) if json.get("test").is_some() => {
                    _ = reply.send((StatusCode::OK, "the connection works"));
                    feed.notice(format!("{place}: answered a connection test"))?;
                    continue;
                }
                Some((_, Err(Refusal::Oversize(cause)))) => {
                    (cause.to_string(), "the event passes a limit on fields")
                }
                Some((_, Err(refusal))) => (refusal.to_string(), NO_EVENT),
                None => ("a body that is not JSON".into(), NO_EVENT),
            };
            _ = reply.send((StatusCode::BAD_REQUEST, answer));
            feed.problem(Problem::new(place, None, &cause, &body))?;
        }
        if !waiting.is_empty() {
            feed.warn(None)?;
            let receipt = move |kept: Result<(), String>| {
                let answer = if kept.is_ok() {
                    (StatusCode::OK, "received")
                } else {
                    UNAVAILABLE
                };
                waiting.into_iter().for_each(|reply| _ = reply.send(answer));
            };
            feed.live_with_receipt(batcher.finish(), Box::new(receipt))?;
        }
    }
    Ok(())
}
