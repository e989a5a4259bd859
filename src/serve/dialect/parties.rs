//! The objects that REST and the internationalised interface both give in EPP's form.

use super::tree::Node;
use crate::format::epp;
use crate::model::Registrar;
use crate::serve::disclosure::ContactCard;

/// Adds all of a contact that comes before its sponsor. `prefix` is that of its postal content.
pub fn contact(node: Node, card: &ContactCard, prefix: Option<&'static str>) -> Node {
    node.value("id", card.handle.as_ref()).value("roid", card.roid.as_ref()).fill(|out| {
        epp::statuses(out, &card.statuses);
        epp::postal_forms(out, &card.postal, prefix);
        epp::contact_points(out, &card.contact_points);
    })
}

/// Adds all of a registrar. `prefix` is that of the lines of its address.
pub fn registrar(node: Node, registrar: &Registrar, prefix: Option<&'static str>) -> Node {
    let status = registrar.epp_status().or(registrar.status.as_deref()).unwrap_or("ok");
    node.fill(|out| epp::registrar(out, registrar, Some(status), prefix))
}
