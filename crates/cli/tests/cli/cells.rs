//! What the text, the page and the tables show of a cell.

use serde_json::json;

use super::*;

/// Users whose gains fall by 25 dB from the first to the last, each an entry of its own.
fn cell(users: usize, top_db: f64) -> Lab {
    let user = |index: usize| {
        let gain = top_db - 25.0 * index as f64 / users as f64;
        format!("    - {{ power: 1 W, path_gain: {gain:.3} dB }}\n")
    };
    let lab = Lab::new();
    lab.write(
        "s.yaml",
        format!(
            "link:\n  antennas: 64\n  noise_power: 10 mW\n  group_size: 2\n  users:\n{}\
             control: {{ message_bits: 4 }}\nrun: {{ symbols: {} }}\n",
            (0..users).map(user).collect::<String>(),
            200 * users
        ),
    );
    lab
}

fn column(lab: &Lab, file: &str, name: &str) -> Vec<String> {
    let text = lab.read(file);
    let mut rows = text.lines().map(|line| line.split(','));
    let mut header = rows.next().unwrap();
    let place = header.position(|cell| cell == format!("\"{name}\""));
    rows.map(|mut row| row.nth(place.unwrap()).unwrap().replace('"', ""))
        .collect()
}

#[test]
fn a_thousand_users_fit_a_screen_and_a_small_page() {
    // The first 205 users amplify, and each gets a warning.
    let lab = cell(1024, 5.0);
    let run = lab.expect(0, "run s.yaml --out r");
    assert!(run.stdout.lines().count() < 50, "{}", run.stdout);
    assert!(run.stdout.lines().all(|line| line.len() < 120));
    assert!(run.stderr.lines().count() < 20, "{}", run.stderr);
    run.says(&["204 more like this"]);
    assert!(lab.read("r/report.html").len() < 600_000);
    assert!(lab.path("r/plots").read_dir().unwrap().count() < 8);

    let report = lab.json("r/report.json");
    let control = &report["points"][0]["control"];
    let rates: Vec<f64> = column(&lab, "r/users.csv", "packet_error_rate")
        .iter()
        .map(|rate| rate.parse().unwrap())
        .collect();
    assert_eq!(rates.len(), 1024);
    let highest = rates.iter().copied().fold(0.0, f64::max);
    let worst = control["worst_user"].as_u64().unwrap() as usize;
    assert_eq!(rates[worst], highest);
    let line = run.stdout.lines().find(|line| line.contains("worst user"));
    assert!(line.unwrap().contains(&format!("user {worst} (")));
    assert!(line.unwrap().ends_with(&format!("{highest:.2e}")));

    // Each user with an error is a dot, and the legend has one more.
    let dots = lab.read("r/plots/packets.svg").matches("h0").count();
    assert_eq!(dots, 1 + rates.iter().filter(|rate| **rate > 0.0).count());
}

#[test]
fn a_small_cell_lists_its_turns_and_users() {
    let lab = cell(6, 0.0);
    let text = lab.expect(0, "run s.yaml --out r").stdout;
    let report = lab.json("r/report.json");
    let homes = column(&lab, "r/users.csv", "group");
    let groups = report["points"][0]["design"]["groups"].as_array().unwrap();
    for (index, group) in groups.iter().enumerate() {
        let start = format!("{index:<5}  {}, {}", group[0], group[1]);
        assert!(text.contains(&start), "{start} in {text}");
        assert_eq!(
            homes[group[1].as_u64().unwrap() as usize],
            index.to_string()
        );
    }
    assert_eq!(
        text.matches("user 5 ").count() - text.matches("user 5 (").count(),
        3
    );
    assert!(lab.read("r/plots/schedule.svg").contains("user 5"));
}

#[test]
fn tilted_counts_of_cycles_are_not_shown() {
    let lab = cell(6, 0.0);
    let mut report = lab.expect(0, "run s.yaml --out r --json").json();
    assert!(lab.read("r/report.html").contains("failed cycles"));
    assert_ne!(column(&lab, "r/results.csv", "consecutive_failures"), [""]);

    report["points"][0]["errors"]["importance"] =
        json!({ "effective_sample_size": 500.0, "degenerate": false });
    lab.write("tilted.json", report.to_string());
    lab.expect(0, "report tilted.json --out t");
    let page = lab.read("t/report.html");
    assert!(page.contains("cycle errors") && !page.contains("failed cycles"));
    assert_eq!(column(&lab, "t/results.csv", "consecutive_failures"), [""]);
}
