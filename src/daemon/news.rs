//! Reports as the service gives them, in its log.

pub fn log(has_news: bool, report: &impl ToString) {
    if has_news {
        for line in report.to_string().lines() {
            tracing::info!("{line}");
        }
    }
}
