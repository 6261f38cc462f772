mod reference;
mod samples;

use serde_json::json;

use super::super::document::Origin;
use super::super::problem::Problem;
use super::{decode_marked, parse, parse_file};
use samples::{Writer, shipped};

#[track_caller]
fn assert_same(text: &str) {
    assert_eq!(parse(text, None), reference::parse(text, None), "{text:?}");
}

fn is_syntax_error(problem: &Problem) -> bool {
    problem.message.starts_with("not valid YAML")
}

#[test]
fn both_parsers_give_the_same_tree_lines_and_messages() {
    let mut writer = Writer::new(1);
    let mut trees = 0;
    for text in shipped()
        .into_iter()
        .chain((0..3000).map(|_| writer.document()))
    {
        assert_same(&text);
        let origin = Some(Origin::Override);
        assert_eq!(
            parse(&text, origin),
            reference::parse(&text, origin),
            "{text:?}"
        );
        trees += usize::from(parse(&text, None).is_ok());
    }
    assert!(trees > 1500, "{trees}");
}

/// The line of a syntax error is not compared: the parsers look ahead by different amounts.
#[test]
fn both_parsers_take_or_refuse_a_shipped_scenario_with_a_slip() {
    let mut writer = Writer::new(2);
    let mut refusals = 0;
    for text in shipped()
        .iter()
        .cycle()
        .take(3000)
        .map(|text| writer.mutated(text))
    {
        match (parse(&text, None), reference::parse(&text, None)) {
            (Err(ours), Err(theirs)) if is_syntax_error(&ours) || is_syntax_error(&theirs) => {
                refusals += 1
            }
            (ours, theirs) => assert_eq!(ours, theirs, "{text:?}"),
        }
    }
    assert!((300..2000).contains(&refusals), "{refusals}");
}

#[test]
fn a_syntax_error_has_its_line() {
    let cases = [
        ("a: 1\nb: \"open\nc: \"x\"\n", 2),
        ("a:\n  - {b: 1\n  - {b: 2}\n", 3),
        ("a:\n    b: 1\n  c: 2\n", 3),
        ("a: 1\nb: c: d\n", 2),
        ("a: 1\nb: *nowhere\n", 2),
        ("a: &x 1\nb: &y *x\n", 2),
        ("# \u{2028}\u{85}\na: 1\nb: ]\n", 3),
        ("%note\na: 1\n", 2),
    ];
    for (text, line) in cases {
        for problem in [
            parse(text, None).unwrap_err(),
            reference::parse(text, None).unwrap_err(),
        ] {
            assert!(is_syntax_error(&problem), "{text:?}: {problem}");
            assert_eq!(problem.origin, Some(Origin::Line(line)), "{text:?}");
        }
    }
}

#[test]
fn comments_and_tabs_add_nothing_to_a_text_of_several_lines() {
    let cases = [
        ("a: |+\n  b\n# c\n\n", "b\n"),
        ("a: |\n  b\n\t  # c\n", "b\n"),
        ("a: |\n  b\n\t   \n", "b\n"),
        ("a: b\n\t\n  c\n", "b\nc"),
    ];
    for (text, value) in cases {
        assert_eq!(
            parse(text, None).unwrap().to_text_json(),
            json!({ "a": value }),
            "{text:?}"
        );
        assert_same(text);
    }
}

#[test]
fn scalars_stay_as_typed() {
    let node = parse(
        "[1.000, 0x10, 1e6, 18446744073709551615, ~, 'null', !!int x, True]",
        None,
    )
    .unwrap();
    let typed = json!([
        "1.000",
        "0x10",
        "1e6",
        "18446744073709551615",
        null,
        "null",
        "x",
        "True"
    ]);
    assert_eq!(node.to_text_json(), typed);
}

#[test]
fn an_alias_stands_for_the_latest_anchor_of_its_name() {
    let node = parse("[&a 1, &a 2, &b 3, *a, *b]", None).unwrap();
    assert_eq!(node.to_text_json(), json!(["1", "2", "3", "2", "3"]));
}

#[test]
fn the_limits_fall_where_they_do_with_the_other_parser() {
    let nested = |depth| format!("{}1{}", "[\n".repeat(depth), "]".repeat(depth));
    let list = |length| "- 1\n".repeat(length);
    let copies = |count| format!("- &a {}\n{}", "a".repeat(500_000), "- *a\n".repeat(count));
    let laughs = |levels| {
        let lines =
            (1..levels).map(|level| format!("- &a{level} [*a{0}, *a{0}, *a{0}]\n", level - 1));
        format!("- &a0 1\n{}", lines.collect::<String>())
    };
    let cases = [
        (nested(32), nested(33)),
        (list(199_999), list(200_000)),
        (copies(14), copies(15)),
        (laughs(10), laughs(11)),
    ];
    for (within, past) in cases {
        assert!(parse(&within, None).is_ok());
        assert!(parse(&past, None).unwrap_err().message.contains("limit"));
        assert_same(&within);
        assert_same(&past);
    }
}

#[test]
fn a_whole_file_of_nesting_is_refused_from_its_start() {
    for unit in ["[", "{a: ", "[\"]\", ", "[ # ]\n", "- ", "? "] {
        let text = unit.repeat((1 << 20) / unit.len());
        assert!(super::outline::outline(&text).text.len() < 1000, "{unit}");
        assert!(
            parse(&text, None)
                .unwrap_err()
                .message
                .contains("32 levels"),
            "{unit}"
        );
    }
}

#[test]
fn marked_text_is_decoded() {
    let text = "\u{feff}µ 📡";
    let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
    for bytes in [text.as_bytes(), &text.as_bytes()[3..], &little, &big] {
        assert_eq!(decode_marked(bytes), "µ 📡");
    }
    for cut in 1..=3 {
        let damaged = &little[..little.len() - cut];
        assert!(decode_marked(damaged).starts_with("µ \u{fffd}"));
        assert!(
            parse_file(damaged)
                .unwrap_err()
                .message
                .contains("damaged UTF-16")
        );
    }
}

#[test]
fn other_bytes_are_read_as_windows_1252() {
    let (node, warning) = parse_file(b"\x80\x85\x96\x9f\xb5").unwrap();
    assert_eq!(node.to_text_json(), "€…–Ÿµ");
    assert!(warning.is_some());
}
