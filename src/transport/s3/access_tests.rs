//! Where a request would go, and with whose key. Nothing here opens a connection.

use std::fs;

use anyhow::Result;

use super::access::Access;
use super::options::S3Options;
use super::session::Address;

const KEY: &str = "AWS_ACCESS_KEY_ID=of-variables AWS_SECRET_ACCESS_KEY=hunter2";
const CREDENTIALS: &str = "[default]\naws_access_key_id = of-default\naws_secret_access_key = hunter2\n\n\
    ; The archive\n[ archive ] # ours\n  AWS_Access_Key_ID=of-archive ; old\n  \
    aws_secret_access_key=hunter2#=\n  aws_session_token=token==\n";
const CONFIG: &str = "[default]\nregion = eu-west-1\n[profile archive]\nservices = own\ns3 =\n  \
    addressing_style = virtual\nregion = north\n[services own]\nsqs =\n  endpoint_url = https://sqs.example\n\
    s3 =\n  endpoint_url = https://store.example\n[profile role]\nrole_arn = arn:aws:iam::1:role/x\n";

/// With these two files in `~/.aws`. The `variables` are `NAME=value`, with spaces between them.
fn find_with(files: [&[u8]; 2], bucket: &str, settings: &str, variables: &str) -> Result<Access> {
    let home = tempfile::tempdir()?;
    fs::create_dir(home.path().join(".aws"))?;
    fs::write(home.path().join(".aws/credentials"), files[0])?;
    fs::write(home.path().join(".aws/config"), files[1])?;
    let options: S3Options = toml::from_str(settings)?;
    let variables = format!("{variables} HOME={}", home.path().display());
    Access::find(bucket, &options, &|wanted| {
        let mut pairs = variables.split(' ').filter_map(|pair| pair.split_once('='));
        pairs.find(|(name, _)| *name == wanted).map(|(_, value)| value.to_owned())
    })
}

fn find(settings: &str, variables: &str) -> Result<Access> {
    find_with([CREDENTIALS.as_bytes(), CONFIG.as_bytes()], "escrow", settings, variables)
}

fn describe(access: &Access) -> String {
    let Access { bucket, credentials, .. } = access;
    format!("{} {} {}", bucket.base_url(), bucket.region(), credentials.key())
}

#[test]
fn a_setting_outweighs_a_variable_and_a_variable_the_files() {
    let endpoints = "AWS_ENDPOINT_URL=https://all.example AWS_ENDPOINT_URL_S3=https://s3.example";
    let regions = "AWS_DEFAULT_REGION=second AWS_REGION=first";
    let all = format!("{KEY} {endpoints} {regions}");
    let settings = "s3_endpoint = 'http://[::1]:9000'\ns3_region = 'own'\ns3_profile = 'default'";
    for (settings, variables, expected) in [
        ("", "", "https://escrow.s3.eu-west-1.amazonaws.com/ eu-west-1 of-default"),
        ("", "AWS_PROFILE=archive", "https://escrow.store.example/ north of-archive"),
        ("", &all, "https://s3.example/escrow/ first of-variables"),
        (settings, &all, "http://[::1]:9000/escrow/ own of-default"),
        (
            "",
            "AWS_REGION= AWS_DEFAULT_REGION=second AWS_ENDPOINT_URL=https://all.example",
            "https://all.example/escrow/ second of-default",
        ),
        (
            "s3_endpoint = 'http://store.example'\ns3_allow_http = true",
            "",
            "http://store.example/escrow/ eu-west-1 of-default",
        ),
    ] {
        assert_eq!(describe(&find(settings, variables).unwrap()), expected);
    }
}

#[test]
fn a_bucket_with_a_dot_is_no_part_of_amazons_host_name() {
    let access = find_with([b"", b""], "a.b", "s3_region = 'cn-north-1'", KEY).unwrap();
    assert_eq!(access.bucket.base_url().as_str(), "https://s3.cn-north-1.amazonaws.com.cn/a.b/");
}

#[test]
fn the_files_are_read_in_any_encoding_and_line_ending() {
    let forms: [fn(&str) -> Vec<u8>; 4] = [
        |text| text.into(),
        |text| text.replace('\n', "\r").into(),
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ];
    for form in forms {
        let files = [&form(CREDENTIALS)[..], &form(CONFIG)];
        let access = find_with(files, "escrow", "s3_profile = 'archive'", "").unwrap();
        assert_eq!(describe(&access), "https://escrow.store.example/ north of-archive");
        assert_eq!(access.credentials.secret(), "hunter2#=");
        assert_eq!(access.credentials.token(), Some("token=="));
    }
}

#[test]
fn what_is_missing_or_unsafe_is_named_without_a_secret() {
    for (found, words) in [
        (find("", "AWS_PROFILE=other"), "the profile \"other\" is in neither"),
        (find("", "AWS_PROFILE=role"), "has role_arn, which is not supported"),
        (find("", "AWS_SECRET_ACCESS_KEY=hunter2"), "the environment has only one of"),
        (find("", "AWS_ENDPOINT_URL=http://store.example"), "s3_allow_http"),
        (find("", "AWS_ENDPOINT_URL=store.example:9000"), "begins with https://"),
        (find("", "AWS_ENDPOINT_URL=https://me:hunter2@store.example"), "a password"),
        (find("", "AWS_REGION=store.example/"), "is not the name of a region"),
        (find_with([b"", b""], "escrow", "", KEY), "the store is not known"),
        (find_with([b"", b""], "escrow", "", ""), "has no access key"),
        (find_with([b"[default]\nhunter2\n", b""], "escrow", "", ""), "line 2 of"),
    ] {
        let message = format!("{:#}", found.err().expect(words));
        assert!(message.contains(words) && !message.contains("hunter2"), "{message}");
    }
}

#[test]
fn a_url_names_only_a_bucket_and_a_prefix() {
    for (url, key) in
        [("s3://escrow", "f"), ("S3://escrow/", "f"), ("s3://escrow/a b/c//", "a b/c/f")]
    {
        assert_eq!(Address::parse(url).unwrap().key("f"), key);
    }
    for url in [
        "s3://key:hunter2@escrow/in",
        "s3://key:a/hunter2@escrow/in",
        "s3://escrow/in?secret=hunter2",
        "s3://escrow/in/../hunter2",
        "s3:///in",
    ] {
        assert!(!Address::parse(url).unwrap_err().to_string().contains("hunter2"));
    }
}
