//! The peers that are not in Rust. `peers.py` times them, in a process of their own.

use std::process::Command;

/// The rate that `peers.py` measures for `arguments`.
pub(crate) fn rate(arguments: &[&str]) -> f64 {
    let output = Command::new("python3")
        .args(["-c", include_str!("peers.py")])
        .args(arguments)
        .output();
    let output = output.expect("python3 should be on the PATH; ci/bench.sh sets the peers up");
    let complaint = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.success(),
        "{complaint}\nci/bench.sh installs the peers"
    );
    String::from_utf8_lossy(&output.stdout)
        .trim()
        .parse()
        .unwrap()
}
