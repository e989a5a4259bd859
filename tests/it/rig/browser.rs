//! Headless Chromium, driven through its DevTools pipe. It can reach only 127.0.0.1.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, ChildStdout, Command, Stdio};

use rustix::process::{Pid, Signal, geteuid, kill_process_group};
use serde_json::{Value, json};
use tempfile::TempDir;

pub struct Browser {
    child: Child,
    replies: BufReader<ChildStdout>,
    session: Value,
    serial: u64,
    /// All that it has said unasked.
    pub events: Vec<Value>,
    _profile: TempDir,
}

const FLAGS: &str = "--headless --remote-debugging-pipe --disable-gpu --disable-quic --no-first-run --no-proxy-server \
                     --disable-background-networking --disable-component-update --disable-sync";

impl Browser {
    /// With JavaScript switched off.
    pub fn start() -> Self {
        let profile = TempDir::new().unwrap();
        let mut command = Command::new("sh");
        // The time limit ends a test that waits for what never comes.
        command.args(["-c", "exec timeout 180 \"$(command -v chromium || command -v chromium-browser)\" \"$@\" 3<&0 4>&1 >&2", "sh"]);
        command
            .args(FLAGS.split(' '))
            .arg("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1");
        command
            .arg(format!("--user-data-dir={}", profile.path().display()))
            .args(geteuid().is_root().then_some("--no-sandbox"));
        let mut child = command
            .process_group(0)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let replies = BufReader::new(child.stdout.take().unwrap());
        let mut browser = Self {
            child,
            replies,
            session: Value::Null,
            serial: 0,
            events: Vec::new(),
            _profile: profile,
        };
        let target =
            browser.call("Target.createTarget", json!({"url": "about:blank"}))["targetId"].take();
        browser.session = browser.call("Target.attachToTarget", json!({"targetId": target, "flatten": true}))["sessionId"].take();
        for domain in ["Page", "Network", "Log"] {
            browser.call(&format!("{domain}.enable"), json!({}));
        }
        browser.call("Emulation.setScriptExecutionDisabled", json!({"value": true}));
        browser.call("Emulation.setFocusEmulationEnabled", json!({"enabled": true}));
        browser
    }

    fn next(&mut self) -> Value {
        let mut message = Vec::new();
        self.replies.read_until(0, &mut message).unwrap();
        assert_eq!(
            message.pop(),
            Some(0),
            "Chromium has ended. Is it installed? scripts/test does that"
        );
        serde_json::from_slice(&message).unwrap()
    }

    pub fn call(&mut self, method: &str, parameters: Value) -> Value {
        self.serial += 1;
        let mut message = json!({"id": self.serial, "method": method, "params": parameters});
        if !self.session.is_null() {
            message["sessionId"] = self.session.clone();
        }
        write!(self.child.stdin.as_mut().unwrap(), "{message}\0").unwrap();
        loop {
            let mut reply = self.next();
            if reply["id"] == self.serial {
                assert!(reply["error"].is_null(), "{method}: {reply}");
                return reply["result"].take();
            }
            self.events.push(reply);
        }
    }

    /// Does something that leads to a new page, and waits until that has loaded.
    fn load(&mut self, act: impl FnOnce(&mut Self)) {
        let before = self.events.len();
        act(self);
        let is = |event: &Value, method: &str| event["method"] == method;
        let has_loaded = |events: &[Value]| {
            let mut after = events.iter().skip_while(|event| {
                !is(event, "Page.frameNavigated")
                    || event["params"]["frame"]["url"] == "about:blank"
            });
            after.any(|event| is(event, "Page.loadEventFired"))
        };
        while !has_loaded(&self.events[before..]) {
            let event = self.next();
            self.events.push(event);
        }
    }

    pub fn open(&mut self, url: &str) {
        self.load(|browser| drop(browser.call("Page.navigate", json!({"url": url}))));
    }

    fn press(&mut self, key: &str, code: u8, text: &str) {
        for kind in ["keyDown", "keyUp"] {
            self.call(
                "Input.dispatchKeyEvent",
                json!({"type": kind, "key": key, "windowsVirtualKeyCode": code, "text": text}),
            );
        }
    }

    /// Presses Tab until the element with this id or text has the focus, types, and presses Enter.
    pub fn by_keyboard(&mut self, target: &str, typed: &str) {
        let mut presses = 0;
        while self.ask("document.activeElement.id || document.activeElement.textContent") != target
        {
            presses += 1;
            assert!(presses < 40, "Tab does not reach {target}");
            self.press("Tab", 9, "");
        }
        if !typed.is_empty() {
            self.call("Input.insertText", json!({"text": typed}));
        }
        self.load(|browser| browser.press("Enter", 13, "\r"));
    }

    /// Looks at the page from outside, which needs no script of the page's own.
    pub fn ask(&mut self, expression: &str) -> Value {
        self.call("Runtime.evaluate", json!({"expression": expression, "returnByValue": true}))["result"]["value"].take()
    }

    pub fn text(&mut self) -> String {
        self.ask("document.body.innerText").as_str().unwrap().to_owned()
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let _ = kill_process_group(Pid::from_child(&self.child), Signal::KILL);
        let _ = self.child.wait();
    }
}
