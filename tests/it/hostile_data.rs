//! Awkward data in the registry: what can be written is, and the rest is repaired and reported.

use crate::rig::registry::{Engine, SOURCES};
use crate::rig::site::Site;

#[test]
fn markup_control_characters_and_awkward_ids_give_a_valid_set() {
    for engine in SOURCES {
        let site = Site::loaded(engine);
        site.sql(
            "INSERT INTO registrar (handle, name) VALUES ('1st', '<b>'), ('a \"b\" _x', ']]>');
             INSERT INTO contact (handle, registrar) VALUES ('1st', '1st'), ('<&é>', 'a \"b\" _x');
             INSERT INTO contact_postal (contact, form, name, organization)
             VALUES ('1st', 'int', ' & < > \" '' &amp;\tx\ny ', 'bell\u{7}\u{1b}[0m\u{ffff}');
             UPDATE domain SET registrant = '1st', registrar = '1st', roid = '1st' WHERE name = 'alpha.example';
             UPDATE domain SET registrant = '<&é>' WHERE name = 'beta.example'",
        );
        site.ok("export --date 2026-12-14").says("contact 1st: characters that XML forbids");
        let set = site.delivered("wf261214");
        assert_eq!(set.text("id('C-1st')/name"), " & < > \" ' &amp;\tx\ny ");
        assert_eq!(set.text("id('C-1st')/org"), "bell\u{fffd}\u{fffd}[0m\u{fffd}");
        assert_eq!(set.text("id(id(id('D-1st')/@registrar-id)/@contact-id)/name"), "<b>");
        assert_eq!(set.text("id('D-D2-EX')/@registrant-id"), "C-_x003C__x0026__x00E9__x003E_");
        assert_eq!(set.text("id('O-a_x0020__x0022_b_x0022__x0020__x005F_x')/name"), "]]>");

        let recipient = Site::new(Engine::Sqlite);
        recipient.import(&site.write("set.xml", &set.xml));
        assert_eq!(recipient.current().objects, set.objects);
    }
}

#[test]
fn a_reference_to_nothing_is_repaired_and_reported_unless_strict() {
    let site = Site::loaded(Engine::Sqlite);
    site.sql("DELETE FROM contact WHERE handle = 'tech-2'; DELETE FROM host WHERE roid = 'H2-EX'");
    site.configure_with("strict = true", "");
    site.run("export --date 2026-12-14").exits(1).says("strict is set").says("alpha.example");
    assert!(site.outbox().is_empty());
    site.configure("");
    let run = site.ok("export --date 2026-12-14");
    run.says("domain alpha.example: its tech contact tech-2 does not exist").says("ns.example.net");
    let set = site.delivered("wf261214");
    assert_eq!(set.text("id('D-D1-EX')/@nameserver-id"), "H-H1-EX N-ns.example.net");
    assert_eq!(set.text("count(id('D-D1-EX')/@tech-id)"), "0");
}

#[test]
fn bytes_that_are_not_utf8_and_glue_at_odds_with_a_host_are_reported() {
    let site = Site::loaded(Engine::Sqlite);
    site.sql(
        "UPDATE contact SET registrar = CAST(x'636166e9' AS TEXT) WHERE handle = 'tech-2';
         INSERT INTO domain_glue VALUES ('alpha.example', 'ns.example.net', '192.0.2.99')",
    );
    site.ok("export --date 2026-12-14").says("not UTF-8").says("glue 192.0.2.99");
    assert_eq!(site.delivered("wf261214").text("id('C-tech-2')/@registrar-id"), "R-caf_xFFFD_");
}
