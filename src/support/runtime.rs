//! The process's one asynchronous runtime.
//!
//! Export and import are ordinary threads, which wait here for the database. Only the listeners
//! and the scheduler are asynchronous throughout.

use std::sync::LazyLock;

use tokio::runtime::Runtime;

static RUNTIME: LazyLock<Runtime> =
    LazyLock::new(|| Runtime::new().expect("the system refuses threads or file descriptors"));

/// Must not be called from asynchronous code.
pub fn block_on<F: Future>(future: F) -> F::Output {
    RUNTIME.block_on(future)
}
