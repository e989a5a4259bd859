//! A snapshot dealt out among many TLDs in one reading, so that each feed reads only its own rows.
//!
//! Names go by their suffixes. Hosts and contacts go by a join with the domains that refer to them
//! and with their zone lists, which is sorted on disk. One that no TLD has is stored once. Registrars
//! and IDN tables are few, and stay in the snapshot.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use anyhow::Result;

use super::file::Snapshot;
use super::key_set::KeySet;
use super::reference_columns::ReferenceColumns;
use super::share::{dotted_suffixes, knows_offers, listed_zone, other_zone};
use crate::model::cell::{Cell, Cells, key, put_length, take_length};
use crate::model::{
    self, Contact, Dataset, Domain, DomainName, Host, Object, ObjectKind, Origin, Relation,
    ReservedName, Rows, Zone,
};
use crate::spool::{Bucket, BucketFile, BucketWriter, Sorter};

/// The bucket of rows that every TLD needs: the registrars' own contacts, rows with no key, and the
/// unused hosts of a TLD that has no domain.
const COMMON: usize = 0;
/// The bucket of hosts and contacts that nothing uses.
const UNUSED: usize = 1;
/// No bucket. Among an object's users, it stands for a TLD that has no feed.
const UNFED: usize = 2;
/// The TLDs' buckets begin here.
const FIRST: usize = 3;

/// The rows of a snapshot by TLD, in a temporary file.
pub struct Partition {
    tlds: Tlds,
    file: BucketFile,
    /// By relation, for those that were dealt out.
    buckets: HashMap<&'static str, Vec<Bucket>>,
    /// Which of the objects that every TLD is given are referred to by anything.
    used: KeySet,
    /// Each suffix of a domain's name, down to the depth of the deepest TLD.
    zones: BTreeSet<Vec<u8>>,
}

/// The bucket of each TLD.
struct Tlds {
    buckets: HashMap<Vec<u8>, usize>,
    /// Those of more than one label.
    deep: Vec<(DomainName, usize)>,
    depth: usize,
}

impl Tlds {
    /// TLDs may lie within each other.
    fn covering(&self, name: &[u8]) -> impl Iterator<Item = usize> {
        dotted_suffixes(name)
            .take(self.depth)
            .filter_map(|zone| self.buckets.get(&zone[1..]).copied())
    }
}

/// What is done with the rows of a relation, besides noting what they refer to.
#[derive(Clone, Copy, PartialEq)]
enum Handling {
    /// They are written to buckets.
    Deal,
    NoteOnly,
}

/// Makes a [`Partition`].
struct Dealer<'a> {
    snapshot: &'a Snapshot,
    partition: Partition,
    writer: BucketWriter,
    /// For hosts and for contacts: each key that is referred to, with a bucket of what refers.
    users: [Sorter; 2],
}

impl Partition {
    /// Its temporary files lie in `folder`.
    pub fn build(snapshot: &Snapshot, tlds: &BTreeSet<DomainName>, folder: &Path) -> Result<Self> {
        let numbered = || tlds.iter().zip(FIRST..);
        let (writer, file) = BucketWriter::create(folder, FIRST + tlds.len())?;
        let tlds = Tlds {
            buckets: numbered().map(|(tld, at)| (tld.as_bytes().to_vec(), at)).collect(),
            deep: numbered()
                .filter(|(tld, _)| tld.contains('.'))
                .map(|(tld, at)| (tld.clone(), at))
                .collect(),
            depth: tlds.iter().map(|tld| tld.split('.').count()).max().unwrap_or(1),
        };
        let partition = Self {
            tlds,
            file,
            buckets: HashMap::new(),
            used: KeySet::default(),
            zones: BTreeSet::new(),
        };
        let users = [Sorter::new(folder), Sorter::new(folder)];
        Dealer { snapshot, partition, writer, users }.deal(folder)
    }

    /// All that a feed of the TLD can need of the `snapshot`, or none if that was not dealt a part.
    /// Without `has_unused`, it lacks the hosts and contacts that nothing refers to.
    pub fn part<'a>(
        &'a self,
        snapshot: &'a Snapshot,
        tld: &DomainName,
        has_unused: bool,
    ) -> Option<impl Dataset + use<'a>> {
        let own = *self.tlds.buckets.get(tld.as_bytes())?;
        let is_other = |zone: &Vec<u8>| {
            other_zone(tld, zone).is_some_and(|other| other[1..] != *tld.as_bytes())
        };
        let buckets = if has_unused { vec![own, COMMON, UNUSED] } else { vec![own, COMMON] };
        Some(TldPart {
            partition: self,
            snapshot,
            buckets,
            has_other_tlds: self.zones.iter().any(is_other),
        })
    }

    /// Adds the buckets of a host that no domain uses: each TLD's, unless it lies in another TLD.
    fn unused_host(&self, name: &[u8], buckets: &mut Vec<usize>) {
        let is_foreign = |zone: Option<&[u8]>| zone.is_some_and(|zone| self.zones.contains(zone));
        let deep = self.tlds.deep.iter().filter(|(tld, _)| !is_foreign(other_zone(tld, name)));
        if is_foreign(dotted_suffixes(name).next()) {
            buckets.extend(deep.map(|(_, at)| at));
        } else {
            // A deeper zone has domains only where its last label has, so no TLD excludes it.
            *buckets = vec![UNUSED];
        }
    }
}

impl Dealer<'_> {
    fn deal(mut self, folder: &Path) -> Result<Partition> {
        let snapshot = self.snapshot;
        let present = |relations: &'static [Relation]| {
            relations.iter().filter(|relation| snapshot.has(&[relation]))
        };
        for relation in present(Domain::relations()).chain(present(ReservedName::relations())) {
            self.deal_names(relation)?;
        }
        for relation in present(Zone::relations()) {
            let tlds = &self.partition.tlds.buckets;
            let mut rows = snapshot.rows(relation)?;
            while let Some(row) = rows.row() {
                let bucket = if key(row).is_empty() { Some(&COMMON) } else { tlds.get(key(row)) };
                if let Some(bucket) = bucket {
                    self.writer.push(*bucket, row)?;
                }
                rows.advance()?;
            }
            self.partition.buckets.insert(relation.name, self.writer.finish()?);
        }
        if let Some(links) =
            model::relation("registrar_contact").filter(|links| snapshot.has(&[links]))
        {
            self.deal_rows(links, Handling::NoteOnly, |_, _, buckets| {
                buckets.push(COMMON);
                Ok(())
            })?;
        }
        for (at, relations) in [Host::relations(), Contact::relations()].into_iter().enumerate() {
            let mut users = std::mem::replace(&mut self.users[at], Sorter::new(folder));
            for list in present(relations).filter(|relation| relation.holds_zones()) {
                self.add_listed(list, &mut users)?;
            }
            let (joined, file) = self.join(users, folder)?;
            for relation in present(relations) {
                self.deal_shared(relation, &mut *file.rows(&joined)?)?;
            }
        }
        Ok(self.partition)
    }

    fn deal_names(&mut self, relation: &'static Relation) -> Result<()> {
        let mut last = Vec::new();
        let mut own = Vec::new();
        self.deal_rows(relation, Handling::Deal, |partition, name, buckets| {
            let Partition { tlds, zones, .. } = partition;
            let suffix = dotted_suffixes(name).take(tlds.depth).last().unwrap_or_default();
            if suffix != last {
                suffix.clone_into(&mut last);
                own.clear();
                own.extend(tlds.covering(name));
                if relation.name == Domain::own().name && !zones.contains(suffix) {
                    zones.extend(dotted_suffixes(suffix).map(<[u8]>::to_vec));
                }
            }
            buckets.extend(if name.is_empty() { &[COMMON][..] } else { &own });
            Ok(())
        })
    }

    /// Counts each TLD that a zone list names among the `users` of its row's object.
    fn add_listed(&self, list: &Relation, users: &mut Sorter) -> Result<()> {
        let mut rows = self.snapshot.rows(list)?;
        let mut pair = Vec::new();
        while let Some(mut cells) = rows.row().map(Cells) {
            let key = cells.take().bytes();
            if let Some(zone) = listed_zone(cells) {
                let name = format!(".{zone}");
                // The one that has no feed keeps the object from being taken for unused.
                for bucket in self.partition.tlds.covering(name.as_bytes()).chain([UNFED]) {
                    users.push(user_row(key, bucket, &mut pair))?;
                }
            }
            rows.advance()?;
        }
        Ok(())
    }

    /// One row for each key that is referred to, with the buckets of its users.
    fn join(&mut self, users: Sorter, folder: &Path) -> Result<(Vec<Bucket>, BucketFile)> {
        let (mut writer, file) = BucketWriter::create(folder, 1)?;
        let mut row = Vec::new();
        let add = |buckets: &mut BTreeSet<usize>, mut cells: Cells| {
            buckets.extend(take_length(&mut cells.0));
        };
        users.groups(add, |key, buckets| {
            // A registrar's own contact is in every part, and in the deposits of those who use it.
            if buckets.contains(&COMMON) && buckets.len() > 1 {
                self.partition.used.add(ObjectKind::Contact, key);
            }
            row.clear();
            Cell::Text(key).put(&mut row);
            let kept = if buckets.contains(&COMMON) { 1 } else { buckets.len() };
            for bucket in buckets.into_iter().take(kept) {
                put_length(bucket, &mut row);
            }
            writer.push(0, &row)
        })?;
        Ok((writer.finish()?, file))
    }

    fn deal_shared(&mut self, relation: &'static Relation, joined: &mut dyn Rows) -> Result<()> {
        let is_host = model::kind_of(relation.name).is_some_and(|own| own.name == Host::own().name);
        self.deal_rows(relation, Handling::Deal, |partition, own, buckets| {
            while joined.row().is_some_and(|row| key(row) < own) {
                joined.advance()?;
            }
            match joined.row().filter(|row| key(row) == own).map(Cells) {
                Some(mut users) => {
                    users.take();
                    buckets.extend(std::iter::from_fn(|| take_length(&mut users.0)));
                    buckets.retain(|bucket| *bucket != UNFED);
                }
                None if own.is_empty() => buckets.push(COMMON),
                None if is_host => partition.unused_host(own, buckets),
                None => buckets.push(UNUSED),
            }
            if is_host && buckets[..] == [UNUSED] {
                if partition.tlds.covering(own).next().is_some() {
                    *buckets = vec![COMMON];
                }
            } else if is_host {
                buckets.extend(partition.tlds.covering(own));
                buckets.sort_unstable();
                buckets.dedup();
            }
            Ok(())
        })
    }

    /// Notes what each row refers to, and if the relation is dealt, writes it to the buckets that
    /// `choose` gives for its key.
    fn deal_rows(
        &mut self,
        relation: &'static Relation,
        handling: Handling,
        mut choose: impl FnMut(&mut Partition, &[u8], &mut Vec<usize>) -> Result<()>,
    ) -> Result<()> {
        let Self { snapshot, partition, writer, users } = self;
        let is_dealt = handling == Handling::Deal;
        let columns = ReferenceColumns::of(relation)
            .filter(|_| relation.origin == Origin::Deposit || !is_dealt);
        let knows_offers = knows_offers(*snapshot);
        let mut rows = snapshot.rows(relation)?;
        let mut buckets = Vec::new();
        let mut pair = Vec::new();
        let mut outcome = Ok(());
        while let Some(row) = rows.row() {
            buckets.clear();
            choose(partition, key(row), &mut buckets)?;
            if is_dealt {
                for bucket in &buckets {
                    writer.push(*bucket, row)?;
                }
                // A domain with no name is no TLD's.
                buckets.retain(|bucket| *bucket != COMMON);
            }
            let note = |kind, target: &[u8]| match kind {
                ObjectKind::Host | ObjectKind::Contact => {
                    for bucket in if buckets.is_empty() { &[UNFED][..] } else { &buckets } {
                        let row = user_row(target, *bucket, &mut pair);
                        if let Err(error) =
                            users[usize::from(kind == ObjectKind::Contact)].push(row)
                        {
                            outcome = Err(error);
                        }
                    }
                }
                ObjectKind::IdnTable if !knows_offers => {}
                _ => partition.used.add(kind, target),
            };
            if let Some(columns) = &columns {
                columns.each(row, note);
            }
            std::mem::replace(&mut outcome, Ok(()))?;
            rows.advance()?;
        }
        if is_dealt {
            partition.buckets.insert(relation.name, writer.finish()?);
        }
        Ok(())
    }
}

/// Makes `row` say that the object of `key` is used in `bucket`.
fn user_row<'a>(key: &[u8], bucket: usize, row: &'a mut Vec<u8>) -> &'a [u8] {
    row.clear();
    Cell::Text(key).put(row);
    put_length(bucket, row);
    row
}

/// What one TLD's feeds read in place of the snapshot.
struct TldPart<'a> {
    partition: &'a Partition,
    snapshot: &'a Snapshot,
    buckets: Vec<usize>,
    has_other_tlds: bool,
}

impl Dataset for TldPart<'_> {
    fn rows(&self, relation: &Relation) -> Result<Box<dyn Rows + '_>> {
        match self.partition.buckets.get(relation.name) {
            Some(all) => self.partition.file.rows(self.buckets.iter().map(|at| &all[*at])),
            None => self.snapshot.rows(relation),
        }
    }

    fn count(&self, relation: &Relation) -> u64 {
        match self.partition.buckets.get(relation.name) {
            Some(all) => self.buckets.iter().map(|at| all[*at].rows).sum(),
            None => self.snapshot.count(relation),
        }
    }

    fn has_other_tlds(&self) -> bool {
        self.has_other_tlds
    }

    fn is_used_anywhere(&self, kind: ObjectKind, key: &[u8]) -> bool {
        self.partition.used.has(kind, key)
    }
}
