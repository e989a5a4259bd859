//! Servers that are down, stall or die.

use std::net::TcpListener;
use std::sync::mpsc;
use std::thread;

use super::*;

const LIMIT: Duration = Duration::from_secs(2);

/// Uploads `content`, and calls `interrupt` once part of it has arrived. Gives the session back.
fn interrupted_upload(
    sshd: &mut Sshd,
    content: &[u8],
    interrupt: impl FnOnce(&mut Sshd),
) -> (Result<()>, Box<dyn Transport>) {
    let mut transport = open_within(&sshd.url(), options(sshd), LIMIT).unwrap();
    let file = file_of(content);
    let upload = thread::spawn(move || (transport.put(local_file(file.path()), "set"), transport));
    let partial = sshd.folder().join(".set.part");
    while !upload.is_finished() && !fs::metadata(&partial).is_ok_and(|file| file.len() > 0) {
        thread::yield_now();
    }
    interrupt(sshd);
    upload.join().unwrap()
}

#[test]
fn a_server_that_is_down_is_worth_a_retry() {
    let mut sshd = Sshd::start();
    let mut earlier = connect(&sshd);
    sshd.kill();
    assert_fails(earlier.list(), Class::Temporary, "connection was lost");
    assert_fails(open(&sshd.url(), options(&sshd)), Class::Temporary, "cannot connect");
}

#[test]
fn a_listener_that_stalls_or_hangs_up_is_worth_a_retry() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("sftp://me@{}/in", listener.local_addr().unwrap());
    let known_hosts = file_of("");
    let options =
        SshOptions { known_hosts: Some(known_hosts.path().into()), ..SshOptions::default() };
    let stalled = open_within(&url, options.clone(), Duration::from_millis(300));
    assert_fails(stalled, Class::Temporary, "did not answer within 300ms");
    thread::spawn(move || listener.incoming().take(2).for_each(drop));
    assert_fails(open(&url, options), Class::Temporary, "connection was lost");
}

#[test]
fn an_upload_cut_by_a_crash_stays_hidden_and_the_next_completes_it() {
    let mut sshd = Sshd::start();
    let content = noise(1 << 20).repeat(128);
    let (result, _) = interrupted_upload(&mut sshd, &content, Sshd::kill);
    assert_fails(result, Class::Temporary, "connection was lost");
    sshd.restart();
    let mut transport = connect(&sshd);
    assert_eq!(transport.list().unwrap(), []);
    transport.put(local_file(file_of(&content).path()), "set").unwrap();
    assert!(fs::read(sshd.folder().join("set")).unwrap() == content);
}

#[test]
fn a_stalled_upload_costs_one_time_limit_including_the_close() {
    let content = vec![0; 128 << 20];
    let mut sshd = Sshd::start();
    let (result, mut transport) = interrupted_upload(&mut sshd, &content, |sshd| sshd.freeze());
    assert_fails(result, Class::Temporary, "did not answer");
    // The server still holds its end open. Had we not shut ours, this would time out too.
    assert_fails(transport.list(), Class::Temporary, "connection was lost");
}

#[test]
fn closing_does_not_wait_for_a_stalled_server() {
    let sshd = Sshd::start();
    let transport = open_within(&sshd.url(), options(&sshd), Duration::from_hours(24)).unwrap();
    sshd.freeze();
    let (closed, has_closed) = mpsc::channel();
    thread::spawn(move || {
        drop(transport);
        closed.send(()).unwrap();
    });
    // A close that waits takes a day. This limit only ends a test that has failed.
    has_closed.recv_timeout(Duration::from_secs(90)).expect("it waits for the server");
}
