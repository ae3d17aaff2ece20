//! Defines a question: a query to the back end, written as a plain value.
//!
//! A question holds everything that its answer depends on, apart from the events. Comparing two questions is
//! therefore enough to decide whether an answer can be reused.

use crate::{
    backend::{Backend, Cancel},
    consent::AnyVersion,
    filter::Context,
    findings::Thresholds,
    output::{Mask, Masking},
};
use std::{sync::Arc, time::Duration};

/// A query that runs on a background thread, so that the screen never waits for it.
pub trait Question: Clone + PartialEq + Send + 'static {
    type Answer: Send + Sync + 'static;

    /// Completes the error message "Cannot get …", for example with "the count".
    const DESCRIPTION: &str;

    /// How long to wait after an answer before new events make the question run again.
    const REFRESH_DELAY: RefreshDelay;

    /// Computes the answer. This may block, and should pass `asking.cancel` on to the back end.
    fn answer(&self, context: &QuestionContext) -> anyhow::Result<Self::Answer>;
}

/// The delay before a question runs again, as a multiple of the time that its last run took.
///
/// This limits the share of a core that one question can use while events keep arriving.
#[derive(Clone, Copy)]
pub struct RefreshDelay {
    run_time_multiple: u32,
}

impl RefreshDelay {
    /// No delay. This is for the list of live events, which must not lag.
    pub const NONE: Self = Self::times_run_time(0);
    /// Uses at most a ninth of a core. This is for what the user is reading.
    pub const SHORT: Self = Self::times_run_time(8);
    /// Uses at most a twentieth of a core. This is for badges and notices at the edge of the screen.
    pub const LONG: Self = Self::times_run_time(19);

    const fn times_run_time(run_time_multiple: u32) -> Self {
        Self { run_time_multiple }
    }

    /// Returns the delay after a run that took `run_time`.
    pub(super) fn after(self, run_time: Duration) -> Duration {
        run_time * self.run_time_multiple
    }
}

/// The settings that questions need and that stay the same until the program ends.
pub struct QuestionSettings {
    pub context: Context,
    pub thresholds: Thresholds,
    pub any_version: AnyVersion,
    pub mask: Arc<Mask>,
}

/// Everything that a question or a job may use on its background thread.
pub struct QuestionContext {
    pub backend: Arc<dyn Backend>,
    /// Is triggered when the answer is no longer needed.
    pub cancel: Cancel,
    pub settings: Arc<QuestionSettings>,
}

impl QuestionContext {
    /// Returns a masking that hides personal data if `is_on`, and otherwise changes nothing.
    pub fn masking(&self, is_on: bool) -> Masking {
        Masking::new(&self.settings.mask, is_on)
    }
}
