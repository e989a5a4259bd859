//! A real nginx on a loopback port, as one process.

use std::fs;
use std::process::{Child, Command, Stdio};

use super::site::Site;
use super::{eventually, port};

pub struct Nginx {
    pub port: u16,
    server: Child,
}

impl Nginx {
    /// `http` is the content of that block, with `PORT` for the port. Paths start at the site.
    pub fn start(site: &Site, http: &str) -> Self {
        let folders = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"];
        let folders = folders.map(|it| format!("{it}_temp_path nginx-{it};")).concat();
        port::on_free_port(|port| {
            let http = http.replace("PORT", &port.to_string());
            let config = format!(
                "daemon off; master_process off; pid nginx.pid; events {{}}
                 http {{ access_log off; {folders}\n{http}\n}}"
            );
            let mut command = Command::new("/usr/sbin/nginx");
            command.args(["-e", "nginx.log", "-p"]).arg(site.folder());
            command.arg("-c").arg(site.write("nginx.conf", config)).stderr(Stdio::null());
            let mut nginx = Self { port, server: command.spawn().expect("nginx is installed") };
            // It writes its process id once it listens.
            let is_up = || site.path("nginx.pid").exists();
            eventually("nginx", || is_up() || nginx.server.try_wait().unwrap().is_some());
            is_up()
                .then_some(nginx)
                .ok_or_else(|| fs::read_to_string(site.path("nginx.log")).unwrap())
        })
    }
}

impl Drop for Nginx {
    fn drop(&mut self) {
        let _ = self.server.kill();
        let _ = self.server.wait();
    }
}
