//! `noonday check`

use super::{Config, Outcome, Output};
use crate::serve::Server;
use crate::store;
use crate::support::checks::Checks;
use crate::support::durable::{Access, DurableFile};

pub fn run(config: &Config, output: &Output) -> Outcome {
    let (installation, mut checks) = (&config.installation, Checks::default());
    // A recipient's database may have no tables yet, and its sources check it.
    if installation.publisher.is_some() || !config.has_work() {
        store::audit(config.database()?, config.lookup.normal_names, &mut checks);
    }
    installation.publisher.iter().for_each(|publisher| publisher.check(&mut checks));
    installation.receiver.check(&mut checks);
    Server::check(&config.lookup, &config.listeners, &config.holdings()?, &mut checks);
    if let Some(path) = &installation.metrics_file {
        let probe = DurableFile::create(&path.with_extension("check"), Access::Shared);
        checks.note(
            &format!("metrics_file {}", path.display()),
            probe.map(|_| "its folder can be written".into()),
        );
    }
    output.report(&checks)?;
    Ok(checks.failures)
}
