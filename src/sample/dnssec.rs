//! DS records and keys. The keys are random bytes, but tags and digests are really theirs.

use base64::prelude::{BASE64_STANDARD, Engine};
use fastrand::Rng;
use sha2::{Digest, Sha256};

use super::random::one_in;
use crate::model::{DelegationSigner, DnsKey, Domain, Text};

const KEY_SIGNING: u16 = 257;
const PROTOCOL: u8 = 3;
const SHA_256: u32 = 2;
/// Algorithm numbers, each with the length of its keys.
const ECDSA_P256: (u8, usize) = (13, 64);
const ED25519: (u8, usize) = (15, 32);

/// A `plain` domain gets one DS record and nothing else.
pub fn sign(random: &mut Rng, domain: &mut Domain, plain: bool) {
    let mut rarely = |chances| !plain && one_in(random, chances);
    let key_only = rarely(20);
    let with_key = rarely(8);
    let rolling_over = rarely(10);
    domain.max_signature_life = rarely(15).then_some(604_800);
    let (algorithm, length) = if rarely(5) { ED25519 } else { ECDSA_P256 };
    for _ in 0..=u8::from(rolling_over) {
        let mut record = [&KEY_SIGNING.to_be_bytes()[..], &[PROTOCOL, algorithm]].concat();
        record.extend((0..length).map(|_| random.u8(..)));
        let public_key = Text::from(BASE64_STANDARD.encode(&record[4..]));
        let flags = KEY_SIGNING.into();
        let protocol = PROTOCOL.into();
        let algorithm = algorithm.into();
        if key_only {
            domain.keys.push(DnsKey { flags, protocol, algorithm, public_key });
            continue;
        }
        domain.ds.push(DelegationSigner {
            key_tag: key_tag(&record),
            algorithm,
            digest_type: SHA_256,
            digest: digest(&domain.name, &record),
            key_flags: with_key.then_some(flags),
            key_protocol: with_key.then_some(protocol),
            key_algorithm: with_key.then_some(algorithm),
            public_key: with_key.then_some(public_key),
        });
    }
}

/// RFC 4034, appendix B.
fn key_tag(record: &[u8]) -> u32 {
    let weighted = record.iter().zip([8, 0].into_iter().cycle());
    let sum: u32 = weighted.map(|(byte, shift)| u32::from(*byte) << shift).sum();
    (sum + (sum >> 16)) & 0xffff
}

/// RFC 4034, section 5.1.4.
fn digest(owner: &str, record: &[u8]) -> Text {
    let mut hash = Sha256::new();
    for label in owner.split('.').chain([""]) {
        hash.update([label.len() as u8]);
        hash.update(label);
    }
    hash.update(record);
    hex::encode_upper(hash.finalize()).into()
}
