//! The reasons why a cell's value cannot be relied on, and their messages.
//!
//! Such a cell is kept as text and reported. Guessing its value could put a consent in the wrong state.

use crate::event::{
    Field,
    time::{TimeError, ZoneAbbreviation},
};

/// Why a cell is kept as text.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum CellProblem {
    /// A spreadsheet has rounded a long number, as in `1.69E+12`.
    Rounded,
    /// A date may have the day or the month first.
    DayOrMonth,
    NotATime,
    /// A local time that a clock change repeats or skips.
    ClockChange,
    /// The zone of `--tz` does not use this abbreviation at that time.
    ForeignAbbreviation(ZoneAbbreviation),
    /// A field that has one value in an event has several here.
    SeveralValues,
    /// Another column for the same field has another value.
    DifferentCopy,
    /// A console has truncated the value to fit its column.
    Shortened,
}

impl From<TimeError> for CellProblem {
    fn from(error: TimeError) -> Self {
        match error {
            TimeError::NotATime => Self::NotATime,
            TimeError::DayOrMonth => Self::DayOrMonth,
            TimeError::ClockChange => Self::ClockChange,
            TimeError::ForeignAbbreviation(abbreviation) => Self::ForeignAbbreviation(abbreviation),
        }
    }
}

impl CellProblem {
    /// Returns whether every row with this problem is reported. Other problems are reported once for each column.
    pub fn is_reported_for_each_row(self) -> bool {
        self == Self::ClockChange
    }

    /// Returns the message for this problem in the column called `column`.
    pub fn explain(self, column: &str) -> String {
        self.explain_in(&format!("column `{column}`"))
    }

    /// Returns the message for this problem in a field of an event in JSON.
    pub fn explain_field(self, field: Field) -> String {
        self.explain_in(&format!("`{}`", field.path()))
    }

    fn explain_in(self, location: &str) -> String {
        match self {
            Self::Rounded => format!(
                "a spreadsheet has rounded {location} to the likes of 1.69E+12, and digits are lost: export it again as text"
            ),
            Self::DayOrMonth => format!(
                "the dates in {location} may have the day or the month first: say which with --date-order dmy or mdy"
            ),
            Self::ClockChange => format!(
                "the time in {location} is in an hour that a clock change repeats or skips, so it is ambiguous: export times in UTC or with an offset"
            ),
            Self::NotATime => {
                format!(
                    "{location} has a value that cannot be read as a time: use ISO dates or epoch numbers"
                )
            }
            Self::ForeignAbbreviation(abbreviation) => format!(
                "the time in {location} is in {abbreviation}, which the zone of --tz does not use at that time: an abbreviation can mean several zones, so give the export's zone by name with --tz"
            ),
            Self::SeveralValues => {
                format!(
                    "{location} has several values that differ, or an object, where an event has one plain value"
                )
            }
            Self::DifferentCopy => {
                format!(
                    "{location} repeats another column with a different value: remove the one that is not the event's own"
                )
            }
            Self::Shortened => {
                format!(
                    "a console has shortened the values in {location} to fit the screen: export the rows as CSV or JSON"
                )
            }
        }
    }
}
