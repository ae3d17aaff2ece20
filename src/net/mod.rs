//! What every outgoing connection shares: its address, the proxy and TLS.
//!
//! All HTTP clients are built here, so that they trust the same certificates and none of them follows a redirect.

mod address;
mod proxy;
pub mod retry;

pub use address::Address;
pub use proxy::Route;

use anyhow::{Context, ensure};
use reqwest::{Certificate, ClientBuilder, redirect};
use std::{path::Path, time::Duration};

/// How long to wait for a connection to be established.
pub const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

/// Builds a client for `address`, which trusts the system's certificate authorities and any in the PEM file `ca_file`.
pub fn http_client(
    address: &Address,
    route: &Route,
    ca_file: Option<&Path>,
) -> anyhow::Result<reqwest::Client> {
    #[allow(
        deprecated,
        reason = "ring lacks post-quantum key exchange, but builds with no more than a C compiler"
    )]
    let _ = rustls::crypto::ring::default_provider().install_default();

    let authorities = match ca_file {
        Some(path) => read_certificates(path)?,
        None => Vec::new(),
    };

    // A machine may have no CA store, which neither loopback nor a company's own CA needs.
    let works_without_system_store = !address.is_encrypted() || !authorities.is_empty();
    let client = match client_builder(route)?
        .tls_certs_merge(authorities.clone())
        .build()
    {
        Err(_) if works_without_system_store => {
            client_builder(route)?.tls_certs_only(authorities).build()
        }
        built => built,
    };
    client.context(
        "cannot set up TLS: install the system's CA certificates, or name some with --ca-file",
    )
}

/// Reads a PEM bundle, and fails if it holds no certificate.
fn read_certificates(path: &Path) -> anyhow::Result<Vec<Certificate>> {
    let pem = std::fs::read(path)
        .with_context(|| format!("cannot read the CA file {}", path.display()))?;
    let certificates = Certificate::from_pem_bundle(&pem).unwrap_or_default();
    ensure!(
        !certificates.is_empty(),
        "{} holds no PEM certificate; convert it with `openssl x509 -inform der`",
        path.display()
    );
    Ok(certificates)
}

/// Returns a builder with every setting except the trusted certificates.
fn client_builder(route: &Route) -> reqwest::Result<ClientBuilder> {
    let builder = reqwest::Client::builder()
        .user_agent(concat!("consent-explorer/", env!("CARGO_PKG_VERSION")))
        .redirect(redirect::Policy::none())
        .connect_timeout(CONNECT_TIMEOUT);
    Ok(match route {
        Route::Direct => builder.no_proxy(),
        Route::System => builder,
        Route::Proxy(proxy) => builder.proxy(proxy.to_reqwest()?),
    })
}
