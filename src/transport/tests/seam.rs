//! What a transport gets by being registered.

use super::memory::Server;
use super::*;
use crate::transport::Connections;

/// As a feed or a source has it.
#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct Section {
    location: String,
    #[serde(flatten)]
    transport: TransportOptions,
}

fn configured(location: &str, settings: &str) -> Result<Endpoint> {
    let section: Section = toml::from_str(&format!("location = '{location}'\n{settings}"))?;
    Endpoint::new(&section.location, &section.transport, UploadMode::Rename, Path::new("/"))
}

fn with_token(server: &str, token: &str) -> Endpoint {
    configured(&format!("memory://{server}"), &format!("memory_token = '{token}'")).unwrap()
}

fn upload(connections: &mut Connections, endpoint: &Endpoint, name: &str) -> Result<()> {
    let file = file_of("content");
    connections.with_retries(endpoint, 0, "the upload", |connections| {
        connections.open(endpoint)?.put(local_file(file.path()), name)
    })
}

#[test]
fn each_transport_takes_its_own_keys_and_no_others() {
    let token = "memory_token = 'right'";
    for (location, settings, words) in [
        ("outbox", token, "memory_token is only for memory, and \"outbox\" is a directory"),
        ("sftp://me@host.example/in", token, "is only for memory, and this URL is for SFTP"),
        ("memory://keys", "ssh_key = 'id'", "ssh_key is only for SFTP"),
        ("memory:keys", "", "not a URL"),
    ] {
        assert_fails(configured(location, settings), Class::Usage, words);
    }
    for (settings, words) in [
        ("memory_tokn = 'right'", "unknown field `memory_tokn`"),
        ("memory_token = 5", "invalid type: integer `5`"),
    ] {
        assert_fails(configured("memory://keys", settings), Class::Failed, words);
    }
}

#[test]
fn one_connection_serves_many_uploads() {
    let mut connections = Connections::default();
    for name in ["one", "two"] {
        upload(&mut connections, &with_token("reused", "right"), name).unwrap();
    }
    let first_day = chrono::NaiveDate::MIN;
    let all =
        &crate::transport::RecentFiles { kind: "any", date_of: &|_| Some(first_day), first_day };
    assert_eq!(connections.list(&with_token("reused", "right"), "feed", all).unwrap().len(), 2);
    assert_eq!(Server::named("reused").state().connections, 1);
}

#[test]
fn a_server_that_was_down_is_not_tried_again_and_others_are() {
    let mut connections = Connections::default();
    let server = Server::named("down");
    let endpoint = with_token("down", "right");
    server.state().is_down = true;
    assert_fails(upload(&mut connections, &endpoint, "one"), Class::Temporary, "it is down");
    assert_fails(upload(&mut connections, &endpoint, "two"), Class::Temporary, "not tried again");
    assert_eq!(server.state().connections, 1);
    upload(&mut connections, &with_token("up", "right"), "one").unwrap();
}

#[test]
fn a_refused_login_is_not_tried_again_and_another_to_that_server_is() {
    let mut connections = Connections::default();
    let refused = with_token("strict", "wrong");
    assert_fails(upload(&mut connections, &refused, "one"), Class::Failed, "the token is wrong");
    assert_fails(upload(&mut connections, &refused, "two"), Class::Failed, "not tried again");
    upload(&mut connections, &with_token("strict", "right"), "one").unwrap();
    assert_eq!(Server::named("strict").state().connections, 2);
}
