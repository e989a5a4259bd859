//! Notifications on their way to ICANN's interface, which is a local server here.

use super::producer::{Deposit, State};
use super::{Agent, SUNDAY};
use crate::rig::front::has;
use crate::rig::interface::{Interface, reply};

fn sending_agent(interface: &Interface, retries: u32) -> Agent {
    let url = interface.url();
    let agent = Agent::new(&format!(
        "retries = {retries}\nreport_url = '{url}'\nreport_password_file = '{{tld}}.password'"
    ));
    agent.site.write("example.password", "hush\n");
    agent
}

#[test]
fn each_notification_is_sent_once_and_in_order_and_a_busy_server_is_tried_again() {
    let interface = Interface::start([
        (503, String::new()),
        (200, reply(1000)),
        (200, reply(1000)),
        (200, reply(1000)),
    ]);
    let agent = sending_agent(&interface, 1);
    let state = State::of(3);
    agent.send(&Deposit::full(SUNDAY, &state));
    agent
        .receive(15)
        .exits(0)
        .says("ICANN has accepted the notification on example_2026-12-14_missing");
    agent.receive(15).exits(0).says("nothing new");
    agent.send(&Deposit::diff(14, &state, &state));
    agent.receive(15).exits(0);
    agent.run(15, "status").exits(0).says("DVPN  accepted");
    let requests = interface.requests();
    let written = agent.notifications();
    for (request, name) in
        requests.iter().zip(["13_full_R0", "13_full_R0", "14_missing", "14_diff_R0"])
    {
        // `printf example_ry:hush | base64`
        let headers =
            ["content-type: text/xml\r\n", "authorization: Basic ZXhhbXBsZV9yeTpodXNo\r\n"];
        has(request, &headers);
        assert!(request.starts_with("POST /ry/report/escrow-agent-notification/example HTTP/1.1"));
        assert_eq!(request.split_once("\r\n\r\n").unwrap().1, written[name]);
    }
}

#[test]
fn what_the_interface_may_take_later_waits_and_what_it_rejects_does_not() {
    let interface = Interface::start([
        (401, String::new()),
        (400, reply(2007)),
        (400, reply(2001)),
        (200, reply(1000)),
    ]);
    let agent = sending_agent(&interface, 0);
    let state = State::of(3);
    agent.send(&Deposit::full(SUNDAY, &state));
    agent.send(&Deposit::diff(14, &state, &state));
    agent.receive(14).exits(1).says("Check the password");
    assert!(
        agent.read("metrics").contains(
            "noonday_source_notifications_waiting{source=\"registry\",tld=\"example\"} 2"
        )
    );
    agent.receive(14).exits(1).says("2007");
    agent.receive(14).exits(1).says("2001").says("accepted the notification on example_2026-12-14");
    agent.receive(14).exits(0);
    agent
        .run(14, "status")
        .exits(1)
        .says("ICANN has not taken the notification on example_2026-12-13");
    assert_eq!(interface.requests().len(), 4);
}

#[test]
fn a_verdict_on_an_earlier_revision_does_not_follow_that_on_a_later_one() {
    let interface = Interface::start([(200, reply(1000))]);
    let agent = sending_agent(&interface, 0);
    let sunday = Deposit::full(SUNDAY, &State::of(3));
    agent.send(&sunday.clone().resent());
    agent.receive(SUNDAY).exits(0);
    agent.send(&sunday.edited("2040-", "2021-"));
    agent.receive(SUNDAY).exits(0);
    agent.run(SUNDAY, "status").exits(0).says("DVFN  withheld");
    assert_eq!(interface.requests().len(), 1);
}
