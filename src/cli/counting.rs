//! Turns `--count`, `--count-by`, `--every` and `--distinct` into a grouping, and prints the counts.
//!
//! The commands do the counting themselves, because each counts a different kind of row.

use super::{
    args::{CountArgs, OutputArgs},
    messages::{buffered_stdout, print_message},
    setup::Setup,
};
use crate::{
    filter::Selector,
    output::{format::rows::RowStyle, forms::counts::CountForm},
    store::{Counts, Grouping},
    text,
};
use anyhow::{Result, ensure};

/// What a command is to count, and how it prints the result.
pub struct CountRequest {
    pub grouping: Grouping,
    /// The style that `--format` asks for. `None` prints plain lines with tabs.
    style: Option<RowStyle>,
}

impl CountRequest {
    /// Validates the counting flags. Returns `None` if they ask for no count.
    pub fn new(args: &CountArgs, output: &OutputArgs, setup: &Setup) -> Result<Option<Self>> {
        let names = args
            .count_by
            .as_deref()
            .map(split_field_names)
            .unwrap_or_default();
        ensure!(
            names.iter().all(|name| !name.is_empty()),
            "--count-by lacks a field's name: write it as purpose,state"
        );

        let parse_selector = |name: &str| Selector::parse_for_rows(setup.context.rows, name);
        let grouping = Grouping {
            fields: names.iter().copied().map(parse_selector).collect(),
            names: names.iter().map(|name| name.replace('"', "")).collect(),
            every: args.every,
            distinct: args.distinct.as_deref().map(parse_selector),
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

    /// Returns the fields that are grouped by or counted.
    pub fn fields(&self) -> Vec<&Selector> {
        self.grouping.selectors().collect()
    }

    /// Prints `counts`. `noun` names what was counted, in the singular.
    pub fn print(&self, counts: Counts, noun: &str, setup: &Setup) -> Result<()> {
        if let Some(field) = &self.grouping.distinct
            && counts.without_value > 0
        {
            let without_value = text::format_count(counts.without_value, noun);
            print_message(&format!(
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
            Some(style) => form.write_rows(buffered_stdout(), style.clone(), lines)?,
            None => form.write_plain(buffered_stdout(), lines)?,
        }
        Ok(())
    }
}

/// Splits `list` at the commas outside quotes, and trims each name.
fn split_field_names(list: &str) -> Vec<&str> {
    let mut is_quoted = false;
    let is_separator = |char: char| {
        if char == '"' {
            is_quoted = !is_quoted;
        }
        char == ',' && !is_quoted
    };
    list.split(is_separator).map(str::trim).collect()
}
