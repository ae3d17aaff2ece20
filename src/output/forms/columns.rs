//! The columns of a list of events, and how they share a limited width.
//!
//! Widths depend only on the available space, and not on the events, so that columns stay still
//! while a list scrolls or grows. When space is short, the least important columns are dropped and
//! the others use shorter forms.

use crate::{
    event::{Event, Field, Fields, Outcome, time::Zone},
    filter::Selector,
    text,
};

/// The names of the columns that are shown unless the user chooses others.
pub const DEFAULT: [&str; 10] = [
    "time",
    "action",
    "state",
    "result",
    "user",
    "purpose",
    "attribute",
    "actor",
    "client",
    "country",
];

/// The width of `10-01 14:02:11`.
const TIME_WITHOUT_YEAR_WIDTH: usize = 14;
/// The width of `2026-10-01 14:02:11`.
const FULL_TIME_WIDTH: usize = 19;
/// The width of `success` and of `failure`.
const FULL_RESULT_WIDTH: usize = 7;

/// The client column is kept only if this much space is left over, because a client's name is not
/// worth truncating the user's.
const SPARE_WIDTH_FOR_CLIENT: usize = 10;

/// Orders columns from the most to the least important. The last ones are dropped first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum ColumnPriority {
    Time,
    User,
    State,
    Purpose,
    Action,
    Result,
    /// Any column that is not named here.
    Other,
    Actor,
    Country,
    Attribute,
    Client,
}

/// One column of a list of events.
#[derive(Debug, Clone)]
pub struct ListColumn {
    /// Selects the values that the column shows.
    pub selector: Selector,
    /// The smallest width at which the column is of any use.
    min_width: usize,
    /// The width beyond which the column does not grow.
    ideal_width: usize,
    priority: ColumnPriority,
    /// The name of the time zone, if this column's title shows it.
    zone_name: Option<String>,
}

impl ListColumn {
    /// Creates the column for a field, which is named as in a filter.
    pub fn from_name(name: &str) -> Self {
        let selector = Selector::parse(name);
        let holds_times = selector.kind.is_some_and(|kind| kind.is_time());
        let (widths, priority) = match selector.name.as_str() {
            "time" => (8..=FULL_TIME_WIDTH, ColumnPriority::Time),
            "user" => (11..=26, ColumnPriority::User),
            "state" => (7..=12, ColumnPriority::State),
            "purpose" => (11..=24, ColumnPriority::Purpose),
            "action" => (8..=8, ColumnPriority::Action),
            "result" => (1..=FULL_RESULT_WIDTH, ColumnPriority::Result),
            "actor" => (6..=6, ColumnPriority::Actor),
            "country" | "origin_country" => (2..=7, ColumnPriority::Country),
            "attribute" => (9..=16, ColumnPriority::Attribute),
            "client" => (14..=18, ColumnPriority::Client),
            _ if holds_times => (10..=FULL_TIME_WIDTH, ColumnPriority::Other),
            _ => (12..=24, ColumnPriority::Other),
        };
        Self {
            selector,
            min_width: *widths.start(),
            ideal_width: *widths.end(),
            priority,
            zone_name: None,
        }
    }

    /// Makes a `time` column always show the date. Other columns are unchanged.
    ///
    /// In a list that spans days, a time of day alone would look out of order.
    pub fn with_date(mut self) -> Self {
        if self.field() == Some(Field::Time) {
            self.min_width = TIME_WITHOUT_YEAR_WIDTH;
        }
        self
    }

    /// Returns the main field of the column, or `None` if it does not show a field's whole value.
    pub fn field(&self) -> Option<Field> {
        if !self.selector.reads_whole_values() {
            return None;
        }
        self.selector.scope.fields().first().copied()
    }

    /// Returns the title, abbreviated for some columns if it does not fit in `width`.
    pub fn title(&self, width: usize) -> &str {
        match self.selector.name.as_str() {
            "result" if width < "result".len() => "✓",
            "country" | "origin_country" if width < "country".len() => "cc",
            name => name,
        }
    }

    /// Returns the title in a printed table.
    pub fn printed_title(&self, width: usize) -> String {
        let title = self.title(width).to_uppercase();
        match &self.zone_name {
            Some(zone) => format!("{title} ({zone})"),
            None => title,
        }
    }

    /// Returns the cell's text, not yet escaped or truncated. A narrow column uses a shorter form.
    pub fn cell(&self, event: &Event, width: usize) -> String {
        match self.field() {
            Some(field) if field.kind().is_time() => self.time_cell(event, field, width),
            Some(Field::Result) if width < FULL_RESULT_WIDTH => result_symbol(event).into(),
            Some(Field::State) if !event.is_consent() => {
                event.text(Field::EventType).unwrap_or_default().into()
            }
            Some(Field::Username) => event.person().unwrap_or_default().into(),
            Some(Field::PurposeName) => event.purpose().unwrap_or_default().into(),
            _ => self.joined_labels(event),
        }
    }

    fn time_cell(&self, event: &Event, field: Field, width: usize) -> String {
        let Some(at) = event.instant(field) else {
            return match field {
                Field::Time => "no time".into(),
                _ => self.joined_labels(event),
            };
        };

        let zone = event.zone();
        if width >= FULL_TIME_WIDTH {
            zone.format_short(at)
        } else if field != Field::Time {
            zone.format(at, "%Y-%m-%d")
        } else if width >= TIME_WITHOUT_YEAR_WIDTH {
            zone.format(at, "%m-%d %H:%M:%S")
        } else {
            zone.format(at, "%H:%M:%S")
        }
    }

    fn joined_labels(&self, event: &Event) -> String {
        let (labels, _) = self.selector.labels_in(event);
        labels.join(", ")
    }

    fn holds_times(&self) -> bool {
        self.field().is_some_and(|field| field.kind().is_time())
    }

    /// Returns whether the column has a few fixed forms, so that a width between two is wasted.
    fn has_fixed_forms(&self) -> bool {
        matches!(
            self.selector.name.as_str(),
            "time" | "result" | "state" | "country"
        )
    }
}

fn result_symbol(event: &Event) -> &'static str {
    match event.outcome() {
        Some(Outcome::Failure) => "✗",
        Some(_) => "✓",
        None => "?",
    }
}

/// Prepares columns for a printed table.
///
/// Such a table has no status line, so its first column of times names the zone.
pub fn for_printing(columns: Vec<ListColumn>, zone: &Zone) -> Vec<ListColumn> {
    let mut columns: Vec<ListColumn> = columns.into_iter().map(ListColumn::with_date).collect();
    if let Some(column) = columns.iter_mut().find(|column| column.holds_times()) {
        column.zone_name = Some(zone.name());
        let title_width = text::width(&column.printed_title(column.ideal_width));
        column.min_width = column.min_width.max(title_width);
        column.ideal_width = column.ideal_width.max(column.min_width);
    }
    columns
}

/// One round of handing out spare width.
struct GrowthStage {
    /// The target width of some columns, by name.
    targets: &'static [(&'static str, usize)],
    /// The target width of all other columns that have no fixed forms, if they grow at all.
    other_text_target: Option<usize>,
}

/// Spare width goes first to where it helps most.
const GROWTH_STAGES: [GrowthStage; 5] = [
    GrowthStage {
        targets: &[("user", 20), ("purpose", 15)],
        other_text_target: None,
    },
    GrowthStage {
        targets: &[
            ("time", TIME_WITHOUT_YEAR_WIDTH),
            ("result", FULL_RESULT_WIDTH),
        ],
        other_text_target: None,
    },
    GrowthStage {
        targets: &[("user", 24), ("attribute", 14)],
        other_text_target: Some(18),
    },
    GrowthStage {
        targets: &[("time", FULL_TIME_WIDTH), ("state", 12), ("country", 7)],
        other_text_target: None,
    },
    GrowthStage {
        targets: &[],
        other_text_target: Some(usize::MAX),
    },
];

impl GrowthStage {
    /// Returns the width that `column` grows to in this stage, or `None` if it does not grow.
    fn target(&self, column: &ListColumn) -> Option<usize> {
        let listed = self
            .targets
            .iter()
            .find(|(name, _)| *name == column.selector.name);
        let target = match listed {
            Some(&(_, target)) => target,
            None if column.has_fixed_forms() => return None,
            None => self.other_text_target?,
        };
        Some(target.min(column.ideal_width))
    }

    /// Widens the columns in turn, until none can grow within `total_width`.
    ///
    /// Text grows by one character at a time, so that columns share the space. A column with fixed
    /// forms grows to its target at once or not at all.
    fn grow(&self, fitted: &mut [FittedColumn<'_>], total_width: usize) {
        let mut spare = total_width.saturating_sub(used_width(fitted));
        loop {
            let spare_before = spare;
            for FittedColumn { column, width } in fitted.iter_mut() {
                let missing = self.target(column).unwrap_or(0).saturating_sub(*width);
                let step = if column.has_fixed_forms() {
                    missing
                } else {
                    missing.min(1)
                };
                if step <= spare {
                    *width += step;
                    spare -= step;
                }
            }
            if spare == spare_before {
                return;
            }
        }
    }
}

/// A column that is shown, and the room that it gets.
#[derive(Clone, Copy)]
pub struct FittedColumn<'a> {
    pub column: &'a ListColumn,
    /// The width on the screen, without the space between columns.
    pub width: usize,
}

/// Returns the columns that fit in `width` with one space between them, each with its width.
///
/// The most important column is kept even if it does not fit.
pub fn fit(columns: &[ListColumn], width: usize) -> Vec<FittedColumn<'_>> {
    let mut fitted: Vec<FittedColumn<'_>> = columns
        .iter()
        .map(|column| FittedColumn {
            column,
            width: column.min_width,
        })
        .collect();
    while fitted.len() > 1 && required_width(&fitted) > width {
        drop_least_important(&mut fitted);
    }

    for stage in &GROWTH_STAGES {
        stage.grow(&mut fitted, width);
    }
    fitted
}

/// Among columns of the same priority, the rightmost is dropped.
fn drop_least_important(fitted: &mut Vec<FittedColumn<'_>>) {
    let least_important = fitted
        .iter()
        .enumerate()
        .max_by_key(|(_, fitted)| fitted.column.priority);
    if let Some((index, _)) = least_important {
        fitted.remove(index);
    }
}

fn used_width(fitted: &[FittedColumn<'_>]) -> usize {
    let gaps = fitted.len().saturating_sub(1);
    fitted.iter().map(|fitted| fitted.width).sum::<usize>() + gaps
}

fn required_width(fitted: &[FittedColumn<'_>]) -> usize {
    let has_client = fitted
        .iter()
        .any(|fitted| fitted.column.priority == ColumnPriority::Client);
    if has_client {
        used_width(fitted) + SPARE_WIDTH_FOR_CLIENT
    } else {
        used_width(fitted)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_never_overflow() {
        let columns = DEFAULT.map(ListColumn::from_name);
        for width in 8..220 {
            let fitted = fit(&columns, width);
            let with_gaps: usize = fitted.iter().map(|fitted| fitted.width + 1).sum();
            assert!(with_gaps <= width + 1, "overflow at width {width}");
        }
    }

    #[test]
    fn nine_default_columns_fit_in_the_list_of_an_80_column_terminal() {
        let columns = DEFAULT.map(ListColumn::from_name);
        assert_eq!(fit(&columns, 75).len(), 9);
    }
}
