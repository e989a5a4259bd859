//! Port 43 as the .nz registry has it, in version 8 of its format.

use super::lines::Lines;
use super::record::address_of;
use crate::model::{
    Address, ContactPoints, DelegationSigner, Domain, DomainName, NameState, Text, Timestamp,
    country,
};
use crate::serve::LookupSettings;
use crate::serve::context::QueryContext;
use crate::serve::disclosure::RedactedRecord;
use crate::serve::error::QueryError;
use crate::store::lookup::{LookupError, Projection, Query};

const INVALID: QueryError = QueryError::Invalid("Invalid characters in query string");
const SYSTEM_ERROR: &str = "499 System Error";
const UNAVAILABLE: &str = "520 This domain is not available for registration";

pub async fn answer(context: &mut QueryContext<'_>, mut line: &str) -> String {
    let settings = context.settings();
    // From anyone but a proxy, the colons are simply invalid.
    if let Some((source, name)) = line.rsplit_once(":::")
        && let Some(caller) =
            source.parse().ok().and_then(|source| settings.rewritten(context.caller, source))
    {
        (context.caller, line) = (caller, name);
    }
    // A leading hyphen is reserved for flags, of which there are none.
    let name = DomainName::parse(line).filter(|name| !name.starts_with('-') && !name.contains('_'));
    let visible = context
        .ask(
            name.clone().map(Query::Domain).ok_or(INVALID),
            Projection { extras: &["linked_name"], ..Projection::USUAL },
        )
        .await;

    let out = &mut Lines::default();
    out.prose("% ", &settings.terms).line("%");
    out.field("version", Some("8.0"))
        .field("query_datetime", Some(settings.local_time(Timestamp::now())));
    if let Some(unicode) = name.as_ref().and_then(DomainName::unicode)
        && visible.is_ok()
    {
        let hex = unicode.chars().map(|c| {
            if c.is_ascii() { c.to_string() } else { format!("<U+{:04X}>", u32::from(c)) }
        });
        let hex: String = hex.collect();
        out.field("domain_name_idn", Some(unicode))
            .field("domain_name_language", Some(".NZ LATIN"))
            .field("domain_name_hex", Some(hex));
    }
    let sanitized = || {
        line.chars()
            .take(255)
            .map(|c| if c.is_alphanumeric() || "-.".contains(c) { c } else { '?' })
            .collect()
    };
    out.field("domain_name", Some(name.map_or_else(sanitized, |name| name.to_string())));
    out.field("query_status", Some(status(&visible)));
    if let Ok(visible) = &visible {
        if let Some(domain) = &visible.domain {
            registration(out, settings, visible, domain);
        }
        for (number, link) in
            (1..=99).zip(visible.reserved.iter().flat_map(|reserved| &reserved.links))
        {
            out.field(format_args!("linked_domain_name_{number:02}"), Some(&link.domain));
        }
    }
    if visible.as_ref().is_ok_and(RedactedRecord::may_be_reserved) {
        out.line("%").prose("% ", QueryError::NotInCopy.sentence());
    }
    if let Some(notice) = context.copy_notice() {
        out.line("%").prose("% ", &notice);
    }
    std::mem::take(&mut out.line("%").prose("% ", &format!("Maintained by {}.", settings.name)).0)
}

fn status(visible: &Result<RedactedRecord, QueryError>) -> &'static str {
    match visible {
        Ok(RedactedRecord { domain: Some(domain), .. }) if domain.is_ending() => {
            "210 PendingRelease"
        }
        Ok(RedactedRecord { domain: Some(_), .. }) => "200 Active",
        // The format has no status for a name of which too little is known.
        Ok(visible) if visible.may_be_reserved() => SYSTEM_ERROR,
        Ok(RedactedRecord { reserved: None, .. }) => "220 Available",
        Ok(RedactedRecord { reserved: Some(reserved), .. }) => match reserved.state {
            NameState::Conflicted => "250 Conflicted",
            NameState::Reserved => "270 Reserved",
            NameState::Resolved => "280 Resolved",
            NameState::Requested | NameState::Withdrawn => UNAVAILABLE,
            _ => "230 Prohibited",
        },
        Err(QueryError::Database(LookupError::Unreachable)) => {
            "400 Error sending request to backend"
        }
        Err(QueryError::Database(LookupError::Failed)) => {
            "410 Error receiving response from backend"
        }
        Err(QueryError::Database(LookupError::Garbled)) => {
            "420 Invalid response received from backend"
        }
        Err(QueryError::Database(LookupError::Unreadable)) => {
            "430 Error translating response from backend"
        }
        Err(QueryError::TooFast) => "440 Request Denied",
        Err(QueryError::QuotaSpent(_)) => "441 Request Blocked",
        Err(QueryError::Database(LookupError::Slow)) => {
            "490 Timeout before response received from backend"
        }
        Err(QueryError::TooManyConnections | QueryError::Database(LookupError::Busy)) => {
            "495 System overloaded; cannot start new request"
        }
        Err(
            QueryError::NotFound(_)
            | QueryError::NotInCopy
            | QueryError::SearchForbidden
            | QueryError::Forbidden
            | QueryError::Unacceptable
            | QueryError::Unsupported,
        ) => SYSTEM_ERROR,
        Err(QueryError::Invalid(_) | QueryError::TooLarge | QueryError::Pattern) => {
            "500 Invalid characters in query string"
        }
        Err(QueryError::Unmanaged) => "510 Domain is not managed by this register",
        Err(QueryError::Unregistrable) => UNAVAILABLE,
        Err(QueryError::ClientTimeout) => "590 Client Timeout",
    }
}

fn registration(
    out: &mut Lines,
    settings: &LookupSettings,
    visible: &RedactedRecord,
    domain: &Domain,
) {
    let detail = domain.detail.first().cloned().unwrap_or_default();
    let dates = [
        ("registered", domain.provenance.created_at),
        ("billeduntil", if visible.tier.is_registered() { domain.expires_at } else { None }),
        ("lastmodified", domain.provenance.updated_at),
        ("created", detail.first_created_at.or(domain.provenance.created_at)),
        ("cancelled", detail.cancelled_at),
        ("locked", detail.locked_at),
    ];
    for (name, time) in dates {
        out.field(format_args!("domain_date{name}"), time.map(|time| settings.local_time(time)));
    }
    let yes_or_no = |truth| Some(if truth { "yes" } else { "no" });
    out.field(
        "domain_delegaterequested",
        yes_or_no(detail.delegate_requested.unwrap_or(!domain.is_held())),
    );
    out.field("domain_signed", visible.is_signed(domain).and(yes_or_no(!domain.ds.is_empty())));
    if let Some(registrar) = visible.sponsor(&domain.provenance) {
        party(
            out,
            "registrar",
            registrar.name.as_deref(),
            address_of(registrar),
            &registrar.contact_points,
        );
    }
    for (role, prefix) in [
        ("registrant", "registrant_contact"),
        ("admin", "admin_contact"),
        ("tech", "technical_contact"),
    ] {
        if let Some(card) =
            visible.cards.iter().find(|card| card.role == Some(role) && !card.is_blank())
        {
            party(
                out,
                prefix,
                card.name().or(card.organization()),
                card.address(),
                &card.contact_points,
            );
        }
    }
    for (number, (name, addresses)) in (1..=99).zip(visible.name_servers()) {
        if number == 1 {
            out.line("%");
        }
        let v4 = addresses.iter().find(|address| address.ip.is_ipv4());
        let v6 = addresses.iter().find(|address| address.ip.is_ipv6());
        out.field(format_args!("ns_name_{number:02}"), Some(name));
        out.field(format_args!("ns_ip4_{number:02}"), v4.map(|address| &address.text))
            .field(format_args!("ns_ip6_{number:02}"), v6.map(|address| &address.text));
    }
    for (number, DelegationSigner { key_tag, algorithm, digest_type, digest, .. }) in
        (1..=99).zip(&domain.ds)
    {
        if number == 1 {
            out.line("%");
        }
        out.line(format_args!(
            "ds_rdata_{number:02}: {key_tag} {algorithm} {digest_type} {digest}"
        ));
    }
}

fn party(
    out: &mut Lines,
    prefix: &str,
    name: Option<&str>,
    address: &Address,
    contact_points: &ContactPoints,
) {
    let mut street = address.street();
    let text = |text: &Option<Text>| text.as_deref().map(str::to_owned);
    let country = address.country.as_deref().map(|code| match country::name(code) {
        Some(name) => format!("{code} ({name})").to_uppercase(),
        None => code.to_owned(),
    });
    let fields = [
        ("name", name.map(str::to_owned)),
        ("address1", street.next().map(str::to_owned)),
        ("address2", Some(street.collect::<Vec<_>>().join(", ")).filter(|rest| !rest.is_empty())),
        ("city", text(&address.city)),
        ("province", text(&address.state)),
        ("postalcode", text(&address.postal_code)),
        ("country", country),
        ("phone", contact_points.phone.as_deref().map(phone)),
        ("fax", contact_points.fax.as_deref().map(phone)),
        ("email", text(&contact_points.email)),
    ];
    out.line("%");
    for (name, value) in fields {
        out.field(format_args!("{prefix}_{name}"), value);
    }
}

/// Country, area and number. EPP does not mark the area, so it is known only for New Zealand.
fn phone(number: &str) -> String {
    let Some((country, rest)) = number.split_once('.') else { return number.to_owned() };
    let length = match rest.as_bytes() {
        _ if country != "+64" => 0,
        [b'8' | b'9' | b'5', b'0', b'0' | b'8', _, _, _, _, _, _, ..] => 3,
        [b'2', ..] => 2,
        _ => 1,
    };
    let (area, local) = rest.split_at_checked(length).unwrap_or(("", rest));
    format!("{country} {area} {local}")
}
