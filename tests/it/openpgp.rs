//! Deposits that other people's OpenPGP software has sealed, under names of their choice.

use std::fs;

use crate::rig::deposit::RDE;
use crate::rig::gpg::Kind;
use crate::rig::registry::Engine::Sqlite;
use crate::rig::sh;
use crate::rig::site::{Run, Site};

const NAME: &str = "inbox/example_2026-12-14_full_S1_R0";
const VERIFY: &str = "verify --key recipient.sec --sender operator.pub --skip-rule host-model";

/// With `deposit.tar`, RSA keys, and a `gpg` and an `rnp` that use them.
fn sender() -> Site {
    let site = Site::with_keys(Sqlite, "gpg", Kind::Rsa);
    site.import(&crate::rig::fixture("full.xml"));
    site.configure(RDE);
    site.ok("export --full --plain --out plain --date 2026-12-14");
    sh(site.folder(), "mkdir inbox; cd plain; tar -cf ../deposit.tar *_R0.xml");
    site
}

fn shell(site: &Site, script: &str) {
    let gpg = format!(
        "gpg() {{ command gpg --homedir {:?} --batch --yes -q --trust-model always \"$@\"; }}",
        site.gpg.home()
    );
    sh(site.folder(), &format!("{gpg}; d={NAME}; {script}"));
}

/// Signs the ciphertext as it is now, and verifies the folder.
fn sign_and_verify(site: &Site, flags: &str) -> Run {
    shell(site, "gpg -u operator -o $d.sig -b $d.ryde");
    site.run(&format!("{VERIFY} inbox {flags}"))
}

#[test]
fn a_message_without_an_integrity_packet_opens_only_under_its_detached_signature() {
    let site = sender();
    shell(
        &site,
        "gpg --rfc2440 --cipher-algo AES128 -r recipient -o $d.ryde -e deposit.tar
         gpg --rfc2440 --cipher-algo AES128 -r recipient -u operator -o inline.pgp -se deposit.tar
         [[ $(gpg --list-only --list-packets $d.ryde) = *tag=9\\ * ]]",
    );
    sign_and_verify(&site, "").exits(0).says("good, signed full deposit");
    site.run(&format!("{VERIFY} inline.pgp")).exits(1).says("without integrity protection");

    let path = site.path(&format!("{NAME}.ryde"));
    let mut bytes = fs::read(&path).unwrap();
    *bytes.last_mut().unwrap() ^= 1;
    fs::write(&path, bytes).unwrap();
    site.run(&format!("{VERIFY} inbox")).exits(1).says("its signature is bad");
}

#[test]
fn rnps_ocb_opens_and_each_of_its_tags_is_checked() {
    let site = sender();
    let path = site.path(&format!("{NAME}.ryde"));
    for options in ["--aead=ocb", "--aead=eax", "--aead=ocb --aead-chunk-bits 0 -z 0"] {
        let rnp = "rnp --keyfile recipient.pub -r recipient --overwrite --output $d.ryde";
        shell(&site, &format!("{rnp} {options} -e deposit.tar"));
        let packets = sh(site.folder(), &format!("rnp --list-packets {NAME}.ryde"));
        assert!(packets.contains("AEAD-encrypted data packet"), "{packets}");
        sign_and_verify(&site, "").exits(0).says("good, signed full deposit");

        // Each is signed again, so that only the cipher can notice.
        let sound = fs::read(&path).unwrap();
        for from_end in [1, 17, 40, 900] {
            let mut bytes = sound.clone();
            bytes[sound.len() - from_end] ^= 1;
            fs::write(&path, bytes).unwrap();
            sign_and_verify(&site, "").exits(1).says("BAD");
        }
        fs::write(&path, &sound[..sound.len() - 16]).unwrap();
        sign_and_verify(&site, "").exits(1).says("BAD");
    }
}

#[test]
fn triple_des_names_the_flag_that_admits_it_and_a_missing_key_is_no_verdict() {
    let site = sender();
    let old = "--cipher-algo 3DES $(gpg --dump-options | grep -x -- --allow-old-cipher-algos)";
    shell(&site, &format!("gpg {old} -r recipient -o $d.ryde -e deposit.tar"));
    sign_and_verify(&site, "").exits(1).says("--legacy-keys");
    sign_and_verify(&site, "--legacy-keys").exits(0);
    let run = site.run("verify inbox --sender operator.pub").exits(2).says("not checked");
    assert!(!run.says("--key").out.contains("BAD"));
}

#[test]
fn a_deposit_is_known_by_its_content_and_other_files_are_named() {
    let site = sender();
    site.ok("verify deposit.tar --skip-rule host-model").says("good, unsigned full deposit");
    shell(&site, "gpg -r recipient -o $d.ryde -e deposit.tar; touch inbox/notes.txt");
    sign_and_verify(&site, "").exits(0).says("passed over, as no part of a set: notes.txt");
    for stem in ["example_2026-12-14_brda_S1_R0", "example_2026-12-14_weekly_S1_R0", "deposit"] {
        shell(
            &site,
            &format!("mkdir {stem}; for e in ryde sig; do cp $d.$e {stem}/{stem}.$e; done"),
        );
        for path in [stem.to_owned(), format!("{stem}/{stem}.ryde")] {
            site.run(&format!("{VERIFY} {path}"))
                .exits(1)
                .says("signed full deposit")
                .says("rde-01");
            site.ok(&format!("{VERIFY} {path} --skip-rule name"));
        }
    }
}

/// GnuPG's option for a clock that is so many minutes ahead of ours.
fn ahead(minutes: i64) -> String {
    format!("--faked-system-time {}", chrono::Utc::now().timestamp() + minutes * 60)
}

#[track_caller]
fn asks_to_check_the_clocks(run: Run) {
    let run = run.exits(75).says("this machine's clock says").says("Check the clocks");
    assert!(!run.log.contains("changed") && !run.out.contains("theirs"), "{}{}", run.out, run.log);
}

#[test]
fn a_signature_may_be_an_hour_ahead_and_beyond_that_the_clocks_are_in_doubt() {
    let site = sender();
    shell(&site, "gpg -r recipient -o $d.ryde -e deposit.tar");
    let sign = |options: &str| {
        let gpg = format!("gpg {options} -u operator");
        shell(&site, &format!("{gpg} -o $d.sig -b $d.ryde"));
        shell(&site, &format!("{gpg} -r recipient -o inline.pgp -se deposit.tar"));
        ["inbox", "inline.pgp"].map(|path| site.run(&format!("{VERIFY} {path} --json")))
    };
    for run in [10, 40, 59].into_iter().flat_map(|minutes| sign(&ahead(minutes))) {
        run.exits(0);
    }
    for run in sign("--faked-system-time 20210101T000000! --default-sig-expire 1d") {
        run.exits(1).says("its signature expired at 2021-01-02 00:00:00");
    }
    sign(&ahead(65)).into_iter().for_each(asks_to_check_the_clocks);
    for run in sign("--faked-system-time 20990304T050607!") {
        asks_to_check_the_clocks(run.says("its signature is dated 2099-03-04 05:06:07 UTC"));
    }

    // A date never excuses a signature that is not over these bytes.
    for minutes in [40, 65] {
        shell(&site, &format!("gpg {} -u operator -o $d.sig -b deposit.tar", ahead(minutes)));
        site.run(&format!("{VERIFY} inbox")).exits(1).says("its signature is bad");
    }
}

#[test]
fn a_senders_key_may_be_an_hour_ahead_too() {
    let site = sender();
    shell(&site, "gpg -r recipient -o $d.ryde -e deposit.tar");
    let verify = |key_minutes: i64, subkey_minutes: i64| {
        let user = format!("sender-{key_minutes}-{subkey_minutes}");
        let new = "--passphrase '' --pinentry-mode loopback";
        let (first, then) = (ahead(key_minutes), ahead(subkey_minutes));
        shell(&site, &format!("gpg {first} {new} --quick-gen-key {user} ed25519 cert never"));
        let key = site.gpg.fingerprint(&user);
        shell(
            &site,
            &format!(
                "gpg {then} {new} --quick-add-key {key} ed25519 sign never
                 gpg {later} -u {key} -o $d.sig -b $d.ryde; gpg {later} -o new.pub --export {key}",
                later = ahead(subkey_minutes + 1),
            ),
        );
        site.run(&format!("{} inbox", VERIFY.replace("operator.pub", "new.pub")))
    };
    verify(39, 40).exits(0);
    verify(-100, 40).exits(0);
    asks_to_check_the_clocks(verify(70, 71).says("its key is dated"));
    asks_to_check_the_clocks(verify(-100, 70).says("its subkey is dated"));
}

#[test]
fn gnupg_and_rnp_accept_our_signatures_in_both_forms() {
    let site = sender();
    let deposit = "example_2026-12-14_full_S1_R0";
    for (format, signature, signed) in [
        ("rde", format!("{deposit}.sig"), format!("{deposit}.ryde")),
        ("whois-data", "wf261214.MD5.sig".to_owned(), "wf261214.MD5".to_owned()),
    ] {
        for (setting, is_armoured) in [("", false), ("armored_signatures = true", true)] {
            site.configure(&format!("format = '{format}'\n{setting}"));
            site.ok("export --full --out sealed --date 2026-12-14");
            let bytes = fs::read(site.path("sealed").join(&signature)).unwrap();
            assert_eq!(bytes.starts_with(b"-----BEGIN PGP SIGNATURE-----\n"), is_armoured);
            shell(
                &site,
                &format!(
                    "cd sealed; gpg --verify {signature} {signed}
                     rnp --keyfile ../operator.pub --verify {signature} --source {signed}"
                ),
            );
            site.ok(&format!("{VERIFY} sealed"));
            fs::remove_dir_all(site.path("sealed")).unwrap();
        }
    }
}

#[test]
fn armoured_signatures_of_gnupg_and_rnp_are_read_however_they_were_saved() {
    let site = sender();
    shell(&site, "gpg -r recipient -o $d.ryde -e deposit.tar");
    let rnp =
        "rnp --keyfile operator.sec --password '' --overwrite --sign --detach --output $d.sig";
    shell(&site, &format!("{rnp} $d.ryde"));
    site.ok(&format!("{VERIFY} inbox"));
    let path = site.path(&format!("{NAME}.sig"));
    for signer in ["gpg -u operator -o $d.sig -b", rnp] {
        shell(&site, &format!("{signer} --armor $d.ryde"));
        let text = fs::read_to_string(&path).unwrap().replace('\r', "");
        let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let wide = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [text.into_bytes(), windows.into_bytes(), wide] {
            fs::write(&path, bytes).unwrap();
            site.ok(&format!("{VERIFY} inbox")).says("good, signed");
        }
    }
    shell(
        &site,
        r"printf '\xef\xbb\xbf' > inline.asc
          gpg -u operator -r recipient -o - -sea deposit.tar | sed 's/$/\r/' >> inline.asc",
    );
    site.ok(&format!("{VERIFY} inline.asc")).says("good, signed");
}
