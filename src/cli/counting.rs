//! `--count`, `--count-by`, `--every` and `--distinct`.

use super::{
    args::Counting,
    messages::{output, say},
    setup::Setup,
};
use crate::{
    analysis::{Counts, Grouping},
    filter::Selector,
    output::counts,
    text,
};
use anyhow::ensure;

/// Splits at the commas that stand outside quotes.
fn field_names(list: &str) -> impl Iterator<Item = &str> {
    let mut is_quoted = false;
    list.split(move |letter| {
        is_quoted ^= letter == '"';
        letter == ',' && !is_quoted
    })
}

impl Counting {
    /// `None` if no count is asked for.
    pub fn grouping(&self) -> anyhow::Result<Option<Grouping>> {
        let names: Vec<&str> = self.count_by.iter().flat_map(|list| field_names(list)).collect();
        ensure!(
            names.iter().all(|name| !name.trim().is_empty()),
            "--count-by lacks a field's name: write it as purpose,state"
        );
        let fields = names.into_iter().map(Selector::typed).collect();
        let grouping =
            Grouping { fields, every: self.every, distinct: self.distinct.as_deref().map(Selector::typed) };
        Ok((self.count || self.every.is_some() || grouping.selectors().next().is_some()).then_some(grouping))
    }
}

/// `noun` is what was counted.
pub fn print(counts: Counts, grouping: &Grouping, noun: &str, setup: &Setup) -> anyhow::Result<()> {
    if let Some(field) = grouping.distinct.as_ref().filter(|_| counts.without_value > 0) {
        say(&format!(
            "{} without a `{}` counted for none",
            text::counted(counts.without_value, noun),
            field.name
        ));
    }
    Ok(counts::write(&mut output(), counts, grouping, &setup.zone, &setup.masking)?)
}
