//! Listing, storing, fetching and removing.

use std::os::unix::fs::{MetadataExt, symlink};

use tempfile::TempDir;

use super::*;
use crate::transport::Entry;

fn on_both_transports(test: impl Fn(&mut dyn Transport, &Path)) {
    let folder = TempDir::new().unwrap();
    let mut directory = open(folder.path().to_str().unwrap(), SshOptions::default()).unwrap();
    test(&mut *directory, folder.path());
    let sshd = Sshd::start();
    test(&mut *connect(&sshd), &sshd.folder());
}

#[test]
fn a_file_arrives_whole_replaces_the_last_and_comes_back() {
    on_both_transports(|transport, folder| {
        let fetched = file_of("");
        for length in [20_000_001, 0, 1, 30_000, 8_400_000] {
            let content = noise(length);
            transport.put(local_file(file_of(&content).path()), "set").unwrap();
            assert!(fs::read(folder.join("set")).unwrap() == content);
            assert_eq!(fs::read_dir(folder).unwrap().count(), 1);
            transport.get("set", fetched.path()).unwrap();
            assert!(fs::read(&fetched).unwrap() == content);
        }
    });
}

#[test]
fn a_file_with_another_sha256_than_its_own_never_arrives() {
    // Of a million times "a", from FIPS 180-2.
    let sha256 = Some("cdc76e5c9914fb9281a1c7e284d73e67f1809a48a497200e046d39ccc7112cd0");
    on_both_transports(|transport, folder| {
        let mut content = vec![b'a'; 1_000_000];
        let sound = file_of(&content);
        content[10] ^= 1;
        let damaged = file_of(&content);
        // Even where an earlier attempt has left all of those bytes under the hidden name.
        fs::write(folder.join(".set.part"), &content).unwrap();
        let put = transport.put(LocalFile::open(damaged.path(), sha256).unwrap(), "set");
        assert_fails(put, Class::Failed, "is damaged");
        assert!(!folder.join("set").exists());
        fs::write(folder.join(".set.part"), &content[..10]).unwrap();
        transport.put(LocalFile::open(sound.path(), sha256).unwrap(), "set").unwrap();
        assert!(fs::read(folder.join("set")).unwrap() == fs::read(&sound).unwrap());
    });
}

#[test]
fn a_listing_has_only_regular_files_with_plain_names() {
    on_both_transports(|transport, folder| {
        for name in ["set", ".set.part", "..\\up", "two\nlines"] {
            fs::write(folder.join(name), "abc").unwrap();
        }
        fs::create_dir(folder.join("folder")).unwrap();
        symlink("set", folder.join("link")).unwrap();
        let modified = fs::metadata(folder.join("set")).unwrap().mtime();
        assert_eq!(transport.list().unwrap(), [Entry { name: "set".into(), bytes: 3, modified }]);
    });
}

#[test]
fn an_absent_file_can_be_removed_but_not_fetched() {
    on_both_transports(|transport, folder| {
        fs::write(folder.join("set"), "abc").unwrap();
        transport.remove("set").unwrap();
        transport.remove("set").unwrap();
        assert_fails(transport.get("set", &folder.join("copy")), Class::Failed, "o such file");
        assert_eq!(fs::read_dir(folder).unwrap().count(), 0);
    });
}

#[test]
fn a_name_cannot_leave_the_folder() {
    on_both_transports(|transport, _| {
        let file = file_of("abc");
        assert_fails(
            transport.put(local_file(file.path()), "../set"),
            Class::Failed,
            "plain file name",
        );
        assert_fails(transport.get("../set", file.path()), Class::Failed, "plain file name");
        assert_fails(transport.remove("../set"), Class::Failed, "plain file name");
    });
}

#[test]
fn a_missing_folder_is_created_here_but_not_on_a_server() {
    let sshd = Sshd::start();
    let file = file_of("abc");
    let mut remote = open(&format!("{}/a/b", sshd.url()), options(&sshd)).unwrap();
    assert_fails(remote.list(), Class::Failed, "folder does not exist");
    assert_fails(
        remote.put(local_file(file.path()), "set"),
        Class::Failed,
        "folder does not exist",
    );

    let folder = sshd.folder().join("a/b");
    let mut local = open(folder.to_str().unwrap(), SshOptions::default()).unwrap();
    assert_fails(local.list(), Class::Failed, "folder does not exist");
    local.put(local_file(file.path()), "set").unwrap();
    assert_eq!(fs::read(folder.join("set")).unwrap(), b"abc");
}

/// Uploads `content` over a partial file, and tells whether that file was carried on with.
fn resumes(sshd: &Sshd, partial: &[u8], content: &[u8]) -> bool {
    let path = sshd.folder().join(".set.part");
    fs::write(&path, partial).unwrap();
    // Held open, so that a new file cannot be given the same inode.
    let earlier = fs::File::open(path).unwrap();
    connect(sshd).put(local_file(file_of(content).path()), "set").unwrap();
    let stored = sshd.folder().join("set");
    assert!(fs::read(&stored).unwrap() == content);
    fs::metadata(stored).unwrap().ino() == earlier.metadata().unwrap().ino()
}

#[test]
fn an_upload_resumes_after_bytes_that_match() {
    let sshd = Sshd::start();
    let content = noise(3_000_000);
    assert!(resumes(&sshd, &content[..1_234_567], &content));
    assert!(resumes(&sshd, &content, &content));
}

#[test]
fn an_upload_starts_again_after_a_corrupt_or_overlong_partial_file() {
    let sshd = Sshd::start();
    let content = noise(3_000_000);
    let mut corrupt = content[..2_000_000].to_vec();
    corrupt[1_500_000] ^= 1;
    assert!(!resumes(&sshd, &corrupt, &content));
    assert!(!resumes(&sshd, &content, &content[..1000]));
}

#[test]
fn an_upload_starts_again_when_the_partial_file_cannot_be_read() {
    let sshd = Sshd::start_with("ForceCommand internal-sftp -P read");
    let content = noise(100_000);
    assert!(!resumes(&sshd, &content[..50_000], &content));
}

#[test]
fn denied_permission_is_not_worth_a_retry() {
    let sshd = Sshd::start_with("ForceCommand internal-sftp -R");
    assert_fails(
        connect(&sshd).put(local_file(file_of("abc").path()), "set"),
        Class::Failed,
        "denied",
    );
}

#[test]
fn a_server_out_of_room_is_said_to_have_a_full_disk() {
    let sshd =
        Sshd::start_with("ForceCommand trap '' XFSZ; ulimit -f 64; /usr/lib/openssh/sftp-server");
    let mut transport = connect(&sshd);
    assert_fails(
        transport.put(local_file(file_of(noise(1 << 20)).path()), "set"),
        Class::Failed,
        "full disk",
    );
    assert_eq!(transport.list().unwrap(), []);
}
