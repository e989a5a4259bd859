//! The files that we write, and the layouts of other senders.

use std::io;

use super::*;

fn names(files: &[SetFile]) -> String {
    files.iter().map(|file| file.name.replace(SET, "")).collect::<Vec<_>>().join(" ")
}

#[test]
fn a_recipient_needs_only_gpg_md5sum_and_cat() {
    let bench = TestFolder::new();
    let text = noise(2500);
    let files = bench.seal(&text, 1000);
    assert_eq!(names(&files), ".MD5.sig .aa.pgp .ab.pgp .ac.pgp .MD5 .pgp.MD5");
    for file in files {
        assert_eq!(fs::metadata(bench.path("set").join(file.name)).unwrap().len(), file.bytes);
    }
    let gpg = bench.gpg();
    for (part, expected) in ["aa", "ab", "ac"].iter().zip(text.chunks(1000)) {
        let opened = gpg.decrypt(&bench.path(&format!("set/{SET}.{part}.pgp")));
        assert_eq!(opened, expected);
        fs::write(bench.path(&format!("set/{SET}.{part}")), opened).unwrap();
    }
    assert_eq!(bench.sh("md5sum --quiet --strict -c *.MD5; cat wf261220.a?"), text);
    assert_eq!(bench.open().unwrap(), text);
}

#[test]
fn no_part_is_empty_and_a_new_set_replaces_the_last() {
    let bench = TestFolder::new();
    assert_eq!(names(&bench.seal(&noise(200), 100)), ".MD5.sig .aa.pgp .ab.pgp .MD5 .pgp.MD5");
    assert_eq!(names(&bench.seal(&noise(100), 100)), ".MD5.sig .pgp .MD5 .pgp.MD5");
    assert_eq!(bench.names().len(), 4);
    assert_eq!(bench.open().unwrap(), noise(100));
}

#[test]
fn plain_parts_are_those_of_split_and_private() {
    let bench = TestFolder::new();
    let text = noise(1359);
    bench.write("set", &text, 2, None);
    fs::write(bench.path("text"), &text).unwrap();
    bench.sh("mkdir ../split; cd ../split; split -b 2 ../text wf261220.; md5sum * > wf261220.MD5");
    assert_eq!(bench.sh("diff -r . ../split; stat -c %a wf261220.zaba"), b"600\n");
    assert_eq!(bench.open_with(&Opener::new(None, None), true).unwrap(), text);
    refused(bench.open(), &["wf261220.aa is plain", "not signed"]);
}

#[test]
fn an_unfinished_writer_leaves_no_file() {
    let bench = TestFolder::new();
    for sealer in [None, Some(&bench.sealer("operator", &["recipient"]))] {
        let mut writer = LAYOUT.create(&bench.path("set"), SET, 400_000, sealer).unwrap();
        writer.write_all(&noise(2_000_000)).unwrap();
        drop(writer);
        assert_eq!(bench.names(), [""; 0]);
    }
}

#[test]
fn a_failure_on_a_worker_thread_surfaces_with_its_text() {
    let bench = TestFolder::new();
    let sealer = bench.sealer("operator", &["recipient"]);
    let full = fs::File::options().write(true).open("/dev/full").unwrap();
    let sealed = sealer.seal(&noise(12 << 20)[..], full, message::Signature::Inside);
    refused(sealed, &["No space left on device"]);

    let mut writer = LAYOUT.create(&bench.path("absent"), SET, 100, Some(&sealer)).unwrap();
    refused(io::copy(&mut io::repeat(0), &mut writer).map_err(Into::into), &["cannot create"]);
    refused(writer.finish(), &["cannot create", "absent"]);
}

#[test]
fn other_senders_layouts_open() {
    let bench = TestFolder::new();
    let text = noise(1100);
    let gpg = bench.gpg();
    fs::write(bench.path("text"), &text).unwrap();
    // How the text is cut, the ending of a sealed part, and how the manifest is made.
    let layouts = [
        ("cp ../text WF261220", ".PGP", ""),
        ("cp ../text wf261220", ".asc", ""),
        ("cp ../text wf261220", "", ""),
        ("split -b 600 ../text wf261220", "", "cd ../opened; md5sum -b ./* | sed 's/$/\r/'"),
        ("split -b 600 ../text wf261220.", "", "md5sum --tag *"),
        ("split -db 600 ../text wf261220.", ".gpg", "md5sum *"),
        (
            "split -db 100 ../text x; for i in $(seq 11); do set x*; mv $1 wf261220-$i; done",
            ".pgp",
            "cd ../opened; md5sum *",
        ),
    ];
    for (cut, ending, sums) in layouts {
        bench.sh(&format!("rm -rf ./* ../opened; {cut}; cp -r . ../opened"));
        let parts = bench.names();
        bench.sh("rm ./*");
        for part in parts {
            let armour = if ending == ".asc" { "--armor" } else { "--no-armor" };
            let opened = bench.arg(&format!("opened/{part}"));
            let sealed = gpg.run(&[armour, "-se", "-uoperator", "-rrecipient", "-o-", &opened]);
            fs::write(bench.path(&format!("set/{part}{ending}")), sealed).unwrap();
        }
        if !sums.is_empty() {
            fs::write(bench.path("set/wf261220.md5"), bench.sh(sums)).unwrap();
        }
        assert!(bench.open().unwrap() == text, "{cut}");
    }
}

#[test]
fn a_set_is_incomplete_until_its_last_file_arrives() {
    let mut arrived = Vec::new();
    let files = TestFolder::new().seal(&noise(200), 100);
    for file in &files {
        arrived.push(file.name.clone());
        assert_eq!(
            LAYOUT.incomplete(&LAYOUT.group(&arrived)[0]).is_none(),
            arrived.len() == files.len()
        );
    }
}

#[test]
fn names_are_sorted_into_sets_and_strangers_ignored() {
    let names = "WI261221.gpg .wf261220.pgp.part README wf261220.bak wf261220.gz wf2612é0 \
                 wf261220.pgp.tmp wf261222.aa wf261222.ac wf261222.MD5 wf261223.00.pgp";
    let sets = LAYOUT.group(&names.split(' ').map(String::from).collect::<Vec<_>>());
    let found: Vec<_> =
        sets.iter().map(|set| (set.name.as_str(), LAYOUT.incomplete(set))).collect();
    let expected = [
        ("wf261222", Some("a part is missing before wf261222.ac".into())),
        ("wf261223", Some("its manifest wf261223.MD5 is missing".into())),
        ("wi261221", None),
    ];
    assert_eq!(found, expected);
}
