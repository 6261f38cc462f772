//! Exact error rates and constellation design for noncoherent massive SIMO.
//!
//! Everything here assumes i.i.d. Rayleigh fading, under which ‖y‖²/c is Gamma(N, 1). Results depend
//! only on ratios of powers, so links at 1e-11 W are as accurate as links at 1 W. Functions are
//! deterministic, start no thread and read no clock.
//!
//! ```
//! use simolab_design::{Link, User, ln_sser, serm};
//! use simolab_phy::{EnergyDetector, Thresholds};
//!
//! let user = User::new(0.316, 1.0, 2);
//! let link = Link::new(vec![user, user], 0.01)?;
//! let sum = serm(&link)?;
//!
//! let detector = EnergyDetector::new(&sum, Thresholds::Ml);
//! let sser = ln_sser(sum.levels(), detector.thresholds(), 128).exp();
//! assert!((sser - 3.72e-3).abs() < 1e-5);
//! # Ok::<(), simolab_design::DesignError>(())
//! ```

mod gamma;
mod link;
mod nested;
mod sser;

pub use link::{DesignError, Link, User, custom};
pub use nested::{med, serm};
pub use sser::ln_sser;
