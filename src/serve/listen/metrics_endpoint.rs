//! `/metrics` and `/healthz`.

use std::sync::Arc;

use anyhow::Result;

use super::connection::RunningListener;
use crate::serve::dialect::web::{NO_SUCH_PATH, Reply, TEXT};
use crate::serve::error::QueryError;
use crate::store::lookup::LookupError;
use crate::support::metrics::Metrics;

/// Gives the measurements of the other workflows. It may block.
pub type Gauges = Arc<dyn Fn() -> Result<Metrics> + Send + Sync>;

/// Answers on the metrics listener.
pub struct MetricsEndpoint {
    pub gauges: Gauges,
    pub running_listeners: Vec<Arc<RunningListener>>,
}

impl MetricsEndpoint {
    pub async fn answer(&self, path: &str) -> Reply {
        if !matches!(path, "/metrics" | "/healthz") {
            return Reply::of(NO_SUCH_PATH);
        }
        let gauges = self.gauges.clone();
        let mut metrics = match async { tokio::task::spawn_blocking(move || gauges()).await? }.await
        {
            Ok(metrics) => metrics,
            Err(error) => {
                return Reply {
                    body: format!("{error:#}\n"),
                    ..Reply::of(QueryError::Database(LookupError::Failed))
                };
            }
        };
        let mut health = Ok(());
        let states: Vec<_> = self.running_listeners.iter().map(|running| running.state()).collect();
        if let Some(state) = states.iter().find(|state| state.settings.answers_queries()) {
            health = state.service.probe().await.map(drop);
            metrics.add(
                "database_up",
                "1 if every database answers look-ups.",
                &[],
                u8::from(health.is_ok()),
            );
            state.service.usage.stats.measure(&mut metrics);
        }
        for (running, state) in self.running_listeners.iter().zip(&states) {
            metrics.add(
                "connections",
                "Connections that are open.",
                &[
                    ("listener", &state.settings.address.to_string()),
                    ("protocol", &state.describe()),
                ],
                running.limiter.count(),
            );
        }
        match path {
            "/metrics" => {
                Reply::new("text/plain; version=0.0.4; charset=utf-8", metrics.to_string())
            }
            _ => health.map_or_else(Reply::of, |()| Reply::new(TEXT, "ok\n".to_owned())),
        }
    }
}
