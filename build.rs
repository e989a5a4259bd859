//! Lets the tests that need third parties' schemas show as ignored where those are not at hand.

fn main() {
    println!("cargo::rerun-if-env-changed=NOONDAY_CONFORMANCE_DIR");
    println!("cargo::rustc-check-cfg=cfg(conformance)");
    if std::env::var_os("NOONDAY_CONFORMANCE_DIR").is_some_and(|folder| !folder.is_empty()) {
        println!("cargo::rustc-cfg=conformance");
    }
}
