//! Proves who we are: by a key file, a password, both, or the SSH agent.

use std::path::PathBuf;

use anyhow::{Result, anyhow, bail};
use ssh2::{KeyboardInteractivePrompt, Prompt, Session};

use super::code;
use super::connection::{SshConnection, with_timeout};
use super::options::SshOptions;
use super::panics;
use super::private_key::PrivateKey;
use crate::support::error::usage;
use crate::support::secret::{SSH_PASSPHRASE_VARIABLE, Secret};
use crate::support::text;

/// Read before connecting, so that a missing file shows even while the server is down.
pub struct Credentials {
    key: Option<PrivateKey>,
    certificate: Option<Certificate>,
    passphrase: Option<Secret>,
    password: Option<Secret>,
}

/// A user certificate for the key.
struct Certificate {
    path: PathBuf,
    line: String,
}

impl Certificate {
    fn read(path: PathBuf) -> Result<Self> {
        let line = text::read(&path).map_err(usage)?.trim().to_owned();
        Ok(Self { path, line })
    }
}

impl Credentials {
    pub fn load(options: &SshOptions) -> Result<Credentials> {
        let key = options.key.as_deref().map(PrivateKey::read).transpose().map_err(usage)?;
        let passphrase =
            Secret::load(options.key_passphrase_file.as_deref(), SSH_PASSPHRASE_VARIABLE)?;
        // Never from the environment, which would offer one server's password to all the others.
        let password = options.password_file.as_deref().map(Secret::read).transpose()?;
        let beside =
            options.key.as_ref().map(|key| PathBuf::from(format!("{}-cert.pub", key.display())));
        let certificate = options.certificate.clone().or(beside.filter(|file| file.exists()));
        let certificate = certificate.map(Certificate::read).transpose()?;
        Ok(Credentials { key, certificate, passphrase, password })
    }

    /// Offers the certificate, the key and the password in turn. With none of them, it asks the agent.
    pub fn log_in(&self, connection: &SshConnection, user: &str) -> Result<()> {
        let session = &connection.session;
        let methods = auth_methods(session, user);
        if session.authenticated() {
            return Ok(());
        }
        let methods = methods.map_err(|error| connection.lost(&error))?;

        let mut tried = Vec::new();
        if let Some(key) = &self.key {
            if let Some(certificate) = &self.certificate {
                self.offer_key(connection, user, key, Some(&certificate.line))?;
                tried.push(format!("the certificate {}", certificate.path.display()));
            }
            if !session.authenticated() {
                self.offer_key(connection, user, key, None)?;
            }
            tried.push(format!("the key {}", key.path.display()));
        }
        if let Some(password) = &self.password
            && !session.authenticated()
        {
            offer_password(connection, user, password)?;
            tried.push("the password".to_owned());
        }
        if tried.is_empty() {
            offer_agent(connection, user)?;
            tried.push("the keys in the SSH agent".to_owned());
        }
        if !session.authenticated() {
            bail!(
                "the server refused the login of {user} with {} (its methods are: {}). Check the \
                 user name, and ask its operator to authorise the login",
                tried.join(" and "),
                text::printable(methods.as_deref().unwrap_or("unreadable"))
            );
        }
        Ok(())
    }

    fn offer_key(
        &self,
        connection: &SshConnection,
        user: &str,
        key: &PrivateKey,
        certificate: Option<&str>,
    ) -> Result<()> {
        // Given no passphrase at all, OpenSSL might ask for one on the terminal.
        let passphrase = self.passphrase.as_ref().map_or("", Secret::reveal);
        match connection.session.userauth_pubkey_memory(
            user,
            certificate,
            &key.pem,
            Some(passphrase),
        ) {
            Err(error) if matches!(error.code(), code::FILE | code::WRONG_PASSPHRASE) => {
                bail!(
                    "cannot use the key {}: {}",
                    key.path.display(),
                    key.explain_refusal(passphrase)
                )
            }
            outcome => unless_broken(connection, outcome),
        }
    }
}

/// A refusal is no error yet: there may be more to offer.
fn unless_broken(connection: &SshConnection, outcome: Result<(), ssh2::Error>) -> Result<()> {
    match outcome {
        Err(error) if error.code() != code::REFUSED && connection.is_broken(&error) => {
            Err(connection.lost(&error))
        }
        _ => Ok(()),
    }
}

fn offer_password(connection: &SshConnection, user: &str, password: &Secret) -> Result<()> {
    // Asked again, because a server that wants a key first names its other methods after it.
    let session = &connection.session;
    let methods = auth_methods(session, user).map_err(|error| connection.lost(&error))?;
    let offers =
        |wanted| methods.as_ref().map(|list| list.split(',').any(|method| method == wanted));
    if offers("password") != Some(false) {
        unless_broken(connection, session.userauth_password(user, password.reveal()))?;
    }
    let is_settled = session.authenticated() || offers("password") == Some(true);
    if !is_settled && offers("keyboard-interactive") != Some(false) {
        let prompter = &mut PasswordPrompter(password);
        unless_broken(connection, session.userauth_keyboard_interactive(user, prompter))?;
    }
    Ok(())
}

/// None if the server's list is not UTF-8, at which `ssh2` panics.
fn auth_methods(session: &Session, user: &str) -> Result<Option<String>, ssh2::Error> {
    panics::catch(|| session.auth_methods(user).map(str::to_owned)).transpose()
}

/// Answers a server that asks for the password in a dialogue.
struct PasswordPrompter<'a>(&'a Secret);

impl KeyboardInteractivePrompt for PasswordPrompter<'_> {
    fn prompt(&mut self, _user: &str, _instructions: &str, prompts: &[Prompt<'_>]) -> Vec<String> {
        let answer = |prompt: &Prompt| if prompt.echo { "" } else { self.0.reveal() }.to_owned();
        prompts.iter().map(answer).collect()
    }
}

fn offer_agent(connection: &SshConnection, user: &str) -> Result<()> {
    let session = connection.session.clone();
    let user = user.to_owned();
    // libssh2's time limit does not cover the agent's socket.
    let outcome = with_timeout(connection.timeout, "the SSH agent or the server", move || {
        offer_each_identity(&session, &user)
    })?;
    unless_broken(connection, outcome?)
}

/// The outer error is the agent's, and the inner one the server's.
fn offer_each_identity(session: &Session, user: &str) -> Result<Result<(), ssh2::Error>> {
    let unusable = |why: &str| {
        anyhow!("the SSH agent {why}. Set ssh_key or password_file, or load a key with ssh-add")
    };
    let mut agent = session.agent()?;
    let identities = (agent.connect())
        .and_then(|()| agent.list_identities())
        .and_then(|()| agent.identities())
        .map_err(|_| unusable("cannot be reached through SSH_AUTH_SOCK"))?;
    let mut first_error = None;
    for identity in &identities {
        match agent.userauth(user, identity) {
            Ok(()) => return Ok(Ok(())),
            Err(error) if error.code() == code::TIMEOUT => return Ok(Err(error)),
            // A server hangs up after a few wrong keys, and that is still a refusal.
            Err(error) => first_error = first_error.or(Some(error)),
        }
    }
    first_error.map(Err).ok_or_else(|| unusable("holds no keys"))
}
