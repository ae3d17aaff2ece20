//! What every outgoing connection shares: its address, the proxy and TLS.

mod address;
mod proxy;

pub use address::Address;
pub use proxy::Route;

use anyhow::{Context, ensure};
use reqwest::{Certificate, redirect};
use std::{path::Path, time::Duration};

pub const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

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
    let mut authorities = Vec::new();
    if let Some(path) = ca_file {
        let pem = std::fs::read(path)
            .with_context(|| format!("cannot read the CA file {}", path.display()))?;
        authorities = Certificate::from_pem_bundle(&pem).unwrap_or_default();
        ensure!(
            !authorities.is_empty(),
            "{} holds no PEM certificate; convert it with `openssl x509 -inform der`",
            path.display()
        );
    }
    let builder = || {
        let builder = reqwest::Client::builder()
            .user_agent(concat!("consent-explorer/", env!("CARGO_PKG_VERSION")))
            .redirect(redirect::Policy::none())
            .connect_timeout(CONNECT_TIMEOUT);
        match route {
            Route::Direct => Ok(builder.no_proxy()),
            Route::System => Ok(builder),
            Route::Proxy(proxy) => proxy.for_client().map(|proxy| builder.proxy(proxy)),
        }
    };
    // A machine may have no CA store, which neither loopback nor a company's own CA needs.
    let can_do_without = !address.is_encrypted() || !authorities.is_empty();
    let client = match builder()?.tls_certs_merge(authorities.clone()).build() {
        Err(_) if can_do_without => builder()?.tls_certs_only(authorities).build(),
        built => built,
    };
    client.context(
        "cannot set up TLS: install the system's CA certificates, or name some with --ca-file",
    )
}
