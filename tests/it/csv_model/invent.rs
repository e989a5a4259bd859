//! A random registry, and a day of changes to it.

use fastrand::Rng;

use super::objects::{DISCLOSED, Deposit, KINDS, OBJECTS, Object, Row, host_roid, iana_id};

/// A full deposit, and a differential or incremental one that follows it.
pub fn history(random: &mut Rng) -> [Deposit; 2] {
    let mut inventor = Inventor { has_attributes: random.u8(..3) == 0, random };
    let mut full = Vec::new();
    let mut changed = Vec::new();
    let mut deleted = Vec::new();
    for kind in 0..KINDS.len() {
        for number in 0..OBJECTS {
            let object = inventor.object(kind, number);
            if number == OBJECTS - 1 {
                deleted.push(object.clone());
            } else if inventor.random.u8(..3) == 0 {
                changed.push(inventor.object(kind, number));
            }
            full.push(object);
        }
        changed.push(inventor.object(kind, OBJECTS));
    }
    let next = inventor.pick(&["DIFF", "INCR"]);
    [
        Deposit {
            root: "type='FULL' id='1'".into(),
            watermark: "2026-12-13T00:00:00Z",
            objects: full,
            deleted: Vec::new(),
            total: OBJECTS,
        },
        Deposit {
            root: format!("type='{next}' id='2' prevId='1'"),
            watermark: "2026-12-14T00:00:00Z",
            objects: changed,
            deleted,
            total: OBJECTS,
        },
    ]
}

struct Inventor<'a> {
    random: &'a mut Rng,
    has_attributes: bool,
}

fn row<const N: usize>(values: [(&str, String); N]) -> Row {
    let filled = values.into_iter().filter(|(_, value)| !value.is_empty());
    filled.map(|(field, value)| (field.to_owned(), value)).collect()
}

impl Inventor<'_> {
    fn pick(&mut self, words: &[&str]) -> String {
        words[self.random.usize(..words.len())].to_owned()
    }

    fn maybe(&mut self, value: &str) -> String {
        self.pick(&[value, ""])
    }

    fn some(&mut self, stem: &str) -> String {
        format!("{stem}-{}", self.random.usize(..OBJECTS - 1))
    }

    fn time(&mut self) -> String {
        let fraction = self.pick(&["", ".0", ".25"]);
        format!("20{}-03-04T05:06:07{fraction}Z", self.random.u8(10..26))
    }

    fn maybe_time(&mut self) -> String {
        let time = self.time();
        self.maybe(&time)
    }

    fn text(&mut self, form: &str) -> String {
        let ascii = ["Noon", "Noon, Day; & Co", "The \"Noon\" <Way>", "a|b\tc", "Two\nlines", "\""];
        let word = self.pick(&ascii);
        if form == "int" {
            word
        } else {
            format!("{word} {}", self.pick(&["Süd", "正午", "¦", "😀"]))
        }
    }

    fn actor(&mut self, registrar: &str, client: &str) -> Row {
        row([(registrar, self.some("reg")), (client, self.maybe("client-7"))])
    }

    fn provenance(&mut self) -> Row {
        let mut all = row([
            ("rdeCsv:fClID", self.some("reg")),
            ("rdeCsv:fCrDate", self.time()),
            ("rdeCsv:fUpDate", self.maybe_time()),
            ("rdeCsv:fTrDate", self.maybe_time()),
        ]);
        for (registrar, client) in
            [("rdeCsv:fCrRr", "rdeCsv:fCrID"), ("rdeCsv:fUpRr", "rdeCsv:fUpID")]
        {
            if self.random.bool() {
                all.extend(self.actor(registrar, client));
            }
        }
        all
    }

    fn statuses(&mut self, name: &'static str, field: &str) -> Vec<(&'static str, Row)> {
        let words = ["clientDeleteProhibited", "clientUpdateProhibited", "serverDeleteProhibited"];
        let count = self.random.usize(1..=3);
        let status = |word: &&str| {
            let reason = self.text("loc");
            let reason = self.maybe(&reason);
            let language = if reason.is_empty() { String::new() } else { self.maybe("de") };
            let described = [("rdeCsv:fStatusDescription", reason), ("rdeCsv:fLang", language)];
            (name, row([(field, word.to_string())]).into_iter().chain(row(described)).collect())
        };
        words[..count].iter().map(status).collect()
    }

    fn transfer(&mut self) -> Row {
        let mut all = row([
            ("rdeCsv:fTrStatus", self.pick(&["clientApproved", "serverCancelled"])),
            ("rdeCsv:fReDate", self.time()),
            ("rdeCsv:fAcDate", self.time()),
        ]);
        all.extend(self.actor("rdeCsv:fReRr", "rdeCsv:fReID"));
        all.extend(self.actor("rdeCsv:fAcRr", "rdeCsv:fAcID"));
        all
    }

    fn addresses(&mut self) -> Vec<Row> {
        let last = self.random.u8(1..);
        let both = [(format!("192.0.2.{last}"), "v4"), (format!("2001:db8::{last}"), "v6")];
        let all = both.map(|(ip, version)| {
            row([("csvHost:fAddr", ip), ("csvHost:fAddrVersion", version.into())])
        });
        all[..self.random.usize(1..=2)].to_vec()
    }

    fn postal(&mut self, form: &str) -> Row {
        let mut all = row([
            ("csvContact:fPostalType", form.into()),
            ("csvContact:fCity", self.text(form)),
            ("csvContact:fSp", self.maybe("Upland")),
            ("csvContact:fPc", self.maybe("0071")),
            ("csvContact:fCc", self.pick(&["NZ", "NA"])),
        ]);
        for index in 0..self.random.u8(..=3) {
            all.insert(
                format!("csvContact:fStreet index='{index}'"),
                format!("{} {index}", self.text(form)),
            );
        }
        all
    }

    fn forms(&mut self) -> &'static [&'static str] {
        [&["int"][..], &["loc"], &["int", "loc"]][self.random.usize(..3)]
    }

    fn contact_points(&mut self) -> Row {
        let mut all = row([("csvContact:fEmail", format!("{}@mail.example", self.some("desk")))]);
        for field in ["csvContact:fVoice", "csvContact:fFax"] {
            if self.random.bool() {
                let number = format!("+1.20255501{}", self.random.u8(10..100));
                all.extend(row([(field, number), (&format!("{field}Ext"), self.maybe("012"))]));
            }
        }
        all
    }

    /// An internationalised name for the first of a kind, and a plain one for the others.
    fn name(&mut self, field: &str, zone: &str, number: usize) -> Row {
        if number > 0 {
            return row([(field, format!("name{number}.{zone}"))]);
        }
        row([
            (field, format!("xn--bcher-kva.{zone}")),
            ("rdeCsv:fUName", format!("bücher.{zone}")),
            ("rdeCsv:fIdnTableId", self.some("table")),
            (
                &format!("{}:fOriginalName", field.split(':').next().unwrap()),
                self.maybe("name1.example"),
            ),
        ])
    }

    fn object(&mut self, kind: usize, number: usize) -> Object {
        let mut object = Object { kind, own: Row::new(), children: Vec::new() };
        match KINDS[kind].0 {
            "Domain" => self.domain(&mut object, number),
            "Host" => {
                let name = format!("ns{number}.name1.example");
                object.own = self.provenance();
                object
                    .own
                    .extend(row([("rdeCsv:fRoid", host_roid(&name)), ("csvHost:fName", name)]));
                object.children = self.statuses("hostStatuses", "csvHost:fStatus");
                object
                    .children
                    .extend(self.addresses().into_iter().map(|it| ("hostAddresses", it)));
            }
            "Contact" => self.contact(&mut object, number),
            "Registrar" => {
                let handle = format!("reg-{number}");
                object.own = self.contact_points();
                object.own.extend(row([
                    ("csvRegistrar:fGurid", iana_id(&handle)),
                    ("csvRegistrar:fId", handle),
                    ("csvRegistrar:fName", self.text("int")),
                    ("csvRegistrar:fStatus", self.pick(&["", "ok", "readonly"])),
                    ("rdeCsv:fUrl", self.maybe("https://registrar.example/?a,b")),
                    ("csvRegistrar:fWhoisUrl", self.maybe("https://whois.registrar.example/")),
                    ("rdeCsv:fCrDate", self.maybe_time()),
                    ("rdeCsv:fUpDate", self.maybe_time()),
                ]));
                for form in self.forms() {
                    object.children.push(("registrarPostal", self.postal(form)));
                }
            }
            "IDN" => {
                let url = format!("https://tables.example/{}", self.random.u8(..));
                object.own =
                    row([("rdeCsv:fIdnTableId", format!("table-{number}")), ("rdeCsv:fUrl", url)]);
            }
            _ => {
                object.own = self.name("csvNNDN:fAName", "held.example", number);
                object.own.extend(row([
                    ("csvNNDN:fNameState", self.pick(&["blocked", "withheld", "mirrored"])),
                    ("csvNNDN:fMirroringNS", self.pick(&["", "0", "true"])),
                    ("rdeCsv:fCrDate", self.maybe_time()),
                ]));
            }
        }
        object
    }

    fn contact(&mut self, Object { own, children, .. }: &mut Object, number: usize) {
        *own = self.provenance();
        own.extend(self.contact_points());
        own.insert("csvContact:fId".into(), format!("con-{number}"));
        own.insert("rdeCsv:fRoid".into(), format!("C{number}-EXAMPLE"));
        *children = self.statuses("contactStatuses", "csvContact:fStatus");
        for form in self.forms() {
            let mut postal = self.postal(form);
            let organization = self.text(form);
            let organization = self.maybe(&organization);
            postal.extend(row([
                ("csvContact:fName", self.text(form)),
                ("csvContact:fOrg", organization),
            ]));
            children.push(("contactPostal", postal));
        }
        if self.random.bool() {
            children.push(("contactTransfer", self.transfer()));
        }
        if self.random.bool() {
            let mut choices = row([("csvContact:fDiscloseFlag", self.pick(&["0", "1", "false"]))]);
            for field in DISCLOSED {
                let choice = self.pick(&["", "0", "1", "true"]);
                choices.extend(row([(&format!("csvContact:fDisclose{field}"), choice)]));
            }
            children.push(("contactDisclose", choices));
        }
    }

    fn domain(&mut self, Object { own, children, .. }: &mut Object, number: usize) {
        *own = self.provenance();
        own.extend(self.name("csvDomain:fName", "example", number));
        let registrant = self.some("con");
        own.extend(row([
            ("rdeCsv:fRoid", format!("D{number}-EXAMPLE")),
            ("rdeCsv:fRegistrant", self.maybe(&registrant)),
            ("rdeCsv:fExDate", "2031-02-03T04:05:06Z".into()),
        ]));
        *children = self.statuses("domainStatuses", "csvDomain:fStatus");
        children[0].1.extend(row([("csvDomain:fRgpStatus", self.maybe("renewPeriod"))]));
        for role in &["admin", "tech", "billing"][..self.random.usize(..=3)] {
            let link = [
                ("csvContact:fId", self.some("con")),
                ("csvDomain:fContactType", role.to_string()),
            ];
            children.push(("domainContacts", row(link)));
        }
        let mut hosts: Vec<_> =
            (0..OBJECTS - 1).map(|it| format!("ns{it}.name1.example")).collect();
        self.random.shuffle(&mut hosts);
        for host in &hosts[..self.random.usize(..4)] {
            let server = row([("csvHost:fName", host.clone())]);
            if !self.has_attributes {
                children.push(("domainNameServers", server));
                continue;
            }
            let has_glue = number == 1 || self.random.bool();
            for mut address in if has_glue { self.addresses() } else { vec![Row::new()] } {
                address.extend(server.clone());
                children.push(("domainNameServersAddresses", address));
            }
        }
        let life = self.maybe("604800");
        let has_ds = self.random.bool();
        for tag in 0..self.random.u8(..3) {
            let mut record = row([("csvDomain:fMaxSigLife", life.clone())]);
            if has_ds {
                record.extend(row([
                    ("csvDomain:fKeyTag", tag.to_string()),
                    ("csvDomain:fDsAlg", "13".into()),
                    ("csvDomain:fDigestType", "2".into()),
                    ("csvDomain:fDigest", self.pick(&["AB", "c4"]).repeat(32)),
                ]));
            }
            if !has_ds || self.random.bool() {
                record.extend(row([
                    ("csvDomain:fFlags", self.pick(&["256", "257"])),
                    ("csvDomain:fProtocol", "3".into()),
                    ("csvDomain:fKeyAlg", "8".into()),
                    ("csvDomain:fPubKey", format!("AwEAAc{tag}+")),
                ]));
            }
            children.push(("dnssec", record));
        }
        if self.random.bool() {
            let mut transfer = self.transfer();
            transfer.extend(row([("rdeCsv:fExDate", self.maybe_time())]));
            children.push(("domainTransfer", transfer));
        }
    }
}
