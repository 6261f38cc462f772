//! The parts of one point.

use super::catalog::{Entry, Parts};
use super::energy;
use super::recipe::{
    ChannelRecipe, DetectorRecipe, ImpairmentRecipe, Recipe, Support, WireFormatRecipe,
};
use super::setup::{Context, Setup};
use crate::scenario::{Impairments, Node, PartName, Problem, ensure, word_for};

#[derive(Debug)]
pub(crate) struct Chosen {
    pub(crate) detector: DetectorRecipe,
    /// One for each group.
    pub(crate) channels: Vec<ChannelRecipe>,
    /// In the order in which they act.
    pub(crate) impairments: Vec<ImpairmentRecipe>,
    /// Present with a radio.
    pub(crate) wire_format: Option<WireFormatRecipe>,
    /// The keys under `channel` that its model heeds.
    pub(crate) channel_keys: &'static [&'static str],
    /// The name and version of each part that is not built in.
    pub(crate) versions: Vec<String>,
}

impl Chosen {
    /// The first group's, which supports what all do.
    pub(crate) fn channel(&self) -> &ChannelRecipe {
        &self.channels[0]
    }

    /// What the channel and then each impairment support.
    pub(crate) fn of_the_medium(&self) -> impl Iterator<Item = &Support> {
        [&self.channel().support]
            .into_iter()
            .chain(self.impairments.iter().map(|recipe| &recipe.support))
    }
}

impl Parts {
    /// Whether the detector that `document` names can track its gains and train its thresholds.
    pub(crate) fn can_learn(&self, document: &Node) -> bool {
        let name = |key: &str| {
            document
                .get(key)
                .and_then(|node| node.read::<PartName>().ok())
        };
        // Each scheme's own detector has its name.
        let kind = name("detector.kind").or_else(|| name("link.scheme"));
        let entry = self
            .detectors
            .find("", kind.as_ref().map_or(energy::NAME, |kind| &kind.0));
        entry.is_ok_and(|entry| entry.keys == energy::KEYS)
    }

    /// The keys under `channel` that `model` heeds.
    pub(crate) fn channel_keys(
        &self,
        model: &PartName,
    ) -> Result<&'static [&'static str], Problem> {
        self.channels
            .find("channel.model", &model.0)
            .map(|entry| entry.keys)
    }

    pub(crate) fn choose(&self, context: Context) -> Result<Chosen, Problem> {
        let scenario = context.scenario;
        let mut chooser = Chooser {
            context,
            versions: Vec::new(),
        };

        let own = word_for(scenario.link.scheme());
        let kind = scenario.detector.kind.as_ref().map_or(&own, |kind| &kind.0);
        let entry = self.detectors.find("detector.kind", kind)?;
        let detector = chooser.prepare(
            entry,
            "detector",
            "detector.kind",
            "detector.options".to_owned(),
        )?;

        let entry = self
            .channels
            .find("channel.model", &scenario.channel.model.0)?;
        let channel_keys = entry.keys;
        let mut channels = Vec::new();
        for group in 0..context.groups.count() {
            chooser.context = Context { group, ..context };
            let options_key = "channel.options".to_owned();
            channels.push(chooser.prepare(entry, "channel", "channel.model", options_key)?);
        }
        chooser.context = context;
        chooser.versions.dedup();

        let mut impairments = Vec::new();
        let own_keys = serde_json::to_value(Impairments {
            extra: None,
            ..scenario.impairments.clone()
        });
        let own_keys = own_keys.expect("a scenario has only text for keys");
        for name in own_keys
            .as_object()
            .into_iter()
            .flat_map(|keys| keys.keys())
        {
            let key = format!("impairments.{name}");
            impairments.push(chooser.prepare(
                self.impairments.find(&key, name)?,
                "impairment",
                &key,
                key.clone(),
            )?);
        }
        for name in scenario
            .impairments
            .extra
            .iter()
            .flat_map(|extra| extra.keys())
        {
            let key = format!("impairments.extra.{name}");
            let entry = self.impairments.find(&key, name)?;
            ensure!(
                entry.version.is_some(),
                key,
                "this one is built in; give it as `impairments.{name}`"
            );
            impairments.push(chooser.prepare(entry, "impairment", &key, key.clone())?);
        }
        let wire_format = scenario.radio.as_ref().map(|radio| {
            let entry = self
                .wire_formats
                .find("radio.protocol", &radio.protocol.0)?;
            chooser.prepare(
                entry,
                "wire format",
                "radio.protocol",
                "radio.options".to_owned(),
            )
        });
        Ok(Chosen {
            detector,
            channels,
            impairments,
            wire_format: wire_format.transpose()?,
            channel_keys,
            versions: chooser.versions,
        })
    }
}

struct Chooser<'a> {
    context: Context<'a>,
    versions: Vec<String>,
}

impl Chooser<'_> {
    /// Calls the factory of a part of this `kind`, which `key` has named.
    fn prepare<Maker: ?Sized>(
        &mut self,
        entry: &Entry<Recipe<Maker>>,
        kind: &str,
        key: &str,
        options_key: String,
    ) -> Result<Recipe<Maker>, Problem> {
        let title = format!("the {kind} `{}`", entry.name);
        let setup = Setup::new(self.context, options_key);
        let mut recipe = (entry.factory.0)(&setup).map_err(|error| error.0)?;
        let is_swept = self.context.swept.iter().any(|swept| swept == key);
        if let Some(options) = setup.ignored_options().filter(|_| !is_swept) {
            return Err(Problem::new(
                options,
                format!("this key would be ignored, as {title} has no options"),
            ));
        }
        self.versions.extend(
            entry
                .version
                .iter()
                .map(|version| format!("{title} {version}")),
        );
        if recipe.support.title.is_empty() {
            recipe.support.title = title;
        }
        Ok(recipe)
    }
}
