//! What a deposit says of itself: its root, menu and header, and how its objects compare with them.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result, bail, ensure};

use super::namespaces::{
    DOMAIN, HEADER, POLICY, REGISTRAR, csv_namespace_of, exchanged, kind_in_csv, namespace_of,
};
use super::output::Output;
use super::rules::{DeclaredCount, SCHEMA};
use crate::format::xml::Element;
use crate::model::{
    AGREED_TOTAL, DomainName, ObjectKind, POLICY_TOTAL, SUBSTITUTE_TOTAL, SetHeader, SetType, Text,
    Timestamp, Totals,
};

/// Gathered while a deposit is read, and used at its end.
pub struct Outline {
    pub set_type: SetType,
    pub id: Text,
    previous: Option<Text>,
    resend: u32,
    pub watermark: Option<Timestamp>,
    pub tld: Option<DomainName>,
    pub menu: BTreeSet<String>,
    pub counts: Vec<DeclaredCount>,
    /// By namespace: the objects met.
    pub met: BTreeMap<String, u64>,
    /// By their own namespace and the kind for which they stand: the substitutes met.
    pub substitutes: BTreeMap<(String, ObjectKind), u64>,
    /// The kinds that have objects or deletions in each model.
    pub used_in_xml: BTreeSet<ObjectKind>,
    pub used_in_csv: BTreeSet<ObjectKind>,
}

impl Outline {
    pub fn of_root(root: Element) -> Result<Self> {
        let word = root.required_attribute::<Text>("type")?.to_ascii_uppercase();
        let set_type = match word.as_str() {
            "FULL" => SetType::Full,
            "DIFF" => SetType::Differential,
            "INCR" => SetType::Cumulative,
            other => bail!("the deposit's type is {other:?}, not FULL, DIFF or INCR"),
        };
        Ok(Self {
            set_type,
            id: root.required_attribute("id")?,
            previous: root.optional_attribute("prevId")?,
            resend: root.optional_attribute("resend")?.unwrap_or(0),
            watermark: None,
            tld: None,
            menu: BTreeSet::new(),
            counts: Vec::new(),
            met: BTreeMap::new(),
            substitutes: BTreeMap::new(),
            used_in_xml: BTreeSet::new(),
            used_in_csv: BTreeSet::new(),
        })
    }

    pub fn read_header(&mut self, element: Element) -> Result<()> {
        ensure!(self.tld.is_none(), "the deposit has more than one header");
        let tld = element.child("tld");
        let tld = tld.context("the header names no TLD: this is no registry's deposit")?.text();
        let name = DomainName::parse_zone(tld);
        self.tld = Some(name.with_context(|| format!("the TLD {tld:?} is not a name"))?);
        // It is for people, and says nothing of the registry.
        element.child("contentTag");
        for count in element.all("count") {
            let text = count.text();
            self.counts.push(DeclaredCount {
                namespace: count.required_attribute::<Text>("uri")?.into(),
                zone: count.attribute("rcdn").and_then(DomainName::parse_zone),
                registrar: count.optional_attribute("registrarId")?,
                number: text.parse().with_context(|| format!("the count {text:?} is no number"))?,
            });
        }
        Ok(())
    }

    pub fn count(&mut self, namespace: &str, objects: u64) {
        match self.met.get_mut(namespace) {
            Some(count) => *count += objects,
            None => drop(self.met.insert(namespace.to_owned(), objects)),
        }
    }

    fn is_counted(&self, namespace: &str) -> bool {
        self.counts.iter().any(|count| count.namespace == namespace)
    }

    /// What the header says that the registry has in all. Without a total, that is the sum of its
    /// counts by zone or by registrar.
    fn declared(&self, namespace: &str) -> Option<u64> {
        let own: Vec<_> = self.counts.iter().filter(|it| it.namespace == namespace).collect();
        DeclaredCount::total(&own)
    }

    /// The kinds that the deposit has in the CSV model. Of one with no objects, its header says so.
    pub fn kinds_in_csv(&self) -> Vec<ObjectKind> {
        let is_in_csv = |kind: &ObjectKind| {
            let is_mentioned = |uri: &str| self.is_counted(uri) || self.menu.contains(uri);
            let is_xml = self.used_in_xml.contains(kind)
                || self.declared(namespace_of(*kind)) > self.declared(csv_namespace_of(*kind));
            self.used_in_csv.contains(kind) || !is_xml && is_mentioned(csv_namespace_of(*kind))
        };
        ObjectKind::ALL.into_iter().filter(is_in_csv).collect()
    }

    pub fn header(&self, format: &str) -> Result<SetHeader> {
        let as_of = self.watermark.context("the deposit has no <watermark>")?;
        // Nothing in a deposit says that it is thin, but for what it leaves out.
        let in_csv = self.kinds_in_csv();
        let mut mentioned = self.menu.iter().chain(self.met.keys());
        let is_thin = self.set_type == SetType::Full
            && mentioned.all(|uri| [HEADER, DOMAIN, REGISTRAR].contains(&exchanged(uri, &in_csv)));
        Ok(SetHeader {
            format: format.to_owned(),
            set_type: if is_thin { SetType::Thin } else { self.set_type },
            tld: self.tld.clone().context("the deposit has no header that names its TLD")?,
            as_of,
            day: as_of.utc().date_naive(),
            id: self.id.to_string(),
            revision: self.resend,
            follows: self.previous.iter().map(Text::to_string).collect(),
        })
    }

    /// Completes what was met, once all is read. Gives the totals that a copy must then have.
    pub fn settle(&mut self, output: &Output) -> Totals {
        for kind in self.used_in_xml.intersection(&self.used_in_csv) {
            let what = format_args!("it has objects of the kind {kind} in both XML and CSV");
            output.findings.breach((SCHEMA, "csv"), "deposit", &self.id, what);
        }
        let agreed = output.findings.rules().agreed_namespaces.iter();
        let agreed = agreed.filter_map(|uri| self.declared(uri)).fold(0, u64::saturating_add);
        // The rules compare a count of these namespaces only if they are among those met.
        for count in self.counts.iter().filter(|it| self.set_type == SetType::Full && it.number > 0)
        {
            if output.is_agreed(&count.namespace) || kind_in_csv(&count.namespace).is_some() {
                self.met.entry(count.namespace.clone()).or_default();
            }
        }
        let mut totals = Totals::new();
        for kind in ObjectKind::ALL {
            let apart = self.count_substitutes(kind);
            let both = [namespace_of(kind), csv_namespace_of(kind)].map(|uri| self.declared(uri));
            if let Some(declared) = both.into_iter().flatten().reduce(u64::saturating_add) {
                totals.insert(kind.noun(), declared.saturating_add(apart));
            }
        }
        totals.extend(self.declared(POLICY).map(|total| (POLICY_TOTAL, total)));
        if self.set_type != SetType::Full && agreed > 0 {
            totals.insert(AGREED_TOTAL, agreed);
        }
        if !self.substitutes.is_empty() {
            totals.insert(SUBSTITUTE_TOTAL, self.substitutes.values().sum());
        }
        totals
    }

    /// A header may count substitutes under their own namespace, under that of their kind, or under
    /// both. Gives how many a full deposit has beside those that it counts for the kind.
    fn count_substitutes(&mut self, kind: ObjectKind) -> u64 {
        let base = namespace_of(kind);
        let mut apart = 0;
        for ((namespace, _), count) in
            self.substitutes.clone().into_iter().filter(|((_, own), _)| *own == kind)
        {
            if self.is_counted(&namespace) {
                self.count(&namespace, count);
                apart += count;
            } else {
                self.count(base, count);
            }
        }
        if apart == 0 || self.set_type != SetType::Full {
            return 0;
        }
        if self.declared(base) == Some(self.met.get(base).unwrap_or(&0) + apart) {
            self.count(base, apart);
            return 0;
        }
        apart
    }

    /// What the header declares, under the deposit's own URIs.
    pub fn declared_by_namespace(&self) -> BTreeMap<String, u64> {
        let counted: BTreeSet<_> = self.counts.iter().map(|count| &count.namespace).collect();
        let counted = counted.into_iter().filter(|namespace| *namespace != HEADER);
        counted.filter_map(|uri| Some((uri.clone(), self.declared(uri)?))).collect()
    }

    /// The totals for a report: what was counted in a full deposit, and what any other declares.
    pub fn totals_by_namespace(&self) -> BTreeMap<String, u64> {
        let mut totals = self.declared_by_namespace();
        if self.set_type == SetType::Full {
            for total in totals.values_mut() {
                *total = 0;
            }
            totals.extend(self.met.clone());
            totals.remove(HEADER);
        }
        totals
    }
}
