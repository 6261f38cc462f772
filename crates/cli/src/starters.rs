//! The scenarios that are built into the binary for `init`.
//!
//! The folder `starters` holds copies of `testbed-configs`, as a package has only its own crate's files.

use std::path::Path;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

macro_rules! starters {
    ($($name:literal)*) => {
        /// Names and texts.
        pub(crate) const STARTERS: &[(&str, &str)] = &[$(($name, include_str!(concat!("../starters/", $name, ".yaml")))),*];
        /// Names and files.
        const FILES: &[(&str, &str)] = &[$(($name, concat!($name, ".yaml"))),*];
    };
}

starters! {
    "quickstart" "serm-vs-med" "free-levels" "noma-vs-tdma" "one-in-a-billion" "correlated-array"
    "low-resolution-adc" "worn-hardware" "crane-blockage" "motion-control" "factory-cell" "three-schemes"
    "hil-conducted" "hil-over-the-air"
}

/// Takes a starter's name or its file's, and gives the name.
pub(crate) fn starter_names() -> impl TypedValueParser<Value = String> {
    let names = FILES
        .iter()
        .map(|(name, file)| PossibleValue::new(name).alias(file));
    PossibleValuesParser::new(names).map(|name| name.trim_end_matches(".yaml").to_owned())
}

/// How to get `path`, if it is missing and named like a starter.
pub(crate) fn hint(path: &Path) -> Option<String> {
    let (name, file) = FILES.iter().find(|(_, file)| path.ends_with(file))?;
    (!path.exists()).then(|| {
        format!("{file} is a starter, which `simolab init {name}` writes into this folder")
    })
}
