//! What the guard, the census and the look-ups need to know of a column or a relation besides its
//! type. Each mark is declared with what it describes, after a `=>`.

/// Something that is true of a column. A column may have several.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ColumnMark {
    /// Nearly every object has a value, so losing all of them is an accident however few they are.
    Essential,
    /// It has a value only while some passing state lasts, so the census does not count it.
    Transient,
    /// It says what must be withheld. If it were lost, that would read as no request for privacy.
    Privacy,
    /// It holds the time of a change that has been made, and never one that is still to come.
    ChangeTime,
}

/// What is to be expected of the rows of a relation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RelationMark {
    /// Nearly every object has a row, so losing all of them is an accident however few they are.
    Essential,
    /// Rows come and go by nature, so the census counts neither them nor their columns.
    Transient,
    /// A row is only the sum of its columns, so the census counts those and not the rows.
    Details,
}
