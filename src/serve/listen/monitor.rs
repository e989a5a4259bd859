//! `/metrics` and `/healthz`.

use std::sync::Arc;

use anyhow::Result;

use super::connection::Door;
use crate::serve::dialect::web::{NO_SUCH_PATH, Reply, TEXT};
use crate::serve::fault::Fault;
use crate::store::lookup::Trouble;
use crate::support::metrics::Metrics;

/// Gives the measurements of the other workflows. It may block.
pub type Gauges = Arc<dyn Fn() -> Result<Metrics> + Send + Sync>;

/// Answers on the metrics listener.
pub struct Monitor {
    pub gauges: Gauges,
    pub doors: Vec<Arc<Door>>,
}

impl Monitor {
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
                    ..Reply::of(Fault::Database(Trouble::Failed))
                };
            }
        };
        let mut health = Ok(());
        if let Some(door) = self.doors.iter().find(|door| door.settings.answers_queries()) {
            health = door.desk.probe().await.map(drop);
            metrics.add(
                "database_up",
                "1 if every database answers look-ups.",
                &[],
                u8::from(health.is_ok()),
            );
            door.desk.stats.measure(&mut metrics);
        }
        for door in &self.doors {
            metrics.add(
                "connections",
                "Connections that are open.",
                &[("listener", &door.settings.address.to_string()), ("protocol", &door.describe())],
                door.crowd.count(),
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
