//! How long a search for free levels takes.

use crate::harness::{campaign, per_cpu_second, show};

/// The ratio is the SSER of `serm` over that of `serm-free`.
pub(crate) fn free_designs() {
    let cases: [(&[usize], usize); 7] = [
        (&[4, 4], 4096),
        (&[4, 4], 64),
        (&[2, 2, 2, 2], 4096),
        (&[2, 2, 4], 1024),
        (&[2, 8], 1024),
        (&[8, 8], 65_536),
        (&[2; 8], 1 << 20),
    ];
    for (orders, antennas) in cases {
        let users: Vec<String> = orders
            .iter()
            .map(|order| format!("{{power: 316 mW, order: {order}}}"))
            .collect();
        let link = format!(
            "link={{antennas: {antennas}, noise_power: 1 mW, users: [{}]}}",
            users.join(", ")
        );
        let mut free = None;
        let rate = per_cpu_second(|| {
            free = Some(campaign(&[&link, "design.method=serm-free"]));
            1.0
        });
        let [free, serm] = [free.unwrap(), campaign(&[&link])]
            .map(|campaign| campaign.design().points.remove(0).design);
        let extent = if free.search.unwrap().exhaustive {
            "s, exhaustive"
        } else {
            "s, bounded"
        };
        show(
            &format!("{orders:?}, N = {antennas}"),
            rate.recip(),
            extent,
            serm.sser / free.sser,
        );
    }
}
