//! Lets the tests that need third parties' schemas or servers show as ignored where those are not
//! at hand.

fn main() {
    for (variable, name) in
        [("NOONDAY_CONFORMANCE_DIR", "conformance"), ("NOONDAY_SERVERS_DIR", "servers")]
    {
        println!("cargo::rerun-if-env-changed={variable}");
        println!("cargo::rustc-check-cfg=cfg({name})");
        if std::env::var_os(variable).is_some_and(|folder| !folder.is_empty()) {
            println!("cargo::rustc-cfg={name}");
        }
    }
}
