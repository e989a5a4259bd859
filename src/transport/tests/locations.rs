//! What the configuration may say.

use super::*;

fn endpoint(location: &str, options: SshOptions) -> Result<Endpoint> {
    Endpoint::new(location, &written(options), UploadMode::Rename, Path::new("/etc/noonday"))
}

#[test]
fn a_location_is_shown_in_full() {
    for (location, shown) in [
        ("outbox", "/etc/noonday/outbox"),
        ("/srv/outbox", "/srv/outbox"),
        ("sftp://me@Host.Example/in%20box", "sftp://me@host.example:22/in box"),
        ("sftp://me%40tld@[::1]:2222/", "sftp://me@tld@[::1]:2222/"),
    ] {
        assert_eq!(endpoint(location, SshOptions::default()).unwrap().to_string(), shown);
    }
}

#[test]
fn a_wrong_location_is_refused_without_showing_its_password() {
    for (location, words) in [
        ("sftp://me:hunter2@host.example/in", "password_file"),
        ("sftp://me:hunter2/x@host.example/in", "is wrong"),
        ("ftp://me:hunter2@host.example/in", "only directories and SFTP"),
        ("me:hunter2@host.example:/in", "not a URL"),
        ("sftp://host.example/in", "names no user"),
        ("sftp://me@host.example/in%00", "not printable"),
        ("", "empty"),
    ] {
        let message = assert_fails(endpoint(location, SshOptions::default()), Class::Usage, words);
        assert!(!message.contains("hunter2"), "{message}");
    }
}

#[test]
fn a_directory_takes_no_ssh_settings() {
    let options = SshOptions { key: Some("id".into()), ..SshOptions::default() };
    assert_fails(endpoint("outbox", options), Class::Usage, "ssh_key is only for SFTP");
}
