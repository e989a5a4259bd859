//! Opens one OpenPGP message, and says in plain words why one does not open.

use std::cell::Cell;
use std::fs;
use std::io::{self, Read, Write};
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail};
use sequoia_openpgp::Packet;
use sequoia_openpgp::packet::Tag;
use sequoia_openpgp::parse::stream::{DecryptorBuilder, DetachedVerifierBuilder};
use sequoia_openpgp::parse::{PacketParser, PacketParserResult, Parse};

use super::container;
use super::framing::{self, is_sealed};
use super::key_file::policy;
use super::key_log::UsedKeys;
use super::keys::{DecryptionKey, SenderKey};
use super::pipe::{BLOCK, Background};
use super::signature;
use super::verify::{self, MessageChecker, UNSIGNED};
use crate::support::error::{Fault, usage};
use crate::support::{expansion, progress, text};

/// How many more bytes the messages of one set may open to.
pub(super) struct ByteBudget(u64);

impl ByteBudget {
    pub fn new() -> Self {
        Self(expansion::FLOOR)
    }

    /// Grants what so many more sealed bytes may open to.
    pub fn extend(&mut self, bytes: u64) {
        self.0 = self.0.saturating_add(bytes.saturating_mul(expansion::RATIO));
    }
}

/// What vouches for the bytes of a message.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Signed {
    /// A signature within it, which is still to be checked.
    Inside,
    /// Detached signatures over its ciphertext, which have passed. It then needs none inside, and no
    /// integrity protection of its own.
    Separately,
}

/// Why a message did not open, when no key or signature was at fault.
#[derive(Debug, thiserror::Error)]
pub(super) enum Unopened {
    #[error("it cannot be read: {0}")]
    Unreadable(String),
    #[error("it is truncated. Fetch it again")]
    Truncated,
    #[error("it is damaged ({0}). Fetch it again")]
    Damaged(String),
    #[error("{0}")]
    RefusedAlgorithm(String),
}

impl Unopened {
    /// Finds the cause of Sequoia's `error`, for the message that begins in the file at `path`.
    pub fn diagnose(path: &Path, error: &anyhow::Error, sender: &SenderKey) -> Self {
        if error.downcast_ref::<io::Error>().is_some_and(|error| error.raw_os_error().is_some()) {
            return Self::Unreadable(error.to_string());
        }
        if framing::is_truncated(path) {
            return Self::Truncated;
        }
        match signature::policy_refusal(error, sender.algorithms) {
            Some(reason) => Self::RefusedAlgorithm(reason),
            None => Self::Damaged(text::printable(&error.to_string()).into_owned()),
        }
    }

    pub fn into_error(self) -> anyhow::Error {
        let fault = match self {
            Self::Unreadable(_) => Fault::Ours,
            Self::Truncated | Self::Damaged(_) => Fault::Transit,
            Self::RefusedAlgorithm(_) => Fault::Theirs,
        };
        fault.blame(self.into())
    }
}

/// Decrypts with a recipient's key, and requires the signature of one sender.
#[derive(Clone)]
pub struct Opener {
    key: Option<DecryptionKey>,
    sender: Option<SenderKey>,
}

impl Opener {
    /// Plain files need neither key.
    pub fn new(key: Option<DecryptionKey>, sender: Option<SenderKey>) -> Self {
        Self { key, sender }
    }

    /// The keys that have served since this was last asked.
    pub fn take_used(&self) -> UsedKeys {
        UsedKeys {
            signers: self.sender.as_ref().map(|key| key.used.take()).unwrap_or_default(),
            recipients: self.key.as_ref().map(|key| key.used.take()).unwrap_or_default(),
        }
    }

    /// The text of one signed message. Its end comes only after the signature has passed.
    pub fn open_file(&self, path: &Path) -> Result<Box<dyn Read + Send>> {
        if is_sealed(path)? {
            self.require_keys(path)?;
        }
        let opener = self.clone();
        let path = path.to_owned();
        Ok(Box::new(Background::reader(move |sink| {
            opener
                .unseal(&path, sink, &mut ByteBudget::new())
                .with_context(|| format!("cannot open {}", path.display()))
        })?))
    }

    /// Fails as wrong usage if a key that this sealed file needs was not given.
    pub(super) fn require_keys(&self, path: &Path) -> Result<()> {
        let key = "your secret key with --key";
        let sender = "the sender's public key with --sender";
        let lacks_key = self.key.is_none() && framing::envelope(path).addressed;
        let needed = match (lacks_key, self.sender.is_none()) {
            (false, false) => return Ok(()),
            (true, true) => format!("{key}, and {sender}"),
            (true, false) => key.into(),
            (false, true) => sender.into(),
        };
        Err(usage(format!("{} is sealed. Name {needed}.", path.display())))
    }

    fn sender(&self) -> Result<&SenderKey> {
        let missing = || usage("it is signed. Name the sender's public key with --sender.");
        self.sender.as_ref().ok_or_else(missing)
    }

    /// Writes a message's text to `sink`. The error gives the reason; the caller names the file.
    pub(super) fn unseal(
        &self,
        path: &Path,
        sink: &mut impl Write,
        budget: &mut ByteBudget,
    ) -> Result<()> {
        let size = fs::metadata(path)?.len();
        if size == 0 {
            return Err(Fault::Transit.blame(anyhow!("it is truncated to nothing. Fetch it again")));
        }
        if !is_sealed(path)? {
            bail!("it is not an OpenPGP message, so {UNSIGNED}");
        }
        // Sequoia 2.6 panics on ciphertext that ends within its first blocks.
        let envelope = framing::envelope(path);
        if envelope.is_too_short {
            let harm = if framing::is_truncated(path) { "truncated" } else { "damaged" };
            return Err(Fault::Transit.blame(anyhow!("it is {harm}. Fetch it again")));
        }
        budget.extend(size);
        // Read, not mapped: a mapped file that shrinks, as in a new upload, kills the process.
        let source = (progress::reading(path)?, envelope.container);
        self.decrypt(source, Signed::Inside, path, Unopened::into_error, sink, budget)
    }

    /// Writes the text of the message that begins in the file at `path`. `word` makes the error for a
    /// failure that is no key's or signature's.
    pub(super) fn decrypt(
        &self,
        (source, container): (impl Read + Send + Sync, Option<Tag>),
        signed: Signed,
        path: &Path,
        word: fn(Unopened) -> anyhow::Error,
        sink: &mut impl Write,
        budget: &mut ByteBudget,
    ) -> Result<()> {
        let sender = self.sender()?;
        let policy = policy(sender.algorithms);
        let refusal = Cell::new(None);
        let checker = MessageChecker::new(self.key.as_ref(), sender, &refusal);
        let checker = match signed {
            Signed::Inside => checker,
            Signed::Separately => checker.signed_separately(),
        };
        let explain = |error: anyhow::Error| {
            refusal.take().unwrap_or_else(|| word(Unopened::diagnose(path, &error, sender)))
        };
        let source = framing::without_mark(source).map_err(|error| explain(error.into()))?;
        let mut source: Box<dyn Read + Send + Sync> = match container {
            Some(Tag::SED) if signed == Signed::Inside => bail!(
                "it is encrypted without integrity protection, and no detached signature vouches \
                 for it. Ask the sender to encrypt with a current GnuPG"
            ),
            Some(Tag::SED | Tag::AED) => open_container(source, &checker).map_err(explain)?,
            _ => Box::new(source),
        };
        let mut message = DecryptorBuilder::from_reader(&mut source)
            .and_then(|builder| builder.buffer_size(BLOCK).with_policy(&policy, None, checker))
            .map_err(explain)?;
        let mut block = vec![0; BLOCK];
        loop {
            let length = message.read(&mut block).map_err(|error| explain(error.into()))?;
            if length == 0 {
                break;
            }
            budget.0 = budget.0.checked_sub(length as u64).context(expansion::EXCEEDED)?;
            sink.write_all(&block[..length])?;
        }
        drop(message);
        // A container's last check is at its very end.
        io::copy(&mut source, &mut io::sink()).map(drop).map_err(|error| explain(error.into()))
    }

    /// Checks the detached signature in a file, binary or armoured, over all that `data` yields.
    pub(super) fn verify_detached(
        &self,
        signature: &Path,
        data: impl Read + Send + Sync,
    ) -> Result<()> {
        let sender = self.sender()?;
        let policy = policy(sender.algorithms);
        let refusal = Cell::new(None);
        let signature = framing::with_plain_armour(text::read_small(signature)?);
        DetachedVerifierBuilder::from_bytes(&signature)
            .and_then(|builder| {
                builder.with_policy(&policy, None, MessageChecker::new(None, sender, &refusal))
            })
            .and_then(|mut verifier| verifier.verify_reader(data))
            .map_err(|error| match refusal.take() {
                Some(refusal) => refusal,
                None => {
                    let cause = error.to_string();
                    Fault::Transit
                        .blame(anyhow!("its signature is damaged: {}", text::printable(&cause)))
                }
            })
    }
}

/// The packets inside a container that Sequoia does not open itself.
fn open_container<'a>(
    source: impl Read + Send + Sync + 'a,
    checker: &MessageChecker,
) -> Result<Box<dyn Read + Send + Sync + 'a>> {
    let mut next = PacketParser::from_reader(source)?;
    let mut pkesks = Vec::new();
    for _ in 0..verify::PACKET_LIMIT {
        let PacketParserResult::Some(parser) = next else { break };
        if let tag @ (Tag::SED | Tag::AED) = parser.packet.tag() {
            let (cipher, key) = checker.session_key(&pkesks, None, &mut |_, _| true)?;
            let cipher = cipher.context("its session key names no cipher")?;
            return match tag {
                Tag::SED => container::open_unprotected(parser, cipher, &key),
                _ => Ok(Box::new(container::AuthenticatedReader::new(parser, cipher, key)?)),
            };
        }
        let packet;
        (packet, next) = parser.next()?;
        if let Packet::PKESK(pkesk) = packet {
            pkesks.push(pkesk);
        }
    }
    bail!("it holds more or other packets than a message needs")
}
