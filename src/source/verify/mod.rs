//! The Events API of a Verify tenant: its history, and then its tail.

mod client;
mod credentials;
mod fault;
mod history;
mod page_size;
mod pages;
mod retry;
mod session;
mod tail;

pub use credentials::{Profile, verifyctl_tenant};

use super::{Closed, Feed, Health, save::SaveGap};
use crate::{
    event::time::{self, DAY, Millis, Moment},
    net::Address,
    store::Period,
};
use client::VerifyClient;
use pages::RangeType;
use session::{Halt, Session};
use std::{cell::Cell, path::PathBuf, sync::Arc, time::Duration};
use tokio::sync::Notify;

pub struct TenantSettings {
    /// `None` for the default of 24 hours, which bounds the history and not the tail.
    pub since: Option<Moment>,
    pub until: Option<Moment>,
    pub all_types: bool,
    pub follows: bool,
    /// For the UI: history newest first beside the tail, retries for ever, and more on request.
    pub is_interactive: bool,
    pub poll: Duration,
    pub overlap: Duration,
    /// What the `--save` file lacks.
    pub gap: Option<SaveGap>,
}

/// How to reach a tenant.
pub struct TenantLogin {
    /// A host or a URL, as the user gave it.
    pub tenant: String,
    /// The profile that was asked for by name.
    pub profile: Option<Profile>,
    pub other_profiles: Vec<Profile>,
    pub ca_file: Option<PathBuf>,
}

/// Asks a running tenant for the stretch of history before what it has loaded.
#[derive(Clone, Default)]
pub struct OlderHistory(Arc<Notify>);

impl OlderHistory {
    pub fn request(&self) {
        self.0.notify_one();
    }
}

pub struct TenantSource {
    client: VerifyClient,
    pub older_history: OlderHistory,
}

impl TenantSource {
    /// Checks the address and finds credentials, without touching the network.
    pub fn new(login: &TenantLogin) -> anyhow::Result<Self> {
        let address = Address::parse(&login.tenant)?;
        let profile = login
            .profile
            .iter()
            .chain(&login.other_profiles)
            .find(|profile| address.is(&profile.tenant));
        let credentials = credentials::find(&address, profile, profile == login.profile.as_ref())?;
        let ca_file = login
            .ca_file
            .as_deref()
            .or(profile.and_then(|profile| profile.ca_file.as_deref()));
        Ok(Self {
            client: VerifyClient::new(address, credentials, ca_file)?,
            older_history: OlderHistory::default(),
        })
    }

    pub fn name(&self) -> String {
        self.client.address.name().into()
    }

    pub fn run(self, settings: &TenantSettings, feed: &Feed) -> Result<(), Closed> {
        let outcome = match tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()
        {
            Ok(runtime) => runtime.block_on(self.read(&Session::new(&self.client, settings, feed))),
            Err(error) => Err(Halt::Failed(format!("cannot start the network: {error}"))),
        };
        match outcome {
            Ok(()) => Ok(()),
            Err(Halt::Closed) => Err(Closed),
            Err(Halt::Failed(cause)) => feed.health(Health::Failed(cause)),
        }
    }

    async fn read(&self, session: &Session<'_>) -> Result<(), Halt> {
        let (settings, began) = (session.settings, time::now());
        let overlap = settings.overlap.as_millis() as Millis;
        // An age counts back from the tenant's now. Whole minutes of skew keep the answer steady.
        let skew =
            || (self.client.skew() + time::MINUTE / 2).div_euclid(time::MINUTE) * time::MINUTE;
        let place = |moment: Moment| moment.at + if moment.is_relative { skew() } else { 0 };
        let since = || {
            settings
                .since
                .map_or_else(|| settings.until.map_or(began + skew(), place) - DAY, place)
        };

        let anchor_from = || since().min(began + skew() - overlap);
        let anchor = history::newest(session, RangeType::IndexedAt, anchor_from).await?;
        let (from, until) = (since(), settings.until.map(place));
        let (start, period) = (
            anchor.unwrap_or_else(anchor_from) - overlap,
            Cell::new(Period {
                since: settings.since.map(place),
                until,
            }),
        );
        session.feed.history_from(from)?;
        if settings.follows {
            session.set_horizon(start - 1);
        }

        if let Some(saved_until) = settings.gap.as_ref().and_then(|gap| gap.from) {
            history::catch_up(session, saved_until - overlap, start + overlap).await?;
        }

        let past = async {
            history::load(session, from, until).await?;
            session.has_history.set(true);
            session.narrow_gap(start)?;
            session.feed.loading(false)?;
            if settings.is_interactive {
                history::extend(session, &self.older_history.0, from, &period).await
            } else {
                Ok(())
            }
        };
        let present = async {
            if settings.follows {
                tail::follow(session, anchor, start, &period).await
            } else {
                Ok(())
            }
        };
        if settings.is_interactive {
            tokio::try_join!(past, present).map(|_| ())
        } else {
            past.await?;
            present.await
        }
    }
}
