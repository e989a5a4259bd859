//! Keys as people have them, and keys that must be refused.

use super::*;

/// Seals for GnuPG to open, and opens what GnuPG seals, with a key that GnuPG made.
fn exchange(program: &str, kind: Kind, armour: bool, algorithms: Algorithms) -> TestFolder {
    let bench = TestFolder::new();
    let gpg = Gpg::new(program);
    let secret = bench.path("secret");
    let public = bench.path("public");
    gpg.generate(kind, "partner", Some("two words"));
    gpg.export_secret("partner", &secret, armour);
    gpg.export_public("partner", &public, armour);
    let passphrase = bench.secret("two words");
    let signing = SigningKey::load(&secret, passphrase.as_ref(), algorithms).unwrap();
    let sealer = Sealer::new(signing, vec![RecipientKey::load(&public, algorithms).unwrap()], 2);
    let text = [noise(700_000), b"<domain/>\n".repeat(90_000)].concat();
    bench.write("set", &text, 1 << 30, Some(&sealer));
    assert!(gpg.decrypt(&bench.path("set/wf261220.pgp")) == text);
    gpg.run(&["--verify", &bench.arg("set/wf261220.MD5.sig"), &bench.arg("set/wf261220.MD5")]);

    fs::write(bench.path("text"), &text).unwrap();
    gpg.run(&["-se", "-r", "partner", &bench.arg("text")]);
    let key = DecryptionKey::load(&secret, passphrase.as_ref(), algorithms).unwrap();
    let opener = Opener::new(Some(key), Some(SenderKey::load(&public, algorithms).unwrap()));
    assert!(read_all(opener.open_file(&bench.path("text.gpg"))).unwrap() == text);
    assert!(bench.open_with(&opener, false).unwrap() == text);
    bench
}

#[test]
fn rsa_keys_work_both_ways_with_both_gnupgs() {
    exchange("gpg", Kind::Rsa, true, Algorithms::Current);
    exchange("gpg1", Kind::Rsa, false, Algorithms::Current);
}

#[test]
fn curve25519_keys_work_both_ways_and_need_their_passphrase() {
    let bench = exchange("gpg", Kind::Curve25519, false, Algorithms::Current);
    let secret = bench.path("secret");
    let wrong = bench.secret("other words");
    refused(
        SigningKey::load(&secret, None, Algorithms::Current),
        &["needs a passphrase", "NOONDAY_PASSPHRASE"],
    );
    refused(
        DecryptionKey::load(&secret, wrong.as_ref(), Algorithms::Current),
        &["passphrase is wrong"],
    );
}

#[test]
fn dh_dss_keys_work_both_ways_but_only_as_legacy_keys() {
    let bench = exchange("gpg1", Kind::DhDss, true, Algorithms::Legacy);
    let setting = ["legacy_keys = true", "--legacy-keys"];
    assert_eq!(
        refused(RecipientKey::load(&bench.path("public"), Algorithms::Current), &setting),
        Class::Usage
    );
    refused(SenderKey::load(&bench.path("public"), Algorithms::Current), &setting);
    refused(SigningKey::load(&bench.path("secret"), None, Algorithms::Current), &setting);
    refused(DecryptionKey::load(&bench.path("secret"), None, Algorithms::Current), &setting);
}

#[test]
fn armour_saved_on_windows_loads() {
    let bench = TestFolder::new();
    let text = fs::read_to_string(bench.path("recipient.pub.asc")).unwrap();
    let text = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    for bytes in [text.encode_utf16().flat_map(u16::to_le_bytes).collect(), text.into_bytes()] {
        fs::write(bench.path("saved"), bytes).unwrap();
        RecipientKey::load(&bench.path("saved"), Algorithms::Current).unwrap();
    }
}

#[test]
fn subkeys_serve_without_their_primary_secret() {
    let bench = TestFolder::new();
    let gpg = bench.gpg();
    let export =
        |file| fs::write(bench.path(file), gpg.run(&["--export-secret-subkeys", "operator"]));
    export("stub").unwrap();
    refused(
        SigningKey::load(&bench.path("stub"), None, Algorithms::Current),
        &["secret one is needed"],
    );
    DecryptionKey::load(&bench.path("stub"), None, Algorithms::Current).unwrap();

    gpg.run(&["--quick-add-key", &gpg.fingerprint("operator"), "ed25519", "sign"]);
    export("operator.sec.asc").unwrap();
    gpg.export_public("operator", &bench.path("operator.pub.asc"), true);
    bench.seal(b"text", 100);
    assert_eq!(gpg.decrypt(&bench.path("set/wf261220.pgp")), b"text");
    assert_eq!(bench.open().unwrap(), b"text");
}

#[test]
fn an_expired_key_is_refused_but_still_opens_old_sets() {
    let bench = TestFolder::new();
    let gpg = bench.gpg();
    let dates = "Creation-Date: 20200101T120000\nExpire-Date: 1d";
    gpg.generate_with(Kind::Curve25519, "retired", None, dates);
    let secret = bench.path("secret");
    let public = bench.path("public");
    gpg.export_secret("retired", &secret, true);
    gpg.export_public("retired", &public, true);
    let words = ["cannot encrypt to", "public: its key expired on 2020-01-02. Ask the recipient"];
    assert_eq!(refused(RecipientKey::load(&public, Algorithms::Current), &words), Class::Usage);
    refused(SigningKey::load(&secret, None, Algorithms::Current), &["expired on 2020-01-02"]);
    refused(SenderKey::load(&public, Algorithms::Current), &["expired on 2020-01-02"]);

    bench.sh("printf old > ../text; cat ../public ../operator.pub.asc > ../senders");
    let then = "--faked-system-time=20200101T130000";
    gpg.run(&[then, "-se", "-u", "retired", "-r", "retired", &bench.arg("text")]);
    let key = DecryptionKey::load(&secret, None, Algorithms::Current).unwrap();
    let opener =
        Opener::new(Some(key), SenderKey::load(&bench.path("senders"), Algorithms::Current).ok());
    assert_eq!(read_all(opener.open_file(&bench.path("text.gpg"))).unwrap(), b"old");
}

#[test]
fn a_revoked_or_unsuitable_key_is_refused() {
    let bench = TestFolder::new();
    let gpg = Gpg::new("gpg");
    let public = bench.path("public");
    gpg.run(&["--quick-gen-key", "signer", "ed25519", "sign"]);
    gpg.export_public("signer", &public, true);
    refused(RecipientKey::load(&public, Algorithms::Current), &["no key for encryption"]);
    refused(
        SigningKey::load(&public, None, Algorithms::Current),
        &["public key where the secret one"],
    );

    let home = gpg.command().get_args().nth(1).unwrap().display().to_string();
    bench.sh(&format!("sed 's/^:-/-/' {home}/openpgp-revocs.d/*.rev > ../revocation"));
    gpg.import(&bench.path("revocation"));
    gpg.export_public("signer", &public, true);
    refused(SenderKey::load(&public, Algorithms::Current), &["revoked"]);
}

#[test]
fn several_keys_in_a_file_serve_a_sender_but_not_a_recipient() {
    let bench = TestFolder::new();
    bench.seal(b"text", 100);
    bench.sh("cd ..; cat recipient.pub.asc operator.pub.asc > both; cp both operator.pub.asc");
    assert_eq!(bench.open().unwrap(), b"text");
    refused(RecipientKey::load(&bench.path("both"), Algorithms::Current), &["2 usable keys"]);
}

#[test]
fn every_recipient_opens_a_message_in_a_cipher_that_all_prefer() {
    let bench = TestFolder::new();
    let gpg = Gpg::new("gpg");
    gpg.generate_with(Kind::Curve25519, "second", None, "Preferences: AES192 AES SHA256 ZIP");
    gpg.export_public("second", &bench.path("second.pub.asc"), true);
    gpg.import(&bench.path("operator.pub.asc"));
    bench.write("set", b"text", 100, Some(&bench.sealer("operator", &["recipient", "second"])));
    assert_eq!(bench.open().unwrap(), b"text");
    let listing = gpg.run(&["--status-fd=1", "--list-packets", &bench.arg("set/wf261220.pgp")]);
    let listing = String::from_utf8_lossy(&listing);
    for expected in ["DECRYPTION_INFO 2 7", "packet: algo=1", "digest algo 8", "name=\"\""] {
        assert!(listing.contains(expected), "{expected}: {listing}");
    }
}

#[test]
fn a_set_older_than_its_keys_extension_needs_the_earlier_copy_and_says_so() {
    let bench = TestFolder::new();
    let gpg = Gpg::new("gpg");
    gpg.generate_with(Kind::Curve25519, "sender", None, "Creation-Date: 20200101T000000");
    gpg.export_public("sender", &bench.path("earlier"), true);
    fs::write(bench.path("text"), "text").unwrap();
    gpg.run(&["--faked-system-time=20210101T000000", "-s", &bench.arg("text")]);
    let listing = String::from_utf8(gpg.run(&["-k", "--with-colons"])).unwrap();
    let fingerprint = listing.lines().find_map(|line| line.strip_prefix("fpr")).unwrap();
    gpg.run(&["--quick-set-expire", fingerprint.trim_matches(':'), "10y"]);
    gpg.export_public("sender", &bench.path("sender"), true);
    let open = || {
        let sender = SenderKey::load(&bench.path("sender"), Algorithms::Current).unwrap();
        read_all(Opener::new(None, Some(sender)).open_file(&bench.path("text.gpg")))
    };
    refused(open(), &["add its earlier copy"]);
    bench.sh("cat ../earlier >> ../sender");
    assert_eq!(open().unwrap(), b"text");
}

#[test]
fn a_key_without_flags_works_as_a_legacy_key() {
    use sequoia_openpgp::packet::{Key, UserID, key, signature::SignatureBuilder};
    use sequoia_openpgp::{Cert, Packet, serialize::SerializeInto, types::SignatureType};

    let key: Key<_, key::PrimaryRole> = key::Key4::generate_rsa(2048).unwrap().into();
    let cert = Cert::try_from(Packet::from(key.clone())).unwrap();
    let user = UserID::from("bare");
    let template = SignatureBuilder::new(SignatureType::GenericCertification);
    let binding = user.bind(&mut key.into_keypair().unwrap(), &cert, template).unwrap();
    let (cert, _) = cert.insert_packets([Packet::from(user), binding.into()]).unwrap();
    let bench = TestFolder::new();
    let gpg = Gpg::new("gpg");
    let path = bench.path("bare");
    fs::write(&path, cert.as_tsk().to_vec().unwrap()).unwrap();
    refused(RecipientKey::load(&path, Algorithms::Current), &["without key flags", "legacy_keys"]);

    let signing = SigningKey::load(&path, None, Algorithms::Legacy).unwrap();
    let sealer =
        Sealer::new(signing, vec![RecipientKey::load(&path, Algorithms::Legacy).unwrap()], 1);
    bench.write("set", b"<domain/>", 1 << 30, Some(&sealer));
    gpg.import(&path);
    assert_eq!(gpg.decrypt(&bench.path("set/wf261220.pgp")), b"<domain/>");
}

#[test]
fn a_key_of_version_5_is_named_and_does_not_spoil_the_one_beside_it() {
    // LibrePGP's public key packet: a version, a time, EdDSA, a length, and Ed448's curve and point.
    let head = [0xc6, 73, 5, 0x60, 0, 0, 0, 22, 0, 0, 0, 63, 3, 0x2b, 0x65, 0x71, 0x01, 0xc8];
    let ed448 = [&head[..], &[0xaa; 57]].concat();
    let bench = TestFolder::new();
    fs::write(bench.path("alone"), &ed448).unwrap();
    refused(SenderKey::load(&bench.path("alone"), Algorithms::Current), &["Ed448", "version 5"]);
    let good = bench.gpg().run(&["--export", "operator"]);
    for both in [[&ed448[..], &good].concat(), [&good[..], &ed448].concat()] {
        fs::write(bench.path("both"), both).unwrap();
        SenderKey::load(&bench.path("both"), Algorithms::Current).unwrap();
    }
}
