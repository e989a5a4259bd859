//! Which domains are providers' own, and which change on the second day.

/// What happens to a domain, or to its holder, on the second day.
#[derive(Clone, Copy, PartialEq)]
pub enum Event {
    Deletion,
    Renewal,
    Lock,
    NewEmail,
}

/// A multiple of 20, which keeps every event off the providers' domains.
pub const BLOCK: u64 = 500;
/// Each with its place in a block.
pub const EVENTS: [(u64, Event); 4] =
    [(2, Event::Deletion), (3, Event::Renewal), (4, Event::Lock), (5, Event::NewEmail)];
pub const FIRST_QUIET: u64 = 6;

pub fn event(index: u64) -> Option<Event> {
    EVENTS.iter().find(|(place, _)| *place == index % BLOCK).map(|(_, event)| *event)
}

pub const DOMAINS_PER_PROVIDER: u64 = 40;

/// Whether the domain with this index is a provider's own.
pub fn is_provider(index: u64) -> bool {
    index == 1 || index.is_multiple_of(DOMAINS_PER_PROVIDER)
}
