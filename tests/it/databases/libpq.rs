//! Where `psql` connects with a URL and an environment, so do we, in the same way. Where it
//! refuses, so do we.

use std::fs;
use std::net::TcpListener;
use std::process::Command;

use crate::rig::postgres::{self, Postgres};
use crate::rig::registry::{Engine, Registry};
use crate::rig::site::{Run, Site};
use crate::rig::{eventually, port, sh};

/// The one domain's ROID tells how its reader is connected.
const REGISTRY: &str = "
    CREATE VIEW domain AS SELECT 'a.example' AS name, concat_ws('.',
        CASE WHEN inet_server_port() IS NULL THEN 'socket' WHEN ssl THEN 'tls' ELSE 'plain' END,
        current_user, CASE WHEN pg_is_in_recovery() THEN 'standby' END,
        nullif(nullif(current_setting('application_name'), 'psql'), 'noonday')) AS roid
    FROM pg_stat_ssl WHERE pid = pg_backend_pid();
    GRANT SELECT ON domain TO PUBLIC;
    CREATE USER scram PASSWORD 'p:a@s+s'; CREATE USER tlsonly; CREATE USER plainonly; CREATE USER holder";

const ACCESS: &str = "local all all trust\nhost replication all 127.0.0.1/32 trust\n\
    hostssl all holder 127.0.0.1/32 cert\nhost all scram 127.0.0.1/32 scram-sha-256\n\
    hostssl all tlsonly 127.0.0.1/32 trust\nhostnossl all plainonly 127.0.0.1/32 trust\n\
    host all postgres 127.0.0.1/32 trust\n";

const CERTIFICATES: &str = r#"
    new='openssl req -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2'
    for name in ca other; do $new -x509 -subj /CN=$name -keyout $name.key -out $name.pem; done
    signed() { $new -x509 -subj /CN=$2 -keyout $1.key -out $1.pem -CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE "${@:3}"; }
    signed server common.example -addext 'subjectAltName=IP:127.0.0.1,DNS:*.db.example'
    signed holder holder
    $new -x509 -subj /CN=127.0.0.1 -keyout self.key -out self.pem
    $new -subj /CN=db.example -keyout old.key -out old.csr
    openssl x509 -req -in old.csr -CA ca.pem -CAkey ca.key -out old.pem
    openssl pkey -in holder.key -aes256 -passout pass:word -out locked.key
    install -m 644 holder.key open.key
    cat other.pem ca.pem > both.pem
    touch index; printf '[ca]\ndefault_ca=c\n[c]\ndatabase=index\ndefault_md=sha256\ndefault_crl_days=2\n' > ca.cnf
    sign='openssl ca -config ca.cnf -cert ca.pem -keyfile ca.key'
    $sign -gencrl -out empty.crl; $sign -revoke server.pem; $sign -gencrl -out revoked.crl
    mkdir -p wary/.postgresql; cp other.pem wary/.postgresql/root.crt
    printf '# note\nelsewhere:*:*:*:no\n127.0.0.1:*:registry:scram:p\\:a@s+s\n' > pass; cp pass loose; chmod 600 pass; chmod 644 loose
"#;

fn site() -> Site {
    let mut site = Site::new(Engine::Sqlite);
    let server = Postgres::start_with(&["unix_socket_directories=."]);
    server.psql(&server.create_database("registry"), REGISTRY);
    fs::write(server.data().join("pg_hba.conf"), ACCESS).unwrap();
    site.registry = Registry::Postgres(server);
    site.registry.server().restart();
    sh(site.folder(), CERTIFICATES);
    site
}

fn serve_certificate(site: &mut Site, name: &str) {
    let data = site.registry.server().data().display().to_string();
    let script = format!(
        "cp {name}.pem {data}/server.crt; cp {name}.key {data}/server.key; cp ca.pem {data}
         chown --reference={data} {data}/server.*"
    );
    sh(site.folder(), &script);
    site.sql("ALTER SYSTEM SET ssl = on; ALTER SYSTEM SET ssl_ca_file = 'ca.pem'");
    site.registry.server().restart();
}

/// Each line has what follows `postgres://`, any variables, and how it connects or `refused`.
#[track_caller]
fn compare(site: &mut Site, cases: &str) {
    let (port, data) = (site.registry.server().port(), site.registry.server().data());
    let cases = cases.replace("HERE", "127.0.0.1:NUMBER").replace("NUMBER", &port.to_string());
    let data = data.display().to_string();
    let cases = cases.replace("%SOCKET", &data.replace('/', "%2F")).replace("SOCKET", &data);
    for case in cases.lines().map(str::trim).filter(|case| !case.is_empty()) {
        let words: Vec<_> = case.split_whitespace().collect();
        let [url, variables @ .., expected] = &words[..] else { panic!("{case}") };
        let url = format!("postgres://{url}");
        let run = |command: &mut Command| {
            let variables = variables.iter().map(|pair| pair.split_once('=').unwrap());
            Run::of(command.current_dir(site.folder()).env("HOME", site.folder()).envs(variables))
        };
        let mut psql = Command::new(postgres::binaries().join("psql"));
        let theirs = run(psql.env_clear().args(["-XAtw", "-c", "SELECT roid FROM domain", &url]));
        let how = if theirs.code == Some(0) { theirs.out.trim() } else { "refused" };
        assert_eq!(how, *expected, "psql, {case}: {}", theirs.log);
        if how == "refused" {
            site.write("alone.toml", format!("database = '{url}'"));
            let ours = run(&mut site.command("--config alone.toml check"));
            assert!(matches!(ours.code, Some(1 | 2 | 75)), "{case}: {}", ours.out);
            continue;
        }
        site.use_database(&url);
        let ours = run(&mut site.command("export --full --plain --out once --date 2030-01-01"));
        assert_eq!(ours.code, Some(0), "{case}: {}", ours.log);
        let xml = fs::read_to_string(site.path("once/wf300101")).unwrap();
        assert!(xml.contains(&format!("\"D-{how}\"")), "{case}: {xml}");
    }
}

#[test]
fn urls_variables_and_files_mean_what_they_mean_to_psql() {
    let mut site = site();
    let port = site.registry.server().port();
    site.write("services", format!("[other]\nport=1\n\n[rde]\n# note\nhost=127.0.0.1\nport={port}\nuser=postgres\ndbname=registry\n"));
    compare(
        &mut site,
        "postgres@HERE/registry plain.postgres
         postgres@/registry?host=SOCKET&port=NUMBER socket.postgres
         postgres@%SOCKET:NUMBER/registry?sslmode=verify-full socket.postgres
         postgres@:NUMBER/registry PGHOST=SOCKET socket.postgres
         postgres@:NUMBER/registry?host=SOCKET&requirepeer=daemon refused
         postgres@/registry?port=NUMBER refused
         /registry PGHOST=127.0.0.1 PGPORT=NUMBER PGUSER=plainonly plain.plainonly
         postgres@HERE PGDATABASE=registry PGUSER=plainonly PGHOST=/nowhere plain.postgres
         nobody@127.0.0.1:1/none?user=postgres&dbname=registry&port=NUMBER plain.postgres
         postgres@nowhere.invalid:NUMBER/registry?hostaddr=127.0.0.1 plain.postgres
         postgres@HERE/registry?connect_timeout=5&keepalives_idle=30&tcp_user_timeout=9000 plain.postgres
         postgres@HERE/registry?application_name=nightly PGAPPNAME=other plain.postgres.nightly
         postgres@HERE/registry?options=-c%20default_transaction_read_only%3Don PGTARGETSESSIONATTRS=read-only plain.postgres
         postgres@HERE/registry?gssencmode=disable&client_encoding=UTF8&sslcompression=0 plain.postgres
         ?service=rde PGSERVICEFILE=services PGUSER=plainonly plain.postgres
         plainonly@ PGSERVICE=rde PGSERVICEFILE=services plain.plainonly
         ?service=absent PGSERVICEFILE=services refused
         scram:p%3Aa%40s+s@HERE/registry plain.scram
         scram@HERE/registry?password=p:a%40s+s PGPASSWORD=wrong plain.scram
         scram@HERE/registry PGPASSWORD=p:a@s+s plain.scram
         scram@HERE/registry PGPASSFILE=pass plain.scram
         scram@HERE/registry?passfile=loose refused
         scram:wrong@HERE/registry PGPASSFILE=pass refused
         scram@HERE/registry refused
         scram@HERE/registry?channel_binding=require PGPASSFILE=pass refused
         postgres@HERE/registry?sslmode=require refused
         postgres@HERE/registry PGSSLMODE=require refused
         postgres@HERE/registry PGREQUIRESSL=1 refused
         postgres@HERE/registry PGSSLMODE=required refused
         postgres@HERE/registry?gssencmode=require refused
         postgres@HERE/registry?connect_timeout=soon refused
         postgres@HERE/registry?colour=blue refused",
    );
}

#[test]
fn several_hosts_are_tried_as_psql_tries_them() {
    let mut site = site();
    let standby = site.registry.server().standby();
    let url = standby.url("registry");
    eventually("the standby", || standby.psql(&url, "SELECT pg_is_in_recovery()") == "t");
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let cases = "postgres@CLOSED,HERE/registry plain.postgres
         postgres@SILENT,HERE/registry?connect_timeout=2 plain.postgres
         postgres@STANDBY,HERE/registry plain.postgres.standby
         postgres@STANDBY,HERE/registry?target_session_attrs=read-write plain.postgres
         postgres@STANDBY,HERE/registry PGTARGETSESSIONATTRS=primary plain.postgres
         postgres@HERE,STANDBY/registry?target_session_attrs=standby plain.postgres.standby
         postgres@HERE,STANDBY/registry?target_session_attrs=read-only plain.postgres.standby
         postgres@HERE,STANDBY/registry?target_session_attrs=prefer-standby plain.postgres.standby
         postgres@HERE,CLOSED/registry?target_session_attrs=prefer-standby plain.postgres
         postgres@/registry?host=/nowhere,127.0.0.1&port=NUMBER plain.postgres
         postgres@HERE/registry?target_session_attrs=standby refused
         postgres@/registry?host=127.0.0.1,127.0.0.1&port=NUMBER,1,2 refused
         tlsonly@HERE,%SOCKET:NUMBER/registry refused";
    let ports = [
        ("CLOSED", port::free()),
        ("SILENT", silent.local_addr().unwrap().port()),
        ("STANDBY", standby.port()),
    ];
    let cases = ports
        .iter()
        .fold(cases.to_owned(), |it, (word, port)| it.replace(word, &format!("127.0.0.1:{port}")));
    // A standby's instant is that of its newest commit until it streams.
    eventually("streaming", || site.sql("SELECT state FROM pg_stat_replication") == "streaming");
    compare(&mut site, &cases);
}

#[test]
fn tls_is_as_safe_as_psqls_and_no_stricter() {
    let mut site = site();
    serve_certificate(&mut site, "server");
    compare(
        &mut site,
        "postgres@HERE/registry tls.postgres
         postgres@HERE/registry?sslmode=disable plain.postgres
         postgres@HERE/registry?sslmode=allow plain.postgres
         tlsonly@HERE/registry?sslmode=allow tls.tlsonly
         plainonly@HERE/registry?sslmode=prefer plain.plainonly
         plainonly@HERE/registry?sslmode=require refused
         tlsonly@HERE/registry?sslmode=disable refused
         postgres@HERE/registry?ssl=true tls.postgres
         postgres@HERE/registry?sslmode=require PGSSLROOTCERT=other.pem refused
         postgres@HERE/registry?sslmode=require HOME=wary refused
         postgres@HERE/registry PGSSLROOTCERT=other.pem plain.postgres
         postgres@HERE/registry?sslmode=require&sslrootcert=absent.pem tls.postgres
         postgres@HERE/registry?sslmode=require&sslrootcert=ca.pem tls.postgres
         postgres@HERE/registry?sslmode=verify-ca SSL_CERT_FILE=ca.pem refused
         postgres@HERE/registry?sslmode=verify-full refused
         postgres@HERE/registry?sslmode=verify-full&sslrootcert=other.pem SSL_CERT_FILE=ca.pem refused
         postgres@HERE/registry?sslmode=verify-full&sslrootcert=absent.pem SSL_CERT_FILE=ca.pem refused
         postgres@HERE/registry?sslmode=verify-full&sslrootcert=both.pem tls.postgres
         postgres@HERE/registry?sslmode=verify-full&sslrootcert=ca.pem&sslcrl=empty.crl tls.postgres
         postgres@HERE/registry?sslmode=verify-full&sslrootcert=ca.pem&sslcrl=revoked.crl refused
         postgres@any.example:NUMBER/registry?hostaddr=127.0.0.1&sslmode=verify-ca&sslrootcert=ca.pem tls.postgres
         postgres@One.DB.example:NUMBER/registry?hostaddr=127.0.0.1&sslmode=verify-full&sslrootcert=ca.pem tls.postgres
         postgres@a.b.db.example:NUMBER/registry?hostaddr=127.0.0.1&sslmode=verify-full&sslrootcert=ca.pem refused
         postgres@common.example:NUMBER/registry?hostaddr=127.0.0.1&sslmode=verify-full&sslrootcert=ca.pem refused
         postgres@:NUMBER/registry?hostaddr=127.0.0.1&sslmode=verify-full&sslrootcert=ca.pem refused
         postgres@HERE/registry?sslmode=require&ssl_min_protocol_version=TLSv1.3 tls.postgres
         postgres@HERE/registry?sslmode=require&ssl_max_protocol_version=TLSv1.1 refused
         scram@HERE/registry?channel_binding=require PGPASSFILE=pass tls.scram
         postgres@HERE/registry?channel_binding=require refused
         holder@HERE/registry?sslcert=holder.pem&sslkey=holder.key tls.holder
         holder@HERE/registry?sslcert=holder.pem&sslkey=locked.key&sslpassword=word tls.holder
         holder@HERE/registry?sslcert=holder.pem&sslkey=open.key refused
         holder@HERE/registry refused",
    );
    serve_certificate(&mut site, "old");
    // OpenSSL before 3.2 makes that one of version 1.
    compare(
        &mut site,
        "postgres@HERE/registry tls.postgres
         postgres@db.example:NUMBER/registry?hostaddr=127.0.0.1&sslmode=verify-full&sslrootcert=ca.pem tls.postgres
         postgres@HERE/registry?sslmode=verify-full&sslrootcert=ca.pem refused",
    );
    serve_certificate(&mut site, "self");
    compare(
        &mut site,
        "postgres@HERE/registry?sslmode=verify-full&sslrootcert=self.pem tls.postgres
         postgres@HERE/registry?sslmode=verify-ca&sslrootcert=ca.pem refused",
    );
}

#[test]
fn what_the_first_release_took_and_psql_does_not_still_works() {
    let mut site = site();
    serve_certificate(&mut site, "server");
    let port = site.registry.server().port();
    for rest in ["options=-c+role=plainonly", "sslmode=verify-full"] {
        site.write(
            "alone.toml",
            format!("database = 'postgres://scram:p:a@s+s@127.0.0.1:{port}/registry?{rest}'"),
        );
        site.sql("GRANT plainonly TO scram");
        Run::of(site.command("--config alone.toml check").env("SSL_CERT_FILE", "ca.pem")).exits(0);
    }
}
