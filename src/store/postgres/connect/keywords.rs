//! libpq's keywords, from a URL, then from its service file, then from the environment.

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use percent_encoding::percent_decode_str;

use crate::support::text;

/// Each keyword, with its variable if it has one.
const KEYWORDS: [(&str, &str); 40] = [
    ("host", "PGHOST"),
    ("hostaddr", "PGHOSTADDR"),
    ("port", "PGPORT"),
    ("dbname", "PGDATABASE"),
    ("user", "PGUSER"),
    ("password", "PGPASSWORD"),
    ("passfile", "PGPASSFILE"),
    ("service", "PGSERVICE"),
    ("options", "PGOPTIONS"),
    ("application_name", "PGAPPNAME"),
    ("fallback_application_name", ""),
    ("connect_timeout", "PGCONNECT_TIMEOUT"),
    ("target_session_attrs", "PGTARGETSESSIONATTRS"),
    ("load_balance_hosts", "PGLOADBALANCEHOSTS"),
    ("keepalives", ""),
    ("keepalives_idle", ""),
    ("keepalives_interval", ""),
    ("keepalives_count", ""),
    ("tcp_user_timeout", ""),
    ("channel_binding", "PGCHANNELBINDING"),
    ("require_auth", "PGREQUIREAUTH"),
    ("requirepeer", "PGREQUIREPEER"),
    ("sslmode", "PGSSLMODE"),
    ("sslcert", "PGSSLCERT"),
    ("sslkey", "PGSSLKEY"),
    ("sslpassword", ""),
    ("sslrootcert", "PGSSLROOTCERT"),
    ("sslcrl", "PGSSLCRL"),
    ("sslcrldir", "PGSSLCRLDIR"),
    ("sslsni", "PGSSLSNI"),
    ("ssl_min_protocol_version", "PGSSLMINPROTOCOLVERSION"),
    ("ssl_max_protocol_version", "PGSSLMAXPROTOCOLVERSION"),
    ("gssencmode", "PGGSSENCMODE"),
    ("sslnegotiation", "PGSSLNEGOTIATION"),
    ("sslcertmode", "PGSSLCERTMODE"),
    // These change nothing that noonday does.
    ("client_encoding", ""),
    ("sslcompression", ""),
    ("krbsrvname", ""),
    ("gsslib", ""),
    ("gssdelegation", ""),
];

/// The value of each keyword that is set. It has no `Debug`, since it may hold a password.
#[derive(Default)]
pub struct Keywords(BTreeMap<&'static str, String>);

impl Keywords {
    pub fn read(url: &str) -> Result<Self> {
        let mut keywords = Self::from_url(url)?;
        let variable = |name: &str| std::env::var(name).ok();
        let service = keywords.0.get("service").cloned().or_else(|| variable("PGSERVICE"));
        if let Some(service) = service.filter(|service| !service.is_empty()) {
            keywords.0 = Self::of_service(&service)?.0.into_iter().chain(keywords.0).collect();
        }
        for (keyword, name) in KEYWORDS.into_iter().filter(|(_, name)| !name.is_empty()) {
            if let Some(value) = variable(name) {
                keywords.0.entry(keyword).or_insert(value);
            }
        }
        if variable("PGREQUIRESSL").is_some_and(|value| value.starts_with('1')) {
            keywords.0.entry("sslmode").or_insert("require".into());
        }
        Ok(keywords)
    }

    /// An empty value counts as none.
    pub fn get(&self, keyword: &str) -> Option<&str> {
        self.0.get(keyword).map(String::as_str).filter(|value| !value.is_empty())
    }

    pub fn number(&self, keyword: &str) -> Result<Option<i32>> {
        let number = self.get(keyword).map(|text| text.trim().parse());
        number.transpose().ok().with_context(|| format!("{keyword} must be a whole number"))
    }

    /// What a keyword's word stands for. The first of the `words` is the default.
    pub fn choice<T: Copy>(&self, keyword: &str, words: &[(&str, T)]) -> Result<T> {
        let word = self.0.get(keyword).map_or(words[0].0, String::as_str);
        let found = words.iter().find(|(known, _)| *known == word);
        found.map(|(_, value)| *value).with_context(|| {
            let words: Vec<_> = words.iter().map(|(word, _)| *word).collect();
            format!("{keyword} must be one of {}", words.join(", "))
        })
    }

    /// The file that a keyword names, or else the one at `default` in the home folder.
    pub fn file(&self, keyword: &str, default: &str) -> Option<PathBuf> {
        let in_home = || Some(std::env::home_dir()?.join(default));
        self.get(keyword).map(PathBuf::from).or_else(in_home)
    }

    fn set(&mut self, keyword: &str, value: &str) -> Result<()> {
        let (keyword, value) = match (keyword, value) {
            ("ssl", "true") | ("requiressl", "1") => ("sslmode", "require"),
            ("requiressl", _) => ("sslmode", "prefer"),
            other => other,
        };
        let mut known = KEYWORDS.iter().map(|(known, _)| *known);
        let Some(keyword) = known.clone().find(|known| *known == keyword) else {
            // The word itself is not shown, since it may be a piece of a password.
            match known.find(|known| strsim::osa_distance(known, keyword) <= 2) {
                Some(near) => bail!("it has a setting that libpq does not know. Is {near} meant?"),
                None => bail!("it has a setting that libpq does not know"),
            }
        };
        self.0.insert(keyword, value.to_owned());
        Ok(())
    }

    /// `postgres://[USER[:PASSWORD]@][HOST][:PORT][,…][/NAME][?KEYWORD=VALUE&…]`
    fn from_url(url: &str) -> Result<Self> {
        let (_, rest) = url.split_once("://").context("it must begin with postgres://")?;
        let before_path = rest.split('/').next().unwrap_or(rest);
        let credentials = before_path.find('@').and_then(|first| {
            let end = before_path[first..].find('?').map_or(before_path.len(), |at| first + at);
            before_path[..end].rfind('@')
        });
        let (credentials, rest) =
            credentials.map_or(("", rest), |at| (&rest[..at], &rest[at + 1..]));
        let (user, password) = credentials.split_once(':').unwrap_or((credentials, ""));
        let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
        let (places, name) = rest.split_once('/').unwrap_or((rest, ""));
        let (hosts, ports): (Vec<_>, Vec<_>) =
            places.split(',').map(host_and_port).collect::<Result<_>>()?;

        let mut keywords = Self::default();
        let hosts = &*hosts.join(",");
        let ports = &*ports.join(",");
        let parts = [
            ("user", user),
            ("password", password),
            ("host", hosts),
            ("port", ports),
            ("dbname", name),
        ];
        for (keyword, value) in parts.into_iter().filter(|(_, value)| !value.is_empty()) {
            keywords.set(keyword, &decode(value)?)?;
        }
        for pair in query.split_terminator('&') {
            let (keyword, value) = pair.split_once('=').context("a setting has no =")?;
            // Form encoding writes a space as a plus, which libpq leaves for the server to refuse.
            let value = match keyword {
                "options" => &value.replace("-c+", "-c ").replace("+-", " -"),
                _ => value,
            };
            keywords.set(&decode(keyword)?, &decode(value)?)?;
        }
        Ok(keywords)
    }

    fn of_service(service: &str) -> Result<Self> {
        let variable = |name| std::env::var_os(name).map(PathBuf::from);
        let own = variable("PGSERVICEFILE")
            .or_else(|| Some(std::env::home_dir()?.join(".pg_service.conf")));
        let shared = variable("PGSYSCONFDIR").unwrap_or("/etc/postgresql-common".into());
        let files = own.into_iter().chain([shared.join("pg_service.conf")]);
        for file in files.filter(|file| file.exists()) {
            let text = text::read(&file)?;
            let header = format!("[{service}]");
            let mut lines = text.lines().map(str::trim).skip_while(|line| *line != header);
            if lines.next().is_none() {
                continue;
            }
            let section = lines.take_while(|line| !line.starts_with('['));
            let section: Vec<_> =
                section.filter(|line| !line.is_empty() && !line.starts_with('#')).collect();
            let mut keywords = Self::default();
            // The first line for a keyword counts.
            for line in section.into_iter().rev() {
                let pair = line.split_once('=').context("a line has no =");
                pair.and_then(|(keyword, value)| keywords.set(keyword, value))
                    .with_context(|| format!("the service {service} in {}", file.display()))?;
            }
            return Ok(keywords);
        }
        bail!("no service file defines the service {service}")
    }
}

fn host_and_port(place: &str) -> Result<(&str, &str)> {
    let Some(bracketed) = place.strip_prefix('[') else {
        return Ok(place.split_once(':').unwrap_or((place, "")));
    };
    let (host, rest) = bracketed.split_once(']').context("an IPv6 address lacks its ]")?;
    ensure!(rest.is_empty() || rest.starts_with(':'), "only a port may follow an IPv6 address");
    Ok((host, rest.trim_start_matches(':')))
}

fn decode(text: &str) -> Result<String> {
    let decoded = percent_decode_str(text).decode_utf8().ok().filter(|text| !text.contains('\0'));
    Ok(decoded.context("its percent signs do not encode UTF-8 text")?.into_owned())
}
