//! Events over time, in buckets that start on round times.

use crate::{
    event::time::{DAY, HOUR, MINUTE, Millis, SECOND, Zone},
    filter::{Context, Filter},
    store::Rows,
};

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Bucket {
    pub events: usize,
    pub failures: usize,
    /// Denials, opt-outs and deletions that did not fail.
    pub withdrawals: usize,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Histogram {
    pub start: Millis,
    pub step: Millis,
    pub buckets: Vec<Bucket>,
}

impl Bucket {
    /// What counts as a failure, and what as a withdrawal.
    pub fn kinds() -> [Filter; 2] {
        [
            "result=failure,failed",
            "(state=deny,opt-out OR action=deleted) result!=failure,failed",
        ]
        .map(|text| Filter::parse(text, &Context::new(Zone::UTC), 0).unwrap_or_default())
    }
}

fn round_step(least: Millis) -> Millis {
    Histogram::round_steps()
        .find(|&step| step >= least)
        .unwrap_or((least + DAY - 1) / DAY * DAY)
}

impl Histogram {
    /// The lengths below a day that read as round, rising.
    pub fn round_steps() -> impl Iterator<Item = Millis> {
        const SIXTIETHS: &[Millis] = &[1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30];
        let sizes: [(Millis, &[Millis]); 4] = [
            (1, &[1, 2, 5, 10, 20, 50, 100, 200, 500]),
            (SECOND, SIXTIETHS),
            (MINUTE, SIXTIETHS),
            (HOUR, &[1, 2, 3, 4, 6, 8, 12]),
        ];
        sizes
            .into_iter()
            .flat_map(|(unit, sizes)| sizes.iter().map(move |size| size * unit))
    }

    /// At most `width` buckets, or two.
    pub fn empty((first, last): (Millis, Millis), width: usize, zone: &Zone) -> Self {
        let step = round_step((last - first) / (width.max(2) as Millis - 1) + 1);
        let start = first - (first + Millis::from(zone.offset(first)) * SECOND).rem_euclid(step);
        Self {
            start,
            step,
            buckets: vec![Bucket::default(); ((last - start) / step + 1) as usize],
        }
    }

    pub fn of(events: &Rows, width: usize, zone: &Zone) -> Self {
        let Some(span) = events.span() else {
            return Self::default();
        };
        let empty = Self::empty(span, width, zone);
        let edges: Vec<Millis> = (0..=empty.buckets.len())
            .map(|index| empty.edge(index))
            .collect();
        let all = events.histogram(&edges);
        let [failures, withdrawals] =
            Bucket::kinds().map(|kind| events.matching(&kind.expr).histogram(&edges));
        let buckets = (0..all.len()).map(|index| Bucket {
            events: all[index],
            failures: failures[index],
            withdrawals: withdrawals[index],
        });
        Self {
            buckets: buckets.collect(),
            ..empty
        }
    }

    /// Where bucket `index` starts, and the one before it ends.
    pub fn edge(&self, index: usize) -> Millis {
        self.start + index as Millis * self.step
    }

    pub fn index_of(&self, at: Millis) -> Option<usize> {
        usize::try_from(at.checked_sub(self.start)?.checked_div_euclid(self.step)?)
            .ok()
            .filter(|&index| index < self.buckets.len())
    }

    pub fn peak(&self) -> usize {
        self.buckets
            .iter()
            .map(|bucket| bucket.events)
            .max()
            .unwrap_or(0)
    }
}
