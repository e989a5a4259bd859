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
