//! Verdicts as JUnit XML.

use simolab_orchestrator::report::Verdict;

use super::cases::{Case, Gate};
use crate::style::printable;

/// One suite, with a test case for each case of `gate`.
pub(crate) fn junit(gate: &Gate) -> String {
    let count = |element| {
        gate.cases
            .iter()
            .filter(|case| status(case) == Some(element))
            .count()
    };
    let failures = count("failure");
    let errors = count("error");
    let skipped = count("skipped");
    let suite = format!(
        r#"name="{}" tests="{}""#,
        escaped(gate.title),
        gate.cases.len()
    );

    let mut lines = vec![
        r#"<?xml version="1.0" encoding="UTF-8"?>"#.to_owned(),
        format!(r#"<testsuites {suite} failures="{failures}" errors="{errors}">"#),
        format!(
            r#"    <testsuite {suite} disabled="{skipped}" errors="{errors}" failures="{failures}">"#
        ),
    ];
    lines.extend(gate.cases.iter().flat_map(test_case));
    if !gate.warnings.is_empty() {
        lines.push(format!(
            "        <system-err>{}</system-err>",
            escaped(&gate.warnings.join("; "))
        ));
    }
    lines.join("\n") + "\n    </testsuite>\n</testsuites>\n"
}

fn test_case(case: &Case) -> Vec<String> {
    let name = escaped(&case.name);
    let place = escaped(&case.place);
    let detail = escaped(&case.detail);
    let mut lines = vec![format!(
        r#"        <testcase name="{name}" classname="{place}">"#
    )];
    if let Some(element) = status(case) {
        lines.push(format!(
            r#"            <{element} message="{}: {detail}"/>"#,
            case.verdict
        ));
    }
    lines.push(format!("            <system-out>{detail}</system-out>"));
    lines.push("        </testcase>".to_owned());
    lines
}

/// The element that marks a case which did not pass. JUnit has no word for inconclusive, so those cases
/// are skipped, with the reason.
fn status(case: &Case) -> Option<&'static str> {
    match case.verdict {
        _ if case.is_fault => Some("error"),
        Verdict::Pass => None,
        Verdict::Inconclusive => Some("skipped"),
        Verdict::Fail => Some("failure"),
    }
}

/// `text` as it may stand in an element or in an attribute.
fn escaped(text: &str) -> String {
    printable(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('\'', "&apos;")
        .replace('"', "&quot;")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_xml_parser_gets_back_any_text_and_each_status() {
        let text = "<a b=\"c\">&amp; ']]>' \u{1b}[1m\0\n\u{ffff} µ 𝄞";
        let shown = "<a b=\"c\">&amp; ']]>'  [1m    µ 𝄞";
        let case = |verdict, is_fault| Case {
            place: text.to_owned(),
            name: text.to_owned(),
            verdict,
            is_fault,
            detail: text.to_owned(),
        };
        let cases = vec![
            case(Verdict::Pass, false),
            case(Verdict::Fail, false),
            case(Verdict::Fail, false),
            case(Verdict::Inconclusive, true),
        ];
        let xml = junit(&Gate {
            title: "title",
            cases,
            warnings: vec![text.to_owned()],
        });

        let document = roxmltree::Document::parse(&xml).unwrap();
        let all = |tag| {
            document
                .descendants()
                .filter(|node| node.has_tag_name(tag))
                .collect::<Vec<_>>()
        };
        let totals = ["tests", "failures", "errors", "disabled"]
            .map(|key| all("testsuite")[0].attribute(key));
        assert_eq!(totals, ["4", "2", "1", "0"].map(Some));
        assert_eq!(
            ["testcase", "failure", "error", "skipped"].map(|tag| all(tag).len()),
            [4, 2, 1, 0]
        );
        assert_eq!(all("testcase")[0].attribute("name"), Some(shown));
        assert_eq!(all("testcase")[0].attribute("classname"), Some(shown));
        assert_eq!(
            all("failure")[0].attribute("message"),
            Some(&*format!("fail: {shown}"))
        );
        assert_eq!(all("system-out")[0].text(), Some(shown));
        assert_eq!(all("system-err")[0].text(), Some(shown));
    }
}
