//! Folders that are slow to make, such as a new cluster's. Each is made once and then copied.
//!
//! They are kept in `target/tmp/templates`, for all test processes and for later runs. Only the test's
//! own user goes there, so a server that runs as another need not be able to.

use std::fs::{self, File};
use std::path::Path;
use std::process::Command;

/// Fills `folder`, by `make` or with a copy of what that made before. The `recipe` has all that the
/// content depends on, and a template of another recipe is replaced.
pub fn fill(folder: &Path, name: &str, recipe: &str, make: impl FnOnce()) {
    let user = rustix::process::geteuid().as_raw();
    let home = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("templates/{name}-{user}"));
    let content = home.join("content");
    let recipe_file = home.join("recipe");
    let is_current = || fs::read_to_string(&recipe_file).is_ok_and(|kept| kept == recipe);
    fs::create_dir_all(&home).unwrap();

    let lock = File::create(home.join("lock")).unwrap();
    lock.lock_shared().unwrap();
    if !is_current() {
        lock.unlock().unwrap();
        lock.lock().unwrap();
    }
    // Another test may have made it while this one waited.
    if is_current() {
        copy(&content, folder);
        return;
    }
    // The recipe is written last, so what a killed run leaves is never taken for a template.
    fs::write(&recipe_file, "").unwrap();
    if content.exists() {
        fs::remove_dir_all(&content).unwrap();
    }
    make();
    copy(folder, &content);
    fs::write(&recipe_file, recipe).unwrap();
}

/// For a recipe: a text that changes when the program is upgraded or rebuilt. A bare name is
/// looked for on the `PATH`.
pub fn build_of(program: impl AsRef<Path>) -> String {
    let search_path = std::env::var_os("PATH").unwrap_or_default();
    let program = program.as_ref();
    let path = std::env::split_paths(&search_path)
        .map(|folder| folder.join(program))
        .find(|path| path.is_file())
        .unwrap_or_else(|| panic!("{} is missing: scripts/test installs it", program.display()));
    let file = fs::metadata(&path).unwrap();
    format!("{} {} {:?}", path.display(), file.len(), file.modified().unwrap())
}

/// Keeps owners and modes, which PostgreSQL and GnuPG check.
fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    let output = Command::new("cp").arg("-a").arg(from.join(".")).arg(to).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}
