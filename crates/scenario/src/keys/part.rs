//! The keys that choose a part of the link by name. Which names there are is known only to whoever runs it.

use serde::{Deserialize, Deserializer, Serialize};

use crate::units::usual_spelling;

/// A part's own keys, which it reads and checks itself.
pub type Options = serde_json::Map<String, serde_json::Value>;

/// In its usual spelling.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, schemars::JsonSchema)]
#[schemars(inline)]
pub struct PartName(pub String);

impl<'de> Deserialize<'de> for PartName {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let name = usual_spelling(&String::deserialize(deserializer)?);
        Ok(Self(if name == "gnu-radio" {
            "gnuradio".to_owned()
        } else {
            name
        }))
    }
}

impl super::absent::Absent for PartName {}
