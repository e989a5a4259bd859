//! Searches on MariaDB and MySQL.

use std::net::IpAddr;

use super::connection::literal;
use super::searched::Searched;
use crate::store::query::{ColumnRef, Listing, NamePattern, Search, SearchDialect};

/// The conditions of one batch of a search.
pub struct MysqlSearch<'a>(pub &'a Listing<'a>);

impl MysqlSearch<'_> {
    fn column(&self, column: ColumnRef) -> Searched<'_> {
        Searched::of(self.0.catalog, column)
    }

    /// Whether an index gives the rows in order, which is then that of the column's own collation.
    fn is_sorted_by_index(&self) -> bool {
        matches!(self.0.search, Search::Domains(_) | Search::Hosts(_))
    }
}

impl SearchDialect for MysqlSearch<'_> {
    fn text(&self, column: ColumnRef) -> String {
        format!("CONVERT({} USING utf8mb4) COLLATE utf8mb4_bin", self.column(column).sql)
    }

    fn sort_key(&self, column: ColumnRef) -> String {
        if self.is_sorted_by_index() { self.column(column).sql } else { self.text(column) }
    }

    fn follows(&self, column: ColumnRef) -> String {
        let after = if self.is_sorted_by_index() {
            self.column(column).own(self.0.after)
        } else {
            literal(self.0.after)
        };
        format!("{} > {after}", self.sort_key(column))
    }

    fn matches(&self, column: ColumnRef, pattern: &NamePattern) -> String {
        let column = self.column(column);
        let is_loose = !self.0.normal_names;
        match pattern {
            NamePattern::Exact(name) => {
                let forms = name.unicode().into_iter().chain([name.to_string()]);
                let spellings: Vec<_> = forms.flat_map(|form| [format!("{form}."), form]).collect();
                if is_loose {
                    column.among_in_any_case(&spellings)
                } else {
                    column.among(&spellings)
                }
            }
            NamePattern::Partial { start, end } => {
                let pattern = format!("{start}%{end}%");
                if is_loose && column.kind.minds_case() {
                    format!(
                        "{} AND {} LIKE {}",
                        column.begins_with(start),
                        column.folded(),
                        literal(&pattern)
                    )
                } else {
                    format!("{} LIKE {}", column.sql, column.own(&pattern))
                }
            }
        }
    }

    fn has_address(&self, column: ColumnRef, ip: IpAddr) -> String {
        self.column(column).has_address(ip)
    }

    fn same_name(&self, sought: ColumnRef, known: ColumnRef) -> String {
        let sought = self.column(sought);
        let known = self.column(known);
        let bare = format!("TRIM(TRAILING '.' FROM {})", known.folded());
        let is_comparable = sought.kind.collation == known.kind.collation;
        if is_comparable && (self.0.normal_names || !sought.kind.minds_case()) {
            format!("{} = {}", sought.sql, known.sql)
        } else {
            format!("{} IN ({bare}, CONCAT({bare}, '.'))", sought.folded())
        }
    }
}
