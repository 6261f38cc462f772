//! The machine that a report comes from.

use simolab_channel::SimdPath;

super::record! {
    /// What latency and speed depend on.
    pub struct Host {
        /// The machine's name.
        pub name: String,
        /// The operating system.
        pub os: String,
        /// The processor's architecture.
        pub arch: String,
        /// The processor's model, where the system tells it.
        pub cpu: Option<String>,
        /// The cores that the process may use.
        pub cores: usize,
        /// The instruction set that the channel emulator used, at the first point.
        pub simd: String,
    }
}

impl Host {
    pub(crate) fn this(simd: SimdPath) -> Self {
        let cpuinfo = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        let model = cpuinfo
            .lines()
            .find_map(|line| line.strip_prefix("model name")?.split_once(':'));
        Self {
            name: gethostname::gethostname().to_string_lossy().into_owned(),
            os: std::env::consts::OS.to_owned(),
            arch: std::env::consts::ARCH.to_owned(),
            cpu: model.map(|(_, name)| name.trim().to_owned()),
            cores: crate::control::cores(),
            simd: simd.to_string(),
        }
    }
}
