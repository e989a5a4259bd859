//! Which objects each document since the last full one has touched.
//!
//! A document that has been loaded cannot be taken back without the files before it. But if those
//! that are loaded after it touch all that it touched, nothing of it is left.

use anyhow::Result;

use crate::model::cell::Cell;
use crate::model::{DomainName, ObjectKind, SetIdentity};
use crate::store::connection::{BlockingConnection, Connection};

/// The objects that documents have changed, and no later one has.
pub struct Leftovers {
    pub count: u64,
    /// The first few, each with its kind.
    pub examples: Vec<String>,
}

const EXAMPLES: usize = 10;

/// Notes what the staged document touches. A full one is never taken back in part.
pub(super) fn record(connection: &mut dyn Connection, document: &SetIdentity) -> Result<()> {
    let tld = Cell::from(&*document.header.tld);
    if document.header.is_full() {
        return Ok(());
    }
    let mut touched = "SELECT target AS kind, key FROM stage_deleted".to_owned();
    for own in ObjectKind::ALL.map(ObjectKind::own) {
        touched += &format!(" UNION SELECT '{0}', {1} FROM stage_{0}", own.name, own.key().name);
    }
    let sql = format!(
        "INSERT INTO noonday_change
         SELECT CAST($1 AS TEXT), CAST($2 AS TEXT), kind, key FROM ({touched}) touched WHERE true
         ON CONFLICT DO NOTHING"
    );
    connection.execute(&sql, &[tld, document.digest.as_str().into()])
}

/// Forgets the documents that are not in a TLD's `chain`.
pub(super) fn retain(connection: &mut dyn Connection, chain: &[SetIdentity]) -> Result<()> {
    let Some(full) = chain.first() else { return Ok(()) };
    let sql = format!("DELETE FROM noonday_change WHERE tld = $1 AND NOT {}", is_among("$2"));
    connection.execute(&sql, &[Cell::from(&*full.header.tld), digests(chain).as_str().into()])
}

/// The condition that a row's digest is in a parameter that [`digests`] has made.
fn is_among(parameter: &str) -> String {
    format!("CAST({parameter} AS TEXT) LIKE '%' || digest || '%'")
}

fn digests<'a>(documents: impl IntoIterator<Item = &'a SetIdentity>) -> String {
    documents.into_iter().map(|document| document.digest.as_str()).collect::<Vec<_>>().join(" ")
}

/// What the `undone` documents have touched, and none of the `applied` ones.
pub(super) fn leftovers(
    connection: &mut dyn Connection,
    tld: &DomainName,
    undone: &[&SetIdentity],
    applied: &[&SetIdentity],
) -> Result<Leftovers> {
    let touched_by = |parameter: &str| {
        format!("SELECT kind, key FROM noonday_change WHERE tld = $1 AND {}", is_among(parameter))
    };
    let [undone, applied] = [undone, applied].map(|documents| digests(documents.iter().copied()));
    let sql = format!("{} EXCEPT {} ORDER BY 1, 2", touched_by("$2"), touched_by("$3"));
    let mut leftovers = Leftovers { count: 0, examples: Vec::new() };
    let parameters = [Cell::from(&**tld), undone.as_str().into(), applied.as_str().into()];
    connection.each_row(&sql, &parameters, |mut row| {
        leftovers.count += 1;
        if leftovers.examples.len() < EXAMPLES {
            leftovers.examples.push(format!("{} {}", row.string(), row.string()));
        }
        Ok(())
    })?;
    Ok(leftovers)
}
