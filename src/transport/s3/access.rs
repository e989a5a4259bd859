//! Finding a bucket's store and the key to it: in the settings, then in the AWS variables, then in
//! the AWS files. Nothing is asked of the network, and no program is run.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use rusty_s3::{Bucket, Credentials, UrlStyle};
use url::Url;

use super::options::{Addressing, S3Options};
use super::profile::{Section, SharedFile};
use crate::support::secret::AWS_VARIABLES;
use crate::transport::location::resolve;

/// What stores without regions expect in a signature.
const USUAL_REGION: &str = "us-east-1";
/// A profile with one of these gets its key from a service or a program.
const INDIRECT_LOGINS: [&str; 5] =
    ["role_arn", "credential_process", "sso_session", "sso_start_url", "login_session"];

/// Looks up a variable of the environment.
pub type Variables<'a> = &'a dyn Fn(&str) -> Option<String>;

/// All that is needed to sign a request.
pub struct Access {
    pub bucket: Bucket,
    pub credentials: Credentials,
    /// Where the credentials were found, for messages.
    pub origin: String,
}

impl Access {
    pub fn find(bucket: &str, options: &S3Options, variables: Variables) -> Result<Self> {
        let sources = Sources::read(options, variables)?;
        let (credentials, origin) = sources.credentials()?;
        Ok(Self { bucket: sources.bucket(bucket)?, credentials, origin })
    }
}

struct Sources<'a> {
    options: &'a S3Options,
    variables: Variables<'a>,
    profile_name: String,
    /// The profile's settings from both files, if either has it.
    profile: Option<Section>,
    /// The section `[services NAME]` that the profile names.
    services: Section,
}

impl<'a> Sources<'a> {
    fn read(options: &'a S3Options, variables: Variables<'a>) -> Result<Self> {
        let mut sources = Self {
            options,
            variables,
            profile_name: String::new(),
            profile: None,
            services: Section::new(),
        };
        let named = options.profile.clone().or_else(|| sources.variable("AWS_PROFILE"));
        let name = named.clone().unwrap_or_else(|| "default".to_owned());
        let config = sources.shared_file("AWS_CONFIG_FILE", "config")?;
        let credentials = match &options.credentials_file {
            Some(path) => SharedFile::read(path)?,
            None => sources.shared_file("AWS_SHARED_CREDENTIALS_FILE", "credentials")?,
        };
        let sections = [
            config.section("default").filter(|_| name == "default"),
            config.section(&format!("profile {name}")),
            credentials.section(&name),
        ];
        for section in sections.into_iter().flatten() {
            let profile = sources.profile.get_or_insert_default();
            // A token belongs to the key beside it.
            if section.contains_key("aws_access_key_id") {
                profile.remove("aws_session_token");
            }
            profile.extend(section.clone());
        }
        // Without its profile, a request could go to another store than the one that was meant.
        ensure!(
            named.is_none() || sources.profile.is_some(),
            "the profile \"{name}\" is in neither the AWS credentials file nor the config file"
        );
        if let Some(services) = sources.setting("services") {
            let section = config.section(&format!("services {services}"));
            sources.services = section.cloned().with_context(|| {
                format!("the profile \"{name}\" names [services {services}], which is not there")
            })?;
        }
        sources.profile_name = name;
        Ok(sources)
    }

    /// One that is empty counts as not set.
    fn variable(&self, name: &str) -> Option<String> {
        let value = (self.variables)(name)?.trim().to_owned();
        (!value.is_empty()).then_some(value)
    }

    fn setting(&self, name: &str) -> Option<String> {
        self.profile.as_ref()?.get(name).cloned()
    }

    /// A file that is not there is empty, as it is for the AWS tools.
    fn shared_file(&self, variable: &str, name: &str) -> Result<SharedFile> {
        let named = self.variable(variable).map(|path| resolve(Path::new(&path), Path::new("")));
        let usual = || Some(PathBuf::from(self.variable("HOME")?).join(".aws").join(name));
        match named.or_else(usual) {
            Some(path) if path.exists() => SharedFile::read(&path),
            _ => Ok(SharedFile::default()),
        }
    }

    fn credentials(&self) -> Result<(Credentials, String)> {
        let mut found = AWS_VARIABLES.map(|name| self.variable(name));
        let mut origin = "the environment".to_owned();
        if self.options.names_a_login() || matches!(found, [None, None, _]) {
            origin = format!("the profile \"{}\"", self.profile_name);
            found = AWS_VARIABLES.map(|name| self.setting(&name.to_lowercase()));
            if let Some(key) = INDIRECT_LOGINS.iter().find(|key| self.setting(key).is_some()) {
                bail!("{origin} has {key}, which is not supported. Give it an access key instead");
            }
        }
        let credentials = match found {
            [Some(key), Some(secret), None] => Credentials::new(key, secret),
            [Some(key), Some(secret), Some(token)] => {
                Credentials::new_with_token(key, secret, token)
            }
            [None, None, _] => bail!(
                "{origin} has no access key. Set s3_credentials_file or s3_profile, or \
                 AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY. The role of an instance or a \
                 container is not supported"
            ),
            _ => bail!("{origin} has only one of AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"),
        };
        Ok((credentials, origin))
    }

    /// That of a store other than Amazon's.
    fn endpoint(&self) -> Result<Option<Url>> {
        let places = [
            ("s3_endpoint", self.options.endpoint.clone()),
            ("AWS_ENDPOINT_URL_S3", self.variable("AWS_ENDPOINT_URL_S3")),
            ("AWS_ENDPOINT_URL", self.variable("AWS_ENDPOINT_URL")),
            ("endpoint_url in [services]", self.services.get("s3.endpoint_url").cloned()),
            ("the profile's endpoint_url", self.setting("s3.endpoint_url")),
            ("the profile's endpoint_url", self.setting("endpoint_url")),
        ];
        let Some((place, Some(written))) = places.into_iter().find(|(_, url)| url.is_some()) else {
            return Ok(None);
        };
        self.options.parse_endpoint(&written).map(Some).with_context(|| format!("{place} is wrong"))
    }

    fn region(&self) -> Result<Option<String>> {
        let places = [
            self.options.region.clone(),
            self.variable("AWS_REGION"),
            self.variable("AWS_DEFAULT_REGION"),
            self.setting("region"),
        ];
        let Some(region) = places.into_iter().flatten().next() else { return Ok(None) };
        let is_allowed = |c: char| c.is_ascii_alphanumeric() || c == '-' || c == '_';
        ensure!(
            !region.is_empty() && region.chars().all(is_allowed),
            "{region:?} is not the name of a region, such as eu-west-1"
        );
        Ok(Some(region))
    }

    fn bucket(&self, name: &str) -> Result<Bucket> {
        let (endpoint, region, usual) = match (self.endpoint()?, self.region()?) {
            (Some(endpoint), region) => {
                (endpoint, region.unwrap_or_else(|| USUAL_REGION.to_owned()), Addressing::Path)
            }
            (None, Some(region)) => {
                let region = region.to_lowercase();
                (amazon_endpoint(&region)?, region, amazon_addressing(name))
            }
            (None, None) => bail!(
                "the store is not known. Set s3_region or AWS_REGION for Amazon S3, or s3_endpoint \
                 or AWS_ENDPOINT_URL for another store"
            ),
        };
        let of_profile = match self.setting("s3.addressing_style").as_deref() {
            Some("path") => Some(Addressing::Path),
            Some("virtual") => Some(Addressing::Virtual),
            _ => None,
        };
        let style = match self.options.addressing.or(of_profile).unwrap_or(usual) {
            Addressing::Path => UrlStyle::Path,
            Addressing::Virtual => UrlStyle::VirtualHost,
        };
        Bucket::new(endpoint, style, name.to_owned(), region).map_err(|_| {
            anyhow!("the bucket and the endpoint make no host name. Set s3_addressing = \"path\"")
        })
    }
}

fn amazon_endpoint(region: &str) -> Result<Url> {
    let domain = if region.starts_with("cn-") { "amazonaws.com.cn" } else { "amazonaws.com" };
    Ok(Url::parse(&format!("https://s3.{region}.{domain}"))?)
}

/// Amazon's certificates cover only a name that is one label of a host's.
fn amazon_addressing(bucket: &str) -> Addressing {
    let is_label = bucket.chars().all(|c| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '-');
    if is_label { Addressing::Virtual } else { Addressing::Path }
}
