//! `--count`, `--count-by`, `--every` and `--distinct`.

use super::{
    args::{CountArgs, OutputArgs},
    messages::{output, say},
    setup::Setup,
};
use crate::{
    filter::Selector,
    output::{format::rows::RowStyle, forms::counts::CountForm},
    store::{Counts, Grouping},
    text,
};
use anyhow::ensure;

/// What a command is to count, and how it prints the result.
pub struct CountRequest {
    pub grouping: Grouping,
    /// `None` without an explicit `--format`, for lines with tabs.
    style: Option<RowStyle>,
}

/// Splits at the commas that stand outside quotes.
fn field_names(list: &str) -> impl Iterator<Item = &str> {
    let mut is_quoted = false;
    list.split(move |char| {
        is_quoted ^= char == '"';
        char == ',' && !is_quoted
    })
}

impl CountRequest {
    /// Returns `None` if no count is asked for.
    pub fn new(
        args: &CountArgs,
        output: &OutputArgs,
        setup: &Setup,
    ) -> anyhow::Result<Option<Self>> {
        let names: Vec<&str> = args
            .count_by
            .iter()
            .flat_map(|list| field_names(list))
            .map(str::trim)
            .collect();
        ensure!(
            names.iter().all(|name| !name.is_empty()),
            "--count-by lacks a field's name: write it as purpose,state"
        );
        let selector = |name: &str| Selector::typed_in(setup.context.rows, name);
        let grouping = Grouping {
            fields: names.iter().copied().map(selector).collect(),
            names: names.iter().map(|name| name.replace('"', "")).collect(),
            every: args.every,
            distinct: args.distinct.as_deref().map(selector),
        };
        if !args.count && args.every.is_none() && grouping.selectors().next().is_none() {
            return Ok(None);
        }
        let style = if output.format.is_some() {
            Some(output.style(&setup.zone)?)
        } else {
            None
        };
        Ok(Some(Self { grouping, style }))
    }

    /// Prints the result. `noun` is what was counted.
    pub fn print(&self, counts: Counts, noun: &str, setup: &Setup) -> anyhow::Result<()> {
        if let Some(field) = &self.grouping.distinct
            && counts.without_value > 0
        {
            let without_value = text::counted(counts.without_value, noun);
            say(&format!(
                "{without_value} without a `{}` counted for none",
                field.name
            ));
        }
        let lines = counts.into_lines_with_zeros(&self.grouping, &setup.zone)?;
        let form = CountForm {
            grouping: &self.grouping,
            zone: &setup.zone,
            masking: &setup.masking,
        };
        match &self.style {
            Some(style) => form.write_rows(output(), style.clone(), lines)?,
            None => form.write_plain(output(), lines)?,
        }
        Ok(())
    }
}
