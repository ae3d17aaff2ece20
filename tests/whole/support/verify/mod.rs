//! A stand-in for a tenant (one customer's instance of IBM Verify), served on loopback.
//!
//! It is strict, so that a wrong request fails a test. Such a request gets what IBM's
//! documentation says that it would: the default types and range, or 400 for a list without quotes
//! or half a cursor. Where the documentation is unclear, a test chooses the behaviour through
//! [`TenantState`], which also injects faults.

mod api;
mod http;

pub use api::{EmptyPage, Fault, SizeLimit, TenantState};

use super::{plain, process::Home, sorted, wait_for};
use rustls::{ServerConfig, ServerConnection, StreamOwned, pki_types::PrivateKeyDer};
use std::{
    io,
    net::{TcpListener, TcpStream},
    sync::{Arc, Mutex, MutexGuard},
};

/// The client secret that every test tenant accepts.
pub const SECRET: &str = "s3cret-of-the-client";

/// A running tenant. It serves until the test process exits.
pub struct Tenant {
    /// The value for `--tenant`.
    pub url: String,
    state: Arc<Mutex<TenantState>>,
}

impl Tenant {
    /// Starts a tenant without events that speaks plain HTTP.
    pub fn start() -> Self {
        Self::listen(None)
    }

    /// Starts a tenant that speaks HTTPS, and returns it with its self-signed certificate as PEM.
    ///
    /// The certificate is valid for 127.0.0.1 and `acme.test`.
    pub fn start_with_tls() -> (Self, String) {
        let names = ["127.0.0.1".into(), "acme.test".into()];
        let certified = rcgen::generate_simple_self_signed(names).unwrap();
        let key = PrivateKeyDer::try_from(certified.signing_key.serialize_der()).unwrap();

        #[allow(deprecated, reason = "the program itself uses ring")]
        let provider = rustls::crypto::ring::default_provider();
        let config = ServerConfig::builder_with_provider(provider.into())
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_no_client_auth()
            .with_single_cert(vec![certified.cert.der().clone()], key)
            .unwrap();
        (Self::listen(Some(Arc::new(config))), certified.cert.pem())
    }

    fn listen(tls: Option<Arc<ServerConfig>>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let scheme = if tls.is_some() { "https" } else { "http" };
        let state = Arc::default();
        let tenant = Self {
            url: format!("{scheme}://{}", listener.local_addr().unwrap()),
            state: Arc::clone(&state),
        };

        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let state = Arc::clone(&state);
                let tls = tls.clone();
                std::thread::spawn(move || serve_connection(stream, tls, &state));
            }
        });
        tenant
    }

    /// Locks the tenant's state. No request is answered until the guard is dropped.
    pub fn state(&self) -> MutexGuard<'_, TenantState> {
        self.state.lock().unwrap()
    }

    /// Adds `count` plain events, all `age` milliseconds old by the tenant's clock.
    ///
    /// Their ids are `prefix` followed by a number that starts at 0.
    pub fn add_events(&self, prefix: &str, count: usize, age: i64) {
        let mut state = self.state();
        let time = state.now() - age;
        for number in 0..count {
            state.add(plain(&format!("{prefix}{number}"), time));
        }
    }

    /// Returns the ids of all of the tenant's events, sorted.
    pub fn ids(&self) -> Vec<String> {
        sorted(
            self.state()
                .events
                .iter()
                .map(api::StoredEvent::id)
                .collect(),
        )
    }

    /// Waits until the tenant has received `count` more requests.
    pub fn wait_for_requests(&self, count: usize) {
        let goal = self.state().requests + count;
        wait_for(|| self.state().requests >= goal, || "more requests".into());
    }
}

fn serve_connection(
    stream: TcpStream,
    tls: Option<Arc<ServerConfig>>,
    state: &Mutex<TenantState>,
) -> io::Result<()> {
    match tls {
        Some(config) => {
            let connection = ServerConnection::new(config).unwrap();
            http::serve(StreamOwned::new(connection, stream), state)
        }
        None => http::serve(stream, state),
    }
}

/// Returns a home whose environment has the credentials that a test tenant accepts.
pub fn logged_in() -> Home {
    Home::new()
        .env("VERIFY_CLIENT_ID", "client")
        .env("VERIFY_CLIENT_SECRET", SECRET)
}
