"""The lint for circles of modules, on small crates with and without one."""

import subprocess
import sys
from pathlib import Path

import pytest

LINT = Path(__file__).with_name("module_order.py")
# Imports point one way: top → middle → low, and inside middle, first → second.
CRATE = {
    "lib.rs": "mod low; mod middle; mod top; pub use top::{Top as Peak}; pub use top::*;",
    "top.rs": "use crate::middle::First; pub struct Top;",
    "middle/mod.rs": "mod first; mod second; pub use first::First;",
    "middle/first.rs": "use super::second::Second; pub struct First;",
    "middle/second.rs": "pub struct Second(crate::low::Low);",
    "low.rs": "pub struct Low;",
}


def lint(src, file, addition):
    for name, text in CRATE.items():
        (src / name).parent.mkdir(exist_ok=True)
        (src / name).write_text(f"{text}\n{addition if name == file else ''}\n")
    return subprocess.run([sys.executable, LINT, src], capture_output=True, text=True, timeout=60)


@pytest.mark.parametrize(
    ("file", "addition", "circle"),
    [
        ("low.rs", "use crate::top::Top;", "low, middle, top"),
        ("low.rs", "use crate::{low::{self}, top::{self, Top}};", "low, middle, top"),
        ("low.rs", "fn f() { super::middle::First::new(); }", "low, middle"),
        ("low.rs", "use crate::Peak;", "low, middle, top"),
        ("low.rs", "use crate::Top;", "low, middle, top"),
        ("low.rs", "#[cfg(test)] mod tests { fn f() { '{'; } } use crate::top;", "low, middle, top"),
        ("low.rs", 'const URL: &str = "a://b"; use crate::top;', "low, middle, top"),
        ("middle/second.rs", "use super::super::top::Top;", "middle, top"),
        ("middle/second.rs", "use super::first::First;", "middle::first, middle::second"),
        ("middle/second.rs", "use super::First;", "middle::first, middle::second"),
        ("middle/second.rs", "use crate::middle::First;", "middle::first, middle::second"),
    ],
)
def test_a_planted_circle_is_named(tmp_path, file, addition, circle):
    result = lint(tmp_path, file, addition)
    assert result.returncode == 1
    assert f"a circle of {circle}\n" in result.stdout
    assert f"  {file} uses " in result.stdout


@pytest.mark.parametrize(
    "addition",
    [
        "",
        "/// See [`crate::top::Top`].\n/* use crate::top; */",
        'const A: &str = "\\" crate::top::Top"; const B: &str = r#"" crate::top::Top"#;',
        "#[cfg(test)] mod tests { use crate::top::Top; }",
        "use other::top::Top;",
    ],
)
def test_what_is_no_import_is_no_circle(tmp_path, addition):
    result = lint(tmp_path, "low.rs", addition)
    assert (result.returncode, result.stdout) == (0, "Circles of modules: 0. Crates read: 1.\n")
