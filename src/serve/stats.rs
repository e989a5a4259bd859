//! Counts of queries, for the metrics listener.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use crate::support::metrics::Metrics;

/// By interface, tier and outcome.
#[derive(Default)]
pub struct QueryStats(Mutex<BTreeMap<[&'static str; 3], Totals>>);

#[derive(Default)]
struct Totals {
    count: u64,
    slow: u64,
    time: Duration,
}

impl QueryStats {
    pub fn count(&self, labels: [&'static str; 3], time: Duration) {
        let mut all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let totals = all.entry(labels).or_default();
        totals.count += 1;
        totals.slow += u64::from(time > Duration::from_millis(100));
        totals.time += time;
    }

    pub fn measure(&self, metrics: &mut Metrics) {
        for ([interface, tier, outcome], totals) in
            self.0.lock().unwrap_or_else(PoisonError::into_inner).iter()
        {
            let labels = &[("interface", *interface), ("tier", tier), ("outcome", outcome)];
            metrics.add("queries_total", "Queries answered.", labels, totals.count);
            metrics.add("queries_slow_total", "Those that took over 100 ms.", labels, totals.slow);
            metrics.add(
                "query_seconds_total",
                "The time that they took.",
                labels,
                totals.time.as_secs_f64(),
            );
        }
    }
}
