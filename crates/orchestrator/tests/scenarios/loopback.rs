//! The software radio on loopback, for any test that needs a far end.

use std::net::UdpSocket;

use simolab_orchestrator::{Interrupt, SoftwareRadio};

use super::*;

/// [`BASE`] with a radio on two free ports, and `overrides`.
pub(super) fn with_radio(overrides: &[&str]) -> Vec<String> {
    let [radio, own] = [(); 2]
        .map(|()| UdpSocket::bind("127.0.0.1:0").unwrap())
        .map(|socket| socket.local_addr().unwrap());
    // A slow host makes the frames late, but a long timeout keeps it from ending the run.
    let link = format!("radio={{send_to: '{radio}', listen: '{own}', timeout: 60 s}}");
    [
        &*link,
        "link.antennas=32",
        "run.symbols=60_000",
        "run.symbol_rate=200 kHz",
    ]
    .iter()
    .chain(overrides)
    .map(|text| (*text).to_owned())
    .collect()
}

pub(super) fn campaign(overrides: &[String]) -> Campaign {
    load(
        BASE,
        &overrides.iter().map(String::as_str).collect::<Vec<_>>(),
    )
    .unwrap()
}

/// Calls `body` while `campaign`'s software radio is on.
pub(super) fn while_serving<T>(campaign: &Campaign, body: impl FnOnce() -> T) -> T {
    struct Stop(Interrupt);
    impl Drop for Stop {
        fn drop(&mut self) {
            self.0.raise();
        }
    }
    let (radio, interrupt) = (SoftwareRadio::new(campaign).unwrap(), Interrupt::default());
    std::thread::scope(|scope| {
        let _stop = Stop(interrupt.clone());
        scope.spawn(|| radio.serve(&interrupt, || {}).unwrap());
        body()
    })
}

pub(super) fn through_radio(overrides: &[&str]) -> Point {
    let campaign = campaign(&with_radio(overrides));
    let mut report = while_serving(&campaign, || campaign.run(&options(2), &mut |_| {}));
    assert!(!report.partial, "{overrides:?}: {:?}", report.fault);
    let point = report.points.remove(0);
    let frames = point.frames.as_ref().unwrap();
    assert_eq!(frames.sent, frames.decoded + frames.lost);
    point
}

/// Within 15% of theory, which the emulator is shown to match, on enough errors to tell.
#[track_caller]
pub(super) fn assert_near_theory(point: &Point, case: &[&str]) {
    let errors = point.errors.as_ref().unwrap();
    let ratio = errors.sser.unwrap() / point.design.sser;
    println!(
        "{case:?}: {ratio:.3} times theory, on {} errors",
        errors.symbol_errors
    );
    assert!(
        errors.symbol_errors > 1000 && (0.85..1.15).contains(&ratio),
        "{case:?}: {ratio} on {}\n{:?}",
        errors.symbol_errors,
        point.radio
    );
}
