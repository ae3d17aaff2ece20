//! Counts for the facets, and places for the map.

use crate::{
    event::Field,
    filter::Selector,
    store::{Count, Rows},
    tui::worker::IsStale,
};
use foldhash::HashMap;

/// Further values of a facet are reached by filtering.
const MOST_VALUES: usize = 500;

pub struct Facet {
    pub selector: Selector,
    pub counts: Vec<Count>,
    pub distinct: usize,
}

pub struct Overview {
    pub facets: Vec<Facet>,
    /// Events by the whole degrees of longitude and latitude that their request came from.
    pub origins: Vec<((i16, i16), usize)>,
}

pub fn of(rows: &Rows, facets: &[Selector], is_stale: IsStale<'_>) -> Option<Overview> {
    let facet = |selector: &Selector| {
        let tally = (!is_stale()).then(|| rows.tally(selector))?;
        Some(Facet {
            selector: selector.clone(),
            distinct: tally.distinct(),
            counts: tally.largest(MOST_VALUES),
        })
    };
    let facets = facets.iter().map(facet).collect::<Option<_>>()?;
    let degrees = |text: &str, most: f64| {
        text.trim()
            .replace(',', ".")
            .parse::<f64>()
            .ok()
            .filter(|degrees| degrees.abs() <= most)
            .map(|degrees| degrees.round() as i16)
    };
    let mut origins = HashMap::default();
    for (place, events) in rows.pairs([Field::Longitude, Field::Latitude], |[longitude, latitude]| {
        degrees(longitude, 180.0).zip(degrees(latitude, 90.0))
    }) {
        *origins.entry(place).or_default() += events;
    }
    Some(Overview { facets, origins: origins.into_iter().collect() })
}
