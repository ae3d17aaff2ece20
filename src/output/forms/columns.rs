//! The columns of a list of events, and which of them a given width has room for.

use crate::{
    event::{Event, Field, Fields, Outcome, time::Zone},
    filter::Selector,
    text,
};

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

#[derive(Debug, Clone)]
pub struct ListColumn {
    pub selector: Selector,
    /// The widths at which it is of some use, and at which it is comfortable.
    least: usize,
    ideal: usize,
    /// Those with the highest number leave first.
    rank: u8,
    /// The name of the time zone, if this column's title gives it.
    zone_name: Option<String>,
}

impl ListColumn {
    pub fn named(name: &str) -> Self {
        let selector = Selector::typed(name);
        let (least, ideal, rank) = match selector.name.as_str() {
            "time" => (8, 19, 0),
            "user" => (11, 26, 1),
            "state" => (7, 12, 2),
            "purpose" => (11, 24, 3),
            "action" => (8, 8, 4),
            "result" => (1, 7, 5),
            "actor" => (6, 6, 7),
            "country" | "origin_country" => (2, 7, 8),
            "attribute" => (9, 16, 9),
            "client" => (14, 18, 10),
            _ if selector.kind.is_some_and(|kind| kind.is_time()) => (10, 19, 6),
            _ => (12, 24, 6),
        };
        Self {
            selector,
            least,
            ideal,
            rank,
            zone_name: None,
        }
    }

    /// For a list that spans days, in which a time of day alone would look out of order.
    pub fn with_date(mut self) -> Self {
        if self.field() == Some(Field::Time) {
            self.least = 14;
        }
        self
    }

    pub fn field(&self) -> Option<Field> {
        self.selector
            .scope
            .fields()
            .first()
            .copied()
            .filter(|_| self.selector.reads_whole_values())
    }

    pub fn title(&self, width: usize) -> &str {
        match self.selector.name.as_str() {
            "result" if width < 6 => "✓",
            "country" | "origin_country" if width < 7 => "cc",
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

    /// The cell's text, not yet escaped or cut. It is shorter in a narrow column.
    pub fn cell(&self, event: &Event, width: usize) -> String {
        let own = || self.selector.labels_in(event).0.join(", ");
        match self.field() {
            Some(field) if field.kind().is_time() => match (event.instant(field), field) {
                (Some(at), Field::Time) if width < 14 => event.zone().format(at, "%H:%M:%S"),
                (Some(at), Field::Time) if width < 19 => event.zone().format(at, "%m-%d %H:%M:%S"),
                (Some(at), _) if width < 19 => event.zone().format(at, "%Y-%m-%d"),
                (Some(at), _) => event.zone().short(at),
                (None, Field::Time) => "no time".into(),
                (None, _) => own(),
            },
            Some(Field::Result) if width < 7 => event
                .outcome()
                .map_or("?", |outcome| {
                    if outcome == Outcome::Failure {
                        "✗"
                    } else {
                        "✓"
                    }
                })
                .into(),
            Some(Field::State) if !event.is_consent() => {
                event.text(Field::EventType).unwrap_or_default().into()
            }
            Some(Field::Username) => event.person().unwrap_or_default().into(),
            Some(Field::PurposeName) => event.purpose().unwrap_or_default().into(),
            _ => own(),
        }
    }
}

/// Prepares columns for a printed table. It has no status line, so the first column of times names the zone.
pub fn for_printing(columns: Vec<ListColumn>, zone: &Zone) -> Vec<ListColumn> {
    let mut columns: Vec<ListColumn> = columns.into_iter().map(ListColumn::with_date).collect();
    let holds_times =
        |column: &&mut ListColumn| column.field().is_some_and(|field| field.kind().is_time());
    if let Some(column) = columns.iter_mut().find(holds_times) {
        column.zone_name = Some(zone.name());
        column.least = column
            .least
            .max(text::width(&column.printed_title(column.ideal)));
        column.ideal = column.ideal.max(column.least);
    }
    columns
}

/// The columns that fit in `width` with one space between them, and the width of each.
pub fn fit(columns: &[ListColumn], width: usize) -> Vec<(&ListColumn, usize)> {
    let mut fitted: Vec<(&ListColumn, usize)> = columns
        .iter()
        .map(|column| (column, column.least))
        .collect();
    let used = |fitted: &[(&ListColumn, usize)]| {
        fitted
            .iter()
            .map(|(_, width)| width + 1)
            .sum::<usize>()
            .saturating_sub(1)
    };
    // A client's name is not worth cutting the user's short.
    let slack = |fitted: &[(&ListColumn, usize)]| {
        if fitted.iter().any(|(column, _)| column.rank == 10) {
            10
        } else {
            0
        }
    };
    while fitted.len() > 1 && used(&fitted) + slack(&fitted) > width {
        fitted.remove(
            (0..fitted.len())
                .max_by_key(|&index| fitted[index].0.rank)
                .unwrap_or(0),
        );
    }
    // Names grow a little at a time. The others have a few forms, and take a whole step or none.
    let stages: [&[(&str, usize)]; 5] = [
        &[("user", 20), ("purpose", 15)],
        &[("time", 14), ("result", 7)],
        &[("user", 24), ("attribute", 14), ("", 18)],
        &[("time", 19), ("state", 12), ("country", 7)],
        &[("", 99)],
    ];
    for stage in stages {
        let goal = |column: &ListColumn| {
            let has_steps =
                ["time", "result", "state", "country"].contains(&&*column.selector.name);
            let goal = stage
                .iter()
                .find(|(name, _)| *name == column.selector.name || (name.is_empty() && !has_steps));
            goal.map(|&(_, goal)| (goal.min(column.ideal), has_steps))
        };
        for index in (0..32).flat_map(|_| 0..fitted.len()).collect::<Vec<_>>() {
            let (spare, (column, own)) = (width.saturating_sub(used(&fitted)), &mut fitted[index]);
            match goal(column) {
                Some((goal, true)) if goal > *own && goal - *own <= spare => *own = goal,
                Some((goal, false)) if goal > *own && spare > 0 => *own += 1,
                _ => {}
            }
        }
    }
    fitted
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_never_overflow_and_all_that_matter_fit_in_eighty() {
        let columns = DEFAULT.map(ListColumn::named);
        for width in 8..220 {
            assert!(
                fit(&columns, width)
                    .iter()
                    .map(|(_, own)| own + 1)
                    .sum::<usize>()
                    <= width + 1,
                "{width}"
            );
        }
        assert_eq!(fit(&columns, 75).len(), 9);
    }
}
