//! Port 43 as ICANN's registry agreement has it. The REST interface's text is the same lines.

use super::item::Extent;
use super::lines::Lines;
use super::parse;
use super::record::{LOCKED, REDACTED, address_of, find_any, whois_server};
use crate::model::{Address, ContactPoints, Domain, Host, Registrar, Timestamp};
use crate::serve::context::QueryContext;
use crate::serve::disclosure::{ContactCard, Field, RedactedRecord};
use crate::serve::error::QueryError;
use crate::store::lookup::{Projection, Query};

pub async fn answer(context: &mut QueryContext<'_>, line: &str) -> String {
    let projection = Projection { hosts: false, roles: true, ..Projection::USUAL };
    let (keyword, value) = line.split_once(char::is_whitespace).unwrap_or_default();
    let visible = match keyword.to_ascii_lowercase().as_str() {
        "domain" => context.ask(parse::name(value).map(Query::Domain), projection).await,
        "nameserver" => context.ask(parse::host(value.trim()), projection).await,
        "registrar" => context.ask(parse::registrar(&decode_last_word(value)), projection).await,
        _ if line.contains(' ') => find_any(context, &decode_last_word(line), projection).await,
        _ => find_any(context, line, projection).await,
    };
    let out = &mut Lines::default();

    match visible.and_then(RedactedRecord::registered) {
        Ok(visible) => {
            match (&visible.domain, &visible.hosts[..]) {
                (Some(own), _) => {
                    domain(out, &visible, own, Extent::Whole);
                    out.line("URL of the ICANN Whois Inaccuracy Complaint Form: https://www.icann.org/wicf/");
                }
                (None, []) => {
                    for own in &visible.registrars {
                        registrar(out.gap(), own);
                    }
                }
                (None, hosts) => {
                    for own in hosts {
                        host(out.gap(), &visible, own);
                    }
                }
            }
        }
        Err(fault @ QueryError::NotFound(_)) => {
            out.line(fault.sentence());
        }
        Err(fault @ QueryError::NotInCopy) => {
            out.prose("", fault.sentence());
        }
        Err(fault) => {
            return std::mem::take(&mut out.line(format_args!("Error: {}", fault.sentence())).0);
        }
    }
    let as_of = context.copied_at.unwrap_or_else(Timestamp::now);
    out.line(format_args!(">>> Last update of WHOIS database: {as_of} <<<")).line("");
    out.line("For more information on Whois status codes, please visit https://icann.org/epp")
        .line("");
    std::mem::take(&mut out.prose("", &context.settings().terms).0)
}

/// Debian's `whois` sends the last word of a query in Punycode.
fn decode_last_word(text: &str) -> String {
    let (start, last) = text.split_at(text.rfind(' ').map_or(0, |at| at + 1));
    if last.contains("xn--") {
        format!("{start}{}", idna::domain_to_unicode(last).0)
    } else {
        text.to_owned()
    }
}

impl Lines {
    /// An empty line between objects.
    pub(super) fn gap(&mut self) -> &mut Self {
        if self.0.is_empty() { self } else { self.line("") }
    }
}

pub fn domain(out: &mut Lines, visible: &RedactedRecord, domain: &Domain, extent: Extent) {
    let sponsor = visible.sponsor(&domain.provenance);
    let detail = sponsor.and_then(|sponsor| sponsor.detail.first());
    out.field("Domain Name", Some(&domain.name))
        .field("Internationalized Domain Name", domain.name.unicode())
        .field("Registry Domain ID", Some(&domain.roid))
        .field("Registrar WHOIS Server", sponsor.and_then(whois_server))
        .field("Registrar URL", sponsor.and_then(|sponsor| sponsor.url.as_ref()))
        .field("Updated Date", domain.provenance.updated_at)
        .field("Creation Date", domain.provenance.created_at)
        .field("Registry Expiry Date", domain.expires_at)
        .field(
            "Registrar",
            sponsor
                .and_then(|sponsor| sponsor.name.as_deref())
                .or(domain.provenance.registrar.as_deref()),
        )
        .field("Registrar IANA ID", sponsor.and_then(|sponsor| sponsor.iana_id))
        .field(
            "Registrar Abuse Contact Email",
            detail.and_then(|detail| detail.abuse_email.as_ref()),
        )
        .field(
            "Registrar Abuse Contact Phone",
            detail.and_then(|detail| detail.abuse_phone.as_ref()),
        );
    for status in domain.status_words() {
        out.line(format_args!("Domain Status: {status} https://icann.org/epp#{status}"));
    }
    out.field("Domain Status", visible.is_locked.then_some(LOCKED));
    if extent == Extent::Whole {
        for card in &visible.cards {
            contact(out, card);
        }
    }
    for server in domain.distinct_name_servers() {
        out.field("Name Server", Some(&server.host));
    }
    out.field(
        "DNSSEC",
        visible
            .is_signed(domain)
            .map(|is_signed| if is_signed { "signedDelegation" } else { "unsigned" }),
    );
}

pub fn contact(out: &mut Lines, card: &ContactCard) {
    let role = card.title();
    let or_redacted = |field, value: Option<&str>| {
        value.or(card.withheld.contains(&field).then_some(REDACTED)).map(str::to_owned)
    };
    out.field(
        format_args!("Registry {role} ID"),
        or_redacted(Field::Id, card.roid.as_deref().or(card.handle.as_deref())),
    );
    let address = card.address();
    let ContactPoints { email, phone, fax, phone_extension, fax_extension } = &card.contact_points;
    let mut street = address.street();
    let fields = [
        ("Name", or_redacted(Field::Name, card.name())),
        ("Organization", or_redacted(Field::Organization, card.organization())),
        ("Street", or_redacted(Field::Address, street.next())),
        ("Street", street.next().map(str::to_owned)),
        ("Street", street.next().map(str::to_owned)),
        ("City", or_redacted(Field::Address, address.city.as_deref())),
        ("State/Province", or_redacted(Field::State, address.state.as_deref())),
        ("Postal Code", or_redacted(Field::Address, address.postal_code.as_deref())),
        ("Country", or_redacted(Field::Country, address.country.as_deref())),
        ("Phone", or_redacted(Field::Phone, phone.as_deref())),
        ("Phone Ext", phone_extension.as_deref().map(str::to_owned)),
        ("Fax", or_redacted(Field::Fax, fax.as_deref())),
        ("Fax Ext", fax_extension.as_deref().map(str::to_owned)),
        ("Email", or_redacted(Field::Email, email.as_deref())),
    ];
    for (label, value) in fields {
        out.field(format_args!("{role} {label}"), value);
    }
}

pub fn host(out: &mut Lines, visible: &RedactedRecord, host: &Host) {
    out.field("Server Name", Some(&host.name));
    for row in &host.addresses {
        out.field("IP Address", Some(&row.address.text));
    }
    if let Some(sponsor) = visible.sponsor(&host.provenance) {
        out.field("Registrar", sponsor.name.as_ref());
        servers(out, sponsor);
    }
}

pub fn registrar(out: &mut Lines, registrar: &Registrar) {
    let address @ Address { city, state, postal_code, country, .. } = address_of(registrar);
    out.field("Registrar", Some(registrar.title())).field("Registrar IANA ID", registrar.iana_id);
    for line in address.street() {
        out.field("Street", Some(line));
    }
    let ContactPoints { email, phone, fax, .. } = &registrar.contact_points;
    let labels =
        ["City", "State/Province", "Postal Code", "Country", "Phone Number", "Fax Number", "Email"];
    for (label, value) in
        labels.into_iter().zip([city, state, postal_code, country, phone, fax, email])
    {
        out.field(label, value.as_ref());
    }
    servers(out, registrar);
}

fn servers(out: &mut Lines, registrar: &Registrar) {
    out.field("Registrar WHOIS Server", whois_server(registrar))
        .field("Registrar URL", registrar.url.as_ref());
}
