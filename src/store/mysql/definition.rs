//! Reading a view's definition, in the form in which the server gives it back.
//!
//! There every table has its database, and a name that is also a keyword is in backticks. Other
//! names are too, unless the view was made under `sql_quote_show_create = 0`.

use std::iter::Peekable;
use std::str::Chars;

/// A table or view: its database and its name.
pub type TableName = (String, String);

/// The text of a view.
pub struct Definition(Vec<Token>);

#[derive(PartialEq)]
enum Token {
    /// A keyword or a name, in one part and without backticks.
    Word(String),
    /// A name in backticks, or of several parts, such as `database`.`table`.
    Name(Vec<String>),
    Text,
    Symbol(char),
}

impl Token {
    fn is_keyword(&self, keyword: &str) -> bool {
        matches!(self, Self::Word(word) if word.eq_ignore_ascii_case(keyword))
    }

    /// Its parts, if it can be a name.
    fn parts(&self) -> &[String] {
        match self {
            Self::Word(word) => std::slice::from_ref(word),
            Self::Name(parts) => parts,
            Self::Text | Self::Symbol(_) => &[],
        }
    }
}

impl Definition {
    /// Takes any text. What it does not understand names no table.
    pub fn parse(text: &str) -> Self {
        let mut tokens = Vec::new();
        let mut characters = text.chars().peekable();
        while let Some(&character) = characters.peek() {
            if character == '`' || is_in_word(character) {
                tokens.push(name(&mut characters));
            } else if character == '\'' {
                quoted(&mut characters);
                tokens.push(Token::Text);
            } else {
                characters.next();
                if !character.is_whitespace() {
                    tokens.push(Token::Symbol(character));
                }
            }
        }
        Self(tokens)
    }

    /// Each table or view that it reads, with the token after it, which may be its alias.
    fn sources(&self) -> Vec<(TableName, Option<&Token>)> {
        let mut sources = Vec::new();
        // For each open parenthesis, whether it holds a query. In `trim(… from …)` it does not.
        let mut is_query = vec![false];
        let mut expects_table = false;
        for (at, token) in self.0.iter().enumerate() {
            match token {
                Token::Symbol('(') => {
                    is_query.push(false);
                    continue;
                }
                Token::Symbol(')') => {
                    is_query.pop();
                }
                Token::Name(parts) if expects_table => {
                    if let [database, table] = &parts[..] {
                        sources.push(((database.clone(), table.clone()), self.0.get(at + 1)));
                    }
                }
                _ if token.is_keyword("select") => {
                    is_query.pop();
                    is_query.push(true);
                }
                _ => {}
            }
            expects_table = token.is_keyword("from") && is_query.last() == Some(&true)
                || token.is_keyword("join")
                || token.is_keyword("straight_join") && !self.follows_select(at);
        }
        sources
    }

    /// Whether a token is among the options of a `select`, and so before its first column.
    fn follows_select(&self, at: usize) -> bool {
        self.0[..at].last().is_some_and(|token| token.is_keyword("select"))
    }

    /// The tables and views that it names.
    pub fn tables(&self) -> Vec<TableName> {
        self.sources().into_iter().map(|(table, _)| table).collect()
    }

    /// The stored functions that it calls, as far as their names differ from built-in ones by
    /// their backticks or their database.
    pub fn functions(&self) -> Vec<String> {
        let mut functions = Vec::new();
        for (at, pair) in self.0.windows(2).enumerate() {
            if let [Token::Name(parts), Token::Symbol('(')] = pair
                && !self.lists_columns(at + 1)
            {
                functions.push(parts.join("."));
            }
        }
        functions
    }

    /// Whether a parenthesis is that of `with name(columns) as (…)`.
    fn lists_columns(&self, open: usize) -> bool {
        let mut rest = self.0[open..].iter().skip_while(|token| **token != Token::Symbol(')'));
        rest.nth(1).is_some_and(|token| token.is_keyword("as"))
            && rest.next() == Some(&Token::Symbol('('))
    }

    /// The columns that it gives unchanged under the name `key`, and those that it joins on.
    pub fn search_columns(&self, key: &str) -> Vec<(TableName, String)> {
        let mut columns = Vec::new();
        for tokens in self.0.windows(3) {
            let [before, middle, after] = tokens else { continue };
            if middle.is_keyword("as") && after.parts() == [key] {
                columns.push(before);
            } else if *middle == Token::Symbol('=') && [before, after].map(is_column) == [true; 2] {
                columns.extend([before, after]);
            }
        }
        let sources = self.sources();
        let resolve = |name: &Token| match name.parts() {
            [database, table, column] => Some(((database.clone(), table.clone()), column.clone())),
            [alias, column] => {
                let has_alias = |next: &Token| next.parts() == std::slice::from_ref(alias);
                let (table, _) = sources.iter().find(|(_, next)| next.is_some_and(has_alias))?;
                Some((table.clone(), column.clone()))
            }
            _ => None,
        };
        columns.into_iter().filter_map(resolve).collect()
    }
}

fn is_column(token: &Token) -> bool {
    token.parts().len() > 1
}

fn is_in_word(character: char) -> bool {
    character.is_ascii_alphanumeric() || "_$".contains(character) || !character.is_ascii()
}

/// Reads a word, or a name with all of its parts.
fn name(characters: &mut Peekable<Chars>) -> Token {
    let mut parts = Vec::new();
    let mut is_quoted = false;
    loop {
        if characters.peek() == Some(&'`') {
            is_quoted = true;
            parts.push(quoted(characters));
        } else {
            parts.push(
                std::iter::from_fn(|| characters.next_if(|next| is_in_word(*next))).collect(),
            );
        }
        if characters.next_if_eq(&'.').is_none() {
            break;
        }
    }
    if parts.len() == 1 && !is_quoted { Token::Word(parts.remove(0)) } else { Token::Name(parts) }
}

/// Reads from one quotation mark or backtick to its match, and gives what lies between.
fn quoted(characters: &mut Peekable<Chars>) -> String {
    let mark = characters.next();
    let mut content = String::new();
    while let Some(next) = characters.next() {
        if next == '\\' && mark == Some('\'') {
            content.extend(characters.next());
        } else if Some(next) == mark && characters.next_if_eq(&next).is_none() {
            break;
        } else {
            content.push(next);
        }
    }
    content
}
