//! The page, the plots and the tables that `--out` and `report` write.

use serde_json::json;

use super::*;

const EVERYTHING: &str = "  mode: realtime\n  symbol_rate: 2 MHz\nscript: [{ at: 10 ms, name: later }]\nbudgets: { sser: 0.5 }\n";

fn files(lab: &Lab, folder: &str) -> Vec<String> {
    let entries = lab.path(folder).read_dir().unwrap();
    let mut names: Vec<String> = entries
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

/// The points of the first series that is drawn with `fill`.
fn path_of(svg: &roxmltree::Document, fill: &str) -> Vec<[f64; 2]> {
    let data = svg
        .descendants()
        .find(|node| node.has_attribute("clip-path"))
        .unwrap();
    let path = data
        .children()
        .find(|node| node.attribute("fill") == Some(fill))
        .unwrap()
        .attribute("d")
        .unwrap();
    let place = |command: &str| {
        let (x, y) = command.split('m').next().unwrap().split_once(' ').unwrap();
        [x, y].map(|number| number.parse().unwrap())
    };
    path.split(['M', 'L']).skip(1).map(place).collect()
}

#[test]
fn markers_and_curves_stand_where_the_axis_labels_say() {
    let lab = Lab::new();
    let report = lab
        .expect(
            0,
            "run s.yaml --out r --json --set sweep.link.antennas=[8,32,128]",
        )
        .json();
    let text = lab.read("r/plots/sser.svg");
    let svg = roxmltree::Document::parse(&text).unwrap();
    let label = |wanted: &str, coordinate: &str| -> f64 {
        let content = |node: &roxmltree::Node| -> String {
            node.descendants()
                .filter(|part| part.is_text())
                .filter_map(|part| part.text())
                .collect()
        };
        let node = svg
            .descendants()
            .find(|node| node.has_tag_name("text") && content(node) == wanted)
            .unwrap();
        node.attribute(coordinate).unwrap().parse().unwrap()
    };
    // A label's baseline is 4.5 below its tick.
    let [one, tenth] = ["100", "10−1"].map(|decade| label(decade, "y") - 4.5);
    for (fill, field) in [("#fff", "/errors/sser"), ("none", "/design/sser")] {
        let places = path_of(&svg, fill);
        assert_eq!(places.len(), 3);
        for ([x, y], point) in places.into_iter().zip(report["points"].as_array().unwrap()) {
            assert_eq!(x, label(&point["design"]["antennas"].to_string(), "x"));
            let (read, truth) = (
                10f64.powf((one - y) / (tenth - one)),
                point.pointer(field).unwrap().as_f64().unwrap(),
            );
            assert!(
                (read / truth - 1.0).abs() < 2e-3,
                "{field}: {read} is drawn for {truth}"
            );
        }
    }
}

#[test]
fn report_draws_the_same_files_again() {
    let lab = Lab::new();
    lab.write("s.yaml", format!("{SCENARIO}{EVERYTHING}"));
    lab.expect(0, "run s.yaml --out r");
    let plots = [
        "energy",
        "latency",
        "levels",
        "sser",
        "timeline-latency",
        "timeline",
    ]
    .map(|kind| format!("{kind}.svg"));
    assert_eq!(files(&lab, "r/plots"), plots);

    lab.write("kept.json", lab.read("r/report.json"));
    lab.expect(0, "report kept.json")
        .says(&["kept/report.html"]);
    let tables = files(&lab, "kept")
        .into_iter()
        .filter(|name| name != "plots" && !name.starts_with('.'));
    let drawn: Vec<String> = tables
        .chain(plots.map(|name| format!("plots/{name}")))
        .collect();
    assert_eq!(drawn.len(), 14);
    drawn.iter().for_each(|name| {
        assert_eq!(
            lab.read(&format!("kept/{name}")),
            lab.read(&format!("r/{name}"))
        )
    });

    lab.expect(2, "report kept.json --out r")
        .says(&["--overwrite"]);
    std::fs::remove_file(lab.path("r/report.html")).unwrap();
    lab.expect(0, "report r/report.json");
    assert_eq!(lab.read("r/report.html"), lab.read("kept/report.html"));
    lab.expect(2, "report s.yaml")
        .says(&["cannot be read as a report"]);
}

#[test]
fn new_results_leave_none_of_the_old_and_all_of_the_users_own() {
    let lab = Lab::new();
    lab.expect(0, "run s.yaml --out r --set run.mode=realtime");
    lab.write("r/plots/sser-final.svg", "mine");
    lab.expect(0, "design s.yaml --out r --overwrite");
    assert_eq!(
        files(&lab, "r/plots"),
        ["energy.svg", "levels.svg", "sser-final.svg"]
    );
    assert!(
        ["latency.hlog", "timeline.csv", "junit.xml"]
            .iter()
            .all(|name| !lab.path("r").join(name).exists())
    );
}

#[test]
fn names_stay_text_in_html_svg_csv_and_file_names() {
    let lab = Lab::new();
    let name = r#"=cmd|"<script>a()</script>'&../x"#;
    let text = format!(
        "{SCENARIO}{EVERYTHING}name: {0}\nsweep: {{ name: [{0}, \"@b\\e\"] }}",
        json!(name)
    );
    std::fs::create_dir(lab.path("in")).unwrap();
    lab.write("in/a..; $(b) .yaml", text.replace("later", "'+<b>'"));
    lab.expect(0, "run in --out r");
    assert_eq!(files(&lab, ""), ["in", "r", "s.yaml"]);
    // Warnings and faults quote names too.
    let mut report: Value = serde_json::from_str(&lab.read("r/a-b/report.json")).unwrap();
    for (field, text) in [
        ("warnings", json!(["<b>\x1b"])),
        ("fault", json!("<b>\x1b")),
    ] {
        report[field] = text;
    }
    lab.write("r/a-b/report.json", report.to_string());
    lab.expect(0, "report r/a-b");

    let page = lab.read("r/a-b/report.html");
    assert!(page.contains("<h1>=cmd|&quot;&lt;script&gt;a()&lt;/script&gt;'&amp;../x</h1>"));
    assert!(!page.contains("<script") && !page.contains("<b>") && !page.contains('\x1b'));
    for (plot, shown) in [("sser", "=cmd|\"<script>a()"), ("point-1-timeline", "+<b>")] {
        let text = lab.read(&format!("r/plots/{plot}.svg"));
        let svg = roxmltree::Document::parse(&text).unwrap();
        assert!(
            svg.descendants()
                .any(|node| node.text().is_some_and(|text| text.starts_with(shown))),
            "{plot}"
        );
    }
    let rows = csv::Reader::from_path(lab.path("r/segments.csv"))
        .unwrap()
        .into_records();
    let last = rows.last().unwrap().unwrap();
    assert_eq!(
        last.iter().take(4).collect::<Vec<_>>(),
        [&format!("'{name}"), "1", "'@b\x1b", "'+<b>"]
    );
}

/// Goes through the values that `with` has a replacement for, and replaces those chosen.
fn damage(
    json: &mut Value,
    is_chosen: &mut dyn FnMut() -> bool,
    with: &dyn Fn(&Value) -> Option<Value>,
) {
    match with(json).filter(|_| is_chosen()) {
        Some(other) => *json = other,
        None if json.is_array() => json
            .as_array_mut()
            .unwrap()
            .iter_mut()
            .for_each(|item| damage(item, is_chosen, with)),
        None => json
            .as_object_mut()
            .into_iter()
            .flatten()
            .for_each(|(_, item)| damage(item, is_chosen, with)),
    }
}

#[test]
fn a_report_with_absurd_values_is_still_drawn() {
    let lab = Lab::new();
    lab.write(
        "s.yaml",
        format!("{SCENARIO}{EVERYTHING}sweep: {{ link.antennas: [4, 64] }}"),
    );
    let mut report = lab.expect(0, "run s.yaml --json").json();
    // A label of 64 bits would be refused.
    report["points"]
        .as_array_mut()
        .unwrap()
        .iter_mut()
        .for_each(|point| point["design"]["labels"] = json!([]));
    let absurd = [(0.0, 0), (-1e308, u64::MAX), (1e308, 1), (5e-324, u64::MAX)];
    for (round, (float, count)) in absurd.into_iter().cycle().take(12).enumerate() {
        let (mut damaged, mut visited) = (report.clone(), 0);
        let mut is_chosen = || {
            visited += 1;
            visited % (1 + round) == 0
        };
        let with = |value: &Value| match value {
            Value::Number(number) => Some(if number.is_f64() {
                json!(float)
            } else {
                json!(count)
            }),
            Value::Array(items) if items.len() > 2 && round % 3 == 0 => Some(json!([])),
            Value::String(text) if text.starts_with("HIST") => Some(json!(text[..20])),
            _ => None,
        };
        damage(&mut damaged["points"], &mut is_chosen, &with);
        lab.write("damaged.json", damaged.to_string());
        lab.expect(0, "report damaged.json --overwrite");
        let page = lab.read("damaged/report.html");
        let mut paths = page
            .split(" d=\"")
            .skip(1)
            .map(|rest| rest.split('"').next().unwrap());
        assert!(
            paths.all(|path| !path.contains("NaN") && !path.contains("inf")),
            "round {round}"
        );
    }
}
