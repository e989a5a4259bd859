//! What is wrong with the service's settings, given the data that it serves.

use std::path::Path;

use super::backend::ServedDatabase;
use super::dialect::web_url;
use super::listen::Tls;
use super::service::LookupService;
use super::settings::{ListenerSettings, LookupSettings};
use crate::model::Registrar;
use crate::store::lookup::{Projection, Query};
use crate::support::checks::Checks;
use crate::support::error::usage;
use crate::support::runtime::block_on;
use crate::support::text::some_of;

/// A dry run that binds nothing, since the service may be running.
pub fn check(
    settings: &LookupSettings,
    listeners: &[ListenerSettings],
    served: &[ServedDatabase],
    checks: &mut Checks,
) {
    for listener in listeners.iter().filter(|listener| listener.key.is_some()) {
        let loaded = Tls::load(listener).map(|_| "its certificate and key load".into());
        checks.note(&format!("listener {}", listener.address), loaded);
    }
    if served.is_empty() {
        return;
    }
    let service = match LookupService::new(settings, served, Path::new("")) {
        Ok(service) => service,
        Err(error) => return checks.note("look-ups", Err(usage(error))),
    };
    let Ok(zones) = block_on(service.probe()) else {
        return checks.warn("look-ups", "a database does not answer them yet".into());
    };
    if !zones.is_empty() {
        let named = some_of(&zones.iter().map(|zone| format!(".{zone}")).collect::<Vec<_>>(), 10);
        checks.note("look-ups", Ok(format!("they answer for {named}")));
    }
    for warning in service.warnings() {
        checks.warn("look-ups", warning);
    }
    for entry in &settings.registrar {
        let is_held =
            |tld| service.router.backends.iter().any(|backend| backend.origin(None).has_zone(tld));
        if let Some(tld) = entry.tld.as_ref().filter(|tld| !is_held(*tld)) {
            let what = format!(
                "no database has .{tld}, so the entry of {:?} sees only what is public",
                entry.handle
            );
            checks.warn("look-ups", what);
        }
    }
    for backend in &service.router.backends {
        let Ok(found) = block_on(backend.find(&Query::EveryRegistrar, Projection::USUAL)) else {
            return checks.warn("look-ups", "the registrars cannot be read".into());
        };
        let origin = backend.origin(None);
        for entry in settings
            .registrar
            .iter()
            .filter(|entry| entry.tld.as_ref().is_none_or(|tld| origin.has_zone(tld)))
        {
            if !found.registrars.iter().any(|registrar| *registrar.handle == entry.handle) {
                let what = format!(
                    "no registrar has the handle {:?}, so its entry sees only what is public",
                    entry.handle
                );
                checks.warn("look-ups", what);
            }
        }
        if settings.gtld_profile {
            for registrar in &found.registrars {
                let owner = registrar
                    .iana_id
                    .and_then(|id| origin.facts.registrars.with_iana_id(&id.to_string()));
                let lacks =
                    profile_gaps(registrar, owner.is_some_and(|owner| *owner != registrar.handle));
                if !lacks.is_empty() {
                    let what = format!(
                        "it would fail ICANN's RDAP conformance tests. It has no {}",
                        lacks.join(", no ")
                    );
                    checks.warn(&format!("registrar {}", registrar.handle), what);
                }
            }
        }
    }
}

/// What ICANN's profile requires of a registrar, and this one lacks.
fn profile_gaps(registrar: &Registrar, shares_its_id: bool) -> Vec<&'static str> {
    let detail = registrar.detail.first();
    let required = [
        ("IANA id", registrar.iana_id.is_some_and(|id| id > 0)),
        ("IANA id of its own", !shares_its_id),
        ("abuse e-mail address", detail.is_some_and(|detail| detail.abuse_email.is_some())),
        ("abuse phone number", detail.is_some_and(|detail| detail.abuse_phone.is_some())),
        ("URL", web_url(registrar.url.as_deref()).is_some()),
        ("RDAP URL", detail.is_some_and(|detail| web_url(detail.rdap_url.as_deref()).is_some())),
    ];
    required.into_iter().filter(|(_, is_there)| !is_there).map(|(what, _)| what).collect()
}
