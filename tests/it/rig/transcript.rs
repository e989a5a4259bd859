//! Runs the commands that a page shows, and holds the page to what they print.
//!
//! In a `console` block, a line that starts with `$ ` is typed, and goes on after a final
//! backslash. A block whose first line has `file=NAME` is saved under that name. A command that
//! fails must be followed by `echo $?`.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::{Command, Stdio};

use tempfile::TempDir;

use super::{faketime_library, sh};

/// Separates one command's output from the next, and precedes its exit code.
const MARK: char = '\u{1e}';

/// A user's shell, in which noonday's clock stands still.
pub struct Terminal {
    pub home: TempDir,
    pub environment: Vec<(&'static str, String)>,
    /// Words of the page, such as a server's address, and what they stand for in this test.
    pub stand_ins: Vec<(&'static str, String)>,
    programs: TempDir,
}

impl Terminal {
    /// `now` is `YYYY-MM-DD HH:MM:SS` in UTC. A command may set `NOW` to another.
    pub fn new(now: &str) -> Self {
        let home = TempDir::new().unwrap();
        let programs = TempDir::new().unwrap();

        let script = format!(
            "#!/bin/sh\nLD_PRELOAD='{}' FAKETIME=$NOW DONT_FAKE_MONOTONIC=1 NO_FAKE_STAT=1 exec '{}' \"$@\"\n",
            faketime_library(),
            env!("CARGO_BIN_EXE_noonday")
        );
        // Written by another process, as a file that we hold open while a test forks cannot be run.
        fs::write(programs.path().join("script"), script).unwrap();
        fs::set_permissions(programs.path().join("script"), fs::Permissions::from_mode(0o755))
            .unwrap();
        sh(programs.path(), "cp script noonday");
        let folder = home.path().display().to_string();
        Self {
            home,
            environment: vec![("NOW", now.into())],
            stand_ins: vec![("/home/noonday", folder)],
            programs,
        }
    }

    /// Runs a script in the home folder, and gives all that it prints.
    pub fn run(&self, script: &str) -> String {
        let path = format!("{}:{}", self.programs.path().display(), std::env::var("PATH").unwrap());
        let mut shell = Command::new("bash");
        shell
            .args(["-c", &format!("exec 2>&1\n{script}")])
            .current_dir(&self.home)
            .stdin(Stdio::null());
        shell.env_clear().envs([("PATH", &*path), ("TZ", "UTC"), ("LC_ALL", "C.UTF-8")]);
        let output =
            shell.env("HOME", self.home.path()).envs(self.environment.clone()).output().unwrap();
        String::from_utf8(output.stdout).unwrap()
    }

    /// Types a text's commands in one shell, and gives the text with what they printed.
    pub fn replay(&self, text: &str) -> String {
        let mut script = String::new();
        let mut pieces = vec![String::new()];
        let mut lines = text.split_inclusive('\n');
        let mut block = None::<&str>;
        while let Some(line) = lines.next() {
            let piece = pieces.last_mut().unwrap();
            let file = block.and_then(|info| info.split_once("file="));
            match (line.strip_prefix("```"), block) {
                (Some(_), Some(_)) => {
                    script += file.map_or("", |_| "END_OF_FILE\n");
                    block = None;
                }
                (Some(info), None) => {
                    if let Some((_, name)) = info.split_once("file=") {
                        script += &format!("cat > {} <<'END_OF_FILE'\n", name.trim());
                    }
                    block = Some(info.trim());
                }
                (None, Some("console")) => {
                    let Some(mut command) = line.strip_prefix("$ ").map(str::to_owned) else {
                        continue;
                    };
                    while command.ends_with("\\\n") {
                        command += lines.next().unwrap();
                    }
                    *piece += &format!("$ {command}");
                    pieces.push(String::new());
                    script +=
                        &format!("{command}code=$?; echo \"{MARK}$code{MARK}\"; (exit $code)\n");
                    continue;
                }
                (None, _) => script += file.map_or("", |_| line),
            }
            *piece += line;
        }
        let script =
            self.stand_ins.iter().fold(script, |text, (shown, real)| text.replace(shown, real));
        let printed = self.run(&script).replace('\r', "");
        let printed =
            self.stand_ins.iter().fold(printed, |text, (shown, real)| text.replace(real, shown));
        let end = format!("{MARK}\n");
        let mut outputs = printed.split(&end);
        let mut replayed = pieces[0].clone();
        for next in &pieces[1..] {
            let (output, code) = outputs.next().and_then(|it| it.split_once(MARK)).expect(&printed);
            replayed += output;
            assert!(
                code == "0" || next == "$ echo $?\n",
                "it ends with the exit code {code}:\n{replayed}"
            );
            replayed += next;
        }
        replayed
    }
}

/// Without the words that differ from run to run: fingerprints, and sizes.
fn lasting_words(line: &str) -> Vec<&str> {
    let words: Vec<_> = line.split_whitespace().collect();
    let is_unit = |word: &&str| {
        ["B", "KiB", "MiB", "GiB", "TiB"].contains(&word.trim_end_matches([',', ';', '.']))
    };
    let is_fingerprint = |word: &str| {
        word.starts_with("SHA256:")
            || word.starts_with("AAAA")
            || word.len() >= 16
                && word
                    .trim_matches([',', '.', '(', ')'])
                    .bytes()
                    .all(|byte| byte.is_ascii_hexdigit())
    };
    let varies = |at: usize| words[at..].iter().take(2).any(is_unit) || is_fingerprint(words[at]);
    (0..words.len()).map(|at| if varies(at) { "…" } else { words[at] }).collect()
}

/// Compares a file of the repository with what `replay` makes of it. With `NOONDAY_UPDATE` set, the
/// file is rewritten where it differs.
#[track_caller]
pub fn assert_current(file: &str, replay: impl FnOnce(&str) -> String) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(file);
    let text = fs::read_to_string(&path).unwrap();
    assert!(text.contains("```console\n$ "), "{file} has no commands");
    let replayed = replay(&text);
    let [shown, printed] =
        [&text, &replayed].map(|text| text.lines().map(lasting_words).collect::<Vec<_>>());
    if shown != printed && std::env::var_os("NOONDAY_UPDATE").is_some() {
        return fs::write(path, replayed).unwrap();
    }
    for (number, (shown, printed)) in (1..).zip(shown.iter().zip(&printed)) {
        assert_eq!(
            shown.join(" "),
            printed.join(" "),
            "{file}, line {number}. NOONDAY_UPDATE=1 rewrites it"
        );
    }
    assert_eq!(shown.len(), printed.len(), "the lines of {file}");
}
