//! What a file of channels holds.

use super::record;

record! {
    /// The arrays of a file, and what its trace is like.
    pub struct Inspection {
        /// The version of this format.
        pub format: u64,
        /// The kind of file, by its content.
        pub kind: String,
        /// All its arrays.
        pub arrays: Vec<InspectedArray>,
        /// The one that a scenario would play.
        pub trace: Option<InspectedTrace>,
        /// Why there is none, with the keys to write.
        pub no_trace: Option<String>,
    }

    /// One array.
    pub struct InspectedArray {
        /// As `channel.variable` takes it. That of a `.npy` file is empty.
        pub name: String,
        /// As the tool that wrote it shows it.
        pub shape: Vec<usize>,
        /// The type of its values, as NumPy calls it.
        pub element: String,
    }

    /// What was measured of a trace.
    pub struct InspectedTrace {
        /// The array's name.
        pub variable: String,
        /// Its length in time.
        pub steps: u64,
        /// Receive antennas, N.
        pub antennas: usize,
        /// Each user's mean power, or nothing for one who is never heard.
        pub powers_db: Vec<Option<f64>>,
        /// For each user, the magnitude of the correlation between neighbouring antennas.
        pub correlations: Vec<f64>,
        /// For each user, the steps at which no antenna has any signal.
        pub silent_steps: Vec<u64>,
        /// The lag at which the powers' autocorrelation has fallen to 0.2, and so that of Rayleigh gains to about
        /// a half. It is the whole length if the channel hardly moves.
        pub coherence_steps: u64,
        /// How many fades, blockages or other spells it holds, which limits what a run on it can claim.
        pub independent_fades: f64,
        /// After how many steps it repeats itself, if it does.
        pub period_steps: Option<u64>,
    }
}
