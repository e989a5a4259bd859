//! A private SeaweedFS, which checks signatures, behind a [`Proxy`]. rclone is the independent client.

use std::fs;
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::path::Path;
use std::process::Command;

use serde_json::json;
use tempfile::TempDir;

use super::s3_proxy::Proxy;
use super::service::Service;
use super::site::Run;
use super::{eventually, server_programs};

/// The key that noonday gets. It may read, write and list, and may not create buckets.
pub const ACCESS_KEY: &str = "NOONDAYTESTKEY";
pub const SECRET: &str = "only/for+the-tests";

/// A store with the empty bucket `escrow`.
pub struct S3Server {
    pub proxy: Proxy,
    _service: Service,
    /// Those of the master, the volume server, the filer and S3, each followed by its own for gRPC.
    ports: [u16; 8],
    home: TempDir,
}

impl S3Server {
    pub fn start() -> Self {
        let home = TempDir::new().unwrap();
        let identity = |name: &str, key: &str, actions: &[&str]| json!({"name": name, "credentials": [{"accessKey": key, "secretKey": SECRET}], "actions": actions});
        let identities = json!({"identities": [
            identity("owner", "OWNER", &["Admin"]),
            identity("noonday", ACCESS_KEY, &["Read", "Write", "List"]),
        ]});
        fs::write(home.path().join("identities.json"), identities.to_string()).unwrap();
        let profile = format!(
            "[default]\naws_access_key_id = {ACCESS_KEY}\naws_secret_access_key = {SECRET}\n"
        );
        fs::write(home.path().join("credentials"), profile).unwrap();

        let listeners = [(); 8].map(|()| TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap());
        let ports = listeners.map(|listener| listener.local_addr().unwrap().port());
        let mut command = Command::new(server_programs("s3").join("weed"));
        command.env_clear().env("HOME", home.path()).current_dir(home.path());
        command.args(["server", "-dir=.", "-ip=127.0.0.1", "-ip.bind=127.0.0.1"]);
        command.args(["-master.telemetry=false", "-master.peers=none"]);
        command.args(["-master.volumeSizeLimitMB=64", "-volume.max=100", "-volume.minFreeSpace=0"]);
        command.args(["-s3", "-s3.config=identities.json", "-s3.iam=false", "-s3.port.iceberg=0"]);
        command.args(["-filer.localSocket=filer.sock", "-s3.localSocket=s3.sock"]);
        for (part, pair) in PARTS.iter().zip(ports.chunks(2)) {
            command.arg(format!("-{part}.port={}", pair[0]));
            command.arg(format!("-{part}.port.grpc={}", pair[1]));
        }
        let mut service = Service::start(&mut command);
        service.wait_for("Start Seaweed S3 API Server");
        eventually("the store", || TcpStream::connect((Ipv4Addr::LOCALHOST, ports[6])).is_ok());
        let server = Self { proxy: Proxy::to(ports[6]), _service: service, ports, home };
        server.rclone(server.home.path(), "mkdir store:escrow");
        server
    }

    /// That of the proxy.
    pub fn endpoint(&self) -> String {
        format!("http://{}", self.proxy.address)
    }

    /// The settings that reach it. `key` is `destination` or `location`, and `path` is `bucket/prefix`.
    pub fn settings(&self, key: &str, path: &str) -> String {
        format!(
            "{key} = 's3://{path}'\ns3_endpoint = '{}'\ns3_credentials_file = {:?}\n",
            self.endpoint(),
            self.home.path().join("credentials")
        )
    }

    /// The same, as the environment of a command.
    pub fn variables(&self) -> [(&'static str, String); 3] {
        [
            ("AWS_ENDPOINT_URL", self.endpoint()),
            ("AWS_ACCESS_KEY_ID", ACCESS_KEY.to_owned()),
            ("AWS_SECRET_ACCESS_KEY", SECRET.to_owned()),
        ]
    }

    /// Runs rclone in a folder, and past the proxy. It knows the server as `store:`.
    #[track_caller]
    pub fn rclone(&self, folder: &Path, arguments: &str) -> String {
        let mut command = Command::new(server_programs("s3").join("rclone"));
        command.env_clear().env("HOME", self.home.path()).current_dir(folder);
        for (name, value) in [
            ("TYPE", "s3"),
            ("PROVIDER", "SeaweedFS"),
            ("ENDPOINT", &format!("http://127.0.0.1:{}", self.ports[6])),
            ("ACCESS_KEY_ID", "OWNER"),
            ("SECRET_ACCESS_KEY", SECRET),
        ] {
            command.env(format!("RCLONE_CONFIG_STORE_{name}"), value);
        }
        Run::of(command.arg("--config=").args(arguments.split(' '))).exits(0).out
    }

    /// The keys of the bucket, sorted.
    pub fn keys(&self) -> Vec<String> {
        let listed = self.rclone(self.home.path(), "lsf -R --files-only store:escrow");
        let mut keys: Vec<_> = listed.lines().map(str::to_owned).collect();
        keys.sort();
        keys
    }

    /// How many multipart uploads have been neither completed nor aborted.
    pub fn unfinished_uploads(&self) -> usize {
        let listed = self.rclone(self.home.path(), "backend list-multipart-uploads store:escrow");
        listed.matches("\"UploadId\"").count()
    }
}

const PARTS: [&str; 4] = ["master", "volume", "filer", "s3"];

impl Drop for S3Server {
    /// It has no option for where these go.
    fn drop(&mut self) {
        for (part, pair) in PARTS.iter().zip(self.ports.chunks(2)) {
            let _ = fs::remove_file(format!("/tmp/seaweedfs-{part}-grpc-{}.sock", pair[1]));
        }
    }
}
