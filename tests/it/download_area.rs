//! The supplied configuration of vsftpd, with curl as the recipient.

use std::net::TcpStream;
use std::process::Command;

use crate::rig::registry::Engine::Sqlite;
use crate::rig::service::Service;
use crate::rig::site::Site;
use crate::rig::{eventually, port, sh};

/// Accounts and chroot need root and change the machine, so the folder is served to a guest.
#[test]
fn a_recipient_can_download_whole_sets_by_ftp_and_do_nothing_else() {
    let (site, port) = (Site::loaded(Sqlite), port::free());
    site.configure("destination = 'area/sets'");
    site.ok("export --date 2030-01-01");
    site.write("area/sets/.wi300102.pgp.part", "half of a set");
    let settings = format!(
        "{}listen_ipv6=NO\nlisten=YES\nlisten_address=127.0.0.1\nlisten_port={port}\n\
         run_as_launching_user=YES\nlocal_enable=NO\nchroot_local_user=NO\nuserlist_enable=NO\n\
         anonymous_enable=YES\nanon_root={}\nanon_upload_enable=YES\nanon_other_write_enable=YES\n\
         xferlog_enable=NO\nisolate=NO\nisolate_network=NO\nseccomp_sandbox=NO\n",
        include_str!("../../deploy/vsftpd.conf"),
        site.path("area").display()
    );
    let file = site.write("vsftpd.conf", settings);
    let _server = Service::start(Command::new("/usr/sbin/vsftpd").arg(file));
    eventually("vsftpd", || TcpStream::connect(("127.0.0.1", port)).is_ok());

    let (curl, url) = ("curl -qsS --noproxy '*' -m 60", format!("ftp://127.0.0.1:{port}/sets"));
    let fetch =
        format!("{curl} --remote-name-all '{url}/wf300101.{{pgp,pgp.MD5}}'; md5sum -c *.MD5");
    assert_eq!(sh(site.folder(), &fetch), "wf300101.pgp: OK\n");
    let listing = sh(site.folder(), &format!("{curl} -X 'NLST -a' {url}/"));
    assert!(listing.contains("wf300101.pgp") && !listing.contains(".part"), "{listing}");
    for (forbidden, refusal) in [
        (format!("{url}/.wi300102.pgp.part"), "does not exist"),
        (format!("-T noonday.toml {url}/"), "550"),
        (format!("-Q 'DELE sets/wf300101.pgp' {url}/"), "550"),
    ] {
        let said = sh(site.folder(), &format!("! {curl} {forbidden} 2>&1"));
        assert!(said.contains(refusal), "{forbidden}: {said}");
    }
}
