//! References by another key than the registry's tables use, to objects that a document may not have.

use anyhow::Result;

use super::Merge;
use crate::model::BY_IANA_ID;
use crate::store::connection::BlockingConnection;

impl Merge<'_> {
    /// It needs the document's hosts to be in the registry, and its domains not yet.
    pub(super) fn resolve_hosts_by_roid(&mut self) -> Result<()> {
        let findings = self.findings;
        let named = "SELECT s.domain, s.position, s.roid, coalesce(h.name, n.host) AS host
                     FROM stage_nameserver_by_roid s LEFT JOIN host h ON h.roid = s.roid
                     LEFT JOIN (SELECT roid, min(host) AS host FROM host_namesake GROUP BY roid) n
                         ON n.roid = s.roid";
        let lost = format!("SELECT domain, roid FROM ({named}) s WHERE host IS NULL ORDER BY 1, 2");
        self.connection.each_row(&lost, &[], |mut row| {
            let domain = row.string();
            let roid = row.string();
            let what = format!("its name server {roid} is unknown, and was left out");
            findings.note("reference", "domain", &domain, what);
            Ok(())
        })?;
        // A deposit may give one name server both by its name and by its ROID.
        self.connection.script(&format!(
            "INSERT INTO stage_domain_nameserver (domain, position, host)
             SELECT s.domain, s.position, s.host FROM ({named}) s
             JOIN stage_domain d ON d.name = s.domain
             LEFT JOIN stage_domain_nameserver o ON o.domain = s.domain AND o.host = s.host
             WHERE s.host IS NOT NULL AND o.host IS NULL"
        ))?;
        // The planner last saw that table without these rows, and would plan for that.
        self.connection.analyze(&["stage_domain_nameserver".to_owned()])
    }

    /// Gives sponsors and deleted registrars their handles, where just one registrar has the IANA id.
    /// A full document has its own registrars, and no others count.
    pub(super) fn resolve_registrars_by_iana_id(&mut self) -> Result<()> {
        if self.header.is_full() {
            return Ok(());
        }
        let update = |table: &str, column: &str, among: &str| {
            format!(
                "UPDATE stage_{table} SET {column} = known.handle FROM (
                     SELECT '{BY_IANA_ID}' || iana_id AS stand_in, min(handle) AS handle FROM registrar
                     WHERE {among} GROUP BY iana_id HAVING count(*) = 1) known
                 WHERE {column} = known.stand_in"
            )
        };
        let mut script = update("deleted", "key", "true") + " AND target = 'registrar'";
        // A registrar that the document has again, and did not find by that id, now has another.
        let staying = "handle NOT IN (SELECT handle FROM stage_registrar)";
        for table in ["domain", "host", "host_namesake", "contact"] {
            if self.has_staged(table) {
                script += &format!("; {}", update(table, "registrar", staying));
            }
        }
        self.connection.script(&script)
    }
}
