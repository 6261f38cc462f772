//! The software radio, as a command and as a child of `run --with-radio`.

use std::io::{self, BufRead, BufReader};
use std::path::Path;
use std::process::{self, Command, Stdio};

use simolab_orchestrator::{Campaign, SoftwareRadio};
use simolab_render::style::count;

use crate::args::RadioArgs;
use crate::exit::{Failure, Status};
use crate::launcher::launcher;
use crate::{console, scenarios, signals};

pub(super) fn serve(args: &RadioArgs) -> Result<Status, Failure> {
    let campaign = scenarios::load(&args.scenario, &args.set)?;
    let radio = SoftwareRadio::new(&campaign)?;
    let interrupt = signals::watch()?;
    if args.until_eof {
        let interrupt = interrupt.clone();
        std::thread::spawn(move || {
            // An error ends the input as well as its end does.
            let _ = io::copy(&mut io::stdin(), &mut io::sink());
            interrupt.raise();
        });
    }
    let announce = || {
        drop(console::print(&format!(
            "listening: {}\n",
            campaign.radio_settings()[0]
        )))
    };
    let datagrams = radio
        .serve(&interrupt, announce)
        .map_err(|error| Failure::fault(format!("software radio: {error}")))?;
    console::print(&format!("stopped after {}\n", count(datagrams, "datagram")))?;
    Ok(if args.until_eof {
        Status::Passed
    } else {
        Status::Interrupted
    })
}

/// A software radio that ends with this value, or with this process.
pub(super) struct Child(process::Child);

impl Child {
    /// Returns once the radio listens.
    pub(super) fn start(
        campaign: &Campaign,
        scenario: &Path,
        overrides: &[String],
    ) -> Result<Self, Failure> {
        SoftwareRadio::new(campaign)?;
        let (program, first_args) = launcher()?;
        let mut command = Command::new(program);
        command
            .args(first_args)
            .args(["radio", "--until-eof"])
            .args(
                overrides
                    .iter()
                    .map(|assignment| format!("--set={assignment}")),
            );
        command
            .arg("--")
            .arg(scenario)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        // Ctrl-C is for the run, which still needs the radio for the frames that are under way.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let cannot_start =
            |error| Failure::fault(format!("cannot start the software radio: {error}"));
        let mut child = Self(command.spawn().map_err(cannot_start)?);
        let announcement = child
            .0
            .stdout
            .take()
            .and_then(|stdout| BufReader::new(stdout).lines().next());
        match announcement {
            Some(Ok(_)) => Ok(child),
            _ => Err(Failure::fault("the software radio did not start")),
        }
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        // Waiting closes its input first, which stops it.
        let _ = self.0.wait();
    }
}
