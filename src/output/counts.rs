//! Counts as lines with tabs between their parts.

use super::Masking;
use crate::{
    analysis::{Counts, Grouping},
    event::time::Zone,
    text,
};
use std::io::{self, Write};

pub const NO_VALUE: &str = "(none)";

pub fn write(
    out: &mut impl Write,
    counts: Counts,
    grouping: &Grouping,
    zone: &Zone,
    masking: &Masking,
) -> io::Result<()> {
    for line in counts.lines(grouping, zone) {
        write!(out, "{}", line.count)?;
        if let Some(every) = grouping.every {
            write!(out, "\t{}", line.start.map_or(NO_VALUE.into(), |start| every.label(start, zone)))?;
        }
        for (field, count) in grouping.fields.iter().zip(&line.labels) {
            write!(out, "\t{}", text::visible(masking.label(field, count).as_deref().unwrap_or(NO_VALUE)))?;
        }
        writeln!(out)?;
    }
    out.flush()
}
