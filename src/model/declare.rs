//! The macros with which the model is declared: `string_enum!`, `record!` and `object!`.

/// Declares an enum that is stored as a word, and read in any letter case. With `loosely`, a database
/// may also part the word with spaces, hyphens or underscores, or use a synonym that follows a `|`.
macro_rules! string_enum {
    ($(#[$meta:meta])* $name:ident, $expected:literal $(, $loosely:ident)?
     { $($(#[$doc:meta])* $variant:ident = $word:literal $(| $synonym:literal)*),+ $(,)? }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum $name { $($(#[$doc])* $variant),+ }

        impl $name {
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            pub fn word(self) -> &'static str {
                match self { $(Self::$variant => $word),+ }
            }
        }

        impl $crate::model::Value for $name {
            const TYPE: $crate::model::Type = $crate::model::Type::Text;
            const EXPECTED: &str = $expected;

            fn from_text(text: &str) -> Option<Self> {
                let text = text.trim_ascii();
                Self::ALL.iter().copied().find(|value| value.word().eq_ignore_ascii_case(text))
            }

            fn from_column(text: &str) -> Option<Self> {
                const WORDS: &[($name, &str)] =
                    &[$(($name::$variant, $word), $(($name::$variant, $synonym),)*)+];
                let is_loose = !stringify!($($loosely)?).is_empty();
                let is_meant =
                    |word| is_loose && $crate::model::relation::is_spelling_of(word, text);
                Self::from_text(text).or_else(|| {
                    let (value, _) = WORDS.iter().find(|(_, word)| is_meant(word))?;
                    Some(*value)
                })
            }

            fn as_word(&self) -> Option<&'static str> {
                Some(self.word())
            }

            fn put(&self, row: &mut Vec<u8>) {
                $crate::model::cell::Cell::Text(self.word().as_bytes()).put(row);
            }
        }
    };
}

/// Adds the columns of one field to a list, with the field's mark.
macro_rules! add_columns {
    ($columns:expr, $field:ident: $type:ty) => {
        <$type>::columns(stringify!($field), $columns)
    };
    ($columns:expr, $field:ident: $type:ty => $mark:ident $(($($marked:ident),+))?) => {{
        let mut added = Vec::new();
        <$type>::columns(stringify!($field), &mut added);
        let named: &[&str] = &[$($(stringify!($marked)),+)?];
        $crate::model::relation::mark_columns(&mut added, $crate::model::ColumnMark::$mark, named);
        Vec::append($columns, &mut added);
    }};
}

/// The mark of a relation, if its declaration has one.
macro_rules! relation_mark {
    () => {
        None
    };
    ($mark:ident) => {
        Some($crate::model::RelationMark::$mark)
    };
}

/// Declares a struct whose fields are columns of the same names. A field that is itself a
/// record stands for all of that record's columns.
///
/// `field: Type => Essential` gives a column a [`ColumnMark`](super::ColumnMark). For a field that is
/// a record, `=> Essential(one, another)` marks those of its columns, and only in this place.
macro_rules! record {
    ($(#[$meta:meta])* $name:ident {
        $($(#[$doc:meta])* $field:ident: $type:ty $(=> $mark:ident $(($($marked:ident),+))?)?),+
        $(,)?
    }) => {
        $(#[$meta])*
        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub struct $name { $($(#[$doc])* pub $field: $type),+ }

        impl $crate::model::relation::Fields for $name {
            fn columns(_: &'static str, out: &mut Vec<$crate::model::Column>) {
                $(add_columns!(out, $field: $type $(=> $mark $(($($marked),+))?)?);)+
            }

            #[inline]
            fn read(
                _: &'static str,
                row: &mut $crate::model::relation::RowReader,
            ) -> Result<Self, String> {
                Ok(Self { $($field: <$type>::read(stringify!($field), row)?),+ })
            }

            fn write(&self, row: &mut Vec<u8>) {
                $(self.$field.write(row);)+
            }

            #[inline]
            fn describe(&self, row: &mut $crate::model::Presence) {
                $(self.$field.describe(row);)+
            }
        }
    };
}

/// Declares an [`Object`]: its key and required columns, its other columns, and a list for each
/// further relation. The first column of those relations is named after the object's own.
///
/// Columns are marked as in `record!`, and `=> Essential` after a list gives its relation a
/// [`RelationMark`](super::RelationMark).
macro_rules! object {
    ($(#[$meta:meta])* $name:ident in $table:literal
     ($key:ident: $key_type:ty $(, $required:ident: $required_type:ty)*)
     { $($(#[$doc:meta])* $field:ident: $type:ty $(=> $mark:ident $(($($marked:ident),+))?)?,)* }
     { $($list:ident: $item:ty = $origin:ident $child:literal $(=> $list_mark:ident)?,)* }) => {
        $(#[$meta])*
        #[derive(Clone, Debug, PartialEq)]
        pub struct $name {
            pub $key: $key_type,
            $(pub $required: $required_type,)*
            $($(#[$doc])* pub $field: $type,)*
            $(pub $list: Vec<$item>,)*
            /// The words in its status relation that are no EPP status.
            pub unknown_statuses: Vec<$crate::model::Text>,
        }

        impl $name {
            /// An object of which only the key, and what is required, is known yet.
            #[allow(dead_code, reason = "some objects are only ever made whole")]
            pub fn new($key: $key_type $(, $required: $required_type)*) -> Self {
                Self {
                    $key,
                    $($required,)*
                    $($field: Default::default(),)*
                    $($list: Vec::new(),)*
                    unknown_statuses: Vec::new(),
                }
            }
        }

        // An object with no lists leaves some of the parameters unused.
        #[allow(unused_variables, unused_mut, unused_assignments)]
        impl $crate::model::Object for $name {
            fn relations() -> &'static [$crate::model::Relation] {
                use $crate::model::{Origin, Relation};
                static ALL: std::sync::LazyLock<Vec<Relation>> = std::sync::LazyLock::new(|| {
                    let mut columns = Vec::new();
                    <$key_type>::columns(stringify!($key), &mut columns);
                    $(<$required_type>::columns(stringify!($required), &mut columns);)*
                    $(add_columns!(&mut columns, $field: $type $(=> $mark $(($($marked),+))?)?);)*
                    let origin = Origin::Deposit;
                    vec![Relation { name: $table, columns, origin, mark: None }, $({
                        let mut columns = Vec::new();
                        <$key_type>::columns($table, &mut columns);
                        <$item>::columns("", &mut columns);
                        let mark = relation_mark!($($list_mark)?);
                        Relation { name: $child, columns, origin: Origin::$origin, mark }
                    }),*]
                });
                &ALL
            }

            fn read(row: &mut $crate::model::relation::RowReader) -> Result<Self, String> {
                Ok(Self {
                    $key: <$key_type>::read(stringify!($key), row)?,
                    $($required: <$required_type>::read(stringify!($required), row)?,)*
                    $($field: <$type>::read(stringify!($field), row)?,)*
                    $($list: Vec::new(),)*
                    unknown_statuses: Vec::new(),
                })
            }

            fn reread(
                &mut self,
                row: &mut $crate::model::relation::RowReader,
            ) -> Result<(), String> {
                self.$key = <$key_type>::read(stringify!($key), row)?;
                $(self.$required = <$required_type>::read(stringify!($required), row)?;)*
                $(self.$field = <$type>::read(stringify!($field), row)?;)*
                $(self.$list.clear();)*
                self.unknown_statuses.clear();
                Ok(())
            }

            fn attach(
                &mut self,
                relation: usize,
                row: &mut $crate::model::relation::RowReader,
            ) -> Result<(), String> {
                let mut index = 0;
                $(
                    index += 1;
                    if index == relation {
                        self.$list.push(<$item>::read("", row)?);
                    }
                )*
                Ok(())
            }

            fn add_unknown_status(&mut self, word: $crate::model::Text) {
                self.unknown_statuses.push(word);
                self.unknown_statuses.sort_unstable();
            }

            #[inline]
            fn describe(&self, mut each: impl FnMut(usize, $crate::model::Presence)) {
                let mut key = $crate::model::Presence::default();
                self.$key.describe(&mut key);
                let mut index = 0;
                let mut row = key;
                $(self.$required.describe(&mut row);)*
                $(self.$field.describe(&mut row);)*
                each(index, row);
                $(
                    index += 1;
                    for item in &self.$list {
                        row = key;
                        item.describe(&mut row);
                        each(index, row);
                    }
                )*
            }

            fn normalize(&mut self, doubled: &mut dyn FnMut(&str)) {
                $(if self.$list.len() > 1 {
                    let rows = self.$list.len();
                    self.$list.sort_unstable();
                    self.$list.dedup();
                    if self.$list.len() < rows {
                        doubled($child);
                    }
                })*
            }

            fn write(&self, row: &mut Vec<u8>, each: &mut dyn FnMut(usize, &[u8])) {
                row.clear();
                self.$key.write(row);
                let key_length = row.len();
                $(self.$required.write(row);)*
                $(self.$field.write(row);)*
                let mut index = 0;
                each(index, row);
                $(
                    index += 1;
                    for item in &self.$list {
                        row.truncate(key_length);
                        item.write(row);
                        each(index, row);
                    }
                )*
            }
        }
    };
}
