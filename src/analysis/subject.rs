//! Finds all of one person's events, although any one event may lack their name or their UID.

use crate::{
    event::{Field, Fields},
    filter::Expr,
    store::Rows,
};
use std::collections::BTreeSet;

fn sharing(field: Field, known: &Rows, among: &Rows) -> Rows {
    let values: BTreeSet<String> = known.iter().filter_map(|event| Some(event.text(field)?.into())).collect();
    among.with_value(field, &values.iter().map(String::as_str).collect::<Vec<_>>())
}

/// The events of the person whose UID or username is `name`.
pub fn events_of_subject(all: &Rows, name: &str) -> Rows {
    let named = all
        .matching(&Expr::Any(vec![Expr::equals(Field::Subject, name), Expr::equals(Field::Username, name)]));
    let own = named.union(&sharing(Field::Subject, &named, all));
    // An event with another UID is another person's, whatever else it shares.
    let unclaimed = all.lacking(Field::Subject);
    let own = own.union(&sharing(Field::Username, &own, &unclaimed));
    own.union(&sharing(Field::ConsentId, &own, &unclaimed))
}
