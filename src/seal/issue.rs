//! The names of a set's later issues in an archive, where no file is ever replaced.
//!
//! The first has the names under which it was sent. Each file of the next ends in `.issue-2`, and
//! so on. Layouts read past that ending, so any issue opens where it lies.

const ENDING: &str = ".issue-";

/// The name of a file or a set in one issue, counted from 1.
pub fn name(sent: &str, number: u32) -> String {
    if number > 1 { format!("{sent}{ENDING}{number}") } else { sent.to_owned() }
}

/// The name under which a file was sent, and the number of its issue.
pub fn split(stored: &str) -> (&str, u32) {
    let parts = stored.rsplit_once(ENDING).and_then(|(sent, number)| {
        let number = number.parse().ok()?;
        (name(sent, number) == stored).then_some((sent, number))
    });
    parts.unwrap_or((stored, 1))
}

#[test]
fn only_the_ending_that_we_write_is_taken_off() {
    assert_eq!(split("wf261220.pgp.issue-12"), ("wf261220.pgp", 12));
    for other in ["wf261220.pgp", "a.issue-1", "a.issue-02", "a.issue-+2", "a.issue-2.pgp"] {
        assert_eq!(split(other), (other, 1));
    }
}
