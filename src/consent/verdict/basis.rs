//! What a verdict depends on besides a person's events: the instant, the catalog and the user's policy on versions.
//!
//! IBM Verify can demand consent anew when a purpose gets a new version, but events do not show whether it does. A
//! grant for an older version is therefore in doubt, unless the user says that it still holds.

use super::record::Record;
use crate::{
    consent::identity::{catalog::Catalog, hash::ShortHash, nameable::PURPOSE},
    event::time::Millis,
};

/// What a replay needs besides a person's events.
#[derive(Clone, Copy)]
pub struct Basis<'b> {
    /// The instant that is asked about. Events at exactly this time count.
    pub at: Millis,
    /// The summary of everyone's events, including people who are not being replayed.
    pub catalog: &'b Catalog,
    pub any_version: &'b AnyVersion,
}

/// The purposes for which the user says that consent to an earlier version still holds.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct AnyVersion {
    /// It holds for every purpose, whether listed or not.
    pub for_all: bool,
    /// Names or ids, as the user typed them.
    pub purposes: Vec<String>,
}

impl AnyVersion {
    /// Returns whether an earlier version is good enough for the purpose of `record`, which belongs to `tenant`.
    ///
    /// An id that tenants use for different purposes does not say which one is meant, so it covers none.
    pub(super) fn covers(
        &self,
        record: &Record<'_>,
        tenant: Option<ShortHash>,
        catalog: &Catalog,
    ) -> bool {
        let names_purpose = |listed: &String| {
            let reference = catalog.reference(PURPOSE, listed);
            catalog.refers_to(PURPOSE, &reference, record, tenant)
                && !catalog.is_ambiguous(PURPOSE, &reference)
        };
        self.for_all || self.purposes.iter().any(names_purpose)
    }
}
