//! The factories by name. Each built-in part has one line here.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use simolab_radio::formats;

use super::recipe::{ChannelRecipe, DetectorRecipe, ImpairmentRecipe, Recipe, WireFormatRecipe};
use super::setup::{PartError, Setup};
use super::{block, energy, hardware, scattering, trace};
use crate::scenario::units::usual_spelling;
use crate::scenario::{Problem, choices, excerpt};

type Factory<R> = dyn Fn(&Setup) -> Result<R, PartError> + Send + Sync;

pub(super) struct Entry<R> {
    pub(super) name: String,
    /// Absent for a built-in part, whose draws belong to the checkpoint's format.
    pub(super) version: Option<String>,
    /// The keys of its section that it heeds, beside `options`.
    pub(super) keys: &'static [&'static str],
    pub(super) factory: AssertUnwindSafe<Arc<Factory<R>>>,
}

/// The factories of one kind of part.
pub(super) struct Shelf<R>(Vec<Arc<Entry<R>>>);

impl<R> Clone for Shelf<R> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<R: 'static> Shelf<R> {
    fn add(
        &mut self,
        name: &str,
        version: Option<&str>,
        keys: &'static [&'static str],
        factory: Arc<Factory<R>>,
    ) {
        let name = usual_spelling(name);
        self.0.retain(|entry| entry.name != name);
        let version = version.map(str::to_owned);
        self.0.push(Arc::new(Entry {
            name,
            version,
            keys,
            factory: AssertUnwindSafe(factory),
        }));
    }

    fn with(
        mut self,
        name: &str,
        keys: &'static [&'static str],
        factory: fn(&Setup) -> Result<R, PartError>,
    ) -> Self {
        self.add(name, None, keys, Arc::new(factory));
        self
    }

    fn names(&self) -> Vec<&str> {
        self.0.iter().map(|entry| entry.name.as_str()).collect()
    }

    /// The part that `key` names.
    pub(super) fn find(&self, key: &str, name: &str) -> Result<&Entry<R>, Problem> {
        let found = self
            .0
            .iter()
            .find(|entry| entry.name == usual_spelling(name));
        let unknown = || {
            format!(
                "unknown value `{}`; {}",
                excerpt(name),
                choices(name, &self.names())
            )
        };
        found
            .map(|entry| &**entry)
            .ok_or_else(|| Problem::new(key, unknown()))
    }
}

/// The parts that scenarios can name. The default has the built-in ones.
///
/// A part's name and version are kept in checkpoints, so that counts of different versions are never
/// joined. Change the version with anything that changes the counts. A name that is taken is replaced.
#[derive(Clone)]
pub struct Parts {
    pub(super) detectors: Shelf<DetectorRecipe>,
    pub(super) channels: Shelf<ChannelRecipe>,
    pub(super) impairments: Shelf<ImpairmentRecipe>,
    pub(super) wire_formats: Shelf<WireFormatRecipe>,
}

impl Default for Parts {
    fn default() -> Self {
        Self {
            detectors: Shelf(Vec::new())
                .with(energy::NAME, energy::KEYS, energy::factory)
                .with("block", &[], block::blind)
                .with("coherent", &[], block::coherent),
            channels: Shelf(Vec::new())
                .with("rayleigh", scattering::RAYLEIGH_KEYS, scattering::rayleigh)
                .with("rician", scattering::RICIAN_KEYS, scattering::rician)
                .with("trace", trace::KEYS, trace::factory),
            impairments: Shelf(Vec::new())
                .with("tx_leakage", &[], hardware::in_conditions)
                .with("compression", &[], hardware::in_conditions)
                .with("frequency_offset", &[], hardware::oscillator)
                .with("linewidth", &[], hardware::oscillator)
                .with("interferer", &[], hardware::in_conditions)
                .with("gain_mismatch", &[], hardware::in_conditions)
                .with("dead_antennas", &[], hardware::in_conditions)
                .with("dc_offset", &[], hardware::in_conditions)
                .with("adc", &[], hardware::in_conditions),
            wire_formats: Shelf(Vec::new())
                .with("gnuradio", &[], |_| {
                    Ok(Recipe::wire_format(formats::gnuradio::GnuRadio))
                })
                .with("difi", &[], |_| {
                    Ok(Recipe::wire_format(formats::difi::Difi))
                }),
        }
    }
}

impl Parts {
    /// Adds a detector, for `detector.kind`. Its own keys are under `detector.options`.
    pub fn add_detector(
        &mut self,
        name: &str,
        version: &str,
        factory: impl Fn(&Setup) -> Result<DetectorRecipe, PartError> + Send + Sync + 'static,
    ) {
        self.detectors
            .add(name, Some(version), &[], Arc::new(factory));
    }

    /// Adds a kind of fading, for `channel.model`. Its own keys are under `channel.options`.
    pub fn add_channel(
        &mut self,
        name: &str,
        version: &str,
        factory: impl Fn(&Setup) -> Result<ChannelRecipe, PartError> + Send + Sync + 'static,
    ) {
        self.channels
            .add(name, Some(version), &[], Arc::new(factory));
    }

    /// Adds an impairment. It acts where `impairments.extra` has its name, which holds its own keys.
    pub fn add_impairment(
        &mut self,
        name: &str,
        version: &str,
        factory: impl Fn(&Setup) -> Result<ImpairmentRecipe, PartError> + Send + Sync + 'static,
    ) {
        self.impairments
            .add(name, Some(version), &[], Arc::new(factory));
    }

    /// Adds a layout of datagrams, for `radio.protocol`. Its own keys are under `radio.options`.
    pub fn add_wire_format(
        &mut self,
        name: &str,
        version: &str,
        factory: impl Fn(&Setup) -> Result<WireFormatRecipe, PartError> + Send + Sync + 'static,
    ) {
        self.wire_formats
            .add(name, Some(version), &[], Arc::new(factory));
    }
}

impl std::fmt::Debug for Parts {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let names = [
            self.detectors.names(),
            self.channels.names(),
            self.impairments.names(),
            self.wire_formats.names(),
        ];
        f.debug_tuple("Parts").field(&names).finish()
    }
}

/// A JSON Schema (draft 7) of scenario files, for completion in editors.
///
/// It knows the keys, the units, the built-in parts and the usual spelling of each choice. Ranges are left
/// to [`Campaign::new`](crate::Campaign::new).
pub fn scenario_schema() -> String {
    let parts = Parts::default();
    crate::scenario::schema(&[
        ("Detector", "kind", parts.detectors.names()),
        ("Channel", "model", parts.channels.names()),
        ("Radio", "protocol", parts.wire_formats.names()),
    ])
}
