//! The software radio, as a command and as a child of `run --with-radio`.

use std::io::{self, BufRead, BufReader};
use std::path::Path;
use std::process::{self, Command, Stdio};

use simolab_orchestrator::{Campaign, SoftwareRadio};

use crate::args::RadioArgs;
use crate::commands::{load, watch_signals};
use crate::exit::{Failure, Status};
use crate::{console, tables};

pub(crate) fn serve(args: &RadioArgs) -> Result<Status, Failure> {
    let campaign = load(&args.scenario, &args.set)?;
    let radio = SoftwareRadio::new(&campaign)?;
    let interrupt = watch_signals()?;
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
    console::print(&format!(
        "stopped after {}\n",
        tables::count(datagrams, "datagram")
    ))?;
    Ok(if args.until_eof {
        Status::Passed
    } else {
        Status::Interrupted
    })
}

/// A software radio that ends with this value, or with this process.
pub(crate) struct Child(process::Child);

impl Child {
    /// Returns once the radio listens.
    pub(crate) fn start(
        campaign: &Campaign,
        scenario: &Path,
        overrides: &[String],
    ) -> Result<Self, Failure> {
        SoftwareRadio::new(campaign)?;
        let mut command = Command::new(std::env::current_exe().map_err(Failure::fault)?);
        command.args(["radio", "--until-eof"]).args(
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
        let mut child = Self(command.spawn().map_err(|error| {
            Failure::fault(format!("cannot start the software radio: {error}"))
        })?);
        match child
            .0
            .stdout
            .take()
            .and_then(|stdout| BufReader::new(stdout).lines().next())
        {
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
