//! `example` and `co.example` in one database, each loaded from files of its own.

use super::small_deposit::{deposit, held, import, objects, roid};
use crate::rig::registry::{ENGINES, Engine};
use crate::rig::site::Site;

const PARENT: &str = "Domain:a.example=ann Domain:co.example=ann Contact:ann NNDN:no.example \
                      Host:ns.a.example=192.0.2.1 IDN:de";
const CHILD: &str = "Domain:b.co.example=bob Domain:c.co.example=bob Contact:bob NNDN:no.co.example \
                     Host:ns.b.co.example=192.0.2.2 IDN:ja";

fn full(tld: &str, day: u32, words: &str) -> String {
    deposit(tld, day, None, &objects(words))
}

fn differential(tld: &str, day: u32, before: &str, now: &str) -> String {
    deposit(tld, day, Some(&objects(before)), &objects(now))
}

#[test]
fn neither_tld_deletes_or_counts_what_the_other_has() {
    for (engine, is_parent_first) in ENGINES.into_iter().flat_map(|it| [(it, true), (it, false)]) {
        let site = Site::new(engine);
        let mut tlds = [("example", PARENT), ("co.example", CHILD)];
        tlds.rotate_left(usize::from(!is_parent_first));
        for (day, (tld, words)) in [13, 14].into_iter().flat_map(|day| tlds.map(|it| (day, it))) {
            assert_eq!(import(&site, &full(tld, day, words), "").exits(0).log, "");
        }
        let both = format!("{PARENT} {CHILD}");
        assert_eq!(held(&site), objects(&both));
        let offers = "SELECT idn_table || ' ' || zone FROM idn_table_zone ORDER BY 1";
        assert_eq!(site.sql(offers), "de example\nja co.example");

        // The parent's deposit deletes every object of the child, and adds one of its own.
        let grown = format!("{PARENT} Domain:d.example=ann");
        import(&site, &differential("example", 15, &both, &grown), "").exits(0);
        assert_eq!(held(&site), objects(&format!("{grown} {CHILD}")));
        import(&site, &differential("example", 16, PARENT, PARENT), "")
            .exits(1)
            .says("its header counts 2 domains");
    }
}

#[test]
fn a_parent_speaks_for_its_childs_names_only_until_the_child_is_loaded() {
    let theirs: String = (0..12).map(|n| format!("Domain:only{n}.co.example=ann ")).collect();
    let wide = format!("{PARENT} Domain:b.co.example=ann Host:ns.b.co.example {theirs}");
    let parent = full("example", 13, &wide);
    let child = full("co.example", 13, CHILD);
    for engine in ENGINES {
        let site = Site::new(engine);
        import(&site, &full("example", 12, &format!("{wide} Domain:old.co.example")), "").exits(0);
        import(&site, &parent, "").exits(0);
        assert_eq!(held(&site), objects(&wide));
        let names = "from the copy: 12 domains, such as only0.co.example";
        import(&site, &child, "").exits(0).says(&format!("removed {names}"));

        let other = Site::new(engine);
        import(&other, &child, "").exits(0);
        import(&other, &parent, "").exits(0).says(&names.replace("from", "left out of"));
        for site in [site, other] {
            assert_eq!(held(&site), objects(&format!("{PARENT} {CHILD}")));
            let now = wide.replace("b.co.example=ann", "new.co.example=ann");
            import(&site, &differential("example", 14, &wide, &now), "").exits(0);
            let larger = format!("{now} Domain:lost.example");
            import(&site, &differential("example", 15, &larger, &larger), "")
                .exits(1)
                .says("its header counts 16 domains, and the copy would have 15");
            assert_eq!(held(&site), objects(&format!("{PARENT} {CHILD}")));
        }
    }
}

#[test]
fn a_parents_deposit_without_contacts_is_not_taken_to_wipe_its_childs() {
    let site = Site::new(Engine::Sqlite);
    import(&site, &full("co.example", 13, CHILD), "").exits(0);
    import(&site, &full("example", 13, "Domain:a.example"), "").exits(0);
    assert_eq!(held(&site), objects(&format!("Domain:a.example {CHILD}")));
}

#[test]
fn a_stray_name_of_a_loaded_tld_is_left_out_in_either_order() {
    let stray = full("test", 13, "Domain:a.test Domain:stray.example");
    let own = full("example", 13, "Domain:a.example");
    for (order, words) in [([&stray, &own], "was added"), ([&own, &stray], "was left out")] {
        let site = Site::new(Engine::Sqlite);
        let said = order.map(|xml| import(&site, xml, "").exits(0).log).concat();
        assert!(said.contains(&format!("stray.example: is not in .test, and {words}")), "{said}");
        assert_eq!(held(&site), objects("Domain:a.test Domain:a.example"));
    }
}

#[test]
fn a_parents_whois_data_set_leaves_the_childs_domains() {
    let names = "SELECT name FROM domain ORDER BY 1";
    let sets = [("example", "a.example"), ("co.example", "b.co.example")].map(|(tld, name)| {
        let site = Site::new(Engine::Sqlite);
        import(&site, &full(tld, 13, &format!("Domain:{name}=ann Contact:ann")), "").exits(0);
        site.configure(&format!("tld = '{tld}'"));
        site.ok("export --full --plain --out set --date 2026-12-13");
        site
    });
    for engine in ENGINES {
        let copy = Site::new(engine);
        for site in sets.iter().rev() {
            copy.import(&site.path("set"));
        }
        assert_eq!(copy.sql(names), "a.example\nb.co.example");
    }
}

#[test]
fn a_domain_that_loses_its_roid_to_another_is_named() {
    let before = "Domain:a.example Domain:b.example";
    let taken = |now| {
        differential("example", 14, before, now).replace(&roid("c.example"), &roid("b.example"))
    };
    for engine in ENGINES {
        let site = Site::new(engine);
        import(&site, &full("example", 13, before), "").exits(0);
        let xml = taken("Domain:a.example Domain:b.example Domain:c.example");
        import(&site, &xml, "--ignore-counts")
            .says("unique: domain b.example: the deposit gives its ROID b_example-EX to c.example");

        let site = Site::new(engine);
        import(&site, &full("example", 13, before), "").exits(0);
        assert_eq!(import(&site, &taken("Domain:a.example Domain:c.example"), "").exits(0).log, "");
    }
}
