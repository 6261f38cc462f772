//! The scenarios that are built into the binary for `init`.
//!
//! The folder `starters` holds copies of `testbed-configs`, as a package has only its own crate's files.

macro_rules! starters {
    ($($name:literal)*) => {
        /// Names and texts.
        pub(crate) const STARTERS: &[(&str, &str)] = &[$(($name, include_str!(concat!("../starters/", $name, ".yaml")))),*];
    };
}

starters! {
    "quickstart" "serm-vs-med" "free-levels" "noma-vs-tdma" "one-in-a-billion" "correlated-array"
    "low-resolution-adc" "worn-hardware" "crane-blockage" "motion-control" "factory-cell" "three-schemes"
    "hil-conducted" "hil-over-the-air"
}
