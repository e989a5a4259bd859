//! The simple types by the names that the CSV model's `type` attribute gives them.

use super::declarations::{
    BOOLEAN, CLIENT_ID, CONTACT_STATUSES, DOMAIN_STATUSES, FORMS, GRACE_STATUSES, HOST_STATUSES,
    IP_VERSIONS, NAME_STATES, POSITIVE, REGISTRAR_STATUSES, ROLES, TRANSFER_STATUSES,
};
use super::simple::Simple::{
    self, Base64, DateTime, Duration, Hex, Integer, Language, Line, Phone, Roid, Token, Uri,
};

/// None for a type that only a registry's own schema has. The RFC's schemas write `eppcom\:labelType`.
pub fn named_type(name: &str) -> Option<Simple> {
    let (prefix, local) = name.rsplit_once(':').unwrap_or(("", name));
    let simple = match local {
        "string" | "normalizedString" | "token" => Line(0, usize::MAX),
        "boolean" => BOOLEAN,
        "dateTime" => DateTime,
        "duration" => Duration,
        "anyURI" => Uri,
        "language" => Language,
        "hexBinary" => Hex,
        "base64Binary" | "keyType" => Base64,
        "integer" => Integer(i128::MIN, i128::MAX),
        "long" => Integer(i64::MIN.into(), i64::MAX.into()),
        "int" => Integer(i32::MIN.into(), i32::MAX.into()),
        "short" => Integer(i16::MIN.into(), i16::MAX.into()),
        "byte" => Integer(i8::MIN.into(), i8::MAX.into()),
        "positiveInteger" => POSITIVE,
        "nonNegativeInteger" => Integer(0, i128::MAX),
        "unsignedLong" => Integer(0, u64::MAX.into()),
        "unsignedInt" => Integer(0, u32::MAX.into()),
        "unsignedShort" => Integer(0, u16::MAX.into()),
        "unsignedByte" => Integer(0, u8::MAX.into()),
        "maxSigLifeType" => Integer(1, i32::MAX.into()),
        "labelType" => Token(1, 255),
        "minTokenType" => Token(1, usize::MAX),
        "roidType" => Roid,
        "clIDType" => CLIENT_ID,
        "trStatusType" => TRANSFER_STATUSES,
        "contactAttrType" => ROLES,
        "addrStringType" => Token(3, 45),
        "ipType" => IP_VERSIONS,
        "e164StringType" => Phone,
        "postalInfoEnumType" => FORMS,
        "postalLineType" => Line(1, 255),
        "optPostalLineType" => Line(0, 255),
        "pcType" => Token(0, 16),
        "ccType" => Token(2, 2),
        "nameState" => NAME_STATES,
        "statusValueType" | "statusType" => match prefix.trim_end_matches('\\') {
            "domain" => DOMAIN_STATUSES,
            "host" => HOST_STATUSES,
            "contact" => CONTACT_STATUSES,
            "rgp" => GRACE_STATUSES,
            "csvRegistrar" => REGISTRAR_STATUSES,
            _ => return None,
        },
        _ => return None,
    };
    Some(simple)
}
