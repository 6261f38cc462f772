//! Seeded texts to read.

use std::fs;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

#[rustfmt::skip]
const SCALARS: &[&str] = &[
    "1.000", "0x10", "1e6", "18446744073709551615", "-0", "+.inf", "~", "null", "NULL", "\"null\"", "'~'",
    "true", "25 dBm", "-3 dB", "200 µs", "''", "'it''s'", "it's", "a#b", "a:b", "a:?", "?x", ":x", "a*b &c !d",
    "\"a\\tb\\u00b5\\\"\\\\\"", "'[{ # '", "\"\\ue000 ]\"", "\u{e000}0041", "a\u{85}b", "'\u{2028}\u{7f}'",
    "\"\u{1b}\u{ffff}\"", "0", "5 W",
];
const KEYS: &[&str] = &[
    "a",
    "power",
    "link.antennas",
    "'b c'",
    "\"d\"",
    "1.0",
    "größe",
    "x-y",
];
const NAMES: &[&str] = &["a", "b", "link.power", "größe"];
const TAGS: &[&str] = &["!!str ", "!!int ", "!!null ", "!own ", "! ", "!<tag:x,y> "];
const LINE_ENDS: &[&str] = &[
    "\n",
    "\n",
    "\n",
    "\n\n",
    " # it's [ \"\n",
    "\t\n",
    "\n# \u{2028}\u{1} &a\n",
];
#[rustfmt::skip]
const SLIPS: &[&str] = &[
    "", "", " ", "  ", "\n", "\t", ":", ": ", "-", "- ", ",", "[", "]", "{", "}", "&", "*", "#", "'", "\"", "!",
    "|", ">", "?", "%", "@", "\\", "~", "µ", "\u{85}", "\n---\n", "\n...\n",
];

pub(super) fn shipped() -> Vec<String> {
    let folder = fs::read_dir(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../../testbed-configs"
    ))
    .unwrap();
    let mut paths: Vec<_> = folder.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| {
        path.extension()
            .is_some_and(|extension| extension == "yaml")
    });
    paths.sort();
    paths
        .iter()
        .map(|path| fs::read_to_string(path).unwrap())
        .collect()
}

pub(super) struct Writer {
    rng: Xoshiro256PlusPlus,
    anchors: Vec<&'static str>,
}

impl Writer {
    pub(super) fn new(seed: u64) -> Self {
        Self {
            rng: Xoshiro256PlusPlus::seed_from_u64(seed),
            anchors: Vec::new(),
        }
    }

    /// A document of sound syntax, in a mix of styles.
    pub(super) fn document(&mut self) -> String {
        self.anchors.clear();
        let start = self.pick(&["", "", "---\n", "%YAML 1.2\n---\n", "# c\n---\n---\n"]);
        let body = self.block(0);
        let end = self.pick(&["", "", "", "", "...\n", "---\n", "...\n# c\n", "---\nb: 1"]);
        format!("{start}{body}{end}")
    }

    /// `text` with one slip of the hand.
    pub(super) fn mutated(&mut self, text: &str) -> String {
        let mut chars: Vec<char> = text.chars().collect();
        let start = self.rng.random_range(0..chars.len());
        let end = chars.len().min(start + self.rng.random_range(0..3));
        chars.splice(start..end, self.pick(SLIPS).chars());
        chars.into_iter().collect()
    }

    fn pick(&mut self, options: &[&'static str]) -> &'static str {
        options[self.rng.random_range(0..options.len())]
    }

    fn key(&mut self, index: usize) -> &'static str {
        if self.rng.random_bool(0.03) {
            self.pick(&["<<", "a"])
        } else {
            KEYS[2 * index + self.rng.random_range(0..2)]
        }
    }

    fn properties(&mut self) -> String {
        let tag = if self.rng.random_bool(0.1) {
            self.pick(TAGS)
        } else {
            ""
        };
        if self.rng.random_bool(0.8) {
            return tag.to_owned();
        }
        let name = self.pick(NAMES);
        self.anchors.push(name);
        format!("&{name} {tag}")
    }

    fn block(&mut self, indent: usize) -> String {
        let pad = " ".repeat(indent);
        let is_list = self.rng.random_bool(0.4);
        let entries = (0..self.rng.random_range(1..5)).map(|index| {
            let lead = match (is_list, self.rng.random_bool(0.1)) {
                (true, true) if indent < 8 => {
                    return format!("{pad}- {}", self.block(indent + 2).trim_start());
                }
                (true, _) => "-".to_owned(),
                (false, true) => format!("? {}\n{pad}:", self.key(index)),
                (false, false) => format!("{}:", self.key(index)),
            };
            format!("{pad}{lead} {}", self.value(indent + 2))
        });
        entries.collect()
    }

    fn value(&mut self, indent: usize) -> String {
        let pad = " ".repeat(indent);
        let end = self.pick(LINE_ENDS);
        match self.rng.random_range(0..12) {
            0..3 if indent < 8 => format!("{}{end}{}", self.properties(), self.block(indent)),
            3 => format!("{}{end}", self.properties()),
            4 => {
                let header = self.pick(&["|", ">", "|-", ">+", "|2", "| # c", "|\n"]);
                format!(
                    "{}{header}\n{pad}a: [ 'b\n\n{pad} # *c\n",
                    self.properties()
                )
            }
            5 => {
                let quote = self.pick(&["", "'", "\""]);
                format!("{quote}one\n{pad}[ two\n\n{pad}&three{quote}{end}")
            }
            6 => format!("{end}{pad}{}\n", self.flow(&pad, 0)),
            _ => format!("{}{end}", self.flow(&pad, 0)),
        }
    }

    fn flow(&mut self, pad: &str, depth: usize) -> String {
        if !self.anchors.is_empty() && self.rng.random_bool(0.08) {
            return format!("*{} ", self.pick(&self.anchors.clone()));
        }
        let properties = self.properties();
        if depth > 2 || self.rng.random_bool(0.7) {
            return properties + self.pick(SCALARS);
        }
        let is_list = self.rng.random_bool(0.5);
        let mut entries = Vec::new();
        for index in 0..self.rng.random_range(0..4) {
            let gap = self
                .pick(&["", " ", " ", "\n", " # ]\n"])
                .replace('\n', &format!("\n{pad}"));
            entries.push(match (is_list, self.rng.random_range(0..8)) {
                (true, _) => format!("{gap}{}", self.flow(pad, depth + 1)),
                (false, 0) => format!("{gap}{}{}", self.key(index), self.pick(&["", ":"])),
                (false, _) => format!(
                    "{gap}{}{gap}: {}",
                    self.key(index),
                    self.flow(pad, depth + 1)
                ),
            });
        }
        let entries = entries.join(",");
        if is_list {
            format!("{properties}[{entries}]")
        } else {
            format!("{properties}{{{entries}}}")
        }
    }
}
