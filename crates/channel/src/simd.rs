//! The choice of instruction set.

use std::fmt;

use fearless_simd::Level;

/// An instruction set that this processor has. All of them give the same bits.
#[derive(Debug, Clone, Copy)]
pub struct SimdPath {
    pub(crate) level: Level,
    name: &'static str,
}

impl SimdPath {
    /// The paths that can run here, fastest first: `avx512`, `avx2`, `portable`.
    pub fn available() -> impl Iterator<Item = Self> {
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        let wide = [
            ("avx512", Level::new().as_avx512().map(Level::Avx512)),
            ("avx2", Level::new().as_avx2().map(Level::Avx2)),
        ];
        #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
        let wide = [];
        (wide
            .into_iter()
            .chain([("portable", Some(Level::baseline()))]))
        .filter_map(|(name, level)| {
            Some(Self {
                level: level?,
                name,
            })
        })
    }

    /// The fastest path here.
    pub fn best() -> Self {
        Self::available()
            .next()
            .expect("the portable path is always there")
    }

    pub(crate) fn is_avx512(self) -> bool {
        self.name == "avx512"
    }
}

impl fmt::Display for SimdPath {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(self.name)
    }
}
