//! Labels that look chosen and never repeat.
//!
//! A label spells its index, and the shapes cannot be mistaken for one another: syllables end in
//! a vowel, nouns and trades end in a consonant, and none of those words ends in a trade.

use anyhow::{Context, Result};
use fastrand::Rng;

use super::random::{pick, random};
use crate::model::{Handle, Text, Value};

/// A way to write syllables: each is an onset and then a vowel.
pub struct Script {
    /// The id of its IDN table.
    pub table: &'static str,
    onsets: &'static [&'static str],
    vowels: &'static [&'static str],
}

const ONSETS: &[&str] = &[
    "b", "br", "c", "d", "dr", "f", "g", "h", "j", "k", "l", "m", "n", "p", "qu", "r", "s", "st",
    "t", "tr", "v", "z",
];
const PLAIN: Script = Script { table: "", onsets: ONSETS, vowels: &["a", "e", "i", "o", "u"] };

pub const SCRIPTS: [Script; 5] = [
    Script { table: "latn", onsets: ONSETS, vowels: &["ä", "é", "í", "ö", "å"] },
    Script {
        table: "cyrl",
        onsets: &["б", "в", "г", "д", "з", "к", "л", "м", "н", "п", "р", "с", "т"],
        vowels: &["а", "е", "и", "о", "у"],
    },
    Script {
        table: "grek",
        onsets: &["β", "γ", "δ", "θ", "κ", "λ", "μ", "ν", "π", "ρ", "τ", "φ"],
        vowels: &["α", "ε", "ι", "ο", "ω"],
    },
    Script {
        table: "jpan",
        onsets: &["か", "さ", "た", "な", "は", "ま", "や", "こ", "そ", "と", "ほ", "ゆ"],
        vowels: &["ら", "り", "み", "き", "の", "ね"],
    },
    Script {
        table: "arab",
        onsets: &["ب", "ت", "ج", "د", "ر", "س", "ف", "ق", "ل", "م", "ن"],
        vowels: &["ا", "و", "ي"],
    },
];

const ADJECTIVES: &[&str] = &[
    "amber", "bold", "brisk", "bright", "calm", "cedar", "clear", "coastal", "copper", "crisp",
    "early", "fair", "fresh", "gentle", "golden", "grand", "green", "happy", "hidden", "humble",
    "indigo", "keen", "little", "lucky", "mellow", "misty", "nimble", "north", "olive", "proud",
    "quiet", "rapid", "rustic", "silver", "south", "sunny", "swift", "tidy", "urban", "wild",
];
pub const NOUNS: &[&str] = &[
    "acorn", "anchor", "badger", "beacon", "birch", "brook", "canyon", "clover", "comet", "coral",
    "falcon", "fern", "field", "finch", "forest", "fox", "garden", "harbour", "heron", "hill",
    "island", "lantern", "lark", "meadow", "moon", "oak", "orchard", "otter", "owl", "peak",
    "pond", "raven", "reef", "river", "robin", "summit", "thorn", "trail", "willow", "wren",
];
pub const TRADES: &[&str] = &[
    "arts", "bakers", "bikes", "boats", "books", "build", "cloud", "club", "craft", "dental",
    "design", "digital", "events", "farm", "films", "foods", "games", "golf", "group", "health",
    "homes", "hotel", "labs", "legal", "market", "motors", "music", "news", "pets", "photos",
    "print", "school", "shop", "solar", "sport", "tech", "tools", "tours", "travel", "works",
];

/// The label of a domain, and its IDN table if it needs one.
pub fn label(index: u64) -> (Text, Option<&'static str>) {
    match index {
        0 => ("noonday".into(), None),
        1 => ("bücher".into(), Some(SCRIPTS[0].table)),
        _ if index % 50 == 9 => {
            let number = index / 50;
            let scripts = SCRIPTS.len() as u64;
            let script = &SCRIPTS[(number % scripts) as usize];
            (script.spell(number / scripts), Some(script.table))
        }
        _ if index.is_multiple_of(3) => (words(index / 3).unwrap_or_else(|| coined(index)), None),
        _ => (coined(index), None),
    }
}

/// Two words, then three, and none once those have run out.
fn words(number: u64) -> Option<Text> {
    let pairs = (ADJECTIVES.len() * NOUNS.len()) as u64;
    let triples = pairs * TRADES.len() as u64;
    let parts: &[&str] = if number < pairs {
        let rest = &mut shuffle(number, pairs);
        &[digit(rest, ADJECTIVES), digit(rest, NOUNS)]
    } else if number - pairs < triples {
        let rest = &mut shuffle(number - pairs, triples);
        &[digit(rest, ADJECTIVES), digit(rest, NOUNS), "-", digit(rest, TRADES)]
    } else {
        return None;
    };
    Some(parts.iter().copied().collect())
}

fn coined(index: u64) -> Text {
    let mut random = random("label", index);
    let stem = PLAIN.spell(index);
    let parts: &[&str] = match random.u8(..10) {
        0..3 => return stem,
        3..7 => &[&stem, pick(&mut random, TRADES)],
        7 => &[&stem, "-", pick(&mut random, TRADES)],
        8 => &[pick(&mut random, ADJECTIVES), "-", &stem],
        _ => &[&stem, pick(&mut random, &["1", "24", "360", "365", "7", "99"])],
    };
    parts.iter().copied().collect()
}

/// A word that no other number gives.
pub fn unique_word(number: u64) -> Text {
    PLAIN.spell(number)
}

/// A capitalised word that need not be unique.
pub fn proper_name(random: &mut Rng) -> Text {
    let mut word = PLAIN.syllables(random);
    word.push_str(pick(random, &["", "", "l", "n", "r", "s", "th", "x"]));
    capitalised(&word)
}

pub fn capitalised(word: &str) -> Text {
    let mut letters = word.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

impl Script {
    /// Three syllables, and more as the shorter words run out.
    fn spell(&self, mut number: u64) -> Text {
        let syllables = (self.onsets.len() * self.vowels.len()) as u64;
        let mut length = 3;
        let mut words = syllables.pow(3);
        while number >= words {
            number -= words;
            (length, words) = (length + 1, words.saturating_mul(syllables));
        }
        let rest = &mut shuffle(number, words);
        (0..length).flat_map(|_| [digit(rest, self.onsets), digit(rest, self.vowels)]).collect()
    }

    fn syllables(&self, random: &mut Rng) -> Text {
        let length = random.u8(2..4);
        (0..length).flat_map(|_| [pick(random, self.onsets), pick(random, self.vowels)]).collect()
    }
}

/// A permutation of the numbers below `size`, as the factor is a prime that divides no size here.
fn shuffle(number: u64, size: u64) -> u64 {
    ((u128::from(number) + 17) * 2_654_435_761 % u128::from(size)) as u64
}

fn digit(rest: &mut u64, digits: &[&'static str]) -> &'static str {
    let base = digits.len() as u64;
    let digit = digits[(*rest % base) as usize];
    *rest /= base;
    digit
}

pub fn registrar_word(number: u64) -> &'static str {
    if number == 0 { "example" } else { NOUNS[number as usize] }
}

pub fn registrar_handle(number: u64) -> Result<Handle> {
    handle(registrar_word(number))
}

pub fn handle(text: &str) -> Result<Handle> {
    Handle::from_text(text).context("the sample made an empty handle")
}
