//! Runs the check of a list in the background.
//!
//! The check is a [`Question`]: a value that the UI answers on another thread, and answers again when new events
//! arrive. That keeps the verdicts current while they are on the screen, at the cost of repeating the whole check, so
//! the delay between runs is long.

use crate::{
    backend::ByPointer,
    event::time::{self, Zone},
    jobs::check::{Check, CheckFilter, CheckResult, CheckTime, RequestedUse},
    source::list::{List, TimeColumn},
    text,
    tui::answers::{Question, QuestionContext, RefreshDelay},
};

/// Asks whether each person on a list has consented to a purpose.
#[derive(Clone, PartialEq)]
pub struct CheckQuestion {
    pub list: ByPointer<List>,
    /// The whole name or the id of the purpose.
    pub purpose: String,
    /// The column that holds each row's time. If it is `None`, all rows are judged as of now.
    pub time_column: Option<String>,
    /// Whether personal data is masked in the answer.
    pub is_masking: bool,
}

/// The verdicts, or a sentence that explains why there are none.
///
/// The error is part of the answer because a question that fails is retried, which would not help with an error such as
/// an unknown purpose.
pub type CheckAnswer = Result<CheckResult, String>;

impl CheckQuestion {
    fn run(&self, context: &QuestionContext) -> anyhow::Result<CheckResult> {
        let zone = &context.settings.context.zone;
        let time = self.check_time(zone)?;
        let requested = RequestedUse {
            purpose: self.purpose.clone(),
            ..RequestedUse::default()
        };

        let check = Check {
            list: &self.list.0,
            requested: &requested,
            time: &time,
            filter: &CheckFilter::default(),
            any_version: &context.settings.any_version,
            masking: &context.masking(self.is_masking),
            zone,
        };
        check.run(&*context.backend, &context.cancel)
    }

    /// Returns when the rows are judged: each at its time in the time column, or all at the current millisecond.
    fn check_time(&self, zone: &Zone) -> anyhow::Result<CheckTime> {
        let Some(column) = &self.time_column else {
            let now = time::now();
            return Ok(CheckTime::Once(now..now + 1));
        };

        let times = self.list.times(&TimeColumn {
            name: column,
            zone,
            date_order: None,
        })?;
        Ok(CheckTime::PerRow {
            column: column.clone(),
            times,
        })
    }
}

impl Question for CheckQuestion {
    type Answer = CheckAnswer;
    const DESCRIPTION: &str = "the list's verdicts";
    const REFRESH_DELAY: RefreshDelay = RefreshDelay::LONG;

    fn answer(&self, context: &QuestionContext) -> anyhow::Result<CheckAnswer> {
        let result = self.run(context);
        // A cancelled run also ends in an error, which must not be shown as the answer.
        context.cancel.check()?;
        Ok(result.map_err(|error| text::sentence(&format!("{error:#}"))))
    }
}
