//! Reads events from the Events API of a Verify *tenant*, one customer's instance of IBM Verify.
//!
//! An event has two times: `time`, when it happened, and `indexed_at`, when the API began to return it. The *history*
//! is the period that the user asked for, so it is read by `time`. The *tail* follows new events, so it is read by
//! `indexed_at`, which also finds events that are indexed late. The two overlap on purpose: an event that is fetched twice
//! can be dropped, but one that falls between them would be lost.
//!
//! Both run as futures on one thread, so they share their state through `Cell`s and need no locks.

mod client;
mod credentials;
mod error;
mod history;
mod page;
mod page_size;
mod range;
mod retry_limits;
mod session;
mod tail;
mod transport;

pub use credentials::{Profile, verifyctl_tenant};

use super::{Closed, Feed, Health, save::SaveGap};
use crate::{
    event::time::{self, DAY, MINUTE, Millis, Moment},
    net::Address,
    store::Period,
};
use client::VerifyClient;
use credentials::TenantProfile;
use page::RangeType;
use session::{SessionError, TenantSession};
use std::{cell::Cell, path::PathBuf, sync::Arc, time::Duration};
use tokio::sync::Notify;

/// How much history is read without `--since`.
pub const DEFAULT_HISTORY: Millis = DAY;

/// What to read from a tenant, and how.
pub struct TenantSettings {
    /// The start of the period. `None` means 24 hours before its end, which limits the history but not the tail.
    pub since: Option<Moment>,
    pub until: Option<Moment>,
    /// Whether to fetch every type of event, and not only consent events.
    pub all_types: bool,
    /// Whether to run the tail.
    pub follows: bool,
    /// Whether the events are for the UI. It reads history newest first while the tail runs, retries for ever, and may
    /// request older history.
    pub is_interactive: bool,
    /// The time between the tail's requests.
    pub poll: Duration,
    /// How far back the tail looks for events that became visible late.
    pub overlap: Duration,
    /// What the `--save` file lacks.
    pub gap: Option<SaveGap>,
}

impl TenantSettings {
    /// Returns whether the run continues until the user stops it.
    fn is_endless(&self) -> bool {
        self.follows || self.is_interactive
    }
}

/// How to reach a tenant.
pub struct TenantLogin {
    /// A host or a URL, as the user wrote it.
    pub tenant: String,
    /// The profile that the user selected by name.
    pub profile: Option<Profile>,
    /// The config file's profiles, one of which may be for this tenant.
    pub other_profiles: Vec<Profile>,
    /// The certificates to trust. This takes precedence over the profile's.
    pub ca_file: Option<PathBuf>,
}

impl TenantLogin {
    /// Returns the first profile for the tenant at `address`, starting with the one that was selected by name.
    fn profile_for(&self, address: &Address) -> Option<TenantProfile<'_>> {
        let mut profiles = self.profile.iter().chain(&self.other_profiles);
        let profile = profiles.find(|profile| address.is_same_tenant(&profile.tenant))?;
        Some(TenantProfile {
            profile,
            is_selected_by_name: self.profile.as_ref() == Some(profile),
        })
    }
}

/// A handle with which the UI asks a running tenant source for more history.
#[derive(Clone, Default)]
pub struct OlderHistory(Arc<Notify>);

impl OlderHistory {
    /// Requests the period before the one that is loaded.
    pub fn request(&self) {
        self.0.notify_one();
    }

    async fn wait_for_request(&self) {
        self.0.notified().await;
    }
}

/// A tenant as a source of events.
pub struct TenantSource {
    client: VerifyClient,
    pub older_history: OlderHistory,
}

impl TenantSource {
    /// Checks the address and finds credentials, without using the network.
    pub fn new(login: &TenantLogin) -> anyhow::Result<Self> {
        let address = Address::parse(&login.tenant)?;
        let profile = login.profile_for(&address);
        let credentials = credentials::find(&address, profile)?;

        let profile_ca_file = profile.and_then(|found| found.profile.ca_file.as_deref());
        let ca_file = login.ca_file.as_deref().or(profile_ca_file);
        Ok(Self {
            client: VerifyClient::new(address, credentials, ca_file)?,
            older_history: OlderHistory::default(),
        })
    }

    /// Returns the tenant's name for messages.
    pub fn name(&self) -> String {
        self.client.host().into()
    }

    /// Sends the tenant's events to `feed`. A failure is reported as the source's health, and not as an error.
    pub fn run(self, settings: &TenantSettings, feed: &Feed) -> Result<(), Closed> {
        let session = TenantSession::new(&self.client, settings, feed);
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build();
        let outcome = match runtime {
            Ok(runtime) => runtime.block_on(self.read(&session)),
            Err(error) => Err(SessionError::Failed(format!(
                "cannot start the network: {error}"
            ))),
        };

        match outcome {
            Ok(()) => Ok(()),
            Err(SessionError::Closed) => Err(Closed),
            Err(SessionError::Failed(cause)) => feed.set_health(Health::Failed(cause)),
        }
    }

    async fn read(&self, session: &TenantSession<'_>) -> Result<(), SessionError> {
        let settings = session.settings;
        let overlap = settings.overlap.as_millis() as Millis;
        let bounds = RequestedBounds {
            settings,
            client: &self.client,
            started_at: time::now(),
        };

        // The tail's start is fixed before any history is read, so that it finds whatever is indexed meanwhile.
        let search_from = || {
            bounds
                .history_from()
                .min(bounds.tenant_start_time() - overlap)
        };
        let newest_indexed_at =
            history::newest_time(session, RangeType::IndexedAt, search_from).await?;
        let tail_from = newest_indexed_at.unwrap_or_else(search_from) - overlap;

        let history_from = bounds.history_from();
        let period = Cell::new(bounds.period());
        session.feed.set_history_from(history_from)?;
        if settings.follows {
            session.set_horizon(tail_from - 1);
        }

        if let Some(saved_until) = settings.gap.as_ref().and_then(|gap| gap.from) {
            history::catch_up(session, saved_until - overlap, tail_from + overlap).await?;
        }

        let history = self.read_history(session, history_from, tail_from, &period);
        let tail = async {
            if settings.follows {
                tail::follow(session, newest_indexed_at, tail_from, &period).await?;
            }
            Ok(())
        };
        if settings.is_interactive {
            tokio::try_join!(history, tail)?;
        } else {
            history.await?;
            tail.await?;
        }
        Ok(())
    }

    /// Reads the history. For the UI, it then serves requests for older history until the run ends.
    async fn read_history(
        &self,
        session: &TenantSession<'_>,
        from: Millis,
        tail_from: Millis,
        period: &Cell<Period>,
    ) -> Result<(), SessionError> {
        history::load(session, from, period.get().until).await?;
        session.has_sent_history.set(true);
        session.narrow_gap(tail_from)?;
        session.feed.set_loading(false)?;

        if session.settings.is_interactive {
            history::extend_on_request(session, &self.older_history, from, period).await?;
        }
        Ok(())
    }
}

/// Resolves `--since` and `--until` against the tenant's clock, from which an age such as `2h` counts back.
///
/// The results can change with any response, because each one measures how far that clock is from ours.
struct RequestedBounds<'a> {
    settings: &'a TenantSettings,
    client: &'a VerifyClient,
    /// When the run began, by our clock.
    started_at: Millis,
}

impl RequestedBounds<'_> {
    /// Returns the clock skew to the nearest minute, which keeps the bounds steady from one response to the next.
    fn rounded_skew(&self) -> Millis {
        (self.client.skew() + MINUTE / 2).div_euclid(MINUTE) * MINUTE
    }

    /// Returns when the run began, by the tenant's clock.
    fn tenant_start_time(&self) -> Millis {
        self.started_at + self.rounded_skew()
    }

    fn resolve(&self, moment: Moment) -> Millis {
        if moment.is_relative {
            moment.at + self.rounded_skew()
        } else {
            moment.at
        }
    }

    fn period(&self) -> Period {
        Period {
            since: self.settings.since.map(|since| self.resolve(since)),
            until: self.settings.until.map(|until| self.resolve(until)),
        }
    }

    fn history_from(&self) -> Millis {
        let period = self.period();
        let end = period.until.unwrap_or(self.tenant_start_time());
        period.since.unwrap_or(end - DEFAULT_HISTORY)
    }
}
