//! Reading a view's definition, in the form in which the server gives it back: every name is in
//! backticks, and every table has its database.

/// A table or view: its database and its name.
pub type TableName = (String, String);

/// The text of a view, as names and what lies between them.
pub struct Definition(Vec<Name>);

/// A name of one or more parts, such as `database`.`table`.
struct Name {
    before: String,
    parts: Vec<String>,
}

impl Definition {
    pub fn parse(text: &str) -> Self {
        let (mut names, mut before) = (Vec::<Name>::new(), String::new());
        let mut characters = text.chars().peekable();
        while let Some(character) = characters.next() {
            if character != '`' && character != '\'' {
                before.push(character);
                continue;
            }
            let mut quoted = String::new();
            while let Some(next) = characters.next() {
                match next {
                    '\\' if character == '\'' => quoted.extend(characters.next()),
                    _ if next == character && characters.next_if_eq(&character).is_none() => break,
                    _ => quoted.push(next),
                }
            }
            match names.last_mut() {
                _ if character == '\'' => before.push_str("''"),
                Some(last) if before == "." => {
                    last.parts.push(quoted);
                    before.clear();
                }
                _ => names.push(Name { before: std::mem::take(&mut before), parts: vec![quoted] }),
            }
        }
        Self(names)
    }

    /// Each table or view that it reads, with its alias.
    fn sources(&self) -> impl Iterator<Item = (TableName, Option<&str>)> {
        let alias = |at: usize| match self.0.get(at) {
            Some(Name { before, parts }) if matches!(&**before, " " | ") ") && parts.len() == 1 => {
                Some(parts[0].as_str())
            }
            _ => None,
        };
        self.0.iter().enumerate().filter_map(move |(at, name)| {
            let [database, table] = &name.parts[..] else { return None };
            let word = name.before.trim_end_matches([' ', '(']);
            // `trim(… from …)` has a column after that word too.
            let is_column = (0..self.0.len()).any(|at| alias(at) == Some(database));
            let follows_from = word.ends_with(" from") || word.ends_with("join");
            (follows_from && !is_column).then(|| ((database.clone(), table.clone()), alias(at + 1)))
        })
    }

    pub fn tables(&self) -> Vec<TableName> {
        self.sources().map(|(table, _)| table).collect()
    }

    /// The columns that it gives unchanged under the name `key`, and those that it joins on.
    pub fn search_columns(&self, key: &str) -> Vec<(TableName, String)> {
        let mut columns = Vec::new();
        for pair in self.0.windows(2) {
            match pair[1].before.as_str() {
                " AS " if pair[1].parts == [key] => columns.push(&pair[0]),
                " = " => columns.extend(pair),
                _ => {}
            }
        }
        let resolve = |name: &Name| match &name.parts[..] {
            [database, table, column] => Some(((database.clone(), table.clone()), column.clone())),
            [alias, column] => {
                let (table, _) = self.sources().find(|(_, own)| *own == Some(alias))?;
                Some((table, column.clone()))
            }
            _ => None,
        };
        columns.into_iter().filter_map(resolve).collect()
    }
}
