//! What the files in an output folder are called, besides those of a rendered result.

pub(crate) const ARRAY_SCRIPT: &str = "array.sh";
pub(crate) const MERGE_SCRIPT: &str = "merge.sh";
pub(crate) const SUBMIT_SCRIPT: &str = "submit.sh";
pub(super) const MANIFEST: &str = ".simolab-files.json";
