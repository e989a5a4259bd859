//! One walk over a deposit's objects: each is made to fit, judged and rendered.

use anyhow::Result;

use super::frame::{self, Totals};
use super::namespaces::{EPP_PARAMS, namespace_of};
use super::objects::{self, Preparer, Steps};
use super::rules::RuleChecker;
use super::{render, render_zone};
use crate::format::Job;
use crate::format::xml::Xml;
use crate::model::cell::Cell;
use crate::model::*;
use crate::snapshot::{KeySet, TldShare};
use crate::spool::Sorter;

/// What one walk has counted, and the deletions that it found.
pub struct WalkCounts {
    /// By kind.
    objects: [u64; 6],
    has_deletions: [bool; 6],
    /// Those that refer come before what they refer to.
    pub deletions: Sorter,
    pub deletion_bytes: usize,
    pub changes: Changes,
}

/// By kind, and in the order of the share's objects: whether each differs from the earlier deposits.
pub type Changes = [Vec<bool>; 6];

impl WalkCounts {
    fn new() -> Self {
        Self {
            objects: [0; 6],
            has_deletions: [false; 6],
            deletions: Sorter::new(&std::env::temp_dir()),
            deletion_bytes: 0,
            changes: Changes::default(),
        }
    }

    /// A registry that has no object of a kind mentions that kind nowhere.
    pub fn totals(&self, is_thin: bool) -> Totals {
        let is_listed = |kind: &ObjectKind| {
            matches!(kind, ObjectKind::Domain | ObjectKind::Registrar)
                || self.objects[*kind as usize] > 0
                || self.has_deletions[*kind as usize]
        };
        let kinds = ObjectKind::ALL
            .into_iter()
            .filter(is_listed)
            .map(|kind| (namespace_of(kind), self.objects[kind as usize]));
        kinds.chain((!is_thin).then_some((EPP_PARAMS, 1))).collect()
    }
}

/// Which of a deposit's two walks this is.
pub enum Pass<'a, 'f> {
    RuleChecker(&'a mut RuleChecker<'f>),
    /// The second walk, which needs only to know what exists and what has changed.
    Done(&'a KeySet, &'a Changes),
}

/// Shows the job every object that belongs in the deposit.
pub fn walk(job: &mut Job, share: &TldShare, header: &SetHeader, pass: Pass) -> Result<WalkCounts> {
    Walk { job, share, header, pass, xml: Xml::default(), tally: WalkCounts::new() }.all()
}

struct Walk<'a, 'j, 'w, 'f> {
    job: &'a mut Job<'j, 'w>,
    share: &'a TldShare<'a>,
    header: &'a SetHeader,
    pass: Pass<'a, 'f>,
    xml: Xml,
    tally: WalkCounts,
}

impl<'f> Walk<'_, '_, '_, 'f> {
    fn all(mut self) -> Result<WalkCounts> {
        let is_thin = self.header.set_type == SetType::Thin;
        self.section::<Registrar>(
            ObjectKind::Registrar,
            Steps {
                key: |it| &it.handle,
                provenance: |_| None,
                count: |_| 1,
                admit: |_| true,
                repair: |repairer, it| repairer.registrar(it),
                check: RuleChecker::registrar,
                render: render::registrar,
            },
        )?;
        if !is_thin {
            self.section::<IdnTable>(
                ObjectKind::IdnTable,
                Steps {
                    key: |it| &it.id,
                    provenance: |_| None,
                    count: |_| 1,
                    admit: |_| true,
                    repair: |repairer, it| repairer.idn_table(it),
                    check: RuleChecker::idn_table,
                    render: render_zone::idn_table,
                },
            )?;
            self.section::<Contact>(
                ObjectKind::Contact,
                Steps {
                    key: |it| &it.handle,
                    provenance: |it| Some(&mut it.provenance),
                    count: |_| 1,
                    admit: |_| true,
                    repair: |repairer, it| repairer.contact(it),
                    check: RuleChecker::contact,
                    render: render::contact,
                },
            )?;
            self.section::<Host>(
                ObjectKind::Host,
                Steps {
                    key: |it| &it.name,
                    provenance: |it| Some(&mut it.provenance),
                    count: |it| 1 + it.namesakes.len() as u64,
                    admit: |_| true,
                    repair: |repairer, it| repairer.host(it),
                    check: RuleChecker::host,
                    render: render::host,
                },
            )?;
        }
        let admit = if is_thin { thin } else { |_: &mut Domain| true };
        self.section::<Domain>(
            ObjectKind::Domain,
            Steps {
                key: |it| &it.name,
                provenance: |it| Some(&mut it.provenance),
                count: |_| 1,
                admit,
                repair: |repairer, it| repairer.domain(it),
                check: RuleChecker::domain,
                render: render::domain,
            },
        )?;
        if !is_thin {
            let admit = |it: &mut ReservedName| NameState::IN_DEPOSITS.contains(&it.state);
            self.section::<ReservedName>(
                ObjectKind::ReservedName,
                Steps {
                    key: |it| &it.name,
                    provenance: |_| None,
                    count: |_| 1,
                    admit,
                    repair: |repairer, it| repairer.reserved_name(it),
                    check: RuleChecker::reserved_name,
                    render: render_zone::reserved_name,
                },
            )?;
        }
        Ok(self.tally)
    }

    fn section<T: Object>(&mut self, kind: ObjectKind, steps: Steps<'f, T>) -> Result<()> {
        let Self { job, share, header, tally, .. } = self;
        let (steps, tld) = (&steps, &header.tld);
        match &mut self.pass {
            Pass::Done(known, changes) => {
                let preparer = Preparer { kind, steps, known, tld, share };
                objects::write(job, &preparer, &changes[kind as usize])
            }
            Pass::RuleChecker(rules) => {
                let known = &rules.known();
                job.comparison.begin(kind)?;
                let preparer = Preparer { kind, steps, known, tld, share };
                let changes = &mut tally.changes[kind as usize];
                tally.objects[kind as usize] = objects::judge(job, &preparer, rules, changes)?;
                self.end_section(kind)
            }
        }
    }

    fn end_section(&mut self, kind: ObjectKind) -> Result<()> {
        let is_wanted = self.job.outputs.iter().any(|output| !output.header.is_full());
        let (tally, mut row) = (&mut self.tally, Vec::new());
        self.job.comparison.end(&mut |id| {
            if !is_wanted {
                return Ok(());
            }
            frame::deletion(self.xml.clear(), kind, id);
            (tally.deletion_bytes, tally.has_deletions[kind as usize]) =
                (tally.deletion_bytes + self.xml.bytes.len(), true);
            row.clear();
            Cell::from(format!("{}{id}", 9 - kind as u8).as_str()).put(&mut row);
            Cell::Integer(kind as i64).put(&mut row);
            tally.deletions.push(&row)
        })
    }
}

/// Builds up what bulk registration data may say of a domain, so that nothing else gets in.
fn thin(domain: &mut Domain) -> bool {
    let Provenance { registrar, created_at, updated_at, created_by, updated_by, .. } =
        std::mem::take(&mut domain.provenance);
    *domain = Domain {
        expires_at: domain.expires_at,
        provenance: Provenance {
            registrar,
            created_at,
            updated_at,
            created_by,
            updated_by,
            ..Provenance::default()
        },
        unicode_name: domain.unicode_name.take(),
        statuses: domain.statuses.iter().map(|entry| entry.status.into()).collect(),
        unknown_statuses: std::mem::take(&mut domain.unknown_statuses),
        name_servers: std::mem::take(&mut domain.name_servers),
        ..Domain::new(domain.name.clone(), domain.roid.clone())
    };
    true
}
