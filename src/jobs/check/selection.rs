//! What a filter may do in a check.
//!
//! A filter on events could hide someone's refusal, and so turn it into a grant. A check therefore takes only two kinds
//! of clause: one that chooses a tenant, and one that chooses among the finished rows.

use super::row::{CheckedRow, column_keys};
use crate::{
    filter::{ColumnScope, Expr, Filter, RowKind, Selector},
    source::list::List,
};
use anyhow::{Result, bail};
use std::sync::Arc;

/// The clauses of a check's filter, by what they apply to.
#[derive(Default)]
pub struct CheckFilter {
    /// Only people with an event that passes it are meant.
    pub(super) tenants: Filter,
    rows: Filter,
}

/// Returns every name by which a filter or a count can read a column of `list`.
pub fn list_keys(list: &List) -> Vec<Arc<str>> {
    list.columns
        .iter()
        .flat_map(|name| column_keys(name))
        .map(Arc::from)
        .collect()
}

fn is_of_rows(selector: &Selector, list_keys: &[Arc<str>]) -> bool {
    let is_list_column = matches!(selector.scope, ColumnScope::Path(_))
        && list_keys.iter().any(|key| selector.scope.covers(key));
    selector.row_field.is_some() || is_list_column
}

/// Refuses to count checked rows by a field that they do not have.
pub fn check_counted_field(selector: &Selector, list: &List) -> Result<()> {
    if !is_of_rows(selector, &list_keys(list)) {
        let fields: Vec<&str> = RowKind::Checked
            .output_fields()
            .map(|field| field.name)
            .collect();
        bail!(
            "a row of `check` has no field `{}`: it has {}, and the list's own columns",
            selector.name,
            fields.join(", ")
        );
    }
    Ok(())
}

impl CheckFilter {
    /// Sorts the clauses of `filter`, which was read for checked rows, and refuses any that reads events.
    pub fn new(filter: &Filter, list: &List) -> Result<Self> {
        if filter.is_empty() {
            return Ok(Self::default());
        }
        let list_keys = list_keys(list);
        let mut tenant_clauses = Vec::new();
        let mut row_clauses = Vec::new();
        for clause in filter.clauses() {
            let terms = clause.expr.terms();
            let typed_terms = terms.iter().filter(|signed| !signed.term.span.is_empty());
            let selectors: Vec<&Selector> =
                typed_terms.map(|signed| &signed.term.selector).collect();
            if selectors.iter().all(|selector| selector.reads_tenant()) {
                tenant_clauses.push(clause.expr.clone());
            } else if selectors
                .iter()
                .all(|selector| is_of_rows(selector, &list_keys))
            {
                row_clauses.push(clause.expr.clone());
            } else {
                bail!(
                    "a filter on events could hide someone's refusal, so `check` takes only one on the tenant, on \
                     the fields of its own rows or on the list's columns ({}); for the rest, use --attribute, \
                     --access or --app",
                    list.columns.join(", ")
                );
            }
        }
        Ok(Self {
            tenants: Filter::from_expr(Expr::All(tenant_clauses)),
            rows: Filter::from_expr(Expr::All(row_clauses)),
        })
    }

    /// Returns whether a finished row is to be printed.
    pub fn shows(&self, row: &CheckedRow) -> bool {
        self.rows.matches(row)
    }
}
