//! Which losses `--confirm-deletions` stands for. No I/O.

use chrono::NaiveDate;

use crate::publish::ledger::{Edition, FeedHistory, Loss};

/// The losses of one feed that a person has agreed to.
#[derive(Default)]
pub enum Confirmation {
    #[default]
    Nothing,
    /// Whatever this day has lost. No day was held, so the person speaks in advance.
    InAdvance(NaiveDate),
    /// What these editions were held for when the run began.
    Reported(Vec<Edition>),
}

impl Confirmation {
    /// What the flag means for a feed, before the run has changed its history.
    pub fn of(history: &FeedHistory, day: NaiveDate) -> Self {
        let held: Vec<Edition> = history.held().cloned().collect();
        if held.is_empty() { Self::InAdvance(day) } else { Self::Reported(held) }
    }

    /// A person who answers one feed's message has seen nothing of the other feeds' losses.
    pub fn keep_to_reported(confirmations: Vec<&mut Self>) {
        if !confirmations.iter().any(|it| matches!(it, Self::Reported(_))) {
            return;
        }
        for confirmation in confirmations {
            if matches!(confirmation, Self::InAdvance(_)) {
                *confirmation = Self::Nothing;
            }
        }
    }

    /// Whether it was given for a `loss` of `edition`.
    pub fn covers(&self, history: &FeedHistory, edition: &Edition, loss: &Loss) -> bool {
        match self {
            Self::Nothing => false,
            Self::InAdvance(day) => *day == edition.day,
            Self::Reported(held) => held.iter().any(|held| {
                if held.snapshot.id == edition.snapshot.id {
                    // The figures shift when an earlier day goes out first, but the data is the same.
                    return held.held.iter().any(|shown| shown.subject == loss.subject);
                }
                // Once a loss has gone out, the same figures are those of another.
                let has_gone_out = history.issued().any(|it| it.edition.id == held.id);
                !has_gone_out && held.held.contains(loss)
            }),
        }
    }

    /// Whether it was given for all that `edition` is held for. It is if that is nothing.
    pub fn releases(&self, history: &FeedHistory, edition: &Edition) -> bool {
        edition.held.iter().all(|loss| self.covers(history, edition, loss))
    }
}
