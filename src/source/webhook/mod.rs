//! Receives Verify's notification webhooks: HTTP requests that each carry one event.
//!
//! A request is acknowledged only once the run holds its event, and with `--save` once the event is on disk. That makes
//! responses slower, but an event that could not be kept is refused, so that Verify can send it again.
//!
//! [`server`] speaks HTTP on a separate thread, [`secret`] authenticates requests, and [`delivery`] turns their bodies
//! into batches on the source's thread.

mod delivery;
mod reply;
mod secret;
mod server;

use super::{Closed, Feed, Health};
use anyhow::{Context, bail};
use secret::WebhookSecret;
use server::{Endpoint, MAX_CONNECTIONS};
use std::net::{SocketAddr, TcpListener, ToSocketAddrs};
use tokio::sync::mpsc;

/// The environment variable that holds the secret which senders must present.
pub const SECRET_VARIABLE: &str = "CONSENT_EXPLORER_WEBHOOK_SECRET";

/// A socket that is bound, and ready to receive webhooks.
pub struct WebhookListener {
    socket: TcpListener,
    secret: Option<WebhookSecret>,
}

impl WebhookListener {
    /// Binds to `address`, where a port alone means loopback. Any other interface is refused unless a secret is set.
    pub fn bind(address: &str) -> anyhow::Result<Self> {
        let socket_addresses = resolve(address)?;
        let secret = std::env::var_os(SECRET_VARIABLE)
            .filter(|secret| !secret.is_empty())
            .map(|secret| WebhookSecret::new(secret.as_encoded_bytes()));

        let is_loopback = socket_addresses
            .iter()
            .all(|address| address.ip().is_loopback());
        if secret.is_none() && !is_loopback {
            bail!(
                "anyone who can reach {address} could send events: set {SECRET_VARIABLE}, or listen on 127.0.0.1"
            );
        }

        let socket = TcpListener::bind(socket_addresses.as_slice())
            .with_context(|| format!("cannot listen on {address}"))?;
        socket.set_nonblocking(true)?;
        Ok(Self { socket, secret })
    }

    /// Returns the URL of the bound address. It has the real port, even if port 0 was requested.
    pub fn name(&self) -> String {
        match self.socket.local_addr() {
            Ok(address) => format!("http://{address}"),
            Err(_) => "webhook".into(),
        }
    }

    /// Sends the events that arrive to `feed`, until the run ends or the server fails.
    pub fn run(self, feed: &Feed) -> Result<(), Closed> {
        feed.set_loading(false)?;

        let source_name = self.name();
        let (deliveries, inbox) = mpsc::channel(MAX_CONNECTIONS);
        let endpoint = Endpoint {
            secret: self.secret,
            deliveries,
        };
        let server = std::thread::spawn(|| server::run(self.socket, endpoint));
        delivery::forward(inbox, feed, &source_name)?;

        // The channel has closed, which happens only if the server has stopped.
        let cause = match server.join() {
            Ok(Err(error)) => error.to_string(),
            _ => String::new(),
        };
        feed.set_health(Health::Failed(format!(
            "the webhook listener stopped: {cause}"
        )))
    }
}

fn resolve(address: &str) -> anyhow::Result<Vec<SocketAddr>> {
    let host_and_port = match address.trim_start_matches(':').parse::<u16>() {
        Ok(port) => format!("127.0.0.1:{port}"),
        Err(_) => address.into(),
    };
    let resolved = host_and_port
        .to_socket_addrs()
        .with_context(|| format!("--listen {address} is not an address such as 127.0.0.1:8787"))?;
    Ok(resolved.collect())
}
