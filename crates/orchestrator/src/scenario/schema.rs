//! The JSON Schema of a scenario, made from the types that read one.

use schemars::Schema;
use schemars::generate::SchemaSettings;
use schemars::transform::RecursiveTransform;
use serde_json::{Value, json};

use super::Scenario;
use super::units::NUMBER_PATTERN;

/// A JSON Schema (draft 7) of scenario files, for completion in editors.
///
/// It knows the keys, the units and the usual spelling of each choice. Ranges are left to
/// [`Campaign::new`](crate::Campaign::new).
pub fn scenario_schema() -> String {
    let settings = SchemaSettings::draft07().with_transform(RecursiveTransform(loosen));
    let mut schema = settings.into_generator().into_root_schema_for::<Scenario>();
    schema.insert("patternProperties".to_owned(), json!({ "^x-": { "description": "Holds anchors." } }));
    format!("{:#}\n", schema.as_value())
}

/// Admits what the reader takes beyond JSON's types: numbers as text, and empty sections.
fn loosen(schema: &mut Schema) {
    let mut types = match schema.get("type") {
        Some(Value::Array(types)) => types.clone(),
        Some(only) => vec![only.clone()],
        None => return,
    };
    let has = |types: &[Value], name: &str| types.contains(&name.into());
    if (has(&types, "integer") || has(&types, "number")) && !has(&types, "string") {
        types.push("string".into());
        schema.remove("format");
        schema.insert("pattern".to_owned(), format!(r"^{NUMBER_PATTERN}\s*%?$").into());
    } else if (has(&types, "object") || has(&types, "array"))
        && !has(&types, "null")
        && schema.get("required").is_none()
    {
        types.push("null".into());
    } else {
        return;
    }
    schema.insert("type".to_owned(), types.into());
}
