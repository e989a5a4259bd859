//! The desk without listeners, for the fuzz targets.

use super::desk::{Desk, Visit};
use super::dialect::{answer_line, route, web};
use super::settings::Dialect;
use super::{Holding, Listener, Lookup};
use crate::store::Database;
use crate::support::runtime::block_on;

pub struct Counter {
    desk: Desk,
    listener: Listener,
}

impl Counter {
    pub fn new(database: Database) -> Self {
        let holding = Holding { database, tlds: Vec::new(), is_copy: false };
        let settings: Lookup = toml::from_str("registrars = ['127.0.0.1']\nproxies = []").unwrap();
        let listener = "protocol = 'http'\naddress = '127.0.0.1:0'\nrate_limit = false";
        Self {
            desk: Desk::new(&settings, &[holding]).unwrap(),
            listener: toml::from_str(listener).unwrap(),
        }
    }

    fn visit(&self) -> Visit<'_> {
        let caller = self.desk.settings.caller([127, 0, 0, 1].into());
        Visit::new(&self.desk, &self.listener, caller, None)
    }

    pub fn whois(&self, line: &str) -> [String; 3] {
        [Dialect::Icann, Dialect::Nz, Dialect::Sidn]
            .map(|dialect| block_on(answer_line(dialect, &mut self.visit(), line)))
    }

    /// Says whether the answer is a success.
    pub fn http(&self, target: &str, body: Option<&[u8]>) -> bool {
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        let method = if body.is_some() { "POST" } else { "GET" };
        let request = web::Request {
            method,
            path,
            query,
            accept: query,
            host: query,
            is_cross_site: false,
            body,
        };
        block_on(route(&mut self.visit(), &request)).fault.is_none()
    }
}
