//! Why a channel cannot be made.

/// A parameter is outside its range.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ChannelError(pub(crate) &'static str);

pub(crate) fn require(condition: bool, rule: &'static str) -> Result<(), ChannelError> {
    if condition {
        Ok(())
    } else {
        Err(ChannelError(rule))
    }
}
