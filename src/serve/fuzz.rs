//! The look-up service without listeners, for the fuzz targets.

use super::context::QueryContext;
use super::dialect::{answer_line, route, web};
use super::service::LookupService;
use super::settings::Dialect;
use super::{ListenerSettings, LookupSettings, ServedDatabase};
use crate::store::Database;
use crate::support::runtime::block_on;

pub struct FuzzHarness {
    service: LookupService,
    listener: ListenerSettings,
}

impl FuzzHarness {
    pub fn new(database: Database) -> Self {
        let served = ServedDatabase { database, tlds: Vec::new(), is_copy: false };
        let settings: LookupSettings =
            toml::from_str("registrars = ['127.0.0.1']\nproxies = []").unwrap();
        let listener = "protocol = 'http'\naddress = '127.0.0.1:0'\nrate_limit = false";
        Self {
            service: LookupService::new(&settings, &[served], "".as_ref()).unwrap(),
            listener: toml::from_str(listener).unwrap(),
        }
    }

    fn context(&self) -> QueryContext<'_> {
        let caller = self.service.settings.caller([127, 0, 0, 1].into());
        QueryContext::new(&self.service, &self.listener, caller, None)
    }

    pub fn whois(&self, line: &str) -> [String; 3] {
        [Dialect::Icann, Dialect::Nz, Dialect::Sidn]
            .map(|dialect| block_on(answer_line(dialect, &mut self.context(), line)))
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
        block_on(route(&mut self.context(), &request)).fault.is_none()
    }
}
