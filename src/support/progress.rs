//! Progress bars, which show only when standard error is a terminal.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// A bar for `total` steps, or a count where the total is not known. It goes when dropped.
pub fn bar(task: impl Into<String>, total: Option<u64>) -> ProgressBar {
    let (bar, template) = match total {
        Some(total) => (ProgressBar::new(total), "{msg} {wide_bar} {percent}%, {eta} left"),
        None => (ProgressBar::no_length(), "{msg} {human_pos} so far, in {elapsed}"),
    };
    let style = ProgressStyle::with_template(template).unwrap_or(ProgressStyle::default_bar());
    bar.with_style(style).with_message(task.into()).with_finish(ProgressFinish::AndClear)
}

/// Opens a file, with a bar that follows its reading.
pub fn reading(path: &Path) -> io::Result<impl Read + Send + Sync + use<>> {
    let file = File::open(path)?;
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let task = format!("reading {}", super::text::printable(&name));
    Ok(bar(task, Some(file.metadata()?.len())).wrap_read(file))
}

/// For work that tells nothing of how far it is. It goes when dropped.
pub fn clock(task: &str) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} for {elapsed}");
    let clock = bar(task, None).with_style(style.unwrap_or(ProgressStyle::default_spinner()));
    clock.enable_steady_tick(Duration::from_millis(500));
    clock
}

/// Moves a bar in large steps, since it looks at the clock on each.
pub struct ProgressCounter {
    bar: ProgressBar,
    pending: u64,
}

impl ProgressCounter {
    pub fn new(task: impl Into<String>, total: Option<u64>) -> Self {
        Self { bar: bar(task, total), pending: 0 }
    }

    pub fn restart(&mut self) {
        self.bar.reset();
    }

    #[inline]
    pub fn tick(&mut self) {
        self.pending += 1;
        if self.pending == 8192 {
            self.bar.inc(std::mem::take(&mut self.pending));
        }
    }
}
