//! Which elements and attributes each element of a deposit has, and in what order.

use self::Use::{Optional, Required};
use super::simple::Simple::{
    self, Base64, DateTime, DepositId, Duration, Hex, Integer, Language, Line, Phone, Roid, Token,
    Uri, Words,
};
use crate::format::rde::namespaces::{
    CONTACT, DOMAIN, EPP, EPP_CONTACT, EPP_DOMAIN, EPP_PARAMS, HEADER, HOST, IDN, NNDN, POLICY,
    RDE, REGISTRAR, SEC_DNS,
};

/// An element's type.
pub struct Type {
    pub attributes: &'static [Attribute],
    pub content: Content,
}

/// A name, a type, and whether it is required.
pub type Attribute = (&'static str, Simple, Use);

/// Whether an element must have an attribute.
#[derive(Clone, Copy, PartialEq)]
pub enum Use {
    Required,
    Optional,
}

/// What an element may hold.
pub enum Content {
    Text(Simple),
    /// Anything at all.
    Open,
    /// Children of one namespace, in this order.
    Sequence(&'static str, &'static [Child]),
    /// The same, as the first of these orders that fits.
    Choice(&'static str, &'static [&'static [Child]]),
    /// Any number of these children of one namespace, in any order.
    AnyOf(&'static str, &'static [Child]),
}

/// A name, how often it must and may come, and its type.
pub struct Child(pub &'static str, pub (usize, usize), pub &'static Type);

const MANY: usize = usize::MAX;
const ONE: (usize, usize) = (1, 1);
const OPTIONAL: (usize, usize) = (0, 1);
const ANY: (usize, usize) = (0, MANY);
const SOME: (usize, usize) = (1, MANY);

const fn text(simple: Simple) -> Type {
    Type { attributes: &[], content: Content::Text(simple) }
}

const fn sequence(namespace: &'static str, children: &'static [Child]) -> Type {
    Type { attributes: &[], content: Content::Sequence(namespace, children) }
}

const fn choice(namespace: &'static str, orders: &'static [&'static [Child]]) -> Type {
    Type { attributes: &[], content: Content::Choice(namespace, orders) }
}

const fn with(attributes: &'static [Attribute], plain: Type) -> Type {
    Type { attributes, ..plain }
}

pub const BOOLEAN: Simple = Words(&["true", "false", "1", "0"]);
pub const CLIENT_ID: Simple = Token(3, 16);
pub const POSITIVE: Simple = Integer(1, 10_i128.pow(23));
pub const ROLES: Simple = Words(&["admin", "billing", "tech"]);
pub const FORMS: Simple = Words(&["int", "loc"]);
pub const IP_VERSIONS: Simple = Words(&["v4", "v6"]);
pub const REGISTRAR_STATUSES: Simple = Words(&["ok", "readonly", "terminated"]);
pub const NAME_STATES: Simple = Words(&["withheld", "blocked", "mirrored"]);
const FORM: &[Attribute] = &[("type", FORMS, Required)];
const LANGUAGE: Attribute = ("lang", Language, Optional);

const OPEN: Type = Type { attributes: &[], content: Content::Open };
const TOKEN: Type = text(Token(0, MANY));
const REASON: Type = text(Line(0, MANY));
const LABEL: Type = text(Token(1, 255));
const ID: Type = text(CLIENT_ID);
const ROID: Type = text(Roid);
const URI: Type = text(Uri);
const BYTE: Type = text(Integer(0, 0xff));
const SHORT: Type = text(Integer(0, 0xffff));
const VERSION: Type = text(Words(&["1.0"]));
const LINE: Type = text(Line(1, 255));
const OPTIONAL_LINE: Type = text(Line(0, 255));
const EMAIL: Type = text(Token(1, MANY));
const TABLE_ID: Type = text(Token(1, 64));
const PHONE: Type = with(&[("x", Token(0, MANY), Optional)], text(Phone));
const ACTOR: Type = with(&[("client", CLIENT_ID, Optional)], ID);
const IP_ADDRESS: Type = with(&[("ip", IP_VERSIONS, Optional)], text(Token(3, 45)));
pub const TRANSFER_STATUSES: Simple = Words(&[
    "clientApproved",
    "clientCancelled",
    "clientRejected",
    "pending",
    "serverApproved",
    "serverCancelled",
]);
pub const TIME: Type = text(DateTime);

pub const HOST_STATUSES: Simple = Words(&[
    "clientDeleteProhibited",
    "clientUpdateProhibited",
    "linked",
    "ok",
    "pendingCreate",
    "pendingDelete",
    "pendingTransfer",
    "pendingUpdate",
    "serverDeleteProhibited",
    "serverUpdateProhibited",
]);
pub const CONTACT_STATUSES: Simple = Words(&[
    "clientDeleteProhibited",
    "clientUpdateProhibited",
    "linked",
    "ok",
    "pendingCreate",
    "pendingDelete",
    "pendingTransfer",
    "pendingUpdate",
    "serverDeleteProhibited",
    "serverUpdateProhibited",
    "clientTransferProhibited",
    "serverTransferProhibited",
]);
pub const DOMAIN_STATUSES: Simple = Words(&[
    "clientDeleteProhibited",
    "clientUpdateProhibited",
    "ok",
    "pendingCreate",
    "pendingDelete",
    "pendingTransfer",
    "pendingUpdate",
    "serverDeleteProhibited",
    "serverUpdateProhibited",
    "clientTransferProhibited",
    "serverTransferProhibited",
    "clientHold",
    "serverHold",
    "clientRenewProhibited",
    "serverRenewProhibited",
    "inactive",
    "pendingRenew",
]);
pub const GRACE_STATUSES: Simple = Words(&[
    "addPeriod",
    "autoRenewPeriod",
    "renewPeriod",
    "transferPeriod",
    "pendingDelete",
    "pendingRestore",
    "redemptionPeriod",
]);

pub const DEPOSIT_ATTRIBUTES: &[Attribute] = &[
    ("type", Words(&["FULL", "INCR", "DIFF"]), Required),
    ("id", DepositId, Required),
    ("prevId", DepositId, Optional),
    ("resend", Integer(0, 0xffff), Optional),
];

pub const MENU: Type =
    sequence(RDE, &[Child("version", ONE, &VERSION), Child("objURI", SOME, &URI)]);

const KEY: Type = sequence(
    SEC_DNS,
    &[
        Child("flags", ONE, &SHORT),
        Child("protocol", ONE, &BYTE),
        Child("alg", ONE, &BYTE),
        Child("pubKey", ONE, &text(Base64)),
    ],
);
const DS: Type = sequence(
    SEC_DNS,
    &[
        Child("keyTag", ONE, &SHORT),
        Child("alg", ONE, &BYTE),
        Child("digestType", ONE, &BYTE),
        Child("digest", ONE, &text(Hex)),
        Child("keyData", OPTIONAL, &KEY),
    ],
);
const SIGNATURE_LIFE: Child = Child("maxSigLife", OPTIONAL, &text(Integer(1, 0x7fff_ffff)));
const DNSSEC: Type = choice(
    SEC_DNS,
    &[
        &[SIGNATURE_LIFE, Child("dsData", SOME, &DS)],
        &[SIGNATURE_LIFE, Child("keyData", SOME, &KEY)],
    ],
);
const HOST_ATTRIBUTE: Type =
    sequence(EPP_DOMAIN, &[Child("hostName", ONE, &LABEL), Child("hostAddr", ANY, &IP_ADDRESS)]);
const NAME_SERVERS: Type = choice(
    EPP_DOMAIN,
    &[&[Child("hostObj", SOME, &LABEL)], &[Child("hostAttr", SOME, &HOST_ATTRIBUTE)]],
);
const DOMAIN_STATUS: Type = with(&[("s", DOMAIN_STATUSES, Required), LANGUAGE], REASON);
const GRACE_STATUS: Type = with(&[("s", GRACE_STATUSES, Required), LANGUAGE], REASON);
const ROLE: Type = with(&[("type", ROLES, Optional)], ID);
/// A contact's has all but the last.
const TRANSFER: &[Child] = &[
    Child("trStatus", ONE, &text(TRANSFER_STATUSES)),
    Child("reRr", ONE, &ACTOR),
    Child("reDate", ONE, &TIME),
    Child("acRr", ONE, &ACTOR),
    Child("acDate", ONE, &TIME),
    Child("exDate", OPTIONAL, &TIME),
];
const DOMAIN_OBJECT: Type = sequence(
    DOMAIN,
    &[
        Child("name", ONE, &LABEL),
        Child("roid", ONE, &ROID),
        Child("uName", OPTIONAL, &LABEL),
        Child("idnTableId", OPTIONAL, &TABLE_ID),
        Child("originalName", OPTIONAL, &LABEL),
        Child("status", (1, 11), &DOMAIN_STATUS),
        Child("rgpStatus", ANY, &GRACE_STATUS),
        Child("registrant", OPTIONAL, &ID),
        Child("contact", ANY, &ROLE),
        Child("ns", OPTIONAL, &NAME_SERVERS),
        Child("clID", ONE, &ID),
        Child("crRr", OPTIONAL, &ACTOR),
        Child("crDate", OPTIONAL, &TIME),
        Child("exDate", OPTIONAL, &TIME),
        Child("upRr", OPTIONAL, &ACTOR),
        Child("upDate", OPTIONAL, &TIME),
        Child("secDNS", OPTIONAL, &DNSSEC),
        Child("trDate", OPTIONAL, &TIME),
        Child("trnData", OPTIONAL, &sequence(DOMAIN, TRANSFER)),
    ],
);

const HOST_STATUS: Type = with(&[("s", HOST_STATUSES, Required), LANGUAGE], REASON);
const HOST_OBJECT: Type = sequence(
    HOST,
    &[
        Child("name", ONE, &LABEL),
        Child("roid", ONE, &ROID),
        Child("status", (1, 7), &HOST_STATUS),
        Child("addr", ANY, &IP_ADDRESS),
        Child("clID", ONE, &ID),
        Child("crRr", OPTIONAL, &ACTOR),
        Child("crDate", OPTIONAL, &TIME),
        Child("upRr", OPTIONAL, &ACTOR),
        Child("upDate", OPTIONAL, &TIME),
        Child("trDate", OPTIONAL, &TIME),
    ],
);

const ADDRESS: &[Child] = &[
    Child("street", (0, 3), &OPTIONAL_LINE),
    Child("city", ONE, &LINE),
    Child("sp", OPTIONAL, &OPTIONAL_LINE),
    Child("pc", OPTIONAL, &text(Token(0, 16))),
    Child("cc", ONE, &text(Token(2, 2))),
];
const POSTAL: Type = sequence(
    EPP_CONTACT,
    &[
        Child("name", ONE, &LINE),
        Child("org", OPTIONAL, &OPTIONAL_LINE),
        Child("addr", ONE, &sequence(EPP_CONTACT, ADDRESS)),
    ],
);
const CHOSEN_FORM: Type = with(FORM, sequence(EPP_CONTACT, &[]));
const CHOICES: Type = sequence(
    EPP_CONTACT,
    &[
        Child("name", (0, 2), &CHOSEN_FORM),
        Child("org", (0, 2), &CHOSEN_FORM),
        Child("addr", (0, 2), &CHOSEN_FORM),
        Child("voice", OPTIONAL, &OPEN),
        Child("fax", OPTIONAL, &OPEN),
        Child("email", OPTIONAL, &OPEN),
    ],
);
const CONTACT_STATUS: Type = with(&[("s", CONTACT_STATUSES, Required), LANGUAGE], REASON);
const CONTACT_OBJECT: Type = sequence(
    CONTACT,
    &[
        Child("id", ONE, &ID),
        Child("roid", ONE, &ROID),
        Child("status", (1, 7), &CONTACT_STATUS),
        Child("postalInfo", (1, 2), &with(FORM, POSTAL)),
        Child("voice", OPTIONAL, &PHONE),
        Child("fax", OPTIONAL, &PHONE),
        Child("email", ONE, &EMAIL),
        Child("clID", ONE, &ID),
        Child("crRr", OPTIONAL, &ACTOR),
        Child("crDate", OPTIONAL, &TIME),
        Child("upRr", OPTIONAL, &ACTOR),
        Child("upDate", OPTIONAL, &TIME),
        Child("trDate", OPTIONAL, &TIME),
        Child("trnData", OPTIONAL, &sequence(CONTACT, TRANSFER.split_at(5).0)),
        Child("disclose", OPTIONAL, &with(&[("flag", BOOLEAN, Required)], CHOICES)),
    ],
);

const REGISTRAR_POSTAL: Type =
    sequence(REGISTRAR, &[Child("addr", ONE, &sequence(REGISTRAR, ADDRESS))]);
const WHOIS: Type =
    sequence(REGISTRAR, &[Child("name", OPTIONAL, &LABEL), Child("url", OPTIONAL, &URI)]);
const REGISTRAR_OBJECT: Type = sequence(
    REGISTRAR,
    &[
        Child("id", ONE, &ID),
        Child("name", ONE, &LINE),
        Child("gurid", OPTIONAL, &text(POSITIVE)),
        Child("status", OPTIONAL, &text(REGISTRAR_STATUSES)),
        Child("postalInfo", (0, 2), &with(FORM, REGISTRAR_POSTAL)),
        Child("voice", OPTIONAL, &PHONE),
        Child("fax", OPTIONAL, &PHONE),
        Child("email", OPTIONAL, &EMAIL),
        Child("url", OPTIONAL, &URI),
        Child("whoisInfo", OPTIONAL, &WHOIS),
        Child("crDate", OPTIONAL, &TIME),
        Child("upDate", OPTIONAL, &TIME),
    ],
);

const IDN_TABLE: Type = with(
    &[("id", Token(1, 64), Required)],
    sequence(IDN, &[Child("url", ONE, &URI), Child("urlPolicy", ONE, &URI)]),
);
const NAME_STATE: Type = with(&[("mirroringNS", BOOLEAN, Optional)], text(NAME_STATES));
const RESERVED_NAME: Type = sequence(
    NNDN,
    &[
        Child("aName", ONE, &LABEL),
        Child("uName", OPTIONAL, &LABEL),
        Child("idnTableId", OPTIONAL, &TABLE_ID),
        Child("originalName", OPTIONAL, &LABEL),
        Child("nameState", ONE, &NAME_STATE),
        Child("crDate", OPTIONAL, &TIME),
    ],
);

const ACCESS: Type = choice(
    EPP,
    &[
        &[Child("all", ONE, &OPEN)],
        &[Child("none", ONE, &OPEN)],
        &[Child("null", ONE, &OPEN)],
        &[Child("other", ONE, &OPEN)],
        &[Child("personal", ONE, &OPEN)],
        &[Child("personalAndOther", ONE, &OPEN)],
    ],
);
const PURPOSE: Type = sequence(
    EPP,
    &[
        Child("admin", OPTIONAL, &OPEN),
        Child("contact", OPTIONAL, &OPEN),
        Child("other", OPTIONAL, &OPEN),
        Child("prov", OPTIONAL, &OPEN),
    ],
);
const RECIPIENT: Type = sequence(
    EPP,
    &[
        Child("other", OPTIONAL, &OPEN),
        Child("ours", ANY, &sequence(EPP, &[Child("recDesc", OPTIONAL, &LABEL)])),
        Child("public", OPTIONAL, &OPEN),
        Child("same", OPTIONAL, &OPEN),
        Child("unrelated", OPTIONAL, &OPEN),
    ],
);
const RETENTION: Type = choice(
    EPP,
    &[
        &[Child("business", ONE, &OPEN)],
        &[Child("indefinite", ONE, &OPEN)],
        &[Child("legal", ONE, &OPEN)],
        &[Child("none", ONE, &OPEN)],
        &[Child("stated", ONE, &OPEN)],
    ],
);
const STATEMENT: Type = sequence(
    EPP,
    &[
        Child("purpose", ONE, &PURPOSE),
        Child("recipient", ONE, &RECIPIENT),
        Child("retention", ONE, &RETENTION),
    ],
);
const EXPIRY: Type =
    choice(EPP, &[&[Child("absolute", ONE, &TIME)], &[Child("relative", ONE, &text(Duration))]]);
const COLLECTION_POLICY: Type = sequence(
    EPP,
    &[
        Child("access", ONE, &ACCESS),
        Child("statement", SOME, &STATEMENT),
        Child("expiry", OPTIONAL, &EXPIRY),
    ],
);
const PARAMETERS: Type = sequence(
    EPP_PARAMS,
    &[
        Child("version", SOME, &VERSION),
        Child("lang", SOME, &text(Language)),
        Child("objURI", SOME, &URI),
        Child("svcExtension", OPTIONAL, &sequence(EPP, &[Child("extURI", SOME, &URI)])),
        Child("dcp", ONE, &COLLECTION_POLICY),
    ],
);

const POLICY_OBJECT: Type =
    with(&[("scope", Token(0, MANY), Required), ("element", Uri, Required)], sequence(POLICY, &[]));

const COUNTED: &[Attribute] = &[
    ("uri", Uri, Required),
    ("rcdn", Token(1, 255), Optional),
    ("registrarId", POSITIVE, Optional),
];
const COUNTS: Child =
    Child("count", SOME, &with(COUNTED, text(Integer(i64::MIN as i128, i64::MAX as i128))));
const TAG: Child = Child("contentTag", OPTIONAL, &TOKEN);
const HEADER_OBJECT: Type = choice(
    HEADER,
    &[
        &[Child("tld", ONE, &LABEL), COUNTS, TAG],
        &[Child("registrar", ONE, &text(POSITIVE)), COUNTS, TAG],
        &[Child("ppsp", ONE, &TOKEN), COUNTS, TAG],
        &[Child("reseller", ONE, &TOKEN), COUNTS, TAG],
    ],
);

/// What `contents` may hold: a namespace, a name and a type.
pub const CONTENTS: [(&str, &str, &Type); 9] = [
    (DOMAIN, "domain", &DOMAIN_OBJECT),
    (CONTACT, "contact", &CONTACT_OBJECT),
    (HOST, "host", &HOST_OBJECT),
    (REGISTRAR, "registrar", &REGISTRAR_OBJECT),
    (NNDN, "NNDN", &RESERVED_NAME),
    (IDN, "idnTableRef", &IDN_TABLE),
    (EPP_PARAMS, "eppParams", &PARAMETERS),
    (POLICY, "policy", &POLICY_OBJECT),
    (HEADER, "header", &HEADER_OBJECT),
];

const HOST_KEYS: Content =
    Content::AnyOf(HOST, &[Child("name", ONE, &LABEL), Child("roid", ONE, &ROID)]);

/// What `deletes` may hold.
pub const DELETIONS: [(&str, &str, &Type); 6] = [
    (DOMAIN, "delete", &sequence(DOMAIN, &[Child("name", ANY, &LABEL)])),
    (CONTACT, "delete", &sequence(CONTACT, &[Child("id", ANY, &ID)])),
    (HOST, "delete", &Type { attributes: &[], content: HOST_KEYS }),
    (REGISTRAR, "delete", &sequence(REGISTRAR, &[Child("id", ANY, &ID)])),
    (NNDN, "delete", &sequence(NNDN, &[Child("aName", ANY, &LABEL)])),
    (IDN, "delete", &sequence(IDN, &[Child("id", ONE, &TABLE_ID)])),
];
