//! Arranges the facets (the lists of a field's values) and the map on the screen.
//!
//! Facets are placed in rows of equal length, called *bands*. The map is at the bottom, beside the facet
//! for countries, and is omitted without that facet. When not all bands fit, those around the focus are
//! shown rather than all being squeezed.

use super::facets::Facet;
use crate::tui::widgets::paint::Cut;
use ratatui::layout::Rect;

const MIN_FACET_WIDTH: usize = 26;
const MAX_COUNTRY_FACET_WIDTH: usize = 40;
const MIN_BAND_HEIGHT: usize = 4;
/// A band takes at most this many lines away from the map.
const MAX_BAND_HEIGHT_ABOVE_MAP: usize = 13;
const MIN_WIDTH_FOR_MAP: usize = 60;
const MIN_HEIGHT_FOR_MAP: usize = 16;

/// Where to draw one facet.
pub struct FacetArea {
    /// The facet's index.
    pub facet: usize,
    pub area: Rect,
}

/// Where to draw the facets and the map.
#[derive(Default)]
pub struct OverviewLayout {
    /// The facets for which there is room.
    pub facets: Vec<FacetArea>,
    pub map: Option<Rect>,
}

/// Lays out `facets` so that the one at index `focused` is visible. Only `has_origins` allows a map.
pub fn arrange(
    facets: &[Facet],
    focused: usize,
    has_origins: bool,
    mut area: Rect,
) -> OverviewLayout {
    let has_room_for_map =
        area.width_usize() >= MIN_WIDTH_FOR_MAP && area.height_usize() >= MIN_HEIGHT_FOR_MAP;
    let beside_map = if has_origins && has_room_for_map {
        facets
            .iter()
            .position(|facet| facet.selector.name.ends_with("country"))
    } else {
        None
    };

    let in_bands: Vec<usize> = (0..facets.len())
        .filter(|&index| Some(index) != beside_map)
        .collect();
    let max_per_band = (area.width_usize() / MIN_FACET_WIDTH).clamp(1, in_bands.len().max(1));
    let bands = split_evenly(&in_bands, max_per_band);

    let mut layout = OverviewLayout::default();
    if let Some(facet) = beside_map {
        let bands_height: usize = bands
            .iter()
            .map(|band| full_height(band, facets).min(MAX_BAND_HEIGHT_ABOVE_MAP))
            .sum();
        let unused_by_bands = area.height_usize().saturating_sub(bands_height);
        let mut bottom = area.cut_bottom(unused_by_bands.max(area.height_usize() * 2 / 5));

        let width =
            (bottom.width_usize() / max_per_band).clamp(MIN_FACET_WIDTH, MAX_COUNTRY_FACET_WIDTH);
        layout.facets.push(FacetArea {
            facet,
            area: bottom.cut_left(width),
        });
        layout.map = Some(bottom);
    }

    layout
        .facets
        .extend(arrange_bands(&bands, facets, focused, area));
    layout
}

/// Splits `indices` into as few bands as possible, and makes those about equally long.
fn split_evenly(indices: &[usize], max_per_band: usize) -> Vec<&[usize]> {
    let band_count = indices.len().div_ceil(max_per_band).max(1);
    let per_band = indices.len().div_ceil(band_count).max(1);
    indices.chunks(per_band).collect()
}

/// Returns the height at which `band` shows its titles and all of its values.
fn full_height(band: &[usize], facets: &[Facet]) -> usize {
    let heights = band.iter().map(|&index| facets[index].counts.len() + 1);
    heights.max().unwrap_or(0)
}

fn arrange_bands(
    bands: &[&[usize]],
    facets: &[Facet],
    focused: usize,
    mut area: Rect,
) -> Vec<FacetArea> {
    let Some(longest_band) = bands.first() else {
        return Vec::new();
    };
    let facet_width = area.width_usize() / longest_band.len();

    let visible_count = (area.height_usize() / MIN_BAND_HEIGHT).clamp(1, bands.len());
    let focused_band = bands.iter().position(|band| band.contains(&focused));
    let first = focused_band.unwrap_or(0).saturating_sub(visible_count - 1);
    let visible = &bands[first..first + visible_count];

    let mut areas = Vec::new();
    for (index, band) in visible.iter().enumerate() {
        // Each later band keeps an equal share of the remaining lines, or less if it needs less.
        let share = area.height_usize() / (visible_count - index);
        let reserved: usize = visible[index + 1..]
            .iter()
            .map(|later| full_height(later, facets).min(share))
            .sum();

        let mut strip = area.cut_top(full_height(band, facets).min(area.height_usize() - reserved));
        for &facet in *band {
            areas.push(FacetArea {
                facet,
                area: strip.cut_left(facet_width),
            });
        }
    }
    areas
}
