//! Warns when a filter or a count may not mean what the user intended.
//!
//! Events can carry fields that the program does not know, so a field's name can only be checked after events have
//! been read.

use super::LoadPlan;
use crate::{
    cli::{
        messages::{print_message, print_messages},
        setup::Setup,
    },
    filter::Absence,
    output::warnings::remarks,
    source::LoadStatus,
    store::Diagnosis,
};
use anyhow::{Result, bail};

/// Prints why the filter matches nothing. `noun` names what it was applied to, in the singular.
///
/// Prints nothing if there is no filter, or if there were no events to match.
pub fn explain_no_matches(setup: &Setup, diagnosis: &Diagnosis, noun: &str) {
    if diagnosis.events > 0 && !setup.filter.is_empty() {
        let reasons =
            remarks::why_nothing_matches(diagnosis, &setup.filter, noun, true, &setup.masking);
        print_messages(&reasons);
    }
}

/// Warns that `count` events lack the list of changes that the command looks at, unless `count` is zero.
pub fn warn_about_missing_changes(count: usize) {
    if let Some(warning) = remarks::missing_changes_warning(count) {
        print_message(&warning);
    }
}

/// Prints the filter's warnings, and checks the fields of the filter and the counts against those that were read.
///
/// A field that no event has gets a warning. One that looks misspelled is an error, since it would produce a
/// confident, empty answer.
pub fn check_fields(setup: &Setup, plan: &LoadPlan<'_>, status: &LoadStatus) -> Result<()> {
    let filter = &setup.filter;
    if !setup.all_types {
        print_messages(&filter.unusual_value_warnings());
    }
    print_messages(filter.remarks());

    let present: Vec<_> = status
        .fields
        .iter()
        .chain(&plan.extra_keys)
        .cloned()
        .collect();
    let absent_in_filter = filter.unknown_field(&present).map(|unknown| Absence {
        message: unknown.error.format_with_excerpt(&filter.text),
        is_typo: unknown.is_typo,
    });
    let absent_in_counts = plan
        .counted_fields
        .iter()
        .filter_map(|field| field.absence(setup.context.rows, &present));

    for absence in absent_in_filter.into_iter().chain(absent_in_counts) {
        if absence.is_typo {
            bail!(absence.message);
        }
        if !present.is_empty() {
            print_message(&absence.message);
        }
    }
    Ok(())
}
