//! The fields of the CSV model, with the type and the `isRequired` that the schemas give each.

use crate::format::rde::namespaces::{
    CSV, CSV_CONTACT, CSV_DOMAIN, CSV_HOST, CSV_NNDN, CSV_REGISTRAR, prefix,
};

/// What the schemas say of a field.
pub struct Declaration {
    pub field: Field,
    pub namespace: &'static str,
    pub name: &'static str,
    pub type_name: &'static str,
    pub is_required: bool,
}

const REQUIRED: bool = true;
const OPTIONAL: bool = false;

macro_rules! fields {
    ($($field:ident = $namespace:ident $name:literal $type:literal $is_required:ident,)+) => {
        /// A field that the RFC's schemas have.
        #[derive(Clone, Copy, PartialEq)]
        pub enum Field {
            $($field,)+
        }

        /// In the order of [`Field`].
        const DECLARATIONS: &[Declaration] = &[$(Declaration {
            field: Field::$field,
            namespace: $namespace,
            name: $name,
            type_name: $type,
            is_required: $is_required,
        },)+];
    };
}

fields! {
    UnicodeName = CSV "fUName" "eppcom:labelType" OPTIONAL,
    Roid = CSV "fRoid" "eppcom:roidType" REQUIRED,
    Registrant = CSV "fRegistrant" "eppcom:clIDType" OPTIONAL,
    StatusDescription = CSV "fStatusDescription" "normalizedString" OPTIONAL,
    Language = CSV "fLang" "language" OPTIONAL,
    Sponsor = CSV "fClID" "eppcom:clIDType" REQUIRED,
    CreatedBy = CSV "fCrRr" "eppcom:clIDType" OPTIONAL,
    CreatedByClient = CSV "fCrID" "eppcom:clIDType" OPTIONAL,
    UpdatedBy = CSV "fUpRr" "eppcom:clIDType" OPTIONAL,
    UpdatedByClient = CSV "fUpID" "eppcom:clIDType" OPTIONAL,
    RequestedBy = CSV "fReRr" "eppcom:clIDType" REQUIRED,
    RequestedByClient = CSV "fReID" "eppcom:clIDType" OPTIONAL,
    ActedBy = CSV "fAcRr" "eppcom:clIDType" REQUIRED,
    ActedByClient = CSV "fAcID" "eppcom:clIDType" OPTIONAL,
    CreatedAt = CSV "fCrDate" "dateTime" OPTIONAL,
    UpdatedAt = CSV "fUpDate" "dateTime" OPTIONAL,
    ExpiresAt = CSV "fExDate" "dateTime" OPTIONAL,
    RequestedAt = CSV "fReDate" "dateTime" REQUIRED,
    ActedAt = CSV "fAcDate" "dateTime" REQUIRED,
    TransferredAt = CSV "fTrDate" "dateTime" OPTIONAL,
    TransferStatus = CSV "fTrStatus" "eppcom:trStatusType" REQUIRED,
    IdnTable = CSV "fIdnTableId" "token" OPTIONAL,
    Url = CSV "fUrl" "anyURI" OPTIONAL,
    Custom = CSV "fCustom" "token" OPTIONAL,
    DomainName = CSV_DOMAIN "fName" "eppcom:labelType" REQUIRED,
    OriginalName = CSV_DOMAIN "fOriginalName" "eppcom:labelType" OPTIONAL,
    DomainStatus = CSV_DOMAIN "fStatus" "domain:statusValueType" REQUIRED,
    GraceStatus = CSV_DOMAIN "fRgpStatus" "rgp:statusValueType" OPTIONAL,
    ContactType = CSV_DOMAIN "fContactType" "domain:contactAttrType" REQUIRED,
    MaxSignatureLife = CSV_DOMAIN "fMaxSigLife" "secDNS:maxSigLifeType" OPTIONAL,
    KeyTag = CSV_DOMAIN "fKeyTag" "unsignedShort" REQUIRED,
    DsAlgorithm = CSV_DOMAIN "fDsAlg" "unsignedByte" REQUIRED,
    DigestType = CSV_DOMAIN "fDigestType" "unsignedByte" REQUIRED,
    Digest = CSV_DOMAIN "fDigest" "hexBinary" REQUIRED,
    KeyFlags = CSV_DOMAIN "fFlags" "unsignedShort" REQUIRED,
    KeyProtocol = CSV_DOMAIN "fProtocol" "unsignedByte" REQUIRED,
    KeyAlgorithm = CSV_DOMAIN "fKeyAlg" "unsignedByte" REQUIRED,
    PublicKey = CSV_DOMAIN "fPubKey" "secDNS:keyType" REQUIRED,
    HostName = CSV_HOST "fName" "eppcom:labelType" REQUIRED,
    HostStatus = CSV_HOST "fStatus" "host:statusValueType" REQUIRED,
    Address = CSV_HOST "fAddr" "host:addrStringType" OPTIONAL,
    AddressVersion = CSV_HOST "fAddrVersion" "host:ipType" OPTIONAL,
    ContactId = CSV_CONTACT "fId" "eppcom:clIDType" REQUIRED,
    ContactStatus = CSV_CONTACT "fStatus" "contact:statusValueType" REQUIRED,
    IsRegistrarContact = CSV_CONTACT "fIsRegistrarContact" "boolean" OPTIONAL,
    Voice = CSV_CONTACT "fVoice" "contact:e164StringType" OPTIONAL,
    VoiceExtension = CSV_CONTACT "fVoiceExt" "token" OPTIONAL,
    Fax = CSV_CONTACT "fFax" "contact:e164StringType" OPTIONAL,
    FaxExtension = CSV_CONTACT "fFaxExt" "token" OPTIONAL,
    Email = CSV_CONTACT "fEmail" "eppcom:minTokenType" REQUIRED,
    PostalType = CSV_CONTACT "fPostalType" "contact:postalInfoEnumType" REQUIRED,
    ContactName = CSV_CONTACT "fName" "contact:postalLineType" REQUIRED,
    Organization = CSV_CONTACT "fOrg" "contact:optPostalLineType" OPTIONAL,
    Street = CSV_CONTACT "fStreet" "contact:optPostalLineType" OPTIONAL,
    City = CSV_CONTACT "fCity" "contact:postalLineType" REQUIRED,
    State = CSV_CONTACT "fSp" "contact:optPostalLineType" OPTIONAL,
    PostalCode = CSV_CONTACT "fPc" "contact:pcType" OPTIONAL,
    Country = CSV_CONTACT "fCc" "contact:ccType" REQUIRED,
    DiscloseFlag = CSV_CONTACT "fDiscloseFlag" "boolean" OPTIONAL,
    DiscloseNameLoc = CSV_CONTACT "fDiscloseNameLoc" "boolean" OPTIONAL,
    DiscloseNameInt = CSV_CONTACT "fDiscloseNameInt" "boolean" OPTIONAL,
    DiscloseOrgLoc = CSV_CONTACT "fDiscloseOrgLoc" "boolean" OPTIONAL,
    DiscloseOrgInt = CSV_CONTACT "fDiscloseOrgInt" "boolean" OPTIONAL,
    DiscloseAddrLoc = CSV_CONTACT "fDiscloseAddrLoc" "boolean" OPTIONAL,
    DiscloseAddrInt = CSV_CONTACT "fDiscloseAddrInt" "boolean" OPTIONAL,
    DiscloseVoice = CSV_CONTACT "fDiscloseVoice" "boolean" OPTIONAL,
    DiscloseFax = CSV_CONTACT "fDiscloseFax" "boolean" OPTIONAL,
    DiscloseEmail = CSV_CONTACT "fDiscloseEmail" "boolean" OPTIONAL,
    RegistrarId = CSV_REGISTRAR "fId" "eppcom:clIDType" REQUIRED,
    RegistrarName = CSV_REGISTRAR "fName" "normalizedString" REQUIRED,
    IanaId = CSV_REGISTRAR "fGurid" "positiveInteger" OPTIONAL,
    RegistrarStatus = CSV_REGISTRAR "fStatus" "csvRegistrar:statusType" OPTIONAL,
    StatusName = CSV_REGISTRAR "fStatusName" "token" OPTIONAL,
    WhoisUrl = CSV_REGISTRAR "fWhoisUrl" "anyURI" OPTIONAL,
    ReservedName = CSV_NNDN "fAName" "eppcom:labelType" REQUIRED,
    ReservedOriginalName = CSV_NNDN "fOriginalName" "eppcom:labelType" OPTIONAL,
    NameState = CSV_NNDN "fNameState" "rdeNNDN:nameState" REQUIRED,
    MirrorsNameServers = CSV_NNDN "fMirroringNS" "boolean" OPTIONAL,
}

impl Declaration {
    pub fn of(namespace: &str, name: &str) -> Option<&'static Self> {
        DECLARATIONS.iter().find(|it| it.name == name && it.namespace == namespace)
    }
}

impl Field {
    /// Whether it is of a postal form, and so may say with `isLoc` of which.
    pub fn has_form(self) -> bool {
        use Field::{
            City, ContactName, Country, Organization, PostalCode, RegistrarName, State, Street,
        };
        [RegistrarName, ContactName, Organization, Street, City, State, PostalCode, Country]
            .contains(&self)
    }
}

impl std::fmt::Display for Field {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Declaration { namespace, name, .. } = DECLARATIONS[*self as usize];
        write!(f, "<{}:{name}>", prefix(namespace))
    }
}
