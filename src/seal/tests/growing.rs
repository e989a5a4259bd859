//! Files that may still be on their way, told from files that are whole and damaged.

use super::*;

const DEPOSIT: &str = "example_2026-12-20_full_S1_R0";

fn may_be_growing(bench: &TestFolder, layout: &dyn ReadLayout) -> bool {
    layout.may_be_growing(&bench.path("set"), &layout.group(&bench.names())[0])
}

/// Each of `files` is cut short in many places, and then has a bit of its content flipped.
#[track_caller]
fn assert_only_cuts_count(bench: &TestFolder, layout: &dyn ReadLayout, files: &[String]) {
    assert!(!files.is_empty() && !may_be_growing(bench, layout));
    for file in files {
        let path = bench.path("set").join(file);
        let mut whole = fs::read(&path).unwrap();
        // Armour counts as whole once its last line has begun.
        let end = whole.len() - if whole[0] == b'-' { 20 } else { 1 };
        for length in (0..end).step_by(end / 20).chain([1, 2, end]) {
            fs::write(&path, &whole[..length]).unwrap();
            assert!(may_be_growing(bench, layout), "{file} cut to {length}");
        }
        whole[60] ^= 1;
        fs::write(&path, &whole).unwrap();
        assert!(!may_be_growing(bench, layout), "{file} with a flipped bit");
        whole[60] ^= 1;
        fs::write(&path, &whole).unwrap();
    }
}

#[test]
fn a_deposit_may_be_growing_while_any_of_its_files_is_cut_short() {
    for (part_size, options) in [(1 << 20, "--no-armor"), (12_000, "--no-armor"), (1 << 20, "-a")] {
        let bench = TestFolder::new();
        let gpg = bench.gpg();
        fs::write(bench.path("text"), noise(30_000)).unwrap();
        let message = gpg.run(&[options, "-rrecipient", "-o-", "-e", &bench.arg("text")]);
        for (index, part) in message.chunks(part_size).enumerate() {
            let stem =
                bench.arg(&format!("set/{DEPOSIT}")).replace("S1_R", &format!("S{}_R", index + 1));
            let (file, signature) = (format!("{stem}.ryde"), format!("{stem}.sig"));
            fs::write(&file, part).unwrap();
            gpg.run(&[options, "-uoperator", "-o", &signature, "-b", &file]);
        }
        assert_only_cuts_count(&bench, &ryde::Ryde, &bench.names());
        bench.sh(&format!("echo 'no signature' > {DEPOSIT}.sig"));
        assert!(!may_be_growing(&bench, &ryde::Ryde));
    }
}

#[test]
fn a_set_of_parts_may_be_growing_while_one_is_cut_short_or_a_manifest_is_empty() {
    let bench = TestFolder::new();
    bench.seal(&noise(30_000), 10_000);
    let mut sealed = bench.names();
    sealed.retain(|file| !file.ends_with("MD5"));
    assert_only_cuts_count(&bench, &LAYOUT, &sealed);
    bench.sh(": > wf261220.pgp.MD5");
    assert!(may_be_growing(&bench, &LAYOUT));
}

#[test]
fn a_message_that_is_only_signed_is_not_whole_before_its_signature_is() {
    let bench = TestFolder::new();
    fs::write(bench.path("text"), noise(3000)).unwrap();
    let part = bench.arg("set/wf261220.pgp");
    bench.gpg().run(&["-z0", "-uoperator", "-o", &part, "-s", &bench.arg("text")]);
    assert_only_cuts_count(&bench, &LAYOUT, &bench.names());
}
