//! The rules that follow from the data model and the host model that a registry has declared.

use std::fmt::{self, Display};

use super::content::Breach;
use super::ids::{MENU, PARAMETERS, POLICY, id_of};
use super::policy;
use super::summary::DepositSummary;
use crate::format::rde::namespaces::{EPP_CONTACT, EPP_HOST, namespace_of};
use crate::model::{Domain, ObjectKind, Parameter, Policy, SetType};
use crate::support::findings::Findings;
use crate::support::rules::{DataModel, HostModel, RuleSet};

pub const DATA_MODEL: &str = "data model";
pub const HOST_MODEL: &str = "host model";

/// What a declared model says of contacts or of hosts.
#[derive(Clone, Copy)]
pub struct Declaration {
    pub kind: ObjectKind,
    /// Whether the registry has such objects. If not, a deposit must not mention them.
    pub has_objects: bool,
    rule: &'static str,
    word: &'static str,
    /// Their namespace in EPP.
    object_uri: &'static str,
}

impl Declaration {
    /// Those that the registry has made.
    pub fn all(rules: &RuleSet) -> impl Iterator<Item = Self> {
        rules.data_model.map(Self::of_data).into_iter().chain(rules.host_model.map(Self::of_hosts))
    }

    fn of_data(model: DataModel) -> Self {
        Self {
            kind: ObjectKind::Contact,
            has_objects: model != DataModel::Minimum,
            rule: DATA_MODEL,
            word: match model {
                DataModel::Minimum => "minimum",
                DataModel::Maximum => "maximum",
                DataModel::PerRegistrar => "per-registrar",
            },
            object_uri: EPP_CONTACT,
        }
    }

    fn of_hosts(model: HostModel) -> Self {
        Self {
            kind: ObjectKind::Host,
            has_objects: model == HostModel::Objects,
            rule: HOST_MODEL,
            word: match model {
                HostModel::Objects => "objects",
                HostModel::Attributes => "attributes",
            },
            object_uri: EPP_HOST,
        }
    }

    fn note(self, summary: &DepositSummary, findings: &Findings, id: &'static str, what: &str) {
        summary.note(findings, (id, self.rule), format_args!("{what}, though {self}"));
    }

    fn check_menu(self, summary: &DepositSummary, findings: &Findings) {
        let noun = self.kind.noun();
        let namespace = namespace_of(self.kind);
        let is_listed = summary.lists(namespace);
        let met = summary.objects(self.kind);
        let is_full = summary.header.is_full();
        if !self.has_objects {
            // The differential deposit that deletes the last of them has to list their namespace.
            let mut counts = summary.counts.iter().filter(|it| it.namespace == namespace);
            if met > 0 || is_full && is_listed || counts.any(|count| count.number > 0) {
                self.note(summary, findings, MENU, &format!("it has or lists {noun} objects"));
            }
        } else if findings.follows_icann() {
            if !is_listed {
                let what = format!("it does not list {noun} objects");
                self.note(summary, findings, MENU, &what);
            }
            if is_full && met == 0 {
                self.note(summary, findings, id_of(self.kind), &format!("it has no {noun}"));
            }
        }
    }

    fn check_parameters(self, summary: &DepositSummary, findings: &Findings) {
        let uri = self.object_uri;
        if !summary.parameters.is_empty()
            && summary.has_parameter(Parameter::ObjectUri, uri) != self.has_objects
        {
            let article = if self.has_objects { "no" } else { "the" };
            let what = format!("its eppParams have {article} objURI {uri}");
            self.note(summary, findings, PARAMETERS, &what);
        }
    }
}

impl Display for Declaration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the {} is {}", self.rule, self.word)
    }
}

/// Its name servers and contacts. Whether it needs a registrant depends on the type of the deposit.
pub fn domain(domain: &Domain, rules: &RuleSet, breach: &mut Breach) {
    if let Some(model) = rules.host_model.map(Declaration::of_hosts)
        && domain.name_servers.iter().any(|server| server.is_attribute() == model.has_objects)
    {
        let form = if model.has_objects { "attributes" } else { "objects" };
        breach(HOST_MODEL, &format_args!("it has host {form}, though {model}"));
    }
    if rules.data_model == Some(DataModel::Minimum)
        && (domain.registrant.is_some() || !domain.contacts.is_empty())
    {
        breach(DATA_MODEL, &"it names a contact, though the data model is minimum");
    }
}

/// Its menu, header, EPP parameters and policies. A thin deposit is the same under every model.
pub fn deposit(summary: &DepositSummary, findings: &Findings) {
    if summary.header.set_type == SetType::Thin {
        return;
    }
    for declaration in Declaration::all(findings.rules()) {
        declaration.check_menu(summary, findings);
        declaration.check_parameters(summary, findings);
    }
    // The CSV model says what is required in its definitions of fields.
    if let Some(model) = findings.rules().data_model
        && !summary.in_csv.contains(&ObjectKind::Domain)
    {
        check_policies(model, summary, findings);
    }
}

fn check_policies(model: DataModel, summary: &DepositSummary, findings: &Findings) {
    let is_required = summary.policies.iter().any(policy::requires_registrant);
    // A differential deposit without policies leaves them as they were.
    let is_stated = summary.header.is_full() || !summary.policies.is_empty();
    let what = match model {
        DataModel::Maximum if is_stated && !is_required => "no policy of it requires a registrant",
        DataModel::Minimum | DataModel::PerRegistrar if is_required => {
            "a policy of it requires a registrant"
        }
        _ => return,
    };
    Declaration::of_data(model).note(summary, findings, POLICY, what);
}

/// The policy that the declared data model calls for, unless it is among `policies`.
pub fn implied_policy(rules: &RuleSet, policies: &[Policy]) -> Option<Policy> {
    let is_owed = rules.data_model == Some(DataModel::Maximum)
        && !policies.iter().any(policy::requires_registrant);
    is_owed.then(|| Policy {
        scope: "//rde:deposit/rde:contents/rdeDomain:domain".into(),
        element: "rdeDomain:registrant".into(),
    })
}
