//! Resolves the purpose, attribute, access type and application that a check names.
//!
//! A typing error in one of them would give a confident "no record" for everyone, so each is looked up among the
//! loaded events first.

use crate::{
    backend::{Backend, Cancel, Selection},
    consent::{ACCESS, ATTRIBUTE, Nameable, PURPOSE, Reference, verdict::check::WantedUse},
    event::Field,
    filter::Selector,
    output::Masking,
    text::{self, fold, folds_to},
};
use anyhow::{Result, bail};

/// How many similar names an error offers.
const MAX_OFFERED_NAMES: usize = 3;

/// The use of data that the user asks about. Each part is a whole name or id, in any letter case.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct RequestedUse {
    pub purpose: String,
    pub attribute: Option<String>,
    pub access: Option<String>,
    pub application: Option<String>,
}

/// Looks names up among the loaded events.
pub(super) struct NameResolver<'a> {
    pub backend: &'a dyn Backend,
    /// The events of the tenants that the check is about.
    pub tenants: &'a Selection,
    pub masking: &'a Masking,
    pub cancel: &'a Cancel,
    /// What the user should know of names that were accepted.
    pub remarks: Vec<String>,
}

fn contains_folded(values: &[String], typed: &str) -> bool {
    let typed = fold(typed);
    values.iter().any(|value| folds_to(value, &typed))
}

impl NameResolver<'_> {
    pub fn resolve(&mut self, requested: &RequestedUse) -> Result<WantedUse> {
        if !self.tenants.filter.is_empty() && self.backend.count(self.tenants, self.cancel)? == 0 {
            self.remarks
                .push("No loaded event is of the tenant that the filter names.".into());
        }
        let mut parts = Vec::new();
        for (label, nameable, typed) in [
            ("purpose", PURPOSE, Some(&requested.purpose)),
            ("attribute", ATTRIBUTE, requested.attribute.as_ref()),
            ("access type", ACCESS, requested.access.as_ref()),
        ] {
            if let Some(typed) = typed {
                parts.push((nameable, self.reference(label, nameable, typed)?));
            }
        }
        if let Some(application) = &requested.application {
            self.check_application(application)?;
        }
        Ok(WantedUse {
            parts,
            application: requested
                .application
                .as_deref()
                .map(|name| fold(name).into()),
            is_single_tenant: self.is_of_one_tenant()?,
        })
    }

    /// Returns the distinct values that the selected events have in any of `fields`, commonest first.
    fn values(&self, selection: &Selection, fields: &[Field]) -> Result<Vec<String>> {
        let mut fields = fields.to_vec();
        fields.dedup();
        let mut values = Vec::new();
        for field in fields {
            let counts = self
                .backend
                .count_values(selection, &Selector::from_field(field), self.cancel)?
                .largest(usize::MAX);
            values.extend(counts.into_iter().filter_map(|count| count.label));
        }
        let mut seen = foldhash::HashSet::default();
        values.retain(|value| !value.is_empty() && seen.insert(fold(value).into_owned()));
        Ok(values)
    }

    fn is_of_one_tenant(&self) -> Result<bool> {
        if self.tenants.filter.is_empty() {
            return Ok(false);
        }
        let names = self.values(self.tenants, &[Field::TenantName])?;
        let ids = self.values(self.tenants, &[Field::TenantId])?;
        Ok(names.len() <= 1 && ids.len() <= 1)
    }

    /// Decides whether `typed` is a name or an id.
    ///
    /// A name comes first, because an id is often its name in lower case while another tenant uses it otherwise.
    fn reference(&mut self, label: &str, nameable: Nameable, typed: &str) -> Result<Reference> {
        let everything = Selection::default();
        let names = self.values(&everything, &nameable.names)?;
        let folded = fold(typed).into_owned();
        let mut is_name = contains_folded(&names, typed);
        if !is_name {
            let ids = self.values(&everything, &[nameable.id])?;
            if !contains_folded(&ids, typed) {
                return Err(self.unknown_name(
                    label,
                    nameable.names[0],
                    typed,
                    [names, ids].concat(),
                ));
            }
        }
        if !self.tenants.filter.is_empty()
            && !contains_folded(&self.values(self.tenants, &nameable.names)?, typed)
        {
            let own_ids = self.values(self.tenants, &[nameable.id])?;
            is_name &= !own_ids.iter().any(|id| id == typed);
            if is_name || !contains_folded(&own_ids, typed) {
                self.remarks.push(format!(
                    "No event of the chosen tenant has the {label} `{typed}`."
                ));
            }
        }
        Ok(if is_name {
            Reference::Name(folded)
        } else {
            Reference::Id(folded)
        })
    }

    /// An application may well have no consents of its own, so only a near miss is refused.
    fn check_application(&mut self, typed: &str) -> Result<()> {
        let known = self.values(&Selection::default(), &[Field::Application])?;
        if contains_folded(&known, typed) {
            return Ok(());
        }
        if text::likely_intended(typed, known.iter().map(String::as_str)).is_some() {
            bail!(self.unknown_name("application", Field::Application, typed, known));
        }
        self.remarks.push(format!(
            "No event names the application `{typed}`, so the global records count."
        ));
        Ok(())
    }

    fn unknown_name(
        &self,
        label: &str,
        field: Field,
        typed: &str,
        mut known: Vec<String>,
    ) -> anyhow::Error {
        let similarity = |name: &str| strsim::jaro_winkler(&fold(typed), &fold(name));
        known.sort_by_cached_key(|name| (similarity(name) * -1e6) as i64);
        let nearest = known.iter().take(MAX_OFFERED_NAMES);
        let offers: Vec<String> = nearest
            .map(|name| format!("`{}`", self.masking.text(field, name)))
            .collect();
        if offers.is_empty() {
            anyhow::anyhow!("no loaded event has the {label} `{typed}`")
        } else {
            anyhow::anyhow!(
                "no loaded event has the {label} `{typed}`: did you mean {}?",
                offers.join(" or ")
            )
        }
    }
}
