//! How long a search for free levels takes, and the choice of groups.

use simolab_design::{Cell, Method, User};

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

/// The ratio is the time for each user of 1,024 over that for each of 102.
pub(crate) fn groups() {
    for size in [2, 4, 8] {
        let [few, many] = [102, 1024].map(|count| {
            // Steps of the golden ratio spread the users evenly over 30 dB, in no order.
            let snr_db = |user: u32| 5.0 + 30.0 * (0.618_033_988_75 * f64::from(user)).fract();
            let users = (0..count).map(|user| User::new(1.0, 10f64.powf(snr_db(user) / 10.0), 2));
            let cell = Cell::new(users.collect(), 1.0, 1024).unwrap();
            per_cpu_second(|| {
                cell.groups(size, &Method::Serm, &mut |_| {}).unwrap();
                f64::from(count)
            })
        });
        let name = format!("1024 users in groups of {size}");
        show(&name, 1024.0 / many, "s", few / many);
    }
}
