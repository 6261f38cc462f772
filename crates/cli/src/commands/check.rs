//! The `check` command: validates scenarios.

use serde_json::json;
use simolab_orchestrator::Campaign;
use simolab_render::style::{count, printable};

use crate::args::CheckArgs;
use crate::exit::{Failure, Status};
use crate::{console, scenarios};

pub(super) fn check(args: &CheckArgs) -> Result<Status, Failure> {
    let mut status = Status::Passed;
    let mut results = Vec::new();
    for path in &scenarios::find(&args.scenarios)? {
        let file = path.display().to_string();
        match scenarios::load_and_warn(path, &args.common.set) {
            Ok(campaign) => {
                if !args.common.json {
                    console::print(&summary(&file, &campaign))?;
                }
                let points = campaign.points();
                let warnings = campaign.warnings();
                results.push(
                    json!({ "file": file, "valid": true, "points": points, "warnings": warnings }),
                );
            }
            Err(error) => {
                console::error(&error.to_string());
                results.push(json!({ "file": file, "valid": false, "error": error.to_string() }));
                status = Status::BadInput;
            }
        }
    }
    if args.common.json {
        console::print(&format!(
            "{:#}\n",
            json!({ "format": 1, "scenarios": results })
        ))?;
    }
    Ok(status)
}

fn summary(file: &str, campaign: &Campaign) -> String {
    let points = count(campaign.points() as u64, "point");
    let mut text = format!("{}: ok, {points}\n", printable(file));
    for settings in campaign.radio_settings() {
        text += &format!("  its radio: {settings}\n");
    }
    text
}
