//! Exact error rates and constellation design for noncoherent massive SIMO.
//!
//! Everything here assumes i.i.d. Rayleigh fading, under which ‖y‖²/c is Gamma(N, 1). Results depend
//! only on ratios of powers, so links at 1e-11 W are as accurate as links at 1 W. Functions are
//! deterministic: searches are bounded by counted work, not by time, and start no thread.
//!
//! ```
//! use simolab_design::{Link, Method, User, ln_sser};
//! use simolab_phy::{EnergyDetector, Thresholds};
//!
//! let user = User::new(0.316, 1.0, 2);
//! let link = Link::new(vec![user, user], 0.01, 128)?;
//! let sum = link.design(&Method::Serm, &mut |_progress| {})?.sum;
//!
//! let detector = EnergyDetector::new(&sum, Thresholds::Ml);
//! let sser = ln_sser(sum.levels(), detector.thresholds(), 128).exp();
//! assert!((sser - 3.72e-3).abs() < 1e-5);
//! # Ok::<(), simolab_design::DesignError>(())
//! ```

mod block;
mod cell;
mod free;
mod gamma;
mod labels;
mod link;
mod nested;
mod noma;
mod objective;
mod orderings;
mod polish;
mod quadratic;
mod sser;
mod task;
mod tdma;

pub use block::{BlockLink, dealt_groups, ln_swap};
pub use cell::Cell;
pub use link::{Design, DesignError, Link, Method, Search, User};
pub use sser::{GainError, ln_mean, ln_sser};
