//! What is left of an object once the documents of a chain are applied in turn.

use std::collections::HashMap;

use super::entry::{Entry, Row};
use super::records::{Action, Aliases, NAME_SERVERS, Record};
use crate::model::{ObjectKind, Text};

/// One chain, and what its hosts and registrars have taught about the objects that refer to them.
pub struct Overlay {
    /// The numbers of its documents, from the full one on.
    chain: Vec<usize>,
    /// Whether domains follow every renamed host, since they give their hosts by ROID.
    has_hosts_by_roid: bool,
    /// For each place in the chain: the old and the new name of each host that domains follow.
    renamed: Vec<HashMap<Text, Text>>,
    /// The key that each alias stands for, at the chain's end.
    keys: HashMap<(ObjectKind, Text), Text>,
}

/// The record that is in force, and the place in the chain of its document.
type State<'r> = Option<(usize, &'r Record)>;

impl Overlay {
    pub fn new(chain: Vec<usize>, has_hosts_by_roid: bool) -> Self {
        let renamed = vec![HashMap::new(); chain.len()];
        Self { chain, has_hosts_by_roid, renamed, keys: HashMap::new() }
    }

    /// `on_rename` is told the place and the new name, where a host goes on under another.
    fn state<'r>(
        &self,
        kind: ObjectKind,
        key: &str,
        records: &'r [Record],
        aliases: &[Aliases],
        mut on_rename: impl FnMut(usize, &Text),
    ) -> State<'r> {
        let mut state: State = None;
        for (place, document) in self.chain.iter().enumerate() {
            let find = |action| {
                records
                    .iter()
                    .find(|record| (record.document, record.action) == (*document, action))
            };
            let (deletion, new) = (find(Action::Delete), find(Action::Replace));
            if let Some((_, old)) = state {
                let aliases = &aliases[*document];
                let alias = (kind, old.alias.clone());
                let new_name = aliases.names.get(&alias).filter(|name| *name != key);
                // A deposit refers by name, so its domains follow only a name that it says nothing of.
                let is_followed = self.has_hosts_by_roid || deletion.or(new).is_none();
                if let Some(name) = new_name.filter(|_| is_followed) {
                    on_rename(place, name);
                }
                if deletion.is_some() || new_name.is_some() || aliases.deleted.contains(&alias) {
                    state = None;
                }
            }
            state = new.map(|record| (place, record)).or(state);
        }
        state
    }

    /// Notes what the records of a host or a registrar mean for others. `by_alias` says whether
    /// anything refers to that kind by an alias.
    pub fn learn(
        &mut self,
        kind: ObjectKind,
        key: &str,
        records: &[Record],
        aliases: &[Aliases],
        by_alias: bool,
    ) {
        let mut renames = Vec::new();
        let on_rename = |place, name: &Text| renames.push((place, name.clone()));
        let state = self.state(kind, key, records, aliases, on_rename);
        for (place, name) in renames {
            self.renamed[place].insert(key.into(), name);
        }
        let Some((_, record)) = state.filter(|_| by_alias) else { return };
        let further = records
            .iter()
            .filter(|other| (other.document, other.action) == (record.document, Action::Extend));
        let namesakes = further.flat_map(|other| Row::all_of(kind, &other.rows));
        let roids = namesakes.filter_map(|row| row.text("roid").map(Text::from));
        for alias in roids.chain([record.alias.clone()]) {
            self.keys.insert((kind, alias), key.into());
        }
    }

    /// The object at the end of the chain, if it is there then.
    pub fn entry(
        &self,
        kind: ObjectKind,
        key: &str,
        records: &[Record],
        aliases: &[Aliases],
    ) -> Option<Entry> {
        let (place, own) = self.state(kind, key, records, aliases, |_, _| ())?;
        let key_of = |kind, alias: &str| self.keys.get(&(kind, alias.into())).map(Text::as_str);
        let mut rows = Vec::new();
        let further = records.iter().filter(|other| {
            other.document == own.document
                && matches!(other.action, Action::Extend | Action::ExtendByRoid)
        });
        for record in [own].into_iter().chain(further) {
            for mut row in Row::all_of(kind, &record.rows) {
                row.replace("registrar", |alias| key_of(ObjectKind::Registrar, alias));
                if record.action == Action::ExtendByRoid {
                    row.replace("host", |roid| key_of(ObjectKind::Host, roid));
                    if rows.iter().any(|other| row.is_same(other)) {
                        continue;
                    }
                } else if row.relation.name == NAME_SERVERS
                    && row.get("is_attribute").is_none_or(|it| *it == false)
                {
                    for renamed in &self.renamed[place + 1..] {
                        row.replace("host", |old| renamed.get(old).map(Text::as_str));
                    }
                }
                rows.push(row);
            }
        }
        let index = |row: &Row| kind.relations().iter().position(|it| it.name == row.relation.name);
        rows.sort_by_key(|row| (index(row), row.position));
        Some(Entry { kind, name: key.to_owned(), rows })
    }
}
