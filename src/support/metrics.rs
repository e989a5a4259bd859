//! Measurements in Prometheus's text format.

use std::fmt::{self, Display};

/// Measurements, which are displayed in Prometheus's text format.
#[derive(Default)]
pub struct Metrics(Vec<Family>);

struct Family {
    name: &'static str,
    help: &'static str,
    samples: String,
}

impl Metrics {
    /// `name` gets the prefix `noonday_`. One that ends in `_total` is a counter, any other a gauge.
    pub fn add(
        &mut self,
        name: &'static str,
        help: &'static str,
        labels: &[(&str, &str)],
        value: impl Display,
    ) {
        let at = self.0.iter().position(|family| family.name == name).unwrap_or_else(|| {
            self.0.push(Family { name, help, samples: String::new() });
            self.0.len() - 1
        });
        let escape =
            |text: &str| text.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n");
        let labels: Vec<_> =
            labels.iter().map(|(label, text)| format!("{label}=\"{}\"", escape(text))).collect();
        let labels =
            if labels.is_empty() { String::new() } else { format!("{{{}}}", labels.join(",")) };
        self.0[at].samples += &format!("noonday_{name}{labels} {value}\n");
    }
}

impl Display for Metrics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|Family { name, help, samples }| {
            let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
            write!(f, "# HELP noonday_{name} {help}\n# TYPE noonday_{name} {kind}\n{samples}")
        })
    }
}
