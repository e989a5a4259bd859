//! What was measured.

use serde_json::Value;

/// One run of a script.
pub struct Timed {
    pub seconds: f64,
    /// The processor time of all its processes, but not of the servers.
    pub processor_seconds: f64,
    /// The most memory that any one of its processes held.
    pub megabytes: f64,
    pub output: String,
}

impl Timed {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.output).expect("a report in JSON")
    }
}

/// The runs of one side of a pair.
#[derive(Default)]
pub struct Runs(pub Vec<Timed>);

impl Runs {
    pub fn seconds(&self) -> f64 {
        median(self.0.iter().map(|run| run.seconds))
    }

    pub fn processor_seconds(&self) -> f64 {
        median(self.0.iter().map(|run| run.processor_seconds))
    }

    pub fn megabytes(&self) -> f64 {
        self.0.iter().map(|run| run.megabytes).fold(0.0, f64::max)
    }

    /// A number in the report of an export, of the first set that it sealed.
    pub fn sealed(&self, member: &str) -> f64 {
        median(
            self.0.iter().map(|run| run.json()["feeds"][0]["sealed"][0][member].as_f64().unwrap()),
        )
    }
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
}
