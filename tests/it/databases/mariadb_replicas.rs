//! MariaDB servers that follow another, or are nodes of a cluster.

use super::heartbeat::from_manual;
use super::postgres_replicas::{LATE, UNPROVEN, hurried};
use crate::rig::eventually;
use crate::rig::mariadb::Mariadb;
use crate::rig::registry::Engine;
use crate::rig::session::Session;
use crate::rig::site::Site;
use crate::rig::watermark::next_second;

fn on_a_primary() -> Site {
    Site::loaded(Engine::Sqlite).moved_to(Mariadb::start(&["--log-bin=log", "--server-id=1"]))
}

/// Has a new `replica` take all that the `source` has in its log.
fn follow(replica: &Mariadb, source: &Mariadb) {
    replica.sql(&format!(
        "SET sql_log_bin = 0; DROP DATABASE registry;
         CHANGE MASTER TO MASTER_HOST = '127.0.0.1', MASTER_PORT = {}, MASTER_USER = 'root';
         START SLAVE; SELECT MASTER_GTID_WAIT('{}', 60)",
        source.port,
        source.sql("SELECT @@gtid_binlog_pos")
    ));
}

fn wait_for(replica: &Mariadb, source: &Mariadb) {
    let position = source.sql("SELECT @@gtid_binlog_pos");
    assert_eq!(replica.sql(&format!("SELECT MASTER_GTID_WAIT('{position}', 60)")), "0");
}

#[test]
fn a_replica_that_is_behind_is_not_taken_for_the_present() {
    let site = on_a_primary();
    site.sql("CREATE USER reader; GRANT SELECT ON registry.* TO reader");
    let replica = Mariadb::start(&["--server-id=2"]);
    follow(&replica, site.registry.mariadb());
    let once = || site.run("export --full --plain --out once");
    site.use_database(&replica.url().replace("root@", "reader@"));
    once().exits(1).says("seems to be a replica").says("SLAVE MONITOR");
    site.use_database(&replica.url());
    assert!(!once().exits(0).log.contains("standby"));
    for (change, words) in [("STOP SLAVE SQL_THREAD", "is paused"), ("STOP SLAVE", "not streaming")]
    {
        replica.sql(change);
        hurried(&site, "export").exits(75).says(words);
    }
    replica.sql("CHANGE MASTER TO MASTER_DELAY = 864000; START SLAVE");
    site.sql("SET timestamp = UNIX_TIMESTAMP() - 200000; UPDATE domain SET roid = 'D9-EX' WHERE roid = 'D1-EX'");
    let delayed =
        "SELECT count(*) FROM information_schema.PROCESSLIST WHERE STATE LIKE '%MASTER_DELAY%'";
    eventually("the change to wait", || replica.sql(delayed) == "1");
    hurried(&site, "export").exits(75).says("behind its primary").says("before the cut-off");
    assert_eq!(site.sets(), [""; 0]);
}

#[test]
fn the_replica_of_a_replica_that_was_cut_off_is_unproven_and_with_a_heartbeat_refused() {
    let site = on_a_primary();
    let primary = site.registry.mariadb();
    let middle = Mariadb::start(&["--server-id=2", "--log-bin=log", "--log-slave-updates"]);
    let replica = Mariadb::start(&["--server-id=3"]);
    follow(&middle, primary);
    follow(&replica, &middle);
    middle.sql("STOP SLAVE");
    site.sql(LATE);
    site.deposit_from(&replica.url(), next_second());
    site.ok("check").says(UNPROVEN);
    site.ok("export").says(UNPROVEN);

    // With a heartbeat, the user needs no word from the server.
    site.sql("CREATE USER reader; GRANT SELECT ON registry.* TO reader");
    site.sql(from_manual("MariaDB and MySQL"));
    middle.sql("START SLAVE");
    wait_for(&replica, primary);
    middle.sql("STOP SLAVE");
    site.deposit_from(&replica.url().replace("root@", "reader@"), next_second());
    site.sql("UPDATE replica_heartbeat SET beat_at = UTC_TIMESTAMP(6)");
    hurried(&site, "export --redo").exits(75).says("the newest beat in replica_heartbeat");
    middle.sql("START SLAVE");
    assert!(!site.ok("export --redo").out.contains("unproven"));
}

#[test]
fn a_writable_server_whose_partner_is_down_gets_a_deposit() {
    let site = on_a_primary();
    let partner = Mariadb::start(&["--server-id=2", "--log-bin=log"]);
    follow(&partner, site.registry.mariadb());
    site.sql(&format!(
        "CHANGE MASTER TO MASTER_HOST = '127.0.0.1', MASTER_PORT = {}, MASTER_USER = 'root'; START SLAVE",
        partner.port
    ));
    drop(partner);
    eventually("the partner to be missed", || {
        site.sql("SHOW SLAVE STATUS").contains("|Connecting|")
    });
    site.sql(LATE);
    site.deposit_from(&site.registry.url(), next_second());
    site.ok("export").says(UNPROVEN);
    assert!(site.first_deposit().xml.contains("late.example"));
    site.sql("SET GLOBAL read_only = ON");
    hurried(&site, "export --redo").exits(75).says("not streaming");
    // Whatever feeds a server that takes no writes, it is not the primary.
    site.sql("STOP SLAVE; RESET SLAVE ALL");
    site.ok("export --redo").says(UNPROVEN);
}

#[test]
fn a_galera_node_must_catch_up_with_its_cluster() {
    let [first, second] = Mariadb::cluster();
    let site = Site::loaded(Engine::Sqlite).moved_to(first);
    second.sql("SET wsrep_sync_wait = 1; SELECT count(*) FROM domain");
    let mut backup = Session::start(&mut second.script_client());
    backup.run("SET GLOBAL wsrep_desync = ON; FLUSH TABLES WITH READ LOCK");
    site.sql(LATE);
    site.deposit_from(&second.url(), next_second());
    hurried(&site, "export").exits(75).says("does not catch up with its cluster");
    backup.run("UNLOCK TABLES");
    assert!(!site.ok("export").out.contains("unproven"));
    assert!(site.first_deposit().xml.contains("late.example"));
}
