//! The folder given with `--out`.

use std::fs;
use std::path::PathBuf;

use simolab_orchestrator::{Report, write_atomically};

use crate::args::Output;
use crate::exit::Failure;

const REPORT: &str = "report.json";

pub(crate) struct OutDir(PathBuf);

impl OutDir {
    /// Makes the folder and proves that it can be written, so that no run is made in vain.
    pub(crate) fn prepare(output: &Output) -> Result<Option<Self>, Failure> {
        let Some(path) = &output.out else { return Ok(None) };
        let shown = path.display();
        if path.join(REPORT).exists() && !output.overwrite {
            return Err(Failure::bad_input(format!(
                "{shown} already holds results; choose another folder or add --overwrite"
            )));
        }
        fs::create_dir_all(path)
            .and_then(|()| tempfile::tempfile_in(path))
            .map_err(|error| Failure::fault(format!("cannot write results to {shown}: {error}")))?;
        Ok(Some(Self(path.clone())))
    }

    fn write(&self, name: &str, contents: &str) -> Result<(), Failure> {
        let path = self.0.join(name);
        write_atomically(&path, contents.as_bytes())
            .map_err(|error| Failure::fault(format!("cannot write {}: {error}", path.display())))
    }

    pub(crate) fn keep(&self, report: &Report) -> Result<(), Failure> {
        self.write(REPORT, &report.to_json())
    }
}
